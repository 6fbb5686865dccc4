/* The chart takes the user's unknowns to the working ones and back. It leaves out the fixed unknowns, rescales where units differ by many orders,
   and keeps points on the constraints and within the bounds. A *whole* vector is laid out as the user's x. Everything is collective. */
#pragma once

#include <ssr/private/derived.h>
#include <ssr/private/problem.h>

typedef struct _n_SSRChart *SSRChart;

/* How a vector changes with the coordinates, and what its fixed rows are in a whole vector. */
typedef enum {
  SSR_POSITION,     /* as x does; the start's values */
  SSR_DISPLACEMENT, /* as x does; zero */
  SSR_COVECTOR,     /* as a gradient does; zero */
  SSR_UNSCALED      /* not at all, as a model of the Hessian wants it; zero */
} SSRVectorKind;

typedef enum {
  SSR_CHART_HESSIAN,
  SSR_CHART_MASS,
  SSR_CHART_PRECONDITIONER
} SSRMatrixRole;

/* An iterate. Its vectors are the caller's. */
typedef struct {
  Vec       x, g;             /* working */
  Vec       whole_x, whole_g; /* g is tangent, and zero in the fixed rows */
  PetscReal energy;
  PetscBool has_energy;
} SSRPoint;

SSR_INTERN PetscErrorCode SSRChartCreate(SSRProblem problem, SSRChart *chart);
SSR_INTERN PetscErrorCode SSRChartDestroy(SSRChart *chart);
/* Takes the fixed values and the radii of spheres from x. The units and the matrices stay if the layout and the fixed rows are the `same`. */
SSR_INTERN PetscErrorCode SSRChartSetUp(SSRChart chart, Vec x, PetscBool *same);
SSR_INTERN PetscErrorCode SSRChartCreateVector(SSRChart chart, Vec *working);
SSR_INTERN PetscErrorCode SSRChartToWorking(SSRChart chart, SSRVectorKind kind, Vec whole, Vec working);
SSR_INTERN PetscErrorCode SSRChartToWhole(SSRChart chart, SSRVectorKind kind, Vec working, Vec whole);
/* The 2-norm that a working vector has in the user's units. */
SSR_INTERN PetscErrorCode SSRChartNorm(SSRChart chart, SSRVectorKind kind, Vec working, PetscReal *norm);
/* The working form of a whole displacement, times the working mass matrix if there is one. */
SSR_INTERN PetscErrorCode SSRChartWeigh(SSRChart chart, Vec whole, Vec working);

/* The gradient on the constraints, to which x returns first: on working vectors, and on whole ones, where x also gets its fixed values. */
SSR_INTERN PetscErrorCode SSRChartGradient(void *chart, Vec x, Vec g, PetscBool *defined);
SSR_INTERN PetscErrorCode SSRChartWholeGradient(SSRChart chart, Vec x, Vec g, PetscBool *defined);
/* Why the last evaluation was not defined, with a sentence unless the reason says it all. */
SSR_INTERN SSRConvergedReason SSRChartTrouble(SSRChart chart, const char *sentence[]);

/* Sets one form of the point from the other. */
SSR_INTERN PetscErrorCode SSRPointFromWorking(SSRChart chart, SSRPoint *point);
SSR_INTERN PetscErrorCode SSRPointFromWhole(SSRChart chart, SSRPoint *point);
/* Its energy, computed when first asked for. */
SSR_INTERN PetscErrorCode SSRPointEnergy(SSRProblem problem, SSRPoint *point, PetscReal *energy);

/* The constraints at a point: their normals, and the term that they add to a given Hessian H, with its relative error. Each is borrowed, or NULL. */
typedef struct {
  Mat       normals, curvature;
  PetscReal error, size; /* of the curvature; its size is known on spheres without a Hessian too */
} SSRBending;

SSR_INTERN PetscErrorCode SSRChartLinearize(SSRChart chart, const SSRPoint *point, Mat H, SSRBending *bending, PetscBool *defined);
/* The multipliers there, or NULL without constraints. Not collective. */
SSR_INTERN Vec SSRChartMultipliers(SSRChart chart);
/* With them, the constraints' force there, as a working covector. */
SSR_INTERN PetscErrorCode SSRChartReaction(SSRChart chart, const SSRPoint *point, Vec reaction);
/* Fills in what a model of the Hessian needs to know. Its gradient is that of the Lagrangian with those multipliers, on unscaled vectors. */
SSR_INTERN PetscErrorCode SSRChartDescribe(SSRChart chart, SSRModelProblem *problem);

