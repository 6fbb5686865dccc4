/* A tile of C, three vectors by eight columns, stays in registers while a copy of its rows of A and the packed B pass through (Goto and van de Geijn, 2008). */
#include "tiles.h"

PetscBool SSRTilesDisabled = PETSC_FALSE;

#if defined(__x86_64__) && defined(__GNUC__)
  #include <immintrin.h>

  /* Every `word` and `height` below is a constant once this is inlined, so that no test of them is left in a loop. */
  #define KERNEL __attribute__((target("avx512f"), always_inline)) static inline
  #define UNROLL _Pragma("GCC unroll 8")

  /* Flops, below which waking threads takes as long as the product. */
  #define WORTH_THREADS 2e6

enum {
  BYTES  = 64, /* of a vector, which holds floats or doubles */
  HEIGHT = 3
};

KERNEL __m512d Load(SSRWord word, uint64_t lanes, const char *from)
{
  return word == SSR_SINGLE ? (__m512d)_mm512_maskz_loadu_ps((__mmask16)lanes, from) : _mm512_maskz_loadu_pd((__mmask8)lanes, from);
}

KERNEL void Store(SSRWord word, uint64_t lanes, char *to, __m512d value)
{
  if (word == SSR_SINGLE) _mm512_mask_storeu_ps(to, (__mmask16)lanes, (__m512)value);
  else _mm512_mask_storeu_pd(to, (__mmask8)lanes, value);
}

KERNEL __m512d Broadcast(SSRWord word, const char *from)
{
  return word == SSR_SINGLE ? (__m512d)_mm512_set1_ps(*(const float *)from) : _mm512_set1_pd(*(const double *)from);
}

KERNEL __m512d MultiplyAdd(SSRWord word, __m512d a, __m512d b, __m512d c)
{
  return word == SSR_SINGLE ? (__m512d)_mm512_fmadd_ps((__m512)a, (__m512)b, (__m512)c) : _mm512_fmadd_pd(a, b, c);
}

KERNEL __m512d Add(SSRWord word, __m512d a, __m512d b)
{
  return word == SSR_SINGLE ? (__m512d)_mm512_add_ps((__m512)a, (__m512)b) : _mm512_add_pd(a, b);
}

KERNEL char *Address(SSRWord word, const SSRTiles *p, size_t i, size_t j)
{
  return (char *)p->C + (i + j * (size_t)p->ldc - (p->shape == SSR_SHAPE_PACKED ? j * (j + 1) / 2 : 0)) * word;
}

/* The tile at (top, left); `rows` has a bit for each row that exists. */
KERNEL void Tile(SSRWord word, int height, const SSRTiles *p, const __m512d *a, size_t top, size_t left, uint64_t rows)
{
  const char  *b       = (const char *)p->B + left * (size_t)p->k * word;
  const size_t columns = PetscMin(SSR_TILE_COLUMNS, (size_t)p->n - left), lanes = BYTES / word;
  __m512d      sums[SSR_TILE_COLUMNS][HEIGHT];

  UNROLL for (int j = 0; j < SSR_TILE_COLUMNS; j++) UNROLL for (int v = 0; v < height; v++) sums[j][v] = _mm512_setzero_pd();
  /* The tile is asked for a column at a time, so that the requests do not hold up the loads. */
  for (size_t l = 0, column = 0, depth = (size_t)p->k; l < depth; column++) {
    if (column < columns)
      UNROLL for (int v = 0; v <= height; v++) __builtin_prefetch(Address(word, p, top, left + column) + (size_t)v * BYTES - (v == height), 1, 2);
    _Pragma("GCC unroll 2") for (const size_t end = column < columns ? PetscMin(l + 12, depth) : depth; l < end;
                                 l++, a += height, b += (size_t)SSR_TILE_COLUMNS * word)
    {
      __builtin_prefetch(b + 512);
      UNROLL for (int j = 0; j < SSR_TILE_COLUMNS; j++)
      {
        const __m512d factor = Broadcast(word, b + (size_t)j * word);

        UNROLL for (int v = 0; v < height; v++) sums[j][v] = MultiplyAdd(word, a[v], factor, sums[j][v]);
      }
    }
  }
  UNROLL for (size_t j = 0; j < SSR_TILE_COLUMNS; j++)
  {
    if (j >= columns) break;
    const uint64_t kept = p->shape != SSR_SHAPE_FULL && left + j > top ? rows & ~(uint64_t)0 << (left + j - top) : rows;
    char          *c    = Address(word, p, top, left + j);

    UNROLL for (size_t v = 0; v < (size_t)height; v++)
        Store(word, kept >> v * lanes, c + v * BYTES, p->add ? Add(word, sums[j][v], Load(word, kept >> v * lanes, c + v * BYTES)) : sums[j][v]);
  }
}

