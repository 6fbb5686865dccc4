/* What the Hessian at the last point can be asked. It is evaluated again if another solver has filled its matrix since. */
#include "ssrimpl.h"

/* A model that has measured only the signs takes a few of these rounds for each mode. */
#define REFINEMENTS 100
/* Up to this size a full eigendecomposition takes seconds. */
#define SMALL 2000

static PetscBool IsCondensed(SSR ssr)
{
  return (PetscBool)(SSRChartActive(ssr->chart).all || SSRChartOffset(ssr->chart));
}

/* Creates a reflector for the user's own eigenproblem, or references the search's if that is the same. It leaves out these working vectors. */
static PetscErrorCode UserReflector(SSR ssr, PetscBool scaled, PetscInt count, Vec flat[], SSRReflector *r)
{
  PetscFunctionBegin;
  if (!count && !IsCondensed(ssr) && (scaled || !SSRChartUnits(ssr->chart))) {
    PetscCall(PetscObjectReference((PetscObject)(*r = ssr->reflector)));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt i = 0; i < count && !scaled && SSRChartUnits(ssr->chart); i++) PetscCall(VecPointwiseMult(flat[i], flat[i], SSRChartUnits(ssr->chart)));
  PetscCall(SSRReflectorCreate(PetscObjectComm((PetscObject)ssr), r));
  PetscCall(SSRReflectorCopySettings(ssr->reflector, *r));
  PetscCall(SSRReflectorSetIndex(*r, PetscMax(ssr->search.answer.index.negative, 0)));
  PetscCall(IsCondensed(ssr) ? SSRHessianLoadCondensed(ssr->hessian, scaled, *r) : SSRSearchLoadBeside(ssr, scaled, count, flat, *r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a mass matrix, a change of units leaves the eigenvalues as they are. */
static PetscBool KeepsEigenvalues(SSR ssr)
{
  return (PetscBool)(!SSRChartUnits(ssr->chart) || SSRProblemParts(ssr->problem)->M || SSRChartOffset(ssr->chart));
}

/* The eigensolver's rounding drowns a zero mode, and the small values of units that are far apart. That of a product does not. But in such units
   shifted solves may lose the stiffest modes, or all. If the reflector is `small` and not the search's, the full eigendecomposition gives those. */
static PetscErrorCode Drowned(SSRReflector r, PetscBool small, PetscInt count, PetscReal values[], Vec modes[], SSRFailure *failure)
{
  PetscReal *found, quotient, error, norm = 0;
  PetscInt   right = 0;
  Vec       *all;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &found));
  PetscCall(SSRReflectorTryEigenpairs(r, count, found, modes, failure));
  if (small) PetscCall(SSROperatorNorm(SSRReflectorOperator(r), &norm));
  for (; right < count && small && !*failure; right++) {
    PetscCall(SSROperatorRayleigh(SSRReflectorOperator(r), modes[right], &quotient, &error));
    if (PetscMax(fabs(quotient - found[right]), error) > 1e-3 * fabs(found[right]) + SSR_ROUNDING * norm) break;
  }
  if (small && right < count) {
    PetscCall(VecDuplicateVecs(modes[0], count, &all));
    PetscCall(SSRReflectorSetType(r, SSRREFLECTOREXACT));
    PetscCall(SSRReflectorLoad(r));
    PetscCall(SSRReflectorTryEigenpairs(r, count, NULL, all, failure));
    for (PetscInt i = right; i < count; i++) PetscCall(VecCopy(all[i], modes[i]));
    PetscCall(VecDestroyVecs(count, &all));
  }
  for (PetscInt i = 0; i < count && values && !*failure; i++) PetscCall(SSROperatorRayleigh(SSRReflectorOperator(r), modes[i], &values[i], &error));
  PetscCall(PetscFree(found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Eigenpairs(SSR ssr, PetscBool scaled, PetscInt count, PetscReal values[], Vec vectors[], SSRFailure *failure)
{
  PetscBool       changed = PETSC_TRUE, defined = PETSC_TRUE;
  SSRHessianState state;
  SSRReflector    r;
  Vec            *modes = NULL;

  PetscFunctionBegin;
  PetscCall(SSRSearchEnsure(ssr, PETSC_TRUE));
  PetscCall(SSRAccelerateYield(ssr));
  *failure = ssr->search.loaded ? SSR_FAILURE_NONE : SSR_FAILURE_EIGENSOLVER;
  if (*failure || !count) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt dimension = SSROperatorDimension(SSRReflectorOperator(ssr->reflector)) - SSRChartActive(ssr->chart).all;

  SSRCheckRange(ssr, count > 0 && count <= dimension, "%" PetscInt_FMT " eigenpairs were asked for, and there are %" PetscInt_FMT, count, dimension);
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  const PetscBool drowned = (PetscBool)(!scaled || (ssr->search.answer.index.zero > 0 && (!state.modelled || state.model.complete)));

  if (vectors || state.modelled || drowned) PetscCall(VecDuplicateVecs(ssr->search.point.x, count, &modes));
  for (PetscInt round = 0; changed && !*failure; round++) {
    PetscCall(UserReflector(ssr, scaled, 0, NULL, &r));
    PetscCall(drowned ? Drowned(r, (PetscBool)(!scaled && dimension <= SMALL), count, values, modes, failure)
                      : SSRReflectorTryEigenpairs(r, count, values, modes, failure));
    PetscCall(SSRReflectorDestroy(&r));
    for (PetscInt i = 0; i < count && modes && scaled && SSRChartUnits(ssr->chart); i++)
      PetscCall(VecPointwiseMult(modes[i], modes[i], SSRChartUnits(ssr->chart)));
    if (!*failure) PetscCall(SSRHessianRefineModes(ssr->hessian, count, modes, &changed, &defined));
    if (changed && !*failure) PetscCall(SSRSearchLoad(ssr));
    if (!defined || round == REFINEMENTS + count) *failure = SSR_FAILURE_EIGENSOLVER;
  }
  for (PetscInt i = 0; i < count && vectors && !*failure; i++) PetscCall(SSRChartToWhole(ssr->chart, SSR_UNSCALED, modes[i], vectors[i]));
  PetscCall(VecDestroyVecs(count, &modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRComputeEigenpairs - The `count` lowest eigenpairs at the last iterate, ascending, outside a declared null space. Collective.

  With the index for count, these are the unstable modes. The caller provides the vectors, which come back orthonormal (in the mass matrix, if there is
  one), zero in fixed rows and tangent to constraints. Either array may be NULL. They are those of the problem as it was stated, in its units.
@*/
PetscErrorCode SSRComputeEigenpairs(SSR ssr, PetscInt count, PetscReal values[], Vec vectors[])
{
  SSRFailure failure;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ssr, count, 2);
  PetscCheck(ssr->search.climb && ssr->search.answer.index.negative >= 0, PetscObjectComm((PetscObject)ssr), PETSC_ERR_ARG_WRONGSTATE,
             "Eigenpairs need a solve of this problem that ended with a measured index");
  PetscCall(Eigenpairs(ssr, KeepsEigenvalues(ssr), count, values, vectors, &failure));
  PetscCall(SSRReflectorRaiseFailure(ssr->reflector, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRComputeModes - SSRComputeEigenpairs() in the metric of SSRDot(), for which numerical trouble is no error. Collective.
@*/
PetscErrorCode SSRComputeModes(SSR ssr, PetscInt count, PetscReal values[], Vec vectors[], PetscBool *solved)
{
  SSRFailure failure;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(Eigenpairs(ssr, PETSC_TRUE, count, values, vectors, &failure));
  *solved = (PetscBool)!failure;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRComputeSoftModes - The negative and the positive eigenpair nearest to zero, as the verdict found them. Collective.

  A value is infinite where there is none. They are in the metric of SSRDot(), and `vectors` may be NULL.
@*/
PetscErrorCode SSRComputeSoftModes(SSR ssr, PetscReal values[2], Vec vectors[2], PetscBool *solved)
{
  const SSRIndex *index = &ssr->search.answer.index;
  SSRPairs        soft  = {0};
  PetscBool       complete;
  PetscReal       error;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSRSearchCount(ssr));
  *solved = ssr->search.counted;
  if (*solved) PetscCall(SSRVerdictGetSoftPairs(ssr->search.verdict, index, &soft, &complete));
  for (int side = 0; side < 2 && *solved; side++) {
    const SSROperator op = SSRReflectorOperator(ssr->reflector);
    const PetscInt    i  = side ? soft.count - 1 : 0;

    values[side] = side ? INFINITY : -INFINITY;
    if (side ? index->negative + index->zero == SSROperatorDimension(op) : !index->negative) continue;
    PetscCall(SSROperatorNormalize(op, soft.vectors[i], NULL));
    values[side] = soft.values[i];
    if (isnan(index->tolerance)) PetscCall(SSROperatorRayleigh(op, soft.vectors[i], &values[side], &error));
    if (vectors) PetscCall(SSRChartToWhole(ssr->chart, SSR_DISPLACEMENT, soft.vectors[i], vectors[side]));
  }
  PetscCall(SSRPairsDestroy(&soft));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRApplyInverseHessian - Solves H y = b at the last point, on the space of the modes without the zero modes. Collective.

  It uses the verdict's factorization. Without one, y is right to about a hundredth.
@*/
PetscErrorCode SSRApplyInverseHessian(SSR ssr, Vec b, Vec y, PetscBool *solved)
{
  const Vec *work = ssr->search.work;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSRSearchCount(ssr));
  *solved = ssr->search.counted;
  if (!*solved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRChartToWorking(ssr->chart, SSR_COVECTOR, b, work[0]));
  PetscCall(SSRVerdictSolve(ssr->search.verdict, work[0], work[1], solved));
  PetscCall(SSRChartToWhole(ssr->chart, SSR_DISPLACEMENT, work[1], y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetLogDeterminant - The sum of log |lambda| over the eigenvalues of SSRComputeEigenpairs() that are not zero modes. Collective.

  It is not `known` without a factorization, at an active bound, or with dual unknowns.
  Where a model has measured only some modes, it takes gradients to `measure` the others.
@*/
PetscErrorCode SSRGetLogDeterminant(SSR ssr, PetscBool measure, PetscReal *value, PetscBool *known)
{
  const PetscInt *zero = &ssr->search.answer.index.zero;
  SSRHessianState state;
  SSRReflector    r;
  Vec            *flat = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  *value = NAN;
  PetscCall(SSRSearchCount(ssr));
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  if (ssr->search.counted && measure && state.modelled && state.model.type == SSR_HESSIAN_SECANT && !state.model.complete) {
    SSRFailure failure;

    PetscCall(Eigenpairs(ssr, PETSC_TRUE, SSROperatorDimension(SSRReflectorOperator(ssr->reflector)), NULL, NULL, &failure));
    PetscCall(SSRSearchCount(ssr));
    state.model.complete = (PetscBool)!failure;
  }
  *known = (PetscBool)(ssr->search.counted && !IsCondensed(ssr) && (!state.modelled || state.model.complete));
  if (*known && *zero > 0) PetscCall(SSRSearchFlatModes(ssr, &flat));
  if (*zero > 0 && !flat) *known = PETSC_FALSE;
  if (*known) {
    PetscCall(UserReflector(ssr, KeepsEigenvalues(ssr), *zero, flat, &r));
    PetscCall(SSRSpectrumLogDeterminant(SSRReflectorSpectrum(r), value, known));
    PetscCall(SSRReflectorDestroy(&r));
  }
  if (flat) PetscCall(VecDestroyVecs(*zero, &flat));
  PetscFunctionReturn(PETSC_SUCCESS);
}
