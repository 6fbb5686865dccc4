/* Back onto the curve. A corrector takes no Hessian: it is Broyden's method, begun with the factorization of a point nearby. */
#include "curve.h"

/* Corrections that have stopped shrinking at this size are rounding. Larger ones must be shown to be noise. */
#define ROUNDING 1e-7
/* A probe of the noise moves by this share of the correction, and finds noise if the correction changes by this share. */
#define NUDGE 1e-3
#define NOISY 0.2
/* Newton's method from the user's start. */
#define SETTLE_STEPS  40
#define LEAST_DAMPING 1e-4

/* Newton's step at z by the linearization. The border is eliminated: of the steps a + dp dx/dp, one stays in the hyperplane. */
static PetscErrorCode Chord(SSRCurve *curve, const SSRCorrector *corrector, SSRPlace *z, SSRPlace *step, PetscBool *defined)
{
  const SSRPlace along = {curve->slope, 1};
  PetscReal      part, whole;

  PetscFunctionBegin;
  PetscCall(SSRCurveProvide(curve, &step->x));
  step->p = 0;
  PetscCall(SSRCurveGradient(curve, z, defined));
  if (*defined) PetscCall(SSRCurveNewton(curve, curve->g, step->x, defined));
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCurveDeflate(curve, corrector->dimension, corrector->kernel, step->x));
  if (!corrector->normal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCurveDot(curve, corrector->normal, step, &part));
  PetscCall(SSRCurveDot(curve, corrector->normal, &along, &whole));
  *defined = (PetscBool)isfinite(part / whole);
  if (*defined) PetscCall(SSRCurveAdd(curve, step, -part / whole, &along, step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Broyden's good update in product form, which needs only the earlier steps and their squares: turns the chord step k into its step. */
static PetscErrorCode Accelerate(SSRCurve *curve, int k, const PetscReal squares[])
{
  SSRPlace *const steps = curve->corrections;

  PetscFunctionBegin;
  for (int i = 0; i < k; i++) {
    PetscReal overlap;

    PetscCall(SSRCurveDot(curve, &steps[i], &steps[k], &overlap));
    overlap /= squares[i];
    if (i + 1 < k) PetscCall(SSRCurveAdd(curve, &steps[k], overlap, &steps[i + 1], &steps[k]));
    else {
      PetscCall(VecScale(steps[k].x, 1 / (1 - overlap)));
      steps[k].p /= 1 - overlap;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a correction that does not shrink is the gradient's noise. It uses up the first correction's vector. */
static PetscErrorCode IsNoise(SSRCurve *curve, const SSRCorrector *corrector, const SSRPlace *z, const SSRPlace *step, PetscReal size, PetscBool *noise)
{
  PetscReal change;

  PetscFunctionBegin;
  PetscCall(SSRCurveAdd(curve, z, NUDGE, step, &curve->probe));
  PetscCall(Chord(curve, corrector, &curve->probe, &curve->corrections[0], noise));
  if (*noise) PetscCall(SSRCurveDistance(curve, step, &curve->corrections[0], &change));
  *noise = (PetscBool)(*noise && change >= NOISY * size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveCorrect(SSRCurve *curve, const SSRCorrector *corrector, SSRPlace *z, PetscBool *converged)
{
  PetscReal squares[SSR_CORRECTIONS], best = INFINITY, size;
  PetscBool defined;

  PetscFunctionBegin;
  *converged = PETSC_FALSE;
  for (int k = 0, stalls = 0; !*converged; k++) {
    SSRPlace *const step = &curve->corrections[k];

    PetscCall(Chord(curve, corrector, z, step, &defined));
    if (!defined) break;
    PetscCall(SSRCurveDistance(curve, step, NULL, &curve->error));
    stalls = curve->error < best / 2 ? 0 : stalls + 1;
    best   = PetscMin(best, curve->error);
    if (!curve->error || stalls >= (curve->error <= ROUNDING ? 2 : 4) || k + 1 == SSR_CORRECTIONS) {
      *converged = (PetscBool)(curve->error <= ROUNDING);
      if (!*converged && curve->error <= corrector->reach / 10) PetscCall(IsNoise(curve, corrector, z, step, curve->error, converged));
      break;
    }
    PetscCall(Accelerate(curve, k, squares));
    PetscCall(SSRCurveDistance(curve, step, NULL, &size));
    if (!(size > 0 && size <= 2 * corrector->reach)) break;
    squares[k] = size * size;
    PetscCall(SSRCurveAdd(curve, z, 1, step, z));
    *converged = (PetscBool)(PetscMax(size, curve->error) <= corrector->goal && z->p >= curve->low && z->p <= curve->high);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveArrive(SSRCurve *curve, const SSRCorrector *corrector, const SSRPlace *guess, SSRPlace *z, int *tries)
{
  PetscFunctionBegin;
  for (*tries = curve->valid ? 1 : 2; *tries <= 2; ++*tries) {
    PetscBool arrived = (PetscBool)(guess->p >= curve->low && guess->p <= curve->high);
    PetscReal distance;

    PetscCall(SSRCurveAdd(curve, guess, 0, NULL, z));
    /* The gradient takes the guess back to the constraints. */
    if (arrived && *tries == 2) PetscCall(SSRCurveGradient(curve, z, &arrived));
    if (arrived && *tries == 2) PetscCall(SSRCurveLinearize(curve, z));
    if (arrived) PetscCall(SSRCurveCorrect(curve, corrector, z, &arrived));
    if (!arrived) continue;
    PetscCall(SSRCurveDistance(curve, z, guess, &distance));
    if (distance <= corrector->reach) PetscFunctionReturn(PETSC_SUCCESS);
  }
  *tries = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step of Newton's method, damped until the next step by the same Hessian is shorter. `contraction` is infinite if none is. */
static PetscErrorCode Damped(SSRCurve *curve, SSRPlace *z, PetscReal size, PetscReal *contraction)
{
  const SSRCorrector plain = {0};
  SSRPlace *const    steps = curve->corrections;

  PetscFunctionBegin;
  for (int halvings = 0; ldexp(1, -halvings) >= LEAST_DAMPING; halvings++) {
    const PetscReal damping = ldexp(1, -halvings);
    PetscBool       defined;
    PetscReal       next = INFINITY;

    PetscCall(SSRCurveAdd(curve, &curve->at, damping, &steps[0], z));
    PetscCall(Chord(curve, &plain, z, &steps[1], &defined));
    if (defined) PetscCall(SSRCurveStateDistance(curve, steps[1].x, NULL, &next));
    *contraction = next / size;
    if (*contraction <= 1 - damping / 4) PetscFunctionReturn(PETSC_SUCCESS);
  }
  *contraction = INFINITY;
  PetscCall(SSRCurveAdd(curve, &curve->at, 0, NULL, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCurveSettle(SSRCurve *curve, SSRPlace *z, PetscBool *converged)
{
  const SSRCorrector corrector = {.reach = 1, .goal = SSR_GOAL};
  PetscReal          size, norm, contraction = 0;
  PetscBool          defined;

  PetscFunctionBegin;
  *converged = PETSC_FALSE;
  for (int i = 0; i < SETTLE_STEPS && !*converged && isfinite(contraction); i++) {
    PetscCall(SSRCurveLinearize(curve, z));
    if (!curve->valid) break;
    PetscCall(Chord(curve, &corrector, z, &curve->corrections[0], &defined));
    if (!defined) break;
    PetscCall(SSRCurveStateDistance(curve, curve->corrections[0].x, NULL, &size));
    PetscCall(SSRCurveStateDistance(curve, z->x, NULL, &norm));
    if (size + norm > 0) curve->length = PetscMax(i ? curve->length : 0, norm > 0 ? norm : size);
    *converged = (PetscBool)(size <= corrector.goal * curve->length);
    if (*converged) break;
    PetscCall(Damped(curve, z, size, &contraction));
    /* Near the end, and where rounding or noise allows no further descent, the corrector decides. */
    if (contraction > 0.1 && isfinite(contraction)) continue;
    PetscCall(VecCopy(z->x, curve->modes[0]));
    PetscCall(SSRCurveCorrect(curve, &corrector, z, converged));
    if (!*converged) PetscCall(VecCopy(curve->modes[0], z->x));
  }
  /* Beside a state that is 0 but for noise, no step is small. */
  if (!*converged && curve->valid) {
    PetscCall(SSRCurveChooseLength(curve));
    PetscCall(SSRCurveCorrect(curve, &(SSRCorrector){.reach = LEAST_DAMPING, .goal = SSR_GOAL}, z, converged));
  }
  if (*converged) PetscCall(SSRCurveLinearize(curve, z));
  *converged = (PetscBool)(*converged && curve->valid && curve->stationary);
  PetscFunctionReturn(PETSC_SUCCESS);
}
