/* Calls the user's functions, and brings all ranks to one view of what they returned. */
#include "problemimpl.h"

/* Times a callback, which may not change x. */
#define CallUser(problem, x, name, call)                                                                                                                       \
  do {                                                                                                                                                         \
    const PetscLogDouble called = MPI_Wtime();                                                                                                                 \
    (problem)->shared->flagged  = PETSC_FALSE;                                                                                                                 \
    PetscCall(VecLockReadPush(x));                                                                                                                             \
    PetscCallBack(name, call);                                                                                                                                 \
    PetscCall(VecLockReadPop(x));                                                                                                                              \
    (problem)->calls.seconds += MPI_Wtime() - called;                                                                                                          \
  } while (0)

/* One reduction settles whether any rank flagged a domain error or holds an entry that is not finite. */
static PetscErrorCode Agree(SSRProblem problem, PetscInt count, const Vec results[], PetscBool *defined)
{
  enum {
    FINE,
    NOT_FINITE,
    OUTSIDE
  };
  int worst = problem->shared->flagged ? OUTSIDE : FINE;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < count && worst == FINE; j++) {
    const PetscScalar *entries;
    PetscInt           rows;

    PetscCall(VecGetLocalSize(results[j], &rows));
    PetscCall(VecGetArrayRead(results[j], &entries));
    for (PetscInt i = 0; i < rows; i++)
      if (!isfinite(entries[i])) worst = NOT_FINITE;
    PetscCall(VecRestoreArrayRead(results[j], &entries));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)problem->owner)));
  problem->outside = (PetscBool)(worst == OUTSIDE);
  *defined         = (PetscBool)(worst == FINE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gradient(SSRProblem problem, Vec x, Vec g, PetscBool *defined)
{
  PetscFunctionBegin;
  problem->calls.gradients++;
  problem->shared->gradients++;
  PetscCall(PetscLogEventBegin(SSR_GradientEval, problem->owner, x, g, 0));
  CallUser(problem, x, "SSR gradient", problem->parts.gradient(problem->owner, x, g, problem->parts.gradient_ctx));
  PetscCall(PetscLogEventEnd(SSR_GradientEval, problem->owner, x, g, 0));
  /* A rank that left early has not touched g, and would alone believe in a norm that PETSc has cached. */
  PetscCall(PetscObjectStateIncrease((PetscObject)g));
  PetscCall(Agree(problem, 1, &g, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Beyond the bounds, where only differences and probes go, g(c + d) = 2 g(c) - g(c - d) for the nearest point c. That keeps the derivative. */
PetscErrorCode SSRProblemGradient(void *problem, Vec x, Vec g, PetscBool *defined)
{
  Vec            nearest, mirror, across, inner;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(SSRProblemNearest(problem, x, &nearest));
  if (!nearest) PetscFunctionReturn(Gradient(problem, x, g, defined));
  PetscCall(VecDuplicate(x, &mirror));
  PetscCall(VecDuplicate(x, &inner));
  PetscCall(VecWAXPY(mirror, -1, x, nearest));
  PetscCall(VecAXPY(mirror, 1, nearest));
  PetscCall(SSRProblemNearest(problem, mirror, &across));
  code = Gradient(problem, nearest, g, defined);
  if (!code && *defined) code = Gradient(problem, across ? across : mirror, inner, defined);
  if (!code && *defined) PetscCall(VecAXPBY(g, -1, 2, inner));
  PetscCall(VecDestroy(&nearest));
  PetscCall(VecDestroy(&mirror));
  PetscCall(VecDestroy(&across));
  PetscCall(VecDestroy(&inner));
  PetscFunctionReturn(code);
}

PetscErrorCode SSRProblemEnergy(SSRProblem problem, Vec x, PetscReal *energy)
{
  const PetscBool earlier = problem->outside;
  PetscBool       defined;
  Vec             nearest;

  PetscFunctionBegin;
  *energy = NAN;
  if (!problem->parts.energy) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRProblemNearest(problem, x, &nearest));
  if (nearest) PetscFunctionReturn(VecDestroy(&nearest));
  CallUser(problem, x, "SSR energy", problem->parts.energy(problem->owner, x, energy, problem->parts.energy_ctx));
  PetscCall(Agree(problem, 0, NULL, &defined));
  if (!defined) *energy = NAN;
  problem->outside = earlier; /* the energy is only shown, and so decides no reason */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProblemHessian(SSRProblem problem, Vec x, Mat H, PetscBool *defined)
{
  PetscFunctionBegin;
  *defined = PETSC_TRUE;
  problem->calls.hessians++;
  problem->shared->hessians++;
  if (!H || !problem->parts.hessian) PetscFunctionReturn(PETSC_SUCCESS);
  problem->shared->linearization++;
  CallUser(problem, x, "SSR Hessian", problem->parts.hessian(problem->owner, x, H, problem->parts.hessian_ctx));
  PetscCall(Agree(problem, 0, NULL, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProblemNullSpace(SSRProblem problem, Vec x, Vec vectors[], PetscBool *defined)
{
  const SSRParts *parts = &problem->parts;

  PetscFunctionBegin;
  CallUser(problem, x, "SSR null space", parts->null_space(problem->owner, x, parts->null_count, vectors, parts->null_ctx));
  PetscCall(Agree(problem, parts->null_count, vectors, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProblemConstraints(SSRProblem problem, Vec x, Vec c, PetscBool *defined)
{
  PetscFunctionBegin;
  CallUser(problem, x, "SSR constraints", problem->parts.constraints.values(problem->owner, x, c, problem->parts.constraints.ctx));
  PetscCall(Agree(problem, 1, &c, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProblemConstraintJacobian(SSRProblem problem, Vec x, PetscBool *defined)
{
  const SSRParts *parts = &problem->parts;

  PetscFunctionBegin;
  CallUser(problem, x, "SSR constraints' Jacobian", parts->constraints.jacobian(problem->owner, x, parts->constraints.J, parts->constraints.ctx));
  PetscCall(Agree(problem, 0, NULL, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProblemConstraintHessian(SSRProblem problem, Vec x, Vec multipliers, PetscBool *defined)
{
  const SSRParts *parts = &problem->parts;

  PetscFunctionBegin;
  CallUser(problem, x, "SSR constraints' Hessian", parts->constraints.hessian(problem->owner, x, multipliers, parts->constraints.C, parts->constraints.ctx));
  PetscCall(Agree(problem, 0, NULL, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRProblemFlagDomainError(SSRProblem problem)
{
  problem->shared->flagged = PETSC_TRUE;
}

PetscBool SSRProblemWasOutside(SSRProblem problem)
{
  return problem->outside;
}

PetscInt64 SSRProblemLinearization(SSRProblem problem)
{
  return problem->shared->linearization;
}

SSRCalls SSRProblemCalls(SSRProblem problem)
{
  return problem->calls;
}

void SSRProblemSetCalls(SSRProblem problem, SSRCalls calls)
{
  problem->calls = calls;
}

void SSRProblemTotalCalls(SSRProblem problem, PetscInt64 *gradients, PetscInt64 *hessians)
{
  if (gradients) *gradients = problem->shared->gradients;
  if (hessians) *hessians = problem->shared->hessians;
}
