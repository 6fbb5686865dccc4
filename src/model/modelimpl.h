/* What the files of the model share. All work at model->x, where the gradient is model->g. */
#pragma once

#include "ladder.h"
#include <ssr/private/model.h>

/* Units that differ by more than this factor need steps of their own: a common one would cost the larger unit three digits. */
#define SSR_MIXED 1e3
/* Up to so many groups of columns, a whole Hessian costs little more than the secant model's own start. */
#define SSR_FEW_GROUPS 8
/* Beside x, a step below this has lost too many of its digits. */
#define SSR_SHORTEST   0x1p-40
#define SSR_MODEL_SEED 4003
/* A gradient within this factor of the noise may end the search, and so the noise is then measured again. */
#define SSR_NEAR_NOISE 10
/* A skew part is the function's own if it is so many times the error of the differences. */
#define SSR_SKEW 30
/* The factor between an estimate of the error and the bound that is handed out. */
#define SSR_SAFETY 4
/* A sign is certain if the value exceeds its error so many times. */
#define SSR_CERTAIN 3
/* model->work; the first two belong to calibrate.c while it runs. */
#define SSR_MODEL_WORK 5

typedef struct {
  PetscInt  count;
  Mat       sparse;                      /* a matrix with the pattern; without one, all below is NULL */
  Vec       of_column;                   /* the group of each column */
  Vec       hubs;                        /* 1 for each row that is so long that it is copied from its column; NULL if there is none */
  PetscInt *starts, *columns, *of_entry; /* the local rows, compressed, and the group of each entry; -1 for one that is copied */
} SSRGroups;

typedef struct {
  SSRGroups groups;
  PetscReal step;    /* the common one */
  Vec       steps;   /* of each unknown */
  PetscReal reached; /* the relative error that the steps left when they were chosen; 0 if they are not to be used again */
  Vec       chosen;  /* x where they were chosen */
  Mat       skew;    /* the part that H lacks of the quotients, if it is the function's own; or NULL */

  PetscReal spread, widest; /* the ratio of the curvatures of the stiffest and the softest unknown; and the largest since they got their own steps */
  PetscBool alike;          /* a secant model has served with a common step */
  PetscBool mixed;          /* each unknown has a step of its own, and these two exist: */
  Vec       noise;          /* of each entry of the gradient */
  Mat       errors;         /* of each entry of the Hessian */
} SSRDifferences;

typedef struct _n_SSRSecant *SSRSecant;

struct _n_SSRModel {
  SSRModelSettings settings;
  SSRModelProblem  problem; /* each object is referenced */
  SSRModelState    state;

  PetscInt  size, points; /* of x, and the number that the model has been at */
  PetscInt  nulls;        /* the number of vectors that were left out at the last */
  PetscReal angstrom;     /* 0 without a molecule */
  Vec       first;        /* the x that it began with */
  Vec       x, g, *work;
  PetscBool judging; /* the last Hessian was for a verdict */

  Vec       live;        /* 0 for each idle unknown, on which nothing depends, and else 1 */
  PetscInt  idle;        /* their number */
  PetscReal noise;       /* what the ladders suspect, at this point or an earlier one */
  PetscReal uncertainty; /* the absolute error of H, without a safety factor */

  Mat            dense, shell; /* H is one of these, the sparse matrix of the differences, or the secant model's own */
  SSRDifferences differences;
  SSRSecant      secant;
  struct {
    PetscReal forward, central, length; /* steps, and the length over which the gradient bends, in the maximum norm */
    PetscReal width;                    /* the ratio of the 2-norm to that norm */
    PetscReal slope, noise;             /* the 2-norms of H v for a unit vector, and of a bound of the noise */
    PetscReal error;                    /* that is to be expected of a forward difference along a unit vector */
    PetscReal rung, bound;              /* the ladder's own step, and the noise that it could not rule out */
    PetscReal size;                     /* the scale of that x */
    PetscBool two_sided;                /* noise leaves no use for forward differences, and `error` is that of central ones */
  } along;                              /* what a random direction showed, for differences along others */
};

