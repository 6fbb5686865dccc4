/* What a path can use of a solver's molecule. */
#include "ssrimpl.h"
#include <ssrmolecule.h>

static PetscErrorCode GetMolecule(SSR ssr, Vec x, SSRMolecule *molecule)
{
  PetscReal angstrom;

  PetscFunctionBegin;
  *molecule = SSRProblemMolecule(ssr->problem);
  PetscCheck(*molecule, PetscObjectComm((PetscObject)ssr), PETSC_ERR_ORDER, "Call SSRSetMolecule() first");
  PetscCall(SSRMoleculeCheck(*molecule, x, &angstrom));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRInterpolateAtoms - Images between two geometries, along which the bonds change as little as they can. It takes no gradient. Collective.

  Give this function to SSRPathSetInterpolation(), with a solver that has a molecule as its context. Fixed unknowns stay on the straight line.
@*/
PetscErrorCode SSRInterpolateAtoms(Vec a, Vec b, PetscInt count, Vec images[], void *ssr)
{
  SSRMolecule molecule;
  IS          fixed;
  Vec         free;

  PetscFunctionBegin;
  PetscCall(GetMolecule(ssr, a, &molecule));
  PetscCall(SSRGetFixed(ssr, &fixed));
  PetscCall(VecDuplicate(a, &free));
  PetscCall(VecSet(free, 1));
  if (fixed) PetscCall(VecISSet(free, fixed, 0));
  PetscCall(SSRMoleculeInterpolate(molecule, free, a, b, count, images));
  PetscCall(VecDestroy(&free));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRAlignAtoms - Moves each atom of x to its periodic image that is nearest to the reference, and all of them rigidly onto that. Collective.

  Give this function to SSRPathSetAlignment(), with a solver that has a molecule as its context. The atoms are shifted if nothing is fixed and the solver's
  null space has three vectors or more, and turned too if it has six, as SSRRigidMotions() gives them.
@*/
PetscErrorCode SSRAlignAtoms(Vec reference, Vec x, void *ssr)
{
  SSRMolecule molecule;
  PetscInt    motions;
  IS          fixed;

  PetscFunctionBegin;
  PetscCall(GetMolecule(ssr, x, &molecule));
  PetscCall(SSRGetFixed(ssr, &fixed));
  PetscCall(SSRGetNullSpaceFunction(ssr, &motions, NULL, NULL));
  PetscCall(SSRMoleculeAlign(molecule, (PetscBool)(!fixed && motions >= 3), (PetscBool)(motions >= 6), reference, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
