/* SSR as a PETSc class: parameters, prefixes, repeated solves, sub-communicators, monitors and reasons.
   Ranks: 1 3 */
#include "../support/chain.h"

/* Sets a value, and expects to get it back. */
#define RoundTrip(set, get, object, type, value)                                                                                                               \
  do {                                                                                                                                                         \
    type got;                                                                                                                                                  \
    PetscCall(set(object, value));                                                                                                                             \
    PetscCall(get(object, &got));                                                                                                                              \
    Expect(got == (value), "%s() does not return what was set", #get);                                                                                         \
  } while (0)

static PetscErrorCode TestReflectorParameters(void)
{
  SSRReflector     r;
  SSRReflectorType type;
  SSRShiftType     shift_type;
  PetscInt         sweeps;
  PetscReal        tau;

  PetscFunctionBeginUser;
  PetscCall(SSRReflectorCreate(PETSC_COMM_WORLD, &r));
  ExpectRefusal(SSRReflectorSetShiftType(r, SSR_SHIFT_FIXED), "needs a shift");
  RoundTrip(SSRReflectorSetIndex, SSRReflectorGetIndex, r, PetscInt, 7);
  RoundTrip(SSRReflectorSetTolerance, SSRReflectorGetTolerance, r, PetscReal, 1e-3);
  RoundTrip(SSRReflectorSetShiftType, SSRReflectorGetShiftType, r, SSRShiftType, SSR_SHIFT_REUSE);
  RoundTrip(SSRReflectorSetFixedShift, SSRReflectorGetFixedShift, r, PetscReal, -1);
  RoundTrip(SSRReflectorSetShiftDamping, SSRReflectorGetShiftDamping, r, PetscReal, 0.25);
  RoundTrip(SSRReflectorSetScaleType, SSRReflectorGetScaleType, r, SSRScaleType, SSR_SCALE_ONE);
  RoundTrip(SSRReflectorNSSetDepth, SSRReflectorNSGetDepth, r, PetscInt, 0);
  RoundTrip(SSRReflectorNSSetVariant, SSRReflectorNSGetVariant, r, SSRNSVariant, SSR_NS_SCALED);
  RoundTrip(SSRReflectorNSSetProduct, SSRReflectorNSGetProduct, r, SSRProductType, SSR_PRODUCT_TRANSPOSE);
  PetscCall(SSRReflectorTrackedSetSweeps(r, 3, 0.125));
  PetscCall(SSRReflectorSetType(r, SSRREFLECTOREXACT));
  ExpectRefusal(SSRReflectorSetType(r, "mirror"), "choose ");
  ExpectRefusal(SSRReflectorSetIndex(r, -1), "-ssr_k");
  ExpectRefusal(SSRReflectorSetTolerance(r, NAN), "-ssr_reflector_tol");
  ExpectRefusal(SSRReflectorNSSetDepth(r, -3), "-ssr_ns_depth");
  ExpectRefusal(SSRReflectorTrackedSetSweeps(r, 0, 1), "-ssr_tracked_sweeps");
  PetscCall(SSRReflectorReset(r));
  PetscCall(SSRReflectorGetType(r, &type));
  PetscCall(SSRReflectorGetShiftType(r, &shift_type));
  PetscCall(SSRReflectorTrackedGetSweeps(r, &sweeps, &tau));
  Expect(!strcmp(type, "exact") && shift_type == SSR_SHIFT_FIXED && sweeps == 3 && tau == 0.125, "A refusal or a reset changed a parameter");
  PetscCall(SSRReflectorDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestSolverParameters(void)
{
  SSR             ssr;
  SSRStepType     step;
  SSRMomentumType momentum;
  PetscReal       atol, rtol, stol, beta, seconds;
  PetscInt        max_it, interval;
  const char     *paths[3];

  PetscFunctionBeginUser;
  PetscCall(SSRCreate(PETSC_COMM_WORLD, &ssr));
  RoundTrip(SSRSetIndex, SSRGetIndex, ssr, PetscInt, 0);
  RoundTrip(SSRSetStepSize, SSRGetStepSize, ssr, PetscReal, 0.01);
  RoundTrip(SSRSetMaxStep, SSRGetMaxStep, ssr, PetscReal, 0.3);
  RoundTrip(SSRSetMaxEscapes, SSRGetMaxEscapes, ssr, PetscInt, 2);
  RoundTrip(SSRSetDivergenceTolerance, SSRGetDivergenceTolerance, ssr, PetscReal, 50);
  RoundTrip(SSRSetZeroTolerance, SSRGetZeroTolerance, ssr, PetscReal, 1e-4);
  RoundTrip(SSRSetTestDerivatives, SSRGetTestDerivatives, ssr, PetscBool, PETSC_TRUE);
  PetscCall(SSRSetTolerances(ssr, PETSC_DEFAULT, 0.5, PETSC_DEFAULT, 9));
  ExpectRefusal(SSRSetTolerances(ssr, 1, 0.1, NAN, 3), "-ssr_stol");
  PetscCall(SSRGetTolerances(ssr, &atol, &rtol, &stol, &max_it));
  Expect(atol == 1e-8 && rtol == 0.5 && stol == 1e-12 && max_it == 9, "The tolerances are wrong");
  PetscCall(SSRSetStepType(ssr, SSRSTEPMOMENTUM));
  PetscCall(SSRSetMomentum(ssr, SSR_MOMENTUM_NESTEROV, 0.5));
  ExpectRefusal(SSRSetMomentum(ssr, SSR_MOMENTUM_HEAVYBALL, 1), "-ssr_momentum");
  PetscCall(SSRGetStepType(ssr, &step));
  PetscCall(SSRGetMomentum(ssr, &momentum, &beta));
  Expect(!strcmp(step, "momentum") && momentum == SSR_MOMENTUM_NESTEROV && beta == 0.5, "The step is wrong");
  PetscCall(SSRSetReportFile(ssr, "a"));
  PetscCall(SSRSetCheckpointFile(ssr, "b"));
  PetscCall(SSRSetCheckpointInterval(ssr, 4, 2.5));
  PetscCall(SSRGetReportFile(ssr, &paths[0]));
  PetscCall(SSRGetCheckpointFile(ssr, &paths[1]));
  PetscCall(SSRGetRestartFile(ssr, &paths[2]));
  PetscCall(SSRGetCheckpointInterval(ssr, &interval, &seconds));
  Expect(!strcmp(paths[0], "a") && !strcmp(paths[1], "b") && !paths[2] && interval == 4 && seconds == 2.5, "The files are wrong");
  PetscCall(SSRDestroy(&ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestPrefixes(void)
{
  const char *const prefixes[] = {"a_", "a_b_"}, *const types[] = {"ns", "eps"};
  Chain chain;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsInsertString(NULL, "-ssr_k 5 -a_ssr_ns_depth 4 -a_b_ssr_reflector_type eps -a_b_ssr_eps_max_it 777"));
  for (int i = 0; i < 2; i++) {
    SSRReflector     r;
    SSRReflectorType type;
    EPS              eps;
    KSP              ksp;
    const char      *own, *inner;
    PetscInt         max_it;

    PetscCall(ChainCreate(PETSC_COMM_WORLD, 80, MATAIJ, &chain));
    PetscCall(SSRSetOptionsPrefix(chain.ssr, "a_"));
    if (i) PetscCall(SSRAppendOptionsPrefix(chain.ssr, "b_"));
    PetscCall(SSRSetFromOptions(chain.ssr));
    PetscCall(ChainExpect(&chain, SSR_CONVERGED_ATOL));
    PetscCall(SSRGetReflector(chain.ssr, &r));
    PetscCall(SSRReflectorGetType(r, &type));
    PetscCall(SSRGetOptionsPrefix(chain.ssr, &own));
    PetscCall(SSRGetKSP(chain.ssr, &ksp));
    PetscCall(KSPGetOptionsPrefix(ksp, &inner));
    PetscCall(SSRGetEPS(chain.ssr, &eps));
    PetscCall(EPSGetTolerances(eps, NULL, &max_it));
    Expect(!strcmp(type, types[i]) && !strcmp(own, prefixes[i]) && !strcmp(inner + strlen(own), "ssr_"), "%s gave %s, with the inner prefix %s", own, type,
           inner);
    Expect((max_it == 777) == i, "The EPS of %s has %" PetscInt_FMT " iterations", own, max_it);
    PetscCall(ChainDestroy(&chain));
  }
  PetscCall(PetscOptionsClearValue(NULL, "-ssr_k"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRepeatedSolves(void)
{
  Chain     chain, larger;
  PetscInt  iterations[2], gradients[2];
  PetscReal energy;
  Vec       solution;

  PetscFunctionBeginUser;
  PetscCall(ChainCreate(PETSC_COMM_WORLD, 2, MATDENSE, &chain)); /* one of three ranks has no row */
  for (int i = 0; i < 2; i++) {
    PetscCall(ChainExpect(&chain, SSR_CONVERGED_ATOL));
    PetscCall(SSRGetIterationNumber(chain.ssr, &iterations[i]));
    PetscCall(SSRGetEvaluations(chain.ssr, &gradients[i], NULL));
  }
  Expect(iterations[0] == iterations[1] && gradients[0] == gradients[1], "The second solve differs from the first");
  PetscCall(SSRGetEnergy(chain.ssr, &energy));
  Expect(fabs(energy - 0.5) < 1e-14, "The energy of the saddle is %g", energy);
  PetscCall(SSRSetIndex(chain.ssr, 0));
  PetscCall(SSRSolve(chain.ssr, chain.x));
  PetscCall(ExpectIndex(chain.ssr, 0, 0));
  PetscCall(SSRGetEnergy(chain.ssr, &energy));
  Expect(energy < 1e-14, "The energy of the minimum is %g", energy);
  PetscCall(SSRSetIndex(chain.ssr, 3));
  ExpectRefusal(SSRSolve(chain.ssr, chain.x), "cannot exceed the number of unknowns, 2");
  PetscCall(SSRSetIndex(chain.ssr, 1));

  /* Other sizes: without a reset, with one, and with a matrix that the solver makes. */
  for (PetscInt i = 0; i < 3; i++) {
    PetscCall(ChainCreate(PETSC_COMM_WORLD, 60 + i, MATAIJ, &larger));
    PetscCall(SSRDestroy(&larger.ssr));
    PetscCall(PetscObjectReference((PetscObject)chain.ssr));
    larger.ssr = chain.ssr;
    if (i == 0) ExpectRefusal(SSRSolve(larger.ssr, larger.x), "The Hessian has size 2, but x has 60");
    if (i == 1) PetscCall(SSRReset(larger.ssr));
    PetscCall(SSRGetSolution(larger.ssr, &solution));
    Expect(!solution == (i == 1), "Only a reset drops the solution");
    PetscCall(SSRSetGradient(larger.ssr, NULL, ChainGradient, &larger));
    PetscCall(SSRSetHessian(larger.ssr, i ? NULL : larger.H, ChainHessian, &larger));
    PetscCall(SSRSetEnergy(larger.ssr, NULL, NULL));
    PetscCall(ChainExpect(&larger, SSR_CONVERGED_ATOL));
    PetscCall(ChainDestroy(&larger));
  }
  PetscCall(SSRSetGradient(chain.ssr, NULL, NULL, NULL));
  ExpectRefusal(SSRSolve(chain.ssr, chain.x), "SSRSetGradient");
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each group solves another problem, a different number of times, while a solver on all ranks is alive. */
static PetscErrorCode TestSubcommunicators(void)
{
  Chain       whole, part;
  PetscMPIInt rank;
  MPI_Comm    comm;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, rank % 2, rank, &comm));
  PetscCall(ChainCreate(comm, 20 + 50 * (rank % 2), rank % 2 ? MATAIJ : MATDENSE, &part));
  PetscCall(ChainCreate(PETSC_COMM_WORLD, 12, MATDENSE, &whole));
  for (int i = 0; i <= rank % 2; i++) PetscCall(ChainExpect(&part, SSR_CONVERGED_ATOL));
  PetscCall(ChainExpect(&whole, SSR_CONVERGED_ATOL));
  PetscCall(ChainDestroy(&part));
  PetscCall(ChainDestroy(&whole));
  PetscCallMPI(MPI_Comm_free(&comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Chain             *chain;
  PetscInt           calls, destroyed;
  PetscReal          below;
  SSRConvergedReason verdict;
} Watch;

static PetscErrorCode Forget(void **ctx)
{
  ((Watch *)*ctx)->destroyed++;
  return PETSC_SUCCESS;
}

static PetscErrorCode Monitor(SSR ssr, PetscInt iteration, PetscReal gnorm, void *ctx)
{
  Watch    *watch = ctx;
  PetscReal energy[2], norm;
  Vec       x, g;

  PetscFunctionBeginUser;
  PetscCall(SSRGetSolution(ssr, &x));
  PetscCall(VecDuplicate(x, &g));
  PetscCall(ChainGradient(ssr, x, g, watch->chain));
  PetscCall(VecNorm(g, NORM_2, &norm));
  PetscCall(VecDestroy(&g));
  PetscCall(SSRGetEnergy(ssr, &energy[0]));
  PetscCall(ChainEnergy(ssr, x, &energy[1], watch->chain));
  Expect(iteration == watch->calls++ && fabs(norm - gnorm) <= 1e-14 * norm && energy[0] == energy[1], "The monitor sees another iterate");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Judge(PETSC_UNUSED SSR ssr, PETSC_UNUSED PetscInt iteration, PETSC_UNUSED PetscReal xnorm, PETSC_UNUSED PetscReal snorm, PetscReal gnorm,
                            SSRConvergedReason *reason, void *ctx)
{
  const Watch *watch = ctx;

  *reason = gnorm < watch->below ? watch->verdict : SSR_CONVERGED_ITERATING;
  return PETSC_SUCCESS;
}

static PetscErrorCode TestMonitorsAndUserTests(void)
{
  Chain          chain;
  Watch          watch = {.chain = &chain, .below = 1e-3, .verdict = SSR_CONVERGED_USER};
  PetscInt       iterations;
  PetscLogDouble seconds, in_callbacks;

  PetscFunctionBeginUser;
  PetscCall(ChainCreate(PETSC_COMM_WORLD, 10, MATDENSE, &chain));
  for (int twice = 0; twice < 2; twice++) PetscCall(SSRMonitorSet(chain.ssr, Monitor, &watch, Forget));
  PetscCall(SSRSetConvergenceTest(chain.ssr, Judge, &watch, Forget));
  PetscCall(ChainExpect(&chain, SSR_CONVERGED_USER));
  PetscCall(SSRGetIterationNumber(chain.ssr, &iterations));
  PetscCall(SSRGetSolveTime(chain.ssr, &seconds, &in_callbacks));
  Expect(0 < in_callbacks && in_callbacks < seconds, "The callbacks took %g of %g seconds", in_callbacks, seconds);
  PetscCall(SSRMonitorCancel(chain.ssr));
  watch.verdict = SSR_DIVERGED_USER;
  PetscCall(ChainExpect(&chain, SSR_DIVERGED_USER));
  Expect(watch.calls == iterations + 1 && watch.destroyed == 1, "The monitor was called %" PetscInt_FMT " times", watch.calls);

  /* No test can pass a wrong index. */
  watch.below   = INFINITY;
  watch.verdict = SSR_CONVERGED_USER;
  PetscCall(SSRSetIndex(chain.ssr, 4));
  PetscCall(SSRSetMaxEscapes(chain.ssr, 0));
  PetscCall(ChainExpect(&chain, SSR_DIVERGED_WRONG_INDEX));
  PetscCall(ChainDestroy(&chain));
  Expect(watch.destroyed == 2, "The test's context was not destroyed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestReasons(void)
{
  Chain        chain;
  SSRReflector r;

  PetscFunctionBeginUser;
  PetscCall(ChainCreate(PETSC_COMM_WORLD, 10, MATDENSE, &chain));
  PetscCall(SSRSetTolerances(chain.ssr, 0, 1e-3, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(ChainExpect(&chain, SSR_CONVERGED_RTOL));
  PetscCall(SSRSetTolerances(chain.ssr, 1e-8, 0, PETSC_DEFAULT, 1));
  PetscCall(ChainExpect(&chain, SSR_DIVERGED_MAX_IT));

  PetscCall(SSRSetTolerances(chain.ssr, 0, 0, 1e-3, 100));
  PetscCall(SSRSetIndex(chain.ssr, 0));
  PetscCall(VecShift(chain.x, 1));
  PetscCall(SSRSolve(chain.ssr, chain.x));
  PetscCall(ExpectReason(chain.ssr, SSR_CONVERGED_STOL));

  PetscCall(SSRSetIndex(chain.ssr, 1));
  PetscCall(SSRSetStepType(chain.ssr, SSRSTEPFIXED));
  PetscCall(SSRSetStepSize(chain.ssr, 10));
  PetscCall(ChainExpect(&chain, SSR_DIVERGED_DTOL));
  PetscCall(SSRSetStepSize(chain.ssr, 1e-30));
  PetscCall(ChainExpect(&chain, SSR_DIVERGED_STAGNATION));
  PetscCall(SSRGetReflector(chain.ssr, &r));
  PetscCall(SSRReflectorNSSetDepth(r, 3));
  PetscCall(SSRReflectorSetFixedShift(r, 20));
  PetscCall(ChainExpect(&chain, SSR_DIVERGED_SHIFT));
  PetscCall(VecSet(chain.x, NAN));
  PetscCall(SSRSolve(chain.ssr, chain.x));
  PetscCall(ExpectReason(chain.ssr, SSR_DIVERGED_NAN));
  Expect(!strcmp(SSRConvergedReasons[SSR_DIVERGED_USER], "DIVERGED_USER") && !strcmp(SSRConvergedReasons[SSR_CONVERGED_USER], "CONVERGED_USER"),
         "The names are out of step");
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestReflectorParameters());
  PetscCall(TestSolverParameters());
  PetscCall(TestPrefixes());
  PetscCall(TestRepeatedSolves());
  PetscCall(TestSubcommunicators());
  PetscCall(TestMonitorsAndUserTests());
  PetscCall(TestReasons());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
