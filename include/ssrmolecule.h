/* What SSR can use of a system of atoms. */
#pragma once

#include <ssrsolver.h>

SSR_EXTERN PetscErrorCode SSRSetMolecule(SSR ssr, PetscInt atoms, const PetscInt numbers[], PetscReal angstrom, const PetscReal cell[]);
SSR_EXTERN SSRNullSpaceFn SSRRigidMotions;
SSR_EXTERN PetscErrorCode SSRInterpolateAtoms(Vec a, Vec b, PetscInt count, Vec images[], void *ssr);
SSR_EXTERN PetscErrorCode SSRAlignAtoms(Vec reference, Vec x, void *ssr);