/* The free rows and columns of A + addend, and then their working form. A result is borrowed, and may be A itself; NULL gives NULL. */
SSR_INTERN PetscErrorCode SSRChartRestrictMatrix(SSRChart chart, SSRMatrixRole role, Mat A, Mat addend, Mat *free);
SSR_INTERN PetscErrorCode SSRChartScaleMatrix(SSRChart chart, SSRMatrixRole role, Mat free, Mat *working);
/* A in the layout of the user's x and of its DM, with the rows and columns of the identity for fixed unknowns, as multigrid wants it. Borrowed. */
SSR_INTERN PetscErrorCode SSRChartMaskMatrix(SSRChart chart, Mat A, Mat *masked);

/* Changes the units if those of this free matrix are far apart in the working unknowns. NULL brings back the user's own. */
SSR_INTERN PetscErrorCode SSRChartChooseUnits(SSRChart chart, Mat free, PetscBool *changed);
SSR_INTERN PetscErrorCode SSRChartGetUnits(SSRChart chart, Vec whole);
/* The user's free unknowns are this vector times the working ones; NULL stands for ones. Borrowed. Neither is collective. */
SSR_INTERN Vec       SSRChartUnits(SSRChart chart);
SSR_INTERN PetscBool SSRChartHasFixed(SSRChart chart);

/* Bounds and dual unknowns, which change the eigenproblem itself. */

/* The bounds that are active, and those among them that bear no force. */
typedef struct {
  PetscInt all, weak;
} SSRActive;

/* The Newton step that remains at a point, and the solve with its Hessian, which works in place. Vectors are whole ones. */
typedef struct {
  Vec step;
  PetscErrorCode (*solve)(void *ctx, Vec v);
  void *ctx;
} SSRNewton;

/* These are not collective. The last is the number of dual unknowns that are not fixed. */
SSR_INTERN PetscBool SSRChartHasBounds(SSRChart chart);
SSR_INTERN SSRActive SSRChartActive(SSRChart chart);
SSR_INTERN PetscInt  SSRChartOffset(SSRChart chart);

/* Before a Hessian: may move the point onto bounds that it has all but reached, and leaves the user's own gradient in whole_g. */
SSR_INTERN PetscErrorCode SSRChartApproach(SSRChart chart, SSRPoint *point, PetscBool *defined);
/* After it: chooses the active bounds, renews the point, and replaces the free matrices, by their role, with those that the search is to see.
   The mass is replaced only where there are dual unknowns, and then if it is to be `weighed` anew. */
SSR_INTERN PetscErrorCode SSRChartPose(SSRChart chart, SSRPoint *point, PetscBool weighed, Mat matrices[3]);
/* Replaces those by matrices whose lowest eigenpairs are the user's: on the unknowns that no bound holds, and without a mass on the dual ones.
   They are working ones if `scaled`. */
SSR_INTERN PetscErrorCode SSRChartSharpen(SSRChart chart, PetscBool scaled, Mat matrices[3]);
/* While it is frozen, the gradient is that of a smooth problem, in which the active unknowns are fixed. Not collective. */
SSR_INTERN void SSRChartFreeze(SSRChart chart, PetscBool frozen);
/* Whether the Newton step leaves it in doubt that some bound is active. To `settle` that makes those active without a force,
   from the next Hessian on. */
SSR_INTERN PetscErrorCode SSRChartReviewBounds(SSRChart chart, const SSRPoint *point, const SSRNewton *newton, PetscBool settle, PetscBool *doubtful);
/* A sentence if the dual unknowns do not each add one negative eigenvalue to the last Hessian, and else NULL. Unless that may be `singular`,
   they are known to be independent. */
SSR_INTERN PetscErrorCode SSRChartReviewDual(SSRChart chart, PetscBool singular, const char *sentence[]);
/* The free form of the user's inverse, as a matrix that can only be solved with; NULL without one. Borrowed. */
SSR_INTERN Mat SSRChartInverse(SSRChart chart);
