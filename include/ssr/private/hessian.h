/* The one live Hessian of a search: the user's, or a model of it. It is evaluated at a point, and then loaded into any number of reflectors.
   Everything is collective. */
#pragma once

#include <ssr/private/nullspace.h>

typedef struct _n_SSRHessian *SSRHessian;

/* How a solve will use it. */
typedef struct {
  SSRModelSettings model;
  PetscInt         k, max_it;   /* as a model wants them */
  PetscBool        many_steps;  /* they are cheap, so that symmetry is tested only now and then */
  PetscBool        may_rescale; /* no setting is in the user's units */
  PetscBool        distrusted;  /* the user's matrix is not the gradient's derivative, and may only precondition a model */
} SSRHessianUse;

/* The eigenproblem at the last point. Its objects are borrowed, and all but H may be NULL. */
typedef struct {
  Mat        H, M, P, normals;
  PetscInt   count;
  const Vec *null;
  PetscInt   symmetries; /* the first so many are the callback's */
  PetscInt   offset;     /* the lowest eigenvalues that belong to dual unknowns */
} SSRPencil;

typedef struct {
  PetscBool     modelled, symmetrized;
  SSRModelState model;     /* if it is modelled, and else zero */
  Mat           H;         /* the user's or the model's */
  PetscReal     error;     /* relative to its norm; 0 at the level of rounding */
  PetscReal     noise;     /* of one entry of the user's gradient, as measured by a model or given; or 0 */
  PetscReal     cancelled; /* the norm of the constraints' term, whose rounding stays where it cancels the given Hessian */
} SSRHessianState;

SSR_INTERN PetscErrorCode SSRHessianCreate(SSRProblem problem, SSRChart chart, SSRHessian *hessian);
SSR_INTERN PetscErrorCode SSRHessianDestroy(SSRHessian *hessian);
/* Before each solve, after the chart's set-up. The null space is borrowed. */
SSR_INTERN PetscErrorCode SSRHessianStart(SSRHessian hessian, const SSRHessianUse *use, SSRNullSpace null, Vec whole_x);
/* Then, for a secant model: whole points and their gradients, to learn from. */
SSR_INTERN PetscErrorCode SSRHessianSeed(SSRHessian hessian, PetscInt count, const Vec x[], const Vec g[]);
/* And what the secant model of another solver, which may be NULL, has learnt. */
SSR_INTERN PetscErrorCode SSRHessianWarm(SSRHessian hessian, SSRHessian from);

/* Evaluates H, the null space and the constraints at a point. A model is the cheapest that a step can use, unless its signs are to be `measured`.
   With `rescaled`, the chart may change its units; the point's working vectors are then the caller's to renew.
   With bounds, the point is renewed for those that are active there. */
SSR_INTERN PetscErrorCode SSRHessianEvaluate(SSRHessian hessian, SSRPoint *point, PetscBool measured, PetscBool *rescaled, PetscBool *defined);
/* Whether nobody has filled the user's matrix since. Not collective. */
SSR_INTERN PetscBool SSRHessianIsLive(SSRHessian hessian);
/* Given the lowest modes of a measured model, as free vectors in the user's units, measures what it only guesses of them. If it has `changed`,
   load it again. */
SSR_INTERN PetscErrorCode SSRHessianRefineModes(SSRHessian hessian, PetscInt count, const Vec modes[], PetscBool *changed, PetscBool *defined);
/* In the working unknowns, or unless `scaled` in the user's units, with the null space as it is now. Valid until the next call. */
SSR_INTERN PetscErrorCode SSRHessianGetPencil(SSRHessian hessian, PetscBool scaled, SSRPencil *pencil);
SSR_INTERN PetscErrorCode SSRPencilLoad(const SSRPencil *pencil, SSRReflector reflector);
/* Loads a reflector with that pencil as SSRChartSharpen() has it. */
SSR_INTERN PetscErrorCode SSRHessianLoadCondensed(SSRHessian hessian, PetscBool scaled, SSRReflector reflector);
/* A given Hessian as SSRChartMaskMatrix() has it, or NULL for a model, a shell, bounds or dual unknowns: that of the last point or, unless it is NULL, of whole_x. */
SSR_INTERN PetscErrorCode SSRHessianGetMasked(SSRHessian hessian, Vec whole_x, Mat *H, PetscBool *defined);

/* What a measured model leaves open of v' H v, for a working vector; and of any eigenvalue near zero of the working pencil. 0 for a given Hessian. */
SSR_INTERN PetscErrorCode SSRHessianModeError(SSRHessian hessian, Vec v, PetscReal *error);
SSR_INTERN PetscErrorCode SSRHessianSpectrumError(SSRHessian hessian, PetscReal *error);
/* Not collective. */
SSR_INTERN PetscErrorCode SSRHessianGetState(SSRHessian hessian, SSRHessianState *state);
SSR_INTERN PetscErrorCode SSRHessianView(SSRHessian hessian, PetscViewer viewer);
