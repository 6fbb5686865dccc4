/* A sign engine of one's own: Zolotarev's rational function, as in Nakatsukasa and Freund, SIAM Review 58 (2016) 461.
   As a program it checks itself on a Laplacian. As a shared library, -dll_append adds it to any program that uses SSR. */
#include <ssr.h>

#define MAX_POLES 64

/* Z(x) = factor x prod (x^2 + c[2j]) / (x^2 + c[2j - 1]), for j = 1, ..., poles. */
typedef struct {
  int       poles;
  PetscReal factor, c[2 * MAX_POLES + 1];
} Zolotarev;

/* Jacobi's amplitude at a share of the quarter period, by the arithmetic-geometric mean of a and b. */
static PetscReal Amplitude(PetscReal a, PetscReal b, PetscReal share)
{
  if (a - b <= 1e-15 * a) return share * PETSC_PI / 2;
  const PetscReal twice = Amplitude((a + b) / 2, sqrt(a * b), 2 * share);

  return (twice + asin((a - b) / (a + b) * sin(twice))) / 2;
}

/* The fewest poles that reach the tolerance. The error is greatest at gamma and at 1, with opposite signs. */
static PetscErrorCode SetUp(SSRReflector r, PetscReal gamma, PetscReal *bound, void *ctx)
{
  Zolotarev *z = ctx;
  PetscReal  tolerance;

  PetscCall(SSRReflectorGetTolerance(r, &tolerance));
  for (z->poles = 0;; z->poles++) {
    PetscReal low = gamma, high = 1;

    for (int i = 1, n = 2 * z->poles + 1; i <= z->poles; i++) {
      z->c[i]     = PetscSqr(gamma * tan(Amplitude(1, gamma, (PetscReal)i / n)));
      z->c[n - i] = gamma * gamma / z->c[i];
    }
    for (int i = 2; i <= 2 * z->poles; i += 2) {
      low *= (gamma * gamma + z->c[i]) / (gamma * gamma + z->c[i - 1]);
      high *= (1 + z->c[i]) / (1 + z->c[i - 1]);
    }
    z->factor = 2 / (low + high);
    *bound    = fabs(high - low) / (high + low);
    if (*bound < tolerance / 2 || z->poles == MAX_POLES) break;
  }
  *bound += (4 + z->poles) * PETSC_MACHINE_EPSILON / gamma; /* the rounding of the solves */
  return 0;
}

/* Each factor is 1 + (c[2j] - t^2) inv(X^2 + t^2), for t^2 = c[2j - 1], and that inverse is the imaginary part of inv(X - i t) / t. */
static PetscErrorCode Apply(SSRReflector r, Vec v, Vec y, void *ctx)
{
  const Zolotarev *z = ctx;
  Vec             *work;

  PetscCall(VecDuplicateVecs(v, 2, &work));
  PetscCall(SSRReflectorEngineMult(r, v, y));
  for (int i = 2 * z->poles; i > 0; i -= 2) {
    const PetscReal t = sqrt(z->c[i - 1]);

    PetscCall(SSRReflectorEngineSolve(r, 0, t, y, work[0], work[1]));
    PetscCall(VecAXPY(y, z->c[i] / t - t, work[1]));
  }
  PetscCall(VecScale(y, z->factor));
  return VecDestroyVecs(2, &work);
}

static PetscErrorCode Destroy(void *ctx)
{
  return PetscFree(ctx);
}

static PetscErrorCode Create(SSRReflector r)
{
  Zolotarev *z;

  PetscCall(PetscNew(&z));
  return SSRReflectorSetEngine(r, &(SSREngine){SetUp, Apply, Destroy}, z);
}

/* PETSc calls this when it loads libzolotarev.so. */
PETSC_EXTERN PetscErrorCode PetscDLLibraryRegister_zolotarev(void)
{
  return SSRReflectorRegister("zolotarev", Create);
}

/* The check. On n by n nodes, the constant has a part along only the first of the Laplacian's four lowest modes. */
int main(int argc, char **argv)
{
  PetscInt     n = 100, first, last;
  PetscReal    overlap, error, margin, scale, bound;
  SSRReflector r;
  Mat          H;
  Vec         *v;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscDLLibraryRegister_zolotarev());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n * n, n * n, 5, NULL, 4, NULL, &H));
  PetscCall(MatGetOwnershipRange(H, &first, &last));
  PetscCall(PetscMalloc1(3, &v));
  for (int i = 0; i < 3; i++) PetscCall(MatCreateVecs(H, &v[i], NULL));
  const Vec ones = v[0], mode = v[1], y = v[2];

  for (PetscInt row = first; row < last; row++) {
    const PetscInt i = row / n, j = row % n, columns[] = {row, i ? row - n : -1, j ? row - 1 : -1, j + 1 < n ? row + 1 : -1, i + 1 < n ? row + n : -1};

    PetscCall(MatSetValues(H, 1, &row, 5, columns, (PetscScalar[]){4, -1, -1, -1, -1}, INSERT_VALUES));
    PetscCall(VecSetValue(mode, row, sin(PETSC_PI * (i + 1) / (n + 1)) * sin(PETSC_PI * (j + 1) / (n + 1)) * 2 / (n + 1), INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  PetscCall(VecAssemblyBegin(mode));
  PetscCall(VecAssemblyEnd(mode));
  PetscCall(VecSet(ones, 1.0 / n));

  PetscCall(SSRReflectorCreate(PETSC_COMM_WORLD, &r));
  PetscCall(SSRReflectorSetType(r, "zolotarev"));
  PetscCall(SSRReflectorSetIndex(r, 4));
  PetscCall(SSRReflectorSetFromOptions(r));
  PetscCall(SSRReflectorSetOperator(r, H));
  PetscCall(SSRReflectorApply(r, ones, y));
  PetscCall(SSRReflectorGetShift(r, NULL, &margin, NULL));
  PetscCall(SSRReflectorGetAccuracy(r, &scale, NULL, &bound));

  PetscCall(VecDot(ones, mode, &overlap));
  PetscCall(VecAXPBYPCZ(y, -1, 2 * overlap, 1, ones, mode));
  PetscCall(VecNorm(y, NORM_2, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "gamma %.1e, bound %.1e, error %.1e\n", margin / scale, bound, error));
  PetscCall(SSRReflectorDestroy(&r));
  PetscCall(VecDestroyVecs(3, &v));
  PetscCall(MatDestroy(&H));
  PetscCall(SlepcFinalize());
  return error <= bound ? 0 : 2;
}
