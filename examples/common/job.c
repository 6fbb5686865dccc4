#include "job.h"

static PetscErrorCode CreateLandscape(Job *job)
{
  const char *directory;
  PetscInt    groups;

  PetscFunctionBeginUser;
  PetscCall(SSRLandscapeCreate(PETSC_COMM_WORLD, &job->landscape));
  PetscCall(SSRLandscapeSetFromOptions(job->landscape));
  PetscCall(SSRLandscapeGetDirectory(job->landscape, &directory));
  PetscCall(SSRLandscapeGetGroups(job->landscape, &groups));
  PetscCheck(directory || groups == 1, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-ssr_landscape_groups needs -ssr_landscape DIR");
  PetscCall(directory ? SSRLandscapeGetGroupComm(job->landscape, &job->comm) : SSRLandscapeDestroy(&job->landscape));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobCreate(Job *job)
{
  PetscFunctionBeginUser;
  *job = (Job){.comm = PETSC_COMM_WORLD};
  PetscCall(CreateLandscape(job));
  job->single = (PetscBool)!JobGetDriver(job);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobDestroy(Job *job)
{
  PetscFunctionBeginUser;
  PetscCall(SSRLandscapeDestroy(&job->landscape));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobAddSymmetry(const Job *job, SSRLandscapeSymmetryFn *map, void *ctx)
{
  PetscFunctionBeginUser;
  if (job->landscape) PetscCall(SSRLandscapeAddSymmetry(job->landscape, map, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobSetSameTest(const Job *job, SSRLandscapeSameFn *same, void *ctx)
{
  PetscFunctionBeginUser;
  if (job->landscape) PetscCall(SSRLandscapeSetSameTest(job->landscape, same, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobSetStateFormat(const Job *job, const char extension[], SSRLandscapeStateFn *write, SSRLandscapeStateFn *read, void *ctx)
{
  PetscFunctionBeginUser;
  if (job->landscape) PetscCall(SSRLandscapeSetStateFormat(job->landscape, extension, write, read, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscObject JobGetDriver(const Job *job)
{
  return (PetscObject)job->landscape;
}

PetscErrorCode JobGetListing(const Job *job, char path[PETSC_MAX_PATH_LEN])
{
  const char *directory = NULL;

  PetscFunctionBeginUser;
  path[0] = '\0';
  if (job->landscape) PetscCall(SSRLandscapeGetDirectory(job->landscape, &directory));
  if (directory) PetscCall(PetscSNPrintf(path, PETSC_MAX_PATH_LEN, "%s/landscape.json", directory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobRun(const Job *job, SSR ssr, Vec x, PetscBool *converged)
{
  PetscFunctionBeginUser;
  PetscCall(SSRLandscapeSolve(job->landscape, ssr, x));
  PetscCall(SSRLandscapeGetOutcome(job->landscape, converged, NULL));
  PetscCall(SSRLandscapeView(job->landscape, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
