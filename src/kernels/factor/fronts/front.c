/* Eliminates the pivots of one front, with the threshold test of Duff and Reid (1983) for blocks of order 1 and 2. */
#include "front.h"
#include "../../vector.h"

/* A pivot is refused if it is below THRESHOLD times the rest of its column. From AMPLE on, it is not worth looking for a better one. */
#define THRESHOLD 0.1
#define AMPLE     0.5

/* The pivots whose update of the other candidates is put off, to be done by one product: few, unless the candidates are too many for the cache. */
enum {
  LEAST_BATCH          = 8,
  MOST_BATCH           = 48,
  CANDIDATES_PER_PIVOT = 12
};

/* Column j of the Schur complement, which still lacks the update by the pivots from `begin`. */
WIDE_VECTORS static void CurrentColumn(const SSRFront *front, PetscInt begin, PetscInt j, PetscScalar column[])
{
  const PetscInt     k = front->pivots, m = front->rows, n = k - begin;
  const size_t       ld = (size_t)front->ld;
  const PetscScalar *L = SSRFrontColumn(front, begin), *D = front->D + 2 * begin, *source = SSRFrontColumn(front, j);
  PetscScalar        weights[MOST_BATCH + 1];
  PetscInt           i = k;

  if (j > k) {
    for (PetscInt l = k; l < m; l++) column[l] = l < j ? SSRFrontColumn(front, l)[j] : source[l];
    source = column;
  }
  for (PetscInt t = 0; t < n; t++) {
    const PetscScalar *l = L + (size_t)t * ld + j;

    weights[t] = D[2 * t] * *l;
    if (D[2 * t + 1] != 0) weights[t] += D[2 * t + 1] * l[ld];
    if (t && D[2 * t - 1] != 0) weights[t] += D[2 * t - 1] * *(l - ld);
  }
  for (; i + 16 <= m; i += 16) {
    Four a = AT(source + i), b = AT(source + i + 4), c = AT(source + i + 8), d = AT(source + i + 12);

    for (PetscInt t = 0; t < n; t++) {
      const PetscScalar *l = L + (size_t)t * ld + i;

      a -= AT(l) * weights[t];
      b -= AT(l + 4) * weights[t];
      c -= AT(l + 8) * weights[t];
      d -= AT(l + 12) * weights[t];
    }
    *(Four *)(column + i)      = a;
    *(Four *)(column + i + 4)  = b;
    *(Four *)(column + i + 8)  = c;
    *(Four *)(column + i + 12) = d;
  }
  for (; i + 4 <= m; i += 4) {
    Four a = AT(source + i);

    for (PetscInt t = 0; t < n; t++) a -= AT(L + (size_t)t * ld + i) * weights[t];
    *(Four *)(column + i) = a;
  }
  for (; i < m; i++) {
    PetscScalar a = source[i];

    for (PetscInt t = 0; t < n; t++) a -= L[(size_t)t * ld + (size_t)i] * weights[t];
    column[i] = a;
  }
}

/* The largest magnitude in rows [first, last) other than i and j. NaN is passed over here, and shows in the solves. */
WIDE_VECTORS static PetscReal Largest(const PetscScalar column[], PetscInt first, PetscInt last, PetscInt i, PetscInt j)
{
  FourFlags rows    = (FourFlags){0, 1, 2, 3} + first;
  Four      most    = {0};
  PetscReal largest = 0;

  for (; first + 4 <= last; first += 4, rows += 4) {
    const FourFlags sizes = (FourFlags)AT(column + first) & INT64_MAX & (rows != i) & (rows != j), larger = (Four)sizes > most;

    most = (Four)((sizes & larger) | ((FourFlags)most & ~larger));
  }
  for (; first < last; first++)
    if (first != i && first != j && fabs(column[first]) > largest) largest = fabs(column[first]);
  return PetscMax(largest, PetscMax(PetscMax(most[0], most[1]), PetscMax(most[2], most[3])));
}

