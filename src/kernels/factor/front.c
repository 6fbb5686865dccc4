/* Eliminates the pivots of one front, with the threshold test of Duff and Reid (1983) for blocks of order 1 and 2. */
#include "front.h"
#include <petscblaslapack.h>

/* A pivot is refused if it is below THRESHOLD times the rest of its column. From AMPLE on, it is not worth looking for a better one. */
#define THRESHOLD 0.1
#define AMPLE     0.5

enum {
  BATCH = 24, /* pivots whose update of the other candidates is put off, to be done by one product */
  STRIP = 192 /* columns updated by one product */
};

size_t SSRFrontWorkSize(PetscInt rows, PetscInt candidates)
{
  return 2 * (size_t)rows + (size_t)PetscMin(rows, STRIP) * (size_t)candidates;
}

static inline PetscScalar *Column(const SSRFront *front, PetscInt j)
{
  return front->L + (size_t)j * (size_t)front->ld;
}

/* W = L D on `count` rows from `first` and the pivots from `begin`. */
static void MultiplyByPivots(const SSRFront *front, PetscInt begin, PetscInt first, PetscInt count, PetscScalar *restrict W)
{
  for (PetscInt k = begin; k < front->pivots; k++, W += count) {
    const PetscScalar *l = Column(front, k) + first, a = front->D[2 * k], b = front->D[2 * k + 1];

    if (b == 0) {
      for (PetscInt i = 0; i < count; i++) W[i] = a * l[i];
    } else {
      const PetscScalar *next = l + front->ld, c = front->D[2 * k + 2];

      for (PetscInt i = 0; i < count; i++) {
        W[i]         = a * l[i] + b * next[i];
        W[count + i] = b * l[i] + c * next[i];
      }
      k++;
      W += count;
    }
  }
}

static void UpdateFrom(const SSRFront *front, PetscInt begin, PetscInt first, PetscInt columns, PetscScalar C[], PetscInt ldc, PetscScalar work[])
{
  const PetscScalar  one = 1, minus_one = -1;
  const PetscBLASInt k = (PetscBLASInt)(front->pivots - begin), lda = (PetscBLASInt)front->ld, ld = (PetscBLASInt)ldc;
  /* A strip wastes the triangle above its diagonal, so it is narrow where the columns are short. */
  const PetscInt strip = PetscMin(STRIP, 16 * (1 + (front->rows - first) / 96));

  for (PetscInt j = 0; k && j < columns; j += strip) {
    const PetscBLASInt m = (PetscBLASInt)(front->rows - first - j), n = (PetscBLASInt)PetscMin(strip, columns - j);

    MultiplyByPivots(front, begin, first + j, n, work);
    BLASgemm_("N", "T", &m, &n, &k, &minus_one, Column(front, begin) + first + j, &lda, work, &n, &one, C + (size_t)j * (size_t)(ldc + 1), &ld);
  }
}

void SSRFrontUpdate(const SSRFront *front, PetscInt first, PetscInt columns, PetscScalar C[], PetscInt ldc, PetscScalar work[], SSRTally *tally)
{
  UpdateFrom(front, 0, first, columns, C, ldc, work);
  tally->flops += (PetscLogDouble)front->pivots * (PetscLogDouble)columns * (PetscLogDouble)(2 * (front->rows - first) - columns + 1);
}

/* Column j of the Schur complement, which still lacks the update by the pivots from `begin`. */
static void CurrentColumn(const SSRFront *front, PetscInt begin, PetscInt j, PetscScalar column[])
{
  const PetscInt     k   = front->pivots;
  const PetscScalar  one = 1, minus_one = -1;
  const PetscBLASInt m = (PetscBLASInt)(front->rows - k), n = (PetscBLASInt)(k - begin), ld = (PetscBLASInt)front->ld, unit = 1;
  PetscScalar        weights[BATCH + 1];

  for (PetscInt i = k; i < j; i++) column[i] = Column(front, i)[j];
  memcpy(column + j, Column(front, j) + j, (size_t)(front->rows - j) * sizeof(*column));
  if (!n) return;
  MultiplyByPivots(front, begin, j, 1, weights);
  BLASgemv_("N", &m, &n, &minus_one, Column(front, begin) + k, &ld, weights, &unit, &one, column + k, &unit);
}

