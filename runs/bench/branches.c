static const char help[] =
    "Follows one branch of -Laplacian(u) - mu u + u^3 = p f on a rectangle, twice: as it is, and with SLEPc's lowest eigenvalues at each Hessian.\n"
    "mu gives u = 0 the index -k. Prints one line of JSON.\n\n";

#include <ssr.h>

/* The sides are 1 and this, so that no eigenvalue is double. */
#define HEIGHT 0.83

typedef struct {
  PetscReal      p, mu;
  Mat            L; /* -Laplacian - mu */
  Vec            f, work, first;
  EPS            eps; /* NULL in the first run */
  PetscInt       index;
  PetscLogDouble seconds; /* in SLEPc */
} Problem;

static PetscErrorCode SetParameter(PetscReal p, void *ctx)
{
  ((Problem *)ctx)->p = p;
  return 0;
}

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  const Problem *problem = ctx;

  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(g, x, x));
  PetscCall(VecPointwiseMult(g, g, x));
  PetscCall(MatMultAdd(problem->L, x, g, g));
  PetscCall(VecAXPY(g, -problem->p, problem->f));
  PetscFunctionReturn(0);
}

/* Two more eigenvalues than were negative at the last point, which the first run tells for the first. They start from the last ones. */
static PetscErrorCode Count(Problem *problem, Mat H)
{
  const PetscLogDouble began = MPI_Wtime();
  PetscInt             converged;
  PetscReal            value = 0;

  PetscFunctionBeginUser;
  PetscCall(EPSSetOperators(problem->eps, H, NULL));
  PetscCall(EPSSetInitialSpace(problem->eps, 1, &problem->first));
  PetscCall(EPSSolve(problem->eps));
  PetscCall(EPSGetConverged(problem->eps, &converged));
  PetscCall(VecZeroEntries(problem->first));
  problem->index = 0;
  for (PetscInt i = 0; i < converged; i++) {
    PetscCall(EPSGetEigenpair(problem->eps, i, &value, NULL, problem->work, NULL));
    PetscCall(VecAXPY(problem->first, 1, problem->work));
    problem->index += value < 0;
  }
  PetscCheck(value > 0, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "SLEPc has reached no positive eigenvalue");
  problem->seconds += MPI_Wtime() - began;
  PetscFunctionReturn(0);
}

static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  Problem *problem = ctx;

  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(problem->work, x, x));
  PetscCall(VecScale(problem->work, 3));
  PetscCall(MatCopy(problem->L, H, SAME_NONZERO_PATTERN));
  PetscCall(MatDiagonalSet(H, problem->work, ADD_VALUES));
  if (problem->eps) PetscCall(Count(problem, H));
  PetscFunctionReturn(0);
}

/* Halfway between eigenvalues k and k + 1 of the discrete Laplacian. */
static PetscErrorCode ChooseShift(PetscInt n, PetscInt k, const PetscReal weights[2], PetscReal *mu, PetscReal *gap)
{
  PetscReal *values;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(n * n, &values));
  for (PetscInt i = 0; i < n * n; i++)
    for (int axis = 0; axis < 2; axis++) values[i] += weights[axis] * (2 - 2 * cos(PETSC_PI * (PetscReal)((axis ? i / n : i % n) + 1) / (PetscReal)(n + 1)));
  PetscCall(PetscSortReal(n * n, values));
  *mu  = (values[k - 1] + values[k]) / 2;
  *gap = values[k] - values[k - 1];
  PetscCall(PetscFree(values));
  PetscFunctionReturn(0);
}

