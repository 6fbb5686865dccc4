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

static PetscErrorCode CreatePath(Job *job)
{
  const char *directory;

  PetscFunctionBeginUser;
  PetscCall(SSRPathCreate(PETSC_COMM_WORLD, &job->path));
  PetscCall(SSRPathSetFromOptions(job->path));
  PetscCall(SSRPathGetDirectory(job->path, &directory));
  if (!directory) PetscCall(SSRPathDestroy(&job->path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobCreate(Job *job)
{
  PetscFunctionBeginUser;
  *job = (Job){.comm = PETSC_COMM_WORLD};
  PetscCall(CreateLandscape(job));
  PetscCall(CreatePath(job));
  PetscCheck(!!job->landscape + !!job->path <= 1, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "Give only one of -ssr_landscape and -ssr_path");
  job->single = (PetscBool)!JobGetDriver(job);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobDestroy(Job *job)
{
  PetscFunctionBeginUser;
  PetscCall(SSRLandscapeDestroy(&job->landscape));
  PetscCall(SSRPathDestroy(&job->path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobAddSymmetry(const Job *job, SSRSymmetryFn *map, void *ctx)
{
  PetscFunctionBeginUser;
  if (job->landscape) PetscCall(SSRLandscapeAddSymmetry(job->landscape, map, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobSetSameTest(const Job *job, SSRSameFn *same, void *ctx)
{
  PetscFunctionBeginUser;
  if (job->landscape) PetscCall(SSRLandscapeSetSameTest(job->landscape, same, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobSetStateFormat(const Job *job, const char extension[], SSRStateFn *write, SSRStateFn *read, void *ctx)
{
  PetscFunctionBeginUser;
  if (job->landscape) PetscCall(SSRLandscapeSetStateFormat(job->landscape, extension, write, read, ctx));
  if (job->path) PetscCall(SSRPathSetStateFormat(job->path, extension, write, read, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscObject JobGetDriver(const Job *job)
{
  return job->landscape ? (PetscObject)job->landscape : (PetscObject)job->path;
}

PetscErrorCode JobGetListing(const Job *job, char path[PETSC_MAX_PATH_LEN])
{
  const char *directory = NULL;

  PetscFunctionBeginUser;
  path[0] = '\0';
  if (job->landscape) PetscCall(SSRLandscapeGetDirectory(job->landscape, &directory));
  if (job->path) PetscCall(SSRPathGetDirectory(job->path, &directory));
  if (directory) PetscCall(PetscSNPrintf(path, PETSC_MAX_PATH_LEN, "%s/%s.json", directory, job->landscape ? "landscape" : "path"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Connect(SSRPath path, SSR ssr, Vec x, Vec end, PetscBool *connected)
{
  PetscReal barrier;
  PetscInt  node, image;
  Vec       top;

  PetscFunctionBeginUser;
  PetscCall(SSRPathSolve(path, ssr, x, end));
  PetscCall(SSRPathGetOutcome(path, connected, NULL));
  PetscCall(SSRPathView(path, NULL));
  if (!*connected) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRPathGetBarrier(path, &barrier, &node));
  PetscCall(SSRPathGetNode(path, PetscMax(node, 0), &image, NULL, NULL));
  PetscCall(SSRPathGetImage(path, image, &top, NULL, NULL));
  PetscCall(VecCopy(top, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobRun(const Job *job, SSR ssr, Vec x, Vec end, PetscBool *converged)
{
  PetscFunctionBeginUser;
  if (job->path) PetscCall(Connect(job->path, ssr, x, end, converged));
  else if (job->landscape) {
    PetscCall(SSRLandscapeSolve(job->landscape, ssr, x));
    PetscCall(SSRLandscapeGetOutcome(job->landscape, converged, NULL));
    PetscCall(SSRLandscapeView(job->landscape, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
