/* The Barzilai-Borwein step, x - eta R g with eta = |s'y| / y'y for the last changes s of x and y of R g.
   The trust radius stands in for the usual cap on its length, which would need tuning. */
#include <ssr/private/step.h>

/* The least eta |A|. For a fixed reflector it is about 1; one that lags changes R g by itself, and would drive eta to 0. */
#define LEAST 0.1

typedef struct {
  Vec force, change; /* R g, and its last change */
} BB;

static PetscErrorCode Advance_BB(SSRStep step)
{
  SSROperator op    = step->reflector->op;
  const BB   *own   = step->data;
  Vec         force = own->force, change = own->change;
  PetscReal   eta = 0, square = 0, size, factor, misfit;
  PetscBool   defined = PETSC_TRUE;

  PetscFunctionBegin;
  if (step->taken) PetscCall(VecCopy(force, change));
  PetscCall(SSRReflectorTryApply(step->reflector, step->direction, force, &step->failure));
  if (step->failure) PetscFunctionReturn(PETSC_SUCCESS);
  if (step->taken) {
    PetscCall(VecAYPX(change, -1, force));
    PetscCall(SSROperatorDot(op, change, step->delta, &eta));
    PetscCall(SSROperatorDot(op, change, change, &square));
  }
  PetscCall(SSROperatorNorm(op, &size));
  if (square > 0 && eta != 0) eta = PetscMax(PetscAbsReal(eta) / square, LEAST / size);
  else PetscCall(SSRStepGetEta(step, &eta));
  PetscCall(SSROperatorLength(op, force, &size));
  for (PetscInt tries = 0; tries < SSR_STEP_TRIES; tries++) {
    eta = PetscMin(eta, step->radius / size);
    PetscCall(VecCopy(force, step->delta));
    PetscCall(VecScale(step->delta, -eta));
    PetscCall(SSRStepClip(step, &factor));
    step->last_eta = eta *= factor;
    PetscCall(SSRStepTry(step, &defined));
    misfit = INFINITY;
    if (defined) PetscCall(SSRStepMisfit(step, &misfit));
    if (SSRStepJudge(step, eta * size, misfit)) PetscFunctionReturn(PETSC_SUCCESS);
    if (eta * size <= PETSC_MACHINE_EPSILON * step->xnorm) break;
  }
  step->outcome = defined ? SSR_STEP_STAGNATED : SSR_STEP_UNDEFINED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp_BB(SSRStep step)
{
  BB *own;

  PetscFunctionBegin;
  PetscCall(PetscNew(&own));
  step->data = own;
  PetscCall(VecDuplicate(step->x, &own->force));
  PetscCall(VecDuplicate(step->x, &own->change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_BB(SSRStep step)
{
  BB *own = step->data;

  PetscFunctionBegin;
  PetscCall(VecDestroy(&own->force));
  PetscCall(VecDestroy(&own->change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepCreate_BB(SSRStep step)
{
  PetscFunctionBegin;
  step->ops = (SSRStepOps){.setup = SetUp_BB, .advance = Advance_BB, .destroy = Destroy_BB};
  PetscFunctionReturn(PETSC_SUCCESS);
}
