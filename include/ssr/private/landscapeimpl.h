/* The inside of SSRLandscape. */
#pragma once

#include <ssr/private/book.h>
#include <ssr/private/ssrimpl.h>
#include <ssrlandscape.h>

/* Room for a file's name after the directory's. */
#define SSR_NAME_LENGTH 64
#define SSR_LEDGER      "ledger.txt"
#define SSR_GRAPH       "landscape.json"

struct _SSRLandscapeOps {
  SSRLandscapeSameFn  *same;
  SSRLandscapeStateFn *write, *read;
};

struct _p_SSRLandscape {
  PETSCHEADER(struct _SSRLandscapeOps);

  /* Parameters. */
  char      directory[PETSC_MAX_PATH_LEN], extension[16];
  PetscInt  groups, max_nodes, max_searches;
  PetscBool progress;
  void     *same_ctx, *state_ctx;

  /* Each group has the problem to itself. Group 0 also keeps the book; the others hear only of its nodes. */
  MPI_Comm    group_comm;
  PetscMPIInt group;
  SSRBook     book;

  /* For the length of a solve. */
  SSR      ssr;
  Vec      start, x, origin, direction, gradient; /* of the running search */
  Vec      candidate, known;                      /* of a comparison, which may interrupt that search */
  Vec     *states;                                /* of the first nodes, each read when first needed */
  PetscInt state_count;
  struct {
    PetscInt   node, asked, count;
    PetscReal *values;
    Vec       *vectors;
  } modes; /* the lowest eigenpairs at `origin` */
  struct {
    char      report[PETSC_MAX_PATH_LEN], checkpoint[PETSC_MAX_PATH_LEN], restart[PETSC_MAX_PATH_LEN];
    PetscBool test_derivatives;
  } extras; /* what the solver is to do in the first search alone */

  PetscLogDouble began, seconds, save_due, line_due;
};

/* The files of states, collective on the group. A search whose end is unseen leaves a draft, which becomes a node's file or is removed. */
SSR_INTERN PetscErrorCode SSRLandscapePath(SSRLandscape landscape, const char name[], char path[PETSC_MAX_PATH_LEN]);
SSR_INTERN void           SSRLandscapeNodeName(SSRLandscape landscape, PetscInt id, char name[SSR_NAME_LENGTH]);
SSR_INTERN PetscErrorCode SSRLandscapeOpenDirectory(SSRLandscape landscape);
SSR_INTERN PetscErrorCode SSRLandscapeRemoveDrafts(SSRLandscape landscape);
SSR_INTERN PetscErrorCode SSRLandscapeReadNode(SSRLandscape landscape, PetscInt id, Vec x);
/* Sets `to` of a search that converged to x, as far as the nodes known here can tell, and writes the draft. */
SSR_INTERN PetscErrorCode SSRLandscapeRecognize(SSRLandscape landscape, PetscInt number, SSRSearch *search, const SSRPoint *origin, Vec x);
/* On group 0: settles whether the unseen end of the next search to be entered is a new node. */
SSR_INTERN PetscErrorCode SSRLandscapeSettle(SSRLandscape landscape);

/* Sets `origin` to the search's node and `x` to where the search begins; `reach` is the problem's length scale in that direction. */
SSR_INTERN PetscErrorCode SSRLandscapeDepart(SSRLandscape landscape, SSRSearch *search, const SSRPoint *origin, PetscReal *reach);
SSR_INTERN PetscErrorCode SSRLandscapeForgetModes(SSRLandscape landscape);
/* Takes the extras from the solver, or gives them back. */
SSR_INTERN void SSRLandscapeSwapExtras(SSRLandscape landscape);
/* Runs a search on this group, and fills in its outcome. */
SSR_INTERN PetscErrorCode SSRLandscapeRun(SSRLandscape landscape, PetscInt number, SSRSearch *search, const SSRPoint *origin);
/* Runs the planned searches, and those that follow, on all groups. Every rank then has the book. */
SSR_INTERN PetscErrorCode SSRLandscapeExplore(SSRLandscape landscape);
/* Raises on all ranks the error of the first group that has one. */
SSR_INTERN PetscErrorCode SSRLandscapeAgree(SSRLandscape landscape, PetscErrorCode outcome);

/* On group 0. */
SSR_INTERN PetscErrorCode SSRLandscapeReadLedger(SSRLandscape landscape);
SSR_INTERN PetscErrorCode SSRLandscapeWriteLedger(SSRLandscape landscape);
SSR_INTERN PetscErrorCode SSRLandscapeWriteGraph(SSRLandscape landscape);
/* Writes the files and the progress line if they are due, or else if this is the `last` time. */
SSR_INTERN PetscErrorCode SSRLandscapeSave(SSRLandscape landscape, PetscBool last);
