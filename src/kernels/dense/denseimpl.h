/* What the dense kernels share. Arrays are column-major; "rows" is a rank's m by d part of a MATDENSE. */
#pragma once

#include "../tiles.h"
#include <ssr/private/dense.h>
#include <petscblaslapack.h>

/* Who owns which rows of a d by d matrix. */
typedef struct {
  MPI_Comm        comm;
  PetscMPIInt     rank, size;
  PetscInt        d, first, m; /* this rank owns the m rows from `first` on */
  PetscInt        most;        /* the largest m of any rank */
  const PetscInt *ranges;      /* borrowed from the matrix */
} SSRRows;

/* The offset of an entry, which may pass 2^31. */
static inline size_t At(PetscInt row, PetscInt column, PetscInt ld)
{
  return (size_t)row + (size_t)column * (size_t)ld;
}

/* The address of an entry. Like strchr(), it leaves const to the caller. */
static inline void *Entry(SSRWord word, const void *entries, PetscInt row, PetscInt column, PetscInt ld)
{
  return (char *)entries + At(row, column, ld) * word;
}

/* matrix.c */
SSR_INTERN PetscErrorCode SSRRowsFromMat(Mat A, SSRRows *rows);
SSR_INTERN PetscErrorCode SSRRowsCreateMat(const SSRRows *rows, PetscScalar entries[], Mat *A);
SSR_INTERN PetscErrorCode SSRRowsGather(const SSRRows *rows, PetscScalar columns[]);
SSR_INTERN PetscErrorCode SSRRowsScatter(const SSRRows *rows, PetscScalar columns[]);

/* block.c: work on one rank */
SSR_INTERN PetscErrorCode SSRBlockCreate(size_t words, char **storage, PetscScalar **entries);
SSR_INTERN void           SSRBlockCopy(SSRWord word, PetscInt m, PetscInt n, const void *from, PetscInt ldfrom, void *to, PetscInt ldto);
SSR_INTERN void           SSRBlockTranspose(SSRWord word, PetscInt m, PetscInt n, const void *from, PetscInt ldfrom, void *to, PetscInt ldto);
SSR_INTERN void           SSRBlockMirror(SSRWord word, PetscInt n, void *C, PetscInt ld);
SSR_INTERN PetscErrorCode SSRBlockMultiply(SSRWord word, PetscInt m, PetscInt n, PetscInt k, const void *A, PetscInt lda, const void *B, PetscInt ldb,
                                           PetscScalar keep, void *C, PetscInt ldc);
SSR_INTERN PetscErrorCode SSRBlockMultiplySymmetric(SSRWord word, PetscInt n, PetscInt k, const void *A, const void *B, void *C);

/* precision.c. Narrowing, which may be in place, flushes to zero what is negligible beside 1. Widening is in place. */
SSR_INTERN void           SSRBlockNarrow(size_t words, const PetscScalar from[], void *to);
SSR_INTERN void           SSRBlockWiden(size_t words, void *entries);
SSR_INTERN PetscErrorCode SSRBlockIsBelowIdentity(PetscInt n, const PetscScalar A[], float work[], PetscBool *below);

/* ring.c: symmetric results in the row layout. Leading dimensions equal the number of rows. */
typedef struct _n_SSRRing *SSRRing;
SSR_INTERN PetscInt        SSRRingPanelWidth(const SSRRows *rows);
SSR_INTERN PetscLogDouble  SSRRingWords(const SSRRows *rows);
SSR_INTERN PetscErrorCode  SSRRingCreate(const SSRRows *rows, SSRRing *ring);
SSR_INTERN PetscErrorCode  SSRRingMultiply(SSRRing ring, SSRWord word, const void *A, const void *B, void *C);
SSR_INTERN PetscErrorCode  SSRRingSymmetrize(SSRRing ring, PetscScalar C[]);
SSR_INTERN PetscErrorCode  SSRRingDestroy(SSRRing *ring);

/* grid.c: ScaLAPACK's block-cyclic layout. A rank's part of a matrix is called its tiles. */
typedef struct {
  PetscInt ranks, mine; /* along this side of the grid: the number of ranks, and this rank's place */
  PetscInt count;       /* the rows or columns that this rank holds */
} SSRGridSide;

typedef struct {
  SSRRows      rows;
  SSRGridSide  down, across;
  PetscInt     block, ld;
  size_t       words; /* of one matrix on this rank, at least 1 */
  PetscBLASInt context, descriptor[9];
  PetscMPIInt  tag;
  PetscScalar *row_buffer, *tile_buffer;
  MPI_Request *requests; /* NULL until the grid is set up */
} SSRGrid;

SSR_INTERN void           SSRGridPlan(const SSRRows *rows, PetscInt block, SSRGrid *grid);
SSR_INTERN void           SSRGridTraffic(const SSRGrid *grid, PetscLogDouble *messages, PetscLogDouble *words);
SSR_INTERN PetscErrorCode SSRGridSetUp(SSRGrid *grid);
SSR_INTERN PetscErrorCode SSRGridFromRows(SSRGrid *grid, const PetscScalar entries[], PetscInt ld, PetscScalar tiles[]);
SSR_INTERN PetscErrorCode SSRGridToRows(SSRGrid *grid, const PetscScalar tiles[], PetscScalar entries[], PetscInt ld);
SSR_INTERN PetscErrorCode SSRGridReset(SSRGrid *grid);

/* scalapack.c: every call of ScaLAPACK. Without the package, each fails and names it. */
SSR_INTERN PetscErrorCode SSRScalapackOpen(SSRGrid *grid);
SSR_INTERN PetscErrorCode SSRScalapackClose(SSRGrid *grid);
SSR_INTERN PetscErrorCode SSRScalapackMultiply(SSRGrid *grid, SSRWord word, void *A, void *B, void *C);
SSR_INTERN PetscErrorCode SSRScalapackEigen(SSRGrid *grid, PetscScalar A[], PetscReal values[], PetscScalar vectors[]);

/* choice.c */
#define SSR_PRODUCT_BLOCK 32 /* the side of a tile in the 2-D product: that of pdgemm's panels, and small enough to share the work evenly */

/* Of one product: the flops of the busiest rank, and what a rank sends on average. */
typedef struct {
  PetscLogDouble flops, messages, bytes, seconds;
} SSRCost;

/* For the symmetric, transpose and scalapack types. Both functions read only d, size and most. */
SSR_INTERN SSRCost SSRProductCost(const SSRRows *rows, SSRProductType type);
SSR_INTERN void    SSRProductChoose(const SSRRows *rows, SSRProductType *type, PetscBool *gathered);
