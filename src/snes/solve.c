/* A solve under SNES. */
#include "adapter.h"

static SNESConvergedReason Translate(const SNES_SSR *adapter)
{
  switch (adapter->ssr->reason == SSR_CONVERGED_DEGENERATE ? adapter->ssr->verdict.passed : adapter->ssr->reason) {
  case SSR_CONVERGED_ATOL:
    return SNES_CONVERGED_FNORM_ABS;
  case SSR_CONVERGED_RTOL:
    return SNES_CONVERGED_FNORM_RELATIVE;
  case SSR_CONVERGED_STOL:
    return SNES_CONVERGED_SNORM_RELATIVE;
  case SSR_CONVERGED_USER:
    return adapter->verdict > 0 ? adapter->verdict : SNES_CONVERGED_ITS;
  case SSR_DIVERGED_USER:
    return adapter->verdict < 0 ? adapter->verdict : SNES_DIVERGED_INNER;
  case SSR_DIVERGED_WRONG_INDEX:
  case SSR_DIVERGED_DEGENERATE:
    return SNES_DIVERGED_LOCAL_MIN;
  case SSR_DIVERGED_MAX_IT:
    return SNES_DIVERGED_MAX_IT;
  case SSR_DIVERGED_NAN:
    return SNES_DIVERGED_FUNCTION_NANORINF;
  case SSR_DIVERGED_DOMAIN:
    return SNES_DIVERGED_FUNCTION_DOMAIN;
  case SSR_DIVERGED_DTOL:
    return SNES_DIVERGED_DTOL;
  case SSR_DIVERGED_STAGNATION:
    return SNES_DIVERGED_TR_DELTA;
  case SSR_DIVERGED_LINEAR_SOLVE:
    return SNES_DIVERGED_LINEAR_SOLVE;
  default:
    return SNES_DIVERGED_INNER;
  }
}

static PetscErrorCode RefuseBounds(SNES snes)
{
  PetscReal lowest = PETSC_NINFINITY, highest = PETSC_INFINITY;
  PetscBool carried;
  Vec      *bounds;

  PetscFunctionBegin;
  PetscCheck(!snes->xl && !snes->xu && !snes->ops->computevariablebounds, PetscObjectComm((PetscObject)snes), PETSC_ERR_SUP,
             "SNES type ssr does not take bounds");
  PetscCall(DMHasVariableBounds(snes->dm, &carried));
  if (!carried) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicateVecs(snes->vec_sol, 2, &bounds));
  PetscCall(DMComputeVariableBounds(snes->dm, bounds[0], bounds[1]));
  PetscCall(VecMax(bounds[0], NULL, &lowest));
  PetscCall(VecMin(bounds[1], NULL, &highest));
  PetscCall(VecDestroyVecs(2, &bounds));
  PetscCheck(lowest <= PETSC_NINFINITY && highest >= PETSC_INFINITY, PetscObjectComm((PetscObject)snes), PETSC_ERR_SUP,
             "SNES type ssr does not take bounds, and the DM carries some (DMSetVariableBounds)");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver's vectors are plain ones, also where the program's are ghosted or nested. */
static PetscErrorCode SetUpVectors(SNES snes)
{
  SNES_SSR *const adapter   = snes->data;
  Vec *const      vectors[] = {&adapter->x, &adapter->g, &adapter->previous, &adapter->function.x, &adapter->jacobian.x};
  PetscInt        rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(snes->vec_sol, &rows));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) {
    PetscCall(VecDestroy(vectors[i]));
    PetscCall(VecCreate(PetscObjectComm((PetscObject)snes), vectors[i]));
    PetscCall(VecSetSizes(*vectors[i], rows, PETSC_DETERMINE));
    PetscCall(VecSetType(*vectors[i], VECSTANDARD));
  }
  PetscCall(VecDestroy(&adapter->f));
  PetscCall(VecDuplicate(snes->vec_func, &adapter->f));
  PetscCall(SNESSSRCopy(snes->vec_sol, adapter->x));
  adapter->function.known = adapter->jacobian.known = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves with the marked rows fixed, beside any that the user has named. */
static PetscErrorCode SolveWithin(const SNES_SSR *adapter, Vec boundary)
{
  const SSR      ssr   = adapter->ssr;
  const IS       named = ssr->given.fixed;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscCall(VecCopy(adapter->x, adapter->previous));
  if (boundary) PetscCall(SNESSSRListBoundary(boundary, named, &ssr->given.fixed));
  outcome = SSRSolve(ssr, adapter->x);
  if (boundary) PetscCall(ISDestroy(&ssr->given.fixed));
  ssr->given.fixed = named;
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSolve_SSR(SNES snes)
{
  const SNES_SSR *adapter   = snes->data;
  const SSR       ssr       = adapter->ssr;
  PetscBool       confirmed = PETSC_TRUE;
  Vec             boundary;

  PetscFunctionBegin;
  PetscCall(RefuseBounds(snes));
  snes->reason            = SNES_CONVERGED_ITERATING;
  snes->iter              = 0;
  snes->vec_func_init_set = PETSC_FALSE;
  PetscCall(SetUpVectors(snes));
  PetscCall(SNESSSRTakeProblem(snes));
  PetscCall(SNESSSRTakeTolerances(snes));
  PetscCall(PetscObjectSetTabLevel((PetscObject)ssr, ((PetscObject)snes)->tablevel));
  PetscCall(SNESSSRFindBoundary(snes, &boundary));
  do {
    PetscCall(SolveWithin(adapter, boundary));
    if (boundary && ssr->reason != SSR_DIVERGED_INTERRUPTED) PetscCall(SNESSSRConfirmBoundary(snes, boundary, &confirmed));
  } while (!confirmed && ssr->reason != SSR_DIVERGED_INTERRUPTED);
  PetscCall(VecDestroy(&boundary));
  PetscCall(SNESSSRVisit(snes, adapter->x, NULL));
  PetscCall(VecCopy(adapter->f, snes->vec_func));
  snes->iter   = ssr->now.iteration;
  snes->norm   = ssr->now.gnorm;
  snes->reason = Translate(adapter);
  PetscFunctionReturn(PETSC_SUCCESS);
}
