/* Substitution with the factors of one front, which are repacked so that a sweep over many small fronts reads memory as a single stream.

   The stream holds L in groups of four columns: the six entries below the diagonal, then tiles of four rows, by columns, then the last rows, by rows.
   The columns that fill no group follow one by one, and inv(D) comes last. */
#include "front.h"
#include "../../vector.h"

#define SUM(entries) (((entries)[0] + (entries)[2]) + ((entries)[1] + (entries)[3]))

enum {
  AHEAD = 512 /* entries */
};

/* Hardware follows a stream poorly across pages, and worse backwards. */
static inline void Prefetch(const PetscScalar *stream, ptrdiff_t distance)
{
  __builtin_prefetch(stream + distance);
  __builtin_prefetch(stream + distance + 8);
}

void SSRFrontPack(const SSRFront *front, PetscInt rows, PetscScalar *restrict stream)
{
  const size_t       ld = (size_t)front->ld;
  const PetscScalar *a  = front->L;
  PetscInt           k  = 0, i;

  for (; k + 4 <= front->pivots; k += 4, a += 4 * ld) {
    for (i = 1; i < 4; i++)
      for (PetscInt j = 0; j < i; j++) *stream++ = a[(size_t)j * ld + (size_t)(k + i)];
    for (i = k + 4; i + 4 <= rows; i += 4)
      for (size_t j = 0; j < 4; j++, stream += 4) memcpy(stream, a + j * ld + i, sizeof(Four));
    for (; i < rows; i++)
      for (size_t j = 0; j < 4; j++) *stream++ = a[j * ld + (size_t)i];
  }
  for (; k < front->pivots; k++, a += ld)
    for (i = k + 1; i < rows; i++) *stream++ = a[i];
  for (k = 0; k < front->pivots; k++) {
    const PetscScalar *D = front->D + 2 * k;

    if (D[1] == 0) {
      stream[2 * k]     = 1 / D[0];
      stream[2 * k + 1] = 0;
    } else {
      SSRInvertPair(D[0], D[1], D[2], stream + 2 * k);
      stream[2 * k++ + 3] = 0;
    }
  }
}

WIDE_VECTORS static void Forward(PetscInt rows, PetscInt pivots, const PetscScalar *restrict L, PetscScalar *restrict x)
{
  PetscInt k = 0, i;

  for (; k + 4 <= pivots; k += 4) {
    const PetscScalar a = x[k], b = x[k + 1] - L[0] * a, c = x[k + 2] - L[1] * a - L[2] * b, d = x[k + 3] - L[3] * a - L[4] * b - L[5] * c;

    Prefetch(L, AHEAD);
    x[k + 1] = b;
    x[k + 2] = c;
    x[k + 3] = d;
    for (L += 6, i = k + 4; i + 4 <= rows; i += 4, L += 16) {
      Prefetch(L, AHEAD);
      *(Four *)(x + i) -= (AT(L) * a + AT(L + 4) * b) + (AT(L + 8) * c + AT(L + 12) * d);
    }
    Prefetch(L, AHEAD);
    for (; i < rows; i++, L += 4) x[i] -= (L[0] * a + L[1] * b) + (L[2] * c + L[3] * d);
  }
  for (; k < pivots; k++) {
    const PetscScalar known = x[k];

    Prefetch(L, AHEAD);
    for (i = k + 1; i + 4 <= rows; i += 4, L += 4) *(Four *)(x + i) -= AT(L) * known;
    for (; i < rows; i++) x[i] -= *L++ * known;
  }
}

/* L points past the end of the factor. */
WIDE_VECTORS static void Backward(PetscInt rows, PetscInt pivots, const PetscScalar *restrict L, PetscScalar *restrict x)
{
  PetscInt k = pivots, i;

  while (k % 4) {
    Four        sums = {0};
    PetscScalar sum  = x[--k];

    Prefetch(L, -AHEAD);
    for (i = rows; i - 4 > k + 4; i -= 4) sums += AT(L -= 4) * AT(x + i - 4);
    sum -= SUM(sums);
    while (--i > k) sum -= *--L * x[i];
    x[k] = sum;
  }
  for (k -= 4; k >= 0; k -= 4) {
    Four        rest = AT(x + k), sa = {0}, sb = {0}, sc = {0}, sd = {0};
    PetscScalar b, c, d;

    Prefetch(L, -AHEAD);
    for (i = rows; i % 4; i--) rest -= AT(L -= 4) * x[i - 1];
    for (i -= 4; i > k; i -= 4) {
      L -= 16;
      Prefetch(L, -AHEAD);
      sa += AT(L) * AT(x + i);
      sb += AT(L + 4) * AT(x + i);
      sc += AT(L + 8) * AT(x + i);
      sd += AT(L + 12) * AT(x + i);
    }
    L -= 6;
    Prefetch(L, -AHEAD);
    d                = rest[3] - SUM(sd);
    c                = rest[2] - SUM(sc) - L[5] * d;
    b                = rest[1] - SUM(sb) - L[4] * d - L[2] * c;
    *(Four *)(x + k) = (Four){rest[0] - SUM(sa) - L[3] * d - L[1] * c - L[0] * b, b, c, d};
  }
}

void SSRPackedForward(PetscInt rows, PetscInt pivots, const PetscScalar stream[], PetscScalar x[])
{
  Forward(rows, pivots, stream, x);
}

void SSRPackedBackward(PetscInt rows, PetscInt pivots, const PetscScalar stream[], PetscScalar x[])
{
  Backward(rows, pivots, stream + SSRPackedSize(rows, pivots) - 2 * pivots, x);
}

void SSRPackedDivide(PetscInt rows, PetscInt pivots, const PetscScalar stream[], PetscScalar x[])
{
  const PetscScalar *inverse = stream + SSRPackedSize(rows, pivots) - 2 * pivots;

  for (PetscInt k = 0; k < pivots; k++) {
    const PetscScalar *D = inverse + 2 * k, first = x[k];

    x[k] = D[0] * first;
    if (D[1] == 0) continue;
    x[k] += D[1] * x[k + 1];
    x[k + 1] = D[1] * first + D[2] * x[k + 1];
    k++;
  }
}
