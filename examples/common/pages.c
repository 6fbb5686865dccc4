#define _DEFAULT_SOURCE /* NOLINT(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): for madvise() */
#include "pages.h"
#include "program.h"
#include <sys/mman.h>
#include <unistd.h>

#if defined(__linux__) && defined(MADV_HUGEPAGE)
static PetscErrorCode (*allocate)(size_t, PetscBool, int, const char[], const char[], void **);

static PetscErrorCode Allocate(size_t bytes, PetscBool clear, int line, const char function[], const char file[], void **result)
{
  const size_t huge = (size_t)2 << 20;

  if (bytes < huge) return allocate(bytes, clear, line, function, file, result);
  PetscCall(allocate(bytes, PETSC_FALSE, line, function, file, result));
  const size_t page = (size_t)sysconf(_SC_PAGESIZE), lead = (uintptr_t)*result % page, head = page - lead, whole = (bytes - head) / page * page;
  char *const  start = *result;

  (void)madvise(start - lead, lead + bytes, MADV_HUGEPAGE);
  /* Pages that are given back return as zeros when they are first used, and a work vector that never is takes no memory. */
  if (clear) memset(start, 0, madvise(start + head, whole, MADV_DONTNEED) ? bytes : head);
  if (clear) memset(start + head + whole, 0, bytes - head - whole);
  return PETSC_SUCCESS;
}
#endif

void PagesPreferHuge(void)
{
#if defined(__linux__) && defined(MADV_HUGEPAGE)
  allocate      = PetscTrMalloc;
  PetscTrMalloc = Allocate;
#endif
}
