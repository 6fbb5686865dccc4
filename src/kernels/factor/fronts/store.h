/* Arrays that grow, as when delayed pivots need more room than was foreseen. */
#pragma once

#include <ssr/private/sys.h>

/* Its base is freed by PetscFree(). */
typedef struct {
  void  *base;
  size_t bytes;
} SSRStore;

SSR_INTERN PetscErrorCode SSRStoreGrow(SSRStore *store, size_t bytes);

/* Makes room for `count` items, and keeps those that are there. */
static inline PetscErrorCode SSRStoreReserve(SSRStore *store, size_t count, size_t unit)
{
  return count * unit < store->bytes ? PETSC_SUCCESS : SSRStoreGrow(store, (count + 8) * unit);
}

/* Collective. Joins the ranks' arrays in the store of rank 0. Every rank learns the total length, unless `total` is NULL. */
SSR_INTERN PetscErrorCode SSRStoreGather(MPI_Comm comm, const void *mine, size_t count, MPI_Datatype type, SSRStore *store, PetscInt *total);
