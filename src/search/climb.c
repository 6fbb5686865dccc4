/* The life of a climb. */
#include <ssr/private/climb.h>

struct _n_SSRClimb {
  SSRStep step;
};

PetscErrorCode SSRClimbCreate(const SSRStepSettings *settings, const SSRClimbProblem *problem, Vec like, SSRClimb *climb)
{
  SSRStep step;

  PetscFunctionBegin;
  PetscCall(PetscNew(climb));
  PetscCall(SSRStepCreate(problem->reflector, &step));
  (*climb)->step = step;
  PetscCall(SSRStepSetType(step, settings->type));
  step->eta           = settings->eta;
  step->max_step      = settings->max_step;
  step->momentum_type = settings->momentum_type;
  step->beta          = settings->beta;
  step->gradient      = problem->gradient;
  step->ctx           = problem->ctx;
  step->stol          = problem->stol;
  step->may_escape    = problem->may_escape;
  step->one_way       = (PetscBool)!problem->may_retry;
  PetscCall(SSRStepRestart(step, like));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRClimbDestroy(SSRClimb *climb)
{
  PetscFunctionBegin;
  if (*climb) PetscCall(SSRStepDestroy(&(*climb)->step));
  PetscCall(PetscFree(*climb));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRClimbResume(SSRClimb climb, Vec unit)
{
  SSRStep step = climb->step;

  PetscFunctionBegin;
  if (step->heading && step->unit) PetscCall(VecPointwiseMult(step->heading, step->heading, step->unit));
  if (step->heading && unit) PetscCall(VecPointwiseDivide(step->heading, step->heading, unit));
  PetscCall(SSRStepResume(step));
  step->outcome = SSR_STEP_TAKEN;
  step->unit    = unit;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRClimbSetDirection(SSRClimb climb, Vec direction)
{
  return SSRStepSetHeading(climb->step, direction);
}

PetscErrorCode SSRClimbSetRadius(SSRClimb climb, PetscReal radius)
{
  climb->step->radius = radius;
  return PETSC_SUCCESS;
}

PetscErrorCode SSRClimbSetSecant(SSRClimb climb, PetscBool secant, PetscReal length)
{
  climb->step->frugal        = secant;
  climb->step->frugal_length = length;
  return PETSC_SUCCESS;
}

PetscErrorCode SSRClimbMove(SSRClimb climb, Vec x, Vec g, SSRStepRequest request)
{
  return SSRStepTake(climb->step, x, g, request);
}

SSRClimbResult SSRClimbGetResult(SSRClimb climb)
{
  const SSRStep step = climb->step;

  return (SSRClimbResult){step->outcome, step->failure, step->taken, step->newton, step->length, step->mu, step->last_eta, step->radius};
}

PetscErrorCode SSRClimbIsByway(SSRClimb climb, Vec x, PetscBool *byway)
{
  (void)climb;
  (void)x;
  *byway = PETSC_FALSE;
  return PETSC_SUCCESS;
}
