/* What to do about an eigenvalue of the wrong sign: take back the step that caused it, or move along its mode. */
#include "climbimpl.h"

/* The most retreats in a solve: a search that keeps sinking into a basin is on its way to a minimum, and must climb out of that. */
#define RETREATS 3
/* x counts as on a plane of symmetry if it is nearer to it than this share of an escape. */
#define CENTRED 1e-4
/* A way out of a minimum that is this many times as long as any step so far moves everything at once, as the shear of a slab does.
   The way in which the start was displaced then promises a lower pass. */
#define REMOTE 2
/* That way is tried so often, each time with shorter steps: a push that overshoots falls back into the minimum. */
#define HINTS 3
/* A straight line leaves the curved valley of a weak mode at once, and so the reach says nothing. The escape is then this share of the longest step. */
#define STRIDE 0.5
/* A weak mode that reaches this far beyond x and every step is level, and its sign an error of the Hessian. */
#define ENDLESS 1e3

/* The norm of the misfit cannot see a few modes among many overshoot into the next basin. The next Hessian can: the gradient fell, and
   yet an eigenvalue is further on the wrong side than the step allowed for. */
void SSRClimbPlanRetreat(SSRClimb climb, SSRStepRequest request)
{
  if (!climb->retreating) climb->allowance = climb->previous.allowance;
  climb->retreating = (PetscBool)(request == SSR_STEP_ADVANCE && climb->now.violation > climb->allowance && climb->retreats < RETREATS &&
                                  (climb->retreating || climb->now.gnorm < climb->last.gnorm));
  climb->retreats += climb->retreating;
}

/* The flow leaves on the side where x already is. If the start chose that side, it stands. Otherwise, and from a plane of symmetry, the better
   side is that where the curvature turns towards the sign that it should have. */
static PetscErrorCode Measure(SSRClimb climb, PetscReal *distance)
{
  PetscReal ends[2], sign = climb->now.too_many ? -1 : 1, slope, curvature;

  PetscFunctionBegin;
  if (climb->wrong) PetscCall(VecCopy(climb->wrong, climb->mode));
  else {
    PetscCall(SSRStepGetEnds(climb->step, ends));
    sign = ends[0] < -ends[1] ? -1 : 1;
    PetscCall(SSRStepGetMode(climb->step, sign < 0, climb->mode));
  }
  PetscCall(VecDot(climb->g, climb->mode, &slope));
  PetscCall(SSRStepCurvature(climb->step, climb->mode, &curvature));
  if (sign * slope < 0) PetscCall(VecScale(climb->mode, -1));
  PetscCall(SSRStepReach(climb->step, climb->mode, sign, distance, NULL));
  /* Noise can swamp the short samples of a weak mode, and the long ones leave its valley. The model's own length then serves. */
  if (*distance == 0 && climb->secant) PetscCall(SSRStepReach(climb->step, climb->mode, 0, distance, NULL));
  if (!climb->descended && PetscAbsReal(slope) > CENTRED * PetscAbsReal(curvature * *distance)) *distance = PetscAbsReal(*distance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An eigenvalue of the wrong sign often rights itself as the gradient falls. If it persists, and the last step was short for want of
   a gradient along its mode, the curvature says how far to go. */
PetscErrorCode SSRClimbPlanEscape(SSRClimb climb, PetscBool stationary)
{
  const SSRStepPoint *now = &climb->now, *last = &climb->last;
  const PetscBool     persists = (PetscBool)(last->violation > 0 && now->violation > last->violation / 2 && !climb->previous.limited);
  const PetscBool     may_hint =
      (PetscBool)(climb->k == 1 && climb->problem.may_retry && climb->implicit && !climb->aim.direction && climb->hints < HINTS && !climb->retries);
  PetscReal distance;

  PetscFunctionBegin;
  if (now->violation > last->violation && now->gnorm < last->gnorm) climb->descended = PETSC_TRUE;
  if (!stationary && !(persists && climb->problem.may_escape && climb->implicit && !climb->secant)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Measure(climb, &distance));
  if (now->weak && climb->longest > 0 && PetscAbsReal(distance) > ENDLESS * PetscMax(climb->longest, now->xnorm)) distance = 0;
  if (may_hint && !now->too_many && climb->longest > 0 && PetscAbsReal(distance) > REMOTE * climb->longest) PetscCall(SSRClimbPushToStart(climb, distance));
  if (now->weak && climb->implicit && !climb->secant) distance = copysign(PetscMax(PetscAbsReal(distance), STRIDE * climb->longest), distance);
  if (distance == 0 || climb->phase == PHASE_PUSH) PetscFunctionReturn(PETSC_SUCCESS);
  climb->course.escape   = climb->mode;
  climb->course.distance = distance;
  if (PetscIsInfReal(SSRClimbRadius(climb)) || SSRClimbRadius(climb) < PetscAbsReal(distance)) SSRStepSetRadius(climb->step, PetscAbsReal(distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}
