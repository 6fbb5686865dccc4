/* What the programs that search for a stationary point share: the start from a file, the solve, its output and the summary. */
#pragma once

#include "program.h"
#include <ssr.h>

/* A problem ready to be solved, on any communicator. */
typedef struct {
  SSR ssr;
  Vec x; /* the start, and later the solution */
  /* These write the file of -o, and check its name beforehand. NULL stands for SSRVecWrite() and its check. */
  SSRLandscapeStateFn *write;
  PetscErrorCode (*check)(MPI_Comm comm, const char path[]);
  void *ctx;
} Search;

/* The landscape that -ssr_landscape asks for, or NULL, and the communicator on which to create the problem. */
PetscErrorCode SearchCreateLandscape(SSRLandscape *landscape, MPI_Comm *comm);
/* Replaces the start by the vector that -initial names, if any. */
PetscErrorCode SearchReadInitial(const Search *search);
/* Checks the paths of -o and -modes, reads -direction, finds the point or else the landscape, prints the summary, writes the files and sets the exit status. */
PetscErrorCode SearchRun(const Search *search, SSRLandscape landscape, int *status);
PetscErrorCode SearchDestroy(Search *search);
