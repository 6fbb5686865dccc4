/* A small text file of numbers that the library wrote for itself. */
#pragma once

#include <ssr/private/sys.h>

/* Collective. Every rank gets all the numbers, whatever the lines, in an array to free with PetscFree(). */
SSR_INTERN PetscErrorCode SSRNumbersRead(MPI_Comm comm, const char path[], PetscMPIInt *count, PetscReal *values[]);
