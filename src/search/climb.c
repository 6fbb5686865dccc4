/* A climb: which move comes next. docs/method.md gives the algorithm. */
#include "climbimpl.h"
#include <ssrsolver.h>

/* After so many retries, the search ends. */
#define RETRIES 20

/* Makes the vectors like this one, or frees them if it is NULL. */
static PetscErrorCode Renew(SSRClimb climb, Vec like)
{
  Vec *const vectors[] = {&climb->guide, &climb->tangent, &climb->mode, &climb->work, &climb->watch.cycle.x};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(like ? VecDuplicate(like, vectors[i]) : VecDestroy(vectors[i]));
  for (int i = 0; i < MARKS; i++) PetscCall(like ? VecDuplicate(like, &climb->marks[i]) : VecDestroy(&climb->marks[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRClimbCreate(const SSRStepSettings *settings, const SSRClimbProblem *problem, Vec like, SSRClimb *climb)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(climb));
  **climb =
      (struct _n_SSRClimb){.problem = *problem, .implicit = (PetscBool)!strcmp(settings->type, SSRSTEPIMPLICIT), .lowest = INFINITY, .watch.plateau = NAN};
  PetscCall(SSRStepCreate(settings, problem->reflector, problem->gradient, problem->ctx, problem->stol, like, &(*climb)->step));
  PetscCall(Renew(*climb, like));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRClimbDestroy(SSRClimb *climb)
{
  PetscFunctionBegin;
  if (!*climb) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStepDestroy(&(*climb)->step));
  PetscCall(Renew(*climb, NULL));
  PetscCall(VecDestroy(&(*climb)->aim.direction));
  for (PetscInt i = 0; i < SSR_FOLLOW_BASIS; i++) PetscCall(VecDestroy(&(*climb)->aim.follower.basis[i]));
  for (PetscInt i = 0; i < 2 * SSR_FOLLOW_BASIS; i++) PetscCall(VecDestroy(&(*climb)->aim.follower.modes[i]));
  PetscCall(PetscFree(*climb));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRClimbResume(SSRClimb climb, Vec unit)
{
  PetscFunctionBegin;
  climb->unit       = unit;
  climb->last       = (SSRStepPoint){0};
  climb->retreating = PETSC_FALSE;
  SSRStepRestart(climb->step, unit);
  SSRClimbEnter(climb, climb->phase == PHASE_RETURN ? PHASE_RETURN : PHASE_FLOW);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRClimbSetRadius(SSRClimb climb, PetscReal radius)
{
  SSRStepSetRadius(climb->step, radius);
  return PETSC_SUCCESS;
}

PetscErrorCode SSRClimbSetSecant(SSRClimb climb, PetscBool secant, PetscReal length)
{
  climb->secant = secant;
  if (!(climb->length > 0)) climb->length = length;
  SSRStepSetSecant(climb->step, secant, length);
  return PETSC_SUCCESS;
}

SSRClimbResult SSRClimbGetResult(SSRClimb climb)
{
  return SSRStepGetResult(climb->step);
}

PetscErrorCode SSRClimbArrive(SSRClimb climb, Vec x, Vec g)
{
  PetscFunctionBegin;
  climb->op       = SSRReflectorOperator(climb->problem.reflector);
  climb->k        = SSRReflectorIndex(climb->problem.reflector);
  climb->x        = x;
  climb->g        = g;
  climb->previous = SSRStepGetResult(climb->step);
  climb->course   = (SSRCourse){0};
  climb->wrong    = NULL;
  PetscCall(SSRStepBegin(climb->step, x, g, &climb->now));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the phase and the course. `ended` if no way is left; a by-way that was left behind is then the answer. */
static PetscErrorCode Decide(SSRClimb climb, SSRStepRequest request, PetscBool *ended)
{
  const PetscBool byway = (PetscBool)(request == SSR_STEP_RETRY && climb->aim.byway);
  PetscBool       wall = PETSC_FALSE, lost = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SSRStepExamine(climb->step, &climb->now));
  SSRClimbPlanRetreat(climb, request);
  if (climb->retreating) PetscFunctionReturn(PETSC_SUCCESS);
  if (byway) PetscCall(SSRClimbLeaveByway(climb));
  if (climb->aim.active) PetscCall(SSRClimbAim(climb));
  else if (climb->phase == PHASE_PUSH) PetscCall(SSRClimbContinuePush(climb));
  climb->aim.byway = PETSC_FALSE;
  if (climb->phase != PHASE_RETURN) PetscCall(SSRClimbMarkPoint(climb));
  if ((climb->phase == PHASE_FLOW || climb->phase == PHASE_PUSH) && climb->problem.may_escape) PetscCall(SSRClimbWatch(climb, &wall, &lost));
  PetscCall(PetscInfo(climb->problem.reflector, "point: |g| %.3g, energy %.5g, violation %.3g, phase %d, way %d, exchanges %d, wall %d, lost %d\n",
                      (double)climb->now.gnorm, (double)climb->energy, (double)(climb->now.too_many ? -climb->now.violation : climb->now.violation),
                      (int)climb->phase, (int)climb->way, (int)climb->course.exchanges, (int)wall, (int)lost));
  /* A push is straight, and may only have met the side of a curved valley. The flow follows that from here, wherever it turns. */
  if (wall && climb->phase == PHASE_PUSH && (climb->aim.active || (climb->way && !climb->downwards))) {
    wall = climb->aim.active = PETSC_FALSE;
    climb->course            = (SSRCourse){0};
    SSRClimbEnter(climb, PHASE_FLOW);
    PetscCall(SSRStepExamine(climb->step, &climb->now));
  }
  if (climb->phase != PHASE_RETURN && (wall || lost || (request == SSR_STEP_RETRY && !byway))) {
    *ended = (PetscBool)(!climb->problem.may_retry || climb->retries >= RETRIES || climb->aim.byways);
    if (*ended) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SSRClimbBeginRetry(climb, (PetscBool)(wall && climb->now.too_many)));
  }
  if (climb->phase == PHASE_RETURN) PetscCall(SSRClimbContinueReturn(climb));
  if (climb->phase == PHASE_SINK) PetscCall(SSRClimbContinueSink(climb, (PetscBool)(climb->steps && request != SSR_STEP_ADVANCE)));
  if (climb->phase == PHASE_FLOW) PetscCall(SSRClimbPlanEscape(climb, (PetscBool)(request == SSR_STEP_ESCAPE || byway)));
  if (climb->phase == PHASE_PUSH) PetscCall(SSRClimbPlanPush(climb));
  *ended = (PetscBool)(climb->phase == PHASE_FLOW && request != SSR_STEP_ADVANCE && !climb->course.escape);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Explicit steps would amplify the rounding at a start of the wrong index until it looked like divergence. */
static PetscErrorCode CheckStart(SSRClimb climb, SSRStepRequest *request)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(SSROperatorNorm(climb->op, &norm));
  if (climb->now.gnorm <= SSR_ROUNDING * norm * climb->now.xnorm) PetscCall(SSRStepExamine(climb->step, &climb->now));
  if (climb->now.violation > 0) *request = SSR_STEP_ESCAPE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An explicit step follows the flow alone. Where the climb departs from that, the implicit step stands in. */
static PetscErrorCode Move(SSRClimb climb, PetscBool steers)
{
  const SSRCourse *course = &climb->course;

  PetscFunctionBegin;
  if (climb->retreating) PetscCall(SSRStepTakeBack(climb->step));
  else if (climb->phase == PHASE_RETURN) PetscCall(SSRStepJump(climb->step, climb->work));
  else if (steers) PetscCall(SSRStepSteer(climb->step, course));
  else if (course->escape) {
    PetscCall(VecScale(course->escape, course->distance));
    PetscCall(SSRStepJump(climb->step, course->escape));
  } else PetscCall(SSRStepAdvance(climb->step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRClimbMove(SSRClimb climb, Vec x, Vec g, SSRStepRequest request)
{
  const SSRFollower *follower = &climb->aim.follower;
  const PetscBool    aiming   = (PetscBool)(climb->aim.active && (!follower->unstable || follower->exchanges));
  PetscBool          ended    = PETSC_FALSE, steers;
  SSRStepResult      result;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SSR_Step, 0, 0, 0, 0));
  PetscCall(SSRClimbArrive(climb, x, g));
  if (!climb->implicit && !climb->steps && request == SSR_STEP_ADVANCE && climb->problem.may_escape) PetscCall(CheckStart(climb, &request));
  if (climb->implicit || request != SSR_STEP_ADVANCE || climb->phase != PHASE_FLOW || aiming) PetscCall(Decide(climb, request, &ended));
  else climb->retreating = PETSC_FALSE;
  steers = (PetscBool)(climb->implicit || climb->course.relaxes || climb->course.exchanges);
  if (!ended) PetscCall(Move(climb, steers));
  PetscCall(
      SSRStepEnd(climb->step, (PetscBool)(request != SSR_STEP_ADVANCE || (!climb->implicit && (steers || climb->retreating || climb->phase != PHASE_FLOW)))));
  result = SSRStepGetResult(climb->step);
  climb->energy += result.rise;
  climb->watch.cycle.path += result.arc;
  if (climb->phase == PHASE_FLOW) climb->longest = PetscMax(climb->longest, result.arc);
  climb->escaped = (PetscBool)(climb->course.escape != NULL);
  if (!climb->retreating) climb->last = climb->now;
  climb->steps++;
  PetscCall(PetscLogEventEnd(SSR_Step, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
