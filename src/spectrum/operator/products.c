/* The operator's inner product, its projection, and its products. */
#include <ssr/private/operatorimpl.h>

PetscErrorCode SSROperatorWeigh(SSROperator op, Vec x, Vec *weighted)
{
  PetscFunctionBegin;
  if (op->M) PetscCall(MatMult(op->M, x, op->weighted));
  *weighted = op->M ? op->weighted : x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorDot(SSROperator op, Vec x, Vec y, PetscReal *dot)
{
  PetscFunctionBegin;
  PetscCall(SSROperatorWeigh(op, x, &x));
  PetscCall(VecDot(x, y, dot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorLength(SSROperator op, Vec x, PetscReal *length)
{
  PetscFunctionBegin;
  PetscCall(SSROperatorDot(op, x, x, length));
  *length = PetscSqrtReal(*length);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorNormalize(SSROperator op, Vec x, PetscReal *length)
{
  PetscReal own;

  PetscFunctionBegin;
  PetscCall(SSROperatorLength(op, x, &own));
  if (own > 0) PetscCall(VecScale(x, 1 / own));
  if (length) *length = own;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorDeflate(SSROperator op, PetscInt count, const Vec vectors[], Vec x, PetscReal parts[])
{
  PetscReal *opposite;
  Vec        weighted;

  PetscFunctionBegin;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(count, &opposite));
  PetscCall(SSROperatorWeigh(op, x, &weighted));
  PetscCall(VecMDot(weighted, count, vectors, opposite));
  if (parts) PetscCall(PetscArraycpy(parts, opposite, count));
  for (PetscInt i = 0; i < count; i++) opposite[i] = -opposite[i];
  PetscCall(VecMAXPY(x, count, opposite, (Vec *)vectors));
  PetscCall(PetscFree(opposite));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorProject(SSROperator op, Vec x)
{
  Vec weighted;

  PetscFunctionBegin;
  if (op->tangent) {
    PetscCall(SSROperatorWeigh(op, x, &weighted));
    PetscCall(SSRTangentSolve(op->tangent, weighted, NULL, x, NULL));
  }
  PetscCall(SSROperatorDeflate(op, op->nullity, op->null, x, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorDraw(SSROperator op, Vec x)
{
  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(x, -++op->draws));
  PetscCall(SSROperatorProject(op, x));
  PetscCall(SSROperatorNormalize(op, x, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorMassUnit(SSROperator op, PetscReal *unit)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(op->work, 0));
  PetscCall(SSROperatorLength(op, op->work, unit));
  PetscCall(VecNorm(op->work, NORM_2, &norm));
  *unit /= norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorRaise(SSROperator op, Vec g, Vec direction)
{
  KSPConvergedReason reason;
  PetscReal          size = INFINITY;

  PetscFunctionBegin;
  if (op->M) {
    PetscCall(KSPSolve(op->mass_solver, g, direction));
    PetscCall(KSPGetConvergedReason(op->mass_solver, &reason));
    if (reason < 0) PetscCall(VecNorm(g, NORM_INFINITY, &size));
    PetscCheck(reason > 0 || reason == KSP_DIVERGED_NANORINF || size < 1e-100 /* its squares underflow */, op->comm, PETSC_ERR_ARG_WRONG,
               "The mass matrix is not symmetric positive definite: conjugate gradients on it ended with %s", KSPConvergedReasons[reason]);
  } else PetscCall(VecCopy(g, direction));
  PetscCall(SSROperatorProject(op, direction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A large dense product is bound by memory, and symv reads half as much as MatMult(). */
PetscErrorCode SSROperatorMultHessian(SSROperator op, Vec x, Vec y)
{
  const PetscScalar *entries, *in, one = 1, zero = 0;
  const PetscBLASInt stride = 1;
  PetscScalar       *out;
  PetscInt           leading;
  PetscBLASInt       n, lda;
  PetscBool          sequential = PETSC_FALSE;

  PetscFunctionBegin;
  op->products++;
  if (op->dense && op->size >= 256) PetscCall(PetscObjectTypeCompare((PetscObject)op->H, MATSEQDENSE, &sequential));
  if (!sequential) {
    PetscCall(MatMult(op->H, x, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatDenseGetLDA(op->H, &leading));
  PetscCall(PetscBLASIntCast(op->size, &n));
  PetscCall(PetscBLASIntCast(leading, &lda));
  PetscCall(MatDenseGetArrayRead(op->H, &entries));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  PetscCallBLAS("BLAShemv", BLAShemv_("L", &n, &one, entries, &lda, in, &stride, &zero, out, &stride));
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCall(MatDenseRestoreArrayRead(op->H, &entries));
  PetscCall(PetscLogFlops(2.0 * n * n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorMult(void *ctx, Vec x, Vec y)
{
  SSROperator op = (SSROperator)ctx;

  PetscFunctionBegin;
  PetscCall(SSROperatorMultHessian(op, x, op->M ? op->work : y));
  if (op->M) PetscCall(SSROperatorRaise(op, op->work, y));
  else PetscCall(SSROperatorProject(op, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