/* The tiles of `count` rows from `top`. While they are computed, the next rows of A are fetched. */
KERNEL void Row(SSRWord word, int height, const SSRTiles *p, size_t top, size_t count)
{
  const uint64_t rows = ((uint64_t)1 << count) - 1;
  const size_t   end = p->shape == SSR_SHAPE_FULL ? (size_t)p->n : PetscMin((size_t)p->n, top + count), stride = (size_t)p->lda * word, depth = (size_t)p->k;
  const size_t   share = top + count < (size_t)p->m && depth > 32 ? depth * SSR_TILE_COLUMNS / end + 1 : 0;
  const char    *A     = (const char *)p->A + top * word;
  __m512d        copy[SSR_TILE_DEPTH * HEIGHT];

  for (size_t l = 0; l < depth; l++)
    UNROLL for (size_t v = 0; v < (size_t)height; v++) copy[l * (size_t)height + v] = Load(word, rows >> v * (BYTES / word), A + l * stride + v * BYTES);
  for (size_t left = 0, l = 0; left < end; left += SSR_TILE_COLUMNS) {
    for (const size_t last = PetscMin(l + share, depth); l < last; l++)
      UNROLL for (size_t v = 0; v < HEIGHT; v++) __builtin_prefetch(A + l * stride + (HEIGHT + v + 1) * BYTES - 1, 0, 2);
    Tile(word, height, p, copy, top, left, rows);
  }
}

KERNEL void Multiply(SSRWord word, const SSRTiles *p)
{
  const size_t lanes = BYTES / word;

  for (size_t top = 0; top < (size_t)p->m; top += HEIGHT * lanes) {
    const size_t count = PetscMin(HEIGHT * lanes, (size_t)p->m - top);

    if (count > 2 * lanes) Row(word, 3, p, top, count);
    else if (count > lanes) Row(word, 2, p, top, count);
    else Row(word, 1, p, top, count);
  }
}

__attribute__((target("avx512f"))) void SSRTilesMultiply(const SSRTiles *product)
{
  const SSRTiles own = *product; /* which no store can alias */

  if (own.word == SSR_SINGLE) Multiply(SSR_SINGLE, &own);
  else Multiply(SSR_DOUBLE, &own);
}

/* The one BLAS against which large products were measured, and are a tenth faster. */
static PetscBool IsSerialOpenBLAS(void)
{
  static PetscBool sought = PETSC_FALSE;
  static int (*threads)(void);

  if (!sought) PetscCallAbort(PETSC_COMM_SELF, PetscDLSym(NULL, "openblas_get_num_threads", (void **)&threads));
  sought = PETSC_TRUE;
  return (PetscBool)(threads && threads() == 1);
}

PetscBool SSRTilesPay(PetscLogDouble flops)
{
  return (PetscBool)(!SSRTilesDisabled && __builtin_cpu_supports("avx512f") && (flops < WORTH_THREADS || IsSerialOpenBLAS()));
}
#else
void SSRTilesMultiply(PETSC_UNUSED const SSRTiles *product)
{
  SETERRABORT(PETSC_COMM_SELF, PETSC_ERR_PLIB, "This processor has no product by tiles");
}

PetscBool SSRTilesPay(PETSC_UNUSED PetscLogDouble flops)
{
  return PETSC_FALSE;
}
#endif
