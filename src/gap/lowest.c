/* The lowest eigenpairs: by shift and invert from below the spectrum or, without factorizations, with a preconditioner. */
#include <ssr/private/gap.h>

/* Appends pairs and sorts them in. */
static PetscErrorCode Append(SSRGap gap, PetscInt wanted)
{
  SSRPairs *pairs = &gap->lowest.pairs;
  PetscReal pole;
  PetscBool shifts;
  ST        st;

  PetscFunctionBegin;
  PetscCall(EPSGetST(gap->eps, &st));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STSHIFT, &shifts));
  PetscCall(SSRGapPoleBelow(gap, &pole));
  if (!shifts && gap->factorable) {
    PetscCall(SSRGapSearch(gap, 0, 0, 1, &pole));
    pole = gap->probe.pole;
    if (gap->probe.count && !gap->failure) gap->failure = SSR_FAILURE_EIGENSOLVER;
  } else if (!shifts) PetscCall(SSRGapPrecondition(gap, NULL));
  gap->solver.values_only = PETSC_FALSE;
  PetscCall(SSRGapEigensolve(gap, pole, -1, wanted, pairs));
  if (gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  SSRPairsSort(pairs, 1);
  PetscCall(SSRGapNoteLowest(gap, pairs->values[0], pairs->values[pairs->count - 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A single Krylov sequence can miss copies of a multiple eigenvalue. The inertia in the last gap between the values tells how many. */
static PetscErrorCode CountMissed(SSRGap gap, PetscInt *missed)
{
  const SSRPairs *pairs = &gap->lowest.pairs;

  PetscFunctionBegin;
  *missed = 0;
  for (PetscInt i = pairs->count - 1; i > 0; i--) {
    const PetscReal low = pairs->values[i - 1] + 2 * pairs->errors[i - 1], high = pairs->values[i] - 2 * pairs->errors[i];

    if (high - low < 1e-7 * gap->lowest.spread) continue;
    /* At zero, the same factorization serves for the Newton step. */
    PetscCall(SSRGapProbe(gap, low < -(high - low) / 100 && high > (high - low) / 100 && !gap->op->nullity ? 0 : (low + high) / 2, -1, SSR_FACTOR_TRUSTED));
    *missed = gap->probe.count - i;
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without inertia, searches from fresh noise bring the copies, until one finds nothing below the last pair. */
static PetscErrorCode SeekMissed(SSRGap gap, PetscInt count)
{
  SSRPairs *pairs = &gap->lowest.pairs;
  PetscReal last, newest;

  PetscFunctionBegin;
  do {
    last = pairs->values[count - 1] - pairs->errors[count - 1];
    PetscCall(SSRGapLowestExtend(gap, &newest));
    pairs->count = count;
  } while (newest < last && !gap->failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapLowest(SSRGap gap, PetscInt count)
{
  SSRPairs *pairs  = &gap->lowest.pairs;
  PetscInt  missed = 0;

  PetscFunctionBegin;
  if (gap->lowest.version != gap->op->version || gap->failure) {
    pairs->count        = 0;
    gap->lowest.tracked = PETSC_FALSE;
  }
  gap->lowest.version = gap->op->version;
  if (pairs->count >= count || gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SSR_Gap, 0, 0, 0, 0));
  PetscCall(SSRGapConfigure(gap));
  if (gap->solver.builtin && !gap->factorable) PetscCall(SSRGapDavidson(gap, count));
  else PetscCall(Append(gap, count - pairs->count));
  /* A pole that fell almost on the lowest eigenvalue spoils the others. */
  if (!gap->failure && gap->solver.inverted && gap->probe.defect > gap->tolerance && pairs->values[0] - gap->probe.pole < gap->lowest.spread / 1000) {
    pairs->count = 0;
    PetscCall(Append(gap, count));
  }
  for (PetscInt round = 0; gap->factorable && !gap->failure; round++) {
    PetscCall(CountMissed(gap, &missed));
    if (missed <= 0) break;
    pairs->stored = pairs->count;
    if (round > count) gap->failure = SSR_FAILURE_EIGENSOLVER;
    else PetscCall(Append(gap, PetscMin(PetscMin(missed, count), gap->op->dimension - count)));
    pairs->count = count;
  }
  if (!gap->factorable && gap->solver.single && count > 1 && count < gap->op->dimension && !gap->failure) PetscCall(SeekMissed(gap, count));
  PetscCall(PetscLogEventEnd(SSR_Gap, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapLowestExtend(SSRGap gap, PetscReal *value)
{
  SSRPairs *pairs = &gap->lowest.pairs;
  Vec       newest;

  PetscFunctionBegin;
  PetscCall(SSRPairsReserve(gap->op, pairs, pairs->count + 1));
  newest        = pairs->vectors[pairs->count];
  pairs->stored = pairs->count;
  *value        = NAN;
  PetscCall(SSRGapConfigure(gap));
  PetscCall(Append(gap, 1));
  for (PetscInt i = 0; i < pairs->count; i++)
    if (pairs->vectors[i] == newest) *value = pairs->values[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}
