/* -snes_type ssr: the SNES's function is the gradient, its Jacobian the Hessian, and its objective, if any, the energy. */
#include "dirichlet.h"
#include <ssr/private/ssrimpl.h>
#include <ssrsnes.h>
#include <petsc/private/snesimpl.h>

typedef struct {
  SSR                 ssr;
  PetscBool           dirichlet_rows;
  SNESConvergedReason verdict; /* the last one of the SNES's own test */
} SNES_SSR;

static PetscErrorCode Gradient(SSR ssr, Vec x, Vec g, void *ctx)
{
  const SNES snes = ctx;

  PetscFunctionBegin;
  PetscCall(SNESComputeFunction(snes, x, g));
  if (SSRSNESOutsideDomain(snes)) PetscCall(SSRSetDomainError(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hessian(SSR ssr, Vec x, Mat H, void *ctx)
{
  const SNES     snes = ctx;
  const PetscInt lag  = snes->lagjacobian;

  PetscFunctionBegin;
  snes->lagjacobian         = 1; /* an old Jacobian would give the index of another point */
  snes->jacobiandomainerror = PETSC_FALSE;
  PetscCall(SNESComputeJacobian(snes, x, H, snes->jacobian_pre));
  snes->lagjacobian = lag;
  if (snes->jacobiandomainerror) PetscCall(SSRSetDomainError(ssr));
  if (((SNES_SSR *)snes->data)->dirichlet_rows) {
    int outside = snes->jacobiandomainerror;

    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &outside, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)snes)));
    if (!outside) PetscCall(SSRDirichletClearColumns(H));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Energy(PETSC_UNUSED SSR ssr, Vec x, PetscReal *energy, void *snes)
{
  PetscFunctionBegin;
  PetscCall(SNESComputeObjective(snes, x, energy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The default test of SNES gives way to that of SSR, which has the same tolerances but knows a damped step from a converged one. */
static PetscErrorCode Test(SSR ssr, PetscInt iteration, PetscReal xnorm, PetscReal snorm, PetscReal gnorm, SSRConvergedReason *reason, void *ctx)
{
  const SNES snes    = ctx;
  SNES_SSR  *adapter = snes->data;

  PetscFunctionBegin;
  adapter->verdict = SNES_CONVERGED_ITERATING;
  snes->iter       = iteration;
  snes->norm       = gnorm;
  snes->xnorm      = xnorm;
  if (snes->ops->converged == SNESConvergedDefault) {
    PetscCall(SSRConvergedDefault(ssr, iteration, xnorm, snorm, gnorm, reason, NULL));
    /* Not snes->nfuncs, which also counts each product with a matrix-free Jacobian. */
    if (!*reason && snes->max_funcs >= 0 && ssr->gradient_evaluations >= snes->max_funcs) adapter->verdict = SNES_DIVERGED_FUNCTION_COUNT;
  } else {
    *reason = SSR_CONVERGED_ITERATING;
    PetscUseTypeMethod(snes, converged, iteration, xnorm, isfinite(snorm) ? snorm : PETSC_MAX_REAL, gnorm, &adapter->verdict, snes->cnvP);
  }
  if (adapter->verdict) *reason = adapter->verdict > 0 ? SSR_CONVERGED_USER : SSR_DIVERGED_USER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Monitor(SSR ssr, PetscInt iteration, PetscReal gnorm, void *ctx)
{
  const SNES snes = ctx;

  PetscFunctionBegin;
  snes->iter  = iteration;
  snes->norm  = gnorm;
  snes->ynorm = isnan(ssr->now.snorm) ? 0 : ssr->now.snorm;
  /* Between two calls the update holds the last iterate; SNES wants that less the new one. */
  PetscCall(VecAXPY(snes->vec_sol_update, -1, ssr->x));
  PetscCall(SNESLogConvergenceHistory(snes, gnorm, 0));
  PetscCall(SNESMonitor(snes, iteration, gnorm));
  if (ssr->reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscTryTypeMethod(snes, update, iteration);
  PetscCall(VecCopy(ssr->x, snes->vec_sol_update));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static SNESConvergedReason Translate(const SNES_SSR *adapter)
{
  switch (adapter->ssr->reason) {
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

static PetscErrorCode TakeTolerances(SNES snes, SSR ssr)
{
  PetscFunctionBegin;
  PetscCall(SSRSetTolerances(ssr, snes->abstol, snes->rtol, snes->stol, snes->max_its));
  PetscCall(SSRSetDivergenceTolerance(ssr, snes->divtol > 0 ? PetscMax(snes->divtol, 1) : INFINITY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own difference Jacobians are one-sided, and too rough to tell a zero mode from a small eigenvalue: central ones take their place. */
static PetscErrorCode TakeProblem(SNES snes, const SNES_SSR *adapter)
{
  const SSR       ssr   = adapter->ssr;
  const PetscBool apart = snes->jacobian != snes->jacobian_pre ? PETSC_TRUE : PETSC_FALSE;
  PetscErrorCode (*jacobian)(SNES, Vec, Mat, Mat, void *), (*objective)(SNES, Vec, PetscReal *, void *);
  PetscBool differenced, entries;

  PetscFunctionBegin;
  PetscCall(SNESGetJacobian(snes, NULL, NULL, &jacobian, NULL));
  PetscCall(SNESGetObjective(snes, &objective, NULL));
  PetscCall(MatHasOperation(snes->jacobian_pre, MATOP_SET_VALUES, &entries));
  differenced =
      !apart && !adapter->dirichlet_rows && (jacobian == SNESComputeJacobianDefault || jacobian == SNESComputeJacobianDefaultColor) ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(SSRSetDM(ssr, snes->dmAuto ? NULL : snes->dm));
  PetscCall(SSRSetGradient(ssr, snes->vec_func, Gradient, snes));
  PetscCall(SSRSetHessian(ssr, snes->jacobian, differenced ? NULL : Hessian, snes));
  if (apart && entries) PetscCall(SSRSetPreconditionerMatrix(ssr, snes->jacobian_pre));
  if (objective) PetscCall(SSRSetEnergy(ssr, Energy, snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESSolve_SSR(SNES snes)
{
  const SNES_SSR *adapter = snes->data;
  const SSR       ssr     = adapter->ssr;

  PetscFunctionBegin;
  PetscCheck(!snes->xl && !snes->xu && !snes->ops->computevariablebounds, PetscObjectComm((PetscObject)snes), PETSC_ERR_SUP,
             "SNES type ssr does not take bounds");
  snes->reason            = SNES_CONVERGED_ITERATING;
  snes->iter              = 0;
  snes->vec_func_init_set = PETSC_FALSE;
  if (adapter->dirichlet_rows) {
    PetscCall(SNESComputeFunction(snes, snes->vec_sol, snes->vec_func));
    PetscCall(Hessian(ssr, snes->vec_sol, snes->jacobian, snes));
    PetscCall(SSRDirichletSatisfy(snes->jacobian, snes->vec_func, snes->vec_sol));
  }
  PetscCall(TakeProblem(snes, adapter));
  PetscCall(TakeTolerances(snes, ssr));
  PetscCall(SSRMonitorSet(ssr, Monitor, snes, NULL));
  PetscCall(PetscObjectSetTabLevel((PetscObject)ssr, ((PetscObject)snes)->tablevel));
  PetscCall(VecCopy(snes->vec_sol, snes->vec_sol_update));
  PetscCall(SSRSolve(ssr, snes->vec_sol));
  snes->iter   = ssr->now.iteration;
  snes->norm   = ssr->now.gnorm;
  snes->reason = Translate(adapter);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESSetUp_SSR(SNES snes)
{
  PetscFunctionBegin;
  PetscCall(SNESSetUpMatrices(snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tolerances live in the SNES. They pass through the solver here, so that -ssr_atol and its like override -snes_atol. */
static PetscErrorCode SNESSetFromOptions_SSR(SNES snes, SSROptionItems PetscOptionsObject)
{
  SNES_SSR *adapter = snes->data;
  const SSR ssr     = adapter->ssr;

  PetscFunctionBegin;
  PetscCall(PetscOptionsBool("-snes_ssr_dirichlet_rows", "Make the Jacobian symmetric where a row holds a Dirichlet condition", "SNESSSRSetDirichletRows",
                             adapter->dirichlet_rows, &adapter->dirichlet_rows, NULL));
  PetscCall(SSRSetOptionsPrefix(ssr, ((PetscObject)snes)->prefix));
  PetscCall(PetscObjectSetOptions((PetscObject)ssr, ((PetscObject)snes)->options));
  PetscCall(TakeTolerances(snes, ssr));
  PetscCall(SSRSetFromOptions(ssr));
  PetscCall(SSRGetTolerances(ssr, &snes->abstol, &snes->rtol, &snes->stol, &snes->max_its));
  PetscCall(SSRGetDivergenceTolerance(ssr, &snes->divtol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESView_SSR(SNES snes, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(SSRView(((SNES_SSR *)snes->data)->ssr, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESReset_SSR(SNES snes)
{
  PetscFunctionBegin;
  PetscCall(SSRReset(((SNES_SSR *)snes->data)->ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESDestroy_SSR(SNES snes)
{
  PetscFunctionBegin;
  PetscCall(SSRDestroy(&((SNES_SSR *)snes->data)->ssr));
  PetscCall(PetscFree(snes->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Not at registration, which may happen inside the program's own SlepcInitialize(). */
static PetscErrorCode StartSlepc(void)
{
  PetscBool started;

  PetscFunctionBegin;
  PetscCall(SlepcInitialized(&started));
  if (!started) PetscCall(SlepcInitialize(NULL, NULL, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESCreate_SSR(SNES snes)
{
  const PetscReal stock_divtol = 1e4;
  SNES_SSR       *adapter;

  PetscFunctionBegin;
  PetscCall(StartSlepc());
  PetscCall(PetscNew(&adapter));
  snes->data                        = adapter;
  snes->ops->setup                  = SNESSetUp_SSR;
  snes->ops->solve                  = SNESSolve_SSR;
  snes->ops->setfromoptions         = SNESSetFromOptions_SSR;
  snes->ops->view                   = SNESView_SSR;
  snes->ops->reset                  = SNESReset_SSR;
  snes->ops->destroy                = SNESDestroy_SSR;
  snes->usesksp                     = PETSC_FALSE;
  snes->usesnpc                     = PETSC_FALSE;
  snes->alwayscomputesfinalresidual = PETSC_TRUE;
  PetscCall(SSRCreate(PetscObjectComm((PetscObject)snes), &adapter->ssr));
  PetscCall(SSRSetConvergenceTest(adapter->ssr, Test, snes, NULL));
  /* The way from a minimum to a saddle leads uphill, where the gradient grows by far more than Newton's method would let it. */
  if (snes->divtol == stock_divtol) snes->divtol = adapter->ssr->dtol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SNESSSRRegister - Makes the SNES type ssr known to a program that is linked with libssr. Not collective.
@*/
PetscErrorCode SNESSSRRegister(void)
{
  PetscFunctionBegin;
  PetscCall(SNESRegister(SNESSSR, SNESCreate_SSR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PetscDLLibraryRegister_ssr - What PETSc calls when -dll_append loads libssr.
@*/
PetscErrorCode PetscDLLibraryRegister_ssr(void)
{
  return SNESSSRRegister();
}

static PetscErrorCode CheckType(SNES snes)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(snes, SNES_CLASSID, 1);
  PetscCheck(snes->ops->solve == SNESSolve_SSR, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The SNES is not of type ssr");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SNESSSRGetSSR - The solver inside a SNES of type ssr, borrowed: for its index, a mass matrix, or the outcome. Not collective.

  Its gradient, Hessian and tolerances are taken from the SNES at each solve.
@*/
PetscErrorCode SNESSSRGetSSR(SNES snes, SSR *ssr)
{
  PetscFunctionBegin;
  PetscCall(CheckType(snes));
  PetscAssertPointer(ssr, 2);
  *ssr = ((SNES_SSR *)snes->data)->ssr;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SNESSSRSetDirichletRows - Takes each row of the Jacobian that has only a diagonal entry for a Dirichlet condition, and clears its column.

  Many programs leave that column filled, so that their Jacobian is not symmetric. The solve begins by satisfying these rows.

  Option: -snes_ssr_dirichlet_rows
@*/
PetscErrorCode SNESSSRSetDirichletRows(SNES snes, PetscBool clear)
{
  PetscFunctionBegin;
  PetscCall(CheckType(snes));
  ((SNES_SSR *)snes->data)->dirichlet_rows = clear;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SNESSSRGetDirichletRows - The value of SNESSSRSetDirichletRows().
@*/
PetscErrorCode SNESSSRGetDirichletRows(SNES snes, PetscBool *clear)
{
  PetscFunctionBegin;
  PetscCall(CheckType(snes));
  PetscAssertPointer(clear, 2);
  *clear = ((SNES_SSR *)snes->data)->dirichlet_rows;
  PetscFunctionReturn(PETSC_SUCCESS);
}
