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

static PetscErrorCode CreateContinuation(Job *job)
{
  const char *directory;
  PetscBool   named, ranged;

  PetscFunctionBeginUser;
  PetscCall(SSRContinuationCreate(PETSC_COMM_WORLD, &job->continuation));
  PetscCall(SSRContinuationSetFromOptions(job->continuation));
  PetscCall(SSRContinuationGetDirectory(job->continuation, &directory));
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Diagrams", NULL);
  PetscCall(PetscOptionsString("-parameter", "The option that a diagram varies, without its dash", NULL, "", job->parameter, sizeof(job->parameter), &named));
  PetscOptionsEnd();
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ssr_continuation_range", &ranged));
  PetscCheck(directory || !(named || ranged), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s needs -ssr_continuation DIR",
             named ? "-parameter" : "-ssr_continuation_range");
  PetscCheck(!directory || ranged, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-ssr_continuation needs the parameter's first and last value: -ssr_continuation_range P0,P1");
  if (!directory) PetscCall(SSRContinuationDestroy(&job->continuation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobCreate(Job *job)
{
  PetscFunctionBeginUser;
  *job = (Job){.comm = PETSC_COMM_WORLD};
  PetscCall(CreateLandscape(job));
  PetscCall(CreatePath(job));
  PetscCall(CreateContinuation(job));
  PetscCheck(!!job->landscape + !!job->path + !!job->continuation <= 1, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "Give only one of -ssr_landscape, -ssr_path and -ssr_continuation");
  job->single = (PetscBool)!JobGetDriver(job);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobDestroy(Job *job)
{
  PetscFunctionBeginUser;
  PetscCall(SSRLandscapeDestroy(&job->landscape));
  PetscCall(SSRPathDestroy(&job->path));
  PetscCall(SSRContinuationDestroy(&job->continuation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobAddSymmetry(const Job *job, SSRSymmetryFn *map, void *ctx)
{
  PetscFunctionBeginUser;
  if (job->landscape) PetscCall(SSRLandscapeAddSymmetry(job->landscape, map, ctx));
  if (job->continuation) PetscCall(SSRContinuationAddSymmetry(job->continuation, map, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobSetSameTest(const Job *job, SSRSameFn *same, void *ctx)
{
  PetscFunctionBeginUser;
  if (job->landscape) PetscCall(SSRLandscapeSetSameTest(job->landscape, same, ctx));
  if (job->continuation) PetscCall(SSRContinuationSetSameTest(job->continuation, same, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JobSetStateFormat(const Job *job, const char extension[], SSRStateFn *write, SSRStateFn *read, void *ctx)
{
  PetscFunctionBeginUser;
  if (job->landscape) PetscCall(SSRLandscapeSetStateFormat(job->landscape, extension, write, read, ctx));
  if (job->path) PetscCall(SSRPathSetStateFormat(job->path, extension, write, read, ctx));
  if (job->continuation) PetscCall(SSRContinuationSetStateFormat(job->continuation, extension, write, read, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assign(PetscReal p, void *value)
{
  *(PetscReal *)value = p;
  return PETSC_SUCCESS;
}

PetscErrorCode JobOfferParameter(Job *job, Parameter parameter)
{
  PetscReal from, to;

  PetscFunctionBeginUser;
  if (!job->continuation) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscStrlcat(job->offers, job->offers[0] ? " or " : "", sizeof(job->offers)));
  PetscCall(PetscStrlcat(job->offers, parameter.name, sizeof(job->offers)));
  if (!job->parameter[0]) PetscCall(PetscStrncpy(job->parameter, parameter.name, sizeof(job->parameter)));
  if (strcmp(job->parameter, parameter.name) != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRContinuationGetRange(job->continuation, &from, &to));
  PetscCheck(PetscMin(from, to) >= parameter.least, job->comm, PETSC_ERR_USER_INPUT, "-ssr_continuation_range reaches %g, which -%s cannot be",
             PetscMin(from, to), parameter.name);
  PetscCall(SSRContinuationSetParameter(job->continuation, parameter.name, Assign, parameter.value));
  job->varied = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscObject JobGetDriver(const Job *job)
{
  return job->landscape ? (PetscObject)job->landscape : job->path ? (PetscObject)job->path : (PetscObject)job->continuation;
}

PetscErrorCode JobGetListing(const Job *job, char path[PETSC_MAX_PATH_LEN])
{
  const char *directory = NULL;

  PetscFunctionBeginUser;
  path[0] = '\0';
  if (job->landscape) PetscCall(SSRLandscapeGetDirectory(job->landscape, &directory));
  if (job->path) PetscCall(SSRPathGetDirectory(job->path, &directory));
  if (job->continuation) PetscCall(SSRContinuationGetDirectory(job->continuation, &directory));
  if (directory) PetscCall(PetscSNPrintf(path, PETSC_MAX_PATH_LEN, "%s/%s.json", directory, job->landscape ? "landscape" : job->path ? "path" : "diagram"));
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
  } else {
    PetscCheck(job->offers[0], job->comm, PETSC_ERR_USER_INPUT, "This program has no parameter for -ssr_continuation");
    PetscCheck(job->varied, job->comm, PETSC_ERR_USER_INPUT, "-parameter takes %s, and not \"%s\"", job->offers, job->parameter);
    PetscCall(SSRContinuationSolve(job->continuation, ssr, x));
    PetscCall(SSRContinuationGetOutcome(job->continuation, converged, NULL, NULL));
    PetscCall(SSRContinuationView(job->continuation, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
