/* What the programs share: start-up, one-line errors and the exit status. */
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
