/* The krylov reflector forms no matrix function. One factorization at a pole in the gap certifies that pole by its inertia, and gives
   the Lanczos basis of T = inv(A - pole) from b, which then serves every mu:

     inv(R A + mu) R = T h(T),    h(t) = 1 / (1 + pole t + mu |t|).

   Taking the factor T exactly keeps the roughness of b out of the step. With the pole at zero and mu = 0 it is one solve, Newton's. */
#include "krylov.h"

/* A solve inside an iteration is cut short here: what it leaves is seen by the next gradient. */
#define MAX_LOOSE_STEPS 400

static PetscErrorCode Update_Krylov(SSRReflector r)
{
  Krylov *krylov = (Krylov *)r->data;

  PetscFunctionBegin;
  if (!krylov->lanczos) {
    PetscCall(SSRLanczosCreate(r->op, &krylov->lanczos));
    PetscCall(MatCreateVecs(r->op->H, &krylov->start, &krylov->work));
  }
  /* The sign is the same for every shift in the gap, so that its ends wait until someone asks. */
  if (r->policy.shift_type == SSR_SHIFT_MIDPOINT) PetscCall(SSRGapLocate(r->gap));
  else PetscCall(SSRGapShift(r->gap, PETSC_FALSE));
  krylov->pole   = r->gap->slice.pole;
  krylov->count  = r->gap->slice.count;
  krylov->cached = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The m + 1 coordinates of the map's image of the vector with the m coordinates c. */
static void TimesMap(SSRLanczos lanczos, const PetscReal c[], PetscReal image[])
{
  const PetscInt m = lanczos->steps;

  for (PetscInt j = 0; j <= m; j++)
    image[j] = (j ? lanczos->beta[j - 1] * c[j - 1] : 0) + (j < m ? lanczos->alpha[j] * c[j] : 0) + (j + 1 < m ? lanczos->beta[j] * c[j + 1] : 0);
}

/* Sets y unless more steps are needed. Where h is the reciprocal of a linear function, the estimate is the residual. */
static PetscErrorCode Combine(SSRReflector r, PetscReal mu, Vec y, PetscBool *done)
{
  const Krylov  *krylov  = (const Krylov *)r->data;
  SSRLanczos     lanczos = krylov->lanczos;
  const PetscInt m       = lanczos->steps;
  PetscReal     *h, *c, *image, estimate;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(m, &h, m, &c, m + 1, &image));
  for (PetscInt i = 0; i < m; i++) h[i] = 1 / (1 + krylov->pole * lanczos->ritz[i] + mu * PetscAbsReal(lanczos->ritz[i]));
  SSRLanczosCoordinates(lanczos, h, c);
  estimate = (PetscAbsReal(krylov->pole) + mu) * lanczos->beta[m - 1] * PetscMax(PetscAbsReal(c[m - 1]), PetscAbsReal(c[PetscMax(m - 2, 0)]));
  *done    = (PetscBool)(!(estimate > r->forcing * lanczos->length * (r->for_solves ? 1 : 0.01)) || (r->for_solves && m >= MAX_LOOSE_STEPS));
  if (*done) {
    TimesMap(lanczos, c, image);
    PetscCall(VecZeroEntries(y));
    PetscCall(VecMAXPY(y, m + 1, image, lanczos->basis));
  }
  PetscCall(PetscFree3(h, c, image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve_Krylov(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  Krylov    *krylov  = (Krylov *)r->data;
  SSRLanczos lanczos = krylov->lanczos;
  PetscBool  done    = PETSC_FALSE;

  PetscFunctionBegin;
  if (krylov->pole == 0 && mu == 0) {
    PetscCall(SSRKrylovInvert(r, b, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (krylov->cached) PetscCall(VecEqual(b, krylov->start, &krylov->cached));
  if (!krylov->cached) {
    PetscCall(VecCopy(b, krylov->start));
    PetscCall(SSRLanczosStart(lanczos, SSRKrylovInvert, r, b));
    PetscCall(SSRLanczosExtend(lanczos, 3));
    krylov->cached = PETSC_TRUE;
  }
  if (!lanczos->steps) PetscCall(VecZeroEntries(y));
  while (lanczos->steps) {
    PetscCall(Combine(r, mu, y, &done));
    if (done) break;
    PetscCall(SSRLanczosExtend(lanczos, lanczos->steps + 1 + lanczos->steps / 8));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Krylov(SSRReflector r)
{
  Krylov *krylov = (Krylov *)r->data;

  PetscFunctionBegin;
  PetscCall(SSRLanczosDestroy(&krylov->lanczos));
  PetscCall(VecDestroy(&krylov->start));
  PetscCall(VecDestroy(&krylov->work));
  PetscCall(PetscFree(r->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorCreate_Krylov(SSRReflector r)
{
  Krylov     *krylov;
  const char *why;
  PetscBool   possible, worthwhile;

  PetscFunctionBegin;
  PetscCall(SSRReflectorMayFactor(r, &possible, &worthwhile, &why));
  /* Without inertia only the eigenvectors can tell where the gap is, and then they also make the cheapest reflector. */
  if (!worthwhile && r->policy.shift_type != SSR_SHIFT_FIXED && r->policy.shift_type != SSR_SHIFT_ZERO) {
    PetscCall(PetscSNPrintf(r->why, sizeof(r->why), "%s: factorization-free, from the k + 1 lowest eigenpairs", why));
    PetscCall(SSRReflectorCreate_EPS(r));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscNew(&krylov));
  r->data          = krylov;
  r->method        = SSR_GAP_INERTIA;
  r->needs_entries = (PetscBool)!possible;
  r->ops->update   = Update_Krylov;
  r->ops->apply    = SSRKrylovApply;
  r->ops->solve    = Solve_Krylov;
  r->ops->destroy  = Destroy_Krylov;
  PetscFunctionReturn(PETSC_SUCCESS);
}
