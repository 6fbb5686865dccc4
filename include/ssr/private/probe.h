/* One factorization of A - pole I on the operator's space: the number of eigenvalues below the pole, solves, and the determinant. */
#pragma once

#include <ssr/private/gap.h>

typedef struct _n_SSRProbe *SSRProbe;

/* The operator, the factorization and the counters are borrowed. */
SSR_INTERN PetscErrorCode SSRProbeCreate(SSROperator op, SSRFactor factor, SSRSpectrumWork *work, SSRProbe *probe);
SSR_INTERN PetscErrorCode SSRProbeDestroy(SSRProbe *probe);
/* The factorization at hand. Its pole is NaN and its count -1 if it is not one of the current operator. */
SSR_INTERN SSRCut SSRProbeCut(SSRProbe probe);
/* Call this after lending the factorization. */
SSR_INTERN void SSRProbeForget(SSRProbe probe);
/* Factors at the pole, whatever the defect. */
SSR_INTERN PetscErrorCode SSRProbeFactor(SSRProbe probe, PetscReal pole);
/* The same, but while the count cannot be trusted, tries poles ever further in the direction `away`. */
SSR_INTERN PetscErrorCode SSRProbeNear(SSRProbe probe, PetscReal pole, PetscInt away, PetscBool *trusted);
/* y = inv(A - pole I) x; an SSRMapFn. */
SSR_INTERN PetscErrorCode SSRProbeInvert(void *probe, Vec x, Vec y);
/* The same for a right-hand side that is already multiplied by M. */
SSR_INTERN PetscErrorCode SSRProbeSolve(SSRProbe probe, Vec weighted, Vec y);
/* log |det A|, or NaN if A is singular. */
SSR_INTERN PetscErrorCode SSRProbeLogDeterminant(SSRProbe probe, PetscReal *value);
