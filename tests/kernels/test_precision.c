/* Newton-Schulz in single precision, against the polynomial of a known spectrum, and the cases in which auto takes it.
   Ranks: 1 2 3 */
#include "../../src/kernels/tiles.h"
#include "../support/support.h"
#include <ssr/private/dense.h>
#include <ssrreflector.h>

enum {
  ORDER = 270,
  INDEX = 70,
  DEPTH = 6,
  SEED  = 4
};

typedef struct {
  SSRPrecision   precision;
  SSRProductType product;
  PetscReal      gamma, unit, tolerance;
  PetscBool      single; /* what is expected */
} Case;

/* The spectrum fills [-1, -gamma] and [gamma, 1]. */
static PetscReal Eigenvalue(PetscReal gamma, PetscInt i)
{
  return i < INDEX ? -gamma - (1 - gamma) * (PetscReal)i / (INDEX - 1) : gamma + (1 - gamma) * (PetscReal)(i - INDEX) / (ORDER - INDEX - 1);
}

/* The error tells the precision: rounding in single is far above the bound for double. */
static PetscErrorCode TestCase(const Case *given)
{
  PetscReal    values[ORDER], scale, error;
  SSRPrecision precision;
  SSRReflector r;
  Mat          H;
  Vec          v, y, expected;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < ORDER; i++) values[i] = given->unit * Eigenvalue(given->gamma, i);
  PetscCall(TestMatCreate(PETSC_COMM_WORLD, MATDENSE, ORDER, values, SEED, &H));
  PetscCall(MatCreateVecs(H, &v, &y));
  PetscCall(VecDuplicate(v, &expected));
  PetscCall(SSRVecSetNoise(v, 1));
  PetscCall(SSRReflectorCreate(PETSC_COMM_WORLD, &r));
  PetscCall(SSRReflectorSetOperator(r, H));
  PetscCall(SSRReflectorSetIndex(r, INDEX));
  PetscCall(SSRReflectorSetFixedShift(r, 0));
  PetscCall(SSRReflectorSetScaleType(r, SSR_SCALE_INF));
  PetscCall(SSRReflectorSetTolerance(r, given->tolerance));
  PetscCall(SSRReflectorNSSetDepth(r, DEPTH));
  PetscCall(SSRReflectorNSSetProduct(r, given->product));
  PetscCall(SSRReflectorNSSetPrecision(r, given->precision));
  PetscCall(SSRReflectorNSGetPrecision(r, &precision));
  Expect(precision == given->precision, "The getter does not give back what was set");
  if (given->product == SSR_PRODUCT_TRANSPOSE && precision == SSR_PRECISION_SINGLE) ExpectRefusal(SSRReflectorApply(r, v, y), "no single precision");
  else {
    PetscCall(MatNorm(H, NORM_INFINITY, &scale));
    for (PetscInt i = 0; i < ORDER; i++) {
      values[i] /= scale;
      for (int step = 0; step < DEPTH; step++) values[i] *= (3 - values[i] * values[i]) / 2;
    }
    PetscCall(TestMatApply(values, SEED, v, expected));
    /* The second matrix finds the workspace as the first one left it. */
    for (int again = 0; again < 2; again++) {
      PetscCall(SSRReflectorApply(r, v, y));
      PetscCall(TestVecDistance(y, expected, &error));
      Expect(given->single ? error > 1e-9 && error < 1e-5 : error < 1e-12, "%s precision, %s product, gamma %g: the error is %g", SSRPrecisions[precision],
             SSRProductTypes[given->product], (double)given->gamma, (double)error);
      PetscCall(MatScale(H, 3));
    }
  }
  PetscCall(SSRReflectorDestroy(&r));
  PetscCall(VecDestroy(&v));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&expected));
  PetscCall(MatDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cheap certificate of a scale, for an X whose lowest eigenvalue is -norm. */
static PetscErrorCode TestCertificate(PetscReal norm)
{
  PetscReal   values[ORDER];
  PetscBool   confirmed;
  PetscMPIInt ranks;
  SSRProduct  product;
  Mat         X, work[SSR_PRODUCT_MATS];

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  for (PetscInt i = 0; i < ORDER; i++) values[i] = i ? 0.99 * Eigenvalue(0.1, i) : -norm;
  PetscCall(TestMatCreate(PETSC_COMM_WORLD, MATDENSE, ORDER, values, SEED, &X));
  PetscCall(SSRProductCreate(X, SSR_PRODUCT_AUTO, &product, work));
  PetscCall(SSRProductSetSingle(product, PETSC_TRUE));
  PetscCall(SSRDenseCopy(X, work[0]));
  PetscCall(MatMatMult(work[0], work[0], MAT_REUSE_MATRIX, PETSC_DEFAULT, &work[1]));
  PetscCall(SSRProductSeenBelowIdentity(product, work[1], work[2], &confirmed));
  Expect(confirmed == (norm < 1 && ranks == 1), "Cholesky's factorization misjudges a norm of %g", (double)norm);
  PetscCall(SSRProductDestroy(&product));
  PetscCall(MatDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  const SSRProductType grid    = PetscDefined(HAVE_SCALAPACK) ? SSR_PRODUCT_SCALAPACK : SSR_PRODUCT_AUTO;
  const Case           cases[] = {
                {SSR_PRECISION_SINGLE, SSR_PRODUCT_SYMMETRIC, 0.1, 1, 1e-8, PETSC_TRUE},  {SSR_PRECISION_SINGLE, grid, 0.1, 1e-54, 1e-8, PETSC_TRUE},
                {SSR_PRECISION_SINGLE, SSR_PRODUCT_TRANSPOSE, 0.1, 1, 1e-8, PETSC_FALSE}, {SSR_PRECISION_DOUBLE, SSR_PRODUCT_AUTO, 0.1, 1, 1e-2, PETSC_FALSE},
                {SSR_PRECISION_AUTO, SSR_PRODUCT_AUTO, 0.1, 1, 1e-8, PETSC_FALSE},        {SSR_PRECISION_AUTO, SSR_PRODUCT_AUTO, 0.1, 1e54, 1e-2, PETSC_TRUE},
                {SSR_PRECISION_AUTO, SSR_PRODUCT_AUTO, 1e-5, 1, 1e-2, PETSC_FALSE},       {SSR_PRECISION_AUTO, SSR_PRODUCT_TRANSPOSE, 0.1, 1, 1e-2, PETSC_FALSE},
  };

  PetscFunctionBeginUser;
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) PetscCall(TestCase(&cases[c]));
  PetscCall(TestCertificate(1 - 1e-4));
  PetscCall(TestCertificate(1 + 1e-4));
  SSRTilesDisabled = PETSC_TRUE;
  PetscCall(TestCase(&cases[0]));
  PetscCall(TestCase(&cases[3]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
