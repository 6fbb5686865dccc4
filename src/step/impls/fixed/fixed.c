/* The paper's step, x - eta R g. It is stable for eta < 2 / max(phi lambda), and so for eta < 2 / |A| where the filter phi stays within 1. */
#include "fixed.h"

/* A user's filter may exceed 1. It comes with all the eigenvalues, which give the middle of its window. */
static PetscErrorCode NarrowToFilter(SSRReflector r, PetscReal *eta)
{
  PetscReal phi;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < r->op->dimension; i++) {
    const PetscReal lambda = r->gap->full.values[i];

    PetscUseTypeMethod(r, response, lambda, &phi);
    *eta /= PetscMax(1, *eta * phi * PetscAbsReal(lambda));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepFixedDelta(SSRStep step)
{
  PetscFunctionBegin;
  PetscCall(SSRStepGetEta(step, &step->last_eta));
  if (step->eta <= 0 && step->reflector->filter) PetscCall(NarrowToFilter(step->reflector, &step->last_eta));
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
