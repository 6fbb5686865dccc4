/* The states of a diagram at any parameter, and whether a new one is among them. */
#include "continuation.h"

#define HALVINGS 30
/* A stretch is straight if its middle has the middle of its parameters to within this share. */
#define STRAIGHT 0.1
/* So near to an end of a stretch, in shares of it, the line through its ends is on the branch. */
#define AT_END 1e-3

static PetscReal Share(const SSRPlace ends[2], PetscReal p)
{
  return ends[1].p == ends[0].p ? 0 : (p - ends[0].p) / (ends[1].p - ends[0].p);
}

/* Sets the chord between the ends, and the guess at this share of it. */
static PetscErrorCode Guess(SSRContinuation c, PetscReal share, PetscReal *width)
{
  PetscFunctionBegin;
  PetscCall(SSRCurveAdd(&c->curve, &c->ends[1], -1, &c->ends[0], &c->chord));
  PetscCall(SSRCurveDistance(&c->curve, &c->chord, NULL, width));
  PetscCall(SSRCurveAdd(&c->curve, &c->ends[0], share, &c->chord, &c->guess));
  c->curve.step = *width;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Near a turn the parameter is a poor measure of the way, and Newton's method would fall onto another branch. So the stretch is halved until it is straight. */
static PetscErrorCode Straighten(SSRContinuation c, PetscReal p)
{
  PetscBool straight = PETSC_FALSE;
  PetscReal width;
  int       tries;

  PetscFunctionBegin;
  for (int i = 0; i < HALVINGS && !straight; i++) {
    PetscCall(Guess(c, 0.5, &width));
    PetscCall(SSRCurveArrive(&c->curve, &(SSRCorrector){.normal = &c->chord, .reach = SSR_MOST_BEND * width, .goal = SSR_GOAL}, &c->guess, &c->found, &tries));
    if (!tries) break;
    const PetscReal middle = Share(c->ends, c->found.p);

    straight = (PetscBool)(fabs(middle - 0.5) <= STRAIGHT);
    PetscCall(SSRCurveAdd(&c->curve, &c->found, 0, NULL, &c->ends[Share(c->ends, p) < middle]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRContinuationInterpolate(SSRContinuation c, const SSRDiagramPoint *between, PetscReal p, PetscBool *found)
{
  SSRCurve *const curve = &c->curve;
  PetscReal       width;
  int             tries;

  PetscFunctionBegin;
  curve->valid = PETSC_FALSE;
  if (p != c->ends[0].p && p != c->ends[1].p) PetscCall(Straighten(c, p));
  PetscCall(Guess(c, Share(c->ends, p), &width));
  c->guess.p = p;
  PetscCall(SSRCurveArrive(curve, &(SSRCorrector){.reach = SSR_MOST_BEND * width, .goal = SSR_GOAL}, &c->guess, &c->found, &tries));
  if (tries) PetscCall(SSRCurveLinearize(curve, &c->found));
  *found = (PetscBool)(tries && curve->valid && curve->stationary && !SSRIndicesDiffer(curve->index, curve->zero, between->index, between->zero));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Steps are orthogonal to the null space, and yet two ways to one state end a little apart along it. */
PetscErrorCode SSRContinuationSame(SSRContinuation c, const SSRPlace *z, Vec y, PetscReal tolerance, PetscBool *same)
{
  SSRCurve *const curve = &c->curve;
  PetscBool       has_null_space;
  PetscReal       distance;

  PetscFunctionBegin;
  PetscCall(SSRCurveSetParameter(curve, z->p));
  PetscCall(SSRCatalogSame(c->catalog, z->x, y, tolerance, same));
  PetscCall(SSRGetGeometry(curve->ssr, NULL, &has_null_space));
  if (*same || !has_null_space || !curve->valid || SSRCatalogHasSameTest(c->catalog)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecWAXPY(curve->other, -1, y, z->x));
  PetscCall(SSRCurveStateDistance(curve, curve->other, NULL, &distance));
  if (distance > SSR_MOST_BEND * curve->length) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRProject(curve->ssr, curve->other));
  tolerance += PetscSqr(distance) / curve->length / 10;
  PetscCall(SSRCurveStateDistance(curve, curve->other, NULL, &distance));
  *same = (PetscBool)(distance <= tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeEnds(SSRContinuation c, const SSRBranch *branch, PetscInt i)
{
  PetscFunctionBegin;
  c->curve.length = PetscMax(branch->points[i].length, branch->points[i + 1].length);
  c->curve.flat   = PetscMax(branch->points[i].flat, branch->points[i + 1].flat);
  for (int end = 0; end < 2; end++) PetscCall(SSRContinuationRecall(c, &branch->points[i + end], &c->ends[end]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* States with zero modes form a continuum, of which one stands for all. They are told by their eigenvalues. */
static PetscErrorCode IsOfFamily(SSRContinuation c, const SSRCurvePoint *point, PetscBool *same)
{
  PetscFunctionBegin;
  PetscCall(SSRCurveAdd(&c->curve, &c->found, 0, NULL, &c->sibling.z));
  PetscCall(SSRCurveDescribe(&c->curve, &c->chord, &c->sibling, same));
  for (int side = 0; side < 2; side++)
    if (fabs(c->sibling.value[side] - point->value[side]) > SSR_SAME * fabs(point->value[side])) *same = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A user's test for duplicates may be one for stationary points alone, and so gets no guess. */
static PetscErrorCode LiesOn(SSRContinuation c, const SSRBranch *branch, PetscInt i, const SSRCurvePoint *point, PetscBool *on)
{
  const PetscBool exact = (PetscBool)(point->zero > 0 || SSRCatalogHasSameTest(c->catalog));
  PetscReal       width;

  PetscFunctionBegin;
  PetscCall(TakeEnds(c, branch, i));
  const PetscReal share  = Share(c->ends, point->z.p);
  const PetscBool at_end = (PetscBool)(fabs(share - round(share)) <= AT_END && branch->points[i + (share > 0.5)].event < 0);

  PetscCall(Guess(c, share, &width));
  width *= c->curve.length;
  if (!exact) PetscCall(SSRContinuationSame(c, &point->z, c->guess.x, (at_end ? 10 * AT_END : 0.6) * width, on));
  if (!exact && (at_end || !*on)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRContinuationInterpolate(c, SSRBranchSegment(branch, i), point->z.p, on));
  if (!*on) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRContinuationSame(c, &point->z, c->found.x, SSR_SAME * width, on));
  if (!*on && point->zero) PetscCall(IsOfFamily(c, point, on));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRContinuationContains(SSRContinuation c, const SSRCurvePoint *point, PetscBool *contains)
{
  const PetscReal length = c->curve.length, flat = c->curve.flat, p = point->z.p;

  PetscFunctionBegin;
  *contains = PETSC_FALSE;
  for (const SSRBranch *branch = c->diagram.branches; branch < c->diagram.branches + c->diagram.branch_count && !*contains; branch++) {
    if (branch->count == 1 && branch->points[0].p == p) {
      PetscCall(SSRContinuationRecall(c, branch->points, &c->found));
      PetscCall(SSRContinuationSame(c, &point->z, c->found.x, SSR_SAME * length, contains));
    }
    for (PetscInt i = 0; i + 1 < branch->count && !*contains; i++) {
      const SSRDiagramPoint *between = SSRBranchSegment(branch, i);

      if ((branch->points[i].p - p) * (branch->points[i + 1].p - p) > 0 || SSRIndicesDiffer(between->index, between->zero, point->index, point->zero)) continue;
      PetscCall(LiesOn(c, branch, i, point, contains));
    }
  }
  c->curve.length = length;
  c->curve.flat   = flat;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRContinuationClearStates(SSRContinuation c)
{
  PetscFunctionBegin;
  while (c->state_count) PetscCall(VecDestroy(&c->states[--c->state_count].point.x));
  PetscCall(PetscFree(c->states));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Keep(SSRContinuation c, PetscInt branch, SSRDiagramPoint point)
{
  PetscFunctionBegin;
  /* A mode that was too weak to steer by may still have a certain sign. */
  c->curve.flat = 0;
  if (point.zero && point.event < 0) PetscCall(SSRCurveLinearize(&c->curve, &c->found));
  if (point.zero && point.event < 0 && c->curve.valid && c->curve.stationary) point.index = c->curve.index, point.zero = c->curve.zero;
  PetscCall(SSRCurveSetParameter(&c->curve, point.p = c->found.p));
  PetscCall(SSRComputeEnergy(c->curve.ssr, c->found.x, &point.energy));
  PetscCall(SSRGrow(c->state_count, sizeof(SSRState), &c->states));
  PetscCall(VecDuplicate(c->found.x, &point.x));
  PetscCall(VecCopy(c->found.x, point.x));
  c->states[c->state_count++] = (SSRState){point, branch};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the point is the state at p. An event is that within its accuracy. */
static PetscBool IsAt(SSRContinuation c, const SSRDiagramPoint *point, PetscReal p)
{
  return (PetscBool)(fabs(point->p - p) <= (point->event < 0 ? 0 : SSR_EVENT_ACCURACY * (c->curve.high - c->curve.low)));
}

PetscErrorCode SSRContinuationCollect(SSRContinuation c, PetscInt first, PetscReal p, PetscInt *missed)
{
  const SSRDiagram *diagram = &c->diagram;

  PetscFunctionBegin;
  *missed = 0;
  for (PetscInt b = first; b < diagram->branch_count; b++) {
    const SSRBranch *branch = &diagram->branches[b];

    for (PetscInt i = 0; i < branch->count; i++) {
      const SSRDiagramPoint *point = &branch->points[i];
      const PetscBool        last  = (PetscBool)(i + 1 == branch->count);
      PetscBool              found = IsAt(c, point, p);

      if (found && (point->event < 0 ? !(last && branch->last == SSR_END_LOOP) : point == SSRDiagramEventPoint(diagram, point->event))) {
        PetscCall(SSRContinuationRecall(c, point, &c->found));
        PetscCall(Keep(c, b, *point));
      }
      if (found || last || IsAt(c, point + 1, p) || (point[0].p - p) * (point[1].p - p) > 0) continue;
      SSRDiagramPoint state = *SSRBranchSegment(branch, i);

      PetscCall(TakeEnds(c, branch, i));
      PetscCall(SSRContinuationInterpolate(c, &state, p, &found));
      state.index = c->curve.index;
      state.zero  = c->curve.zero;
      if (found) PetscCall(Keep(c, b, state));
      else ++*missed;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
