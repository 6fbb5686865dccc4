/* The files that a solve reads and writes. */
#include "ssrimpl.h"
#include <ssrio.h>

static PetscErrorCode SetPath(SSR ssr, const char path[], char kept[PETSC_MAX_PATH_LEN])
{
  PetscFunctionBegin;
  SSRCheckRange(ssr, !path || strlen(path) < PETSC_MAX_PATH_LEN, "The path %.60s... is too long", path);
  if (path != kept) PetscCall(PetscStrncpy(kept, path ? path : "", PETSC_MAX_PATH_LEN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCheckFiles(SSR ssr)
{
  const MPI_Comm   comm   = PetscObjectComm((PetscObject)ssr);
  const SSRFileUse uses[] = {
      {"-ssr_report", ssr->report.path, "report", PETSC_TRUE},
      {"-ssr_checkpoint", ssr->checkpoint.path, "checkpoint", PETSC_TRUE},
      {"-ssr_restart", ssr->checkpoint.restart, "checkpoint", PETSC_FALSE},
  };

  PetscFunctionBegin;
  if (ssr->report.path[0]) PetscCall(SSRCheckOutputPathFor(comm, ssr->report.path, SSR_CONTENT_JSON));
  if (ssr->checkpoint.path[0]) PetscCall(SSRCheckOutputPath(comm, ssr->checkpoint.path));
  if (ssr->report.path[0]) PetscCall(SSRCheckDistinctFiles(comm, PETSC_STATIC_ARRAY_LENGTH(uses), uses));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetReportFile - Has each solve end by writing a JSON report, with an entry for each iteration.

  During such a solve, SIGTERM on any rank ends it at the next iterate with SSR_DIVERGED_INTERRUPTED.

  Option: -ssr_report FILE
@*/
PetscErrorCode SSRSetReportFile(SSR ssr, const char path[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SetPath(ssr, path, ssr->report.path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetReportFile - The value of SSRSetReportFile(), borrowed.
@*/
PetscErrorCode SSRGetReportFile(SSR ssr, const char *path[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(path, 2);
  *path = ssr->report.path[0] ? ssr->report.path : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetCheckpointFile - Has each solve save its state: at the first iterate, at intervals, and at the end.

  During such a solve, SIGUSR1 on any rank saves the state, and SIGTERM saves it and ends the solve with SSR_DIVERGED_INTERRUPTED.

  Option: -ssr_checkpoint FILE
@*/
PetscErrorCode SSRSetCheckpointFile(SSR ssr, const char path[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SetPath(ssr, path, ssr->checkpoint.path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetCheckpointFile - The value of SSRSetCheckpointFile(), borrowed.
@*/
PetscErrorCode SSRGetCheckpointFile(SSR ssr, const char *path[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(path, 2);
  *path = ssr->checkpoint.path[0] ? ssr->checkpoint.path : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetCheckpointInterval - Sets the iterations between two checkpoints, or 0 for no such rule, and the seconds.

  For seconds, PETSC_DECIDE stands for 50 times what the last checkpoint took, and at least 1; or for never, if the iterations are set.

  Options: -ssr_checkpoint_interval (0), -ssr_checkpoint_seconds (auto)
@*/
PetscErrorCode SSRSetCheckpointInterval(SSR ssr, PetscInt iterations, PetscReal seconds)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ssr, iterations, 2);
  PetscValidLogicalCollectiveReal(ssr, seconds, 3);
  SSRCheckRange(ssr, iterations >= 0 && (seconds >= 0 || seconds == PETSC_DECIDE), "The interval between checkpoints cannot be negative");
  ssr->checkpoint.iterations = iterations;
  ssr->checkpoint.seconds    = seconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetCheckpointInterval - The values of SSRSetCheckpointInterval(). Either may be NULL.
@*/
PetscErrorCode SSRGetCheckpointInterval(SSR ssr, PetscInt *iterations, PetscReal *seconds)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (iterations) *iterations = ssr->checkpoint.iterations;
  if (seconds) *seconds = ssr->checkpoint.seconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetRestartFile - Has the next solve, and only that, go on from a checkpoint instead of its x, on any number of ranks.

  If the path is also that of SSRSetCheckpointFile() and no file is there yet, the solve starts from x: one command then serves every run of a job.
  The fixed values, the radii of spheres and the scale of rtol still come from x.

  Option: -ssr_restart FILE
@*/
PetscErrorCode SSRSetRestartFile(SSR ssr, const char path[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SetPath(ssr, path, ssr->checkpoint.restart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetRestartFile - The value of SSRSetRestartFile(), borrowed.
@*/
PetscErrorCode SSRGetRestartFile(SSR ssr, const char *path[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(path, 2);
  *path = ssr->checkpoint.restart[0] ? ssr->checkpoint.restart : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
