/* How far the rounding of H's entries can move one eigenvalue. */
#include <ssr/private/operatorimpl.h>

/* Adds |u|' |A| |v| for a MATSEQAIJ. */
static PetscErrorCode AddSparse(Mat A, const PetscScalar u[], const PetscScalar v[], PetscReal *sum)
{
  const PetscInt    *starts, *columns;
  const PetscScalar *entries;
  PetscInt           rows;
  PetscBool          done;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts, &columns, &done));
  PetscCall(MatSeqAIJGetArrayRead(A, &entries));
  for (PetscInt i = 0; i < rows; i++) {
    PetscReal row = 0;

    for (PetscInt j = starts[i]; j < starts[i + 1]; j++) row += fabs(entries[j] * v[columns[j]]);
    *sum += fabs(u[i]) * row;
  }
  PetscCall(MatSeqAIJRestoreArrayRead(A, &entries));
  PetscCall(MatRestoreRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts, &columns, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for the local rows of a MATDENSE, with the whole of v. */
static PetscErrorCode AddDense(Mat A, const PetscScalar u[], const PetscScalar v[], PetscReal *sum)
{
  const PetscScalar *entries;
  PetscInt           rows, columns, lda;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatGetSize(A, NULL, &columns));
  PetscCall(MatDenseGetLDA(A, &lda));
  PetscCall(MatDenseGetArrayRead(A, &entries));
  for (PetscInt j = 0; j < columns; j++) {
    PetscReal column = 0;

    for (PetscInt i = 0; i < rows; i++) column += fabs(u[i] * entries[(size_t)j * lda + i]);
    *sum += column * fabs(v[j]);
  }
  PetscCall(MatDenseRestoreArrayRead(A, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries of v in the listed rows or, without a list, in all. */
static PetscErrorCode Gather(Vec v, PetscInt count, const PetscInt rows[], Vec *gathered)
{
  VecScatter scatter;
  IS         is;

  PetscFunctionBegin;
  PetscCall(rows ? ISCreateGeneral(PETSC_COMM_SELF, count, rows, PETSC_USE_POINTER, &is) : ISCreateStride(PETSC_COMM_SELF, count, 0, 1, &is));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, count, gathered));
  PetscCall(VecScatterCreate(v, is, *gathered, NULL, &scatter));
  PetscCall(VecScatterBegin(scatter, v, *gathered, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, v, *gathered, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(ISDestroy(&is));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorSensitivity(SSROperator op, Vec v, PetscReal *sensitivity)
{
  const PetscScalar *own, *others;
  const PetscInt    *ghosts = NULL;
  PetscInt           count  = op->size;
  PetscBool          sparse, split;
  Mat                inner = op->H, outer = NULL;
  Vec                gathered = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)op->H, &sparse, MATSEQAIJ, MATMPIAIJ, ""));
  if (!sparse && !op->dense) {
    PetscCall(SSROperatorNorm(op, sensitivity));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)op->H, &split, MATMPIAIJ, MATMPIDENSE, ""));
  if (split && sparse) PetscCall(MatMPIAIJGetSeqAIJ(op->H, &inner, &outer, &ghosts));
  if (outer) PetscCall(MatGetSize(outer, NULL, &count));
  if (split) PetscCall(Gather(v, count, ghosts, &gathered));
  PetscCall(VecGetArrayRead(v, &own));
  PetscCall(VecGetArrayRead(split ? gathered : v, &others));
  *sensitivity = 0;
  PetscCall(sparse ? AddSparse(inner, own, own, sensitivity) : AddDense(inner, own, others, sensitivity));
  if (outer) PetscCall(AddSparse(outer, own, others, sensitivity));
  PetscCall(VecRestoreArrayRead(split ? gathered : v, &others));
  PetscCall(VecRestoreArrayRead(v, &own));
  PetscCall(VecDestroy(&gathered));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sensitivity, 1, MPIU_REAL, MPI_SUM, op->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
