/* A stationary point with fewer than k negative eigenvalues, and flat modes enough to make up the number. Flat modes do not stand in for negative ones. */
#include "verdict.h"

/* The iterations that the search for k negative eigenvalues may take, at least, before the degenerate point is accepted after all. */
#define SEARCH_ON 100

static PetscErrorCode Accept(SSR ssr, const char why[])
{
  const SSRIndex *index = &ssr->index;
  PetscReal       noise;

  PetscFunctionBegin;
  PetscCall(SSRGetNoise(ssr, &noise));
  if (noise > 0 && ssr->model->H) ssr->reason = SSR_DIVERGED_NOISE;
  else
    PetscCall(SSRSetReason(ssr, ssr->strict ? SSR_DIVERGED_DEGENERATE : SSR_CONVERGED_DEGENERATE,
                           "The point has index %" PetscInt_FMT " and %" PetscInt_FMT " flat mode%s in place of index %" PetscInt_FMT ": %s. %s",
                           index->negative, index->zero, index->zero > 1 ? "s" : "", ssr->reflector->k, why,
                           ssr->strict ? "Without -ssr_strict it is accepted." : "-ssr_strict refuses such a point."));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveUp(SSR ssr)
{
  PetscReal noise;

  PetscFunctionBegin;
  PetscCall(SSRGetNoise(ssr, &noise));
  if (ssr->index.negative || (noise > 0 && ssr->model->H)) PetscCall(Accept(ssr, "no point with enough negative eigenvalues was found from there"));
  else
    PetscCall(SSRSetReason(ssr, SSR_DIVERGED_WRONG_INDEX,
                           "The search ended at a minimum with %" PetscInt_FMT
                           " flat mode%s, and found no saddle from there. If they come from a symmetry, declare it as "
                           "a null space; or try another start or direction.",
                           ssr->index.zero, ssr->index.zero > 1 ? "s" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepFallback(SSR ssr)
{
  PetscFunctionBegin;
  if (ssr->fallback.x && ssr->index.negative <= ssr->fallback.negative) PetscFunctionReturn(PETSC_SUCCESS);
  if (!ssr->fallback.x) PetscCall(VecDuplicate(ssr->x, &ssr->fallback.x));
  PetscCall(VecCopy(ssr->x, ssr->fallback.x));
  ssr->fallback.negative = ssr->index.negative;
  ssr->fallback.passed   = ssr->verdict.passed;
  /* A minimum is no answer to return to, and only Hessians at each iterate make an iteration dear. */
  ssr->fallback.deadline = PETSC_MAX_INT;
  if (ssr->index.negative && ssr->step->solves && !ssr->step->frugal) ssr->fallback.deadline = ssr->now.iteration + PetscMax(SEARCH_ON, ssr->now.iteration);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRResolveFlatModes(SSR ssr, PetscBool may_escape)
{
  const SSRIndex *index   = &ssr->index;
  SSRPairs *const soft    = &ssr->verdict.soft;
  SSRFailure      failure = SSR_FAILURE_NONE;
  PetscBool       pinned;

  PetscFunctionBegin;
  if (ssr->survey.lenient) {
    PetscCall(Accept(ssr, "they were not examined"));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (index->zero > FEW_FLAT_MODES) PetscCall(SSRGapSoftPairs(ssr->reflector->gap, index, PETSC_TRUE, soft, &failure));
  SSREndFailed(ssr, failure);
  if (!ssr->reason) PetscCall(SSRValleyDescends(ssr, index->zero, soft->vectors + (index->negative > 0), &pinned));
  if (ssr->reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (pinned && ssr->null.aside) { /* the point is judged once more, with all its modes */
    PetscCall(KeepFallback(ssr));
    ssr->reason = SSR_DIVERGED_WRONG_INDEX;
  } else if (pinned) PetscCall(Accept(ssr, "the energy falls on both sides of it, but too slowly for a sign to be measured"));
  else if (may_escape && ssr->reflector->k + index->zero <= ssr->reflector->op->dimension) {
    PetscCall(KeepFallback(ssr));
    PetscCall(SSRSetAside(ssr, index->zero, soft->vectors + (index->negative > 0)));
    PetscCall(SSRRestartStep(ssr));
    PetscCall(SSRReloadHessian(ssr, PETSC_FALSE));
  } else if (ssr->fallback.x) ssr->reason = SSR_DIVERGED_WRONG_INDEX;
  else PetscCall(GiveUp(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFallBack(SSR ssr)
{
  const SSRConvergedReason failed  = ssr->reason;
  const PetscInt           k       = ssr->reflector->k;
  SSRFinding               finding = SSR_NOT_YET;
  PetscBool                defined;

  PetscFunctionBegin;
  if (!ssr->fallback.x || failed == SSR_DIVERGED_INTERRUPTED || failed == SSR_DIVERGED_USER) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRSetReason(ssr, SSR_CONVERGED_ITERATING, NULL));
  PetscCall(VecCopy(ssr->fallback.x, ssr->x));
  PetscCall(VecDestroy(&ssr->fallback.x));
  PetscCall(SSRReleaseAside(ssr, 0));
  PetscCall(SSRProbeGradient(ssr, ssr->x, ssr->g, &defined));
  PetscCall(SSRRestartStep(ssr));
  SSRVerdictForget(&ssr->verdict);
  ssr->energy_iteration = ssr->index.negative = ssr->index.zero = -1;
  ssr->verdict.passed                                           = ssr->fallback.passed;
  if (defined) PetscCall(SSRLoadHessian(ssr, SSR_HESSIAN_AT_ITERATE, &defined));
  if (defined) PetscCall(SSRJudge(ssr, PETSC_TRUE, &finding));
  if (!ssr->reason && finding == SSR_STATIONARY && ssr->index.negative < k && k <= ssr->index.negative + ssr->index.zero) PetscCall(GiveUp(ssr));
  if (!ssr->reason) ssr->reason = failed;
  PetscFunctionReturn(PETSC_SUCCESS);
}
