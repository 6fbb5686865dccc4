/* The life of a solver. */
#include "ssrimpl.h"

PetscClassId SSR_CLASSID;

const char *const SSRMomentumTypes[] = {"heavyball", "nesterov", "SSRMomentumType", "SSR_MOMENTUM_", NULL};

static PetscBool initialized = PETSC_FALSE;

static PetscErrorCode SSRFinalizePackage(void)
{
  PetscFunctionBegin;
  initialized = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRInitializePackage - Registers the classes, types and log events. SSRCreate() calls it. Not collective.
@*/
PetscErrorCode SSRInitializePackage(void)
{
  PetscFunctionBegin;
  if (initialized) PetscFunctionReturn(PETSC_SUCCESS);
  initialized = PETSC_TRUE;
  PetscCall(SSRReflectorInitializePackage());
  PetscCall(PetscClassIdRegister("SSR Solver", &SSR_CLASSID));
  PetscCall(PetscRegisterFinalize(SSRFinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRCreate - Creates a solver for a stationary point of index 1.

  Unless it says otherwise, each function of a solver is collective on this communicator, and takes the same values on all its ranks.
@*/
PetscErrorCode SSRCreate(MPI_Comm comm, SSR *solver)
{
  SSR ssr;

  PetscFunctionBegin;
  PetscAssertPointer(solver, 2);
  PetscCall(SSRInitializePackage());
  PetscCall(PetscHeaderCreate(ssr, SSR_CLASSID, "SSR", "Saddle point solver", "SSR", comm, SSRDestroy, SSRView));
  ssr->settings           = (SSRSettings){.dtol           = 1e12,
                                          .max_seconds    = INFINITY,
                                          .zero_tolerance = PETSC_DECIDE,
                                          .max_it         = PETSC_DECIDE,
                                          .max_escapes    = 20,
                                          .retry          = PETSC_TRUE,
                                          .step           = SSRStepDefaults(),
                                          .model          = SSR_MODEL_DEFAULTS};
  ssr->checkpoint.seconds = PETSC_DECIDE;
  ssr->ops->converged     = SSRConvergedDefault;
  PetscCall(SSRSetDefaultTolerances(ssr, 1e-8, 0, 1e-12));
  PetscCall(PetscObjectChangeTypeName((PetscObject)ssr, "reflected gradient"));
  PetscCall(SSRProblemCreate(ssr, &ssr->problem));
  PetscCall(SSRChartCreate(ssr->problem, &ssr->chart));
  PetscCall(SSRSearchClear(ssr));
  PetscCall(SSRReflectorCreate(comm, &ssr->reflector));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)ssr->reflector, (PetscObject)ssr, 1));
  PetscCall(SSRCheckThreads(PetscObjectComm((PetscObject)ssr)));
  *solver = ssr;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCheckIdle(SSR ssr, const char what[])
{
  PetscFunctionBegin;
  PetscCheck(!ssr->busy, PetscObjectComm((PetscObject)ssr), PETSC_ERR_ORDER,
             "%s must wait until this search has ended: it cannot come from a monitor or a callback", what);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReset - Frees the storage and the outcome, and drops all vectors and matrices, the constant null space, the fixed unknowns, the constraints of SSRSetConstraints() and the DM, so that a problem of another size
  can follow. Callbacks, monitors and parameters stay.
@*/
PetscErrorCode SSRReset(SSR ssr)
{
  SSRParts parts;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSRCheckIdle(ssr, "SSRReset()"));
  PetscCall(SSRSearchClear(ssr));
  PetscCall(SSRReflectorReset(ssr->reflector));
  PetscCall(SSRHessianDestroy(&ssr->hessian));
  PetscCall(SSRChartDestroy(&ssr->chart));
  PetscCall(SSRChartCreate(ssr->problem, &ssr->chart));
  parts   = *SSRProblemParts(ssr->problem);
  parts.H = parts.M = parts.P = parts.constraints.J = parts.constraints.C = ssr->loaded[0] = ssr->loaded[1] = NULL;
  parts.constant_null_space = NULL, parts.fixed = NULL, parts.dm = NULL, parts.reference = NULL;
  PetscCall(SSRProblemSetParts(ssr->problem, &parts));
  PetscCall(VecDestroy(&ssr->g));
  PetscCall(VecDestroy(&ssr->direction));
  PetscCall(SSRSetWarmStart(ssr, NULL));
  PetscCall(SSRSeedModel(ssr, 0, NULL, NULL));
  PetscCall(SSRTextDestroy(&ssr->report.history));
  PetscCall(SSRTextDestroy(&ssr->report.list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRDestroy - Gives up a reference to the solver, and sets the handle to NULL.
@*/
PetscErrorCode SSRDestroy(SSR *ssr)
{
  PetscFunctionBegin;
  if (!*ssr) PetscFunctionReturn(PETSC_SUCCESS);
  PetscValidHeaderSpecific(*ssr, SSR_CLASSID, 1);
  if (--((PetscObject)*ssr)->refct > 0) {
    *ssr = NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SSRReset(*ssr));
  PetscCall(SSRMonitorCancel(*ssr));
  PetscCall(SSRSetConvergenceTest(*ssr, NULL, NULL, NULL));
  PetscCall(SSROptionsViewerDestroy(&(*ssr)->viewers.view));
  PetscCall(SSROptionsViewerDestroy(&(*ssr)->viewers.reason));
  PetscCall(SSRChartDestroy(&(*ssr)->chart));
  PetscCall(SSRProblemDestroy(&(*ssr)->problem));
  PetscCall(SSRDestroy(&(*ssr)->original));
  PetscCall(SSRReflectorDestroy(&(*ssr)->reflector));
  PetscCall(PetscHeaderDestroy(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetReflector - The solver's reflector, borrowed, on which its type and parameters can be set. Not collective.
@*/
PetscErrorCode SSRGetReflector(SSR ssr, SSRReflector *r)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(r, 2);
  *r = ssr->reflector;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetEPS - The reflector's eigensolver; see SSRReflectorGetEPS().
@*/
PetscErrorCode SSRGetEPS(SSR ssr, EPS *eps)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSRReflectorGetEPS(ssr->reflector, eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetKSP - The reflector's linear solver; see SSRReflectorGetKSP().
@*/
PetscErrorCode SSRGetKSP(SSR ssr, KSP *ksp)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSRReflectorGetKSP(ssr->reflector, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
