/* Stiff, graded and matrix-free operators get the right answer within a count of factorizations, solves and products.
   Ranks: 1 2 */
#include "../support/support.h"
#include <ssr.h>
#include <ssr/private/reflector.h>

/* Eigenvalue j of the Neumann Laplacian of n cells on [0, pi], which is near j^2. */
static PetscReal Eigenvalue(PetscInt n, PetscInt j)
{
  return PetscSqr(2 * (PetscReal)n / PETSC_PI * PetscSinReal(PETSC_PI * (PetscReal)j / (PetscReal)(2 * n)));
}

/* scale (L^power + shift), for the power 1 or 2. */
static PetscErrorCode CreateLine(PetscInt n, PetscInt power, PetscReal shift, PetscReal scale, Mat *H)
{
  const PetscReal weight = PetscSqr((PetscReal)n / PETSC_PI);
  PetscInt        first, last;
  Mat             L;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 3, NULL, 2, NULL, &L));
  PetscCall(MatGetOwnershipRange(L, &first, &last));
  for (PetscInt i = first; i < last; i++) {
    PetscCall(MatSetValue(L, i, i, (i > 0) + (i < n - 1), INSERT_VALUES));
    if (i > 0) PetscCall(MatSetValue(L, i, i - 1, -1, INSERT_VALUES));
    if (i < n - 1) PetscCall(MatSetValue(L, i, i + 1, -1, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(L, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(L, MAT_FINAL_ASSEMBLY));
  PetscCall(power == 2 ? MatMatMult(L, L, MAT_INITIAL_MATRIX, PETSC_DEFAULT, H) : MatDuplicate(L, MAT_COPY_VALUES, H));
  PetscCall(MatScale(*H, scale * PetscPowRealInt(weight, power)));
  PetscCall(MatShift(*H, scale * shift));
  PetscCall(MatDestroy(&L));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum of weights[j] times eigenvector j, for j < 4. */
static PetscErrorCode SetModes(const PetscReal weights[4], Vec v)
{
  PetscInt     n, first, last;
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(v, &n));
  PetscCall(VecGetOwnershipRange(v, &first, &last));
  PetscCall(VecZeroEntries(v));
  PetscCall(VecGetArray(v, &entries));
  for (PetscInt i = first; i < last; i++)
    for (PetscInt j = 0; j < 4; j++) entries[i - first] += weights[j] * PetscCosReal(PETSC_PI * (PetscReal)j * ((PetscReal)i + 0.5) / (PetscReal)n);
  PetscCall(VecRestoreArray(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt  n, power, k;
  PetscReal shift, scale;
  PetscBool null; /* the constant is declared a null space */
} Line;

/* What an iteration asks of the reflector: its update, its floor, and a damped solve. Then the index. */
static PetscErrorCode ExpectStep(const Line *l, SSRReflector r)
{
  const PetscReal ones[4] = {!l->null, 1, 1, 1};
  PetscReal       values[4], f[4], floor, mu, distance, norm;
  PetscInt        negative = 0;
  SSRFailure      failure;
  SSRIndex        index;
  Mat             H;
  Vec             b, y;

  PetscFunctionBeginUser;
  PetscCall(SSRReflectorGetOperators(r, &H, NULL, NULL));
  PetscCall(MatCreateVecs(H, &b, &y));
  if (l->null) {
    PetscCall(VecSet(b, 1));
    PetscCall(SSRReflectorSetNullSpace(r, 1, &b));
  }
  PetscCall(SSRReflectorSetIndex(r, l->k));
  SSRReflectorSetUse(r, PETSC_TRUE, PETSC_TRUE);
  PetscCall(SSRReflectorLoad(r));
  PetscCall(SSRReflectorTryUpdate(r, &failure));
  if (!failure) PetscCall(SSRReflectorTryFloor(r, &floor, &failure));
  Expect(!failure, "No reflector for %d cells, power %d, k = %d", (int)l->n, (int)l->power, (int)l->k);
  mu = 2 * floor + l->scale;
  for (PetscInt j = 0; j < 4; j++) {
    values[j] = l->scale * (PetscPowRealInt(Eigenvalue(l->n, j), l->power) + l->shift);
    f[j]      = ones[j] / (values[j] + (j < l->k + (PetscInt)l->null ? -mu : mu));
    negative += ones[j] > 0 && values[j] < 0;
  }
  PetscCall(SetModes(ones, b));
  PetscCall(SSRReflectorTrySolve(r, mu, 1e-3, b, y, &failure));
  PetscCall(SetModes(f, b));
  PetscCall(TestVecDistance(y, b, &distance));
  Expect(!failure && distance < 0.05, "The step is off by %g for %d cells, power %d, k = %d", distance, (int)l->n, (int)l->power, (int)l->k);
  PetscCall(SSROperatorNorm(SSRReflectorOperator(r), &norm));
  PetscCall(SSRSpectrumIndex(SSRReflectorSpectrum(r), SSR_ROUNDING * norm, &index, &failure));
  Expect(!failure && index.negative == negative && !index.zero, "The index is %d + %d and not %d", (int)index.negative, (int)index.zero, (int)negative);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norm is up to 1e12 times the gap. */
static PetscErrorCode TestFactored(const Line *l)
{
  SSRReflector r;
  Mat          H;

  PetscFunctionBeginUser;
  PetscCall(CreateLine(l->n, l->power, l->shift, l->scale, &H));
  PetscCall(SSRReflectorCreate(PETSC_COMM_WORLD, &r));
  PetscCall(SSRReflectorSetOperator(r, H));
  PetscCall(ExpectStep(l, r));
  Expect(SSRSpectrumGetWork(SSRReflectorSpectrum(r)).factorizations <= 6 && SSRSpectrumGetWork(SSRReflectorSpectrum(r)).solves <= 40,
         "%d cells, power %d, k = %d take %d factorizations and %d solves", (int)l->n, (int)l->power, (int)l->k,
         (int)SSRSpectrumGetWork(SSRReflectorSpectrum(r)).factorizations, (int)SSRSpectrumGetWork(SSRReflectorSpectrum(r)).solves);
  PetscCall(SSRReflectorDestroy(&r));
  PetscCall(MatDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt products;

static PetscErrorCode MultiplyCounted(Mat shell, Vec x, Vec y)
{
  Mat H;

  PetscFunctionBeginUser;
  products++;
  PetscCall(MatShellGetContext(shell, &H));
  PetscCall(MatMult(H, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The preconditioner matrix has the shell's leading term and the given shift; NaN for none. */
static PetscErrorCode TestShell(const Line *l, PetscReal shift, PCType type, PetscInt most)
{
  SSRReflector r;
  PetscInt     rows;
  Mat          H, P = NULL, shell;
  KSP          ksp;
  PC           pc;

  PetscFunctionBeginUser;
  PetscCall(CreateLine(l->n, l->power, l->shift, l->scale, &H));
  if (!PetscIsNanReal(shift)) PetscCall(CreateLine(l->n, l->power, shift, l->scale, &P));
  PetscCall(MatGetLocalSize(H, &rows, NULL));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, l->n, l->n, H, &shell));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT, (SSRMatOperation *)MultiplyCounted));
  PetscCall(SSRReflectorCreate(PETSC_COMM_WORLD, &r));
  PetscCall(SSRReflectorSetOperator(r, shell));
  if (P) PetscCall(SSRReflectorSetPreconditionerMatrix(r, P));
  PetscCall(SSRReflectorGetKSP(r, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  if (type) PetscCall(PCSetType(pc, type));
  products = 0;
  PetscCall(ExpectStep(l, r));
  Expect(products <= most, "A shell of %d cells, power %d, k = %d takes %d products", (int)l->n, (int)l->power, (int)l->k, (int)products);
  PetscCall(SSRReflectorDestroy(&r));
  PetscCall(MatDestroy(&shell));
  PetscCall(MatDestroy(&H));
  PetscCall(MatDestroy(&P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One side of the gap comes within 1e-9 of zero in geometric steps, and the other stays 1 away. */
static PetscErrorCode TestGraded(PetscInt d, PetscInt few, PetscReal way)
{
  const PetscInt k = way > 0 ? few : d - few;
  PetscReal      ends[2], error, distance;
  PetscInt       first, last;
  SSRReflector   r;
  Mat            H;
  Vec            v, y, signs;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, d, d, 1, NULL, 0, NULL, &H));
  PetscCall(MatCreateVecs(H, &v, &y));
  PetscCall(VecDuplicate(v, &signs));
  PetscCall(MatGetOwnershipRange(H, &first, &last));
  for (PetscInt i = first; i < last; i++) {
    const PetscReal value = way * (i < few ? -1 - (PetscReal)i / (PetscReal)few : PetscPowReal(1e-9, (PetscReal)(d - 1 - i) / (PetscReal)(d - 1 - few)));

    PetscCall(MatSetValue(H, i, i, value, INSERT_VALUES));
    PetscCall(VecSetValue(signs, i, PetscSign(value), INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  PetscCall(VecAssemblyBegin(signs));
  PetscCall(VecAssemblyEnd(signs));
  PetscCall(VecSet(v, 1));
  PetscCall(SSRReflectorCreate(PETSC_COMM_WORLD, &r));
  PetscCall(SSRReflectorSetOperator(r, H));
  PetscCall(SSRReflectorSetIndex(r, k));
  PetscCall(SSRReflectorApply(r, v, y));
  PetscCall(TestVecDistance(y, signs, &distance));
  Expect(distance < 1e-7, "The reflector of a graded spectrum is off by %g at d = %d, k = %d", distance, (int)d, (int)k);
  PetscCall(SSRReflectorGetGap(r, &ends[0], &ends[1], &error));
  Expect(PetscAbsReal(ends[way < 0] + way) <= error && PetscAbsReal(ends[way > 0] - way * 1e-9) < 1e-11 && error < 0.01, "Its gap is (%g, %g), to %g", ends[0],
         ends[1], error);
  Expect(SSRSpectrumGetWork(SSRReflectorSpectrum(r)).factorizations <= 10 && SSRSpectrumGetWork(SSRReflectorSpectrum(r)).solves <= 250,
         "It takes %d factorizations and %d solves", (int)SSRSpectrumGetWork(SSRReflectorSpectrum(r)).factorizations,
         (int)SSRSpectrumGetWork(SSRReflectorSpectrum(r)).solves);
  PetscCall(SSRReflectorDestroy(&r));
  PetscCall(MatDestroy(&H));
  PetscCall(VecDestroy(&v));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&signs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  const PetscReal scales[] = {1, 1e-54, 1e54};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(scales); i++) {
    const PetscReal scale = scales[i];

    for (PetscInt k = 0; k < 3; k++) {
      PetscCall(TestFactored(&(Line){20000, 1, k, i == 1 ? 0.5 : -0.5, scale, PETSC_FALSE}));
      PetscCall(TestFactored(&(Line){1500, 2, k, -0.5, scale, PETSC_FALSE}));
    }
    PetscCall(TestFactored(&(Line){20000, 1, (PetscInt)i, 0, scale, PETSC_TRUE}));
    PetscCall(TestShell(&(Line){400, 2, 1, -0.5, scale, PETSC_FALSE}, 1, NULL, 40));
    PetscCall(TestShell(&(Line){400, 2, 1, -2, scale, PETSC_FALSE}, -2, NULL, 55));
    PetscCall(TestShell(&(Line){2000, 1, 2, -2, scale, PETSC_FALSE}, -2, PCGAMG, 90));
    PetscCall(TestShell(&(Line){150, 1, 1, -0.5, scale, PETSC_FALSE}, NAN, NULL, 700));
  }
  PetscCall(TestGraded(300, 7, 1));
  PetscCall(TestGraded(3000, 40, -1));
  PetscCall(TestGraded(3000, 1, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
