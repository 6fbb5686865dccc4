/* The inside of the driver for levels; docs/levels.md has the method. Level 0 is the user's mesh, and each next one is coarser. */
#pragma once

#include <ssr/private/output.h>
#include <ssrlevels.h>

enum {
  SSR_MAX_LEVELS = 32,
  SSR_NO_BASE    = -1
};

typedef struct {
  PC         down;       /* the sweep before the coarse correction. Borrowed, as are the next three */
  Mat        own, other; /* this rank's rows of H, in its own columns and in the others' */
  Vec        residual;
  PetscBool  known; /* whether that is the residual of PCMG's iterate */
  VecScatter gather;
  Vec        ghosts, local;
} SSRSmoother;

typedef struct {
  SSR       ssr;
  PetscInt  size;
  Mat       P;        /* the interpolation from the next level; NULL on the last */
  Mat       transfer; /* the same with zeros in the fixed rows, and with `scale` divided out of its transpose */
  PetscReal scale;    /* P' H P is about this multiple of the next level's Hessian */
  Mat       H;        /* its last Hessian, or NULL if that cannot be smoothed. Borrowed */
  PetscReal rounding; /* the norm to which rounding lets the gradient fall there */
  PetscReal gain;     /* the share of the gradient that its first Newton step left, or 0 */
  Vec       x;        /* NULL on level 0 */
  Vec       free;     /* 0 in the fixed rows and 1 in the others; NULL if none is fixed */
  Vec       g, step, work;

  SSRSmoother smoother;

  PetscInt       gradients, hessians; /* before the present count of `ssr` */
  PetscInt       searches, cycles;
  PetscLogDouble seconds;
} SSRLevel;

typedef struct {
  /* Parameters. */
  PetscInt  most; /* or PETSC_DECIDE */
  PetscBool monitor;
  PetscInt  given;
  struct {
    SSR ssr;
    Mat P;
  } added[SSR_MAX_LEVELS];
  SSRCoarsenFn        *coarsen;
  SSRContextDestroyFn *destroy;
  void                *ctx;

  /* Of the last solve. */
  PetscInt  count, k;
  SSRLevel  level[SSR_MAX_LEVELS];
  PetscInt  untried;     /* the next level to try as the base of level 0 */
  PetscReal first_gnorm; /* on level 0 */

  /* The coarsest level of the cycle, whose solver has factored its Hessian. */
  struct {
    PetscInt   level, negative, count;
    Vec       *modes, *weighted; /* the lowest, orthonormal in its mass matrix; and their products with that */
    PetscReal *values;
    PetscReal *inverses; /* if `definite`, these take the place of the reciprocals of the values */
    PetscBool  definite, failed;
  } base;

  /* The cycle from the level `top` down to the base. */
  PetscInt  top;   /* or SSR_NO_BASE before the scales are measured */
  PetscReal scale; /* the product of those */
  PetscReal mass;  /* the square of the length of a mode of the base, once it is interpolated */
  KSP       ksp;

  SSRText report;
} SSRLevels;

/* interface.c */
/* The solver's levels: NULL if it has none, unless `create` is set. */
SSR_INTERN PetscErrorCode SSRLevelsGet(SSR ssr, PetscBool create, SSRLevels **levels);
SSR_INTERN PetscErrorCode SSRLevelsReadOptions(SSR ssr, void *levels);

