/* The operator whose spectrum is meant: A = inv(M) H, restricted to the complement of the declared null space, and to the tangent space of constraints.
   A is self-adjoint in the inner product of M, which every norm and projection above this layer uses. */
#pragma once

#include <ssr/private/tangent.h>

typedef struct _n_SSROperator *SSROperator;
struct _n_SSROperator {
  MPI_Comm  comm;
  Mat       given;           /* the user's Hessian */
  Mat       H;               /* the same, or a copy whose entries can be read */
  Mat       M, P;            /* mass and preconditioner matrices, or NULL */
  Vec      *null;            /* the declared null space, orthonormal */
  PetscInt  nullity;         /* its dimension */
  PetscInt  size, dimension; /* of H, and of the space that A acts on */
  PetscInt  version;         /* grows whenever A may have changed */
  PetscBool dense, plain;    /* plain: a matrix with entries, and no mass matrix */
  PetscInt  null_allocated, draws;
  PetscInt  products; /* with H, since the last restart */

  /* The normals of constraints join the null space where they are few or the matrices dense, and are otherwise a border of H and of M. */
  SSRTangent tangent; /* or NULL */
  Mat        bordered[2];

  /* Estimates of the spectrum, with the version that each belongs to. */
  PetscReal discs[2], extremes[2], radius, radius_norm;
  PetscInt  discs_version, extremes_version, radius_version;

  Vec       dominant;         /* where there are no discs, the norm follows this vector */
  PetscReal dominant_image;   /* the length of its image when it was found */
  PetscReal norm, norm_ratio; /* the ratio is that of the norm to that length */
  PetscInt  norm_version;

  KSP              mass_solver;
  Vec              work, weighted;
  PetscObjectState mass_state;
  Mat              root, form; /* inv(sqrt(M)), and the matrix of SSROperatorGetDenseForm() */
};

SSR_INTERN PetscErrorCode SSROperatorCreate(MPI_Comm comm, SSROperator *op);
/* Forgets what earlier values of H left behind, so that a solve does not depend on the one before. */
SSR_INTERN PetscErrorCode SSROperatorRestart(SSROperator op);
SSR_INTERN PetscErrorCode SSROperatorDestroy(SSROperator *op);
/* Takes new values. A dense copy of H is kept up if `densify` is set. M, P and the vectors may be absent. */
SSR_INTERN PetscErrorCode SSROperatorUpdate(SSROperator op, Mat H, Mat M, Mat P, PetscInt count, const Vec null[], PetscBool densify);
/* Before that, in place of listing them with the null space: takes independent normals of constraints as a border. NULL removes it. */
SSR_INTERN PetscErrorCode SSROperatorSetBorder(SSROperator op, Mat normals, Mat M);
/* H and M with that border, made once for each version; without one, H and M. Borrowed. */
SSR_INTERN PetscErrorCode SSROperatorGetPencil(SSROperator op, Mat *H, Mat *M);

/* For the layers above: the dimension of the space that A acts on, the order of H, the matrices, and the orthonormal null space. Borrowed. */
SSR_INTERN PetscInt SSROperatorDimension(SSROperator op);
SSR_INTERN PetscInt SSROperatorSize(SSROperator op);
SSR_INTERN Mat      SSROperatorHessian(SSROperator op);
SSR_INTERN Mat      SSROperatorMass(SSROperator op);
SSR_INTERN PetscInt SSROperatorNullSpace(SSROperator op, Vec *vectors[]);
/* y = H x, counted. */
SSR_INTERN PetscErrorCode SSROperatorMultHessian(SSROperator op, Vec x, Vec y);
/* |v|' |H| |v| for a unit vector: a relative error e in each entry of H moves the eigenvalue of the mode v by at most e times this. For an H
   without entries it is the norm of A. */
SSR_INTERN PetscErrorCode SSROperatorSensitivity(SSROperator op, Vec v, PetscReal *sensitivity);

/* A number that grows with each change of the values of A, which may be NULL. Not collective, and not the same on all ranks. */
SSR_INTERN PetscErrorCode SSRMatState(Mat A, PetscObjectState *state);

