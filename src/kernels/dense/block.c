/* Copies and products of the blocks that one rank holds. */
#define _DEFAULT_SOURCE /* madvise() */
#include "denseimpl.h"
#include <sys/mman.h>

enum {
  TILE    = 16, /* a transposition works on squares of this side, which stay in cache at any leading dimension */
  BY_HAND = 4,  /* up to this order, calling BLAS takes longer than the product */
  WHOLE   = 48, /* up to this order, one gemm for the whole square beats any way of computing half */
  DEPTH   = 256 /* columns of the factors taken at a time, so that the many gemm calls on a triangle find them in cache */
};

/*
  Zeros, to be released with PetscFree(); never NULL, which PETSc's matrices would take as a request to allocate.
  Each column of a large matrix lies on pages of its own, so huge pages spare many page faults and TLB misses.
*/
PetscErrorCode SSRBlockCreate(size_t words, PetscScalar **entries)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(words + 1, entries));
#if defined(MADV_HUGEPAGE)
  const size_t page = (size_t)1 << 21, bytes = words * sizeof(**entries), skip = (page - (uintptr_t)*entries % page) % page;

  if (bytes >= skip + page) (void)madvise((char *)*entries + skip, (bytes - skip) / page * page, MADV_HUGEPAGE); /* a hint, free to fail */
#endif
  PetscCall(PetscArrayzero(*entries, words));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRBlockCopy(PetscInt m, PetscInt n, const PetscScalar from[], PetscInt ldfrom, PetscScalar to[], PetscInt ldto)
{
  if (m == 0) return;
  for (PetscInt j = 0; j < n; j++) memcpy(to + At(0, j, ldto), from + At(0, j, ldfrom), (size_t)m * sizeof(*to));
}

/* In runs of a fixed length, which compilers vectorize at -O2. */
void SSRBlockScale(size_t words, PetscReal scale, PetscScalar entries[])
{
  size_t done = 0;

  if (scale == 1) return;
  for (; done + 4 <= words; done += 4) {
    for (size_t i = 0; i < 4; i++) entries[done + i] *= scale;
  }
  for (; done < words; done++) entries[done] *= scale;
}

/* to = from', where `from` is m by n. */
void SSRBlockTranspose(PetscInt m, PetscInt n, const PetscScalar from[], PetscInt ldfrom, PetscScalar to[], PetscInt ldto)
{
  for (PetscInt top = 0; top < m; top += TILE) {
    for (PetscInt left = 0; left < n; left += TILE) {
      const PetscInt bottom = PetscMin(top + TILE, m), right = PetscMin(left + TILE, n);

      for (PetscInt i = top; i < bottom; i++) {
        for (PetscInt j = left; j < right; j++) to[At(j, i, ldto)] = from[At(i, j, ldfrom)];
      }
    }
  }
}

/* Copies the lower triangle onto the upper. */
void SSRBlockMirror(PetscInt n, PetscScalar C[], PetscInt ld)
{
  const PetscInt half = n / 2;

  if (n <= TILE) {
    for (PetscInt i = 1; i < n; i++) {
      for (PetscInt j = 0; j < i; j++) C[At(j, i, ld)] = C[At(i, j, ld)];
    }
    return;
  }
  SSRBlockMirror(half, C, ld);
  SSRBlockTranspose(n - half, half, C + half, ld, C + At(0, half, ld), ld);
  SSRBlockMirror(n - half, C + At(half, half, ld), ld);
}

/* C = keep C + A B', where A is m by k and B is n by k. No size passes d, which SSRRowsFromMat() has checked. */
PetscErrorCode SSRBlockMultiply(PetscInt m, PetscInt n, PetscInt k, const PetscScalar A[], PetscInt lda, const PetscScalar B[], PetscInt ldb, PetscScalar keep,
                                PetscScalar C[], PetscInt ldc)
{
  const PetscBLASInt size[] = {(PetscBLASInt)m, (PetscBLASInt)n, (PetscBLASInt)k}, ld[] = {(PetscBLASInt)lda, (PetscBLASInt)ldb, (PetscBLASInt)ldc};
  const PetscScalar  one = 1;

  PetscFunctionBegin;
  PetscCallBLAS("BLASgemm", BLASgemm_("N", "T", &size[0], &size[1], &size[2], &one, A, &ld[0], B, &ld[1], &keep, C, &ld[2]));
  PetscCall(PetscLogFlops(2.0 * m * n * k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lower triangle of C = keep C + A B', by halving, which leaves most of the work to a few large gemm calls. */
static PetscErrorCode Triangle(PetscInt n, PetscInt k, const PetscScalar A[], const PetscScalar B[], PetscScalar keep, PetscScalar C[], PetscInt ld)
{
  const PetscInt half = (n / 2 + 7) / 8 * 8; /* whole vector registers */

  PetscFunctionBegin;
  if (n <= WHOLE) PetscCall(SSRBlockMultiply(n, n, k, A, ld, B, ld, keep, C, ld));
  else {
    PetscCall(Triangle(half, k, A, B, keep, C, ld));
    PetscCall(SSRBlockMultiply(n - half, half, k, A + half, ld, B, ld, keep, C + half, ld));
    PetscCall(Triangle(n - half, k, A + half, B + half, keep, C + At(half, half, ld), ld));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* C = A B' for n by k factors whose product is symmetric but for rounding; C is so exactly. All leading dimensions are n. */
PetscErrorCode SSRBlockMultiplySymmetric(PetscInt n, PetscInt k, const PetscScalar A[], const PetscScalar B[], PetscScalar C[])
{
  PetscFunctionBegin;
  if (n <= BY_HAND && k <= BY_HAND) {
    for (PetscInt j = 0; j < n; j++) {
      for (PetscInt i = j; i < n; i++) {
        PetscScalar sum = 0;

        for (PetscInt l = 0; l < k; l++) sum += A[i + l * n] * B[j + l * n];
        C[i + j * n] = sum;
      }
    }
    PetscCall(PetscLogFlops((n + 1.0) * n * k));
  } else if (A == B && n > WHOLE) {
    const PetscBLASInt order = (PetscBLASInt)n, depth = (PetscBLASInt)k;
    const PetscScalar  one = 1, zero = 0;

    PetscCallBLAS("BLASsyrk", BLASsyrk_("L", "N", &order, &depth, &one, A, &order, &zero, C, &order));
    PetscCall(PetscLogFlops((n + 1.0) * n * k));
  } else if (n > 0) {
    for (PetscInt l = 0; l < k; l += DEPTH) PetscCall(Triangle(n, PetscMin(DEPTH, k - l), A + At(0, l, n), B + At(0, l, n), l > 0, C, n));
  }
  SSRBlockMirror(n, C, n);
  PetscFunctionReturn(PETSC_SUCCESS);
}