/* The largest magnitude in rows [first, last) other than i and j. NaN is passed over here, and shows in the solves. */
static PetscReal Largest(PetscScalar column[], PetscInt first, PetscInt last, PetscInt i, PetscInt j)
{
  const PetscScalar at_i = column[i], at_j = column[j];
  PetscReal         even = 0, odd = 0;

  column[i] = column[j] = 0;
  for (; first + 1 < last; first += 2) {
    even = PetscMax(even, PetscAbsReal(column[first]));
    odd  = PetscMax(odd, PetscAbsReal(column[first + 1]));
  }
  if (first < last) even = PetscMax(even, PetscAbsReal(column[first]));
  column[i] = at_i;
  column[j] = at_j;
  return PetscMax(even, odd);
}

static inline void Exchange(PetscScalar *a, PetscScalar *b)
{
  const PetscScalar kept = *a;

  *a = *b;
  *b = kept;
}

/* Brings candidate j to position k <= j, in the front and in the two current columns. Column k is not kept, as a pivot is about to replace it. */
static void Promote(SSRFront *front, PetscInt k, PetscInt j, PetscInt labels[], PetscScalar u[], PetscScalar v[])
{
  const PetscInt     label = labels[k];
  const PetscScalar *from  = Column(front, k);

  if (j == k) return;
  labels[k] = labels[j];
  labels[j] = label;
  Exchange(u + k, u + j);
  if (v) Exchange(v + k, v + j);
  for (PetscInt i = 0; i < front->pivots; i++) Exchange(Column(front, i) + k, Column(front, i) + j);
  for (PetscInt i = k + 1; i < j; i++) Column(front, i)[j] = from[i];
  Column(front, j)[j] = from[k];
  memcpy(Column(front, j) + j + 1, from + j + 1, (size_t)(front->rows - j - 1) * sizeof(*from));
}

static void TakeSingle(SSRFront *front, PetscInt j, PetscInt labels[], PetscScalar u[], SSRTally *tally)
{
  const PetscInt k = front->pivots;
  PetscScalar   *l = Column(front, k), inverse;

  Promote(front, k, j, labels, u, NULL);
  /* Going on with a unit pivot keeps every rank in step, and the count of the other eigenvalues right. */
  if (!isnormal(u[k])) {
    tally->singular = PETSC_TRUE;
    u[k]            = 1;
  }
  tally->negative += u[k] < 0;
  front->D[2 * k]     = u[k];
  front->D[2 * k + 1] = 0;
  inverse             = 1 / u[k];
  for (PetscInt i = k + 1; i < front->rows; i++) l[i] = inverse * u[i];
  front->pivots++;
}

static void TakePair(SSRFront *front, PetscInt j, PetscInt r, PetscInt labels[], PetscScalar u[], PetscScalar v[], SSRTally *tally)
{
  const PetscInt k = front->pivots;
  PetscScalar   *l = Column(front, k), *next = Column(front, k + 1), *D = front->D + 2 * k, inverse[3];

  Promote(front, k, j, labels, u, v);
  Promote(front, k + 1, r == k ? j : r, labels, u, v);
  D[0] = u[k];
  D[1] = u[k + 1];
  D[2] = v[k + 1];
  D[3] = 0;
  if ((D[0] / D[1]) * (D[2] / D[1]) < 1) tally->negative += 1;
  else if (D[0] < 0) tally->negative += 2;
  SSRInvertPair(D[0], D[1], D[2], inverse);
  l[k + 1] = 0;
  for (PetscInt i = k + 2; i < front->rows; i++) {
    l[i]    = inverse[0] * u[i] + inverse[1] * v[i];
    next[i] = inverse[1] * u[i] + inverse[2] * v[i];
  }
  front->pivots += 2;
}

