/* The problem at one point, as the chart sees it: the gradient, the energy and the constraints. */
#include "chartimpl.h"

PetscErrorCode SSRChartWholeGradient(SSRChart chart, Vec x, Vec g, PetscBool *defined)
{
  const SSRSpace   *space    = &chart->space;
  const SSRManifold manifold = chart->manifold;

  PetscFunctionBegin;
  if (space->free && x != chart->x) {
    PetscCall(SSRSpaceRestrict(space, x, space->like));
    PetscCall(VecCopy(chart->x, x));
    PetscCall(SSRSpaceExtend(space, space->like, x));
  }
  if (manifold) PetscCall(manifold->retract(manifold, x, &chart->status));
  *defined = (PetscBool)!chart->status;
  if (*defined) PetscCall(chart->box ? SSRBoxGradient(chart->box, x, g, defined) : SSRProblemGradient(chart->problem, x, g, defined));
  if (space->free) PetscCall(VecPointwiseMult(g, g, space->mask));
  if (!manifold || !*defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(manifold->fit(manifold, x, g, manifold->multipliers));
  PetscCall(manifold->subtract(manifold, x, manifold->multipliers, g, &chart->status));
  PetscCall(VecCopy(x, chart->fitted));
  if (space->free) PetscCall(VecPointwiseMult(g, g, space->mask));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRChartGradient(void *ctx, Vec x, Vec g, PetscBool *defined)
{
  const SSRChart chart = ctx;

  PetscFunctionBegin;
  PetscCall(SSRChartToWhole(chart, SSR_POSITION, x, chart->x));
  if (chart->box && !chart->dual.count) PetscCall(SSRBoxSettle(chart->box, chart->x));
  PetscCall(SSRChartWholeGradient(chart, chart->x, chart->g, defined));
  if ((chart->manifold || chart->box) && *defined) PetscCall(SSRChartToWorking(chart, SSR_POSITION, chart->x, x));
  PetscCall(SSRChartToWorking(chart, SSR_COVECTOR, chart->g, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Lagrangian(void *ctx, Vec x, Vec g, PetscBool *defined)
{
  const SSRChart chart = ctx;

  PetscFunctionBegin;
  PetscCall(SSRSpaceExtend(&chart->space, x, chart->x));
  PetscCall(SSRProblemGradient(chart->problem, chart->x, chart->g, defined));
  if (chart->manifold && *defined) {
    PetscCall(chart->manifold->subtract(chart->manifold, chart->x, chart->multipliers, chart->g, &chart->status));
    *defined = (PetscBool)!chart->status;
  }
  PetscCall(SSRSpaceRestrict(&chart->space, chart->g, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRChartDescribe(SSRChart chart, SSRModelProblem *problem)
{
  PetscFunctionBegin;
  problem->gradient = Lagrangian;
  problem->ctx      = chart;
  problem->like     = chart->space.like;
  problem->whole    = chart->x;
  problem->free     = chart->space.free;
  problem->molecule = SSRProblemMolecule(chart->problem);
  problem->curved   = (PetscBool)(chart->manifold != NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

SSRConvergedReason SSRChartTrouble(SSRChart chart, const char *sentence[])
{
  *sentence = chart->status != SSR_MANIFOLD_DEPENDENT ? NULL
                                                      : "The constraints are dependent here: their Jacobian lacks full rank, or a sphere's block has no "
                                                        "length. Leave out those that follow from the others, or start elsewhere.";
  if (chart->status > SSR_MANIFOLD_UNDEFINED) return SSR_DIVERGED_CONSTRAINTS;
  return SSRProblemWasOutside(chart->problem) ? SSR_DIVERGED_DOMAIN : SSR_DIVERGED_NAN;
}

PetscErrorCode SSRChartLinearize(SSRChart chart, const SSRPoint *point, Mat H, SSRBending *bending, PetscBool *defined)
{
  const SSRManifold manifold = chart->manifold;
  PetscBool         fitted;
  Mat               term = NULL;

  PetscFunctionBegin;
  *bending = (SSRBending){0};
  *defined = PETSC_TRUE;
  if (!manifold) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecEqual(point->whole_x, chart->fitted, &fitted));
  PetscCall(VecCopy(point->whole_x, chart->x));
  if (!fitted) PetscCall(SSRChartWholeGradient(chart, chart->x, chart->g, defined));
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(manifold->multipliers, chart->multipliers));
  PetscCall(MatDestroy(&chart->normals));
  PetscCall(manifold->normals(manifold, point->whole_x, &chart->normals, &chart->status));
  if (!chart->status) PetscCall(manifold->curvature(manifold, point->whole_x, chart->multipliers, H, &term, &bending->error, &chart->status));
  if (term) PetscCall(MatNorm(term, NORM_INFINITY, &bending->size));
  if (!H) PetscCall(MatDestroy(&term));
  if (term) {
    PetscCall(SSRDerivedKeep(&chart->curvature, H, SSRProblemParts(chart->problem)->constraints.C, &term));
    bending->curvature = chart->curvature.A;
  }
  bending->normals = chart->normals;
  *defined         = (PetscBool)!chart->status;
  PetscFunctionReturn(PETSC_SUCCESS);
}

Vec SSRChartMultipliers(SSRChart chart)
{
  return chart->multipliers;
}

PetscErrorCode SSRChartReaction(SSRChart chart, const SSRPoint *point, Vec reaction)
{
  SSRManifoldStatus status;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(chart->g));
  PetscCall(chart->manifold->subtract(chart->manifold, point->whole_x, chart->multipliers, chart->g, &status));
  PetscCall(SSRChartToWorking(chart, SSR_COVECTOR, chart->g, reaction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPointFromWorking(SSRChart chart, SSRPoint *point)
{
  PetscFunctionBegin;
  PetscCall(SSRChartToWhole(chart, SSR_POSITION, point->x, point->whole_x));
  PetscCall(SSRChartToWhole(chart, SSR_COVECTOR, point->g, point->whole_g));
  point->has_energy = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPointFromWhole(SSRChart chart, SSRPoint *point)
{
  PetscFunctionBegin;
  PetscCall(SSRChartToWorking(chart, SSR_POSITION, point->whole_x, point->x));
  PetscCall(SSRChartToWorking(chart, SSR_COVECTOR, point->whole_g, point->g));
  point->has_energy = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPointEnergy(SSRProblem problem, SSRPoint *point, PetscReal *energy)
{
  PetscFunctionBegin;
  if (!point->has_energy) PetscCall(SSRProblemEnergy(problem, point->whole_x, &point->energy));
  point->has_energy = PETSC_TRUE;
  *energy           = point->energy;
  PetscFunctionReturn(PETSC_SUCCESS);
}
