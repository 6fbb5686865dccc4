/* SSRFactor takes every kind of matrix that has entries. The inertia is known in closed form.
   Ranks: 1 3 */
#include "../support/factors.h"

enum {
  SIDE = 9,
  ROWS = SIDE * SIDE
};

/* [L I; I L] has the eigenvalues of L, each moved down and up by 1. Its blocks are a triangle, a transpose, a dense matrix and another nest. */
static PetscErrorCode TestNest(SSRFactor factor)
{
  const PetscReal shift = 1.3;
  Mat             mesh, blocks[4], nest;
  PetscBool       possible;

  PetscFunctionBeginUser;
  PetscCall(TestMatMesh(2, SIDE, &mesh));
  PetscCall(MatSetOption(mesh, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatConvert(mesh, MATSBAIJ, MAT_INITIAL_MATRIX, &blocks[0]));
  PetscCall(MatConvert(mesh, MATDENSE, MAT_INITIAL_MATRIX, &blocks[1]));
  PetscCall(MatZeroEntries(blocks[1]));
  PetscCall(MatShift(blocks[1], 1));
  PetscCall(MatCreateTranspose(blocks[1], &blocks[2]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 1, NULL, 1, NULL, &mesh, &blocks[3]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, blocks, &nest));
  PetscCall(TestFactorCheck(factor, nest, NULL, shift, TestMeshCount(2, SIDE, shift - 1) + TestMeshCount(2, SIDE, shift + 1)));
  PetscCall(MatDestroy(&nest));
  PetscCall(MatDestroy(&blocks[2]));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, ROWS, ROWS, NULL, &blocks[2]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, blocks, &nest));
  PetscCall(SSRFactorForecast(factor, nest, &possible, NULL, NULL));
  Expect(!possible, "A nest with a shell in it cannot be factored");
  for (int k = 0; k < 4; k++) PetscCall(MatDestroy(&blocks[k]));
  PetscCall(MatDestroy(&nest));
  PetscCall(MatDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mass matrix is 2 I. */
static PetscErrorCode TestType(SSRFactor factor, MatType type)
{
  const char *name;
  Mat         mesh, A, M;

  PetscFunctionBeginUser;
  PetscCall(TestMatMesh(2, SIDE, &mesh));
  PetscCall(MatSetOption(mesh, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatConvert(mesh, type, MAT_INITIAL_MATRIX, &A));
  PetscCall(MatCreateConstantDiagonal(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, ROWS, ROWS, 2, &M));
  PetscCall(TestFactorCheck(factor, A, M, 0.7, TestMeshCount(2, SIDE, 1.4)));
  PetscCall(SSRFactorGetType(factor, &name));
  Expect(name && (!strcmp(name, "frontal") || !strcmp(name, "split")), "A matrix of type %s was not factored as a sparse one", type);
  PetscCall(MatDestroy(&mesh));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  const MatType types[] = {MATBAIJ, MATSBAIJ, MATSELL, MATIS};
  SSRFactor     factor;
  const char   *name;

  PetscFunctionBeginUser;
  PetscCall(TestFactorCreate("auto", &factor));
  PetscCall(SSRFactorGetType(factor, &name));
  Expect(!name, "There is a type before any factorization");
  PetscCall(TestNest(factor));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(types); t++) PetscCall(TestType(factor, types[t]));
  PetscCall(SSRFactorDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
