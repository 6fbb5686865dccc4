/* Locates events. The Hessian is singular at one, so no point is taken there: two points close in on it from either side, and cubics do the rest. */
#include "scan.h"

/* Events in an interval of this width are one. */
#define FINEST 1e-5
/* At the turn of a pitchfork the eigenvalue falls as the square of the distance, and so rounding would soon show as an imperfection. */
#define FINEST_TURN 1e-2
/* The share of an interval between the estimate and each trial: for a simple root, and for any other. */
#define TIGHT 0.01
#define LOOSE 0.05
/* An interval is narrow at this share of the one around it. */
#define NARROW 0.25
/* Where the parameter moves less than this while an eigenvalue touches zero, two folds have merged, and no branch leaves. */
#define UPRIGHT 1e-3
/* A dip is given up once the eigenvalue has so often been no smaller at the trials. */
#define MISSES 2

static PetscReal Least(const SSRCurvePoint *point)
{
  return fmin(-point->value[0], point->value[1]);
}

PetscErrorCode SSRScanReset(SSRScan *scan)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(scan->marks));
  PetscCall(PetscMemzero(scan, sizeof(*scan)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Mark(SSRScan *scan, const SSRPlace *z, SSRMark mark)
{
  PetscFunctionBegin;
  if (scan->count == scan->allocated) PetscCall(PetscRealloc((size_t)++scan->allocated * sizeof(SSRMark), &scan->marks));
  else mark.z = scan->marks[scan->count].z;
  scan->marks[scan->count] = mark;
  PetscCall(SSRCurveAdd(scan->curve, z, 0, NULL, &scan->marks[scan->count++].z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkEvent(SSRScan *scan, const SSRInterval *interval, const SSRPlace *z, PetscReal error)
{
  const SSRCurvePoint *from = interval->from, *to = interval->to;
  const PetscInt       change = PetscAbsInt(to->index - from->index);
  const PetscBool      fold = (PetscBool)(interval->turns && change == 1), from_below = (PetscBool)(!change && -from->value[0] < from->value[1]);

  PetscFunctionBegin;
  if (interval->kind == SSR_INTERVAL_DIP &&
      (PetscAbsReal(from->tangent.p) < UPRIGHT * (scan->curve->high - scan->curve->low) || Least(from) > NARROW * scan->least))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (scan->count) PetscCall(Mark(scan, &from->z, (SSRMark){.index = from->index, .zero = from->zero}));
  PetscCall(Mark(scan, z,
                 (SSRMark){.index    = PetscMin(from->index, to->index) - from_below,
                           .zero     = PetscMin(from->zero, to->zero) + PetscMax(change, 1),
                           .is_event = PETSC_TRUE,
                           .turns    = interval->turns,
                           .kind     = fold ? SSR_EVENT_FOLD : SSR_EVENT_BRANCH,
                           .error    = error}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the branch goes smoothly from one point to the other. */
static PetscErrorCode Joins(SSRScan *scan, const SSRCurvePoint *from, const SSRCurvePoint *to, PetscBool *joins)
{
  PetscFunctionBegin;
  PetscCall(SSRIntervalSetUp(scan->curve, from, to, &scan->part));
  *joins = (PetscBool)(scan->part.bend <= SSR_MOST_BEND);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts trials at this margin on either side of the estimate, as far as there is room, and lists the points in order. `count` is 0 for a failure.
   That is `blurred` if it came from an eigenvalue too small to have a sign. */
static PetscErrorCode Split(SSRScan *scan, int depth, PetscReal margin, const SSRCurvePoint *points[4], int *count, PetscBool *blurred)
{
  SSRCurve *const    curve     = scan->curve;
  const SSRInterval *interval  = &scan->levels[depth].interval;
  const SSRCorrector corrector = {.normal = &interval->chord, .reach = 0.1 * interval->width, .goal = SSR_GOAL};
  PetscBool          good      = PETSC_TRUE;

  PetscFunctionBegin;
  points[0] = interval->from;
  *count    = 1;
  for (int side = 0; side < 2 && good; side++) {
    SSRCurvePoint *const trial = &scan->levels[depth].trials[side];
    const PetscReal      t     = interval->t + (side ? margin : -margin);
    int                  tries;

    if (t < margin / 2 || t > 1 - margin / 2) continue;
    PetscCall(SSRIntervalInterpolate(curve, interval, t, &scan->guess));
    PetscCall(SSRCurveArrive(curve, &corrector, &scan->guess, &trial->z, &tries));
    good = (PetscBool)(tries > 0);
    if (good) PetscCall(SSRCurveDescribe(curve, &interval->chord, trial, &good));
    if (curve->zero > PetscMax(interval->from->zero, interval->to->zero)) *blurred = PETSC_TRUE, good = PETSC_FALSE;
    if (good) PetscCall(Joins(scan, points[*count - 1], trial, &good));
    points[(*count)++] = trial;
  }
  if (good) PetscCall(Joins(scan, points[*count - 1], interval->to, &good));
  points[(*count)++] = interval->to;
  if (!good) *count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How far an estimate has moved is the error of the one before, and that falls at least as the product of its distances from the ends. */
static PetscErrorCode Estimate(SSRScan *scan, int depth, PetscReal *error)
{
  const SSRInterval *interval = &scan->levels[depth].interval;
  PetscReal          moved;

  PetscFunctionBegin;
  PetscCall(SSRIntervalInterpolate(scan->curve, interval, interval->t, &scan->levels[depth].estimate));
  *error = PetscSqr(interval->width) + TIGHT * interval->width;
  if (!depth || interval->width > NARROW * scan->levels[depth - 1].interval.width) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCurveDistance(scan->curve, &scan->levels[depth].estimate, &scan->levels[depth - 1].estimate, &moved));
  const SSRInterval *outer = &scan->levels[depth - 1].interval;

  *error = moved * PetscSqr(interval->width / outer->width) / fmax(4 * outer->t * (1 - outer->t), TIGHT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NOLINTNEXTLINE(misc-no-recursion): SSR_DEEPEST bounds the depth. */
static PetscErrorCode Resolve(SSRScan *scan, int depth, int misses, const SSRCurvePoint *from, const SSRCurvePoint *to)
{
  SSRInterval *const   interval = &scan->levels[depth].interval;
  const SSRCurvePoint *points[4];
  PetscBool            blurred = PETSC_FALSE;
  PetscReal            error   = INFINITY;
  int                  count   = 0;

  PetscFunctionBegin;
  PetscCall(SSRIntervalSetUp(scan->curve, from, to, interval));
  const PetscBool dips = (PetscBool)(interval->kind == SSR_INTERVAL_DIP);

  if (interval->kind == SSR_INTERVAL_PLAIN || (dips && misses == MISSES)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Estimate(scan, depth, &error));
  /* Only a small width shows that several eigenvalues cross at one place, or that one reaches zero. */
  const PetscBool simple = (PetscBool)(!dips && PetscAbsInt(to->index - from->index) <= 1);
  const PetscBool turned = (PetscBool)(interval->kind == SSR_INTERVAL_TURN && interval->width <= PetscMin(FINEST_TURN, NARROW * scan->width));
  if (interval->width > FINEST && !turned && !(simple && error <= SSR_EVENT_ACCURACY) && depth + 1 < SSR_DEEPEST) {
    const PetscReal margin = interval->kind == SSR_INTERVAL_CROSSING && interval->single ? TIGHT : LOOSE;

    /* Where the cubics mislead, as they do if another eigenvalue is nearer to zero, halving does not. */
    if (depth > 1 && interval->width > scan->levels[depth - 2].interval.width / 2) interval->t = 0.5;
    PetscCall(Split(scan, depth, margin, points, &count, &blurred));
    if (!count) PetscCall(Split(scan, depth, margin == TIGHT ? LOOSE : 4 * LOOSE, points, &count, &blurred));
    /* The step may have jumped the gap of an imperfect bifurcation. */
    if (!count && !blurred && interval->width > PetscMax(NARROW * scan->width, 10 * FINEST)) scan->sound = PETSC_FALSE;
  }
  PetscCall(PetscInfo(NULL, "interval of kind %d at %.12g, width %g, t %g, error %g: %d points\n", (int)interval->kind, scan->levels[depth].estimate.p,
                      interval->width, interval->t, error, count));
  if (dips && count && !(fmin(Least(points[1]), Least(points[count - 2])) < fmin(Least(from), Least(to)))) misses++;
  for (int i = 1; i < count && scan->sound; i++) PetscCall(Resolve(scan, depth + 1, misses, points[i - 1], points[i]));
  if (!count) PetscCall(MarkEvent(scan, interval, &scan->levels[depth].estimate, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRScanStep(SSRScan *scan, const SSRCurvePoint *from, const SSRCurvePoint *to)
{
  PetscFunctionBegin;
  scan->count = 0;
  PetscCall(Joins(scan, from, to, &scan->sound));
  scan->width = scan->part.width;
  scan->bend  = scan->part.bend;
  scan->least = fmin(Least(from), Least(to));
  if (scan->sound) PetscCall(Resolve(scan, 0, 0, from, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}
