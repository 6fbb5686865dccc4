/* The lowest eigenpairs: by shift and invert from below the spectrum or, without factorizations, with a preconditioner. */
#include <ssr/private/gap.h>

/* A pole that should lie a little below the spectrum. Gershgorin's bound is close for a stiff diagonally dominant matrix. A factorization
   checks the guess by its inertia; a preconditioner cannot, and so takes the bound if that is near enough, or else more room. */
static PetscErrorCode GuessPole(SSRGap gap, PetscReal *pole)
{
  SSROperator     op     = gap->op;
  const PetscReal spread = gap->lowest.spread;
  PetscReal       discs[2], extremes[2], norm;
  PetscBool       entries = PETSC_FALSE;

  PetscFunctionBegin;
  *pole = gap->lowest.pole;
  if (gap->lowest.found && gap->factorable) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorNorm(op, &norm));
  if (op->P && !op->M && !gap->factorable) PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)op->P, &entries, MATSEQAIJ, MATMPIAIJ, ""));
  if (entries) PetscCall(SSRMatDiscs(op->P, discs));
  else PetscCall(SSROperatorDiscs(op, discs));
  if (gap->lowest.found) {
    *pole = discs[0] > *pole - 10 * spread ? PetscMin(*pole, discs[0] - spread / 10) : *pole - spread;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (PetscAbsReal(discs[0]) < 0.01 * norm) *pole = discs[0];
  else if (gap->factorable) *pole = 0;
  else {
    PetscCall(SSROperatorExtremes(op, extremes));
    *pole = PetscMax(discs[0], extremes[0] - 0.01 * norm);
  }
  *pole -= 0.1 * PetscAbsReal(*pole) + 1e-9 * norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* shifted = P - pole M, with a pole below the spectrum. A matrix of the user's own is never made less definite. */
static PetscErrorCode ShiftMatrix(SSRGap gap, Mat P, PetscReal pole)
{
  SSROperator op      = gap->op;
  PetscBool   entries = PETSC_TRUE;

  PetscFunctionBegin;
  if (P != op->H) pole = PetscMin(pole, 0);
  PetscCall(MatDestroy(&gap->lowest.shifted));
  PetscCall(MatDuplicate(P, MAT_COPY_VALUES, &gap->lowest.shifted));
  if (op->M) PetscCall(MatHasOperation(op->M, MATOP_GET_ROW, &entries));
  if (!op->M) PetscCall(MatShift(gap->lowest.shifted, -pole));
  else if (entries) PetscCall(MatAXPY(gap->lowest.shifted, -pole, op->M, UNKNOWN_NONZERO_PATTERN));
  PetscCall(MatSetOption(gap->lowest.shifted, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatSetNullSpace(gap->lowest.shifted, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapPrecondition(SSRGap gap, Mat A)
{
  SSROperator op = gap->op;
  Mat         P  = op->P ? op->P : op->H;
  PetscReal   pole;
  PetscBool   entries, aij, stale;
  PC          pc;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(P, MATOP_GET_ROW, &entries));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)P, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(KSPGetPC(gap->ksp, &pc));
  if (!gap->lowest.shifted_version) {
    if (!((PetscObject)gap->ksp)->type_name) PetscCall(KSPSetType(gap->ksp, KSPCG));
    if (!((PetscObject)pc)->type_name) {
      gap->lowest.default_pc = aij ? PCGAMG : entries ? PCJACOBI : PCNONE;
      PetscCall(PCSetType(pc, gap->lowest.default_pc));
    }
    PetscCall(PetscObjectSetOptions((PetscObject)pc, ((PetscObject)gap->ksp)->options));
    if (gap->from_options) PetscCall(KSPSetFromOptions(gap->ksp));
  }
  PetscCall(GuessPole(gap, &pole));
  /* Once this operator's lowest eigenvalue is known, the preconditioner is rebuilt if it turns out to be indefinite. */
  stale = (PetscBool)(gap->lowest.shifted_version != op->version ||
                      (gap->lowest.version == op->version && gap->lowest.pairs.count && gap->lowest.pairs.values[0] <= gap->lowest.shifted_pole));
  if (stale) {
    if (entries) PetscCall(ShiftMatrix(gap, P, pole));
    gap->lowest.shifted_version = op->version;
    gap->lowest.shifted_pole    = pole;
    PetscCall(PCReset(pc));
    PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  }
  if (entries) P = gap->lowest.shifted;
  if (stale) { /* multigrid smooths with the operator, which must be the definite one while it is set up and applied */
    PetscCall(KSPSetOperators(gap->ksp, P, P));
    PetscCall(PCSetUseAmat(pc, PETSC_FALSE));
    PetscCall(PCSetUp(pc));
  }
  if (A) PetscCall(KSPSetOperators(gap->ksp, A, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends pairs and sorts them in. */
static PetscErrorCode Append(SSRGap gap, PetscInt wanted)
{
  SSRPairs *pairs = &gap->lowest.pairs;
  PetscReal pole;
  PetscBool shifts;
  ST        st;

  PetscFunctionBegin;
  PetscCall(SSRGapConfigure(gap));
  PetscCall(EPSGetST(gap->eps, &st));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STSHIFT, &shifts));
  PetscCall(GuessPole(gap, &pole));
  if (!shifts && gap->factorable) {
    PetscCall(SSRGapSearch(gap, 0, 0, 1, &pole));
    pole = gap->probe.pole;
    if (gap->probe.count && !gap->failure) gap->failure = SSR_FAILURE_EIGENSOLVER;
  } else if (!shifts) PetscCall(SSRGapPrecondition(gap, NULL));
  gap->solver.hasty = PETSC_FALSE;
  PetscCall(SSRGapEigensolve(gap, pole, -1, wanted, pairs));
  if (gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  SSRPairsSort(pairs, 1);
  PetscCall(SSROperatorNorm(gap->op, &gap->lowest.spread));
  gap->lowest.spread = PetscMax(PetscMax(pairs->values[pairs->count - 1] - pairs->values[0], PetscAbsReal(pairs->values[0]) / 2), 1e-9 * gap->lowest.spread);
  gap->lowest.pole   = pairs->values[0] - gap->lowest.spread / 5;
  gap->lowest.found  = PETSC_TRUE;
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
  PetscCall(Append(gap, count - pairs->count));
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
  PetscCall(Append(gap, 1));
  for (PetscInt i = 0; i < pairs->count; i++)
    if (pairs->vectors[i] == newest) *value = pairs->values[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}
