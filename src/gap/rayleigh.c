/* Residuals of approximate eigenvectors. */
#include <ssr/private/operator.h>

PetscErrorCode SSROperatorRayleigh(SSROperator op, Vec x, PetscReal *value, PetscReal *error)
{
  Vec residual;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &residual));
  PetscCall(SSROperatorMult(op, x, residual));
  PetscCall(SSROperatorDeflate(op, 1, &x, residual, value));
  PetscCall(SSROperatorLength(op, residual, error));
  PetscCall(VecDestroy(&residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorProjectWeighted(SSROperator op, Vec y)
{
  Vec raised;

  PetscFunctionBegin;
  if (!op->M) PetscCall(SSROperatorProject(op, y));
  if (!op->M || op->dimension == op->size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(y, &raised));
  PetscCall(SSROperatorRaise(op, y, raised));
  PetscCall(MatMult(op->M, raised, y));
  PetscCall(VecDestroy(&raised));
  PetscFunctionReturn(PETSC_SUCCESS);
}
