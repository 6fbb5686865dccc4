/* Lays one geometry on another, whole or molecule by molecule: by lattice vectors, a translation and a rotation. Every rank does the same work. */
#include "bonds.h"
#include <ssr/private/dense.h>

/* Within this share of a cell of a tie between two images, an atom stays the one that it is. */
#define TIE 0.05
/* The longest bond, beside the sum of the covalent radii. */
#define BONDED 1.25
/* In angstrom: how far an atom may be from its place in a molecule that is the same. */
#define DISPLACED 0.15

/* Along each periodic direction, the mean of the atoms' moves as angles, which wrapping does not change. */
static void Unshift(SSRMolecule molecule, const PetscScalar reference[], PetscScalar x[])
{
  for (int a = 0; a < 3; a++) {
    PetscReal sine = 0, cosine = 0;

    for (PetscInt i = 0; i < 3 * molecule->atoms; i += 3) {
      const PetscReal angle = 2 * PETSC_PI * (SSRDot3(x + i, molecule->dual[a]) - SSRDot3(reference + i, molecule->dual[a])) / molecule->angstrom;

      sine += sin(angle);
      cosine += cos(angle);
    }
    for (PetscInt i = 0; i < 3 * molecule->atoms; i++) x[i] -= atan2(sine, cosine) / (2 * PETSC_PI) * molecule->angstrom * molecule->cell[a][i % 3];
  }
}

/* Rounding finds the nearest image in a rectangular cell. In a slanted one it may lie a cell further. */
static void Unwrap(SSRMolecule molecule, const PetscScalar reference[3], PetscScalar x[3])
{
  PetscReal move[3], cells[3], best[3] = {0}, least;

  for (int c = 0; c < 3; c++) move[c] = (x[c] - reference[c]) / molecule->angstrom;
  for (int a = 0; a < 3; a++) cells[a] = round(SSRDot3(move, molecule->dual[a]));
  least = PetscSqr(1 - 4 * TIE) * SSRDot3(move, move);
  for (int neighbour = 0; neighbour < 27; neighbour++) {
    const int further[] = {neighbour / 9 - 1, neighbour / 3 % 3 - 1, neighbour % 3 - 1};
    PetscReal shift[3]  = {0}, left[3];

    for (int a = 0; a < 3; a++)
      for (int c = 0; c < 3; c++) shift[c] += (cells[a] + further[a]) * molecule->cell[a][c];
    for (int c = 0; c < 3; c++) left[c] = move[c] - shift[c];
    if (SSRDot3(left, left) >= least) continue;
    least = SSRDot3(left, left);
    memcpy(best, shift, sizeof(best));
  }
  for (int c = 0; c < 3; c++) x[c] -= best[c] * molecule->angstrom;
}

static void Centre(PetscInt atoms, PetscScalar x[], PetscReal centroid[3])
{
  for (PetscInt i = 0; i < 3 * atoms; i++) centroid[i % 3] += x[i] / (PetscReal)atoms;
  for (PetscInt i = 0; i < 3 * atoms; i++) x[i] -= centroid[i % 3];
}

/* The best rotation is the top eigenvector of a matrix of order 4, as a quaternion (Horn, J. Opt. Soc. Am. A 4 (1987) 629). It never mirrors. */
static PetscErrorCode Rotate(PetscInt atoms, const PetscScalar reference[], PetscScalar x[])
{
  PetscScalar N[4][4] = {{0}};
  PetscReal   values[4], once[3], twice[3];
  Mat         A;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < 3 * atoms; i += 3) {
    const PetscReal dot = SSRDot3(x + i, reference + i);

    SSRCross3(x + i, reference + i, once);
    N[0][0] += dot;
    for (int c = 0; c < 3; c++) {
      N[c + 1][0] = N[0][c + 1] += once[c];
      for (int d = 0; d < 3; d++) N[c + 1][d + 1] += x[i + c] * reference[i + d] + x[i + d] * reference[i + c] - (c == d) * dot;
    }
  }
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, 4, 4, (PetscScalar *)N, &A));
  PetscCall(SSRDenseEigen(A, values));
  PetscCall(MatDestroy(&A));
  for (PetscInt i = 0; i < 3 * atoms; i += 3) {
    SSRCross3(N[3] + 1, x + i, once);
    SSRCross3(N[3] + 1, once, twice);
    for (int c = 0; c < 3; c++) x[i + c] += 2 * (N[3][0] * once[c] + twice[c]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMoleculeAlign(SSRMolecule molecule, PetscBool translate, PetscBool rotate, Vec reference, Vec x)
{
  PetscScalar *target, *moved, *entries;
  PetscReal    centroid[2][3] = {{0}};
  PetscInt     first, last;

  PetscFunctionBegin;
  PetscCall(SSRGatherPositions(reference, &target));
  PetscCall(SSRGatherPositions(x, &moved));
  if (translate) Unshift(molecule, target, moved);
  for (PetscInt i = 0; i < 3 * molecule->atoms; i += 3) Unwrap(molecule, target + i, moved + i);
  if (translate) Centre(molecule->atoms, target, centroid[0]);
  if (translate) Centre(molecule->atoms, moved, centroid[1]);
  if (translate && rotate) PetscCall(Rotate(molecule->atoms, target, moved));
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArrayWrite(x, &entries));
  for (PetscInt i = first; i < last; i++) entries[i - first] = moved[i] + centroid[0][i % 3];
  PetscCall(VecRestoreArrayWrite(x, &entries));
  PetscCall(PetscFree(moved));
  PetscCall(PetscFree(target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  for (int side = 0; side < 2; side++) Centre(count, x[side], centres[side]);
  PetscCall(Rotate(count, x[0], x[1]));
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
