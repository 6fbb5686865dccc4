/* Arrays that grow. */
#define _DEFAULT_SOURCE /* NOLINT: the C library's own switch for madvise() */
#include "store.h"
#include <sys/mman.h>
#include <unistd.h>

/* Touching a factor's memory for the first time, page by small page, can cost as much as the factorization. */
static void AskForHugePages(PETSC_UNUSED const SSRStore *store)
{
#if defined(MADV_HUGEPAGE)
  const size_t lead = (uintptr_t)store->base % (size_t)sysconf(_SC_PAGESIZE);

  if (store->bytes >= (size_t)4 << 20) (void)madvise((char *)store->base - lead, store->bytes + lead, MADV_HUGEPAGE);
#endif
}

PetscErrorCode SSRStoreGrow(SSRStore *store, size_t bytes)
{
  PetscFunctionBegin;
  bytes += bytes / 8;
  PetscCall(PetscRealloc(bytes, &store->base));
  store->bytes = bytes;
  AskForHugePages(store);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStoreGather(MPI_Comm comm, const void *mine, size_t count, MPI_Datatype type, SSRStore *store, PetscInt *total)
{
  const PetscMPIInt length = (PetscMPIInt)PetscMin(count, (size_t)PETSC_MPI_INT_MAX);
  PetscMPIInt       rank, ranks, unit, *counts, *offsets;
  PetscInt64        sum = 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCallMPI(MPI_Type_size(type, &unit));
  PetscCall(PetscMalloc2(ranks, &counts, ranks, &offsets));
  PetscCallMPI(MPI_Allgather(&length, 1, MPI_INT, counts, 1, MPI_INT, comm));
  for (PetscMPIInt r = 0; r < ranks; r++) {
    offsets[r] = (PetscMPIInt)PetscMin(sum, PETSC_MPI_INT_MAX);
    sum += counts[r];
  }
  if (sum < PETSC_MPI_INT_MAX) {
    if (rank == 0) PetscCall(SSRStoreReserve(store, (size_t)sum, (size_t)unit));
    PetscCallMPI(MPI_Gatherv(mine, length, type, store->base, counts, offsets, type, 0, comm));
  }
  PetscCall(PetscFree2(counts, offsets));
  PetscCheck(sum < PETSC_MPI_INT_MAX, comm, PETSC_ERR_SUP, "The matrix has too many entries to be factored on one rank");
  if (total) *total = (PetscInt)sum;
  PetscFunctionReturn(PETSC_SUCCESS);
}
