#include "progress.h"
#include <unistd.h>

static PetscLogDouble began, due;
static PetscReal      interval = 2;

/* mpiexec hands its ranks pipes and terminals of its own, whatever it writes to. Where it is the parent, Linux tells what that is. */
static PetscBool IsWatched(PetscMPIInt ranks)
{
  char link[64], target[16] = "";

  if (isatty(STDERR_FILENO)) return PETSC_TRUE;
  (void)snprintf(link, sizeof(link), "/proc/%ld/fd/%d", (long)getppid(), STDERR_FILENO);
  if (ranks == 1 || readlink(link, target, sizeof(target) - 1) < 0) return PETSC_FALSE;
  return (PetscBool)(!strncmp(target, "/dev/pts/", strlen("/dev/pts/")) || !strncmp(target, "/dev/tty", strlen("/dev/tty")));
}

/* The lines thin out as the solve goes on, so that an hour of them fits a screen or two. */
static PetscErrorCode Print(PETSC_UNUSED SSR ssr, PetscInt iteration, PetscReal gnorm, PETSC_UNUSED void *ctx)
{
  const PetscLogDouble seconds = MPI_Wtime() - began;

  if (seconds < due) return PETSC_SUCCESS;
  (void)fprintf(stderr, "%8.1f s  iteration %" PetscInt_FMT ", |g| %.2e\n", seconds, iteration, gnorm);
  due = seconds + PetscMax(interval, seconds / 10);
  return PETSC_SUCCESS;
}

PetscErrorCode ProgressShow(SSR ssr)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)ssr);
  const char    *viewer;
  PetscBool      monitored;
  PetscMPIInt    rank, ranks;
  PetscLogDouble first;

  PetscFunctionBeginUser;
  PetscOptionsBegin(comm, NULL, "Progress", NULL);
  PetscCall(PetscOptionsReal("-progress", "Seconds between lines of progress on a terminal, or 0 for none", NULL, interval, &interval, NULL));
  PetscOptionsEnd();
  PetscCheck(interval >= 0, comm, PETSC_ERR_USER_INPUT, "-progress takes a number of seconds that is not negative");
  PetscCall(PetscOptionsFindPair(NULL, NULL, "-ssr_monitor", &viewer, &monitored));
  if (monitored && !viewer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  began = MPI_Wtime();
  due   = interval > 0 && rank == 0 && IsWatched(ranks) ? interval : INFINITY;
  PetscCallMPI(MPI_Allreduce(&due, &first, 1, MPI_DOUBLE, MPI_MIN, comm));
  if (isfinite(first)) PetscCall(SSRMonitorSet(ssr, Print, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
