/* The inside of SSRProduct. */
#pragma once

#include "denseimpl.h"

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

/* The MATDENSE over a slot's rows, whether or not they are up to date. */
SSR_INTERN PetscErrorCode SSRProductSlotMat(SSRProduct product, PetscInt slot, Mat *A);
