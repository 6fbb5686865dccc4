/* Entries in single precision, which take the first half of the room of their doubles. */
#include "denseimpl.h"

#define LAPACKspotrf_ SSR_BLAS_NAME(spotrf, SPOTRF)
BLAS_EXTERN void LAPACKspotrf_(const char *, const PetscBLASInt *, float *, const PetscBLASInt *, PetscBLASInt *);

/* A product of two numbers above this is a normal float. Subnormal ones, into which the powers of a band decay, slow a processor a hundredfold. */
#define NEGLIGIBLE 1e-18F

enum {
  RUN = 64 /* entries at a time: a fixed length, which compilers vectorize at -O2 */
};

static inline float Flushed(float value)
{
  return fabsf(value) < NEGLIGIBLE ? 0 : value;
}

/* The two types share their memory, and so pass through buffers. */
void SSRBlockNarrow(size_t words, void *entries)
{
  double wide[RUN] = {0};
  float  narrow[RUN];

  for (size_t done = 0; done < words; done += RUN) {
    const size_t count = PetscMin(RUN, words - done);

    memcpy(wide, (double *)entries + done, count * sizeof(*wide));
    for (size_t i = 0; i < RUN; i++) narrow[i] = Flushed((float)wide[i]);
    memcpy((float *)entries + done, narrow, count * sizeof(*narrow));
  }
}

void SSRBlockWiden(size_t words, void *entries)
{
  double wide[RUN];
  float  narrow[RUN] = {0};

  while (words) {
    const size_t count = PetscMin(RUN, words);

    words -= count;
    memcpy(narrow, (float *)entries + words, count * sizeof(*narrow));
    for (size_t i = 0; i < RUN; i++) wide[i] = narrow[i];
    memcpy((double *)entries + words, wide, count * sizeof(*wide));
  }
}

void SSRBlockScaleSingle(size_t words, float scale, float entries[])
{
  size_t done = 0;

  for (; done + RUN <= words; done += RUN)
    for (size_t i = 0; i < RUN; i++) entries[done + i] = Flushed(scale * entries[done + i]);
  for (; done < words; done++) entries[done] = Flushed(scale * entries[done]);
}

/* By the Cholesky factorization of I - A. A LAPACK that lets NaN pass carries it to the last pivot. */
PetscErrorCode SSRBlockIsBelowIdentity(PetscInt n, const float A[], float work[], PetscBool *below)
{
  const PetscBLASInt order = (PetscBLASInt)n;
  PetscBLASInt       info;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++) {
    float *column = work + At(j, j, n);

    PetscCall(PetscArraycpy(column, A + At(j, j, n), n - j));
    SSRBlockScaleSingle((size_t)(n - j), -1, column);
    *column += 1;
  }
  PetscCallBLAS("LAPACKspotrf", LAPACKspotrf_("L", &order, work, &order, &info));
  PetscCall(PetscLogFlops((PetscLogDouble)n * n * n / 3));
  *below = (PetscBool)(info == 0 && work[At(n - 1, n - 1, n)] > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}
