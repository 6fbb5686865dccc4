/* Checkpoints on signals that reach one rank only, and at intervals.
   Ranks: 1 3 */
#include "../support/chain.h"
#include <signal.h>
#include "../../src/ssr/ssrimpl.h"

static const char            path[] = "state.ckpt";
static volatile sig_atomic_t own_calls;

static void OwnHandler(PETSC_UNUSED int number)
{
  own_calls++;
}

typedef struct {
  PetscInt usr1_at, term_at;
  PetscInt saved[16]; /* the iteration that the file holds when each monitor is called */
} Plan;

static PetscErrorCode Monitor(SSR ssr, PetscInt iteration, PETSC_UNUSED PetscReal gnorm, void *ctx)
{
  Plan       *plan     = ctx;
  SSRProgress progress = {.k = 1, .iteration = -1};
  PetscMPIInt rank, size;
  Vec         x;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(ssr->search.point.whole_x, &x));
  if (iteration) PetscCall(SSRCheckpointRead(path, &progress, x));
  PetscCall(VecDestroy(&x));
  PetscCall(SSRTextDestroy(&progress.history));
  plan->saved[iteration] = progress.iteration;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  if (rank == size / 2 && iteration == plan->usr1_at) Expect(!raise(SIGUSR1), "No SIGUSR1");
  if (rank == size - 1 && iteration == plan->term_at) Expect(!raise(SIGTERM), "No SIGTERM");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  const PetscInt   on_signals[] = {-1, 0, 0, 0, 3, 3, 3}, on_interval[] = {-1, 0, 0, 0, 0, 4, 4};
  struct sigaction own  = {.sa_handler = OwnHandler};
  Plan             plan = {.usr1_at = 3, .term_at = 6};
  Chain            chain;
  Vec              uninterrupted;
  PetscReal        distance;
  PetscInt         iterations[2];

  PetscFunctionBeginUser;
  Expect(!sigaction(SIGTERM, &own, NULL) && !sigaction(SIGUSR1, &own, NULL), "No handlers");
  PetscCall(ChainCreate(PETSC_COMM_WORLD, 7, MATDENSE, &chain));
  PetscCall(SSRSetStepType(chain.ssr, SSRSTEPFIXED));
  PetscCall(SSRSetStepSize(chain.ssr, 0.04));
  PetscCall(SSRSetTolerances(chain.ssr, 0, 1e-3, 0, PETSC_DECIDE));
  PetscCall(ChainExpect(&chain, SSR_CONVERGED_RTOL));
  PetscCall(SSRGetIterationNumber(chain.ssr, &iterations[0]));
  PetscCall(VecDuplicate(chain.x, &uninterrupted));
  PetscCall(VecCopy(chain.x, uninterrupted));

  PetscCall(SSRSetCheckpointFile(chain.ssr, path));
  PetscCall(SSRSetCheckpointInterval(chain.ssr, 0, INFINITY));
  PetscCall(SSRMonitorSet(chain.ssr, Monitor, &plan, NULL));
  PetscCall(ChainExpect(&chain, SSR_DIVERGED_INTERRUPTED));
  Expect(!memcmp(plan.saved, on_signals, sizeof(on_signals)) && chain.ssr->search.iteration == 6, "The signals were not heeded at once");
  plan.usr1_at = -1;
  PetscCall(SSRSetCheckpointInterval(chain.ssr, 4, PETSC_DECIDE));
  PetscCall(ChainExpect(&chain, SSR_DIVERGED_INTERRUPTED));
  Expect(!memcmp(plan.saved, on_interval, sizeof(on_interval)), "The interval was not kept");
  Expect(!own_calls && !raise(SIGTERM) && !raise(SIGUSR1) && own_calls == 2, "The program's handlers are not back");

  /* The relative tolerance still refers to the first start. */
  PetscCall(SSRMonitorCancel(chain.ssr));
  PetscCall(SSRSetCheckpointFile(chain.ssr, NULL));
  PetscCall(SSRSetRestartFile(chain.ssr, path));
  PetscCall(VecSet(chain.x, 5));
  PetscCall(SSRSolve(chain.ssr, chain.x));
  PetscCall(SSRGetIterationNumber(chain.ssr, &iterations[1]));
  PetscCall(TestVecDistance(chain.x, uninterrupted, &distance));
  Expect(iterations[0] == iterations[1] && distance < 1e-10, "The restart ends %g away, at iteration %" PetscInt_FMT, distance, iterations[1]);

  /* Only one solve restarts. */
  PetscCall(VecSet(chain.x, 0));
  PetscCall(SSRSolve(chain.ssr, chain.x));
  Expect(chain.ssr->search.iteration == 0, "The next solve restarted too");
  PetscCall(VecDestroy(&uninterrupted));
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
