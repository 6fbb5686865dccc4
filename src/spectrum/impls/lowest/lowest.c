/* The spectrum without factorizations: the lowest pairs from a preconditioned eigensolver, whichever that is, and a check from noise that their
   complement hides no lower eigenvalue. */
#include "lowest.h"
#include <ssr/private/probe.h>

/* Each eigenvalue that is counted is an eigenvector to compute, and so the count stops at this many. */
#define MAX_PAIRS(k) (2 * (k) + 64)

static PetscErrorCode Create_Lowest(SSRSpectrum s)
{
  Lowest *own;

  PetscFunctionBegin;
  PetscCall(PetscNew(&own));
  s->data = own;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Lowest(SSRSpectrum s)
{
  Lowest *own = s->data;

  PetscFunctionBegin;
  PetscCall(SSRPairsDestroy(&own->residuals));
  PetscCall(MatDestroy(&own->preconditioner.matrix));
  PetscCall(PetscFree(s->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Restart_Lowest(SSRSpectrum s)
{
  Lowest *own = s->data;

  own->version = own->preconditioner.version = 0;
}

static PetscErrorCode Warm_Lowest(SSRSpectrum s, SSRSpectrum earlier)
{
  return SSRPairsWarm(s->op, &earlier->lowest, &s->lowest);
}

/* SLEPc's pairs need not be the Ritz pairs of their span, which the check of the complement takes them for; but they differ from those only
   by the square of their residuals. */
static PetscErrorCode BySLEPc(SSRSpectrum s, PetscInt count, PetscReal tolerance, PetscBool solves)
{
  Lowest         *own     = s->data;
  SSRPairs       *pairs   = &s->lowest;
  SSREigenproblem problem = {.wanted = count, .solve = SSRLowestApplyPC, .ctx = s, .tolerance = tolerance};
  Vec             weighted;

  PetscFunctionBegin;
  /* The lowest pair first sets the scale of all residuals. Or else one near zero would be asked for less than the locked ones leave it. */
  if (isnan(s->spread) && count > 1 && s->op->P) PetscCall(BySLEPc(s, 1, tolerance, solves));
  if (solves) PetscCall(SSRLowestSetUpPC(s, NULL));
  PetscCall(SSRLowestPoleBelow(s, &problem.pole));
  pairs->count = 0;
  PetscCall(SSREigensolve(s, &problem, pairs));
  if (s->failure) PetscFunctionReturn(PETSC_SUCCESS);
  SSRPairsSort(pairs, 1);
  PetscCall(SSRPairsReserve(s->op, &own->residuals, count));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(SSRPairsAddRounding(s->op, pairs, i));
    PetscCall(SSROperatorMultHessian(s->op, pairs->vectors[i], own->residuals.vectors[i]));
    PetscCall(SSROperatorProjectWeighted(s->op, own->residuals.vectors[i]));
    PetscCall(SSROperatorWeigh(s->op, pairs->vectors[i], &weighted));
    PetscCall(VecAXPY(own->residuals.vectors[i], -pairs->values[i], weighted));
  }
  PetscCall(SSRSpectrumNoteLowest(s, pairs->values[0], pairs->values[count - 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Ritz value lies above its eigenvalue, and so only one above the level can be on the wrong side of it. */
static PetscBool Doubtful(const SSRPairs *pairs, PetscReal level)
{
  for (PetscInt i = 0; i < pairs->count; i++)
    if (pairs->values[i] > level && pairs->values[i] - pairs->errors[i] <= level) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Finds the pairs anew, from the stored vectors. The user's tolerance wins, unless a count depends on the result. */
static PetscErrorCode Find(SSRSpectrum s, PetscInt count)
{
  Lowest              *own = s->data;
  SSREigensolverTraits traits;
  PetscReal            tolerance = s->goal.tolerance;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SSR_Gap, 0, 0, 0, 0));
  PetscCall(SSREigensolverConfigure(s, &traits));
  if (traits.chosen) tolerance = PetscMax(tolerance, SSR_EPS_REACH);
  if (traits.tolerance > 0 && ((!s->counting && !s->goal.certain) || traits.tolerance < tolerance)) tolerance = traits.tolerance;
  if (!traits.chosen && !s->goal.slepc)
    PetscCall(SSRLowestDavidson(s, count, (s->goal.rough || s->counting) && tolerance != traits.tolerance ? 0 : tolerance, traits.max_it));
  else {
    PetscCall(BySLEPc(s, count, tolerance, traits.solves));
    if (s->counting && !s->failure && Doubtful(&s->lowest, s->level)) PetscCall(BySLEPc(s, count, 1e-10, traits.solves));
  }
  if (s->failure) s->lowest.count = 0;
  if (own->version != s->op->version) own->complete = -INFINITY;
  own->version = s->op->version;
  own->counted = s->counting;
  own->level   = s->level;
  PetscCall(PetscLogEventEnd(SSR_Gap, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reach(SSRSpectrum s, PetscInt count)
{
  const Lowest *own = s->data;

  PetscFunctionBegin;
  count = PetscMin(count, s->op->dimension);
  if (s->lowest_version == s->op->version && (s->counting ? !own->counted : s->goal.certain && own->counted)) s->lowest.count = 0;
  if (!SSRSpectrumHasLowest(s, count)) PetscCall(Find(s, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checks the complement at the level. If it hides an eigenvalue, the direction towards that joins the stored vectors, and the pairs are found again. */
static PetscErrorCode Complete(SSRSpectrum s, PetscReal level, PetscInt more)
{
  Lowest        *own      = s->data;
  SSRPairs      *pairs    = &s->lowest;
  const PetscInt count    = pairs->count;
  PetscBool      complete = (PetscBool)(count == s->op->dimension);

  PetscFunctionBegin;
  PetscCall(SSRPairsReserve(s->op, pairs, count + 1));
  if (!complete) PetscCall(SSRLowestComplete(s, level, &complete, pairs->vectors[count]));
  pairs->stored = count + !complete;
  if (s->failure) PetscFunctionReturn(PETSC_SUCCESS);
  if (complete) own->complete = PetscMax(own->complete, level);
  else PetscCall(Find(s, count + more));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pairs grow in number until the last is above the level, and stand once their complement is definite there. A count below zero goes on to as
   far above it, since that is asked next. */
static PetscErrorCode Count_Lowest(SSRSpectrum s, PetscReal level, PETSC_UNUSED PetscInt away, SSRCut *cut, PetscBool *whole)
{
  const Lowest   *own   = s->data;
  const SSRPairs *pairs = &s->lowest;
  const PetscInt  most  = PetscMin(MAX_PAIRS(s->goal.k), s->op->dimension);
  const PetscReal top   = fabs(level);

  PetscFunctionBegin;
  PetscCall(Reach(s, s->goal.k + 1));
  if (!s->failure && own->level != top && Doubtful(pairs, top)) PetscCall(Find(s, pairs->count));
  *whole = PETSC_TRUE;
  while (!s->failure && pairs->count < s->op->dimension && own->complete < top && *whole) {
    if (pairs->values[pairs->count - 1] > top && pairs->count <= 2 * most) PetscCall(Complete(s, top, 1));
    else if (pairs->count < most) PetscCall(Find(s, PetscMin(pairs->count + 1 + (pairs->count - s->goal.k) / 2, most)));
    else *whole = PETSC_FALSE;
  }
  *cut = (SSRCut){.pole = level};
  while (cut->count < pairs->count && pairs->values[cut->count] < level) cut->count++;
  if (!*whole && cut->count <= s->goal.k) SSRSpectrumFail(s, SSR_FAILURE_EIGENSOLVER);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Locate_Lowest(SSRSpectrum s, PETSC_UNUSED SSRCut *cut)
{
  return Reach(s, s->goal.k + 1);
}

/* To be certain, the complement is checked just below the last pair. */
static PetscErrorCode Lowest_Lowest(SSRSpectrum s, PetscInt count)
{
  const Lowest   *own   = s->data;
  const SSRPairs *pairs = &s->lowest;

  PetscFunctionBegin;
  PetscCall(Reach(s, count));
  for (PetscInt round = 0; s->goal.certain && !s->failure; round++) {
    const PetscReal level = pairs->values[count - 1] - 2 * pairs->errors[count - 1] - 1e-6 * s->spread;

    if (own->complete >= level) break;
    if (round > count + 8) s->failure = SSR_FAILURE_EIGENSOLVER;
    else PetscCall(Complete(s, level, 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Pair_Lowest(SSRSpectrum s, PetscInt i, PetscReal *value, PetscReal *error, Vec vector)
{
  const PetscBool certain = s->goal.certain;

  PetscFunctionBegin;
  if (s->counting && i >= s->lowest.count) s->goal.certain = PETSC_TRUE;
  PetscCall(Lowest_Lowest(s, i + 1));
  s->goal.certain = certain;
  if (!s->failure) PetscCall(SSRPairsGet(&s->lowest, i, value, error, vector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Frame_Lowest(SSRSpectrum s, PetscInt count, Vec *residuals[])
{
  PetscFunctionBegin;
  PetscCall(Lowest_Lowest(s, count));
  *residuals = ((Lowest *)s->data)->residuals.vectors;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pair is left out if the modes hold most of its vector. */
static PetscErrorCode Solve_Lowest(SSRSpectrum s, PetscReal level, PetscInt count, const Vec modes[], PetscReal accuracy, Vec b, Vec y)
{
  const Lowest   *own   = s->data;
  const SSRPairs *pairs = &s->lowest;
  PetscReal      *diagonal, *parts;
  PetscBool       whole;
  SSRCut          cut;
  Vec             weighted;

  PetscFunctionBegin;
  if (own->version == s->op->version && own->counted) s->level = level = own->level;
  PetscCall(Count_Lowest(s, level, 1, &cut, &whole));
  if (s->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(pairs->count, &diagonal, count, &parts));
  for (PetscInt i = 0; i < pairs->count; i++) {
    PetscReal share = 0;

    PetscCall(SSROperatorWeigh(s->op, pairs->vectors[i], &weighted));
    if (count) PetscCall(VecMDot(weighted, count, modes, parts));
    for (PetscInt j = 0; j < count; j++) share += PetscSqr(parts[j]);
    diagonal[i] = share > 0.5 ? INFINITY : pairs->values[i];
    if (diagonal[i] == 0) s->failure = SSR_FAILURE_LINEAR_SOLVE;
  }
  if (!s->failure)
    PetscCall(SSRGapBlockSolve(s, &(SSRBlockMatrix){pairs->count, pairs->vectors, own->residuals.vectors, diagonal, 0, (PetscBool)!whole}, accuracy, b, y));
  PetscCall(SSROperatorDeflate(s->op, count, modes, y, NULL));
  PetscCall(PetscFree2(diagonal, parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only a factorization has the determinant, and so one is made for it if H has entries. */
static PetscErrorCode LogDeterminant_Lowest(SSRSpectrum s, PetscReal *value)
{
  Lowest   *own = s->data;
  PetscBool possible;
  SSRProbe  probe;

  PetscFunctionBegin;
  *value = NAN;
  PetscCall(SSRMatHasEntries(s->op->H, &possible));
  if (possible) PetscCall(SSRFactorForecast(s->factor, s->op->H, &possible, NULL, NULL));
  if (!possible) PetscFunctionReturn(PETSC_SUCCESS);
  if (own->preconditioner.factored) own->preconditioner.version = 0;
  PetscCall(SSRProbeCreate(s->op, s->factor, &s->work, &probe));
  PetscCall(SSRProbeLogDeterminant(probe, value));
  PetscCall(SSRProbeDestroy(&probe));
  PetscCall(SSRFactorReset(s->factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SSRSpectrumOps SSRSpectrumByLowest = {
    .create  = Create_Lowest,
    .destroy = Destroy_Lowest,
    .restart = Restart_Lowest,
    .warm    = Warm_Lowest,
    .count   = Count_Lowest,
    .locate  = Locate_Lowest,
    .pair    = Pair_Lowest,
    .lowest  = Lowest_Lowest,
    .solve   = Solve_Lowest,
    .logdet  = LogDeterminant_Lowest,
    .frame   = Frame_Lowest,
};
