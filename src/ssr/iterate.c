/* The iterate and its gradient, in the user's unknowns and in the working ones. */
#include <ssr/private/ssrimpl.h>

PetscErrorCode SSRProbeGradient(SSR ssr, Vec x, Vec g, PetscBool *defined)
{
  const SSRSpace   *space    = &ssr->space;
  const SSRManifold manifold = ssr->manifold;

  PetscFunctionBegin;
  if (space->free && x != ssr->work.whole[0]) {
    PetscCall(SSRSpaceRestrict(space, x, space->like));
    PetscCall(VecCopy(ssr->start, x));
    PetscCall(SSRSpaceExtend(space, space->like, x));
  }
  if (manifold) PetscCall(manifold->retract(manifold, x, &ssr->constraints.status));
  *defined = (PetscBool)(!manifold || !ssr->constraints.status);
  if (*defined) PetscCall(SSREvaluateGradient(ssr, x, g, defined));
  if (space->free) PetscCall(VecPointwiseMult(g, g, space->mask));
  if (!manifold || !*defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(manifold->fit(manifold, x, g, manifold->multipliers));
  PetscCall(manifold->subtract(manifold, x, manifold->multipliers, g, &ssr->constraints.status));
  PetscCall(VecCopy(x, ssr->constraints.fitted));
  if (space->free) PetscCall(VecPointwiseMult(g, g, space->mask));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRWorkingGradient(void *ctx, Vec x, Vec g, PetscBool *defined)
{
  const SSR  ssr   = ctx;
  const Vec *whole = ssr->work.whole;

  PetscFunctionBegin;
  PetscCall(SSRSpaceToWhole(&ssr->space, SSR_POSITION, x, whole[0]));
  PetscCall(SSRProbeGradient(ssr, whole[0], whole[1], defined));
  if (ssr->manifold && *defined) PetscCall(SSRSpaceToWorking(&ssr->space, SSR_POSITION, whole[0], x));
  PetscCall(SSRSpaceToWorking(&ssr->space, SSR_COVECTOR, whole[1], g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFreeGradient(void *ctx, Vec x, Vec g, PetscBool *defined)
{
  const SSR  ssr   = ctx;
  const Vec *whole = ssr->work.whole;

  PetscFunctionBegin;
  PetscCall(SSRSpaceExtend(&ssr->space, x, whole[0]));
  PetscCall(SSREvaluateGradient(ssr, whole[0], whole[1], defined));
  if (ssr->manifold && *defined) {
    PetscCall(ssr->manifold->subtract(ssr->manifold, whole[0], ssr->constraints.multipliers, whole[1], &ssr->constraints.status));
    *defined = (PetscBool)!ssr->constraints.status;
  }
  PetscCall(SSRSpaceRestrict(&ssr->space, whole[1], g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMoveTo(SSR ssr, Vec x, Vec g)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(x, ssr->work.x));
  PetscCall(VecCopy(g, ssr->work.g));
  PetscCall(SSRSpaceToWhole(&ssr->space, SSR_POSITION, x, ssr->x));
  PetscCall(SSRSpaceToWhole(&ssr->space, SSR_COVECTOR, g, ssr->g));
  ssr->energy_iteration = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRRestartStep(SSR ssr)
{
  const Vec direction = ssr->solving && ssr->now.iteration ? NULL : ssr->step->user_direction;

  PetscFunctionBegin;
  PetscCall(SSRSpaceToWorking(&ssr->space, SSR_POSITION, ssr->x, ssr->work.x));
  PetscCall(SSRSpaceToWorking(&ssr->space, SSR_COVECTOR, ssr->g, ssr->work.g));
  PetscCall(ssr->solving ? SSRStepResume(ssr->step) : SSRStepRestart(ssr->step, ssr->work.x));
  ssr->step->outcome = SSR_STEP_TAKEN;
  ssr->step->unit    = ssr->space.scale;
  ssr->step->one_way = ssr->survey.lenient;
  if (direction) PetscCall(SSRSpaceToWorking(&ssr->space, SSR_DISPLACEMENT, direction, ssr->work.free[0]));
  PetscCall(SSRStepSetHeading(ssr->step, direction ? ssr->work.free[0] : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For null vectors N that are orthonormal in M, the gradient's part along them is M N N' g. */
PetscErrorCode SSRMeasureGradient(SSR ssr, PetscBool loaded)
{
  const SSROperator op   = ssr->reflector->op;
  const Vec         rest = ssr->work.free[1];
  PetscReal        *parts;
  Vec               weighted;

  PetscFunctionBegin;
  if (!loaded || !op->nullity) {
    PetscCall(VecNorm(ssr->g, NORM_2, &ssr->now.gnorm));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(op->nullity, &parts));
  PetscCall(VecMDot(ssr->work.g, op->nullity, op->null, parts));
  PetscCall(VecZeroEntries(ssr->work.free[0]));
  PetscCall(VecMAXPY(ssr->work.free[0], op->nullity, parts, op->null));
  PetscCall(PetscFree(parts));
  PetscCall(SSROperatorWeigh(op, ssr->work.free[0], &weighted));
  PetscCall(VecWAXPY(rest, -1, weighted, ssr->work.g));
  if (ssr->space.scale) PetscCall(VecPointwiseDivide(rest, rest, ssr->space.scale));
  PetscCall(VecNorm(rest, NORM_2, &ssr->now.gnorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SSRNoise() has variance 1 / 3. */
PetscErrorCode SSRSensitivity(SSR ssr, Vec image)
{
  const Vec change = ssr->work.free[0];

  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(change, 2));
  PetscCall(VecPointwiseMult(change, change, ssr->work.x));
  PetscCall(MatMult(ssr->reflector->H, change, image));
  PetscCall(VecScale(image, sqrt(3.0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGetNoise(SSR ssr, PetscReal *noise)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(ssr->work.x, &size));
  *noise = ssr->model->H ? ssr->model->noise : PetscMax(ssr->model->given_noise, 0) * sqrt((PetscReal)size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRIsStationary(SSR ssr, PetscReal stored_gnorm, PetscBool *stationary)
{
  PetscFunctionBegin;
  *stationary = (PetscBool)(ssr->now.gnorm <= 10 * stored_gnorm || (ssr->index.negative >= 0 && ssr->verdict.excess <= 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}
