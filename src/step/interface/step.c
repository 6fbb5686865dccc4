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

static PetscErrorCode DestroyData(SSRStep step)
{
  PetscFunctionBegin;
  if (step->data) PetscCall(step->ops.destroy(step));
  PetscCall(PetscFree(step->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepSetType(SSRStep step, const char type[])
{
  PetscErrorCode (*create)(SSRStep);

  PetscFunctionBegin;
  PetscCall(PetscFunctionListFind(SSRStepList, type, &create));
  PetscCheck(create, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The step type \"%s\" is not registered", type);
  if (type != step->type) PetscCall(PetscStrncpy(step->type, type, sizeof(step->type)));
  PetscCall(DestroyData(step));
  step->ops    = (SSRStepOps){0};
  step->taken  = 0;
  step->solves = step->steers = PETSC_FALSE;
  step->default_max_it        = 100000;
  PetscCall(create(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Renew(SSRStep step, Vec like)
{
  Vec *const vectors[] = {&step->direction, &step->delta, &step->trial, &step->trial_gradient, &step->image, &step->residual};

  PetscFunctionBegin;
  PetscCall(DestroyData(step));
  PetscCall(VecDestroy(&step->heading));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) {
    PetscCall(VecDestroy(vectors[i]));
    if (like) PetscCall(VecDuplicate(like, vectors[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepResume(SSRStep step)
{
  PetscFunctionBegin;
  PetscCall(step->data && step->ops.resume ? step->ops.resume(step) : DestroyData(step));
  step->taken  = 0;
  step->radius = INFINITY;
  step->length = step->mu = step->last_eta = NAN;
  step->newton                             = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepRestart(SSRStep step, Vec x)
{
  PetscFunctionBegin;
  PetscCall(Renew(step, x));
  PetscCall(SSRStepResume(step));
  SSRReflectorSetUse(step->reflector, step->solves, (PetscBool)(strcmp(step->type, SSRSTEPFIXED) != 0));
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

/* The heading is kept, as a unit vector, only where there is something to climb out of: where eigenvalue k is not negative. */
static PetscErrorCode CheckHeading(SSRStep step)
{
  PetscReal value[2], length;

  PetscFunctionBegin;
  PetscCall(SSRReflectorTryEnds(step->reflector, value, NULL, &step->failure));
  PetscCall(SSROperatorProject(step->reflector->op, step->heading));
  PetscCall(SSROperatorNormalize(step->reflector->op, step->heading, &length));
  if (!(value[0] >= 0 && length > 0)) PetscCall(VecDestroy(&step->heading));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A straight move along the heading, or else along the offending mode. */
static PetscErrorCode Leave(SSRStep step)
{
  Vec       v = step->heading ? step->heading : step->residual;
  PetscReal reach;

  PetscFunctionBegin;
  if (step->heading) PetscCall(SSRStepReach(step, v, 0, &reach));
  else PetscCall(SSRStepPlanEscape(step, PETSC_TRUE, v, &reach));
  PetscCall(VecAXPBY(step->delta, reach, 0, v));
  PetscCall(VecDestroy(&step->heading));
  if (reach == 0) step->outcome = SSR_STEP_STAGNATED;
  else {
    step->radius = 2 * PetscAbsReal(reach);
    PetscCall(SSRStepMove(step));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Dispatch(SSRStep step, SSRStepRequest request)
{
  const PetscBool leaves = (PetscBool)(request == SSR_STEP_ESCAPE || (step->heading && !step->steers));

  PetscFunctionBegin;
  if (!step->data && step->ops.setup) PetscCall(step->ops.setup(step));
  if (request == SSR_STEP_RETRY && !step->ops.retry) step->outcome = SSR_STEP_STAGNATED;
  else if (request == SSR_STEP_RETRY) PetscCall(step->ops.retry(step));
  else if (leaves) PetscCall(step->ops.escape ? step->ops.escape(step) : Leave(step));
  else PetscCall(step->ops.advance(step));
  step->taken = leaves || request == SSR_STEP_RETRY ? 0 : step->taken + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepTake(SSRStep step, Vec x, Vec g, SSRStepRequest request)
{
  SSROperator op = step->reflector->op;
  PetscBool   same;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SSR_Step, 0, 0, 0, 0));
  step->x       = x;
  step->g       = g;
  step->outcome = SSR_STEP_TAKEN;
  step->failure = SSR_FAILURE_NONE;
  step->newton  = PETSC_FALSE;
  step->mu = step->last_eta = NAN;
  PetscCall(SSROperatorRaise(op, g, step->direction));
  PetscCall(SSROperatorLength(op, step->direction, &step->gnorm));
  PetscCall(SSROperatorLength(op, x, &step->xnorm));
  if (step->heading) PetscCall(CheckHeading(step));
  if (!step->failure) PetscCall(Dispatch(step, request));
  if (step->failure) step->outcome = SSR_STEP_FAILED;
  if (step->outcome == SSR_STEP_TAKEN) {
    PetscCall(VecNorm(step->delta, NORM_2, &step->length));
    if (!step->newton) {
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
