/* Geometric multigrid: the levels of PCMG from the mesh. Its coarse matrices are Galerkin products of the shifted, definite one. */
#include "lowest.h"
#include <petscdmda.h>

/* A mesh this small is factored rather than coarsened. */
#define COARSEST 500

/* A DMDA halves exactly only at some sizes, and each rank must keep a stencil's width. Any other mesh goes back along its refinements. */
static PetscErrorCode CanCoarsen(DM dm, PetscBool *can)
{
  PetscInt              dim, sizes[3], widths[3], stencil, refined;
  PetscMPIInt           fits = 1;
  DMBoundaryType        walls[3];
  DMDAInterpolationType type;
  DM                    coarse;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, can));
  if (!*can) {
    PetscCall(DMGetCoarseDM(dm, &coarse));
    PetscCall(DMGetRefineLevel(dm, &refined));
    PetscCall(DMGetCoarsenLevel(dm, &dim));
    *can = (PetscBool)(coarse || refined > dim);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(DMDAGetInfo(dm, &dim, sizes, sizes + 1, sizes + 2, NULL, NULL, NULL, NULL, &stencil, walls, walls + 1, walls + 2, NULL));
  PetscCall(DMDAGetCorners(dm, NULL, NULL, NULL, widths, widths + 1, widths + 2));
  PetscCall(DMDAGetInterpolationType(dm, &type));
  for (PetscInt i = 0; i < dim; i++) fits &= sizes[i] % 2 == (type == DMDA_Q1 && walls[i] != DM_BOUNDARY_PERIODIC) && widths[i] >= 2 * stencil + 2;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_LAND, PetscObjectComm((PetscObject)dm)));
  *can = (PetscBool)fits;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The interpolations from the finest down: as many as are wanted or, for -1, until the mesh is small. */
static PetscErrorCode Coarsen(DM finest, PetscInt size, PetscInt wanted, PetscInt *count, Mat interpolations[])
{
  PetscBool can;
  DM        fine = finest, coarse;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)fine));
  for (*count = 0; wanted < 0 ? size > COARSEST : *count < wanted; ++*count) {
    PetscCall(CanCoarsen(fine, &can));
    if (!can) break;
    PetscCall(DMGetCoarseDM(fine, &coarse));
    PetscCall(coarse ? PetscObjectReference((PetscObject)coarse) : DMCoarsen(fine, MPI_COMM_NULL, &coarse));
    PetscCall(DMCreateInterpolation(coarse, fine, &interpolations[*count], NULL));
    PetscCall(MatGetSize(interpolations[*count], NULL, &size));
    PetscCall(DMDestroy(&fine));
    fine = coarse;
  }
  PetscCall(DMDestroy(&fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLowestSetLevels(SSRSpectrum s, PetscBool entries, PetscBool *geometric)
{
  const PetscObject ksp      = (PetscObject)s->ksp;
  char              type[64] = "";
  PetscInt          levels, wanted = 0, count, rows = 0;
  Mat               interpolations[64];
  Vec               v;
  PC                pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(s->ksp, &pc));
  if (s->from_options) PetscCall(PetscOptionsGetString(ksp->options, ksp->prefix, "-pc_type", type, sizeof(type), NULL));
  if (type[0]) PetscCall(PCSetType(pc, type));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCMG, geometric));
  if (!*geometric) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCMGGetLevels(pc, &levels));
  if (levels > 1 && !s->dm) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->dm) {
    PetscCall(DMGetGlobalVector(s->dm, &v));
    PetscCall(VecGetSize(v, &rows));
    PetscCall(DMRestoreGlobalVector(s->dm, &v));
  }
  PetscCheck(entries && rows == s->op->size, ksp->comm, PETSC_ERR_ARG_INCOMP, "-%spc_type mg needs %s; -%spc_type gamg needs no mesh", ksp->prefix,
             entries ? "the DM of the unknowns" : "a Hessian or a preconditioner matrix with entries", ksp->prefix);
  if (s->from_options) PetscCall(PetscOptionsGetInt(ksp->options, ksp->prefix, "-pc_mg_levels", &wanted, NULL));
  PetscCall(Coarsen(s->dm, rows, PetscClipInterval(wanted, 0, 64) - 1, &count, interpolations));
  PetscCall(PCMGSetLevels(pc, count + 1, NULL));
  PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
  for (PetscInt i = 0; i < count; i++) PetscCall(PCMGSetInterpolation(pc, count - i, interpolations[i]));
  for (PetscInt i = 0; i < count; i++) PetscCall(MatDestroy(&interpolations[i]));
  PetscCheck(count + 1 >= wanted && (count || rows <= COARSEST || wanted == 1), ksp->comm, PETSC_ERR_ARG_INCOMP,
             "On these ranks the mesh can be halved only %" PetscInt_FMT " times, too few for -%spc_type mg; -%spc_type gamg takes any mesh", count,
             ksp->prefix, ksp->prefix);
  PetscFunctionReturn(PETSC_SUCCESS);
}
