/* The parts of the secant model, from the bottom up. */
#pragma once

#include "modelimpl.h"

/* subspace.c */
typedef struct {
  PetscInt nullity, null_allocated, dimension; /* the last is that of the null space's complement, in which all else lies */
  Vec     *null;                               /* orthonormal */

  PetscInt  count, capacity, draws;
  Vec      *V, *Y;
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
SSR_INTERN PetscErrorCode SSRSubspaceRitz(SSRSubspace *space);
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

struct _n_SSRSecant {
  SSRSubspace space;

  /* The eigenpairs of the model B outside the null space, followed by the null space. */
  Mat        vectors;
  PetscReal *values;
  Vec        coordinates, spare[3];
  VecScatter scatter; /* to `whole`, which every rank holds */
  Vec        whole;

  Mat       guess;       /* the last matrix from the problem's `guess`, */
  PetscReal guess_scale; /* and its factor in B */

  Vec       pair[2]; /* the direction of the last step, and the mean derivative along it */
  PetscBool paired;

  PetscReal calibrated;               /* the norm of the gradient where the noise was last measured */
  PetscBool started, postponed;       /* the latter: the unknowns were too unlike for a start */
  PetscInt  since_refresh, too_stiff; /* steps since the last Davidson iteration, and in a row on which B was far too stiff */
};

/* update.c; B is model->H. */
/* Sets the eigenpairs, for the present B and null space. */
SSR_INTERN PetscErrorCode SSRSecantDecompose(SSRModel model);
SSR_INTERN PetscErrorCode SSRSecantGetVector(SSRModel model, PetscInt i, Vec v);
/* y = |B - shift|^power x outside the null space, where magnitudes count as at least `floor`. x may be y. */
SSR_INTERN PetscErrorCode SSRSecantApply(SSRModel model, PetscReal power, PetscReal shift, PetscReal floor, Vec x, Vec y);
/* Changes B by the least that makes B S = Y, for orthonormal vectors with S' Y = diag(curvatures). It overwrites Y. */
SSR_INTERN PetscErrorCode SSRSecantUpdate(SSRModel model, PetscInt count, const Vec S[], Vec Y[], const PetscReal curvatures[]);
/* Makes B agree with the subspace. If `certified`, B is also made positive in all that the subspace does not know. */
SSR_INTERN PetscErrorCode SSRSecantAbsorb(SSRModel model, PetscBool certified);

/* davidson.c. Each leaves `done` false if the room runs out, or a gradient fails. */
/* Extends the subspace until its `count` lowest Ritz pairs have residuals below `tolerance` times their values. */
SSR_INTERN PetscErrorCode SSRSecantDavidson(SSRModel model, PetscInt count, PetscReal tolerance, PetscBool *done);
/* Extends it until the signs of its Ritz values are certain, and it holds all that are negative. Sets model->uncertainty. */
SSR_INTERN PetscErrorCode SSRSecantCertify(SSRModel model, PetscBool *done);

/* secant.c. `failed` says that only differences can serve this problem. */
SSR_INTERN PetscErrorCode SSRSecantBegin(SSRModel model);
SSR_INTERN PetscErrorCode SSRSecantMove(SSRModel model, Vec x, Vec g, PetscInt count, const Vec null[]);
SSR_INTERN PetscErrorCode SSRSecantPrepare(SSRModel model, SSRModelPurpose purpose, PetscBool *done);
SSR_INTERN PetscErrorCode SSRSecantEigenpairs(SSRModel model, PetscInt count, PetscBool *done);
SSR_INTERN PetscErrorCode SSRSecantDestroy(SSRSecant *secant);
