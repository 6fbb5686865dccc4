/* Where the flow leads nowhere, the climb returns to the lowest point seen, sinks to the bottom of that basin, and pushes out of it another way. */
#include "climbimpl.h"

/* A sink has arrived when its step is below this share of the radius. */
#define SETTLED 0.1
/* Damping by this multiple of the lowest eigenvalue takes the stiff parts out of a displacement, and leaves it where it is. */
#define LOCAL 10

PetscErrorCode SSRClimbWayTo(SSRClimb climb, SSRMark mark, Vec way)
{
  PetscFunctionBegin;
  PetscCall(SSRClimbRecall(climb, climb->marks[mark], way));
  PetscCall(VecAXPY(way, -1, climb->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRClimbMarkPoint(SSRClimb climb)
{
  const SSRStepPoint *now = &climb->now, *last = &climb->last;
  const PetscBool     first = (PetscBool)PetscIsInfReal(climb->lowest);

  PetscFunctionBegin;
  if (first) PetscCall(SSRClimbStore(climb, climb->x, climb->marks[MARK_START]));
  if (now->too_many && climb->phase == PHASE_FLOW && (!last->too_many || !climb->steps)) PetscCall(SSRClimbStore(climb, climb->x, climb->marks[MARK_EDGE]));
  if (last->violation > 0 && !last->too_many && (now->violation == 0 || now->too_many) && climb->energy > climb->lowest) climb->left = PETSC_TRUE;
  if ((climb->energy < climb->lowest && !now->too_many && !climb->left) || climb->phase == PHASE_SINK || first) {
    PetscCall(SSRClimbStore(climb, climb->x, climb->marks[MARK_LOWEST]));
    climb->lowest = climb->energy;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRClimbBeginPush(SSRClimb climb)
{
  PetscReal reach;

  PetscFunctionBegin;
  PetscCall(SSROperatorProject(climb->op, climb->guide));
  PetscCall(SSROperatorNormalize(climb->op, climb->guide, &reach));
  SSRStepSetRadius(climb->step, INFINITY);
  if (reach > 0) PetscCall(SSRStepReach(climb->step, climb->guide, 0, &reach, NULL));
  /* Along a flat mode the reach has no end. */
  if (climb->retries && climb->longest > 0) reach = PetscMin(reach, 2 * PetscMax(climb->longest, climb->now.xnorm));
  if (reach > 0) SSRStepSetRadius(climb->step, reach / 2);
  SSRClimbEnter(climb, reach > 0 ? PHASE_PUSH : PHASE_FLOW);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in the activation-relaxation technique. Damping by the guide's own curvature keeps the softer modes from taking over, and the damped
   inverse would make for a pass along a mode below -mu. */
PetscErrorCode SSRClimbPlanPush(SSRClimb climb)
{
  PetscReal curvature, ends[2], mu;

  PetscFunctionBegin;
  PetscCall(SSROperatorProject(climb->op, climb->guide));
  PetscCall(SSROperatorNormalize(climb->op, climb->guide, NULL));
  PetscCall(SSRStepCurvature(climb->step, climb->guide, &curvature));
  PetscCall(SSRStepGetEnds(climb->step, ends));
  mu = PetscMax(PetscAbsReal(curvature), PetscMax(3 * climb->now.floor, isfinite(ends[0]) ? -2 * ends[0] : 0));
  PetscCall(SSRStepInvert(climb->step, mu + climb->now.gnorm / SSRClimbRadius(climb), climb->guide, climb->tangent));
  PetscCall(SSROperatorNormalize(climb->op, climb->tangent, NULL));
  climb->course = (SSRCourse){.relaxes = PETSC_TRUE, .guide = climb->tangent, .mu = mu};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The height of a pass goes like the curvature times the square of the reach. */
PetscErrorCode SSRClimbPushToStart(SSRClimb climb, PetscReal distance)
{
  PetscReal curvature, reach;

  PetscFunctionBegin;
  climb->hints++;
  PetscCall(SSRClimbWayTo(climb, MARK_START, climb->work));
  PetscCall(SSROperatorProject(climb->op, climb->work));
  PetscCall(SSRStepInvert(climb->step, LOCAL * climb->now.violation, climb->work, climb->guide));
  PetscCall(SSROperatorNormalize(climb->op, climb->guide, &reach));
  if (reach > 0) PetscCall(SSRStepReach(climb->step, climb->guide, 0, &reach, NULL));
  PetscCall(SSRStepCurvature(climb->step, climb->guide, &curvature));
  if (!(reach > 0 && curvature * reach * reach < climb->now.violation * distance * distance)) PetscFunctionReturn(PETSC_SUCCESS);
  SSRStepSetRadius(climb->step, reach / 2 / (PetscReal)climb->hints);
  SSRClimbEnter(climb, PHASE_PUSH);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the linear model misses along mode k + 1 is the gradient of its eigenvalue, up which a push leads out of a fall without a bottom. */
static PetscErrorCode AimAtStability(SSRClimb climb)
{
  PetscReal reach;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(climb->guide));
  if (!climb->now.too_many) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStepGetMode(climb->step, 1, climb->mode));
  PetscCall(SSRStepReach(climb->step, climb->mode, 0, &reach, climb->guide));
  PetscCall(SSROperatorNormalize(climb->op, climb->guide, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ways are: away from the failure, which `tangent` points from; both sides of mode k + 1; and then both sides of one mixture of the soft
   modes after another. */
static PetscErrorCode ChooseWay(SSRClimb climb)
{
  PetscReal value[2], mu;

  PetscFunctionBegin;
  PetscCall(SSRStepGetEnds(climb->step, value));
  mu = 2 * PetscMax(climb->now.floor, PetscAbsReal(value[!PetscIsInfReal(value[1])]));
  if (++climb->way == 1) {
    PetscCall(SSROperatorProject(climb->op, climb->tangent));
    PetscCall(SSRStepInvert(climb->step, 2 * mu, climb->tangent, climb->guide));
  } else if (climb->way % 2) PetscCall(VecScale(climb->guide, -1));
  else if (climb->way == 2 && !PetscIsInfReal(value[1])) PetscCall(SSRStepGetMode(climb->step, 1, climb->guide));
  else {
    PetscCall(SSRVecSetNoise(climb->guide, climb->way));
    PetscCall(SSROperatorProject(climb->op, climb->guide));
    PetscCall(SSRStepInvert(climb->step, mu, climb->guide, climb->work));
    PetscCall(VecScale(climb->work, mu));
    PetscCall(SSRStepInvert(climb->step, mu, climb->work, climb->guide));
  }
  PetscCall(SSRClimbBeginPush(climb));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRClimbBeginRetry(SSRClimb climb, PetscBool downwards)
{
  PetscFunctionBegin;
  climb->retries++;
  climb->watch.plateau = NAN;
  climb->downwards     = downwards;
  climb->aim.active    = PETSC_FALSE;
  climb->course        = (SSRCourse){0};
  climb->wrong         = NULL;
  PetscCall(SSRClimbWayTo(climb, downwards ? MARK_EDGE : MARK_LOWEST, climb->tangent));
  PetscCall(SSROperatorLength(climb->op, climb->tangent, &climb->distance));
  SSRClimbEnter(climb, PHASE_RETURN);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A return may take several steps, under max_step. */
PetscErrorCode SSRClimbContinueReturn(SSRClimb climb)
{
  PetscReal distance;

  PetscFunctionBegin;
  PetscCall(SSRClimbWayTo(climb, climb->downwards ? MARK_EDGE : MARK_LOWEST, climb->work));
  PetscCall(SSROperatorLength(climb->op, climb->work, &distance));
  if (distance > PETSC_SQRT_MACHINE_EPSILON * climb->distance && climb->steps < 5 * SSR_PATIENCE) PetscFunctionReturn(PETSC_SUCCESS);
  if (climb->downwards) {
    PetscCall(AimAtStability(climb));
    PetscCall(SSRClimbBeginPush(climb));
  } else {
    climb->energy = climb->lowest = 0;
    if (climb->distance > 0) SSRStepSetRadius(climb->step, PetscMin(SSRClimbRadius(climb), climb->distance));
    SSRClimbEnter(climb, PHASE_SINK);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sink descends along mode k too. Where that is negative, it may have no slope to follow. */
static PetscErrorCode PlanSink(SSRClimb climb)
{
  PetscReal ends[2], slope;

  PetscFunctionBegin;
  climb->course = (SSRCourse){.relaxes = PETSC_TRUE};
  PetscCall(SSRStepGetEnds(climb->step, ends));
  if (!climb->k || !(ends[0] < 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStepGetMode(climb->step, 0, climb->mode));
  PetscCall(VecDot(climb->g, climb->mode, &slope));
  climb->course.escape   = climb->mode;
  climb->course.distance = (slope > 0 ? -1 : 1) * SSRClimbRadius(climb);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRClimbContinueSink(SSRClimb climb, PetscBool stationary)
{
  const PetscBool convex = (PetscBool)(climb->now.floor > 0 && !climb->now.too_many);
  PetscReal       length = INFINITY;

  PetscFunctionBegin;
  /* The basin may have no bottom. */
  if (climb->longest > 0) SSRStepSetRadius(climb->step, PetscMin(SSRClimbRadius(climb), climb->longest));
  if (convex || !climb->k) {
    PetscCall(SSROperatorRaise(climb->op, climb->g, climb->mode));
    PetscCall(SSRStepInvert(climb->step, climb->now.gnorm / SSRClimbRadius(climb), climb->mode, climb->work));
    PetscCall(SSROperatorLength(climb->op, climb->work, &length));
  }
  if (stationary || climb->steps >= SSR_PATIENCE || PetscIsInfReal(SSRClimbRadius(climb)) || length < SETTLED * SSRClimbRadius(climb))
    PetscCall(ChooseWay(climb));
  else PetscCall(PlanSink(climb));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A climbing push is over when the curvature along it, or eigenvalue k, has turned negative; a push downwards when eigenvalue k + 1 has
   turned positive. The watch judges a climbing push by the curvature along it. */
PetscErrorCode SSRClimbContinuePush(SSRClimb climb)
{
  const PetscBool inside = (PetscBool)(climb->now.violation > 0 && climb->now.too_many == climb->downwards);
  PetscReal       curvature;

  PetscFunctionBegin;
  PetscCall(SSRStepCurvature(climb->step, climb->tangent, &curvature));
  if (climb->steps > SSR_PATIENCE || !inside || (!climb->downwards && curvature < 0)) {
    SSRClimbEnter(climb, PHASE_FLOW);
    climb->descended = climb->downwards;
  } else if (climb->downwards) PetscCall(AimAtStability(climb));
  else climb->now.violation = PetscMax(climb->now.violation, curvature);
  PetscFunctionReturn(PETSC_SUCCESS);
}
