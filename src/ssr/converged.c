/* The default test for a small gradient. Whatever a test says, the verdict decides afterwards. */
#include <ssr/private/ssrimpl.h>

static PetscErrorCode RelativeGradient(SSR ssr, PetscReal gnorm, PetscReal *ratio)
{
  const Vec image = ssr->space.like;

  PetscFunctionBegin;
  PetscCall(SSRSensitivity(ssr, image));
  if (ssr->space.scale) PetscCall(VecPointwiseDivide(image, image, ssr->space.scale));
  PetscCall(VecNorm(image, NORM_2, ratio));
  *ratio = gnorm / *ratio;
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
