/* A direction says which saddle is wanted. The climb pushes along it, relaxing the stiffer modes, until a mode that holds much of it has
   turned unstable. The flow then climbs that mode, whatever its place in the spectrum. */
#include "climbimpl.h"

/* A saddle is a by-way if its unstable modes have less than this overlap with the direction, or hold only some of its modes. */
#define ORTHOGONAL 0.3
/* The search goes on from so many. */
#define BYWAYS 2

PetscErrorCode SSRClimbSetDirection(SSRClimb climb, Vec direction)
{
  SSRAim *aim = &climb->aim;

  PetscFunctionBegin;
  if (!direction || !SSRReflectorIndex(climb->problem.reflector)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!aim->direction) PetscCall(VecDuplicate(climb->work, &aim->direction));
  PetscCall(SSRClimbStore(climb, direction, aim->direction));
  aim->active = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the response to a force along the direction, and the modes that it is made of. */
static PetscErrorCode Resolve(SSRClimb climb)
{
  SSRAim   *aim = &climb->aim;
  PetscReal curvature;

  PetscFunctionBegin;
  PetscCall(SSRClimbRecall(climb, aim->direction, climb->guide));
  PetscCall(SSRClimbPlanPush(climb));
  PetscCall(SSRStepCurvature(climb->step, climb->tangent, &curvature));
  if (aim->stiffness == 0) aim->stiffness = PetscAbsReal(curvature);
  PetscCall(VecCopy(climb->tangent, climb->mode));
  PetscCall(SSRClimbFollow(climb, climb->mode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The wrong sign that matters is an exchanged mode's, where one has it. */
static void Exchange(SSRClimb climb)
{
  const SSRFollower *follower = &climb->aim.follower;

  climb->course = (SSRCourse){.exchanges = follower->exchanges, .modes = follower->modes, .curvatures = follower->curvatures};
  for (PetscInt i = 0; i < 2 * follower->exchanges; i++) {
    const PetscReal violation = i < follower->exchanges ? follower->curvatures[i] : -follower->curvatures[i];

    if (violation <= 0 || (climb->wrong && violation <= climb->now.violation)) continue;
    climb->now.violation = violation;
    climb->now.too_many  = (PetscBool)(i >= follower->exchanges);
    climb->wrong         = follower->modes[i];
  }
}

/* A push that begins anew trusts the step that led here. */
static PetscErrorCode Push(SSRClimb climb)
{
  SSRAim   *aim = &climb->aim;
  PetscReal curvature;

  PetscFunctionBegin;
  if (climb->phase != PHASE_PUSH && aim->pushes && climb->previous.arc > 0) {
    SSRStepSetRadius(climb->step, PetscMin(SSRClimbRadius(climb), climb->previous.arc));
    SSRClimbEnter(climb, PHASE_PUSH);
  } else if (climb->phase != PHASE_PUSH) PetscCall(SSRClimbBeginPush(climb));
  aim->pushes++;
  if (climb->phase != PHASE_PUSH) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStepCurvature(climb->step, climb->tangent, &curvature));
  climb->now.violation = PetscMax(curvature, 0);
  climb->now.too_many  = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRClimbAim(SSRClimb climb)
{
  SSRAim         *aim   = &climb->aim;
  const PetscBool first = (PetscBool)PetscIsInfReal(climb->lowest);
  const PetscBool converging =
      (PetscBool)(climb->now.violation == 0 && !aim->byway && (first || (climb->previous.newton && climb->now.gnorm < climb->last.gnorm)));
  PetscReal slope, reach = 0;

  PetscFunctionBegin;
  PetscCall(Resolve(climb));
  PetscCall(VecDot(climb->g, climb->tangent, &slope));
  if ((climb->phase == PHASE_PUSH && slope > 0) || (aim->follower.unstable && climb->steps)) aim->rose = PETSC_TRUE;
  climb->course = (SSRCourse){0};
  /* A saddle that is at hand is worth having, if only as a by-way. */
  if (converging && aim->follower.exchanges) PetscFunctionReturn(PETSC_SUCCESS);
  /* Past the top, the flow turns back by itself. */
  if (!aim->follower.unstable && !(aim->rose && slope < 0)) {
    if (aim->pushes < 2 * SSR_PATIENCE) PetscCall(Push(climb));
    else aim->active = PETSC_FALSE;
    if (!aim->active) SSRClimbEnter(climb, PHASE_FLOW);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (climb->phase != PHASE_FLOW) SSRClimbEnter(climb, PHASE_FLOW);
  /* Newton's step along a mode that has only just turned unstable would leap over the saddle. */
  if (PetscIsInfReal(SSRClimbRadius(climb)) && !climb->secant) PetscCall(SSRStepReach(climb->step, climb->tangent, 0, &reach, NULL));
  if (reach > 0) SSRStepSetRadius(climb->step, reach);
  Exchange(climb);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRClimbIsByway(SSRClimb climb, Vec x, PetscBool *byway)
{
  SSRAim *aim = &climb->aim;

  PetscFunctionBegin;
  *byway = PETSC_FALSE;
  if (!aim->direction || aim->byways == BYWAYS || (aim->active && aim->follower.unstable && !aim->follower.exchanges)) PetscFunctionReturn(PETSC_SUCCESS);
  /* The gradient vanishes here. */
  PetscCall(VecZeroEntries(climb->watch.cycle.x));
  PetscCall(SSRClimbArrive(climb, x, climb->watch.cycle.x));
  PetscCall(SSRStepExamine(climb->step, &climb->now));
  PetscCall(Resolve(climb));
  *byway = (PetscBool)(!SSRStepGetResult(climb->step).failure && aim->follower.exchanges && (aim->follower.unstable || aim->follower.negative < ORTHOGONAL));
  aim->byway = *byway;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRClimbLeaveByway(SSRClimb climb)
{
  SSRAim *aim = &climb->aim;

  PetscFunctionBegin;
  aim->byways++;
  aim->pushes = 0;
  aim->rose   = PETSC_FALSE;
  aim->active = PETSC_TRUE;
  SSRClimbEnter(climb, PHASE_FLOW);
  PetscFunctionReturn(PETSC_SUCCESS);
}
