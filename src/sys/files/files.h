/* What the collective readers and writers share. Rank 0 does the parsing; on the other ranks an SSRInput holds nothing but the fault. */
#pragma once

#include "parsers.h"
#include <ssrio.h>
#include <ssr/private/output.h>
#include <ssr/private/stream.h>

/* Opens the file on rank 0, calls `read` on all ranks, and closes the file whatever the outcome. `root` is true on rank 0. */
SSR_INTERN PetscErrorCode SSRInputRead(MPI_Comm comm, const char path[], PetscErrorCode (*read)(MPI_Comm comm, SSRInput *in, bool root, void *ctx), void *ctx);
/* Raises the fault of rank 0, if it has one, on all ranks. */
SSR_INTERN PetscErrorCode SSRInputAgree(MPI_Comm comm, SSRInput *in);

/* Sets the target to the end of the chain of symbolic links, where there need be no file yet. Returns an errno value. */
SSR_INTERN int  SSRFileFollowLinks(SSRFile *file);
SSR_INTERN bool SSRNamesDescriptor(const char path[]);

/* Bits, so that a set of formats is a number. A plain name promises nothing. */
typedef enum {
  SSR_FORMAT_PLAIN   = 0,
  SSR_FORMAT_TABLE   = 1 << 0,
  SSR_FORMAT_MARKET  = 1 << 1,
  SSR_FORMAT_PETSC   = 1 << 2,
  SSR_FORMAT_NUMPY   = 1 << 3,
  SSR_FORMAT_HDF5    = 1 << 4,
  SSR_FORMAT_VTK     = 1 << 5,
  SSR_FORMAT_XYZ     = 1 << 6,
  SSR_FORMAT_JSON    = 1 << 7,
  SSR_FORMAT_FOREIGN = 1 << 8
} SSRFileFormat;

/* By the ending, before any .gz. */
SSR_INTERN SSRFileFormat SSRFormatOfName(const char path[]);
/* Collective. The shape of the DMDA or else the blocks of x; and the same unless SSRVecSetShape() gave another. */
SSR_INTERN PetscErrorCode SSRVecGetOwnShape(Vec x, SSRShape *shape);
SSR_INTERN PetscErrorCode SSRVecGetShape(Vec x, SSRShape *shape);

/* On rank 0: fills in->values from the dataset that has this shape. */
SSR_INTERN bool           SSRHDF5Load(SSRInput *in, const SSRShape *shape);
SSR_INTERN PetscErrorCode SSRHDF5Check(Vec x, const char path[]);
SSR_INTERN PetscErrorCode SSRHDF5Write(Vec x, SSRFile *file);

SSR_INTERN PetscErrorCode SSRVTKCheck(Vec x, const char path[]);
SSR_INTERN PetscErrorCode SSRVTKWrite(Vec x, SSRFile *file);
