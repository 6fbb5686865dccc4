static const char help[] = "A wall on -n by -n cells, for the cost of an iteration with -kind bounds or dual against a plain one with the same pattern.\n"
                           "E = sum of epsilon^2 |grad u|^2 / 2 + u^4 / 4 - u^2 / 2, with |u| <= 0.9 under bounds. With -fields 2, a second field w adds\n"
                           "s (epsilon^2 |grad w|^2 + w^2) / 2 + u w / 5, where s = -1 if it is dual, and else 1.\n\n";

#include "../../examples/common/search.h"
#include <petscdmda.h>

typedef struct {
  Search search;
  Mat    linear;
  Vec    quartic, work; /* the first is 1 in the rows of u */
} Wall;

static PetscErrorCode Square(const Wall *wall, Vec x)
{
  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(wall->work, x, wall->quartic));
  PetscCall(VecPointwiseMult(wall->work, wall->work, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  const Wall *wall = ctx;

  PetscFunctionBeginUser;
  PetscCall(Square(wall, x));
  PetscCall(VecPointwiseMult(wall->work, wall->work, x));
  PetscCall(MatMultAdd(wall->linear, x, wall->work, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  const Wall *wall = ctx;

  PetscFunctionBeginUser;
  PetscCall(Square(wall, x));
  PetscCall(VecScale(wall->work, 3));
  PetscCall(MatCopy(wall->linear, H, SAME_NONZERO_PATTERN));
  PetscCall(MatDiagonalSet(H, wall->work, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Energy(PETSC_UNUSED SSR ssr, Vec x, PetscReal *energy, void *ctx)
{
  const Wall *wall = ctx;
  PetscReal   quartic, cells;

  PetscFunctionBeginUser;
  PetscCall(Square(wall, x));
  PetscCall(VecDot(wall->work, wall->work, &quartic));
  PetscCall(MatMult(wall->linear, x, wall->work));
  PetscCall(VecDot(x, wall->work, energy));
  PetscCall(VecSum(wall->quartic, &cells));
  *energy = (*energy / 2 + quartic / 4) / cells + 0.25;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The start is a slanted wall through the centre. */
static PetscErrorCode Assemble(DM dm, PetscReal sign, Wall *wall)
{
  DMDALocalInfo grid;
  PetscScalar  *start, *quartic;
  PetscInt      row = 0;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  const PetscReal n = (PetscReal)grid.mx, spring = PetscSqr(0.15 * n);

  PetscCall(VecGetArrayWrite(wall->search.x, &start));
  PetscCall(VecGetArrayWrite(wall->quartic, &quartic));
  for (PetscInt cell = 0; cell < grid.xm * grid.ym; cell++) {
    for (PetscInt c = 0, i = grid.xs + cell % grid.xm, j = grid.ys + cell / grid.xm; c < grid.dof; c++, row++) {
      const MatStencil here = {0, j, i, c}, other = {0, j, i, 1 - c}, around[] = {{0, j, i - 1, c}, {0, j, i + 1, c}, {0, j - 1, i, c}, {0, j + 1, i, c}};
      const PetscReal  link     = c ? -sign * spring : -spring;
      PetscScalar      diagonal = c ? sign : -1;

      for (size_t a = 0; a < PETSC_STATIC_ARRAY_LENGTH(around); a++) {
        if (PetscMin(around[a].i, around[a].j) < 0 || PetscMax(around[a].i, around[a].j) >= grid.mx) continue;
        PetscCall(MatSetValuesStencil(wall->linear, 1, &here, 1, &around[a], &link, INSERT_VALUES));
        diagonal -= link;
      }
      PetscCall(MatSetValuesStencil(wall->linear, 1, &here, 1, &here, &diagonal, INSERT_VALUES));
      if (grid.dof > 1) PetscCall(MatSetValuesStencil(wall->linear, 1, &here, 1, &other, (PetscScalar[]){0.2}, INSERT_VALUES));
      quartic[row] = c ? 0 : 1;
      start[row]   = c ? 0 : tanh(5 * (((PetscReal)i + 0.5 + 0.1 * ((PetscReal)j + 0.5)) / n - 0.55));
    }
  }
  PetscCall(VecRestoreArrayWrite(wall->quartic, &quartic));
  PetscCall(VecRestoreArrayWrite(wall->search.x, &start));
  PetscCall(MatAssemblyBegin(wall->linear, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(wall->linear, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetKind(const Wall *wall, PetscBool bounded, PetscBool dual)
{
  PetscInt first, last;
  Vec      bounds[2];
  IS       rows;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDuplicate(wall->work, &bounds[i]));
    PetscCall(VecSet(bounds[i], i ? 0.9 : -0.9));
  }
  if (bounded) PetscCall(SSRSetBounds(wall->search.ssr, bounds[0], bounds[1]));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&bounds[i]));
  PetscCall(VecGetOwnershipRange(wall->work, &first, &last));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, (last - first) / 2, first + 1, 2, &rows));
  if (dual) PetscCall(SSRSetDual(wall->search.ssr, rows));
  PetscCall(ISDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(int *status)
{
  const char *const kinds[] = {"plain", "bounds", "dual"};
  PetscInt          n = 64, fields = 1, kind = 0;
  Wall              wall = {0};
  DM                dm;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-fields", &fields, NULL));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-kind", kinds, PETSC_STATIC_ARRAY_LENGTH(kinds), &kind, NULL));
  PetscCheck(fields == 2 || (fields == 1 && kind != 2), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-fields must be 2, or without dual unknowns 1");
  PetscCall(
      DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, n, n, PETSC_DECIDE, PETSC_DECIDE, fields, 1, NULL, NULL, &dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateMatrix(dm, &wall.linear));
  for (int i = 0; i < 3; i++) PetscCall(DMCreateGlobalVector(dm, i == 0 ? &wall.search.x : i == 1 ? &wall.quartic : &wall.work));
  PetscCall(Assemble(dm, kind == 2 ? -1 : 1, &wall));
  PetscCall(SSRCreate(PETSC_COMM_WORLD, &wall.search.ssr));
  PetscCall(SSRSetDM(wall.search.ssr, dm));
  PetscCall(SSRSetGradient(wall.search.ssr, NULL, Gradient, &wall));
  PetscCall(SSRSetHessian(wall.search.ssr, NULL, Hessian, &wall));
  PetscCall(SSRSetEnergy(wall.search.ssr, Energy, &wall));
  PetscCall(SetKind(&wall, (PetscBool)(kind == 1), (PetscBool)(kind == 2)));
  PetscCall(SSRSetFromOptions(wall.search.ssr));
  PetscCall(SearchRun(&wall.search, &(Job){.comm = PETSC_COMM_WORLD, .single = PETSC_TRUE}, status));
  PetscCall(SearchDestroy(&wall.search));
  PetscCall(VecDestroy(&wall.quartic));
  PetscCall(VecDestroy(&wall.work));
  PetscCall(MatDestroy(&wall.linear));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return ProgramMain(argc, argv, help, Run);
}
