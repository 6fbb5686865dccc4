/* The signs of the Hessian's eigenvalues, as far as the matrix alone can tell them. */
#include <ssr/private/ssrimpl.h>

/* The measured asymmetry of a given Hessian is a rough estimate of its error. That of the truncation in differences is rougher still, and so small that
   a wide margin costs nothing. */
#define SAFETY 4

/* By Weyl's inequality, an error of the Hessian moves no eigenvalue by more than its norm. */
static PetscErrorCode Error(SSR ssr, PetscReal norm, PetscReal *error)
{
  const Mat M       = ssr->reflector->op->M;
  Vec       weights = ssr->space.scale;

  PetscFunctionBegin;
  *error = SAFETY * ssr->hessian_error * norm;
  if (!ssr->model->H) PetscFunctionReturn(PETSC_SUCCESS);
  if (M) {
    weights = ssr->space.like;
    PetscCall(MatGetDiagonal(M, weights));
    PetscCall(VecSqrtAbs(weights));
    PetscCall(VecReciprocal(weights));
    if (ssr->space.scale) PetscCall(VecPointwiseMult(weights, weights, ssr->space.scale));
  }
  PetscCall(SSRModelGetError(ssr->model, weights, error));
  if (ssr->model->noise == 0) *error *= SAFETY * SAFETY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCountSigns(SSR ssr, PetscReal least, SSRFailure *failure)
{
  PetscReal tolerance = ssr->zero_tolerance, norm, error;

  PetscFunctionBegin;
  if (tolerance == PETSC_DECIDE) {
    PetscCall(SSROperatorNorm(ssr->reflector->op, &norm));
    PetscCall(Error(ssr, norm, &error));
    tolerance = PetscMax(PetscMax(SSR_ROUNDING * norm, error), least);
  }
  PetscCall(SSRGapMorseIndex(ssr->reflector->gap, tolerance, &ssr->index, failure));
  if (ssr->index.negative < 0 && !*failure) *failure = SSR_FAILURE_EIGENSOLVER;
  if (ssr->index.negative >= 0) *failure = SSR_FAILURE_NONE;
  if (ssr->model->H && !ssr->model->complete) ssr->index.by_inertia = PETSC_FALSE;
  PetscCall(SSRReflectorGetInfo(ssr->reflector, &ssr->now.reflector));
  PetscFunctionReturn(PETSC_SUCCESS);
}
