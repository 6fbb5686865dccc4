/* The operator inv(M) H on the complement of a null space, and its inner product. */
#include <ssr/private/dense.h>
#include <ssr/private/factor.h>
#include <ssr/private/operator.h>

PetscErrorCode SSROperatorCreate(MPI_Comm comm, SSROperator *op)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(op));
  (*op)->comm = comm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorRestart(SSROperator op)
{
  PetscFunctionBegin;
  op->draws = op->products = 0;
  op->radius_version = op->norm_version = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorDestroy(SSROperator *operator_pointer)
{
  SSROperator op = *operator_pointer;

  PetscFunctionBegin;
  if (!op) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorSetBorder(op, NULL, NULL));
  PetscCall(MatDestroy(&op->given));
  PetscCall(MatDestroy(&op->H));
  PetscCall(MatDestroy(&op->M));
  PetscCall(MatDestroy(&op->P));
  PetscCall(MatDestroy(&op->root));
  PetscCall(MatDestroy(&op->form));
  PetscCall(VecDestroyVecs(op->null_allocated, &op->null));
  PetscCall(KSPDestroy(&op->mass_solver));
  PetscCall(VecDestroy(&op->dominant));
  PetscCall(VecDestroy(&op->work));
  PetscCall(VecDestroy(&op->weighted));
  PetscCall(PetscFree(*operator_pointer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hold(Mat *slot, Mat A)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(MatDestroy(slot));
  *slot = A;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix that stores its entries in another form is copied once, rather than at each factorization. */
static PetscErrorCode HoldReadable(Mat *slot, Mat A)
{
  PetscBool entries;

  PetscFunctionBegin;
  PetscCall(SSRMatHasEntries(A, &entries));
  PetscCall(Hold(slot, entries ? NULL : A));
  if (entries) PetscCall(SSRMatReadable(A, slot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatAXPY() on a distributed matrix raises only the state of its local part. */
PetscErrorCode SSRMatState(Mat A, PetscObjectState *state)
{
  PetscObjectState inner = 0;
  PetscBool        dense, aij;
  Mat              local = NULL;

  PetscFunctionBegin;
  *state = 0;
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)A, MATMPIDENSE, &dense));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)A, MATMPIAIJ, &aij));
  if (dense) PetscCall(MatDenseGetLocalMatrix(A, &local));
  if (aij) PetscCall(MatMPIAIJGetSeqAIJ(A, &local, NULL, NULL));
  if (local) PetscCall(PetscObjectStateGet((PetscObject)local, &inner));
  PetscCall(PetscObjectStateGet((PetscObject)A, state));
  *state = *state * 0x10000 + inner; /* a new local part starts its count again */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeMass(SSROperator op, Mat M)
{
  PetscObjectState state = 0;
  PetscMPIInt      changed;

  PetscFunctionBegin;
  PetscCall(SSRMatState(M, &state));
  changed = M != op->M || state != op->mass_state;
  if (M) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_LOR, op->comm));
  if (!changed) PetscFunctionReturn(PETSC_SUCCESS);
  op->mass_state = state;
  PetscCall(Hold(&op->M, M));
  PetscCall(MatDestroy(&op->root));
  PetscCall(KSPDestroy(&op->mass_solver));
  if (!M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRMassSolverCreate(M, &op->mass_solver));
  PetscCall(SSRVecSetNoise(op->work, 0));
  PetscCall(SSROperatorRaise(op, op->work, op->weighted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vector is dropped when it depends on the others, or is no more than rounding beside them, as the spin of a linear molecule is. */
static PetscErrorCode TakeNullSpace(SSROperator op, PetscInt count, const Vec null[])
{
  PetscReal longest = 0, length;

  PetscFunctionBegin;
  if (count > op->null_allocated) {
    PetscCall(VecDestroyVecs(op->null_allocated, &op->null));
    PetscCall(VecDuplicateVecs(op->work, count, &op->null));
    op->null_allocated = count;
  }
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(SSROperatorLength(op, null[i], &length));
    PetscCheck(!PetscIsInfOrNanReal(length), op->comm, PETSC_ERR_FP, "Vector %" PetscInt_FMT " of the null space is not finite", i);
    longest = PetscMax(longest, length);
  }
  for (PetscInt i = 0; i < count; i++) {
    Vec next = op->null[op->nullity];

    PetscCall(VecCopy(null[i], next));
    for (PetscInt pass = 0; pass < 2; pass++) PetscCall(SSROperatorProject(op, next));
    PetscCall(SSROperatorNormalize(op, next, &length));
    if (length > 1e-7 * longest) op->nullity++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorSetBorder(SSROperator op, Mat normals, Mat M)
{
  PetscLayout layouts[2];
  PetscBool   regular, same = PETSC_FALSE;

  PetscFunctionBegin;
  if (normals && op->tangent && !M && !op->M) { /* the bordered identity stays as it is */
    PetscCall(MatGetLayouts(normals, NULL, &layouts[0]));
    PetscCall(MatGetLayouts(op->tangent->normals, NULL, &layouts[1]));
    PetscCall(PetscLayoutCompare(layouts[0], layouts[1], &same));
  }
  for (int i = 0; i < (same ? 1 : 2); i++) PetscCall(MatDestroy(&op->bordered[i]));
  PetscCall(normals ? SSRTangentUpdate(&op->tangent, normals, M, &regular) : SSRTangentDestroy(&op->tangent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorGetPencil(SSROperator op, Mat *H, Mat *M)
{
  PetscFunctionBegin;
  for (int i = 0; i < 2 && op->tangent; i++)
    if (!op->bordered[i]) PetscCall(SSRTangentBorder(op->tangent, i ? op->M : op->H, (PetscBool)!i, &op->bordered[i]));
  *H = op->tangent ? op->bordered[0] : op->H;
  *M = op->tangent ? op->bordered[1] : op->M;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorUpdate(SSROperator op, Mat H, Mat M, Mat P, PetscInt count, const Vec null[], PetscBool densify)
{
  PetscBool entries;

  PetscFunctionBegin;
  if (!op->work) {
    PetscCall(MatCreateVecs(H, &op->work, &op->weighted));
    PetscCall(VecGetSize(op->work, &op->size));
    if (densify) PetscCall(SSRDenseCreate(H, &op->H));
  }
  PetscCall(Hold(&op->given, H));
  PetscCall(Hold(&op->P, P));
  if (densify) PetscCall(SSRDenseCopy(H, op->H));
  else PetscCall(HoldReadable(&op->H, H));
  op->nullity = 0;
  PetscCall(TakeMass(op, M));
  PetscCall(TakeNullSpace(op, count, null));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)op->H, &op->dense, MATSEQDENSE, MATMPIDENSE, ""));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)op->H, &entries, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, ""));
  op->plain     = (PetscBool)(!M && !op->tangent && (op->dense || entries));
  op->dimension = op->size - op->nullity - (op->tangent ? op->tangent->count : 0);
  op->version++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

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

  PetscFunctionBegin;
  if (op->M) {
    PetscCall(KSPSolve(op->mass_solver, g, direction));
    PetscCall(KSPGetConvergedReason(op->mass_solver, &reason));
    PetscCheck(reason > 0 || reason == KSP_DIVERGED_NANORINF, op->comm, PETSC_ERR_ARG_WRONG,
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
