/* What the programs that search for a stationary point share: the start from a file, the solve, its output and the summary. */
#pragma once

#include "grid.h"
#include "job.h"

/* A problem ready to be solved, on any communicator. */
typedef struct {
  SSR ssr;
  Vec x; /* the start, and later the solution */
  /* These write the file of -o, and check its name beforehand. NULL stands for SSRVecWrite() and its check. */
  SSRStateFn *write;
  PetscErrorCode (*check)(MPI_Comm comm, const char path[]);
  SSRStateFn *read; /* the file of -final; NULL stands for SSRVecRead() */
  void       *ctx;
  const Grid *grid; /* gets its coordinates before anything is written, unless it is NULL */
} Search;

/* Replaces the start by the vector that -initial names, if any. */
PetscErrorCode SearchReadInitial(const Search *search);
/* Reads the remaining options, checks the outputs, does the job, prints its summary, writes the files and sets the exit status. */
PetscErrorCode SearchRun(const Search *search, const Job *job, int *status);
PetscErrorCode SearchDestroy(Search *search);
