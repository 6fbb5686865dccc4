/* The lists of a diagram. */
#include "diagram.h"

const char *const SSREventKinds[] = {"fold", "branch", "SSREventKind", "SSR_EVENT_", NULL};
const char *const SSRBranchEnds[] = {"open", "range", "event", "loop", "unbounded", "lost", "SSRBranchEnd", "SSR_END_", NULL};

PetscErrorCode SSRDiagramClear(SSRDiagram *diagram)
{
  PetscFunctionBegin;
  for (PetscInt b = 0; b < diagram->branch_count; b++) {
    for (PetscInt i = 0; i < diagram->branches[b].count; i++) PetscCall(VecDestroy(&diagram->branches[b].points[i].x));
    PetscCall(PetscFree(diagram->branches[b].points));
  }
  PetscCall(PetscFree(diagram->branches));
  PetscCall(PetscFree(diagram->events));
  *diagram = (SSRDiagram){.store = diagram->store, .search = -1};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDiagramAddBranch(SSRDiagram *diagram, SSRBranchEnd first)
{
  PetscFunctionBegin;
  PetscCall(SSRGrow(diagram->branch_count, sizeof(SSRBranch), &diagram->branches));
  diagram->branches[diagram->branch_count++] = (SSRBranch){.first = first, .last = SSR_END_OPEN};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDiagramDropBranch(SSRDiagram *diagram)
{
  SSRBranch *const branch = &diagram->branches[diagram->branch_count - 1];

  PetscFunctionBegin;
  if (branch->count > 1 || branch->points[0].id != diagram->points - 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDestroy(&branch->points[0].x));
  PetscCall(PetscFree(branch->points));
  branch->count = 0;
  diagram->branch_count--;
  diagram->points--;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDiagramAddEvent(SSRDiagram *diagram, SSREventKind kind, PetscReal error)
{
  PetscFunctionBegin;
  PetscCall(SSRGrow(diagram->event_count, sizeof(SSREvent), &diagram->events));
  diagram->events[diagram->event_count++] = (SSREvent){.kind = kind, .explored = (PetscBool)(kind == SSR_EVENT_FOLD), .error = error, .branch = -1};
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRBranchGetChange(const SSRBranch *branch, PetscInt point, PetscInt *before, PetscInt *after)
{
  const PetscInt last = branch->count - 1;

  *before = branch->points[point ? point - 1 : PetscMin(1, last)].index;
  *after  = point < last ? branch->points[point + 1].index : *before;
}

static PetscInt Change(const SSRDiagram *diagram, PetscInt branch, PetscInt point)
{
  PetscInt before, after;

  SSRBranchGetChange(&diagram->branches[branch], point, &before, &after);
  return PetscAbsInt(after - before);
}

/* Makes this point the one that stands for its event, if it has one and tells more of it. */
static void Offer(SSRDiagram *diagram, PetscInt branch, PetscInt point)
{
  const PetscInt id    = diagram->branches[branch].points[point].event;
  SSREvent      *event = id < 0 ? NULL : &diagram->events[id];

  if (event && (event->branch < 0 || Change(diagram, branch, point) > Change(diagram, event->branch, event->point)))
    event->branch = branch, event->point = point;
}

const char *SSRDiagramStateName(PetscInt id, char name[SSR_NAME_LENGTH])
{
  (void)snprintf(name, SSR_NAME_LENGTH, "point-%" PetscInt_FMT, id);
  return name;
}

PetscErrorCode SSRDiagramAddPoint(SSRDiagram *diagram, PetscInt branch, SSRDiagramPoint point, Vec x)
{
  SSRBranch *const b      = &diagram->branches[branch];
  const PetscBool  stored = SSRStoreIsOpen(diagram->store);
  char             name[SSR_NAME_LENGTH];

  PetscFunctionBegin;
  if (x) point.id = diagram->points;
  if (x && stored) PetscCall(SSRStoreWriteState(diagram->store, SSRDiagramStateName(point.id, name), x));
  PetscCall(SSRGrow(b->count, sizeof(point), &b->points));
  point.x = NULL;
  if (x && (!stored || point.id < diagram->capacity)) PetscCall(VecDuplicate(x, &point.x));
  if (point.x) PetscCall(VecCopy(x, point.x));
  b->points[b->count++] = point;
  diagram->points++;
  for (PetscInt i = PetscMax(b->count - 2, 0); i < b->count; i++) Offer(diagram, branch, i);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDiagramGetState(const SSRDiagram *diagram, const SSRDiagramPoint *point, Vec x)
{
  char name[SSR_NAME_LENGTH];

  PetscFunctionBegin;
  PetscCall(point->x ? VecCopy(point->x, x) : SSRStoreReadState(diagram->store, SSRDiagramStateName(point->id, name), x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRDiagramReverse(SSRDiagram *diagram, PetscInt branch)
{
  SSRBranch *const   b     = &diagram->branches[branch];
  const SSRBranchEnd first = b->first;

  b->first = b->last;
  b->last  = first;
  for (PetscInt i = 0; i < b->count / 2; i++) {
    const SSRDiagramPoint point = b->points[i];

    b->points[i]                = b->points[b->count - 1 - i];
    b->points[b->count - 1 - i] = point;
  }
  for (SSREvent *event = diagram->events; event < diagram->events + diagram->event_count; event++)
    if (event->branch == branch) event->point = b->count - 1 - event->point;
}
