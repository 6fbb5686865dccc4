/* Trying a step and judging it. The judge is the linear model of the gradient, which needs no energy and has no units. */
#include <ssr/private/step.h>

PetscErrorCode SSRStepGetEta(SSRStep step, PetscReal *eta)
{
  PetscReal radius;

  PetscFunctionBegin;
  *eta = step->eta;
  if (*eta > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorRadius(step->reflector->op, &radius));
  *eta = 1 / radius;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepRoom(SSRStep step, Vec displacement, PetscReal *room)
{
  PetscReal largest;

  PetscFunctionBegin;
  *room = INFINITY;
  if (PetscIsInfReal(step->max_step)) PetscFunctionReturn(PETSC_SUCCESS);
  if (step->unit) PetscCall(VecPointwiseMult(step->image, step->unit, displacement));
  PetscCall(VecNorm(step->unit ? step->image : displacement, NORM_INFINITY, &largest));
  if (largest > 0) *room = step->max_step / largest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepClip(SSRStep step, PetscReal *factor)
{
  PetscFunctionBegin;
  PetscCall(SSRStepRoom(step, step->delta, factor));
  *factor = PetscMin(*factor, 1);
  PetscCall(VecScale(step->delta, *factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepTry(SSRStep step, PetscBool *defined)
{
  PetscFunctionBegin;
  PetscCall(VecWAXPY(step->trial, 1, step->delta, step->x));
  PetscCall(step->gradient(step->ctx, step->trial, step->trial_gradient, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepMove(SSRStep step)
{
  PetscBool defined = PETSC_FALSE;
  PetscReal factor;

  PetscFunctionBegin;
  if (step->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStepClip(step, &factor));
  for (PetscInt tries = 0; tries < SSR_STEP_TRIES / 3; tries++) {
    PetscCall(SSRStepTry(step, &defined));
    if (defined) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(VecScale(step->delta, 0.25));
  }
  step->outcome = SSR_STEP_UNDEFINED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepResidual(SSRStep step, PetscReal *size)
{
  SSROperator op = step->reflector->op;
  PetscReal   norm;

  PetscFunctionBegin;
  PetscCall(SSROperatorMult(op, step->delta, step->image));
  PetscCall(SSROperatorRaise(op, step->trial_gradient, step->residual));
  PetscCall(VecAXPBYPCZ(step->residual, -1, -1, 1, step->direction, step->image));
  PetscCall(SSROperatorLength(op, step->residual, size));
  PetscCall(SSROperatorNorm(op, &norm));
  /* Rounding x alone changes the gradient by this much. */
  if (*size <= 2 * PETSC_MACHINE_EPSILON * norm * step->xnorm) *size = 0;
  if (PetscIsNanReal(*size)) *size = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepMisfit(SSRStep step, PetscReal *misfit)
{
  PetscReal image;

  PetscFunctionBegin;
  PetscCall(SSRStepResidual(step, misfit));
  PetscCall(SSROperatorLength(step->reflector->op, step->image, &image));
  if (*misfit > 0) *misfit /= PetscMax(step->gnorm, image);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The misfit grows about in proportion to the length. The radius starts infinite, so that the first step sets its scale. */
PetscBool SSRStepJudge(SSRStep step, PetscReal length, PetscReal misfit)
{
  if (misfit > 0.5) step->radius = length * PetscClipInterval(0.5 / misfit, 0.2, 0.5);
  else if (PetscIsInfReal(step->radius)) step->radius = misfit > 0.01 ? length * 0.5 / misfit : INFINITY;
  else if (misfit < 0.25) step->radius = PetscMax(step->radius, length * (misfit < 0.05 ? 4 : 2));
  return (PetscBool)(misfit <= 1);
}
