/* The Hessian where none is given: by differences of the gradient, as a secant model, or as differenced products.
   The model sees the free unknowns only, in the user's units. Everything is collective. */
#pragma once

#include <ssr/private/molecule.h>
#include <ssr/private/options.h>
#include <ssrsolver.h>

/* Leaves x as it is. `defined` is false, on all ranks, for a gradient that is not finite or a point outside the domain. */
typedef PetscErrorCode SSRModelGradientFn(void *ctx, Vec x, Vec g, PetscBool *defined);

typedef struct _n_SSRModel *SSRModel;

typedef struct {
  SSRHessianModel type;
  PetscReal       noise, step; /* the error of one entry of the gradient, and the difference step; or PETSC_DECIDE */
} SSRModelSettings;

#define SSR_MODEL_DEFAULTS ((SSRModelSettings){SSR_HESSIAN_AUTO, PETSC_DECIDE, PETSC_DECIDE})

typedef struct {
  SSRModelGradientFn *gradient;
  void               *ctx;
  Vec                 like;           /* a vector to duplicate */
  Mat                 pattern;        /* sparse and assembled: its nonzeros; dense: the place for the Hessian; or NULL */
  PetscBool           sure;           /* that pattern cannot lack an entry */
  Mat                 preconditioner; /* an approximation of the Hessian, or NULL */
  Mat                 mass;           /* or NULL */
  PetscInt            k;              /* the index sought; 0 where there is none */
  PetscInt            max_it;         /* the iterations that a solve may take; 0 if its steps need the true Hessian */
  PetscBool           curved;         /* some of the vectors that are left out are the normals of constraints */
  SSRMolecule         molecule;       /* or NULL. It must last until the next start, and comes with */
  Vec                 whole;          /* all the user's unknowns, of which only the fixed ones are read, and */
  IS                  free;           /* the rows of those that are free, or NULL for all */
} SSRModelProblem;

/* What the model holds. H is borrowed, and may be another object after each call that takes a point or modes. */
typedef struct {
  SSRHessianModel type;      /* in use; never auto */
  Mat             H;         /* symmetric and finite; NULL before the first start */
  PetscBool       measured;  /* the signs of H come from differences at the last point */
  PetscBool       complete;  /* and so does each entry of H, so that its inertia is the index */
  PetscBool       inexact;   /* H is a cheap model, and gradients are dear: a step should take one of them */
  PetscReal       length;    /* if so, the 2-norm of a move over which the Hessian changes by itself; infinite if it does not */
  PetscReal       error;     /* of H, relative to its norm */
  PetscReal       asymmetry; /* |J - J'| / |J| for the gradient's derivative J, where differences cannot explain it, or else 0 */
  PetscReal       breach;    /* the share of a symmetry's curvature, beside that of others, that the gradient's errors may feign */
  PetscInt        idle;      /* the number of unknowns on which nothing depends */
  PetscReal       noise;     /* the 2-norm of the gradient's noise, or 0. If `measured`, it was seen here at two spacings */
  Vec             profile;   /* where the units differ, how that noise is shared among the entries; or NULL if evenly */

  /* Counts since the start: calls of the callback, those of them that served a verdict, and differenced products with a vector. */
  PetscInt gradients, index_gradients, products;
} SSRModelState;

/* Refuses settings that are out of range. */
SSR_INTERN PetscErrorCode SSRModelCheckSettings(MPI_Comm comm, const SSRModelSettings *settings);
/* Between PetscOptionsBegin() and PetscOptionsEnd(). */
SSR_INTERN PetscErrorCode SSRModelReadOptions(MPI_Comm comm, SSROptionItems items, SSRModelSettings *settings);

SSR_INTERN PetscErrorCode SSRModelCreate(SSRModel *model);
/* Before each solve: chooses the type, and forgets the last solve. Storage is kept while the layout and the pattern stay the same. */
SSR_INTERN PetscErrorCode SSRModelStart(SSRModel model, const SSRModelSettings *settings, const SSRModelProblem *problem);
/* Between the start and the first point: points and their gradients, the oldest first, for a secant model to learn from. They are copied. */
SSR_INTERN PetscErrorCode SSRModelSeed(SSRModel model, PetscInt count, const Vec x[], const Vec g[]);
/* At that time too: a secant model takes the steps of its differences from another of this problem, and goes on from its matrix if that was nearby. */
SSR_INTERN PetscErrorCode SSRModelInherit(SSRModel model, SSRModel from);
/*
  Sets H at x, where the callback gives g, to the cheapest that a step can use. The `count` vectors, which need be neither orthogonal nor independent,
  are left out of the spectrum, and H may be anything along them; only the secant type reads them.
  `defined` is false if the gradient fails all around x.
*/
SSR_INTERN PetscErrorCode SSRModelUpdate(SSRModel model, Vec x, Vec g, PetscInt count, const Vec null[], PetscBool *defined);
/* The same for a verdict: H becomes `measured`. That costs nothing if it is so at this x and count already, and later steps gain from it. */
SSR_INTERN PetscErrorCode SSRModelMeasure(SSRModel model, Vec x, Vec g, PetscInt count, const Vec null[], PetscBool *defined);
/* Given the lowest modes of a measured H and the mass, measures what H only guesses of them. They are the Hessian's once H has not `changed`. */
SSR_INTERN PetscErrorCode SSRModelRefineModes(SSRModel model, PetscInt count, const Vec modes[], PetscBool *changed, PetscBool *defined);
/* For a measured H, a bound of the error of v' H v, which is quadratic in v. It includes a safety factor, and what the asymmetry leaves open. */
SSR_INTERN PetscErrorCode SSRModelGetModeError(SSRModel model, Vec v, PetscReal *error);
/* The largest of those bounds for the eigenvalues near zero of D H D, where D = diag(scale), or the identity for NULL. */
SSR_INTERN PetscErrorCode SSRModelGetError(SSRModel model, Vec scale, PetscReal *error);
/* Not collective. */
SSR_INTERN PetscErrorCode SSRModelGetState(SSRModel model, SSRModelState *state);
SSR_INTERN PetscErrorCode SSRModelView(SSRModel model, PetscViewer viewer);
SSR_INTERN PetscErrorCode SSRModelDestroy(SSRModel *model);

/* These three need no model. */
/* The 2-norm of the noise of the gradient g at x, if it shows alike at two spacings, and else 0. */
SSR_INTERN PetscErrorCode SSRMeasureNoise(SSRModelGradientFn *gradient, void *ctx, Vec x, Vec g, PetscReal *noise);
/* The derivative of the gradient along v, the step that gave it best, and its relative error, which is infinite if no step would do. */
SSR_INTERN PetscErrorCode SSRDifferentiate(SSRModelGradientFn *gradient, void *ctx, Vec x, Vec v, Vec derivative, PetscReal *step, PetscReal *error);
/* The longest step that differences at x try: a power of two. */
SSR_INTERN PetscErrorCode SSRLongestDifference(Vec x, PetscReal *step);
