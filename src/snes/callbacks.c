/* The solver's callbacks, made of the SNES's. */
#include "adapter.h"

PetscErrorCode SNESSSRCopy(Vec from, Vec to)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(from, &rows));
  PetscCall(VecGetArrayRead(from, &in));
  PetscCall(VecGetArray(to, &out));
  PetscCall(PetscArraycpy(out, in, rows));
  PetscCall(VecRestoreArray(to, &out));
  PetscCall(VecRestoreArrayRead(from, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnyRank(SNES snes, PetscBool *flag)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, flag, 1, SSR_MPI_BOOL, MPI_LOR, PetscObjectComm((PetscObject)snes)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSSRVisit(SNES snes, Vec x, PetscBool *defined)
{
  SNES_SSR *const adapter = snes->data;
  PetscBool       same    = PETSC_FALSE;
  PetscReal       size;

  PetscFunctionBegin;
  /* Products with a matrix-free Jacobian call the function unseen. */
  if (adapter->function.known && adapter->function.calls == snes->nfuncs && adapter->use != SNES_SSR_DIAGRAM)
    PetscCall(VecEqual(x, adapter->function.x, &same));
  if (!same) {
    PetscCall(SNESSSRCopy(x, snes->vec_sol));
    PetscCall(SNESComputeFunction(snes, snes->vec_sol, adapter->f));
    PetscCall(PetscObjectStateIncrease((PetscObject)adapter->f));
    PetscCall(VecCopy(x, adapter->function.x));
    adapter->function.known   = PETSC_TRUE;
    adapter->function.calls   = snes->nfuncs;
    adapter->function.outside = SSRSNESOutsideDomain(snes);
  }
  if (!defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(adapter->f, NORM_1, &size));
  *defined = (PetscBool)(adapter->function.outside || !isfinite(size));
  PetscCall(AnyRank(snes, defined));
  *defined = (PetscBool) !*defined;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSSRLinearize(SNES snes, Vec x, PetscBool *defined)
{
  SNES_SSR *const adapter = snes->data;
  const PetscInt  lag     = snes->lagjacobian;
  PetscBool       same    = PETSC_FALSE;

  PetscFunctionBegin;
  if (adapter->jacobian.known && adapter->use != SNES_SSR_DIAGRAM) PetscCall(VecEqual(x, adapter->jacobian.x, &same));
  if (!same) {
    PetscCall(SNESSSRVisit(snes, x, NULL));
    PetscCall(VecCopy(adapter->f, snes->vec_func));
    snes->lagjacobian         = 1; /* an old Jacobian would give the index of another point */
    snes->jacobiandomainerror = PETSC_FALSE;
    PetscCall(SNESComputeJacobian(snes, snes->vec_sol, snes->jacobian, snes->jacobian_pre));
    snes->lagjacobian = lag;
    PetscCall(VecCopy(x, adapter->jacobian.x));
    adapter->jacobian.known   = PETSC_TRUE;
    adapter->jacobian.outside = snes->jacobiandomainerror;
    PetscCall(AnyRank(snes, &adapter->jacobian.outside));
  }
  *defined = (PetscBool)!adapter->jacobian.outside;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Jacobian that reads u as it is applied needs u back at its own point after each trial. So does the program, if it asks about a
   solve that has ended. */
static PetscErrorCode Return(SNES snes)
{
  const SNES_SSR *adapter = snes->data;

  PetscFunctionBegin;
  if (adapter->lazy && adapter->jacobian.known) PetscCall(SNESSSRVisit(snes, adapter->jacobian.x, NULL));
  else if (adapter->use == SNES_SSR_SOLVE && snes->reason) PetscCall(SNESSSRVisit(snes, adapter->x, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gradient(SSR ssr, Vec x, Vec g, void *ctx)
{
  const SNES      snes    = ctx;
  const SNES_SSR *adapter = snes->data;

  PetscFunctionBegin;
  PetscCall(SNESSSRVisit(snes, x, NULL));
  PetscCall(SNESSSRCopy(adapter->f, g));
  if (adapter->stiffening[0]) PetscCall(VecPointwiseMult(g, g, adapter->stiffening[0]));
  if (adapter->function.outside) PetscCall(SSRSetDomainError(ssr));
  if (adapter->use >= SNES_SSR_DRIVER && adapter->boundary) PetscCall(SNESSSRCheckBoundary(snes, x));
  PetscCall(Return(snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hessian(SSR ssr, Vec x, PETSC_UNUSED Mat H, void *snes)
{
  PetscBool defined;

  PetscFunctionBegin;
  PetscCall(SNESSSRLinearize(snes, x, &defined));
  PetscCall(defined ? SNESSSRSetBoundaryRows(snes, PETSC_TRUE) : SSRSetDomainError(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Energy(PETSC_UNUSED SSR ssr, Vec x, PetscReal *energy, void *ctx)
{
  const SNES      snes    = ctx;
  SNES_SSR *const adapter = snes->data;

  PetscFunctionBegin;
  if (adapter->function.known) PetscCall(VecEqual(x, adapter->function.x, &adapter->function.known));
  PetscCall(SNESSSRCopy(x, snes->vec_sol));
  PetscCall(SNESComputeObjective(snes, snes->vec_sol, energy));
#if PETSC_VERSION_LT(3, 21, 0) /* later versions subtract the work of the load themselves */
  if (snes->vec_rhs) {
    PetscScalar work;

    PetscCall(VecDot(snes->vec_rhs, snes->vec_sol, &work));
    *energy -= work;
  }
#endif
  PetscCall(Return(snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Monitors and tests read the iterate from the SNES, or from u. */
static PetscErrorCode Publish(SNES snes, PetscInt iteration, PetscReal gnorm, PetscBool watched)
{
  const SNES_SSR *adapter = snes->data;

  PetscFunctionBegin;
  snes->iter = iteration;
  snes->norm = gnorm;
  if (!watched) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESSSRVisit(snes, adapter->x, NULL));
  PetscCall(SNESSSRCopy(adapter->g, snes->vec_func));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The default test of SNES gives way to that of SSR, which has the same tolerances but knows a damped step from a converged one. */
PetscErrorCode SNESSSRTest(SSR ssr, PetscInt iteration, PetscReal xnorm, PetscReal snorm, PetscReal gnorm, SSRConvergedReason *reason, void *ctx)
{
  const SNES      snes    = ctx;
  SNES_SSR *const adapter = snes->data;
  const PetscBool own     = (PetscBool)(snes->ops->converged != SNESConvergedDefault);
  PetscInt        gradients, hessians;

  PetscFunctionBegin;
  adapter->verdict = SNES_CONVERGED_ITERATING;
  snes->xnorm      = xnorm;
  snes->ynorm      = isnan(snorm) ? 0 : snorm;
  PetscCall(Publish(snes, iteration, gnorm, own));
  if (own) {
    *reason = SSR_CONVERGED_ITERATING;
    PetscUseTypeMethod(snes, converged, iteration, xnorm, isfinite(snorm) ? snorm : PETSC_MAX_REAL, gnorm, &adapter->verdict, snes->cnvP);
  } else {
    PetscCall(SSRConvergedDefault(ssr, iteration, xnorm, snorm, gnorm, reason, NULL));
    /* Not snes->nfuncs, which also counts each product with a matrix-free Jacobian. */
    PetscCall(SSRGetEvaluations(ssr, &gradients, &hessians));
    if (!*reason && snes->max_funcs >= 0 && gradients >= snes->max_funcs) adapter->verdict = SNES_DIVERGED_FUNCTION_COUNT;
  }
  if (adapter->verdict) *reason = adapter->verdict > 0 ? SSR_CONVERGED_USER : SSR_DIVERGED_USER;
  if (*reason > 0) adapter->passed = *reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Monitor(SSR ssr, PetscInt iteration, PetscReal gnorm, void *ctx)
{
  const SNES         snes    = ctx;
  SNES_SSR *const    adapter = snes->data;
  SSRConvergedReason reason;
  PetscBool          same;

  PetscFunctionBegin;
  if (adapter->use != SNES_SSR_SOLVE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Publish(snes, iteration, gnorm, (PetscBool)(snes->numbermonitors || snes->ops->update)));
  PetscCall(VecAXPY(adapter->previous, -1, adapter->x));
  PetscCall(SNESSSRCopy(adapter->previous, snes->vec_sol_update));
  PetscCall(SNESLogConvergenceHistory(snes, gnorm, 0));
  PetscCall(SNESMonitor(snes, iteration, gnorm));
  PetscCall(SSRGetConvergedReason(ssr, &reason));
  if (!reason && snes->ops->update) {
    /* The update may change the solution, and the problem too. */
    PetscUseTypeMethod(snes, update, iteration);
    PetscCall(SNESSSRCopy(snes->vec_sol, adapter->previous));
    PetscCall(VecEqual(adapter->previous, adapter->x, &same));
    adapter->function.known = PETSC_FALSE;
    if (!same) PetscCall(SSRSetIterate(ssr, adapter->previous));
  }
  PetscCall(VecCopy(adapter->x, adapter->previous));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSSRIsDifferenced(SNES snes, PetscBool *differenced, PetscBool *coloured)
{
  PetscErrorCode (*jacobian)(SNES, Vec, Mat, Mat, void *);

  PetscFunctionBegin;
  PetscCall(SNESGetJacobian(snes, NULL, NULL, &jacobian, NULL));
  *coloured    = (PetscBool)(jacobian == SNESComputeJacobianDefaultColor);
  *differenced = (PetscBool)(snes->jacobian == snes->jacobian_pre && (jacobian == SNESComputeJacobianDefault || *coloured));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSSRTakeTolerances(SNES snes)
{
  const SSR ssr = ((SNES_SSR *)snes->data)->ssr;

  PetscFunctionBegin;
  PetscCall(SSRSetTolerances(ssr, snes->abstol, snes->rtol, snes->stol, snes->max_its));
  PetscCall(SSRSetDivergenceTolerance(ssr, snes->divtol > 0 ? PetscMax(snes->divtol, 1) : INFINITY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own difference Jacobians are one-sided, and too rough to tell a zero mode from a small eigenvalue. */
PetscErrorCode SNESSSRTakeProblem(SNES snes)
{
  SNES_SSR *const adapter = snes->data;
  const SSR       ssr     = adapter->ssr;
  PetscErrorCode (*objective)(SNES, Vec, PetscReal *, void *);
  PetscBool differenced, coloured, entries[2], finite_differences, shell_dm = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(SNESSSRIsDifferenced(snes, &differenced, &coloured));
  PetscCall(SNESGetObjective(snes, &objective, NULL));
  PetscCall(SSRMatHasEntries(snes->jacobian, &entries[0]));
  PetscCall(SSRMatHasEntries(snes->jacobian_pre, &entries[1]));
  PetscCall(PetscObjectTypeCompare((PetscObject)snes->jacobian, MATMFFD, &finite_differences));
  if (!snes->dmAuto) PetscCall(PetscObjectTypeCompare((PetscObject)snes->dm, DMSHELL, &shell_dm));
  adapter->lazy = (PetscBool)(!entries[0] && !finite_differences && !differenced);
  PetscCall(SSRSetDM(ssr, shell_dm ? NULL : snes->dm));
  PetscCall(SSRSetGradient(ssr, adapter->g, Gradient, snes));
  PetscCall(SSRSetHessian(ssr, snes->jacobian, differenced ? NULL : Hessian, snes));
  if (snes->jacobian != snes->jacobian_pre && entries[1]) PetscCall(SSRSetPreconditionerMatrix(ssr, snes->jacobian_pre));
  if (objective) PetscCall(SSRSetEnergy(ssr, Energy, snes));
  PetscCall(SSRMonitorSet(ssr, Monitor, snes, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
