/* The operator whose spectrum is meant: A = inv(M) H, restricted to the complement of the declared null space, and to the tangent space of constraints.
   A is self-adjoint in the inner product of M, which every norm and projection above this layer uses. */
#pragma once

#include <ssr/private/tangent.h>

typedef struct _n_SSROperator *SSROperator;

/* A Hessian and what goes with it. All but H may be absent. */
typedef struct {
  Mat        H, M, P;
  Mat        normals; /* of constraints, which are independent */
  PetscInt   count;
  const Vec *null;
  PetscInt   dual;    /* the number of dual unknowns */
  PetscBool  densify; /* a dense copy of H is kept up */
  PetscBool  border;  /* many normals may be a border of the matrices */
} SSROperatorInput;

/* Takes new values. */
SSR_INTERN PetscErrorCode SSROperatorUpdate(SSROperator op, const SSROperatorInput *input);
/* A number that grows with each update, from 0 before the first. */
SSR_INTERN PetscInt SSROperatorVersion(SSROperator op);
/* Whether H is a MATDENSE; and whether A is H itself, a matrix with entries, but for a null space. */
SSR_INTERN PetscBool SSROperatorIsDense(SSROperator op);
SSR_INTERN PetscBool SSROperatorIsPlain(SSROperator op);

/* The dimension of the space that A acts on, less the dual unknowns; the order of H, the matrices, and the orthonormal null space. Borrowed. */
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
/* The size of A on its soft modes, which a few stiff rows do not raise: the harmonic mean of its row sums, or without entries its norm. */
SSR_INTERN PetscErrorCode SSROperatorSoftNorm(SSROperator op, PetscReal *size);
/* The norm, but from the extremes of this very version where the operator is not plain. */
SSR_INTERN PetscErrorCode SSROperatorBound(SSROperator op, PetscReal *bound);
/* A closer estimate of the spectral radius, from above. */
SSR_INTERN PetscErrorCode SSROperatorRadius(SSROperator op, PetscReal *radius);
/* Estimates of the extreme eigenvalues, pushed outwards by their residuals. Not bounds. */
SSR_INTERN PetscErrorCode SSROperatorExtremes(SSROperator op, PetscReal extremes[2]);
/* The interval that the Gershgorin discs of a symmetric matrix cover. And, unless `soft` is NULL, the harmonic mean of its row sums that are not
   zero; with an M, each is over M's diagonal, and the discs mean nothing. */
SSR_INTERN PetscErrorCode SSRMatMeasure(Mat A, Mat M, PetscReal discs[2], PetscReal *soft);
/* The discs of A, infinite unless it is plain. */
SSR_INTERN PetscErrorCode SSROperatorDiscs(SSROperator op, PetscReal discs[2]);

/* A as a symmetric matrix in orthonormal coordinates, with the eigenvalue `parking` on the null space. Borrowed. */
SSR_INTERN PetscErrorCode SSROperatorGetDenseForm(SSROperator op, PetscReal parking, Mat *form);
/* Change a vector, in place, to those coordinates and back. */
SSR_INTERN PetscErrorCode SSROperatorToDenseForm(SSROperator op, Vec x);
SSR_INTERN PetscErrorCode SSROperatorFromDenseForm(SSROperator op, Vec x);
/* All eigenvalues, ascending and borrowed, with a bound of their error; and then y = f(A) x, given f at each of them. */
SSR_INTERN PetscErrorCode SSROperatorDiagonalize(SSROperator op, const PetscReal *values[], PetscReal *error);
SSR_INTERN PetscErrorCode SSROperatorApplyFunction(SSROperator op, const PetscReal f[], Vec x, Vec y);
