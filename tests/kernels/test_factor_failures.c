/* SSRFactor meets singular matrices, bad input and a lack of room, and is sound afterwards.
   Ranks: 1 3 */
#include "../support/factors.h"

static PetscErrorCode ExpectBreakdown(SSRFactor factor, Mat A, PetscReal shift)
{
  SSRInertia inertia;

  PetscFunctionBeginUser;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_ON));
  PetscCall(SSRFactorCompute(factor, A, NULL, shift, &inertia));
  PetscCall(PetscFPTrapPop());
  Expect(isinf(inertia.defect), "The defect of a breakdown is %g", (double)inertia.defect);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The object must be sound again after each breakdown. */
static PetscErrorCode TestBreakdowns(const char method[], MatType type, PetscInt d)
{
  const PetscReal poisons[] = {NAN, INFINITY};
  SSRFactor       factor;
  Mat             A;

  PetscFunctionBeginUser;
  PetscCall(TestFactorCreate(method, &factor));
  PetscCall(TestMatFromEntries(TestEntryDiagonal, d, 1, type, PETSC_FALSE, &A));
  PetscCall(ExpectBreakdown(factor, A, 7));
  PetscCall(ExpectBreakdown(factor, A, NAN));
  PetscCall(TestFactorCheck(factor, A, NULL, 7.5, 8));
  PetscCall(MatZeroEntries(A));
  PetscCall(ExpectBreakdown(factor, A, 0));
  PetscCall(MatDestroy(&A));
  PetscCall(TestMatFromEntries(TestEntryBipartite, d, 1, type, PETSC_TRUE, &A));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(poisons); k++) {
    PetscCall(MatSetValue(A, d / 2 - 1, d - 1, poisons[k], INSERT_VALUES));
    PetscCall(MatSetValue(A, d - 1, d / 2 - 1, poisons[k], INSERT_VALUES));
    PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
    PetscCall(ExpectBreakdown(factor, A, 0));
  }
  PetscCall(MatDestroy(&A));
  PetscCall(TestMatFromEntries(TestEntryBipartite, d, 1, type, PETSC_TRUE, &A));
  PetscCall(TestFactorCheck(factor, A, NULL, 0.3, d / 2));
  PetscCall(MatDestroy(&A));
  PetscCall(SSRFactorDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRefusals(void)
{
  SSRFactor      factor;
  Mat            A, other;
  Vec            x;
  PetscBool      possible;
  PetscLogDouble flops, bytes;

  PetscFunctionBeginUser;
  PetscCall(TestFactorCreate("dense", &factor));
  PetscCall(TestMatMesh(1, 10, &A));
  PetscCall(MatCreateVecs(A, &x, NULL));
  ExpectRefusal(SSRFactorSolve(factor, x, x), "no factorization");
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 10, 10, NULL, &other));
  PetscCall(SSRFactorForecast(factor, other, &possible, &flops, &bytes));
  Expect(!possible, "A shell cannot be factored");
  ExpectRefusal(SSRFactorCompute(factor, other, NULL, 0, NULL), "no entries");
  PetscCall(MatDestroy(&other));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 2000000, 2000000, 0, NULL, 0, NULL, &other));
  ExpectRefusal(SSRFactorCompute(factor, A, other, 0, NULL), "mass matrix");
  ExpectRefusal(SSRFactorCompute(factor, other, NULL, 0, NULL), "Not enough memory");
  PetscCall(TestFactorCheck(factor, A, NULL, 1, TestMeshCount(1, 10, 1)));
  PetscCall(MatDestroy(&other));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&x));
  PetscCall(SSRFactorDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_HAVE_MUMPS)
/* With a diagonal this small nearly every pivot is delayed, and MUMPS is given no room for that. */
static PetscErrorCode TestMumpsWorkspace(void)
{
  SSRFactor factor;
  Mat       A;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsSetValue(NULL, "-test_ssr_factor_mat_mumps_icntl_14", "0"));
  PetscCall(TestFactorCreate("mumps", &factor));
  PetscCall(TestMatMesh(3, 14, &A));
  PetscCall(TestFactorCheck(factor, A, NULL, -1, 0));
  PetscCall(TestFactorCheck(factor, A, NULL, 6.001, TestMeshCount(3, 14, 6.001)));
  PetscCall(MatDestroy(&A));
  PetscCall(SSRFactorDestroy(&factor));
  PetscCall(PetscOptionsClearValue(NULL, "-test_ssr_factor_mat_mumps_icntl_14"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With these two options MUMPS would leave the root front out of its count. */
static PetscErrorCode TestMumpsRoot(void)
{
  SSRFactor   factor;
  Mat         A;
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(PetscOptionsInsertString(NULL, "-test_ssr_factor_mat_mumps_icntl_13 0 -test_ssr_factor_mat_mumps_icntl_24 0"));
  PetscCall(TestFactorCreate("mumps", &factor));
  PetscCall(TestMatMesh(2, 10, &A));
  if (ranks > 1) ExpectRefusal(SSRFactorCompute(factor, A, NULL, 1, NULL), "icntl_13");
  else PetscCall(TestFactorCheck(factor, A, NULL, 1, TestMeshCount(2, 10, 1)));
  PetscCall(MatDestroy(&A));
  PetscCall(SSRFactorDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
static PetscErrorCode TestWithoutMumps(void)
{
  SSRFactor factor;

  PetscFunctionBeginUser;
  PetscCall(TestFactorCreate("auto", &factor));
  PetscCall(PetscOptionsSetValue(NULL, "-test_ssr_factor_type", "mumps"));
  ExpectRefusal(SSRFactorSetFromOptions(factor, "test_"), "MUMPS");
  PetscCall(SSRFactorDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestBreakdowns("dense", MATDENSE, 20));
  PetscCall(TestBreakdowns("dense", MATDENSE, 650));
  PetscCall(TestBreakdowns("frontal", MATAIJ, 100));
  PetscCall(TestBreakdowns("split", MATAIJ, 100));
  PetscCall(TestBreakdowns("petsc", MATAIJ, 100));
  PetscCall(TestRefusals());
#if defined(PETSC_HAVE_MUMPS)
  PetscCall(TestBreakdowns("mumps", MATAIJ, 100));
  PetscCall(TestMumpsWorkspace());
  PetscCall(TestMumpsRoot());
#else
  PetscCall(TestWithoutMumps());
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
