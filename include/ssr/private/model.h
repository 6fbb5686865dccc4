/* The Hessian where none is given: by differences of the gradient, as a secant model, or as differenced products.
   The model sees the free unknowns only, in the user's units. Everything is collective. */
#pragma once

#include <ssr/private/sys.h>
#include <ssrsolver.h>

/* Leaves x as it is. `defined` is false, on all ranks, for a gradient that is not finite or a point outside the domain. */
typedef PetscErrorCode SSRModelGradientFn(void *ctx, Vec x, Vec g, PetscBool *defined);

typedef struct {
  SSRModelGradientFn *gradient;
  void               *ctx;
  Vec                 like;           /* a vector to duplicate */
  Mat                 pattern;        /* sparse and assembled: its nonzeros; dense: the place for the Hessian; or NULL */
  Mat                 preconditioner; /* an approximation of the Hessian, or NULL */
  Mat                 mass;           /* or NULL */
  PetscInt            k;
} SSRModelProblem;

typedef enum {
  SSR_MODEL_FOR_STEP,   /* the cheapest Hessian that a step can use */
  SSR_MODEL_FOR_VERDICT /* one whose signs come from differences at this x */
} SSRModelPurpose;

typedef struct _n_SSRDifferences *SSRDifferences;

typedef struct _n_SSRModel *SSRModel;
struct _n_SSRModel {
  /* Parameters, which outlast a reset. */
  SSRHessianModel requested;
  PetscReal       given_noise, given_step; /* or PETSC_DECIDE */

  SSRModelProblem problem; /* each object is referenced */

  /* The Hessian at hand. */
  SSRHessianModel type;     /* in use; never auto after SSRModelBegin() */
  Mat             H;        /* symmetric and finite. It may be another object after each SSRModelHessian() */
  PetscBool       fresh;    /* it is fit for the verdict at the x of the last SSRModelHessian() */
  PetscBool       complete; /* all of it was differenced there, so that an index from it is one by inertia, not by an eigensolver */
  PetscBool       inexact;  /* it is a cheap model, and gradients are dear: a step should take one of them */
  PetscReal       error;    /* relative to its norm */
  PetscReal       noise;    /* the 2-norm of the gradient's noise; 0 at the level of rounding, or before it is known */

  /* Counts since SSRModelBegin(). */
  PetscInt gradients, index_gradients; /* the model's own calls of the callback, and those of them that served a verdict */
  PetscInt products;                   /* differenced products of the Hessian with a vector, a column or a colour included */

  /* The model's own. */
  PetscInt       size;
  Vec            x, g; /* copies from the last SSRModelHessian() */
  Vec           *work;
  PetscReal      uncertainty; /* the absolute error of H, without a safety factor */
  SSRDifferences differences;
};

SSR_INTERN PetscErrorCode SSRModelCreate(SSRModel *model);
/* Before each solve: chooses the type, sets H, and forgets the last solve. Storage is kept while the layout and the pattern stay the same. */
SSR_INTERN PetscErrorCode SSRModelBegin(SSRModel model, const SSRModelProblem *problem);
/*
  Sets H at x, where the callback gives g. The `count` vectors, which need be neither orthogonal nor independent, are left out of the spectrum, and H
  may be anything along them. A call for the verdict costs nothing if H is fresh at this x already; what it measures stays in the model.
  `defined` is false if the gradient fails all around x.
*/
SSR_INTERN PetscErrorCode SSRModelHessian(SSRModel model, SSRModelPurpose purpose, Vec x, Vec g, PetscInt count, const Vec null[], PetscBool *defined);
/* Shows the model a defined gradient that someone else evaluated. H stays as it is until the next SSRModelHessian(). */
SSR_INTERN PetscErrorCode SSRModelObserve(SSRModel model, Vec x, Vec g);
/* For a fresh H, the absolute error of the eigenvalues near zero of D H D, where D = diag(scale), or the identity for NULL. It includes a safety factor. */
SSR_INTERN PetscErrorCode SSRModelGetError(SSRModel model, Vec scale, PetscReal *error);
SSR_INTERN PetscErrorCode SSRModelView(SSRModel model, PetscViewer viewer);
/* Frees all but the parameters; H becomes NULL. */
SSR_INTERN PetscErrorCode SSRModelReset(SSRModel model);
SSR_INTERN PetscErrorCode SSRModelDestroy(SSRModel *model);

/* The derivative of the gradient along v, the step that gave it best, and its relative error, which is infinite if no step would do. */
SSR_INTERN PetscErrorCode SSRDifferentiate(SSRModelGradientFn *gradient, void *ctx, Vec x, Vec v, Vec derivative, PetscReal *step, PetscReal *error);
/* The longest step that differences at x try: a power of two. */
SSR_INTERN PetscErrorCode SSRLongestDifference(Vec x, PetscReal *step);
