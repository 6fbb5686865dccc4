/* The default test for a small gradient. Whatever a test says, the verdict decides afterwards. */
#include "ssrimpl.h"

/* The gradient over what a relative change of each entry of x, or of the way to it, by 1 would typically cause. SSRNoise() has variance 1 / 3. */
static PetscErrorCode RelativeGradient(SSR ssr, PetscReal gnorm, PetscReal *ratio)
{
  const Vec *work = ssr->search.work;

  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(work[0], 2));
  PetscCall(SSRChartToWorking(ssr->chart, SSR_POSITION, ssr->search.start, work[1]));
  PetscCall(VecAXPY(work[1], -1, ssr->search.point.x));
  PetscCall(VecPointwiseMaxAbs(work[1], work[1], ssr->search.point.x));
  PetscCall(VecPointwiseMult(work[0], work[0], work[1]));
  PetscCall(SSROperatorMultHessian(SSRReflectorOperator(ssr->reflector), work[0], work[1]));
  PetscCall(SSRChartNorm(ssr->chart, SSR_COVECTOR, work[1], ratio));
  *ratio = gnorm / (sqrt(3.0) * *ratio);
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
  const SSRClimbResult *step = &ssr->search.move;
  PetscReal             way  = 0, noise, ratio;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  *reason = gnorm <= ssr->settings.atol                             ? SSR_CONVERGED_ATOL
            : gnorm <= ssr->settings.rtol * ssr->search.first_gnorm ? SSR_CONVERGED_RTOL
                                                                    : SSR_CONVERGED_ITERATING;
  if (*reason || ssr->settings.stol == 0 || (!step->taken && step->outcome != SSR_STEP_STAGNATED)) PetscFunctionReturn(PETSC_SUCCESS);
  if (step->newton) {
    PetscCall(VecWAXPY(ssr->search.whole, -1, ssr->search.start, ssr->search.point.whole_x));
    PetscCall(VecNorm(ssr->search.whole, NORM_2, &way));
  }
  if (step->newton && snorm <= ssr->settings.stol * PetscMax(xnorm, way)) *reason = SSR_CONVERGED_STOL;
  if (*reason || !(gnorm > ssr->search.last_gnorm / 2)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRSearchNoise(ssr, &noise));
  ratio = INFINITY;
  /* The test takes a product, which is felt beside an explicit step, and may cost a gradient. Rounding often leaves such a step in a cycle of two. */
  if (SSRStepGetTraits(&ssr->settings.step).solves || iteration % 15 == 0) PetscCall(RelativeGradient(ssr, gnorm, &ratio));
  if (gnorm <= SSR_NOISE_MARGIN * noise || ratio <= (SSRStepGetTraits(&ssr->settings.step).solves ? 2 : 32) * PETSC_MACHINE_EPSILON ||
      step->outcome == SSR_STEP_STAGNATED)
    *reason = SSR_CONVERGED_STOL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
