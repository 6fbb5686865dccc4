/* What runs beneath MatMatMult(A, B, MAT_REUSE_MATRIX, ..., &C) for the matrices of an SSRProduct.

   PETSc 3.18 multiplies two MATMPIDENSE a column at a time, and from 3.21 it gathers all of B on every rank. Neither knows that C is symmetric.
   In single precision the factors are rounded on their way in. The floats of C fill the first half of its own array until they are widened. */
#include "product.h"

static const char key[] = "SSRProduct";

/* Brings this rank's rows of a factor into the layout and the precision of the kernel. */
static PetscErrorCode Stage(SSRProduct product, PetscBool whole, const PetscScalar entries[], void *staged)
{
  const SSRRows *rows  = &product->rows;
  size_t         words = At(0, rows->d, rows->m);

  PetscFunctionBegin;
  if (product->type == SSR_PRODUCT_SCALAPACK) {
    PetscCall(SSRGridFromRows(&product->grid, entries, rows->m, staged));
    entries = staged;
    words   = product->grid.words;
  } else if (whole) {
    /* Two collectives of few rounds, where MPI_Allgatherv may go round all the ranks. The kernel takes the transpose that this leaves. */
    words = At(0, rows->d, rows->d);
    SSRBlockTranspose(SSR_DOUBLE, rows->m, rows->d, entries, rows->m, staged, rows->d);
    PetscCall(SSRRowsGather(rows, staged));
    PetscCallMPI(MPI_Bcast(staged, (PetscMPIInt)words, MPIU_SCALAR, 0, rows->comm));
    entries = staged;
  }
  if (product->word == SSR_SINGLE) SSRBlockNarrow(words, entries, staged);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StageRight(SSRProduct product, Mat B, const PetscScalar entries[])
{
  PetscObjectId    id;
  PetscObjectState state;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)B, &id));
  PetscCall(PetscObjectStateGet((PetscObject)B, &state));
  if (id != product->right_id || state != product->right_state) PetscCall(Stage(product, product->gathered, entries, product->right));
  product->right_id    = id;
  product->right_state = state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyOnGrid(SSRProduct product, const PetscScalar a[], PetscBool square, PetscScalar c[])
{
  PetscFunctionBegin;
  if (!square) PetscCall(Stage(product, PETSC_FALSE, a, product->left));
  PetscCall(SSRScalapackMultiply(&product->grid, product->word, square ? product->right : product->left, product->right, product->result));
  if (product->word == SSR_SINGLE) SSRBlockWiden(product->grid.words, product->result);
  PetscCall(SSRGridToRows(&product->grid, product->result, c, product->rows.m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyOnRows(SSRProduct product, const PetscScalar a[], const PetscScalar b[], PetscBool square, PetscScalar c[])
{
  const PetscInt  m = product->rows.m, d = product->rows.d;
  const PetscBool single = (PetscBool)(product->word == SSR_SINGLE);
  const void     *left = a, *right = single || product->gathered ? product->right : b;

  PetscFunctionBegin;
  if (square && !product->gathered) left = right;
  else if (single) {
    float *spare = (float *)c + At(0, d, m);

    SSRBlockNarrow(At(0, d, m), a, spare);
    left = spare;
  }
  if (!product->gathered) PetscCall(SSRRingMultiply(product->ring, product->word, left, right, c));
  else if (m > 0) PetscCall(SSRBlockMultiply(product->word, m, d, d, left, m, right, d, 0, c, m));
  if (single) SSRBlockWiden(At(0, d, m), c);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's A B' in place of A B. Left as it is, each Newton-Schulz step would double the skew part of the rounding error. */
static PetscErrorCode MultiplyTransposed(SSRProduct product, Mat A, Mat B, PetscScalar c[])
{
  const SSRRows *rows = &product->rows;

  PetscFunctionBegin;
  PetscCall(MatDensePlaceArray(product->transposed, c));
  PetscCall(MatMatTransposeMult(A, B, MAT_REUSE_MATRIX, PETSC_DEFAULT, &product->transposed));
  PetscCall(MatDenseResetArray(product->transposed));
  PetscCall(SSRRingSymmetrize(product->ring, c));
  if (rows->size > 1) PetscCall(PetscLogFlops(2.0 * rows->m * rows->d * rows->d)); /* PETSc logs none in parallel */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(SSRProduct product, Mat A, Mat B, PetscScalar c[])
{
  const PetscBool    grid = (PetscBool)(product->type == SSR_PRODUCT_SCALAPACK);
  const PetscScalar *a, *b;

  PetscFunctionBegin;
  PetscCall(MatDenseGetArrayRead(A, &a));
  PetscCall(MatDenseGetArrayRead(B, &b));
  PetscCall(StageRight(product, B, b));
  PetscCall(grid ? MultiplyOnGrid(product, a, (PetscBool)(A == B), c) : MultiplyOnRows(product, a, b, (PetscBool)(A == B), c));
  PetscCall(MatDenseRestoreArrayRead(B, &b));
  PetscCall(MatDenseRestoreArrayRead(A, &a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProductNumeric(Mat C)
{
  PetscContainer container;
  SSRProduct     product;
  PetscScalar   *c;
  Mat            A, B;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)C, key, (PetscObject *)&container));
  PetscCall(PetscContainerGetPointer(container, (void **)&product));
  PetscCall(MatProductGetMats(C, &A, &B, NULL));
  PetscCheck(C != A && C != B, product->rows.comm, PETSC_ERR_ARG_IDN, "A product cannot overwrite one of its factors");
  PetscCall(PetscLogEventBegin(SSR_Product, 0, 0, 0, 0));
  PetscCall(MatDenseGetArrayWrite(C, &c));
  PetscCall(product->transposed ? MultiplyTransposed(product, A, B, c) : Multiply(product, A, B, c));
  PetscCall(MatDenseRestoreArrayWrite(C, &c));
  PetscCall(PetscLogEventEnd(SSR_Product, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A function composed as MatProductSetFromOptions_mpidense_mpidense_C would be ignored by newer PETSc. The factors named here are replaced by each call. */
PetscErrorCode SSRProductInstall(SSRProduct product, Mat C)
{
  const Mat      other = product->mats[C == product->mats[0]];
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, product));
  PetscCall(PetscObjectCompose((PetscObject)C, key, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscCall(MatProductCreateWithMat(other, other, NULL, C));
  PetscCall(MatProductSetType(C, MATPRODUCT_AB));
  PetscCall(MatSetOperation(C, MATOP_PRODUCTNUMERIC, (SSRMatOperation *)ProductNumeric));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProductSeenBelowIdentity(SSRProduct product, Mat A, Mat work, PetscBool *below)
{
  const PetscScalar *entries;
  PetscScalar       *room;

  PetscFunctionBegin;
  *below = PETSC_FALSE;
  if (product->rows.size > 1 || product->rows.d == 0 || product->word != SSR_SINGLE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDenseGetArrayRead(A, &entries));
  PetscCall(MatDenseGetArrayWrite(work, &room));
  PetscCall(SSRBlockIsBelowIdentity(product->rows.d, entries, (float *)room, below));
  PetscCall(MatDenseRestoreArrayWrite(work, &room));
  PetscCall(MatDenseRestoreArrayRead(A, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