/* M x, borrowed until the next call; x itself without a mass matrix. */
SSR_INTERN PetscErrorCode SSROperatorWeigh(SSROperator op, Vec x, Vec *weighted);
SSR_INTERN PetscErrorCode SSROperatorDot(SSROperator op, Vec x, Vec y, PetscReal *dot);
SSR_INTERN PetscErrorCode SSROperatorLength(SSROperator op, Vec x, PetscReal *length);
/* The typical length of a vector of 2-norm 1. */
SSR_INTERN PetscErrorCode SSROperatorMassUnit(SSROperator op, PetscReal *unit);
/* Removes from x its parts along orthonormal vectors, and returns them unless `parts` is NULL. */
SSR_INTERN PetscErrorCode SSROperatorDeflate(SSROperator op, PetscInt count, const Vec vectors[], Vec x, PetscReal parts[]);
/* Removes the null space from x. */
SSR_INTERN PetscErrorCode SSROperatorProject(SSROperator op, Vec x);
/* The same for a vector that is multiplied by M. */
SSR_INTERN PetscErrorCode SSROperatorProjectWeighted(SSROperator op, Vec y);
/* Replaces a small symmetric matrix by its eigenvectors, ascending. */
SSR_INTERN PetscErrorCode SSRDiagonalize(PetscInt rows, PetscScalar small[], PetscInt leading, PetscReal values[]);
/* The Rayleigh quotient of a unit vector, and the length of its residual. */
SSR_INTERN PetscErrorCode SSROperatorRayleigh(SSROperator op, Vec x, PetscReal *value, PetscReal *error);
/* The direction that belongs to a gradient: inv(M) g, projected. */
SSR_INTERN PetscErrorCode SSROperatorRaise(SSROperator op, Vec g, Vec direction);
/* y = A x for a projected x; an SSRMapFn. */
SSR_INTERN PetscErrorCode SSROperatorMult(void *op, Vec x, Vec y);
/* Scales x to length 1 unless it is zero, and returns the length that it had. */
SSR_INTERN PetscErrorCode SSROperatorNormalize(SSROperator op, Vec x, PetscReal *length);
/* A projected unit vector that differs from call to call, and not with the number of ranks. */
SSR_INTERN PetscErrorCode SSROperatorDraw(SSROperator op, Vec x);

/* The size of A, for tolerances; positive. For a plain operator it is the infinity norm, which bounds the spectrum. */
SSR_INTERN PetscErrorCode SSROperatorNorm(SSROperator op, PetscReal *norm);
/* The same, but from the extremes of this very version where the operator is not plain. */
SSR_INTERN PetscErrorCode SSROperatorBound(SSROperator op, PetscReal *bound);
/* A closer estimate of the spectral radius, from above. */
SSR_INTERN PetscErrorCode SSROperatorRadius(SSROperator op, PetscReal *radius);
/* Estimates of the extreme eigenvalues, pushed outwards by their residuals. Not bounds. */
SSR_INTERN PetscErrorCode SSROperatorExtremes(SSROperator op, PetscReal extremes[2]);
/* The interval that the Gershgorin discs of a symmetric matrix cover; and the same for A, infinite unless it is plain. */
SSR_INTERN PetscErrorCode SSRMatDiscs(Mat A, PetscReal discs[2]);
SSR_INTERN PetscErrorCode SSROperatorDiscs(SSROperator op, PetscReal discs[2]);

/* A as a symmetric matrix in orthonormal coordinates, with the eigenvalue `parking` on the null space. Borrowed. */
SSR_INTERN PetscErrorCode SSROperatorGetDenseForm(SSROperator op, PetscReal parking, Mat *form);
/* Change a vector, in place, to those coordinates and back. */
SSR_INTERN PetscErrorCode SSROperatorToDenseForm(SSROperator op, Vec x);
SSR_INTERN PetscErrorCode SSROperatorFromDenseForm(SSROperator op, Vec x);
