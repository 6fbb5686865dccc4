/* The Lanczos process, fully reorthogonalized, for a map that is self-adjoint in the operator's inner product. */
#pragma once

#include <ssr/private/operator.h>

typedef PetscErrorCode SSRMapFn(void *ctx, Vec x, Vec y);

typedef struct _n_SSRLanczos *SSRLanczos;
struct _n_SSRLanczos {
  SSROperator op;
  SSRMapFn   *map;
  void       *ctx;
  PetscInt    steps;
  PetscBool   exhausted; /* the basis spans an invariant subspace */
  PetscReal   length;    /* of the first vector */
  PetscReal  *ritz;      /* Ritz values, ascending */
  PetscReal  *vectors;   /* their eigenvectors in the basis, as columns of length `steps` */

  Vec       *basis;
  PetscInt   allocated, capacity;
  PetscReal *alpha, *beta; /* diagonal and subdiagonal */
  PetscReal *parts;
};

SSR_INTERN PetscErrorCode SSRLanczosCreate(SSROperator op, SSRLanczos *lanczos);
SSR_INTERN PetscErrorCode SSRLanczosDestroy(SSRLanczos *lanczos);
/* Starts from a projected vector, or from projected noise if it is NULL. */
SSR_INTERN PetscErrorCode SSRLanczosStart(SSRLanczos lanczos, SSRMapFn *map, void *ctx, Vec start);
/* Goes on to this many steps in all, or until exhausted, and updates the Ritz pairs. */
SSR_INTERN PetscErrorCode SSRLanczosExtend(SSRLanczos lanczos, PetscInt steps);
/* The residual norm of Ritz pair i, and the share of the first vector's squared length that lies along it. */
SSR_INTERN PetscReal SSRLanczosResidual(SSRLanczos lanczos, PetscInt i);
SSR_INTERN PetscReal SSRLanczosWeight(SSRLanczos lanczos, PetscInt i);
/* The image of Ritz vector i under the map, normalized. It costs no application, and under an inverse it is the smoother of the two. */
SSR_INTERN PetscErrorCode SSRLanczosRitzImage(SSRLanczos lanczos, PetscInt i, Vec v);
/* Runs on A itself from noise, and so also sets the operator's estimate of its extremes. */
SSR_INTERN PetscErrorCode SSRLanczosSurvey(SSRLanczos lanczos);
/* The coordinates in the basis of f(map) start, given f at the Ritz values. */
SSR_INTERN void SSRLanczosCoordinates(SSRLanczos lanczos, const PetscReal f[], PetscReal coordinates[]);
