/* Rows that any rank may list, as marks in a vector. */
#include <ssr/private/sys.h>

PetscErrorCode SSRVecMask(Vec mask, IS fixed, const char what[])
{
  const MPI_Comm  comm = PetscObjectComm((PetscObject)mask);
  const PetscInt *rows;
  PetscInt        count, size, extremes[2] = {0, 0}; /* minus the least row, and the largest */

  PetscFunctionBegin;
  PetscCall(VecGetSize(mask, &size));
  PetscCall(ISGetLocalSize(fixed, &count));
  PetscCall(VecSet(mask, 1));
  PetscCall(ISGetIndices(fixed, &rows));
  for (PetscInt i = 0; i < count; i++) {
    extremes[0] = PetscMax(extremes[0], -rows[i]);
    extremes[1] = PetscMax(extremes[1], rows[i]);
    if (rows[i] >= 0 && rows[i] < size) PetscCall(VecSetValue(mask, rows[i], 0, INSERT_VALUES));
  }
  PetscCall(ISRestoreIndices(fixed, &rows));
  PetscCall(VecAssemblyBegin(mask));
  PetscCall(VecAssemblyEnd(mask));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, extremes, 2, MPIU_INT, MPI_MAX, comm));
  PetscCheck(!extremes[0] && extremes[1] < size, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The %s unknown %" PetscInt_FMT " does not exist: x has the rows 0 to %" PetscInt_FMT, what, extremes[0] ? -extremes[0] : extremes[1], size - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}
