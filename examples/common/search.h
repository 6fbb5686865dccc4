/* What the programs that search for a stationary point share: the start from a file, the solve, its output and the summary. */
#pragma once

#include "program.h"
#include <ssr.h>

/* A problem ready to be solved, on any communicator. */
typedef struct {
  SSR ssr;
  Vec x; /* the start, and later the solution */
  /* Writes the file of -o. NULL stands for SSRVecWrite(). */
  SSRLandscapeStateFn *write;
  void                *ctx;
} Search;

/* The landscape that -ssr_landscape asks for, or NULL, and the communicator on which to create the problem. */
PetscErrorCode SearchCreateLandscape(SSRLandscape *landscape, MPI_Comm *comm);
/* Replaces the start by the vector that -initial names, if any. */
PetscErrorCode SearchReadInitial(const Search *search);
/* Checks the paths of -o and -modes, finds the point or else the landscape, prints the summary, writes the files and sets the exit status. */
PetscErrorCode SearchRun(const Search *search, SSRLandscape landscape, int *status);
PetscErrorCode SearchDestroy(Search *search);
