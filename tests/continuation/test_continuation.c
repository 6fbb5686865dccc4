/* Events and states against closed forms, through the C interface. Ranks: 1 3 */
#include "../support/support.h"
#include <ssr.h>

/* g = A x + p (x^3 - x), for the second difference A between fixed ends; or, without A, the circle x0^2 + p^2 = 1 beside x1 = p. */
typedef struct {
  Mat       A;
  PetscReal p, cubic;
} Problem;

static PetscErrorCode SetParameter(PetscReal p, void *ctx)
{
  ((Problem *)ctx)->p = p;
  return PETSC_SUCCESS;
}

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  const Problem     *problem = ctx;
  const PetscReal    p       = problem->p;
  const PetscScalar *u;
  PetscScalar       *f;
  PetscInt           first, last;

  PetscFunctionBeginUser;
  if (problem->A) PetscCall(MatMult(problem->A, x, g));
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArrayRead(x, &u));
  PetscCall(VecGetArray(g, &f));
  for (PetscInt i = 0; i < last - first; i++)
    f[i] = problem->A ? f[i] + p * u[i] * (problem->cubic * u[i] * u[i] - 1) : first + i ? u[i] - p : u[i] * u[i] + p * p - 1;
  PetscCall(VecRestoreArray(g, &f));
  PetscCall(VecRestoreArrayRead(x, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  const Problem *problem = ctx;
  Vec            diagonal;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(x, &diagonal));
  PetscCall(VecPointwiseMult(diagonal, x, x));
  PetscCall(VecScale(diagonal, 3 * problem->cubic * problem->p));
  PetscCall(VecShift(diagonal, -problem->p));
  PetscCall(MatCopy(problem->A, H, SAME_NONZERO_PATTERN));
  PetscCall(MatDiagonalSet(H, diagonal, ADD_VALUES));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Negate(Vec x, Vec image, PETSC_UNUSED void *ctx)
{
  return VecAXPBY(image, -1, 0, x);
}

static PetscErrorCode Create(Problem *problem, PetscReal from, PetscReal to, SSR *ssr, SSRContinuation *c)
{
  PetscFunctionBeginUser;
  PetscCall(SSRCreate(PETSC_COMM_WORLD, ssr));
  PetscCall(SSRSetGradient(*ssr, NULL, Gradient, problem));
  PetscCall(SSRContinuationCreate(PETSC_COMM_WORLD, c));
  PetscCall(SSRContinuationSetParameter(*c, NULL, SetParameter, problem));
  PetscCall(SSRContinuationSetRange(*c, from, to));
  PetscCall(SSRContinuationSetProgress(*c, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chafee and Infante: at eigenvalue j of A, u = 0 gains its j-th unstable mode, and two states of index j - 1 leave it. */
static PetscErrorCode CheckPitchforks(SSRContinuation c, Problem *problem, PetscInt n, Vec x)
{
  PetscInt  branches, events, branch, point, before, after, index, copies, points = 0, factorizations;
  PetscReal p, values[100];
  PetscBool complete;
  Mat       H;

  PetscFunctionBeginUser;
  PetscCall(SSRContinuationGetOutcome(c, NULL, &complete, NULL));
  PetscCall(SSRContinuationGetSize(c, &branches, &events));
  Expect(complete && branches == 3 && events == 2, "%" PetscInt_FMT " branches and %" PetscInt_FMT " events", branches, events);
  for (PetscInt e = 0; e < events; e++) {
    const PetscReal exact = PetscSqr(2 * (PetscReal)(n + 1) * sin(PETSC_PI * (PetscReal)(e + 1) / (PetscReal)(2 * n + 2)));
    SSREventKind    kind;

    PetscCall(SSRContinuationGetEvent(c, e, &kind, &branch, &point, &before, &after));
    PetscCall(SSRContinuationGetPoint(c, branch, point, NULL, &p, NULL, NULL, NULL, NULL, NULL));
    Expect(kind == SSR_EVENT_BRANCH && before == e && after == e + 1 && fabs(p - exact) < 1e-7, "an event at %.12g for %.12g", p, exact);
  }
  for (PetscInt b = 0; b < branches; b++, points += point) PetscCall(SSRContinuationGetBranch(c, b, &point, NULL, NULL));
  PetscCall(SSRContinuationGetWork(c, NULL, NULL, &factorizations));
  Expect(factorizations > 0 && factorizations <= 2 * points, "%" PetscInt_FMT " factorizations for %" PetscInt_FMT " points", factorizations, points);
  PetscCall(SSRContinuationComputeStates(c, 45, &points));
  Expect(points == 3, "%" PetscInt_FMT " states", points);
  PetscCall(MatDuplicate(problem->A, MAT_COPY_VALUES, &H));
  for (PetscInt s = 0; s < points; s++) {
    PetscCall(SSRContinuationGetState(c, s, x, NULL, &index, NULL, NULL, &copies));
    PetscCall(Hessian(NULL, x, H, problem));
    PetscCall(TestMatEigenvalues(H, values));
    Expect(index == (s + 2) % 3 && copies == (s ? 2 : 1) && values[index] > 0 && (!index || values[index - 1] < 0), "state %" PetscInt_FMT, s);
  }
  PetscCall(MatDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestPitchforks(void)
{
  const PetscInt  n       = 100;
  Problem         problem = {.cubic = 1};
  SSR             ssr;
  SSRContinuation c;
  PetscInt        first, last;
  PetscBool       complete;
  Mat             H;
  Vec             x;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 3, NULL, 2, NULL, &problem.A));
  PetscCall(MatGetOwnershipRange(problem.A, &first, &last));
  for (PetscInt i = first; i < last; i++)
    for (PetscInt j = PetscMax(i - 1, 0); j <= PetscMin(i + 1, n - 1); j++)
      PetscCall(MatSetValue(problem.A, i, j, (i == j ? 2 : -1) * PetscSqr((PetscReal)n + 1), INSERT_VALUES));
  PetscCall(MatAssemblyBegin(problem.A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(problem.A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDuplicate(problem.A, MAT_COPY_VALUES, &H));
  PetscCall(MatCreateVecs(H, &x, NULL));
  PetscCall(Create(&problem, 1, 50, &ssr, &c));
  PetscCall(SSRSetHessian(ssr, H, Hessian, &problem));
  PetscCall(SSRContinuationAddSymmetry(c, Negate, NULL));
  PetscCall(SSRContinuationSetDirectory(c, "diagram"));
  PetscCall(SSRContinuationSetBudget(c, 10, 22));
  PetscCall(SSRContinuationSolve(c, ssr, x));
  PetscCall(SSRContinuationGetOutcome(c, NULL, &complete, NULL));
  Expect(!complete, "the budget has sufficed");
  problem.cubic = 2;
  ExpectRefusal(SSRContinuationSolve(c, ssr, x), "is of another problem");
  ExpectRefusal(SSRContinuationComputeStates(c, 45, NULL), "has been solved");
  problem.cubic = 1;
  PetscCall(SSRContinuationSetBudget(c, 10, 1000));
  PetscCall(SSRContinuationSolve(c, ssr, x));
  PetscCall(CheckPitchforks(c, &problem, n, x));
  ExpectRefusal(SSRContinuationComputeStates(c, 51, NULL), "outside the range");
  PetscCall(SSRContinuationDestroy(&c));
  PetscCall(SSRDestroy(&ssr));
  PetscCall(MatDestroy(&problem.A));
  PetscCall(MatDestroy(&H));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From gradients alone, with a rank that owns no row, and with no state at the first parameter. */
static PetscErrorCode TestLoop(void)
{
  Problem         problem = {0};
  SSR             ssr;
  SSRContinuation c;
  SSRBranchEnd    ends[2];
  SSREventKind    kind;
  PetscInt        branches, events, point;
  PetscReal       p, sum = 0;
  Vec             x;

  PetscFunctionBeginUser;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, 2, &x));
  PetscCall(VecSet(x, 0.7));
  PetscCall(Create(&problem, 1.5, -1.2, &ssr, &c));
  PetscCall(SSRContinuationSetSearch(c, 0));
  PetscCall(SSRSetTolerances(ssr, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 12));
  PetscCall(SSRContinuationSolve(c, ssr, x));
  PetscCall(SSRContinuationGetSize(c, &branches, &events));
  Expect(branches == 1 && events == 2, "%" PetscInt_FMT " branches and %" PetscInt_FMT " events", branches, events);
  PetscCall(SSRContinuationGetBranch(c, 0, NULL, &ends[0], &ends[1]));
  for (PetscInt e = 0; e < events; e++) {
    PetscCall(SSRContinuationGetEvent(c, e, &kind, NULL, &point, NULL, NULL));
    PetscCall(SSRContinuationGetPoint(c, 0, point, NULL, &p, NULL, NULL, NULL, NULL, NULL));
    Expect(kind == SSR_EVENT_FOLD && fabs(fabs(p) - 1) < 1e-8, "an event at %.12g", p);
    sum += p;
  }
  Expect(ends[0] == SSR_END_LOOP && ends[1] == SSR_END_LOOP && fabs(sum) < 1, "the loop is not closed");
  PetscCall(SSRContinuationDestroy(&c));
  PetscCall(SSRDestroy(&ssr));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestPitchforks());
  PetscCall(TestLoop());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
