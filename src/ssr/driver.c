/* What drivers ask of a solver: copies of it, and the problem as its last search saw it. */
#include "ssrimpl.h"

/*@
  SSRDuplicate - Creates a solver with the same settings for the same problem, without monitors, files, viewers, levels or a direction. Collective.

  The two share the Hessian's matrix. Each evaluates it again if it needs it after the other has.
@*/
PetscErrorCode SSRDuplicate(SSR ssr, SSR *copy)
{
  SSR c;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSRAdoptMatrices(ssr));
  PetscCall(SSRCreate(PetscObjectComm((PetscObject)ssr), &c));
  PetscCall(PetscObjectReference((PetscObject)(c->original = ssr->original ? ssr->original : ssr)));
  PetscCall(PetscObjectSetOptions((PetscObject)c, ((PetscObject)ssr)->options));
  PetscCall(SSRSetOptionsPrefix(c, ((PetscObject)ssr)->prefix));
  PetscCall(SSRProblemShare(ssr->problem, c->problem));
  PetscCall(SSRReflectorCopySettings(ssr->reflector, c->reflector));
  PetscCall(SSRSetConvergenceTest(c, ssr->ops->converged, ssr->converged_ctx, NULL));
  c->settings = ssr->settings;
  c->warned   = PETSC_TRUE;
  *copy       = c;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetWarmStart - Lets the next solve begin with what `earlier`, which may be the solver itself, has learnt of the spectrum. NULL undoes that.

  Another solver of the same problem also hands on its secant model of the Hessian, which decides no index.
@*/
PetscErrorCode SSRSetWarmStart(SSR ssr, SSR earlier)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (earlier != ssr) PetscCall(PetscObjectReference((PetscObject)earlier));
  if (ssr->warm.from != ssr) PetscCall(SSRDestroy(&ssr->warm.from));
  ssr->warm.from = earlier;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSeedModel - Gives the secant model of the next solve points and their gradients to learn from, the oldest first. They are copied, and decide no index.
