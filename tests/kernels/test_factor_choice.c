/* The forecast of SSRFactor, and its choice of a method.
   Ranks: 1 2 3 */
#include "../support/factors.h"

/* The oracle is the count of flops that the factorization itself logs. */
static PetscErrorCode TestForecast(PetscInt dimension, PetscInt n)
{
  SSRFactor      factor;
  Mat            A;
  PetscBool      possible;
  PetscLogDouble forecast, bytes, before, flops;

  PetscFunctionBeginUser;
  PetscCall(TestFactorCreate("auto", &factor));
  if (dimension) PetscCall(TestMatMesh(dimension, n, &A));
  else PetscCall(TestMatFromEntries(TestEntryNoise, n, 1, MATDENSE, PETSC_FALSE, &A));
  PetscCall(SSRFactorForecast(factor, A, &possible, &forecast, &bytes));
  PetscCall(PetscGetFlops(&before));
  PetscCall(SSRFactorCompute(factor, A, NULL, 0.01, NULL));
  PetscCall(PetscGetFlops(&flops));
  flops -= before;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &flops, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  Expect(possible && forecast > flops / 2 && forecast < 2 * flops, "Forecast %g flops, but counted %g", forecast, flops);
  PetscCall(MatDestroy(&A));
  PetscCall(SSRFactorDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pairs [0 1; 1 0] whose rows are neighbours or half the matrix apart. Weak links to the next pair leave the eigenvalues near -1 and 1. */
static PetscErrorCode BuildPairs(PetscInt d, PetscBool apart, Mat *A)
{
  PetscInt first, last;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, d, d, 3, NULL, 3, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &last));
  for (PetscInt i = first; i < last; i++) {
    PetscCall(MatSetValue(*A, i, apart ? (i + d / 2) % d : i ^ 1, 1, INSERT_VALUES));
    if (i >= 2) PetscCall(MatSetValue(*A, i, i - 2, 0.01, INSERT_VALUES));
    if (i + 2 < d) PetscCall(MatSetValue(*A, i, i + 2, 0.01, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `several` is the method expected on more than one rank, or NULL for none. */
static PetscErrorCode ExpectChoice(SSRFactor factor, PetscInt d, PetscBool apart, const char several[])
{
  Mat         A;
  PetscBool   possible;
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  const char *method = ranks == 1 ? "frontal" : several;

  PetscCall(BuildPairs(d, apart, &A));
  PetscCall(SSRFactorForecast(factor, A, &possible, NULL, NULL));
  Expect(possible == (method != NULL), "Size %" PetscInt_FMT ": the forecast is wrong about what can be factored", d);
  if (method) {
    PetscCall(TestFactorCheck(factor, A, NULL, 0.3, d / 2));
    PetscCall(TestFactorExpectView(factor, method));
  } else ExpectRefusal(SSRFactorCompute(factor, A, NULL, 0.3, NULL), "MUMPS");
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only a small matrix may be gathered, and only one with few shared rows may be split. */
static PetscErrorCode TestChoice(void)
{
  const PetscInt large = (1 << 17) + 2;
  SSRFactor      factor;
  PetscMPIInt    ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(TestFactorCreate("auto", &factor));
  PetscCall(ExpectChoice(factor, 1000, PETSC_FALSE, "split"));
  PetscCall(ExpectChoice(factor, 1000, PETSC_TRUE, "frontal"));
  PetscCall(ExpectChoice(factor, large, PETSC_FALSE, "split"));
  /* MUMPS sends a message for each link of this chain, which takes very long on more ranks than cores. */
  if (ranks <= 2) PetscCall(ExpectChoice(factor, large, PETSC_TRUE, PetscDefined(HAVE_MUMPS) ? "mumps" : NULL));
  PetscCall(SSRFactorDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On two ranks, each of these 65537 pairs is cut. */
static PetscErrorCode TestTooWideToSplit(void)
{
  SSRFactor   factor;
  Mat         A;
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (ranks != 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TestFactorCreate("split", &factor));
  PetscCall(BuildPairs((1 << 17) + 2, PETSC_TRUE, &A));
  for (int again = 0; again < 2; again++) ExpectRefusal(SSRFactorCompute(factor, A, NULL, 0.3, NULL), "share too many rows");
  PetscCall(MatDestroy(&A));
  PetscCall(SSRFactorDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestForecast(0, 300));
  PetscCall(TestForecast(2, 80));
  PetscCall(TestForecast(3, 31)); /* too large to be copied to every rank */
  PetscCall(TestChoice());
  PetscCall(TestTooWideToSplit());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
