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

SSR_INTERN PetscErrorCode SSRVTKCheck(Vec x, const char path[]);
SSR_INTERN PetscErrorCode SSRVTKWrite(Vec x, SSRFile *file);
