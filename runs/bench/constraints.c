static const char help[] = "A domain wall of a field q with -fields components on the unit square, free or with -sphere, for the cost of a constraint.\n"
                           "E = sum of epsilon^2 |grad q|^2 / 2 + (|q|^2 - 1)^2 / 4 + (q_2^2 + 2 q_3^2) / 4, with Neumann walls.\n\n";

#include "../../examples/common/search.h"
#include <petscdmda.h>

enum {
  MOST_FIELDS = 3
};

typedef struct {
  Search   search;
  PetscInt fields;
  Mat      linear; /* the Hessian of the first and the last term, with room for a block at each cell */
  Vec      work;
} Wall;

static PetscReal Excess(const Wall *wall, const PetscScalar q[])
{
  PetscReal excess = -1;

  for (PetscInt c = 0; c < wall->fields; c++) excess += q[c] * q[c];
  return excess;
}

static PetscErrorCode Energy(PETSC_UNUSED SSR ssr, Vec x, PetscReal *energy, void *ctx)
{
  const Wall        *wall = ctx;
  const PetscScalar *q;
  PetscReal          bulk = 0;
  PetscInt           rows, size;

  PetscFunctionBeginUser;
  PetscCall(MatMult(wall->linear, x, wall->work));
  PetscCall(VecDot(x, wall->work, energy));
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(VecGetSize(x, &size));
  PetscCall(VecGetArrayRead(x, &q));
  for (PetscInt i = 0; i < rows; i += wall->fields) bulk += PetscSqr(Excess(wall, q + i));
  PetscCall(VecRestoreArrayRead(x, &q));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &bulk, 1, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD));
  *energy = (*energy / 2 + bulk / 4) * (PetscReal)wall->fields / (PetscReal)size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  const Wall        *wall = ctx;
  const PetscScalar *q;
  PetscScalar       *entries;
  PetscInt           rows;

  PetscFunctionBeginUser;
  PetscCall(MatMult(wall->linear, x, g));
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(VecGetArrayRead(x, &q));
  PetscCall(VecGetArray(g, &entries));
  for (PetscInt i = 0; i < rows; i++) entries[i] += Excess(wall, q + i - i % wall->fields) * q[i];
  PetscCall(VecRestoreArray(g, &entries));
  PetscCall(VecRestoreArrayRead(x, &q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  const Wall        *wall = ctx;
  const PetscInt     f    = wall->fields;
  const PetscScalar *entries;
  PetscInt           first, last;

  PetscFunctionBeginUser;
  PetscCall(MatCopy(wall->linear, H, SAME_NONZERO_PATTERN));
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArrayRead(x, &entries));
  for (PetscInt cell = first / f; cell < last / f; cell++) {
    const PetscScalar *q = entries + cell * f - first;
    PetscScalar        block[MOST_FIELDS * MOST_FIELDS];

    for (PetscInt e = 0; e < f * f; e++) block[e] = 2 * q[e / f] * q[e % f] + (e / f == e % f ? Excess(wall, q) : 0);
    PetscCall(MatSetValuesBlocked(H, 1, &cell, 1, &cell, block, ADD_VALUES));
  }
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The start is a slanted wall, off the centre, in which q turns through the second component and a little through the third. */
static PetscErrorCode SetUp(DM dm, PetscInt n, Wall *wall)
{
  const PetscReal epsilon = 0.12, spring = PetscSqr(epsilon * (PetscReal)n);
  PetscInt        corner[2], width[2], row = 0;
  PetscScalar    *q;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetCorners(dm, &corner[0], &corner[1], NULL, &width[0], &width[1], NULL));
  PetscCall(VecGetArrayWrite(wall->search.x, &q));
  for (PetscInt j = corner[1]; j < corner[1] + width[1]; j++)
    for (PetscInt i = corner[0]; i < corner[0] + width[0]; i++)
      for (PetscInt c = 0; c < wall->fields; c++) {
        const PetscReal  s = (((PetscReal)i + 0.1 * (PetscReal)j) / (PetscReal)n - 0.52) / (1.4 * epsilon), unit[] = {tanh(s), 0.96 / cosh(s), 0.28 / cosh(s)};
        const MatStencil here = {.i = i, .j = j, .c = c}, around[] = {{0, j, i - 1, c}, {0, j, i + 1, c}, {0, j - 1, i, c}, {0, j + 1, i, c}};
        PetscScalar      diagonal = 0.5 * (PetscReal)c;

        for (size_t a = 0; a < PETSC_STATIC_ARRAY_LENGTH(around); a++) {
          if (PetscMin(around[a].i, around[a].j) < 0 || PetscMax(around[a].i, around[a].j) >= n) continue;
          PetscCall(MatSetValuesStencil(wall->linear, 1, &here, 1, &around[a], (PetscScalar[]){-spring}, INSERT_VALUES));
          diagonal += spring;
        }
        PetscCall(MatSetValuesStencil(wall->linear, 1, &here, 1, &here, &diagonal, INSERT_VALUES));
        q[row++] = unit[c];
      }
  PetscCall(VecRestoreArrayWrite(wall->search.x, &q));
  PetscCall(MatAssemblyBegin(wall->linear, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(wall->linear, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(int *status)
{
  Wall      wall   = {.fields = 1};
  PetscInt  n      = 256;
  PetscBool sphere = PETSC_FALSE;
  DM        dm;
  Mat       H;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-fields", &wall.fields, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-sphere", &sphere, NULL));
  PetscCheck(wall.fields == 1 || wall.fields == MOST_FIELDS, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-fields must be 1 or 3");
  PetscCall(
      DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, n, n, PETSC_DECIDE, PETSC_DECIDE, wall.fields, 1, NULL, NULL, &dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateMatrix(dm, &wall.linear));
  PetscCall(DMCreateMatrix(dm, &H));
  PetscCall(DMCreateGlobalVector(dm, &wall.search.x));
  PetscCall(DMCreateGlobalVector(dm, &wall.work));
  PetscCall(SetUp(dm, n, &wall));
  PetscCall(SSRCreate(PETSC_COMM_WORLD, &wall.search.ssr));
  PetscCall(SSRSetEnergy(wall.search.ssr, Energy, &wall));
  PetscCall(SSRSetGradient(wall.search.ssr, NULL, Gradient, &wall));
  PetscCall(SSRSetHessian(wall.search.ssr, H, Hessian, &wall));
  if (sphere) PetscCall(SSRSetSphere(wall.search.ssr, wall.fields == 1 ? PETSC_DETERMINE : wall.fields));
  PetscCall(SSRSetFromOptions(wall.search.ssr));
  PetscCall(SearchRun(&wall.search, &(Job){.comm = PETSC_COMM_WORLD, .single = PETSC_TRUE}, status));
  PetscCall(SearchDestroy(&wall.search));
  PetscCall(VecDestroy(&wall.work));
  PetscCall(MatDestroy(&wall.linear));
  PetscCall(MatDestroy(&H));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return ProgramMain(argc, argv, help, Run);
}
