/* What the verdict keeps from iterate to iterate. */
#include "verdict.h"

/* In small units every iterate passes the convergence test, and a verdict on each would double the cost of a search. */
PetscBool SSRVerdictIsDue(SSR ssr)
{
  SSRVerdict *const verdict = &ssr->verdict;

  if (ssr->now.gnorm <= verdict->gate || verdict->passed == SSR_CONVERGED_STOL || (ssr->step->newton && !ssr->step->frugal)) return PETSC_TRUE;
  verdict->gate = PetscMax(verdict->gate, verdict->fall * ssr->now.gnorm);
  /* A gradient at its rounding falls no further. */
  return (PetscBool)(verdict->excess <= 1 || ssr->now.iteration % (ssr->step->solves ? 16 : 256) == 0);
}

void SSRVerdictForget(SSRVerdict *verdict)
{
  verdict->gate = verdict->excess = verdict->slide.excess = INFINITY;
  verdict->postponed = verdict->slide.steps = 0;
  verdict->doubt                            = NULL;
}

PetscErrorCode SSRVerdictObserve(SSR ssr)
{
  SSRVerdict *const verdict = &ssr->verdict;

  PetscFunctionBegin;
  if (isnan(verdict->peak)) PetscCall(VecCopy(ssr->g, verdict->first));
  verdict->peak = fmax(verdict->peak, ssr->now.gnorm);
  if (ssr->now.gnorm >= PLAINLY * verdict->peak) PetscCall(VecCopy(ssr->x, verdict->anchor));
  PetscFunctionReturn(PETSC_SUCCESS);
}
