/* The life of a solver. */
#include <ssr/private/ssrimpl.h>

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
  PetscCall(SSRStepInitializePackage());
  PetscCall(PetscClassIdRegister("SSR Solver", &SSR_CLASSID));
  PetscCall(PetscRegisterFinalize(SSRFinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRClearStatus(SSR ssr)
{
  PetscFunctionBegin;
  ssr->reason               = SSR_CONVERGED_ITERATING;
  ssr->index                = (SSRIndex){.negative = -1, .zero = -1, .tolerance = NAN};
  ssr->now                  = (SSRRecord){.gnorm = NAN, .energy = NAN, .snorm = NAN, .mu = NAN, .eta = NAN, .reflector = SSRReflectorInfoUnknown()};
  ssr->first_gnorm          = NAN;
  ssr->last_gnorm           = NAN;
  ssr->escapes              = 0;
  ssr->gradient_evaluations = 0;
  ssr->hessian_evaluations  = 0;
  ssr->domain_error         = PETSC_FALSE;
  ssr->seconds              = 0;
  ssr->callback_seconds     = 0;
  ssr->solving              = PETSC_FALSE;
  ssr->energy_iteration     = -1;
  ssr->hessian_error        = 0;
  ssr->report.length        = 0;
  ssr->constraints.status   = SSR_MANIFOLD_FINE;
  ssr->verdict.peak         = NAN;
  ssr->message[0]           = 0;
  ssr->verdict.distance     = NAN;
  ssr->verdict.doubt        = NULL;
  PetscCall(VecDestroy(&ssr->fallback.x));
  PetscCall(SSRReleaseAside(ssr, 0));
  PetscCall(PetscFree(ssr->null.vanishing));
  PetscCall(SSRSignalsLeave(&ssr->checkpoint.signals));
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
  ssr->atol = ssr->defaults.atol = 1e-8;
  ssr->rtol = ssr->defaults.rtol = 0;
  ssr->stol = ssr->defaults.stol = 1e-12;

  ssr->dtol               = 1e12;
  ssr->zero_tolerance     = PETSC_DECIDE;
  ssr->max_it             = PETSC_DECIDE;
  ssr->max_escapes        = 20;
  ssr->checkpoint.seconds = PETSC_DECIDE;
  ssr->ops->converged     = SSRConvergedDefault;
  PetscCall(PetscObjectChangeTypeName((PetscObject)ssr, "reflected gradient"));
  PetscCall(SSRClearStatus(ssr));
  PetscCall(SSRReflectorCreate(comm, &ssr->reflector));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)ssr->reflector, (PetscObject)ssr, 1));
  PetscCall(SSRStepCreate(ssr->reflector, &ssr->step));
  PetscCall(SSRModelCreate(&ssr->model));
  PetscCall(SSRCheckThreads(PetscObjectComm((PetscObject)ssr)));
  *solver = ssr;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFreeStorage(SSR ssr)
{
  PetscFunctionBegin;
  PetscCall(SSRModelReset(ssr->model));
  PetscCall(VecDestroy(&ssr->x));
  PetscCall(VecDestroy(&ssr->g));
  PetscCall(MatDestroy(&ssr->H));
  PetscCall(VecDestroy(&ssr->start));
  PetscCall(VecDestroy(&ssr->verdict.anchor));
  PetscCall(VecDestroy(&ssr->verdict.first));
  PetscCall(SSRManifoldDestroy(&ssr->manifold));
  PetscCall(VecDestroy(&ssr->constraints.multipliers));
  PetscCall(VecDestroy(&ssr->constraints.fitted));
  PetscCall(MatDestroy(&ssr->constraints.curvature.A));
  PetscCall(SSRSpaceReset(&ssr->space));
  PetscCall(SSRPairsDestroy(&ssr->verdict.soft));
  PetscCall(VecDestroy(&ssr->work.x));
  PetscCall(VecDestroy(&ssr->work.g));
  PetscCall(MatDestroy(&ssr->work.pattern));
  PetscCall(MatDestroy(&ssr->symmetry.part.A));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDestroy(&ssr->work.whole[i]));
    PetscCall(VecDestroy(&ssr->work.free[i]));
    PetscCall(VecDestroy(&ssr->work.diagonal[i]));
    PetscCall(VecDestroy(&ssr->symmetry.probe[i]));
    PetscCall(VecDestroy(&ssr->symmetry.image[i]));
  }
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(ssr->work.scaled); i++) {
    PetscCall(MatDestroy(&ssr->work.restricted[i].A));
    PetscCall(MatDestroy(&ssr->work.scaled[i].A));
  }
  PetscCall(VecDestroyVecs(ssr->null.count + 1, &ssr->null.vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReset - Frees the storage and the outcome, and drops all vectors and matrices, the constant null space, the fixed unknowns, the constraints of SSRSetConstraints() and the DM, so that a problem of another size
  can follow. Callbacks, monitors and parameters stay.
@*/
PetscErrorCode SSRReset(SSR ssr)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSRFreeStorage(ssr));
  PetscCall(SSRStepReset(ssr->step));
  PetscCall(SSRReflectorReset(ssr->reflector));
  PetscCall(VecDestroy(&ssr->given.g));
  PetscCall(MatDestroy(&ssr->given.H));
  PetscCall(MatDestroy(&ssr->given.M));
  PetscCall(MatDestroy(&ssr->given.P));
  PetscCall(ISDestroy(&ssr->given.fixed));
  PetscCall(MatDestroy(&ssr->constraints.J));
  PetscCall(MatDestroy(&ssr->constraints.C));
  ssr->work.M = ssr->work.P = NULL;
  PetscCall(MatNullSpaceDestroy(&ssr->null.space));
  PetscCall(DMDestroy(&ssr->dm));
  PetscCall(PetscFree(ssr->report.history));
  ssr->report.capacity = 0;
  PetscCall(SSRClearStatus(ssr));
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
  if ((*ssr)->original) (*ssr)->model->molecule = NULL;
  if ((*ssr)->original) PetscCall(VecDestroy(&(*ssr)->survey.reference));
  PetscCall(SSRDestroy(&(*ssr)->original));
  PetscCall(SSRModelDestroy(&(*ssr)->model));
  PetscCall(SSRStepDestroy(&(*ssr)->step));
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
