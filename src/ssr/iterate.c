/* The iterate of a search: its moves, and the Hessian there. */
#include "ssrimpl.h"

PetscErrorCode SSRSearchMoved(SSR ssr)
{
  SSRSearch *const s = &ssr->search;

  PetscFunctionBegin;
  s->loaded = s->counted = s->accelerated = PETSC_FALSE;
  s->reflector                            = SSRReflectorInfoUnknown();
  s->answer                               = (SSRAnswer){.index = {.negative = -1, .zero = -1, .tolerance = NAN}, .distance = NAN, .excess = s->answer.excess};
  if (s->point.whole_g) PetscCall(VecNorm(s->point.whole_g, NORM_2, &s->gnorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchResume(SSR ssr)
{
  PetscFunctionBegin;
  PetscCall(SSRClimbResume(ssr->search.climb, SSRChartUnits(ssr->chart)));
  ssr->search.move.outcome = SSR_STEP_TAKEN;
  ssr->search.move.taken   = 0;
  ssr->search.radius       = 0;
  ssr->search.move.newton  = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchJump(SSR ssr, Vec x)
{
  SSRSearch *const s = &ssr->search;
  PetscBool        defined;

  PetscFunctionBegin;
  PetscCall(VecCopy(s->point.whole_x, s->whole));
  PetscCall(VecCopy(x, s->point.whole_x));
  PetscCall(SSRChartWholeGradient(ssr->chart, s->point.whole_x, s->point.whole_g, &defined));
  if (!defined) PetscCall(SSREndUndefined(ssr));
  if (!defined) PetscCall(VecCopy(s->whole, s->point.whole_x));
  PetscCall(SSRPointFromWhole(ssr->chart, &s->point));
  if (defined) PetscCall(SSRSearchMoved(ssr));
  PetscCall(SSRSearchResume(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetIterate - Moves a search that has no reason yet to x, from a monitor or between two iterations. The next step starts there. Collective.
@*/
PetscErrorCode SSRSetIterate(SSR ssr, Vec x)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidHeaderSpecific(x, VEC_CLASSID, 2);
  PetscCheck(ssr->search.solving && !ssr->search.reason, PetscObjectComm((PetscObject)ssr), PETSC_ERR_ORDER, "Only a search that goes on can be moved");
  PetscCall(SSRCheckVector(ssr->search.whole, x, "new iterate"));
  PetscCall(SSRSearchJump(ssr, x));
  SSRSearchForget(ssr);
  ssr->search.request = SSR_STEP_ADVANCE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For null vectors N that are orthonormal in M, the gradient's part along them is M N N' g. */
static PetscErrorCode MeasureGradient(SSR ssr)
{
  SSRSearch *const  s  = &ssr->search;
  const SSROperator op = SSRReflectorOperator(ssr->reflector);
  Vec              *null;

  PetscFunctionBegin;
  if (!SSROperatorNullSpace(op, &null)) PetscCall(VecNorm(s->point.whole_g, NORM_2, &s->gnorm));
  else {
    PetscCall(VecCopy(s->point.g, s->work[0]));
    PetscCall(SSROperatorProjectWeighted(op, s->work[0]));
    PetscCall(SSRChartNorm(ssr->chart, SSR_COVECTOR, s->work[0], &s->gnorm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchLoadBeside(SSR ssr, PetscBool scaled, PetscInt count, const Vec more[], SSRReflector reflector)
{
  SSRPencil      pencil;
  Vec           *null;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(SSRHessianGetPencil(ssr->hessian, scaled, &pencil));
  PetscCall(PetscMalloc1(pencil.count + count, &null));
  for (PetscInt i = 0; i < pencil.count; i++) null[i] = pencil.null[i];
  /* A vector far shorter than the others would count as zero. Theirs is the length 1, whatever the mass. */
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(VecDuplicate(more[i], &null[pencil.count + i]));
    PetscCall(VecCopy(more[i], null[pencil.count + i]));
    PetscCall(VecNormalize(null[pencil.count + i], NULL));
  }
  pencil.null = null;
  pencil.count += count;
  if (reflector == ssr->reflector) ssr->loaded[0] = pencil.M, ssr->loaded[1] = pencil.P;
  code = SSRPencilLoad(&pencil, reflector);
  for (PetscInt i = pencil.count - count; i < pencil.count; i++) PetscCall(VecDestroy(&null[i]));
  PetscCall(PetscFree(null));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Differences leave an error in the eigenvalue of a flat mode, and give it a share of the other modes' gradient. A step would leap by their quotient.
   Once the gradient is small enough to be that of the flat mode itself, damping would only stall it. */
static PetscErrorCode Blur(SSR ssr)
{
  SSRSearch *const  s    = &ssr->search;
  const SSROperator op   = SSRReflectorOperator(ssr->reflector);
  PetscReal         blur = 0, gnorm, xnorm;
  SSRHessianState   state;

  PetscFunctionBegin;
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  if (state.model.complete || !state.model.inexact) PetscCall(SSRHessianSpectrumError(ssr->hessian, &blur));
  if (blur > 0) {
    PetscCall(SSROperatorRaise(op, s->point.g, s->work[0]));
    PetscCall(SSROperatorLength(op, s->work[0], &gnorm));
    PetscCall(SSROperatorLength(op, s->point.x, &xnorm));
    blur = fmin(blur, gnorm / xnorm);
  }
  SSRReflectorSetBlur(ssr->reflector, blur);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchLoad(SSR ssr)
{
  PetscFunctionBegin;
  PetscCall(SSRSearchLoadBeside(ssr, PETSC_TRUE, 0, NULL, ssr->reflector));
  PetscCall(MeasureGradient(ssr));
  PetscCall(Blur(ssr));
  ssr->search.loaded  = PETSC_TRUE;
  ssr->search.counted = PETSC_FALSE;
  if (ssr->warm.from && ssr->warm.from != ssr && SSRReflectorSpectrum(ssr->warm.from->reflector))
    PetscCall(SSRSpectrumWarm(SSRReflectorSpectrum(ssr->reflector), SSRReflectorSpectrum(ssr->warm.from->reflector)));
  PetscCall(SSRSetWarmStart(ssr, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A model measures its length in the user's units, along a direction that moves all unknowns alike. */
static PetscErrorCode DescribeModel(SSR ssr)
{
  const Vec       units = SSRChartUnits(ssr->chart), ones = ssr->search.work[0];
  SSRHessianState state;
  PetscReal       ratio = 1;

  PetscFunctionBegin;
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  if (state.model.inexact && units) {
    PetscCall(VecSet(ones, 1));
    PetscCall(VecNormalize(ones, NULL));
    PetscCall(VecPointwiseDivide(ones, ones, units));
    PetscCall(VecNorm(ones, NORM_2, &ratio));
  }
  PetscCall(SSRClimbSetSecant(ssr->search.climb, state.model.inexact, state.model.inexact && isfinite(state.model.length) ? ratio * state.model.length : 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchLinearize(SSR ssr, PetscBool measured)
{
  SSRSearch *const s = &ssr->search;
  PetscBool        rescaled, defined;

  PetscFunctionBegin;
  s->loaded = s->counted = PETSC_FALSE;
  const PetscInt active  = SSRChartActive(ssr->chart).all;

  PetscCall(SSRHessianEvaluate(ssr->hessian, &s->point, measured, &rescaled, &defined));
  if (rescaled) {
    PetscCall(SSRChartToWorking(ssr->chart, SSR_POSITION, s->point.whole_x, s->point.x));
    PetscCall(SSRChartToWorking(ssr->chart, SSR_COVECTOR, s->point.whole_g, s->point.g));
    PetscCall(SSRSearchResume(ssr));
    s->work_done = SSRWorkAdd(s->work_done, 1, SSRSpectrumGetWork(SSRReflectorSpectrum(ssr->reflector)));
    PetscCall(SSRReflectorRestart(ssr->reflector));
  }
  if (defined) PetscCall(DescribeModel(ssr));
  PetscCall(SSRSearchMeetBounds(ssr, active));
  PetscCall(defined ? SSRSearchLoad(ssr) : SSREndUndefined(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchEnsure(SSR ssr, PetscBool measured)
{
  SSRHessianState state;

  PetscFunctionBegin;
  PetscCheck(ssr->search.climb, PetscObjectComm((PetscObject)ssr), PETSC_ERR_ORDER, "There is no point to ask about: solve or inspect this problem first");
  if (isnan(ssr->search.gnorm)) PetscCall(SSRSearchJump(ssr, ssr->search.point.whole_x));
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  if (isnan(ssr->search.gnorm)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!ssr->search.loaded || !SSRHessianIsLive(ssr->hessian) || (measured && state.modelled && !state.model.measured))
    PetscCall(SSRSearchLinearize(ssr, measured));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its 2-norm in the user's units; 0 if the gradient is only rounded, or nothing is known. */
PetscErrorCode SSRSearchNoise(SSR ssr, PetscReal *noise)
{
  SSRHessianState state;
  PetscInt        size;

  PetscFunctionBegin;
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  PetscCall(VecGetSize(ssr->search.point.x, &size));
  *noise = state.noise * sqrt((PetscReal)size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether constraints, or a null space that depends on x, bend every valley. */
PetscBool SSRSearchIsGauged(SSR ssr)
{
  return (PetscBool)(SSRChartMultipliers(ssr->chart) || SSRNullSpaceTurns(ssr->search.null));
}

PetscBool SSRSearchIsSecant(SSR ssr)
{
  SSRHessianState state;

  return (PetscBool)(!SSRHessianGetState(ssr->hessian, &state) && state.model.inexact);
}

SSRSpectrumWork SSRSearchWork(SSR ssr)
{
  const SSRSearch      *s    = &ssr->search;
  const SSRSpectrumWork work = SSRWorkAdd(s->work_done, 1, SSRSpectrumGetWork(SSRReflectorSpectrum(ssr->reflector)));

  return s->verdict ? SSRWorkAdd(work, 1, SSRVerdictGetWork(s->verdict)) : (SSRSpectrumWork){0};
}
