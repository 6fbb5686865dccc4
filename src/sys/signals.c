/* A handler may do no more than count; the counts are compared between iterations. */
#include <ssr/private/signals.h>
#include <pthread.h>
#include <signal.h>

static const int             numbers[2] = {SIGTERM, SIGUSR1};
static volatile sig_atomic_t arrived[2];
static struct sigaction      earlier[2];
static int                   listeners;

static void Count(int number)
{
  const int i = number == SIGUSR1;

  arrived[i] = (arrived[i] + 1) % 127;
}

/* In a child that a callback has forked, nobody would heed the counts. */
static void Release(void)
{
  for (int i = 0; listeners && i < 2; i++) (void)sigaction(numbers[i], &earlier[i], NULL);
  listeners = 0;
}

PetscErrorCode SSRSignalsListen(SSRSignals *signals)
{
  static PetscBool watches_forks;
  struct sigaction action = {.sa_handler = Count, .sa_flags = SA_RESTART};

  PetscFunctionBegin;
  if (!watches_forks) watches_forks = (PetscBool)!pthread_atfork(NULL, NULL, Release);
  (void)sigemptyset(&action.sa_mask);
  for (int i = 0; i < 2; i++) {
    signals->seen[i] = arrived[i];
    if (!listeners) PetscCheck(!sigaction(numbers[i], &action, &earlier[i]), PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot catch signal %d", numbers[i]);
  }
  if (!signals->listening) listeners++;
  signals->listening = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRSignalsPoll(SSRSignals *signals, int *term, int *usr1)
{
  int *const news[2] = {term, usr1};

  for (int i = 0; i < 2; i++) {
    const int count = arrived[i];

    *news[i]         = count != signals->seen[i];
    signals->seen[i] = count;
  }
}

PetscErrorCode SSRSignalsLeave(SSRSignals *signals)
{
  PetscFunctionBegin;
  if (!signals->listening) PetscFunctionReturn(PETSC_SUCCESS);
  signals->listening = PETSC_FALSE;
  if (listeners > 1) listeners--;
  else Release();
  PetscFunctionReturn(PETSC_SUCCESS);
}
