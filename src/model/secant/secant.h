/* The parts of the secant model, from the bottom up. */
#pragma once

#include "../modelimpl.h"

/* subspace.c */
typedef struct {
  PetscInt nullity, null_allocated, dimension; /* the last is that of what the null space and the idle unknowns leave, in which all else lies */
  Vec     *null;                               /* orthonormal */
  PetscInt idle;
  Vec      live; /* the model's, or NULL if no unknown is idle */

  PetscInt  count, capacity, draws;
  Vec      *V, *Y;
  PetscReal shift;       /* Y is (H - shift M) V */
  PetscInt  sharp;       /* so many leading products are central differences, */
  PetscReal sharp_error; /* which have this error */
  PetscReal rough_error; /* what is to be expected of the others */

  PetscScalar *projected;       /* V' Y, by columns of length `capacity` */
  PetscScalar *ritz;            /* the coordinates of the Ritz vectors, by columns of length `count` */
  PetscReal   *values, *errors; /* ascending; and the size of the products' error along each vector */
  PetscScalar *weights;         /* room for coordinates */
} SSRSubspace;

/* Removes from v its parts along orthonormal vectors. */
SSR_INTERN PetscErrorCode SSRModelDeflate(PetscInt count, const Vec basis[], Vec v);
SSR_INTERN PetscErrorCode SSRModelCombine(PetscInt count, const Vec vectors[], const PetscScalar weights[], Vec sum);
/* Replaces a small symmetric matrix, which every rank holds, by its eigenvectors. */
SSR_INTERN PetscErrorCode SSRModelEigen(PetscInt order, PetscScalar matrix[], PetscReal values[]);

SSR_INTERN PetscErrorCode SSRSubspaceSetUp(SSRSubspace *space, PetscInt capacity);
/* At a new x: forgets the products. */
SSR_INTERN PetscErrorCode SSRSubspaceSetNullSpace(SSRSubspace *space, SSRModel model, PetscInt count, const Vec null[]);
SSR_INTERN PetscErrorCode SSRSubspaceProject(const SSRSubspace *space, Vec v);
/* A random vector that differs from call to call. */
SSR_INTERN PetscErrorCode SSRSubspaceDraw(SSRSubspace *space, Vec v);
/* Adds what is new in t, or else a random vector. The product of a first, projected t may be `known`. There must be room. */
SSR_INTERN PetscErrorCode SSRSubspaceExtend(SSRSubspace *space, SSRModel model, Vec t, Vec known, PetscBool *defined);
SSR_INTERN PetscErrorCode SSRSubspaceShift(SSRSubspace *space, SSRModel model, PetscReal shift);
/* A bound of the error of v' H v, for the part of v in the subspace. */
SSR_INTERN PetscErrorCode SSRSubspaceGetError(const SSRSubspace *space, Vec v, PetscReal *error);
/* As in SSRModelState, but for V' Y. */
SSR_INTERN PetscReal SSRSubspaceAsymmetry(const SSRSubspace *space);
/* The part of H V weights that lies outside the subspace. */
SSR_INTERN PetscErrorCode SSRSubspaceResidual(const SSRSubspace *space, const PetscScalar weights[], Vec residual);
/* All Ritz vectors, and their products with the Hessian, made consistent with its symmetry. */
SSR_INTERN PetscErrorCode SSRSubspaceGetPairs(const SSRSubspace *space, Vec vectors[], Vec images[]);
/* Measures some consecutive Ritz vectors again, by central differences. */
SSR_INTERN PetscErrorCode SSRSubspaceSharpen(SSRSubspace *space, SSRModel model, PetscInt first, PetscInt count, PetscBool *defined);
SSR_INTERN PetscErrorCode SSRSubspaceReset(SSRSubspace *space);

static inline PetscBool SSRSubspaceHasRoom(const SSRSubspace *space)
{
  return (PetscBool)(space->count < PetscMin(space->dimension, space->capacity));
}

