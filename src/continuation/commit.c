/* Enters a step into the diagram, so that each event and each stretch of a branch is there once. */
#include "continuation.h"

/* Two events are one within these distances, of the parameter and of the states, and ten times their errors. */
#define SAME_PARAMETER 1e-6
#define SAME_STATE     1e-3
/* A point is clear of an event once their parameters differ by this share of the range. */
#define CLEAR 1e-4

/* The event that the mark is an image of, or -1. What looks like a fold may be the way through a multiple branch point. In a continuum of states, the parameter and the index have to do. */
static PetscErrorCode FindEvent(SSRContinuation c, const SSRMark *mark, PetscInt *id)
{
  const SSRDiagram *diagram = &c->diagram;
  PetscBool         same    = PETSC_FALSE;

  PetscFunctionBegin;
  for (*id = diagram->event_count - 1; *id >= 0; --*id) {
    const SSRDiagramPoint *point = SSRDiagramEventPoint(diagram, *id);
    const PetscReal        error = 10 * (mark->error + diagram->events[*id].error), length = PetscMax(c->curve.length, point->length);

    if (diagram->events[*id].kind != mark->kind && (mark->kind != SSR_EVENT_FOLD || point->zero <= mark->zero)) continue;
    if (fabs(point->p - mark->z.p) > (SAME_PARAMETER + error) * (c->curve.high - c->curve.low)) continue;
    PetscCall(SSRContinuationRecall(c, point, &c->found));
    same = (PetscBool)(c->here.zero > 0 && point->zero == mark->zero && point->index == mark->index);
    if (!same) PetscCall(SSRContinuationSame(c, &mark->z, c->found.x, (SAME_STATE + error) * length, &same));
    if (same) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends a point. If the branch has passed its own beginning on the way there, it ends at that. */
static PetscErrorCode Append(SSRContinuation c, PetscInt b, const SSRPlace *z, PetscInt index, PetscInt zero, PetscInt event)
{
  SSRBranch *const      branch = &c->diagram.branches[b];
  const SSRDiagramPoint first = branch->points[0], last = branch->points[branch->count - 1];
  const SSRDiagramPoint between = last.event < 0 ? last : (SSRDiagramPoint){.index = index, .zero = zero};
  PetscBool             closed  = PETSC_FALSE;

  PetscFunctionBegin;
  if (branch->first == SSR_END_OPEN && branch->count > 2 && (last.p - first.p) * (z->p - first.p) <= 0 && between.index == first.index) {
    PetscCall(SSRContinuationRecall(c, &last, &c->ends[0]));
    PetscCall(SSRCurveAdd(&c->curve, z, 0, NULL, &c->ends[1]));
    PetscCall(SSRContinuationInterpolate(c, &between, first.p, &closed));
    if (closed) PetscCall(SSRContinuationSame(c, &c->found, c->origin.x, SSR_SAME * c->scan.width * c->curve.length, &closed));
  }
  if (closed) branch->first = branch->last = SSR_END_LOOP;
  if (closed && event >= 0 && c->diagram.events[event].branch < 0) c->diagram.event_count--;
  PetscCall(closed ? SSRContinuationRecord(c, b, &c->found, first.index, first.zero, -1) : SSRContinuationRecord(c, b, z, index, zero, event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void End(SSRBranch *branch)
{
  branch->last = branch->count > 1 && branch->points[0].event == branch->points[branch->count - 1].event ? SSR_END_LOOP : SSR_END_EVENT;
}

/* Beyond an event that is known, the way may be known too. Beyond the turn of a pitchfork, it may be the image of the way there. */
static PetscErrorCode EndIfKnown(SSRContinuation c, SSRBranch *branch, const SSRMark *beyond)
{
  PetscBool known = PETSC_TRUE;

  PetscFunctionBegin;
  if (beyond) PetscCall(SSRCurveAdd(&c->curve, &beyond->z, 0, NULL, &c->candidate.z));
  if (beyond) PetscCall(SSRCurveDescribe(&c->curve, &c->here.tangent, &c->candidate, &known));
  if (known) PetscCall(SSRContinuationContains(c, beyond ? &c->candidate : &c->next, &known));
  if (known) End(branch);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Right beside a branch point, a known way may have been taken for a new one. So the first point that is clear of it is looked up again. If that is
   known, the points since the event are taken back, and the ledger must forget them before their files are used anew. */
static PetscErrorCode TakeBackIfKnown(SSRContinuation c, PetscInt b)
{
  SSRDiagram *const diagram = &c->diagram;
  SSRBranch *const  branch  = &diagram->branches[b];
  const PetscReal   clear   = CLEAR * (c->curve.high - c->curve.low);
  PetscInt          i       = branch->count - 1;
  PetscBool         known;

  PetscFunctionBegin;
  while (i > 0 && branch->points[i].event < 0 && branch->points[i].id == diagram->points - branch->count + i) i--;
  const SSRDiagramPoint *event = &branch->points[i];

  if (event->event < 0 || diagram->events[event->event].kind == SSR_EVENT_FOLD || fabs(c->here.z.p - event->p) >= clear || fabs(c->next.z.p - event->p) < clear)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRContinuationContains(c, &c->next, &known));
  if (!known) PetscFunctionReturn(PETSC_SUCCESS);
  for (; branch->count > i + 1; diagram->points--) PetscCall(VecDestroy(&branch->points[--branch->count].x));
  End(branch);
  if (b == diagram->branch_count - 1) PetscCall(SSRDiagramDropBranch(diagram));
  PetscCall(SSRContinuationPause(c, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRContinuationCommit(SSRContinuation c, PetscInt b)
{
  SSRDiagram *const diagram = &c->diagram;
  SSRBranch *const  branch  = &diagram->branches[b];

  PetscFunctionBegin;
  if (!c->scan.count) PetscCall(TakeBackIfKnown(c, b));
  for (PetscInt i = 0; i < c->scan.count && !branch->last; i++) {
    const SSRMark *mark  = &c->scan.marks[i];
    PetscInt       known = -1;

    if (mark->is_event) PetscCall(FindEvent(c, mark, &known));
    if (mark->is_event && known < 0) PetscCall(SSRDiagramAddEvent(diagram, mark->kind, mark->error));
    PetscCall(Append(c, b, &mark->z, mark->index, mark->zero, mark->is_event && known < 0 ? diagram->event_count - 1 : known));
    if (!branch->last && (known >= 0 || (mark->turns && mark->kind == SSR_EVENT_BRANCH)))
      PetscCall(EndIfKnown(c, branch, i + 1 < c->scan.count ? mark + 1 : NULL));
  }
  if (!branch->last) PetscCall(Append(c, b, &c->next.z, c->next.index, c->next.zero, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}
