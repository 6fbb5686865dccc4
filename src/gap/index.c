/* The Morse index and the number of zero modes, by inertia wherever the matrix can be factored. */
#include <ssr/private/gap.h>

/* Without inertia each zero mode is an eigenvector to compute, and the count gives up beyond this many pairs. */
#define MAX_PAIRS(k) (2 * (k) + 64)

static void CountValues(PetscInt n, const PetscReal values[], SSRIndex *index)
{
  index->negative = index->zero = 0;
  for (PetscInt i = 0; i < n; i++) {
    index->negative += values[i] < -index->tolerance;
    index->zero += PetscAbsReal(values[i]) <= index->tolerance;
  }
}

/* Ritz values lie above their eigenvalues, and so only a positive one can have the wrong sign. */
static PetscBool Doubtful(const SSRPairs *pairs, PetscReal tolerance)
{
  for (PetscInt i = 0; i < pairs->count; i++)
    if (pairs->values[i] > tolerance && pairs->values[i] - pairs->errors[i] <= tolerance) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Without inertia, the count stands once a search from fresh noise finds nothing more that is not positive. */
static PetscErrorCode ByEigensolver(SSRGap gap, SSRIndex *index)
{
  const SSRPairs *pairs = &gap->lowest.pairs;

  PetscFunctionBegin;
  for (PetscInt round = 0; round < 2 && (!round || Doubtful(pairs, index->tolerance)); round++) {
    PetscReal newest = -INFINITY;

    if (round) {
      gap->tolerance      = PetscMin(gap->tolerance, 1e-10);
      gap->lowest.version = 0;
      PetscCall(SSRGapLowest(gap, pairs->count));
    }
    while (newest <= index->tolerance && pairs->count < gap->op->dimension && !gap->failure) {
      if (pairs->count > MAX_PAIRS(gap->k)) PetscFunctionReturn(PETSC_SUCCESS);
      PetscCall(SSRGapLowestExtend(gap, &newest));
    }
  }
  gap->ends.version = 0;
  PetscCall(SSRGapEnds(gap));
  if (!gap->failure && Doubtful(pairs, index->tolerance)) gap->failure = SSR_FAILURE_EIGENSOLVER;
  if (!gap->failure) CountValues(pairs->count, pairs->values, index);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pairs grow in number until the last is positive, and stand once conjugate gradients find their complement definite. */
static PetscErrorCode ByComplement(SSRGap gap, SSRIndex *index)
{
  SSRPairs      *pairs     = &gap->lowest.pairs;
  const PetscInt dimension = gap->op->dimension;
  PetscBool      definite  = PETSC_FALSE;

  PetscFunctionBegin;
  while (!gap->failure && pairs->count < dimension) {
    const PetscInt count = pairs->count;

    if (count > MAX_PAIRS(gap->k)) PetscFunctionReturn(PETSC_SUCCESS);
    if (pairs->values[count - 1] > index->tolerance) {
      PetscCall(SSRPairsReserve(gap->op, pairs, count + 2));
      PetscCall(SSRGapComplementDefinite(gap, index->tolerance, &definite, pairs->vectors[count + 1]));
      if (definite) break;
      pairs->stored = count + 2;
    }
    PetscCall(SSRGapLowest(gap, count + 1));
  }
  gap->ends.version = 0;
  PetscCall(SSRGapEnds(gap));
  if (!gap->failure) CountValues(pairs->count, pairs->values, index);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ByInertia(SSRGap gap, SSRIndex *index)
{
  PetscInt below[2];

  PetscFunctionBegin;
  index->by_inertia = PETSC_TRUE;
  /* With the gap's ends clear of zero one count decides, and its factorization is usually at hand. */
  if (gap->ends.version == gap->op->version && gap->ends.clearance > index->tolerance) {
    if (!SSRGapProbeIsAtZero(gap) && !gap->probe.singular) PetscCall(SSRGapProbe(gap, 0, 1, SSR_FACTOR_TRUSTED));
    if (SSRGapProbeIsAtZero(gap) && !gap->failure) {
      index->negative = gap->k;
      index->zero     = 0;
      PetscFunctionReturn(PETSC_SUCCESS);
    }
  }
  for (PetscInt side = 0; side < 2; side++) {
    const PetscInt way = side ? 1 : -1;

    PetscCall(SSRGapProbe(gap, (PetscReal)way * index->tolerance, way, SSR_FACTOR_TRUSTED));
    below[side] = gap->probe.count;
  }
  if (gap->failure || below[1] < below[0]) PetscFunctionReturn(PETSC_SUCCESS);
  index->negative = below[0];
  index->zero     = below[1] - below[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapMorseIndex(SSRGap gap, PetscReal tolerance, SSRIndex *index, SSRFailure *failure)
{
  const PetscReal    working = gap->tolerance;
  const SSRGapMethod method  = gap->method;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SSR_Index, 0, 0, 0, 0));
  *index = (SSRIndex){.negative = -1, .zero = -1, .tolerance = tolerance, .by_inertia = PETSC_FALSE};
  if (gap->lowest.tracked || !gap->factorable) gap->lowest.version = gap->ends.version = 0;
  gap->failure         = SSR_FAILURE_NONE;
  gap->tolerance       = PetscMin(working, 1e-6); /* the error of an eigenvalue is about its square */
  gap->solver.counting = PETSC_TRUE;
  gap->solver.level    = tolerance;
  /* Two eigenvalues next to a pole cost less than many from below. */
  if (method == SSR_GAP_LOWEST && gap->k > 2 && gap->solver.inverted) gap->method = SSR_GAP_INERTIA;
  PetscCall(SSRGapEnds(gap));
  gap->method = method;
  if (gap->method == SSR_GAP_FULL) CountValues(gap->op->dimension, gap->full.values, index);
  else if (gap->factorable) {
    gap->failure = SSR_FAILURE_NONE; /* the inertia does without the ends */
    PetscCall(ByInertia(gap, index));
  } else PetscCall(gap->solver.builtin ? ByComplement(gap, index) : ByEigensolver(gap, index));
  gap->tolerance       = working;
  gap->solver.counting = PETSC_FALSE;
  *failure             = gap->failure;
  PetscCall(PetscLogEventEnd(SSR_Index, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