/* dense.c and limited.c: two ways to keep the model B. Its modes and |B| are those of the last decomposition, outside the null space. */
typedef struct {
  PetscReal follow; /* in angstrom: a move after which it is worth a new guess from the geometry */
  PetscErrorCode (*create)(SSRModel model);
  /* B = scale A, or B += scale A if `keep`. NULL stands for the identity. */
  PetscErrorCode (*base)(SSRModel model, PetscBool keep, PetscReal scale, Mat A);
  /* B becomes that of another model with this storage. */
  PetscErrorCode (*copy)(SSRModel model, SSRModel from);
  /* B += left right' + right left' */
  PetscErrorCode (*add)(SSRModel model, Vec left, Vec right);
  PetscErrorCode (*decompose)(SSRModel model);
  /* The curvature along mode i, in ascending order of sign, and the mode unless v is NULL. */
  PetscErrorCode (*mode)(SSRModel model, PetscInt i, PetscReal *value, Vec v);
  /* y = |B - shift|^power x, for the powers 1, 1/2 and -1, where magnitudes count as at least `floor`. x may be y. */
  PetscErrorCode (*apply)(SSRModel model, PetscReal power, PetscReal shift, PetscReal floor, Vec x, Vec y);
  /* B = |B| */
  PetscErrorCode (*flip)(SSRModel model);
  PetscErrorCode (*destroy)(void *data);
} SSRStorage;

SSR_INTERN const SSRStorage SSRDenseStorage, SSRLimitedStorage;

struct _n_SSRSecant {
  SSRSubspace       space;
  const SSRStorage *storage;
  void             *data; /* the storage's own */
  Mat               B;    /* borrowed from it */
  Vec              *spare;

  Mat       guess;       /* the last from the molecule's geometry, */
  Vec       guessed_at;  /* that geometry, */
  PetscReal guess_scale; /* and the guess's factor in B */

  Vec       pair[2]; /* the direction of the last step, and the mean derivative along it */
  PetscBool paired, started;
  PetscInt  seeds;
  Vec      *seed; /* each point, followed by its gradient */

  PetscBool inherited; /* the steps of the differences are an earlier model's, until the start; */
  Vec       origin;    /* and so is B, from this point, or NULL */

  PetscReal calibrated;               /* the norm of the gradient where the noise was last measured */
  PetscReal guarded;                  /* the subspace holds all modes below this eigenvalue */
  PetscReal carried;                  /* the length of the way since the last Davidson iteration */
  PetscInt  since_refresh, too_stiff; /* steps since then, and in a row on which B was far too stiff */
};

/* Whether B is for a verdict, which must see that an idle unknown has no curvature. A step is given one, so that it climbs elsewhere. */
static inline PetscBool SSRSecantShowsIdle(SSRModel model)
{
  return (PetscBool)(model->judging || model->state.measured);
}

/* update.c */
/* Learns from the step between two points, with the gradients g. */
SSR_INTERN PetscErrorCode SSRSecantFit(SSRModel model, const Vec x[2], const Vec g[2]);
/* Makes B agree with the subspace. If `certified`, B is also made positive in all that the subspace does not know. */
SSR_INTERN PetscErrorCode SSRSecantAbsorb(SSRModel model, PetscBool certified);

/* davidson.c. Each leaves `done` false if the room runs out, or a gradient fails. */
/* Extends the subspace until the `count` lowest Ritz vectors are good enough to climb along. */
SSR_INTERN PetscErrorCode SSRSecantDavidson(SSRModel model, PetscInt count, PetscBool *done);
/* After that, looks for the negative modes that are lacking. Davidson's method can stop at a cluster of eigenvalues above them. */
SSR_INTERN PetscErrorCode SSRSecantScout(SSRModel model, PetscInt count, PetscBool *done);
/* Extends it until the signs of its Ritz values are certain, and it holds all that are negative. Sets model->uncertainty. */
SSR_INTERN PetscErrorCode SSRSecantCertify(SSRModel model, PetscBool *done);
/* As SSRModelRefineModes(). */
SSR_INTERN PetscErrorCode SSRSecantRefine(SSRModel model, PetscInt count, const Vec modes[], PetscBool *done);

/* secant.c, in the order of their calls. */
SSR_INTERN PetscErrorCode SSRSecantCreate(SSRModel model, const SSRStorage *storage);
SSR_INTERN PetscErrorCode SSRSecantSeed(SSRModel model, PetscInt count, const Vec x[], const Vec g[]);
/* Before model->x becomes x. */
SSR_INTERN PetscErrorCode SSRSecantLearn(SSRModel model, Vec x, Vec g);
/* Sets the space to work in. At the `same` point, what has been measured stays unless the idle unknowns have changed. */
SSR_INTERN PetscErrorCode SSRSecantRestrict(SSRModel model, PetscBool same, PetscInt count, const Vec null[]);
/* `done` is false if only differences can serve here. */
SSR_INTERN PetscErrorCode SSRSecantPrepare(SSRModel model, PetscBool *done);
/* After those have been put into a dense B. */
SSR_INTERN PetscErrorCode SSRSecantAdopt(SSRModel model);
SSR_INTERN PetscErrorCode SSRSecantDestroy(SSRSecant *secant);
