/* The full eigendecomposition. The null space is parked above the spectrum, so that the first `dimension` pairs are those of A. */
#include <ssr/private/dense.h>
#include <ssr/private/gap.h>

PetscErrorCode SSRGapFull(SSRGap gap)
{
  SSROperator op   = gap->op;
  PetscReal   norm = 0;
  Mat         form;

  PetscFunctionBegin;
  if (gap->full.version == op->version) PetscFunctionReturn(PETSC_SUCCESS);
  if (!gap->full.vectors) {
    PetscCall(SSRDenseCreate(op->H, &gap->full.vectors));
    PetscCall(PetscMalloc1(op->size, &gap->full.values));
  }
  if (op->nullity) PetscCall(SSROperatorBound(op, &norm));
  PetscCall(SSROperatorGetDenseForm(op, 4 * norm, &form));
  PetscCall(SSRDenseCopy(form, gap->full.vectors));
  PetscCall(SSRDenseEigen(gap->full.vectors, gap->full.values));
  gap->eigensolves++;
  gap->full.version = op->version;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapFullVector(SSRGap gap, PetscInt i, Vec v)
{
  PetscFunctionBegin;
  PetscCall(MatGetColumnVector(gap->full.vectors, v, i));
  PetscCall(SSROperatorFromDenseForm(gap->op, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
