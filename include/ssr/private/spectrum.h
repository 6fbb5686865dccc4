/* The spectrum of an operator A: counts, eigenpairs and solves. A reflector owns one, and loads it with each Hessian.

   Each result is computed when first asked for and kept until A changes. Numerical trouble comes back in `failure`, never as an error.
   Vectors are projected, and orthonormal in the operator's inner product. */
#pragma once

#include <ssr/private/operator.h>

/* The relative rounding that is allowed for in a sum of many terms. */
#define SSR_ROUNDING (256 * PETSC_MACHINE_EPSILON)

typedef struct _n_SSRSpectrum *SSRSpectrum;

typedef enum {
  SSR_FAILURE_NONE,
  SSR_FAILURE_SHIFT,
  SSR_FAILURE_EIGENSOLVER,
  SSR_FAILURE_LINEAR_SOLVE,
  SSR_FAILURE_DUAL /* the dual unknowns do not each add a negative eigenvalue */
} SSRFailure;

/* Approximate eigenpairs, with the error of each value. A list starts as {0}. `stored` vectors hold something, which serves as the next start. */
typedef struct {
  PetscInt   count, stored, allocated;
  Vec       *vectors;
  PetscReal *values, *errors;
} SSRPairs;

SSR_INTERN PetscErrorCode SSRPairsReserve(SSROperator op, SSRPairs *pairs, PetscInt count);
SSR_INTERN PetscErrorCode SSRPairsAppend(SSROperator op, const SSRPairs *from, PetscInt i, SSRPairs *to);
SSR_INTERN void           SSRPairsSort(SSRPairs *pairs, PetscReal way); /* ascending for 1, descending for -1 */
SSR_INTERN PetscErrorCode SSRPairsDestroy(SSRPairs *pairs);

typedef struct {
  PetscInt  negative, zero; /* -1 where unknown */
  PetscReal tolerance;      /* eigenvalues no larger than this in magnitude count as zero */
  PetscBool by_inertia;
  PetscBool at_least; /* the count stopped far above k, and is a lower bound */
} SSRIndex;

/* Since the last restart. The products are those of H with a vector, whoever asked for them. */
typedef struct {
  PetscInt factorizations, eigensolves, solves, products;
} SSRSpectrumWork;

/* The lowest pairs, with every member of a multiple eigenvalue, to this relative residual. Either array may be NULL. */
SSR_INTERN PetscErrorCode SSRSpectrumLowest(SSRSpectrum s, PetscInt count, PetscReal tolerance, PetscReal values[], Vec vectors[], SSRFailure *failure);

/* The Morse index from the counts at both ends of [-tolerance, tolerance], which one factorization gives where the gap is clear of that. */
SSR_INTERN PetscErrorCode SSRSpectrumIndex(SSRSpectrum s, PetscReal tolerance, SSRIndex *index, SSRFailure *failure);
/* After that, ascending, as far as they exist: the negative pair nearest to zero, the zero modes if asked, and the nearest positive pair. */
SSR_INTERN PetscErrorCode SSRSpectrumSoftPairs(SSRSpectrum s, const SSRIndex *index, PetscBool zeros, SSRPairs *out, SSRFailure *failure);
/* And delta = -inv(A) direction outside the zero modes, however many they are, to about 1%. */
SSR_INTERN PetscErrorCode SSRSpectrumNewton(SSRSpectrum s, const SSRIndex *index, Vec direction, Vec delta, SSRFailure *failure);

/* log |det A| on the operator's space. It is not known without factorizations, or where A is singular. */
SSR_INTERN PetscErrorCode SSRSpectrumLogDeterminant(SSRSpectrum s, PetscReal *value, PetscBool *known);

/* After a load: starts the next searches from what `earlier` has found, unless the two differ in their layout. */
SSR_INTERN PetscErrorCode SSRSpectrumWarm(SSRSpectrum s, SSRSpectrum earlier);

/* These two are not collective, and take NULL for a spectrum that has done nothing. */
SSR_INTERN SSRSpectrumWork SSRSpectrumGetWork(SSRSpectrum s);
/* The eigensolver and the method of factorization that ran, each NULL if none did. */
SSR_INTERN PetscErrorCode SSRSpectrumGetSolvers(SSRSpectrum s, const char *eigensolver[], const char *factorization[]);
