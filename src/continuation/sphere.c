/* All zeros of the reduced gradient on the sphere around a branch point, whatever their index, by Newton's method from many starts. */
#include "kernel.h"
#include <ssr/private/catalog.h>

#define ITERATIONS 25
#define DIFFERENCE 1e-4
#define LONGEST    0.3 /* step */
#define SOLVED     1e-7
#define BALANCED   1e-10 /* force */
#define SAME       1e-3
/* A step that ends within this share of its length from a known zero leads there. */
#define NEAR 0.05
/* So many times more starts are tried while a zero is known to be missing. */
#define PERSISTENCE 5

typedef struct {
  SSRKernel   *kernel;
  PetscInt     n, count, balance; /* the sum of their orientations */
  SSRCrossing *found;
} Zeros;

static PetscReal Distance(PetscInt n, const PetscReal a[], const PetscReal b[])
{
  PetscReal distance = 0;

  for (PetscInt i = 0; i < n; i++) distance = hypot(distance, a[i] - (b ? b[i] : 0));
  return distance;
}

static void Normalize(PetscInt n, PetscReal y[])
{
  const PetscReal norm = Distance(n, y, NULL);

  for (PetscInt i = 0; i < n; i++) y[i] /= norm;
}

/* Moves z by this change of y, and keeps what the corrector has added. */
static PetscErrorCode Move(SSRKernel *kernel, const PetscReal change[], SSRPlace *z)
{
  PetscFunctionBegin;
  PetscCall(SSRCurveAdd(kernel->curve, &kernel->z, change[0], &kernel->axis, z));
  for (PetscInt i = 0; i < kernel->dimension; i++) PetscCall(VecAXPY(z->x, kernel->radius * change[i + 1], kernel->vectors[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the forces at y, which are followed by room for one more number, into Newton's step along the sphere. The orientation is the sign of its
   system's determinant. */
static PetscErrorCode Step(SSRKernel *kernel, const PetscReal y[], PetscReal step[], int *orientation, PetscBool *defined)
{
  const PetscBLASInt n = (PetscBLASInt)kernel->dimension + 1, one = 1;
  PetscBLASInt       pivots[SSR_LARGEST_KERNEL + 1], info;
  PetscReal          jacobian[(SSR_LARGEST_KERNEL + 1) * (SSR_LARGEST_KERNEL + 1)];

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++) {
    PetscReal *const column = &jacobian[j * n];
    SSRCrossing      change = {{0}};

    /* Inward, since the sphere may touch an end of the range. */
    change.y[j] = y[j] > 0.5 ? -DIFFERENCE : DIFFERENCE;
    PetscCall(Move(kernel, change.y, &kernel->trial));
    PetscCall(SSRKernelEvaluate(kernel, &kernel->trial, column, defined));
    if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
    for (PetscInt i = 0; i < n - 1; i++) column[i] = (step[i] - column[i]) / change.y[j];
    column[n - 1] = y[j];
  }
  step[n - 1] = 0;
  PetscCallBLAS("LAPACKgesv", LAPACKgesv_(&n, &one, jacobian, &n, pivots, step, &n, &info));
  *orientation = 1;
  for (PetscInt i = 0; i < n; i++) *orientation *= (pivots[i] == i + 1) == (jacobian[i * n + i] > 0) ? 1 : -1;
  *defined = (PetscBool)(!info && isfinite(Distance(n, step, NULL)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Nearest(const Zeros *zeros, const PetscReal y[])
{
  PetscReal nearest = INFINITY;

  for (PetscInt i = 0; i < zeros->count; i++) nearest = fmin(nearest, Distance(zeros->n, y, zeros->found[i].y));
  return nearest;
}

/* Adds the zero that this start leads to, unless it is known. Where the corrector ends at noise, so do the steps. */
static PetscErrorCode Try(Zeros *zeros, SSRCrossing at)
{
  SSRKernel *const kernel = zeros->kernel;
  const PetscInt   n      = zeros->n;
  PetscReal        step[SSR_LARGEST_KERNEL + 1], size, last = INFINITY;
  PetscBool        defined, solved = PETSC_FALSE;
  int              orientation = 0;

  PetscFunctionBegin;
  Normalize(n, at.y);
  PetscCall(SSRKernelPlace(kernel, &at, &kernel->z));
  for (int iteration = 0; iteration < ITERATIONS && !solved; iteration++) {
    SSRCrossing next = at;

    if (Nearest(zeros, at.y) <= SAME) break;
    PetscCall(SSRKernelEvaluate(kernel, &kernel->z, step, &defined));
    solved = (PetscBool)(defined && Distance(n - 1, step, NULL) <= BALANCED);
    if (defined) PetscCall(Step(kernel, at.y, step, &orientation, &defined));
    if (!defined || solved) break;
    size = Distance(n, step, NULL);
    for (PetscInt i = 0; i < n; i++) next.y[i] += step[i] * fmin(1, LONGEST / size);
    Normalize(n, next.y);
    if (Nearest(zeros, next.y) <= NEAR * fmin(size, LONGEST)) break;
    for (PetscInt i = 0; i < n; i++) step[i] = next.y[i] - at.y[i];
    PetscCall(Move(kernel, step, &kernel->z));
    at     = next;
    solved = (PetscBool)(size <= SOLVED || (size <= SAME / 2 && size > last / 2));
    last   = size;
  }
  if (!solved || Nearest(zeros, at.y) <= SAME) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRGrow(zeros->count, sizeof(at), &zeros->found));
  zeros->found[zeros->count++] = at;
  zeros->balance += orientation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The poles come first. Pitchforks cross near the equator, and so most of the other starts lie on it. Mixed modes lie between two known ones. */
static SSRCrossing Start(const Zeros *zeros, PetscInt number)
{
  const PetscInt n     = zeros->n;
  SSRCrossing    start = {{number ? -1 : 1}};

  if (number < 2) return start;
  for (PetscInt i = 0; i < n; i++) start.y[i] = SSRNoise(number, i) + SSRNoise(number, n + i);
  if (number % 3 != 1) start.y[0] = 0;
  for (int pick = 0; pick < 2 && number % 3 == 0 && zeros->count > 4; pick++) {
    const SSRCrossing *known = &zeros->found[(PetscInt)(fabs(SSRNoise(number, 2 * n + pick)) * (PetscReal)zeros->count)];

    for (PetscInt i = 0; i < n; i++) start.y[i] = start.y[i] * (pick ? 1 : SAME) + known->y[i];
  }
  return start;
}

/* Two curves cross at a simple branch point. Cubic terms allow 3^m zeros besides; where there are many more, they form a continuum. A zero is often
   one of a pair, whose other is opposite to it or has the opposite amplitudes. As many curves enter the sphere as leave it, and so the orientations of all zeros add up to 0. */
PetscErrorCode SSRKernelSolve(SSRKernel *kernel, PetscInt *count, SSRCrossing *crossings[], PetscBool *balanced)
{
  const PetscInt m = kernel->dimension, most = m == 1 ? 4 : (PetscInt)fmin(3 * pow(3, (PetscReal)m), 1000);
  Zeros          zeros   = {.kernel = kernel, .n = m + 1};
  PetscErrorCode outcome = PETSC_SUCCESS;

  PetscFunctionBegin;
  for (PetscInt number = 0, mirrored = 0, fruitless = 0;
       !outcome && zeros.count < most && fruitless < (zeros.balance ? PERSISTENCE : 1) * (10 * m + 2 * zeros.count);) {
    const PetscInt known = zeros.count;
    SSRCrossing    start;

    if (mirrored < 2 * known) {
      start = zeros.found[mirrored / 2];
      for (PetscInt i = 1 - mirrored++ % 2; i <= m; i++) start.y[i] *= -1;
    } else start = Start(&zeros, number++), fruitless++;
    outcome = Try(&zeros, start);
    if (zeros.count > known) fruitless = 0;
  }
  *count     = zeros.count;
  *crossings = zeros.found;
  *balanced  = (PetscBool)(zeros.count >= 4 && (!zeros.balance || (m > 1 && zeros.count == most)));
  PetscFunctionReturn(outcome);
}