/* hierarchy.c */
/* Makes the levels for a solve, each with its part of the start x. */
SSR_INTERN PetscErrorCode SSRLevelsBuild(SSRLevels *levels, SSR ssr, Vec x);
SSR_INTERN PetscErrorCode SSRLevelsRelease(SSRLevels *levels);
/* To be called before anything that restarts the counts of the level's solver. */
SSR_INTERN PetscErrorCode SSRLevelTally(SSRLevel *level);
SSR_INTERN PetscErrorCode SSRLevelsReport(SSR ssr, const char **json, void *levels);
SSR_INTERN PetscErrorCode SSRLevelsMonitor(const SSRLevels *levels, PetscInt l, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(3, 4);

/* transfer.c. Where a function takes a level, the next one follows it in memory. */
SSR_INTERN PetscErrorCode SSRLevelFindFree(SSRLevel *level);
SSR_INTERN PetscErrorCode SSRLevelCreateTransfer(SSRLevel *level);
SSR_INTERN PetscErrorCode SSRLevelMask(const SSRLevel *level, Vec v);
/* y = M x in the free rows; y is x itself without a mass matrix, and else `room`. */
SSR_INTERN PetscErrorCode SSRLevelWeigh(const SSRLevel *level, Vec x, Vec room, Vec *y);
/* The values of a state on the next level; and back, into the free rows of x. */
SSR_INTERN PetscErrorCode SSRLevelRestrictState(const SSRLevel *level, Vec x, Vec coarse);
SSR_INTERN PetscErrorCode SSRLevelInterpolateState(const SSRLevel *level, Vec x);
/* A displacement from the work vector of level `from` up to v; and a gradient from v down to the work vector of level `to`, in that level's scale. */
SSR_INTERN PetscErrorCode SSRLevelsInterpolate(const SSRLevels *levels, PetscInt from, PetscInt to, Vec v);
SSR_INTERN PetscErrorCode SSRLevelsRestrict(const SSRLevels *levels, PetscInt from, PetscInt to, Vec v);

/* smoother.c */
/* Sets the smoothers of the level, which has this place in the PCMG, and the vector of its residual. */
SSR_INTERN PetscErrorCode SSRLevelSetSmoothers(SSRLevel *level, PC mg, PetscInt place, Vec residual);
SSR_INTERN PetscErrorCode SSRSmootherReset(SSRSmoother *smoother);

/* cycle.c */
/* Takes H, which may be NULL, as the Hessian at x. */
SSR_INTERN PetscErrorCode SSRLevelTakeHessian(SSRLevel *level, Mat H, Vec x);
SSR_INTERN PetscErrorCode SSRLevelLinearize(SSRLevel *level, Vec x);
/* Makes the level the base, if its solver has just found the Hessian regular; SSR_NO_BASE leaves none. */
SSR_INTERN PetscErrorCode SSRLevelsSetBase(SSRLevels *levels, PetscInt l);
/* Computes the modes of the base up to a few beyond this index. */
SSR_INTERN PetscErrorCode SSRLevelsFindModes(SSRLevels *levels, PetscInt index, PetscBool *found);
/* Whether there is a cycle from this level, which then is the top. */
SSR_INTERN PetscErrorCode SSRLevelsSetTop(SSRLevels *levels, PetscInt top, PetscBool *usable);
/* y = B b for the cycle B, which is about inv(H), or positive definite if base.definite is set. */
SSR_INTERN PetscErrorCode SSRLevelsCycle(SSRLevels *levels, Vec b, Vec y);
SSR_INTERN PetscErrorCode SSRLevelsSolve(SSRLevels *levels, Vec b, PetscReal rtol, Vec y, PetscBool *solved);

/* certificate.c */
typedef struct {
  PetscBool at_least, at_most;
  PetscReal clearance; /* if both hold, no eigenvalue is nearer to zero */
  PetscReal values[2]; /* Rayleigh quotients on either side of zero */
} SSRCertificate;

/* Tries to show that the Hessian of the top has at least this index and, unless `modes` is NULL, at most. Those two vectors then get the pairs. */
SSR_INTERN PetscErrorCode SSRLevelsCertify(SSRLevels *levels, PetscInt index, Vec modes[2], SSRCertificate *certificate);

/* newton.c */
/* Newton's step on the top from x, whose gradient is in the level's g, and more with the same Hessian while they pay, until |g| is below the goal. */
SSR_INTERN PetscErrorCode SSRLevelsNewton(SSRLevels *levels, Vec x, PetscReal goal, PetscReal *gnorm, PetscBool *moved);

/* travel.c */
/* Solves on each coarser level in turn. `found` tells whether level 1 ends with a state that is worth interpolating. */
SSR_INTERN PetscErrorCode SSRLevelsTravel(SSRLevels *levels, PetscBool *found);

/* driver.c */
/* Whether the level may serve as the base, and have its index checked, at a small part of the cost of level 0. */
SSR_INTERN PetscBool            SSRLevelsIsCheap(const SSRLevels *levels, PetscInt l);
SSR_INTERN const SSRAccelerator SSRLevelsAccelerator;
