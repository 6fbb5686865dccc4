/* Stationary points that a search goes on from, and may return to: by-ways, and those where flat modes would have to stand in for negative ones. */
#include "ssrimpl.h"

/* The iterations that the search for a better point may take, at least, before the one kept is accepted after all. */
#define SEARCH_ON 100

static PetscErrorCode IsNoisy(SSR ssr, PetscBool *noisy)
{
  SSRHessianState state;

  PetscFunctionBegin;
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  *noisy = (PetscBool)(state.modelled && state.noise > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Accept(SSR ssr, const char why[])
{
  const SSRIndex *index  = &ssr->search.answer.index;
  const PetscBool strict = ssr->settings.strict;
  PetscBool       noisy;

  PetscFunctionBegin;
  PetscCall(IsNoisy(ssr, &noisy));
  if (noisy) PetscCall(SSRSetReason(ssr, SSR_DIVERGED_NOISE, NULL));
  else
    PetscCall(SSRSetReason(ssr, strict ? SSR_DIVERGED_DEGENERATE : SSR_CONVERGED_DEGENERATE,
                           "The point has index %" PetscInt_FMT " and %" PetscInt_FMT " flat mode%s in place of index %" PetscInt_FMT ": %s. %s",
                           index->negative, index->zero, index->zero > 1 ? "s" : "", SSRReflectorIndex(ssr->reflector), why,
                           strict ? "Without -ssr_strict it is accepted." : "-ssr_strict refuses such a point."));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveUp(SSR ssr)
{
  const SSRIndex *index = &ssr->search.answer.index;
  PetscBool       noisy;

  PetscFunctionBegin;
  PetscCall(IsNoisy(ssr, &noisy));
  if (index->negative || noisy) PetscCall(Accept(ssr, "no point with enough negative eigenvalues was found from there"));
  else
    PetscCall(SSRSetReason(ssr, SSR_DIVERGED_WRONG_INDEX,
                           "The search ended at a minimum with %" PetscInt_FMT " flat mode%s, and found no saddle from there. If they come from a "
                           "symmetry, declare it as a null space; or try another start or direction.",
                           index->zero, index->zero > 1 ? "s" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchKeep(SSR ssr)
{
  SSRSearch *const s        = &ssr->search;
  const PetscInt   negative = s->answer.index.negative;

  PetscFunctionBegin;
  if (s->fallback.x && negative <= s->fallback.negative) PetscFunctionReturn(PETSC_SUCCESS);
  if (!s->fallback.x) PetscCall(VecDuplicate(s->whole, &s->fallback.x));
  PetscCall(VecCopy(s->point.whole_x, s->fallback.x));
  s->fallback.negative = negative;
  s->fallback.passed   = s->passed;
  /* A minimum is no answer to return to, and only Hessians at each iterate make an iteration dear. */
  s->fallback.deadline = PETSC_MAX_INT;
  if (negative && SSRStepGetTraits(&ssr->settings.step).solves && !SSRSearchIsSecant(ssr))
    s->fallback.deadline = s->iteration + PetscMax(SEARCH_ON, s->iteration);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchFlatModes(SSR ssr, Vec *modes[])
{
  const SSRIndex *index   = &ssr->search.answer.index;
  SSRPairs        soft    = {0};
  SSRFailure      failure = SSR_FAILURE_NONE;
  PetscBool       complete;
  PetscInt        first;

  PetscFunctionBegin;
  *modes = NULL;
  PetscCall(SSRSearchCount(ssr));
  if (!ssr->search.counted) PetscFunctionReturn(PETSC_SUCCESS);
  const SSROperator op = SSRReflectorOperator(ssr->reflector);

  PetscCall(SSRVerdictGetSoftPairs(ssr->search.verdict, index, &soft, &complete));
  first = complete ? index->negative > 0 : index->negative;
  if (!complete) PetscCall(SSRPairsReserve(op, &soft, first + index->zero));
  if (!complete) PetscCall(SSRReflectorTryEigenpairs(ssr->reflector, first + index->zero, NULL, soft.vectors, &failure));
  if (!failure) PetscCall(VecDuplicateVecs(ssr->search.point.x, index->zero, modes));
  for (PetscInt i = 0; i < index->zero && !failure; i++) {
    PetscCall(VecCopy(soft.vectors[first + i], (*modes)[i]));
    PetscCall(SSROperatorDeflate(op, i, *modes, (*modes)[i], NULL));
    PetscCall(SSROperatorNormalize(op, (*modes)[i], NULL));
  }
  PetscCall(SSRPairsDestroy(&soft));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Resolve(SSR ssr, PetscBool may_escape, const Vec flat[])
{
  SSRSearch *const s    = &ssr->search;
  const PetscInt   zero = s->answer.index.zero, dropped = SSRProblemParts(ssr->problem)->null_count - SSRNullSpaceSymmetries(s->null); /* they may return */
  const PetscInt   dimension = SSROperatorDimension(SSRReflectorOperator(ssr->reflector)) - dropped;
  PetscBool        pinned;

  PetscFunctionBegin;
  PetscCall(SSRValleyDescends(ssr, flat, &pinned));
  if (pinned && SSRNullSpaceAside(s->null)) { /* the point is judged once more, with all its modes */
    PetscCall(SSRSearchKeep(ssr));
    s->reason = SSR_DIVERGED_WRONG_INDEX;
  } else if (pinned) PetscCall(Accept(ssr, "the energy falls on both sides of it, but too slowly for a sign to be measured"));
  else if (may_escape && SSRReflectorIndex(ssr->reflector) + zero <= dimension) {
    PetscCall(SSRSearchKeep(ssr));
    PetscCall(SSRNullSpaceSetAside(s->null, zero, flat));
    PetscCall(SSRSearchResume(ssr));
    PetscCall(s->loaded ? SSRSearchLoad(ssr) : SSRSearchLinearize(ssr, PETSC_TRUE));
  } else if (s->fallback.x) s->reason = SSR_DIVERGED_WRONG_INDEX;
  else PetscCall(GiveUp(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchResolveFlat(SSR ssr, PetscBool may_escape)
{
  const PetscInt zero = ssr->search.answer.index.zero;
  Vec           *flat = NULL;
  PetscErrorCode code = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(ssr->settings.retry ? SSRSearchFlatModes(ssr, &flat) : Accept(ssr, "they were not examined"));
  if (flat) code = Resolve(ssr, may_escape, flat);
  else if (!ssr->search.reason) ssr->search.reason = SSR_DIVERGED_EIGENSOLVER;
  PetscCall(VecDestroyVecs(zero, &flat));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchFallBack(SSR ssr)
{
  SSRSearch *const         s      = &ssr->search;
  const SSRConvergedReason failed = s->reason;

  PetscFunctionBegin;
  if (!s->fallback.x || failed == SSR_DIVERGED_INTERRUPTED || failed == SSR_DIVERGED_MAX_SECONDS || failed == SSR_DIVERGED_USER)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRSetReason(ssr, SSR_CONVERGED_ITERATING, NULL));
  PetscCall(SSRNullSpaceRelease(s->null));
  PetscCall(SSRSearchJump(ssr, s->fallback.x));
  PetscCall(VecDestroy(&s->fallback.x));
  s->passed = s->fallback.passed;
  if (!s->reason) PetscCall(SSRSearchJudge(ssr, PETSC_TRUE));
  if (!s->reason && s->answer.finding == SSR_STATIONARY) {
    const PetscInt missing = SSRReflectorIndex(ssr->reflector) - s->answer.index.negative;

    if (!missing) s->reason = s->passed;
    if (!missing && ssr->direction)
      PetscCall(SSRSetReason(ssr, s->passed, "The index is k, but the unstable modes are nearly orthogonal to the direction. No saddle along it was found."));
    if (missing > 0 && missing <= s->answer.index.zero) PetscCall(GiveUp(ssr));
  }
  if (!s->reason) s->reason = failed;
  PetscFunctionReturn(PETSC_SUCCESS);
}
