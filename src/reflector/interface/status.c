/* What a reflector knows of its gap, its shift and its accuracy. */
#include <ssr/private/reflectorimpl.h>
#include <float.h>

/* The eigenvalues that the offset passes over are no end. */
static void HideOffset(SSRReflector r, SSREnds *ends)
{
  if (r->flipped > r->offset) return;
  ends->value[0] = -INFINITY;
  ends->error[0] = 0;
}

static PetscBool Tracking(SSRReflector r)
{
  return (PetscBool)(r->type.tracks && r->updated == r->version && r->frame && r->frame->count > r->flipped && SSRGapLastCounted(r->spectrum) != r->version);
}

PetscBool SSRReflectorKnownEnds(SSRReflector r, SSREnds *ends)
{
  if (!Tracking(r)) return SSRGapKnownEnds(r->spectrum, ends);
  for (PetscInt end = 0, i = r->flipped - 1; end < 2; end++, i++) {
    ends->value[end] = i < 0 ? -INFINITY : r->frame->values[i];
    ends->error[end] = i < 0 ? 0 : r->frame->errors[i];
  }
  return PETSC_TRUE;
}

PetscErrorCode SSRReflectorEnds(SSRReflector r, SSREnds *ends)
{
  PetscFunctionBegin;
  if (!SSRReflectorKnownEnds(r, ends)) PetscCall(SSRGapEnds(r->spectrum, ends));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorTryEnds(SSRReflector r, PetscReal value[2], PetscReal *error, SSRFailure *failure)
{
  SSREnds ends;

  PetscFunctionBegin;
  PetscCall(SSRReflectorEnds(r, &ends));
  HideOffset(r, &ends);
  *failure = SSRSpectrumTakeFailure(r->spectrum);
  for (PetscInt end = 0; end < 2; end++) value[end] = *failure ? NAN : ends.value[end];
  if (error) *error = *failure ? NAN : PetscMax(ends.error[0], ends.error[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorTryEndVector(SSRReflector r, PetscInt end, Vec v, SSRFailure *failure)
{
  PetscFunctionBegin;
  PetscCall(Tracking(r) && r->flipped + end ? VecCopy(r->frame->vectors[r->flipped - 1 + end], v) : SSRGapEndVector(r->spectrum, end, v));
  *failure = SSRSpectrumTakeFailure(r->spectrum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorTryEigenpairs(SSRReflector r, PetscInt count, PetscReal values[], Vec vectors[], SSRFailure *failure)
{
  return SSRSpectrumLowest(r->spectrum, count, PetscClipInterval(r->tolerance, 1e-13, 1e-2), values, vectors, failure);
}

PetscErrorCode SSRReflectorResponse(SSRReflector r, PetscReal lambda, PetscReal *magnitude)
{
  PetscFunctionBegin;
  *magnitude = 1;
  PetscTryTypeMethod(r, response, lambda, magnitude);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether zero is known to lie in the gap, without its ends. */
static PetscBool HoldsZero(SSRReflector r)
{
  if (r->updated != r->version || r->type.frame || r->cut.count != r->flipped) return PETSC_FALSE;
  return (PetscBool)(r->cut.pole == 0 || (r->shift.version == r->version && r->shift.margin > fabs(r->shift.value)));
}

void SSRReflectorSetBlur(SSRReflector r, PetscReal blur)
{
  r->blur = blur;
}

PetscReal SSRReflectorBlur(SSRReflector r)
{
  return r->blur;
}

/* The eigenvalues of R A are phi(lambda) lambda. They are negative only between zero and the end of the gap that faces it. */
PetscErrorCode SSRReflectorTryFloor(SSRReflector r, PetscReal *floor, SSRFailure *failure)
{
  const PetscInt samples = 16;
  PetscReal      size    = 0, phi;
  SSREnds        ends;

  PetscFunctionBegin;
  *floor   = 0;
  *failure = SSR_FAILURE_NONE;
  if (r->policy.shift_type == SSR_SHIFT_ZERO) PetscFunctionReturn(PETSC_SUCCESS);
  if (r->blur > 0) PetscCall(SSROperatorSoftNorm(r->op, &size));
  /* The defect of a factorization grows as an eigenvalue comes near to its pole. */
  const PetscBool blurred = (PetscBool)(r->blur > 0 && 100 * r->cut.defect * r->blur > PETSC_MACHINE_EPSILON * size);

  if (!SSRReflectorKnownEnds(r, &ends) && HoldsZero(r) && !blurred) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRReflectorEnds(r, &ends));
  PetscCall(SSROperatorSoftNorm(r->op, &size));
  const PetscInt  end   = ends.value[0] <= -ends.value[1];
  const PetscReal width = PetscClipInterval(ends.value[1] - ends.value[0], DBL_MIN, size), error = ends.error[end];
  const PetscReal rounding = PetscMax(SSR_ROUNDING * size, r->blur);
  PetscReal       outside  = end ? -ends.value[1] : ends.value[0];

  /* The error of a Ritz value is quadratic in its residual. A zero mode still gets a little damping, against noise in the gradient. */
  outside += PetscMin(error * PetscMin(1, 10 * error / width), fabs(outside) / 2);
  *failure = SSRSpectrumTakeFailure(r->spectrum);
  if (*failure || !(outside >= -rounding)) PetscFunctionReturn(PETSC_SUCCESS);
  outside = PetscMax(outside, rounding);
  *floor  = r->type.dense ? rounding / 64 : rounding;
  for (PetscInt i = 1; i <= samples; i++) {
    size = outside * (PetscReal)i / (PetscReal)samples;
    PetscCall(SSRReflectorResponse(r, end ? -size : size, &phi));
    *floor = PetscMax(*floor, phi * size);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorGetInfo(SSRReflector r, SSRReflectorInfo *info)
{
  const SSRShiftType type = r->policy.shift_type;
  SSREnds            ends;

  PetscFunctionBegin;
  *info = SSRReflectorInfoUnknown();
  if (!r->version) PetscFunctionReturn(PETSC_SUCCESS);
  if (SSRReflectorKnownEnds(r, &ends)) {
    info->shift  = type == SSR_SHIFT_ZERO ? 0 : type == SSR_SHIFT_FIXED ? r->policy.fixed_shift : (ends.value[0] + ends.value[1]) / 2;
    info->margin = isfinite(info->shift) ? SSRMargin(&ends, info->shift) : NAN;
    HideOffset(r, &ends);
    info->lambda_k  = ends.value[0];
    info->lambda_k1 = ends.value[1];
    info->error     = PetscMax(ends.error[0], ends.error[1]);
  } else if (r->updated == r->version && !r->type.frame) {
    info->shift  = r->cut.pole;
    info->reused = (PetscBool)(info->shift == r->shown[0]);
  }
  if (r->shift.version == r->version) {
    info->shift  = r->shift.value;
    info->margin = r->shift.margin;
    info->scale  = r->shift.scale;
    info->gamma  = info->margin / info->scale;
    info->reused = r->shift.reused;
  }
  r->shown[1] = info->shift;
  if (r->updated == r->version) {
    info->depth  = r->depth;
    info->bound  = r->bound;
    info->single = r->single;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The getters that a monitor may call must leave a running solve as it is. */
static PetscErrorCode Describe(SSRReflector r, PetscBool with_ends, SSRReflectorInfo *info)
{
  SSREnds ends;

  PetscFunctionBegin;
  if (!r->version || (r->stale && !r->locked)) PetscCall(SSRReflectorSetUp(r));
  if (with_ends) PetscCall(SSRReflectorEnds(r, &ends));
  PetscCall(SSRReflectorCheckFailure(r));
  PetscCall(SSRReflectorGetInfo(r, info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorGetGap - Eigenvalues k and k + 1 at the last set-up, infinite where there is none, and a bound of their error.
  Collective, since they are computed only when needed. Any output may be NULL.
@*/
PetscErrorCode SSRReflectorGetGap(SSRReflector r, PetscReal *lambda_k, PetscReal *lambda_k1, PetscReal *error)
{
  SSRReflectorInfo info;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscCall(Describe(r, PETSC_TRUE, &info));
  if (lambda_k) *lambda_k = info.lambda_k;
  if (lambda_k1) *lambda_k1 = info.lambda_k1;
  if (error) *error = info.error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorGetShift - The shift at the last set-up, a lower bound of its distance from the spectrum, and whether it was kept from
  the set-up before without an eigensolve. Collective. Any output may be NULL; NaN stands for what the reflector did not need.
@*/
PetscErrorCode SSRReflectorGetShift(SSRReflector r, PetscReal *shift, PetscReal *margin, PetscBool *reused)
{
  SSRReflectorInfo info;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscCall(Describe(r, PETSC_FALSE, &info));
  if (shift) *shift = info.shift;
  if (margin) *margin = info.margin;
  if (reused) *reused = info.reused;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorGetAccuracy - For a filter, the upper bound of |H - sI| by which it scales; for ns also the depth; and a bound of
  the distance from the exact reflector, |R - sign(H - sI)|. Collective. Any output may be NULL; NaN or -1 where it does not apply.

  Where eigenvalues k and k + 1 are equal to within their own rounding, any choice among their eigenvectors is taken for exact.
@*/
PetscErrorCode SSRReflectorGetAccuracy(SSRReflector r, PetscReal *scale, PetscInt *depth, PetscReal *bound)
{
  SSRReflectorInfo info;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscCall(Describe(r, PETSC_FALSE, &info));
  if (scale) *scale = info.scale;
  if (depth) *depth = info.depth;
  if (bound) *bound = info.bound;
  if (bound && r->updated == r->version && isnan(*bound)) PetscTryTypeMethod(r, bound, bound);
  PetscCall(SSRReflectorCheckFailure(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}
