/* The inside of SSRLandscape. The files are listed from the bottom up; each calls only those before it. */
#pragma once

#include "survey.h"
#include <ssrlandscape.h>

#define SSR_GRAPH "landscape.json"

/* The modes of a node: those `asked` for, and the rest of the last eigenvalue. */
typedef struct {
  PetscInt node, asked;
  SSRModes modes;
} SSRKeptModes;

struct _p_SSRLandscape {
  PETSCHEADER(int);

  /* Parameters, beside the survey's strategy. */
  PetscInt  groups, max_nodes, max_searches;
  PetscBool progress;

  /* Each group has the problem to itself. Group 0 also keeps the survey and the store; the others hear only of its nodes. */
  MPI_Comm    group_comm;
  PetscMPIInt group;
  SSRStore    store;
  SSRCatalog  catalog;
  SSRSurvey   survey;

  /* For the length of a solve. */
  SSR           ssr;                                             /* the user's, for the first search; the others take the catalog's */
  Vec           start, x, previous, origin, direction, gradient; /* of the running search */
  Vec           candidate;                                       /* of a comparison, which may interrupt that search */
  SSRKeptModes *kept;                                            /* by node, modulo the slots */
  PetscInt      slots, mode_vectors;
  PetscErrorCode (*serve)(void *ctx); /* on group 0, at each iterate of its searches */
  void *serve_ctx;

  PetscLogDouble began, seconds, save_due, line_due;
};

/* depart.c. Sets `origin` to the search's node, `direction`, and `x` to where the search begins; `reach` is the problem's length scale that way.
   It is 0 for a search that is not to be run, whose `to` then says why. */
SSR_INTERN PetscErrorCode SSRLandscapeDepart(SSRLandscape landscape, SSRSearch *search, const SSRPointInfo *origin, PetscReal *reach);

/* search.c. Runs a search on this group, and fills in its outcome. An end that the group has not seen is left in the store as a draft. */
SSR_INTERN PetscErrorCode SSRLandscapeRun(SSRLandscape landscape, PetscInt number, SSRSearch *search, const SSRPointInfo *origin);
/* On group 0: settles whether the unseen end of the next search to be entered is a new node. */
SSR_INTERN PetscErrorCode SSRLandscapeSettle(SSRLandscape landscape);

/* graph.c and ledger.c, on group 0. */
SSR_INTERN PetscErrorCode SSRLandscapeWriteGraph(SSRLandscape landscape);
SSR_INTERN PetscErrorCode SSRLandscapeReadLedger(SSRLandscape landscape);
/* Writes the files and the progress line if they are due, or else if this is the `last` time. */
SSR_INTERN PetscErrorCode SSRLandscapeSave(SSRLandscape landscape, PetscBool last);

/* groups.c. Runs the planned searches, and those that follow, on all groups. Every rank then has the survey. */
SSR_INTERN PetscErrorCode SSRLandscapeExplore(SSRLandscape landscape);
/* Raises on all ranks the error of the first group that has one. */
SSR_INTERN PetscErrorCode SSRLandscapeAgree(SSRLandscape landscape, PetscErrorCode outcome);
