/* The damped inverse of A, which turns a small force into a correction. It is Newton's on the modes whose curvature, of either sign, is
   well above mu, and a step of descent of duration 1 / mu on the others. It needs the gap's factorization or eigenvectors, and no filter. */
#include <ssr/private/reflectorimpl.h>

/* The test of a Krylov method on the inverse overstates its error, and the residual of conjugate gradients does not. */
#define MAX_RESIDUAL 0.3

static PetscErrorCode InvertFull(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  const PetscReal *values;
  PetscReal       *f, error;

  PetscFunctionBegin;
  PetscCall(SSROperatorDiagonalize(r->op, &values, &error));
  PetscCall(PetscMalloc1(r->dimension, &f));
  for (PetscInt i = 0; i < r->dimension; i++) f[i] = SSRDampedReciprocal(values[i], mu);
  PetscCall(SSROperatorApplyFunction(r->op, f, b, y));
  PetscCall(PetscFree(f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residuals of a frame couple it to its complement, which matters where it is rough and A is stiff. */
static PetscErrorCode InvertByBlocks(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  const SSRPairs *frame = r->frame;
  const PetscInt  count = PetscMin(frame->count, r->flipped + 1);
  PetscReal      *diagonal;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &diagonal));
  for (PetscInt i = 0; i < count; i++) diagonal[i] = 1 / SSRDampedReciprocal(frame->values[i], mu);
  PetscCall(SSRGapBlockSolve(r->spectrum, &(SSRBlockMatrix){count, frame->vectors, r->residuals, diagonal, mu, PETSC_FALSE}, r->forcing, b, y));
  PetscCall(PetscFree(diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Off the frame, the reflector's own solve is inv(A + mu). */
static PetscErrorCode InvertByFrame(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  const PetscInt k = r->flipped;
  PetscReal     *parts;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(k, &parts));
  PetscCall(VecCopy(b, r->work[1]));
  PetscCall(SSROperatorDeflate(r->op, k, r->frame->vectors, r->work[1], parts));
  PetscUseTypeMethod(r, solve, mu, r->work[1], y);
  for (PetscInt i = 0; i < k; i++) parts[i] *= SSRDampedReciprocal(r->frame->values[i], mu);
  if (k) PetscCall(VecMAXPY(y, k, parts, r->frame->vectors));
  PetscCall(PetscFree(parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorTryDampedInverse(SSRReflector r, PetscReal mu, PetscReal accuracy, Vec b, Vec y, SSRFailure *failure)
{
  PetscFunctionBegin;
  r->forcing = PetscMin(accuracy, MAX_RESIDUAL);
  if (r->type.frame) PetscCall(SSRReflectorUpdate(r));
  if (SSRSpectrumFailed(r->spectrum)) PetscCall(VecZeroEntries(y));
  else if (r->type.full) PetscCall(InvertFull(r, mu, b, y));
  else if (r->type.method == SSR_SPECTRUM_INERTIA && !r->type.tracks) PetscCall(SSRGapDampedInverse(r->spectrum, mu, accuracy, b, y));
  else PetscCall(r->type.method == SSR_SPECTRUM_LOWEST ? InvertByBlocks(r, mu, b, y) : InvertByFrame(r, mu, b, y));
  PetscCall(SSROperatorProject(r->op, y));
  *failure = SSRSpectrumTakeFailure(r->spectrum);
  PetscFunctionReturn(PETSC_SUCCESS);
}
