/* Every difference between the supported PETSc versions, 3.18 to 3.25. */
#pragma once

#include <petsc/private/petscimpl.h>

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

#if PETSC_VERSION_LT(3, 20, 0)
  #define PetscAssertPointer(pointer, argument) PetscValidPointer(pointer, argument)
#endif

/* PetscOptionItems became a pointer type. */
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *SSROptionItems;
#else
typedef PetscOptionItems SSROptionItems;
#endif
