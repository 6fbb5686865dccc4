/* Dense kernels: products of commuting symmetric matrices, and the full eigendecomposition. */
#pragma once

#include <ssr/private/sys.h>
#include <ssrtypes.h>

/*
  Dense work matrices, and the product beneath MatMatMult(A, B, MAT_REUSE_MATRIX, ..., &C) among them. A and B must be symmetric and commute.
  On one rank, and with the ring or the transpose type, C is then symmetric to the last bit; otherwise it is so but for rounding.
*/
typedef struct _n_SSRProduct *SSRProduct;
#define SSR_PRODUCT_MATS 3

/* The matrices are borrowed and hold no values yet. They get the size and row layout of `like`, which may be of any type. If that is a dense type other than
   MATDENSE, such as a device's, auto gives them that type and leaves the product to PETSc. Work that cannot fit is refused first. */
SSR_INTERN PetscErrorCode SSRProductCreate(Mat like, SSRProductType type, SSRProduct *product, Mat mats[SSR_PRODUCT_MATS]);
/* The type in use, never SSR_PRODUCT_AUTO; and, unless that is NULL, whether each rank multiplies its rows by the whole of a small B. */
SSR_INTERN PetscErrorCode SSRProductGetType(SSRProduct product, SSRProductType *type, PetscBool *gathered);
/* Whether the next products are in single precision. It is meant for matrices of norm near 1. */
SSR_INTERN PetscErrorCode SSRProductSetSingle(SSRProduct product, PetscBool single);
/* Whether all eigenvalues of A are seen to be below 1, where that is cheap: on one rank, in single precision. `work` loses its values. */
SSR_INTERN PetscErrorCode SSRProductSeenBelowIdentity(SSRProduct product, Mat A, Mat work, PetscBool *below);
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
