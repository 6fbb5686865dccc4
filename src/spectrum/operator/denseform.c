/* The operator as one symmetric dense matrix: S H S with S = inv(sqrt(M)), and the null space parked at a chosen eigenvalue. */
#include <ssr/private/dense.h>
#include <ssr/private/operatorimpl.h>

/* C = A B'. PETSc's default would bring the whole of B to each rank, with a count that overflows from d = 46341. */
static PetscErrorCode MultiplyTransposed(Mat A, Mat B, Mat *C)
{
  PetscBool distributed;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)A, MATMPIDENSE, &distributed));
  PetscCall(MatProductCreate(A, B, NULL, C));
  PetscCall(MatProductSetType(*C, MATPRODUCT_ABt));
  if (distributed) PetscCall(MatProductSetAlgorithm(*C, "cyclic"));
  PetscCall(MatProductSetFromOptions(*C));
  PetscCall(MatProductSymbolic(*C));
  PetscCall(MatProductNumeric(*C));
  PetscCall(MatProductClear(*C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With M = Q D Q', S = B B' for B = Q D^(-1/4). */
static PetscErrorCode BuildRoot(SSROperator op)
{
  PetscReal   *values;
  PetscScalar *entries;
  PetscInt     rows, lda;
  Mat          B;

  PetscFunctionBegin;
  PetscCall(SSRDenseCreate(op->H, &B));
  PetscCall(SSRDenseCopy(op->M, B));
  PetscCall(PetscMalloc1(op->size, &values));
  PetscCall(SSRDenseEigen(B, values));
  PetscCheck(values[0] > 0, op->comm, PETSC_ERR_ARG_WRONG, "The mass matrix is not positive definite: it has the eigenvalue %g", (double)values[0]);
  PetscCall(MatGetLocalSize(B, &rows, NULL));
  PetscCall(MatDenseGetLDA(B, &lda));
  PetscCall(MatDenseGetArray(B, &entries));
  for (PetscInt j = 0; j < op->size; j++) {
    const PetscReal factor = PetscPowReal(values[j], -0.25);

    for (PetscInt i = 0; i < rows; i++) entries[(size_t)j * lda + i] *= factor;
  }
  PetscCall(MatDenseRestoreArray(B, &entries));
  PetscCall(MultiplyTransposed(B, B, &op->root));
  PetscCall(PetscFree(values));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorToDenseForm(SSROperator op, Vec x)
{
  PetscFunctionBegin;
  if (!op->M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMult(op->M, x, op->work));
  PetscCall(MatMult(op->root, op->work, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorFromDenseForm(SSROperator op, Vec x)
{
  PetscFunctionBegin;
  if (!op->M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(x, op->work));
  PetscCall(MatMult(op->root, op->work, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A -= u v' + v u'. A sum gathers the vectors, since setting up a scatter would cost a small matrix more than its eigenvalues do. */
static PetscErrorCode SubtractPair(Mat A, Vec u, Vec v)
{
  const Vec          pair[2] = {u, v};
  const PetscScalar *local;
  PetscScalar       *entries, *all;
  PetscInt           size, first, last, lda;
  PetscMPIInt        words;

  PetscFunctionBegin;
  PetscCall(VecGetSize(u, &size));
  PetscCall(MatGetOwnershipRange(A, &first, &last));
  PetscCall(PetscMPIIntCast(2 * size, &words));
  PetscCall(PetscCalloc1(words, &all));
  for (PetscInt i = 0; i < 2; i++) {
    PetscCall(VecGetArrayRead(pair[i], &local));
    PetscCall(PetscArraycpy(all + (size_t)i * size + first, local, last - first));
    PetscCall(VecRestoreArrayRead(pair[i], &local));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, all, words, MPIU_SCALAR, MPI_SUM, PetscObjectComm((PetscObject)A)));
  PetscCall(MatDenseGetLDA(A, &lda));
  PetscCall(MatDenseGetArray(A, &entries));
  for (PetscInt j = 0; j < size; j++)
    for (PetscInt i = first; i < last; i++) entries[(size_t)j * lda + i - first] -= all[i] * all[size + j] + all[size + i] * all[j];
  PetscCall(MatDenseRestoreArray(A, &entries));
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a unit n and P = I - n n', P A P + p n n' = A - n y' - y n' with y = A n - (n'A n + p) n / 2. */
static PetscErrorCode Park(SSROperator op, PetscReal parking)
{
  PetscReal quotient;
  Vec       n, y;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(op->form, &n, &y));
  for (PetscInt i = 0; i < op->nullity; i++) {
    PetscCall(VecCopy(op->null[i], n));
    PetscCall(SSROperatorToDenseForm(op, n));
    PetscCall(MatMult(op->form, n, y));
    PetscCall(VecDot(n, y, &quotient));
    PetscCall(VecAXPY(y, -(quotient + parking) / 2, n));
    PetscCall(SubtractPair(op->form, n, y));
  }
  PetscCall(VecDestroy(&n));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorGetDenseForm(SSROperator op, PetscReal parking, Mat *form)
{
  Mat half, whole;

  PetscFunctionBegin;
  *form = op->H;
  if (op->plain && !op->nullity) PetscFunctionReturn(PETSC_SUCCESS);
  if (!op->form) PetscCall(SSRDenseCreate(op->H, &op->form));
  PetscCall(SSRDenseCopy(op->H, op->form));
  if (op->M) {
    PetscInt rows;

    PetscCall(MatGetLocalSize(op->H, &rows, NULL));
    PetscCall(SSRCheckMemory(op->comm, 5.0 * sizeof(PetscScalar) * rows * op->size, "the dense form of the mass matrix"));
    if (!op->root) PetscCall(BuildRoot(op));
    PetscCall(MultiplyTransposed(op->root, op->form, &half));
    PetscCall(MultiplyTransposed(half, op->root, &whole));
    PetscCall(SSRDenseCopy(whole, op->form));
    PetscCall(MatDestroy(&half));
    PetscCall(MatDestroy(&whole));
  }
  if (op->nullity) PetscCall(Park(op, parking));
  *form = op->form;
  PetscFunctionReturn(PETSC_SUCCESS);
}
