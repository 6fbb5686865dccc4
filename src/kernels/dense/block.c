/* Copies and products of the blocks that one rank holds. */
#define _DEFAULT_SOURCE /* madvise() */
#include "denseimpl.h"
#include <sys/mman.h>

#define BLASsgemm_ SSR_BLAS_NAME(sgemm, SGEMM)
#define BLASssyrk_ SSR_BLAS_NAME(ssyrk, SSYRK)
BLAS_EXTERN void BLASsgemm_(const char *, const char *, const PetscBLASInt *, const PetscBLASInt *, const PetscBLASInt *, const float *, const float *,
                            const PetscBLASInt *, const float *, const PetscBLASInt *, const float *, float *, const PetscBLASInt *);
BLAS_EXTERN void BLASssyrk_(const char *, const char *, const PetscBLASInt *, const PetscBLASInt *, const float *, const float *, const PetscBLASInt *,
                            const float *, float *, const PetscBLASInt *);

enum {
  TILE    = 32, /* a transposition works on squares of this side */
  VECTOR  = 64, /* bytes in the widest register */
  BY_HAND = 4,  /* up to this order, calling BLAS takes longer than the product */
  WHOLE   = 48, /* up to this order, one gemm for the whole square beats any way of computing half */
  DEPTH   = 256 /* columns of the factors taken at a time, so that the many gemm calls on a triangle find them in cache */
};

/*
  Room that is not yet touched and starts on a cache line, within `storage`, which is released with PetscFree(). It is never NULL, which PETSc's matrices
  would take as a request to allocate. Each column of a large matrix lies on pages of its own, so huge pages spare many page faults and TLB misses.
*/
PetscErrorCode SSRBlockCreate(size_t words, char **storage, PetscScalar **entries)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(words * sizeof(**entries) + VECTOR, storage));
  *entries = (PetscScalar *)(*storage + VECTOR - (uintptr_t)*storage % VECTOR);
#if defined(MADV_HUGEPAGE)
  const size_t page = (size_t)1 << 21, bytes = words * sizeof(**entries), skip = (page - (uintptr_t)*entries % page) % page;

  if (bytes >= skip + page) (void)madvise((char *)*entries + skip, (bytes - skip) / page * page, MADV_HUGEPAGE); /* a hint, free to fail */
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRBlockCopy(SSRWord word, PetscInt m, PetscInt n, const void *from, PetscInt ldfrom, void *to, PetscInt ldto)
{
  if (m == 0) return;
  for (PetscInt j = 0; j < n; j++) memcpy(Entry(word, to, 0, j, ldto), Entry(word, from, 0, j, ldfrom), (size_t)m * word);
}

/* With a constant word, the compiler makes each memcpy() one move. The tile goes through a buffer, since columns that lie a power of two apart
   would evict one another from the cache. */
static inline __attribute__((always_inline)) void TransposeTile(SSRWord word, PetscInt m, PetscInt n, const void *from, PetscInt ldfrom, void *to,
                                                                PetscInt ldto)
{
  double tile[TILE * TILE];

  for (PetscInt j = 0; j < n; j++) {
    /* The next tile, which the hardware does not foresee. */
    for (size_t byte = 0; byte <= (size_t)TILE * word; byte += VECTOR) {
      __builtin_prefetch((char *)Entry(word, from, 0, j + TILE, ldfrom) + byte, 0, 2);
      __builtin_prefetch((char *)Entry(word, to, TILE, j, ldto) + byte, 1, 2);
    }
    for (PetscInt i = 0; i < m; i++) memcpy(Entry(word, tile, j, i, TILE), Entry(word, from, i, j, ldfrom), word);
  }
  for (PetscInt i = 0; i < m; i++) memcpy(Entry(word, to, 0, i, ldto), Entry(word, tile, 0, i, TILE), (size_t)n * word);
}

