/* The files that users bring and take away. Every function is collective and replaces its output atomically. */
#pragma once

#include <ssrsys.h>
#include <petscmat.h>

/* Text, NumPy, HDF5 or PETSc binary; for output, as the name says. A vector of a DMDA is stored in natural order, and can be written as VTK. */
SSR_EXTERN PetscErrorCode SSRVecRead(Vec x, const char path[]);
SSR_EXTERN PetscErrorCode SSRVecWrite(Vec x, const char path[]);
SSR_EXTERN PetscErrorCode SSRVecSetShape(Vec x, PetscInt axes, const PetscInt sizes[]);
/* A square matrix, from Matrix Market (array: MATDENSE; coordinate: MATAIJ), NumPy or PETSc binary. */
SSR_EXTERN PetscErrorCode SSRMatRead(MPI_Comm comm, const char path[], Mat *A);
/* Atoms: x has block size 3. Every rank gets the element names, a NULL-terminated array to free with PetscStrArrayDestroy(). */
SSR_EXTERN PetscErrorCode SSRXYZRead(MPI_Comm comm, const char path[], Vec *x, char ***elements);
SSR_EXTERN PetscErrorCode SSRXYZReadFrame(MPI_Comm comm, const char path[], const PetscInt *frame, Vec *x, char ***elements, PetscBool *periodic);
SSR_EXTERN PetscErrorCode SSRXYZWrite(Vec x, const char *const elements[], const char comment[], const char path[]);
/* Fails, naming the cause, unless a file can be put at this path. An existing file is left as it is. */
SSR_EXTERN PetscErrorCode SSRCheckOutputPath(MPI_Comm comm, const char path[]);

/* A file of a run. */
typedef struct {
  const char *name; /* for the message, such as its option */
  const char *path;
  const char *kind; /* any word; an output may replace an input of its own kind */
  PetscBool   written;
} SSRFileUse;

/* Fails if an output would overwrite another output, or an input of another kind. */
SSR_EXTERN PetscErrorCode SSRCheckDistinctFiles(MPI_Comm comm, PetscInt count, const SSRFileUse uses[]);
/* As SSRCheckOutputPath(), for SSRVecWrite() and SSRXYZWrite(), whose format must also suit the name. */
SSR_EXTERN PetscErrorCode SSRVecCheckOutputPath(Vec x, const char path[]);
SSR_EXTERN PetscErrorCode SSRXYZCheckOutputPath(MPI_Comm comm, const char path[]);
