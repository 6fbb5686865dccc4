/* Holds the determinant of every method of SSRFactor against LAPACK's eigenvalues.
   Ranks: 1 3 */
#include "../support/factors.h"

/* Tridiagonal and indefinite, with pivots that need no exchange. */
static PetscReal Chain(PetscInt d, PetscInt i, PetscInt j)
{
  return i == j ? (i % 3 ? 3 : -3) + SSRNoise(1, i) : (PetscAbsInt(i - j) == 1 ? TestEntryNoise(d, i, j) : 0);
}

/* det(c A) = c^d det A, which is far outside the range of a double. */
static PetscErrorCode Check(const char method[], TestEntry entry, PetscInt d, PetscReal shift, PetscReal c)
{
  PetscReal *values, expected = (PetscReal)d * log(c), found;
  SSRFactor  factor;
  Mat        A;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(d, &values));
  PetscCall(TestMatFromEntries(entry, d, 1, MATAIJ, PETSC_TRUE, &A));
  PetscCall(TestMatEigenvalues(A, values));
  for (PetscInt i = 0; i < d; i++) expected += log(fabs(values[i] - shift));
  PetscCall(MatScale(A, c));
  PetscCall(TestFactorCreate(method, &factor));
  PetscCall(SSRFactorCompute(factor, A, NULL, c * shift, NULL));
  PetscCall(SSRFactorGetLogDeterminant(factor, &found));
  if (isinf(expected)) Expect(isnan(found), "%s gives %g for a singular matrix", method, found);
  else Expect(fabs(found - expected) < 1e-8, "%s gives %.12g, not %.12g", method, found, expected);
  PetscCall(SSRFactorDestroy(&factor));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  const char *const pivoting[] = {"dense", "frontal", "split", PetscDefined(HAVE_MUMPS) ? "mumps" : "auto"};

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(pivoting); k++) {
    PetscCall(Check(pivoting[k], Chain, 150, 0.2, 1e9));
    PetscCall(Check(pivoting[k], TestEntryBipartite, 200, 0, 1e-9));
    PetscCall(Check(pivoting[k], TestEntryNoise, 200, 0.3, 1));
    PetscCall(Check(pivoting[k], TestEntryDiagonal, 60, 17, 1));
  }
  PetscCall(Check("petsc", Chain, 150, 0.2, 1e9));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
