/* The Morse index and the number of zero modes, by inertia wherever the matrix can be factored.

   An eigenvalue counts as zero below 1e-8 |A| and the caller's ceiling. On a fine mesh that could swallow true ones, and so the tolerance
   is also at most 1e-5 of the least eigenvalue above that level; it never goes below what rounding can resolve. */
#include <ssr/private/gap.h>

#define ZERO_OF_NORM  1e-8
#define ZERO_OF_LEAST 1e-5

static PetscReal Lower(PetscReal tolerance, PetscReal norm, PetscReal wanted)
{
  return PetscClipInterval(wanted, SSR_ROUNDING * norm, tolerance);
}

static void CountValues(PetscInt n, const PetscReal values[], PetscReal norm, PetscBool automatic, SSRIndex *index)
{
  PetscReal least = INFINITY;

  for (PetscInt i = 0; i < n; i++)
    if (PetscAbsReal(values[i]) > index->tolerance) least = PetscMin(least, PetscAbsReal(values[i]));
  if (automatic) index->tolerance = Lower(index->tolerance, norm, ZERO_OF_LEAST * least);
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
static PetscErrorCode ByEigensolver(SSRGap gap, PetscReal norm, PetscBool automatic, SSRIndex *index)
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
      if (pairs->count > 2 * gap->k + 64) PetscFunctionReturn(PETSC_SUCCESS);
      PetscCall(SSRGapLowestExtend(gap, &newest));
    }
  }
  gap->ends.version = 0;
  PetscCall(SSRGapEnds(gap));
  if (!gap->failure && Doubtful(pairs, index->tolerance)) gap->failure = SSR_FAILURE_EIGENSOLVER;
  if (!gap->failure) CountValues(pairs->count, pairs->values, norm, automatic, index);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pairs grow in number until the last is positive, and stand once conjugate gradients find their complement definite. */
static PetscErrorCode ByComplement(SSRGap gap, PetscReal norm, PetscBool automatic, SSRIndex *index)
{
  SSRPairs      *pairs     = &gap->lowest.pairs;
  const PetscInt dimension = gap->op->dimension;
  PetscBool      definite  = PETSC_FALSE;

  PetscFunctionBegin;
  while (!gap->failure && pairs->count < dimension) {
    const PetscInt count = pairs->count;

    if (count > 2 * gap->k + 64) PetscFunctionReturn(PETSC_SUCCESS);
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
  if (!gap->failure) CountValues(pairs->count, pairs->values, norm, automatic, index);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The counts at -tolerance and +tolerance. Unless `least` is NULL, also the least magnitude outside, where that could matter. */
static PetscErrorCode CountBetween(SSRGap gap, SSRIndex *index, PetscReal *least)
{
  PetscInt below[2];

  PetscFunctionBegin;
  for (PetscInt side = 0; side < 2; side++) {
    const PetscInt way = side ? 1 : -1;

    PetscCall(SSRGapProbe(gap, (PetscReal)way * index->tolerance, way, SSR_FACTOR_TRUSTED));
    below[side] = gap->probe.count;
  }
  if (gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  index->negative = below[0];
  index->zero     = below[1] - below[0];
  if (!least || index->zero <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  /* Nothing within 1 / ZERO_OF_LEAST tolerances of zero leaves the tolerance as it is; otherwise Ritz values of the inverse show what is there. */
  PetscCall(SSRLanczosStart(gap->lanczos, SSRGapInvert, gap, NULL));
  PetscCall(SSRLanczosExtend(gap->lanczos, 2 * PetscMin(index->zero, 16) + 10));
  for (PetscInt i = 0; i < gap->lanczos->steps; i++) {
    const PetscReal theta = gap->lanczos->ritz[i], size = PetscAbsReal(gap->probe.pole + 1 / theta);

    if (size > index->tolerance && SSRLanczosResidual(gap->lanczos, i) < 0.1 * PetscAbsReal(theta)) *least = PetscMin(*least, size);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ByInertia(SSRGap gap, PetscReal norm, PetscBool automatic, SSRIndex *index)
{
  PetscReal least = INFINITY;

  PetscFunctionBegin;
  index->by_inertia = PETSC_TRUE;
  /* With the gap's ends clear of zero one count decides, and its factorization is usually at hand. */
  if (gap->ends.version == gap->op->version && !gap->op->nullity && PetscMax(gap->ends.value[0], -gap->ends.value[1]) + gap->ends.error < -index->tolerance) {
    PetscCall(SSRGapProbe(gap, 0, 1, SSR_FACTOR_TRUSTED));
    if (gap->probe.pole == 0 && gap->probe.count == gap->k) {
      index->negative = gap->k;
      index->zero     = 0;
      PetscFunctionReturn(PETSC_SUCCESS);
    }
  }
  PetscCall(CountBetween(gap, index, automatic ? &least : NULL));
  if (automatic && !gap->failure && Lower(index->tolerance, norm, ZERO_OF_LEAST * least) < index->tolerance / 10) {
    index->tolerance = Lower(index->tolerance, norm, ZERO_OF_LEAST * least);
    PetscCall(CountBetween(gap, index, NULL));
  }
  if (gap->failure || index->zero < 0) index->negative = index->zero = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapIndex(SSRGap gap, PetscReal tolerance, PetscReal ceiling, SSRIndex *index)
{
  const PetscReal    working   = gap->tolerance;
  const PetscBool    automatic = (PetscBool)(tolerance < 0);
  const SSRGapMethod method    = gap->method;
  PetscReal          norm;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SSR_Index, 0, 0, 0, 0));
  PetscCall(SSROperatorNorm(gap->op, &norm));
  *index = (SSRIndex){.negative = -1, .zero = -1, .tolerance = automatic ? Lower(ZERO_OF_NORM * norm, norm, ceiling) : tolerance, .by_inertia = PETSC_FALSE};
  if (gap->lowest.tracked || !gap->factorable) gap->lowest.version = gap->ends.version = 0;
  gap->failure         = SSR_FAILURE_NONE;
  gap->tolerance       = PetscMin(working, 1e-6); /* the error of an eigenvalue is about its square */
  gap->solver.counting = PETSC_TRUE;
  gap->solver.level    = index->tolerance;
  /* Two eigenvalues next to a pole cost less than many from below. */
  if (method == SSR_GAP_LOWEST && gap->k > 2 && gap->solver.inverted) gap->method = SSR_GAP_INERTIA;
  PetscCall(SSRGapEnds(gap));
  gap->method = method;
  if (gap->method == SSR_GAP_FULL) CountValues(gap->op->dimension, gap->full.values, norm, automatic, index);
  else if (gap->factorable) {
    gap->failure = SSR_FAILURE_NONE; /* the inertia does without the ends */
    PetscCall(ByInertia(gap, norm, automatic, index));
  } else if (gap->solver.builtin) PetscCall(ByComplement(gap, norm, automatic, index));
  else PetscCall(ByEigensolver(gap, norm, automatic, index));
  gap->tolerance       = working;
  gap->solver.counting = PETSC_FALSE;
  PetscCall(PetscLogEventEnd(SSR_Index, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapMorseIndex(SSRGap gap, PetscReal tolerance, SSRIndex *index, SSRFailure *failure)
{
  PetscFunctionBegin;
  PetscCall(SSRGapIndex(gap, tolerance, 0, index));
  *failure = gap->failure;
  PetscFunctionReturn(PETSC_SUCCESS);
}
