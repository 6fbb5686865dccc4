/* The spectrum's functions for the layers above. */
#include <ssr/private/gap.h>

PetscErrorCode SSRSpectrumIndex(SSRSpectrum s, PetscReal tolerance, SSRIndex *index, SSRFailure *failure)
{
  return SSRGapMorseIndex(s, tolerance, index, failure);
}

PetscErrorCode SSRSpectrumSoftPairs(SSRSpectrum s, const SSRIndex *index, PetscBool zeros, SSRPairs *out, SSRFailure *failure)
{
  return SSRGapSoftPairs(s, index, zeros, out, failure);
}

PetscErrorCode SSRSpectrumNewton(SSRSpectrum s, const SSRIndex *index, Vec direction, Vec delta, SSRFailure *failure)
{
  return SSRGapNewton(s, index, direction, delta, failure);
}

PetscErrorCode SSRSpectrumCount(SSRSpectrum s, PetscReal level, PetscInt *count, SSRFailure *failure)
{
  SSRIndex index;

  PetscFunctionBegin;
  s->failure = SSR_FAILURE_NONE;
  *count     = 0;
  if (s->method == SSR_GAP_FULL) {
    PetscCall(SSRGapFull(s));
    while (*count < s->op->dimension && s->full.values[*count] < level) ++*count;
  } else if (s->factorable) {
    PetscCall(SSRGapProbe(s, level, level < 0 ? -1 : 1, SSR_FACTOR_TRUSTED));
    *count = s->probe.count;
  } else {
    PetscCall(SSRGapMorseIndex(s, PetscMax(level, 0), &index, failure));
    if (index.negative < 0) s->failure = SSR_FAILURE_EIGENSOLVER;
    while (*count < s->lowest.pairs.count && s->lowest.pairs.values[*count] < level) ++*count;
  }
  *failure = s->failure;
  if (*failure) *count = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendSide(SSRSpectrum s, PetscReal level, PetscInt count, PetscInt side, PetscInt wanted, SSRPairs *out)
{
  SSRPairs found = {0};

  PetscFunctionBegin;
  wanted = PetscMin(wanted, side ? s->op->dimension - count : count);
  if (!wanted || s->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRPairsReserve(s->op, &found, wanted));
  if (s->method == SSR_GAP_FULL) {
    for (; found.count < wanted; found.count++) {
      const PetscInt i = side ? count + found.count : count - 1 - found.count;

      PetscCall(SSRGapFullVector(s, i, found.vectors[found.count]));
      found.values[found.count] = s->full.values[i];
      found.errors[found.count] = 16 * PETSC_MACHINE_EPSILON * PetscMax(fabs(s->full.values[0]), fabs(s->full.values[s->op->size - 1]));
    }
  } else if (s->solver.inverted) {
    PetscCall(SSRGapProbe(s, level, level < 0 ? -1 : 1, SSR_FACTOR_TRUSTED));
    if (wanted == 1) PetscCall(SSRGapAdjacent(s, side ? NULL : &found, side ? &found : NULL));
    while (found.count < wanted && !s->failure) PetscCall(SSRGapEigensolve(s, s->probe.pole, side, 1, &found));
  } else {
    PetscCall(SSRGapLowest(s, count + side * wanted));
    for (PetscInt i = 0; i < wanted && !s->failure; i++) PetscCall(SSRPairsAppend(s->op, &s->lowest.pairs, side ? count + i : count - 1 - i, &found));
  }
  for (PetscInt i = 0; i < found.count; i++) PetscCall(SSRPairsAppend(s->op, &found, i, out));
  PetscCall(SSRPairsDestroy(&found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpectrumBeside(SSRSpectrum s, PetscReal level, PetscInt below, PetscInt above, PetscInt *count, SSRPairs *out, SSRFailure *failure)
{
  const PetscReal working = s->tolerance;

  PetscFunctionBegin;
  PetscCall(SSRSpectrumCount(s, level, count, failure));
  if (s->method != SSR_GAP_FULL) PetscCall(SSRGapConfigure(s));
  out->count         = 0;
  s->tolerance       = PetscMin(working, 1e-6);
  s->solver.counting = PETSC_TRUE;
  for (PetscInt side = 0; side < 2; side++) PetscCall(AppendSide(s, level, *count, side, side ? above : below, out));
  SSRPairsSort(out, 1);
  s->tolerance       = working;
  s->solver.counting = PETSC_FALSE;
  *failure           = s->failure;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpectrumLowest(SSRSpectrum s, PetscInt count, PetscReal tolerance, PetscReal values[], Vec vectors[], SSRFailure *failure)
{
  const PetscReal working = s->tolerance;

  PetscFunctionBegin;
  s->failure   = SSR_FAILURE_NONE;
  s->tolerance = PetscMin(working, tolerance);
  if (s->method == SSR_GAP_FULL) PetscCall(SSRGapFull(s));
  else {
    s->lowest.version = 0;
    /* One pair more, so that the inertia can vouch for the last. */
    if (count) PetscCall(SSRGapLowest(s, PetscMin(count + (s->factorable ? 1 : 0), s->op->dimension)));
  }
  s->tolerance = working;
  for (PetscInt i = 0; i < count && !s->failure; i++) {
    if (values) values[i] = s->method == SSR_GAP_FULL ? s->full.values[i] : s->lowest.pairs.values[i];
    if (vectors && s->method == SSR_GAP_FULL) PetscCall(SSRGapFullVector(s, i, vectors[i]));
    else if (vectors) PetscCall(VecCopy(s->lowest.pairs.vectors[i], vectors[i]));
  }
  *failure = s->failure;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Iterative refinement of the Newton step, with the modes' eigenvalues as zero. */
PetscErrorCode SSRSpectrumSolve(SSRSpectrum s, PetscInt count, const Vec modes[], PetscReal accuracy, Vec b, Vec y, SSRFailure *failure)
{
  SSRIndex  index = {0};
  PetscReal size, first = 0, value;
  Vec       residual, delta;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(SSROperatorRayleigh(s->op, modes[i], &value, &size));
    index.tolerance = PetscMax(index.tolerance, 2 * fabs(value) + size);
  }
  PetscCall(SSRGapMorseIndex(s, index.tolerance, &index, failure));
  PetscCall(MatCreateVecs(s->op->H, &residual, &delta));
  PetscCall(VecZeroEntries(y));
  for (PetscInt pass = 0; pass < 6 && !*failure; pass++) {
    PetscCall(SSROperatorMult(s->op, y, residual));
    PetscCall(VecAXPY(residual, -1, b));
    PetscCall(SSROperatorDeflate(s->op, count, modes, residual, NULL));
    PetscCall(SSROperatorLength(s->op, residual, &size));
    if (!pass) first = size;
    if (size <= accuracy * first) break;
    PetscCall(SSRGapNewton(s, &index, residual, delta, failure));
    PetscCall(VecAXPY(y, 1, delta));
    PetscCall(SSROperatorDeflate(s->op, count, modes, y, NULL));
  }
  PetscCall(VecDestroy(&residual));
  PetscCall(VecDestroy(&delta));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpectrumLogDeterminant(SSRSpectrum s, PetscReal *value, PetscBool *known)
{
  PetscFunctionBegin;
  *value = s->method == SSR_GAP_FULL ? 0 : NAN;
  if (s->method == SSR_GAP_FULL) PetscCall(SSRGapFull(s));
  for (PetscInt i = 0; s->method == SSR_GAP_FULL && i < s->op->dimension; i++) *value += log(fabs(s->full.values[i]));
  if (s->method != SSR_GAP_FULL && s->factorable && s->op->dimension == s->op->size && !s->op->M) {
    PetscCall(SSRGapFactor(s, 0));
    if (s->probe.defect < SSR_FACTOR_TRUSTED) PetscCall(SSRFactorGetLogDeterminant(s->factor, value));
  }
  *known = (PetscBool)(isfinite(*value) != 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpectrumWarm(SSRSpectrum s, SSRSpectrum earlier)
{
  PetscFunctionBegin;
  if (!earlier || earlier->k != s->k) PetscFunctionReturn(PETSC_SUCCESS);
  s->slice.hint       = earlier->slice.hint;
  s->slice.zero_first = earlier->slice.zero_first;
  s->slice.spacing    = earlier->slice.spacing;
  PetscFunctionReturn(PETSC_SUCCESS);
}

SSRSpectrumWork SSRSpectrumGetWork(SSRSpectrum s)
{
  return s ? (SSRSpectrumWork){s->factorizations, s->eigensolves, s->solves, s->op->products} : (SSRSpectrumWork){0};
}

PetscBool SSRSpectrumHasInertia(SSRSpectrum s)
{
  return (PetscBool)(s && (s->factorable || s->method == SSR_GAP_FULL));
}

PetscErrorCode SSRSpectrumGetSolvers(SSRSpectrum s, const char *eigensolver[], const char *factorization[])
{
  PetscFunctionBegin;
  *eigensolver = *factorization = NULL;
  if (s && s->factorizations) PetscCall(SSRFactorGetType(s->factor, factorization));
  if (!s || !s->eigensolves) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->method == SSR_GAP_FULL) *eigensolver = "lapack";
  else if (s->solver.builtin) *eigensolver = s->factorable ? "lanczos" : "davidson";
  else PetscCall(EPSGetType(s->eps, eigensolver));
  PetscFunctionReturn(PETSC_SUCCESS);
}
