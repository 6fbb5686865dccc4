/* What a solve found, or has found so far when asked from a monitor. Only SSRGetEnergy() is collective. */
#include <ssr/private/ssrimpl.h>

/*@
  SSRGetConvergedReason - Why the solve ended: positive if the iterate is stationary and has index k. SSRConvergedReasons[reason] is its name.
@*/
PetscErrorCode SSRGetConvergedReason(SSR ssr, SSRConvergedReason *reason)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(reason, 2);
  *reason = ssr->reason;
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
  if (negative) *negative = ssr->index.negative;
  if (zero) *zero = ssr->index.zero;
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
  *x = ssr->x;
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
  if (ssr->solving) PetscCall(SSRUpdateEnergy(ssr));
  *energy = ssr->now.energy;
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
  *gnorm = ssr->now.gnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetDistance - The estimated distance from the last iterate to the stationary point: the 2-norm of the Newton step, without the zero modes.

  It is NaN unless the gradient has passed the convergence test there.
@*/
PetscErrorCode SSRGetDistance(SSR ssr, PetscReal *distance)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(distance, 2);
  *distance = ssr->verdict.distance;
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
  *iterations = ssr->now.iteration;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetEvaluations - How often the gradient and the Hessian were computed; the former includes finite differences. Either may be NULL.
@*/
PetscErrorCode SSRGetEvaluations(SSR ssr, PetscInt *gradients, PetscInt *hessians)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (gradients) *gradients = ssr->gradient_evaluations;
  if (hessians) *hessians = ssr->hessian_evaluations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetSolveTime - The seconds that this rank spent in the solve, and how many of them in the callbacks. Either may be NULL.
@*/
PetscErrorCode SSRGetSolveTime(SSR ssr, PetscLogDouble *seconds, PetscLogDouble *in_callbacks)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (seconds) *seconds = ssr->solving ? MPI_Wtime() - ssr->began : ssr->seconds;
  if (in_callbacks) *in_callbacks = ssr->callback_seconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}
