/* Places a pole in the gap, or beside it where it is closed, and finds the eigenvalues around that pole. */
#include <ssr/private/gap.h>

PetscErrorCode SSRGapSetSlice(SSRGap gap, PetscReal pole, PetscInt count)
{
  PetscFunctionBegin;
  gap->slice.version   = gap->op->version;
  gap->slice.pole      = pole;
  gap->slice.count     = count;
  gap->slice.flips     = 0;
  gap->beside[0].count = gap->beside[1].count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Available(SSRGap gap, PetscInt side)
{
  return side ? gap->op->dimension - gap->slice.count : gap->slice.count;
}

/* Extends `pairs` to `count` eigenpairs next to the probe's pole, on side 0 (below) or 1 (above). One pair at a time, each from new noise, so
   that no copy of a multiple eigenvalue is missed. An EPS that cannot look into the interior gets there from below. */
static PetscErrorCode Nearest(SSRGap gap, PetscInt side, PetscInt count, SSRPairs *pairs)
{
  const SSRPairs *lowest = &gap->lowest.pairs;

  PetscFunctionBegin;
  count = PetscMin(count, Available(gap, side));
  if (pairs->count >= count || gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRGapConfigure(gap));
  if (gap->solver.inverted) {
    PetscCall(PetscLogEventBegin(SSR_Gap, 0, 0, 0, 0));
    PetscCall(SSRGapProbeSlice(gap));
    gap->solver.values_only = (PetscBool)(count == 1 && !gap->slice.flips);
    while (pairs->count < count && !gap->failure) PetscCall(SSRGapEigensolve(gap, gap->probe.pole, side, 1, pairs));
    SSRPairsSort(pairs, side ? 1 : -1); /* a loose solve may settle on the second nearest */
    PetscCall(PetscLogEventEnd(SSR_Gap, 0, 0, 0, 0));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SSRGapLowest(gap, PetscMin(gap->slice.count + (side ? count : 1), gap->op->dimension)));
  PetscCall(SSRPairsReserve(gap->op, pairs, count));
  for (; pairs->count < count && !gap->failure; pairs->count++) {
    const PetscInt i = pairs->count, j = side ? gap->slice.count + i : gap->slice.count - 1 - i;

    PetscCall(VecCopy(lowest->vectors[j], pairs->vectors[i]));
    pairs->values[i] = lowest->values[j];
    pairs->errors[i] = lowest->errors[j];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FullEnds(SSRGap gap, PetscInt count, PetscReal value[2], PetscReal *error)
{
  const PetscInt   n = gap->op->dimension;
  const PetscReal *values;

  PetscFunctionBegin;
  PetscCall(SSRGapFull(gap));
  values   = gap->full.values;
  value[0] = count > 0 ? values[count - 1] : -INFINITY;
  value[1] = count < n ? values[count] : INFINITY;
  *error   = 16 * PETSC_MACHINE_EPSILON * PetscMax(PetscAbsReal(values[0]), PetscAbsReal(values[gap->op->size - 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pair i of a list as an end of an interval, infinite if the list stops short of it. */
static void TakeEnd(const SSRPairs *pairs, PetscInt i, PetscInt end, PetscReal value[2], PetscReal *error)
{
  const PetscBool exists = (PetscBool)(i >= 0 && i < pairs->count);

  value[end] = exists ? pairs->values[i] : end ? INFINITY : -INFINITY;
  if (exists) *error = PetscMax(*error, pairs->errors[i]);
}

PetscErrorCode SSRGapNeighbours(SSRGap gap, PetscReal value[2], PetscReal *error)
{
  PetscFunctionBegin;
  *error = 0;
  if (gap->method == SSR_GAP_FULL) PetscCall(FullEnds(gap, gap->slice.count, value, error));
  else PetscCall(SSRGapConfigure(gap));
  if (gap->solver.builtin && gap->factorable && !gap->failure &&
      ((Available(gap, 0) && !gap->beside[0].count) || (Available(gap, 1) && !gap->beside[1].count))) {
    PetscCall(PetscLogEventBegin(SSR_Gap, 0, 0, 0, 0));
    PetscCall(SSRGapProbeSlice(gap));
    PetscCall(SSRGapAdjacent(gap, &gap->beside[0], &gap->beside[1]));
    PetscCall(PetscLogEventEnd(SSR_Gap, 0, 0, 0, 0));
  }
  for (PetscInt side = 0; side < 2 && gap->method != SSR_GAP_FULL; side++) {
    PetscCall(Nearest(gap, side, 1, &gap->beside[side]));
    TakeEnd(&gap->beside[side], 0, side, value, error);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the pair of an end is kept. */
static void FindEnd(SSRGap gap, PetscInt end, SSRPairs **pairs, PetscInt *i)
{
  const PetscInt side = gap->slice.count < gap->k;

  if (gap->method == SSR_GAP_LOWEST) {
    *pairs = &gap->lowest.pairs;
    *i     = gap->k - 1 + end;
  } else {
    *pairs = &gap->beside[gap->slice.flips ? side : end];
    *i     = gap->slice.flips ? gap->slice.flips - (end != side) : 0;
  }
}

static void ReadEnds(SSRGap gap, PetscReal value[2], PetscReal *error)
{
  SSRPairs *pairs;
  PetscInt  i;

  *error              = 0;
  gap->ends.clearance = INFINITY;
  for (PetscInt end = 0; end < 2; end++) {
    PetscReal own = 0;

    FindEnd(gap, end, &pairs, &i);
    TakeEnd(pairs, i, end, value, &own);
    *error              = PetscMax(*error, own);
    gap->ends.clearance = PetscMin(gap->ends.clearance, (end ? 1 : -1) * value[end] - own);
  }
}

/* A pole well inside an interval that may be unbounded, `reach` from its one end in that case. Where H is singular on a null
   space, the pole keeps away from zero too. */
static PetscReal Inside(SSRGap gap, const PetscReal value[2], PetscReal reach)
{
  const PetscReal low = PetscIsInfReal(value[0]) ? value[1] - 2 * reach : value[0], high = PetscIsInfReal(value[1]) ? value[0] + 2 * reach : value[1];
  const PetscReal middle = (low + high) / 2, offset = (high - low) / 8;

  return gap->probe.singular && PetscAbsReal(middle) < offset ? middle + (middle < 0 ? -offset : offset) : middle;
}

/* The pole is a few eigenvalues off. Their pairs show the gap: the pole moves there if it is open, and otherwise they are flipped.
   If they are only blurred by their distance from the pole, `nearer` is a better one to start again from. */
static PetscErrorCode Bridge(SSRGap gap, PetscReal *nearer)
{
  const PetscInt side = gap->slice.count < gap->k, flips = PetscAbsInt(gap->slice.count - gap->k);
  PetscReal      value[2], error, norm, reach;
  PetscInt       i;
  SSRPairs      *pairs;

  PetscFunctionBegin;
  gap->slice.flips = flips;
  if (gap->solver.builtin) gap->beside[side].count = 0; /* its pair may be too rough to flip */
  PetscCall(Nearest(gap, side, flips + 1, &gap->beside[side]));
  if (gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorNorm(gap->op, &norm));
  ReadEnds(gap, value, &error);
  reach = PetscAbsReal(value[!side] - gap->slice.pole);
  if (value[1] - value[0] <= PetscMax(PetscMax(4 * error, 1e-6 * reach), SSR_ROUNDING * norm)) {
    const PetscReal first = gap->beside[side].values[0], distance = PetscAbsReal(first - gap->slice.pole);

    if (error > 1e-6 * reach && error > SSR_ROUNDING * norm && 100 * error < distance) *nearer = first + (side ? -10 : 10) * error;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SSRGapProbe(gap, Inside(gap, value, PetscMax(reach, 16 * SSR_ROUNDING * norm)), side ? 1 : -1, SSR_FACTOR_TRUSTED));
  if (gap->probe.count != gap->k) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = 0; j < 2; j++) { /* the nearer end first, for it may sit where the other goes */
    const PetscInt end = j ? side : !side;

    FindEnd(gap, end, &pairs, &i);
    PetscCall(SSRPairsReserve(gap->op, &gap->beside[end], 1));
    if (!PetscIsInfReal(value[end])) SSRPairsExchange(pairs, i, &gap->beside[end], 0);
  }
  PetscCall(SSRGapSetSlice(gap, gap->probe.pole, gap->k));
  for (PetscInt end = 0; end < 2; end++) gap->beside[end].stored = gap->beside[end].count = !PetscIsInfReal(value[end]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pole almost on an eigenvalue, as zero is beside a zero mode, makes every solve inaccurate, and hides the other side from the sign
   function. In an unbounded gap it moves only as far as the accuracy asks, since a distant pole slows the solves of a step. */
static PetscErrorCode Centre(SSRGap gap)
{
  const PetscReal excess   = gap->probe.defect / gap->tolerance;
  PetscBool       lopsided = (PetscBool)(excess > 1);
  PetscReal       value[2] = {-INFINITY, INFINITY}, error, near, far;

  PetscFunctionBegin;
  if (!gap->failure && !lopsided && !gap->inexact) PetscCall(SSRGapLopsided(gap, &lopsided));
  if (gap->failure || !lopsided) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRGapNeighbours(gap, value, &error));
  near = PetscMin(gap->slice.pole - value[0], value[1] - gap->slice.pole);
  if (gap->probe.singular) near = PetscMin(near, PetscAbsReal(gap->slice.pole));
  far = PetscIsInfReal(value[1] - value[0]) ? 10 * excess * near : value[1] - value[0];
  if (gap->failure || !(near < (PetscIsInfReal(value[1] - value[0]) ? 0.01 : SSR_GAP_LOPSIDED) * far)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRGapProbe(gap, Inside(gap, value, far), PetscIsInfReal(value[0]) ? -1 : 1, SSR_FACTOR_TRUSTED));
  if (gap->probe.count != gap->slice.count) PetscFunctionReturn(PETSC_SUCCESS);
  if (gap->solver.builtin && gap->slice.count == gap->k) gap->slice.pole = gap->probe.pole; /* its pairs did not suffer */
  else PetscCall(SSRGapSetSlice(gap, gap->probe.pole, gap->probe.count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With every eigenvalue known, the pole goes into the open gap that is nearest to the wanted one. */
static PetscErrorCode LocateFull(SSRGap gap)
{
  PetscReal value[2], error;

  PetscFunctionBegin;
  for (PetscInt i = 0;; i++) {
    const PetscInt count = gap->k + (i % 2 ? -(i + 1) / 2 : i / 2);

    PetscCall(FullEnds(gap, count, value, &error));
    if (value[1] - value[0] <= 256 * error) continue;
    PetscCall(SSRGapSetSlice(gap, (value[0] + value[1]) / 2, count));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
}

PetscErrorCode SSRGapLocate(SSRGap gap)
{
  SSROperator op   = gap->op;
  PetscReal   zero = 0, guess[2];

  PetscFunctionBegin;
  if (gap->failure || (gap->slice.version == op->version && PetscAbsInt(gap->slice.count - gap->k) == gap->slice.flips)) PetscFunctionReturn(PETSC_SUCCESS);
  if (gap->method == SSR_GAP_FULL) {
    PetscCall(LocateFull(gap));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SSRGapConfigure(gap));
  /* Where H is singular on a null space, the pole keeps as far from zero as the accuracy of the solves asks. */
  if (op->nullity && !gap->probe.singular && gap->slice.zero_first) PetscCall(SSRGapFactor(gap, 0));
  if (gap->probe.singular) PetscCall(SSROperatorNorm(op, &zero));
  zero *= PetscMin(SSR_ROUNDING / gap->tolerance, 1e-6);
  guess[!gap->slice.zero_first] = zero;
  guess[gap->slice.zero_first]  = gap->slice.hint;
  /* A dense factorization costs as much as d / 30 products, which makes a look at the spectrum worth its while. */
  if (!gap->slice.version && op->dense && op->dimension > 1000 && PetscMin(gap->k, op->dimension - gap->k) > op->dimension / 16)
    PetscCall(SSRGapSurvey(gap, guess));
  for (PetscInt round = 0; round < 4 && !PetscIsNanReal(guess[0]); round++) {
    PetscCall(SSRGapSearch(gap, gap->k, 2, round ? 1 : 2, guess));
    PetscCall(SSRGapSetSlice(gap, gap->probe.pole, gap->probe.count));
    PetscCall(Centre(gap));
    guess[0] = NAN;
    if (gap->slice.count != gap->k && !gap->failure) PetscCall(Bridge(gap, guess));
  }
  gap->slice.zero_first = (PetscBool)(gap->slice.pole == zero);
  gap->slice.hint       = gap->slice.pole;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next search starts at zero if that is in the gap or about to be, unless a zero mode lies there. */
static void Remember(SSRGap gap)
{
  const PetscReal *value = gap->ends.value, width = value[1] - value[0], outside = PetscMax(value[0], -value[1]);

  if (gap->slice.flips) return;
  if (!PetscIsInfReal(width)) gap->slice.hint = Inside(gap, value, 0);
  gap->slice.zero_first = (PetscBool)(PetscIsInfReal(width) ? outside < 0 : PetscAbsReal(outside) > 1e-3 * width && outside < 0.1 * width);
}

PetscErrorCode SSRGapEnds(SSRGap gap)
{
  PetscFunctionBegin;
  if (gap->ends.version == gap->op->version) PetscFunctionReturn(PETSC_SUCCESS);
  if (gap->method == SSR_GAP_FULL) PetscCall(FullEnds(gap, gap->k, gap->ends.value, &gap->ends.error));
  else {
    if (gap->method == SSR_GAP_LOWEST) PetscCall(SSRGapLowest(gap, PetscMin(gap->k + 1, gap->op->dimension)));
    else {
      PetscCall(SSRGapLocate(gap));
      if (!gap->slice.flips) PetscCall(SSRGapNeighbours(gap, gap->ends.value, &gap->ends.error));
    }
    ReadEnds(gap, gap->ends.value, &gap->ends.error);
    if (gap->method == SSR_GAP_INERTIA && !gap->failure) Remember(gap);
  }
  if (!gap->failure) gap->ends.version = gap->op->version;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapEndVector(SSRGap gap, PetscInt end, Vec v)
{
  SSRPairs *pairs;
  PetscInt  i;

  PetscFunctionBegin;
  gap->ends.version = 0; /* the pole may have moved since, and the pairs with it */
  PetscCall(SSRGapEnds(gap));
  FindEnd(gap, end, &pairs, &i);
  if (gap->method == SSR_GAP_FULL) PetscCall(SSRGapFullVector(gap, gap->k - 1 + end, v));
  else if (!gap->failure) PetscCall(VecCopy(pairs->vectors[i], v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
