/* The parameters of the search: the index, and the step. */
#include "ssrimpl.h"

/* A search that is under way takes them with its next step. */
static PetscErrorCode ChangeStep(SSR ssr, const SSRStepSettings *step)
{
  PetscFunctionBegin;
  PetscCall(SSRStepCheck(PetscObjectComm((PetscObject)ssr), step));
  ssr->settings.step   = *step;
  ssr->search.new_step = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetIndex - Sets the Morse index k to look for: 0 for a minimum, the number of unknowns for a maximum.

  Option: -ssr_k (1)
@*/
PetscErrorCode SSRSetIndex(SSR ssr, PetscInt k)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSRReflectorSetIndex(ssr->reflector, k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetIndex - The index looked for. SSRGetMorseIndex() gives the one found.
@*/
PetscErrorCode SSRGetIndex(SSR ssr, PetscInt *k)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSRReflectorGetIndex(ssr->reflector, k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetStepType - Chooses how a reflector and a gradient give the next iterate.

  Option: -ssr_step_type implicit|fixed|bb|momentum
@*/
PetscErrorCode SSRSetStepType(SSR ssr, SSRStepType type)
{
  SSRStepSettings step;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  step = ssr->settings.step;
  PetscCall(SSRStepChooseType(PetscObjectComm((PetscObject)ssr), type, &step));
  PetscCall(ChangeStep(ssr, &step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetStepType - The value of SSRSetStepType().
@*/
PetscErrorCode SSRGetStepType(SSR ssr, SSRStepType *type)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(type, 2);
  *type = ssr->settings.step.type;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetStepSize - Sets the size eta of the explicit steps, x - eta R g, or PETSC_DECIDE to take it from the spectrum.

  Option: -ssr_eta (auto)
@*/
PetscErrorCode SSRSetStepSize(SSR ssr, PetscReal eta)
{
  SSRStepSettings step;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveReal(ssr, eta, 2);
  step     = ssr->settings.step;
  step.eta = eta;
  PetscCall(ChangeStep(ssr, &step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetStepSize - The value of SSRSetStepSize().
@*/
PetscErrorCode SSRGetStepSize(SSR ssr, PetscReal *eta)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(eta, 2);
  *eta = ssr->settings.step.eta;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetMaxStep - Limits the change of any one unknown in one step.

  Option: -ssr_max_step (inf)
@*/
PetscErrorCode SSRSetMaxStep(SSR ssr, PetscReal length)
{
  SSRStepSettings step;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveReal(ssr, length, 2);
  step          = ssr->settings.step;
  step.max_step = length;
  PetscCall(ChangeStep(ssr, &step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetMaxStep - The value of SSRSetMaxStep().
@*/
PetscErrorCode SSRGetMaxStep(SSR ssr, PetscReal *length)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(length, 2);
  *length = ssr->settings.step.max_step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetMomentum - Sets the form of the step type momentum, and the weight beta of the previous step.

  Options: -ssr_momentum_type heavyball|nesterov, -ssr_momentum (0.9)
@*/
PetscErrorCode SSRSetMomentum(SSR ssr, SSRMomentumType type, PetscReal beta)
{
  SSRStepSettings step;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(ssr, type, 2);
  PetscValidLogicalCollectiveReal(ssr, beta, 3);
  step               = ssr->settings.step;
  step.momentum_type = type;
  step.beta          = beta;
  PetscCall(ChangeStep(ssr, &step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetMomentum - The values of SSRSetMomentum(). Either may be NULL.
@*/
PetscErrorCode SSRGetMomentum(SSR ssr, SSRMomentumType *type, PetscReal *beta)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (type) *type = ssr->settings.step.momentum_type;
  if (beta) *beta = ssr->settings.step.beta;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetImplicitStep - Tunes the default step.

  mu is at least `damping` times an eigenvalue of the wrong sign. A step is kept if the gradient at its end misses the linear model by at most
  `misfit` of the gradient, after up to `corrections` further gradients. Fewer corrections save gradients, and cost Hessians.

  Options: -ssr_step_damping (1.5), -ssr_step_misfit (1.25), -ssr_step_corrections (30)
@*/
PetscErrorCode SSRSetImplicitStep(SSR ssr, PetscReal damping, PetscReal misfit, PetscInt corrections)
{
  SSRStepSettings step;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveReal(ssr, damping, 2);
  PetscValidLogicalCollectiveReal(ssr, misfit, 3);
  PetscValidLogicalCollectiveInt(ssr, corrections, 4);
  step             = ssr->settings.step;
  step.damping     = damping;
  step.misfit      = misfit;
  step.corrections = corrections;
  PetscCall(ChangeStep(ssr, &step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetImplicitStep - The values of SSRSetImplicitStep(). Any may be NULL.
@*/
PetscErrorCode SSRGetImplicitStep(SSR ssr, PetscReal *damping, PetscReal *misfit, PetscInt *corrections)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (damping) *damping = ssr->settings.step.damping;
  if (misfit) *misfit = ssr->settings.step.misfit;
  if (corrections) *corrections = ssr->settings.step.corrections;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetMaxEscapes - Limits how often a solve leaves a stationary point of the wrong index before it ends with SSR_DIVERGED_WRONG_INDEX.

  Option: -ssr_max_escapes (20)
@*/
PetscErrorCode SSRSetMaxEscapes(SSR ssr, PetscInt escapes)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ssr, escapes, 2);
  SSRCheckRange(ssr, escapes >= 0, "The number of escapes (-ssr_max_escapes) cannot be negative, as %" PetscInt_FMT " is", escapes);
  ssr->settings.max_escapes = escapes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetMaxEscapes - The value of SSRSetMaxEscapes().
@*/
PetscErrorCode SSRGetMaxEscapes(SSR ssr, PetscInt *escapes)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(escapes, 2);
  *escapes = ssr->settings.max_escapes;
  PetscFunctionReturn(PETSC_SUCCESS);
}
