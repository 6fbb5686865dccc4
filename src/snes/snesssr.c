/* The life of the SNES type, and its public functions. */
#include "adapter.h"

/* Under a nonlinear preconditioner on the left, PETSc replaces the Jacobian by that of the preconditioned function, whose index means nothing. */
static PetscErrorCode SNESSetUp_SSR(SNES snes)
{
  PetscFunctionBegin;
  PetscCheck(!snes->npc || snes->npcside != PC_LEFT, PetscObjectComm((PetscObject)snes), PETSC_ERR_SUP,
             "SNES type ssr needs the Jacobian of the function itself, and so takes no nonlinear preconditioner on the left");
  PetscCall(SNESSetUpMatrices(snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tolerances live in the SNES. They pass through the solver here, so that -ssr_atol and its like override -snes_atol. */
static PetscErrorCode SNESSetFromOptions_SSR(SNES snes, SSROptionItems PetscOptionsObject)
{
  SNES_SSR *adapter = snes->data;
  const SSR ssr     = adapter->ssr;

  PetscFunctionBegin;
  PetscCall(PetscOptionsBool("-snes_ssr_dirichlet_rows", "Take each row that has only a diagonal entry for a boundary condition", "SNESSSRSetDirichletRows",
                             adapter->dirichlet_rows, &adapter->dirichlet_rows, NULL));
  PetscCall(PetscOptionsString("-snes_ssr_final", "The file of the state to which -ssr_path leads", "SSRPathSolve", adapter->final, adapter->final,
                               sizeof(adapter->final), NULL));
  PetscCall(PetscOptionsString("-snes_ssr_dual_fields", "The fields that do not count towards the index, by name or number", "SSRSetDual", adapter->dual_fields,
                               adapter->dual_fields, sizeof(adapter->dual_fields), NULL));
  snes->npcside = PC_RIGHT; /* where a nonlinear preconditioner is merely unused */
  PetscCall(SSRSetOptionsPrefix(ssr, ((PetscObject)snes)->prefix));
  PetscCall(PetscObjectSetOptions((PetscObject)ssr, ((PetscObject)snes)->options));
  PetscCall(SNESSSRTakeTolerances(snes));
  PetscCall(SNESSSRReadLevels(snes));
  PetscCall(SSRSetFromOptions(ssr));
  PetscCall(SSRGetTolerances(ssr, &snes->abstol, &snes->rtol, &snes->stol, &snes->max_its));
  PetscCall(SSRGetDivergenceTolerance(ssr, &snes->divtol));
  PetscCall(SNESSSRReadDrivers(snes));
  PetscCall(SNESSSRKeepOptions(snes));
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
  SNES_SSR *const adapter   = snes->data;
  Vec *const      vectors[] = {&adapter->x,
                               &adapter->g,
                               &adapter->previous,
                               &adapter->f,
                               &adapter->function.x,
                               &adapter->jacobian.x,
                               &adapter->boundary,
                               &adapter->end,
                               &adapter->stiffening[0],
                               &adapter->stiffening[1]};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  if (!adapter->ssr) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESSSRFixBoundary(snes, NULL));
  PetscCall(SSRReset(adapter->ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESDestroy_SSR(SNES snes)
{
  SNES_SSR *const adapter = snes->data;

  PetscFunctionBegin;
  PetscCall(SNESReset_SSR(snes));
  PetscCall(SSRDestroy(&adapter->ssr));
  PetscCall(SSRLandscapeDestroy(&adapter->landscape));
  PetscCall(SSRPathDestroy(&adapter->path));
  PetscCall(ISDestroy(&adapter->named));
  PetscCall(ISDestroy(&adapter->fixed));
  PetscCall(SNESSSRReturnOptions(snes));
  PetscCall(PetscOptionsDestroy(&adapter->options));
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
  snes->npcside                     = PC_RIGHT;
  snes->alwayscomputesfinalresidual = PETSC_TRUE;
  PetscCall(SSRCreate(PetscObjectComm((PetscObject)snes), &adapter->ssr));
  PetscCall(SSRSetConvergenceTest(adapter->ssr, SNESSSRTest, snes, NULL));
  /* PETSc's own tolerances, which say nothing of the user's units. */
  PetscCall(SSRSetDefaultTolerances(adapter->ssr, 1e-50, 1e-8, 1e-8));
  /* The way from a minimum to a saddle leads uphill, where the gradient grows by far more than Newton's method would let it. */
  if (snes->divtol == stock_divtol) PetscCall(SSRGetDivergenceTolerance(adapter->ssr, &snes->divtol));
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

PetscErrorCode SNESSSRCheckType(SNES snes)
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
  PetscCall(SNESSSRCheckType(snes));
  PetscAssertPointer(ssr, 2);
  *ssr = ((SNES_SSR *)snes->data)->ssr;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SNESSSRSetDirichletRows - Takes each row of the Jacobian that has only a diagonal entry for a boundary condition.

  Without this, such a row must also be linear in its unknown, and positive unless its column is filled, and the Jacobian must not be differenced
  column by column. The solve begins by satisfying the rows that it takes, and leaves them out of the index.

  Option: -snes_ssr_dirichlet_rows
@*/
PetscErrorCode SNESSSRSetDirichletRows(SNES snes, PetscBool clear)
{
  PetscFunctionBegin;
  PetscCall(SNESSSRCheckType(snes));
  ((SNES_SSR *)snes->data)->dirichlet_rows = clear;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SNESSSRGetDirichletRows - The value of SNESSSRSetDirichletRows().
@*/
PetscErrorCode SNESSSRGetDirichletRows(SNES snes, PetscBool *clear)
{
  PetscFunctionBegin;
  PetscCall(SNESSSRCheckType(snes));
  PetscAssertPointer(clear, 2);
  *clear = ((SNES_SSR *)snes->data)->dirichlet_rows;
  PetscFunctionReturn(PETSC_SUCCESS);
}
