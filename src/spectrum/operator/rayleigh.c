/* Approximate eigenpairs: those of a projected matrix, and their residuals. */
#include <ssr/private/operatorimpl.h>
#include <petscblaslapack.h>

PetscErrorCode SSRDiagonalize(PetscInt rows, PetscScalar small[], PetscInt leading, PetscReal values[])
{
  PetscScalar *work;
  PetscBLASInt n, lda, size, info;

  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(rows, &n));
  PetscCall(PetscBLASIntCast(leading, &lda));
  size = 34 * lda;
  PetscCall(PetscMalloc1(size, &work));
  PetscCallBLAS("LAPACKsyev", LAPACKsyev_("V", "L", &n, small, &lda, values, work, &size, &info));
  PetscCall(PetscFree(work));
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's syev failed with code %d", (int)info);
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
