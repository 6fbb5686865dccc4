/* What "converged" means. A small gradient says nothing in unknown units, so three questions follow that have none:
   is x near enough, is there a stationary point here, and which signs are certain? */
#include "verdict.h"
#include <float.h>

/* Newton steps in a row that come no nearer. A weakly pinned interface takes up to -log(epsilon) = 36 before rounding hides its force. */
#define PLATEAU_STEPS 40
/* Steps that may follow a negligible one, to settle a sign. Each squares the error. */
#define SETTLING_STEPS 2

/* After a long step to a point whose Newton step is far shorter, even a Hessian that changed by all of its norm would keep its signs. */
static PetscErrorCode PlainlyRegular(const Case *c, PetscBool *plain)
{
  const Newton *n = &c->newton;
  PetscReal     length, size;

  PetscFunctionBegin;
  PetscCall(VecNorm(n->delta, NORM_2, &length));
  PetscCall(VecNorm(n->extent, NORM_2, &size));
  length += PETSC_MACHINE_EPSILON * size;
  *plain = (PetscBool)(n->ssr->step->taken && !c->suspicious && length * (n->norm / n->least) <= 10 * PLAINLY * n->ssr->step->length);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool WrongIndex(SSR ssr)
{
  return (PetscBool)(ssr->reflector->k < ssr->index.negative || ssr->reflector->k > ssr->index.negative + ssr->index.zero);
}

/* The first two questions. Leaves a doubt unless both answers are yes. */
static PetscErrorCode Locate(Case *c, PetscBool plain)
{
  Newton *const     n       = &c->newton;
  const SSR         ssr     = n->ssr;
  SSRVerdict *const verdict = &ssr->verdict;
  const PetscBool   stuck   = (PetscBool)(ssr->step->outcome == SSR_STEP_STAGNATED);
  const PetscBool   stalled = (PetscBool)(stuck || (ssr->step->newton && c->excess >= verdict->excess / 2));
  PetscReal         sensitivity, theta;
  PetscBool         slopes    = PETSC_FALSE;
  Linearity         linearity = LINEAR;

  PetscFunctionBegin;
  if (!isfinite(n->length) || (n->norm < DBL_MIN / SSR_ROUNDING && ssr->index.zero < n->op->dimension)) {
    verdict->doubt = "the curvature there is too small to compute with";
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (n->gnorm <= SSR_NOISE_MARGIN * n->noise || n->length == 0) c->floor = PETSC_TRUE;
  if (!c->floor && !ssr->space.scale && n->gnorm <= 4 * PETSC_MACHINE_EPSILON * n->norm * n->xnorm && (c->last || ssr->now.gnorm > ssr->last_gnorm / 2)) {
    PetscCall(SSRSensitivity(ssr, n->spare));
    PetscCall(VecNorm(n->spare, NORM_2, &sensitivity));
    c->floor = (PetscBool)(ssr->now.gnorm <= 4 * PETSC_MACHINE_EPSILON * sensitivity);
  }
  /* Beside a point of another index, which may be x = 0, it is enough that the Hessian is the same there. */
  if (c->excess > 1 && !c->given && !c->floor && WrongIndex(ssr) && !ssr->step->taken) {
    PetscCall(SSRMeasureContraction(n, &theta));
    c->floor = (PetscBool)(theta <= NEGLIGIBLE);
  }
  if (c->excess > 1 && !c->given && !c->floor && !stalled) verdict->doubt = "the Newton step is not negligible beside x";
  if (!verdict->doubt && ssr->index.zero) PetscCall(SSRTestSlope(n, c->given, &slopes));
  if (slopes) verdict->doubt = "the energy slopes along a flat mode";
  if (!verdict->doubt && !plain && !c->floor) PetscCall(SSRTestContraction(n, &linearity));
  if (linearity == NOISY) {
    n->noise = PetscMax(n->noise, n->gnorm);
    if (stalled) c->floor = PETSC_TRUE;
  }
  if (!verdict->doubt && c->excess > 1 && !c->floor) {
    if (linearity == NONLINEAR) verdict->doubt = "Newton's method does not contract there, so that there may be no stationary point nearby";
    else if (!c->given) verdict->doubt = "the Newton step is not negligible beside x";
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a sign that is uncertain now would stay so. */
static PetscBool Settled(const Case *c)
{
  const SSR ssr = c->newton.ssr;

  return (PetscBool)(c->floor || (c->excess <= 1 && (c->last || !ssr->step->solves || ssr->step->frugal || ssr->verdict.postponed >= SETTLING_STEPS)));
}

static void Postpone(const Case *c)
{
  SSRVerdict *const verdict = &c->newton.ssr->verdict;

  verdict->postponed += c->excess <= 1;
  verdict->doubt = "the sign of an eigenvalue is not settled";
}

/* The third question, row by row. A row that changes over a negligible step is flat, and must not be scaled up to look like the others. */
static PetscErrorCode SettleRows(Case *c, PetscBool *again)
{
  const SSR ssr   = c->newton.ssr;
  const Vec marks = c->newton.residual;
  Case      among = *c;
  PetscReal count;
  PetscBool may;

  PetscFunctionBegin;
  PetscCall(SSRMayEquilibrate(ssr, &may));
  /* A second Hessian by differences is too dear for a doubt that comes only from a loose tolerance. */
  if (!may || !c->suspicious || c->rows_seen || (ssr->model->H && !ssr->space.scale && (c->excess > 1 || ssr->step->frugal)))
    PetscFunctionReturn(PETSC_SUCCESS);
  c->rows_seen = PETSC_TRUE;
  PetscCall(SSRTestRows(&c->newton, marks));
  PetscCall(VecNorm(marks, NORM_1, &count));
  if (count == 0 || ssr->reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCaseCompare(&among, marks));
  c->excess = PetscMax(c->excess, among.excess);
  if (among.excess > 1) ssr->verdict.doubt = "the curvature of some unknowns fades as they move on, so that there may be no stationary point nearby";
  else if (!Settled(c)) Postpone(c);
  else {
    PetscCall(SSRSpaceSuppress(&ssr->space, marks));
    PetscCall(SSRReloadHessian(ssr, PETSC_TRUE));
    *again = c->rescaled = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The third question, for the eigenvalues next to the zero modes. One that stays uncertain joins them. */
static PetscErrorCode SettleModes(Case *c)
{
  const SSR       ssr   = c->newton.ssr;
  const SSRPairs *soft  = &ssr->verdict.soft;
  const Case      first = *c;
  /* The Newton step does not say how far x is off along zero modes. That may move the eigenvalues beside them, the more so if H is differenced. */
  const PetscReal crowded = ssr->index.zero && c->newton.noise == 0 ? (ssr->model->H ? CLEAR : 4) * ssr->index.tolerance : 0;
  Vec             delta;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(c->newton.delta, &delta));
  PetscCall(VecCopy(c->newton.delta, delta));
  for (PetscInt round = 0; round < FEW_FLAT_MODES && !ssr->reason; round++) {
    Newton    n     = first.newton; /* the step that the uncertain modes have their share in */
    PetscReal least = INFINITY;

    n.delta = delta;
    for (PetscInt side = 0; side < 2; side++) {
      const PetscInt i         = side ? soft->count - 1 : 0;
      PetscBool      uncertain = PETSC_FALSE;

      if (side ? ssr->index.negative + ssr->index.zero == n.op->dimension : !ssr->index.negative) continue;
      if (fabs(soft->values[i]) < crowded) uncertain = PETSC_TRUE;
      else PetscCall(SSRTestEigenvalue(&n, soft->values[i], soft->vectors[i], (PetscBool)(c->excess <= 1), &uncertain));
      if (uncertain) least = PetscMin(least, fabs(soft->values[i]));
    }
    if (isinf(least)) break;
    if (!Settled(c)) {
      Postpone(c);
      break;
    }
    PetscCall(SSRCaseLinearize(c, 2 * least));
  }
  PetscCall(VecDestroy(&delta));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Ask(Case *c)
{
  const SSR ssr = c->newton.ssr;
  PetscBool again, plain = PETSC_FALSE;

  PetscFunctionBegin;
  do {
    again = PETSC_FALSE;
    PetscCall(SSRCaseLinearize(c, 0));
    if (!ssr->reason) PetscCall(SSRCaseUnmask(c, &again));
    if (ssr->reason || again) continue;
    PetscCall(SSRCaseCompare(c, NULL));
    PetscCall(PlainlyRegular(c, &plain));
    PetscCall(Locate(c, plain));
    if (ssr->verdict.doubt) break;
    PetscCall(SSRNewtonPoint(&c->newton));
    PetscCall(SSRFindVanishing(ssr, c->newton.trial, &again));
    if (again) PetscCall(SSRReloadHessian(ssr, PETSC_FALSE));
    else PetscCall(SettleRows(c, &again));
  } while (again && !ssr->reason);
  if (!ssr->reason && !ssr->verdict.doubt && !plain && ssr->zero_tolerance == PETSC_DECIDE) PetscCall(SettleModes(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Remembers a verdict of "not yet", and when the next is due. */
static void Remember(const Case *c)
{
  const SSR         ssr     = c->newton.ssr;
  SSRVerdict *const verdict = &ssr->verdict;

  if (c->excess < verdict->slide.excess / 2) {
    verdict->slide.excess = c->excess;
    verdict->slide.steps  = 0;
  } else verdict->slide.steps += ssr->step->newton;
  verdict->fall = c->given ? 0.5 : PetscClipInterval(1 / c->excess, PLAINLY, 0.5);
  verdict->gate = verdict->fall * ssr->now.gnorm;
}

static PetscErrorCode Find(Case *c, SSRFinding *finding)
{
  const SSR       ssr     = c->newton.ssr;
  const SSRIndex *index   = &ssr->index;
  PetscBool       plateau = PETSC_FALSE, hidden = PETSC_FALSE;

  PetscFunctionBegin;
  *finding = SSR_NOT_YET;
  if (ssr->reason) PetscFunctionReturn(PETSC_SUCCESS);
  ssr->verdict.excess = c->excess;
  if (ssr->verdict.doubt) {
    Remember(c);
    if (ssr->verdict.slide.steps >= PLATEAU_STEPS) *finding = SSR_PLATEAU;
    /* With no departure left to try, a wrong index at the user's tolerance is the more useful answer. */
    if (c->given && !ssr->max_escapes && WrongIndex(ssr)) ssr->reason = SSR_DIVERGED_WRONG_INDEX;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (index->zero) PetscCall(SSRTestPlateau(&c->newton, &plateau));
  *finding = plateau ? SSR_PLATEAU : SSR_STATIONARY;
  if (ssr->model->H && index->zero && index->tolerance > BLINDING * c->newton.norm && (c->newton.noise > 0 || ssr->space.scale))
    ssr->reason = SSR_DIVERGED_NOISE;
  if (ssr->space.scale && !plateau && !ssr->reason) PetscCall(SSRTestHidden(&c->newton, &hidden));
  if (hidden) ssr->reason = SSR_DIVERGED_ILL_CONDITIONED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRJudge(SSR ssr, PetscBool last, SSRFinding *finding)
{
  const SSRConvergedReason passed  = ssr->verdict.passed;
  PetscBool                defined = PETSC_TRUE;
  Case                     c       = {.last = last};
  Vec                     *v;

  PetscFunctionBegin;
  if (passed == SSR_CONVERGED_ATOL) c.given = (PetscBool)(ssr->atol != ssr->defaults.atol);
  else if (passed == SSR_CONVERGED_RTOL) c.given = (PetscBool)(ssr->rtol != ssr->defaults.rtol);
  else c.given = (PetscBool)(passed != SSR_CONVERGED_STOL || (ssr->stol != ssr->defaults.stol && ssr->step->newton));
  ssr->verdict.doubt = NULL;
  if (ssr->model->H && !ssr->model->fresh) PetscCall(SSRLoadHessian(ssr, SSR_HESSIAN_TO_JUDGE, &defined));
  if (!defined) SSREndUndefined(ssr);
  PetscCall(VecDuplicateVecs(ssr->work.x, 9, &v));
  c.newton = (Newton){.ssr       = ssr,
                      .direction = v[0],
                      .delta     = v[1],
                      .way       = v[2],
                      .extent    = v[3],
                      .trial     = v[4],
                      .gradient  = v[5],
                      .residual  = v[6],
                      .spare     = v[7],
                      .coupled   = v[8]};
  if (defined) PetscCall(Ask(&c));
  PetscCall(Find(&c, finding));
  PetscCall(PetscInfo(ssr, "Index %" PetscInt_FMT " + %" PetscInt_FMT " below %g, Newton step %g, or %g times the negligible: %s\n", ssr->index.negative,
                      ssr->index.zero, ssr->index.tolerance, ssr->verdict.distance, c.excess, ssr->verdict.doubt ? ssr->verdict.doubt : "no doubt"));
  PetscCall(VecDestroyVecs(9, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
