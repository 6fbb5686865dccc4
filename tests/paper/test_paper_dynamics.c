/* The paper's statements on the iteration near a stationary point, on seeded random spectra. Each test names its statement.
   The Jacobian is that of SSRSolve() itself, by differences. As it is I - eta R H, it also gives the linearization of the flow.
   Ranks: 1 3 */
#include "../support/model.h"

#define SLACK 1e-5 /* for the error of the differences */

static const Engine engines[] = {{"exact", 0}, {"ns", 0},  {"krylov", 0}, {"ns", 2},      {"tanh", 0},         {"ns", 4},
                                 {"tall", 0},  {"eps", 0}, {"ns", 6},     {"tracked", 0}, {"ns", PETSC_DECIDE}};

/* The eigenvalues mu of the Jacobian of one step at the origin, whose eigenvectors must be those of the Hessian. */
static PetscErrorCode Jacobian(Model *m, PetscReal eta, PetscReal mu[])
{
  const PetscReal h = 1e-8;
  PetscReal       rest;

  PetscFunctionBeginUser;
  PetscCall(SSRSetStepSize(m->ssr, eta));
  for (PetscInt i = 0; i < m->d; i++) {
    PetscCall(ModelEigenvector(m, i, m->y));
    PetscCall(VecAXPBY(m->x, h, 0, m->y));
    PetscCall(ModelAdvance(m, 1));
    PetscCall(VecScale(m->x, 1 / h));
    PetscCall(VecDot(m->x, m->y, &mu[i]));
    PetscCall(VecAXPY(m->x, -mu[i], m->y));
    PetscCall(VecNorm(m->x, NORM_2, &rest));
    ExpectOf(m, rest < SLACK, "An eigenvector of the Hessian is none of the Jacobian");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* phi((lambda_i - s) / scale) for the midpoint s, with the scale of the last solve. */
static PetscReal Response(const Model *m, PetscInt k, PetscInt i)
{
  return EngineFilter(m->engine, (m->values[i] - (m->values[k - 1] + m->values[k]) / 2) / (PetscIsNanReal(m->scale) ? 1 : m->scale));
}

static PetscReal LargestMagnitude(PetscInt count, const PetscReal values[])
{
  PetscReal largest = 0;

  for (PetscInt i = 0; i < count; i++) largest = PetscMax(largest, PetscAbsReal(values[i]));
  return largest;
}

/* "Local selectivity", for the sign, for any filter and for Newton-Schulz; and the eigenvalues in "local discrete stability". */
static PetscErrorCode TestSelectivity(PetscInt seed, Engine engine)
{
  const PetscInt  d = 3 + ModelPick(seed, 1, 6), k = 1 + ModelPick(seed, 2, d - 1), j = ModelPick(seed, 3, d + 1);
  const PetscReal eta                = 0.06 + 0.04 * SSRNoise(seed, -4);
  PetscReal       mu[MODEL_MAX_SIZE] = {0};
  PetscInt        unstable           = 0;
  Model           m;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(d, j, seed, engine, k, &m));
  PetscCall(Jacobian(&m, eta, mu));
  for (PetscInt i = 0; i < d; i++) {
    ExpectOf(&m, PetscAbsReal(mu[i] - (1 - eta * Response(&m, k, i) * m.values[i])) < SLACK, "An eigenvalue of the Jacobian is not 1 - eta phi lambda");
    unstable += mu[i] > 1;
  }
  ExpectOf(&m, unstable == PetscAbsInt(j - k), "The unstable directions do not number |j - k|");
  PetscCall(ModelDestroy(&m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The raw sign attracts to a point of every index, whatever k is; the solver then says whether that index is k. */
static PetscErrorCode TestRawSign(PetscInt seed, Engine engine, PetscInt d)
{
  const PetscInt     k                  = ModelPick(seed, 2, d + 1);
  PetscReal          mu[MODEL_MAX_SIZE] = {0}, distance;
  PetscInt           index, zero;
  SSRConvergedReason reason;
  Model              m;

  PetscFunctionBeginUser;
  for (PetscInt j = 0; j <= d; j++) {
    PetscCall(ModelCreate(d, j, seed + j, engine, k, &m));
    PetscCall(SSRReflectorSetShiftType(m.r, SSR_SHIFT_ZERO));
    PetscCall(Jacobian(&m, 0.5, mu));
    for (PetscInt i = 0; i < d; i++) ExpectOf(&m, PetscAbsReal(mu[i] - 1 + 0.5 * PetscAbsReal(m.values[i])) < SLACK, "The Jacobian is not I - eta |H|");
    PetscCall(SSRVecSetNoise(m.x, seed));
    PetscCall(VecScale(m.x, 0.05));
    PetscCall(SSRSetTolerances(m.ssr, 1e-5, 0, 0, 100));
    PetscCall(SSRSolve(m.ssr, m.x));
    PetscCall(VecNorm(m.x, NORM_2, &distance));
    PetscCall(SSRGetMorseIndex(m.ssr, &index, &zero));
    PetscCall(SSRGetConvergedReason(m.ssr, &reason));
    ExpectOf(&m, distance < 1e-4 && index == j && reason == (j == k ? SSR_CONVERGED_ATOL : SSR_DIVERGED_WRONG_INDEX), "The raw sign does not attract");
    PetscCall(ModelDestroy(&m));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor by which thirty steps change the distance to the origin, from a random start with a large part along eigenvector i. */
static PetscErrorCode Growth(Model *m, PetscReal eta, PetscInt i, PetscReal *growth)
{
  PetscFunctionBeginUser;
  PetscCall(SSRVecSetNoise(m->x, m->seed));
  PetscCall(ModelEigenvector(m, i, m->y));
  PetscCall(VecAXPY(m->x, 5, m->y));
  PetscCall(VecNormalize(m->x, NULL));
  PetscCall(VecScale(m->x, 1e-6));
  PetscCall(SSRSetStepSize(m->ssr, eta));
  PetscCall(ModelAdvance(m, 30));
  PetscCall(VecNorm(m->x, NORM_2, growth));
  *growth /= 1e-6;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At a point of index k: the window of "local discrete stability", which is sharp and holds the default eta; "a near-sign step-size
   window"; and "local contraction robustness". The last two have hypotheses, and `met` counts how often they held. */
static PetscErrorCode TestWindow(PetscInt seed, Engine engine, PetscInt met[2])
{
  const PetscInt d = 3 + ModelPick(seed, 1, 6), k = 1 + ModelPick(seed, 2, d - 1);
  PetscReal      mu[MODEL_MAX_SIZE] = {0}, delta = 0, window = INFINITY, inside, outside, eta, beta = 1, change = 0;
  PetscInt       stiffest = 0;
  Model          m;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(d, k, seed, engine, k, &m));
  PetscCall(Jacobian(&m, PETSC_DECIDE, mu));
  ExpectOf(&m, LargestMagnitude(d, mu) < 1, "The default eta is outside the window");
  for (PetscInt i = 0; i < d; i++) {
    const PetscReal phi = Response(&m, k, i);

    delta = PetscMax(delta, PetscAbsReal(PetscAbsReal(phi) - 1));
    if (2 / (phi * m.values[i]) < window) stiffest = i;
    window = PetscMin(window, 2 / (phi * m.values[i]));
  }
  ExpectOf(&m, (1 - mu[stiffest]) * window / 2 > 0.9 * PetscMin(1 / m.norm, window / 2), "The default eta is needlessly small");
  PetscCall(Growth(&m, 0.97 * window, stiffest, &inside));
  PetscCall(Growth(&m, 1.03 * window, stiffest, &outside));
  ExpectOf(&m, inside < 1 && outside > 1, "The window does not end at 2 / max(phi lambda)");

  if (delta < 1) {
    met[0]++;
    eta = 0.999 * 2 / ((1 + delta) * m.norm);
    PetscCall(Jacobian(&m, eta, mu));
    for (PetscInt i = 0; i < d; i++)
      ExpectOf(&m, PetscAbsReal((1 - mu[i]) / eta / PetscAbsReal(m.values[i]) - 1) <= delta + SLACK, "A rate is not within delta of |lambda|");
    ExpectOf(&m, LargestMagnitude(d, mu) < 1, "The near-sign window does not attract");
  }

  eta = (1 + 0.9 * SSRNoise(seed, -4)) / m.norm;
  PetscCall(Jacobian(&m, eta, mu));
  for (PetscInt i = 0; i < d; i++) {
    const PetscReal exact = 1 - eta * PetscAbsReal(m.values[i]);

    beta   = PetscMin(beta, 1 - PetscAbsReal(exact));
    change = PetscMax(change, PetscAbsReal(mu[i] - exact));
  }
  ExpectOf(&m, change <= eta * delta * m.norm + SLACK, "The Jacobian moves by more than eta |R - sign| |H|");
  if (eta * delta * m.norm < beta) {
    met[1] += delta > 1e-4;
    ExpectOf(&m, LargestMagnitude(d, mu) < 1, "An error within the margin of contraction has spoilt it");
  }
  PetscCall(ModelDestroy(&m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  const PetscInt kinds = PETSC_STATIC_ARRAY_LENGTH(engines);
  const Engine   raw[] = {{"exact", 0}, {"krylov", 0}, {"ns", PETSC_DECIDE}};
  PetscMPIInt    ranks;
  PetscInt       count, met[2] = {0, 0};

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  count = ranks == 1 ? 6 * kinds : 5;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &count, NULL));
  for (PetscInt n = 0; n < count; n++) PetscCall(TestSelectivity(1000 * ranks + n, engines[n % kinds]));
  if (ranks > 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt n = 0; n < count / 10; n++) PetscCall(TestRawSign(10 * n, raw[n % 3], 5));
  for (PetscInt n = 0; n < count / 2; n++) PetscCall(TestWindow(n, engines[n % kinds], met));
  Expect(met[0] > 10 && met[1] > 2, "The hypotheses held only %d and %d times", (int)met[0], (int)met[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
