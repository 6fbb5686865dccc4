/* A distributed vector passed through rank 0 a chunk at a time, in natural order if it belongs to a DMDA. */
#pragma once

#include <ssr/private/sys.h>
#include <petscdmtypes.h>

/*
  Called on rank 0 alone, in order, with the entries first, ..., first + count - 1, which it takes or fills in. The other ranks are waiting for it,
  so it cannot fail: it keeps a failure in `ctx`, to be raised on all ranks afterwards.
*/
typedef void SSRChunkFunction(void *ctx, PetscInt first, PetscInt count, PetscScalar values[]);

/* Collective. */
SSR_INTERN PetscErrorCode SSRVecStreamOut(Vec x, SSRChunkFunction *take, void *ctx);
SSR_INTERN PetscErrorCode SSRVecStreamIn(Vec x, SSRChunkFunction *fill, void *ctx);
/* Collective. The DMDA of which x is a global vector, or NULL. */
SSR_INTERN PetscErrorCode SSRVecGetGrid(Vec x, DM *grid);
