/* When a solve stops. */
#include "ssrimpl.h"

static PetscBool IsTolerance(PetscReal value, PetscReal limit)
{
  return (value >= 0 && value < limit) || value == PETSC_DEFAULT ? PETSC_TRUE : PETSC_FALSE;
}

/*@
  SSRSetTolerances - Sets when an iterate is near enough to a stationary point, and the most iterations. PETSC_DEFAULT keeps a value as it is.

  The 2-norm of the gradient must be below atol, or below rtol times that at the start, or an undamped step must be shorter than stol times the iterate.
  While a tolerance has its default, the Newton step must also be negligible beside x, which holds in any units. Whatever the tolerances, the solve goes on
  until there is a stationary point nearby and the signs of its eigenvalues are certain. A max_it of PETSC_DECIDE leaves the limit to the step type.

  Options: -ssr_atol (1e-8), -ssr_rtol (0), -ssr_stol (1e-12), -ssr_max_it (auto)
@*/
PetscErrorCode SSRSetTolerances(SSR ssr, PetscReal atol, PetscReal rtol, PetscReal stol, PetscInt max_it)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveReal(ssr, atol, 2);
  PetscValidLogicalCollectiveReal(ssr, rtol, 3);
  PetscValidLogicalCollectiveReal(ssr, stol, 4);
  PetscValidLogicalCollectiveInt(ssr, max_it, 5);
  SSRCheckRange(ssr, IsTolerance(atol, INFINITY), "The absolute tolerance (-ssr_atol) must be finite and at least 0, not %g", atol);
  SSRCheckRange(ssr, IsTolerance(rtol, 1), "The relative tolerance (-ssr_rtol) must be at least 0 and below 1, not %g", rtol);
  SSRCheckRange(ssr, IsTolerance(stol, INFINITY), "The step tolerance (-ssr_stol) must be finite and at least 0, not %g", stol);
  SSRCheckRange(ssr, max_it >= 0 || max_it == PETSC_DECIDE || max_it == PETSC_DEFAULT,
                "The number of iterations (-ssr_max_it) cannot be negative, as %" PetscInt_FMT " is", max_it);
  if (atol != PETSC_DEFAULT) ssr->settings.atol = atol;
  if (rtol != PETSC_DEFAULT) ssr->settings.rtol = rtol;
  if (stol != PETSC_DEFAULT) ssr->settings.stol = stol;
  if (max_it != PETSC_DEFAULT) ssr->settings.max_it = max_it;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetTolerances - The values of SSRSetTolerances(), with the step type's limit in place of PETSC_DECIDE. Any may be NULL.
@*/
PetscErrorCode SSRGetTolerances(SSR ssr, PetscReal *atol, PetscReal *rtol, PetscReal *stol, PetscInt *max_it)
{
  SSRHessianState state;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  if (atol) *atol = ssr->settings.atol;
  if (rtol) *rtol = ssr->settings.rtol;
  if (stol) *stol = ssr->settings.stol;
  if (max_it)
    *max_it = ssr->settings.max_it == PETSC_DECIDE ? PetscMax(SSRStepGetTraits(&ssr->settings.step).max_it, state.modelled ? SSR_MODEL_MAX_IT : 0)
                                                   : ssr->settings.max_it;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetDefaultTolerances - Sets the three tolerances, as defaults that nobody chose for this problem: the Newton step must then be negligible too.
@*/
PetscErrorCode SSRSetDefaultTolerances(SSR ssr, PetscReal atol, PetscReal rtol, PetscReal stol)
{
  PetscFunctionBegin;
  PetscCall(SSRSetTolerances(ssr, atol, rtol, stol, PETSC_DEFAULT));
  ssr->settings.defaults.atol = ssr->settings.atol;
  ssr->settings.defaults.rtol = ssr->settings.rtol;
  ssr->settings.defaults.stol = ssr->settings.stol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetMaxSeconds - Ends a search with SSR_DIVERGED_MAX_SECONDS at its first iterate after so many seconds. A resumed search has them anew.

  Option: -ssr_max_seconds (inf)
@*/
PetscErrorCode SSRSetMaxSeconds(SSR ssr, PetscReal seconds)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveReal(ssr, seconds, 2);
  SSRCheckRange(ssr, seconds >= 0, "The time limit (-ssr_max_seconds) cannot be negative, as %g is", seconds);
  ssr->settings.max_seconds = seconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetMaxSeconds - The value of SSRSetMaxSeconds().
@*/
PetscErrorCode SSRGetMaxSeconds(SSR ssr, PetscReal *seconds)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(seconds, 2);
  *seconds = ssr->settings.max_seconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetDivergenceTolerance - Sets by what factor the norm of the gradient may grow before the solve ends with SSR_DIVERGED_DTOL. It may be infinite.

  Option: -ssr_dtol (1e12)
@*/
PetscErrorCode SSRSetDivergenceTolerance(SSR ssr, PetscReal dtol)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveReal(ssr, dtol, 2);
  SSRCheckRange(ssr, dtol >= 1, "The divergence tolerance (-ssr_dtol) must be at least 1, not %g", dtol);
  ssr->settings.dtol = dtol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetDivergenceTolerance - The value of SSRSetDivergenceTolerance().
@*/
PetscErrorCode SSRGetDivergenceTolerance(SSR ssr, PetscReal *dtol)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(dtol, 2);
  *dtol = ssr->settings.dtol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetZeroTolerance - Sets the magnitude up to which an eigenvalue counts as a zero mode, in the units of the Hessian.

  With PETSC_DECIDE, an eigenvalue is zero only if rounding, the error of the Hessian or its change over the Newton step hides its sign.

  Option: -ssr_zero_tol (auto)
@*/
PetscErrorCode SSRSetZeroTolerance(SSR ssr, PetscReal tolerance)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveReal(ssr, tolerance, 2);
  SSRCheckRange(ssr, (tolerance >= 0 && isfinite(tolerance)) || tolerance == PETSC_DECIDE,
                "The zero tolerance (-ssr_zero_tol) must be finite and at least 0, not %g", tolerance);
  ssr->settings.zero_tolerance = tolerance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetZeroTolerance - The value of SSRSetZeroTolerance().
@*/
PetscErrorCode SSRGetZeroTolerance(SSR ssr, PetscReal *tolerance)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(tolerance, 2);
  *tolerance = ssr->settings.zero_tolerance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetStrict - Makes a point at which flat modes stand in for negative ones a failure, SSR_DIVERGED_DEGENERATE, in place of SSR_CONVERGED_DEGENERATE.

  Option: -ssr_strict
@*/
PetscErrorCode SSRSetStrict(SSR ssr, PetscBool strict)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveBool(ssr, strict, 2);
  ssr->settings.strict = strict;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetStrict - The value of SSRSetStrict().
@*/
PetscErrorCode SSRGetStrict(SSR ssr, PetscBool *strict)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(strict, 2);
  *strict = ssr->settings.strict;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetConvergenceTest - Replaces SSRConvergedDefault(); NULL brings it back. `destroy`, which may be NULL, frees the context.

  A positive reason only says that the iterate is near enough. The search still goes on if there is no stationary point nearby, or if its index is wrong.
@*/
PetscErrorCode SSRSetConvergenceTest(SSR ssr, SSRConvergenceTestFn *test, void *ctx, SSRContextDestroyFn *destroy)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (ssr->ops->converged_destroy) PetscCall(ssr->ops->converged_destroy(&ssr->converged_ctx));
  ssr->ops->converged         = test ? test : SSRConvergedDefault;
  ssr->ops->converged_destroy = destroy;
  ssr->converged_ctx          = ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}
