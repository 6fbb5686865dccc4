/* Which way the search goes. It follows the flow; where that leads nowhere, it returns to the lowest point seen, sinks to the bottom of
   that basin, and pushes out of it another way. A direction that the user gave is the first such push. */
#include "implicit.h"

/* After so many, the flow is left to run. */
#define RETRIES 20
/* The most steps that a sink or a push may take. */
#define PATIENCE 20
/* A sink has arrived when its step is below this share of the radius. */
#define SETTLED 0.1
/* Damping by this multiple of the lowest eigenvalue takes the stiff parts out of a displacement, and leaves it where it is. */
#define LOCAL 10

static void Enter(SSRStep step, Phase phase)
{
  Implicit *own = step->data;

  own->phase = phase;
  own->steps = own->watched = 0;
}

static PetscErrorCode BeginPush(SSRStep step)
{
  Implicit *own = step->data;
  PetscReal reach;

  PetscFunctionBegin;
  PetscCall(SSROperatorProject(step->reflector->op, own->guide));
  PetscCall(SSROperatorNormalize(step->reflector->op, own->guide, &reach));
  step->radius = INFINITY;
  if (reach > 0 && !step->failure) PetscCall(SSRStepReach(step, own->guide, 0, &reach));
  /* Along a flat mode the reach has no end. */
  if (own->retries && own->longest > 0) reach = PetscMin(reach, 2 * PetscMax(own->longest, step->xnorm));
  if (reach > 0) step->radius = reach / 2;
  Enter(step, reach > 0 ? PHASE_PUSH : PHASE_FLOW);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the linear model misses along mode k + 1 is the gradient of its eigenvalue, up which a push leads out of a fall without a bottom. */
static PetscErrorCode AimAtStability(SSRStep step)
{
  Implicit *own   = step->data;
  PetscReal reach = 0, size;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(own->guide));
  if (own->now.too_many) PetscCall(SSRReflectorTryEndVector(step->reflector, 1, own->mode, &step->failure));
  if (own->now.too_many && !step->failure) PetscCall(SSRStepReach(step, own->mode, 0, &reach));
  if (reach == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStepResidual(step, &size));
  PetscCall(VecCopy(step->residual, own->guide));
  PetscCall(SSROperatorNormalize(step->reflector->op, own->guide, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ways are: away from the failure, which `tangent` points from; both sides of mode k + 1; and then both sides of one mixture of the soft
   modes after another. */
static PetscErrorCode ChooseWay(SSRStep step)
{
  SSROperator op  = step->reflector->op;
  Implicit   *own = step->data;
  PetscReal   value[2], mu;

  PetscFunctionBegin;
  PetscCall(SSRReflectorTryEnds(step->reflector, value, NULL, &step->failure));
  if (step->failure) PetscFunctionReturn(PETSC_SUCCESS);
  mu = 2 * PetscMax(own->now.floor, PetscAbsReal(value[!PetscIsInfReal(value[1])]));
  if (++own->way == 1) {
    PetscCall(SSROperatorProject(op, own->tangent));
    PetscCall(SSRImplicitInvert(step, 2 * mu, own->tangent, own->guide));
  } else if (own->way % 2) PetscCall(VecScale(own->guide, -1));
  else if (own->way == 2 && !PetscIsInfReal(value[1])) {
    PetscCall(SSRReflectorTryEndVector(step->reflector, 1, own->guide, &step->failure));
    PetscCall(SSRStepOrient(step, own->guide));
  } else {
    PetscCall(SSRVecSetNoise(own->guide, own->way));
    PetscCall(SSROperatorProject(op, own->guide));
    PetscCall(SSRImplicitInvert(step, mu, own->guide, own->work));
    PetscCall(VecScale(own->work, mu));
    PetscCall(SSRImplicitInvert(step, mu, own->work, own->guide));
  }
  PetscCall(BeginPush(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A climbing push is over when the curvature along it, or eigenvalue k, has turned negative; a push downwards when eigenvalue k + 1 has
   turned positive. The watch judges a climbing push by the curvature along it. */
static PetscErrorCode FollowPush(SSRStep step)
{
  Implicit       *own    = step->data;
  const PetscBool inside = (PetscBool)(own->now.offence > 0 && own->now.too_many == own->downwards);
  PetscReal       curvature;

  PetscFunctionBegin;
  PetscCall(SSROperatorMult(step->reflector->op, own->tangent, step->image));
  PetscCall(SSROperatorDot(step->reflector->op, own->tangent, step->image, &curvature));
  if (own->steps > PATIENCE || !inside || (!own->downwards && curvature < 0)) {
    Enter(step, PHASE_FLOW);
    own->descended = own->downwards;
  } else if (own->downwards) PetscCall(AimAtStability(step));
  else own->now.offence = PetscMax(own->now.offence, curvature);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An anchor is kept in the user's units, since the working ones may change. */
static PetscErrorCode Mark(SSRStep step, Vec anchor)
{
  PetscFunctionBegin;
  PetscCall(step->unit ? VecPointwiseMult(anchor, step->unit, step->x) : VecCopy(step->x, anchor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WayTo(SSRStep step, Vec anchor, Vec way)
{
  PetscFunctionBegin;
  PetscCall(step->unit ? VecPointwiseDivide(way, anchor, step->unit) : VecCopy(anchor, way));
  PetscCall(VecAXPY(way, -1, step->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets delta to the way back, and returns its length. */
static PetscErrorCode WayBack(SSRStep step, PetscReal *distance)
{
  const Implicit *own = step->data;

  PetscFunctionBegin;
  PetscCall(WayTo(step, own->anchor[own->downwards], step->delta));
  PetscCall(SSROperatorLength(step->reflector->op, step->delta, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRImplicitPushToStart(SSRStep step)
{
  Implicit *own = step->data;

  PetscFunctionBegin;
  own->escape = 0;
  own->hinted = PETSC_TRUE;
  PetscCall(WayTo(step, own->anchor[2], own->tangent));
  PetscCall(SSROperatorProject(step->reflector->op, own->tangent));
  PetscCall(SSRImplicitInvert(step, LOCAL * own->now.offence, own->tangent, own->guide));
  PetscCall(BeginPush(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepAnchors(SSRStep step)
{
  Implicit *own = step->data;

  PetscFunctionBegin;
  if (PetscIsInfReal(own->lowest)) PetscCall(Mark(step, own->anchor[2]));
  if (own->now.too_many && own->phase == PHASE_FLOW && (!own->last.too_many || !own->steps)) PetscCall(Mark(step, own->anchor[1]));
  if (own->last.offence > 0 && !own->last.too_many && (own->now.offence == 0 || own->now.too_many) && own->energy > own->lowest) own->left = PETSC_TRUE;
  if ((own->energy < own->lowest && !own->now.too_many && !own->left) || own->phase == PHASE_SINK || PetscIsInfReal(own->lowest)) {
    PetscCall(Mark(step, own->anchor[0]));
    own->lowest = own->energy;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A return may take several steps, under max_step. */
static PetscErrorCode Arrive(SSRStep step)
{
  Implicit *own = step->data;
  PetscReal distance;

  PetscFunctionBegin;
  PetscCall(WayBack(step, &distance));
  if (distance > PETSC_SQRT_MACHINE_EPSILON * own->cycle.path && own->steps < 5 * PATIENCE) PetscFunctionReturn(PETSC_SUCCESS);
  if (own->downwards) {
    PetscCall(AimAtStability(step));
    PetscCall(BeginPush(step));
  } else {
    own->energy = own->lowest = 0;
    PetscCall(SSROperatorLength(step->reflector->op, own->tangent, &distance));
    if (distance > 0) step->radius = PetscMin(step->radius, distance);
    Enter(step, PHASE_SINK);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowSink(SSRStep step, SSRStepRequest request)
{
  const Implicit *own    = step->data;
  const PetscBool convex = (PetscBool)(own->now.floor > 0 && !own->now.too_many);
  PetscReal       length = INFINITY;

  PetscFunctionBegin;
  /* The basin may have no bottom. */
  if (own->longest > 0) step->radius = PetscMin(step->radius, own->longest);
  if (convex || !step->reflector->k) {
    PetscCall(SSRImplicitInvert(step, step->gnorm / step->radius, step->direction, own->work));
    PetscCall(SSROperatorLength(step->reflector->op, own->work, &length));
  }
  if (request != SSR_STEP_ADVANCE || own->steps >= PATIENCE || PetscIsInfReal(step->radius) || length < SETTLED * step->radius) PetscCall(ChooseWay(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRImplicitRoute(SSRStep step, SSRStepRequest request)
{
  Implicit *own  = step->data;
  PetscBool wall = PETSC_FALSE, lost = PETSC_FALSE;

  PetscFunctionBegin;
  if (own->phase == PHASE_PUSH) PetscCall(FollowPush(step));
  if (own->phase != PHASE_RETURN) PetscCall(KeepAnchors(step));
  if ((own->phase == PHASE_FLOW || own->phase == PHASE_PUSH) && step->may_escape && own->retries < RETRIES) PetscCall(SSRImplicitWatch(step, &wall, &lost));
  PetscCall(PetscInfo(step->reflector, "point: |g| %.3g, energy %.5g, offence %.3g, phase %d, way %d%s\n", (double)step->gnorm, (double)own->energy,
                      (double)(own->now.too_many ? -own->now.offence : own->now.offence), (int)own->phase, (int)own->way,
                      wall   ? ", wall"
                      : lost ? ", lost"
                             : ""));
  if (step->heading) {
    PetscCall(VecCopy(step->heading, own->guide));
    PetscCall(VecDestroy(&step->heading));
    PetscCall(BeginPush(step));
  } else if (own->phase != PHASE_RETURN && (wall || lost || request == SSR_STEP_RETRY)) {
    if (step->one_way || own->retries++ >= RETRIES) {
      step->outcome = SSR_STEP_STAGNATED;
      PetscFunctionReturn(PETSC_SUCCESS);
    }
    own->downwards = (PetscBool)((wall && own->now.too_many));
    PetscCall(WayBack(step, &own->cycle.path));
    PetscCall(VecCopy(step->delta, own->tangent));
    Enter(step, PHASE_RETURN);
  }
  if (own->phase == PHASE_RETURN) PetscCall(Arrive(step));
  if (own->phase == PHASE_SINK) PetscCall(FollowSink(step, own->steps ? request : SSR_STEP_ADVANCE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRImplicitResume(SSRStep step)
{
  Implicit *own = step->data;

  PetscFunctionBegin;
  Enter(step, own->phase == PHASE_RETURN ? PHASE_RETURN : PHASE_FLOW);
  own->accuracy    = 0;
  own->last        = (Point){0};
  own->filled      = PETSC_FALSE;
  own->last_newton = 0;
  own->allowance   = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRImplicitRecord(SSRStep step)
{
  Implicit *own = step->data;
  PetscReal slopes[2], length;

  PetscFunctionBegin;
  PetscCall(VecDot(step->g, step->delta, &slopes[0]));
  PetscCall(VecDot(step->trial_gradient, step->delta, &slopes[1]));
  PetscCall(SSROperatorLength(step->reflector->op, step->delta, &length));
  own->energy += (slopes[0] + slopes[1]) / 2;
  own->cycle.path += length;
  if (own->phase == PHASE_FLOW) own->longest = PetscMax(own->longest, length);
  own->accuracy    = 0;
  own->last        = own->now;
  own->last_newton = own->newton;
  own->steps++;
  PetscFunctionReturn(PETSC_SUCCESS);
}
