/* The branches that leave a branch point. Each crosses a small sphere around it, and begins there. */
#include "continuation.h"

/* The sphere reaches this share of the way to a neighbour, or to the next event if that is nearer. */
#define SHARE 0.1
/* It shrinks by this factor, so many times, while a crossing is missing or is not of a branch through the centre. */
#define SHRINK  0.2
#define RETRIES 4

typedef struct {
  PetscInt       count;
  SSRCurvePoint *points;
  PetscBool      whole;
} Arms;

/* Takes the farther neighbour on the event's branch into c->behind. */
static PetscErrorCode Survey(SSRContinuation c, const SSREvent *event, const SSRDiagramPoint **neighbour, PetscReal *share)
{
  SSRCurve *const        curve  = &c->curve;
  const SSRBranch       *branch = &c->diagram.branches[event->branch];
  const SSRDiagramPoint *centre = &branch->points[event->point];
  PetscReal              far = 0, near = INFINITY, distance;

  PetscFunctionBegin;
  curve->length = centre->length;
  curve->flat   = centre->flat;
  PetscCall(SSRContinuationRecall(c, centre, &c->kernel.centre));
  for (PetscInt i = PetscMax(event->point - 2, 0); i <= event->point + 2 && i < branch->count; i++) {
    if (i == event->point) continue;
    PetscCall(SSRContinuationRecall(c, &branch->points[i], &c->behind));
    PetscCall(SSRCurveDistance(curve, &c->behind, &c->kernel.centre, &distance));
    if (branch->points[i].event >= 0) near = fmin(near, distance);
    else if (PetscAbsInt(i - event->point) == 1 && distance >= far) far = distance, *neighbour = &branch->points[i];
  }
  if (!*neighbour) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRContinuationRecall(c, *neighbour, &c->behind));
  const PetscReal room = fmin(centre->p - curve->low, curve->high - centre->p) / fabs(c->behind.p - centre->p);

  *share = fmin(SHARE * fmin(1, near / far), room > 0 ? room / 2 : 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Describes the point at a crossing. It is of an arm if the branch there heads for the centre, and has an index that the kernel can account for. */
static PetscErrorCode Examine(SSRContinuation c, const SSRDiagramPoint *centre, PetscInt index, SSRCurvePoint *point, PetscBool *arm)
{
  SSRCurve *const curve = &c->curve;
  PetscReal       way, along;
  int             tries;

  PetscFunctionBegin;
  PetscCall(SSRCurveAdd(curve, &point->z, 0, NULL, &c->guess));
  PetscCall(SSRCurveAdd(curve, &c->guess, -1, &c->kernel.centre, &c->chord));
  PetscCall(SSRCurveDistance(curve, &c->chord, NULL, &way));
  curve->step = way;
  PetscCall(SSRCurveLinearize(curve, &c->guess));
  PetscCall(SSRCurveArrive(curve, &(SSRCorrector){.normal = &c->chord, .reach = SSR_SAME * way, .goal = SSR_GOAL}, &c->guess, &point->z, &tries));
  PetscCall(SSRCurveDistance(curve, &point->z, &c->guess, &along));
  if (!tries || along <= SSR_GOAL) PetscCall(SSRCurveAdd(curve, &c->guess, 0, NULL, &point->z));
  *arm = (PetscBool)(tries > 0);
  if (*arm) PetscCall(SSRCurveDescribe(curve, &c->chord, point, arm));
  if (*arm) PetscCall(SSRCurveDot(curve, &point->tangent, &c->chord, &along));
  PetscCall(PetscInfo(c, "crossing at %.12g from %.12g: %d tries, index %" PetscInt_FMT " + %" PetscInt_FMT ", cosine %g\n", point->z.p, centre->p, tries,
                      curve->index, curve->zero, along / way));
  *arm = (PetscBool)(*arm && along >= cos(SSR_MOST_BEND) * way && point->index + point->zero >= index - c->kernel.dimension &&
                     point->index <= index + c->kernel.dimension);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Clear(Arms *arms)
{
  PetscFunctionBegin;
  while (arms->count--) {
    PetscCall(VecDestroy(&arms->points[arms->count].z.x));
    PetscCall(VecDestroy(&arms->points[arms->count].tangent.x));
  }
  PetscCall(PetscFree(arms->points));
  *arms = (Arms){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All the places come first, while the kernel has its linearization. */
static PetscErrorCode Place(SSRContinuation c, PetscInt count, const SSRCrossing crossings[], Arms *arms)
{
  PetscReal forces[SSR_LARGEST_KERNEL];
  PetscBool defined;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(count, &arms->points));
  while (arms->count < count) {
    SSRCurvePoint *point = &arms->points[arms->count++];

    PetscCall(VecDuplicate(c->start, &point->z.x));
    PetscCall(VecDuplicate(c->start, &point->tangent.x));
    PetscCall(SSRKernelPlace(&c->kernel, &crossings[arms->count - 1], &point->z));
    PetscCall(SSRKernelEvaluate(&c->kernel, &point->z, forces, &defined));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A point that is of no arm gets the index -1. On an edge of the range, half of the sphere is missing, and in a continuum any arm stands for the others. */
static PetscErrorCode FindArms(SSRContinuation c, const SSREvent *event, const SSRDiagramPoint *neighbour, PetscReal share, Arms *arms)
{
  const SSRBranch       *branch    = &c->diagram.branches[event->branch];
  const SSRDiagramPoint *centre    = &branch->points[event->point];
  SSRCrossing           *crossings = NULL;
  PetscInt               before, after, count = 0;
  PetscBool              found, continuum = PETSC_FALSE;
  PetscErrorCode         outcome;

  PetscFunctionBegin;
  PetscCall(Clear(arms));
  SSRBranchGetChange(branch, event->point, &before, &after);
  c->curve.length = centre->length;
  PetscCall(SSRKernelSetUp(&c->kernel, &c->behind, PetscAbsInt(after - before), neighbour->zero, share, &found));
  outcome = found ? SSRKernelSolve(&c->kernel, &count, &crossings, &arms->whole) : PETSC_SUCCESS;
  if (!outcome) outcome = Place(c, count, crossings, arms);
  PetscCall(PetscFree(crossings));
  PetscCall(outcome);
  PetscCall(PetscInfo(c, "kernel of dimension %" PetscInt_FMT " at %.12g, radius %g: %" PetscInt_FMT " crossings\n", c->kernel.dimension, centre->p,
                      c->kernel.radius, count));
  if (centre->p == c->from || centre->p == c->to) arms->whole = (PetscBool)(count > 0);
  for (SSRCurvePoint *point = arms->points; point < arms->points + count; point++) {
    PetscCall(Examine(c, centre, neighbour->index, point, &found));
    if (!found) point->index = -1, arms->whole = PETSC_FALSE;
    else if (point->zero > neighbour->zero) continuum = PETSC_TRUE;
  }
  if (continuum) arms->whole = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The arm that goes on from this one, straight through the centre and its parameter, unless it is known; or NULL. */
static PetscErrorCode FindOpposite(SSRContinuation c, const Arms *arms, const SSRCurvePoint *arm, const SSRCurvePoint **opposite)
{
  const PetscReal p     = c->kernel.centre.p;
  PetscReal       best  = -cos(SSR_MOST_BEND), cosine;
  PetscBool       known = PETSC_FALSE;

  PetscFunctionBegin;
  *opposite = NULL;
  for (const SSRCurvePoint *other = arm + 1; other < arms->points + arms->count; other++) {
    if (other->index < 0 || other->zero || arm->zero || (other->z.p < p) == (arm->z.p < p)) continue;
    PetscCall(SSRCurveDot(&c->curve, &arm->tangent, &other->tangent, &cosine));
    if (cosine < best) best = cosine, *opposite = other;
  }
  if (*opposite) PetscCall(SSRContinuationContains(c, *opposite, &known));
  if (known) *opposite = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A branch of the event alone, or of the points on either side too, as far as they are given. */
static PetscErrorCode Begin(SSRContinuation c, PetscInt event, const SSRCurvePoint *before, const SSRCurvePoint *after)
{
  const SSRDiagramPoint centre = *SSRDiagramEventPoint(&c->diagram, event);
  const PetscInt        branch = c->diagram.branch_count;

  PetscFunctionBegin;
  PetscCall(SSRDiagramAddBranch(&c->diagram, before ? SSR_END_OPEN : SSR_END_EVENT));
  if (before) PetscCall(SSRContinuationRecord(c, branch, &before->z, before->index, before->zero, -1));
  PetscCall(SSRContinuationRecord(c, branch, &c->kernel.centre, centre.index, centre.zero, event));
  if (after) PetscCall(SSRContinuationRecord(c, branch, &after->z, after->index, after->zero, -1));
  else c->diagram.branches[branch].last = SSR_END_LOST;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What may be missing stands in the diagram as a branch that is lost at once. */
static PetscErrorCode Depart(SSRContinuation c, PetscInt event, Arms *arms)
{
  SSRDiagram *const      diagram   = &c->diagram;
  const SSRDiagramPoint *neighbour = NULL;
  const SSRCurvePoint   *opposite;
  PetscReal              share = SHARE;
  PetscBool              known;

  PetscFunctionBegin;
  PetscCall(Survey(c, &diagram->events[event], &neighbour, &share));
  for (int i = 0; neighbour && i <= RETRIES && !arms->whole; i++) PetscCall(FindArms(c, &diagram->events[event], neighbour, share * pow(SHRINK, i), arms));
  if (neighbour && !arms->whole) PetscCall(FindArms(c, &diagram->events[event], neighbour, share, arms));
  const PetscReal length = c->curve.length, flat = c->curve.flat;

  for (const SSRCurvePoint *point = arms->points; point < arms->points + arms->count && !c->interrupted; point++) {
    c->curve.length = length;
    c->curve.flat   = flat;
    if (point->index < 0) continue;
    PetscCall(SSRContinuationContains(c, point, &known));
    if (known || !SSRContinuationAffords(c, PETSC_TRUE)) continue;
    PetscCall(FindOpposite(c, arms, point, &opposite));
    PetscCall(Begin(c, event, opposite, point));
    PetscCall(SSRContinuationFollow(c, diagram->branch_count - 1));
  }
  if (c->interrupted) PetscFunctionReturn(PETSC_SUCCESS);
  diagram->events[event].explored = PETSC_TRUE;
  if (!arms->whole) PetscCall(Begin(c, event, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRContinuationDepart(SSRContinuation c, PetscInt event)
{
  Arms           arms = {0};
  PetscErrorCode outcome;

  PetscFunctionBegin;
  outcome = Depart(c, event, &arms);
  PetscCall(Clear(&arms));
  PetscFunctionReturn(outcome);
}
