/* The bonds of a system of atoms, each with a strength that fades with its length. */
#pragma once

#include <ssr/private/molecule.h>

struct _n_SSRMolecule {
  PetscInt   atoms;
  PetscReal *radii;      /* covalent, in angstrom; 0 for three unknowns that are no atom */
  PetscReal  angstrom;   /* in the units of x */
  PetscReal  cell[3][3]; /* in angstrom; a zero row for a direction that is not periodic */
  PetscReal  dual[3][3]; /* dual[a] . cell[b] is 1 for a periodic a = b, and else 0 */
};

/* From one atom to another, or to one of its periodic images. */
typedef struct {
  PetscInt  to;
  PetscReal vector[3], length, strength;
} SSRBond;

/* The bonds of atom i are list[starts[i]] to list[starts[i + 1] - 1], and each bond is there from both ends. */
typedef struct {
  PetscInt *starts;
  SSRBond  *list;
} SSRBonds;

/* All of x on every rank, for the caller to free. */
SSR_INTERN PetscErrorCode SSRGatherPositions(Vec x, PetscScalar **positions);
/* From atom i to the image of atom j that lies in the cell around i, in angstrom. */
SSR_INTERN void SSRMoleculeBetween(SSRMolecule molecule, const PetscScalar x[], PetscInt i, PetscInt j, PetscReal vector[3]);
/* These four are not collective. The first lists all pairs closer than `reach` times the sum of their radii, without strengths. */
SSR_INTERN PetscErrorCode SSRBondsWithin(SSRMolecule molecule, const PetscScalar x[], PetscReal reach, SSRBonds *bonds);
SSR_INTERN PetscErrorCode SSRBondsSwell(SSRMolecule molecule, const PetscScalar x[], PetscReal *factor);
SSR_INTERN PetscErrorCode SSRBondsFind(SSRMolecule molecule, const PetscScalar x[], SSRBonds *bonds);
SSR_INTERN PetscErrorCode SSRBondsFree(SSRBonds *bonds);

/* Moves the centroid to 0, and adds it to `centroid`; and turns centred atoms to lie on a centred reference. Not collective. */
SSR_INTERN void           SSRAtomsCentre(PetscInt atoms, PetscScalar x[], PetscReal centroid[3]);
SSR_INTERN PetscErrorCode SSRAtomsRotate(PetscInt atoms, const PetscScalar reference[], PetscScalar x[]);

static inline PetscReal SSRDot3(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline void SSRCross3(const PetscReal a[3], const PetscReal b[3], PetscReal product[3])
{
  for (int c = 0; c < 3; c++) product[c] = a[(c + 1) % 3] * b[(c + 2) % 3] - a[(c + 2) % 3] * b[(c + 1) % 3];
}
