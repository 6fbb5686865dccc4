/* Arrays that grow. */
#define _DEFAULT_SOURCE /* NOLINT: the C library's own switch for madvise() */
#include "factorimpl.h"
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
