/* A molecule's data, and the search for its bonds. */
#include "bonds.h"

/* Covalent radii from hydrogen to curium in picometres, by Cordero et al., Dalton Trans. (2008) 2832, as ASE lists them. */
static const short covalent[] = {31,  28,  128, 96,  84,  76,  71,  66,  57,  58,  166, 141, 121, 111, 107, 105, 102, 106, 203, 176, 170, 160, 153, 139,
                                 139, 132, 126, 124, 132, 122, 122, 120, 119, 120, 120, 116, 220, 195, 190, 175, 164, 154, 147, 146, 142, 139, 145, 144,
                                 142, 139, 139, 138, 139, 140, 244, 215, 207, 204, 203, 201, 199, 198, 198, 196, 194, 192, 192, 189, 190, 187, 187, 175,
                                 170, 162, 151, 144, 141, 136, 136, 132, 145, 146, 148, 140, 150, 150, 260, 221, 215, 206, 200, 196, 190, 187, 180, 169};

/* Beyond so many times the sum of the radii, a bond has less than a thousandth of its strength. */
#define REACH 2.2

/* Gram-Schmidt on each periodic vector against the others. It fails if they are not independent. */
static PetscBool Dualize(SSRMolecule molecule)
{
  for (int a = 0; a < 3; a++) {
    PetscReal basis[3][3], square = 0;

    for (int i = 0; i < 3; i++) {
      memcpy(basis[i], molecule->cell[(a + 1 + i) % 3], sizeof(basis[i]));
      for (int j = 0; j < i; j++) {
        const PetscReal along = SSRDot3(basis[i], basis[j]), length = SSRDot3(basis[j], basis[j]);

        for (int c = 0; c < 3 && length > 0; c++) basis[i][c] -= along / length * basis[j][c];
      }
    }
    square = SSRDot3(basis[2], basis[2]);
    if (!(square >= 1e-8 * SSRDot3(molecule->cell[a], molecule->cell[a]) && isfinite(square))) return PETSC_FALSE;
    for (int c = 0; c < 3; c++) molecule->dual[a][c] = square > 0 ? basis[2][c] / square : 0;
  }
  return PETSC_TRUE;
}

