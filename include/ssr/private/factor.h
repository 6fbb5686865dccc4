/* Factorization of A - shift M, for symmetric A and M, with its inertia. It equilibrates first, so nothing depends on the units of the unknowns. */
#pragma once

#include <ssr/private/sys.h>

typedef struct _n_SSRFactor *SSRFactor;

typedef struct {
  PetscInt  negative; /* eigenvalues of the factored matrix F below zero */
  PetscReal defect;   /* sqrt(d) |z - inv(F) (A - shift M) z| / |z| for a seeded z, in the equilibrated unknowns; infinite after a breakdown */
} SSRInertia;

/* While the defect is below this, no matrix between F and A - shift M is singular, and so both have the same inertia. */
#define SSR_FACTOR_TRUSTED 0.1

SSR_INTERN PetscErrorCode SSRFactorCreate(MPI_Comm comm, SSRFactor *factor);
/* Reads -<prefix>ssr_factor_type and _interface; the package's own options take the prefix <prefix>ssr_factor_. */
SSR_INTERN PetscErrorCode SSRFactorSetFromOptions(SSRFactor factor, const char prefix[]);
/* Whether this build can factor A at all and, if so, the cost of doing it once without delayed pivots, summed over ranks. For a sparse A that is the count
   of an analysis, which is kept for SSRFactorCompute(); a new pattern therefore ends the current factorization. */
SSR_INTERN PetscErrorCode SSRFactorForecast(SSRFactor factor, Mat A, PetscBool *possible, PetscLogDouble *flops, PetscLogDouble *bytes);
/* M may be NULL for the identity. A and M are left unchanged. A singular matrix is no error: it shows in the defect. */
SSR_INTERN PetscErrorCode SSRFactorCompute(SSRFactor factor, Mat A, Mat M, PetscReal shift, SSRInertia *inertia);
SSR_INTERN PetscErrorCode SSRFactorSolve(SSRFactor factor, Vec b, Vec x);
/* Collective. log |det(A - shift M)| of the last factorization, or NaN after a breakdown. Like the count, it is to be trusted only where the defect is small. */
SSR_INTERN PetscErrorCode SSRFactorGetLogDeterminant(SSRFactor factor, PetscReal *log_abs_det);
/* The method of the last factorization, or NULL before any. It is "mumps" wherever MUMPS does the distributed part. */
SSR_INTERN PetscErrorCode SSRFactorGetType(SSRFactor factor, const char *type[]);
SSR_INTERN PetscErrorCode SSRFactorView(SSRFactor factor, PetscViewer viewer);
/* Frees the storage and the analysis, and keeps the options. */
SSR_INTERN PetscErrorCode SSRFactorReset(SSRFactor factor);
SSR_INTERN PetscErrorCode SSRFactorDestroy(SSRFactor *factor);
