/* What a verdict asks of any type of spectrum: counts, the pairs beside a level, and solves with A itself. */
#include <ssr/private/spectrumimpl.h>

#define SIGN_RESIDUAL   1e-4 /* of the pairs that decide signs; the error of an eigenvalue is about its square */
#define NEWTON_ACCURACY 3e-3 /* of the residual, which is smaller than the error */
#define FEW_ZERO_MODES  16   /* up to this many are found one by one; a factorization filters more out */

/* Each request starts afresh, with a goal of its own, and ends by handing its trouble back. */
static SSRGapGoal Begin(SSRSpectrum s, PetscReal level)
{
  const SSRGapGoal goal = s->goal;

  s->failure  = SSR_FAILURE_NONE;
  s->goal     = (SSRGapGoal){.k = goal.k, .tolerance = PetscMin(goal.tolerance, SIGN_RESIDUAL), .slepc = goal.slepc};
  s->counting = PETSC_TRUE;
  s->level    = fabs(level);
  return goal;
}

static SSRFailure End(SSRSpectrum s, SSRGapGoal goal)
{
  s->goal     = goal;
  s->counting = PETSC_FALSE;
  return SSRSpectrumTakeFailure(s);
}

static PetscErrorCode Count(SSRSpectrum s, PetscReal level, PetscInt *count, PetscBool *whole)
{
  SSRCut cut = {.count = -1};

  PetscFunctionBegin;
  *whole = PETSC_TRUE;
  if (!s->failure) PetscCall(s->ops->count(s, level, level < 0 ? -1 : 1, &cut, whole));
  *count = s->failure ? -1 : cut.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The count that the layers above see. */
static PetscInt Condense(SSRSpectrum s, PetscInt count)
{
  if (count < s->op->dual) SSRSpectrumFail(s, SSR_FAILURE_DUAL);
  return count < s->op->dual ? -1 : count - s->op->dual;
}

/* Appends pairs first to last - 1, as far as they exist. On each side of the count the farthest comes first, and brings the nearer ones. */
static PetscErrorCode AppendRange(SSRSpectrum s, PetscInt first, PetscInt count, PetscInt last, SSRPairs *out)
{
  PetscFunctionBegin;
  for (PetscInt i = PetscMin(last, s->op->dimension + 1) - 1; i >= count; i--) PetscCall(SSRSpectrumAppendPair(s, i, out));
  for (PetscInt i = PetscMax(first, s->op->dual ? s->op->dual : -1); i < count; i++) PetscCall(SSRSpectrumAppendPair(s, i, out));
  SSRPairsSort(out, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With dual unknowns the lowest pairs lie inside the spectrum, above the gap that follows the dual eigenvalues. */
static PetscErrorCode AboveDual(SSRSpectrum s, PetscInt count)
{
  const PetscInt m = s->op->dual;
  PetscReal      high, low = NAN;
  SSRCut         cut = {.count = -1};

  PetscFunctionBegin;
  PetscCall(SSROperatorSoftNorm(s->op, &high));
  high *= -1e-7;
  for (PetscInt tries = 0; tries < 60 && cut.count != m && !s->failure; tries++) {
    PetscCall(SSRGapProbe(s, isnan(low) ? 10 * high : (low + high) / 2, -1, &cut));
    *(cut.count < m ? &low : &high) = cut.pole;
  }
  if (cut.count != m) SSRSpectrumFail(s, SSR_FAILURE_DUAL);
  if (s->ops->revisit) PetscCall(s->ops->revisit(s, &cut));
  s->lowest.count = s->lowest_version = 0;
  PetscCall(AppendRange(s, m, m, m + count, &s->lowest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpectrumLowest(SSRSpectrum s, PetscInt count, PetscReal tolerance, PetscReal values[], Vec vectors[], SSRFailure *failure)
{
  const SSRGapGoal goal = s->goal;
  PetscReal        value, error;

  PetscFunctionBegin;
  s->failure = SSR_FAILURE_NONE;
  s->goal    = (SSRGapGoal){.k = goal.k, .tolerance = tolerance, .vectors = PETSC_TRUE, .certain = PETSC_TRUE, .slepc = goal.slepc};
  if (count && s->op->dual) PetscCall(AboveDual(s, count));
  else if (count) PetscCall(s->ops->lowest(s, count));
  for (PetscInt i = 0; i < count && !s->failure; i++) PetscCall(SSRPairsGet(&s->lowest, i, values ? values + i : &value, &error, vectors ? vectors[i] : NULL));
  *failure = End(s, goal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One factorization decides where its neighbours are well clear of the tolerance. */
static PetscErrorCode CountAtZero(SSRSpectrum s, SSRIndex *index)
{
  PetscInt count = -1;
  SSREnds  ends;

  PetscFunctionBegin;
  if (s->ops == &SSRSpectrumInertia) PetscCall(SSRInertiaCountAtZero(s, &count));
  if (count < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRSpectrumAround(s, count, &ends));
  if (!s->failure && PetscMin(-ends.value[0] - ends.error[0], ends.value[1] - ends.error[1]) > 2 * index->tolerance) {
    index->negative = count;
    index->zero     = 0;
  }
  s->failure = SSR_FAILURE_NONE; /* the inertia can do without the pairs */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpectrumIndex(SSRSpectrum s, PetscReal tolerance, SSRIndex *index, SSRFailure *failure)
{
  const SSRGapGoal goal = Begin(s, tolerance);
  PetscInt         below[2];
  PetscBool        whole;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SSR_Index, 0, 0, 0, 0));
  *index = (SSRIndex){.negative = -1, .zero = -1, .tolerance = tolerance, .by_inertia = (PetscBool)(s->ops == &SSRSpectrumInertia)};
  PetscCall(CountAtZero(s, index));
  if (index->negative < 0) {
    for (PetscInt side = 0; side < 2; side++) PetscCall(Count(s, side ? tolerance : -tolerance, &below[side], &whole));
    if (!s->failure && (below[1] < below[0] || (!whole && below[0] <= goal.k))) s->failure = SSR_FAILURE_EIGENSOLVER;
    if (!s->failure) *index = (SSRIndex){below[0], below[1] - below[0], tolerance, index->by_inertia, (PetscBool)!whole};
  }
  if (!s->failure) index->negative = Condense(s, index->negative);
  s->counted = s->op->version;
  *failure   = End(s, goal);
  PetscCall(PetscLogEventEnd(SSR_Index, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns to the place of the count just above the zero modes. */
static PetscErrorCode Revisit(SSRSpectrum s, const SSRIndex *index)
{
  PetscFunctionBegin;
  if (s->ops->revisit)
    PetscCall(s->ops->revisit(s, &(SSRCut){.pole = index->zero ? index->tolerance : 0, .count = s->op->dual + index->negative + index->zero}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SoftPairs(SSRSpectrum s, const SSRIndex *index, PetscBool zeros, SSRPairs *out)
{
  const PetscInt negative = s->op->dual + index->negative, top = negative + index->zero;

  PetscFunctionBegin;
  out->count = 0;
  PetscCall(Revisit(s, index));
  /* Once the zero modes are known, they no longer hide the pairs beyond them. */
  if (zeros) PetscCall(AppendRange(s, negative, top, top, out));
  if (!index->at_least) PetscCall(SSRSpectrumAppendPair(s, top, out));
  if (!zeros && index->zero && index->negative && s->ops->revisit) PetscCall(s->ops->revisit(s, &(SSRCut){.pole = -index->tolerance, .count = negative}));
  if (index->negative || !negative) PetscCall(SSRSpectrumAppendPair(s, negative - 1, out));
  SSRPairsSort(out, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpectrumSoftPairs(SSRSpectrum s, const SSRIndex *index, PetscBool zeros, SSRPairs *out, SSRFailure *failure)
{
  const SSRGapGoal goal = Begin(s, index->tolerance);

  PetscFunctionBegin;
  PetscCall(SoftPairs(s, index, zeros, out));
  *failure = End(s, goal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpectrumNewton(SSRSpectrum s, const SSRIndex *index, Vec direction, Vec delta, SSRFailure *failure)
{
  const SSRGapGoal goal  = Begin(s, index->tolerance);
  const PetscInt   top   = s->op->dual + index->negative + index->zero;
  PetscReal        least = INFINITY;
  SSRPairs         pairs = {0};

  PetscFunctionBegin;
  if (index->zero > FEW_ZERO_MODES && s->ops == &SSRSpectrumInertia) {
    PetscCall(SoftPairs(s, index, PETSC_FALSE, &pairs));
    for (PetscInt i = 0; i < pairs.count; i++) least = PetscMin(least, fabs(pairs.values[i]));
    PetscCall(SSRInertiaFilteredSolve(s, index->tolerance, least, direction, delta));
  } else {
    PetscCall(Revisit(s, index));
    PetscCall(AppendRange(s, top - index->zero, top, top, &pairs));
    if (!s->failure) PetscCall(s->ops->solve(s, index->zero ? index->tolerance : 0, pairs.count, pairs.vectors, NEWTON_ACCURACY, direction, delta));
  }
  PetscCall(SSRPairsDestroy(&pairs));
  PetscCall(VecScale(delta, -1));
  *failure = End(s, goal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpectrumLogDeterminant(SSRSpectrum s, PetscReal *value, PetscBool *known)
{
  PetscFunctionBegin;
  *value = NAN;
  if (!s->op->dual) PetscCall(s->ops->logdet(s, value));
  *known = (PetscBool)(isfinite(*value) != 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}
