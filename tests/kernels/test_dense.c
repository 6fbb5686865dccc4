/*
  The dense kernels against matrices of known spectrum, in even, uneven and partly empty row layouts.
  Ranks: 1 2 3 4 7
*/
#include "../support/support.h"
#include <ssr/private/dense.h>

typedef enum {
  ROWS_EVEN,
  ROWS_UNEVEN,  /* growing with the rank */
  ROWS_ODD_ONLY /* none on ranks 0, 2, ... */
} Rows;

static const SSRProductType last_type = PetscDefined(HAVE_SCALAPACK) ? SSR_PRODUCT_SCALAPACK : SSR_PRODUCT_SYMMETRIC;

static PetscInt FirstRow(Rows rows, PetscInt d, PetscInt rank, PetscInt size)
{
  if (rows == ROWS_UNEVEN) return d * rank * rank / (size * size);
  if (rows == ROWS_ODD_ONLY && size > 1) return d * (rank / 2) / (size / 2);
  return d * rank / size;
}

/* Entry (i, j) of Q diag(values) Q' for the reflection Q = I - 2 u u', given u' diag(values) u. */
static PetscReal Entry(const PetscReal values[], const PetscReal u[], PetscReal mean, PetscInt i, PetscInt j)
{
  return (i == j ? values[i] : 0) + u[i] * u[j] * (4 * mean - 2 * (values[i] + values[j]));
}

