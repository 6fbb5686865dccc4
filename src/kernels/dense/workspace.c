/* The work matrices of Newton-Schulz, and the storage of their products. */
#include "product.h"

const char *const SSRProductTypes[] = {"auto", "matmatmult", "transpose", "symmetric", "scalapack", "SSRProductType", "SSR_PRODUCT_", NULL};
const char *const SSRPrecisions[]   = {"auto", "double", "single", "SSRPrecision", "SSR_PRECISION_", NULL};

/* The most rows of a factor that one rank holds at a time: PETSc's own MatMatMult() may gather them all. */
static PetscInt MostRows(SSRProduct product)
{
  return product->type == SSR_PRODUCT_MATMATMULT ? product->rows.d : product->rows.most;
}

static size_t RightWords(SSRProduct product)
{
  const SSRRows *rows = &product->rows;

  if (product->type == SSR_PRODUCT_SCALAPACK) return product->grid.words;
  if (product->type != SSR_PRODUCT_SYMMETRIC) return 0;
  return product->gathered ? At(0, rows->d, rows->d) : At(1, rows->d, rows->m) / 2;
}

static PetscLogDouble WordsNeeded(SSRProduct product)
{
  const SSRRows       *rows = &product->rows;
  const PetscLogDouble mine = (PetscLogDouble)rows->m * rows->d, right = (PetscLogDouble)RightWords(product);

  if (product->type == SSR_PRODUCT_SCALAPACK) return (SSR_PRODUCT_MATS + 1) * mine + 4 * right;
  if (product->type == SSR_PRODUCT_SYMMETRIC || rows->size == 1) return SSR_PRODUCT_MATS * mine + SSRRingWords(rows) + right;
  return SSR_PRODUCT_MATS * mine + SSRRingWords(rows) + ((PetscLogDouble)rows->most + MostRows(product)) * rows->d;
}

/* Whether A is dense, but keeps its entries in a way of its own, as a device's type does. */
static PetscErrorCode IsForeign(Mat A, PetscBool *foreign)
{
  PetscBool plain;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, foreign, MATSEQDENSE, MATMPIDENSE, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &plain, MATSEQDENSE, MATMPIDENSE, ""));
  if (plain) *foreign = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Settles the type and the sizes, and refuses what cannot work. Nothing is allocated. */
