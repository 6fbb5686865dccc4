/* Levels for callbacks that take their mesh from the solver's DM. The positive solution of -u'' = u^3 with u(0) = u(1) = 0 has index 1, and its
   height is twice the elliptic integral K(1 / sqrt 2).
   Ranks: 1 3 */
#include "../support/support.h"
#include <petscdmda.h>
#include <ssr.h>

#define POINTS 16385
#define HEIGHT 3.7081493546

static PetscErrorCode Gradient(SSR ssr, Vec x, Vec g, void *coarsest)
{
  const PetscScalar *u;
  PetscScalar       *rows;
  DMDALocalInfo      info;
  DM                 dm;
  Vec                local;

  PetscFunctionBeginUser;
  PetscCall(SSRGetDM(ssr, &dm));
  PetscCall(DMDAGetLocalInfo(dm, &info));
  const PetscReal h = 1 / (PetscReal)(info.mx - 1);

  *(PetscInt *)coarsest = PetscMin(*(PetscInt *)coarsest, info.mx);
  PetscCall(DMGetLocalVector(dm, &local));
  PetscCall(DMGlobalToLocal(dm, x, INSERT_VALUES, local));
  PetscCall(DMDAVecGetArrayRead(dm, local, (void *)&u));
  PetscCall(DMDAVecGetArray(dm, g, (void *)&rows));
  for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
    rows[i] = 2 * u[i] / h;
    if (i > 0 && i < info.mx - 1) rows[i] -= ((i > 1 ? u[i - 1] : 0) + (i < info.mx - 2 ? u[i + 1] : 0)) / h + h * u[i] * u[i] * u[i];
  }
  PetscCall(DMDAVecRestoreArray(dm, g, (void *)&rows));
  PetscCall(DMDAVecRestoreArrayRead(dm, local, (void *)&u));
  PetscCall(DMRestoreLocalVector(dm, &local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscInt           coarsest = POINTS, first, last, index;
  PetscReal          height;
  SSRConvergedReason reason;
  SSR                ssr;
  DM                 dm;
  Vec                x;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, POINTS, 1, 1, NULL, &dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateGlobalVector(dm, &x));
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  for (PetscInt i = first; i < last; i++) PetscCall(VecSetValue(x, i, 3 * sin(PETSC_PI * (PetscReal)i / (POINTS - 1)), INSERT_VALUES));
  PetscCall(VecAssemblyBegin(x));
  PetscCall(VecAssemblyEnd(x));
  PetscCall(SSRCreate(PETSC_COMM_WORLD, &ssr));
  PetscCall(SSRSetDM(ssr, dm));
  PetscCall(SSRSetGradient(ssr, NULL, Gradient, &coarsest));
  PetscCall(SSRSetCoarsening(ssr, SSRCoarsenDM, NULL, NULL));
  PetscCall(SSRSetIndex(ssr, 1));
  PetscCall(SSRSetFromOptions(ssr));
  PetscCall(SSRSolve(ssr, x));
  PetscCall(SSRGetConvergedReason(ssr, &reason));
  PetscCall(SSRGetMorseIndex(ssr, &index, NULL));
  PetscCall(VecMax(x, NULL, &height));
  Expect(reason > 0 && index == 1 && fabs(height - HEIGHT) < 1e-4, "%s with index %d and the height %g", SSRConvergedReasons[reason], (int)index, height);
  Expect(coarsest < POINTS, "No coarser mesh was used");
  PetscCall(SSRDestroy(&ssr));
  PetscCall(VecDestroy(&x));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
