/* Landscapes, paths and diagrams of a SNES's problem. */
#include "adapter.h"
#include <ssrio.h>

/* The SNES's own limit is for Newton's method. */
#define STOCK_MAX_IT 50

PetscErrorCode SNESSSROpen(SNES snes, Vec u, SNESSSRUse use)
{
  SNES_SSR *const adapter  = snes->data;
  PetscBool       harmless = PETSC_FALSE, entries;

  PetscFunctionBegin;
  PetscCall(SNESSetSolution(snes, u));
  if (!snes->vec_sol_update) PetscCall(VecDuplicate(u, &snes->vec_sol_update));
  PetscCall(SNESSetUp(snes));
  PetscCall(SNESSSRSetUpProblem(snes));
  PetscCall(SSRSetConvergenceTest(adapter->ssr, NULL, NULL, NULL));
  if (snes->max_its == STOCK_MAX_IT) PetscCall(SSRSetTolerances(adapter->ssr, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DECIDE));
  PetscCall(VecDestroy(&adapter->boundary));
  PetscCall(SNESSSRFindBoundary(snes, &adapter->boundary, use == SNES_SSR_DIAGRAM ? &harmless : NULL));
  PetscCall(SSRMatHasEntries(snes->jacobian, &entries));
  if (harmless && entries && adapter->boundary) PetscCall(SNESSSRStiffenBoundary(snes, adapter->boundary));
  if (harmless) PetscCall(VecDestroy(&adapter->boundary));
  PetscCall(SNESSSRFixBoundary(snes, adapter->boundary));
  adapter->use = use;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SNESSSRBegin - Gives the solver of SNESSSRGetSSR() the problem of the SNES, so that a driver or SSRInspect() can use it until SNESSSREnd(). Collective.

  u is the vector that SNESSolve() would get, and serves the callbacks. `start` is a borrowed copy that satisfies the boundary rows: give the driver
  that, and never u. Set `parameter` if the problem is going to change, as under SSRContinuationSolve().
@*/
PetscErrorCode SNESSSRBegin(SNES snes, Vec u, PetscBool parameter, Vec *start)
{
  PetscFunctionBegin;
  PetscCall(SNESSSRCheckType(snes));
  PetscValidHeaderSpecific(u, VEC_CLASSID, 2);
  PetscAssertPointer(start, 4);
  SNES_SSR *const adapter = snes->data;

  PetscCall(SNESSSROpen(snes, u, parameter ? SNES_SSR_DIAGRAM : SNES_SSR_DRIVER));
  PetscCall(SNESSSRLendOptions(snes));
  PetscCall(VecCopy(adapter->x, adapter->previous));
  *start = adapter->x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SNESSSREnd - Puts the start of SNESSSRBegin() back into u, and lets the SNES solve again. Collective.
@*/
PetscErrorCode SNESSSREnd(SNES snes)
{
  PetscFunctionBegin;
  PetscCall(SNESSSRCheckType(snes));
  SNES_SSR *const adapter = snes->data;

  PetscCheck(adapter->use != SNES_SSR_SOLVE, PetscObjectComm((PetscObject)snes), PETSC_ERR_ORDER, "Call SNESSSRBegin() first");
  adapter->use            = SNES_SSR_SOLVE;
  adapter->function.known = PETSC_FALSE;
  PetscCall(SNESSSRSetBoundaryRows(snes, PETSC_FALSE));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&adapter->stiffening[i]));
  PetscCall(SNESSSRReturnOptions(snes));
  PetscCall(SSRSetConvergenceTest(adapter->ssr, SNESSSRTest, snes, NULL));
  PetscCall(SNESSSRVisit(snes, adapter->previous, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSSRReadDrivers(SNES snes)
{
  const PetscObject object  = (PetscObject)snes;
  SNES_SSR *const   adapter = snes->data;
  PetscBool         landscape, path, diagram;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-ssr_landscape", &landscape));
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-ssr_path", &path));
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-ssr_continuation", &diagram));
  PetscCheck(
      !diagram, object->comm, PETSC_ERR_USER_INPUT,
      "A SNES knows no parameter for -ssr_continuation: call SSRContinuationSolve() after SNESSSRBegin(), or in Python SSR.fromSNES(snes).continuation()");
  PetscCheck(!landscape || !path, object->comm, PETSC_ERR_USER_INPUT, "Give -ssr_landscape or -ssr_path, not both");
  PetscCheck(path == (adapter->final[0] != 0), object->comm, PETSC_ERR_USER_INPUT, "-ssr_path DIR and -snes_ssr_final FILE, its other end, go together");
  PetscCall(SSRLandscapeDestroy(&adapter->landscape));
  PetscCall(SSRPathDestroy(&adapter->path));
  if (landscape) {
    PetscCall(SSRLandscapeCreate(object->comm, &adapter->landscape));
    PetscCall(PetscObjectSetOptions((PetscObject)adapter->landscape, object->options));
    PetscCall(SSRLandscapeSetOptionsPrefix(adapter->landscape, object->prefix));
    PetscCall(SSRLandscapeSetFromOptions(adapter->landscape));
  } else if (path) {
    PetscCall(SSRPathCreate(object->comm, &adapter->path));
    PetscCall(PetscObjectSetOptions((PetscObject)adapter->path, object->options));
    PetscCall(SSRPathSetOptionsPrefix(adapter->path, object->prefix));
    PetscCall(SSRPathSetFromOptions(adapter->path));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each leaves its result in x: the landscape's first point, or the path's highest saddle. */
static PetscErrorCode Explore(const SNES_SSR *adapter, Vec x, PetscBool *converged)
{
  PetscFunctionBegin;
  PetscCall(SSRLandscapeSolve(adapter->landscape, adapter->ssr, x));
  PetscCall(SSRLandscapeGetOutcome(adapter->landscape, converged, NULL));
  PetscCall(SSRLandscapeView(adapter->landscape, NULL));
  if (*converged) PetscCall(SSRLandscapeGetState(adapter->landscape, 0, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Connect(const SNES_SSR *adapter, Vec x, PetscBool *connected)
{
  PetscReal barrier;
  PetscInt  node, image;
  Vec       top;

  PetscFunctionBegin;
  PetscCall(SSRPathSolve(adapter->path, adapter->ssr, x, adapter->end));
  PetscCall(SSRPathGetOutcome(adapter->path, connected, NULL));
  PetscCall(SSRPathView(adapter->path, NULL));
  if (!*connected) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRPathGetBarrier(adapter->path, &barrier, &node));
  PetscCall(SSRPathGetNode(adapter->path, PetscMax(node, 0), &image, NULL, NULL));
  PetscCall(SSRPathGetImage(adapter->path, image, &top, NULL, NULL));
  PetscCall(VecCopy(top, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSSRDrive(SNES snes)
{
  SNES_SSR *const adapter   = snes->data;
  PetscBool       converged = PETSC_FALSE;
  PetscErrorCode  outcome;
  Vec             x;

  PetscFunctionBegin;
  if (adapter->path) { /* a DMDA's vector knows the order of its file */
    PetscCall(VecDestroy(&adapter->end));
    PetscCall(VecDuplicate(snes->vec_sol, &adapter->end));
    PetscCall(SSRVecRead(adapter->end, adapter->final));
  }
  PetscCall(SNESSSRBegin(snes, snes->vec_sol, PETSC_FALSE, &x));
  outcome = (adapter->path ? Connect : Explore)(adapter, x, &converged);
  if (converged) PetscCall(VecCopy(x, adapter->previous));
  PetscCall(SNESSSREnd(snes));
  PetscCall(outcome);
  PetscCall(VecCopy(adapter->previous, adapter->x));
  PetscCall(VecNorm(adapter->f, NORM_2, &snes->norm));
  snes->reason = converged ? SNES_CONVERGED_SNORM_RELATIVE : SNES_DIVERGED_INNER;
  PetscFunctionReturn(PETSC_SUCCESS);
}
