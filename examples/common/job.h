/* Which of SSR's jobs the options ask for, and what a program tells the driver that does it. */
#pragma once

#include "program.h"
#include <ssr.h>

typedef struct {
  MPI_Comm        comm;   /* on which to create the problem */
  PetscBool       single; /* the job is one point, to be found or inspected, and has none of these drivers */
  SSRLandscape    landscape;
  SSRPath         path;
  SSRContinuation continuation;
  char            parameter[64]; /* the name that -parameter gave, or else that of the first offer */
  char            offers[256];
  PetscBool       varied; /* an offer was taken */
} Job;

/* A number that the callbacks read anew at each call. */
typedef struct {
  const char *name;
  PetscReal  *value, least;
} Parameter;

PetscErrorCode JobCreate(Job *job);
PetscErrorCode JobDestroy(Job *job);

/* Each does nothing where the job has no use for it. */
PetscErrorCode JobAddSymmetry(const Job *job, SSRSymmetryFn *map, void *ctx);
PetscErrorCode JobSetSameTest(const Job *job, SSRSameFn *same, void *ctx);
PetscErrorCode JobSetStateFormat(const Job *job, const char extension[], SSRStateFn *write, SSRStateFn *read, void *ctx);
PetscErrorCode JobOfferParameter(Job *job, Parameter parameter);
/* The driver, or NULL; and the file in its directory that lists what it finds, or "". */
PetscObject    JobGetDriver(const Job *job);
PetscErrorCode JobGetListing(const Job *job, char path[PETSC_MAX_PATH_LEN]);

/* Runs the driver from x, and prints its summary. A path leads to `end`, and leaves its highest saddle in x. */
PetscErrorCode JobRun(const Job *job, SSR ssr, Vec x, Vec end, PetscBool *converged);
