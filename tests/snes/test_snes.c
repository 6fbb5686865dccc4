/* The SNES type ssr keeps what a SNES promises.
   Ranks: 1 2 */
#include "../support/chain.h"

typedef struct {
  Chain    chain;
  SNES     snes;
  SSR      ssr;
  PetscInt monitored, functions, outside[2]; /* the first and last function evaluation that flag a domain error on rank 0 */
} Case;

static PetscErrorCode Function(SNES snes, Vec x, Vec f, void *ctx)
{
  Case *c = ctx;

  PetscFunctionBeginUser;
  PetscCall(ChainGradient(NULL, x, f, &c->chain));
  c->functions++;
  if (!PetscGlobalRank && c->outside[0] <= c->functions && c->functions <= c->outside[1]) PetscCall(SNESSetFunctionDomainError(snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(PETSC_UNUSED SNES snes, Vec x, Mat J, Mat P, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(ChainHessian(NULL, x, P, &((Case *)ctx)->chain));
  PetscCall(MatAssemblyBegin(J, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(J, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Objective(PETSC_UNUSED SNES snes, Vec x, PetscReal *energy, void *ctx)
{
  return ChainEnergy(NULL, x, energy, &((Case *)ctx)->chain);
}

static PetscErrorCode Monitor(SNES snes, PetscInt iteration, PetscReal fnorm, void *ctx)
{
  PetscReal norm;
  Vec       f;

  PetscFunctionBeginUser;
  PetscCall(SNESGetFunction(snes, &f, NULL, NULL));
  PetscCall(VecNorm(f, NORM_2, &norm));
  Expect(iteration == ((Case *)ctx)->monitored++ && fabs(norm - fnorm) <= 1e-14 * norm, "The monitor sees another iterate");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Loose(PETSC_UNUSED SNES snes, PETSC_UNUSED PetscInt iteration, PETSC_UNUSED PetscReal xnorm, PETSC_UNUSED PetscReal snorm,
                            PetscReal fnorm, SNESConvergedReason *reason, PETSC_UNUSED void *ctx)
{
  *reason = fnorm < 0.1 ? SNES_CONVERGED_ITS : SNES_CONVERGED_ITERATING;
  return PETSC_SUCCESS;
}

/* Each case has its options under a prefix of its own. */
static PetscErrorCode Begin(Case *c, PetscInt size, PetscBool with_jacobian, const char options[])
{
  static int count = 0;
  char       prefix[16];

  PetscFunctionBeginUser;
  *c = (Case){0};
  PetscCall(PetscSNPrintf(prefix, sizeof(prefix), "case%d_", count++));
  PetscCall(PetscOptionsPrefixPush(NULL, prefix));
  PetscCall(PetscOptionsSetValue(NULL, "-snes_type", SNESSSR));
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(PetscOptionsPrefixPop(NULL));
  PetscCall(ChainCreate(PETSC_COMM_WORLD, size, MATAIJ, &c->chain));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &c->snes));
  PetscCall(SNESSetOptionsPrefix(c->snes, prefix));
  PetscCall(SNESSetFunction(c->snes, NULL, Function, c));
  if (with_jacobian) PetscCall(SNESSetJacobian(c->snes, c->chain.H, c->chain.H, Jacobian, c));
  PetscCall(SNESMonitorSet(c->snes, Monitor, c, NULL));
  PetscCall(SNESSetFromOptions(c->snes));
  PetscCall(SNESSSRGetSSR(c->snes, &c->ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Case *c, Vec b, SNESConvergedReason expected)
{
  SNESConvergedReason reason;
  PetscInt            iterations;

  PetscFunctionBeginUser;
  c->monitored = c->functions = 0;
  PetscCall(SNESSolve(c->snes, b, c->chain.x));
  PetscCall(SNESGetConvergedReason(c->snes, &reason));
  PetscCall(SNESGetIterationNumber(c->snes, &iterations));
  Expect(reason == expected, "The reason is %s, not %s", SNESConvergedReasons[reason], SNESConvergedReasons[expected]);
  Expect(c->monitored == iterations + 1 || reason == SNES_DIVERGED_FUNCTION_DOMAIN, "An iterate was not monitored");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode End(Case *c)
{
  PetscFunctionBeginUser;
  PetscCall(SNESDestroy(&c->snes));
  PetscCall(ChainDestroy(&c->chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestOptions(void)
{
  const struct {
    PetscInt            size;
    PetscBool           with_jacobian;
    const char         *options;
    SNESConvergedReason reason;
  } cases[] = {
      {10, PETSC_TRUE, "", SNES_CONVERGED_FNORM_RELATIVE},
      {10, PETSC_TRUE, "-snes_atol 1e-3", SNES_CONVERGED_FNORM_ABS},
      {10, PETSC_TRUE, "-snes_max_it 1", SNES_DIVERGED_MAX_IT},
      {10, PETSC_TRUE, "-snes_max_it 1 -ssr_max_it 20 -ssr_atol 1e-3", SNES_CONVERGED_FNORM_ABS},
      {10, PETSC_TRUE, "-snes_max_funcs 2", SNES_DIVERGED_FUNCTION_COUNT},
      {10, PETSC_TRUE, "-ssr_step_type fixed -ssr_eta 10", SNES_DIVERGED_DTOL},
      {10, PETSC_TRUE, "-ssr_k 3 -snes_atol 10 -ssr_max_escapes 0", SNES_DIVERGED_LOCAL_MIN},
      {10, PETSC_TRUE, "-snes_lag_jacobian -2", SNES_CONVERGED_FNORM_RELATIVE},
      {10, PETSC_TRUE, "-npc_snes_type newtonls -snes_npc_side left", SNES_CONVERGED_FNORM_RELATIVE},
      {10, PETSC_FALSE, "", SNES_CONVERGED_FNORM_RELATIVE},
      {10, PETSC_FALSE, "-snes_mf", SNES_CONVERGED_FNORM_RELATIVE},
      {70, PETSC_TRUE, "-snes_fd_color", SNES_CONVERGED_FNORM_RELATIVE},
      {70, PETSC_TRUE, "-snes_mf_operator", SNES_CONVERGED_FNORM_RELATIVE},
  };

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    Case      c;
    PetscReal distance;

    PetscCall(Begin(&c, cases[i].size, cases[i].with_jacobian, cases[i].options));
    PetscCall(Solve(&c, NULL, cases[i].reason));
    PetscCall(VecNorm(c.chain.x, NORM_2, &distance));
    if (cases[i].reason > 0) PetscCall(ExpectIndex(c.ssr, 1, 0));
    Expect(cases[i].reason < 0 || distance < (cases[i].reason == SNES_CONVERGED_FNORM_ABS ? 2e-3 : 1e-7), "%s misses the saddle by %g", cases[i].options,
           distance);
    PetscCall(End(&c));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestCalls(void)
{
  Case       c;
  Vec        b;
  PetscReal *history;
  PetscReal  energy, lowest, highest;
  PetscInt   length;

  PetscFunctionBeginUser;
  PetscCall(Begin(&c, 10, PETSC_TRUE, ""));
  PetscCall(SNESSetObjective(c.snes, Objective, &c));
  PetscCall(SNESSetConvergenceHistory(c.snes, NULL, NULL, 50, PETSC_TRUE));
  PetscCall(SNESSetTolerances(c.snes, 1e-11, 0, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  c.outside[0] = c.outside[1] = 2;
  PetscCall(Solve(&c, NULL, SNES_CONVERGED_FNORM_ABS));
  PetscCall(SNESGetConvergenceHistory(c.snes, &history, NULL, &length));
  PetscCall(SSRGetEnergy(c.ssr, &energy));
  Expect(length == c.monitored && history[length - 1] < 1e-11 && fabs(energy - 2.5) < 1e-13, "The history or the energy is wrong");
  c.outside[0] = 1;
  PetscCall(Solve(&c, NULL, SNES_DIVERGED_FUNCTION_DOMAIN));
  c.outside[1] = 0;

  /* u^3 - u = 0.192 has the root -0.2 between its minima. */
  PetscCall(VecDuplicate(c.chain.x, &b));
  PetscCall(VecSet(b, 0.192));
  PetscCall(Solve(&c, b, SNES_CONVERGED_FNORM_ABS));
  PetscCall(VecMin(c.chain.x, NULL, &lowest));
  PetscCall(VecMax(c.chain.x, NULL, &highest));
  Expect(fabs(lowest + 0.2) < 1e-10 && fabs(highest + 0.2) < 1e-10, "With a right-hand side, x lies between %g and %g", lowest, highest);
  PetscCall(SSRGetEnergy(c.ssr, &energy));
  Expect(fabs(energy - 10 * (0.96 * 0.96 / 4 + 0.192 * 0.2)) < 1e-9, "The energy under a load is %g", energy);
  PetscCall(VecDestroy(&b));

  PetscCall(SNESSetConvergenceTest(c.snes, Loose, NULL, NULL));
  PetscCall(Solve(&c, NULL, SNES_CONVERGED_ITS));
  PetscCall(SNESSetType(c.snes, SNESNEWTONLS));
  ExpectRefusal(SNESSSRGetSSR(c.snes, &c.ssr), "not of type ssr");
  PetscCall(End(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a Jacobian, the modes take further residuals. */
static PetscErrorCode TestModesLeaveTheSolution(void)
{
  Case      c;
  Vec       solution;
  PetscReal values[3];
  PetscBool same;

  PetscFunctionBeginUser;
  PetscCall(Begin(&c, 10, PETSC_FALSE, "-snes_rtol 0 -snes_stol 0 -snes_atol 1e-9 -ssr_hessian_model secant"));
  PetscCall(Solve(&c, NULL, SNES_CONVERGED_FNORM_ABS));
  PetscCall(VecDuplicate(c.chain.x, &solution));
  PetscCall(VecCopy(c.chain.x, solution));
  c.functions = 0;
  PetscCall(SSRComputeEigenpairs(c.ssr, 3, values, NULL));
  PetscCall(VecEqual(c.chain.x, solution, &same));
  Expect(c.functions > 0 && same && fabs(values[0] + 1) < 1e-4, "The modes took %d residuals, begin at %g, or moved the solution", (int)c.functions, values[0]);
  PetscCall(VecDestroy(&solution));
  PetscCall(End(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Springs(PETSC_UNUSED SNES snes, Vec x, Vec f, void *L)
{
  return MatMult(L, x, f);
}

static PetscErrorCode Constant(PETSC_UNUSED SNES snes, PETSC_UNUSED Vec x, PETSC_UNUSED Mat J, PETSC_UNUSED Mat P, PETSC_UNUSED void *ctx)
{
  return PETSC_SUCCESS;
}

/* The springs alone have one zero mode, unless the Jacobian declares it. */
static PetscErrorCode TestNullSpace(void)
{
  Case         c;
  MatNullSpace constant;

  PetscFunctionBeginUser;
  PetscCall(Begin(&c, 10, PETSC_TRUE, "-ssr_k 0 -snes_atol 1e-9 -snes_rtol 0"));
  PetscCall(SNESSetFunction(c.snes, NULL, Springs, c.chain.L));
  PetscCall(SNESSetJacobian(c.snes, c.chain.L, c.chain.L, Constant, NULL));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constant));
  for (int declared = 0; declared < 2; declared++) {
    if (declared) PetscCall(MatSetNullSpace(c.chain.L, constant));
    PetscCall(ChainStart(&c.chain));
    PetscCall(Solve(&c, NULL, SNES_CONVERGED_FNORM_ABS));
    PetscCall(ExpectIndex(c.ssr, 0, 1 - declared));
  }
  PetscCall(MatNullSpaceDestroy(&constant));
  PetscCall(End(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* dolfinx inserts options for SNESSetFromOptions() alone. */
static PetscErrorCode TestDeletedOptions(void)
{
  const char *prefix;
  char        name[64];
  PetscBool   found;
  Case        c;
  KSP         ksp;

  PetscFunctionBeginUser;
  PetscCall(Begin(&c, 70, PETSC_TRUE, "-ssr_pc_type jacobi -ssr_ksp_type minres"));
  PetscCall(SNESGetOptionsPrefix(c.snes, &prefix));
  PetscCall(PetscSNPrintf(name, sizeof(name), "-%sssr_ksp_type", prefix));
  PetscCall(PetscOptionsClearValue(NULL, name));
  PetscCall(Solve(&c, NULL, SNES_CONVERGED_FNORM_RELATIVE));
  PetscCall(SSRGetKSP(c.ssr, &ksp));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPMINRES, &found));
  Expect(found, "The inner solver has missed its option");
  PetscCall(PetscOptionsHasName(NULL, NULL, name, &found));
  Expect(!found, "The option is back in the database");
  PetscCall(End(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestStorage(MatType type)
{
  Case c;

  PetscFunctionBeginUser;
  PetscCall(Begin(&c, 70, PETSC_TRUE, ""));
  PetscCall(MatConvert(c.chain.H, type, MAT_INPLACE_MATRIX, &c.chain.H));
  PetscCall(Solve(&c, NULL, SNES_CONVERGED_FNORM_RELATIVE));
  PetscCall(ExpectIndex(c.ssr, 1, 0));
  PetscCall(End(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal bound;

static PetscErrorCode Bounds(PETSC_UNUSED DM dm, Vec lower, Vec upper)
{
  PetscFunctionBeginUser;
  PetscCall(VecSet(lower, PETSC_NINFINITY));
  PetscCall(VecSet(upper, bound));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On its way to the well at 1, the uniform state is stopped by the bound. */
static PetscErrorCode TestCarriedBounds(void)
{
  PetscReal ends[2];
  Case      c;
  DM        dm;

  PetscFunctionBeginUser;
  PetscCall(Begin(&c, 10, PETSC_TRUE, ""));
  PetscCall(SNESGetDM(c.snes, &dm));
  PetscCall(DMSetVariableBounds(dm, Bounds));
  bound = PETSC_INFINITY;
  PetscCall(Solve(&c, NULL, SNES_CONVERGED_FNORM_RELATIVE));
  bound       = 0.1;
  c.monitored = 0;
  PetscCall(SSRSetIndex(c.ssr, 0));
  PetscCall(VecSet(c.chain.x, 0.05));
  PetscCall(SNESSolve(c.snes, NULL, c.chain.x));
  PetscCall(ExpectIndex(c.ssr, 0, 0));
  PetscCall(VecMin(c.chain.x, NULL, &ends[0]));
  PetscCall(VecMax(c.chain.x, NULL, &ends[1]));
  Expect(ends[0] == bound && ends[1] == bound, "The state runs from %g to %g", ends[0], ends[1]);
  PetscCall(End(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRefusals(void)
{
  Case c;
  SNES inner;

  PetscFunctionBeginUser;
  PetscCall(Begin(&c, 10, PETSC_TRUE, ""));
  PetscCall(SNESGetNPC(c.snes, &inner));
  PetscCall(SNESSetNPCSide(c.snes, PC_LEFT));
  ExpectRefusal(SNESSolve(c.snes, NULL, c.chain.x), "nonlinear preconditioner on the left");
  PetscCall(End(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JumpToZero(SNES snes, PETSC_UNUSED PetscInt iteration)
{
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(SNESGetSolution(snes, &x));
  PetscCall(VecZeroEntries(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An update may change the solution. This one puts it on the saddle, which no step would hit exactly. */
static PetscErrorCode TestUpdate(void)
{
  PetscInt  iterations;
  PetscReal size;
  Case      c;

  PetscFunctionBeginUser;
  PetscCall(Begin(&c, 10, PETSC_TRUE, ""));
  PetscCall(SNESSetUpdate(c.snes, JumpToZero));
  PetscCall(ChainStart(&c.chain));
  PetscCall(Solve(&c, NULL, SNES_CONVERGED_FNORM_ABS));
  PetscCall(SNESGetIterationNumber(c.snes, &iterations));
  PetscCall(VecNorm(c.chain.x, NORM_INFINITY, &size));
  Expect(iterations == 1 && size == 0, "%d iterations ended at %g", (int)iterations, size);
  PetscCall(End(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  PetscCall(SNESSSRRegister());
  PetscCall(TestOptions());
  PetscCall(TestCalls());
  PetscCall(TestModesLeaveTheSolution());
  PetscCall(TestUpdate());
  PetscCall(TestNullSpace());
  PetscCall(TestCarriedBounds());
  PetscCall(TestRefusals());
  PetscCall(TestDeletedOptions());
  PetscCall(TestStorage(MATAIJSELL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
