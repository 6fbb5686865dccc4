/*
  A Hessian from the geometry alone, after Lindh et al., Chem. Phys. Lett. 241 (1995) 423: a spring on each distance, angle and dihedral angle, as stiff
  as the product of the strengths of its bonds. A spring k on the coordinate q adds k grad(q) grad(q)'.
*/
#include "bonds.h"

/* Lindh's force constants in hartree and angstrom; and a spring that ties each atom to its place, beside the mean of the diagonal. */
#define STRETCH 1.6
#define BEND    0.15
#define TWIST   0.005
#define TIE     0.02
/* An angle whose bonds have a smaller product of strengths is passed over. */
#define WEAK 2e-3

typedef struct {
  PetscInt    *columns; /* of each coordinate of the atoms, or -1 for a fixed one */
  PetscInt     first, last, stride;
  PetscScalar *entries;
} Target;

static void Add(const Target *target, PetscReal stiffness, int count, const PetscInt atoms[], PetscReal gradient[][3])
{
  for (int p = 0; p < 3 * count; p++) {
    const PetscInt row = target->columns[3 * atoms[p / 3] + p % 3];

    for (int q = 0; q < 3 * count && row >= target->first && row < target->last; q++) {
      const PetscInt column = target->columns[3 * atoms[q / 3] + q % 3];

      if (column >= 0)
        target->entries[(size_t)column * (size_t)target->stride + (size_t)(row - target->first)] += stiffness * gradient[p / 3][p % 3] * gradient[q / 3][q % 3];
    }
  }
}

/* Half of the spring, since each bond comes twice. */
static void Stretch(const Target *target, PetscInt atom, const SSRBond *bond)
{
  PetscReal gradient[2][3];

  for (int c = 0; c < 3; c++) gradient[0][c] = -(gradient[1][c] = bond->vector[c] / bond->length);
  Add(target, STRETCH / 2 * bond->strength, 2, (PetscInt[]){atom, bond->to}, gradient);
}

/* The turn of two bonds against each other about a unit axis that is normal to both. */
static void Turn(const Target *target, PetscReal stiffness, PetscInt atom, const SSRBond *a, const SSRBond *b, const PetscReal axis[3])
{
  PetscReal gradient[3][3];

  SSRCross3(a->vector, axis, gradient[1]);
  SSRCross3(axis, b->vector, gradient[2]);
  for (int c = 0; c < 3; c++) {
    gradient[1][c] /= PetscSqr(a->length);
    gradient[2][c] /= PetscSqr(b->length);
    gradient[0][c] = -gradient[1][c] - gradient[2][c];
  }
  Add(target, stiffness, 3, (PetscInt[]){atom, a->to, b->to}, gradient);
}

/* Three atoms in line can bend in two planes. The second spring sets in smoothly as they come near it. */
static void Bend(const Target *target, PetscInt atom, const SSRBond *a, const SSRBond *b)
{
  const PetscReal stiffness = BEND * a->strength * b->strength, cosine = SSRDot3(a->vector, b->vector) / (a->length * b->length);
  PetscReal       axis[3], across[3], length;

  SSRCross3(a->vector, b->vector, axis);
  if (1 - PetscSqr(cosine) < 1e-12) SSRCross3(a->vector, fabs(a->vector[0]) < a->length / 2 ? (PetscReal[]){1, 0, 0} : (PetscReal[]){0, 1, 0}, axis);
  length = sqrt(SSRDot3(axis, axis));
  for (int c = 0; c < 3; c++) axis[c] /= length;
  Turn(target, stiffness, atom, a, b, axis);
  SSRCross3(a->vector, axis, across);
  for (int c = 0; c < 3; c++) across[c] /= a->length;
  if (cosine < 0) Turn(target, stiffness * pow(cosine, 16), atom, a, b, across);
}

/* The dihedral angle about the bond `axis` from `atom`, between the bond a of that atom and the bond b of the other. Half of its spring, again.
   The angle has no meaning where either is in line with the axis, and so the spring fades with both sines. */