/* to = from', where `from` is m by n. */
void SSRBlockTranspose(SSRWord word, PetscInt m, PetscInt n, const void *from, PetscInt ldfrom, void *to, PetscInt ldto)
{
  for (PetscInt top = 0; top < m; top += TILE) {
    for (PetscInt left = 0; left < n; left += TILE) {
      const PetscInt height = PetscMin(TILE, m - top), width = PetscMin(TILE, n - left);
      const void    *source = Entry(word, from, top, left, ldfrom);
      void          *target = Entry(word, to, left, top, ldto);

      if (word == SSR_SINGLE) TransposeTile(SSR_SINGLE, height, width, source, ldfrom, target, ldto);
      else TransposeTile(SSR_DOUBLE, height, width, source, ldfrom, target, ldto);
    }
  }
}

/* Copies the lower triangle onto the upper. */
void SSRBlockMirror(SSRWord word, PetscInt n, void *C, PetscInt ld)
{
  const PetscInt half = n / 2;

  if (n < 2) return;
  SSRBlockMirror(word, half, C, ld);
  SSRBlockTranspose(word, n - half, half, Entry(word, C, half, 0, ld), ld, Entry(word, C, 0, half, ld), ld);
  SSRBlockMirror(word, n - half, Entry(word, C, half, half, ld), ld);
}

/* B for a product by tiles, padded with zeros. */
static inline __attribute__((always_inline)) void Pack(SSRWord word, PetscInt n, PetscInt k, const void *B, PetscInt ldb, void *packed)
{
  const size_t bytes = (size_t)SSR_TILE_COLUMNS * word;

  for (PetscInt l = 0; l < k; l++) {
    char    *to = Entry(word, packed, 0, l, SSR_TILE_COLUMNS);
    PetscInt j  = 0;

    for (; j + SSR_TILE_COLUMNS <= n; j += SSR_TILE_COLUMNS, to += bytes * (size_t)k) memcpy(to, Entry(word, B, j, l, ldb), bytes);
    if (j < n) memcpy(memset(to, 0, bytes), Entry(word, B, j, l, ldb), (size_t)(n - j) * word);
  }
}

