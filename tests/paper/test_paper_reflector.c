/* The paper's statements on the reflector and its shift, on seeded random spectra. Each test names its statement.
   Ranks: 1 3 */
#include "../support/model.h"
#include <ssr/private/reflector.h>

static const Engine signs[]   = {{"exact", 0}, {"krylov", 0}, {"ns", PETSC_DECIDE}};
static const Engine filters[] = {{"ns", 0}, {"ns", 1}, {"ns", 2}, {"ns", 4}, {"ns", 6}, {"ns", 9}, {"tanh", 0}};

static PetscErrorCode Draw(PetscInt seed, Engine engine, PetscInt largest, Model *m, PetscInt *k)
{
  const PetscInt d = 2 + ModelPick(seed, 1, largest - 1);

  PetscFunctionBeginUser;
  *k = 1 + ModelPick(seed, 2, d - 1);
  PetscCall(ModelCreate(d, ModelPick(seed, 3, d + 1), seed, engine, *k, m));
  PetscCall(SSRVecSetNoise(m->x, seed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* work = (R - (I - 2 P_k)) x. */
static PetscErrorCode Deviation(Model *m, PetscInt k, PetscReal *size)
{
  PetscReal sign[MODEL_MAX_SIZE];

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < m->d; i++) sign[i] = i < k ? -1 : 1;
  PetscCall(SSRReflectorApply(m->r, m->x, m->y));
  PetscCall(TestMatApply(sign, m->seed, m->x, m->work));
  PetscCall(VecAYPX(m->work, -1, m->y));
  PetscCall(VecNorm(m->work, NORM_2, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* "Exact reflector identity"; and a shift outside the gap, however little, is refused. */
static PetscErrorCode TestIdentity(PetscInt seed)
{
  const PetscReal inside[] = {1e-3, (SSRNoise(seed, -4) + 1.5) / 3, 1 - 1e-3}, outside[] = {-1e-8, 1 + 1e-8, -0.7, 40};
  PetscReal       size;
  PetscInt        k;
  Model           m;

  PetscFunctionBeginUser;
  PetscCall(Draw(seed, signs[seed % 3], 40, &m, &k));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(inside); i++) {
    PetscCall(SSRReflectorSetFixedShift(m.r, m.values[k - 1] + inside[i] * (m.values[k] - m.values[k - 1])));
    PetscCall(Deviation(&m, k, &size));
    ExpectOf(&m, size < 1e-7, "sign(H - sI) is not I - 2 P_k");
  }
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(outside); i++) {
    PetscCall(SSRReflectorSetFixedShift(m.r, m.values[k - 1] + outside[i] * (m.values[k] - m.values[k - 1])));
    ExpectRefusal(SSRReflectorSetUp(m.r), "not strictly between");
  }
  PetscCall(ModelDestroy(&m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyDeviation(Mat shell, Vec x, Vec y)
{
  Model    *m;
  PetscInt  k;
  PetscReal size;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &m));
  PetscCall(SSRReflectorGetIndex(m->r, &k));
  PetscCall(VecCopy(x, m->x));
  PetscCall(Deviation(m, k, &size));
  PetscCall(VecCopy(m->work, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The 2-norm of R - (I - 2 P_k), from LAPACK. */
static PetscErrorCode OperatorError(Model *m, PetscReal *error)
{
  PetscReal values[MODEL_MAX_SIZE];
  PetscInt  rows;
  Mat       shell;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(m->x, &rows));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, m->d, m->d, m, &shell));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT, (SSRMatOperation *)MultiplyDeviation));
  PetscCall(TestMatEigenvalues(shell, values));
  PetscCall(MatDestroy(&shell));
  *error = PetscMax(-values[0], values[m->d - 1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* "Spectral error formula", "direction error", the lemma that p_m keeps the sign, and the bound 1 - p_m(gamma), which is attained. */
static PetscErrorCode TestErrorFormulas(PetscInt seed)
{
  PetscReal error, shift, scale, bound, size, length, worst = 0;
  PetscInt  k;
  Model     m;

  PetscFunctionBeginUser;
  PetscCall(Draw(seed, filters[seed % 7], 16, &m, &k));
  PetscCall(SSRReflectorSetScaleType(m.r, (SSRScaleType)(seed % 3)));
  PetscCall(VecNorm(m.x, NORM_2, &length));
  PetscCall(Deviation(&m, k, &size));
  PetscCall(OperatorError(&m, &error));
  PetscCall(SSRReflectorGetShift(m.r, &shift, NULL, NULL));
  PetscCall(SSRReflectorGetAccuracy(m.r, &scale, NULL, &bound));
  for (PetscInt i = 0; i < m.d; i++) worst = PetscMax(worst, 1 - PetscAbsReal(EngineFilter(m.engine, (m.values[i] - shift) / scale)));
  ExpectOf(&m, PetscAbsReal(error - worst) < 1e-12, "The operator error is not the largest scalar error");
  ExpectOf(&m, size <= error * length + 1e-13, "The direction error exceeds its bound");
  ExpectOf(&m, error < 1, "A sign was lost");
  if (!strcmp(m.engine.type, "ns")) {
    PetscReal next;

    ExpectOf(&m, error <= bound + 1e-13 && bound < error + 1e-6, "The error is not 1 - p_m(gamma)");
    PetscCall(SSRReflectorNSSetDepth(m.r, m.engine.depth + 1));
    PetscCall(OperatorError(&m, &next));
    ExpectOf(&m, PetscAbsReal(next - error * error * (3 - error) / 2) < 1e-10, "One more step does not take e to e^2 (3 - e) / 2");
  }
  PetscCall(ModelDestroy(&m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The scalings inf and one are those norms of H - sI. */
static PetscErrorCode TestScalings(PetscInt seed)
{
  const PetscBool one = (PetscBool)(seed % 2);
  PetscReal       shift, scale, norm;
  PetscInt        k;
  Model           m;

  PetscFunctionBeginUser;
  PetscCall(Draw(seed, filters[seed % 7], 40, &m, &k));
  PetscCall(SSRReflectorSetScaleType(m.r, one ? SSR_SCALE_ONE : SSR_SCALE_INF));
  PetscCall(SSRReflectorGetShift(m.r, &shift, NULL, NULL));
  PetscCall(SSRReflectorGetAccuracy(m.r, &scale, NULL, NULL));
  PetscCall(MatShift(m.A, -shift));
  PetscCall(MatNorm(m.A, one ? NORM_1 : NORM_INFINITY, &norm));
  ExpectOf(&m, PetscAbsReal(scale - norm) < 1e-12, "The scale is not the norm");
  PetscCall(ModelDestroy(&m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* "Midpoint optimality": the margin is half the gap there, and less on both sides; and so the error of a filter is larger. */
static PetscErrorCode TestMidpoint(PetscInt seed)
{
  PetscReal best, least, margin, error, width;
  PetscInt  k;
  Model     m;

  PetscFunctionBeginUser;
  PetscCall(Draw(seed, filters[seed % 3], 12, &m, &k));
  width = m.values[k] - m.values[k - 1];
  PetscCall(SSRReflectorGetShift(m.r, NULL, &best, NULL));
  PetscCall(OperatorError(&m, &least));
  ExpectOf(&m, PetscAbsReal(best - width / 2) < 1e-8, "The margin of the midpoint is not half the gap");
  for (PetscInt way = -1; way <= 1; way += 2) {
    const PetscReal offset = (PetscReal)way * (0.25 + 0.2 * SSRNoise(seed, way - 5)) * width;

    PetscCall(SSRReflectorSetFixedShift(m.r, (m.values[k - 1] + m.values[k]) / 2 + offset));
    PetscCall(SSRReflectorGetShift(m.r, NULL, &margin, NULL));
    PetscCall(OperatorError(&m, &error));
    ExpectOf(&m, PetscAbsReal(best - margin - PetscAbsReal(offset)) < 1e-8 && error > least, "A shift off the midpoint does as well");
  }
  PetscCall(ModelDestroy(&m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up, and holds the certificate against LAPACK's eigenvalues of H. */
static PetscErrorCode ExpectAdmissible(const Model *m, PetscInt k, SSRReflectorInfo *info, PetscReal values[])
{
  const PetscInt before = SSRSpectrumGetWork(SSRReflectorSpectrum(m->r)).eigensolves;
  PetscReal      margin;

  PetscFunctionBeginUser;
  PetscCall(SSRReflectorSetOperator(m->r, m->H));
  PetscCall(SSRReflectorSetUp(m->r));
  PetscCall(SSRReflectorGetInfo(m->r, info));
  PetscCall(TestMatEigenvalues(m->H, values));
  margin = PetscMin(info->shift - values[k - 1], values[k] - info->shift);
  ExpectOf(m, margin > 0, "The shift is outside the gap");
  /* With the midpoint policy, krylov claims no margin: it needs only the inertia at its shift. */
  Expect(!(info->margin > margin + 1e-13), "%s certifies the margin %g for %g, seed %d", m->engine.type, (double)info->margin, (double)margin, (int)m->seed);
  ExpectOf(m, !(info->scale < PetscMax(info->shift - values[0], values[m->d - 1] - info->shift) - 1e-13), "The scale is no upper bound");
  if (info->reused && strcmp(m->engine.type, SSRREFLECTOREXACT) != 0)
    ExpectOf(m, SSRSpectrumGetWork(SSRReflectorSpectrum(m->r)).eigensolves == before, "A reused shift cost an eigensolve");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* "Inexact midpoint and reuse/refresh admissibility", for eigenvalues of this tolerance, along a random walk with steps up to several gaps. */
static PetscErrorCode TestCertificate(PetscInt seed, SSRShiftType policy, PetscReal tolerance, PetscInt *reuses)
{
  PetscReal        values[MODEL_MAX_SIZE], last = NAN;
  SSRReflectorInfo info;
  PetscInt         k;
  Model            m;

  PetscFunctionBeginUser;
  PetscCall(Draw(seed, signs[seed % 3], MODEL_MAX_SIZE, &m, &k));
  PetscCall(SSRReflectorSetTolerance(m.r, tolerance));
  PetscCall(SSRReflectorSetShiftType(m.r, policy));
  PetscCall(SSRReflectorSetShiftDamping(m.r, 0.75));
  for (PetscInt n = 0; n < 12; n++) {
    const PetscReal length = (m.values[k] - m.values[k - 1]) * PetscPowReal(20, SSRNoise(seed, 100 + n) - 0.6);
    PetscReal       change[MODEL_MAX_SIZE];
    Mat             E;

    PetscCall(ExpectAdmissible(&m, k, &info, values));
    *reuses += info.reused;
    if (info.reused) ExpectOf(&m, info.shift == last && (policy == SSR_SHIFT_REUSE || isnan(info.margin)), "A reused shift has moved");
    if (policy == SSR_SHIFT_DAMPED && n && tolerance < 1e-6) {
      const PetscReal rim = (values[k] - values[k - 1]) / 10, blend = 0.75 * last + 0.25 * (values[k - 1] + values[k]) / 2;

      ExpectOf(&m, PetscAbsReal(info.shift - PetscClipInterval(blend, values[k - 1] + rim, values[k] - rim)) <= info.error + 1e-12, "The shift is no blend");
    }
    last = info.shift;
    for (PetscInt i = 0; i < m.d; i++) change[i] = length * SSRNoise(seed + n, 200 + i);
    PetscCall(TestMatCreate(PETSC_COMM_WORLD, ModelPick(seed, 9, 3) ? MATDENSE : MATAIJ, m.d, change, seed + n % 2, &E));
    PetscCall(MatAXPY(m.H, 1, E, SAME_NONZERO_PATTERN));
    PetscCall(MatDestroy(&E));
  }
  PetscCall(ModelDestroy(&m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adding a multiple of I attains Weyl's bound: the shift is kept until the drift since the refresh has used up the margin, and no longer. */
static PetscErrorCode TestReuseLimit(PetscInt seed)
{
  const PetscReal  shares[] = {0.5, 0.49, 0.02};
  PetscReal        values[MODEL_MAX_SIZE];
  SSRReflectorInfo info;
  PetscInt         k;
  Model            m;

  PetscFunctionBeginUser;
  PetscCall(Draw(seed, signs[seed % 3], 12, &m, &k));
  PetscCall(SSRReflectorSetShiftType(m.r, SSR_SHIFT_REUSE));
  PetscCall(ExpectAdmissible(&m, k, &info, values));
  for (PetscInt n = 0; n < 3; n++) {
    PetscReal size;

    PetscCall(MatShift(m.H, (seed % 2 ? 1 : -1) * shares[n] * (m.values[k] - m.values[k - 1]) / 2));
    PetscCall(ExpectAdmissible(&m, k, &info, values));
    PetscCall(Deviation(&m, k, &size));
    ExpectOf(&m, info.reused == (n < 2) && size < 1e-7, "The shift is not reused for just as long as it may be");
  }
  PetscCall(ModelDestroy(&m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Square(PetscReal t, PetscReal *value, PETSC_UNUSED void *ctx)
{
  *value = t * t;
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateSquare(SSRReflector r)
{
  return SSRReflectorSetFilter(r, Square, NULL);
}

static PetscErrorCode TestFilterThatLosesTheSign(void)
{
  Model m;

  PetscFunctionBeginUser;
  PetscCall(SSRReflectorRegister("square", CreateSquare));
  PetscCall(ModelCreate(5, 2, 1, (Engine){"square", 0}, 2, &m));
  ExpectRefusal(SSRReflectorApply(m.r, m.x, m.y), "must keep the sign");
  PetscCall(ModelDestroy(&m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscMPIInt ranks;
  PetscInt    count, reuses = 0;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  count = ranks == 1 ? 42 : 3;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &count, NULL));
  for (PetscInt seed = 100 * ranks; seed < 100 * ranks + count; seed++) {
    PetscCall(TestIdentity(seed));
    PetscCall(TestErrorFormulas(seed));
    PetscCall(TestScalings(seed));
    PetscCall(TestReuseLimit(seed));
    if (ranks > 1) continue;
    PetscCall(TestMidpoint(seed));
    PetscCall(TestCertificate(seed, SSR_SHIFT_REUSE, 1e-2, &reuses));
    PetscCall(TestCertificate(seed, seed % 2 ? SSR_SHIFT_DAMPED : SSR_SHIFT_MIDPOINT, seed % 4 == 1 ? 1e-8 : 1e-2, &reuses));
  }
  PetscCall(TestFilterThatLosesTheSign());
  if (ranks > 1) PetscFunctionReturn(PETSC_SUCCESS);
  Expect(reuses > count && reuses < 10 * count, "%d reuses leave one side of the certificate untried", (int)reuses);
  /* Here a loose eigensolve misses the eigenvalue nearest to the shift, and only the inertia can tell. */
  PetscCall(TestCertificate(286, SSR_SHIFT_REUSE, 1e-2, &reuses));
  PetscCall(TestCertificate(938, SSR_SHIFT_MIDPOINT, 1e-2, &reuses));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
