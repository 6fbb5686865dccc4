/* A solve under SNES. */
#include "adapter.h"

static SNESConvergedReason Translate(const SNES_SSR *adapter, SSRConvergedReason reason)
{
  switch (reason == SSR_CONVERGED_DEGENERATE ? adapter->passed : reason) {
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

PetscErrorCode SNESSSRFixBoundary(SNES snes, Vec boundary)
{
  SNES_SSR *const    adapter = snes->data;
  const PetscScalar *marks;
  PetscInt           first, last, count = 0, *list;
  IS                 held, found;

  PetscFunctionBegin;
  PetscCall(SSRGetFixed(adapter->ssr, &held));
  if (!held || held != adapter->fixed) {
    PetscCall(PetscObjectReference((PetscObject)held));
    PetscCall(ISDestroy(&adapter->named));
    adapter->named = held;
  }
  PetscCall(ISDestroy(&adapter->fixed));
  if (boundary) {
    PetscCall(VecGetOwnershipRange(boundary, &first, &last));
    PetscCall(PetscMalloc1(last - first, &list));
    PetscCall(VecGetArrayRead(boundary, &marks));
    for (PetscInt i = first; i < last; i++)
      if (marks[i - first] != 0) list[count++] = i;
    PetscCall(VecRestoreArrayRead(boundary, &marks));
    PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, list, PETSC_OWN_POINTER, &found));
    PetscCall(ISConcatenate(PETSC_COMM_SELF, adapter->named ? 2 : 1, (IS[]){found, adapter->named}, &adapter->fixed));
    PetscCall(ISDestroy(&found));
  }
  PetscCall(SSRSetFixed(adapter->ssr, boundary ? adapter->fixed : adapter->named));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Search(SNES snes)
{
  SNES_SSR *const    adapter   = snes->data;
  const SSR          ssr       = adapter->ssr;
  PetscBool          confirmed = PETSC_TRUE;
  SSRConvergedReason reason;
  Vec                boundary;

  PetscFunctionBegin;
  PetscCall(SNESSSRFindBoundary(snes, &boundary, NULL));
  do {
    PetscCall(SNESSSRFixBoundary(snes, boundary));
    PetscCall(VecCopy(adapter->x, adapter->previous));
    adapter->passed = SSR_CONVERGED_STOL;
    PetscCall(SSRSolve(ssr, adapter->x));
    PetscCall(SSRGetConvergedReason(ssr, &reason));
    if (boundary && reason != SSR_DIVERGED_INTERRUPTED) PetscCall(SNESSSRConfirmBoundary(snes, boundary, &confirmed));
  } while (!confirmed && reason != SSR_DIVERGED_INTERRUPTED);
  PetscCall(VecDestroy(&boundary));
  PetscCall(SSRGetIterationNumber(ssr, &snes->iter));
  PetscCall(SSRGetGradientNorm(ssr, &snes->norm));
  snes->reason = Translate(adapter, reason);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSSRSetUpProblem(SNES snes)
{
  const SNES_SSR *adapter = snes->data;

  PetscFunctionBegin;
  PetscCheck(adapter->use == SNES_SSR_SOLVE, PetscObjectComm((PetscObject)snes), PETSC_ERR_ORDER, "Call SNESSSREnd() first");
  PetscCall(SetUpVectors(snes));
  PetscCall(SNESSSRTakeProblem(snes));
  PetscCall(SNESSSRTakeKinds(snes));
  PetscCall(SNESSSRTakeTolerances(snes));
  PetscCall(PetscObjectSetTabLevel((PetscObject)adapter->ssr, ((PetscObject)snes)->tablevel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSolve_SSR(SNES snes)
{
  const SNES_SSR *adapter = snes->data;
  PetscErrorCode  outcome;

  PetscFunctionBegin;
  snes->reason            = SNES_CONVERGED_ITERATING;
  snes->iter              = 0;
  snes->vec_func_init_set = PETSC_FALSE;
  if (adapter->landscape || adapter->path) PetscCall(SNESSSRDrive(snes));
  else {
    PetscCall(SNESSSRSetUpProblem(snes));
    PetscCall(SNESSSRLendOptions(snes));
    outcome = Search(snes);
    PetscCall(SNESSSRReturnOptions(snes));
    PetscCall(outcome);
  }
  PetscCall(SNESSSRVisit(snes, adapter->x, NULL));
  PetscCall(VecCopy(adapter->f, snes->vec_func));
  PetscFunctionReturn(PETSC_SUCCESS);
}
