/* The inside of SSRLandscape. The files are listed from the bottom up; each calls only those before it. */
#pragma once

#include <ssr/private/catalog.h>
#include <ssr/private/ssrimpl.h>
#include <ssrlandscape.h>

/* Room for a file's name after the directory's. */
#define SSR_NAME_LENGTH 64
#define SSR_LEDGER      "ledger.txt"
#define SSR_GRAPH       "landscape.json"
/* The memory in which a rank may keep its share of the nodes' states, and as much again for their eigenvectors. */
#define SSR_KEPT_BYTES 128e6
/* Two points of one index have a point of another between them, and so are never within this share of the distance between neighbours. */
#define SSR_SAME 1e-3

/* A finite group, as a tree in preorder: an element is its generator applied to the last element before it that is one level up. */
typedef struct {
  struct {
    SSRLandscapeSymmetryFn *map;
    void                   *ctx;
  } * generators;
  PetscInt generator_count;
  struct {
    PetscInt generator, level;
  } * elements;
  PetscInt  order, levels;
  Vec      *images;   /* one a level */
  PetscReal gradient; /* the size of a gradient that is not small */
} SSRSymmetries;

/* The lowest eigenpairs at a node: those `asked` for and the rest of the last eigenvalue, or none if the eigensolver failed. */
typedef struct {
  PetscInt   node, asked, count;
  PetscReal *values;
  Vec       *vectors;
} SSRModes;

struct _SSRLandscapeOps {
  SSRLandscapeSameFn  *same;
  SSRLandscapeStateFn *write, *read;
  PetscErrorCode (*serve)(void *ctx); /* on group 0, at each iterate of its searches */
};

struct _p_SSRLandscape {
  PETSCHEADER(struct _SSRLandscapeOps);

  /* Parameters, beside the catalog's strategy. */
  char          directory[PETSC_MAX_PATH_LEN], extension[16];
  PetscInt      groups, max_nodes, max_searches;
  PetscBool     progress;
  void         *same_ctx, *state_ctx, *serve_ctx;
  SSRSymmetries symmetries;

  /* Each group has the problem to itself. Group 0 also keeps the catalog; the others hear only of its nodes. */
  MPI_Comm    group_comm;
  PetscMPIInt group;
  SSRCatalog  catalog;

  /* For the length of a solve. */
  SSR       ssr;
  int       lock;                                            /* a file descriptor, or -1 */
  Vec       start, x, previous, origin, direction, gradient; /* of the running search */
  Vec       candidate, known, difference;                    /* of a comparison, which may interrupt that search */
  Vec       units;                                           /* of the unknowns, if they are far apart and there is no test for duplicates; else NULL */
  Vec      *states;                                          /* of the first nodes, each read when first needed */
  PetscInt  capacity;                                        /* the vectors that fit SSR_KEPT_BYTES */
  SSRModes *modes;                                           /* by node, modulo the slots */
  PetscInt  mode_slots, mode_vectors;
  struct {
    char      report[PETSC_MAX_PATH_LEN], checkpoint[PETSC_MAX_PATH_LEN], restart[PETSC_MAX_PATH_LEN];
    PetscBool test_derivatives;
  } extras; /* what the solver is to do in the first search alone */

  PetscLogDouble began, seconds, save_due, line_due;
};

/* directory.c, collective on the group. A search whose end is unseen leaves a draft, which becomes a node's file or is removed. */
SSR_INTERN PetscErrorCode SSRLandscapePath(SSRLandscape landscape, const char name[], char path[PETSC_MAX_PATH_LEN]);
SSR_INTERN void           SSRLandscapeNodeName(SSRLandscape landscape, PetscInt id, char name[SSR_NAME_LENGTH]);
/* Creates and locks the directory. Closing removes the drafts and the lock, and is not collective. */
SSR_INTERN PetscErrorCode SSRLandscapeOpenDirectory(SSRLandscape landscape);
SSR_INTERN PetscErrorCode SSRLandscapeCloseDirectory(SSRLandscape landscape);
SSR_INTERN PetscErrorCode SSRLandscapeReadNode(SSRLandscape landscape, PetscInt id, Vec x);
SSR_INTERN PetscErrorCode SSRLandscapeWriteDraft(SSRLandscape landscape, PetscInt number, Vec x);
SSR_INTERN PetscErrorCode SSRLandscapeReadDraft(SSRLandscape landscape, PetscInt number, Vec x);
/* Makes the draft the file of the next node, which is this point, or removes it for NULL. */
SSR_INTERN PetscErrorCode SSRLandscapeCloseDraft(SSRLandscape landscape, PetscInt number, const SSRPoint *point);

/* symmetry.c. Checks the generators near the start, and closes the group. */
SSR_INTERN PetscErrorCode SSRLandscapeSetUpSymmetries(SSRLandscape landscape);
SSR_INTERN PetscErrorCode SSRLandscapeResetSymmetries(SSRLandscape landscape);
/* The image of x, borrowed. The elements must be taken in their order, from 0, which gives x itself. */
SSR_INTERN PetscErrorCode SSRLandscapeImage(SSRLandscape landscape, PetscInt element, Vec x, Vec *image);
/* Fails unless the generators map this stationary point to others. */
SSR_INTERN PetscErrorCode SSRLandscapeCheckImages(SSRLandscape landscape, const SSRPoint *point, Vec x);

