/* What "converged" means. A small gradient says nothing in unknown units, so three questions follow that have none:
   is x near enough, which signs are certain, and is there a stationary point here? */
#include "verdictimpl.h"

/* An error above this share of the Hessian's norm hides the signs of ordinary eigenvalues, and not only of flat modes.
   Rescaled, a given Hessian's flat rows are as large as any. */
#define BLINDING 0.0625
/* A mode this soft beside the norm may lie along a curved valley, as a weakly pinned one does. */
#define WEAK 1e-7

PetscErrorCode SSRVerdictCreate(SSRChart chart, SSRHessian hessian, SSRVerdict *verdict)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(verdict));
  (*verdict)->chart   = chart;
  (*verdict)->hessian = hessian;
  PetscCall(SSRChartCreateVector(chart, &(*verdict)->delta));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVerdictDestroy(SSRVerdict *verdict)
{
  const SSRVerdict v = *verdict;

  PetscFunctionBegin;
  if (!v) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDestroy(&v->delta));
  PetscCall(VecDestroy(&v->scale));
  PetscCall(VecDestroy(&v->firm));
  PetscCall(SSRPairsDestroy(&v->soft));
  PetscCall(SSRReflectorDestroy(&v->own));
  PetscCall(PetscFree(*verdict));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Newton step over what is negligible, in the worst row. An unknown by itself is allowed ten times that share of its own extent. */
