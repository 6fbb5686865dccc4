/* A system of atoms, and the Hessian that its geometry suggests. */
#pragma once

#include <ssr/private/sys.h>

typedef struct _n_SSRMolecule *SSRMolecule;

/* The arguments are those of SSRSetMolecule(). */
SSR_INTERN PetscErrorCode SSRMoleculeCreate(MPI_Comm comm, PetscInt atoms, const PetscInt numbers[], PetscReal angstrom, const PetscReal cell[],
                                            SSRMolecule *molecule);
/* Refuses an x that has not three entries for each atom, and gives an angstrom in its units. */
SSR_INTERN PetscErrorCode SSRMoleculeCheck(SSRMolecule molecule, Vec x, PetscReal *angstrom);
/* A new sparse and positive matrix: the rows and columns `free`, or all for NULL, of a model Hessian at x. `pruned` leaves out the weak springs. */
SSR_INTERN PetscErrorCode SSRMoleculeHessian(SSRMolecule molecule, Vec x, IS free, PetscBool pruned, Mat *H);
/* Moves x as near to the reference as lattice vectors, and the rigid motions that are allowed, take it. */
SSR_INTERN PetscErrorCode SSRMoleculeAlign(SSRMolecule molecule, PetscBool translate, PetscBool rotate, Vec reference, Vec x);
/* Whether the bonds group the atoms into other molecules at x than at y; and whether the molecules are the same but for how they lie.
   `laid`, unless NULL, is y with each molecule laid on its place in x, or y itself if the molecules differ. */
SSR_INTERN PetscErrorCode SSRMoleculeCompare(SSRMolecule molecule, Vec x, Vec y, PetscBool *regrouped, PetscBool *congruent, Vec laid);
/* Images between a and b on which bonds change as little as they can. `free` is 0 for each fixed unknown, and else 1. */
SSR_INTERN PetscErrorCode SSRMoleculeInterpolate(SSRMolecule molecule, Vec free, Vec a, Vec b, PetscInt count, Vec images[]);
SSR_INTERN PetscErrorCode SSRMoleculeDestroy(SSRMolecule *molecule);
