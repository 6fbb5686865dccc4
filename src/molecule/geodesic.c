/*
  A likely way between two geometries, at no gradient: the geodesic in scaled distances of Zhu, Thompson and Martinez, J. Chem. Phys. 150 (2019) 164103.
  Each pair of atoms has the coordinate q = exp(-ALPHA (r / r0 - 1)) + BETA r0 / r. TAO minimizes the sum of the squared changes of all q from image to
  midpoint to image, which makes the path short and its images evenly spaced. Every rank does the same work.
*/
#include "bonds.h"
#include <petsctao.h>

#define ALPHA 1.7
#define BETA  0.01
/* The weight of a squared Cartesian move, which keeps the images from turning and drifting. */
#define FRICTION 1e-3
/* The least number of segments; and the starts, each bent at random, of which the shortest result is taken. */
#define SEGMENTS 16
#define STARTS   4
#define SEED     4050
/* In angstrom: the reach of the pairs; and the move below which an atom, unless it is paired with one that moves more, stays on the straight line. */
#define RANGE 5.5
#define STILL 0.25

typedef struct {
  PetscInt  atoms[2];
  PetscReal offset[3], r0; /* the lattice vector to the second atom's image */
} Pair;

/* Only the atoms that occur in pairs, renumbered. The unknowns are the images, one after the other, with the two ends, in angstrom. */
typedef struct {
  PetscInt   segments, size, count;
  Pair      *pairs;
  PetscInt  *rows;  /* in x, of each of an image's `size` entries */
  PetscReal *moves; /* 1 for each that may leave the straight line, and else 0 */
} Band;

static int Compare(const void *left, const void *right)
{
  const Pair *a = left, *b = right;

  for (int i = 0; i < 2; i++)
    if (a->atoms[i] != b->atoms[i]) return a->atoms[i] < b->atoms[i] ? -1 : 1;
  for (int c = 0; c < 3; c++)
    if (fabs(a->offset[c] - b->offset[c]) > 1e-6) return a->offset[c] < b->offset[c] ? -1 : 1;
  return 0;
}