/* The force is largest where it is off every axis of symmetry. Its size makes 3 u^2 about the gap at p = 1. */
static PetscErrorCode Create(PetscInt n, PetscInt k, Problem *problem)
{
  const PetscReal weights[2] = {PetscSqr((PetscReal)n + 1), PetscSqr(((PetscReal)n + 1) / HEIGHT)};
  PetscReal       gap        = 0;
  PetscInt        first, last;

  PetscFunctionBeginUser;
  PetscCall(ChooseShift(n, k, weights, &problem->mu, &gap));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n * n, n * n, 5, NULL, 4, NULL, &problem->L));
  PetscCall(MatCreateVecs(problem->L, &problem->f, &problem->work));
  PetscCall(MatGetOwnershipRange(problem->L, &first, &last));
  for (PetscInt row = first; row < last; row++) {
    const PetscInt place[2] = {row % n, row / n};

    PetscCall(MatSetValue(problem->L, row, row, 2 * (weights[0] + weights[1]) - problem->mu, INSERT_VALUES));
    for (int axis = 0; axis < 2; axis++)
      for (PetscInt side = -1; side <= 1; side += 2)
        if (place[axis] + side >= 0 && place[axis] + side < n)
          PetscCall(MatSetValue(problem->L, row, row + side * (axis ? n : 1), -weights[axis], INSERT_VALUES));
    PetscCall(VecSetValue(problem->f, row, 0.05 * problem->mu * sqrt(gap) * exp((PetscReal)(place[0] + 2 * place[1]) / (PetscReal)(3 * n)), INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(problem->L, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(problem->L, MAT_FINAL_ASSEMBLY));
  PetscCall(VecAssemblyBegin(problem->f));
  PetscCall(VecAssemblyEnd(problem->f));
  PetscCall(VecDuplicate(problem->f, &problem->first));
  PetscCall(VecSetRandom(problem->first, NULL));
  PetscFunctionReturn(0);
}

/* Krylov-Schur, inverted at a bound below the spectrum, to no more digits than a sign needs. */
static PetscErrorCode CreateEigensolver(PetscInt k, Problem *problem)
{
  ST  st;
  KSP ksp;
  PC  pc;

  PetscFunctionBeginUser;
  PetscCall(EPSCreate(PETSC_COMM_WORLD, &problem->eps));
  PetscCall(EPSSetProblemType(problem->eps, EPS_HEP));
  PetscCall(EPSSetDimensions(problem->eps, k + 2, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSetTolerances(problem->eps, 1e-4, PETSC_DEFAULT));
  PetscCall(EPSSetTarget(problem->eps, -problem->mu));
  PetscCall(EPSSetWhichEigenpairs(problem->eps, EPS_TARGET_MAGNITUDE));
  PetscCall(EPSGetST(problem->eps, &st));
  PetscCall(STSetType(st, STSINVERT));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCCHOLESKY));
  PetscCall(PCFactorSetMatOrderingType(pc, MATORDERINGND));
  PetscCall(EPSSetFromOptions(problem->eps));
  PetscFunctionReturn(0);
}

/* SSR's own eigenpairs, which the other method would not need, are the time in the event `own`. */
static PetscErrorCode Run(Problem *problem, SSRContinuation continuation, PetscLogDouble *seconds, PetscLogDouble *own)
{
  PetscEventPerfInfo before, after;
  PetscLogEvent      event;
  SSR                ssr;
  Mat                H;
  Vec                x;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(problem->L, MAT_COPY_VALUES, &H));
  PetscCall(MatSetOption(H, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatSetOption(H, MAT_SYMMETRY_ETERNAL, PETSC_TRUE));
  PetscCall(MatCreateVecs(H, &x, NULL));
  PetscCall(SSRCreate(PETSC_COMM_WORLD, &ssr));
  PetscCall(SSRSetGradient(ssr, NULL, Gradient, problem));
  PetscCall(SSRSetHessian(ssr, H, Hessian, problem));
  PetscCall(SSRSetFromOptions(ssr));
  PetscCall(PetscLogEventGetId("EPSSolve", &event));
  PetscCall(PetscLogEventGetPerfInfo(0, event, &before));
  *seconds = -MPI_Wtime();
  PetscCall(SSRContinuationSolve(continuation, ssr, x));
  *seconds += MPI_Wtime();
  PetscCall(PetscLogEventGetPerfInfo(0, event, &after));
  *own = after.time - before.time;
  PetscCall(SSRDestroy(&ssr));
  PetscCall(MatDestroy(&H));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  Problem         problem = {0};
  SSRContinuation continuation;
  PetscInt        n = 128, k = 20, points, events, factorizations, index;
  PetscLogDouble  seconds[2], own[2];
  PetscBool       complete;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscLogDefaultBegin());
  PetscCall(EPSInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-k", &k, NULL));
  PetscCheck(k >= 1 && k < n, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-k must be at least 1, and less than -n");
  PetscCall(Create(n, k, &problem));
  PetscCall(SSRContinuationCreate(PETSC_COMM_WORLD, &continuation));
  PetscCall(SSRContinuationSetParameter(continuation, NULL, SetParameter, &problem));
  PetscCall(SSRContinuationSetRange(continuation, 0, 1));
  PetscCall(SSRContinuationSetProgress(continuation, PETSC_FALSE));
  PetscCall(Run(&problem, continuation, &seconds[0], &own[0]));
  PetscCall(CreateEigensolver(k, &problem));
  PetscCall(Run(&problem, continuation, &seconds[1], &own[1]));
  PetscCall(SSRContinuationGetOutcome(continuation, NULL, &complete, NULL));
  PetscCall(SSRContinuationGetSize(continuation, NULL, &events));
  PetscCall(SSRContinuationGetBranch(continuation, 0, &points, NULL, NULL));
  PetscCall(SSRContinuationGetPoint(continuation, 0, points - 1, NULL, NULL, &index, NULL, NULL, NULL, NULL));
  PetscCall(SSRContinuationGetWork(continuation, NULL, NULL, &factorizations));
  PetscCheck(complete && index == problem.index, PETSC_COMM_WORLD, PETSC_ERR_PLIB,
             "The branch ends with the index %" PetscInt_FMT ", and SLEPc's with %" PetscInt_FMT, index, problem.index);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "{\"points\": %" PetscInt_FMT ", \"events\": %" PetscInt_FMT ", \"factorizations\": %" PetscInt_FMT
                        ", \"seconds\": %.6f, \"slepc\": %.6f, \"own\": %.6f}\n",
                        points, events, factorizations, seconds[0], seconds[0] - own[0] + problem.seconds, own[0]));
  PetscCall(SSRContinuationDestroy(&continuation));
  PetscCall(EPSDestroy(&problem.eps));
  PetscCall(MatDestroy(&problem.L));
  PetscCall(VecDestroy(&problem.f));
  PetscCall(VecDestroy(&problem.work));
  PetscCall(VecDestroy(&problem.first));
  PetscCall(SlepcFinalize());
  return 0;
}
