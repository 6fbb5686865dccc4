/* The outer loop. */
#include "ssrimpl.h"

/* Beyond this, the square of a norm could overflow, and so could a model of the Hessian. */
#define RUNAWAY 1e100
/* Below this share of its first size, a gradient drives no long step, unless the energy flattens out. */
#define FADED 1e-5
/* Towards a flat point each step is at most this share of the last, or every other one is. Along a tail none is. */
#define STEADY 0.8

static PetscErrorCode EndUnfinished(SSR ssr, SSRConvergedReason reason, const char advice[])
{
  const char *doubt = ssr->search.answer.doubt;

  return doubt ? SSRSetReason(ssr, reason, "The gradient passes the convergence test, but %s. %s", doubt, advice) : SSRSetReason(ssr, reason, NULL);
}

static PetscBool CanPolish(SSR ssr)
{
  const SSRAnswer *answer = &ssr->search.answer;

  return (PetscBool)(ssr->search.counted && answer->contracts && answer->excess > 1 && answer->index.negative == SSRReflectorIndex(ssr->reflector) &&
                     SSRStepGetTraits(&ssr->settings.step).solves);
}

/* At a stationary point. This is the one place, with the flat modes and the point kept, where a search can become converged. */
static PetscErrorCode Weigh(SSR ssr, PetscBool may_escape)
{
  SSRSearch *const s       = &ssr->search;
  const PetscInt   missing = SSRReflectorIndex(ssr->reflector) - s->answer.index.negative;
  PetscBool        byway   = PETSC_FALSE;

  PetscFunctionBegin;
  if (!missing && may_escape && ssr->direction && ssr->settings.retry) PetscCall(SSRClimbIsByway(s->climb, s->point.x, &byway));
  s->request = byway ? SSR_STEP_RETRY : SSR_STEP_ESCAPE;
  if (byway) PetscCall(SSRSearchKeep(ssr));
  else if (!missing) s->reason = s->passed;
  else if (missing > 0 && missing <= s->answer.index.zero) PetscCall(SSRSearchResolveFlat(ssr, may_escape));
  else if (!may_escape) s->reason = SSR_DIVERGED_WRONG_INDEX;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ends the search, or says what the next move is to be. */
static PetscErrorCode Decide(SSR ssr)
{
  SSRSearch *const s     = &ssr->search;
  const PetscBool  stuck = (PetscBool)(s->move.outcome == SSR_STEP_STAGNATED);
  PetscBool        spent, may_escape;
  PetscInt         max_it;
  SSRShiftType     shift;

  PetscFunctionBegin;
  PetscCall(SSRGetTolerances(ssr, NULL, NULL, NULL, &max_it));
  PetscCall(SSRReflectorGetShiftType(ssr->reflector, &shift));
  spent      = (PetscBool)(s->iteration >= max_it || (s->fallback.x && s->iteration >= s->fallback.deadline));
  may_escape = (PetscBool)(shift != SSR_SHIFT_ZERO && s->escapes < ssr->settings.max_escapes && !spent);
  s->request = SSR_STEP_ADVANCE;
  PetscCall(SSRSearchExamine(ssr, (PetscBool)(spent || stuck)));
  if (!s->reason && s->answer.finding == SSR_STATIONARY && s->answer.index.negative == SSRReflectorIndex(ssr->reflector) && SSRNullSpaceAside(s->null)) {
    PetscCall(SSRNullSpaceRelease(s->null));
    PetscCall(SSRSearchLinearize(ssr, PETSC_TRUE));
    if (!s->reason) PetscCall(SSRSearchExamine(ssr, (PetscBool)(spent || stuck)));
  }
  if (s->reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->answer.finding == SSR_TAIL) s->tailed = PETSC_TRUE;
  if (s->answer.finding == SSR_STATIONARY) PetscCall(Weigh(ssr, may_escape));
  else if (s->answer.finding == SSR_TAIL && may_escape && ssr->settings.retry) s->request = SSR_STEP_RETRY;
  else if (s->answer.finding == SSR_TAIL) s->reason = SSR_DIVERGED_PLATEAU;
  else if (s->gnorm > ssr->settings.dtol * PetscMax(s->reference, ssr->settings.atol)) s->reason = SSR_DIVERGED_DTOL;
  else if (stuck && !CanPolish(ssr))
    PetscCall(EndUnfinished(ssr, SSR_DIVERGED_STAGNATION, "No step changes x any more: try -ssr_test_derivatives, or another start."));
  else if (spent) PetscCall(EndUnfinished(ssr, SSR_DIVERGED_MAX_IT, "The iterations ran out: raise -ssr_max_it, or try another start."));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the step has stalled on the rounding of the stiffest rows, the verdict's own Newton step, in its balanced scale, may still get there. */
static PetscErrorCode Polish(SSR ssr)
{
  SSRSearch *const s = &ssr->search;

  PetscFunctionBegin;
  if (!s->next) PetscCall(VecDuplicate(s->whole, &s->next));
  PetscCall(SSRVerdictGetStep(s->verdict, s->work[0]));
  PetscCall(VecAXPY(s->work[0], 1, s->point.x));
  PetscCall(SSRChartToWhole(ssr->chart, SSR_POSITION, s->work[0], s->next));
  s->accelerated = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds the reflector ahead of the step, so that a monitor can show it. */
static PetscErrorCode Reflect(SSR ssr)
{
  SSRSearch *const s      = &ssr->search;
  const PetscBool  solves = SSRStepGetTraits(&ssr->settings.step).solves;
  SSRFailure       failure;
  PetscReal        floor = 0;

  PetscFunctionBegin;
  PetscCall(CanPolish(ssr) ? Polish(ssr) : SSRAccelerateStep(ssr));
  if (!s->accelerated) PetscCall(SSRSearchEnsure(ssr, PETSC_FALSE));
  if (!s->accelerated) PetscCall(SSRAccelerateYield(ssr));
  if (s->accelerated || s->reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRReflectorTryUpdate(ssr->reflector, &failure));
  if (solves && !failure) PetscCall(SSRReflectorTryFloor(ssr->reflector, &floor, &failure));
  if (solves && !failure && SSRNullSpaceAside(s->null) && !SSRSearchIsSecant(ssr)) PetscCall(SSRNullSpaceTurnAside(s->null, ssr->reflector, floor, &failure));
  s->reason = SSRFailureReason(failure);
  PetscCall(SSRReflectorGetInfo(ssr->reflector, &s->reflector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A search that failed still reports the index where it ended, if that takes no further gradient. */
static PetscErrorCode Conclude(SSR ssr)
{
  SSRSearch *const s = &ssr->search;
  SSRHessianState  state;

  PetscFunctionBegin;
  if (s->reason < 0) PetscCall(SSRSearchFallBack(ssr));
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  if (s->loaded && s->gnorm <= RUNAWAY && s->answer.index.negative < 0 && s->answer.finding != SSR_UNDECIDABLE && ssr->settings.retry &&
      (!state.modelled || state.model.measured))
    PetscCall(SSRSearchCount(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All that happens at an iterate before the step from it. */
static PetscErrorCode Arrive(SSR ssr)
{
  SSRSearch *const s = &ssr->search;
  PetscReal        xnorm;

  PetscFunctionBegin;
  PetscCall(VecNorm(s->point.whole_x, NORM_2, &xnorm));
  if (!(s->gnorm > RUNAWAY || xnorm > RUNAWAY)) PetscCall(SSRSearchEnsure(ssr, PETSC_FALSE));
  if (isnan(s->first_gnorm)) s->first_gnorm = s->gnorm;
  if (s->reason) PetscFunctionReturn(PETSC_SUCCESS);
  /* A start may be almost stationary, and so the first steps from it, or from its escape, also set the scale. */
  if (s->move.taken < 2 && s->escapes < 2) s->reference = PetscMax(s->reference, s->gnorm), s->stride = fmax(s->stride, s->snorm);
  s->steady = fmax(s->gnorm, s->last_gnorm) < FADED * s->reference && s->snorm > STEADY * s->last_snorm ? s->steady + 1 : 0;
  if (s->steady > 1) s->drift += s->snorm;
  if (!(s->gnorm <= RUNAWAY && xnorm <= RUNAWAY)) s->reason = SSR_DIVERGED_DTOL;
  else PetscCall(Decide(ssr));
  if (!s->reason && s->request == SSR_STEP_ADVANCE) PetscCall(Reflect(ssr));
  if (s->reason) PetscCall(Conclude(ssr));
  PetscCall(SSRObserve(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step that stagnates leaves x as it is, and the next verdict says whether that is convergence at rounding level. */
static PetscErrorCode Climb(SSR ssr)
{
  SSRSearch *const s = &ssr->search;

  PetscFunctionBegin;
  if (s->new_step) PetscCall(SSRSearchStartClimb(ssr));
  PetscCall(SSRSearchEnsure(ssr, PETSC_FALSE));
  if (s->reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRAccelerateYield(ssr));
  PetscCall(SSRClimbMove(s->climb, s->point.x, s->point.g, s->request));
  s->move   = SSRClimbGetResult(s->climb);
  s->reason = s->move.outcome == SSR_STEP_FAILED ? SSRFailureReason(s->move.failure) : SSR_CONVERGED_ITERATING;
  if (s->move.outcome == SSR_STEP_UNDEFINED) PetscCall(SSREndUndefined(ssr));
  if (s->move.outcome == SSR_STEP_STAGNATED && s->request != SSR_STEP_ADVANCE)
    s->reason = s->request == SSR_STEP_RETRY ? SSR_DIVERGED_PLATEAU : SSR_DIVERGED_WRONG_INDEX;
  if (s->reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(s->point.whole_x, s->whole));
  PetscCall(SSRPointFromWorking(ssr->chart, &s->point));
  PetscCall(SSRSearchMoved(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(SSR ssr, PETSC_UNUSED Vec x)
{
  SSRSearch *const s     = &ssr->search;
  const PetscReal  gnorm = s->gnorm;

  PetscFunctionBegin;
  if (s->accelerated) {
    const PetscInt taken = s->move.taken;

    PetscCall(SSRSearchJump(ssr, s->next));
    s->move = (SSRClimbResult){.taken = taken + 1, .newton = PETSC_TRUE, .mu = 0, .eta = NAN, .radius = s->move.radius};
  } else PetscCall(Climb(ssr));
  if (s->reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPY(s->whole, -1, s->point.whole_x));
  s->last_snorm = s->snorm;
  PetscCall(VecNorm(s->whole, NORM_2, &s->snorm));
  if (s->request != SSR_STEP_ADVANCE) SSRSearchForget(ssr);
  s->escapes += s->request != SSR_STEP_ADVANCE;
  s->last_gnorm = gnorm;
  s->iteration++;
  PetscCall(Arrive(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestDerivatives(SSR ssr, Vec x)
{
  SSRHessianState state;

  PetscFunctionBegin;
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  PetscCall(
      SSRProblemTestDerivatives(ssr->problem, x, state.modelled ? NULL : state.H, ssr->settings.atol, PETSC_VIEWER_STDOUT_(PetscObjectComm((PetscObject)ssr))));
  SSRProblemSetCalls(ssr->problem, (SSRCalls){0});
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(SSR ssr, Vec x)
{
  SSRSearch *const s = &ssr->search;
  PetscBool        resumed;
  PetscInt         size;
  PetscReal        radius;

  PetscFunctionBegin;
  PetscCall(VecGetSize(x, &size));
  SSRCheckRange(ssr, SSRReflectorIndex(ssr->reflector) <= PetscMax(size, 1),
                "The index (-ssr_k) is %" PetscInt_FMT ", but cannot exceed the number of unknowns, %" PetscInt_FMT, SSRReflectorIndex(ssr->reflector), size);
  PetscCall(SSRCheckFiles(ssr));
  PetscCall(SSRSearchSetUp(ssr, x));
  PetscCall(SSRWarnUnused(ssr));
  if (ssr->test_derivatives) PetscCall(TestDerivatives(ssr, x));
  PetscCall(SSRCheckpointResume(ssr, &resumed, &radius));
  PetscCall(SSROpenViewers(ssr));
  s->solving = PETSC_TRUE;
  if (!s->reason) PetscCall(SSRAccelerateBegin(ssr, x, (PetscBool)!resumed));
  if (!resumed) PetscCall(SSRSearchJump(ssr, x));
  if (!s->reason && (resumed || !ssr->accelerator.begin)) PetscCall(VecCopy(x, s->start));
  if (!s->reason) PetscCall(SSRSearchLinearize(ssr, PETSC_FALSE));
  if (!s->reason) PetscCall(SSRNoteConcavity(ssr));
  if (!isnan(radius)) PetscCall(SSRClimbSetRadius(s->climb, radius));
  s->move.radius = SSRClimbGetResult(s->climb).radius;
  if (!s->reason) PetscCall(Arrive(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode End(SSR ssr, PETSC_UNUSED Vec x)
{
  PetscFunctionBegin;
  if (!ssr->search.reason) ssr->search.reason = SSR_DIVERGED_USER;
  PetscCall(Conclude(ssr));
  PetscCall(SSRCheckpointEnd(ssr));
  PetscCall(SSRSearchFinish(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Inspect(SSR ssr, Vec x)
{
  SSRSearch *const s = &ssr->search;

  PetscFunctionBegin;
  PetscCall(SSRCheckFiles(ssr));
  PetscCall(SSRSearchSetUp(ssr, x));
  if (ssr->test_derivatives) PetscCall(TestDerivatives(ssr, x));
  PetscCall(SSROpenViewers(ssr));
  PetscCall(SSRAccelerateBegin(ssr, x, PETSC_FALSE));
  PetscCall(SSRSearchJump(ssr, x));
  PetscCall(VecCopy(x, s->start));
  if (!s->reason) PetscCall(SSRSearchLinearize(ssr, PETSC_TRUE));
  s->passed = s->gnorm <= ssr->settings.atol ? SSR_CONVERGED_ATOL : SSR_CONVERGED_STOL;
  if (!s->reason) PetscCall(SSRSearchJudge(ssr, PETSC_TRUE));
  if (!s->reason && s->answer.finding == SSR_STATIONARY)
    PetscCall(SSRSetReason(ssr, s->passed, "The point is stationary, and the signs of its index are certain."));
  if (!s->reason)
    PetscCall(
        SSRSetReason(ssr, s->answer.finding == SSR_TAIL ? SSR_DIVERGED_PLATEAU : SSR_DIVERGED_MAX_IT, "The point is not stationary: %s.", s->answer.doubt));
  PetscCall(SSRReportRecord(ssr));
  PetscCall(SSRSearchFinish(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The callbacks run inside. An error in one of them ends the search, and leaves the solver fit for another. */
static PetscErrorCode Run(SSR ssr, PetscErrorCode (*part)(SSR, Vec), Vec x)
{
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSRCheckIdle(ssr, "Another search"));
  if (x) PetscCall(SSRAdoptMatrices(ssr));
  else
    PetscCheck(ssr->search.solving, PetscObjectComm((PetscObject)ssr), PETSC_ERR_ORDER, "Call SSRSolveBegin() first, and again after a change of the problem");
  ssr->busy = PETSC_TRUE;
  code      = part(ssr, x);
  ssr->busy = PETSC_FALSE;
  if (code) {
    ssr->search.solving = ssr->search.loaded = PETSC_FALSE;
    PetscCall(SSRSignalsLeave(&ssr->checkpoint.signals));
  }
  PetscFunctionReturn(code);
}

/*@
  SSRInspect - Gives the verdict on x as it is, whatever its index, without a step. Collective.

  The reason is positive if x is stationary and its signs are certain. In any case SSRGetMorseIndex(), SSRGetDistance() and SSRComputeEigenpairs() then
  describe x. It changes only to return to the constraints.

  Option: -inspect, in the programs
@*/
PetscErrorCode SSRInspect(SSR ssr, Vec x)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(x, VEC_CLASSID, 2);
  PetscCall(Run(ssr, Inspect, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSolveBegin - Starts a search from x, and examines that first iterate. x follows the search until SSRSolveEnd(). Collective.
@*/
PetscErrorCode SSRSolveBegin(SSR ssr, Vec x)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(x, VEC_CLASSID, 2);
  PetscCall(Run(ssr, Begin, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRIterate - Takes one step, and examines the new iterate. It does nothing once the search has a reason. Collective.
@*/
PetscErrorCode SSRIterate(SSR ssr)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (!ssr->search.solving || !ssr->search.reason) PetscCall(Run(ssr, Iterate, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSolveEnd - Ends a search, and writes its report and checkpoint. One that has no reason yet gets SSR_DIVERGED_USER. Collective.
@*/
PetscErrorCode SSRSolveEnd(SSR ssr)
{
  return Run(ssr, End, NULL);
}

/*@
  SSRSolve - Looks for a stationary point of Morse index k, from x and into x. Collective.

  Not to converge is no error: ask SSRGetConvergedReason(), and SSRGetReasonText() for what to try. x is then the last iterate with a gradient.
@*/
PetscErrorCode SSRSolve(SSR ssr, Vec x)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SSR_Solve, ssr, x, 0, 0));
  PetscCall(SSRSolveBegin(ssr, x));
  while (!ssr->search.reason) PetscCall(SSRIterate(ssr));
  PetscCall(PetscLogEventEnd(SSR_Solve, ssr, x, 0, 0));
  PetscCall(SSRSolveEnd(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}
