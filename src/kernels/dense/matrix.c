/* Dense matrices in PETSc's row layout: creation, copies from any type, and the way to one rank and back. */
#include "denseimpl.h"

PetscErrorCode SSRRowsFromMat(Mat A, SSRRows *rows)
{
  PetscInt columns;

  PetscFunctionBegin;
  rows->comm = PetscObjectComm((PetscObject)A);
  PetscCallMPI(MPI_Comm_rank(rows->comm, &rows->rank));
  PetscCallMPI(MPI_Comm_size(rows->comm, &rows->size));
  PetscCall(MatGetOwnershipRanges(A, &rows->ranges));
  PetscCall(MatGetSize(A, &rows->d, &columns));
  PetscCheck(rows->d == columns, rows->comm, PETSC_ERR_ARG_SIZ, "The matrix must be square, not %" PetscInt_FMT " by %" PetscInt_FMT, rows->d, columns);
  PetscCheck((PetscLogDouble)rows->d <= INT_MAX, rows->comm, PETSC_ERR_SUP, "A dense matrix of order %" PetscInt_FMT " is past the range of BLAS", rows->d);
  rows->first = rows->ranges[rows->rank];
  rows->m     = rows->ranges[rows->rank + 1] - rows->first;
  rows->most  = 0;
  for (PetscMPIInt p = 0; p < rows->size; p++) rows->most = PetscMax(rows->most, rows->ranges[p + 1] - rows->ranges[p]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Assembly without the exchange of stashed entries, of which there are none. */
static PetscErrorCode Assemble(Mat A)
{
  PetscFunctionBegin;
  PetscCall(MatSetOption(A, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetOption(A, MAT_NO_OFF_PROC_ENTRIES, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An assembled MATDENSE over the given entries, or over zeros of its own if there are none. */
PetscErrorCode SSRRowsCreateMat(const SSRRows *rows, PetscScalar entries[], Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatCreateDense(rows->comm, rows->m, rows->m, rows->d, rows->d, entries, A));
  PetscCall(Assemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whole columns travel as one unit, so no count passes d. */
static PetscErrorCode MoveColumns(const SSRRows *rows, PetscBool gather, PetscScalar columns[])
{
  void *const       mine = rows->rank == 0 ? MPI_IN_PLACE : columns;
  const PetscMPIInt m    = (PetscMPIInt)rows->m;
  PetscMPIInt      *counts, *starts;
  MPI_Datatype      column;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(rows->size, &counts, rows->size, &starts));
  for (PetscMPIInt p = 0; p < rows->size; p++) {
    starts[p] = (PetscMPIInt)rows->ranges[p];
    counts[p] = (PetscMPIInt)rows->ranges[p + 1] - starts[p];
  }
  PetscCallMPI(MPI_Type_contiguous((PetscMPIInt)rows->d, MPIU_SCALAR, &column));
  PetscCallMPI(MPI_Type_commit(&column));
  if (gather) PetscCallMPI(MPI_Gatherv(mine, m, column, columns, counts, starts, column, 0, rows->comm));
  else PetscCallMPI(MPI_Scatterv(columns, counts, starts, column, mine, m, column, 0, rows->comm));
  PetscCallMPI(MPI_Type_free(&column));
  PetscCall(PetscFree2(counts, starts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank brings its rows, transposed into m columns of length d; rank 0 ends with all d columns. */
PetscErrorCode SSRRowsGather(const SSRRows *rows, PetscScalar columns[])
{
  return MoveColumns(rows, PETSC_TRUE, columns);
}

/* The inverse of SSRRowsGather(). */
PetscErrorCode SSRRowsScatter(const SSRRows *rows, PetscScalar columns[])
{
  return MoveColumns(rows, PETSC_FALSE, columns);
}

PetscErrorCode SSRDenseCreate(Mat like, Mat *dense)
{
  SSRRows rows;

  PetscFunctionBegin;
  PetscCall(SSRRowsFromMat(like, &rows));
  PetscCall(SSRCheckMemory(rows.comm, (PetscLogDouble)sizeof(PetscScalar) * rows.m * rows.d, "a dense matrix"));
  PetscCall(SSRRowsCreateMat(&rows, NULL, dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By the local parts, since on one rank either may be a MATMPIDENSE. */
static PetscErrorCode CopyDense(Mat A, Mat dense)
{
  Mat from, to;

  PetscFunctionBegin;
  PetscCall(MatDenseGetLocalMatrix(A, &from));
  PetscCall(MatDenseGetLocalMatrix(dense, &to));
  PetscCall(MatCopy(from, to, SAME_NONZERO_PATTERN));
  PetscCall(PetscObjectStateIncrease((PetscObject)dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyByRows(Mat A, const SSRRows *rows, PetscScalar to[], PetscInt ld)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < rows->d && rows->m > 0; j++) PetscCall(PetscArrayzero(to + At(0, j, ld), rows->m));
  for (PetscInt i = 0; i < rows->m; i++) {
    const PetscScalar *values;
    const PetscInt    *columns;
    PetscInt           count;

    PetscCall(MatGetRow(A, rows->first + i, &count, &columns, &values));
    for (PetscInt j = 0; j < count; j++) to[At(i, columns[j], ld)] += values[j];
    PetscCall(MatRestoreRow(A, rows->first + i, &count, &columns, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyByProducts(Mat A, const SSRRows *rows, PetscScalar to[], PetscInt ld)
{
  Vec      unit, column;
  PetscInt first, last;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &unit, &column));
  PetscCall(VecGetOwnershipRange(unit, &first, &last));
  for (PetscInt j = 0; j < rows->d; j++) {
    const PetscScalar *image;
    PetscScalar       *entries;

    PetscCall(VecGetArrayWrite(unit, &entries));
    for (PetscInt i = first; i < last; i++) entries[i - first] = i == j;
    PetscCall(VecRestoreArrayWrite(unit, &entries));
    PetscCall(MatMult(A, unit, column));
    PetscCall(VecGetArrayRead(column, &image));
    for (PetscInt i = 0; i < rows->m; i++) to[At(i, j, ld)] = image[i];
    PetscCall(VecRestoreArrayRead(column, &image));
  }
  PetscCall(VecDestroy(&unit));
  PetscCall(VecDestroy(&column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyEntries(Mat A, const SSRRows *rows, PetscScalar to[], PetscInt ld)
{
  PetscBool has_entries;
  Mat       aij;

  PetscFunctionBegin;
  PetscCall(SSRMatHasEntries(A, &has_entries));
  if (has_entries) {
    PetscCall(SSRMatAsAIJ(A, &aij));
    PetscCall(CopyByRows(aij, rows, to, ld));
    PetscCall(MatDestroy(&aij));
  } else PetscCall(CopyByProducts(A, rows, to, ld));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDenseCopy(Mat A, Mat dense)
{
  SSRRows      rows;
  PetscLayout  source, target;
  PetscBool    same, assembled;
  PetscScalar *to;
  PetscInt     ld;

  PetscFunctionBegin;
  if (A == dense) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRRowsFromMat(A, &rows));
  PetscCall(MatGetLayouts(A, &source, NULL));
  PetscCall(MatGetLayouts(dense, &target, NULL));
  PetscCall(PetscLayoutCompare(source, target, &same));
  PetscCheck(same, rows.comm, PETSC_ERR_ARG_INCOMP, "The matrix and its dense copy differ in size or in the ranks' shares of the rows");
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &same, MATSEQDENSE, MATMPIDENSE, ""));
  if (same) PetscCall(CopyDense(A, dense));
  else {
    PetscCall(MatDenseGetLDA(dense, &ld));
    PetscCall(MatDenseGetArrayWrite(dense, &to));
    PetscCall(CopyEntries(A, &rows, to, ld));
    PetscCall(MatDenseRestoreArrayWrite(dense, &to));
  }
  PetscCall(MatAssembled(dense, &assembled));
  if (!assembled) PetscCall(Assemble(dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}
