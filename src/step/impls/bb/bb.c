/* The Barzilai-Borwein step, x - eta R g with eta = |s'y| / y'y for the last changes s of x and y of R g.
   The trust radius stands in for the usual cap on its length, which would need tuning. */
#include <ssr/private/step.h>

static PetscErrorCode Take_BB(SSRStep step)
{
  SSROperator op    = step->reflector->op;
  Vec         force = step->spare[0], change = step->spare[1];
  PetscReal   eta = 0, square = 0, size, factor, misfit;
  PetscBool   defined = PETSC_TRUE;

  PetscFunctionBegin;
  if (step->taken) PetscCall(VecCopy(force, change));
  PetscCall(SSRReflectorApply_Private(step->reflector, step->direction, force));
  if (step->reflector->gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  if (step->taken) {
    PetscCall(VecAYPX(change, -1, force));
    PetscCall(SSROperatorDot(op, change, step->delta, &eta));
    PetscCall(SSROperatorDot(op, change, change, &square));
  }
  if (square > 0 && eta != 0) eta = PetscAbsReal(eta) / square;
  else PetscCall(SSRStepGetEta(step, &eta));
  PetscCall(SSROperatorLength(op, force, &size));
  for (PetscInt tries = 0; tries < SSR_STEP_TRIES; tries++) {
    eta = PetscMin(eta, step->radius / size);
    PetscCall(VecCopy(force, step->delta));
    PetscCall(VecScale(step->delta, -eta));
    PetscCall(SSRStepClip(step, &factor));
    step->last_eta = eta *= factor;
    PetscCall(SSRStepTry(step, &defined));
    PetscCall(SSROperatorMult(op, step->delta, step->image));
    misfit = INFINITY;
    if (defined) PetscCall(SSRStepMisfit(step, &misfit));
    if (SSRStepJudge(step, eta * size, misfit)) PetscFunctionReturn(PETSC_SUCCESS);
    if (eta * size <= PETSC_MACHINE_EPSILON * step->xnorm) break;
  }
  step->outcome = defined ? SSR_STEP_STAGNATED : SSR_STEP_UNDEFINED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepCreate_BB(SSRStep step)
{
  PetscFunctionBegin;
  step->take = Take_BB;
  PetscFunctionReturn(PETSC_SUCCESS);
}
