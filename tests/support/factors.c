#include "factors.h"

PetscReal TestEntryNoise(PetscInt d, PetscInt i, PetscInt j)
{
  return SSRNoise(d, PetscMin(i, j) * d + PetscMax(i, j));
}

PetscReal TestEntryBipartite(PetscInt d, PetscInt i, PetscInt j)
{
  const PetscInt row = PetscMin(i, j), column = PetscMax(i, j) - d / 2;

  if (row >= d / 2 || column < row) return 0;
  return column == row ? 2 + TestEntryNoise(d, i, j) : (column == row + 1 || column == row + 7 ? 0.4 * TestEntryNoise(d, i, j) : 0);
}

PetscReal TestEntryDiagonal(PETSC_UNUSED PetscInt d, PetscInt i, PetscInt j)
{
  return i == j ? (PetscReal)i : 0;
}

PetscErrorCode TestMatFromEntries(TestEntry entry, PetscInt d, PetscReal scale, MatType type, PetscBool uneven, Mat *A)
{
  PetscMPIInt  rank, ranks;
  PetscInt     rows = PETSC_DECIDE, first, last, *columns;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (uneven && ranks > 1) rows = rank % 2 ? d / (ranks / 2) + (rank == 1 ? d % (ranks / 2) : 0) : 0;
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, rows, d, d, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &last));
  if (strcmp(type, MATDENSE) != 0) {
    rows = last - first;
    PetscCall(MatDestroy(A));
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, d, d, rows, NULL, d - rows, NULL, A));
  }
  PetscCall(PetscMalloc2(d, &columns, d, &values));
  for (PetscInt i = first; i < last; i++) {
    PetscInt count = 0;

    for (PetscInt j = 0; j < d; j++) {
      columns[count] = j;
      values[count]  = scale * entry(d, i, j);
      count += values[count] != 0;
    }
    PetscCall(MatSetValues(*A, 1, &i, count, columns, values, INSERT_VALUES));
  }
  PetscCall(PetscFree2(columns, values));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetOption(*A, MAT_SYMMETRIC, PETSC_TRUE));
  if (strcmp(type, MATDENSE) != 0 && strcmp(type, MATAIJ) != 0) PetscCall(MatConvert(*A, type, MAT_INPLACE_MATRIX, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestCountNegative(TestEntry a, TestEntry m, PetscInt d, PetscReal shift, PetscInt *negative)
{
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  *negative = 0;
  if (rank == 0) {
    PetscReal *whole, *values;
    Mat        A;

    PetscCall(PetscMalloc2(d * d, &whole, d, &values));
    for (PetscInt i = 0; i < d; i++)
      for (PetscInt j = 0; j < d; j++) whole[i * d + j] = a(d, i, j) - shift * (m ? m(d, i, j) : (PetscReal)(i == j));
    PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, d, d, whole, &A));
    PetscCall(TestMatEigenvalues(A, values));
    for (PetscInt i = 0; i < d; i++) *negative += values[i] < 0;
    PetscCall(MatDestroy(&A));
    PetscCall(PetscFree2(whole, values));
  }
  PetscCallMPI(MPI_Bcast(negative, 1, MPIU_INT, 0, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestFactorCreate(const char method[], SSRFactor *factor)
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsSetValue(NULL, "-test_ssr_factor_type", method));
  PetscCall(SSRFactorCreate(PETSC_COMM_WORLD, factor));
  PetscCall(SSRFactorSetFromOptions(*factor, "test_"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestFactorCheck(SSRFactor factor, Mat A, Mat M, PetscReal shift, PetscInt negative)
{
  SSRInertia inertia;
  Vec        known, b, x;
  PetscReal  error;
  PetscInt   d;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, &d, NULL));
  PetscCall(SSRFactorCompute(factor, A, M, shift, &inertia));
  Expect(inertia.negative == negative, "Size %" PetscInt_FMT ": %" PetscInt_FMT " negative, not %" PetscInt_FMT, d, inertia.negative, negative);
  Expect(inertia.defect < 1e-7, "Size %" PetscInt_FMT ": defect %g", d, (double)inertia.defect);
  PetscCall(MatCreateVecs(A, &known, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(SSRVecSetNoise(known, 3));
  PetscCall(MatMult(A, known, b));
  if (M) PetscCall(MatMult(M, known, x));
  PetscCall(VecAXPY(b, -shift, M ? x : known));
  PetscCall(SSRFactorSolve(factor, b, x));
  PetscCall(TestVecDistance(x, known, &error));
  Expect(error < 1e-9, "Size %" PetscInt_FMT ": the solution is off by %g", d, (double)error);
  PetscCall(SSRFactorSolve(factor, b, b));
  PetscCall(TestVecDistance(b, known, &error));
  Expect(error < 1e-9, "Size %" PetscInt_FMT ": the solution in place is off by %g", d, (double)error);
  PetscCall(VecDestroy(&known));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestMatMesh(PetscInt dimension, PetscInt n, Mat *A)
{
  const PetscInt d = PetscPowInt(n, dimension);
  PetscInt       first, last;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, d, d, 7, NULL, 6, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &last));
  for (PetscInt i = first; i < last; i++) {
    PetscCall(MatSetValue(*A, i, i, 2 * (PetscReal)dimension, INSERT_VALUES));
    for (PetscInt stride = 1; stride < d; stride *= n) {
      if (i / stride % n > 0) PetscCall(MatSetValue(*A, i, i - stride, -1, INSERT_VALUES));
      if (i / stride % n < n - 1) PetscCall(MatSetValue(*A, i, i + stride, -1, INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt TestMeshCount(PetscInt dimension, PetscInt n, PetscReal shift)
{
  PetscInt count = 0;

  if (!dimension) return shift > 0;
  for (PetscInt j = 1; j <= n; j++) count += TestMeshCount(dimension - 1, n, shift - 2 + 2 * PetscCosReal(PETSC_PI * (PetscReal)j / (PetscReal)(n + 1)));
  return count;
}

PetscErrorCode TestFactorExpectView(SSRFactor factor, const char words[])
{
  PetscViewer viewer;
  PetscMPIInt rank;
  char        text[512] = "";
  FILE       *file      = fmemopen(text, sizeof(text), "w");

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(PetscViewerASCIIOpenWithFILE(PETSC_COMM_WORLD, file, &viewer));
  PetscCall(SSRFactorView(factor, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  (void)fclose(file);
  Expect(rank > 0 || strstr(text, words), "No \"%s\" in: %s", words, text);
  PetscFunctionReturn(PETSC_SUCCESS);
}
