/* What every layer shares: log events, seeded vectors and the entries of a matrix. */
#pragma once

#include <ssrsys.h>
#include <petscmat.h>
#include <ssr/private/compat.h>

#define SSR_INTERN extern __attribute__((visibility("hidden")))

SSR_INTERN PetscLogEvent SSR_Solve, SSR_GradientEval, SSR_HessianEval, SSR_Step, SSR_Verdict, SSR_Index, SSR_ReflectorSetUp, SSR_ReflectorApply,
    SSR_ReflectorSolve, SSR_Gap, SSR_Product, SSR_Factor, SSR_FactorSolve, SSR_DenseEigen;

SSR_INTERN PetscErrorCode SSRSysInitializePackage(void);

/* A number in (-1, 1) that depends on the seed and the position alone. */
SSR_INTERN PetscReal SSRNoise(PetscInt64 seed, PetscInt64 position);
/* Fills v with SSRNoise(seed, global row), so that it is the same on any number of ranks. */
SSR_INTERN PetscErrorCode SSRVecSetNoise(Vec v, PetscInt64 seed);

/* Whether A stores its entries, in any form: a MATNEST or MATIS of such matrices does, a shell does not. */
SSR_INTERN PetscErrorCode SSRMatHasEntries(Mat A, PetscBool *entries);
/* Collective. A new reference to such an A if it is a MATAIJ, or else a copy of that type. A may be NULL. */
SSR_INTERN PetscErrorCode SSRMatAsAIJ(Mat A, Mat *aij);
/* The same, except that a MATDENSE stays as it is. */
SSR_INTERN PetscErrorCode SSRMatReadable(Mat A, Mat *readable);

/* Collective. Warns, once in a process's life, if BLAS threads make the ranks of a node outnumber its cores. */
SSR_INTERN PetscErrorCode SSRCheckThreads(MPI_Comm comm);
/* Sets the mask to 0 in these rows, which any rank may list, and to 1 in the others. `what` names them in a refusal. */
SSR_INTERN PetscErrorCode SSRVecMask(Vec mask, IS fixed, const char what[]);
