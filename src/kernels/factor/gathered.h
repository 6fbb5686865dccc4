/* A distributed matrix, brought to rank 0. */
#pragma once

#include "fronts/store.h"
#include "fronts/unassembled.h"

typedef struct {
  SSRUnassembled whole; /* on rank 0 */
  SSRStore       rows, columns, values, sizes, orders, variables, triangles;
} SSRGathered;

/* Both collective. On one rank, `whole` borrows the arrays of `mine`. */
SSR_INTERN PetscErrorCode SSRGatheredSetPattern(MPI_Comm comm, const SSRUnassembled *mine, SSRGathered *gathered);
SSR_INTERN PetscErrorCode SSRGatheredSetValues(MPI_Comm comm, const SSRUnassembled *mine, SSRGathered *gathered);
SSR_INTERN PetscErrorCode SSRGatheredReset(SSRGathered *gathered);
