/* A driver's stationary points, up to the problem's symmetries: what is known of each, its state, and which of them a new one is.
   All that takes a vector is collective on it. */
#pragma once

#include <ssr/private/store.h>

/* Two points of one index have a point of another between them, and so are never within this share of the distance between neighbours. */
#define SSR_SAME 1e-3

typedef struct {
  PetscInt  index, zero, stable; /* the numbers of negative, zero and positive eigenvalues */
  PetscInt  copies;              /* its distinct images under the symmetries */
  PetscBool slides;              /* a zero mode leads to points that the test for duplicates does not merge */
  PetscReal energy, gnorm;
  PetscReal error;           /* how far the gradient that is left may have put the state from the stationary point */
  PetscReal lowest, log_det; /* for rates, at an index of 0 or 1: the unstable eigenvalue and log |det|, or NaN */
} SSRPointInfo;

/* Of the harmonic rate from a minimum over a saddle; NaN unless their other modes match. */
static inline PetscReal SSRLogPrefactor(const SSRPointInfo *minimum, const SSRPointInfo *saddle)
{
  if (minimum->index != 0 || saddle->index != 1 || minimum->zero != saddle->zero || minimum->stable != saddle->stable + 1) return NAN;
  return log(-saddle->lowest / (2 * PETSC_PI)) + (minimum->log_det - saddle->log_det) / 2;
}

typedef struct _n_SSRCatalog *SSRCatalog;

/* The store is borrowed. If it is NULL or has no directory, the states stay in memory. */
SSR_INTERN PetscErrorCode SSRCatalogCreate(SSRStore store, SSRCatalog *catalog);
SSR_INTERN PetscErrorCode SSRCatalogDestroy(SSRCatalog *catalog);
SSR_INTERN PetscErrorCode SSRCatalogAddSymmetry(SSRCatalog catalog, SSRSymmetryFn *map, void *ctx);
SSR_INTERN void           SSRCatalogSetSameTest(SSRCatalog catalog, SSRSameFn *same, void *ctx);
SSR_INTERN void           SSRCatalogSetAlignment(SSRCatalog catalog, SSRAlignFn *align, void *ctx);

/* Empties the catalog, and makes it one for this problem: copies the solver, checks the symmetries near the start, and closes their group. */
SSR_INTERN PetscErrorCode SSRCatalogSetUp(SSRCatalog catalog, SSR ssr, Vec start);
/* The same, but the copy searches for a minimum, from x and into x, and does not inspect the start. */
SSR_INTERN PetscErrorCode SSRCatalogSetUpBelow(SSRCatalog catalog, SSR ssr, Vec x);
/* That copy, borrowed, which has inspected the start and makes no retries. A driver may search with it between calls of the catalog. */
SSR_INTERN SSR SSRCatalogGetSolver(SSRCatalog catalog);
/* Frees the solver and the work vectors. The points and their states can still be asked for. */
SSR_INTERN PetscErrorCode SSRCatalogFinish(SSRCatalog catalog);
/* Forgets the points, and keeps the problem. */
SSR_INTERN PetscErrorCode SSRCatalogClear(SSRCatalog catalog);
SSR_INTERN PetscInt       SSRCatalogGetOrder(SSRCatalog catalog);
SSR_INTERN PetscBool      SSRCatalogHasSameTest(SSRCatalog catalog);
/* The units of the unknowns if they are far apart and there is no test for duplicates; else NULL. */
SSR_INTERN Vec SSRCatalogGetUnits(SSRCatalog catalog);
/* How many vectors may be kept for speed's sake. */
SSR_INTERN PetscInt SSRCatalogGetCapacity(SSRCatalog catalog);

/* The point at which this solver's last solve or inspection ended, as one copy that does not slide, and without what rates need. The catalog may
   be NULL. */
SSR_INTERN PetscErrorCode SSRCatalogDescribe(SSRCatalog catalog, SSR ssr, SSRPointInfo *point);
/* Adds what rates need. Unless it may `measure`, that takes no gradient. */
SSR_INTERN PetscErrorCode SSRDescribeRate(SSR ssr, PetscBool measure, SSRPointInfo *point);
/* Moves x as near to the reference as it can: by the alignment that was set, or else along the declared null space. */
SSR_INTERN PetscErrorCode SSRCatalogAlign(SSRCatalog catalog, Vec reference, Vec x);
/* Whether that would move b along a null vector that stands for a conserved quantity, and not for a symmetry. */
SSR_INTERN PetscErrorCode SSRCatalogDifferInConserved(SSRCatalog catalog, Vec a, Vec b, PetscBool *differ);
/* The 2-norm of x - y, in the units of the unknowns if these are far apart. y may be NULL. */
SSR_INTERN PetscErrorCode SSRCatalogDistance(SSRCatalog catalog, Vec x, Vec y, PetscReal *distance);
/* Whether an image of x is y, by the test for duplicates. Neither need be stationary. */
SSR_INTERN PetscErrorCode SSRCatalogSame(SSRCatalog catalog, Vec x, Vec y, PetscReal tolerance, PetscBool *same);
/* Which of the points from `first` on is x, or -1. The tolerance is SSR_SAME times a distance to a neighbour, and `energy` is that neighbour's, or 0. */
SSR_INTERN PetscErrorCode SSRCatalogFind(SSRCatalog catalog, PetscInt first, const SSRPointInfo *point, Vec x, PetscReal tolerance, PetscReal energy,
                                         PetscInt *id);
