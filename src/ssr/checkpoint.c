/* When a solve saves its state or heeds a signal, and how it goes on from a saved state. */
#include "ssrimpl.h"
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

/* The scale of rtol is at most the gradient at this call's own start. */
static PetscErrorCode MeasureStart(SSR ssr)
{
  SSRSearch *const s = &ssr->search;
  PetscBool        has_null_space;

  PetscFunctionBegin;
  PetscCall(SSRGetGeometry(ssr, NULL, &has_null_space));
  PetscCall(SSRSearchJump(ssr, s->point.whole_x));
  if (!s->reason && has_null_space) PetscCall(SSRSearchLinearize(ssr, PETSC_FALSE));
  if (!s->reason && s->gnorm > 0) s->first_gnorm = s->gnorm;
  PetscCall(SSRSetReason(ssr, SSR_CONVERGED_ITERATING, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The chart has this call's fixed values and radii, to which the stored point returns. Its counts and its history go on only if the gradient there
   is still what it was: for another problem it is just a start. */
static PetscErrorCode Resume(SSR ssr, SSRProgress *stored, Vec x, PetscReal *radius)
{
  SSRSearch *const s = &ssr->search;
  SSRCalls         calls;
  SSRText          empty;

  PetscFunctionBegin;
  PetscCall(SSRCheckpointRead(ssr->checkpoint.restart, stored, x));
  if (ssr->settings.rtol > 0) PetscCall(MeasureStart(ssr));
  PetscCall(SSRSearchJump(ssr, x));
  if (s->reason || fabs(s->gnorm - stored->gnorm) > stored->gnorm / 100 + 1e-9 * stored->first_gnorm) PetscFunctionReturn(PETSC_SUCCESS);
  calls = SSRProblemCalls(ssr->problem);
  SSRProblemSetCalls(ssr->problem, (SSRCalls){calls.gradients + stored->calls.gradients, calls.hessians + stored->calls.hessians, stored->calls.seconds});
  s->iteration = stored->iteration;
  s->escapes   = stored->escapes;
  s->began -= stored->seconds;
  s->work_done.products += stored->products;
  s->first_gnorm      = fmin(s->first_gnorm, stored->first_gnorm);
  *radius             = stored->radius;
  empty               = ssr->report.history;
  ssr->report.history = stored->history;
  stored->history     = empty;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCheckpointResume(SSR ssr, PetscBool *resumed, PetscReal *radius)
{
  int first = 1;

  PetscFunctionBegin;
  *radius             = NAN;
  ssr->checkpoint.due = -INFINITY;
  if (ssr->checkpoint.restart[0]) PetscCall(IsFirstRun(ssr, &first));
  *resumed = (PetscBool)!first;
  if (*resumed) {
    SSRProgress    stored = {.k = SSRReflectorIndex(ssr->reflector)};
    PetscErrorCode code;
    Vec            x;

    PetscCall(VecDuplicate(ssr->search.point.whole_x, &x));
    code = Resume(ssr, &stored, x, radius);
    PetscCall(SSRTextDestroy(&stored.history));
    PetscCall(VecDestroy(&x));
    PetscCall(code);
  }
  ssr->checkpoint.restart[0] = 0;
  if (ssr->checkpoint.path[0] || ssr->report.path[0]) PetscCall(SSRSignalsListen(&ssr->checkpoint.signals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The resumed run examines this iterate again, and writes its entry of the history. */
static PetscErrorCode Save(SSR ssr)
{
  const SSRSearch     *s        = &ssr->search;
  const PetscLogDouble began    = MPI_Wtime();
  SSRProgress          progress = {
               .k           = SSRReflectorIndex(ssr->reflector),
               .iteration   = s->iteration,
               .escapes     = s->escapes,
               .products    = SSRSearchWork(ssr).products,
               .calls       = SSRProblemCalls(ssr->problem),
               .first_gnorm = s->first_gnorm,
               .radius      = s->move.radius,
               .seconds     = began - s->began,
               .history     = {.data = ssr->report.history.data, .length = ssr->report.earlier},
  };
  PetscLogDouble ended;

  PetscFunctionBegin;
  PetscCall(VecNorm(s->point.whole_g, NORM_2, &progress.gnorm));
  PetscCall(SSRCheckpointWrite(ssr->checkpoint.path, &progress, s->point.whole_x));
  ended = MPI_Wtime();
  if (ssr->checkpoint.seconds != PETSC_DECIDE) ssr->checkpoint.due = ended + ssr->checkpoint.seconds;
  else if (ssr->checkpoint.iterations) ssr->checkpoint.due = INFINITY;
  else ssr->checkpoint.due = ended + PetscMax(1, 50 * (ended - began)); /* at most 2% of the run */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCheckpointObserve(SSR ssr)
{
  enum {
    GO_ON,
    SAVE,
    LATE,
    STOP
  };
  SSRSearch *const s        = &ssr->search;
  const PetscInt   interval = ssr->checkpoint.iterations;
  int              term = 0, usr1 = 0, wish = GO_ON;

  PetscFunctionBegin;
  if (s->reason || (!ssr->checkpoint.signals.listening && isinf(ssr->settings.max_seconds))) PetscFunctionReturn(PETSC_SUCCESS);

  /* Signals and clocks differ from rank to rank: the strongest wish holds. */
  if (ssr->checkpoint.signals.listening) SSRSignalsPoll(&ssr->checkpoint.signals, &term, &usr1);
  if (term) wish = STOP;
  else if (MPI_Wtime() - s->launched >= ssr->settings.max_seconds) wish = LATE;
  else if (usr1 || MPI_Wtime() >= ssr->checkpoint.due || (interval && s->iteration % interval == 0)) wish = SAVE;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &wish, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)ssr)));
  if (wish != GO_ON && ssr->checkpoint.path[0]) PetscCall(Save(ssr));
  if (wish >= LATE) s->reason = wish == STOP ? SSR_DIVERGED_INTERRUPTED : SSR_DIVERGED_MAX_SECONDS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solve that was cut short has just saved. A point where the problem is undefined, or that has run away, must not replace a good checkpoint. */
PetscErrorCode SSRCheckpointEnd(SSR ssr)
{
  const SSRConvergedReason reason = ssr->search.reason;
  const PetscBool          skip   = (PetscBool)(reason == SSR_DIVERGED_INTERRUPTED || reason == SSR_DIVERGED_MAX_SECONDS || reason == SSR_DIVERGED_NAN ||
                                     reason == SSR_DIVERGED_DOMAIN || reason == SSR_DIVERGED_DTOL || isnan(ssr->search.gnorm));

  PetscFunctionBegin;
  if (ssr->checkpoint.path[0] && !skip) PetscCall(Save(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}
