/* Version, symbol visibility and the memory guard. */
#pragma once

#include <slepcsys.h>

#define SSR_VERSION_MAJOR    1
#define SSR_VERSION_MINOR    2
#define SSR_VERSION_SUBMINOR 0

#if defined(PETSC_USE_COMPLEX)
  #error "SSR needs a PETSc built with real scalars: a Morse index is defined for a real energy"
#endif
#if !defined(PETSC_USE_REAL_DOUBLE)
  #error "SSR needs a PETSc built with double precision"
#endif
#if PETSC_VERSION_LT(3, 18, 0)
  #error "SSR needs PETSc and SLEPc 3.18 or later"
#endif

#if defined(__cplusplus)
  #define SSR_EXTERN extern "C" __attribute__((visibility("default")))
#else
  #define SSR_EXTERN extern __attribute__((visibility("default")))
#endif

SSR_EXTERN PetscErrorCode SSRGetVersionNumber(PetscInt *major, PetscInt *minor, PetscInt *subminor);
SSR_EXTERN PetscErrorCode SSRCheckMemory(MPI_Comm comm, PetscLogDouble bytes, const char what[]);
