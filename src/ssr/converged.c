/* The default test for a small gradient. Whatever a test says, the index decides afterwards. */
#include <ssr/private/ssrimpl.h>

/* The gradient that a relative change of each entry of x by 1 would typically cause. The noise has variance 1 / 3. */
static PetscErrorCode Sensitivity(SSR ssr, PetscReal *size)
{
  Vec noise = ssr->step->trial, image = ssr->step->image;

  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(noise, 2));
  PetscCall(VecPointwiseMult(noise, noise, ssr->x));
  PetscCall(MatMult(ssr->reflector->H, noise, image));
  PetscCall(VecNorm(image, NORM_2, size));
  *size *= PetscSqrtReal(3);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRConvergedDefault - The convergence test that SSRSetConvergenceTest() replaces, and that a replacement may call. Collective.

  It accepts |g| <= atol and |g| <= rtol |g_0|. Where rounding keeps |g| above both, it accepts an undamped step below stol |x|, or a
  gradient that has stopped falling and is no larger than the rounding of x explains; -ssr_stol 0 turns these two off.
@*/
PetscErrorCode SSRConvergedDefault(SSR ssr, PetscInt iteration, PetscReal xnorm, PetscReal snorm, PetscReal gnorm, SSRConvergedReason *reason,
                                   PETSC_UNUSED void *ctx)
{
  PetscBool negligible, stalled;
  PetscReal size;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  *reason = gnorm <= ssr->atol ? SSR_CONVERGED_ATOL : gnorm <= ssr->rtol * ssr->first_gnorm ? SSR_CONVERGED_RTOL : SSR_CONVERGED_ITERATING;
  if (*reason || ssr->stol == 0 || !ssr->step->taken) PetscFunctionReturn(PETSC_SUCCESS);
  negligible = (PetscBool)(ssr->step->newton && snorm <= ssr->stol * xnorm);
  stalled    = (PetscBool)(gnorm > ssr->last_gnorm / 2 && (ssr->step->solves || iteration % 16 == 0 || ssr->step->outcome == SSR_STEP_STAGNATED));
  if (!negligible && !stalled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Sensitivity(ssr, &size));
  /* A step can also be small because the gradient lies in what was wrongly declared a null space. */
  if (gnorm <= PetscMax(negligible ? 10 * ssr->stol : 0, 2 * PETSC_MACHINE_EPSILON) * size) *reason = SSR_CONVERGED_STOL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
