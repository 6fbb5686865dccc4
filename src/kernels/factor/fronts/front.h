/* The sequential kernels of an LDL' factorization, shared by the dense and the multifrontal method.

   A front is the lower trapezoid of the first `candidates` columns of a symmetric matrix of order `rows`, stored by columns.
   D is block diagonal with blocks of order 1 and 2: D[2k] is its diagonal, and D[2k+1] the entry below, which is zero unless a pair starts at k. */
#pragma once

#include "store.h"
#include "unassembled.h"

typedef struct {
  PetscInt       negative;        /* eigenvalues of D below zero */
  PetscInt       delayed;         /* candidates passed on to a later front */
  PetscReal      log_determinant; /* log |det D| */
  PetscBool      singular;
  PetscLogDouble flops;
} SSRTally;

typedef struct {
  PetscInt     rows, candidates, ld;
  PetscInt     pivots; /* how many candidates were eliminated */
  PetscScalar *L, *D;
  PetscReal    unit; /* the size of the largest entries of the whole matrix, or 0 if that is not known */
} SSRFront;

static inline PetscScalar *SSRFrontColumn(const SSRFront *front, PetscInt j)
{
  return front->L + (size_t)j * (size_t)front->ld;
}

/* An odd number of cache lines, so that the columns do not evict one another. */
static inline PetscInt SSRFrontLeadingDimension(PetscInt rows)
{
  return (rows + 7) / 8 * 8 | 8;
}

/* The words of workspace that the kernels need for a front of this shape. */
SSR_INTERN size_t SSRFrontWorkSize(PetscInt rows, PetscInt candidates);
/* Eliminates the candidates that are stable pivots, and permutes labels[] alike. The others end up last, updated. */
SSR_INTERN void SSRFrontEliminate(SSRFront *front, PetscInt labels[], PetscScalar work[], SSRTally *tally);
/* C -= L D L' on the lower trapezoid of the `columns` columns that start at the front's row `first`. Entries above the diagonal may be overwritten too. */
SSR_INTERN void SSRFrontUpdate(const SSRFront *front, PetscInt first, PetscInt columns, PetscScalar C[], PetscInt ldc, PetscScalar work[], SSRTally *tally);
/* The same for the remaining candidates, by the pivots from `begin`. */
SSR_INTERN void SSRFrontUpdateCandidates(const SSRFront *front, PetscInt begin, PetscScalar work[]);
/* Writes a packed lower triangle: the columns of the delayed candidates, and then -L D L' on the border, the rows after the candidates. */
SSR_INTERN void SSRFrontContribute(const SSRFront *front, PetscScalar triangle[], PetscScalar work[], SSRTally *tally);

/* Lays out a front of zeros in `store`, and makes room in `work` for its kernels. */
SSR_INTERN PetscErrorCode SSRFrontOpen(SSRFront *front, PetscInt candidates, PetscInt border, SSRStore *store, SSRStore *work);
/* Each adds part of a packed lower triangle, for whose rows relative[] gives those of the front: the part in the candidates' columns or, if `border` is
   not NULL, the rest to that packed triangle. For the first, relative[] must ascend. */
SSR_INTERN void SSRFrontExtendAdd(const SSRFront *front, PetscScalar border[], PetscInt order, const PetscInt relative[], const PetscScalar triangle[]);
SSR_INTERN void SSRFrontAddElement(const SSRFront *front, PetscScalar border[], PetscInt order, const PetscInt relative[], const PetscScalar triangle[]);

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
