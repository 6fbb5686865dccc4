/* The parameters that all reflector types share: index, tolerance, shift and scale. */
#include <ssr/private/options.h>
#include <ssr/private/reflectorimpl.h>

/*@
  SSRReflectorSetIndex - Sets the number k of eigenvalues below the shift, from 0 to the size of the matrix.

  Option: -ssr_k (1)
@*/
PetscErrorCode SSRReflectorSetIndex(SSRReflector r, PetscInt k)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscValidLogicalCollectiveInt(r, k, 2);
  SSRCheckRange(r, k >= 0, "The index (-ssr_k) cannot be negative, as %" PetscInt_FMT " is", k);
  r->k     = k;
  r->stale = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorGetIndex - The value of SSRReflectorSetIndex().
@*/
PetscErrorCode SSRReflectorGetIndex(SSRReflector r, PetscInt *k)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscAssertPointer(k, 2);
  *k = r->k;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSetTolerance - Sets the accuracy wanted of R v, relative to the length of v.

  Option: -ssr_reflector_tol (1e-8)
@*/
PetscErrorCode SSRReflectorSetTolerance(SSRReflector r, PetscReal tolerance)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscValidLogicalCollectiveReal(r, tolerance, 2);
  SSRCheckRange(r, tolerance > 0 && tolerance < 1, "The tolerance of the reflector (-ssr_reflector_tol) must lie between 0 and 1, not %g", tolerance);
  r->tolerance = tolerance;
  r->stale     = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorGetTolerance - The value of SSRReflectorSetTolerance().
@*/
PetscErrorCode SSRReflectorGetTolerance(SSRReflector r, PetscReal *tolerance)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscAssertPointer(tolerance, 2);
  *tolerance = r->tolerance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSetShiftType - Sets how the shift follows the gap from one matrix to the next.

  midpoint is the middle of the gap; damped blends that with the last shift; reuse keeps the last shift, and skips the eigensolve, while it is certain to
  be in the gap; fixed is the value of SSRReflectorSetFixedShift(); zero gives the raw sign of H, which ignores k.

  Option: -ssr_shift_type midpoint|damped|reuse|fixed|zero
@*/
PetscErrorCode SSRReflectorSetShiftType(SSRReflector r, SSRShiftType type)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(r, type, 2);
  SSRCheckRange(r, (unsigned)type <= SSR_SHIFT_USER, "Unknown shift type %d", (int)type);
  SSRCheckRange(r, type != SSR_SHIFT_USER || r->policy.function, "The shift type user needs a function: call SSRReflectorSetShiftFunction()");
  SSRCheckRange(r, type != SSR_SHIFT_FIXED || !isnan(r->policy.fixed_shift),
                "The shift type fixed needs a shift: give -ssr_shift, or call SSRReflectorSetFixedShift()");
  if (type != r->policy.shift_type) r->outdated = PETSC_TRUE;
  r->policy.shift_type = type;
  r->stale             = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorGetShiftType - The value of SSRReflectorSetShiftType().
@*/
PetscErrorCode SSRReflectorGetShiftType(SSRReflector r, SSRShiftType *type)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscAssertPointer(type, 2);
  *type = r->policy.shift_type;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSetFixedShift - Sets the shift, and the shift type to fixed.

  Option: -ssr_shift
@*/
PetscErrorCode SSRReflectorSetFixedShift(SSRReflector r, PetscReal shift)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscValidLogicalCollectiveReal(r, shift, 2);
  SSRCheckRange(r, isfinite(shift), "The shift (-ssr_shift) must be finite, not %g", shift);
  r->policy.fixed_shift = shift;
  PetscCall(SSRReflectorSetShiftType(r, SSR_SHIFT_FIXED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorGetFixedShift - The value of SSRReflectorSetFixedShift(), or NaN if there is none.
@*/
PetscErrorCode SSRReflectorGetFixedShift(SSRReflector r, PetscReal *shift)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscAssertPointer(shift, 2);
  *shift = r->policy.fixed_shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSetShiftDamping - Sets the weight of the previous shift in the shift type damped.

  Option: -ssr_shift_damping (0.5)
@*/
PetscErrorCode SSRReflectorSetShiftDamping(SSRReflector r, PetscReal damping)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscValidLogicalCollectiveReal(r, damping, 2);
  SSRCheckRange(r, damping >= 0 && damping < 1, "The damping of the shift (-ssr_shift_damping) must be at least 0 and below 1, not %g", damping);
  r->policy.damping = damping;
  r->stale          = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorGetShiftDamping - The value of SSRReflectorSetShiftDamping().
@*/
PetscErrorCode SSRReflectorGetShiftDamping(SSRReflector r, PetscReal *damping)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscAssertPointer(damping, 2);
  *damping = r->policy.damping;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSetShiftThreshold - Sets the share of its first margin that a shift must be certain to have left, for the shift type reuse to keep it.

  Option: -ssr_shift_threshold (0)
@*/
PetscErrorCode SSRReflectorSetShiftThreshold(SSRReflector r, PetscReal threshold)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscValidLogicalCollectiveReal(r, threshold, 2);
  SSRCheckRange(r, threshold >= 0 && threshold <= 1, "The threshold of reuse (-ssr_shift_threshold) must lie between 0 and 1, not %g", threshold);
  r->policy.threshold = threshold;
  r->stale            = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorGetShiftThreshold - The value of SSRReflectorSetShiftThreshold().
@*/
PetscErrorCode SSRReflectorGetShiftThreshold(SSRReflector r, PetscReal *threshold)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscAssertPointer(threshold, 2);
  *threshold = r->policy.threshold;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSetShiftFunction - Sets a shift policy of your own, and the shift type to user. NULL returns to the midpoint.

  The function is called on every rank, once for each matrix, after the gap is found and before the filter is built. It must give all ranks the same
  shift, strictly inside the gap; a search otherwise ends with SSR_DIVERGED_SHIFT. It is not called where all eigenvalues lie on one side.
@*/
PetscErrorCode SSRReflectorSetShiftFunction(SSRReflector r, SSRShiftFn *policy, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  r->policy.function = policy;
  r->policy.ctx      = ctx;
  PetscCall(SSRReflectorSetShiftType(r, policy ? SSR_SHIFT_USER : SSR_SHIFT_MIDPOINT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSetScaleType - Sets the bound of |H - sI| that scales the spectrum into [-1, 1]: near the 2-norm, the infinity norm or the 1-norm.

  Option: -ssr_scale_type spectral|inf|one
@*/
PetscErrorCode SSRReflectorSetScaleType(SSRReflector r, SSRScaleType type)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(r, type, 2);
  SSRCheckRange(r, (unsigned)type <= SSR_SCALE_ONE, "Unknown scale type %d", (int)type);
  r->policy.scale_type = type;
  r->stale             = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorGetScaleType - The value of SSRReflectorSetScaleType().
@*/
PetscErrorCode SSRReflectorGetScaleType(SSRReflector r, SSRScaleType *type)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscAssertPointer(type, 2);
  *type = r->policy.scale_type;
  PetscFunctionReturn(PETSC_SUCCESS);
}
