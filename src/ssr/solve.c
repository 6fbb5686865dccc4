/* The outer loop. */
#include <ssr/private/ssrimpl.h>

typedef struct {
  PetscReal reference; /* the gradient norm against which divergence is judged */
  PetscBool escape;    /* the gradient is small and the index wrong */
  PetscBool measured;  /* ssr->index belongs to this iterate */
  PetscBool resolved;  /* rounding did not hide it */
} Loop;

static SSRConvergedReason ReasonUndefined(SSR ssr)
{
  return ssr->domain_error ? SSR_DIVERGED_DOMAIN : SSR_DIVERGED_NAN;
}

static SSRConvergedReason ReasonFailed(SSR ssr)
{
  const SSRConvergedReason reasons[] = {[SSR_FAILURE_NONE]         = SSR_CONVERGED_ITERATING,
                                        [SSR_FAILURE_SHIFT]        = SSR_DIVERGED_SHIFT,
                                        [SSR_FAILURE_EIGENSOLVER]  = SSR_DIVERGED_EIGENSOLVER,
                                        [SSR_FAILURE_LINEAR_SOLVE] = SSR_DIVERGED_LINEAR_SOLVE};

  return reasons[ssr->reflector->gap->failure];
}

static PetscErrorCode Measure(SSR ssr, Loop *loop)
{
  PetscFunctionBegin;
  if (!loop->measured) PetscCall(SSRMeasureIndex(ssr, &loop->resolved));
  loop->measured = PETSC_TRUE;
  PetscCall(SSRReflectorGetInfo(ssr->reflector, &ssr->now.reflector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The one place where a solve can become converged: with z zero modes, index j passes for k if j <= k <= j + z. */
static PetscErrorCode Decide(SSR ssr, Loop *loop)
{
  const PetscInt k = ssr->reflector->k, max_it = ssr->max_it < 0 ? ssr->step->default_max_it : ssr->max_it;
  PetscReal      xnorm;

  PetscFunctionBegin;
  PetscCall(VecNorm(ssr->x, NORM_2, &xnorm));
  PetscUseTypeMethod(ssr, converged, ssr->now.iteration, xnorm, ssr->now.snorm, ssr->now.gnorm, &ssr->reason, ssr->converged_ctx);
  /* A start may be almost stationary, and so the first steps from it, or from an escape, also set the scale. */
  if (ssr->step->taken < 2) loop->reference = PetscMax(loop->reference, ssr->now.gnorm);
  loop->escape = PETSC_FALSE;
  if (ssr->reason > 0) {
    PetscCall(Measure(ssr, loop));
    if (!loop->resolved) ssr->reason = SSR_DIVERGED_ILL_CONDITIONED;
    else if (ssr->index.negative < 0) ssr->reason = ReasonFailed(ssr) ? ReasonFailed(ssr) : SSR_DIVERGED_EIGENSOLVER;
    else if (k < ssr->index.negative || k > ssr->index.negative + ssr->index.zero) {
      loop->escape = (PetscBool)(ssr->step->may_escape && ssr->escapes < ssr->max_escapes && ssr->now.iteration < max_it);
      ssr->reason  = loop->escape ? SSR_CONVERGED_ITERATING : SSR_DIVERGED_WRONG_INDEX;
    }
  } else if (!ssr->reason) {
    if (ssr->now.gnorm > PetscMin(ssr->dtol * loop->reference, 1e100) || xnorm > 1e100) ssr->reason = SSR_DIVERGED_DTOL;
    else if (ssr->step->outcome == SSR_STEP_STAGNATED) ssr->reason = SSR_DIVERGED_STAGNATION;
    else if (ssr->now.iteration >= max_it) ssr->reason = SSR_DIVERGED_MAX_IT;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reflect(SSR ssr)
{
  PetscReal floor;

  PetscFunctionBegin;
  PetscCall(SSRReflectorUpdate(ssr->reflector));
  /* The step will want the floor; the monitor can then show what it took. */
  if (ssr->step->solves && !ReasonFailed(ssr)) PetscCall(SSRReflectorFloor(ssr->reflector, &floor));
  ssr->reason = ReasonFailed(ssr);
  PetscCall(SSRReflectorGetInfo(ssr->reflector, &ssr->now.reflector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step that stagnates leaves x as it is, and the next test says whether that is convergence at rounding level. */
static PetscErrorCode Advance(SSR ssr, Loop *loop)
{
  SSRStep step = ssr->step;

  PetscFunctionBegin;
  PetscCall(SSRStepTake(step, ssr->x, ssr->g, loop->escape ? SSR_STEP_ESCAPE : SSR_STEP_ADVANCE));
  ssr->reason = ReasonFailed(ssr);
  if (step->outcome == SSR_STEP_UNDEFINED) ssr->reason = ReasonUndefined(ssr);
  if (step->outcome == SSR_STEP_STAGNATED && loop->escape) ssr->reason = SSR_DIVERGED_WRONG_INDEX;
  if (ssr->reason) PetscFunctionReturn(PETSC_SUCCESS);
  ssr->escapes += loop->escape;
  ssr->last_gnorm = ssr->now.gnorm;
  ssr->now.iteration++;
  ssr->now.snorm = step->outcome == SSR_STEP_TAKEN ? step->length : 0;
  ssr->now.mu    = step->mu;
  ssr->now.eta   = step->last_eta;
  PetscCall(VecNorm(ssr->g, NORM_2, &ssr->now.gnorm));
  loop->measured      = PETSC_FALSE;
  ssr->index.negative = ssr->index.zero = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Start(SSR ssr, Vec x, PetscBool *defined)
{
  PetscFunctionBegin;
  PetscCall(SSRReflectorRestart(ssr->reflector));
  PetscCall(SSRStepRestart(ssr->step, x));
  PetscCall(SSRBeginSolve(ssr, x));
  if (ssr->step->user_direction) PetscCall(SSRCheckVector(ssr, x, ssr->step->user_direction, "direction"));
  PetscCall(SSRStepSetHeading(ssr->step, ssr->step->user_direction));
  ssr->step->stol       = ssr->stol;
  ssr->step->outcome    = SSR_STEP_TAKEN;
  ssr->step->may_escape = (PetscBool)(ssr->max_escapes > 0 && ssr->reflector->policy.shift_type != SSR_SHIFT_ZERO);
  ssr->now.snorm = ssr->now.mu = ssr->now.eta = ssr->last_gnorm = NAN;
  PetscCall(SSREvaluateGradient(ssr, ssr->x, ssr->g, defined));
  PetscCall(VecNorm(ssr->x, NORM_2, &ssr->first_xnorm));
  ssr->now.gnorm = NAN;
  if (*defined) PetscCall(VecNorm(ssr->g, NORM_2, &ssr->now.gnorm));
  if (PetscIsNanReal(ssr->first_gnorm)) ssr->first_gnorm = ssr->now.gnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRInspect(SSR ssr, Vec x)
{
  Loop      loop = {0};
  PetscBool defined;

  PetscFunctionBegin;
  PetscCall(Start(ssr, x, &defined));
  if (defined) PetscCall(SSREvaluateHessian(ssr, x, ssr->g, &defined));
  if (defined) PetscCall(SSRReflectorLoad(ssr->reflector));
  if (defined) PetscCall(Measure(ssr, &loop));
  ssr->solving = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSolve - Looks for a stationary point of Morse index k, from x and into x. Collective.

  Not to converge is no error: ask SSRGetConvergedReason(). x is then the last iterate with a gradient.
@*/
PetscErrorCode SSRSolve(SSR ssr, Vec x)
{
  Loop      loop = {0};
  PetscBool defined;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidHeaderSpecific(x, VEC_CLASSID, 2);
  PetscCall(PetscLogEventBegin(SSR_Solve, ssr, x, 0, 0));
  PetscCall(Start(ssr, x, &defined));
  while (defined && !ssr->reason) {
    PetscCall(SSREvaluateHessian(ssr, x, ssr->g, &defined));
    if (!defined) break;
    PetscCall(SSRReflectorLoad(ssr->reflector));
    PetscCall(Decide(ssr, &loop));
    if (!ssr->reason && !loop.escape) PetscCall(Reflect(ssr));
    if (ssr->reason) PetscCall(Measure(ssr, &loop));
    PetscCall(SSRObserve(ssr));
    if (!ssr->reason) PetscCall(Advance(ssr, &loop));
  }
  if (defined) PetscCall(Measure(ssr, &loop));
  else {
    ssr->reason        = ReasonUndefined(ssr);
    ssr->now.reflector = SSRReflectorInfoUnknown();
  }
  PetscCall(PetscLogEventEnd(SSR_Solve, ssr, x, 0, 0));
  PetscCall(SSREndSolve(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}
