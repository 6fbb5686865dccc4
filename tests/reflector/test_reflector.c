/* Reflectors on matrices whose spectrum is known by construction.
   Ranks: 1 2 3 7 */
#include "../support/support.h"
#include <ssr.h>

#define MAX_SIZE 300

typedef struct {
  PetscInt  d, k, seed;
  PetscReal values[MAX_SIZE];
  Mat       H;
  Vec       v, y, expected;
} Case;

/* Ascending values in (-1, 1) times the scale, off centre. Kind 1 has tight clusters, kind 2 multiple eigenvalues, kind 3 is stiff. */
static PetscErrorCode CaseCreate(MatType type, PetscInt d, PetscInt k, PetscInt kind, PetscReal scale, PetscInt seed, Case *c)
{
  PetscFunctionBeginUser;
  *c = (Case){.d = d, .k = k, .seed = seed};
  for (PetscInt i = 0; i < d; i++) {
    c->values[i] = SSRNoise(seed, kind == 1 || kind == 2 ? i / 4 : i) + (kind == 1 ? 1e-7 * SSRNoise(seed + 1, i) : 0);
    if (kind == 3) c->values[i] = PetscSqr((PetscReal)i + 0.3 * c->values[i]) / 10 - 1;
    c->values[i] = scale * (c->values[i] + 0.3 * SSRNoise(seed, -1));
  }
  PetscCall(PetscSortReal(d, c->values));
  PetscCall(TestMatCreate(PETSC_COMM_WORLD, type, d, c->values, seed, &c->H));
  PetscCall(MatCreateVecs(c->H, &c->v, &c->y));
  PetscCall(VecDuplicate(c->v, &c->expected));
  PetscCall(SSRVecSetNoise(c->v, seed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CaseDestroy(Case *c)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&c->H));
  PetscCall(VecDestroy(&c->v));
  PetscCall(VecDestroy(&c->y));
  PetscCall(VecDestroy(&c->expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReflectorCreate(SSRReflectorType type, Mat H, PetscInt k, SSRReflector *r)
{
  PetscFunctionBeginUser;
  PetscCall(SSRReflectorCreate(PETSC_COMM_WORLD, r));
  PetscCall(SSRReflectorSetType(*r, type));
  PetscCall(SSRReflectorSetOperator(*r, H));
  PetscCall(SSRReflectorSetIndex(*r, k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Expects y = f(H) v. */
static PetscErrorCode ExpectFunction(const Case *c, const PetscReal f[], PetscReal tolerance, const char what[])
{
  PetscReal distance;

  PetscFunctionBeginUser;
  PetscCall(TestMatApply(f, c->seed, c->v, c->expected));
  PetscCall(TestVecDistance(c->y, c->expected, &distance));
  Expect(distance <= tolerance, "%s is off by %g at d = %d, k = %d, seed %d", what, (double)distance, (int)c->d, (int)c->k, (int)c->seed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRecurrence(SSRProductType product, PetscInt d, PetscInt depth)
{
  Case         c;
  SSRReflector r;
  PetscReal    f[MAX_SIZE], shift, scale, bound, worst = 0;

  PetscFunctionBeginUser;
  PetscCall(CaseCreate(MATDENSE, d, d / 3, 0, 5, d + depth, &c));
  PetscCall(ReflectorCreate(SSRREFLECTORNS, c.H, c.k, &r));
  PetscCall(SSRReflectorNSSetDepth(r, depth));
  PetscCall(SSRReflectorNSSetProduct(r, product));
  PetscCall(SSRReflectorApply(r, c.v, c.y));
  PetscCall(SSRReflectorGetShift(r, &shift, NULL, NULL));
  PetscCall(SSRReflectorGetAccuracy(r, &scale, NULL, &bound));
  Expect(PetscAbsReal(2 * shift - c.values[c.k - 1] - c.values[c.k]) < 1e-10, "The shift %g is not the midpoint", (double)shift);
  Expect(scale >= PetscMax(shift - c.values[0], c.values[d - 1] - shift), "The scale %g is no upper bound", (double)scale);
  Expect(scale <= 1.1 * PetscMax(shift - c.values[0], c.values[d - 1] - shift), "The scale %g is loose", (double)scale);
  for (PetscInt i = 0; i < d; i++) {
    f[i] = (c.values[i] - shift) / scale;
    for (PetscInt m = 0; m < depth; m++) f[i] = f[i] * (3 - f[i] * f[i]) / 2;
    worst = PetscMax(worst, 1 - PetscAbsReal(f[i]));
  }
  Expect(worst <= bound + 1e-14, "The error %g exceeds its bound %g", (double)worst, (double)bound);
  PetscCall(ExpectFunction(&c, f, 1e-12, SSRProductTypes[product]));
  PetscCall(SSRReflectorSolve(r, 7, c.v, c.y));
  for (PetscInt i = 0; i < d; i++) f[i] /= f[i] * c.values[i] + 7;
  PetscCall(ExpectFunction(&c, f, 1e-11, "The solve of ns"));
  PetscCall(SSRReflectorDestroy(&r));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whichever copies of a multiple eigenvalue are flipped, R is an involution that commutes with H, and R H has the right trace. */
static PetscErrorCode ExpectReflector(const Case *c, SSRReflector r, const char what[])
{
  const PetscReal norm = PetscMax(-c->values[0], c->values[c->d - 1]);
  PetscReal       distance, trace = 0, expected = 0, count = 0, dot;
  PetscInt        first, last;
  Vec             unit, image;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(c->H, &unit, &image));
  PetscCall(SSRReflectorApply(r, c->y, image));
  PetscCall(TestVecDistance(image, c->v, &distance));
  Expect(distance < 1e-6, "%s is no involution, by %g, at d = %d, k = %d, seed %d", what, (double)distance, (int)c->d, (int)c->k, (int)c->seed);
  PetscCall(VecGetOwnershipRange(unit, &first, &last));
  for (PetscInt j = 0; j < c->d && c->d <= 20; j++) {
    PetscScalar *entries;

    PetscCall(VecGetArrayWrite(unit, &entries));
    for (PetscInt i = first; i < last; i++) entries[i - first] = i == j;
    PetscCall(VecRestoreArrayWrite(unit, &entries));
    PetscCall(SSRReflectorApply(r, unit, c->y));
    PetscCall(MatMult(c->H, c->y, image));
    PetscCall(VecDot(unit, c->y, &dot));
    count += dot - (j < c->k ? -1 : 1);
    PetscCall(VecDot(unit, image, &dot));
    trace += dot;
    expected += j < c->k ? -c->values[j] : c->values[j];
  }
  Expect(PetscAbsReal(count) < 1e-5 && PetscAbsReal(trace - expected) < 1e-5 * norm, "%s flips the wrong vectors at k = %d, seed %d", what, (int)c->k,
         (int)c->seed);
  PetscCall(VecDestroy(&unit));
  PetscCall(VecDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSign(const Case *c, SSRReflectorType type, Mat H)
{
  const PetscInt  d = c->d, k = c->k;
  const PetscReal low = k ? c->values[k - 1] : -INFINITY, high = k < d ? c->values[k] : INFINITY, norm = PetscMax(-c->values[0], c->values[d - 1]);
  const PetscReal mu = 1.5 * PetscMax(PetscMax(low, -high), 0) + 0.01 * norm;
  PetscReal       f[MAX_SIZE], ends[2], error;
  SSRReflector    r;

  PetscFunctionBeginUser;
  PetscCall(ReflectorCreate(type, H, k, &r));
  PetscCall(SSRReflectorApply(r, c->v, c->y));
  if (high - low > 1e-5 * norm) {
    for (PetscInt i = 0; i < d; i++) f[i] = i < k ? -1 : 1;
    /* Eigenvectors are good to their residual over the gap. */
    PetscCall(ExpectFunction(c, f, type[0] == 'k' && H == c->H ? 2e-8 : 2e-8 * PetscMax(norm / (high - low), 1), type));
    PetscCall(SSRReflectorSolve(r, mu, c->v, c->y));
    for (PetscInt i = 0; i < d; i++) f[i] /= f[i] * c->values[i] + mu;
    PetscCall(ExpectFunction(c, f, 1e-5, type));
  } else PetscCall(ExpectReflector(c, r, type));
  PetscCall(SSRReflectorGetGap(r, &ends[0], &ends[1], &error));
  Expect((k ? PetscAbsReal(ends[0] - low) <= error + 3e-7 * norm : ends[0] == low) &&
             (k < d ? PetscAbsReal(ends[1] - high) <= error + 3e-7 * norm : ends[1] == high),
         "%s finds the gap (%g, %g) for (%g, %g), seed %d", type, (double)ends[0], (double)ends[1], (double)low, (double)high, (int)c->seed);
  Expect(error < 1e-6 * norm, "%s gives the loose error bound %g, seed %d", type, (double)error, (int)c->seed);
  PetscCall(SSRReflectorDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRandomSpectra(PetscInt first, PetscInt count)
{
  const SSRReflectorType types[] = {SSRREFLECTORKRYLOV, SSRREFLECTOREXACT, SSRREFLECTORNS, SSRREFLECTOREPS, SSRREFLECTORTRACKED};
  const PetscInt         sizes[] = {1, 2, 5, 12, 20, 60, 150};

  PetscFunctionBeginUser;
  for (PetscInt seed = first; seed < first + count; seed++) {
    const PetscInt d = sizes[seed % 7], k = (PetscInt)((SSRNoise(seed, -2) + 1) / 2 * (PetscReal)(d + 1));
    Case           c;

    PetscCall(CaseCreate(seed % 3 ? MATDENSE : MATAIJ, d, k, seed % 4, PetscPowReal(1e6, SSRNoise(seed, -3)), seed, &c));
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) PetscCall(CheckSign(&c, types[i], c.H));
    PetscCall(CaseDestroy(&c));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyHidden(Mat shell, Vec x, Vec y)
{
  Mat H;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &H));
  PetscCall(MatMult(H, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestShell(void)
{
  const SSRReflectorType types[] = {SSRREFLECTORKRYLOV, SSRREFLECTORNS, SSRREFLECTOREXACT};
  PetscInt               rows;
  Case                   c;
  Mat                    shell;

  PetscFunctionBeginUser;
  for (PetscInt kind = 0; kind < 3; kind += 2) {
    PetscCall(CaseCreate(MATDENSE, 140, 5, kind, 3, 40 + kind, &c));
    PetscCall(MatGetLocalSize(c.H, &rows, NULL));
    PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, c.d, c.d, c.H, &shell));
    PetscCall(MatShellSetOperation(shell, MATOP_MULT, (SSRMatOperation *)MultiplyHidden));
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) PetscCall(CheckSign(&c, types[i], shell));
    PetscCall(MatDestroy(&shell));
    PetscCall(CaseDestroy(&c));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* H and M share their eigenvectors, so that those of the pencil are known. Eigenvector 0 is declared a null space, whatever its eigenvalue. */
static PetscErrorCode TestPencil(SSRReflectorType type, PetscBool with_null_space)
{
  const PetscInt d = 30, k = 7;
  PetscReal      mass[MAX_SIZE], stiffness[MAX_SIZE], f[MAX_SIZE] = {1};
  SSRReflector   r;
  Case           c;
  Mat            H, M;

  PetscFunctionBeginUser;
  PetscCall(CaseCreate(MATDENSE, d, k, 0, 2, 77, &c));
  for (PetscInt i = 0; i < d; i++) {
    mass[i]      = 1e-3 * (2 + SSRNoise(78, i));
    stiffness[i] = c.values[i] * mass[i];
  }
  PetscCall(TestMatCreate(PETSC_COMM_WORLD, MATAIJ, d, stiffness, c.seed, &H));
  PetscCall(TestMatCreate(PETSC_COMM_WORLD, MATAIJ, d, mass, c.seed, &M));
  PetscCall(ReflectorCreate(type, H, k, &r));
  PetscCall(SSRReflectorSetMassMatrix(r, M));
  PetscCall(TestMatApply(f, c.seed, c.v, c.expected));
  if (with_null_space) PetscCall(SSRReflectorSetNullSpace(r, 1, &c.expected));
  PetscCall(SSRReflectorApply(r, c.v, c.y));
  for (PetscInt i = 0; i < d; i++) f[i] = (with_null_space ? i > 0 && i <= k : i < k) ? -1 : 1;
  PetscCall(SSRReflectorDestroy(&r));
  PetscCall(ExpectFunction(&c, f, 1e-6, type));
  PetscCall(MatDestroy(&H));
  PetscCall(MatDestroy(&M));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  const SSRReflectorType types[] = {SSRREFLECTORKRYLOV, SSRREFLECTOREXACT, SSRREFLECTORNS, SSRREFLECTOREPS, SSRREFLECTORTRACKED};
  PetscMPIInt            ranks;
  PetscInt               first, count;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  first = 1000 * ranks;
  count = ranks == 1 ? 112 : ranks < 4 ? 28 : 7;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &count, NULL));
  for (SSRProductType product = SSR_PRODUCT_AUTO; product <= (PetscDefined(HAVE_SCALAPACK) ? SSR_PRODUCT_SCALAPACK : SSR_PRODUCT_SYMMETRIC); product++) {
    PetscCall(TestRecurrence(product, 5, 0));
    PetscCall(TestRecurrence(product, 41, 6));
    PetscCall(TestRecurrence(product, 270, 3));
  }
  PetscCall(TestRandomSpectra(first, count));
  if (ranks < 4) PetscCall(TestShell());
  for (size_t i = 0; i < 2 * PETSC_STATIC_ARRAY_LENGTH(types) && ranks < 4; i++) PetscCall(TestPencil(types[i / 2], (PetscBool)(i % 2)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
