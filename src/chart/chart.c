/* The life of a chart, and its vectors and matrices. */
#include "chartimpl.h"

PetscErrorCode SSRChartCreate(SSRProblem problem, SSRChart *chart)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(chart));
  (*chart)->problem = problem;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Clear(SSRChart chart, PetscBool all)
{
  PetscFunctionBegin;
  PetscCall(SSRChartClearKinds(chart));
  PetscCall(SSRManifoldDestroy(&chart->manifold));
  PetscCall(MatDestroy(&chart->normals));
  PetscCall(VecDestroy(&chart->multipliers));
  PetscCall(VecDestroy(&chart->fitted));
  PetscCall(VecDestroy(&chart->x));
  PetscCall(VecDestroy(&chart->g));
  PetscCall(SSRSpaceReset(&chart->space));
  chart->status = SSR_MANIFOLD_FINE;
  if (!all) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDestroy(&chart->scale));
  PetscCall(MatDestroy(&chart->curvature.A));
  PetscCall(MatDestroy(&chart->masked.A));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(chart->scaled); i++) {
    PetscCall(MatDestroy(&chart->restricted[i].A));
    PetscCall(MatDestroy(&chart->scaled[i].A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRChartDestroy(SSRChart *chart)
{
  PetscFunctionBegin;
  if (*chart) PetscCall(Clear(*chart, PETSC_TRUE));
  PetscCall(PetscFree(*chart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpManifold(SSRChart chart, Vec x)
{
  const SSRParts *parts   = SSRProblemParts(chart->problem);
  const Vec       through = parts->reference ? parts->reference : x;
  PetscInt        size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(x, &size));
  if (parts->constraints.J) PetscCall(SSRManifoldCreateGeneral(&chart->space, x, chart->problem, &chart->manifold));
  else if (parts->sphere == size || parts->sphere == PETSC_DETERMINE) PetscCall(SSRManifoldCreateSphere(&chart->space, through, parts->M, &chart->manifold));
  else if (parts->sphere) PetscCall(SSRManifoldCreateBlocks(&chart->space, through, parts->sphere, &chart->manifold));
  if (!chart->manifold) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(chart->manifold->multipliers, &chart->multipliers));
  PetscCall(VecDuplicate(x, &chart->fitted));
  PetscCall(VecZeroEntries(chart->multipliers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Equal bounds fix their unknown. */
static PetscErrorCode SetUpSpace(SSRProblem problem, Vec x, SSRSpace *space)
{
  const IS       named = SSRProblemParts(problem)->fixed;
  PetscErrorCode refusal;
  IS             equal, all;

  PetscFunctionBegin;
  PetscCall(SSRSpaceSetUp(space, x, named));
  PetscCall(SSRProblemSetUpBounds(problem, x, space->mask, &equal));
  if (!equal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ISConcatenate(PETSC_COMM_SELF, named ? 2 : 1, (IS[]){equal, named}, &all));
  refusal = SSRSpaceSetUp(space, x, all);
  PetscCall(ISDestroy(&equal));
  PetscCall(ISDestroy(&all));
  PetscFunctionReturn(refusal);
}

PetscErrorCode SSRChartSetUp(SSRChart chart, Vec x, PetscBool *same)
{
  SSRSpace    space = {0};
  PetscLayout layouts[2];

  PetscFunctionBegin;
  const PetscErrorCode refusal = SetUpSpace(chart->problem, x, &space);

  if (refusal) PetscCall(SSRSpaceReset(&space));
  PetscCall(refusal);
  *same = (PetscBool)(chart->x && !space.free == !chart->space.free);
  if (*same) {
    PetscCall(VecGetLayout(chart->x, &layouts[0]));
    PetscCall(VecGetLayout(x, &layouts[1]));
    PetscCall(PetscLayoutCompare(layouts[0], layouts[1], same));
  }
  if (*same && space.free) PetscCall(VecEqual(space.mask, chart->space.mask, same));
  PetscCall(Clear(chart, (PetscBool) !*same));
  chart->space = space;
  PetscCall(VecDuplicate(x, &chart->x));
  PetscCall(VecDuplicate(x, &chart->g));
  PetscCall(VecCopy(x, chart->x));
  PetscCall(SSRChartSetUpKinds(chart, x));
  PetscCall(SetUpManifold(chart, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRChartCreateVector(SSRChart chart, Vec *working)
{
  return VecDuplicate(chart->space.like, working);
}

PetscErrorCode SSRChartToWorking(SSRChart chart, SSRVectorKind kind, Vec whole, Vec working)
{
  PetscFunctionBegin;
  PetscCall(SSRSpaceRestrict(&chart->space, whole, working));
  if (chart->scale && kind != SSR_UNSCALED) PetscCall((kind == SSR_COVECTOR ? VecPointwiseMult : VecPointwiseDivide)(working, working, chart->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The free vector in the user's units, borrowed. */
static PetscErrorCode Unscale(SSRChart chart, SSRVectorKind kind, Vec *v)
{
  PetscFunctionBegin;
  if (!chart->scale || kind == SSR_UNSCALED) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall((kind == SSR_COVECTOR ? VecPointwiseDivide : VecPointwiseMult)(chart->space.like, *v, chart->scale));
  *v = chart->space.like;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRChartToWhole(SSRChart chart, SSRVectorKind kind, Vec working, Vec whole)
{
  PetscFunctionBegin;
  PetscCall(Unscale(chart, kind, &working));
  if (chart->space.free) PetscCall(kind == SSR_POSITION ? VecCopy(chart->x, whole) : VecZeroEntries(whole));
  PetscCall(SSRSpaceExtend(&chart->space, working, whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRChartNorm(SSRChart chart, SSRVectorKind kind, Vec working, PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(Unscale(chart, kind, &working));
  PetscCall(VecNorm(working, NORM_2, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRChartRestrictMatrix(SSRChart chart, SSRMatrixRole role, Mat A, Mat addend, Mat *free)
{
  return SSRSpaceRestrictMatrix(&chart->space, A, addend, &chart->restricted[role], free);
}

PetscErrorCode SSRChartScaleMatrix(SSRChart chart, SSRMatrixRole role, Mat free, Mat *working)
{
  return SSRMatScaled(free, chart->scale, &chart->scaled[role], working);
}

PetscErrorCode SSRChartMaskMatrix(SSRChart chart, Mat A, Mat *masked)
{
  PetscFunctionBegin;
  *masked = A;
  if (!chart->space.free) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecSet(chart->g, 1));
  PetscCall(VecAXPY(chart->g, -1, chart->space.mask));
  PetscCall(SSRMatMasked(A, chart->space.mask, chart->g, &chart->masked, masked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRChartChooseUnits(SSRChart chart, Mat free, PetscBool *changed)
{
  PetscFunctionBegin;
  *changed = (PetscBool)(chart->scale != NULL);
  PetscCall(free ? SSRSpaceEquilibrate(&chart->space, free, &chart->scale, changed) : VecDestroy(&chart->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRChartWeigh(SSRChart chart, Vec whole, Vec working)
{
  const Mat M = SSRProblemParts(chart->problem)->M;
  Vec       free;

  PetscFunctionBegin;
  PetscCall(SSRChartToWorking(chart, SSR_DISPLACEMENT, whole, working));
  if (!M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(whole, &free));
  PetscCall(SSRChartToWhole(chart, SSR_DISPLACEMENT, working, free));
  PetscCall(MatMult(M, free, chart->g));
  PetscCall(SSRChartToWorking(chart, SSR_COVECTOR, chart->g, working));
  PetscCall(VecDestroy(&free));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRChartGetUnits(SSRChart chart, Vec whole)
{
  PetscFunctionBegin;
  PetscCall(VecSet(whole, 1));
  if (chart->scale) PetscCall(SSRSpaceExtend(&chart->space, chart->scale, whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Vec SSRChartUnits(SSRChart chart)
{
  return chart->scale;
}

PetscBool SSRChartHasFixed(SSRChart chart)
{
  return (PetscBool)(chart->space.free != NULL);
}
