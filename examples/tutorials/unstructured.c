/* Solves -Laplace(u) = u^3 on an L-shaped domain, with u = 0 on its boundary, by linear elements on a hierarchy of triangular meshes.
   The solution of index 1 is positive, and those of higher index change their sign.

     mpiexec -n 2 ./unstructured -dm_refine_hierarchy 6 -ssr_levels auto -ssr_levels_monitor -solution vtk:u.vtu */
#include <petscdmplex.h>
#include <petscds.h>
#include <ssr.h>

/* PETSc's pointwise functions all take these arguments, of which each here needs few. */
#pragma GCC diagnostic ignored "-Wunused-parameter"
#define AT_POINT                                                                                                                                               \
  PetscInt dim, PetscInt fields, PetscInt auxiliaries, const PetscInt offsets[], const PetscInt offsets_x[], const PetscScalar u[], const PetscScalar u_t[],   \
      const PetscScalar u_x[], const PetscInt a_offsets[], const PetscInt a_offsets_x[], const PetscScalar a[], const PetscScalar a_t[],                       \
      const PetscScalar a_x[], PetscReal t
#define AND_PLACE const PetscReal x[], PetscInt count, const PetscScalar constants[]

/* NOLINTBEGIN(misc-unused-parameters) */
/* The gradient is the integral of Source v + Flux . grad v, and the Hessian is made of their derivatives. */
static void Source(AT_POINT, AND_PLACE, PetscScalar f[])
{
  f[0] = -u[0] * u[0] * u[0];
}

static void Flux(AT_POINT, AND_PLACE, PetscScalar f[])
{
  for (PetscInt i = 0; i < dim; i++) f[i] = u_x[i];
}

static void SourceSlope(AT_POINT, PetscReal shift, AND_PLACE, PetscScalar g[])
{
  g[0] = -3 * u[0] * u[0];
}

static void FluxSlope(AT_POINT, PetscReal shift, AND_PLACE, PetscScalar g[])
{
  for (PetscInt i = 0; i < dim; i++) g[i * dim + i] = 1;
}

static PetscErrorCode Zero(PetscInt dim, PetscReal t, const PetscReal x[], PetscInt components, PetscScalar u[], void *ctx)
{
  u[0] = 0;
  return 0;
}

static PetscErrorCode Start(PetscInt dim, PetscReal t, const PetscReal x[], PetscInt components, PetscScalar u[], void *ctx)
{
  u[0] = 3 * PetscExpReal(-4 * (PetscSqr(x[0] + 0.4) + PetscSqr(x[1] + 0.3)));
  return 0;
}
/* NOLINTEND(misc-unused-parameters) */

/* Six triangles. -dm_refine_hierarchy refines them, and keeps the coarser meshes. */
static PetscErrorCode CreateMesh(DM *dm)
{
  const PetscReal corners[]   = {-1, -1, 0, -1, 1, -1, -1, 0, 0, 0, 1, 0, -1, 1, 0, 1};
  const PetscInt  triangles[] = {0, 1, 4, 0, 4, 3, 1, 2, 4, 2, 5, 4, 3, 4, 6, 4, 7, 6};
  PetscMPIInt     rank;
  DMLabel         wall;

  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(DMPlexCreateFromCellListPetsc(PETSC_COMM_WORLD, 2, rank ? 0 : 6, rank ? 0 : 8, 3, PETSC_TRUE, triangles, 2, corners, dm));
  PetscCall(DMCreateLabel(*dm, "wall"));
  PetscCall(DMGetLabel(*dm, "wall", &wall));
  PetscCall(DMPlexMarkBoundaryFaces(*dm, 1, wall));
  PetscCall(DMPlexLabelComplete(*dm, wall));
  return DMSetFromOptions(*dm);
}

static PetscErrorCode Discretize(DM dm)
{
  const PetscInt one = 1;
  PetscFE        element;
  PetscDS        forms;
  DMLabel        wall;

  PetscCall(PetscFECreateLagrange(PETSC_COMM_SELF, 2, 1, PETSC_TRUE, 1, 2, &element));
  PetscCall(PetscObjectSetName((PetscObject)element, "u"));
  PetscCall(DMAddField(dm, NULL, (PetscObject)element));
  PetscCall(PetscFEDestroy(&element));
  PetscCall(DMCreateDS(dm));
  PetscCall(DMGetDS(dm, &forms));
  PetscCall(PetscDSSetResidual(forms, 0, Source, Flux));
  PetscCall(PetscDSSetJacobian(forms, 0, 0, SourceSlope, NULL, NULL, FluxSlope));
  PetscCall(DMGetLabel(dm, "wall", &wall));
  PetscCall(DMAddBoundary(dm, DM_BC_ESSENTIAL, "wall", wall, 1, &one, 0, 0, NULL, (void (*)(void))Zero, NULL, NULL, NULL));
#if PETSC_VERSION_LT(3, 21, 0)
  return DMPlexSetSNESLocalFEM(dm, NULL, NULL, NULL);
#else
  return DMPlexSetSNESLocalFEM(dm, PETSC_FALSE, NULL);
#endif
}

int main(int argc, char **argv)
{
  PetscErrorCode (*start[])(PetscInt, PetscReal, const PetscReal[], PetscInt, PetscScalar[], void *) = {Start};
  SNESConvergedReason reason;
  PetscReal           height;
  PetscInt            size;
  SNES                snes;
  DM                  dm;
  Vec                 u;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(CreateMesh(&dm));
  PetscCall(Discretize(dm));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(DMProjectFunction(dm, 0, start, NULL, INSERT_VALUES, u));

  PetscCall(SNESSSRRegister());
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetDM(snes, dm));
  PetscCall(SNESSetType(snes, SNESSSR));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(SNESSolve(snes, NULL, u));
  PetscCall(SNESGetConvergedReason(snes, &reason));
  PetscCall(VecGetSize(u, &size));
  PetscCall(VecNorm(u, NORM_INFINITY, &height));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s on %d unknowns, max |u| = %.6f\n", reason > 0 ? "Converged" : "Gave up", (int)size, height));
  PetscCall(VecViewFromOptions(u, NULL, "-solution"));
  PetscCall(SNESDestroy(&snes));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscCall(SlepcFinalize());
  return reason > 0 ? 0 : 2;
}
