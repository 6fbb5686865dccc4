/* The implicit step: linearly implicit Euler on the reflected flow, (R A + mu) delta = -R g.

   mu keeps the matrix positive definite, so that points of another index stay repelling, and the step within the trust radius.
   Near a point of index k it is zero, and the step is Newton's whatever the filter. */
#include "implicit.h"

#define MAX_TURNS    10
#define MAX_RETREATS 3

/* The flow may climb a wall that has no pass, where the offending eigenvalue and the gradient both grow; or be caught on a crossing of
   eigenvalues k and k + 1, where it neither grows nor falls. */
static PetscBool Astray(SSRStep step, PetscReal offence)
{
  if (!step->streak.steps || offence < step->streak.first / 2) {
    step->streak.steps = step->streak.climbs = 0;
    step->streak.first                       = offence;
  }
  step->streak.steps++;
  if (offence < 0.9 * step->streak.last) step->streak.climbs = 0;
  else if (offence > 1.1 * step->streak.first && step->slope > 1.5 * step->last_slope) step->streak.climbs++;
  step->streak.last = offence;
  if ((step->streak.climbs < 5 && step->streak.steps < 25) || step->streak.turns >= MAX_TURNS) return PETSC_FALSE;
  step->streak.steps = 0;
  step->streak.turns++;
  return PETSC_TRUE;
}

/* The misfit cannot see one soft mode among many overshoot into the next basin. The next Hessian does: the gradient has fallen, and yet
   an eigenvalue has moved the wrong way by a good part of the curvature that the step relied on. That step is halved until it does not. */
static PetscErrorCode Retreat(SSRStep step, PetscReal offence, PetscBool *moved)
{
  const PetscBool again = (PetscBool)(step->retreat.halvings > 0);

  PetscFunctionBegin;
  *moved = (PetscBool)(step->retreat.curvature > 0 && offence > step->retreat.offence + 0.1 * step->retreat.curvature &&
                       (again ? step->retreat.halvings < 4 : step->retreat.count < MAX_RETREATS && step->slope < step->last_slope));
  if (!*moved) {
    step->retreat.curvature = step->retreat.halvings = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  step->retreat.count += !again;
  step->retreat.halvings++;
  PetscCall(VecScale(step->delta, again ? 0.5 : -0.5));
  PetscCall(SSROperatorLength(step->reflector->op, step->delta, &step->radius));
  PetscCall(SSRStepMove(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An eigenvalue of the wrong sign often rights itself as the gradient falls, and so mu starts at twice the floor. While it persists
   and the model holds, mu sinks towards the floor, which speeds the departure along its eigenvector; at last that is taken directly. */
static PetscErrorCode Take_Implicit(SSRStep step)
{
  SSRGap    gap = step->reflector->gap;
  PetscReal floor, norm, offence = 0, misfit = 0;
  PetscBool moved = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SSRReflectorFloor(step->reflector, &floor));
  if (gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorNorm(gap->op, &norm));
  if (floor > 0) offence = PetscMax(gap->ends.value[0], -gap->ends.value[1]);
  if (offence <= 1e-11 * norm) offence = step->streak.steps = 0;
  PetscCall(Retreat(step, offence, &moved));
  if (moved) PetscFunctionReturn(PETSC_SUCCESS);
  if (offence > step->retreat.offence && step->taken && step->slope < step->last_slope) step->arrived = PETSC_TRUE;
  step->persistence = offence > 0 && floor > step->last_floor / 2 ? step->persistence + 1 : 0;
  if (!step->persistence) step->caution = 1;
  if (offence > 0 && step->may_escape && Astray(step, offence)) PetscCall(SSRStepTurn(step, &moved));
  if (moved) step->persistence = 0;
  if (step->persistence > 2 && step->may_escape) {
    step->persistence = 1;
    PetscCall(SSRStepEscape(step, 8, &moved));
  }
  if (!moved && !gap->failure) PetscCall(SSRImplicitAttempt(step, floor * (1 + step->caution), &misfit));
  step->newton          = (PetscBool)(step->newton && offence == 0);
  step->last_floor      = floor;
  step->retreat.offence = offence;
  if (offence > 0 && misfit < 0.25) step->caution = PetscMax(step->caution / 3, 0.1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepCreate_Implicit(SSRStep step)
{
  PetscFunctionBegin;
  step->take           = Take_Implicit;
  step->solves         = PETSC_TRUE;
  step->default_max_it = 500;
  PetscFunctionReturn(PETSC_SUCCESS);
}
