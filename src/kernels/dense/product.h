/* The inside of SSRProduct. */
#pragma once

#include "denseimpl.h"

struct _n_SSRProduct {
  SSRProductType type;
  PetscBool      gathered;  /* the right factor is so small that every rank gets the whole of it */
  SSRWord        word;      /* of the arithmetic */
  PetscLayout    ownership; /* keeps rows.ranges alive */
  SSRRows        rows;
  Mat            mats[SSR_PRODUCT_MATS];
  char          *storage[SSR_PRODUCT_MATS + 3];

  /* The right factor as the kernel takes it: rounded, gathered or in tiles. Both products of a Newton-Schulz step have the same. */
  PetscScalar     *right;
  PetscObjectId    right_id;
  PetscObjectState right_state;

  SSRRing      ring;
  SSRGrid      grid;
  PetscScalar *left, *result; /* in tiles */
  Mat          transposed;    /* holds PETSc's work for A B', and borrows the array of each result */
};

/* Makes MatMatMult() into C use the product's kernels. */
SSR_INTERN PetscErrorCode SSRProductInstall(SSRProduct product, Mat C);
