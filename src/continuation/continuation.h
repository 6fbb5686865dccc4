/* The driver. It follows open branches, then leaves branch points, then searches, until nothing is left to do. All is collective. */
#pragma once

#include "diagram.h"
#include "kernel.h"
#include "scan.h"

#define SSR_FIRST_STEP 0.02

/* A state at some parameter, and the stretch of a branch on which it lies. */
typedef struct {
  SSRDiagramPoint point;
  PetscInt        branch;
} SSRState;

struct _p_SSRContinuation {
  PETSCHEADER(int);

  /* Parameters. */
  char           *name;
  SSRParameterFn *set;
  void           *ctx;
  PetscReal       from, to;
  PetscInt        search, max_branches, max_points;
  PetscBool       progress;

  /* Children. The catalog has the symmetries and the solver, and tells a directory's problem. */
  SSRStore   store;
  SSRCatalog catalog;
  SSRDiagram diagram;
  SSRCurve   curve;
  SSRScan    scan;

  /* Work, whose vectors are the curve's. All from here on starts as zeros in each solve. */
  SSRKernel     kernel;
  SSRCurvePoint here, next, candidate, sibling;
  SSRPlace      behind, guess, origin, ends[2], chord, found;
  Vec           start;

  /* Status. */
  PetscBool      ready, started, complete, interrupted; /* the curve can be used; the start has led to a branch; nothing is left to do; the budget is spent */
  PetscInt       state_count;
  SSRState      *states;
  PetscInt64     earlier[2]; /* the problem's gradients and Hessians before the solve */
  PetscLogDouble began, seconds, save_due, line_due;
  char           text[512];
};

/* follow.c. Follows a branch at both ends, while the budget lasts. */
SSR_INTERN PetscErrorCode SSRContinuationFollow(SSRContinuation c, PetscInt branch);

/* commit.c. Appends the scan's marks and the next point, unless the branch ends on the way. */
SSR_INTERN PetscErrorCode SSRContinuationCommit(SSRContinuation c, PetscInt branch);

/* record.c. Appends a point to a branch. */
SSR_INTERN PetscErrorCode SSRContinuationRecord(SSRContinuation c, PetscInt branch, const SSRPlace *z, PetscInt index, PetscInt zero, PetscInt event);
SSR_INTERN PetscErrorCode SSRContinuationRecall(SSRContinuation c, const SSRDiagramPoint *point, SSRPlace *z);
/* Between two steps: saves the diagram and shows the progress, if that is due or forced. */
SSR_INTERN PetscErrorCode SSRContinuationPause(SSRContinuation c, PetscBool force);

/* states.c. The state at p on the stretch between c->ends, of which `between` tells, into c->found, where the curve is then linearized. */
SSR_INTERN PetscErrorCode SSRContinuationInterpolate(SSRContinuation c, const SSRDiagramPoint *between, PetscReal p, PetscBool *found);
/* Whether two states are one, up to the symmetries and to a small move along the null space. */
SSR_INTERN PetscErrorCode SSRContinuationSame(SSRContinuation c, const SSRPlace *z, Vec y, PetscReal tolerance, PetscBool *same);
/* Whether the diagram has this point, or an image of it. */
SSR_INTERN PetscErrorCode SSRContinuationContains(SSRContinuation c, const SSRCurvePoint *point, PetscBool *contains);
SSR_INTERN PetscErrorCode SSRContinuationClearStates(SSRContinuation c);
/* Appends to c->states those of the branches from `first` on. `missed` counts the ones that could not be computed. */
SSR_INTERN PetscErrorCode SSRContinuationCollect(SSRContinuation c, PetscInt first, PetscReal p, PetscInt *missed);

/* depart.c. Follows the branches that leave a branch point, while the budget lasts. */
SSR_INTERN PetscErrorCode SSRContinuationDepart(SSRContinuation c, PetscInt event);

/* search.c. Searches at the next parameter, and follows what is new, while the budget lasts. */
#define SSR_SEARCHED_VALUES 5
SSR_INTERN PetscErrorCode SSRContinuationSearch(SSRContinuation c);
/* One search from c->candidate.z, for this index. */
SSR_INTERN PetscErrorCode SSRContinuationRun(SSRContinuation c, PetscInt target);

/* solve.c. Follows the branch through the stationary point in c->candidate.z, unless it is known. */
SSR_INTERN PetscErrorCode SSRContinuationAdopt(SSRContinuation c);
/* How a recorded point fails to be one of the present problem, as the end of a sentence; or NULL. */
SSR_INTERN PetscErrorCode SSRContinuationCheck(SSRContinuation c, const SSRDiagramPoint *point, const char *change[]);
/* Frees all that a solve leaves. */
SSR_INTERN PetscErrorCode SSRContinuationReset(SSRContinuation c);

/* output.c. */
SSR_INTERN PetscErrorCode SSRContinuationWriteJSON(SSRContinuation c);

/* Whether the budget allows another point, and another branch. A refusal ends the run. */
static inline PetscBool SSRContinuationAffords(SSRContinuation c, PetscBool branch)
{
  if (c->diagram.points >= c->max_points || (branch && c->diagram.branch_count >= c->max_branches)) c->interrupted = PETSC_TRUE;
  return (PetscBool)!c->interrupted;
}
