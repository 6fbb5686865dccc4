/* The whole of a continuation. */
#include "continuation.h"
#include <ssr/private/options.h>

/* A stored point must be this near to a stationary one of the present problem. */
#define UNCHANGED 1e-5
/* Without a Hessian, it is differenced whole for up to so many unknowns. Beyond that the solver's choice is no secant model. */
#define DIFFERENCED 600

/* Follows whatever is open, and leaves every branch point, the oldest first. */
static PetscErrorCode Spread(SSRContinuation c)
{
  SSRDiagram *const diagram = &c->diagram;

  PetscFunctionBegin;
  for (PetscInt b = 0; b < diagram->branch_count && !c->interrupted; b++) PetscCall(SSRContinuationFollow(c, b));
  for (PetscInt e = 0; e < diagram->event_count; e++)
    if (!diagram->events[e].explored && SSRContinuationAffords(c, PETSC_TRUE)) PetscCall(SSRContinuationDepart(c, e));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRContinuationAdopt(SSRContinuation c)
{
  SSRCurve *const      curve = &c->curve;
  SSRCurvePoint *const point = &c->candidate;
  PetscBool            good, known;

  PetscFunctionBegin;
  curve->step = SSR_FIRST_STEP;
  curve->flat = 0;
  PetscCall(SSRCurveSettle(curve, &point->z, &good));
  if (good) PetscCall(SSRCurveChooseLength(curve));
  if (good) PetscCall(SSRCurveDescribe(curve, &point->z, point, &good));
  if (!good) PetscFunctionReturn(PETSC_SUCCESS);
  c->started = PETSC_TRUE;
  PetscCall(SSRContinuationContains(c, point, &known));
  if (known || !SSRContinuationAffords(c, PETSC_TRUE)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRDiagramAddBranch(&c->diagram, point->z.p == c->from || point->z.p == c->to ? SSR_END_RANGE : SSR_END_OPEN));
  PetscCall(SSRContinuationRecord(c, c->diagram.branch_count - 1, &point->z, point->index, point->zero, -1));
  /* The problem is recorded with the first point. */
  PetscCall(SSRContinuationPause(c, PETSC_FALSE));
  PetscCall(Spread(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal LargestEnergy(const SSRDiagram *diagram)
{
  PetscReal largest = 0;

  for (PetscInt b = 0; b < diagram->branch_count; b++)
    for (PetscInt i = 0; i < diagram->branches[b].count; i++) largest = fmax(largest, fabs(diagram->branches[b].points[i].energy));
  return largest;
}

PetscErrorCode SSRContinuationCheck(SSRContinuation c, const SSRDiagramPoint *point, const char *change[])
{
  SSRCurve *const curve = &c->curve;
  PetscReal       moved = INFINITY, energy;
  PetscBool       converged;

  PetscFunctionBegin;
  curve->length = point->length;
  curve->flat   = point->flat;
  curve->step   = SSR_FIRST_STEP;
  PetscCall(SSRContinuationRecall(c, point, &c->guess));
  PetscCall(SSRCurveAdd(curve, &c->guess, 0, NULL, &c->found));
  PetscCall(SSRCurveLinearize(curve, &c->guess));
  PetscCall(SSRCurveCorrect(curve, &(SSRCorrector){.reach = 1, .goal = UNCHANGED}, &c->found, &converged));
  if (converged) PetscCall(SSRCurveDistance(curve, &c->found, &c->guess, &moved));
  PetscCall(SSRCurveSetParameter(curve, point->p));
  PetscCall(SSRComputeEnergy(curve->ssr, c->guess.x, &energy));
  *change = NULL;
  if (!(moved <= UNCHANGED + curve->error) || !curve->stationary) *change = "is not stationary";
  else if (SSRIndicesDiffer(curve->index, curve->zero, point->index, point->zero)) *change = "has another index";
  else if (!isfinite(energy) != !isfinite(point->energy) || fabs(energy - point->energy) > UNCHANGED * LargestEnergy(&c->diagram))
    *change = "has another energy";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The catalog compares the problems at the first parameter. How they depend on it shows in a point of each branch. */
static PetscErrorCode Open(SSRContinuation c)
{
  SSRDiagram *const diagram = &c->diagram;

  PetscFunctionBegin;
  diagram->from     = c->from;
  diagram->to       = c->to;
  diagram->capacity = SSRCatalogGetCapacity(c->catalog);
  PetscCall(SSRStoreOpen(c->store, PetscObjectComm((PetscObject)c)));
  if (SSRStoreIsOpen(c->store)) PetscCall(SSRDiagramRead(diagram));
  PetscCall(diagram->points ? SSRCatalogVerifyProblem(c->catalog) : SSRCatalogVerify(c->catalog));
  for (const SSRBranch *branch = diagram->branches; branch < diagram->branches + diagram->branch_count; branch++) {
    const SSRDiagramPoint *point  = branch->count > 1 ? SSRBranchSegment(branch, branch->count - 2) : branch->points;
    const char            *change = NULL;

    if (point->event < 0) PetscCall(SSRContinuationCheck(c, point, &change));
    PetscCall(SSRStoreCheckSame(c->store, (PetscBool)!change, "is of another problem, in which its state at %g %s", point->p, change ? change : ""));
  }
  if (c->search > diagram->search) diagram->search = c->search, diagram->searched = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where Newton's method fails, a search for the index that the start has takes over. */
static PetscErrorCode Start(SSRContinuation c)
{
  SSRCurve *const curve = &c->curve;
  const char     *text;

  PetscFunctionBegin;
  PetscCall(SSRCurveAdd(curve, &(SSRPlace){c->start, c->from}, 0, NULL, &c->candidate.z));
  PetscCall(SSRCurveLinearize(curve, &c->candidate.z));
  const PetscInt index = PetscMax(curve->index, 0);

  PetscCall(SSRContinuationAdopt(c));
  if (c->started) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCurveAdd(curve, &(SSRPlace){c->start, c->from}, 0, NULL, &c->candidate.z));
  PetscCall(SSRContinuationRun(c, index));
  PetscCall(SSRGetReasonText(curve->ssr, &text));
  PetscCall(PetscSNPrintf(c->text, sizeof(c->text), "The start leads to no stationary point. %s", text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A secant model knows the Hessian along a few directions only, and tangents need it all. */
static PetscErrorCode ChooseModel(SSR ssr, Vec x)
{
  SSRHessianModel model;
  PetscInt        size;

  PetscFunctionBegin;
  PetscCall(SSRGetHessianModel(ssr, &model));
  PetscCall(VecGetSize(x, &size));
  if (model == SSR_HESSIAN_SECANT || (model == SSR_HESSIAN_AUTO && size <= DIFFERENCED)) PetscCall(SSRSetHessianModel(ssr, SSR_HESSIAN_DIFFERENCES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(SSRContinuation c, SSR ssr, Vec x)
{
  SSRCurve *const curve = &c->curve;

  PetscFunctionBegin;
  *curve        = (SSRCurve){.set = c->set, .ctx = c->ctx, .low = PetscMin(c->from, c->to), .high = PetscMax(c->from, c->to), .p = NAN};
  c->scan.curve = c->kernel.curve = curve;
  PetscCall(SSRGetTotalEvaluations(ssr, &c->earlier[0], &c->earlier[1]));
  PetscCall(SSRCurveSetParameter(curve, c->from));
  PetscCall(SSRCatalogSetUp(c->catalog, ssr, x));
  PetscCall(SSRCurveSetUp(curve, SSRCatalogGetSolver(c->catalog), SSRCatalogGetUnits(c->catalog), x));
  PetscCall(ChooseModel(curve->ssr, x));
  PetscCall(SSRCurveProvide(curve, &c->start));
  PetscCall(VecCopy(x, c->start));
  PetscCall(Open(c));
  PetscCall(Start(c));
  PetscCall(Spread(c));
  while (c->search >= 0 && c->diagram.searched < SSR_SEARCHED_VALUES && !c->interrupted) PetscCall(SSRContinuationSearch(c));
  c->complete = (PetscBool)!c->interrupted;
  PetscCall(SSRContinuationPause(c, PETSC_TRUE));
  PetscCall(SSRCurveSetParameter(curve, c->from));
  c->ready = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRContinuationReset(SSRContinuation c)
{
  PetscFunctionBegin;
  PetscCall(SSRContinuationClearStates(c));
  PetscCall(SSRDiagramClear(&c->diagram));
  PetscCall(SSRScanReset(&c->scan));
  PetscCall(SSRCurveReset(&c->curve));
  PetscCall(SSRCatalogFinish(c->catalog));
  PetscCall(PetscMemzero(&c->kernel, sizeof(*c) - offsetof(struct _p_SSRContinuation, kernel)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRContinuationSolve - Corrects x to a stationary point of any index at the range's first value, and follows its branch and all that leave it.

  The solver gives the problem and the settings; a duplicate does the work, and x is left as it is. A diagram that is already in the directory is checked and
  continued. Afterwards the parameter has its first value.
@*/
PetscErrorCode SSRContinuationSolve(SSRContinuation c, SSR ssr, Vec x)
{
  PetscErrorCode outcome;
  Vec            lower, upper;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(c, SSRCONTINUATION_CLASSID, 1);
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 2);
  PetscValidHeaderSpecific(x, VEC_CLASSID, 3);
  PetscCheckSameComm(c, 1, ssr, 2);
  SSRCheckRange(c, c->set, "A continuation needs a parameter: call SSRContinuationSetParameter()");
  SSRCheckRange(c, c->from != c->to, "A continuation needs a range: give -ssr_continuation_range FROM,TO, or call SSRContinuationSetRange()");
  PetscCall(SSRGetBounds(ssr, &lower, &upper));
  SSRCheckRange(c, !lower && !upper, "A continuation does not combine with bounds: a branch has a corner wherever one becomes active");
  PetscCall(SSRContinuationReset(c));
  c->began = MPI_Wtime();
  outcome  = Solve(c, ssr, x);
  SSRStoreClose(c->store);
  if (outcome) PetscCall(SSRContinuationReset(c));
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}
