/* The direction that says which saddle is wanted. */
#include "ssrimpl.h"

/*@
  SSRSetDirection - Says which saddle is wanted, by a displacement that leads towards it. Collective.

  The vector is a displacement, laid out as x is. It need not be an eigenvector, and its length does not matter. It is copied, and holds
  for each later solve until NULL removes it. The search climbs the modes that overlap it most, in place of the softest. A saddle whose
  unstable modes are nearly orthogonal to it is reported only if no other is found. For k = 0 it has no effect.

  Option: -direction FILE, in the programs
@*/
PetscErrorCode SSRSetDirection(SSR ssr, Vec direction)
{
  PetscReal size;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (direction) {
    PetscValidHeaderSpecific(direction, VEC_CLASSID, 2);
    PetscCheckSameComm(ssr, 1, direction, 2);
    PetscCall(VecNorm(direction, NORM_1, &size));
    SSRCheckRange(ssr, size > 0 && isfinite(size), "The direction must be finite and not zero");
  }
  if (direction == ssr->direction) PetscFunctionReturn(PETSC_SUCCESS);
  if (direction && ssr->search.solving) PetscCall(SSRCheckVector(ssr->search.whole, direction, "direction"));
  ssr->search.new_step = PETSC_TRUE;
  PetscCall(VecDestroy(&ssr->direction));
  if (!direction) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(direction, &ssr->direction));
  PetscCall(VecCopy(direction, ssr->direction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetDirection - The copy that SSRSetDirection() made, borrowed, or NULL. Not collective.
@*/
PetscErrorCode SSRGetDirection(SSR ssr, Vec *direction)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(direction, 2);
  *direction = ssr->direction;
  PetscFunctionReturn(PETSC_SUCCESS);
}
