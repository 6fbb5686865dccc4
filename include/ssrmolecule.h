/* What SSR can use of a system of atoms. */
#pragma once

#include <ssrsolver.h>

SSR_EXTERN PetscErrorCode SSRSetMolecule(SSR ssr, PetscInt atoms, const PetscInt numbers[], PetscReal angstrom, const PetscReal cell[]);
SSR_EXTERN PetscErrorCode SSRRigidMotions(SSR ssr, Vec x, PetscInt count, Vec vectors[], void *in_line);
SSR_EXTERN PetscErrorCode SSRInterpolateAtoms(Vec a, Vec b, PetscInt count, Vec images[], void *ssr);
SSR_EXTERN PetscErrorCode SSRAlignAtoms(Vec reference, Vec x, void *ssr);
SSR_EXTERN PetscErrorCode SSRSameMolecules(Vec x, Vec y, PetscReal tolerance, PetscBool *same, void *ssr);
SSR_EXTERN PetscErrorCode SSRInterpolateMolecules(Vec a, Vec b, PetscInt count, Vec images[], void *ssr);
SSR_EXTERN PetscErrorCode SSRRegroupsAtoms(SSR ssr, Vec a, Vec b, PetscBool *regroups);
