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

/*@
  SSRSameMolecules - Whether two geometries have the same molecules, however these lie and their methyl groups are turned. Collective.

  Each atom, or the middle of three like ones that end a bond, must be within 0.15 angstrom of its place.
  Separate molecules have countless shallow minima, which no chemist tells apart. Give this function to SSRPathSetSameTest(), with a solver that has a
  molecule as its context, if SSRRegroupsAtoms() holds for the two ends. The tolerance is not used.
@*/
PetscErrorCode SSRSameMolecules(Vec x, Vec y, PETSC_UNUSED PetscReal tolerance, PetscBool *same, void *ssr)
{
  SSRMolecule molecule;
  PetscBool   regrouped;

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) PetscCall(GetMolecule(ssr, i ? y : x, &molecule));
  PetscCall(SSRMoleculeCompare(molecule, x, y, &regrouped, same, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRInterpolateMolecules - The SSRInterpolateAtoms() that goes with SSRSameMolecules(): molecules that both geometries have change only their shapes. Collective.
@*/
PetscErrorCode SSRInterpolateMolecules(Vec a, Vec b, PetscInt count, Vec images[], void *ssr)
{
  SSRMolecule molecule;
  PetscBool   regrouped, congruent;
  Vec         laid;

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) PetscCall(GetMolecule(ssr, i ? b : a, &molecule));
  PetscCall(VecDuplicate(b, &laid));
  PetscCall(SSRMoleculeCompare(molecule, a, b, &regrouped, &congruent, laid));
  PetscCall(SSRInterpolateAtoms(a, congruent ? b : laid, count, images, ssr));
  PetscCall(VecDestroy(&laid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRRegroupsAtoms - Whether the reaction from a to b joins or parts molecules. Collective.
@*/
PetscErrorCode SSRRegroupsAtoms(SSR ssr, Vec a, Vec b, PetscBool *regroups)
{
  SSRMolecule molecule;
  PetscBool   congruent;

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) PetscCall(GetMolecule(ssr, i ? b : a, &molecule));
  PetscCall(SSRMoleculeCompare(molecule, a, b, regroups, &congruent, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