static PetscErrorCode Compare(SSRVerdict v)
{
  PetscReal way, largest, worst;

  PetscFunctionBegin;
  PetscCall(VecNorm(v->way, NORM_INFINITY, &way));
  PetscCall(VecCopy(v->extent, v->spare));
  /* Without all of H nothing tells the units, and x may be large in a row that has no part in the search. */
  const PetscReal least = SSRVerdictHasWholeHessian(v) || (way == 0 && v->question.stuck) ? NEGLIGIBLE * v->size : PetscMin(NEGLIGIBLE * v->size, way);

  PetscCall(VecShift(v->spare, (SSRVerdictIsScaled(v) ? 0 : PLAINLY * way) + least + DBL_MIN));
  PetscCall(VecPointwiseDivide(v->spare, v->delta, v->spare));
  PetscCall(VecNorm(v->spare, NORM_INFINITY, &worst));
  PetscCall(VecNorm(v->delta, NORM_INFINITY, &largest));
  v->answer.excess = isfinite(v->length) ? fmax(worst / 10, largest / v->size) / NEGLIGIBLE : INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding is that of the largest rows, so a zero mode beside unbalanced ones proves nothing until they are balanced. */
static PetscErrorCode Count(SSRVerdict v)
{
  PetscBool again = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SSRVerdictCount(v));
  if (v->index.zero && v->tolerance == v->first_tolerance) PetscCall(SSRVerdictRescale(v, NULL, &again));
  if (!again) PetscFunctionReturn(PETSC_SUCCESS);
  SSRVerdictDoubt(v, SSR_NOT_YET, NULL);
  PetscCall(SSRVerdictCount(v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A flat mode need not be the softest. But it converges slowest, and so is what the Newton step has become. It leaves that step barely negligible,
   or else is all of the gradient. */
static PetscErrorCode ProbeSlowest(SSRVerdict v, Sign *sign, PetscReal *blur)
{
  PetscReal lambda, own;
  Vec       mode;

  PetscFunctionBegin;
  PetscCall(SSROperatorDot(v->op, v->direction, v->delta, &lambda));
  lambda                 = -lambda / v->length / v->length;
  const PetscBool barely = (PetscBool)(v->answer.excess <= 1 && CLEAR * v->answer.excess > 1 && fabs(lambda) > v->least);

  if (!(fabs(fabs(lambda) / v->least - 1) > 0.01 && (barely || (fabs(lambda) < PLAINLY * v->norm && v->gnorm < 2 * fabs(lambda) * v->length))))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(v->x, &mode));
  PetscCall(VecAXPBY(mode, 1 / v->length, 0, v->delta));
  PetscCall(SSRVerdictProbeMode(v, lambda, mode, sign, &own));
  if (*sign != SIGN_FIRM) *blur = own;
  PetscCall(VecDestroy(&mode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The worst of the rows, which are then in `marks` with an infinite blur; or else of the eigenvalues on either side of zero. */
static PetscErrorCode Probe(SSRVerdict v, Sign *worst, PetscReal *blur, PetscReal *contraction, Vec marks)
{
  const SSRIndex *index = &v->index;

  PetscFunctionBegin;
  *blur       = INFINITY;
  v->unsteady = PETSC_FALSE;
  PetscCall(SSRVerdictProbeStep(v, contraction, worst, marks));
  if (*worst != SIGN_FIRM || v->answer.doubt || v->question.zero_tolerance != PETSC_DECIDE) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt side = 0; side < 2 && *worst != SIGN_WRONG; side++) {
    const PetscInt i = side ? v->soft.count - 1 : 0;
    PetscReal      own;
    Sign           sign;

    if (side ? index->negative + index->zero == SSROperatorDimension(v->op) : !index->negative) continue;
    PetscCall(SSRVerdictProbeMode(v, v->soft.values[i], v->soft.vectors[i], &sign, &own));
    if (sign == SIGN_WRONG || (sign != SIGN_FIRM && own < *blur)) *worst = sign, *blur = own;
    if (sign == SIGN_MOVING && v->state.model.inexact) break;
  }
  if (*worst == SIGN_FIRM && v->length > 0) PetscCall(ProbeSlowest(v, worst, blur));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the Newton step is negligible, or the gradient no larger than its error. A point without a way to it has no length but the problem's. */
static PetscErrorCode Locate(SSRVerdict v, PetscBool *floor)
{
  PetscReal way, left;

  PetscFunctionBegin;
  *floor = PETSC_FALSE;
  PetscCall(Compare(v));
  PetscCall(VecNorm(v->way, NORM_INFINITY, &way));
  PetscCall(VecWAXPY(v->spare, 1, v->x, v->delta));
  PetscCall(VecNorm(v->spare, NORM_INFINITY, &left));
  if (way == 0 && v->least_extent == 0 && (v->size == 0 || (v->answer.excess > 1 && (v->question.stuck || left < NEGLIGIBLE * v->size)))) {
    PetscCall(SSRVerdictFindExtent(v));
    PetscCall(Compare(v));
  }
  if (v->answer.excess > 1) PetscCall(SSRVerdictAtFloor(v, floor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where such a mode's Newton step leads further from the valley's floor than it started, nothing shows its sign at the stationary point. */
static PetscErrorCode ExcuseWeak(SSRVerdict v, PetscBool *again)
{
  PetscReal contraction = 0;

  PetscFunctionBegin;
  *again = PETSC_FALSE;
  if (v->least < WEAK * v->norm && v->question.zero_tolerance == PETSC_DECIDE) PetscCall(SSRVerdictContraction(v, &contraction));
  if (!(contraction > 1)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRVerdictRescale(v, NULL, again));
  if (!*again) v->tolerance = 2 * v->least, v->answer.weak = PETSC_TRUE;
  *again = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the errors may have hidden the signs of ordinary eigenvalues. A matrix with nothing but flat modes has no norm to compare with,
   and no slope that could tell noise from a gradient that saturates.
   And beside penalties, differenced products lose nearly all modes, which are then too many to be probed. */
static PetscBool IsBlind(SSRVerdict v)
{
  const PetscBool many = (PetscBool)(v->index.zero - v->state.model.idle > FEW_FLAT_MODES);

  if (!v->index.zero || v->question.zero_tolerance != PETSC_DECIDE) return PETSC_FALSE;
  if (many && v->state.modelled && v->state.model.type == SSR_HESSIAN_PRODUCTS) return PETSC_TRUE;
  if (v->answer.index.zero == SSROperatorDimension(v->op) && !(v->scale && v->tolerance > v->first_tolerance))
    return (PetscBool)(v->state.noise > 0 && v->gnorm > 0);
  return (PetscBool)(v->tolerance > BLINDING * v->norm && (v->state.modelled || !SSRVerdictIsScaled(v) || many));
}

/* A sign that is not firm is given further steps to settle. Where those do not help, its mode joins the zero modes, and all is asked again. */
static PetscErrorCode Examine(SSRVerdict v, Vec marks)
{
  const SSRQuestion *q = &v->question;
  PetscReal          blur, contraction = 0;
  PetscBool          floor, near = PETSC_FALSE, again = PETSC_TRUE;
  Sign               sign;

  PetscFunctionBegin;
  for (PetscInt round = 0; again; round++) {
    sign = SIGN_MOVING;
    PetscCall(Count(v));
    if (v->answer.doubt) break;
    PetscCall(Locate(v, &floor));
    near = (PetscBool)(v->answer.excess <= 1 || floor);
    if (!near && !q->stalled) PetscCall(ExcuseWeak(v, &again));
    if (!near && !q->stalled && again && round < FEW_FLAT_MODES) continue;
    if (!near && !q->near && !q->stalled) break;
    PetscCall(Probe(v, &sign, &blur, &contraction, marks));
    again = PETSC_FALSE;
    if (sign == SIGN_WRONG && v->state.modelled) SSRVerdictDoubt(v, SSR_NOT_YET, "the gradient contradicts the sign of a mode of the secant model");
    else if (sign == SIGN_WRONG) SSRVerdictDoubt(v, SSR_NO_DERIVATIVE, "the Hessian is not the derivative of the gradient");
    if (v->answer.doubt) break;
    /* Balanced rows may clear a doubt that rounding has raised. They would only hide one of a mode far above that. */
    const PetscBool resolved = (PetscBool)(sign == SIGN_MOVING && blur > CLEAR * CLEAR * v->first_tolerance);

    if ((isfinite(blur) && !resolved) || contraction > CONTRACTION) PetscCall(SSRVerdictRescale(v, NULL, &again));
    if (again || sign == SIGN_FIRM) continue;
    if (sign == SIGN_MOVING && !floor && !q->stalled && !(near && q->settled))
      SSRVerdictDoubt(v, near ? SSR_UNSETTLED : SSR_NOT_YET, "the sign of an eigenvalue is not settled");
    else if (round > FEW_FLAT_MODES) SSRVerdictRefuse(v, SSR_DIVERGED_NOISE);
    else if (isinf(blur)) PetscCall(SSRVerdictRescale(v, marks, &again));
    else v->tolerance = blur, again = PETSC_TRUE;
  }
  v->answer.contracts = (PetscBool)(!v->answer.doubt && sign == SIGN_FIRM && contraction <= CONTRACTION);
  if (!v->answer.doubt && !near && !q->near) SSRVerdictDoubt(v, SSR_NOT_YET, "the Newton step is not negligible beside x");
  if (!v->answer.doubt && !near && !(contraction <= CONTRACTION))
    SSRVerdictDoubt(v, SSR_NOT_YET, "Newton's method does not contract there, so that there may be no stationary point nearby");
  if (!v->answer.doubt && v->index.zero) PetscCall(SSRVerdictProbeFlat(v));
  else if (!v->answer.doubt && NEGLIGIBLE * v->answer.excess > PLAINLY && v->state.noise == 0) PetscCall(SSRVerdictProbeWay(v));
  if (!v->answer.doubt && v->unsteady && v->answer.excess <= 1 && !q->settled && !q->stuck)
    SSRVerdictDoubt(v, SSR_UNSETTLED, "the sign of an eigenvalue is not settled");
  /* Units that follow a tail sink with it, until its slope underflows before its curvature. */
  if (!v->answer.doubt && !isnormal(ROUNDING * ROUNDING * v->norm)) SSRAnswerTail(&v->answer);
  if (!v->answer.doubt && IsBlind(v)) SSRVerdictRefuse(v, SSR_DIVERGED_NOISE);
  if (!v->answer.doubt) v->answer.finding = SSR_STATIONARY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Answer(SSRVerdict v, const SSRQuestion *question, PetscBool probe, SSRAnswer *answer)
{
  Vec *const     slots[] = {&v->way, &v->extent, &v->diagonal, &v->error, &v->direction, &v->trial, &v->misfit, &v->image, &v->spare, &v->flat};
  const PetscInt count   = PETSC_STATIC_ARRAY_LENGTH(slots);
  Vec           *vectors;
  PetscErrorCode code;

  PetscFunctionBegin;
  v->question     = *question;
  v->answer       = (SSRAnswer){.index = {.negative = -1, .zero = -1, .tolerance = NAN}, .distance = NAN, .excess = INFINITY};
  v->least_extent = 0;
  PetscCall(VecDestroy(&v->scale));
  PetscCall(VecDestroy(&v->firm));
  PetscCall(SSRHessianGetState(v->hessian, &v->state));
  if (v->state.model.complete) v->state.model.inexact = PETSC_FALSE;
  PetscCall(VecDuplicateVecs(v->delta, count + 1, &vectors));
  for (PetscInt i = 0; i < count; i++) *slots[i] = vectors[i];
  PetscCall(PetscLogEventBegin(SSR_Verdict, 0, 0, 0, 0));
  code = SSRVerdictTakePoint(v);
  if (!code) code = probe ? Examine(v, vectors[count]) : Count(v);
  PetscCall(PetscLogEventEnd(SSR_Verdict, 0, 0, 0, 0));
  PetscCall(VecDestroyVecs(count + 1, &vectors));
  PetscCall(VecDestroy(&v->x));
  PetscCall(VecDestroy(&v->g));
  PetscCall(code);
  *answer = v->answer;
  PetscCall(PetscInfo(NULL, "Index %" PetscInt_FMT " + %" PetscInt_FMT " below %g%s, Newton step %g, or %g times the negligible: %s\n", answer->index.negative,
                      answer->index.zero, v->tolerance, v->scale ? " in its own scale" : "", answer->distance, answer->excess,
                      answer->doubt ? answer->doubt : "no doubt"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRJudge(SSRVerdict v, const SSRQuestion *question, SSRAnswer *answer)
{
  return Answer(v, question, PETSC_TRUE, answer);
}

PetscErrorCode SSRCountSigns(SSRVerdict v, const SSRQuestion *question, SSRAnswer *answer)
{
  return Answer(v, question, PETSC_FALSE, answer);
}