/* A MATDENSE with these eigenvalues, eigenvectors that depend on d alone, and `padding` unused rows that hold NaN. */
static PetscErrorCode Known(Rows rows, PetscInt d, const PetscReal values[], PetscInt padding, Mat *A)
{
  PetscMPIInt  rank, size;
  PetscInt     first, m;
  PetscReal   *u, square = 0, mean = 0;
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  first = FirstRow(rows, d, rank, size);
  m     = FirstRow(rows, d, rank + 1, size) - first;
  PetscCall(PetscMalloc1(d, &u));
  for (PetscInt i = 0; i < d; i++) square += PetscSqr(SSRNoise(1, i));
  for (PetscInt i = 0; i < d; i++) u[i] = SSRNoise(1, i) / PetscSqrtReal(square);
  for (PetscInt i = 0; i < d; i++) mean += values[i] * u[i] * u[i];
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetSizes(*A, m, m, d, d));
  PetscCall(MatSetType(*A, MATDENSE));
  PetscCall(MatDenseSetLDA(*A, m + padding));
  PetscCall(MatSetUp(*A));
  PetscCall(MatDenseGetArrayWrite(*A, &entries));
  for (PetscInt j = 0; j < d; j++) {
    for (PetscInt i = 0; i < m + padding; i++) entries[i + j * (m + padding)] = i < m ? Entry(values, u, mean, first + i, j) : NAN;
  }
  PetscCall(MatDenseRestoreArrayWrite(*A, &entries));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscFree(u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All entries of a MATDENSE on every rank, by columns; the caller frees them. */
static PetscErrorCode Whole(Mat A, PetscInt *d, PetscScalar **whole)
{
  const PetscScalar *entries;
  PetscInt           first, last, ld;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, d, NULL));
  PetscCall(MatGetOwnershipRange(A, &first, &last));
  PetscCall(MatDenseGetLDA(A, &ld));
  PetscCall(PetscCalloc1(*d * *d, whole));
  PetscCall(MatDenseGetArrayRead(A, &entries));
  for (PetscInt j = 0; j < *d; j++) {
    for (PetscInt i = first; i < last; i++) (*whole)[i + j * *d] = entries[i - first + j * ld];
  }
  PetscCall(MatDenseRestoreArrayRead(A, &entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, *whole, (PetscMPIInt)(*d * *d), MPIU_SCALAR, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Expects A to be the known matrix with these eigenvalues, to a tolerance in the Frobenius norm, and its skew part to be no larger than `skew`. */
static PetscErrorCode ExpectKnown(Mat A, const PetscReal values[], PetscReal tolerance, PetscReal skew, const char what[])
{
  PetscScalar *got, *wanted;
  PetscReal    error = 0, asymmetry = 0;
  PetscInt     d;
  Mat          known;

  PetscFunctionBeginUser;
  PetscCall(Whole(A, &d, &got));
  PetscCall(Known(ROWS_EVEN, d, values, 0, &known));
  PetscCall(Whole(known, &d, &wanted));
  for (PetscInt j = 0; j < d; j++) {
    for (PetscInt i = 0; i < d; i++) {
      error += PetscSqr(got[i + j * d] - wanted[i + j * d]);
      asymmetry += PetscSqr(got[i + j * d] - got[j + i * d]);
    }
  }
  Expect(PetscSqrtReal(error) <= tolerance, "%s, d = %" PetscInt_FMT ": error %g", what, d, (double)PetscSqrtReal(error));
  Expect(PetscSqrtReal(asymmetry) <= skew, "%s, d = %" PetscInt_FMT ": skew part %g", what, d, (double)PetscSqrtReal(asymmetry));
  PetscCall(PetscFree(got));
  PetscCall(PetscFree(wanted));
  PetscCall(MatDestroy(&known));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Magnitudes from `gap` to 1, a third of them negative. */
static void Spectrum(PetscInt d, PetscReal gap, PetscReal values[])
{
  for (PetscInt i = 0; i < d; i++) values[i] = (i % 3 ? 1 : -1) * PetscPowReal(gap, (PetscReal)(d - 1 - i) / PetscMax(d - 1, 1));
}

static PetscErrorCode Multiply(Mat A, Mat B, Mat C)
{
  return MatMatMult(A, B, MAT_REUSE_MATRIX, PETSC_DEFAULT, &C);
}

/* R = p_depth(H) and R H against the scalar recurrence. */
static PetscErrorCode NewtonSchulz(SSRProductType type, Rows rows, PetscInt d, PetscReal gap, PetscInt depth, PetscReal tolerance)
{
  PetscReal     *values, *filtered, skew;
  PetscInt       x = 0;
  PetscBool      gathered;
  SSRProduct     product;
  SSRProductType used;
  Mat            H, X[SSR_PRODUCT_MATS];

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(d, &values, d, &filtered));
  Spectrum(d, gap, values);
  for (PetscInt i = 0; i < d; i++) filtered[i] = values[i];
  PetscCall(Known(rows, d, values, 3, &H));
  PetscCall(SSRProductCreate(H, type, &product, X));
  PetscCall(SSRProductGetType(product, &used, &gathered));
  Expect(type == SSR_PRODUCT_AUTO ? used != type : used == type, "Asked for %s, got %s", SSRProductTypes[type], SSRProductTypes[used]);
  skew = (used == SSR_PRODUCT_SYMMETRIC && !gathered) || used == SSR_PRODUCT_TRANSPOSE ? 0 : tolerance;
  PetscCall(SSRDenseCopy(H, X[x]));
  for (PetscInt step = 0; step < depth; step++, x = 2 - x) {
    PetscCall(Multiply(X[x], X[x], X[1]));
    PetscCall(MatScale(X[1], -0.5));
    PetscCall(MatShift(X[1], 1.5));
    PetscCall(Multiply(X[1], X[x], X[2 - x]));
    for (PetscInt i = 0; i < d; i++) filtered[i] *= 1.5 - 0.5 * PetscSqr(filtered[i]);
  }
  PetscCall(SSRDenseCopy(H, X[1]));
  PetscCall(MatDestroy(&H));
  PetscCall(Multiply(X[x], X[1], X[2 - x]));
  PetscCall(ExpectKnown(X[x], filtered, tolerance, skew, SSRProductTypes[type]));
  /* R is as sensitive as 1 / gap, but R H is not. */
  for (PetscInt i = 0; i < d; i++) filtered[i] *= values[i];
  PetscCall(ExpectKnown(X[2 - x], filtered, 1e-12, skew, SSRProductTypes[type]));
  PetscCall(SSRProductDestroy(&product));
  PetscCall(PetscFree2(values, filtered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestProducts(void)
{
  PetscFunctionBeginUser;
  for (SSRProductType type = SSR_PRODUCT_AUTO; type <= last_type; type++) {
    for (PetscInt d = 1; d <= 5; d += 2) PetscCall(NewtonSchulz(type, ROWS_EVEN, d, 0.1, 2, 1e-12));
    for (Rows rows = ROWS_EVEN; rows <= ROWS_ODD_ONLY; rows++)
      PetscCall(NewtonSchulz(type, rows, 41, 0.01, type == SSR_PRODUCT_MATMATMULT && rows != ROWS_EVEN ? 1 : 6, 1e-12));
    PetscCall(NewtonSchulz(type, ROWS_EVEN, type == SSR_PRODUCT_MATMATMULT ? 12 : 41, 1e-7, 45, 1e-8));
    /* Several panels and tiles a rank. */
    if (type != SSR_PRODUCT_MATMATMULT) PetscCall(NewtonSchulz(type, type == SSR_PRODUCT_AUTO ? ROWS_EVEN : ROWS_UNEVEN, 701, 0.1, 1, 1e-12));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank does about half the flops that its rows would take in a general product. */
static PetscErrorCode TestBalance(Rows rows)
{
  const PetscInt d = 840;
  PetscReal      values[840];
  PetscLogDouble before, after;
  PetscInt       m;
  SSRProduct     product;
  Mat            H, X[SSR_PRODUCT_MATS];

  PetscFunctionBeginUser;
  if (!PetscDefined(USE_LOG)) PetscFunctionReturn(PETSC_SUCCESS);
  Spectrum(d, 0.1, values);
  PetscCall(Known(rows, d, values, 0, &H));
  PetscCall(MatGetLocalSize(H, &m, NULL));
  PetscCall(SSRProductCreate(H, SSR_PRODUCT_SYMMETRIC, &product, X));
  PetscCall(SSRDenseCopy(H, X[0]));
  PetscCall(PetscGetFlops(&before));
  PetscCall(Multiply(X[0], X[0], X[1]));
  PetscCall(PetscGetFlops(&after));
  Expect(PetscAbsReal(after - before - 1.0 * m * d * d) <= (rows == ROWS_UNEVEN ? 0.15 : 0.01) * m * d * d, "%g flops for %" PetscInt_FMT " rows",
         after - before, m);
  PetscCall(SSRProductDestroy(&product));
  PetscCall(MatDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShellMult(Mat shell, Vec x, Vec y)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &A));
  PetscCall(MatMult(A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestCopies(Rows rows)
{
  const PetscInt d = 11;
  PetscReal      values[11], zeros[11] = {0};
  PetscInt       m;
  Mat            sources[4], copy;

  PetscFunctionBeginUser;
  Spectrum(d, 0.1, values);
  PetscCall(Known(rows, d, values, 2, &sources[0]));
  PetscCall(MatGetLocalSize(sources[0], &m, NULL));
  PetscCall(MatConvert(sources[0], MATAIJ, MAT_INITIAL_MATRIX, &sources[1]));
  PetscCall(MatSetOption(sources[1], MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatConvert(sources[1], MATSBAIJ, MAT_INITIAL_MATRIX, &sources[2]));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, m, m, d, d, sources[1], &sources[3]));
  PetscCall(MatShellSetOperation(sources[3], MATOP_MULT, (void (*)(void))ShellMult));
  for (int i = 3; i >= 0; i--) {
    MatType type;

    PetscCall(MatGetType(sources[i], &type));
    PetscCall(SSRDenseCreate(sources[i], &copy));
    PetscCall(ExpectKnown(copy, zeros, 0, 0, "a new matrix"));
    PetscCall(MatDestroy(&copy));
    PetscCall(Known(rows, d, values, 5, &copy));
    PetscCall(MatShift(copy, 1));
    PetscCall(SSRDenseCopy(sources[i], copy));
    PetscCall(ExpectKnown(copy, values, 0, 0, type));
    PetscCall(MatDestroy(&copy));
    PetscCall(MatDestroy(&sources[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalues, each threefold, and H V = V diag(values) and V' V = I on a seeded vector. */
static PetscErrorCode TestEigen(Rows rows, PetscInt d)
{
  PetscReal   *values, *found, *lowest, distance;
  PetscScalar *entries;
  PetscInt     first, last;
  Mat          H, V;
  Vec          x, y, z, w;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc3(d, &values, d, &found, d, &lowest));
  for (PetscInt i = 0; i < d; i++) values[i] = PetscFloorReal(i / 3.0) * 6 / d - 0.7;
  PetscCall(Known(rows, d, values, 0, &H));
  PetscCall(Known(rows, d, values, 3, &V));
  PetscCall(SSRDenseEigen(V, found));
  PetscCallMPI(MPI_Allreduce(found, lowest, (PetscMPIInt)d, MPIU_REAL, MPI_MIN, PETSC_COMM_WORLD));
  for (PetscInt i = 0; i < d; i++)
    Expect(PetscAbsReal(found[i] - values[i]) < 1e-13 && found[i] == lowest[i], "Eigenvalue %" PetscInt_FMT " is %.17g", i, (double)found[i]);
  PetscCall(MatCreateVecs(H, &x, &y));
  PetscCall(MatCreateVecs(H, &z, &w));
  PetscCall(SSRVecSetNoise(x, 2));
  PetscCall(MatMult(V, x, y));
  PetscCall(MatMultTranspose(V, y, z));
  PetscCall(TestVecDistance(z, x, &distance));
  Expect(distance < 1e-13, "The eigenvectors miss orthonormality by %g", (double)distance);
  PetscCall(MatMult(H, y, z));
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArray(x, &entries));
  for (PetscInt i = first; i < last; i++) entries[i - first] *= values[i];
  PetscCall(VecRestoreArray(x, &entries));
  PetscCall(MatMult(V, x, w));
  PetscCall(TestVecDistance(z, w, &distance));
  Expect(distance < 1e-13, "The eigenvectors have a residual of %g", (double)distance);
  PetscCall(MatSetValue(H, d - 1, 0, NAN, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  ExpectRefusal(SSRDenseEigen(H, found), "not finite");
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&z));
  PetscCall(VecDestroy(&w));
  PetscCall(MatDestroy(&H));
  PetscCall(MatDestroy(&V));
  PetscCall(PetscFree3(values, found, lowest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each half of the ranks squares and diagonalizes its own multiple of I, the zero matrix among them, with two workspaces alive. */
static PetscErrorCode TestSubcommunicators(void)
{
  PetscReal   values[520];
  PetscMPIInt rank;
  MPI_Comm    half;
  SSRProduct  products[2];
  Mat         A, X[SSR_PRODUCT_MATS];

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, rank % 2, rank, &half));
  PetscCall(MatCreateConstantDiagonal(half, PETSC_DECIDE, PETSC_DECIDE, 520, 520, rank % 2 * 1e-6, &A));
  for (int i = 0; i < 2; i++) PetscCall(SSRProductCreate(A, last_type, &products[i], X));
  PetscCall(SSRProductDestroy(&products[0]));
  PetscCall(SSRDenseCopy(A, X[0]));
  PetscCall(MatDestroy(&A));
  PetscCall(Multiply(X[0], X[0], X[1]));
  PetscCall(MatDuplicate(X[1], MAT_COPY_VALUES, &A));
  PetscCall(SSRDenseEigen(A, values));
  for (int i = 0; i < 520; i++) Expect(PetscAbsReal(values[i] - rank % 2 * 1e-12) < 1e-26, "Eigenvalue %d is %.17g", i, (double)values[i]);
  PetscCall(MatDestroy(&A));
  PetscCall(SSRProductDestroy(&products[1]));
  PetscCallMPI(MPI_Comm_free(&half));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stands in for a device's type, which is MATSEQDENSE with another name and other operations. */
static PetscErrorCode CreateForeign(Mat A)
{
  PetscFunctionBeginUser;
  PetscCall(MatSetType(A, MATSEQDENSE));
  PetscCall(PetscObjectChangeTypeName((PetscObject)A, "seqdenseforeign"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Foreign(PETSC_UNUSED Mat like, PETSC_UNUSED MatDuplicateOption option, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreate(PETSC_COMM_SELF, A));
  PetscCall(MatSetSizes(*A, 5, 5, 5, 5));
  PetscCall(MatSetType(*A, "seqdenseforeign"));
  PetscCall(MatSetUp(*A));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetOperation(*A, MATOP_DUPLICATE, (SSRMatOperation *)Foreign));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestForeignType(void)
{
  SSRProduct     product;
  SSRProductType used;
  PetscReal      trace;
  PetscBool      kept;
  Mat            A, X[SSR_PRODUCT_MATS];

  PetscFunctionBeginUser;
  PetscCall(MatRegister("seqdenseforeign", CreateForeign));
  PetscCall(Foreign(NULL, MAT_DO_NOT_COPY_VALUES, &A));
  PetscCall(MatShift(A, 3));
  PetscCall(SSRProductCreate(A, SSR_PRODUCT_AUTO, &product, X));
  PetscCall(SSRProductGetType(product, &used, NULL));
  PetscCall(SSRDenseCopy(A, X[0]));
  PetscCall(Multiply(X[0], X[0], X[1]));
  PetscCall(MatGetTrace(X[1], &trace));
  PetscCall(PetscObjectTypeCompare((PetscObject)X[1], "seqdenseforeign", &kept));
  Expect(kept && used == SSR_PRODUCT_MATMATMULT && trace == 45, "The %s product gives a trace of %g", SSRProductTypes[used], trace);
  PetscCall(SSRProductDestroy(&product));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRefusals(void)
{
  const PetscReal values[] = {1, 2, 3};
  SSRProduct      product;
  Mat             huge, oblong, A, B, X[SSR_PRODUCT_MATS];

  PetscFunctionBeginUser;
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 50000000, 50000000, NULL, &huge));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 3, 4, NULL, &oblong));
  ExpectRefusal(SSRDenseCreate(huge, &A), "Not enough memory");
  ExpectRefusal(SSRDenseCreate(oblong, &A), "square");
  for (SSRProductType type = SSR_PRODUCT_AUTO; type <= last_type; type++)
    ExpectRefusal(SSRProductCreate(huge, type, &product, X), "Not enough memory: the ns reflector, unlike -ssr_reflector_type krylov");
  PetscCall(Known(ROWS_EVEN, 3, values, 0, &A));
  PetscCall(Known(ROWS_EVEN, 2, values, 0, &B));
  if (!PetscDefined(HAVE_SCALAPACK)) ExpectRefusal(SSRProductCreate(A, SSR_PRODUCT_SCALAPACK, &product, X), "ScaLAPACK");
  PetscCall(SSRProductCreate(A, SSR_PRODUCT_AUTO, &product, X));
  ExpectRefusal(SSRDenseCopy(B, X[0]), "differ in size");
  ExpectRefusal(Multiply(X[0], X[1], X[1]), "overwrite");
  PetscCall(SSRProductDestroy(&product));
  PetscCall(MatDestroy(&huge));
  PetscCall(MatDestroy(&oblong));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestProducts());
  for (Rows rows = ROWS_EVEN; rows <= ROWS_ODD_ONLY; rows++) {
    PetscCall(TestBalance(rows));
    PetscCall(TestCopies(rows));
    PetscCall(TestEigen(rows, 41));
  }
  PetscCall(TestEigen(ROWS_EVEN, 1));
  PetscCall(TestEigen(ROWS_ODD_ONLY, 523));
  PetscCall(TestSubcommunicators());
  PetscCall(TestForeignType());
  PetscCall(TestRefusals());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
