/* What a program prints and writes of a point. */
#pragma once

#include "job.h"

/* The files of -modes. The prefix is empty without that option. */
typedef struct {
  char prefix[PETSC_MAX_PATH_LEN], format[32];
} Modes;

/* Reads the options, and refuses files that could not be written for vectors like x. */
PetscErrorCode ModesReadOptions(Vec x, Modes *modes);
/* The negative eigenvalues go to PREFIX_values.txt, ascending, and eigenvector i to PREFIX_i.FORMAT. */
PetscErrorCode ModesWrite(const Modes *modes, SSR ssr, Vec x);

/* Refuses an output that would overwrite another, or an input of another kind. It sees the options that have been read, and `count` modes. */
PetscErrorCode OutputsCheck(const Job *job, const Modes *modes, PetscInt count);
PetscErrorCode OutputsPrintSummary(SSR ssr, PetscBool inspected);
