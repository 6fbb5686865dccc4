/* The outer loop. */
#include <ssr/private/ssrimpl.h>

/* Beyond this, the square of a norm could overflow. */
#define RUNAWAY 1e100

static PetscErrorCode Linearize(SSR ssr)
{
  PetscBool defined;

  PetscFunctionBegin;
  PetscCall(SSRLoadHessian(ssr, SSR_HESSIAN_AT_ITERATE, &defined));
  ssr->now.reflector = SSRReflectorInfoUnknown();
  if (!defined) SSREndUndefined(ssr);
  else PetscCall(SSRVerdictObserve(ssr));
  if (isnan(ssr->first_gnorm)) ssr->first_gnorm = ssr->now.gnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The convergence test and, where that passes, the verdict. */
static PetscErrorCode Examine(SSR ssr, PetscBool last, SSRFinding *finding)
{
  PetscReal xnorm;

  PetscFunctionBegin;
  *finding = SSR_NOT_YET;
  PetscCall(VecNorm(ssr->x, NORM_2, &xnorm));
  PetscUseTypeMethod(ssr, converged, ssr->now.iteration, xnorm, ssr->now.snorm, ssr->now.gnorm, &ssr->verdict.passed, ssr->converged_ctx);
  if (ssr->verdict.passed < 0) ssr->reason = ssr->verdict.passed;
  else if (!ssr->verdict.passed) SSRVerdictForget(&ssr->verdict);
  else if (last || SSRVerdictIsDue(ssr)) PetscCall(SSRJudge(ssr, last, finding));
  if (!ssr->reason && *finding == SSR_NOT_YET && xnorm > RUNAWAY) ssr->reason = SSR_DIVERGED_DTOL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndUnfinished(SSR ssr, SSRConvergedReason reason, const char advice[])
{
  PetscFunctionBegin;
  ssr->reason = reason;
  if (ssr->verdict.doubt) PetscCall(SSRSetReason(ssr, reason, "The gradient passes the convergence test, but %s. %s", ssr->verdict.doubt, advice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The one place, with SSRResolveFlatModes(), where a solve can become converged. */
static PetscErrorCode Decide(SSR ssr)
{
  const PetscInt  k     = ssr->reflector->k;
  const SSRIndex *index = &ssr->index;
  PetscInt        max_it;
  PetscBool       spent, stuck = (PetscBool)(ssr->step->outcome == SSR_STEP_STAGNATED), may_escape;
  SSRFinding      finding;

  PetscFunctionBegin;
  PetscCall(SSRGetTolerances(ssr, NULL, NULL, NULL, &max_it));
  spent      = (PetscBool)(ssr->now.iteration >= max_it || (ssr->fallback.x && ssr->now.iteration >= ssr->fallback.deadline));
  may_escape = (PetscBool)(ssr->step->may_escape && ssr->escapes < ssr->max_escapes && !spent);
  /* A start may be almost stationary, and so the first steps from it, or from an escape, also set the scale. */
  if (ssr->step->taken < 2) ssr->reference = PetscMax(ssr->reference, PetscMax(ssr->now.gnorm, ssr->atol));
  ssr->request = SSR_STEP_ADVANCE;
  PetscCall(Examine(ssr, (PetscBool)(spent || stuck), &finding));
  if (finding == SSR_STATIONARY && index->negative == k && ssr->null.aside) {
    PetscCall(SSRReleaseAside(ssr, 0));
    PetscCall(SSRReloadHessian(ssr, PETSC_FALSE));
    PetscCall(Examine(ssr, (PetscBool)(spent || stuck), &finding));
  }
  if (ssr->reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (finding == SSR_STATIONARY) {
    ssr->request = SSR_STEP_ESCAPE;
    if (index->negative == k) ssr->reason = ssr->verdict.passed;
    else if (index->negative < k && k <= index->negative + index->zero) PetscCall(SSRResolveFlatModes(ssr, may_escape));
    else if (!may_escape) ssr->reason = SSR_DIVERGED_WRONG_INDEX;
  } else if (finding == SSR_PLATEAU) {
    ssr->request = SSR_STEP_RETRY;
    if (!may_escape || ssr->survey.lenient) ssr->reason = SSR_DIVERGED_PLATEAU;
  } else if (ssr->now.gnorm > PetscMin(ssr->dtol * ssr->reference, RUNAWAY)) ssr->reason = SSR_DIVERGED_DTOL;
  else if (stuck) PetscCall(EndUnfinished(ssr, SSR_DIVERGED_STAGNATION, "No step changes x any more: try -ssr_test_derivatives, or another start."));
  else if (spent) PetscCall(EndUnfinished(ssr, SSR_DIVERGED_MAX_IT, "The iterations ran out: raise -ssr_max_it, or try another start."));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reflect(SSR ssr)
{
  SSRFailure failure;
  PetscReal  floor = 0;

  PetscFunctionBegin;
  PetscCall(SSRReflectorTryUpdate(ssr->reflector, &failure));
  /* The step will want the floor; the monitor can then show what it took. */
  if (ssr->step->solves && !failure) PetscCall(SSRReflectorTryFloor(ssr->reflector, &floor, &failure));
  if (ssr->step->solves && !failure && ssr->null.aside && !ssr->step->frugal) PetscCall(SSRTurnAside(ssr, floor, &failure));
  SSREndFailed(ssr, failure);
  PetscCall(SSRReflectorGetInfo(ssr->reflector, &ssr->now.reflector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step that stagnates leaves x as it is, and the next verdict says whether that is convergence at rounding level. */
static PetscErrorCode Advance(SSR ssr, SSRStepRequest request)
{
  const SSRStep step = ssr->step;
  PetscBool     stop = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SSRStepTake(step, ssr->work.x, ssr->work.g, request));
  if (step->outcome == SSR_STEP_FAILED) SSREndFailed(ssr, step->failure);
  if (step->outcome == SSR_STEP_UNDEFINED) SSREndUndefined(ssr);
  if (step->outcome == SSR_STEP_STAGNATED && request != SSR_STEP_ADVANCE)
    ssr->reason = request == SSR_STEP_RETRY ? SSR_DIVERGED_PLATEAU : SSR_DIVERGED_WRONG_INDEX;
  if (ssr->reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (request != SSR_STEP_ADVANCE) SSRVerdictForget(&ssr->verdict);
  ssr->escapes += request != SSR_STEP_ADVANCE;
  ssr->last_gnorm = ssr->now.gnorm;
  ssr->now.iteration++;
  ssr->now.mu  = step->mu;
  ssr->now.eta = step->last_eta;
  PetscCall(VecCopy(ssr->x, ssr->work.whole[1]));
  PetscCall(SSRMoveTo(ssr, ssr->work.x, ssr->work.g));
  PetscCall(VecAXPY(ssr->work.whole[1], -1, ssr->x));
  PetscCall(VecNorm(ssr->work.whole[1], NORM_2, &ssr->now.snorm));
  PetscCall(SSRMeasureGradient(ssr, PETSC_FALSE));
  ssr->index.negative = ssr->index.zero = -1;
  ssr->verdict.distance                 = NAN;
  if (ssr->survey.watch) PetscCall(ssr->survey.watch(ssr->survey.ctx, ssr->x, &stop));
  if (stop) ssr->reason = SSR_DIVERGED_USER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A search that failed still reports the index where it ended, if that takes no further gradient. */
static PetscErrorCode Conclude(SSR ssr, PetscBool loaded)
{
  SSRFailure failure;

  PetscFunctionBegin;
  if (ssr->reason < 0) PetscCall(SSRFallBack(ssr));
  if (!loaded || ssr->index.negative >= 0 || ssr->reason == SSR_DIVERGED_ILL_CONDITIONED || ssr->survey.lenient) PetscFunctionReturn(PETSC_SUCCESS);
  if (!ssr->model->H || ssr->model->fresh) PetscCall(SSRCountSigns(ssr, 0, &failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All that happens at an iterate before the step from it. */
static PetscErrorCode Arrive(SSR ssr)
{
  PetscFunctionBegin;
  PetscCall(Linearize(ssr));
  ssr->loaded = (PetscBool)!ssr->reason;
  if (!ssr->loaded) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Decide(ssr));
  if (!ssr->reason && ssr->request == SSR_STEP_ADVANCE) PetscCall(Reflect(ssr));
  if (ssr->reason) PetscCall(Conclude(ssr, ssr->loaded));
  PetscCall(SSRObserve(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRInspect - Gives the verdict on x as it is, whatever its index. Collective.
@*/
PetscErrorCode SSRInspect(SSR ssr, Vec x)
{
  SSRFinding finding = SSR_NOT_YET;
  PetscReal  xnorm;

  PetscFunctionBegin;
  PetscCall(SSRBeginSolve(ssr, x));
  if (!ssr->reason) PetscCall(Linearize(ssr));
  PetscCall(VecNorm(x, NORM_2, &xnorm));
  if (!ssr->reason) PetscCall(SSRConvergedDefault(ssr, 0, xnorm, NAN, ssr->now.gnorm, &ssr->verdict.passed, NULL));
  if (!ssr->verdict.passed) ssr->verdict.passed = SSR_CONVERGED_STOL;
  if (!ssr->reason) PetscCall(SSRJudge(ssr, PETSC_TRUE, &finding));
  if (!ssr->reason && finding == SSR_STATIONARY) PetscCall(SSRSetReason(ssr, ssr->verdict.passed, "The point is stationary."));
  if (!ssr->reason) PetscCall(SSRSetReason(ssr, SSR_DIVERGED_MAX_IT, "The point is not stationary."));
  PetscCall(SSRUpdateEnergy(ssr));
  ssr->solving = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSolveBegin - Starts a search from x, and examines that first iterate. Collective.
@*/
PetscErrorCode SSRSolveBegin(SSR ssr, Vec x)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidHeaderSpecific(x, VEC_CLASSID, 2);
  PetscCall(SSRBeginSolve(ssr, x));
  ssr->reference = 0;
  ssr->loaded    = PETSC_FALSE;
  if (!ssr->reason) PetscCall(Arrive(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRIterate - Takes one step, and examines the new iterate. It does nothing once the search has a reason. Collective.
@*/
PetscErrorCode SSRIterate(SSR ssr)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCheck(ssr->solving, PetscObjectComm((PetscObject)ssr), PETSC_ERR_ORDER, "Call SSRSolveBegin() first");
  if (!ssr->reason) PetscCall(Advance(ssr, ssr->request));
  if (!ssr->reason) PetscCall(Arrive(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSolveEnd - Ends a search, and writes its report and checkpoint. One that has no reason yet gets SSR_DIVERGED_USER. Collective.
@*/
PetscErrorCode SSRSolveEnd(SSR ssr)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCheck(ssr->solving, PetscObjectComm((PetscObject)ssr), PETSC_ERR_ORDER, "Call SSRSolveBegin() first");
  if (!ssr->reason) ssr->reason = SSR_DIVERGED_USER;
  PetscCall(Conclude(ssr, ssr->loaded));
  PetscCall(SSREndSolve(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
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
  while (!ssr->reason) PetscCall(SSRIterate(ssr));
  PetscCall(PetscLogEventEnd(SSR_Solve, ssr, x, 0, 0));
  PetscCall(SSRSolveEnd(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}
