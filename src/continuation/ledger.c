/* The numbers from which a diagram resumes: a row for each point, branch after branch. docs/continuation.md has the format. */
#include "diagram.h"

enum {
  FROM,
  TO,
  POINTS,
  EVENTS,
  SEARCH,
  SEARCHED,
  HEAD
};

enum {
  BRANCH,
  FIRST,
  LAST,
  STATE,
  INDEX,
  ZERO,
  COPIES,
  EVENT,
  KIND,
  EXPLORED,
  HAS_ENERGY,
  PARAMETER,
  ENERGY,
  NORM,
  LENGTH,
  FLAT,
  EVENT_ERROR,
  COLUMNS
};

static const SSRLedger ledger = {"branches.txt",
                                 "SSR diagram: format_version from to points events search searched",
                                 "branch first_end last_end state index zero copies event kind explored has_energy p energy norm length flat error",
                                 1,
                                 HEAD,
                                 COLUMNS};

PetscErrorCode SSRDiagramWrite(const SSRDiagram *diagram)
{
  const PetscReal head[HEAD] = {
      diagram->from, diagram->to, (PetscReal)diagram->points, (PetscReal)diagram->event_count, (PetscReal)diagram->search, (PetscReal)diagram->searched};
  PetscReal     *cells, *row;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(diagram->points * COLUMNS, &cells));
  row = cells;
  for (PetscInt b = 0; b < diagram->branch_count; b++) {
    const SSRBranch *branch = &diagram->branches[b];

    for (const SSRDiagramPoint *point = branch->points; point < branch->points + branch->count; point++) {
      const SSREvent  event    = point->event < 0 ? (SSREvent){0} : diagram->events[point->event];
      const PetscBool finite   = (PetscBool)(isfinite(point->energy) != 0);
      const PetscInt  counts[] = {b,          branch->first,  branch->last, point->id, point->index, point->zero, point->copies, point->event,
                                  event.kind, event.explored, finite};
      const PetscReal reals[]  = {point->p, finite ? point->energy : 0, point->norm, point->length, point->flat, event.error};

      for (int i = 0; i < COLUMNS; i++) *row++ = i < PARAMETER ? (PetscReal)counts[i] : reals[i - PARAMETER];
    }
  }
  outcome = SSRStoreWriteLedger(diagram->store, &ledger, head, diagram->points, cells);
  PetscCall(PetscFree(cells));
  PetscFunctionReturn(outcome);
}

/* `before` is the row above, or NULL. */
static PetscBool IsSound(const PetscReal head[], const PetscReal before[], const PetscReal row[])
{
  const PetscReal branch = before ? before[BRANCH] : -1;
  const PetscReal most[] = {branch + 1, SSR_END_LOST, SSR_END_LOST, head[POINTS] - 1, INT_MAX, INT_MAX, INT_MAX, head[EVENTS] - 1, SSR_EVENT_BRANCH, 1, 1};
  PetscBool       sound  = (PetscBool)(row[BRANCH] >= branch && (row[PARAMETER] - head[FROM]) * (row[PARAMETER] - head[TO]) <= 0 && row[LENGTH] > 0);

  for (int i = 0; i < COLUMNS; i++) sound = (PetscBool)(sound && (i < PARAMETER ? SSRIsCount(row[i], -(i == EVENT), most[i]) : isfinite(row[i])));
  return (PetscBool)(sound && !(before && row[BRANCH] == branch && row[EVENT] >= 0 && before[EVENT] >= 0));
}

static PetscErrorCode Enter(SSRDiagram *diagram, const PetscReal row[])
{
  const SSRDiagramPoint point = {.id     = (PetscInt)row[STATE],
                                 .event  = (PetscInt)row[EVENT],
                                 .index  = (PetscInt)row[INDEX],
                                 .zero   = (PetscInt)row[ZERO],
                                 .copies = (PetscInt)row[COPIES],
                                 .p      = row[PARAMETER],
                                 .energy = row[HAS_ENERGY] ? row[ENERGY] : NAN,
                                 .norm   = row[NORM],
                                 .length = row[LENGTH],
                                 .flat   = row[FLAT]};
  const PetscInt        b     = (PetscInt)row[BRANCH];

  PetscFunctionBegin;
  if (b == diagram->branch_count) PetscCall(SSRDiagramAddBranch(diagram, (SSRBranchEnd)row[FIRST]));
  diagram->branches[b].last = (SSRBranchEnd)row[LAST];
  if (point.event >= 0) {
    SSREvent *event = &diagram->events[point.event];

    *event = (SSREvent){(SSREventKind)row[KIND], (PetscBool)row[EXPLORED], row[EVENT_ERROR], event->branch, event->point};
  }
  PetscCall(SSRDiagramAddPoint(diagram, b, point, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Parse(SSRDiagram *diagram, PetscInt count, const PetscReal head[])
{
  const SSRStore store = diagram->store;
  PetscBool      whole = (PetscBool)(count >= HEAD && SSRIsCount(head[POINTS], 1, (PetscReal)count) && count == HEAD + COLUMNS * head[POINTS] &&
                                SSRIsCount(head[EVENTS], 0, head[POINTS]) && SSRIsCount(head[SEARCH], -1, INT_MAX) && SSRIsCount(head[SEARCHED], 0, INT_MAX));

  PetscFunctionBegin;
  for (PetscInt i = HEAD; i < count && whole; i += COLUMNS) whole = IsSound(head, i > HEAD ? head + i - COLUMNS : NULL, head + i);
  PetscCall(SSRStoreCheckWhole(store, &ledger, whole));
  PetscCall(SSRStoreCheckSame(store, (PetscBool)(head[FROM] == diagram->from && head[TO] == diagram->to),
                              "is for the range from %.15g to %.15g, not from %.15g to %.15g", head[FROM], head[TO], diagram->from, diagram->to));
  diagram->search   = (PetscInt)head[SEARCH];
  diagram->searched = (PetscInt)head[SEARCHED];
  while (diagram->event_count < head[EVENTS]) PetscCall(SSRDiagramAddEvent(diagram, SSR_EVENT_FOLD, 0));
  for (PetscInt i = HEAD; i < count; i += COLUMNS) PetscCall(Enter(diagram, head + i));
  for (PetscInt e = 0; e < diagram->event_count; e++) whole = (PetscBool)(whole && diagram->events[e].branch >= 0);
  PetscCall(SSRStoreCheckWhole(store, &ledger, whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDiagramRead(SSRDiagram *diagram)
{
  PetscInt       count;
  PetscReal     *numbers;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscCall(SSRStoreReadLedger(diagram->store, &ledger, &count, &numbers));
  outcome = count ? Parse(diagram, count - 1, numbers + 1) : PETSC_SUCCESS;
  PetscCall(PetscFree(numbers));
  PetscFunctionReturn(outcome);
}
