/* PETSc's objects on one rank, to and from NumPy's arrays. */
#include <ssr.h>
#include <ssr/private/compat.h>

SSR_EXTERN PetscErrorCode BridgeCreateVec(PetscInt size, Vec *v)
{
  return VecCreateSeq(PETSC_COMM_SELF, size, v);
}

SSR_EXTERN PetscErrorCode BridgeCreateIS(PetscInt size, const PetscInt indices[], IS *set)
{
  return ISCreateGeneral(PETSC_COMM_SELF, size, indices, PETSC_COPY_VALUES, set);
}

SSR_EXTERN PetscErrorCode BridgeCreateMat(PetscInt rows, PetscInt columns, PetscBool sparse, Mat *A)
{
  PetscFunctionBegin;
  if (sparse) PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, rows, columns, 0, NULL, A));
  else PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, rows, columns, NULL, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSize(Vec v, PetscInt size)
{
  PetscInt own;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &own));
  PetscCheck(own == size, PETSC_COMM_SELF, PETSC_ERR_PLIB, "A vector has %" PetscInt_FMT " entries, and its array %" PetscInt_FMT, own, size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

SSR_EXTERN PetscErrorCode BridgeReadVec(Vec v, PetscInt size, PetscScalar values[])
{
  const PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(CheckSize(v, size));
  PetscCall(VecGetArrayRead(v, &entries));
  PetscCall(PetscArraycpy(values, entries, size));
  PetscCall(VecRestoreArrayRead(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SSR_EXTERN PetscErrorCode BridgeWriteVec(Vec v, PetscInt size, const PetscScalar values[])
{
  PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(CheckSize(v, size));
  PetscCall(VecGetArrayWrite(v, &entries));
  PetscCall(PetscArraycpy(entries, values, size));
  PetscCall(VecRestoreArrayWrite(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values come column by column. */
SSR_EXTERN PetscErrorCode BridgeWriteDense(Mat A, const PetscScalar values[])
{
  PetscScalar *entries;
  PetscInt     rows, columns;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &rows, &columns));
  PetscCall(MatDenseGetArrayWrite(A, &entries));
  PetscCall(PetscArraycpy(entries, values, (size_t)rows * (size_t)columns));
  PetscCall(MatDenseRestoreArrayWrite(A, &entries));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether A has a place for each of these entries. The columns of a row ascend. */
static PetscErrorCode Holds(Mat A, PetscInt rows, const PetscInt starts[], const PetscInt columns[], PetscBool *holds)
{
  PetscFunctionBegin;
  PetscCall(MatAssembled(A, holds));
  for (PetscInt i = 0; i < rows && *holds; i++) {
    const PetscInt *own;
    PetscInt        count, next = starts[i];

    PetscCall(MatGetRow(A, i, &count, &own, NULL));
    for (PetscInt j = 0; j < count && next < starts[i + 1]; j++) next += own[j] == columns[next];
    PetscCall(MatRestoreRow(A, i, &count, &own, NULL));
    *holds = next == starts[i + 1] ? PETSC_TRUE : PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SciPy drops the entries that happen to be zero, so the pattern varies. The old one is kept while it serves, and with it the factorization's plan. */
SSR_EXTERN PetscErrorCode BridgeWriteSparse(Mat A, const PetscInt starts[], const PetscInt columns[], const PetscScalar values[])
{
  PetscBool holds;
  PetscInt  rows;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCall(Holds(A, rows, starts, columns, &holds));
  if (!holds) {
    PetscCall(MatSeqAIJSetPreallocationCSR(A, starts, columns, values));
    PetscCall(MatSetOption(A, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatZeroEntries(A));
  for (PetscInt i = 0; i < rows; i++) PetscCall(MatSetValues(A, 1, &i, starts[i + 1] - starts[i], columns + starts[i], values + starts[i], INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}
