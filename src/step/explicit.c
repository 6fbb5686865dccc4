/* The steps that apply the reflector: the paper's, Barzilai and Borwein's, and those with momentum. */
#include "stepimpl.h"

/* The least eta |A| of a Barzilai-Borwein step. For a fixed reflector it is about 1; one that lags changes R g by itself, and would drive eta to 0. */
#define LEAST 0.1

/* The user's eta, or the middle of the window of stability, 1 / |A|. */
static PetscErrorCode GetEta(SSRStep step, PetscReal *eta)
{
  PetscReal radius;

  PetscFunctionBegin;
  *eta = step->settings.eta;
  if (*eta > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorRadius(step->op, &radius));
  *eta = 1 / radius;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* delta = -eta R g, which is stable for eta < 2 / max(phi lambda), and so for eta < 2 / |A| where the filter phi stays within 1. */
static PetscErrorCode Descend(SSRStep step)
{
  SSRStepResult *result = &step->result;

  PetscFunctionBegin;
  PetscCall(GetEta(step, &result->eta));
  if (step->settings.eta <= 0) PetscCall(SSRReflectorLimitStep(step->reflector, &result->eta));
  PetscCall(SSRReflectorTryApply(step->reflector, step->direction, step->delta, &result->failure));
  PetscCall(VecScale(step->delta, -result->eta));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepAdvance_Fixed(SSRStep step)
{
  PetscFunctionBegin;
  PetscCall(Descend(step));
  PetscCall(SSRStepLand(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v <- beta v - eta R g, and then x + v (Polyak's heavy ball) or x + beta v - eta R g (Nesterov's, written for the look-ahead point so that it
   needs no second gradient). */
PetscErrorCode SSRStepAdvance_Momentum(SSRStep step)
{
  const Vec velocity = step->memory[0];
  PetscReal along    = 0;

  PetscFunctionBegin;
  PetscCall(Descend(step));
  /* Momentum that runs against the flow is dropped (O'Donoghue and Candes, 2015), or it would carry x out of the basin. */
  if (step->result.taken) PetscCall(SSROperatorDot(step->op, velocity, step->delta, &along));
  if (along <= 0) PetscCall(VecZeroEntries(velocity));
  PetscCall(VecAYPX(velocity, step->settings.beta, step->delta));
  if (step->settings.momentum_type == SSR_MOMENTUM_NESTEROV) PetscCall(VecAXPY(step->delta, step->settings.beta, velocity));
  else PetscCall(VecCopy(velocity, step->delta));
  PetscCall(SSRStepLand(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adapts the radius, and says whether to keep the step. The misfit grows about in proportion to the length. */
static PetscBool Judge(PetscReal length, PetscReal misfit, PetscReal *radius)
{
  if (misfit > 0.5) *radius = length * PetscClipInterval(0.5 / misfit, 0.2, 0.5);
  else if (PetscIsInfReal(*radius)) *radius = misfit > 0.01 ? length * 0.5 / misfit : INFINITY;
  else if (misfit < 0.25) *radius = PetscMax(*radius, length * (misfit < 0.05 ? 4 : 2));
  return (PetscBool)(misfit <= 1);
}

/* x - eta R g with eta = |s'y| / y'y, for the last changes s of x and y of R g. The trust radius stands in for the usual cap on its length,
   which would need tuning. */
PetscErrorCode SSRStepAdvance_BB(SSRStep step)
{
  SSRStepResult *result = &step->result;
  const Vec      force = step->memory[0], change = step->memory[1];
  PetscReal      eta = 0, square = 0, size, factor, misfit;
  PetscBool      defined = PETSC_TRUE;

  PetscFunctionBegin;
  if (result->taken) PetscCall(VecCopy(force, change));
  PetscCall(SSRReflectorTryApply(step->reflector, step->direction, force, &result->failure));
  if (result->failure) PetscFunctionReturn(PETSC_SUCCESS);
  if (result->taken) {
    PetscCall(VecAYPX(change, -1, force));
    PetscCall(SSROperatorDot(step->op, change, step->delta, &eta));
    PetscCall(SSROperatorDot(step->op, change, change, &square));
  }
  PetscCall(SSROperatorNorm(step->op, &size));
  if (square > 0 && eta != 0) eta = PetscMax(PetscAbsReal(eta) / square, LEAST / size);
  else PetscCall(GetEta(step, &eta));
  PetscCall(SSROperatorLength(step->op, force, &size));
  for (PetscInt tries = 0; tries < SSR_STEP_TRIES; tries++) {
    eta = PetscMin(eta, result->radius / size);
    PetscCall(VecCopy(force, step->delta));
    PetscCall(VecScale(step->delta, -eta));
    PetscCall(SSRStepClip(step, &factor));
    result->eta = eta *= factor;
    PetscCall(SSRStepTry(step, &defined));
    misfit = INFINITY;
    if (defined) PetscCall(SSRStepMisfit(step, &misfit));
    if (Judge(eta * size, misfit, &result->radius)) PetscFunctionReturn(PETSC_SUCCESS);
    if (eta * size <= PETSC_MACHINE_EPSILON * step->point.xnorm) break;
  }
  result->outcome = defined ? SSR_STEP_STAGNATED : SSR_STEP_UNDEFINED;
  PetscFunctionReturn(PETSC_SUCCESS);
}
