/* The damped inverse of A, which turns a small force into a correction. It is Newton's on the modes whose curvature, of either sign, is
   well above mu, and a step of descent of duration 1 / mu on the others. It needs the gap's factorization or eigenvectors, and no filter. */
#include <ssr/private/reflectorimpl.h>

/* The test of a Krylov method on the inverse overstates its error, and the residual of conjugate gradients does not. */
#define MAX_RESIDUAL 0.3

static PetscErrorCode InvertFull(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  SSRGap       gap = r->gap;
  PetscScalar *parts;
  PetscInt     first, last;

  PetscFunctionBegin;
  PetscCall(SSRGapFull(gap));
  PetscCall(VecCopy(b, y));
  PetscCall(SSROperatorToDenseForm(r->op, y));
  PetscCall(MatMultTranspose(gap->full.vectors, y, r->work[0]));
  PetscCall(VecGetOwnershipRange(b, &first, &last));
  PetscCall(VecGetArray(r->work[0], &parts));
  for (PetscInt i = first; i < last; i++) parts[i - first] *= i < r->op->dimension ? SSRDampedReciprocal(gap->full.values[i], mu) : 0;
  PetscCall(VecRestoreArray(r->work[0], &parts));
  PetscCall(MatMult(gap->full.vectors, r->work[0], y));
  PetscCall(SSROperatorFromDenseForm(r->op, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Off the frame, the reflector's own solve is inv(A + mu). */
static PetscErrorCode InvertByFrame(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  const SSRPairs *frame = &r->gap->lowest.pairs;
  PetscReal      *parts;

  PetscFunctionBegin;
  PetscCall(SSRGapLowest(r->gap, r->k));
  if (r->gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(r->k, &parts));
  PetscCall(VecCopy(b, r->work[1]));
  PetscCall(SSROperatorDeflate(r->op, r->k, frame->vectors, r->work[1], parts));
  for (PetscInt i = 0; i < r->k; i++) parts[i] *= SSRDampedReciprocal(frame->values[i], mu);
  r->forcing = PetscMin(r->forcing, MAX_RESIDUAL);
  PetscUseTypeMethod(r, solve, mu, r->work[1], y);
  if (r->k) PetscCall(VecMAXPY(y, r->k, parts, frame->vectors));
  PetscCall(PetscFree(parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorDampedInverse(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  PetscFunctionBegin;
  if (r->gap->method == SSR_GAP_FULL) PetscCall(InvertFull(r, mu, b, y));
  else if (r->gap->method == SSR_GAP_INERTIA) PetscCall(SSRGapDampedInverse(r->gap, mu, r->forcing, b, y));
  else PetscCall(InvertByFrame(r, mu, b, y));
  PetscCall(SSROperatorProject(r->op, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
