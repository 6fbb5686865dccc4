/* Dense kernels: products of commuting symmetric matrices, and the full eigendecomposition. */
#pragma once

#include <ssr/private/sys.h>
#include <ssrtypes.h>

/* A workspace of SSR_PRODUCT_SLOTS symmetric matrices, allocated once, in the layout that its type multiplies fastest. */
typedef struct _n_SSRProduct *SSRProduct;
#define SSR_PRODUCT_SLOTS 3

/* The matrices get the size and row layout of `like`, which may be of any type. Work that cannot fit is refused first. */
SSR_INTERN PetscErrorCode SSRProductCreate(Mat like, SSRProductType type, SSRProduct *product);
/* The type in use, never SSR_PRODUCT_AUTO. */
SSR_INTERN PetscErrorCode SSRProductGetType(SSRProduct product, SSRProductType *type);
/* Whether the next products are in single precision, which rounds their factors too. It is meant for matrices of norm near 1. */
SSR_INTERN PetscErrorCode SSRProductSetSingle(SSRProduct product, PetscBool single);
/* slot = A, of any type that SSRDenseCopy() takes. */
SSR_INTERN PetscErrorCode SSRProductLoad(SSRProduct product, PetscInt slot, Mat A);
/* slot = scale slot + shift I. */
SSR_INTERN PetscErrorCode SSRProductScaleShift(SSRProduct product, PetscInt slot, PetscReal scale, PetscReal shift);
/*
  result = left right, for factors that commute. left may equal right; result differs from both.
  The result is symmetric to the last bit with the symmetric and transpose types, and but for rounding with the others.
*/
SSR_INTERN PetscErrorCode SSRProductMultiply(SSRProduct product, PetscInt left, PetscInt right, PetscInt result);
/* Whether all eigenvalues of a slot are seen to be below 1, where that is cheap: on one rank, in single precision. The slot `work` becomes zero. */
SSR_INTERN PetscErrorCode SSRProductSeenBelowIdentity(SSRProduct product, PetscInt slot, PetscInt work, PetscBool *below);
/* Collective. The slot as a MATDENSE in the row layout of `like`: borrowed, read-only, and valid until the slot is written or rounded. */
SSR_INTERN PetscErrorCode SSRProductGetMat(SSRProduct product, PetscInt slot, Mat *A);
SSR_INTERN PetscErrorCode SSRProductDestroy(SSRProduct *product);

static inline PetscBool SSRProductTypeHasSingle(SSRProductType type)
{
  return (PetscBool)(type != SSR_PRODUCT_MATMATMULT && type != SSR_PRODUCT_TRANSPOSE);
}

/* A zero MATDENSE with the size and row layout of `like`, after the memory check. */
SSR_INTERN PetscErrorCode SSRDenseCreate(Mat like, Mat *dense);
/* dense = A, for a symmetric A of any type; one without entries (MATSHELL) is applied to each unit vector. */
SSR_INTERN PetscErrorCode SSRDenseCopy(Mat A, Mat dense);
/*
  All eigenvalues of the symmetric MATDENSE A, ascending and the same on every rank; A is overwritten by the eigenvectors, as columns.
  An entry that is not finite is an error, and so is an order above 8192 on several ranks without ScaLAPACK.
*/
SSR_INTERN PetscErrorCode SSRDenseEigen(Mat A, PetscReal values[]);