/* Tries candidate j alone, its strongest partner alone, and the two as a pair, and takes the one that keeps L smallest if that passes the threshold. */
static PetscBool TryCandidate(SSRFront *front, PetscInt begin, PetscInt j, PetscReal threshold, PetscInt labels[], PetscScalar work[], SSRTally *tally)
{
  const PetscInt k = front->pivots, m = front->rows;

  PetscScalar *u = work, *v = work + m, inverse[3];
  PetscReal    beside_u, beside_v, coupling = 0, growth_j, growth_r = PETSC_MAX_REAL, growth_pair = PETSC_MAX_REAL;
  PetscInt     r = j;

  CurrentColumn(front, begin, j, u);
  beside_u = Largest(u, k, m, j, j);
  /* A pivot is also safe if its update is no larger than the matrix, as all those of a definite one are, however large they make L. */
  if (!(PetscAbsReal(u[j]) < AMPLE * beside_u) || beside_u * beside_u < front->unit * PetscAbsReal(u[j])) {
    TakeSingle(front, j, labels, u, tally);
    return PETSC_TRUE;
  }
  growth_j = beside_u / PetscAbsReal(u[j]);
  for (PetscInt i = k; i < front->candidates; i++) {
    if (i == j || !(PetscAbsReal(u[i]) > coupling)) continue;
    coupling = PetscAbsReal(u[i]);
    r        = i;
  }
  if (r != j) {
    CurrentColumn(front, begin, r, v);
    beside_u = Largest(u, k, m, j, r);
    beside_v = Largest(v, k, m, j, r);
    growth_r = PetscMax(beside_v, coupling) / PetscAbsReal(v[r]);
    /* A pair that is nearly singular would lose digits in its inverse; one of its members is then the better pivot. */
    if (PetscAbsReal((u[j] / u[r]) * (v[r] / u[r]) - 1) > 0.25) {
      SSRInvertPair(u[j], u[r], v[r], inverse);
      growth_pair = PetscMax(PetscAbsReal(inverse[0]) * beside_u + PetscAbsReal(inverse[1]) * beside_v,
                             PetscAbsReal(inverse[1]) * beside_u + PetscAbsReal(inverse[2]) * beside_v);
    }
  }
  if (growth_pair * threshold <= 1 && growth_pair < growth_j && growth_pair < growth_r && growth_r * AMPLE > 1) TakePair(front, j, r, labels, u, v, tally);
  else if (growth_r * threshold <= 1 && growth_r < growth_j) TakeSingle(front, r, labels, v, tally);
  else if (growth_j * threshold <= 1) TakeSingle(front, j, labels, u, tally);
  else return PETSC_FALSE;
  return PETSC_TRUE;
}

void SSRFrontEliminate(SSRFront *front, PetscInt labels[], PetscScalar work[], SSRTally *tally)
{
  const PetscInt p     = front->candidates;
  PetscInt       begin = 0, j = 0, failures = 0;
  PetscReal      threshold = THRESHOLD;

  front->pivots = 0;
  while (front->pivots < p) {
    const PetscBool stuck = (PetscBool)(failures == p - front->pivots);

    if (stuck && p < front->rows) break;
    if (j < front->pivots || j >= p) j = front->pivots;
    /* Where every row is a candidate, the largest entry always yields a pivot, unless it is not finite. */
    if (stuck) tally->singular = PETSC_TRUE;
    if (stuck) threshold = 0;
    if (TryCandidate(front, begin, j, threshold, labels, work, tally)) failures = 0;
    else failures++;
    j++;
    if (front->pivots - begin >= BATCH) {
      UpdateFrom(front, begin, front->pivots, p - front->pivots, Column(front, front->pivots) + front->pivots, front->ld, work);
      begin = front->pivots;
    }
  }
  if (front->pivots < p) UpdateFrom(front, begin, front->pivots, p - front->pivots, Column(front, front->pivots) + front->pivots, front->ld, work);
  tally->delayed += p - front->pivots;
  for (PetscInt k = 0; k < front->pivots; k++) tally->flops += (PetscLogDouble)(p - k) * (PetscLogDouble)(2 * front->rows - p - k);
}
