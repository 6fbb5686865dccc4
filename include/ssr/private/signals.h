/* SIGTERM and SIGUSR1, caught while anyone listens and noted for later. Not collective. */
#pragma once

#include <ssr/private/sys.h>

/* One listener; starts as {0}. */
typedef struct {
  PetscBool listening;
  int       seen[2];
} SSRSignals;

SSR_INTERN PetscErrorCode SSRSignalsListen(SSRSignals *signals);
/* Whether each has arrived since this listener last asked. */
SSR_INTERN void SSRSignalsPoll(SSRSignals *signals, int *term, int *usr1);
/* The last listener to leave restores the earlier handlers. Does nothing for one that is not listening. */
SSR_INTERN PetscErrorCode SSRSignalsLeave(SSRSignals *signals);
