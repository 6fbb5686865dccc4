/* What the busiest rank does for one sparse factorization and one solve, as a line of JSON.
     -n N, -dim D   the Laplacian on N^D cells, in the boxes of a DMDA
     -shuffle       deals the boxes to the ranks in a seeded order */
#include <petscdmda.h>
#include <slepcsys.h>
#include <ssr/private/factor.h>

static PetscErrorCode Laplacian(MPI_Comm comm, PetscInt dimension, PetscInt n, Mat *A)
{
  DMDALocalInfo box;
  DM            grid;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate(comm, &grid));
  PetscCall(DMSetDimension(grid, dimension));
  PetscCall(DMDASetSizes(grid, n, n, dimension == 3 ? n : 1));
  PetscCall(DMDASetDof(grid, 1));
  PetscCall(DMDASetStencilType(grid, DMDA_STENCIL_STAR));
  PetscCall(DMDASetStencilWidth(grid, 1));
  PetscCall(DMSetUp(grid));
  PetscCall(DMCreateMatrix(grid, A));
  PetscCall(DMDAGetLocalInfo(grid, &box));
  for (PetscInt cell = 0; cell < box.xm * box.ym * box.zm; cell++) {
    const MatStencil row = {.i = box.xs + cell % box.xm, .j = box.ys + cell / box.xm % box.ym, .k = box.zs + cell / box.xm / box.ym};

    for (PetscInt side = -1; side < 2 * dimension; side++) {
      const PetscScalar value  = side < 0 ? 2 * (PetscReal)dimension : -1;
      MatStencil        column = row;
      PetscInt *const   along  = side < 2 ? &column.i : side < 4 ? &column.j : &column.k;

      if (side >= 0) *along += side % 2 ? 1 : -1;
      if (*along >= 0 && *along < n) PetscCall(MatSetValuesStencil(*A, 1, &row, 1, &column, &value, INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(DMDestroy(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of A, numbered as the ranks of the world own them. */
static PetscErrorCode Renumber(Mat A, Mat *B)
{
  PetscInt    first, last, size, *numbers, *columns, offset;
  PetscMPIInt owner, ranks;
  PetscLayout layout;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &first, &last));
  PetscCall(MatGetSize(A, &size, NULL));
  PetscCall(MatGetLayouts(A, &layout, NULL));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, last - first, last - first, size, size, 7, NULL, 6, NULL, B));
  PetscCall(MatGetOwnershipRange(*B, &offset, NULL));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(PetscMalloc2(ranks, &numbers, 7, &columns));
  PetscCallMPI(MPI_Allgather(&offset, 1, MPIU_INT, numbers, 1, MPIU_INT, PetscObjectComm((PetscObject)A)));
  for (PetscInt i = first, row = offset; i < last; i++, row++) {
    const PetscInt    *old;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(A, i, &count, &old, &values));
    for (PetscInt k = 0; k < count; k++) {
      PetscCall(PetscLayoutFindOwnerIndex(layout, old[k], &owner, &columns[k]));
      columns[k] += numbers[owner];
    }
    PetscCall(MatSetValues(*B, 1, &row, count, columns, values, INSERT_VALUES));
    PetscCall(MatRestoreRow(A, i, &count, &old, &values));
  }
  PetscCall(MatAssemblyBegin(*B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*B, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscFree2(numbers, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solve takes four flops for each entry of the factors, and so counts them. */
static PetscErrorCode Measure(Mat A)
{
  PetscLogDouble marks[3], mine[2], most[2], sums[2];
  PetscMPIInt    ranks;
  SSRFactor      factor;
  SSRInertia     inertia;
  const char    *type;
  Vec            x;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(MatCreateVecs(A, &x, NULL));
  PetscCall(SSRFactorCreate(PETSC_COMM_WORLD, &factor));
  PetscCall(SSRFactorSetFromOptions(factor, NULL));
  PetscCall(PetscGetFlops(&marks[0]));
  PetscCall(SSRFactorCompute(factor, A, NULL, 1e-3, &inertia));
  PetscCall(PetscGetFlops(&marks[1]));
  PetscCall(SSRFactorSolve(factor, x, x));
  PetscCall(PetscGetFlops(&marks[2]));
  PetscCall(SSRFactorGetType(factor, &type));
  mine[0] = marks[1] - marks[0];
  mine[1] = (marks[2] - marks[1]) / 4;
  PetscCallMPI(MPI_Allreduce(mine, most, 2, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  PetscCallMPI(MPI_Allreduce(mine, sums, 2, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(
      PetscPrintf(PETSC_COMM_WORLD,
                  "{\"ranks\": %d, \"type\": \"%s\", \"flops\": %.4e, \"all_flops\": %.4e, \"words\": %.4e, \"all_words\": %.4e, \"negative\": %" PetscInt_FMT
                  ", \"defect\": %.1e}\n",
                  ranks, type, most[0], sums[0], most[1], sums[1], inertia.negative, (double)inertia.defect));
  PetscCall(SSRFactorDestroy(&factor));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt    n = 512, dimension = 2;
  PetscBool   shuffle = PETSC_FALSE;
  PetscMPIInt rank;
  MPI_Comm    dealt;
  Mat         boxes, A;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-dim", &dimension, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-shuffle", &shuffle, NULL));
  PetscCheck(n >= 2 && (dimension == 2 || dimension == 3), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-n must be at least 2, and -dim 2 or 3");
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, 0, shuffle ? (int)(1e9 * SSRNoise(1, rank)) : rank, &dealt));
  PetscCall(Laplacian(dealt, dimension, n, &boxes));
  PetscCall(Renumber(boxes, &A));
  PetscCall(MatDestroy(&boxes));
  PetscCallMPI(MPI_Comm_free(&dealt));
  PetscCall(Measure(A));
  PetscCall(MatDestroy(&A));
  PetscCall(SlepcFinalize());
  return 0;
}
