/* The eps reflector: I - 2 V V' for the k lowest eigenvectors V, from a warm-started eigensolver. Its solve is diagonal on that frame, and definite
   on the complement. */
#include <ssr/private/reflectorimpl.h>

/* A solve also needs eigenvalue k + 1, for its floor. */
static PetscErrorCode Update_Frame(SSRReflector r)
{
  PetscFunctionBegin;
  r->cut.pole = NAN;
  PetscCall(SSRGapFrame(r->spectrum, PetscMin(r->flipped + (r->for_solves || !r->in_search), r->dimension), &r->frame, &r->residuals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply_Frame(SSRReflector r, Vec v, Vec y)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(v, y));
  PetscCall(SSROperatorDeflate(r->op, r->flipped, r->frame->vectors, y, NULL));
  PetscCall(VecAXPBY(y, -1, 2, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pair k + 1, if known, leaves the complement too, since it may be a zero mode and would slow conjugate gradients. */
static PetscErrorCode Iterate(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  const SSRPairs *frame = r->frame;
  const PetscInt  k = r->flipped, count = k + (r->residuals && frame->count > k && frame->values[k] + mu > 0);
  PetscReal      *diagonal;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &diagonal));
  for (PetscInt i = 0; i < count; i++) diagonal[i] = frame->values[i] + (i < k ? -mu : mu);
  PetscCall(SSRGapBlockSolve(r->spectrum, &(SSRBlockMatrix){count, frame->vectors, r->residuals, diagonal, mu, PETSC_FALSE}, r->forcing, b, y));
  PetscCall(PetscFree(diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factorization that vouched for the frame serves the complement too. */
static PetscErrorCode Solve_Frame(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  const PetscInt k = r->flipped;
  PetscReal     *parts;

  PetscFunctionBegin;
  if (!r->type.tracks && k) PetscCall(SSRGapFrame(r->spectrum, k, &r->frame, &r->residuals));
  if (SSRSpectrumFailed(r->spectrum)) PetscFunctionReturn(PETSC_SUCCESS);
  if (r->type.method == SSR_SPECTRUM_LOWEST) {
    PetscCall(Iterate(r, mu, b, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (isnan(r->cut.pole)) PetscCall(SSRGapLocate(r->spectrum, &r->cut));
  if (r->cut.pole == 0 && mu == 0) {
    PetscCall(SSRGapInvert(r->spectrum, 0, b, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(k, &parts));
  PetscCall(VecCopy(b, r->work[0]));
  PetscCall(SSROperatorDeflate(r->op, k, r->frame->vectors, r->work[0], parts));
  PetscCall(k == r->dimension ? VecZeroEntries(y) : SSRPoleSolve(r, mu, r->work[0], y));
  for (PetscInt i = 0; i < k; i++) parts[i] /= r->frame->values[i] - mu;
  if (k) PetscCall(VecMAXPY(y, k, parts, r->frame->vectors));
  PetscCall(PetscFree(parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By Davis and Kahan each vector leaves the eigenspace by its residual over its distance from the next eigenvalue that differs from it. An error that
   was measured under the inverse understates that residual, at most as the pole's distances from the two differ. */
static PetscErrorCode Bound_Frame(SSRReflector r, PetscReal *bound)
{
  const PetscReal understated = r->type.method == SSR_SPECTRUM_INERTIA ? 6 : 1;
  PetscReal       size, value, residual;
  SSREnds         ends;

  PetscFunctionBegin;
  *bound = 0;
  if (!r->flipped || r->flipped == r->dimension) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRGapEnds(r->spectrum, &ends));
  PetscCall(SSROperatorSoftNorm(r->op, &size));
  for (PetscInt i = 0; i < r->flipped && !SSRSpectrumFailed(r->spectrum); i++) {
    const PetscReal distance = ends.value[1] - r->frame->values[i];

    PetscCall(SSROperatorRayleigh(r->op, r->frame->vectors[i], &value, &residual));
    *bound = hypot(*bound, 2 * PetscMin(understated * r->frame->errors[i], residual + PETSC_MACHINE_EPSILON * size) /
                               (fabs(distance) > SSR_ROUNDING * size ? fabs(distance) : size));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRFrameCreate(SSRReflector r, SSRSpectrumType method)
{
  r->type.method = method;
  r->type.frame  = PETSC_TRUE;
  r->ops->update = Update_Frame;
  r->ops->apply  = Apply_Frame;
  r->ops->solve  = Solve_Frame;
  r->ops->bound  = Bound_Frame;
}

PetscErrorCode SSRReflectorCreate_EPS(SSRReflector r)
{
  const char *why;

  PetscFunctionBegin;
  PetscCall(SSRSpectrumMayFactor(r->spectrum, r->H, r->P, r->k, &why));
  SSRFrameCreate(r, why ? SSR_SPECTRUM_LOWEST : SSR_SPECTRUM_INERTIA);
  r->type.slepc = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
