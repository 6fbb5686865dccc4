/* The work on the matrices of an SSRProduct, in either precision. */
#include "workspace.h"

/* Brings the slot's entries into this precision. */
static void Convert(SSRProduct product, Slot *slot, SSRWord word)
{
  if (!slot->written) memset(slot->work, 0, product->words * word);
  else if (word == SSR_SINGLE && slot->word == SSR_DOUBLE) SSRBlockNarrow(product->words, slot->work);
  else if (word == SSR_DOUBLE && slot->word == SSR_SINGLE) SSRBlockWiden(product->words, slot->work);
  else if (word == SSR_SINGLE && slot->subnormal) SSRBlockScaleSingle(product->words, 1, (float *)slot->work);
  slot->subnormal = PETSC_FALSE;
  if (word != slot->word) slot->stale = PETSC_TRUE;
  slot->written = PETSC_TRUE;
  slot->word    = word;
}

static PetscErrorCode CheckSlot(SSRProduct product, PetscInt slot)
{
  PetscFunctionBegin;
  PetscCheck(slot >= 0 && slot < SSR_PRODUCT_SLOTS, product->rows.comm, PETSC_ERR_ARG_OUTOFRANGE, "There is no slot %" PetscInt_FMT, slot);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProductLoad(SSRProduct product, PetscInt slot, Mat A)
{
  const SSRRows *rows = &product->rows;
  Slot          *target;
  Mat            dense;

  PetscFunctionBegin;
  PetscCall(CheckSlot(product, slot));
  target = &product->slots[slot];
  PetscCall(SSRProductSlotMat(product, slot, &dense));
  PetscCall(SSRDenseCopy(A, dense));
  target->stale   = PETSC_FALSE;
  target->written = PETSC_TRUE;
  target->word    = SSR_DOUBLE;
  if (product->layout == LAYOUT_GRID) PetscCall(SSRGridFromRows(&product->grid, target->rows, rows->m, target->work));
  if (product->layout == LAYOUT_REPLICATED) {
    /* Two collectives of few rounds, where MPI_Allgatherv may go round all the ranks. */
    SSRBlockTranspose(SSR_DOUBLE, rows->m, rows->d, target->rows, rows->m, target->work, rows->d);
    PetscCall(SSRRowsGather(rows, target->work));
    PetscCallMPI(MPI_Bcast(target->work, (PetscMPIInt)product->words, MPIU_SCALAR, 0, rows->comm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProductGetMat(SSRProduct product, PetscInt slot, Mat *A)
{
  const SSRRows *rows = &product->rows;
  Slot          *source;
  PetscScalar   *entries;

  PetscFunctionBegin;
  PetscCall(CheckSlot(product, slot));
  source = &product->slots[slot];
  PetscCall(SSRProductSlotMat(product, slot, A));
  Convert(product, source, SSR_DOUBLE);
  if (!source->stale) PetscFunctionReturn(PETSC_SUCCESS);
  /* Taking the array, even if nothing is left to write, makes PETSc drop what it has cached about the matrix. */
  PetscCall(MatDenseGetArray(*A, &entries));
  if (product->layout == LAYOUT_GRID) PetscCall(SSRGridToRows(&product->grid, source->work, entries, rows->m));
  if (product->layout == LAYOUT_REPLICATED)
    SSRBlockTranspose(SSR_DOUBLE, rows->d, rows->m, source->work + At(0, rows->first, rows->d), rows->d, entries, rows->m);
  PetscCall(MatDenseRestoreArray(*A, &entries));
  source->stale = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProductScaleShift(SSRProduct product, PetscInt slot, PetscReal scale, PetscReal shift)
{
  const SSRRows *rows = &product->rows;
  const PetscInt held = product->layout == LAYOUT_ROWS ? rows->m : rows->d, first = product->layout == LAYOUT_ROWS ? rows->first : 0;
  Slot          *target;

  PetscFunctionBegin;
  PetscCall(CheckSlot(product, slot));
  target            = &product->slots[slot];
  target->subnormal = PETSC_FALSE; /* scaling flushes too */
  Convert(product, target, target->word);
  if (target->word == SSR_SINGLE) SSRBlockScaleSingle(product->words, (float)scale, (float *)target->work);
  else SSRBlockScale(product->words, scale, target->work);
  if (product->layout == LAYOUT_GRID) SSRGridShift(&product->grid, target->word, target->work, shift);
  else {
    for (PetscInt i = 0; i < held; i++) AddToEntry(target->word, Entry(target->word, target->work, i, first + i, held), shift);
  }
  target->stale = PETSC_TRUE;
  if (scale != 1) PetscCall(PetscLogFlops((PetscLogDouble)product->words));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StockMultiply(SSRProduct product, PetscInt left, PetscInt right, PetscScalar result[])
{
  const SSRRows *rows = &product->rows;
  Mat            A, B;

  PetscFunctionBegin;
  PetscCall(SSRProductGetMat(product, left, &A));
  PetscCall(SSRProductGetMat(product, right, &B));
  PetscCall(MatProductReplaceMats(A, B, NULL, product->stock));
  PetscCall(MatDensePlaceArray(product->stock, result));
  PetscCall(MatProductNumeric(product->stock));
  PetscCall(MatDenseResetArray(product->stock));
  if (product->type == SSR_PRODUCT_TRANSPOSE) {
    /* With A B' for A B, each Newton-Schulz step would double the skew part of the rounding error. */
    PetscCall(SSRRingSymmetrize(product->ring, result));
    if (rows->size > 1) PetscCall(PetscLogFlops(2.0 * rows->m * rows->d * rows->d)); /* PETSc logs none in parallel */
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProductMultiply(SSRProduct product, PetscInt left, PetscInt right, PetscInt result)
{
  const SSRRows *rows = &product->rows;
  PetscScalar   *A, *B, *C;

  PetscFunctionBegin;
  PetscCall(CheckSlot(product, left));
  PetscCall(CheckSlot(product, right));
  PetscCall(CheckSlot(product, result));
  A = product->slots[left].work;
  B = product->slots[right].work;
  C = product->slots[result].work;
  PetscCheck(C != A && C != B, rows->comm, PETSC_ERR_ARG_IDN, "A product cannot overwrite one of its factors");
  PetscCall(PetscLogEventBegin(SSR_Product, 0, 0, 0, 0));
  Convert(product, &product->slots[left], product->word);
  Convert(product, &product->slots[right], product->word);
  if (product->stock) PetscCall(StockMultiply(product, left, right, C));
  else if (product->layout == LAYOUT_GRID) PetscCall(SSRScalapackMultiply(&product->grid, product->word, A, B, C));
  else if (product->layout == LAYOUT_REPLICATED || rows->size == 1) PetscCall(SSRBlockMultiplySymmetric(product->word, rows->d, rows->d, A, B, C));
  else PetscCall(SSRRingMultiply(product->ring, product->word, A, B, C));
  product->slots[result].subnormal = PETSC_TRUE;
  product->slots[result].stale = product->slots[result].written = PETSC_TRUE;
  product->slots[result].word                                   = product->word;
  PetscCall(PetscLogEventEnd(SSR_Product, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProductSeenBelowIdentity(SSRProduct product, PetscInt slot, PetscInt work, PetscBool *below)
{
  PetscFunctionBegin;
  PetscCall(CheckSlot(product, slot));
  PetscCall(CheckSlot(product, work));
  const Slot *source = &product->slots[slot];

  *below                       = PETSC_FALSE;
  product->slots[work].written = PETSC_FALSE;
  product->slots[work].stale   = PETSC_TRUE;
  if (product->rows.size == 1 && product->rows.d > 0 && source->written && source->word == SSR_SINGLE)
    PetscCall(SSRBlockIsBelowIdentity(product->rows.d, (const float *)source->work, (float *)product->slots[work].work, below));
  PetscFunctionReturn(PETSC_SUCCESS);
}
