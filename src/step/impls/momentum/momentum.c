/* Steps with momentum: v <- beta v - eta R g, and then x + v (Polyak's heavy ball) or x + beta v - eta R g (Nesterov's, written for
   the look-ahead point so that it needs no second gradient). */
#include "../fixed/fixed.h"

typedef struct {
  Vec velocity;
} Momentum;

static PetscErrorCode Advance_Momentum(SSRStep step)
{
  Vec       velocity = ((const Momentum *)step->data)->velocity;
  PetscReal along;

  PetscFunctionBegin;
  PetscCall(SSRStepFixedDelta(step));
  /* Momentum that runs against the flow is dropped (O'Donoghue and Candes, 2015), or it would carry x out of the basin. */
  along = 0;
  if (step->taken) PetscCall(SSROperatorDot(step->reflector->op, velocity, step->delta, &along));
  if (along <= 0) PetscCall(VecZeroEntries(velocity));
  PetscCall(VecAYPX(velocity, step->beta, step->delta));
  if (step->momentum_type == SSR_MOMENTUM_NESTEROV) PetscCall(VecAXPY(step->delta, step->beta, velocity));
  else PetscCall(VecCopy(velocity, step->delta));
  PetscCall(SSRStepMove(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp_Momentum(SSRStep step)
{
  Momentum *own;

  PetscFunctionBegin;
  PetscCall(PetscNew(&own));
  step->data = own;
  PetscCall(VecDuplicate(step->x, &own->velocity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Momentum(SSRStep step)
{
  Momentum *own = step->data;

  PetscFunctionBegin;
  PetscCall(VecDestroy(&own->velocity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepCreate_Momentum(SSRStep step)
{
  PetscFunctionBegin;
  step->ops = (SSRStepOps){.setup = SetUp_Momentum, .advance = Advance_Momentum, .destroy = Destroy_Momentum};
  PetscFunctionReturn(PETSC_SUCCESS);
}
