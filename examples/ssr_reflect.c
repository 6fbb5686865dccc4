static const char help[] = "Reflects a vector in the eigenspace of the k lowest eigenvalues of a symmetric matrix: y = R v = v - 2 P_k v, where k is -ssr_k.\n"
                           "  ssr_reflect -f matrix.mtx -ssr_k 3 -vector v.txt -o y.txt\n\n";

#include "common/help.h"
#include <ssr.h>

/* PETSc has the largest entry of each row only for the local part of a dense matrix. */
static PetscErrorCode RowSizes(Mat A, Vec sizes)
{
  PetscBool dense;
  Vec       local;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPIDENSE, &dense));
  if (!dense) PetscFunctionReturn(MatGetRowMaxAbs(A, sizes, NULL));
  PetscCall(MatDenseGetLocalMatrix(A, &A));
  PetscCall(MatCreateVecs(A, NULL, &local));
  PetscCall(VecGetLocalVector(sizes, local));
  PetscCall(MatGetRowMaxAbs(A, local, NULL));
  PetscCall(VecRestoreLocalVector(sizes, local));
  PetscCall(VecDestroy(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales the rows and columns of both matrices alike, so that no entry of either exceeds 1 and a penalty outweighs nothing. */
static PetscErrorCode Equilibrate(Mat pair[2])
{
  Vec sizes[2];

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(pair[0], &sizes[0], &sizes[1]));
  for (int i = 0; i < 2; i++) PetscCall(RowSizes(pair[i], sizes[i]));
  PetscCall(VecPointwiseMaxAbs(sizes[0], sizes[0], sizes[1]));
  PetscCall(VecSqrtAbs(sizes[0]));
  PetscCall(VecReciprocal(sizes[0]));
  for (int i = 0; i < 2; i++) PetscCall(MatDiagonalScale(pair[i], sizes[0], sizes[0]));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&sizes[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMatrix(Mat A, const char path[])
{
  MPI_Comm        comm      = PetscObjectComm((PetscObject)A);
  const PetscReal tolerance = 1e-10;
  PetscReal       norm, defect;
  MatInfo         info;
  Mat             pair[2];

  PetscFunctionBeginUser;
  PetscCall(MatNorm(A, NORM_FROBENIUS, &norm));
  PetscCheck(!PetscIsInfOrNanReal(norm), comm, PETSC_ERR_USER_INPUT, "%s: the matrix has entries that are not finite, or too large to square", path);
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  PetscCall(SSRCheckMemory(comm, 2 * info.nz_used * sizeof(PetscScalar), "the test of symmetry"));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &pair[0]));
  PetscCall(MatTranspose(A, MAT_INITIAL_MATRIX, &pair[1]));
  PetscCall(Equilibrate(pair));
  PetscCall(MatNorm(pair[0], NORM_FROBENIUS, &norm));
  PetscCall(MatAXPY(pair[1], -1, pair[0], DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(pair[1], NORM_FROBENIUS, &defect));
  for (int i = 0; i < 2; i++) PetscCall(MatDestroy(&pair[i]));
  PetscCheck(defect <= tolerance * norm, comm, PETSC_ERR_USER_INPUT,
             "%s: the matrix is not symmetric: |A - A'| / |A| = %.2e in the Frobenius norm, with the rows scaled alike, above %.0e", path, defect / norm,
             tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintSummary(SSRReflector reflector, Vec v, Vec y, int *status)
{
  MPI_Comm         comm = PetscObjectComm((PetscObject)v);
  SSRReflectorType type;
  PetscInt         k, size, depth, asked;
  PetscReal        lambda_k, lambda_k1, error, shift, margin, square, overlap, bound, tolerance;
  PetscBool        reused;

  PetscFunctionBeginUser;
  PetscCall(SSRReflectorGetType(reflector, &type));
  PetscCall(SSRReflectorGetIndex(reflector, &k));
  PetscCall(SSRReflectorGetGap(reflector, &lambda_k, &lambda_k1, &error));
  PetscCall(SSRReflectorGetShift(reflector, &shift, &margin, &reused));
  PetscCall(SSRReflectorGetAccuracy(reflector, NULL, &depth, &bound));
  PetscCall(SSRReflectorNSGetDepth(reflector, &asked));
  PetscCall(SSRReflectorGetTolerance(reflector, &tolerance));
  PetscCall(VecGetSize(v, &size));
  PetscCall(VecDot(v, v, &square));
  PetscCall(VecDot(v, y, &overlap));
  PetscCall(PetscPrintf(comm, "reflector   %s, k = %" PetscInt_FMT " of %" PetscInt_FMT "\n", type, k, size));
  PetscCall(PetscPrintf(comm, "lambda_k    %.12g\n", lambda_k));
  PetscCall(PetscPrintf(comm, "lambda_k1   %.12g\n", lambda_k1));
  PetscCall(PetscPrintf(comm, "error       %.2e\n", error));
  PetscCall(PetscPrintf(comm, "shift       %.12g\n", shift));
  PetscCall(PetscPrintf(comm, "margin      %.6g\n", margin));
  if (depth >= 0) PetscCall(PetscPrintf(comm, "depth       %" PetscInt_FMT "\n", depth));
  if (!isnan(bound)) PetscCall(PetscPrintf(comm, "bound       %.2e\n", bound));
  /* The library warns of a bound above the tolerance. One that leaves hardly any digit is a failure, unless the user has fixed the depth. */
  if (bound > PetscMax(tolerance, 1e-3) && (depth < 0 || asked < 0)) *status = STATUS_NOT_CONVERGED;
  PetscCall(PetscPrintf(comm, "v'v         %.12g\n", square));
  PetscCall(PetscPrintf(comm, "v'Rv        %.12g\n", overlap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(int *status)
{
  MPI_Comm     comm = PETSC_COMM_WORLD;
  char         matrix[PETSC_MAX_PATH_LEN], vector[PETSC_MAX_PATH_LEN], output[PETSC_MAX_PATH_LEN];
  PetscBool    only_help;
  SSRReflector reflector;
  Mat          A;
  Vec          v, y;

  PetscFunctionBeginUser;
  PetscCall(ProgramOptionsFile(comm, "-f", "The matrix: Matrix Market, NumPy or PETSc binary", matrix));
  PetscCall(ProgramOptionsFile(comm, "-vector", "The vector v; all ones without it", vector));
  PetscCall(ProgramOptionsFile(comm, "-o", "The result R v", output));
  PetscCall(SSRReflectorCreate(comm, &reflector));
  PetscCall(SSRReflectorSetFromOptions(reflector));
  PetscCall(PetscOptionsHasHelp(NULL, &only_help));
  PetscCheck(matrix[0] || only_help, comm, PETSC_ERR_USER_INPUT, "Name the matrix with -f FILE");
  (void)HelpEnd();
  *status = STATUS_CONVERGED;
  if (matrix[0]) {
    PetscCall(SSRMatRead(comm, matrix, &A));
    PetscCall(CheckMatrix(A, matrix));
    PetscCall(MatCreateVecs(A, &v, &y));
    PetscCall(vector[0] ? SSRVecRead(v, vector) : VecSet(v, 1));
    if (output[0]) PetscCall(SSRVecCheckOutputPath(y, output));

    PetscCall(SSRReflectorSetOperator(reflector, A));
    PetscCall(SSRReflectorSetUp(reflector));
    PetscCall(SSRReflectorApply(reflector, v, y));

    PetscCall(PrintSummary(reflector, v, y, status));
    if (output[0]) PetscCall(SSRVecWrite(y, output));
    PetscCall(VecDestroy(&v));
    PetscCall(VecDestroy(&y));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(SSRReflectorDestroy(&reflector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return ProgramMain(argc, argv, help, Run);
}
