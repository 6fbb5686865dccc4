/* The lowest eigenpairs, by shift and invert from below the spectrum or, where they are few, from the pole in the gap. */
#include "inertia.h"

/* Up to this many, the pairs cost less from the gap's pole, one by one, than another factorization does. */
#define FEW 3
/* A pole from an earlier, far stiffer matrix would cost the eigenvalues their digits. It is dropped at so many times the norm. */
#define STALE 100

/* Appends pairs and sorts them in. Gershgorin's bound is close for a stiff diagonally dominant matrix, and the inertia checks each guess. */
static PetscErrorCode Append(SSRSpectrum s, const SSREigensolverTraits *traits, PetscInt wanted, SSRCut *cut)
{
  SSRPairs       *pairs   = &s->lowest;
  const PetscInt  before  = pairs->count;
  SSREigenproblem problem = {.pole = s->bottom - s->spread / 5, .wanted = wanted, .solve = SSRInertiaSolve, .ctx = s->data, .tolerance = s->goal.tolerance};
  PetscReal       discs[2], size;

  PetscFunctionBegin;
  PetscCall(SSROperatorNorm(s->op, &size));
  if (!(problem.pole > -STALE * size)) {
    PetscCall(SSROperatorSoftNorm(s->op, &size));
    PetscCall(SSROperatorDiscs(s->op, discs));
    problem.pole = (fabs(discs[0]) < 0.01 * size ? discs[0] - 0.1 * fabs(discs[0]) : 0) - 16 * SSR_ROUNDING * size;
  }
  PetscCall(SSRInertiaSearch(s, 0, 0, 1, &problem.pole, cut));
  if (cut->count) SSRSpectrumFail(s, SSR_FAILURE_EIGENSOLVER);
  problem.pole = cut->pole;
  if (!traits->interior) problem.tolerance = PetscMax(problem.tolerance, SSR_EPS_REACH);
  if (traits->tolerance > 0 && ((!s->counting && !s->goal.certain) || traits->tolerance < problem.tolerance)) problem.tolerance = traits->tolerance;
  PetscCall(SSREigensolve(s, &problem, pairs));
  if (s->failure) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = before; i < pairs->count; i++) PetscCall(traits->interior ? SSRInertiaSetError(s, cut, pairs, i) : SSRPairsAddRounding(s->op, pairs, i));
  SSRPairsSort(pairs, 1);
  PetscCall(SSRSpectrumNoteLowest(s, pairs->values[0], pairs->values[pairs->count - 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A single Krylov sequence can miss members of a multiple eigenvalue. The inertia in the last gap between the values tells how many.
   If that is the gap of k, its factorization also serves the step; at zero, Newton's. */
static PetscErrorCode CountMissed(SSRSpectrum s, PetscInt *missed)
{
  const SSRPairs *pairs = &s->lowest;
  SSRCut          cut;

  PetscFunctionBegin;
  *missed = 0;
  for (PetscInt i = pairs->count - 1; i > 0; i--) {
    const PetscReal low = pairs->values[i - 1], high = pairs->values[i], errors = pairs->errors[i - 1] + pairs->errors[i];

    if (high - low < 1e-7 * s->spread + (s->goal.rough && i == s->goal.k ? 0 : 2 * errors)) continue;
    PetscCall(SSRInertiaProbe(s, low < -(high - low) / 100 && high > (high - low) / 100 && !s->op->nullity ? 0 : (low + high) / 2, -1, &cut));
    if (cut.count != i && high - low < 2 * errors) continue;
    *missed = cut.count - i;
    if (cut.count == s->goal.k) SSRGapAssume(s, cut.pole);
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FromBelow(SSRSpectrum s, PetscInt count)
{
  SSRPairs            *pairs = &s->lowest;
  PetscInt             missed;
  SSREigensolverTraits traits;
  SSRCut               cut;

  PetscFunctionBegin;
  if (SSRSpectrumHasLowest(s, count)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SSR_Gap, 0, 0, 0, 0));
  PetscCall(SSREigensolverConfigure(s, &traits));
  PetscCall(Append(s, &traits, count - pairs->count, &cut));
  /* A pole that fell almost on the lowest eigenvalue spoils the others. */
  if (!s->failure && traits.inverts && cut.defect > s->goal.tolerance && pairs->values[0] - cut.pole < s->spread / 1000) {
    pairs->count = 0;
    PetscCall(Append(s, &traits, count, &cut));
  }
  for (PetscInt round = 0; !s->failure; round++) {
    PetscCall(CountMissed(s, &missed));
    if (missed <= 0) break;
    pairs->stored = pairs->count;
    if (round > count) s->failure = SSR_FAILURE_EIGENSOLVER;
    else PetscCall(Append(s, &traits, PetscMin(PetscMin(missed, traits.interior ? count : 1), s->op->dimension - count), &cut));
    pairs->count = count;
  }
  if (s->failure) pairs->count = 0;
  PetscCall(PetscLogEventEnd(SSR_Gap, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With one pair more, the inertia can vouch for the last. */
PetscErrorCode SSRInertiaLowest(SSRSpectrum s, PetscInt count)
{
  PetscFunctionBegin;
  if (!SSRSpectrumHasLowest(s, count + s->goal.certain)) PetscCall(FromBelow(s, PetscMin(count + 1, s->op->dimension)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRInertiaFrame(SSRSpectrum s, PetscInt count, PETSC_UNUSED Vec *residuals[])
{
  SSREigensolverTraits traits;
  SSRPairs             found = {0};
  SSRCut               cut   = {.count = -1};

  PetscFunctionBegin;
  if (SSRSpectrumHasLowest(s, count)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSREigensolverConfigure(s, &traits));
  if (s->goal.k <= FEW && s->goal.rough && traits.interior) PetscCall(SSRGapLocate(s, &cut));
  if (cut.count != s->goal.k) {
    PetscCall(FromBelow(s, count));
    if (s->goal.k < count) PetscCall(SSRGapLocate(s, &cut));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  s->lowest.count = 0;
  for (PetscInt i = 0; i < count; i++) {
    s->goal.vectors = (PetscBool)(i < s->goal.k);
    PetscCall(SSRSpectrumAppendPair(s, i, &found));
  }
  s->goal.vectors = PETSC_TRUE;
  for (PetscInt i = 0; i < found.count && !s->failure; i++) PetscCall(SSRPairsAppend(s->op, &found, i, &s->lowest));
  PetscCall(SSRPairsDestroy(&found));
  PetscFunctionReturn(PETSC_SUCCESS);
}
