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
  int worst = ssr->domain_error ? OUTSIDE : FINE;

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

/* The callback's vectors, then those of the fixed null space. */
static PetscErrorCode HandOverNullSpace(SSR ssr)
{
  MatNullSpace space    = ssr->null.space;
  PetscBool    constant = PETSC_FALSE;
  PetscInt     own, fixed = 0;
  const Vec   *vectors = NULL;
  Vec         *all;

  PetscFunctionBegin;
  if (!space) PetscCall(MatGetNullSpace(ssr->H, &space));
  if (!space && ssr->given.H) PetscCall(MatGetNullSpace(ssr->given.H, &space));
  if (space) PetscCall(MatNullSpaceGetVecs(space, &constant, &fixed, &vectors));
  own = ssr->null.count + (constant ? 1 : 0);
  if (!own && !fixed && !ssr->reflector->null_count) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < fixed; i++) PetscCall(SSRCheckVector(ssr, ssr->x, vectors[i], "null space"));
  PetscCall(PetscMalloc1(own + fixed, &all));
  PetscCall(PetscArraycpy(all, ssr->null.vectors, own));
  if (fixed) PetscCall(PetscArraycpy(all + own, vectors, fixed));
  PetscCall(SSRReflectorSetNullSpace(ssr->reflector, own + fixed, all));
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRComputeHessian(SSR ssr, Vec x, PetscBool *defined)
{
  PetscFunctionBegin;
  *defined           = PETSC_TRUE;
  ssr->domain_error  = PETSC_FALSE;
  ssr->hessian_error = 0;
  ssr->hessian_evaluations++;
  if (!ssr->null.vectors) {
    PetscCall(VecDuplicateVecs(x, ssr->null.count + 1, &ssr->null.vectors));
    PetscCall(VecSet(ssr->null.vectors[ssr->null.count], 1));
  }
  PetscCall(PetscLogEventBegin(SSR_HessianEval, ssr, x, ssr->H, 0));
  if (ssr->ops->hessian) CallUser(ssr, x, "SSR Hessian", ssr->ops->hessian(ssr, x, ssr->H, ssr->hessian_ctx));
  if (ssr->ops->null_space) CallUser(ssr, x, "SSR null space", ssr->ops->null_space(ssr, x, ssr->null.count, ssr->null.vectors, ssr->null_ctx));
  PetscCall(Agree(ssr, ssr->null.count, ssr->null.vectors, defined));
  if (*defined) PetscCall(HandOverNullSpace(ssr));
  if (*defined && ssr->model->H) {
    PetscCall(SSRModelHessian(ssr->model, SSR_MODEL_FOR_VERDICT, x, ssr->g, ssr->reflector->null_count, ssr->reflector->null, defined));
    PetscCall(PetscObjectReference((PetscObject)ssr->model->H));
    PetscCall(MatDestroy(&ssr->H));
    ssr->H             = ssr->model->H;
    ssr->hessian_error = ssr->model->error;
  }
  /* A shell changes through its context, which PETSc does not see. */
  PetscCall(PetscObjectStateIncrease((PetscObject)ssr->H));
  PetscCall(PetscLogEventEnd(SSR_HessianEval, ssr, x, ssr->H, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSREvaluateHessian(SSR ssr, Vec x, PETSC_UNUSED Vec g, PetscBool *defined)
{
  Mat symmetric = NULL;

  PetscFunctionBegin;
  PetscCall(SSRComputeHessian(ssr, x, defined));
  if (*defined && ssr->model->H) symmetric = ssr->H;
  else if (*defined) PetscCall(SSRCheckHessian(ssr, &symmetric));
  *defined = symmetric ? PETSC_TRUE : PETSC_FALSE;
  if (!symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  if (symmetric != ssr->reflector->H) PetscCall(SSRReflectorSetOperator(ssr->reflector, symmetric));
  PetscFunctionReturn(PETSC_SUCCESS);
}
