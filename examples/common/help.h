/* -help with the program's own options and the solver's most common ones first. A program's block of options has a title without the word "options". */
#pragma once

#include "program.h"

/* Before PETSc starts: if the command line asks for help, holds back the introduction and what PETSc lists, and returns true. */
PetscBool HelpBegin(int argc, char **argv, const char introduction[]);
/* Prints what was held back. Returns whether the command line asked for nothing else. */
PetscBool HelpEnd(void);
