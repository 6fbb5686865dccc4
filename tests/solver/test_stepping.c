/* A search that its caller steps, and settings that change while it runs: each takes effect at the next iteration, or is an error.
   Ranks: 1 3 */
#include "../support/chain.h"

#define SETTERS 24

static PetscErrorCode Set(const Chain *chain, int setter, PetscBool *refused)
{
  const SSR      ssr = chain->ssr;
  PetscErrorCode code;
  SSRReflector   r;

  PetscFunctionBeginUser;
  PetscCall(SSRGetReflector(ssr, &r));
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  *refused = (PetscBool)(setter >= 14);
  // clang-format off
  switch (setter) {
  case 0: code = SSRSetStepType(ssr, SSRSTEPBB); break;
  case 1: code = SSRSetStepType(ssr, SSRSTEPFLOW); break;
  case 2: code = SSRSetMaxStep(ssr, 0.01); break;
  case 3: code = SSRSetDirection(ssr, chain->x); break;
  case 4: code = SSRSetTolerances(ssr, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT); break;
  case 5: code = SSRSetZeroTolerance(ssr, 1e-3); break;
  case 6: code = SSRSetMaxEscapes(ssr, 0); break;
  case 7: code = SSRSetGradient(ssr, NULL, ChainGradient, (void *)chain); break;
  case 8: code = SSRSetEnergy(ssr, NULL, NULL); break;
  case 9: code = SSRMonitorCancel(ssr); break;
  case 10: code = SSRSetReportFile(ssr, "late.json"); break;
  case 11: code = SSRSetCheckpointFile(ssr, "late.ckpt"); break;
  case 12: code = SSRReflectorSetType(r, SSRREFLECTOREXACT); break;
  case 13: code = SSRSetReferencePoint(ssr, chain->x); break;
  case 14: code = SSRSetHessian(ssr, NULL, NULL, NULL); break;
  case 15: code = SSRSetMassMatrix(ssr, chain->L); break;
  case 16: code = SSRSetPreconditionerMatrix(ssr, chain->L); break;
  case 17: code = SSRSetSphere(ssr, PETSC_DETERMINE); break;
  case 18: code = SSRSetHessianModel(ssr, SSR_HESSIAN_SECANT); break;
  case 19: code = SSRSetFromOptions(ssr); break;
  case 20: code = SSRReset(ssr); break;
  case 21: code = SSRSolve(ssr, chain->x); break;
  case 22: code = SSRIterate(ssr); break;
  default: code = SSRSetUp(ssr, chain->x);
  }
  // clang-format on
  PetscCall(PetscPopErrorHandler());
  Expect(!code == !*refused, "Setter %d returned %d", setter, (int)code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const Chain *chain;
  int          setter;
} Plan;

static PetscErrorCode Monitor(PETSC_UNUSED SSR ssr, PetscInt iteration, PETSC_UNUSED PetscReal gnorm, void *ctx)
{
  const Plan *plan = ctx;
  PetscBool   refused;

  return iteration == 1 ? Set(plan->chain, plan->setter, &refused) : PETSC_SUCCESS;
}

static PetscErrorCode TestSetter(int setter)
{
  PetscReal norm;
  Chain     chain;
  Plan      plan = {&chain, setter};

  PetscFunctionBeginUser;
  PetscCall(ChainCreate(PETSC_COMM_WORLD, 6, MATAIJ, &chain));
  PetscCall(SSRMonitorSet(chain.ssr, Monitor, &plan, NULL));
  PetscCall(ChainStart(&chain));
  PetscCall(SSRSolve(chain.ssr, chain.x));
  PetscCall(ExpectIndex(chain.ssr, 1, 0));
  PetscCall(VecNorm(chain.x, NORM_2, &norm));
  Expect(norm < 1e-6, "After setter %d, |x| = %g", setter, norm);
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A duplicate that fills the shared matrix between two steps does not disturb the search. */
static PetscErrorCode TestStepping(void)
{
  SSRConvergedReason reason = SSR_CONVERGED_ITERATING;
  PetscInt           iterations[2];
  PetscReal          lowest;
  Chain              chain;
  SSR                other;
  Vec                elsewhere;

  PetscFunctionBeginUser;
  PetscCall(ChainCreate(PETSC_COMM_WORLD, 9, MATAIJ, &chain));
  ExpectRefusal(SSRIterate(chain.ssr), "SSRSolveBegin");
  PetscCall(ChainExpect(&chain, SSR_CONVERGED_ATOL));
  PetscCall(SSRGetIterationNumber(chain.ssr, &iterations[0]));
  PetscCall(SSRDuplicate(chain.ssr, &other));
  PetscCall(VecDuplicate(chain.x, &elsewhere));
  PetscCall(VecSet(elsewhere, 1));
  PetscCall(ChainStart(&chain));
  PetscCall(SSRSolveBegin(chain.ssr, chain.x));
  for (iterations[1] = 0; !reason; iterations[1]++) {
    PetscCall(SSRInspect(other, elsewhere));
    PetscCall(SSRIterate(chain.ssr));
    PetscCall(SSRGetConvergedReason(chain.ssr, &reason));
  }
  PetscCall(SSRSolveEnd(chain.ssr));
  PetscCall(ExpectIndex(chain.ssr, 1, 0));
  PetscCall(ExpectIndex(other, 0, 0));
  Expect(iterations[0] == iterations[1], "%d steps, for %d", (int)iterations[1], (int)iterations[0]);
  PetscCall(SSRComputeEigenpairs(other, 1, &lowest, NULL));
  Expect(fabs(lowest - 2) < 1e-6, "At the minimum the lowest eigenvalue is %g", lowest);
  PetscCall(SSRComputeEigenpairs(chain.ssr, 1, &lowest, NULL));
  Expect(fabs(lowest + 1) < 1e-6, "At the saddle the lowest eigenvalue is %g", lowest);
  PetscCall(VecDestroy(&elsewhere));
  PetscCall(SSRDestroy(&other));
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestStepping());
  for (int setter = 0; setter < SETTERS; setter++) PetscCall(TestSetter(setter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
