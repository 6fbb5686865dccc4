/* What every layer shares: log events and seeded vectors. */
#pragma once

#include <ssrsys.h>
#include <petscmat.h>
#include <ssr/private/compat.h>

#define SSR_INTERN extern __attribute__((visibility("hidden")))

SSR_INTERN PetscLogEvent SSR_Solve, SSR_GradientEval, SSR_HessianEval, SSR_Step, SSR_Index, SSR_ReflectorSetUp, SSR_ReflectorApply, SSR_ReflectorSolve, SSR_Gap,
    SSR_Product, SSR_Factor, SSR_FactorSolve, SSR_DenseEigen;

SSR_INTERN PetscErrorCode SSRSysInitializePackage(void);

/* A number in (-1, 1) that depends on the seed and the position alone. */
SSR_INTERN PetscReal SSRNoise(PetscInt64 seed, PetscInt64 position);
/* Fills v with SSRNoise(seed, global row), so that it is the same on any number of ranks. */
SSR_INTERN PetscErrorCode SSRVecSetNoise(Vec v, PetscInt64 seed);

/* Collective. Warns, once in a process's life, if BLAS threads make the ranks of a node outnumber its cores. */
SSR_INTERN PetscErrorCode SSRCheckThreads(MPI_Comm comm);
