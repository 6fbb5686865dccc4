/* A product C = scale A B' for processors with 512-bit vectors. Unlike BLAS it computes just a triangle, also a packed one, and costs little to call. */
#pragma once

#include <ssr/private/sys.h>

/* The size of an entry, for the kernels that work in either precision. */
typedef enum {
  SSR_SINGLE = sizeof(float),
  SSR_DOUBLE = sizeof(double)
} SSRWord;

enum {
  SSR_TILE_COLUMNS = 8,
  SSR_TILE_DEPTH   = 192, /* the most columns of A and B: the copy of a tile's rows stays in the first cache */
  SSR_TILE_STRIP   = 3072 /* bytes in a column of a B that stays in the second */
};

typedef enum {
  SSR_SHAPE_FULL,
  SSR_SHAPE_LOWER, /* only the entries on and below the diagonal are touched */
  SSR_SHAPE_PACKED /* and only those are stored: ldc is the length of the first column */
} SSRShapeType;

typedef struct {
  SSRWord      word;
  SSRShapeType shape;
  PetscBool    add; /* to C, rather than overwrite it */
  PetscInt     m, n, k, lda, ldc;
  const void  *A; /* m by k */
  const void  *B; /* n by k, with the scale applied: for each SSR_TILE_COLUMNS of its rows, their k columns, padded with any numbers */
  void        *C;
} SSRTiles;

/* Tests set this to reach the code for other processors. */
SSR_INTERN PetscBool SSRTilesDisabled;
/* Whether a product of so many flops can be left to tiles, and should: a large one is left to a BLAS that may be faster, as one with threads is. */
SSR_INTERN PetscBool SSRTilesPay(PetscLogDouble flops);
SSR_INTERN void      SSRTilesMultiply(const SSRTiles *product);
