/* When a solve stops. */
#include <ssr/private/options.h>
#include <ssr/private/ssrimpl.h>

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
  if (atol != PETSC_DEFAULT) ssr->atol = atol;
  if (rtol != PETSC_DEFAULT) ssr->rtol = rtol;
  if (stol != PETSC_DEFAULT) ssr->stol = stol;
  if (max_it != PETSC_DEFAULT) ssr->max_it = max_it;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetTolerances - The values of SSRSetTolerances(), with the step type's limit in place of PETSC_DECIDE. Any may be NULL.
@*/
PetscErrorCode SSRGetTolerances(SSR ssr, PetscReal *atol, PetscReal *rtol, PetscReal *stol, PetscInt *max_it)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (atol) *atol = ssr->atol;
  if (rtol) *rtol = ssr->rtol;
  if (stol) *stol = ssr->stol;
  if (max_it) *max_it = ssr->max_it == PETSC_DECIDE ? PetscMax(ssr->step->default_max_it, ssr->model->H ? SSR_MODEL_MAX_IT : 0) : ssr->max_it;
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
  ssr->dtol = dtol;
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
  *dtol = ssr->dtol;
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
  ssr->zero_tolerance = tolerance;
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
  *tolerance = ssr->zero_tolerance;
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
  ssr->strict = strict;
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
  *strict = ssr->strict;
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