/* l = a u + b v on rows [first, last); v may be NULL. */
WIDE_VECTORS static void Combine(PetscInt first, PetscInt last, PetscScalar a, const PetscScalar u[], PetscScalar b, const PetscScalar v[], PetscScalar l[])
{
  for (; first + 4 <= last; first += 4) *(Four *)(l + first) = v ? AT(u + first) * a + AT(v + first) * b : AT(u + first) * a;
  for (; first < last; first++) l[first] = v ? u[first] * a + v[first] * b : u[first] * a;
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
  const PetscScalar *from  = SSRFrontColumn(front, k);

  if (j == k) return;
  labels[k] = labels[j];
  labels[j] = label;
  Exchange(u + k, u + j);
  if (v) Exchange(v + k, v + j);
  for (PetscInt i = 0; i < front->pivots; i++) Exchange(SSRFrontColumn(front, i) + k, SSRFrontColumn(front, i) + j);
  for (PetscInt i = k + 1; i < j; i++) SSRFrontColumn(front, i)[j] = from[i];
  SSRFrontColumn(front, j)[j] = from[k];
  memcpy(SSRFrontColumn(front, j) + j + 1, from + j + 1, (size_t)(front->rows - j - 1) * sizeof(*from));
}

static void TakeSingle(SSRFront *front, PetscInt j, PetscInt labels[], PetscScalar u[], SSRTally *tally)
{
  const PetscInt k = front->pivots;

  Promote(front, k, j, labels, u, NULL);
  /* Going on with a unit pivot keeps every rank in step, and the count of the other eigenvalues right. */
  if (!isnormal(u[k])) {
    tally->singular = PETSC_TRUE;
    u[k]            = 1;
  }
  tally->negative += u[k] < 0;
  front->D[2 * k]     = u[k];
  front->D[2 * k + 1] = 0;
  Combine(k + 1, front->rows, 1 / u[k], u, 0, NULL, SSRFrontColumn(front, k));
  front->pivots++;
}

static void TakePair(SSRFront *front, PetscInt j, PetscInt r, PetscInt labels[], PetscScalar u[], PetscScalar v[], SSRTally *tally)
{
  const PetscInt k = front->pivots;
  PetscScalar   *l = SSRFrontColumn(front, k), *next = SSRFrontColumn(front, k + 1), *D = front->D + 2 * k, inverse[3];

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
  Combine(k + 2, front->rows, inverse[0], u, inverse[1], v, l);
  Combine(k + 2, front->rows, inverse[1], u, inverse[2], v, next);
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

/* log |det D|. A logarithm costs as much as a pivot of a small front, so the blocks are multiplied while their product stays in range. */
static PetscReal LogDeterminant(const SSRFront *front)
{
  PetscReal sum = 0, product = 1;

  for (const PetscScalar *D = front->D; D < front->D + 2 * front->pivots; D += 2) {
    /* A pair [a b; b c] gives b on its first row, and (ac - b^2) / b on its second. */
    const PetscReal factor = fabs(D[1] != 0 ? D[1] : D > front->D && D[-1] != 0 ? D[-2] / D[-1] * D[0] - D[-1] : D[0]);

    if (isnormal(product * factor)) product *= factor;
    else {
      sum += log(product);
      product = factor;
    }
  }
  return sum + log(product);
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
    if (front->pivots - begin >= PetscClipInterval((p - begin) / CANDIDATES_PER_PIVOT, LEAST_BATCH, MOST_BATCH)) {
      SSRFrontUpdateCandidates(front, begin, work);
      begin = front->pivots;
    }
  }
  SSRFrontUpdateCandidates(front, begin, work);
  tally->log_determinant += LogDeterminant(front);
  tally->delayed += p - front->pivots;
  for (PetscInt k = 0; k < front->pivots; k++) tally->flops += (PetscLogDouble)(p - k) * (PetscLogDouble)(2 * front->rows - p - k);
}
