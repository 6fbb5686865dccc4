/* What has been found: branches of points, and events. A diagram is whole between two steps, and is saved only there. */
#pragma once

#include <ssr/private/catalog.h>
#include <ssrcontinuation.h>

#define SSR_DIAGRAM_FILE "diagram.json"

/* Two events are never neighbours, and so the index between two points is that of one which is none. */
typedef struct {
  PetscInt  id;    /* the number of its state */
  PetscInt  event; /* or -1 */
  PetscInt  index, zero, copies;
  PetscReal p, energy, norm;
  PetscReal length, flat; /* the curve's there */
  Vec       x;            /* NULL if it is only in the store */
} SSRDiagramPoint;

/* It grows at its last end, and is reversed to grow at the first. */
typedef struct {
  PetscInt         count;
  SSRDiagramPoint *points;
  SSRBranchEnd     first, last;
} SSRBranch;

typedef struct {
  SSREventKind kind;
  PetscBool    explored; /* all branches that leave it have been begun */
  PetscReal    error;
  PetscInt     branch, point; /* of the branches through it, one whose index changes most */
} SSREvent;

typedef struct {
  SSRStore   store;
  PetscReal  from, to;
  PetscInt   capacity; /* so many states stay in memory although they are stored */
  PetscInt   points, branch_count, event_count;
  SSRBranch *branches;
  SSREvent  *events;
  PetscInt   search, searched; /* the highest index of the searches, or -1; and at how many parameters they are done */
} SSRDiagram;

/* diagram.c */
SSR_INTERN PetscErrorCode SSRDiagramClear(SSRDiagram *diagram);
SSR_INTERN PetscErrorCode SSRDiagramAddBranch(SSRDiagram *diagram, SSRBranchEnd first);
/* Removes the last branch, if its one point is the last too. */
SSR_INTERN PetscErrorCode SSRDiagramDropBranch(SSRDiagram *diagram);
SSR_INTERN PetscErrorCode SSRDiagramAddEvent(SSRDiagram *diagram, SSREventKind kind, PetscReal error);
/* Appends a point under the next id and stores x, or under its own id if x is NULL. */
SSR_INTERN PetscErrorCode SSRDiagramAddPoint(SSRDiagram *diagram, PetscInt branch, SSRDiagramPoint point, Vec x);
SSR_INTERN PetscErrorCode SSRDiagramGetState(const SSRDiagram *diagram, const SSRDiagramPoint *point, Vec x);
SSR_INTERN const char    *SSRDiagramStateName(PetscInt id, char name[SSR_NAME_LENGTH]);
SSR_INTERN void           SSRDiagramReverse(SSRDiagram *diagram, PetscInt branch);
/* The indices on either side of a point. At an end of the branch, one side stands for both. */
SSR_INTERN void SSRBranchGetChange(const SSRBranch *branch, PetscInt point, PetscInt *before, PetscInt *after);

/* The point that tells what lies between point i and the next. */
static inline const SSRDiagramPoint *SSRBranchSegment(const SSRBranch *branch, PetscInt i)
{
  return &branch->points[branch->points[i].event < 0 ? i : i + 1];
}

static inline const SSRDiagramPoint *SSRDiagramEventPoint(const SSRDiagram *diagram, PetscInt event)
{
  return &diagram->branches[diagram->events[event].branch].points[diagram->events[event].point];
}

/* ledger.c. Both need the store open. Reading refuses another range. */
SSR_INTERN PetscErrorCode SSRDiagramRead(SSRDiagram *diagram);
SSR_INTERN PetscErrorCode SSRDiagramWrite(const SSRDiagram *diagram);
