/* When a solve saves its state, and how it goes on from a saved one. */
#include <ssr/private/ssrimpl.h>
#include <errno.h>
#include <unistd.h>

/* Whether this is the first run of a job that saves to the file that it restarts from. */
static PetscErrorCode IsFirstRun(SSR ssr, int *first)
{
  PetscFunctionBegin;
  *first = !strcmp(ssr->checkpoint.restart, ssr->checkpoint.path) && access(ssr->checkpoint.restart, F_OK) && errno == ENOENT;
  PetscCallMPI(MPI_Bcast(first, 1, MPI_INT, 0, PetscObjectComm((PetscObject)ssr)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(SSR ssr)
{
  SSRProgress progress = {.k = ssr->reflector->k};

  PetscFunctionBegin;
  PetscCall(SSRCheckpointRead(ssr->checkpoint.restart, &progress, ssr->x));
  ssr->now.iteration        = progress.iteration;
  ssr->gradient_evaluations = progress.gradient_evaluations;
  ssr->hessian_evaluations  = progress.hessian_evaluations;
  ssr->escapes              = progress.escapes;
  ssr->first_gnorm          = progress.first_gnorm;
  ssr->step->radius         = progress.radius;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Save(SSR ssr)
{
  const SSRProgress progress = {
      .k                    = ssr->reflector->k,
      .iteration            = ssr->now.iteration,
      .gradient_evaluations = ssr->gradient_evaluations,
      .hessian_evaluations  = ssr->hessian_evaluations,
      .escapes              = ssr->escapes,
      .first_gnorm          = ssr->first_gnorm,
      .radius               = ssr->step->radius,
  };
  const PetscLogDouble began = MPI_Wtime();
  PetscLogDouble       ended;

  PetscFunctionBegin;
  PetscCall(SSRCheckpointWrite(ssr->checkpoint.path, &progress, ssr->x));
  ended = MPI_Wtime();
  if (ssr->checkpoint.seconds != PETSC_DECIDE) ssr->checkpoint.due = ended + ssr->checkpoint.seconds;
  else if (ssr->checkpoint.iterations) ssr->checkpoint.due = INFINITY;
  else ssr->checkpoint.due = ended + PetscMax(1, 50 * (ended - began)); /* at most 2% of the run */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCheckpointBegin(SSR ssr)
{
  int first;

  PetscFunctionBegin;
  ssr->checkpoint.due = -INFINITY;
  if (ssr->checkpoint.restart[0]) {
    PetscCall(IsFirstRun(ssr, &first));
    if (!first) PetscCall(Load(ssr));
    ssr->checkpoint.restart[0] = 0;
  }
  if (ssr->checkpoint.path[0]) PetscCall(SSRSignalsListen(&ssr->checkpoint.signals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCheckpointObserve(SSR ssr)
{
  enum {
    GO_ON,
    SAVE,
    STOP
  };
  const PetscInt interval = ssr->checkpoint.iterations;
  int            term, usr1, wish = GO_ON;

  PetscFunctionBegin;
  if (!ssr->checkpoint.signals.listening || !ssr->checkpoint.path[0] || ssr->reason) PetscFunctionReturn(PETSC_SUCCESS);

  /* Signals and clocks differ from rank to rank: the strongest wish holds. */
  SSRSignalsPoll(&ssr->checkpoint.signals, &term, &usr1);
  if (term) wish = STOP;
  else if (usr1 || MPI_Wtime() >= ssr->checkpoint.due || (interval && ssr->now.iteration % interval == 0)) wish = SAVE;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &wish, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)ssr)));
  if (wish != GO_ON) PetscCall(Save(ssr));
  if (wish == STOP) ssr->reason = SSR_DIVERGED_INTERRUPTED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCheckpointEnd(SSR ssr)
{
  /* An interrupted solve has just saved. A point where the problem is undefined, or that has run away, must not replace a good checkpoint. */
  const SSRConvergedReason reason = ssr->reason;
  const PetscBool skip = reason == SSR_DIVERGED_INTERRUPTED || reason == SSR_DIVERGED_NAN || reason == SSR_DIVERGED_DOMAIN || reason == SSR_DIVERGED_DTOL;

  PetscFunctionBegin;
  if (ssr->checkpoint.path[0] && !skip) PetscCall(Save(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}
