/* The choice of a reflector. docs/performance.md has the measurements. */
#include <ssr/private/reflectorimpl.h>

/* Up to this size a full eigendecomposition costs less than the overhead of anything cleverer. */
#define SMALL 48

/* Its error is that of the largest row, and so it is for rows whose sizes are within this factor. */
#define BALANCED 1e6

static PetscErrorCode IsBalanced(Mat H, PetscBool *balanced)
{
  PetscReal discs[2], soft;
  PetscBool entries;
  Mat       readable;

  PetscFunctionBegin;
  *balanced = PETSC_TRUE;
  PetscCall(SSRMatHasEntries(H, &entries));
  if (!entries) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRMatReadable(H, &readable));
  PetscCall(SSRMatMeasure(readable, NULL, discs, &soft));
  PetscCall(MatDestroy(&readable));
  *balanced = (PetscBool) !(PetscMax(-discs[0], discs[1]) > BALANCED * soft);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorCreate_Auto(SSRReflector r)
{
  PetscErrorCode (*create)(SSRReflector);
  const char *type = SSRREFLECTORKRYLOV, *why = "one factorization serves the certificate, the gap and the step, at a cost that does not grow with k";
  PetscInt    size;
  PetscBool   exact = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatGetSize(r->H, &size, NULL));
  if (size <= SMALL) PetscCall(IsBalanced(r->H, &exact));
  if (r->ns.requested) {
    type = SSRREFLECTORNS;
    why  = "a Newton-Schulz option was given";
  } else if (exact) {
    type = SSRREFLECTOREXACT;
    why  = "the problem is so small that a full eigendecomposition costs least";
  }
  PetscCall(PetscStrncpy(r->chosen, type, sizeof(r->chosen)));
  PetscCall(PetscStrncpy(r->why, why, sizeof(r->why)));
  PetscCall(PetscFunctionListFind(SSRReflectorList, type, &create));
  PetscCall(create(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}
