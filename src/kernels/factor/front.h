/* The sequential kernels of an LDL' factorization, shared by the dense and the multifrontal method.

   A front is the lower trapezoid of the first `candidates` columns of a symmetric matrix of order `rows`, stored by columns.
   D is block diagonal with blocks of order 1 and 2: D[2k] is its diagonal, and D[2k+1] the entry below, which is zero unless a pair starts at k. */
#pragma once

#include <ssr/private/sys.h>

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
} SSRFront;

/* The words of workspace that the kernels need for a front of this shape. */
SSR_INTERN size_t SSRFrontWorkSize(PetscInt rows, PetscInt candidates);
/* Eliminates the candidates that can be pivots without an entry of L above 1/threshold, and permutes labels[] alike. The others end up last, updated. */
SSR_INTERN void SSRFrontEliminate(SSRFront *front, PetscReal threshold, PetscInt labels[], PetscScalar work[], SSRTally *tally);
/* C -= L D L' on the lower trapezoid of the `columns` columns that start at the front's row `first`. Some entries above the diagonal are overwritten too. */
SSR_INTERN void SSRFrontUpdate(const SSRFront *front, PetscInt first, PetscInt columns, PetscScalar C[], PetscInt ldc, PetscScalar work[], SSRTally *tally);
/* D = inv(D), as the solves want it. */
SSR_INTERN void SSRFrontInvertPivots(SSRFront *front);

/* x = inv(L) x on the first `rows` rows, which include all pivots. */
SSR_INTERN void SSRFrontForward(const SSRFront *front, PetscInt rows, PetscScalar x[]);
/* x = D x on the pivots. */
SSR_INTERN void SSRFrontScale(const SSRFront *front, PetscScalar x[]);
/* x = inv(L') x on the first `rows` rows. */
SSR_INTERN void SSRFrontBackward(const SSRFront *front, PetscInt rows, PetscScalar x[]);