/* calibrate.c */
/* The gradient at x + h v, counted. It uses work[0]. */
SSR_INTERN PetscErrorCode SSRModelGradient(SSRModel model, PetscReal h, Vec v, Vec g, PetscBool *defined);
/* The maximum norm of x or, for atoms, whose origin means nothing, the size of a small molecule. */
SSR_INTERN PetscErrorCode SSRModelScale(SSRModel model, PetscReal *size);
/* A seeded vector whose entries lie between 1/2 and 1 in magnitude, so that it moves every unknown. */
SSR_INTERN PetscErrorCode SSRModelDirection(Vec v, PetscInt64 seed);
/* Replaces each step by the one that the arithmetic takes, x + step - x. */
SSR_INTERN PetscErrorCode SSRModelRound(Vec x, Vec steps);
/* The odd and the even part of the gradient at x + h v, as in SSRRungs. `even` may be NULL. */
SSR_INTERN PetscErrorCode SSRModelParts(SSRModel model, Vec v, PetscReal h, Vec odd, Vec even, PetscBool *defined);
/* The norm of so many entries of the noise that the user gave, or 0. */
SSR_INTERN PetscReal SSRModelLeastNoise(SSRModel model, PetscInt entries);
/* Runs a ladder along v, whose largest entry is about 1, and gives the best derivative that it saw. */
SSR_INTERN PetscErrorCode SSRCalibrateAlong(SSRModel model, Vec v, PetscReal hint, PetscBool thrifty, SSRLadder *ladder, Vec derivative);
/* Runs the started ones of the local unknowns' ladders, each on its own entry of the gradient. They must be of one group. */
SSR_INTERN PetscErrorCode SSRCalibrateEach(SSRModel model, SSRLadder ladders[]);

/* evidence.c */
/* Sets `live` and `idle`. Without `probe` it costs no gradient, and finds no unknown idle that was not. */
SSR_INTERN PetscErrorCode SSRModelFindIdle(SSRModel model, PetscBool probe);
/* An unknown on which any of these vectors has an entry is idle no more. */
SSR_INTERN PetscErrorCode SSRModelWake(SSRModel model, PetscInt count, const Vec vectors[]);
/* The suspected noise if a far shorter spacing bears it out, and else 0. `error` is the relative error that it left in a derivative. */
SSR_INTERN PetscErrorCode SSRModelConfirmNoise(SSRModel model, PetscReal suspected, PetscReal error, PetscReal *noise);
/* The ratio of the largest and the smallest of some magnitudes, those of idle unknowns aside. It overwrites them. */
SSR_INTERN PetscErrorCode SSRModelRange(SSRModel model, Vec magnitudes, PetscReal *ratio);

/* products.c */
/* Sets `along`, the noise and the length from a ladder along v, which it scales; and gives the product with that v. */
SSR_INTERN PetscErrorCode SSRModelCalibrate(SSRModel model, Vec v, PetscReal hint, PetscBool thrifty, Vec derivative, PetscBool *usable);
/* H v from one gradient, unless the noise needs two. */
SSR_INTERN PetscErrorCode SSRModelForward(SSRModel model, Vec v, Vec product, PetscBool *defined);
/* H v for a unit vector from two, and the error of v' H v. While the sign of that is in doubt, up to so many `doublings` of the step cost two more each. */
SSR_INTERN PetscErrorCode SSRModelCurvature(SSRModel model, Vec v, PetscInt doublings, Vec product, PetscReal *error, PetscBool *defined);
/* A symmetric shell of the size of x, whose context is the model. */
SSR_INTERN PetscErrorCode SSRModelCreateShell(SSRModel model, PetscErrorCode (*multiply)(Mat, Vec, Vec), Mat *shell);
SSR_INTERN PetscErrorCode SSRProductsCreate(SSRModel model);
/* Readies model->shell for this x. At the first, it also tells whether the unknowns' units differ. */
SSR_INTERN PetscErrorCode SSRProductsPrepare(SSRModel model, PetscBool *usable, PetscBool *mixed);

/* groups.c */
SSR_INTERN PetscErrorCode SSRGroupsSetUp(SSRGroups *groups, Mat pattern, PetscInt size);
/* part = the entries of `all` that belong to the group, and zero elsewhere. */
SSR_INTERN PetscErrorCode SSRGroupsSelect(const SSRGroups *groups, PetscInt chosen, Vec all, Vec part);
/* Deals the sum of the group's columns to those columns of A. */
SSR_INTERN PetscErrorCode SSRGroupsStore(const SSRGroups *groups, PetscInt chosen, Vec sum, Mat A);
/* Ends the storing, and divides each column by its step. */
SSR_INTERN PetscErrorCode SSRGroupsAssemble(const SSRGroups *groups, Vec steps, Vec work, Mat A);
SSR_INTERN PetscErrorCode SSRGroupsReset(SSRGroups *groups);

/* differences.c and mixed.c */
/* The odd part for a share of a group's steps, less those of idle unknowns. It costs nothing if none is left. */
SSR_INTERN PetscErrorCode SSRDifferencesAlong(SSRModel model, Vec steps, PetscReal share, Vec odd, PetscBool *defined);
SSR_INTERN PetscErrorCode SSRDifferencesCompute(SSRModel model, PetscBool *defined);
SSR_INTERN PetscErrorCode SSRMixedCompute(SSRModel model, PetscBool *defined);
