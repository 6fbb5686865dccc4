/* Every difference between the supported PETSc versions, 3.18 to 3.26. */
#pragma once

#include <petsc/private/petscimpl.h>

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

#if PETSC_VERSION_LT(3, 20, 0)
  #define PetscAssertPointer(pointer, argument) PetscValidPointer(pointer, argument)
#endif

/* MPI's type of a PetscBool, which became C's bool. */
#if PETSC_VERSION_LT(3, 24, 0)
  #define SSR_MPI_BOOL MPIU_BOOL
#else
  #define SSR_MPI_BOOL MPI_C_BOOL
#endif

/* PetscOptionItems became a pointer type. */
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *SSROptionItems;
#else
typedef PetscOptionItems SSROptionItems;
#endif

/* Older headers do not declare dsymv. */
#include <petscblaslapack.h>
#if !defined(BLAShemv_)
  #define BLAShemv_ PETSCBLAS(symv, SYMV)
BLAS_EXTERN void BLAShemv_(const char *, const PetscBLASInt *, const PetscScalar *, const PetscScalar *, const PetscBLASInt *, const PetscScalar *,
                           const PetscBLASInt *, const PetscScalar *, PetscScalar *, const PetscBLASInt *);
#endif

/* A routine by its whole name, since PETSc's macros prefix the letter of its own precision. */
#if defined(PETSC_BLASLAPACK_CAPS)
  #define SSR_BLAS_NAME(lower, upper) PETSC_PASTE2(upper, PETSC_BLASLAPACK_SUFFIX_)
#else
  #define SSR_BLAS_NAME(lower, upper) PETSC_PASTE2(lower, PETSC_BLASLAPACK_SUFFIX_)
#endif

/* Brings this rank's count of flops up to `total` after a call of MUMPS. PETSc 3.18 omits the factorization, and charges two for each solve. */
static inline PetscErrorCode SSRSetLoggedFlops(PetscLogDouble total)
{
  PetscLogDouble logged;

  PetscFunctionBegin;
#if PETSC_VERSION_LT(3, 19, 0) && defined(PETSC_USE_LOG)
  petsc_TotalFlops = total;
#endif
  PetscCall(PetscGetFlops(&logged));
  PetscCall(PetscLogFlops(PetscMax(total - logged, 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What MatShellSetOperation() wants its function cast to. */
#if PETSC_VERSION_LT(3, 24, 0)
typedef void SSRMatOperation(void);
#else
typedef PetscErrorCodeFn SSRMatOperation;
#endif

/* In one release, a viewer from the options database was lent rather than given. */
#if PETSC_VERSION_GE(3, 21, 0) && PETSC_VERSION_LT(3, 22, 0)
  #define SSROptionsViewerDestroy(viewer) PetscOptionsRestoreViewer(viewer)
#else
  #define SSROptionsViewerDestroy(viewer) PetscViewerDestroy(viewer)
#endif

/* The words of the error that was last raised on this rank. The type of the last argument gained a const. */
static inline const char *SSRLastErrorMessage(PetscErrorCode code)
{
  const char *specific = "";

  (void)PetscErrorMessage(code, NULL, (void *)&specific);
  return specific;
}

/* Two names in SNES that changed. */
#if PETSC_VERSION_LT(3, 25, 0)
  #define SNES_DIVERGED_FUNCTION_NANORINF SNES_DIVERGED_FNORM_NAN
  #define SSRSNESOutsideDomain(snes)      ((snes)->domainerror)
#else
  #define SSRSNESOutsideDomain(snes) ((snes)->functiondomainerror)
#endif

#if PETSC_VERSION_LT(3, 22, 0)
  #define PetscOptionsCreateViewer PetscOptionsGetViewer
#endif
