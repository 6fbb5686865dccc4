/* The paper's step, x - eta R g. It is stable for eta < 2 / |A|, since no filter here exceeds 1. */
#include <ssr/private/step.h>

static PetscErrorCode Take_Fixed(SSRStep step)
{
  PetscFunctionBegin;
  PetscCall(SSRStepGetEta(step, &step->last_eta));
  PetscCall(SSRReflectorApply_Private(step->reflector, step->direction, step->delta));
  PetscCall(VecScale(step->delta, -step->last_eta));
  PetscCall(SSRStepMove(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepCreate_Fixed(SSRStep step)
{
  PetscFunctionBegin;
  step->take = Take_Fixed;
  PetscFunctionReturn(PETSC_SUCCESS);
}
