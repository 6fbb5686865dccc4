/* What the verdict measures of the gradient before it excuses anything: its values nearby, its errors, and the length over which it is linear. */
#include "verdictimpl.h"

/* A move of this share of x rounds every term of the gradient anew, and is too short for any curvature to show. */
#define JIGGLE  (1024 * PETSC_MACHINE_EPSILON)
#define SAMPLES 3
/* The lengths of any problem lie between this and its inverse. */
#define SHORTEST 1e-30

PetscErrorCode SSRVerdictGradient(SSRVerdict v, PetscReal t, Vec p, PetscBool *defined)
{
  PetscFunctionBegin;
  v->answer.gradients++;
  PetscCall(VecWAXPY(v->trial, t, p, v->x));
  if (v->scale) PetscCall(VecPointwiseMult(v->trial, v->trial, v->scale));
  PetscCall(SSRChartGradient(v->chart, v->trial, v->misfit, defined));
  if (v->scale) PetscCall(VecPointwiseMult(v->misfit, v->misfit, v->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVerdictPrepareMove(SSRVerdict v, Vec p)
{
  PetscFunctionBegin;
  if (SSRChartMultipliers(v->chart)) PetscCall(SSROperatorProject(v->op, p));
  PetscCall(SSROperatorMultHessian(v->op, p, v->image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVerdictMisfit(SSRVerdict v, PetscReal t, Vec p, PetscBool *defined)
{
  PetscFunctionBegin;
  PetscCall(SSRVerdictGradient(v, t, p, defined));
  PetscCall(VecAXPY(v->misfit, -1, v->g));
  PetscCall(VecAXPY(v->misfit, -t, v->image));
  if (*defined && SSRChartMultipliers(v->chart)) PetscCall(SSROperatorProjectWeighted(v->op, v->misfit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVerdictAlong(SSRVerdict v, Vec p, PetscReal *reach, PetscReal *error)
{
  PetscReal length;

  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(v->spare, p, v->error));
  PetscCall(VecNorm(v->spare, NORM_2, error));
  PetscCall(VecCopy(v->extent, v->spare));
  PetscCall(VecShift(v->spare, NEGLIGIBLE * v->size));
  PetscCall(VecPointwiseMult(v->spare, v->spare, p));
  PetscCall(VecNorm(v->spare, NORM_1, reach));
  PetscCall(VecNorm(p, NORM_2, &length));
  *reach /= length * length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding and noise do not grow with the spacing, and all else does. */
PetscErrorCode SSRVerdictMeasureError(SSRVerdict v)
{
  PetscReal sizes[SAMPLES] = {0};
  PetscBool defined        = PETSC_TRUE;
  Vec       p, seen;

  PetscFunctionBegin;
  if (v->error_measured || !SSRVerdictHasWholeHessian(v)) PetscFunctionReturn(PETSC_SUCCESS);
  v->error_measured = PETSC_TRUE;
  PetscCall(VecDuplicate(v->x, &p));
  PetscCall(VecDuplicate(v->x, &seen));
  PetscCall(VecCopy(v->error, seen));
  for (int i = 0; i < SAMPLES && defined; i++) {
    PetscCall(SSRVecSetNoise(p, 20 + i));
    PetscCall(VecPointwiseMult(p, p, v->extent));
    PetscCall(SSRVerdictPrepareMove(v, p));
    PetscCall(SSRVerdictMisfit(v, i < SAMPLES - 1 ? JIGGLE : CLEAR * JIGGLE, p, &defined));
    PetscCall(VecNorm(v->misfit, NORM_2, &sizes[i]));
    PetscCall(VecPointwiseMaxAbs(seen, seen, v->misfit));
  }
  if (defined && sizes[SAMPLES - 1] <= 4 * (sizes[0] + sizes[1])) PetscCall(VecCopy(seen, v->error));
  PetscCall(VecDestroy(&p));
  PetscCall(VecDestroy(&seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gradient(void *ctx, Vec x, Vec g, PetscBool *defined)
{
  const SSRVerdict v = ctx;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(v->spare, -1, v->x, x));
  PetscCall(SSRVerdictGradient(v, 1, v->spare, defined));
  PetscCall(VecCopy(v->misfit, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WithinError(SSRVerdict v, PetscReal noise, PetscBool *within)
{
  PetscReal ratio;
  Vec       rest;

  PetscFunctionBegin;
  PetscCall(SSROperatorWeigh(v->op, v->direction, &rest));
  PetscCall(VecCopy(v->error, v->spare));
  PetscCall(VecShift(v->spare, noise / sqrt((PetscReal)SSROperatorSize(v->op)) + DBL_MIN));
  PetscCall(VecPointwiseDivide(v->spare, rest, v->spare));
  PetscCall(VecNorm(v->spare, NORM_2, &ratio));
  *within = (PetscBool)(ratio <= 3 * sqrt((PetscReal)SSROperatorSize(v->op)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding could hide a smooth residual, which further steps would still remove. So only noise is believed before they have failed. */
PetscErrorCode SSRVerdictAtFloor(SSRVerdict v, PetscBool *floor)
{
  PetscReal noise = 0;

  PetscFunctionBegin;
  *floor = (PetscBool)(v->gnorm == 0);
  if (*floor || !(v->question.stuck || v->state.noise > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WithinError(v, 0, floor));
  if (*floor || !v->question.stuck) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRVerdictMeasureError(v));
  if (!v->state.modelled && v->question.stalled && !v->index.zero) PetscCall(SSRMeasureNoise(Gradient, v, v->x, v->g, &noise));
  PetscCall(WithinError(v, noise, floor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = 0, or its rounding, says nothing of the problem's lengths. The misfit's share falls with the length while it is an error, and rises
   once it is the change of the curvature. */
PetscErrorCode SSRVerdictFindExtent(SSRVerdict v)
{
  PetscReal t = 0, linear, level, share, last = INFINITY;
  PetscBool defined;
  Vec       p;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(v->x, &p));
  PetscCall(SSRVecSetNoise(p, 4));
  PetscCall(SSRVerdictPrepareMove(v, p));
  PetscCall(VecNorm(v->image, NORM_2, &linear));
  PetscCall(VecNorm(v->g, NORM_2, &level));
  if (!SSRVerdictHasWholeHessian(v) && isfinite(v->state.model.length) && v->state.model.length > 0) t = CLEAR * PLAINLY * v->state.model.length;
  else if (linear > 0 || level > 0) {
    t = PetscMax(PLAINLY * v->size, SHORTEST);
    while (t * SHORTEST < 1) {
      PetscCall(SSRVerdictMisfit(v, t, p, &defined));
      if (!defined) break;
      PetscCall(VecNorm(v->misfit, NORM_2, &share));
      share /= linear > 0 ? linear * t : level;
      if (share > PLAINLY && fabs(share - 1) > NEGLIGIBLE && share > 2 * last) break;
      last = share;
      t *= last < NEGLIGIBLE * PLAINLY || fabs(last - 1) < NEGLIGIBLE ? CLEAR * CLEAR : CLEAR;
    }
  }
  PetscCall(VecDestroy(&p));
  v->least_extent = t > 0 && t * SHORTEST < 1 ? t / CLEAR : v->size > 0 ? 0 : 1;
  if (v->least_extent < v->size) v->least_extent = 0;
  if (v->least_extent > 0) PetscCall(SSRVerdictTakePoint(v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
