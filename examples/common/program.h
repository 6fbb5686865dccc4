/* What the programs share: start-up, one-line errors, the exit status, file options and seeded numbers. */
#pragma once

#include <ssrsys.h>

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

enum {
  STATUS_CONVERGED     = 0,
  STATUS_BAD_INPUT     = 1,
  STATUS_NOT_CONVERGED = 2
};

/* The whole of main(). An error in run() becomes one line, "program: cause", and STATUS_BAD_INPUT. */
int ProgramMain(int argc, char **argv, const char help[], PetscErrorCode (*run)(int *status));
/* The file that an option names, or "" without the option. The path has room for PETSC_MAX_PATH_LEN characters. */
PetscErrorCode ProgramOptionsFile(MPI_Comm comm, const char option[], const char text[], char path[]);
/* Numbers in (-1, 1). Every rank, and every version of PETSc, draws the same sequence from the same seed. */
PetscErrorCode ProgramRandomCreate(PetscInt seed, PetscRandom *random);