/* solver.c. Takes the extras from the solver, or gives them back. */
SSR_INTERN PetscErrorCode SSRLandscapeSwapExtras(SSRLandscape landscape);
/* Shows the faults of the problem, sets up every group's solver alike, and takes from it the `units` and what the strategy must know. */
SSR_INTERN PetscErrorCode SSRLandscapeInspectStart(SSRLandscape landscape);
/* One solve, from x and into x. `watch` may be NULL. */
SSR_INTERN PetscErrorCode SSRLandscapeSolveFor(SSRLandscape landscape, SSRSearchKind kind, PetscInt target, Vec x,
                                               PetscErrorCode (*watch)(void *, Vec, PetscBool *), void *ctx);
/* The point at which the last solve or inspection ended, as one copy that does not slide. */
SSR_INTERN PetscErrorCode SSRLandscapeDescribe(SSRLandscape landscape, SSRPoint *point);
/* The eigenpairs at a point, of which the caller sets modes->count. That is 0 afterwards if they cannot be had. */
SSR_INTERN PetscErrorCode SSRLandscapeComputeModes(SSRLandscape landscape, const SSRPoint *point, Vec x, SSRModes *modes);
SSR_INTERN PetscErrorCode SSRModesDestroy(SSRModes *modes);

/* same.c. The 2-norm of x - y in the `units`; y may be NULL. */
SSR_INTERN PetscErrorCode SSRLandscapeDistance(SSRLandscape landscape, Vec x, Vec y, PetscReal *distance);
/* The test for duplicates, and the same for any image of x. */
SSR_INTERN PetscErrorCode SSRLandscapeSame(SSRLandscape landscape, Vec x, Vec y, PetscReal tolerance, PetscBool *same);
SSR_INTERN PetscErrorCode SSRLandscapeSameClass(SSRLandscape landscape, Vec x, Vec y, PetscReal tolerance, PetscBool *same);
/* Whether two points can be one, by their indices and energies. The origin of the search sets the scale of energies near 0. */
SSR_INTERN PetscBool SSRPointsAlike(const SSRPoint *a, const SSRPoint *b, const SSRPoint *origin);

/* slide.c. All use the solver. Sets point->slides. */
SSR_INTERN PetscErrorCode SSRLandscapeTestSliding(SSRLandscape landscape, SSRPoint *point, Vec x);
/* Whether a path of stationary points leads from x, which slides, to y. */
SSR_INTERN PetscErrorCode SSRLandscapeSlideTo(SSRLandscape landscape, const SSRPoint *point, Vec x, Vec y, PetscReal tolerance, PetscBool *same);
/* Follows the valley from `origin` along `direction`, which is an unstable mode if the target is below the origin's index, and is else
   projected on the zero modes. If it has an end, the last solve has `left` it for the point `x`. */
SSR_INTERN PetscErrorCode SSRLandscapeSlideOut(SSRLandscape landscape, const SSRPoint *origin, PetscInt target, PetscBool *left);

/* match.c. Sets `to` of a search that converged to x, as far as the nodes known here can tell, and writes the draft. */
SSR_INTERN PetscErrorCode SSRLandscapeRecognize(SSRLandscape landscape, PetscInt number, SSRSearch *search, const SSRPoint *origin, Vec x);
/* On group 0: settles whether the unseen end of the next search to be entered is a new node. It stays unseen if that takes a solver that is `busy`. */
SSR_INTERN PetscErrorCode SSRLandscapeSettle(SSRLandscape landscape, PetscBool busy);

/* depart.c. Sets `direction` to the search's seeded noise, with the sign of its side. */
SSR_INTERN PetscErrorCode SSRLandscapeDrawDirection(SSRLandscape landscape, const SSRSearch *search);
/* Sets `origin` to the search's node and `x` to where the search begins; `reach` is the problem's length scale in that direction.
   It is 0 for a search that is not to be run, whose `to` then says why. A mode is `pinned` if it is unstable, but only weakly beside its valley's walls. */
SSR_INTERN PetscErrorCode SSRLandscapeDepart(SSRLandscape landscape, SSRSearch *search, const SSRPoint *origin, PetscReal *reach, PetscBool *pinned);

/* search.c. Runs a search on this group, and fills in its outcome. */
SSR_INTERN PetscErrorCode SSRLandscapeRun(SSRLandscape landscape, PetscInt number, SSRSearch *search, const SSRPoint *origin);

/* ledger.c, graph.c and progress.c, on group 0. */
SSR_INTERN PetscErrorCode SSRLandscapeReadLedger(SSRLandscape landscape);
SSR_INTERN PetscErrorCode SSRLandscapeWriteLedger(SSRLandscape landscape);
SSR_INTERN PetscErrorCode SSRLandscapeWriteGraph(SSRLandscape landscape);
/* Writes the files and the progress line if they are due, or else if this is the `last` time. */
SSR_INTERN PetscErrorCode SSRLandscapeSave(SSRLandscape landscape, PetscBool last);

/* groups.c. Runs the planned searches, and those that follow, on all groups. Every rank then has the catalog. */
SSR_INTERN PetscErrorCode SSRLandscapeExplore(SSRLandscape landscape);
/* Raises on all ranks the error of the first group that has one. */
SSR_INTERN PetscErrorCode SSRLandscapeAgree(SSRLandscape landscape, PetscErrorCode outcome);
