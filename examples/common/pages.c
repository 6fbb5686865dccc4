#define _DEFAULT_SOURCE /* NOLINT(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): for madvise() */
#include "pages.h"
#include "program.h"
#include <sys/mman.h>
#include <unistd.h>

#if defined(MADV_HUGEPAGE)
static PetscErrorCode (*allocate)(size_t, PetscBool, int, const char[], const char[], void **);

static PetscErrorCode Allocate(size_t bytes, PetscBool clear, int line, const char function[], const char file[], void **result)
{
  const size_t huge = (size_t)2 << 20;

  if (bytes < huge) return allocate(bytes, clear, line, function, file, result);
  PetscCall(allocate(bytes, PETSC_FALSE, line, function, file, result));
  const size_t lead = (uintptr_t)*result % (uintptr_t)sysconf(_SC_PAGESIZE);

  (void)madvise((char *)*result - lead, lead + bytes, MADV_HUGEPAGE);
  if (clear) memset(*result, 0, bytes);
  return PETSC_SUCCESS;
}
#endif

void PagesPreferHuge(void)
{
#if defined(MADV_HUGEPAGE)
  allocate      = PetscTrMalloc;
  PetscTrMalloc = Allocate;
#endif
}
