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
/* A relative asymmetry that is the problem's fault, if it also far exceeds the error of the differences. */
#define SSR_ASYMMETRY   1e-2
#define SSR_NO_GRADIENT "The Hessian is not symmetric: |H - H'| / |H| is about %.1e. The function given is not the gradient of an energy"
/* The factor between an estimate of the error and the bound that is handed out. */
#define SSR_SAFETY 4
/* model->work; the first two belong to calibrate.c while it runs. */
#define SSR_MODEL_WORK 5

/* calibrate.c */
/* The problem's gradient, counted; an SSRModelGradientFn. */
SSR_INTERN PetscErrorCode SSRModelGradient(void *model, Vec x, Vec g, PetscBool *defined);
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

/* products.c */
/* Sets `along`, the noise and the length from a ladder along v, which it scales; and gives the product with that v. */
SSR_INTERN PetscErrorCode SSRModelCalibrate(SSRModel model, Vec v, PetscReal hint, PetscBool thrifty, Vec derivative, PetscBool *usable);
/* H v from one gradient; and from two, with the error of v' H v for a unit vector unless that is NULL. */
SSR_INTERN PetscErrorCode SSRModelForward(SSRModel model, Vec v, Vec product, PetscBool *defined);
SSR_INTERN PetscErrorCode SSRModelCentral(SSRModel model, Vec v, Vec product, PetscReal *error, PetscBool *defined);
SSR_INTERN PetscErrorCode SSRProductsCreateShell(SSRModel model, Mat *shell);
/* Readies the shell for this x. At the first, it also tells whether the unknowns' units differ. */
SSR_INTERN PetscErrorCode SSRProductsPrepare(SSRModel model, PetscBool *usable, PetscBool *mixed);

/* groups.c */
typedef struct {
  PetscInt  count;
  Mat       sparse;                      /* a matrix with the pattern; without one, all below is NULL */
  Vec       of_column;                   /* the group of each column */
  PetscInt *starts, *columns, *of_entry; /* the local rows, compressed, and the group of each entry */
} SSRGroups;

SSR_INTERN PetscErrorCode SSRGroupsSetUp(SSRGroups *groups, Mat pattern, PetscInt size);
/* part = the entries of `all` that belong to the group, and zero elsewhere. */
SSR_INTERN PetscErrorCode SSRGroupsSelect(const SSRGroups *groups, PetscInt chosen, Vec all, Vec part);
/* Deals the sum of the group's columns to those columns of A. */
SSR_INTERN PetscErrorCode SSRGroupsStore(const SSRGroups *groups, PetscInt chosen, Vec sum, Mat A);
/* Ends the storing, and divides each column by its step. */
SSR_INTERN PetscErrorCode SSRGroupsAssemble(Vec steps, Vec work, Mat A);
SSR_INTERN PetscErrorCode SSRGroupsReset(SSRGroups *groups);

/* differences.c and mixed.c */
struct _n_SSRDifferences {
  SSRGroups groups;
  PetscReal step;    /* the common one */
  Vec       steps;   /* of each unknown */
  PetscReal reached; /* the relative error that the steps left when they were chosen; 0 if they are not to be used again */

  PetscReal spread, widest; /* the ratio of the curvatures of the stiffest and the softest unknown; and the largest since they got their own steps */
  PetscBool alike;          /* a secant model has served with a common step */
  PetscBool mixed;          /* each unknown has a step of its own, and these two exist: */
  Vec       noise;          /* of each entry of the gradient */
  Mat       errors;         /* of each entry of the Hessian */
};

SSR_INTERN PetscErrorCode SSRDifferencesCompute(SSRModel model, PetscBool *defined);
SSR_INTERN PetscErrorCode SSRDifferencesView(SSRDifferences differences, PetscViewer viewer);
SSR_INTERN PetscErrorCode SSRMixedCompute(SSRModel model, PetscBool *defined);
