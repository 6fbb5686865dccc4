/* Compares two geometries molecule by molecule, however those lie. Every rank does the same work. */
#include "bonds.h"

/* The longest bond, beside the sum of the covalent radii. */
#define BONDED 1.25
/* In angstrom: how far an atom may be from its place in a molecule that is the same. */
#define DISPLACED 0.15

/* A geometry's separate molecules, numbered from 1 in the order of their first atoms. */
typedef struct {
  PetscInt     count, *label, *atoms; /* the molecule of each atom; and the atoms, molecule by molecule */
  PetscInt    *next;                  /* in its rotor, or else the atom itself */
  PetscScalar *places;                /* in angstrom, from the first atom along the bonds, so that a cell's faces cut nothing */
} Fragments;

/* A rotor is three like atoms that end a fourfold bonded one, as in a methyl group. Its neighbours can hold it at any angle. */
static void FindRotor(SSRMolecule molecule, const SSRBonds *bonds, PetscInt centre, PetscInt next[])
{
  const SSRBond *bond = bonds->list + bonds->starts[centre];

  for (int axis = 0; axis < 4 && bonds->starts[centre + 1] - bonds->starts[centre] == 4; axis++) {
    const PetscInt tips[3] = {bond[(axis + 1) % 4].to, bond[(axis + 2) % 4].to, bond[(axis + 3) % 4].to};
    int            like    = 0;

    for (int t = 0; t < 3; t++) like += bonds->starts[tips[t] + 1] - bonds->starts[tips[t]] == 1 && molecule->radii[tips[t]] == molecule->radii[tips[0]];
    for (int t = 0; t < 3 && like == 3; t++) next[tips[t]] = tips[(t + 1) % 3];
    if (like == 3) return;
  }
}

static PetscErrorCode FindFragments(SSRMolecule molecule, Vec x, Fragments *parts)
{
  PetscScalar *positions;
  SSRBonds     bonds;

  PetscFunctionBegin;
  PetscCall(SSRGatherPositions(x, &positions));
  PetscCall(SSRBondsWithin(molecule, positions, BONDED, &bonds));
  PetscCall(PetscFree(positions));
  PetscCall(PetscCalloc4(molecule->atoms, &parts->label, molecule->atoms, &parts->atoms, molecule->atoms, &parts->next, 3 * molecule->atoms, &parts->places));
  for (PetscInt i = 0; i < molecule->atoms; i++) parts->next[i] = i;
  for (PetscInt i = 0; i < molecule->atoms; i++) FindRotor(molecule, &bonds, i, parts->next);
  parts->count = 0;
  for (PetscInt first = 0, visited = 0, listed = 0; first < molecule->atoms; first++) {
    if (parts->label[first]) continue;
    parts->label[parts->atoms[listed++] = first] = ++parts->count;
    while (visited < listed) {
      const PetscInt i = parts->atoms[visited++];

      for (const SSRBond *bond = bonds.list + bonds.starts[i]; bond < bonds.list + bonds.starts[i + 1]; bond++) {
        if (parts->label[bond->to]) continue;
        parts->label[parts->atoms[listed++] = bond->to] = parts->count;
        for (int c = 0; c < 3; c++) parts->places[3 * bond->to + c] = parts->places[3 * i + c] + bond->vector[c];
      }
    }
  }
  PetscCall(SSRBondsFree(&bonds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One coordinate of an atom, or of the middle of its rotor. */
static PetscScalar Middle(const PetscScalar places[], const PetscInt next[], PetscInt atom, PetscInt c)
{
  return (places[3 * atom + c] + places[3 * next[atom] + c] + places[3 * next[next[atom]] + c]) / 3;
}

/* Lays these atoms of the second geometry on the first. */
static PetscErrorCode Fit(PetscInt count, const PetscInt atoms[], Fragments parts[2])
{
  PetscScalar *x[2];
  PetscReal    centres[2][3] = {{0}};

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(3 * count, &x[0], 3 * count, &x[1]));
  for (PetscInt i = 0; i < 3 * count; i++) {
    x[0][i] = Middle(parts[0].places, parts[0].next, atoms[i / 3], i % 3);
    x[1][i] = parts[1].places[3 * atoms[i / 3] + i % 3];
  }
  for (int side = 0; side < 2; side++) SSRAtomsCentre(count, x[side], centres[side]);
  PetscCall(SSRAtomsRotate(count, x[0], x[1]));
  for (PetscInt i = 0; i < 3 * count; i++) parts[1].places[3 * atoms[i / 3] + i % 3] = x[1][i] + centres[0][i % 3];
  PetscCall(PetscFree2(x[0], x[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The atom of the second geometry that takes this one's place, if its rotor is to turn the least. */
static PetscInt Partner(const Fragments parts[2], PetscInt atom)
{
  const PetscInt *next  = parts[0].next;
  PetscInt        best  = atom;
  PetscReal       least = INFINITY;

  for (PetscInt turns = 0, other = atom; turns < 3; turns++, other = next[other]) {
    PetscReal sum = 0;

    for (PetscInt t = 0, i = atom, j = other; t < 3; t++, i = next[i], j = next[j])
      for (int c = 0; c < 3; c++) sum += PetscSqr(parts[1].places[3 * j + c] - parts[0].places[3 * i + c]);
    if (sum < (1 - 1e-6) * least) least = sum, best = other;
  }
  return best;
}

PetscErrorCode SSRMoleculeCompare(SSRMolecule molecule, Vec x, Vec y, PetscBool *regrouped, PetscBool *congruent, Vec laid)
{
  Fragments    parts[2];
  PetscInt     low, high;
  PetscScalar *entries;
  PetscBool    alike;

  PetscFunctionBegin;
  for (int side = 0; side < 2; side++) PetscCall(FindFragments(molecule, side ? y : x, &parts[side]));
  PetscCall(PetscArraycmp(parts[0].label, parts[1].label, molecule->atoms, &alike));
  /* Atoms that are farther apart than their radii suggest, as in a model potential, form no molecules. */
  *regrouped = (PetscBool)(!alike && 2 * (PetscMax(parts[0].count, parts[1].count) - 1) < molecule->atoms);
  *congruent = alike;
  for (PetscInt first = 0, end = 0; first < molecule->atoms && alike; first = end) {
    while (end < molecule->atoms && parts[0].label[parts[0].atoms[end]] == parts[0].label[parts[0].atoms[first]]) end++;
    PetscCall(Fit(end - first, parts[0].atoms + first, parts));
  }
  for (PetscInt i = 0; i < molecule->atoms; i++) {
    PetscReal move[3];

    for (int c = 0; c < 3; c++) move[c] = Middle(parts[1].places, parts[0].next, i, c) - Middle(parts[0].places, parts[0].next, i, c);
    if (!(SSRDot3(move, move) < PetscSqr(DISPLACED))) *congruent = PETSC_FALSE;
  }
  if (laid) PetscCall(VecCopy(alike ? x : y, laid));
  if (laid && alike) {
    PetscCall(VecGetOwnershipRange(laid, &low, &high));
    PetscCall(VecGetArray(laid, &entries));
    for (PetscInt i = low; i < high; i++) entries[i - low] += molecule->angstrom * (parts[1].places[3 * Partner(parts, i / 3) + i % 3] - parts[0].places[i]);
    PetscCall(VecRestoreArray(laid, &entries));
  }
  for (int side = 0; side < 2; side++) PetscCall(PetscFree4(parts[side].label, parts[side].atoms, parts[side].next, parts[side].places));
  PetscFunctionReturn(PETSC_SUCCESS);
}
