/* What a continuation has found. Any output may be NULL. Only the functions that give a state are collective. */
#include "continuation.h"
#include <ssr/private/options.h>

#define CheckNumber(what, number, count)                                                                                                                       \
  PetscCheck((number) >= 0 && (number) < (count), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "There is no " what " %" PetscInt_FMT " among %" PetscInt_FMT,    \
             number, count)

static PetscInt CountLost(const SSRDiagram *diagram)
{
  PetscInt lost = 0;

  for (PetscInt b = 0; b < diagram->branch_count; b++) lost += diagram->branches[b].first == SSR_END_LOST || diagram->branches[b].last == SSR_END_LOST;
  return lost;
}

/*@
  SSRContinuationGetOutcome - Whether there is a branch; whether all were followed to their ends and none was lost; and a sentence that says so, borrowed.
@*/
PetscErrorCode SSRContinuationGetOutcome(SSRContinuation c, PetscBool *converged, PetscBool *complete, const char *text[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  const PetscInt lost = CountLost(&c->diagram);

  if (converged) *converged = (PetscBool)(c->diagram.points > 0);
  if (complete) *complete = (PetscBool)(c->diagram.points && c->complete && !lost);
  if (!text) PetscFunctionReturn(PETSC_SUCCESS);
  *text = c->text;
  if (!c->diagram.points) *text = c->ready ? c->text : "Nothing has been followed.";
  else if (!c->complete) *text = "Branches are left, which a run with a larger budget goes on with.";
  else if (!lost) *text = "Every branch was followed to its end.";
  else
    PetscCall(PetscSNPrintf(c->text, sizeof(c->text), "Of %" PetscInt_FMT " branches, %" PetscInt_FMT " could not be followed to the end.",
                            c->diagram.branch_count, lost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationGetSize - The numbers of branches and of events.
@*/
PetscErrorCode SSRContinuationGetSize(SSRContinuation c, PetscInt *branches, PetscInt *events)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  if (branches) *branches = c->diagram.branch_count;
  if (events) *events = c->diagram.event_count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationGetBranch - The number of a branch's points, and why it ends at the first and at the last.
@*/
PetscErrorCode SSRContinuationGetBranch(SSRContinuation c, PetscInt branch, PetscInt *points, SSRBranchEnd *first, SSRBranchEnd *last)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  CheckNumber("branch", branch, c->diagram.branch_count);
  if (points) *points = c->diagram.branches[branch].count;
  if (first) *first = c->diagram.branches[branch].first;
  if (last) *last = c->diagram.branches[branch].last;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationGetPoint - A point of a branch: its state, parameter, numbers of negative and of zero eigenvalues, energy, and the root mean square of x.

  The events on a branch are among its points: `event` is the number of one, or -1.
@*/
PetscErrorCode SSRContinuationGetPoint(SSRContinuation c, PetscInt branch, PetscInt point, Vec x, PetscReal *p, PetscInt *index, PetscInt *zero,
                                       PetscReal *energy, PetscReal *norm, PetscInt *event)
{
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(SSRContinuationGetBranch(c, branch, &count, NULL, NULL));
  CheckNumber("point", point, count);
  const SSRDiagramPoint *at = &c->diagram.branches[branch].points[point];

  if (x) PetscCall(SSRDiagramGetState(&c->diagram, at, x));
  if (p) *p = at->p;
  if (index) *index = at->index;
  if (zero) *zero = at->zero;
  if (energy) *energy = at->energy;
  if (norm) *norm = at->norm;
  if (event) *event = at->event;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationGetEvent - An event's kind, its place on a branch, and the indices before and after it on that branch.

  Each event is listed once. Of the branches through it, this is one whose index changes most.
@*/
PetscErrorCode SSRContinuationGetEvent(SSRContinuation c, PetscInt event, SSREventKind *kind, PetscInt *branch, PetscInt *point, PetscInt *before,
                                       PetscInt *after)
{
  PetscInt indices[2];

  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  CheckNumber("event", event, c->diagram.event_count);
  const SSREvent *e = &c->diagram.events[event];

  SSRBranchGetChange(&c->diagram.branches[e->branch], e->point, &indices[0], &indices[1]);
  if (kind) *kind = e->kind;
  if (branch) *branch = e->branch;
  if (point) *point = e->point;
  if (before) *before = indices[0];
  if (after) *after = indices[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The point of the diagram that is nearest to p, and no event. */
static const SSRDiagramPoint *Nearest(const SSRDiagram *diagram, PetscReal p)
{
  const SSRDiagramPoint *nearest = NULL;

  for (const SSRBranch *branch = diagram->branches; branch < diagram->branches + diagram->branch_count; branch++)
    for (const SSRDiagramPoint *point = branch->points; point < branch->points + branch->count; point++)
      if (point->event < 0 && (!nearest || fabs(point->p - p) < fabs(nearest->p - p))) nearest = point;
  return nearest;
}

/*@
  SSRContinuationComputeStates - Computes the state and measures the index wherever a branch passes this parameter, for SSRContinuationGetState().

  It calls the problem's functions, and fails if they have changed since the solve. Afterwards the parameter has this value.
@*/
PetscErrorCode SSRContinuationComputeStates(SSRContinuation c, PetscReal p, PetscInt *count)
{
  const char *change = NULL;
  PetscInt    missed;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  const MPI_Comm         comm    = PetscObjectComm((PetscObject)c);
  const SSRDiagramPoint *nearest = Nearest(&c->diagram, p);

  PetscCheck(c->ready, comm, PETSC_ERR_ARG_WRONGSTATE, "States need a continuation that has been solved");
  SSRCheckRange(c, p >= c->curve.low && p <= c->curve.high, "%s = %g is outside the range from %g to %g", c->name, p, c->diagram.from, c->diagram.to);
  PetscCall(SSRContinuationClearStates(c));
  /* The user has had control. */
  c->curve.p     = NAN;
  c->curve.valid = PETSC_FALSE;
  if (nearest) PetscCall(SSRContinuationCheck(c, nearest, &change));
  PetscCheck(!change, comm, PETSC_ERR_ARG_WRONGSTATE, "The problem has changed since the diagram was made: its state at %g %s", nearest->p, change);
  PetscCall(SSRContinuationCollect(c, 0, p, &missed));
  PetscCheck(!missed, comm, PETSC_ERR_NOT_CONVERGED,
             "Of the states at %g, %" PetscInt_FMT " could not be computed: it is too near an event, or the problem has changed", p, missed);
  PetscCall(SSRCurveSetParameter(&c->curve, p));
  if (count) *count = c->state_count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationGetState - One of the states of the last SSRContinuationComputeStates(). With symmetries it stands for so many copies.
@*/
PetscErrorCode SSRContinuationGetState(SSRContinuation c, PetscInt state, Vec x, PetscInt *branch, PetscInt *index, PetscInt *zero, PetscReal *energy,
                                       PetscInt *copies)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  CheckNumber("state", state, c->state_count);
  const SSRDiagramPoint *point = &c->states[state].point;

  if (x) PetscCall(VecCopy(point->x, x));
  if (branch) *branch = c->states[state].branch;
  if (index) *index = point->index;
  if (zero) *zero = point->zero;
  if (energy) *energy = point->energy;
  if (copies) *copies = point->copies;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationGetWork - The gradients, Hessians and factorizations since the last solve began.
@*/
PetscErrorCode SSRContinuationGetWork(SSRContinuation c, PetscInt *gradients, PetscInt *hessians, PetscInt *factorizations)
{
  PetscInt64 calls[2] = {0};
  PetscInt   last     = 0;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  if (c->curve.ssr) PetscCall(SSRGetTotalEvaluations(c->curve.ssr, &calls[0], &calls[1]));
  if (c->curve.ssr) PetscCall(SSRGetWork(c->curve.ssr, &last, NULL, NULL));
  if (gradients) *gradients = (PetscInt)(calls[0] - c->earlier[0]);
  if (hessians) *hessians = (PetscInt)(calls[1] - c->earlier[1]);
  if (factorizations) *factorizations = c->curve.factorizations + last;
  PetscFunctionReturn(PETSC_SUCCESS);
}
