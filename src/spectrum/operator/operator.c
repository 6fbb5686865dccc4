/* The life of the operator inv(M) H on the complement of a null space. */
#include <ssr/private/dense.h>
#include <ssr/private/operatorimpl.h>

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
  op->last_norm                         = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorReset(SSROperator op)
{
  Mat *const matrices[] = {&op->given, &op->H, &op->M, &op->P, &op->root, &op->form, &op->bordered[0], &op->bordered[1], &op->full_vectors};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(matrices); i++) PetscCall(MatDestroy(matrices[i]));
  PetscCall(SSRTangentDestroy(&op->tangent));
  PetscCall(VecDestroyVecs(op->null_allocated, &op->null));
  PetscCall(KSPDestroy(&op->mass_solver));
  PetscCall(VecDestroy(&op->dominant));
  PetscCall(VecDestroy(&op->work));
  PetscCall(VecDestroy(&op->weighted));
  PetscCall(PetscFree(op->full_values));
  *op = (struct _n_SSROperator){.comm = op->comm, .version = op->version, .products = op->products, .last_norm = op->last_norm};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorDestroy(SSROperator *op)
{
  PetscFunctionBegin;
  if (*op) PetscCall(SSROperatorReset(*op));
  PetscCall(PetscFree(*op));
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
  Vec              raised;
  PetscErrorCode   code;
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
  PetscCall(VecDuplicate(op->work, &raised));
  code = SSROperatorRaise(op, op->work, raised);
  PetscCall(VecDestroy(&raised));
  PetscCall(code);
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

static PetscErrorCode SetBorder(SSROperator op, Mat normals, Mat M)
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

/* Each vector of a null space costs a solve with each factorization, and a border about as much as this many. Dense methods need the vectors. */
#define FEW_NORMALS 8

static PetscErrorCode TakeConstraints(SSROperator op, const SSROperatorInput *input)
{
  PetscInt listed  = 0;
  Vec     *normals = NULL, *null;

  PetscFunctionBegin;
  if (input->normals) PetscCall(MatGetSize(input->normals, NULL, &listed));
  if (listed > FEW_NORMALS && input->border && !op->dense) listed = 0;
  op->nullity = 0;
  PetscCall(SetBorder(op, listed ? NULL : input->normals, input->M));
  PetscCall(TakeMass(op, input->M));
  if (listed) PetscCall(SSRNormalVectors(input->normals, input->M, op->work, &listed, &normals));
  PetscCall(PetscMalloc1(listed + input->count, &null));
  for (PetscInt i = 0; i < listed + input->count; i++) null[i] = i < listed ? normals[i] : input->null[i - listed];
  PetscCall(TakeNullSpace(op, listed + input->count, null));
  PetscCall(PetscFree(null));
  PetscCall(VecDestroyVecs(listed, &normals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorUpdate(SSROperator op, const SSROperatorInput *input)
{
  const Mat H = input->H;
  PetscBool entries;

  PetscFunctionBegin;
  if (!op->work) {
    PetscCall(MatCreateVecs(H, &op->work, &op->weighted));
    PetscCall(VecGetSize(op->work, &op->size));
  }
  PetscCall(Hold(&op->given, H));
  PetscCall(Hold(&op->P, input->P));
  if (input->densify && !op->H) PetscCall(SSRDenseCreate(H, &op->H));
  PetscCall(input->densify ? SSRDenseCopy(H, op->H) : HoldReadable(&op->H, H));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)op->H, &op->dense, MATSEQDENSE, MATMPIDENSE, ""));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)op->H, &entries, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, ""));
  PetscCall(TakeConstraints(op, input));
  op->entries   = (PetscBool)(op->dense || entries);
  op->plain     = (PetscBool)(!op->M && !op->tangent && op->entries);
  op->dimension = op->size - op->nullity - (op->tangent ? op->tangent->count : 0);
  op->dual      = input->dual;
  op->version++;
  PetscFunctionReturn(PETSC_SUCCESS);
}
