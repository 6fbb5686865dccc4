/* A molecule's data. */
#include "bonds.h"

/* Covalent radii from hydrogen to curium in picometres, by Cordero et al., Dalton Trans. (2008) 2832, as ASE lists them. */
static const short covalent[] = {31,  28,  128, 96,  84,  76,  71,  66,  57,  58,  166, 141, 121, 111, 107, 105, 102, 106, 203, 176, 170, 160, 153, 139,
                                 139, 132, 126, 124, 132, 122, 122, 120, 119, 120, 120, 116, 220, 195, 190, 175, 164, 154, 147, 146, 142, 139, 145, 144,
                                 142, 139, 139, 138, 139, 140, 244, 215, 207, 204, 203, 201, 199, 198, 198, 196, 194, 192, 192, 189, 190, 187, 187, 175,
                                 170, 162, 151, 144, 141, 136, 136, 132, 145, 146, 148, 140, 150, 150, 260, 221, 215, 206, 200, 196, 190, 187, 180, 169};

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
    PetscCheck(numbers[i] >= -1 && numbers[i] <= elements, comm, PETSC_ERR_ARG_OUTOFRANGE,
               "Atom %" PetscInt_FMT " has the atomic number %" PetscInt_FMT ", which no element has", i, numbers[i]);
  for (int i = 0; i < 9 && cell; i++) made.cell[i / 3][i % 3] = cell[i] / angstrom;
  PetscCheck(Dualize(&made), comm, PETSC_ERR_ARG_WRONG, "The periodic vectors of the cell must be finite and independent");
  PetscCall(PetscMalloc1(atoms, &made.radii));
  for (PetscInt i = 0; i < atoms; i++) made.radii[i] = numbers[i] < 0 ? 0 : covalent[(numbers[i] ? PetscMin(numbers[i], known) : 6) - 1] / 100.0;
  PetscCall(PetscNew(molecule));
  **molecule = made;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMoleculeCheck(SSRMolecule molecule, Vec x, PetscReal *angstrom)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(x, &size));
  PetscCheck(size == 3 * molecule->atoms, PetscObjectComm((PetscObject)x), PETSC_ERR_ARG_SIZ,
             "The molecule has %" PetscInt_FMT " atoms, but x has %" PetscInt_FMT " entries rather than three for each", molecule->atoms, size);
  *angstrom = molecule->angstrom;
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

void SSRMoleculeBetween(SSRMolecule molecule, const PetscScalar x[], PetscInt i, PetscInt j, PetscReal vector[3])
{
  for (int c = 0; c < 3; c++) vector[c] = (x[3 * j + c] - x[3 * i + c]) / molecule->angstrom;
  for (int a = 0; a < 3; a++) {
    const PetscReal cells = round(SSRDot3(vector, molecule->dual[a]));

    for (int c = 0; c < 3; c++) vector[c] -= cells * molecule->cell[a][c];
  }
}
