/* The paper's step, x - eta R g. It is stable for eta < 2 / max(phi lambda), and so for eta < 2 / |A| where the filter phi stays within 1. */
#include "fixed.h"

PetscErrorCode SSRStepFixedDelta(SSRStep step)
{
  PetscFunctionBegin;
  PetscCall(SSRStepGetEta(step, &step->last_eta));
  if (step->eta <= 0) PetscCall(SSRReflectorLimitStep(step->reflector, &step->last_eta));
  PetscCall(SSRReflectorTryApply(step->reflector, step->direction, step->delta, &step->failure));
  PetscCall(VecScale(step->delta, -step->last_eta));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Advance_Fixed(SSRStep step)
{
  PetscFunctionBegin;
  PetscCall(SSRStepFixedDelta(step));
  PetscCall(SSRStepMove(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepCreate_Fixed(SSRStep step)
{
  PetscFunctionBegin;
  step->ops.advance = Advance_Fixed;
  PetscFunctionReturn(PETSC_SUCCESS);
}
