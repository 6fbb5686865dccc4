/* The operator whose spectrum is meant: A = inv(M) H, restricted to the complement of the declared null space.
   A is self-adjoint in the inner product of M, which every norm and projection above this layer uses. */
#pragma once

#include <ssr/private/sys.h>
#include <slepcbv.h>
#include <petscksp.h>

typedef struct _n_SSROperator *SSROperator;
struct _n_SSROperator {
  MPI_Comm comm;
  Mat      given;           /* the user's Hessian */
  Mat      H;               /* the same, or a dense copy where entries are needed and it has none */
  Mat      M, P;            /* mass and preconditioner matrices, or NULL */
  Vec     *null;            /* the declared null space, orthonormal */
  PetscInt nullity;         /* its dimension */
  PetscInt size, dimension; /* of H, and of the space that A acts on */
  PetscInt version;         /* grows whenever A may have changed */

  PetscReal norm, radius, radius_at; /* caches of SSROperatorNorm() and SSROperatorRadius() */
  PetscInt  norm_version, radius_version;
  KSP       mass_solver;
  Vec       work, weighted;
  Mat       root, form; /* inv(sqrt(M)), and the matrix of SSROperatorGetDenseForm() */
};

SSR_INTERN PetscErrorCode SSROperatorCreate(MPI_Comm comm, SSROperator *op);
SSR_INTERN PetscErrorCode SSROperatorDestroy(SSROperator *op);
/* Takes new values. A dense copy of H is kept up if `densify` is set. M, P and the vectors may be absent. */
SSR_INTERN PetscErrorCode SSROperatorUpdate(SSROperator op, Mat H, Mat M, Mat P, PetscInt count, const Vec null[], PetscBool densify);

/* M x, borrowed until the next call; x itself without a mass matrix. */
SSR_INTERN PetscErrorCode SSROperatorWeigh(SSROperator op, Vec x, Vec *weighted);
SSR_INTERN PetscErrorCode SSROperatorDot(SSROperator op, Vec x, Vec y, PetscReal *dot);
SSR_INTERN PetscErrorCode SSROperatorLength(SSROperator op, Vec x, PetscReal *length);
/* Removes from x its parts along orthonormal vectors, and returns them unless `parts` is NULL. */
SSR_INTERN PetscErrorCode SSROperatorDeflate(SSROperator op, PetscInt count, const Vec vectors[], Vec x, PetscReal parts[]);
/* Removes the null space from x. */
SSR_INTERN PetscErrorCode SSROperatorProject(SSROperator op, Vec x);
/* The direction that belongs to a gradient: inv(M) g, projected. */
SSR_INTERN PetscErrorCode SSROperatorRaise(SSROperator op, Vec g, Vec direction);
/* y = A x for a projected x. */
SSR_INTERN PetscErrorCode SSROperatorMult(SSROperator op, Vec x, Vec y);
SSR_INTERN PetscErrorCode SSROperatorCreateBasis(SSROperator op, PetscInt columns, BV *basis);

/* Whether A is just a matrix with entries: no mass matrix, no shell. */
SSR_INTERN PetscErrorCode SSROperatorIsPlain(SSROperator op, PetscBool *plain);
/* The size of A, for tolerances; positive. For a plain operator it is the infinity norm, which bounds the spectrum. */
SSR_INTERN PetscErrorCode SSROperatorNorm(SSROperator op, PetscReal *norm);
/* A closer estimate of the spectral radius, from above. */
SSR_INTERN PetscErrorCode SSROperatorRadius(SSROperator op, PetscReal *radius);
/* Estimates of the extreme eigenvalues, pushed outwards by their residuals. Not bounds. */
SSR_INTERN PetscErrorCode SSROperatorExtremes(SSROperator op, PetscInt steps, PetscReal *lowest, PetscReal *highest);

/* A as a symmetric matrix in orthonormal coordinates, with the eigenvalue `parking` on the null space. Borrowed. */
SSR_INTERN PetscErrorCode SSROperatorGetDenseForm(SSROperator op, PetscReal parking, Mat *form);
/* Change a vector, in place, to those coordinates and back. */
SSR_INTERN PetscErrorCode SSROperatorToDenseForm(SSROperator op, Vec x);
SSR_INTERN PetscErrorCode SSROperatorFromDenseForm(SSROperator op, Vec x);
