/* Trying a step and measuring its misfit. The judge is the linear model of the gradient, which needs no energy and has no units. */
#include "stepimpl.h"

/* The gradient after a step with halved entries may be so many times that which it aimed at. */
#define KINKED 3

PetscErrorCode SSRStepRoom(SSRStep step, Vec displacement, PetscReal *room)
{
  PetscReal largest;

  PetscFunctionBegin;
  *room = INFINITY;
  if (PetscIsInfReal(step->settings.max_step)) PetscFunctionReturn(PETSC_SUCCESS);
  if (step->unit) PetscCall(VecPointwiseMult(step->image, step->unit, displacement));
  PetscCall(VecNorm(step->unit ? step->image : displacement, NORM_INFINITY, &largest));
  if (largest > 0) *room = step->settings.max_step / largest;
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

/* Halves the entries of delta at which the trial gradient is not finite, if they are some and not all. */
static PetscErrorCode HalveEntries(SSRStep step, PetscBool *halved)
{
  const PetscScalar *g;
  PetscScalar       *delta;
  PetscInt           rows, size, count = 0;

  PetscFunctionBegin;
  PetscCall(VecGetSize(step->delta, &size));
  PetscCall(VecGetLocalSize(step->delta, &rows));
  PetscCall(VecGetArrayRead(step->trial_gradient, &g));
  for (PetscInt i = 0; i < rows; i++) count += !isfinite(g[i]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)step->delta)));
  *halved = (PetscBool)(count > 0 && count < size);
  PetscCall(VecGetArray(step->delta, &delta));
  for (PetscInt i = 0; i < rows && *halved; i++)
    if (!isfinite(g[i])) delta[i] /= 2;
  PetscCall(VecRestoreArray(step->delta, &delta));
  PetscCall(VecRestoreArrayRead(step->trial_gradient, &g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The linear model would excuse any kink that the halving leaves, and so the gradient itself is bounded. */
PetscErrorCode SSRStepTryInside(SSRStep step, PetscBool *defined)
{
  PetscBool halved = PETSC_TRUE;
  PetscReal size;

  PetscFunctionBegin;
  PetscCall(SSRStepTry(step, defined));
  if (*defined) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt tries = 0; tries < SSR_STEP_TRIES / 3 && !*defined && halved; tries++) {
    PetscCall(HalveEntries(step, &halved));
    if (halved) PetscCall(SSROperatorProject(step->op, step->delta));
    if (halved) PetscCall(SSRStepTry(step, defined));
  }
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorRaise(step->op, step->trial_gradient, step->image));
  PetscCall(SSROperatorLength(step->op, step->image, &size));
  *defined = (PetscBool)(size < KINKED * (step->point.gnorm + step->result.mu * step->implicit.length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepLand(SSRStep step)
{
  PetscBool defined = PETSC_FALSE;
  PetscReal factor;

  PetscFunctionBegin;
  if (step->result.failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStepClip(step, &factor));
  for (PetscInt tries = 0; tries < SSR_STEP_TRIES / 3; tries++) {
    PetscCall(SSRStepTry(step, &defined));
    if (defined) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(VecScale(step->delta, 0.25));
  }
  step->result.outcome = SSR_STEP_UNDEFINED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepResidual(SSRStep step, PetscReal *size)
{
  SSROperator op = step->op;
  PetscReal   norm;

  PetscFunctionBegin;
  PetscCall(SSROperatorMult(op, step->delta, step->image));
  PetscCall(SSROperatorRaise(op, step->trial_gradient, step->residual));
  PetscCall(VecAXPBYPCZ(step->residual, -1, -1, 1, step->direction, step->image));
  PetscCall(SSROperatorLength(op, step->residual, size));
  PetscCall(SSROperatorNorm(op, &norm));
  /* Rounding x alone changes the gradient by this much. */
  if (*size <= 2 * PETSC_MACHINE_EPSILON * norm * step->point.xnorm) *size = 0;
  if (PetscIsNanReal(*size)) *size = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepMisfit(SSRStep step, PetscReal *misfit)
{
  PetscReal image;

  PetscFunctionBegin;
  PetscCall(SSRStepResidual(step, misfit));
  PetscCall(SSROperatorLength(step->op, step->image, &image));
  if (*misfit > 0) *misfit /= PetscMax(step->point.gnorm, image);
  PetscFunctionReturn(PETSC_SUCCESS);
}
