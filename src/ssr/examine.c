/* When the search asks for a verdict, what it tells of the way there, and what it mends before it believes the answer. */
#include "ssrimpl.h"

/* Newton steps in a row that come no nearer, or factors e of the gradient under another step.
   A weakly pinned interface takes up to -log(epsilon) = 36 before rounding hides its force. */
#define PLATEAU_STEPS 40
/* Steps that may follow a negligible one, to settle a sign. Each squares the error, or takes a flat mode further below a weak one.
   A secant model's verdicts are dear: it gets one, or none at the user's tolerance. */
#define SETTLING_STEPS 10
/* The next verdict waits until the gradient has fallen as far as the last one asked, within these limits. */
#define LEAST_FALL 0.5
#define MOST_FALL  1e-3
/* A secant model's verdict costs as much as ten steps or more. Each that is refused lengthens the wait for the next by so many. */
#define PATIENCE 5
/* Newton's steps towards a fold halve. */
#define SHRINKING 0.55
/* Rounding grows with x, and excuses no gradient that has grown by this much. */
#define GROWN 1e3

void SSRSearchForget(SSR ssr)
{
  ssr->search.schedule      = (SSRSchedule){.gate = INFINITY, .excess = INFINITY};
  ssr->search.answer.excess = INFINITY;
}

/* Whether the tolerance that was met is the user's own. A default says nothing in unknown units. */
static PetscBool IsNear(SSR ssr)
{
  const SSRSettings *settings = &ssr->settings;
  const SSRSearch   *s        = &ssr->search;

  if (s->passed == SSR_CONVERGED_ATOL) return (PetscBool)(settings->atol != settings->defaults.atol);
  if (s->passed == SSR_CONVERGED_RTOL) return (PetscBool)(settings->rtol != settings->defaults.rtol);
  if (s->passed == SSR_CONVERGED_STOL) return (PetscBool)(settings->stol != settings->defaults.stol && s->move.newton && s->gnorm < s->last_gnorm / 2);
  return (PetscBool)(s->passed > 0);
}

static SSRQuestion Question(SSR ssr, PetscBool last)
{
  const SSRSearch *s         = &ssr->search;
  const PetscBool  stagnated = (PetscBool)(s->move.outcome == SSR_STEP_STAGNATED);
  const PetscInt   settling  = SSRSearchIsSecant(ssr) ? !IsNear(ssr) : SETTLING_STEPS;

  return (SSRQuestion){
      .point          = &s->point,
      .reflector      = ssr->reflector,
      .certifier      = SSRAccelerateVerdict(ssr),
      .start          = s->start,
      .zero_tolerance = ssr->settings.zero_tolerance,
      .gauged         = SSRSearchIsGauged(ssr),
      .near           = IsNear(ssr),
      .stuck          = (PetscBool)(last || s->stalls > 0),
      .stalled        = (PetscBool)(stagnated || s->stalls > 1),
      .settled        = (PetscBool)(last || !SSRStepGetTraits(&ssr->settings.step).solves || s->schedule.unsettled >= settling),
  };
}

/* A vector of the declared null space stops counting if it vanishes at the stationary point, or is no symmetry there. Over a negligible Newton
   step, one that does not vanish changes by far less than a thousandth. One that does may change by little more, if the units are skewed. */
