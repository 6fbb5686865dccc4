/* The workspace of Newton-Schulz: three symmetric matrices in one of three layouts, and their products. */
#include "denseimpl.h"

const char *const SSRProductTypes[] = {"auto", "matmatmult", "transpose", "symmetric", "scalapack", "SSRProductType", "SSR_PRODUCT_", NULL};
const char *const SSRPrecisions[]   = {"auto", "double", "single", "SSRPrecision", "SSR_PRECISION_", NULL};

typedef enum {
  LAYOUT_ROWS,       /* that of MATDENSE */
  LAYOUT_REPLICATED, /* every rank holds the whole of a small matrix, so that a product sends nothing */
  LAYOUT_GRID
} Layout;

typedef struct {
  char        *storage[2]; /* of the next two */
  PetscScalar *work;       /* in the product's layout */
  PetscScalar *rows;       /* the same array in the row layout, else a copy */
  PetscBool    written;    /* until it is, the slot stands for zero, and its pages stay untouched */
  PetscBool    subnormal;  /* whether it may hold floats that a product would make subnormal */
  SSRWord      word;       /* of `work` */
  PetscBool    stale;      /* whether `work` was written after `mat` was last brought up to date */
  Mat          mat;        /* over `rows`, created when first needed */
} Slot;

struct _n_SSRProduct {
  SSRProductType type;
  Layout         layout;
  PetscLayout    ownership; /* keeps rows.ranges alive */
  SSRRows        rows;
  size_t         words; /* in a slot's `work` */
  Slot           slots[SSR_PRODUCT_SLOTS];
  SSRRing        ring;
  SSRGrid        grid;
  SSRWord        word;  /* of the products */
  Mat            stock; /* holds PETSc's work for a stock product, and borrows the array of each result */
};

/* The most rows of a factor that a stock product puts on one rank: MatMatMult() may gather them all. */
static PetscInt StockRows(SSRProduct product)
{
  return product->type == SSR_PRODUCT_MATMATMULT ? product->rows.d : product->rows.most;
}

static PetscLogDouble WordsNeeded(SSRProduct product)
{
  const SSRRows       *rows = &product->rows;
  const PetscLogDouble mine = (PetscLogDouble)rows->m * rows->d, work = (PetscLogDouble)product->words;

  if (product->layout != LAYOUT_ROWS) return (SSR_PRODUCT_SLOTS + 1) * (mine + work);
  if (product->type == SSR_PRODUCT_SYMMETRIC || rows->size == 1) return SSR_PRODUCT_SLOTS * mine + SSRRingWords(rows);
  return SSR_PRODUCT_SLOTS * mine + SSRRingWords(rows) + ((PetscLogDouble)rows->most + StockRows(product)) * rows->d;
}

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