/* Whether that may take the catalog's solver. */
SSR_INTERN PetscBool SSRCatalogSlides(SSRCatalog catalog);
/* For a point that is new: sets `slides` and `copies`, and fails unless the symmetries map it to stationary points. */
SSR_INTERN PetscErrorCode SSRCatalogClassify(SSRCatalog catalog, SSRPointInfo *point, Vec x, PetscReal tolerance);

/* Adds a point under the next id. Its state is written under `name`, or is in the store already if x is NULL. Without a store the name is not used. */
SSR_INTERN PetscErrorCode      SSRCatalogAdd(SSRCatalog catalog, const SSRPointInfo *point, const char name[], Vec x);
SSR_INTERN PetscInt            SSRCatalogGetSize(SSRCatalog catalog);
SSR_INTERN const SSRPointInfo *SSRCatalogGetPoint(SSRCatalog catalog, PetscInt id);
SSR_INTERN const char         *SSRCatalogGetName(SSRCatalog catalog, PetscInt id);
SSR_INTERN PetscErrorCode      SSRCatalogGetState(SSRCatalog catalog, PetscInt id, Vec x);

/* Once the store is open: add the ledger's points, if any, and then call this. It refuses, naming the change, a directory of another gradient, energy, mass, group or
   test for duplicates, or one whose points are not what the ledger says. */
SSR_INTERN PetscErrorCode SSRCatalogVerify(SSRCatalog catalog);
/* The same for a driver that resumes with points of its own. */
SSR_INTERN PetscErrorCode SSRCatalogVerifyProblem(SSRCatalog catalog);
/* Before each ledger is written: records the problem in the open store, for a later SSRCatalogVerify(). */
SSR_INTERN PetscErrorCode SSRCatalogSave(SSRCatalog catalog);

/* A search from the neighbourhood of `origin`, which has this energy. The energy is quadratic there up to the distance `reach`. */
typedef struct {
  Vec       origin;
  PetscReal energy, reach;
  PetscInt  known;                                             /* the search ends when it comes near one of so many first points */
  PetscBool limited;                                           /* it is one of many, and is given up early */
  PetscBool sinks;                                             /* it does not stop at a point whose zero modes lead further down */
  PetscBool trusts;                                            /* on the floor of a basin, a test for duplicates decides even if the energies differ */
  PetscBool abandoned;                                         /* a visit sets this to end it */
  PetscErrorCode (*visit)(Vec x, PetscReal energy, void *ctx); /* sees each iterate but the first and the last; may be NULL */
  void *ctx;

  PetscInt           near, iterations; /* that point, or -1 */
  SSRConvergedReason reason;
} SSRCourse;

/* Solves with any solver of the problem, from x and into x. */
SSR_INTERN PetscErrorCode SSRCatalogSearch(SSRCatalog catalog, SSR ssr, SSRCourse *course, Vec x);

/* The lowest eigenpairs at a point. */
typedef struct {
  PetscInt   count;
  PetscReal *values;
  Vec       *vectors;
} SSRModes;

/* Inspects x with the catalog's solver. The caller sets the count, which is 0 afterwards if the modes cannot be had. */
SSR_INTERN PetscErrorCode SSRCatalogComputeModes(SSRCatalog catalog, Vec x, SSRModes *modes);
SSR_INTERN PetscErrorCode SSRModesDestroy(SSRModes *modes);
/* SSRFollowValley() along the zero modes of a point, whose state is `from`. */
SSR_INTERN PetscErrorCode SSRCatalogSlide(SSRCatalog catalog, const SSRPointInfo *point, Vec from, Vec heading, Vec goal, Vec x, PetscBool *descends);

/* Makes room for one more in an array that doubles whenever its count reaches a power of two. */
static inline PetscErrorCode SSRGrow(PetscInt count, size_t size, void *array)
{
  return count & (count - 1) ? PETSC_SUCCESS : PetscRealloc(PetscMax(2 * (size_t)count, 1) * size, array);
}
