/* Symmetric equilibration, F -> D F D with a positive diagonal D. It keeps the inertia, and makes the pivoting independent of the unknowns' units. */
#pragma once

#include <ssr/private/sys.h>

/* Beside a unit diagonal, no entry of a definite matrix exceeds 1. One above this shows that a diagonal entry is no measure of its row. */
#define SSR_LARGE_ENTRY 4

/* The priority of a row that has no scale yet. */
#define SSR_UNSCALED PETSC_MAX_REAL

/* What is summed along each row, off the diagonal. */
typedef enum {
  SSR_SUM_VOTES,   /* 1 for a large entry, and -1 for any other */
  SSR_SUM_YIELDED, /* the magnitudes that this row must bring down, rather than the column */
  SSR_SUM_MAGNITUDES
} SSRRowSum;

/* The term of an entry, given the priorities of its row and its column. */
static inline PetscReal SSRRowSumTerm(SSRRowSum sum, PetscScalar entry, PetscReal row, PetscReal column)
{
  const PetscReal size = PetscAbsScalar(entry);

  if (sum == SSR_SUM_MAGNITUDES) return size;
  if (sum == SSR_SUM_YIELDED) return row > column && (size > SSR_LARGE_ENTRY || row == SSR_UNSCALED) ? size : 0;
  return size == 0 || column == SSR_UNSCALED ? 0 : size > SSR_LARGE_ENTRY ? 1 : -1;
}

/* A stored matrix, as far as the equilibration knows it. Both functions are collective. */
typedef struct {
  MPI_Comm  comm;
  PetscInt  rows, size; /* the arrays have `size` places, of which the first `rows` are set, and the functions may fill in the others */
  PetscBool dense_rows; /* whether a few rows are far longer than the rest */
  void     *matrix;
  /* Multiplies the rows and the columns, and tells whether this rank has a large entry left. */
  PetscErrorCode (*scale)(void *matrix, PetscReal factors[], PetscBool *large);
  /* Adds the terms to `sums`. */
  PetscErrorCode (*sum)(void *matrix, SSRRowSum sum, PetscReal priorities[], PetscReal sums[]);
} SSRScalable;

/* Collective. Scales the matrix A - shift M in place. `diagonal` holds |a_ii| + |shift m_ii|, which no shift can cancel, and is overwritten by D.
   A row is hollow if a_ii = 0. */
SSR_INTERN PetscErrorCode SSREquilibrate(const SSRScalable *matrix, const PetscBool hollow[], PetscReal diagonal[]);
