/* What a solve found, or has found so far when asked from a monitor. Only SSRGetEnergy() is collective. */
#include "ssrimpl.h"

/*@
  SSRGetConvergedReason - Why the solve ended: positive if the iterate is stationary and has index k. SSRConvergedReasons[reason] is its name.
@*/
PetscErrorCode SSRGetConvergedReason(SSR ssr, SSRConvergedReason *reason)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(reason, 2);
  *reason = ssr->search.reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetMorseIndex - The numbers of negative and of zero eigenvalues at the last iterate, or -1 if they could not be measured. Either may be NULL.

  A declared null space is not counted. A solve that converged has negative = k, except that SSR_CONVERGED_DEGENERATE has negative < k <= negative + zero.
@*/
PetscErrorCode SSRGetMorseIndex(SSR ssr, PetscInt *negative, PetscInt *zero)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (negative) *negative = ssr->search.answer.index.negative;
  if (zero) *zero = SSRSearchZeroModes(ssr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetSolution - The vector that was passed to SSRSolve(), borrowed.
@*/
PetscErrorCode SSRGetSolution(SSR ssr, Vec *x)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(x, 2);
  *x = ssr->search.point.whole_x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetEnergy - The energy at the last iterate, or NaN without SSRSetEnergy(). Collective during a solve, where it may call the callback.
@*/
PetscErrorCode SSRGetEnergy(SSR ssr, PetscReal *energy)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(energy, 2);
  if (ssr->search.solving) PetscCall(SSRPointEnergy(ssr->problem, &ssr->search.point, energy));
  *energy = ssr->search.point.energy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetGradientNorm - The 2-norm of the gradient at the last iterate, without its parts in fixed rows, in a declared null space and across constraints.
@*/
PetscErrorCode SSRGetGradientNorm(SSR ssr, PetscReal *gnorm)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(gnorm, 2);
  *gnorm = ssr->search.gnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetDistance - The estimated distance from the last iterate to the stationary point: the 2-norm of the Newton step, without the zero modes.

  It is NaN unless the point was inspected, or the gradient has passed the convergence test there.
@*/
PetscErrorCode SSRGetDistance(SSR ssr, PetscReal *distance)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(distance, 2);
  *distance = ssr->search.answer.distance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetIterationNumber - The number of steps taken, with those before a restart.
@*/
PetscErrorCode SSRGetIterationNumber(SSR ssr, PetscInt *iterations)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(iterations, 2);
  *iterations = ssr->search.iteration;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetEvaluations - How often the gradient and the Hessian were computed; the former includes finite differences. Either may be NULL.
@*/
PetscErrorCode SSRGetEvaluations(SSR ssr, PetscInt *gradients, PetscInt *hessians)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (gradients) *gradients = SSRProblemCalls(ssr->problem).gradients;
  if (hessians) *hessians = SSRProblemCalls(ssr->problem).hessians;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetTotalEvaluations - The same for the solver and all its duplicates, in and between all their solves. Drivers take differences of these.
@*/
PetscErrorCode SSRGetTotalEvaluations(SSR ssr, PetscInt64 *gradients, PetscInt64 *hessians)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  SSRProblemTotalCalls(ssr->problem, gradients, hessians);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetSolveTime - The seconds that this rank spent in the solve, and how many of them in the callbacks. Either may be NULL.
@*/
PetscErrorCode SSRGetSolveTime(SSR ssr, PetscLogDouble *seconds, PetscLogDouble *in_callbacks)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (seconds) *seconds = ssr->search.solving ? MPI_Wtime() - ssr->search.began : ssr->search.seconds;
  if (in_callbacks) *in_callbacks = SSRProblemCalls(ssr->problem).seconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetWork - The factorizations, eigensolves and products with the Hessian of the last solve. Any may be NULL.
@*/
PetscErrorCode SSRGetWork(SSR ssr, PetscInt *factorizations, PetscInt *eigensolves, PetscInt *products)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  const SSRSpectrumWork work = SSRSearchWork(ssr);

  if (factorizations) *factorizations = work.factorizations;
  if (eigensolves) *eigensolves = work.eigensolves;
  if (products) *products = work.products;
  PetscFunctionReturn(PETSC_SUCCESS);
}
