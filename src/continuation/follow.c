/* Pseudo-arclength steps along one branch, until it leaves the range or meets what is known. */
#include "continuation.h"

#define LONGEST_STEP  0.1
#define SHORTEST_STEP 1e-9
/* The angle between a tangent and the chord at which the steps aim. */
#define BEND 0.12
/* The unit of states is at least this many times the way that the branch has come. */
#define EXTENT 1.5
/* A branch is unbounded once its states have grown by this factor, and still grow while the parameter moves by less than this share of a step. */
#define GROWN  10
#define HALTED 1e-6
/* A step ends at least this share beyond the turn of a pitchfork, or its parameter would not tell where the point is. */
#define BEYOND 0.1
/* The tolerance of zero, in sizes of a weak eigenvalue. */
#define WEAK 2
/* A branch is lost after so many refused steps within this length. */
#define REFUSALS 60
#define STRETCH  0.01

/* Along the parabola that has the tangent and goes through the point behind. A step that would leave the range ends on its edge, and is then `pinned`. */
static PetscErrorCode Predict(SSRContinuation c, PetscBool curved, PetscReal step, PetscBool *pinned)
{
  SSRCurve *const      curve = &c->curve;
  const SSRCurvePoint *here  = &c->here;
  const PetscReal      edge = here->tangent.p > 0 ? curve->high : curve->low, room = (edge - here->z.p) / here->tangent.p;
  PetscReal            back = 0;

  PetscFunctionBegin;
  *pinned = (PetscBool)(room <= 1.2 * step);
  if (*pinned) step = room;
  PetscCall(SSRCurveAdd(curve, &here->z, step, &here->tangent, &c->guess));
  if (curved) PetscCall(SSRCurveAdd(curve, &c->behind, -1, &here->z, &c->chord));
  if (curved) PetscCall(SSRCurveDot(curve, &c->chord, &here->tangent, &back));
  if (-back > step / 4) {
    PetscCall(SSRCurveAdd(curve, &c->chord, -back, &here->tangent, &c->chord));
    PetscCall(SSRCurveAdd(curve, &c->guess, PetscSqr(step / back), &c->chord, &c->guess));
  }
  if (*pinned) PetscCall(SSRCurveAdd(curve, &c->guess, (edge - c->guess.p) / here->tangent.p, &here->tangent, &c->guess));
  if (*pinned) c->guess.p = edge;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One attempt at the next point, with the events on the way. `tries` is that of the corrector, or 0 if the step is refused. */
static PetscErrorCode Attempt(SSRContinuation c, PetscBool curved, PetscReal step, PetscBool wary, int *tries)
{
  SSRCurve *const curve  = &c->curve;
  PetscReal       beyond = INFINITY;
  PetscBool       pinned, good;

  PetscFunctionBegin;
  PetscCall(Predict(c, curved, step, &pinned));
  const SSRCorrector corrector = {.normal = pinned ? NULL : &c->here.tangent, .reach = SSR_MOST_BEND * step, .goal = SSR_GOAL};

  curve->step = step;
  PetscCall(SSRCurveArrive(curve, &corrector, &c->guess, &c->next.z, tries));
  good = (PetscBool)(*tries > 0);
  if (good) PetscCall(SSRCurveDescribe(curve, &c->here.tangent, &c->next, &good));
  /* A new zero mode may mean that the step has landed on an event. */
  if (good && wary && !pinned && c->next.zero > c->here.zero) good = PETSC_FALSE;
  if (good) PetscCall(SSRScanStep(&c->scan, &c->here, &c->next));
  PetscCall(PetscInfo(c, "step %g from %.10g to %.10g: %d tries, index %" PetscInt_FMT " + %" PetscInt_FMT ", bend %g, %s\n", step, c->here.z.p, c->next.z.p,
                      *tries, curve->index, curve->zero, c->scan.bend,
                      !good           ? "no point"
                      : c->scan.sound ? "taken"
                                      : "not smooth"));
  const SSRMark *last = good && !pinned && c->scan.count ? &c->scan.marks[c->scan.count - 1] : NULL;

  if (last && last->turns && last->kind == SSR_EVENT_BRANCH) PetscCall(SSRCurveDistance(curve, &last->z, &c->next.z, &beyond));
  if (!good || !c->scan.sound || beyond < BEYOND * step) *tries = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the next point the present one, and lets the unit of states grow with the branch. */
static PetscErrorCode Advance(SSRContinuation c, SSRBranch *branch)
{
  SSRCurve *const     curve  = &c->curve;
  const SSRCurvePoint passed = c->here;
  PetscReal           extent;

  PetscFunctionBegin;
  c->here = c->next;
  c->next = passed;
  PetscCall(SSRCurveAdd(curve, &passed.z, 0, NULL, &c->behind));
  PetscCall(SSRCurveStateDistance(curve, c->here.z.x, c->origin.x, &extent));
  if (EXTENT * extent <= curve->length) PetscFunctionReturn(PETSC_SUCCESS);
  curve->length = EXTENT * extent;
  if (curve->length > GROWN * branch->points[0].length && fmax(fabs(passed.tangent.p), fabs(c->here.tangent.p)) < HALTED * (curve->high - curve->low))
    branch->last = SSR_END_UNBOUNDED;
  PetscCall(SSRCurveNormalize(curve, &c->here));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Describes the last point of a branch, and gives the first step. A lone point is left towards the range's end, and after that the other way. */
static PetscErrorCode Resume(SSRContinuation c, SSRBranch *branch, PetscReal *step)
{
  SSRCurve *const        curve = &c->curve;
  const SSRDiagramPoint *last  = &branch->points[branch->count - 1];
  PetscBool              described;

  PetscFunctionBegin;
  curve->length = last->length;
  curve->flat   = last->flat;
  *step         = SSR_FIRST_STEP;
  PetscCall(SSRContinuationRecall(c, branch->points, &c->origin));
  PetscCall(SSRContinuationRecall(c, last, &c->here.z));
  if (branch->count > 1) {
    PetscCall(SSRContinuationRecall(c, last - 1, &c->behind));
    PetscCall(SSRCurveAdd(curve, &c->here.z, -1, &c->behind, &c->chord));
    PetscCall(SSRCurveDistance(curve, &c->chord, NULL, step));
  } else {
    PetscCall(SSRCurveAdd(curve, NULL, 0, NULL, &c->chord));
    c->chord.p = last->p == c->from || (last->p != c->to && !branch->first) ? c->to - c->from : c->from - c->to;
  }
  curve->step = *step = PetscClipInterval(*step, SHORTEST_STEP, LONGEST_STEP);
  PetscCall(SSRCurveDescribe(curve, &c->chord, &c->here, &described));
  if (!described) branch->last = SSR_END_LOST;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Newton's step along a weak mode, such as the move of a sharp interface, is all rounding. So from here on it counts as a zero mode. */
static PetscErrorCode Flatten(SSRContinuation c)
{
  SSRCurve *const curve = &c->curve;
  const PetscReal flat  = curve->flat;
  PetscBool       described;

  PetscFunctionBegin;
  curve->flat = WEAK * c->here.weak;
  PetscCall(SSRCurveAdd(curve, &c->here.z, 0, NULL, &c->next.z));
  PetscCall(SSRCurveDescribe(curve, &c->here.tangent, &c->next, &described));
  const SSRCurvePoint before = c->here;

  if (described) c->here = c->next, c->next = before;
  else curve->flat = flat, curve->valid = PETSC_FALSE, c->here.weak = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Extend(SSRContinuation c, PetscInt b)
{
  SSRCurve *const  curve   = &c->curve;
  SSRBranch *const branch  = &c->diagram.branches[b];
  PetscBool        refused = PETSC_FALSE;
  PetscReal        step, way = 0;
  int              refusals = 0;

  PetscFunctionBegin;
  PetscCall(Resume(c, branch, &step));
  while (!branch->last) {
    const PetscReal room = fabs(c->here.z.p - (c->here.tangent.p > 0 ? curve->high : curve->low)) / (curve->high - curve->low);
    int             tries;

    /* A turn that lies on the edge is only approached. */
    if (room == 0 || (room < SHORTEST_STEP && step * step < SHORTEST_STEP && branch->count > 1)) branch->last = SSR_END_RANGE;
    else if (step < SHORTEST_STEP || refusals > REFUSALS) branch->last = SSR_END_LOST;
    if (branch->last || !SSRContinuationAffords(c, PETSC_FALSE)) break;
    if (c->here.weak > 0) PetscCall(Flatten(c));
    if (curve->at.p != c->here.z.p) curve->valid = PETSC_FALSE;
    PetscCall(Attempt(c, (PetscBool)(branch->count > 1), step, (PetscBool)!refused, &tries));
    if (tries) {
      const PetscReal growth = fmin(BEND / c->scan.bend, tries > 1 || refused ? 1 : 2);

      step = fmin(c->scan.width * fmax(growth, 0.5), LONGEST_STEP);
      way += c->scan.width;
      if (way > STRETCH) way = 0, refusals = 0;
      PetscCall(SSRContinuationCommit(c, b));
      if (!branch->last) PetscCall(Advance(c, branch));
      PetscCall(SSRContinuationPause(c, PETSC_FALSE));
    } else step *= 0.4, refusals++;
    refused = (PetscBool)!tries;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A branch point on an edge of the range shows as a zero mode that the branch does not have. */
static PetscErrorCode NoteEdge(SSRDiagram *diagram, PetscInt b, PetscInt edge, PetscInt inside)
{
  SSRDiagramPoint *const points = diagram->branches[b].points;

  PetscFunctionBegin;
  if (points[edge].event >= 0 || points[inside].event >= 0 || points[edge].zero <= points[inside].zero || points[edge].flat > 0)
    PetscFunctionReturn(PETSC_SUCCESS);
  points[edge].event = diagram->event_count;
  PetscCall(SSRDiagramAddEvent(diagram, SSR_EVENT_BRANCH, 0));
  diagram->events[points[edge].event].branch = b;
  diagram->events[points[edge].event].point  = edge;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRContinuationFollow(SSRContinuation c, PetscInt b)
{
  SSRBranch *const branch = &c->diagram.branches[b];

  PetscFunctionBegin;
  if (!branch->last) PetscCall(Extend(c, b));
  if (branch->last && !branch->first) {
    SSRDiagramReverse(&c->diagram, b);
    PetscCall(Extend(c, b));
  }
  if (branch->count > 1 && branch->first == SSR_END_RANGE) PetscCall(NoteEdge(&c->diagram, b, 0, 1));
  if (branch->count > 1 && branch->last == SSR_END_RANGE) PetscCall(NoteEdge(&c->diagram, b, branch->count - 1, branch->count - 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}
