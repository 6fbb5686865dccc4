/* The full eigendecomposition. The null space is parked above the spectrum, so that the first `dimension` pairs are those of A. */
#include <ssr/private/dense.h>
#include <ssr/private/operatorimpl.h>

PetscErrorCode SSROperatorDiagonalize(SSROperator op, const PetscReal *values[], PetscReal *error)
{
  PetscReal norm = 0;
  Mat       form;

  PetscFunctionBegin;
  if (!op->full_vectors) {
    PetscCall(SSRDenseCreate(op->H, &op->full_vectors));
    PetscCall(PetscMalloc1(op->size, &op->full_values));
  }
  if (op->full_version != op->version) {
    if (op->nullity) PetscCall(SSROperatorBound(op, &norm));
    PetscCall(SSROperatorGetDenseForm(op, 4 * norm, &form));
    PetscCall(SSRDenseCopy(form, op->full_vectors));
    PetscCall(SSRDenseEigen(op->full_vectors, op->full_values));
    op->full_version = op->version;
  }
  *values = op->full_values;
  *error  = 16 * PETSC_MACHINE_EPSILON * PetscMax(fabs(op->full_values[0]), fabs(op->full_values[op->size - 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorEigenvector(SSROperator op, PetscInt i, Vec v)
{
  PetscFunctionBegin;
  PetscCall(MatGetColumnVector(op->full_vectors, v, i));
  PetscCall(SSROperatorFromDenseForm(op, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the parts of x along the eigenvectors in `weighted`, and overwrites x. */
static PetscErrorCode Decompose(SSROperator op, Vec x)
{
  PetscFunctionBegin;
  PetscCall(SSROperatorToDenseForm(op, x));
  PetscCall(MatMultTranspose(op->full_vectors, x, op->weighted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorAddShares(SSROperator op, Vec x, PetscReal shares[])
{
  const PetscScalar *parts;
  PetscInt           first, last;
  PetscMPIInt        words;
  Vec                copy;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &copy));
  PetscCall(VecCopy(x, copy));
  PetscCall(Decompose(op, copy));
  PetscCall(VecDestroy(&copy));
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArrayRead(op->weighted, &parts));
  for (PetscInt i = 0; i < op->dimension; i++) shares[i] = i >= first && i < last ? shares[i] + PetscSqr(parts[i - first]) : 0;
  PetscCall(VecRestoreArrayRead(op->weighted, &parts));
  PetscCall(PetscMPIIntCast(op->dimension, &words));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, shares, words, MPIU_REAL, MPI_SUM, op->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorApplyFunction(SSROperator op, const PetscReal f[], Vec x, Vec y)
{
  PetscScalar *parts;
  PetscInt     first, last;

  PetscFunctionBegin;
  PetscCall(VecCopy(x, y));
  PetscCall(Decompose(op, y));
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArray(op->weighted, &parts));
  for (PetscInt i = first; i < last; i++) parts[i - first] *= i < op->dimension ? f[i] : 0;
  PetscCall(VecRestoreArray(op->weighted, &parts));
  PetscCall(MatMult(op->full_vectors, op->weighted, y));
  PetscCall(SSROperatorFromDenseForm(op, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