static void Twist(const Target *target, PetscInt atom, const SSRBond *a, const SSRBond *axis, const SSRBond *b)
{
  const PetscReal square = PetscSqr(axis->length), along_a = SSRDot3(a->vector, axis->vector) / square, along_b = SSRDot3(b->vector, axis->vector) / square;
  PetscReal       gradient[4][3], normal[2], sines;

  SSRCross3(a->vector, axis->vector, gradient[0]);
  SSRCross3(axis->vector, b->vector, gradient[3]);
  normal[0] = SSRDot3(gradient[0], gradient[0]);
  normal[1] = SSRDot3(gradient[3], gradient[3]);
  sines     = normal[0] * normal[1] / PetscSqr(square * a->length * b->length);
  if (sines < 1e-12) return;
  for (int c = 0; c < 3; c++) {
    gradient[0][c] *= axis->length / normal[0];
    gradient[3][c] *= axis->length / normal[1];
    gradient[2][c] = -along_a * gradient[0][c] - (1 + along_b) * gradient[3][c];
    gradient[1][c] = -gradient[0][c] - gradient[2][c] - gradient[3][c];
  }
  Add(target, TWIST / 2 * a->strength * axis->strength * b->strength * PetscSqr(sines), 4, (PetscInt[]){a->to, atom, axis->to, b->to}, gradient);
}

static void AddAtom(const Target *target, const SSRBonds *bonds, PetscInt atom)
{
  const SSRBond *first = bonds->list + bonds->starts[atom], *last = bonds->list + bonds->starts[atom + 1];

  for (const SSRBond *axis = first; axis < last; axis++) {
    Stretch(target, atom, axis);
    for (const SSRBond *a = first; a < last; a++) {
      if (a == axis || a->strength * axis->strength < WEAK) continue;
      if (a < axis) Bend(target, atom, a, axis);
      for (const SSRBond *b = bonds->list + bonds->starts[axis->to]; b < bonds->list + bonds->starts[axis->to + 1]; b++)
        if (a->strength * axis->strength * b->strength > 10 * WEAK) Twist(target, atom, a, axis, b);
    }
  }
}

static PetscErrorCode MapColumns(IS free, PetscInt size, PetscInt columns[])
{
  const PetscInt *rows;
  PetscInt        count;
  IS              all;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < size; i++) columns[i] = free ? -1 : i;
  if (!free) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ISAllGather(free, &all));
  PetscCall(ISGetLocalSize(all, &count));
  PetscCall(ISGetIndices(all, &rows));
  for (PetscInt i = 0; i < count; i++) columns[rows[i]] = i;
  PetscCall(ISRestoreIndices(all, &rows));
  PetscCall(ISDestroy(&all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSize(SSRMolecule molecule, Vec x)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(x, &size));
  PetscCheck(size == 3 * molecule->atoms, PetscObjectComm((PetscObject)x), PETSC_ERR_ARG_SIZ,
             "The molecule has %" PetscInt_FMT " atoms, but x has %" PetscInt_FMT " entries rather than three for each", molecule->atoms, size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMoleculeHessian(SSRMolecule molecule, Vec x, IS free, Mat H)
{
  PetscScalar *positions;
  Target       target;
  SSRBonds     bonds;
  PetscScalar  trace;
  PetscInt     size;

  PetscFunctionBegin;
  PetscCall(CheckSize(molecule, x));
  PetscCall(SSRGatherPositions(x, &positions));
  PetscCall(SSRBondsFind(molecule, positions, &bonds));
  PetscCall(PetscFree(positions));

  PetscCall(PetscMalloc1(3 * molecule->atoms, &target.columns));
  PetscCall(MapColumns(free, 3 * molecule->atoms, target.columns));
  PetscCall(MatZeroEntries(H));
  PetscCall(MatGetOwnershipRange(H, &target.first, &target.last));
  PetscCall(MatDenseGetLDA(H, &target.stride));
  PetscCall(MatDenseGetArray(H, &target.entries));
  for (PetscInt atom = 0; atom < molecule->atoms && bonds.list; atom++) AddAtom(&target, &bonds, atom);
  PetscCall(MatDenseRestoreArray(H, &target.entries));
  PetscCall(PetscFree(target.columns));
  PetscCall(PetscFree(bonds.starts));
  PetscCall(PetscFree(bonds.list));

  PetscCall(MatGetSize(H, &size, NULL));
  PetscCall(MatGetTrace(H, &trace));
  PetscCall(MatShift(H, TIE * trace / (PetscReal)size));
  PetscFunctionReturn(PETSC_SUCCESS);
}
