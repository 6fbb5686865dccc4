/* Substitution with one front. Most fronts of a sparse matrix are so small that a call of the BLAS would cost more than its work. */
#include "front.h"

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
  #define WIDE_VECTORS __attribute__((target_clones("avx2", "default")))
#else
  #define WIDE_VECTORS
#endif

/* Four consecutive entries, at any address. */
typedef PetscScalar Four __attribute__((vector_size(4 * sizeof(PetscScalar)), aligned(sizeof(PetscScalar)), may_alias));
#define AT(pointer)  (*(const Four *)(pointer))
#define SUM(entries) (((entries)[0] + (entries)[2]) + ((entries)[1] + (entries)[3]))

WIDE_VECTORS static void Forward(PetscInt rows, PetscInt pivots, const PetscScalar *restrict L, size_t ld, PetscScalar *restrict x)
{
  PetscInt k = 0, i;

  for (; k + 4 <= pivots; k += 4, L += 4 * ld) {
    const PetscScalar *a = L, *b = a + ld, *c = b + ld, *d = c + ld;
    const PetscScalar  xa = x[k], xb = x[k + 1] - a[k + 1] * xa, xc = x[k + 2] - a[k + 2] * xa - b[k + 2] * xb;
    const PetscScalar  xd = x[k + 3] - a[k + 3] * xa - b[k + 3] * xb - c[k + 3] * xc;

    x[k + 1] = xb;
    x[k + 2] = xc;
    x[k + 3] = xd;
    for (i = k + 4; i + 4 <= rows; i += 4) *(Four *)(x + i) -= (AT(a + i) * xa + AT(b + i) * xb) + (AT(c + i) * xc + AT(d + i) * xd);
    for (; i < rows; i++) x[i] -= (a[i] * xa + b[i] * xb) + (c[i] * xc + d[i] * xd);
  }
  for (; k < pivots; k++, L += ld) {
    const PetscScalar known = x[k];

    for (i = k + 1; i < rows; i++) x[i] -= L[i] * known;
  }
}

WIDE_VECTORS static void Backward(PetscInt rows, PetscInt pivots, const PetscScalar *restrict L, size_t ld, PetscScalar *restrict x)
{
  PetscInt k = pivots, i;

  while (k % 4) {
    const PetscScalar *a   = L + (size_t)--k * ld;
    PetscScalar        sum = x[k];

    for (i = rows - 1; i > k; i--) sum -= a[i] * x[i];
    x[k] = sum;
  }
  for (k -= 4; k >= 0; k -= 4) {
    const PetscScalar *a = L + (size_t)k * ld, *b = a + ld, *c = b + ld, *d = c + ld;
    Four               sa = {0}, sb = {0}, sc = {0}, sd = {0};
    PetscScalar        xa = x[k], xb = x[k + 1], xc = x[k + 2], xd = x[k + 3];

    for (i = k + 4; i + 4 <= rows; i += 4) {
      sa += AT(a + i) * AT(x + i);
      sb += AT(b + i) * AT(x + i);
      sc += AT(c + i) * AT(x + i);
      sd += AT(d + i) * AT(x + i);
    }
    for (; i < rows; i++) {
      xa -= a[i] * x[i];
      xb -= b[i] * x[i];
      xc -= c[i] * x[i];
      xd -= d[i] * x[i];
    }
    x[k + 3] = xd = xd - SUM(sd);
    x[k + 2] = xc = xc - SUM(sc) - c[k + 3] * xd;
    x[k + 1] = xb = xb - SUM(sb) - b[k + 3] * xd - b[k + 2] * xc;
    x[k]          = xa - SUM(sa) - a[k + 3] * xd - a[k + 2] * xc - a[k + 1] * xb;
  }
}

void SSRFrontForward(const SSRFront *front, PetscInt rows, PetscScalar x[])
{
  Forward(rows, front->pivots, front->L, (size_t)front->ld, x);
}

void SSRFrontBackward(const SSRFront *front, PetscInt rows, PetscScalar x[])
{
  Backward(rows, front->pivots, front->L, (size_t)front->ld, x);
}

void SSRFrontScale(const SSRFront *front, PetscScalar x[])
{
  for (PetscInt k = 0; k < front->pivots; k++) {
    const PetscScalar *D = front->D + 2 * k, first = x[k];

    x[k] = D[0] * first;
    if (D[1] == 0) continue;
    x[k] += D[1] * x[k + 1];
    x[k + 1] = D[1] * first + D[2] * x[k + 1];
    k++;
  }
}
