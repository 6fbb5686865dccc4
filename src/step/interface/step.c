/* The life of a step, the list of its types, and the frame around each move. */
#include <ssr/private/step.h>
#include <ssrsolver.h>

PetscFunctionList SSRStepList = NULL;

static PetscErrorCode FinalizePackage(void)
{
  PetscFunctionBegin;
  PetscCall(PetscFunctionListDestroy(&SSRStepList));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepInitializePackage(void)
{
  PetscFunctionBegin;
  if (SSRStepList) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFunctionListAdd(&SSRStepList, SSRSTEPIMPLICIT, SSRStepCreate_Implicit));
  PetscCall(PetscFunctionListAdd(&SSRStepList, SSRSTEPFIXED, SSRStepCreate_Fixed));
  PetscCall(PetscFunctionListAdd(&SSRStepList, SSRSTEPBB, SSRStepCreate_BB));
  PetscCall(PetscFunctionListAdd(&SSRStepList, SSRSTEPMOMENTUM, SSRStepCreate_Momentum));
  PetscCall(PetscFunctionListAdd(&SSRStepList, SSRSTEPFLOW, SSRStepCreate_Flow));
  PetscCall(PetscRegisterFinalize(FinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepCreate(SSRReflector reflector, SSRStep *step)
{
  PetscFunctionBegin;
  PetscCall(SSRStepInitializePackage());
  PetscCall(PetscNew(step));
  (*step)->reflector     = reflector;
  (*step)->eta           = PETSC_DECIDE;
  (*step)->max_step      = INFINITY;
  (*step)->momentum_type = SSR_MOMENTUM_HEAVYBALL;
  (*step)->beta          = 0.9;
  (*step)->radius        = INFINITY;
  PetscCall(SSRStepSetType(*step, SSRSTEPIMPLICIT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepSetType(SSRStep step, const char type[])
{
  PetscErrorCode (*create)(SSRStep);

  PetscFunctionBegin;
  PetscCall(PetscFunctionListFind(SSRStepList, type, &create));
  PetscCheck(create, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The step type \"%s\" is not registered", type);
  if (type != step->type) PetscCall(PetscStrncpy(step->type, type, sizeof(step->type)));
  step->solves         = PETSC_FALSE;
  step->default_max_it = 100000;
  PetscCall(create(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Renew(SSRStep step, Vec like)
{
  Vec *const vectors[] = {&step->direction, &step->delta,    &step->trial,    &step->trial_gradient, &step->image,
                          &step->residual,  &step->spare[0], &step->spare[1], &step->spare[2],       &step->spare[3]};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) {
    PetscCall(VecDestroy(vectors[i]));
    if (like) PetscCall(VecDuplicate(like, vectors[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Forget(SSRStep step)
{
  step->taken = step->persistence = step->retreat.halvings = step->streak.steps = 0;
  step->last_floor = step->last_slope = step->doubt = step->retreat.curvature = 0;
  step->caution                                                               = 1;
}

PetscErrorCode SSRStepRestart(SSRStep step, Vec x)
{
  PetscFunctionBegin;
  PetscCall(Renew(step, x));
  Forget(step);
  step->radius        = INFINITY;
  step->escape_length = 0;
  step->streak.turns = step->retreat.count = 0;
  step->arrived                            = PETSC_FALSE;
  step->length = step->mu = step->last_eta = NAN;
  step->newton                             = PETSC_FALSE;
  step->reflector->for_solves              = step->solves;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepSetHeading(SSRStep step, Vec heading)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&step->heading));
  if (!heading) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(step->delta, &step->heading));
  PetscCall(VecCopy(heading, step->heading));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepTake(SSRStep step, Vec x, Vec g, SSRStepRequest request)
{
  SSROperator op = step->reflector->op;
  PetscBool   moved, same;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SSR_Step, 0, 0, 0, 0));
  step->x       = x;
  step->g       = g;
  step->outcome = SSR_STEP_TAKEN;
  step->newton  = PETSC_FALSE;
  step->mu = step->last_eta = NAN;
  PetscCall(SSROperatorRaise(op, g, step->direction));
  PetscCall(SSROperatorLength(op, step->direction, &step->slope));
  PetscCall(SSROperatorLength(op, x, &step->xnorm));
  if (request == SSR_STEP_RETRY) step->outcome = SSR_STEP_STAGNATED;
  else if (request == SSR_STEP_ESCAPE) {
    PetscCall(SSRStepEscape(step, 0, &moved));
    if (!moved) step->outcome = SSR_STEP_STAGNATED;
    Forget(step);
  } else {
    PetscCall(step->take(step));
    step->taken++;
    step->last_slope = step->slope;
  }
  step->failure = step->reflector->gap->failure;
  if (step->failure) step->outcome = SSR_STEP_FAILED;
  if (step->outcome == SSR_STEP_TAKEN) {
    PetscCall(VecNorm(step->delta, NORM_2, &step->length));
    if (!step->newton && step->length <= 1e-12 * step->xnorm) {
      PetscCall(VecEqual(x, step->trial, &same));
      if (same) step->outcome = SSR_STEP_STAGNATED;
    }
    PetscCall(VecCopy(step->trial, x));
    PetscCall(VecCopy(step->trial_gradient, g));
  }
  PetscCall(PetscLogEventEnd(SSR_Step, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepReset(SSRStep step)
{
  PetscFunctionBegin;
  PetscCall(Renew(step, NULL));
  PetscCall(VecDestroy(&step->heading));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepDestroy(SSRStep *step)
{
  PetscFunctionBegin;
  if (*step) PetscCall(SSRStepReset(*step));
  if (*step) PetscCall(VecDestroy(&(*step)->user_direction));
  PetscCall(PetscFree(*step));
  PetscFunctionReturn(PETSC_SUCCESS);
}
