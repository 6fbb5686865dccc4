/* Zero modes, which the Newton step leaves out. They belong to a stationary point unless they slope, end a tail, or have a curvature after all. */
#include "verdictimpl.h"

/* Where the Newton step of y^4 is negligible, its slope has doubled within this share of the extent on both sides. */
#define NEARBY (100 * NEGLIGIBLE)
/* The samples behind the point come this much nearer to the start each time, and end a hundredth of the start's own size from it. */
#define NEARER   4
#define SAMPLES  12
#define HALVINGS 10

/* Where the zero modes are too many to be known, each Newton step takes out all but a hundredth of the rest. */
PetscErrorCode SSRVerdictKeepFlatPart(SSRVerdict v, Vec y)
{
  SSRFailure failure = SSR_FAILURE_NONE;

  PetscFunctionBegin;
  PetscCall(SSROperatorProject(v->op, y));
  if (v->index.zero <= FEW_FLAT_MODES) {
    PetscReal  parts[FEW_FLAT_MODES];
    Vec *const flat = v->soft.vectors + (v->index.negative > 0);

    PetscCall(SSROperatorDeflate(v->op, v->index.zero, flat, y, parts));
    PetscCall(VecZeroEntries(y));
    PetscCall(VecMAXPY(y, v->index.zero, parts, flat));
  }
  for (int pass = 0; pass < 4 && v->index.zero > FEW_FLAT_MODES && !failure; pass++) {
    PetscCall(SSROperatorMult(v->op, y, v->trial));
    PetscCall(SSRVerdictNewton(v, v->trial, v->spare, &failure));
    if (!failure) PetscCall(VecAXPY(y, 1, v->spare));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Along u at x + t p; NaN outside the domain. */
static PetscErrorCode SlopeAt(SSRVerdict v, Vec u, PetscReal t, Vec p, PetscReal *slope)
{
  PetscBool defined;

  PetscFunctionBegin;
  *slope = NAN;
  PetscCall(SSRVerdictGradient(v, t, p, &defined));
  if (defined) PetscCall(VecDot(v->misfit, u, slope));
  PetscCall(PetscInfo(NULL, "Along the flat modes, at %g: slope %g\n", t, *slope));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Slope(SSRVerdict v, Vec u, PetscReal t, PetscReal *slope)
{
  return SlopeAt(v, u, t, u, slope);
}

/* The orthonormal directions in which flat modes were seen to curve away. */
typedef struct {
  PetscInt count, room;
  Vec     *vectors;
} Curved;

/* Adds the flat part of a raised gradient, which it overwrites, and takes it out of u. One that is hardly new corrects the earlier ones, and replaces them. */
static PetscErrorCode TakeOutCurved(SSRVerdict v, Curved *curved, Vec raised, Vec u)
{
  PetscReal fresh = 0;

  PetscFunctionBegin;
  PetscCall(SSRVerdictKeepFlatPart(v, raised));
  PetscCall(SSROperatorNormalize(v->op, raised, NULL));
  if (curved->count < curved->room) {
    PetscCall(VecCopy(raised, curved->vectors[curved->count]));
    PetscCall(SSROperatorDeflate(v->op, curved->count, curved->vectors, curved->vectors[curved->count], NULL));
    PetscCall(SSROperatorNormalize(v->op, curved->vectors[curved->count], &fresh));
  }
  if (!(fresh > 0.25)) PetscCall(VecCopy(raised, curved->vectors[curved->count = 0]));
  PetscCall(SSROperatorDeflate(v->op, 1, curved->vectors + curved->count++, u, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a slope along u is more than the errors of the gradient, and the `blur` that those of the matrix leave of the Newton step. */
static PetscErrorCode IsSteep(SSRVerdict v, Vec u, PetscReal slope, PetscReal blur, PetscReal *reach, PetscBool *steep)
{
  PetscReal error;

  PetscFunctionBegin;
  *steep = PETSC_TRUE;
  for (int measured = 0; measured < 2 && *steep; measured++) {
    if (measured) PetscCall(SSRVerdictMeasureError(v));
    PetscCall(SSRVerdictAlong(v, u, reach, &error));
    *steep = (PetscBool)(slope > 4 * sqrt((PetscReal)v->index.zero) * error + blur);
  }
  PetscCall(PetscInfo(NULL, "The flat modes have the slope %g, with the error %g + %g\n", slope, error, blur));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the Newton step leaves of the gradient must be within its error, or be small beside the slopes a negligible way to either side.
   In a curved valley the Newton step is far too long to take, and it is enough that the slope changes its sign plainly near.
   Where constraints or symmetries bend every valley, that says little, and further steps come first.
   It excuses the part of the gradient that changed there, and the rest is tested in turn. */
static PetscErrorCode TestSlope(SSRVerdict v, Vec u, Curved curved)
{
  PetscReal slope, reach, sides[2], blur;
  PetscBool steep = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SSROperatorMult(v->op, v->delta, u));
  PetscCall(VecAXPY(u, 1, v->direction));
  PetscCall(SSRVerdictKeepFlatPart(v, u));
  PetscCall(SSRHessianSpectrumError(v->hessian, &blur));
  blur = PetscMin(PetscMax(v->scale ? 0 : blur, SSR_ROUNDING * v->norm), PetscMax(v->tolerance, SSR_ROUNDING * v->norm)) * v->length;
  for (PetscInt round = 0; round < curved.room && !steep; round++) {
    PetscCall(SSROperatorNormalize(v->op, u, &slope));
    if (slope == 0) break;
    PetscCall(IsSteep(v, u, slope, blur, &reach, &steep));
    if (!steep) break;
    for (int far = 0; far < 2 && steep; far++) {
      for (int side = 0; side < 2; side++) PetscCall(Slope(v, u, (side ? reach : -reach) * (far ? PLAINLY : NEARBY), &sides[side]));
      steep = (PetscBool) !(fabs(sides[0]) > 2 * slope && fabs(sides[1]) > 2 * slope && (!far || sides[0] * sides[1] < 0));
    }
    if (steep) break;
    if (v->question.gauged && !v->question.near) v->unsteady = PETSC_TRUE;
    PetscCall(VecAXPY(v->misfit, -1, v->g));
    PetscCall(SSROperatorRaise(v->op, v->misfit, v->image));
    PetscCall(VecScale(u, slope));
    PetscCall(TakeOutCurved(v, &curved, v->image, u));
  }
  if (steep) SSRVerdictDoubt(v, SSR_NOT_YET, "the energy slopes along a flat mode");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets u to the direction of the flat part of the way that is level as far ahead, and gives its length, or 0. Flat modes that curve away, as an orbit
   does, show in the gradient there, and are taken out one by one. */
static PetscErrorCode LookAhead(SSRVerdict v, Vec u, Curved curved, PetscReal *length, PetscReal *level)
{
  PetscReal reach, error, here, slope;
  PetscBool found = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(VecCopy(v->way, u));
  PetscCall(SSRVerdictKeepFlatPart(v, u));
  for (PetscInt round = 0; round < 3 * curved.room; round++) {
    PetscCall(SSROperatorNormalize(v->op, u, length));
    if (!(*length > 0)) break;
    PetscCall(SSRVerdictAlong(v, u, &reach, &error));
    if (*length <= PLAINLY * reach) break;
    PetscCall(VecDot(v->g, u, &here));
    *level = fabs(here) + 4 * error + v->tolerance * *length;
    PetscCall(Slope(v, u, *length, &slope));
    PetscCall(SSROperatorRaise(v->op, v->misfit, v->image));
    found = (PetscBool)(fabs(slope) <= *level);
    if (found) *level = fabs(here) + 4 * error + fabs(slope) + SSR_ROUNDING / CLEAR * v->norm * *length;
    if (found || isnan(slope)) break;
    PetscCall(VecScale(u, *length));
    PetscCall(TakeOutCurved(v, &curved, v->image, u));
  }
  if (!found) *length = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Looks back from x to x - p for a slope along u that is clear of the level. The samples crowd towards the far end, down to the share `first` of p.
   A minimum may also lie on a plain, as where a contact has opened; but then the slope ends at an edge that the samples resolve, and does not fade. */
static PetscErrorCode LookBack(SSRVerdict v, Vec u, Vec p, PetscReal first, PetscReal level, PetscBool *sloped, PetscBool *tail)
{
  PetscReal slope = 0, back = 1, near = 0, steepest, last;

  PetscFunctionBegin;
  *sloped = PETSC_FALSE;
  for (int i = 0; i < SAMPLES && !*sloped; i++) {
    const PetscReal left = i ? 2 / pow(NEARER, i) : 0;

    if (i > 1 && 100 * left < first) break;
    back = 1 - left;
    PetscCall(SlopeAt(v, u, -back, p, &slope));
    *sloped = (PetscBool)(fabs(slope) > CLEAR * level);
  }
  last = steepest = fabs(slope);
  for (int i = 0; i < HALVINGS && *sloped && !v->index.negative; i++) {
    const PetscReal middle = (near + back) / 2;

    PetscCall(SlopeAt(v, u, -middle, p, &slope));
    if (fabs(slope) <= level) near = middle;
    else back = middle, last = fabs(slope);
  }
  *tail = (PetscBool)(*sloped && (v->index.negative || last == steepest || last < CLEAR * CLEAR * level || last < NEGLIGIBLE / 10 * steepest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the start is negligible beside x, and not zero: in an unknown without any curvature, which may have a unit of its own, or on a way that is
   `level` ahead. No sample behind x could then find the slope that began it. */
static PetscErrorCode HasRunAway(SSRVerdict v, PetscBool level, PetscBool *away)
{
  const PetscScalar *x, *start, *diagonal, *firm;
  PetscReal          first, last;
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(SSRChartToWorking(v->chart, SSR_POSITION, v->question.start, v->trial));
  PetscCall(VecNorm(v->trial, NORM_INFINITY, &first));
  PetscCall(VecNorm(v->question.point->x, NORM_INFINITY, &last));
  *away = (PetscBool)(level && first > 0 && first < NEGLIGIBLE * last);
  if (*away || !v->scale) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetLocalSize(v->x, &rows));
  PetscCall(VecGetArrayRead(v->firm, &firm));
  PetscCall(VecGetArrayRead(v->question.point->x, &x));
  PetscCall(VecGetArrayRead(v->trial, &start));
  PetscCall(VecGetArrayRead(v->diagonal, &diagonal));
  for (PetscInt i = 0; i < rows; i++)
    if (diagonal[i] == 0 && firm[i] != 0 && start[i] != 0 && fabs(start[i]) < NEGLIGIBLE * fabs(x[i])) *away = PETSC_TRUE;
  PetscCall(VecRestoreArrayRead(v->diagonal, &diagonal));
  PetscCall(VecRestoreArrayRead(v->trial, &start));
  PetscCall(VecRestoreArrayRead(v->question.point->x, &x));
  PetscCall(VecRestoreArrayRead(v->firm, &firm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, away, 1, SSR_MPI_BOOL, MPI_LOR, PetscObjectComm((PetscObject)v->x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A tail is level ahead and not behind, and a symmetry on both sides. In a skewed scale, the line along u may pass the well by. The way itself cannot,
   but it leaves the valley's floor, and so shows a tail only by a slope that has vanished halfway. */
static PetscErrorCode TestTail(SSRVerdict v, Vec u, Curved curved)
{
  PetscReal length, level = 0, first, norm, halfway;
  PetscBool tail, sloped;

  PetscFunctionBegin;
  PetscCall(LookAhead(v, u, curved, &length, &level));
  PetscCall(HasRunAway(v, (PetscBool)(length > 0), &tail));
  if (tail) SSRAnswerTail(&v->answer);
  if (tail || length == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecWAXPY(v->trial, -1, v->way, v->x));
  PetscCall(VecPointwiseMult(v->trial, v->trial, u));
  PetscCall(VecNorm(v->trial, NORM_1, &first));
  PetscCall(VecNorm(u, NORM_2, &norm));
  first /= norm * norm; /* the size of the start, in the rows of u */
  PetscCall(VecAXPBY(v->image, length, 0, u));
  PetscCall(LookBack(v, u, v->image, first / length, level, &sloped, &tail));
  if (!sloped && !SSRChartMultipliers(v->chart)) {
    PetscCall(SlopeAt(v, u, -0.5, v->way, &halfway));
    PetscCall(LookBack(v, u, v->way, first / length, level + CLEAR * fabs(halfway), &sloped, &tail));
  }
  v->answer.plain = (PetscBool)(sloped && !SSRChartMultipliers(v->chart));
  if (tail) SSRAnswerTail(&v->answer);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Off the floor of its valley, a symmetry has a curvature too. The Newton step removes that one. */
static PetscErrorCode Survives(SSRVerdict v, Vec u, PetscReal h, PetscReal kappa, PetscBool *survives)
{
  PetscReal sides[2];
  Vec       p;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(u, &p));
  for (int side = 0; side < 2; side++) {
    PetscCall(VecWAXPY(p, side ? h : -h, u, v->delta));
    PetscCall(SlopeAt(v, u, 1, p, &sides[side]));
  }
  PetscCall(VecDestroy(&p));
  *survives = (PetscBool)(fabs((sides[1] - sides[0]) / (2 * h) - kappa) <= fabs(kappa) / 4);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The slope of a zero mode grows with the square of the distance, or faster. One that grows in proportion has a curvature that the errors of
   the matrix hid, unless that comes from the other modes that are mixed into it, which is r' inv(A) r for its residual r. */
static PetscErrorCode TestCurvature(SSRVerdict v, Vec u)
{
  PetscReal  reach, error, h, kappa[2] = {NAN, NAN}, sides[2] = {0, 0}, mixed, slope;
  PetscBool  survives = PETSC_FALSE;
  SSRFailure failure;
  Vec        weighted;

  PetscFunctionBegin;
  PetscCall(SSROperatorNormalize(v->op, u, NULL));
  PetscCall(SSRVerdictAlong(v, u, &reach, &error));
  PetscCall(VecDot(v->g, u, &slope));
  /* The extents may be far too long for these rows. So the probe shrinks until the curvature has settled, or is lost in the errors. */
  h = 8 * PLAINLY * reach;
  for (int i = 0; i < SAMPLES && !(fabs(kappa[0] - kappa[1]) <= fabs(kappa[1]) / 8); i++) {
    h /= 8;
    PetscCall(Slope(v, u, -h, &sides[0]));
    PetscCall(VecCopy(v->misfit, v->image));
    PetscCall(Slope(v, u, h, &sides[1]));
    kappa[0] = kappa[1];
    kappa[1] = (sides[1] - sides[0]) / (2 * h);
    if (!(fabs(kappa[1]) * h > 4 * error + v->cancelled * h) || (i > 1 && fabs(kappa[1]) * h < CLEAR * fabs(slope))) PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* It must also hold over the probe, and over its own Newton step. */
  const PetscReal change = fabs(sides[0] + sides[1] - 2 * slope) / h / h * PetscMax(h, fabs(slope / kappa[1]));

  if (fabs(kappa[0] - kappa[1]) > fabs(kappa[1]) / 8 || change > fabs(kappa[1]) / 4) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPBY(v->misfit, -1 / (2 * h), 1 / (2 * h), v->image));
  PetscCall(SSROperatorWeigh(v->op, u, &weighted));
  PetscCall(VecAXPY(v->misfit, -kappa[1], weighted));
  PetscCall(SSROperatorRaise(v->op, v->misfit, v->trial));
  PetscCall(SSRVerdictNewton(v, v->trial, v->image, &failure));
  PetscCall(VecDot(v->misfit, v->image, &mixed));
  if (!failure && fabs(mixed) > fabs(kappa[1]) / 4) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Survives(v, u, h, kappa[1], &survives));
  if (!survives) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRVerdictModeError(v, u, &error));
  if (v->answer.index.zero > 1 || (v->state.modelled && fabs(kappa[1]) > PetscMin(PLAINLY * v->norm, CLEAR * PetscMax(error, v->tolerance))))
    SSRVerdictRefuse(v, v->state.modelled ? SSR_DIVERGED_NOISE : SSR_DIVERGED_ILL_CONDITIONED);
  else if (v->index.zero > 1) /* the Newton step has left out modes that are firm, and so has not reached the floor */
    SSRVerdictDoubt(v, SSR_NOT_YET, "the sign of an eigenvalue is not settled");
  else if (fabs(slope) > (v->answer.weak ? NEGLIGIBLE : PLAINLY) * reach * fabs(kappa[1]))
    SSRVerdictDoubt(v, SSR_NOT_YET, "the energy slopes along a flat mode");
  else {
    v->answer.index.negative += kappa[1] < 0;
    v->answer.index.zero = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A tolerance that was raised for one mode may have taken in others, whose signs are firm. Leaves a mixture of the rest in u. */
static PetscErrorCode TestEach(SSRVerdict v, Vec u)
{
  const PetscInt first = v->index.negative > 0;

  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(u, 5));
  PetscCall(SSRVerdictKeepFlatPart(v, u));
  for (PetscInt i = first; i < first + v->index.zero && v->index.zero > 1 && v->index.zero <= FEW_FLAT_MODES; i++) {
    PetscReal blur, slope = 0, reach = 0, error;
    Sign      sign = SIGN_FLAT;

    if (v->answer.weak) PetscCall(VecDot(v->g, v->soft.vectors[i], &slope));
    if (v->answer.weak) PetscCall(SSRVerdictAlong(v, v->soft.vectors[i], &reach, &error));
    if (fabs(v->soft.values[i]) > v->first_tolerance && fabs(slope) <= NEARBY * reach * fabs(v->soft.values[i]))
      PetscCall(SSRVerdictProbeMode(v, v->soft.values[i], v->soft.vectors[i], &sign, &blur));
    v->answer.index.zero -= sign == SIGN_FIRM;
    v->answer.index.negative += sign == SIGN_FIRM && v->soft.values[i] < 0;
    if (sign == SIGN_FIRM) PetscCall(SSROperatorDeflate(v->op, 1, v->soft.vectors + i, u, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rounding of an x that has run away would excuse any slope. So the errors here must be plainly small beside the gradient on a long way. */
PetscErrorCode SSRVerdictProbeWay(SSRVerdict v)
{
  PetscReal sizes[4], excuse, met = 0;
  PetscBool defined = PETSC_TRUE;
  Vec       rest;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(v->trial, -1, v->way, v->x));
  /* Balanced rows give a flat one the extent of the others, and so may hide a way that is long in the user's units. */
  const Vec lengths[] = {v->way, v->trial, v->question.point->whole_x, v->question.start};

  for (int i = 0; i < 4; i++) PetscCall(VecNorm(lengths[i], NORM_INFINITY, &sizes[i]));
  const PetscReal growth = fmax(sizes[0] / sizes[1], sizes[2] / sizes[3] - 1);

  if (!(growth > 2) || v->question.near) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorWeigh(v->op, v->direction, &rest));
  PetscCall(VecPointwiseMaxAbs(v->spare, rest, v->error));
  PetscCall(VecNorm(v->spare, NORM_2, &excuse));
  excuse /= PLAINLY * growth > 1 ? NEGLIGIBLE : PLAINLY;
  for (int halves = 1; halves <= 2 && defined && !(met >= excuse); halves++) {
    PetscCall(SSRVerdictGradient(v, -0.5 * halves, v->way, &defined));
    PetscCall(VecNorm(v->misfit, NORM_2, &met));
  }
  if (defined && met < excuse) SSRAnswerTail(&v->answer);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVerdictProbeFlat(SSRVerdict v)
{
  Curved curved = {.room = PetscMin(v->index.zero, FEW_FLAT_MODES)};
  Vec    u;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(v->x, &u));
  PetscCall(VecDuplicateVecs(u, curved.room, &curved.vectors));
  PetscCall(TestSlope(v, u, curved));
  if (!v->answer.doubt) PetscCall(SSRVerdictProbeWay(v));
  if (!v->answer.doubt) PetscCall(TestTail(v, u, curved));
  PetscCall(VecDestroyVecs(curved.room, &curved.vectors));
  if (!v->answer.doubt) PetscCall(TestEach(v, u));
  if (!v->answer.doubt && v->answer.index.zero && v->question.zero_tolerance == PETSC_DECIDE) PetscCall(TestCurvature(v, u));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