/* The same product for any sizes, and for a B that is not packed. */
static PetscErrorCode MultiplyByTiles(const SSRTiles *whole, PetscInt ldb)
{
  const SSRWord  word  = whole->word;
  const PetscInt strip = SSR_TILE_STRIP / word, passes = (whole->k - 1) / SSR_TILE_DEPTH + 1, depth = (whole->k - 1) / passes + 1;
  SSRTiles       part = *whole;
  char          *packed;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(At(0, depth, PetscMin(strip, whole->n + SSR_TILE_COLUMNS)) * word, &packed));
  for (PetscInt j = 0; j < whole->n; j += strip) {
    const PetscInt top = whole->shape == SSR_SHAPE_FULL ? 0 : j;

    for (PetscInt l = 0; l < whole->k; l += depth) {
      part.add = (PetscBool)(whole->add || l > 0);
      part.m   = whole->m - top;
      part.n   = PetscMin(strip, whole->n - j);
      part.k   = PetscMin(depth, whole->k - l);
      part.A   = Entry(word, whole->A, top, l, whole->lda);
      part.B   = packed;
      part.C   = Entry(word, whole->C, top, j, whole->ldc);
      if (word == SSR_SINGLE) Pack(SSR_SINGLE, part.n, part.k, Entry(word, whole->B, j, l, ldb), ldb, packed);
      else Pack(SSR_DOUBLE, part.n, part.k, Entry(word, whole->B, j, l, ldb), ldb, packed);
      SSRTilesMultiply(&part);
    }
  }
  PetscCall(PetscFree(packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* C = keep C + A B', where keep is 0 or 1, A is m by k and B is n by k. No size passes d, which SSRRowsFromMat() has checked. */
PetscErrorCode SSRBlockMultiply(SSRWord word, PetscInt m, PetscInt n, PetscInt k, const void *A, PetscInt lda, const void *B, PetscInt ldb, PetscScalar keep,
                                void *C, PetscInt ldc)
{
  const PetscBLASInt size[] = {(PetscBLASInt)m, (PetscBLASInt)n, (PetscBLASInt)k}, ld[] = {(PetscBLASInt)lda, (PetscBLASInt)ldb, (PetscBLASInt)ldc};
  const PetscScalar  one      = 1;
  const float        single[] = {1, (float)keep};

  PetscFunctionBegin;
  if (k > 0 && SSRTilesPay(2.0 * m * n * k))
    PetscCall(MultiplyByTiles(&(SSRTiles){word, SSR_SHAPE_FULL, (PetscBool)(keep != 0), m, n, k, lda, ldc, A, B, C}, ldb));
  else if (word == SSR_SINGLE)
    PetscCallBLAS("BLASsgemm", BLASsgemm_("N", "T", &size[0], &size[1], &size[2], &single[0], A, &ld[0], B, &ld[1], &single[1], C, &ld[2]));
  else PetscCallBLAS("BLASgemm", BLASgemm_("N", "T", &size[0], &size[1], &size[2], &one, A, &ld[0], B, &ld[1], &keep, C, &ld[2]));
  PetscCall(PetscLogFlops(2.0 * m * n * k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lower triangle of C = keep C + A B', by halving, which leaves most of the work to a few large gemm calls. */
static PetscErrorCode Triangle(SSRWord word, PetscInt n, PetscInt k, const void *A, const void *B, PetscScalar keep, void *C, PetscInt ld)
{
  const PetscInt lanes = VECTOR / word, half = (n / 2 + lanes - 1) / lanes * lanes;

  PetscFunctionBegin;
  if (n <= WHOLE) PetscCall(SSRBlockMultiply(word, n, n, k, A, ld, B, ld, keep, C, ld));
  else {
    const void *lower = Entry(word, A, half, 0, ld);

    PetscCall(Triangle(word, half, k, A, B, keep, C, ld));
    PetscCall(SSRBlockMultiply(word, n - half, half, k, lower, ld, B, ld, keep, Entry(word, C, half, 0, ld), ld));
    PetscCall(Triangle(word, n - half, k, lower, Entry(word, B, half, 0, ld), keep, Entry(word, C, half, half, ld), ld));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void TriangleByHand(PetscInt n, PetscInt k, const double A[], const double B[], double C[])
{
  for (PetscInt j = 0; j < n; j++) {
    for (PetscInt i = j; i < n; i++) {
      double sum = 0;

      for (PetscInt l = 0; l < k; l++) sum += A[i + l * n] * B[j + l * n];
      C[i + j * n] = sum;
    }
  }
}

/* C = A B' for n by k factors whose product is symmetric but for rounding; C is so exactly. All leading dimensions are n. */
PetscErrorCode SSRBlockMultiplySymmetric(SSRWord word, PetscInt n, PetscInt k, const void *A, const void *B, void *C)
{
  PetscFunctionBegin;
  if (n <= BY_HAND && k <= BY_HAND && word == SSR_DOUBLE) {
    TriangleByHand(n, k, A, B, C);
    PetscCall(PetscLogFlops((n + 1.0) * n * k));
  } else if (n > 0 && SSRTilesPay((n + 1.0) * n * k)) {
    PetscCall(MultiplyByTiles(&(SSRTiles){word, SSR_SHAPE_LOWER, PETSC_FALSE, n, n, k, n, n, A, B, C}, n));
    PetscCall(PetscLogFlops((n + 1.0) * n * k));
  } else if (A == B && n > WHOLE) {
    const PetscBLASInt order = (PetscBLASInt)n, depth = (PetscBLASInt)k;
    const PetscScalar  one = 1, zero = 0;
    const float        single[] = {1, 0};

    if (word == SSR_SINGLE) PetscCallBLAS("BLASssyrk", BLASssyrk_("L", "N", &order, &depth, &single[0], A, &order, &single[1], C, &order));
    else PetscCallBLAS("BLASsyrk", BLASsyrk_("L", "N", &order, &depth, &one, A, &order, &zero, C, &order));
    PetscCall(PetscLogFlops((n + 1.0) * n * k));
  } else if (n > 0) {
    for (PetscInt l = 0; l < k; l += DEPTH) PetscCall(Triangle(word, n, PetscMin(DEPTH, k - l), Entry(word, A, 0, l, n), Entry(word, B, 0, l, n), l > 0, C, n));
  }
  SSRBlockMirror(word, n, C, n);
  PetscFunctionReturn(PETSC_SUCCESS);
}
