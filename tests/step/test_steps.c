/* Every reflector with every step; and the explicit steps and the tracked frame against their formulas.
   Ranks: 1 3 */
#include "../support/chain.h"
#include "../support/model.h"

typedef struct {
  SSRStepType     type;
  SSRMomentumType momentum;
} Step;

static const Step steps[] = {{.type = "implicit"}, {.type = "fixed"}, {.type = "bb"}, {"momentum", SSR_MOMENTUM_HEAVYBALL}, {"momentum", SSR_MOMENTUM_NESTEROV},
                             {.type = "flow"}};

static PetscErrorCode Start(PetscInt k, Engine engine, Step step, Model *m)
{
  PetscFunctionBeginUser;
  PetscCall(ModelCreate(7, k, 3, engine, k, m));
  PetscCall(SSRSetStepType(m->ssr, step.type));
  if (!strcmp(step.type, SSRSTEPMOMENTUM)) PetscCall(SSRSetMomentum(m->ssr, step.momentum, 0.3));
  PetscCall(SSRVecSetNoise(m->x, 4));
  PetscCall(VecScale(m->x, 0.3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestPair(Engine engine, Step step, SSRShiftType policy)
{
  PetscReal distance;
  Model     m;

  PetscFunctionBeginUser;
  PetscCall(Start(2, engine, step, &m));
  PetscCall(policy == SSR_SHIFT_FIXED ? SSRReflectorSetFixedShift(m.r, 0.1) : SSRReflectorSetShiftType(m.r, policy));
  PetscCall(SSRSetTolerances(m.ssr, 1e-7, 0, 0, 200));
  PetscCall(SSRSolve(m.ssr, m.x));
  PetscCall(VecNorm(m.x, NORM_2, &distance));
  Expect(distance < 2e-7, "%s with %s and the shift %s ends %g from the saddle", engine.type, step.type, SSRShiftTypes[policy], (double)distance);
  PetscCall(ExpectIndex(m.ssr, 2, 0));
  PetscCall(ModelDestroy(&m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With k = 0, R = I for every reflector, and the steps are the textbook's for a minimum. Nesterov's iterate is his look-ahead point. */
static PetscErrorCode TestFormula(Engine engine, Step step)
{
  const PetscBool nesterov = (PetscBool)(step.momentum == SSR_MOMENTUM_NESTEROV);
  const PetscReal beta     = strcmp(step.type, "momentum") ? 0 : 0.3;
  const PetscInt  count    = 3;
  PetscReal       eta      = 0.05, distance, square;
  Vec            *v, x, last, g, change;
  Model           m;

  PetscFunctionBeginUser;
  PetscCall(Start(0, engine, step, &m));
  PetscCall(VecScale(m.x, 0.1));
  PetscCall(SSRSetStepSize(m.ssr, eta));
  PetscCall(VecDuplicateVecs(m.x, 4, &v));
  x = v[0], last = v[1], g = v[2], change = v[3];
  PetscCall(VecCopy(m.x, x));
  PetscCall(VecCopy(m.x, last));
  for (PetscInt n = 0; n < count; n++) {
    PetscCall(VecCopy(g, change));
    PetscCall(ModelGradient(m.ssr, x, g, &m));
    if (n && !strcmp(step.type, "bb")) {
      PetscCall(VecAYPX(change, -1, g));
      PetscCall(VecWAXPY(m.work, -1, last, x));
      PetscCall(VecDot(m.work, change, &eta));
      PetscCall(VecDot(change, change, &square));
      eta /= square;
    }
    /* The heavy ball adds beta times the last move of x; Nesterov, of the point that the gradient step reaches. */
    PetscCall(VecWAXPY(m.y, -eta, g, x));
    PetscCall(VecCopy(nesterov ? m.y : x, m.work));
    PetscCall(VecAXPBYPCZ(m.y, beta, -beta, 1, m.work, last));
    PetscCall(VecCopy(m.work, last));
    PetscCall(VecCopy(m.y, x));
  }
  PetscCall(ModelAdvance(&m, count));
  PetscCall(TestVecDistance(m.x, x, &distance));
  Expect(distance < 1e-12, "%s with %s is off its formula by %g", engine.type, step.type, (double)distance);
  PetscCall(VecDestroyVecs(4, &v));
  PetscCall(ModelDestroy(&m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For k = 1 a sweep is v <- v - tau (H v - (v' H v) v), normalized, and R = I - 2 v v'. */
static PetscErrorCode TestSweep(void)
{
  const PetscReal tau = 0.2;
  PetscReal       along, distance;
  Model           m;
  Vec             v;

  PetscFunctionBeginUser;
  PetscCall(Start(1, (Engine){"tracked", 0}, steps[1], &m));
  PetscCall(SSRReflectorTrackedSetSweeps(m.r, 1, tau));
  PetscCall(SSRReflectorSetUp(m.r));
  PetscCall(VecDuplicate(m.x, &v));
  PetscCall(ModelEigenvector(&m, 0, v));
  for (PetscInt n = 0; n < 3; n++) {
    PetscCall(MatDiagonalSet(m.H, m.x, ADD_VALUES));
    PetscCall(MatMult(m.H, v, m.work));
    PetscCall(VecDot(m.work, v, &along));
    PetscCall(VecAXPBY(v, -tau, 1 + tau * along, m.work));
    PetscCall(VecNormalize(v, NULL));
    PetscCall(VecDot(m.x, v, &along));
    PetscCall(VecWAXPY(m.work, -2 * along, v, m.x));
    PetscCall(SSRReflectorApply(m.r, m.x, m.y));
    PetscCall(TestVecDistance(m.y, m.work, &distance));
    Expect(distance < 1e-7, "Sweep %d is off its formula by %g", (int)n, (double)distance);
  }
  PetscCall(VecDestroy(&v));
  PetscCall(ModelDestroy(&m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under a longer step the sweep is LOBPCG's. With seven unknowns and k = 3, its second sweep spans everything, and so is exact. */
static PetscErrorCode TestLongSweep(void)
{
  PetscReal distance;
  Model     m, exact;

  PetscFunctionBeginUser;
  PetscCall(Start(3, (Engine){"tracked", 0}, steps[3], &m));
  PetscCall(Start(3, (Engine){"exact", 0}, steps[3], &exact));
  PetscCall(SSRReflectorTrackedSetSweeps(m.r, 2, PETSC_DECIDE));
  PetscCall(SSRSetStepSize(m.ssr, 0.2));
  PetscCall(SSRSetStepSize(exact.ssr, 0.2));
  PetscCall(ModelAdvance(&m, 4));
  PetscCall(ModelAdvance(&exact, 4));
  PetscCall(TestVecDistance(m.x, exact.x, &distance));
  Expect(distance < 1e-6, "The tracked frame is off the eigenvectors by %g", (double)distance);
  PetscCall(ModelDestroy(&m));
  PetscCall(ModelDestroy(&exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A fixed shift that is admissible at the start, just below eigenvalue 3, and not at the saddle. */
static PetscErrorCode TestShiftLeftBehind(Engine engine, Step step)
{
  PetscInt iterations;
  Model    m;

  PetscFunctionBeginUser;
  PetscCall(Start(2, engine, step, &m));
  PetscCall(VecSet(m.x, 0.3));
  PetscCall(SSRReflectorSetFixedShift(m.r, m.values[2] + 0.1));
  PetscCall(SSRSolve(m.ssr, m.x));
  PetscCall(ExpectReason(m.ssr, SSR_DIVERGED_SHIFT));
  PetscCall(SSRGetIterationNumber(m.ssr, &iterations));
  Expect(iterations > 0, "%s refuses a shift in the gap", engine.type);
  PetscCall(ModelDestroy(&m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  /* The first three have a shift. */
  const Engine       engines[]  = {{"ns", 4}, {"krylov", 0}, {"exact", 0}, {"tracked", 0}, {"eps", 0}, {"tall", 0}, {"auto", 0}};
  const SSRShiftType policies[] = {SSR_SHIFT_DAMPED, SSR_SHIFT_REUSE, SSR_SHIFT_FIXED, SSR_SHIFT_ZERO};
  PetscMPIInt        ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  for (size_t e = 0; e < PETSC_STATIC_ARRAY_LENGTH(engines); e++)
    for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(steps); s++) {
      PetscCall(TestPair(engines[e], steps[s], SSR_SHIFT_MIDPOINT));
      if (ranks > 1) continue;
      for (size_t p = 0; p < PETSC_STATIC_ARRAY_LENGTH(policies) && e < 3; p++) PetscCall(TestPair(engines[e], steps[s], policies[p]));
      if (e < 3) PetscCall(TestShiftLeftBehind(engines[e], steps[s]));
      if (s > 0 && s < 5 && e < 5) PetscCall(TestFormula(engines[e], steps[s]));
    }
  PetscCall(TestSweep());
  PetscCall(TestLongSweep());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
