/* Entries in single precision, which take the first half of the room of their doubles. */
#include "../vector.h"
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

/* The two types may share their memory, and so pass through a buffer. */
WIDE_VECTORS static void Narrow(size_t words, const PetscScalar from[], void *to)
{
  float  narrow[RUN];
  size_t done = 0;

  for (; done + RUN <= words; done += RUN) {
    for (size_t i = 0; i < RUN; i++) narrow[i] = Flushed((float)from[done + i]);
    memcpy((float *)to + done, narrow, sizeof(narrow));
  }
  for (size_t i = 0; done + i < words; i++) narrow[i] = Flushed((float)from[done + i]);
  memcpy((float *)to + done, narrow, (words - done) * sizeof(*narrow));
}

WIDE_VECTORS static void Widen(size_t words, void *entries)
{
  double *wide = entries;
  float   narrow[RUN];
  size_t  left = words / RUN * RUN;

  memcpy(narrow, (float *)entries + left, (words - left) * sizeof(*narrow));
  for (size_t i = 0; left + i < words; i++) wide[left + i] = narrow[i];
  while (left) {
    left -= RUN;
    memcpy(narrow, (float *)entries + left, sizeof(narrow));
    for (size_t i = 0; i < RUN; i++) wide[left + i] = narrow[i];
  }
}

/* GCC would export the clones of a function that is not static. */
void SSRBlockNarrow(size_t words, const PetscScalar from[], void *to)
{
  Narrow(words, from, to);
}

void SSRBlockWiden(size_t words, void *entries)
{
  Widen(words, entries);
}

/* By the Cholesky factorization of I - A. A LAPACK that lets NaN pass carries it to the last pivot. */
PetscErrorCode SSRBlockIsBelowIdentity(PetscInt n, const PetscScalar A[], float work[], PetscBool *below)
{
  const PetscBLASInt order = (PetscBLASInt)n;
  PetscBLASInt       info;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++) {
    for (PetscInt i = j; i < n; i++) work[At(i, j, n)] = Flushed((float)((i == j) - A[At(i, j, n)]));
  }
  PetscCallBLAS("LAPACKspotrf", LAPACKspotrf_("L", &order, work, &order, &info));
  PetscCall(PetscLogFlops((PetscLogDouble)n * n * n / 3));
  *below = (PetscBool)(info == 0 && work[At(n - 1, n - 1, n)] > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}
