/* Levels from a DM. */
#include "levels.h"
#include <petscdmda.h>

/* PETSc halves a DMDA only if the coarse points are among the fine ones, and each rank keeps a stencil's width of them. */
static PetscErrorCode CanHalve(DM dm, PetscBool *can)
{
  PetscInt              dim, width, points[3], ranks[3], ratio[3];
  DMBoundaryType        boundary[3];
  DMDAInterpolationType type;

  PetscFunctionBegin;
  PetscCall(
      DMDAGetInfo(dm, &dim, &points[0], &points[1], &points[2], &ranks[0], &ranks[1], &ranks[2], NULL, &width, &boundary[0], &boundary[1], &boundary[2], NULL));
  PetscCall(DMDAGetRefinementFactor(dm, &ratio[0], &ratio[1], &ratio[2]));
  PetscCall(DMDAGetInterpolationType(dm, &type));
  *can = PETSC_TRUE;
  for (PetscInt axis = 0; axis < PetscMin(dim, 3); axis++) {
    const PetscInt cells = points[axis] - (boundary[axis] != DM_BOUNDARY_PERIODIC && type != DMDA_Q0);

    if (cells % ratio[axis] || cells / ratio[axis] < 2 * PetscMax(width, 1) * ranks[axis]) *can = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetCoarseDM - The DM that this one was refined from or, for a DMDA, its half; NULL if there is none. It is yours to destroy. Collective.

  A mesh without fields gets the discretization of the finer one.
@*/
PetscErrorCode SSRGetCoarseDM(DM dm, DM *coarse)
{
  PetscBool grid, can = PETSC_FALSE;
  PetscInt  fields = 1;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(dm, DM_CLASSID, 1);
  PetscCall(DMGetCoarseDM(dm, coarse));
  PetscCall(PetscObjectReference((PetscObject)*coarse));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &grid));
  if (grid && !*coarse) PetscCall(CanHalve(dm, &can));
  if (can) PetscCall(DMCoarsen(dm, PetscObjectComm((PetscObject)dm), coarse));
  if (can) PetscCall(DMSetCoarseDM(dm, NULL)); /* its hooks must not outlive the solvers that they name */
  if (*coarse && !grid) PetscCall(DMGetNumFields(*coarse, &fields));
  if (!fields) PetscCall(DMCopyDisc(dm, *coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRCoarsenDM - An SSRCoarsenFn for callbacks that take their mesh from SSRGetDM(): the same gradient and Hessian, on the DM of SSRGetCoarseDM().

  A mass matrix, a null space, fixed unknowns or constraints need a function of your own, which calls this one and then sets them.
@*/
PetscErrorCode SSRCoarsenDM(SSR fine, PETSC_UNUSED Vec x, SSR *coarse, Mat *interpolation, PETSC_UNUSED void *ctx)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)fine);
  SSRGradientFn *gradient;
  SSRHessianFn  *hessian;
  void          *contexts[2];
  DM             dm, coarser;

  PetscFunctionBegin;
  PetscCall(SSRGetDM(fine, &dm));
  PetscCheck(dm, comm, PETSC_ERR_ARG_WRONGSTATE, "SSRCoarsenDM() needs SSRSetDM()");
  PetscCall(SSRGetCoarseDM(dm, &coarser));
  if (!coarser) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCreateInterpolation(coarser, dm, interpolation, NULL));
  PetscCall(SSRGetGradient(fine, &gradient, &contexts[0]));
  PetscCall(SSRGetHessian(fine, &hessian, &contexts[1]));
  PetscCall(SSRCreate(comm, coarse));
  PetscCall(SSRSetDM(*coarse, coarser));
  PetscCall(SSRSetGradient(*coarse, NULL, gradient, contexts[0]));
  if (hessian) PetscCall(SSRSetHessian(*coarse, NULL, hessian, contexts[1]));
  PetscCall(SSRSetCoarsening(*coarse, SSRCoarsenDM, NULL, NULL));
  PetscCall(DMDestroy(&coarser));
  PetscFunctionReturn(PETSC_SUCCESS);
}
