/* MUMPS, through PETSc, for a distributed matrix. All functions are collective; without the package, the analysis fails and names it. */
#pragma once

#include "fronts/front.h"
#include "fronts/unassembled.h"

typedef struct {
  Mat            matrix, factored; /* `factored` is NULL after a breakdown, since a package that has failed once stays failed */
  Vec            b, x;
  PetscLogDouble words; /* of the factors on this rank */
  PetscInt       room;  /* the per cent by which MUMPS was last told to enlarge its workspace, or 0 */
} SSRMumps;

/* `prefix` is that of the package's options. */
SSR_INTERN PetscErrorCode SSRMumpsAnalyse(MPI_Comm comm, const char prefix[], SSRMumps *mumps, const SSRUnassembled *matrix, SSRFactorCost *cost);
SSR_INTERN PetscErrorCode SSRMumpsCompute(SSRMumps *mumps, const char prefix[], const SSRUnassembled *matrix, SSRTally *tally);
/* In place, on this rank's rows. */
SSR_INTERN PetscErrorCode SSRMumpsSolve(const SSRMumps *mumps, PetscScalar x[]);
SSR_INTERN PetscErrorCode SSRMumpsReset(SSRMumps *mumps);
