/* The multifrontal method on rank 0, for a distributed matrix. All functions but the last are collective. */
#pragma once

#include "gathered.h"
#include "multifrontal.h"

typedef struct {
  SSRGathered     gathered;
  SSRMultifrontal fronts;
  PetscBool       root; /* whether this is rank 0 */
} SSRFrontal;

/* Every rank learns the flops and the words. */
SSR_INTERN PetscErrorCode SSRFrontalAnalyse(MPI_Comm comm, SSRFrontal *frontal, const SSRUnassembled *matrix, SSRFactorCost *cost);
SSR_INTERN PetscErrorCode SSRFrontalCompute(MPI_Comm comm, SSRFrontal *frontal, const SSRUnassembled *matrix, SSRTally *tally);
SSR_INTERN PetscErrorCode SSRFrontalReset(SSRFrontal *frontal);
/* In place, on the whole vector on rank 0. */
SSR_INTERN PetscErrorCode SSRFrontalSolve(const SSRFrontal *frontal, PetscScalar x[]);
