/* The workspace of Newton-Schulz: three symmetric matrices in one of three layouts. */
#include "workspace.h"

const char *const SSRProductTypes[] = {"auto", "matmatmult", "transpose", "symmetric", "scalapack", "SSRProductType", "SSR_PRODUCT_", NULL};
const char *const SSRPrecisions[]   = {"auto", "double", "single", "SSRPrecision", "SSR_PRECISION_", NULL};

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

PetscErrorCode SSRProductSlotMat(SSRProduct product, PetscInt slot, Mat *A)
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
  PetscCall(SSRProductSlotMat(product, 0, &A));
  PetscCall(SSRProductSlotMat(product, 1, &B));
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
