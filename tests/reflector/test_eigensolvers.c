/* The reflectors under the eigensolvers, transformations and storage that a user may choose.
   Ranks: 1 3 */
#include "../support/support.h"
#include <ssr.h>
#include <ssr/private/reflector.h>

enum {
  SIZE = 64,
  K    = 4,
  SEED = 5
};

/* H has the eigenvalues -3, -2, -2, -1, 1, 1, and from there up to 4, all times a scale. */
typedef struct {
  PetscReal    values[SIZE];
  PetscOptions options;
  SSRReflector r;
  Mat          H;
  Vec          v, y, expected;
} Case;

static PetscErrorCode CaseCreate(const char options[], PetscReal scale, Case *c)
{
  const PetscReal lowest[] = {-3, -2, -2, -1, 1, 1};
  PetscReal       signs[SIZE];

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < SIZE; i++) {
    c->values[i] = scale * (i < 6 ? lowest[i] : 2 + 2.0 * (PetscReal)i / SIZE);
    signs[i]     = i < K ? -1 : 1;
  }
  PetscCall(TestMatCreate(PETSC_COMM_WORLD, MATAIJ, SIZE, c->values, SEED, &c->H));
  PetscCall(MatCreateVecs(c->H, &c->v, &c->y));
  PetscCall(VecDuplicate(c->v, &c->expected));
  PetscCall(SSRVecSetNoise(c->v, 1));
  PetscCall(TestMatApply(signs, SEED, c->v, c->expected));
  PetscCall(PetscOptionsCreate(&c->options));
  PetscCall(PetscOptionsPrefixPush(c->options, "own_"));
  PetscCall(PetscOptionsInsertString(c->options, options));
  PetscCall(PetscOptionsPrefixPop(c->options));
  PetscCall(SSRReflectorCreate(PETSC_COMM_WORLD, &c->r));
  PetscCall(PetscObjectSetOptions((PetscObject)c->r, c->options));
  PetscCall(SSRReflectorSetOptionsPrefix(c->r, "own_"));
  PetscCall(SSRReflectorSetIndex(c->r, K));
  PetscCall(SSRReflectorSetOperator(c->r, c->H));
  PetscCall(SSRReflectorSetFromOptions(c->r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CaseDestroy(Case *c)
{
  PetscFunctionBeginUser;
  PetscCall(SSRReflectorDestroy(&c->r));
  PetscCall(PetscOptionsDestroy(&c->options));
  PetscCall(MatDestroy(&c->H));
  PetscCall(VecDestroy(&c->v));
  PetscCall(VecDestroy(&c->y));
  PetscCall(VecDestroy(&c->expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSign(const Case *c, const char what[])
{
  PetscReal distance, ends[2];

  PetscFunctionBeginUser;
  PetscCall(SSRReflectorApply(c->r, c->v, c->y));
  PetscCall(TestVecDistance(c->y, c->expected, &distance));
  Expect(distance < 1e-6, "The reflector is off by %g with %s", distance, what);
  PetscCall(SSRReflectorGetGap(c->r, &ends[0], &ends[1], NULL));
  Expect(fabs(ends[0] / c->values[K - 1] - 1) < 1e-6 && fabs(ends[1] / c->values[K] - 1) < 1e-6, "The gap is (%g, %g) with %s", ends[0], ends[1], what);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The options come from a database of the reflector's own, under a prefix. All must be read, and none may change H. */
static PetscErrorCode TestOptions(const char type[], const char options[], PetscReal scale)
{
  char         all[256];
  PetscInt     unused;
  PetscBool    same;
  MatNullSpace space;
  Mat          before;
  Case         c;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(all, sizeof(all), "-ssr_reflector_type %s %s", type, options));
  PetscCall(CaseCreate(all, scale, &c));
  PetscCall(MatDuplicate(c.H, MAT_COPY_VALUES, &before));
  PetscCall(ExpectSign(&c, all));
  PetscCall(MatEqual(c.H, before, &same));
  PetscCall(MatGetNullSpace(c.H, &space));
  Expect(same && !space, "The matrix was changed by %s", all);
  PetscCall(PetscOptionsAllUsed(c.options, &unused));
  Expect(!unused, "Not all of %s was read", all);
  PetscCall(MatDestroy(&before));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRefused(const char options[])
{
  Case c;

  PetscFunctionBeginUser;
  PetscCall(CaseCreate(options, 1, &c));
  ExpectRefusal(SSRReflectorGetGap(c.r, NULL, NULL, NULL), "takes no interval");
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without inertia the pole comes from the last matrix, whose lowest eigenvalue may since have dropped far below it. */
static PetscErrorCode TestDroppedEigenvalue(void)
{
  Mat  dropped;
  Case c;

  PetscFunctionBeginUser;
  PetscCall(CaseCreate("-ssr_pc_type none -ssr_st_type sinvert -ssr_st_ksp_type minres -ssr_st_pc_type none -ssr_st_ksp_rtol 1e-12", 1, &c));
  PetscCall(ExpectSign(&c, "an iterative inverse"));
  c.values[0] = -100;
  PetscCall(TestMatCreate(PETSC_COMM_WORLD, MATAIJ, SIZE, c.values, SEED, &dropped));
  PetscCall(MatCopy(dropped, c.H, DIFFERENT_NONZERO_PATTERN));
  PetscCall(ExpectSign(&c, "an eigenvalue far below the pole"));
  PetscCall(MatDestroy(&dropped));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *H)
{
  return MatMult(H, x, g);
}

static PetscErrorCode KeepHessian(PETSC_UNUSED SSR ssr, PETSC_UNUSED Vec x, PETSC_UNUSED Mat H, PETSC_UNUSED void *ctx)
{
  return PETSC_SUCCESS;
}

/* However loose the eigensolver is asked to be, the stationary point of a quadratic gets its true index. */
static PetscErrorCode TestLooseTolerance(void)
{
  SSRConvergedReason reason;
  PetscInt           negative;
  SSR                ssr;
  Case               c;

  PetscFunctionBeginUser;
  PetscCall(CaseCreate("-ssr_k 1 -ssr_max_it 0 -ssr_pc_type none -ssr_eps_tol 10", 1, &c));
  PetscCall(MatShift(c.H, 1.99));
  PetscCall(VecZeroEntries(c.v));
  PetscCall(SSRCreate(PETSC_COMM_WORLD, &ssr));
  PetscCall(PetscObjectSetOptions((PetscObject)ssr, c.options));
  PetscCall(SSRSetOptionsPrefix(ssr, "own_"));
  PetscCall(SSRSetGradient(ssr, NULL, Gradient, c.H));
  PetscCall(SSRSetHessian(ssr, c.H, KeepHessian, NULL));
  PetscCall(SSRSetFromOptions(ssr));
  PetscCall(SSRSolve(ssr, c.v));
  PetscCall(SSRGetConvergedReason(ssr, &reason));
  PetscCall(SSRGetMorseIndex(ssr, &negative, NULL));
  Expect(reason == SSR_DIVERGED_WRONG_INDEX && negative == 3, "A point of index 3 ends with %s and index %d", SSRConvergedReasons[reason], (int)negative);
  PetscCall(SSRDestroy(&ssr));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Storage with padded columns, as a view into a larger array has. The padding is NaN. */
static PetscErrorCode TestLeadingDimension(SSRReflectorType type)
{
  PetscScalar *array;
  PetscInt     rows;
  Mat          padded;
  Case         c;

  PetscFunctionBeginUser;
  PetscCall(CaseCreate("", 1, &c));
  PetscCall(MatGetLocalSize(c.H, &rows, NULL));
  PetscCall(PetscMalloc1((rows + 3) * SIZE, &array));
  for (PetscInt i = 0; i < (rows + 3) * SIZE; i++) array[i] = NAN;
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, rows, SIZE, SIZE, array, &padded));
  PetscCall(MatDenseSetLDA(padded, rows + 3));
  PetscCall(MatCopy(c.H, padded, DIFFERENT_NONZERO_PATTERN));
  PetscCall(SSRReflectorSetType(c.r, type));
  PetscCall(SSRReflectorSetOperator(c.r, padded));
  PetscCall(ExpectSign(&c, type));
  PetscCall(CaseDestroy(&c));
  PetscCall(MatDestroy(&padded));
  PetscCall(PetscFree(array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatAXPY() is noticed, and nothing else is taken for a change. */
static PetscErrorCode TestChangedValues(SSRReflectorType type, MatType storage)
{
  Mat  copy;
  Case c;

  PetscFunctionBeginUser;
  PetscCall(CaseCreate("", 1, &c));
  PetscCall(MatDestroy(&c.H));
  PetscCall(TestMatCreate(PETSC_COMM_WORLD, storage, SIZE, c.values, SEED, &c.H));
  PetscCall(MatDuplicate(c.H, MAT_COPY_VALUES, &copy));
  PetscCall(SSRReflectorSetType(c.r, type));
  PetscCall(SSRReflectorSetOperator(c.r, c.H));
  PetscCall(ExpectSign(&c, type));
  PetscCall(MatAXPY(c.H, 1, copy, SAME_NONZERO_PATTERN));
  for (PetscInt i = 0; i < SIZE; i++) c.values[i] *= 2;
  for (PetscInt i = 0; i < 2; i++) PetscCall(ExpectSign(&c, "a sum of matrices"));
  Expect(SSROperatorVersion(SSRReflectorOperator(c.r)) == 2, "%s was built %d times for two matrices", type,
         (int)SSROperatorVersion(SSRReflectorOperator(c.r)));
  PetscCall(MatDestroy(&copy));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shell gets Davidson and no preconditioner. The assembled matrix after it must be factored again. */
static PetscErrorCode TestShellThenEntries(void)
{
  const PetscInt size = 140;
  PetscReal      values[140], above;
  const char    *solver, *factorization;
  SSRReflector   r;
  Mat            H[2];

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < size; i++) values[i] = PetscSqrtReal((PetscReal)i) - 0.5;
  PetscCall(TestMatCreate(PETSC_COMM_WORLD, MATDENSE, size, values, SEED, &H[1]));
  PetscCall(MatConvert(H[1], MATSHELL, MAT_INITIAL_MATRIX, &H[0]));
  PetscCall(SSRReflectorCreate(PETSC_COMM_WORLD, &r));
  for (PetscInt i = 0; i < 4; i++) {
    PetscCall(SSRReflectorSetOperator(r, H[i % 2]));
    PetscCall(SSRReflectorGetGap(r, NULL, &above, NULL));
    PetscCall(SSRSpectrumGetSolvers(SSRReflectorSpectrum(r), &solver, &factorization));
    Expect(!strcmp(solver, i % 2 ? EPSKRYLOVSCHUR : "davidson") && fabs(above - values[1]) < 1e-7, "Matrix %d gets %s, and the eigenvalue %g", (int)i, solver,
           above);
  }
  PetscCall(SSRReflectorDestroy(&r));
  for (PetscInt i = 0; i < 2; i++) PetscCall(MatDestroy(&H[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The squares of the products, or of the solves, are out of range. That is a failure of the reflector's own, after which it works on. */
static PetscErrorCode TestOverflow(const char options[], PetscReal scale, PetscBool with_mass)
{
  PetscReal distance;
  Case      c;
  Mat       M = NULL;

  PetscFunctionBeginUser;
  PetscCall(CaseCreate(options, scale, &c));
  PetscCall(VecSet(c.y, 2));
  if (with_mass) PetscCall(SSRMatCreateDiagonal(c.y, &M));
  PetscCall(SSRReflectorSetMassMatrix(c.r, M));
  ExpectRefusal(SSRReflectorGetGap(c.r, NULL, NULL, NULL), "The eigensolver did not converge");
  PetscCall(MatScale(c.H, 1 / scale));
  PetscCall(SSRReflectorApply(c.r, c.v, c.y));
  PetscCall(TestVecDistance(c.y, c.expected, &distance));
  Expect(distance < 1e-6, "With '%s', R v is off by %g after a failure at the scale %g", options, distance, scale);
  PetscCall(MatDestroy(&M));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Once the gap has been seen to follow the mean eigenvalue, the first pole lies in it. */
static PetscErrorCode TestDrift(void)
{
  const PetscReal moves[] = {0, 3.3, 4.1, -13.7, 2.9};
  PetscInt        before = 0, after = 0;
  PetscReal       ends[2], total    = 0;
  Case            c;

  PetscFunctionBeginUser;
  PetscCall(CaseCreate("-ssr_reflector_type krylov", 1, &c));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(moves); i++, before = after) {
    total += moves[i];
    PetscCall(MatShift(c.H, moves[i]));
    PetscCall(SSRReflectorSetUp(c.r));
    after = SSRSpectrumGetWork(SSRReflectorSpectrum(c.r)).factorizations;
    Expect(i < 2 || after == before + 1, "Move %d takes %d factorizations", (int)i, (int)(after - before));
    PetscCall(SSRReflectorGetGap(c.r, &ends[0], &ends[1], NULL));
    Expect(fabs(ends[0] - total + 1) + fabs(ends[1] - total - 1) < 1e-6, "After move %d the gap is from %g to %g", (int)i, ends[0], ends[1]);
    after = SSRSpectrumGetWork(SSRReflectorSpectrum(c.r)).factorizations;
  }
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  const char *const types[]   = {SSRREFLECTORKRYLOV, SSRREFLECTOREPS, SSRREFLECTORTRACKED, SSRREFLECTORNS, SSRREFLECTOREXACT};
  const char *const choices[] = {
    "-ssr_eps_type arnoldi",
    "-ssr_eps_type lanczos",
    "-ssr_eps_type subspace",
    "-ssr_eps_type lobpcg",
    "-ssr_eps_type jd",
    "-ssr_eps_type lapack",
    "-ssr_st_type shift -ssr_st_shift 0.3 -ssr_st_matmode inplace",
    "-ssr_st_type cayley",
    "-ssr_st_type precond",
    "-ssr_st_matmode inplace",
    "-ssr_eps_largest_real -ssr_eps_target 3 -ssr_eps_ncv 3",
    "-ssr_factor_type petsc",
    "-ssr_pc_type jacobi",
    "-ssr_pc_type jacobi -ssr_eps_type krylovschur",
#if defined(SLEPC_HAVE_ARPACK)
    "-ssr_eps_type arpack",
    "-ssr_pc_type jacobi -ssr_eps_type arpack",
#endif
  };

  PetscFunctionBeginUser;
  for (size_t i = 0; i < 2 * PETSC_STATIC_ARRAY_LENGTH(choices); i++) PetscCall(TestOptions(types[i % 2], choices[i / 2], 1));
  PetscCall(TestOptions(SSRREFLECTORKRYLOV, "-ssr_k 4 -ssr_st_matmode copy", 1e-9));
  PetscCall(TestRefused("-ssr_eps_interval -1,1"));
  PetscCall(TestRefused("-ssr_eps_all"));
  PetscCall(TestDroppedEigenvalue());
  PetscCall(TestLooseTolerance());
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) PetscCall(TestLeadingDimension(types[i]));
  for (size_t i = 0; i < 2 * PETSC_STATIC_ARRAY_LENGTH(types); i++) PetscCall(TestChangedValues(types[i / 2], i % 2 ? MATAIJ : MATDENSE));
  PetscCall(TestShellThenEntries());
  PetscCall(TestDrift());
  for (int i = 0; i < 4; i++) {
    PetscCall(TestOverflow("-ssr_reflector_type krylov", i % 2 ? 1e-200 : 1e200, (PetscBool)(i > 1)));
    PetscCall(TestOverflow("-ssr_reflector_type eps", i % 2 ? 1e-200 : 1e200, (PetscBool)(i > 1)));
    if (i % 2) PetscCall(TestOverflow("-ssr_reflector_type eps -ssr_pc_type jacobi", 1e200, (PetscBool)(i > 1)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