/* The pairs at x that have a marked atom. */
static PetscErrorCode AddPairs(SSRMolecule molecule, const PetscScalar x[], PetscReal swell, const PetscBool marked[], PetscSegBuffer buffer, PetscInt *count)
{
  PetscReal largest = 0;
  SSRBonds  bonds;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < molecule->atoms; i++) largest = fmax(largest, molecule->radii[i]);
  PetscCall(SSRBondsWithin(molecule, x, swell * PetscClipInterval(RANGE / (2 * largest), 1.6, 4), &bonds));
  for (PetscInt i = 0; i < molecule->atoms; i++)
    for (const SSRBond *bond = bonds.list + bonds.starts[i]; bond < bonds.list + bonds.starts[i + 1]; bond++) {
      Pair *pair;

      if (bond->to <= i || !(marked[i] || marked[bond->to])) continue;
      PetscCall(PetscSegBufferGet(buffer, 1, (void *)&pair));
      *pair = (Pair){.atoms = {i, bond->to}, .r0 = swell * (molecule->radii[i] + molecule->radii[bond->to])};
      for (int c = 0; c < 3; c++) pair->offset[c] = bond->vector[c] - (x[3 * bond->to + c] - x[3 * i + c]) / molecule->angstrom;
      ++*count;
    }
  PetscCall(SSRBondsFree(&bonds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Those that come near each other anywhere on the straight line. */
static PetscErrorCode ListPairs(SSRMolecule molecule, const PetscScalar a[], const PetscScalar b[], const PetscBool marked[], Band *band)
{
  PetscInt       found = 0;
  PetscReal      swell;
  PetscScalar   *x;
  PetscSegBuffer buffer;

  PetscFunctionBegin;
  PetscCall(SSRBondsSwell(molecule, a, &swell));
  PetscCall(PetscMalloc1(3 * molecule->atoms, &x));
  PetscCall(PetscSegBufferCreate(sizeof(Pair), 1000, &buffer));
  for (int quarter = 0; quarter <= 4; quarter++) {
    for (PetscInt i = 0; i < 3 * molecule->atoms; i++) x[i] = a[i] + quarter * (b[i] - a[i]) / 4;
    PetscCall(AddPairs(molecule, x, swell, marked, buffer, &found));
  }
  PetscCall(PetscFree(band->pairs));
  PetscCall(PetscSegBufferExtractAlloc(buffer, (void *)&band->pairs));
  PetscCall(PetscSegBufferDestroy(&buffer));
  PetscCall(PetscFree(x));
  if (found) qsort(band->pairs, (size_t)found, sizeof(Pair), Compare);
  band->count = 0;
  for (PetscInt p = 0; p < found; p++)
    if (!p || Compare(band->pairs + band->count - 1, band->pairs + p)) band->pairs[band->count++] = band->pairs[p];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(SSRMolecule molecule, const PetscScalar a[], const PetscScalar b[], const PetscScalar free[], Band *band)
{
  PetscBool *marked;
  PetscInt  *place;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(molecule->atoms, &marked, molecule->atoms, &place));
  PetscCall(PetscMalloc2(3 * molecule->atoms, &band->rows, 3 * molecule->atoms, &band->moves));
  for (PetscInt i = 0; i < 3 * molecule->atoms; i++)
    if (fabs(b[i] - a[i]) > STILL * molecule->angstrom) marked[i / 3] = PETSC_TRUE;
  PetscCall(ListPairs(molecule, a, b, marked, band));
  for (PetscInt p = 0; p < 2 * band->count; p++) marked[band->pairs[p / 2].atoms[p % 2]] = PETSC_TRUE;
  PetscCall(ListPairs(molecule, a, b, marked, band));
  for (PetscInt p = 0; p < 2 * band->count; p++) {
    PetscInt *const atom = &band->pairs[p / 2].atoms[p % 2];

    for (int c = 0; c < 3 && !place[*atom]; c++) {
      band->moves[band->size]  = marked[*atom] ? free[3 * *atom + c] : 0;
      band->rows[band->size++] = 3 * *atom + c;
    }
    if (!place[*atom]) place[*atom] = band->size;
    *atom = place[*atom] / 3 - 1;
  }
  PetscCall(PetscFree2(marked, place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds one pair's share. Point j lies halfway between the images j / 2 and (j + 1) / 2. `work` has five entries for each. */
static PetscReal Stretch(const Band *band, const Pair *pair, const PetscScalar x[], PetscScalar g[], PetscReal work[][5])
{
  const PetscInt last = 2 * band->segments, from = 3 * pair->atoms[0], to = 3 * pair->atoms[1];
  PetscReal      sum = 0;

  for (PetscInt j = 0; j <= last; j++) {
    const PetscScalar *left = x + j / 2 * band->size, *right = x + (j + 1) / 2 * band->size;
    PetscReal          r, decay;

    for (int c = 0; c < 3; c++) work[j][c] = (left[to + c] + right[to + c] - left[from + c] - right[from + c]) / 2 + pair->offset[c];
    r          = sqrt(SSRDot3(work[j], work[j]) + 1e-6);
    decay      = exp(-ALPHA * (r / pair->r0 - 1));
    work[j][3] = decay + BETA * pair->r0 / r;
    work[j][4] = -(ALPHA * decay / pair->r0 + BETA * pair->r0 / (r * r)) / r;
    if (j) sum += PetscSqr(work[j][3] - work[j - 1][3]);
  }
  for (PetscInt j = 1; j < last; j++)
    for (int c = 0; c < 3; c++) {
      const PetscReal half = (2 * work[j][3] - work[j - 1][3] - work[j + 1][3]) * work[j][4] * work[j][c];

      for (int side = 0; side < 2; side++) {
        g[(j + side) / 2 * band->size + to + c] += half;
        g[(j + side) / 2 * band->size + from + c] -= half;
      }
    }
  return sum;
}

static PetscErrorCode Objective(PETSC_UNUSED Tao tao, Vec images, PetscReal *sum, Vec gradient, void *ctx)
{
  const Band        *band = ctx;
  const PetscInt     size = band->size, end = band->segments * size;
  const PetscScalar *x;
  PetscScalar       *g;
  PetscReal         *work;

  PetscFunctionBegin;
  *sum = 0;
  PetscCall(PetscMalloc1(5 * (2 * band->segments + 1), &work));
  PetscCall(VecZeroEntries(gradient));
  PetscCall(VecGetArrayRead(images, &x));
  PetscCall(VecGetArray(gradient, &g));
  for (PetscInt p = 0; p < band->count; p++) *sum += Stretch(band, band->pairs + p, x, g, (PetscReal(*)[5])work);
  for (PetscInt i = 0; i < end; i++) {
    *sum += FRICTION / 2 * PetscSqr(x[i + size] - x[i]);
    g[i] -= FRICTION * (x[i + size] - x[i]);
    g[i + size] += FRICTION * (x[i + size] - x[i]);
  }
  for (PetscInt i = 0; i < end + size; i++) g[i] *= i < size || i >= end ? 0 : band->moves[i % size];
  PetscCall(VecRestoreArray(gradient, &g));
  PetscCall(VecRestoreArrayRead(images, &x));
  PetscCall(PetscFree(work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The straight line, bent by a share of each atom's move. The bend lets atoms pass that would run through each other. */
static PetscErrorCode Start(SSRMolecule molecule, const Band *band, const PetscScalar a[], const PetscScalar b[], int start, Vec images)
{
  PetscScalar *x;

  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(images, SEED + start));
  PetscCall(VecGetArray(images, &x));
  for (PetscInt i = 0; i < band->size; i++) {
    const PetscInt row = band->rows[i], first = row - row % 3;
    PetscReal      move[3], bend              = x[i] * band->moves[i] * (start ? 0.4 : 0.05);

    for (int c = 0; c < 3; c++) move[c] = (b[first + c] - a[first + c]) / molecule->angstrom;
    bend *= sqrt(SSRDot3(move, move));
    for (PetscInt j = 0; j <= band->segments; j++) {
      const PetscReal t = (PetscReal)j / (PetscReal)band->segments;

      x[j * band->size + i] = a[row] / molecule->angstrom + t * move[row % 3] + 4 * t * (1 - t) * bend;
    }
  }
  PetscCall(VecRestoreArray(images, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Shorten(SSRMolecule molecule, Band *band, const PetscScalar a[], const PetscScalar b[], Vec best)
{
  PetscReal least = INFINITY, sum;
  Vec       images, gradient;
  Tao       tao;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(best, &images));
  PetscCall(VecDuplicate(best, &gradient));
  for (int start = 0; start < STARTS; start++) {
    PetscCall(Start(molecule, band, a, b, start, images));
    PetscCall(TaoCreate(PETSC_COMM_SELF, &tao));
    PetscCall(TaoSetOptionsPrefix(tao, "ssr_geodesic_"));
    PetscCall(TaoSetType(tao, TAOLMVM));
    PetscCall(TaoSetSolution(tao, images));
    PetscCall(TaoSetObjectiveAndGradient(tao, gradient, Objective, band));
    PetscCall(TaoSetTolerances(tao, 1e-4, 0, 0));
    PetscCall(TaoSetMaximumIterations(tao, 300));
    PetscCall(TaoSolve(tao));
    PetscCall(Objective(tao, images, &sum, gradient, band));
    PetscCall(TaoDestroy(&tao));
    if (start && !(sum < 0.99 * least)) continue;
    least = sum;
    PetscCall(VecCopy(images, best));
  }
  PetscCall(VecDestroy(&gradient));
  PetscCall(VecDestroy(&images));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMoleculeInterpolate(SSRMolecule molecule, Vec free, Vec a, Vec b, PetscInt count, Vec images[])
{
  const PetscInt     each = (SEGMENTS + count) / (count + 1);
  Band               band = {.segments = each * (count + 1)};
  PetscScalar       *ends[3], *entries;
  const PetscScalar *path;
  PetscInt           first, last;
  Vec                best;

  PetscFunctionBegin;
  for (int i = 0; i < 3; i++) PetscCall(SSRGatherPositions((Vec[]){a, b, free}[i], &ends[i]));
  PetscCall(SetUp(molecule, ends[0], ends[1], ends[2], &band));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, (band.segments + 1) * band.size, &best));
  if (band.size) PetscCall(Shorten(molecule, &band, ends[0], ends[1], best));
  PetscCall(VecGetOwnershipRange(a, &first, &last));
  PetscCall(VecGetArrayRead(best, &path));
  for (PetscInt j = 1; j <= count; j++) {
    PetscCall(VecWAXPY(images[j - 1], -1, a, b));
    PetscCall(VecAYPX(images[j - 1], (PetscReal)j / (PetscReal)(count + 1), a));
    PetscCall(VecGetArray(images[j - 1], &entries));
    for (PetscInt i = 0; i < band.size; i++)
      if (band.moves[i] != 0 && band.rows[i] >= first && band.rows[i] < last)
        entries[band.rows[i] - first] = molecule->angstrom * path[j * each * band.size + i];
    PetscCall(VecRestoreArray(images[j - 1], &entries));
  }
  PetscCall(VecRestoreArrayRead(best, &path));
  PetscCall(VecDestroy(&best));
  PetscCall(PetscFree(band.pairs));
  PetscCall(PetscFree2(band.rows, band.moves));
  for (int i = 0; i < 3; i++) PetscCall(PetscFree(ends[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
