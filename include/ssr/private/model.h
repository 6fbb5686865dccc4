/* The Hessian where none is given: by differences of the gradient, as a secant model, or as differenced products.
   The model sees the free unknowns only, in the user's units. Everything is collective. */
#pragma once

#include <ssr/private/options.h>
#include <ssrsolver.h>

/* Leaves x as it is. `defined` is false, on all ranks, for a gradient that is not finite or a point outside the domain. */
typedef PetscErrorCode SSRModelGradientFn(void *ctx, Vec x, Vec g, PetscBool *defined);

typedef struct _n_SSRModel    *SSRModel;
typedef struct _n_SSRMolecule *SSRMolecule;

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
  Mat                 preconditioner; /* an approximation of the Hessian, or NULL */
  Mat                 mass;           /* or NULL */
  PetscInt            k;              /* the index sought; 0 where there is none */
  PetscInt            max_it;         /* the iterations that a solve may take; 0 if its steps need the true Hessian */
  SSRMolecule         molecule;       /* or NULL. It must last until the next start, and comes with */
  Vec                 whole;          /* all the user's unknowns, of which only the fixed ones are read, and */
  IS                  free;           /* the rows of those that are free, or NULL for all */
} SSRModelProblem;

/* What the model holds. Its matrices are borrowed, and may be other objects after each call that takes a point or measures modes. */
typedef struct {
  SSRHessianModel type;      /* in use; never auto */
  Mat             H;         /* symmetric and finite; NULL before the first start */
  Mat             P;         /* for an H without entries, a sparse positive approximation of it, or NULL */
  PetscBool       measured;  /* the signs of H come from differences at the last point */
  PetscBool       complete;  /* and so does all of H, so that its inertia is the index */
  PetscBool       inexact;   /* H is a cheap model, and gradients are dear: a step should take one of them */
  PetscReal       length;    /* if so, the 2-norm of a move over which the Hessian changes by itself; infinite if it does not */
  PetscReal       error;     /* of H, relative to its norm */
  PetscReal       asymmetry; /* |J - J'| / |J| for the gradient's derivative J, where differences cannot explain it, or else 0 */
  PetscReal       noise;     /* the 2-norm of the gradient's noise, or 0. It may excuse something only if `measured` */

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
/*
  Sets H at x, where the callback gives g, to the cheapest that a step can use. The `count` vectors, which need be neither orthogonal nor independent,
  are left out of the spectrum, and H may be anything along them. `defined` is false if the gradient fails all around x.
*/
SSR_INTERN PetscErrorCode SSRModelUpdate(SSRModel model, Vec x, Vec g, PetscInt count, const Vec null[], PetscBool *defined);
/* The same for a verdict: H becomes `measured`. That costs nothing if it is so at this x already, and later steps gain from it. */
SSR_INTERN PetscErrorCode SSRModelMeasure(SSRModel model, Vec x, Vec g, PetscInt count, const Vec null[], PetscBool *defined);
/* Given the lowest modes of a measured H and the mass, measures what H only guesses of them. They are the Hessian's once H has not `changed`. */
SSR_INTERN PetscErrorCode SSRModelRefineModes(SSRModel model, PetscInt count, const Vec modes[], PetscBool *changed, PetscBool *defined);
SSR_INTERN PetscErrorCode SSRModelMeasureModes(SSRModel model, PetscInt count, PetscBool *defined);
/* For a measured H, a bound of the error of v' H v, which is quadratic in v. It includes a safety factor, and what the asymmetry leaves open. */
SSR_INTERN PetscErrorCode SSRModelGetModeError(SSRModel model, Vec v, PetscReal *error);
/* The largest of those bounds for the eigenvalues near zero of D H D, where D = diag(scale), or the identity for NULL. */
SSR_INTERN PetscErrorCode SSRModelGetError(SSRModel model, Vec scale, PetscReal *error);
/* Not collective. */
SSR_INTERN PetscErrorCode SSRModelGetState(SSRModel model, SSRModelState *state);
SSR_INTERN PetscErrorCode SSRModelView(SSRModel model, PetscViewer viewer);
SSR_INTERN PetscErrorCode SSRModelDestroy(SSRModel *model);

/* The arguments are those of SSRSetMolecule(). */
SSR_INTERN PetscErrorCode SSRMoleculeCreate(MPI_Comm comm, PetscInt atoms, const PetscInt numbers[], PetscReal angstrom, const PetscReal cell[],
                                            SSRMolecule *molecule);
SSR_INTERN PetscErrorCode SSRMoleculeDestroy(SSRMolecule *molecule);

/* These three need no model. */
/* The 2-norm of the noise of the gradient g at x, if it shows alike at two spacings, and else 0. */
SSR_INTERN PetscErrorCode SSRMeasureNoise(SSRModelGradientFn *gradient, void *ctx, Vec x, Vec g, PetscReal *noise);
/* The derivative of the gradient along v, the step that gave it best, and its relative error, which is infinite if no step would do. */
SSR_INTERN PetscErrorCode SSRDifferentiate(SSRModelGradientFn *gradient, void *ctx, Vec x, Vec v, Vec derivative, PetscReal *step, PetscReal *error);
/* The longest step that differences at x try: a power of two. */
SSR_INTERN PetscErrorCode SSRLongestDifference(Vec x, PetscReal *step);

/* The open struct, for callers that do not yet ask through the functions above. */
typedef enum {
  SSR_MODEL_FOR_STEP,   /* the cheapest Hessian that a step can use */
  SSR_MODEL_FOR_VERDICT /* one whose signs come from differences at this x */
} SSRModelPurpose;

/* Fills a dense matrix with a positive approximation of the Hessian at x, in any unit of energy. */
typedef PetscErrorCode SSRModelGuessFn(void *ctx, Vec x, Mat guess);

typedef struct _n_SSRDifferences *SSRDifferences;
typedef struct _n_SSRSecant      *SSRSecant;

struct _n_SSRModel {
  /* Parameters, which outlast a reset. */
  SSRHessianModel  requested;
  PetscInt         max_it;                  /* the iterations that a solve may take; 0 if its steps need the true Hessian */
  PetscReal        given_noise, given_step; /* or PETSC_DECIDE */
  SSRModelGuessFn *guess;                   /* or NULL */
  void            *guess_ctx;
  SSRMolecule      molecule; /* kept for a guess that uses it, or NULL */

  SSRModelProblem problem; /* each object is referenced */

  /* The Hessian at hand. */
  SSRHessianModel type;     /* in use; never auto after SSRModelBegin() */
  Mat             H;        /* symmetric and finite. It may be another object after each SSRModelHessian() */
  PetscBool       fresh;    /* it is fit for the verdict at the x of the last SSRModelHessian() */
  PetscBool       complete; /* all of it was differenced there, so that an index from it is one by inertia, not by an eigensolver */
  PetscBool       inexact;  /* it is a cheap model, and gradients are dear: a step should take one of them */
  PetscReal       length;   /* if so, the 2-norm of a move over which the Hessian changes by itself; infinite if it does not */
  PetscReal       error;    /* relative to its norm */
  PetscReal       noise;    /* the 2-norm of the gradient's noise; 0 at the level of rounding, or before it is known */

  /* Counts since SSRModelBegin(). */
  PetscInt gradients, index_gradients; /* the model's own calls of the callback, and those of them that served a verdict */
  PetscInt products;                   /* differenced products of the Hessian with a vector, a column or a colour included */

  /* The model's own. */
  PetscInt       size;
  Vec            x, g; /* copies from the last SSRModelHessian() */
  Vec           *work;
  PetscInt       seeds, refined;
  Vec           *seed;         /* each point, followed by its gradient */
  PetscReal      uncertainty;  /* the absolute error of H, without a safety factor */
  PetscInt       iterations;   /* the points that it has been at */
  PetscBool      judging;      /* the last Hessian was for a verdict */
  PetscLogDouble seconds;      /* that a gradient took on this rank */
  Mat            dense, shell; /* H is one of these, or the sparse matrix of the differences */
  SSRDifferences differences;
  SSRSecant      secant;
  struct {
    PetscReal forward, central, length; /* steps, and the length over which the gradient bends, in the maximum norm */
    PetscReal width;                    /* the ratio of the 2-norm to that norm */
    PetscReal slope, noise;             /* the 2-norms of H v for a unit vector, and of a bound of the noise */
    PetscReal error;                    /* that is to be expected of a forward difference along a unit vector */
    PetscReal rung, bound;              /* the ladder's own step, and the noise that it could not rule out */
    PetscReal size;                     /* the maximum norm of that x */
    PetscBool both_sides;               /* the shell takes central differences */
  } along;                              /* what a random direction showed, for differences along others */
};

/* Before each solve: chooses the type, sets H, and forgets the last solve. Storage is kept while the layout and the pattern stay the same. */
SSR_INTERN PetscErrorCode SSRModelBegin(SSRModel model, const SSRModelProblem *problem);
/*
  Sets H at x, where the callback gives g. The `count` vectors, which need be neither orthogonal nor independent, are left out of the spectrum, and H
  may be anything along them. A call for the verdict costs nothing if H is fresh at this x already; what it measures stays in the model.
  `defined` is false if the gradient fails all around x.
*/
SSR_INTERN PetscErrorCode SSRModelHessian(SSRModel model, SSRModelPurpose purpose, Vec x, Vec g, PetscInt count, const Vec null[], PetscBool *defined);
/* After a Hessian for the verdict: makes the `count` lowest eigenpairs of H those of the Hessian. H may change, as in SSRModelHessian(). */
SSR_INTERN PetscErrorCode SSRModelEigenpairs(SSRModel model, PetscInt count, PetscBool *defined);
/* The error of each diagonal entry of a fresh H. */
SSR_INTERN PetscErrorCode SSRModelGetDiagonalErrors(SSRModel model, Vec errors);
/* Frees all but the parameters; H becomes NULL. */
SSR_INTERN PetscErrorCode SSRModelReset(SSRModel model);
/* Fills the dense H with the rows and columns `free`, or all for NULL, of a model Hessian. x has the positions of all atoms. */
SSR_INTERN PetscErrorCode SSRMoleculeHessian(SSRMolecule molecule, Vec x, IS free, Mat H);