static PetscErrorCode ReviewNullSpace(SSR ssr, PetscBool *dropped)
{
  SSRSearch *const s = &ssr->search;
  SSRHessianState  state;

  PetscFunctionBegin;
  PetscCall(SSRVerdictGetStep(s->verdict, s->work[0]));
  PetscCall(VecAXPY(s->work[0], 1, s->point.x));
  PetscCall(SSRChartToWhole(ssr->chart, SSR_POSITION, s->work[0], s->whole));
  PetscCall(SSRNullSpaceDropVanishing(s->null, s->whole, PetscClipInterval(1e-3 * s->answer.excess, 1e-3, 0.5), dropped));
  if (*dropped || s->answer.finding != SSR_STATIONARY) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  PetscCall(SSRNullSpaceDropBroken(s->null, &s->point, state.model.breach, SSR_NOISE_MARGIN * state.noise,
                                   IsNear(ssr) ? PetscMax(ssr->settings.atol, s->gnorm) : 0, dropped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Distrust(SSR ssr)
{
  PetscFunctionBegin;
  if (!ssr->original)
    PetscCall(PetscFPrintf(PetscObjectComm((PetscObject)ssr), PETSC_STDERR,
                           "SSR warning: The Hessian is not the derivative of the gradient (see -ssr_test_derivatives), so SSR differences the gradient.\n"));
  ssr->search.distrusted = PETSC_TRUE;
  PetscCall(SSRSearchStartHessian(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At the index k, the pairs beside zero are the ends of the gap. */
static PetscErrorCode NoteGap(SSR ssr)
{
  SSRReflectorInfo *const info  = &ssr->search.reflector;
  const SSRIndex         *index = &ssr->search.answer.index;
  PetscReal               values[2];
  PetscBool               solved;

  PetscFunctionBegin;
  if (!ssr->search.counted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRReflectorGetInfo(ssr->reflector, info));
  if (!isnan(info->lambda_k) || index->zero || index->negative != SSRReflectorIndex(ssr->reflector)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRComputeSoftModes(ssr, values, NULL, &solved));
  info->lambda_k  = values[0];
  info->lambda_k1 = values[1];
  if (isnan(info->shift)) info->shift = (values[0] + values[1]) / 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A weak mode that the index needs gets further steps, which may show its sign. */
static PetscBool AwaitsWeakMode(SSR ssr, PetscBool last)
{
  const SSRAnswer *answer  = &ssr->search.answer;
  const PetscInt   missing = SSRReflectorIndex(ssr->reflector) - answer->index.negative;

  return (PetscBool)(answer->finding == SSR_STATIONARY && answer->weak && missing > 0 && missing <= answer->index.zero && !last);
}

static PetscErrorCode Test(SSR ssr)
{
  SSRSearch *const s = &ssr->search;
  PetscReal        xnorm;

  PetscFunctionBegin;
  PetscCall(VecNorm(s->point.whole_x, NORM_2, &xnorm));
  SSRReflectorLock(ssr->reflector, PETSC_TRUE);
  const PetscErrorCode error = s->solving ? ssr->ops->converged(ssr, s->iteration, xnorm, s->snorm, s->gnorm, &s->passed, ssr->converged_ctx) : PETSC_SUCCESS;

  SSRReflectorLock(ssr->reflector, PETSC_FALSE);
  PetscCall(error);
  if (s->passed < 0) s->reason = s->passed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchJudge(SSR ssr, PetscBool last)
{
  SSRSearch *const s     = &ssr->search;
  PetscBool        again = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(SSRSearchEnsure(ssr, PETSC_TRUE));
  for (PetscInt round = 0; again && s->loaded; round++) {
    const SSRQuestion question = Question(ssr, last);
    const PetscReal   gnorm    = s->gnorm;
    PetscBool         lost     = PETSC_FALSE;

    SSRChartFreeze(ssr->chart, PETSC_TRUE);
    const PetscErrorCode code = SSRJudge(s->verdict, &question, &s->answer);

    SSRChartFreeze(ssr->chart, PETSC_FALSE);
    PetscCall(code);
    s->counted = (PetscBool)(s->answer.finding != SSR_UNDECIDABLE);
    s->verdict_gradients += s->answer.gradients;
    if (s->answer.finding == SSR_NO_DERIVATIVE) PetscCall(SSRSearchIsLost(ssr, &lost));
    if (lost) SSRAnswerTail(&s->answer);
    again = (PetscBool)(s->answer.finding == SSR_NO_DERIVATIVE);
    if (again) PetscCall(Distrust(ssr));
    /* A zero mode may be a symmetry that vanished at another point, and far out the mark of that may be any length. */
    else if (!round && s->answer.finding == SSR_STATIONARY && s->answer.index.zero && SSRNullSpaceRestoreVanished(s->null)) again = PETSC_TRUE;
    else if (SSRProblemParts(ssr->problem)->null_count && (s->answer.finding == SSR_STATIONARY || s->answer.finding == SSR_UNSETTLED))
      PetscCall(ReviewNullSpace(ssr, &again));
    if (!again) PetscCall(SSRSearchReviewKinds(ssr, (PetscBool)(question.settled || question.stalled), &again));
    if (!again) break;
    PetscCall(SSRSearchMoved(ssr));
    PetscCall(SSRSearchResume(ssr));
    PetscCall(SSRSearchLinearize(ssr, PETSC_TRUE));
    s->stalls = 0;
    if (s->gnorm > 2 * gnorm && s->solving) PetscCall(Test(ssr));
    if (s->gnorm > 2 * gnorm && !s->solving && s->gnorm > ssr->settings.atol) s->passed = SSR_CONVERGED_STOL;
    again = (PetscBool)(s->passed > 0);
  }
  /* At the index k, the modes that were set aside are let go for another verdict. Until then their plane would cut the valley short. */
  if (s->answer.finding == SSR_STATIONARY && s->answer.index.zero && !AwaitsWeakMode(ssr, last) &&
      !(SSRNullSpaceAside(s->null) && s->answer.index.negative == SSRReflectorIndex(ssr->reflector)))
    PetscCall(SSRSearchReviewValley(ssr));
  /* A flat mode's eigenvalue falls with the gradient, and may just now lie on the pole at which the signs are counted. */
  if (s->answer.finding == SSR_UNDECIDABLE && s->answer.reason != SSR_DIVERGED_NOISE && s->answer.index.negative >= 0 && s->move.newton && !last && !s->stalls)
    s->answer.finding = SSR_NOT_YET;
  if (s->answer.finding == SSR_UNDECIDABLE) s->reason = s->answer.reason;
  if (s->answer.finding == SSR_STATIONARY) PetscCall(NoteGap(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchCount(SSR ssr)
{
  SSRSearch *const s = &ssr->search;
  SSRAnswer        answer;

  PetscFunctionBegin;
  PetscCall(SSRSearchEnsure(ssr, PETSC_TRUE));
  if (!s->loaded || s->counted) PetscFunctionReturn(PETSC_SUCCESS);
  SSRQuestion question = Question(ssr, PETSC_TRUE);

  if (s->answer.index.zero > 0 && !isnan(s->answer.index.tolerance)) question.zero_tolerance = s->answer.index.tolerance;
  PetscCall(SSRCountSigns(s->verdict, &question, &answer));
  s->counted = (PetscBool)(answer.finding != SSR_UNDECIDABLE);
  if (s->answer.index.negative < 0) s->answer.index = answer.index, s->answer.certified = answer.certified;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In small units every iterate passes the convergence test, and a verdict on each would double the cost of a search. */
static PetscBool IsDue(SSR ssr)
{
  SSRSearch *const s = &ssr->search;

  if (s->iteration < s->next_verdict) return PETSC_FALSE;
  if (s->gnorm <= s->schedule.gate || s->passed == SSR_CONVERGED_STOL || (s->move.newton && !SSRSearchIsSecant(ssr))) return PETSC_TRUE;
  s->schedule.gate = PetscMax(s->schedule.gate, s->schedule.fall * s->gnorm);
  /* A gradient at its rounding falls no further. */
  return (PetscBool)(s->answer.excess <= 1 || s->iteration % (SSRStepGetTraits(&ssr->settings.step).solves ? 16 : 256) == 0);
}

static void Schedule(SSR ssr)
{
  SSRSearch *const   s        = &ssr->search;
  SSRSchedule *const schedule = &s->schedule;

  if (s->answer.excess < schedule->excess / 2) {
    schedule->excess = s->answer.excess;
    schedule->gnorm  = s->gnorm;
    schedule->slides = 0;
  } else schedule->slides += s->move.newton;
  schedule->unsettled += s->answer.finding == SSR_UNSETTLED;
  schedule->fall = IsNear(ssr) ? LEAST_FALL : PetscClipInterval(1 / s->answer.excess, MOST_FALL, LEAST_FALL);
  schedule->gate = schedule->fall * s->gnorm;
  if (SSRSearchIsSecant(ssr) && IsNear(ssr)) s->next_verdict = s->iteration + PATIENCE * s->refusals++;
  if (schedule->slides >= PLATEAU_STEPS || s->gnorm < exp(-PLATEAU_STEPS) * schedule->gnorm) s->answer.finding = SSR_TAIL;
}

PetscErrorCode SSRSearchExamine(SSR ssr, PetscBool last)
{
  SSRSearch *const s = &ssr->search;

  PetscFunctionBegin;
  s->answer.finding = SSR_NOT_YET;
  PetscCall(Test(ssr));
  /* A damped step need not halve the gradient, unless the test has just said that it can fall no further. In units that are far apart the gradient
     may be that of other rows, and steps that still halve are no stall. */
  s->stalls = s->move.taken && (s->move.newton || s->passed == SSR_CONVERGED_STOL) && s->gnorm > s->last_gnorm / 2
                  ? s->stalls + (!s->stalls || !(s->snorm < SHRINKING * s->last_snorm))
                  : 0;
  if (!IsNear(ssr) && s->passed > 0 && s->gnorm > GROWN * s->reference) s->passed = SSR_CONVERGED_ITERATING;
  if (!s->passed) SSRSearchForget(ssr);
  if (s->passed <= 0 || !(last || IsDue(ssr))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRSearchJudge(ssr, last));
  const PetscInt missing = SSRReflectorIndex(ssr->reflector) - s->answer.index.negative;

  if (AwaitsWeakMode(ssr, last)) s->answer.finding = SSR_NOT_YET, s->answer.doubt = "the sign of a weak mode, which the index needs, is not settled";
  if (s->answer.finding > SSR_UNSETTLED || s->reason) PetscFunctionReturn(PETSC_SUCCESS);
  Schedule(ssr);
  /* With no departure left to try, a wrong index at the user's tolerance is the more useful answer. */
  if (IsNear(ssr) && !ssr->settings.max_escapes && s->counted && (missing < 0 || missing > s->answer.index.zero)) s->reason = SSR_DIVERGED_WRONG_INDEX;
  PetscFunctionReturn(PETSC_SUCCESS);
}
