/* The bound of each reflector holds on shifted and graded spectra; engines; and what a reflector keeps or drops when it is changed.
   Ranks: 1 3 */
#include "../support/support.h"
#include <ssr.h>

#define MAX_SIZE 90

typedef struct {
  PetscInt     d, k, seed;
  PetscReal    values[MAX_SIZE];
  SSRReflector r;
  Mat          H;
  Vec          v, y, expected;
} Case;

/* Even, shifted far from zero, graded over up to ten decades, or with one narrow gap. */
static PetscErrorCode CaseCreate(PetscInt seed, SSRReflectorType type, Case *c)
{
  const PetscInt  kind   = seed % 4;
  const PetscReal decade = 5 + 5 * SSRNoise(seed, -1);

  PetscFunctionBeginUser;
  *c   = (Case){.d = seed % 3 ? 30 : MAX_SIZE, .seed = seed};
  c->k = 1 + (PetscInt)((SSRNoise(seed, -2) + 1) * 4);
  for (PetscInt i = 0; i < c->d; i++) {
    const PetscReal t = ((PetscReal)i + 0.3 * SSRNoise(seed, i)) / (PetscReal)c->d;

    c->values[i] = kind == 1 ? t + pow(10, 0.8 * decade) : kind == 2 ? pow(10, decade * t) - 2 : t - 0.05;
    if (kind == 3 && i == c->k) c->values[i] = c->values[i - 1] + pow(10, -2 - 0.7 * decade);
  }
  PetscCall(TestMatCreate(PETSC_COMM_WORLD, seed % 5 < 2 ? MATAIJ : MATDENSE, c->d, c->values, seed, &c->H));
  PetscCall(MatCreateVecs(c->H, &c->v, &c->y));
  PetscCall(VecDuplicate(c->v, &c->expected));
  PetscCall(SSRReflectorCreate(PETSC_COMM_WORLD, &c->r));
  PetscCall(SSRReflectorSetType(c->r, type));
  PetscCall(SSRReflectorSetIndex(c->r, c->k));
  PetscCall(SSRReflectorSetOperator(c->r, c->H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CaseDestroy(Case *c)
{
  PetscFunctionBeginUser;
  PetscCall(SSRReflectorDestroy(&c->r));
  PetscCall(MatDestroy(&c->H));
  PetscCall(VecDestroy(&c->v));
  PetscCall(VecDestroy(&c->y));
  PetscCall(VecDestroy(&c->expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error on a vector that lies mostly beside the gap, where it is greatest. */
static PetscErrorCode Error(const Case *c, PetscReal *error)
{
  PetscReal f[MAX_SIZE];

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < c->d; i++) f[i] = i == c->k - 1 || i == c->k ? 1 : 0.02;
  PetscCall(SSRVecSetNoise(c->y, c->seed));
  PetscCall(TestMatApply(f, c->seed, c->y, c->v));
  for (PetscInt i = 0; i < c->d; i++) f[i] = i < c->k ? -1 : 1;
  PetscCall(TestMatApply(f, c->seed, c->v, c->expected));
  PetscCall(SSRReflectorApply(c->r, c->v, c->y));
  PetscCall(TestVecDistance(c->y, c->expected, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stored matrix is the known one but for its own rounding, which turns the eigenvectors by `blur`. */
static PetscErrorCode TestBound(PetscInt seed, SSRReflectorType type, SSRPrecision precision)
{
  PetscReal error, bound, blur;
  Case      c;

  PetscFunctionBeginUser;
  PetscCall(CaseCreate(seed, type, &c));
  if (precision) PetscCall(SSRReflectorNSSetPrecision(c.r, precision));
  PetscCall(Error(&c, &error));
  PetscCall(SSRReflectorGetAccuracy(c.r, NULL, NULL, &bound));
  blur = 4 * PETSC_MACHINE_EPSILON * PetscMax(c.values[c.d - 1], -c.values[0]) / (c.values[c.k] - c.values[c.k - 1]);
  Expect(error <= bound + blur, "%s is off by %g, with the bound %g, for seed %d", type, error, bound, (int)seed);
  Expect(precision || !strcmp(type, SSRREFLECTOREPS) || bound <= 2e-8 + 1e3 * blur, "%s has the loose bound %g, where rounding allows %g, for seed %d", type,
         bound, blur, (int)seed);
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The engine phi(x) = x (1 + a) / (x^2 + a), from one complex pole and one product. It keeps the sign, and is far from it. */
static const PetscReal weight = 0.04;
static PetscInt        setups, destroyed;

static PetscErrorCode SetUp(PETSC_UNUSED SSRReflector r, PetscReal gamma, PetscReal *bound, PETSC_UNUSED void *ctx)
{
  setups++;
  *bound = gamma;
  return PETSC_SUCCESS;
}

static PetscErrorCode Apply(SSRReflector r, Vec v, Vec y, PETSC_UNUSED void *ctx)
{
  Vec *work;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicateVecs(v, 2, &work));
  PetscCall(SSRReflectorEngineSolve(r, 0, sqrt(weight), v, work[0], work[1]));
  PetscCall(SSRReflectorEngineMult(r, work[1], y));
  PetscCall(VecAXPBY(y, (1 + weight) / 2, (1 + weight) / sqrt(weight) / 2, work[0]));
  PetscCall(VecDestroyVecs(2, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(PETSC_UNUSED void *ctx)
{
  destroyed++;
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateEngine(SSRReflector r)
{
  return SSRReflectorSetEngine(r, &(SSREngine){SetUp, Apply, Destroy}, NULL);
}

/* With a mass, the pencil has the same eigenvalues. Eigenvector 0 may be declared a null space. */
static PetscErrorCode TestEngine(PetscInt seed, PetscBool with_mass, PetscInt nullity)
{
  PetscReal f[MAX_SIZE] = {1}, mass[MAX_SIZE], stiffness[MAX_SIZE], shift, margin, scale, bound, error;
  Mat       H, M;
  Vec       null;
  Case      c;

  PetscFunctionBeginUser;
  setups = destroyed = 0;
  PetscCall(CaseCreate(seed, "rational", &c));
  for (PetscInt i = 0; i < c.d; i++) {
    mass[i]      = 1e-3 * (2 + SSRNoise(seed + 1, i));
    stiffness[i] = mass[i] * c.values[i];
  }
  PetscCall(TestMatCreate(PETSC_COMM_WORLD, MATAIJ, c.d, stiffness, seed, &H));
  PetscCall(TestMatCreate(PETSC_COMM_WORLD, MATAIJ, c.d, mass, seed, &M));
  if (with_mass) PetscCall(SSRReflectorSetOperator(c.r, H));
  if (with_mass) PetscCall(SSRReflectorSetMassMatrix(c.r, M));
  PetscCall(SSRVecSetNoise(c.v, seed));
  PetscCall(VecDuplicate(c.v, &null));
  PetscCall(TestMatApply(f, seed, c.v, null));
  PetscCall(SSRReflectorSetNullSpace(c.r, nullity, &null));
  PetscCall(SSRReflectorApply(c.r, c.v, c.y));
  PetscCall(SSRReflectorGetShift(c.r, &shift, &margin, NULL));
  PetscCall(SSRReflectorGetAccuracy(c.r, &scale, NULL, &bound));
  Expect(fabs(2 * shift - c.values[c.k + nullity - 1] - c.values[c.k + nullity]) < 1e-9 && bound == margin / scale, "The engine gets another shift or gamma");
  for (PetscInt i = nullity; i < c.d; i++) f[i] = (c.values[i] - shift) / scale * (1 + weight) / (PetscSqr((c.values[i] - shift) / scale) + weight);
  PetscCall(TestMatApply(f, seed, c.v, c.expected));
  PetscCall(TestVecDistance(c.y, c.expected, &error));
  Expect(error < 1e-10, "The engine's reflection is off by %g for seed %d", error, (int)seed);
  PetscCall(SSRReflectorSolve(c.r, 0.7, c.v, c.y));
  for (PetscInt i = 0; i < c.d; i++) f[i] = i < nullity ? 0 : f[i] / (f[i] * c.values[i] + 0.7);
  PetscCall(TestMatApply(f, seed, c.v, c.expected));
  PetscCall(TestVecDistance(c.y, c.expected, &error));
  Expect(error < 1e-6, "The engine's solve is off by %g for seed %d", error, (int)seed);
  ExpectRefusal(SSRReflectorEngineMult(c.r, c.v, c.y), "Only the setup and apply");
  ExpectRefusal(CreateEngine(c.r), "from the create routine");
  PetscCall(VecDestroy(&null));
  PetscCall(MatDestroy(&H));
  PetscCall(MatDestroy(&M));
  PetscCall(CaseDestroy(&c));
  Expect(setups == 1 && destroyed == 1, "The engine was set up %d times and destroyed %d times", (int)setups, (int)destroyed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestReuseOfNewMatrices(PetscInt seed)
{
  PetscReal error;
  PetscBool reused;
  Case      c;
  Mat       next;

  PetscFunctionBeginUser;
  PetscCall(CaseCreate(seed, SSRREFLECTORNS, &c));
  PetscCall(SSRReflectorSetShiftType(c.r, SSR_SHIFT_REUSE));
  for (int i = 0; i < 3; i++) {
    PetscCall(MatDuplicate(c.H, MAT_COPY_VALUES, &next));
    PetscCall(MatShift(next, i < 2 ? 1e-4 * i : 0.1));
    PetscCall(SSRReflectorSetOperator(c.r, next));
    PetscCall(MatDestroy(&next));
    PetscCall(Error(&c, &error));
    PetscCall(SSRReflectorGetShift(c.r, NULL, NULL, &reused));
    Expect(error < 1e-8 && reused == (i == 1), "Matrix %d is reflected to %g, with reused = %d", i, error, (int)reused);
  }
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  const Case *c = ctx;

  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(g, x, x));
  PetscCall(VecPointwiseMult(g, g, x));
  PetscCall(MatMultAdd(c->H, x, g, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  const Case *c = ctx;

  PetscFunctionBeginUser;
  PetscCall(MatCopy(c->H, H, SAME_NONZERO_PATTERN));
  PetscCall(VecPointwiseMult(c->expected, x, x));
  PetscCall(VecScale(c->expected, 3));
  PetscCall(MatDiagonalSet(H, c->expected, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Third(PETSC_UNUSED SSRReflector r, PetscReal low, PetscReal high, PETSC_UNUSED PetscReal previous, PetscReal *shift, void *calls)
{
  ++*(int *)calls;
  *shift = (2 * low + high) / 3;
  return PETSC_SUCCESS;
}

static PetscErrorCode Meddle(SSR ssr, PetscInt iteration, PETSC_UNUSED PetscReal gnorm, void *ctx)
{
  int         *state = ctx; /* the setter, and the calls of the policy */
  SSRReflector r;
  Mat          H;

  PetscFunctionBeginUser;
  PetscCall(SSRGetReflector(ssr, &r));
  PetscCall(SSRReflectorGetOperators(r, &H, NULL, NULL));
  if (iteration != 1) PetscFunctionReturn(PETSC_SUCCESS);
  if (state[0] == 0) PetscCall(SSRReflectorNSSetProduct(r, SSR_PRODUCT_TRANSPOSE));
  if (state[0] == 1) PetscCall(SSRReflectorSetType(r, SSRREFLECTORTRACKED));
  if (state[0] == 2) PetscCall(SSRReflectorSetType(r, "rational"));
  if (state[0] == 3) PetscCall(SSRReflectorSetShiftFunction(r, Third, state + 1));
  PetscCall(SSRReflectorSetTolerance(r, 1e-6));
  PetscCall(SSRReflectorSetUp(r));
  PetscCall(SSRReflectorGetGap(r, NULL, NULL, NULL));
  ExpectRefusal(SSRReflectorReset(r), "while a search runs");
  ExpectRefusal(SSRReflectorSetMassMatrix(r, H), "while a search runs");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestSettersInMonitor(int setter)
{
  const char *const  expected[] = {SSRREFLECTORNS, SSRREFLECTORTRACKED, "rational", SSRREFLECTORKRYLOV};
  int                state[2]   = {setter, 0};
  SSRConvergedReason reason;
  SSRReflectorType   type;
  SSRReflector       r;
  SSR                ssr;
  Case               c;
  Mat                H;

  PetscFunctionBeginUser;
  PetscCall(CaseCreate(12, SSRREFLECTORAUTO, &c));
  PetscCall(MatDuplicate(c.H, MAT_COPY_VALUES, &H));
  PetscCall(SSRVecSetNoise(c.v, 3));
  PetscCall(SSRCreate(PETSC_COMM_WORLD, &ssr));
  PetscCall(SSRSetGradient(ssr, NULL, Gradient, &c));
  PetscCall(SSRSetHessian(ssr, H, Hessian, &c));
  PetscCall(SSRSetIndex(ssr, 2));
  PetscCall(SSRMonitorSet(ssr, Meddle, state, NULL));
  PetscCall(SSRSolve(ssr, c.v));
  PetscCall(SSRGetConvergedReason(ssr, &reason));
  PetscCall(SSRGetReflector(ssr, &r));
  PetscCall(SSRReflectorGetType(r, &type));
  Expect(reason > 0 && !strcmp(type, expected[setter]) && (state[1] > 0) == (setter == 3), "Setter %d ends in %s with %s", setter, SSRConvergedReasons[reason],
         type);
  PetscCall(SSRDestroy(&ssr));
  PetscCall(MatDestroy(&H));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  const SSRReflectorType types[] = {SSRREFLECTORAUTO, SSRREFLECTORKRYLOV, SSRREFLECTORNS, SSRREFLECTOREPS};
  PetscMPIInt            ranks;
  PetscInt               first, count;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  first = 1000 * ranks;
  count = ranks == 1 ? 96 : 12;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &count, NULL));
  for (PetscInt seed = first; seed < first + count; seed++) {
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) PetscCall(TestBound(seed, types[i], SSR_PRECISION_AUTO));
    PetscCall(TestBound(seed, SSRREFLECTORNS, SSR_PRECISION_SINGLE));
  }
  PetscCall(SSRReflectorRegister("rational", CreateEngine));
  for (PetscInt i = 0; i < 4; i++) PetscCall(TestEngine(4 + 12 * i, (PetscBool)(i % 2), i / 2));
  for (PetscInt seed = 16; seed <= 28; seed += 12) PetscCall(TestReuseOfNewMatrices(seed));
  for (int setter = 0; setter < 4; setter++) PetscCall(TestSettersInMonitor(setter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
