/* The default test for a small gradient. Whatever a test says, the verdict decides afterwards. */
#include <ssr/private/ssrimpl.h>

/* The gradient over the one that a relative change of each entry of x by 1 would typically cause. SSRNoise() has variance 1 / 3. */
static PetscErrorCode RelativeGradient(SSR ssr, PetscReal gnorm, PetscReal *ratio)
{
  const Vec change = ssr->work.free[0], image = ssr->space.like;
  PetscReal size;

  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(change, 2));
  PetscCall(VecPointwiseMult(change, change, ssr->work.x));
  PetscCall(MatMult(ssr->reflector->H, change, image));
  if (ssr->space.scale) PetscCall(VecPointwiseDivide(image, image, ssr->space.scale));
  PetscCall(VecNorm(image, NORM_2, &size));
  *ratio = gnorm / (size * sqrt(3.0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRConvergedDefault - The convergence test that SSRSetConvergenceTest() replaces, and that a replacement may call. Collective.

  It accepts |g| <= atol and |g| <= rtol |g_0|. Where rounding or noise keeps |g| above both, it accepts an undamped step below stol times |x| or the way
  travelled, and a gradient that has stopped falling and is no larger than they explain; -ssr_stol 0 turns these off.
@*/
PetscErrorCode SSRConvergedDefault(SSR ssr, PetscInt iteration, PetscReal xnorm, PetscReal snorm, PetscReal gnorm, SSRConvergedReason *reason,
                                   PETSC_UNUSED void *ctx)
{
  const SSRStep step = ssr->step;
  PetscReal     way  = 0, noise, ratio;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  *reason = gnorm <= ssr->atol ? SSR_CONVERGED_ATOL : gnorm <= ssr->rtol * ssr->first_gnorm ? SSR_CONVERGED_RTOL : SSR_CONVERGED_ITERATING;
  if (*reason || ssr->stol == 0 || !step->taken) PetscFunctionReturn(PETSC_SUCCESS);
  if (step->newton) {
    PetscCall(VecWAXPY(ssr->work.whole[1], -1, ssr->start, ssr->x));
    PetscCall(VecNorm(ssr->work.whole[1], NORM_2, &way));
  }
  if (step->newton && snorm <= ssr->stol * PetscMax(xnorm, way)) *reason = SSR_CONVERGED_STOL;
  if (*reason || !(gnorm > ssr->last_gnorm / 2)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRGetNoise(ssr, &noise));
  ratio = INFINITY;
  /* The test takes a product, which is felt beside an explicit step, and may cost a gradient. */
  if (step->solves || iteration % 16 == 0) PetscCall(RelativeGradient(ssr, gnorm, &ratio));
  if (gnorm <= SSR_NOISE_MARGIN * noise || ratio <= 2 * PETSC_MACHINE_EPSILON || step->outcome == SSR_STEP_STAGNATED) *reason = SSR_CONVERGED_STOL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