static PetscErrorCode Plan(Mat like, SSRProductType type, PetscBool *foreign, SSRProduct plan)
{
  const SSRRows *rows = &plan->rows;

  PetscFunctionBegin;
  PetscCall(SSRRowsFromMat(like, &plan->rows));
  PetscCall(IsForeign(like, foreign));
  PetscCheck((unsigned)type <= SSR_PRODUCT_SCALAPACK, rows->comm, PETSC_ERR_ARG_OUTOFRANGE, "There is no product type %d", (int)type);
  plan->word = SSR_DOUBLE;
  plan->type = *foreign && type == SSR_PRODUCT_AUTO ? SSR_PRODUCT_MATMATMULT : type;
  if (plan->type == SSR_PRODUCT_AUTO) SSRProductChoose(rows, &plan->type, &plan->gathered);
  SSRGridPlan(rows, SSR_PRODUCT_BLOCK, &plan->grid);
  PetscCall(SSRCheckMemory(rows->comm, sizeof(PetscScalar) * WordsNeeded(plan), "the ns reflector, unlike -ssr_reflector_type krylov, is dense and"));
  PetscCheck(At(0, rows->d, MostRows(plan)) <= PETSC_MAX_INT, rows->comm, PETSC_ERR_SUP,
             "PETSc's dense matrices are limited to 2^31 entries a rank: use more ranks, or -ssr_reflector_type krylov");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTransposed(SSRProduct product, PetscScalar entries[])
{
  PetscFunctionBegin;
  PetscCall(SSRRowsCreateMat(&product->rows, entries, &product->transposed));
  PetscCall(MatProductCreateWithMat(product->mats[0], product->mats[1], NULL, product->transposed));
  PetscCall(MatProductSetType(product->transposed, MATPRODUCT_ABt));
  /* The default algorithm would put the whole of B on every rank. */
  if (product->rows.size > 1) PetscCall(MatProductSetAlgorithm(product->transposed, "cyclic"));
  PetscCall(MatProductSetFromOptions(product->transposed));
  PetscCall(MatProductSymbolic(product->transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Allocate(SSRProduct product)
{
  char       **storage = product->storage;
  PetscScalar *entries;

  PetscFunctionBegin;
  for (int i = 0; i < SSR_PRODUCT_MATS; i++) {
    PetscCall(SSRBlockCreate(At(0, product->rows.d, product->rows.m), storage++, &entries));
    PetscCall(SSRRowsCreateMat(&product->rows, entries, &product->mats[i]));
  }
  if (product->type == SSR_PRODUCT_MATMATMULT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRBlockCreate(RightWords(product), storage++, &product->right));
  if (product->type == SSR_PRODUCT_SCALAPACK) {
    PetscCall(SSRBlockCreate(product->grid.words, storage++, &product->left));
    PetscCall(SSRBlockCreate(product->grid.words, storage, &product->result));
  } else if (!product->gathered) PetscCall(SSRRingCreate(&product->rows, &product->ring));
  if (product->type == SSR_PRODUCT_TRANSPOSE) PetscCall(CreateTransposed(product, entries));
  for (int i = 0; i < SSR_PRODUCT_MATS; i++) PetscCall(SSRProductInstall(product, product->mats[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProductCreate(Mat like, SSRProductType type, SSRProduct *product, Mat mats[SSR_PRODUCT_MATS])
{
  struct _n_SSRProduct plan = {0};
  SSRProduct           made;
  PetscLayout          ownership;
  PetscBool            foreign;

  PetscFunctionBegin;
  *product = NULL;
  PetscCall(SSRSysInitializePackage());
  PetscCall(Plan(like, type, &foreign, &plan));
  if (plan.type == SSR_PRODUCT_SCALAPACK) PetscCall(SSRGridSetUp(&plan.grid));
  PetscCall(PetscNew(&made));
  *made = plan;
  /* The workspace may outlive `like`. */
  PetscCall(PetscCommDuplicate(plan.rows.comm, &made->rows.comm, NULL));
  PetscCall(MatGetLayouts(like, &ownership, NULL));
  PetscCall(PetscLayoutReference(ownership, &made->ownership));
  if (foreign && plan.type == SSR_PRODUCT_MATMATMULT)
    for (int i = 0; i < SSR_PRODUCT_MATS; i++) PetscCall(MatDuplicate(like, MAT_DO_NOT_COPY_VALUES, &made->mats[i]));
  else PetscCall(Allocate(made));
  PetscCall(PetscArraycpy(mats, made->mats, SSR_PRODUCT_MATS));
  *product = made;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProductDestroy(SSRProduct *product)
{
  SSRProduct old = *product;

  PetscFunctionBegin;
  if (!old) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&old->transposed));
  /* Matrices that take turns refer to one another. */
  for (int i = 0; i < SSR_PRODUCT_MATS; i++) PetscCall(MatProductClear(old->mats[i]));
  for (int i = 0; i < SSR_PRODUCT_MATS; i++) PetscCall(MatDestroy(&old->mats[i]));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(old->storage); i++) PetscCall(PetscFree(old->storage[i]));
  PetscCall(SSRRingDestroy(&old->ring));
  PetscCall(SSRGridReset(&old->grid));
  PetscCall(PetscLayoutDestroy(&old->ownership));
  PetscCall(PetscCommDestroy(&old->rows.comm));
  PetscCall(PetscFree(*product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProductGetType(SSRProduct product, SSRProductType *type, PetscBool *gathered)
{
  PetscFunctionBegin;
  *type = product->type;
  if (gathered) *gathered = product->gathered;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProductSetSingle(SSRProduct product, PetscBool single)
{
  PetscFunctionBegin;
  PetscCheck(!single || SSRProductTypeHasSingle(product->type), product->rows.comm, PETSC_ERR_SUP,
             "PETSc's %s product has no single precision: use the symmetric or the scalapack product", SSRProductTypes[product->type]);
  product->word     = single ? SSR_SINGLE : SSR_DOUBLE;
  product->right_id = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