@*/
PetscErrorCode SSRSeedModel(SSR ssr, PetscInt count, const Vec x[], const Vec g[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(VecDestroyVecs(2 * ssr->warm.count, &ssr->warm.pairs));
  ssr->warm.count = PetscMax(count, 0);
  if (count > 0) PetscCall(VecDuplicateVecs(x[0], 2 * count, &ssr->warm.pairs));
  for (PetscInt i = 0; i < 2 * count; i++) PetscCall(VecCopy(i < count ? x[i] : g[i - count], ssr->warm.pairs[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetRetry - Without retries, a search makes one climb, lets flat modes stand in for negative ones, and does not examine a failure.
@*/
PetscErrorCode SSRSetRetry(SSR ssr, PetscBool retry)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  ssr->settings.retry = retry;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetReferencePoint - From the next solve on, has the spheres go through this point, which is copied, and not through each start. NULL removes it.
@*/
PetscErrorCode SSRSetReferencePoint(SSR ssr, Vec x)
{
  SSRParts parts;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  parts           = *SSRProblemParts(ssr->problem);
  parts.reference = NULL;
  if (x) PetscCall(VecDuplicate(x, &parts.reference));
  if (x) PetscCall(VecCopy(x, parts.reference));
  PetscCall(SSRProblemSetParts(ssr->problem, &parts));
  PetscCall(VecDestroy(&parts.reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSetUp(SSR ssr)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCheck(ssr->search.climb, PetscObjectComm((PetscObject)ssr), PETSC_ERR_ORDER, "Call SSRSetUp(), or solve this problem, first");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRComputeGradient - The gradient as the last search saw it. x gets its fixed values and returns to the constraints. Collective.

  g is zero in the fixed rows, and tangent. `defined` is false for a result that is not finite, or a point outside the domain.
@*/
PetscErrorCode SSRComputeGradient(SSR ssr, Vec x, Vec g, PetscBool *defined)
{
  PetscFunctionBegin;
  PetscCall(CheckSetUp(ssr));
  PetscCall(SSRChartWholeGradient(ssr->chart, x, g, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRComputeHessian - The given Hessian at x, borrowed, with the rows and columns of the identity for fixed unknowns. NULL for a model or a shell. Collective.
@*/
PetscErrorCode SSRComputeHessian(SSR ssr, Vec x, Mat *H, PetscBool *defined)
{
  PetscFunctionBegin;
  PetscCall(CheckSetUp(ssr));
  PetscCall(SSRHessianGetMasked(ssr->hessian, x, H, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRComputeEnergy - The energy at x, or NaN without a callback. Collective.
@*/
PetscErrorCode SSRComputeEnergy(SSR ssr, Vec x, PetscReal *energy)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSRProblemEnergy(ssr->problem, x, energy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The metric and the null space outlast the matrix's values. */
static PetscErrorCode GetOperator(SSR ssr, SSROperator *op)
{
  PetscFunctionBegin;
  PetscCall(CheckSetUp(ssr));
  if (!ssr->search.loaded) PetscCall(SSRSearchEnsure(ssr, PETSC_FALSE));
  PetscCheck(ssr->search.loaded, PetscObjectComm((PetscObject)ssr), PETSC_ERR_ARG_WRONGSTATE, "The Hessian is not defined at the last point");
  *op = SSRReflectorOperator(ssr->reflector);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRDot - The inner product of two displacements in the metric of the last search: that of the mass matrix, or else of SSRGetUnits(). Collective.
@*/
PetscErrorCode SSRDot(SSR ssr, Vec x, Vec y, PetscReal *dot)
{
  PetscFunctionBegin;
  PetscCall(CheckSetUp(ssr));
  PetscCall(SSRChartToWorking(ssr->chart, SSR_DISPLACEMENT, x, ssr->search.work[0]));
  PetscCall(SSRChartWeigh(ssr->chart, y, ssr->search.work[1]));
  PetscCall(VecDot(ssr->search.work[0], ssr->search.work[1], dot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRNorm - The length that goes with SSRDot(). Collective.
@*/
PetscErrorCode SSRNorm(SSR ssr, Vec x, PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(SSRDot(ssr, x, x, norm));
  *norm = sqrt(*norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRProject - Projects a displacement onto the space of the modes at the last point. Collective.
@*/
PetscErrorCode SSRProject(SSR ssr, Vec v)
{
  SSROperator op;

  PetscFunctionBegin;
  PetscCall(GetOperator(ssr, &op));
  PetscCall(SSRChartToWorking(ssr->chart, SSR_DISPLACEMENT, v, ssr->search.work[0]));
  PetscCall(SSROperatorProject(op, ssr->search.work[0]));
  PetscCall(SSRChartToWhole(ssr->chart, SSR_DISPLACEMENT, ssr->search.work[0], v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetDimension - The number of modes at the last point: the unknowns less the fixed and dual ones, the active bounds, the constraints and the null space. Collective.
@*/
PetscErrorCode SSRGetDimension(SSR ssr, PetscInt *dimension)
{
  SSROperator op;

  PetscFunctionBegin;
  PetscCall(GetOperator(ssr, &op));
  *dimension = SSROperatorDimension(op) - SSRChartActive(ssr->chart).all;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetNullSpaceSize - How many vectors were declared as the null space, or are attached to the Hessian as that. Not collective.
@*/
PetscErrorCode SSRGetNullSpaceSize(SSR ssr, PetscInt *size)
{
  const SSRParts *parts;
  MatNullSpace    constant;
  PetscBool       ones = PETSC_FALSE;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  parts    = SSRProblemParts(ssr->problem);
  constant = parts->constant_null_space;
  *size    = 0;
  if (!constant && parts->H) PetscCall(MatGetNullSpace(parts->H, &constant));
  if (constant) PetscCall(MatNullSpaceGetVecs(constant, &ones, size, NULL));
  *size += parts->null_count + ones;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetGeometry - Whether the problem has constraints, and whether it has a null space. Either may be NULL. Not collective.
@*/
PetscErrorCode SSRGetGeometry(SSR ssr, PetscBool *curved, PetscBool *has_null_space)
{
  const SSRParts *parts;
  PetscInt        size;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  parts = SSRProblemParts(ssr->problem);
  PetscCall(SSRGetNullSpaceSize(ssr, &size));
  if (curved) *curved = (PetscBool)(parts->constraints.J || parts->sphere);
  if (has_null_space) *has_null_space = (PetscBool)(size > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetUnits - Whether the last search rescaled the unknowns and, unless `units` is NULL, the unit that it gave to each. Collective.
@*/
PetscErrorCode SSRGetUnits(SSR ssr, Vec units, PetscBool *rescaled)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  *rescaled = (PetscBool)(ssr->search.climb && SSRChartUnits(ssr->chart));
  if (units) PetscCall(*rescaled ? SSRChartGetUnits(ssr->chart, units) : VecSet(units, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}
