/* ssr_muller_brown with a line "iterate x y" for each iterate; with -surface N, lines "energy x y E" on an N by N grid instead.
   The program's source is included, so that the surface is written down once. */
#define main MullerBrownMain
#include "../../examples/ssr_muller_brown.c" /* NOLINT(bugprone-suspicious-include) */
#undef main

static PetscErrorCode PrintIterate(PETSC_UNUSED SSR ssr, PETSC_UNUSED PetscInt iteration, PETSC_UNUSED PetscReal gnorm, void *ctx)
{
  const MullerBrown *model = ctx;
  const PetscScalar *point;

  PetscFunctionBeginUser;
  PetscCall(ReplicaGetArray(&model->point, model->search.x, &point));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "iterate %.12g %.12g\n", point[0], point[1]));
  PetscCall(ReplicaRestoreArray(&model->point, &point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintSurface(MullerBrown *model, PetscInt n)
{
  PetscReal energy = NAN;

  PetscFunctionBeginUser;
  for (PetscInt j = 0; j < n; j++)
    for (PetscInt i = 0; i < n; i++) {
      const PetscReal point[2] = {-1.5 + 2.6 * (PetscReal)i / (PetscReal)(n - 1), -0.3 + 2.3 * (PetscReal)j / (PetscReal)(n - 1)};

      PetscCall(SetPair(model->search.x, point));
      PetscCall(Energy(NULL, model->search.x, &energy, model));
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "energy %g %g %g\n", point[0], point[1], energy));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Trace(int *status)
{
  MullerBrown model;
  PetscInt    n = 0;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_COMM_WORLD, &model));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-surface", &n, NULL));
  PetscCall(SSRMonitorSet(model.search.ssr, PrintIterate, &model, NULL));
  *status = 0;
  PetscCall(n > 1 ? PrintSurface(&model, n) : SearchRun(&model.search, &(Job){.comm = PETSC_COMM_WORLD, .single = PETSC_TRUE}, status));
  PetscCall(Destroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return ProgramMain(argc, argv, help, Trace);
}
