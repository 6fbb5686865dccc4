/*
  PETSc's readers of integer options let a large number wrap around, so that 4294967337 becomes 41. Which options are integers is not known beforehand.
  So each such number gets a decimal point, with which it is the same real number and no integer at all.
*/
#pragma once

#include "program.h"

/* Before any option is read. */
PetscErrorCode OverflowMark(void);
/* The option's value as the user wrote it if it was marked, else NULL: a file may have such a name. */
const char *OverflowGetOriginal(const char option[]);
/* Replaces PETSc's complaint about a marked number by the real cause. */
void OverflowExplain(char cause[], size_t size);
