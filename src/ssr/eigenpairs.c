/* Eigenpairs of the Hessian at the last iterate, and the lengths that go with them. */
#include <ssr/private/ssrimpl.h>

static PetscErrorCode Eigenpairs(SSR ssr, PetscInt count, PetscReal values[], Vec vectors[], SSRFailure *failure)
{
  Vec      *working = NULL;
  PetscBool defined = PETSC_TRUE;

  PetscFunctionBegin;
  if (ssr->model->H && !ssr->model->complete) {
    PetscCall(SSRModelEigenpairs(ssr->model, count, &defined));
    ssr->work.free_H = ssr->model->H;
    if (defined) PetscCall(SSRReloadHessian(ssr, PETSC_FALSE));
  }
  *failure = SSR_FAILURE_EIGENSOLVER;
  if (!defined) PetscFunctionReturn(PETSC_SUCCESS);
  if (vectors && count) PetscCall(VecDuplicateVecs(ssr->work.x, count, &working));
  PetscCall(SSRReflectorTryEigenpairs(ssr->reflector, count, values, working, failure));
  for (PetscInt i = 0; i < count && working && !*failure; i++) PetscCall(SSRSpaceToWhole(&ssr->space, SSR_DISPLACEMENT, working[i], vectors[i]));
  if (working) PetscCall(VecDestroyVecs(count, &working));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRTryEigenpairs(SSR ssr, PetscInt count, PetscReal values[], Vec vectors[], PetscBool *solved)
{
  SSRFailure failure;

  PetscFunctionBegin;
  PetscCall(Eigenpairs(ssr, count, values, vectors, &failure));
  *solved = (PetscBool)!failure;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetDimension - The number of modes at the last point: the unknowns less the fixed ones, the constraints and the null space.
@*/
PetscErrorCode SSRGetDimension(SSR ssr, PetscInt *dimension)
{
  PetscFunctionBegin;
  *dimension = ssr->reflector->op->dimension;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRDot - The inner product of two displacements in the metric of the last search. Collective.
@*/
PetscErrorCode SSRDot(SSR ssr, Vec x, Vec y, PetscReal *dot)
{
  PetscFunctionBegin;
  PetscCall(SSRSpaceToWorking(&ssr->space, SSR_DISPLACEMENT, x, ssr->work.free[0]));
  PetscCall(SSRSpaceToWorking(&ssr->space, SSR_DISPLACEMENT, y, ssr->work.free[1]));
  PetscCall(SSROperatorDot(ssr->reflector->op, ssr->work.free[0], ssr->work.free[1], dot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLength(SSR ssr, Vec x, PetscReal *length)
{
  PetscFunctionBegin;
  PetscCall(SSRDot(ssr, x, x, length));
  *length = sqrt(*length);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRComputeEigenpairs - The `count` lowest eigenpairs at the last iterate, ascending, outside a declared null space. Collective.

  With the index for count, these are the unstable modes. The caller provides the vectors, which come back orthonormal (in the mass matrix, if there is
  one), zero in fixed rows and tangent to constraints. Either array may be NULL.

  Where the units of the unknowns are so far apart that SSR has rescaled them, its diagonal weights take the place of a mass matrix. The signs of the
  eigenvalues are then still those of the Hessian's.
@*/
PetscErrorCode SSRComputeEigenpairs(SSR ssr, PetscInt count, PetscReal values[], Vec vectors[])
{
  SSROperator op;
  SSRFailure  failure;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ssr, count, 2);
  op = ssr->reflector->op;
  PetscCheck(op && ssr->index.negative >= 0, PetscObjectComm((PetscObject)ssr), PETSC_ERR_ARG_WRONGSTATE,
             "Eigenpairs need a solve that ended with a measured index");
  PetscCheck(count >= 0 && count <= op->dimension, PetscObjectComm((PetscObject)ssr), PETSC_ERR_ARG_OUTOFRANGE,
             "%" PetscInt_FMT " eigenpairs were asked for, and there are %" PetscInt_FMT, count, op->dimension);
  PetscCall(Eigenpairs(ssr, count, values, vectors, &failure));
  PetscCall(SSRReflectorRaiseFailure(ssr->reflector, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}
