/* Holds every method of SSRFactor against LAPACK's eigenvalues, closed forms and known solutions.
   Ranks: 1 2 3 7 */
#include "../../src/kernels/tiles.h"
#include "../support/factors.h"

static const char *const pivoting[] = {"dense", "frontal", "split",
#if defined(PETSC_HAVE_MUMPS)
                                       "mumps"
#endif
};

/* A random graph without a diagonal. */
static PetscReal Scattered(PetscInt d, PetscInt i, PetscInt j)
{
  return i != j && (PetscAbsInt(i - j) == 1 || PetscAbsReal(TestEntryNoise(d + 1, i, j)) * (PetscReal)d < 3) ? TestEntryNoise(d, i, j) : 0;
}

/* The five-point Laplacian on a square, with Dirichlet conditions. */
static PetscReal Grid(PetscInt d, PetscInt i, PetscInt j)
{
  const PetscInt n = (PetscInt)PetscSqrtReal((PetscReal)d + 0.5), distance = PetscAbsInt(i / n - j / n) + PetscAbsInt(i % n - j % n);

  return distance > 1 ? 0 : (distance ? -1 : 4);
}

static PetscReal Mass(PETSC_UNUSED PetscInt d, PetscInt i, PetscInt j)
{
  return i == j ? 2 + SSRNoise(5, i) : (PetscAbsInt(i - j) == 3 ? 0.3 : 0);
}

/* One object of each method goes through all cases, so that it also meets changes of size, layout, type and pattern. */
static PetscErrorCode TestInertiaAndSolves(void)
{
  const struct {
    TestEntry a, m;
    MatType   a_type, m_type;
    PetscInt  d;
    PetscBool uneven;
    PetscReal shift, scale;
  } cases[] = {
      {TestEntryNoise, NULL, MATDENSE, NULL, 1, PETSC_FALSE, 2, 1},
      {TestEntryBipartite, NULL, MATAIJ, NULL, 2, PETSC_FALSE, 0, 1},
      {TestEntryNoise, NULL, MATDENSE, NULL, 41, PETSC_FALSE, 0.3, 1e-6},
      {TestEntryNoise, Mass, MATDENSE, MATAIJ, 41, PETSC_TRUE, -0.7, 1e6},
      {TestEntryNoise, Mass, MATDENSE, MATDENSE, 230, PETSC_FALSE, 1.1, 1},
      {TestEntryNoise, NULL, MATDENSE, NULL, 701, PETSC_TRUE, 0.5, 1},
      {TestEntryBipartite, NULL, MATDENSE, NULL, 700, PETSC_FALSE, 0, 1},
      {TestEntryBipartite, NULL, MATAIJ, NULL, 700, PETSC_FALSE, 0, 1e6},
      {Grid, NULL, MATAIJ, NULL, 196, PETSC_FALSE, 1.3, 1e-6},
      {Scattered, NULL, MATAIJ, NULL, 196, PETSC_FALSE, 0, 1},
      {Grid, Mass, MATAIJ, MATAIJ, 196, PETSC_FALSE, 1.3, 1},
      {Grid, Mass, MATSBAIJ, MATBAIJ, 196, PETSC_TRUE, 0.4, 1e6},
      {Scattered, Mass, MATBAIJ, MATSBAIJ, 196, PETSC_TRUE, 0.1, 1},
      {Grid, Mass, MATAIJ, MATDENSE, 100, PETSC_FALSE, 2.1, 1},
      {TestEntryDiagonal, NULL, MATAIJ, NULL, 100, PETSC_TRUE, 17.5, 1},
      {TestEntryNoise, NULL, MATAIJ, NULL, 100, PETSC_FALSE, 0, 1},
  };
  SSRFactor factors[PETSC_STATIC_ARRAY_LENGTH(pivoting)];

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(pivoting); k++) PetscCall(TestFactorCreate(pivoting[k], &factors[k]));
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    Mat      A, M = NULL;
    PetscInt negative;

    PetscCall(TestCountNegative(cases[c].a, cases[c].m, cases[c].d, cases[c].shift, &negative));
    PetscCall(TestMatFromEntries(cases[c].a, cases[c].d, cases[c].scale, cases[c].a_type, cases[c].uneven, &A));
    if (cases[c].m) PetscCall(TestMatFromEntries(cases[c].m, cases[c].d, 1, cases[c].m_type, cases[c].uneven, &M));
    SSRTilesDisabled = (PetscBool)(c % 3 == 1);
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(pivoting); k++) PetscCall(TestFactorCheck(factors[k], A, M, cases[c].scale * cases[c].shift, negative));
    PetscCall(MatDestroy(&A));
    PetscCall(MatDestroy(&M));
  }
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(pivoting); k++) PetscCall(SSRFactorDestroy(&factors[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* New shifts, values and even a new matrix keep the analysis; one more entry, known to a single rank, does not. */
static PetscErrorCode TestMeshes(const char method[])
{
  const PetscInt sides[] = {300, 24, 8};
  SSRFactor      factor;
  Mat            A, twice;

  PetscFunctionBeginUser;
  PetscCall(TestFactorCreate(method, &factor));
  for (PetscInt dimension = 1; dimension <= 3; dimension++) {
    const PetscInt n = sides[dimension - 1], negative = TestMeshCount(dimension, n, 0.77);

    PetscCall(TestMatMesh(dimension, n, &A));
    PetscCall(TestFactorCheck(factor, A, NULL, 0.13, TestMeshCount(dimension, n, 0.13)));
    PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &twice));
    PetscCall(MatScale(twice, 2));
    PetscCall(TestFactorCheck(factor, twice, NULL, 2 * 0.77, negative));
    PetscCall(TestFactorExpectView(factor, "analyses 1"));
    PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    PetscCall(MatSetValue(A, 0, 5, 1e-5, INSERT_VALUES));
    PetscCall(MatSetValue(A, 5, 0, 1e-5, INSERT_VALUES));
    PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
    PetscCall(TestFactorCheck(factor, A, NULL, 0.77, negative));
    PetscCall(TestFactorExpectView(factor, "analyses 2"));
    PetscCall(MatDestroy(&twice));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(SSRFactorDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestInertiaAndSolves());
  SSRTilesDisabled = PETSC_TRUE;
  PetscCall(TestMeshes("frontal"));
  SSRTilesDisabled = PETSC_FALSE;
  PetscCall(TestMeshes("frontal"));
  PetscCall(TestMeshes("split"));
  PetscCall(TestMeshes("petsc"));
#if defined(PETSC_HAVE_MUMPS)
  PetscCall(TestMeshes("mumps"));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