PetscErrorCode SSRMoleculeCreate(MPI_Comm comm, PetscInt atoms, const PetscInt numbers[], PetscReal angstrom, const PetscReal cell[], SSRMolecule *molecule)
{
  const PetscInt        known = PETSC_STATIC_ARRAY_LENGTH(covalent), elements = 118;
  struct _n_SSRMolecule made = {.atoms = atoms, .angstrom = angstrom};

  PetscFunctionBegin;
  PetscCheck(angstrom > 0 && isfinite(angstrom), comm, PETSC_ERR_ARG_OUTOFRANGE, "An angstrom must be a positive length, unlike %g", angstrom);
  for (PetscInt i = 0; i < atoms; i++)
    PetscCheck(numbers[i] >= 0 && numbers[i] <= elements, comm, PETSC_ERR_ARG_OUTOFRANGE,
               "Atom %" PetscInt_FMT " has the atomic number %" PetscInt_FMT ", which no element has", i, numbers[i]);
  for (int i = 0; i < 9 && cell; i++) made.cell[i / 3][i % 3] = cell[i] / angstrom;
  PetscCheck(Dualize(&made), comm, PETSC_ERR_ARG_WRONG, "The periodic vectors of the cell must be finite and independent");
  PetscCall(PetscMalloc1(atoms, &made.radii));
  for (PetscInt i = 0; i < atoms; i++) made.radii[i] = covalent[(numbers[i] ? PetscMin(numbers[i], known) : 6) - 1] / 100.0;
  PetscCall(PetscNew(molecule));
  **molecule = made;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMoleculeDestroy(SSRMolecule *molecule)
{
  PetscFunctionBegin;
  if (*molecule) PetscCall(PetscFree((*molecule)->radii));
  PetscCall(PetscFree(*molecule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGatherPositions(Vec x, PetscScalar **positions)
{
  const PetscScalar *entries;
  PetscInt           size, first, last;

  PetscFunctionBegin;
  PetscCall(VecGetSize(x, &size));
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(PetscCalloc1(size, positions));
  PetscCall(VecGetArrayRead(x, &entries));
  PetscCall(PetscArraycpy(*positions + first, entries, last - first));
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, *positions, (PetscMPIInt)size, MPIU_SCALAR, MPI_SUM, PetscObjectComm((PetscObject)x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From atom i to the image of atom j that lies in the cell around i, in angstrom. */
static void Between(SSRMolecule molecule, const PetscScalar x[], PetscInt i, PetscInt j, PetscReal vector[3])
{
  for (int c = 0; c < 3; c++) vector[c] = (x[3 * j + c] - x[3 * i + c]) / molecule->angstrom;
  for (int a = 0; a < 3; a++) {
    const PetscReal cells = round(SSRDot3(vector, molecule->dual[a]));

    for (int c = 0; c < 3; c++) vector[c] -= cells * molecule->cell[a][c];
  }
}

/* A model potential, or a noble gas, has distances that the radii know nothing of. They are then scaled until the typical atom has a neighbour. */
static PetscErrorCode Swell(SSRMolecule molecule, const PetscScalar x[], PetscReal *factor)
{
  PetscReal *nearest, vector[3], median;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(molecule->atoms, &nearest));
  for (PetscInt i = 0; i < molecule->atoms; i++) {
    nearest[i] = INFINITY;
    for (PetscInt j = 0; j < molecule->atoms; j++) {
      Between(molecule, x, i, j, vector);
      if (j != i) nearest[i] = fmin(nearest[i], sqrt(SSRDot3(vector, vector)) / (molecule->radii[i] + molecule->radii[j]));
    }
  }
  PetscCall(PetscSortReal(molecule->atoms, nearest));
  median  = nearest[molecule->atoms / 2];
  *factor = median > 0 && isfinite(median) ? median / PetscClipInterval(median, 0.85, 1.3) : 1;
  PetscCall(PetscFree(nearest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Lindh's Gaussian, with the sum of the covalent radii in place of his table of three periods, as in pysisyphus. Bonds between large atoms are softer, as by Badger's rule.
  The radii of two carbon atoms set the scale.
*/
static PetscReal Strength(PetscReal length, PetscReal radii, PetscReal factor)
{
  return fmin(1, pow(1.52 / radii, 4)) * exp(2 * (1 - PetscSqr(length / (factor * radii))));
}

/* Counts the bonds from i to the images of j, and stores them unless the list is NULL. Images beyond the second add nothing that a guess needs. */
static PetscInt Images(SSRMolecule molecule, const PetscScalar x[], PetscInt i, PetscInt j, PetscReal factor, SSRBond list[])
{
  const PetscReal radii = molecule->radii[i] + molecule->radii[j], reach = REACH * factor * radii;
  PetscReal       vector[3];
  int             range[3];
  PetscInt        count = 0;

  Between(molecule, x, i, j, vector);
  for (int a = 0; a < 3; a++) range[a] = (int)fmin(2, 0.5 + reach * sqrt(SSRDot3(molecule->dual[a], molecule->dual[a])));
  for (int u = -range[0]; u <= range[0]; u++)
    for (int v = -range[1]; v <= range[1]; v++)
      for (int w = -range[2]; w <= range[2]; w++) {
        SSRBond bond = {.to = j};

        for (int c = 0; c < 3; c++) bond.vector[c] = vector[c] + u * molecule->cell[0][c] + v * molecule->cell[1][c] + w * molecule->cell[2][c];
        bond.length = sqrt(SSRDot3(bond.vector, bond.vector));
        if (!(bond.length > 0 && bond.length < reach)) continue;
        bond.strength = Strength(bond.length, radii, factor);
        bond.length /= factor;
        for (int c = 0; c < 3; c++) bond.vector[c] /= factor;
        if (list) list[count] = bond;
        count++;
      }
  return count;
}

PetscErrorCode SSRBondsFind(SSRMolecule molecule, const PetscScalar x[], SSRBonds *bonds)
{
  PetscReal factor = 1;

  PetscFunctionBegin;
  *bonds = (SSRBonds){0};
  PetscCall(Swell(molecule, x, &factor));
  PetscCall(PetscCalloc1(molecule->atoms + 1, &bonds->starts));
  for (int pass = 0; pass < 2; pass++) {
    PetscInt count = 0;

    if (pass) PetscCall(PetscMalloc1(bonds->starts[molecule->atoms], &bonds->list));
    for (PetscInt i = 0; i < molecule->atoms; i++) {
      for (PetscInt j = 0; j < molecule->atoms; j++) count += Images(molecule, x, i, j, factor, bonds->list ? bonds->list + count : NULL);
      bonds->starts[i + 1] = count;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