static PetscErrorCode SlotMat(SSRProduct product, PetscInt slot, Mat *A)
{
  PetscFunctionBegin;
  if (!product->slots[slot].mat) PetscCall(SSRRowsCreateMat(&product->rows, product->slots[slot].rows, &product->slots[slot].mat));
  *A = product->slots[slot].mat;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StockCreate(SSRProduct product)
{
  const PetscBool transpose = (PetscBool)(product->type == SSR_PRODUCT_TRANSPOSE);
  Mat             A, B;

  PetscFunctionBegin;
  PetscCall(SlotMat(product, 0, &A));
  PetscCall(SlotMat(product, 1, &B));
  PetscCall(SSRRowsCreateMat(&product->rows, product->slots[2].rows, &product->stock));
  PetscCall(MatProductCreateWithMat(A, B, NULL, product->stock));
  PetscCall(MatProductSetType(product->stock, transpose ? MATPRODUCT_ABt : MATPRODUCT_AB));
  /* The default algorithm would put the whole of B on every rank. */
  if (transpose && product->rows.size > 1) PetscCall(MatProductSetAlgorithm(product->stock, "cyclic"));
  PetscCall(MatProductSetFromOptions(product->stock));
  PetscCall(MatProductSymbolic(product->stock));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Settles the type and the sizes, and refuses what cannot work. Nothing is allocated. */
static PetscErrorCode Plan(Mat like, SSRProductType type, SSRProduct plan)
{
  const SSRRows *rows       = &plan->rows;
  PetscBool      replicated = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SSRRowsFromMat(like, &plan->rows));
  PetscCheck((unsigned)type <= SSR_PRODUCT_SCALAPACK, rows->comm, PETSC_ERR_ARG_OUTOFRANGE, "There is no product type %d", (int)type);
  if (type == SSR_PRODUCT_AUTO) SSRProductChoose(rows, &type, &replicated);
  plan->word   = SSR_DOUBLE;
  plan->type   = type;
  plan->layout = type == SSR_PRODUCT_SCALAPACK ? LAYOUT_GRID : replicated ? LAYOUT_REPLICATED : LAYOUT_ROWS;
  SSRGridPlan(rows, SSR_PRODUCT_BLOCK, &plan->grid);
  plan->words = plan->layout == LAYOUT_GRID ? plan->grid.words : At(0, rows->d, replicated ? rows->d : rows->m);
  PetscCall(SSRCheckMemory(rows->comm, sizeof(PetscScalar) * WordsNeeded(plan), "the workspace of the dense products"));
  PetscCheck(type == SSR_PRODUCT_SYMMETRIC || type == SSR_PRODUCT_SCALAPACK || At(0, rows->d, StockRows(plan)) <= INT_MAX, rows->comm, PETSC_ERR_SUP,
             "The %s product is limited to 2^31 entries a rank: use the symmetric product", SSRProductTypes[type]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProductCreate(Mat like, SSRProductType type, SSRProduct *product)
{
  struct _n_SSRProduct plan = {0};
  SSRProduct           made;
  PetscLayout          ownership;

  PetscFunctionBegin;
  *product = NULL;
  PetscCall(SSRSysInitializePackage());
  PetscCall(Plan(like, type, &plan));
  if (plan.layout == LAYOUT_GRID) PetscCall(SSRGridSetUp(&plan.grid));
  PetscCall(PetscNew(&made));
  *made = plan;
  /* The workspace may outlive `like`. */
  PetscCall(PetscCommDuplicate(plan.rows.comm, &made->rows.comm, NULL));
  PetscCall(MatGetLayouts(like, &ownership, NULL));
  PetscCall(PetscLayoutReference(ownership, &made->ownership));
  for (Slot *slot = made->slots; slot < made->slots + SSR_PRODUCT_SLOTS; slot++) {
    PetscCall(SSRBlockCreate(made->words, &slot->storage[0], &slot->work));
    if (made->layout == LAYOUT_ROWS) slot->rows = slot->work;
    else PetscCall(SSRBlockCreate(At(0, made->rows.d, made->rows.m), &slot->storage[1], &slot->rows));
    slot->stale = PETSC_TRUE;
    slot->word  = SSR_DOUBLE;
  }
  if (made->layout == LAYOUT_ROWS && made->type != SSR_PRODUCT_MATMATMULT) PetscCall(SSRRingCreate(&made->rows, &made->ring));
  if (made->type == SSR_PRODUCT_MATMATMULT || made->type == SSR_PRODUCT_TRANSPOSE) PetscCall(StockCreate(made));
  *product = made;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProductDestroy(SSRProduct *product)
{
  SSRProduct old = *product;

  PetscFunctionBegin;
  if (!old) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&old->stock));
  for (Slot *slot = old->slots; slot < old->slots + SSR_PRODUCT_SLOTS; slot++) {
    PetscCall(MatDestroy(&slot->mat));
    PetscCall(PetscFree(slot->storage[1]));
    PetscCall(PetscFree(slot->storage[0]));
  }
  PetscCall(SSRRingDestroy(&old->ring));
  PetscCall(SSRGridReset(&old->grid));
  PetscCall(PetscLayoutDestroy(&old->ownership));
  PetscCall(PetscCommDestroy(&old->rows.comm));
  PetscCall(PetscFree(*product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProductGetType(SSRProduct product, SSRProductType *type)
{
  PetscFunctionBegin;
  *type = product->type;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProductSetSingle(SSRProduct product, PetscBool single)
{
  PetscFunctionBegin;
  PetscCheck(!single || SSRProductTypeHasSingle(product->type), product->rows.comm, PETSC_ERR_SUP,
             "PETSc's %s product has no single precision: use the symmetric or the scalapack product", SSRProductTypes[product->type]);
  product->word = single ? SSR_SINGLE : SSR_DOUBLE;
  PetscFunctionReturn(PETSC_SUCCESS);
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
  PetscCall(SlotMat(product, slot, &dense));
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
  PetscCall(SlotMat(product, slot, A));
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
