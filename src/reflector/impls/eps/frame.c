/* The reflector of a frame V of k eigenvectors, I - 2 V V'. Its solve is diagonal on the frame, and definite on the complement. */
#include <ssr/private/reflectorimpl.h>

PetscErrorCode SSRFrameApply(SSRReflector r, Vec v, Vec y)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(v, y));
  PetscCall(SSROperatorDeflate(r->op, r->k, r->gap->lowest.pairs.vectors, y, NULL));
  PetscCall(VecAXPBY(y, -1, 2, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pair k + 1, if known, leaves the complement too, since it may be a zero mode and would slow conjugate gradients. */
static PetscErrorCode Iterate(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  const SSRPairs *frame = &r->gap->lowest.pairs;
  const PetscInt  count = r->k + (!r->gap->lowest.tracked && r->gap->lowest.version == r->op->version && frame->count > r->k && frame->values[r->k] + mu > 0);
  PetscReal      *diagonal;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &diagonal));
  for (PetscInt i = 0; i < count; i++) diagonal[i] = frame->values[i] + (i < r->k ? -mu : mu);
  PetscCall(SSRGapComplementSolve(r->gap, count, diagonal, mu, r->forcing, b, y));
  PetscCall(PetscFree(diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFrameSolve(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  const SSRPairs *frame = &r->gap->lowest.pairs;
  PetscReal      *parts;

  PetscFunctionBegin;
  if (!r->gap->factorable) {
    PetscCall(Iterate(r, mu, b, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(r->k, &parts));
  PetscCall(VecCopy(b, r->work[0]));
  PetscCall(SSROperatorDeflate(r->op, r->k, frame->vectors, r->work[0], parts));
  if (r->k == r->op->dimension) PetscCall(VecZeroEntries(y));
  else {
    PetscCall(SSRGapProbe(r->gap, -mu, -1, SSR_FACTOR_TRUSTED));
    PetscCall(SSRGapInvert(r->gap, r->work[0], y));
  }
  PetscCall(SSROperatorProject(r->op, y));
  PetscCall(SSROperatorDeflate(r->op, r->k, frame->vectors, y, NULL));
  for (PetscInt i = 0; i < r->k; i++) parts[i] /= frame->values[i] - mu;
  if (r->k) PetscCall(VecMAXPY(y, r->k, parts, frame->vectors));
  PetscCall(PetscFree(parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}
