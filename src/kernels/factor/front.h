/* The sequential kernels of an LDL' factorization, shared by the dense and the multifrontal method.

   A front is the lower trapezoid of the first `candidates` columns of a symmetric matrix of order `rows`, stored by columns.
   D is block diagonal with blocks of order 1 and 2: D[2k] is its diagonal, and D[2k+1] the entry below, which is zero unless a pair starts at k. */
#pragma once

#include "store.h"

typedef struct {
  PetscInt       negative; /* eigenvalues of D below zero */
  PetscInt       delayed;  /* candidates passed on to a later front */
  PetscBool      singular;
  PetscLogDouble flops;
} SSRTally;

typedef struct {
  PetscInt     rows, candidates, ld;
  PetscInt     pivots; /* how many candidates were eliminated */
  PetscScalar *L, *D;
  PetscReal    unit; /* the size of the largest entries of the whole matrix, or 0 if that is not known */
} SSRFront;

/* The words of workspace that the kernels need for a front of this shape. */
SSR_INTERN size_t SSRFrontWorkSize(PetscInt rows, PetscInt candidates);
/* Eliminates the candidates that are stable pivots, and permutes labels[] alike. The others end up last, updated. */
SSR_INTERN void SSRFrontEliminate(SSRFront *front, PetscInt labels[], PetscScalar work[], SSRTally *tally);
/* C -= L D L' on the lower trapezoid of the `columns` columns that start at the front's row `first`. Some entries above the diagonal are overwritten too. */
SSR_INTERN void SSRFrontUpdate(const SSRFront *front, PetscInt first, PetscInt columns, PetscScalar C[], PetscInt ldc, PetscScalar work[], SSRTally *tally);

/* Lays out a square front of zeros in `store`, whose border columns follow the candidates, and makes room in `work` for its kernels. */
SSR_INTERN PetscErrorCode SSRFrontOpen(SSRFront *front, PetscInt candidates, PetscInt border, SSRStore *store, SSRStore *work);

/* The next four take such a front. */
static inline void SSRFrontUpdateBorder(const SSRFront *front, PetscScalar work[], SSRTally *tally)
{
  const PetscInt p = front->candidates;

  if (p < front->rows) SSRFrontUpdate(front, p, front->rows - p, front->L + (size_t)p * (size_t)(front->ld + 1), front->ld, work, tally);
}

/* Each adds a packed lower triangle, for whose rows relative[] gives those of the front. For the first, they must ascend. */
SSR_INTERN void SSRFrontExtendAdd(const SSRFront *front, PetscInt order, const PetscInt relative[], const PetscScalar triangle[]);
SSR_INTERN void SSRFrontAddElement(const SSRFront *front, PetscInt order, const PetscInt relative[], const PetscScalar triangle[]);
/* Writes the Schur complement of the pivots as such a triangle. */
SSR_INTERN void SSRFrontPackRest(const SSRFront *front, PetscScalar triangle[]);

/* The inverse of [a b; b c] in the same order. Dividing by b first keeps the determinant in range. */
static inline void SSRInvertPair(PetscScalar a, PetscScalar b, PetscScalar c, PetscScalar inverse[3])
{
  const PetscScalar scale = 1 / (b * ((a / b) * (c / b) - 1));

  inverse[0] = scale * (c / b);
  inverse[1] = -scale;
  inverse[2] = scale * (a / b);
}

static inline size_t SSRPackedSize(PetscInt rows, PetscInt pivots)
{
  return (size_t)pivots * (size_t)(2 * rows - pivots + 3) / 2;
}

/* Of one solve. */
static inline PetscLogDouble SSRPackedFlops(PetscInt rows, PetscInt pivots)
{
  return 2.0 * (PetscLogDouble)pivots * (PetscLogDouble)(2 * rows - pivots);
}

/* Writes the first `rows` rows of L, which include all pivots, and inv(D) in the form that the substitutions read. */
SSR_INTERN void SSRFrontPack(const SSRFront *front, PetscInt rows, PetscScalar stream[]);
/* x = inv(L) x, x = inv(D) x and x = inv(L') x. */
SSR_INTERN void SSRPackedForward(PetscInt rows, PetscInt pivots, const PetscScalar stream[], PetscScalar x[]);
SSR_INTERN void SSRPackedDivide(PetscInt rows, PetscInt pivots, const PetscScalar stream[], PetscScalar x[]);
SSR_INTERN void SSRPackedBackward(PetscInt rows, PetscInt pivots, const PetscScalar stream[], PetscScalar x[]);
