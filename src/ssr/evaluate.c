/* Calls the user's functions, and brings all ranks to one view of what they returned. */
#include <ssr/private/ssrimpl.h>

/* Times a callback, which may not change x. */
#define CallUser(ssr, x, name, call)                                                                                                                           \
  do {                                                                                                                                                         \
    const PetscLogDouble called = MPI_Wtime();                                                                                                                 \
    PetscCall(VecLockReadPush(x));                                                                                                                             \
    PetscCallBack(name, call);                                                                                                                                 \
    PetscCall(VecLockReadPop(x));                                                                                                                              \
    (ssr)->callback_seconds += MPI_Wtime() - called;                                                                                                           \
  } while (0)

/* One reduction settles whether any rank flagged a domain error or holds an entry that is not finite. */
static PetscErrorCode Agree(SSR ssr, PetscInt count, const Vec results[], PetscBool *defined)
{
  enum {
    FINE,
    NOT_FINITE,
    OUTSIDE
  };
  int worst = ssr->domain_error || (ssr->original && ssr->original->domain_error) ? OUTSIDE : FINE;

  PetscFunctionBegin;
  if (ssr->original) ssr->original->domain_error = PETSC_FALSE;
  for (PetscInt j = 0; j < count && worst == FINE; j++) {
    const PetscScalar *entries;
    PetscInt           rows;

    PetscCall(VecGetLocalSize(results[j], &rows));
    PetscCall(VecGetArrayRead(results[j], &entries));
    for (PetscInt i = 0; i < rows; i++)
      if (!isfinite(entries[i])) worst = NOT_FINITE;
    PetscCall(VecRestoreArrayRead(results[j], &entries));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)ssr)));
  ssr->domain_error = worst == OUTSIDE ? PETSC_TRUE : PETSC_FALSE;
  *defined          = worst == FINE ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSREvaluateGradient(void *ctx, Vec x, Vec g, PetscBool *defined)
{
  const SSR ssr = ctx;

  PetscFunctionBegin;
  ssr->domain_error = PETSC_FALSE;
  ssr->gradient_evaluations++;
  PetscCall(PetscLogEventBegin(SSR_GradientEval, ssr, x, g, 0));
  CallUser(ssr, x, "SSR gradient", ssr->ops->gradient(ssr, x, g, ssr->gradient_ctx));
  PetscCall(PetscLogEventEnd(SSR_GradientEval, ssr, x, g, 0));
  /* A rank that left early has not touched g, and would alone believe in a norm that PETSc has cached. */
  PetscCall(PetscObjectStateIncrease((PetscObject)g));
  PetscCall(Agree(ssr, 1, &g, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSREvaluateEnergy(SSR ssr, Vec x, PetscReal *energy)
{
  const PetscBool earlier = ssr->domain_error;
  PetscBool       defined;

  PetscFunctionBegin;
  *energy = NAN;
  if (!ssr->ops->energy) PetscFunctionReturn(PETSC_SUCCESS);
  ssr->domain_error = PETSC_FALSE;
  CallUser(ssr, x, "SSR energy", ssr->ops->energy(ssr, x, energy, ssr->energy_ctx));
  PetscCall(Agree(ssr, 0, NULL, &defined));
  if (!defined) *energy = NAN;
  ssr->domain_error = earlier; /* the energy is only shown, and so decides no reason */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRUpdateEnergy(SSR ssr)
{
  PetscFunctionBegin;
  if (ssr->energy_iteration != ssr->now.iteration) PetscCall(SSREvaluateEnergy(ssr, ssr->x, &ssr->now.energy));
  ssr->energy_iteration = ssr->now.iteration;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSREvaluateHessian(SSR ssr, Vec x, PetscBool *defined)
{
  PetscFunctionBegin;
  ssr->domain_error = PETSC_FALSE;
  if (ssr->ops->hessian) CallUser(ssr, x, "SSR Hessian", ssr->ops->hessian(ssr, x, ssr->H, ssr->hessian_ctx));
  PetscCall(Agree(ssr, 0, NULL, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSREvaluateNullSpace(SSR ssr, Vec x, Vec vectors[], PetscBool *defined)
{
  PetscFunctionBegin;
  *defined = PETSC_TRUE;
  if (!ssr->ops->null_space) PetscFunctionReturn(PETSC_SUCCESS);
  ssr->domain_error = PETSC_FALSE;
  CallUser(ssr, x, "SSR null space", ssr->ops->null_space(ssr, x, ssr->null.count, vectors, ssr->null_ctx));
  PetscCall(Agree(ssr, ssr->null.count, vectors, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Values(void *ctx, Vec x, Vec c, PetscBool *defined)
{
  const SSR ssr = ctx;

  PetscFunctionBegin;
  ssr->domain_error = PETSC_FALSE;
  CallUser(ssr, x, "SSR constraints", ssr->constraints.values(ssr, x, c, ssr->constraints.ctx));
  PetscCall(Agree(ssr, 1, &c, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(void *ctx, Vec x, PetscBool *defined)
{
  const SSR ssr = ctx;

  PetscFunctionBegin;
  ssr->domain_error = PETSC_FALSE;
  CallUser(ssr, x, "SSR constraints' Jacobian", ssr->constraints.jacobian(ssr, x, ssr->constraints.J, ssr->constraints.ctx));
  PetscCall(Agree(ssr, 0, NULL, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Curvature(void *ctx, Vec x, Vec multipliers, PetscBool *defined)
{
  const SSR ssr = ctx;

  PetscFunctionBegin;
  ssr->domain_error = PETSC_FALSE;
  CallUser(ssr, x, "SSR constraints' Hessian", ssr->constraints.hessian(ssr, x, multipliers, ssr->constraints.C, ssr->constraints.ctx));
  PetscCall(Agree(ssr, 0, NULL, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SSRConstraints SSRGetConstraints(SSR ssr)
{
  return (SSRConstraints){
      Values, Jacobian, ssr->constraints.hessian ? Curvature : NULL, ssr, ssr->constraints.J, ssr->constraints.C, ssr->model->H ? NULL : ssr->H};
}
