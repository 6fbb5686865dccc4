/* A child that is forked while SSR listens for signals has the handlers of before. Ranks: 1 */
#include "../support/support.h"
#include <ssr/private/signals.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

static PetscErrorCode Tests(void)
{
  SSRSignals signals = {0};
  int        status  = 0, term, usr1;

  PetscFunctionBeginUser;
  Expect(signal(SIGTERM, SIG_DFL) != SIG_ERR, "No default handler");
  PetscCall(SSRSignalsListen(&signals));
  const pid_t child = fork();

  if (!child) _exit(raise(SIGTERM));
  Expect(child > 0 && waitpid(child, &status, 0) == child && WIFSIGNALED(status) && WTERMSIG(status) == SIGTERM, "The child ended with the status %d", status);
  Expect(!raise(SIGTERM), "No signal");
  SSRSignalsPoll(&signals, &term, &usr1);
  Expect(term && !usr1, "The parent no longer listens");
  PetscCall(SSRSignalsLeave(&signals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
