/* The solver in the options database. */
#include <ssr/private/options.h>
#include <ssr/private/ssrimpl.h>

/*@
  SSRSetOptionsPrefix - Sets the prefix of the options of the solver and of all inside it: with "a_", -ssr_k becomes -a_ssr_k.
@*/
PetscErrorCode SSRSetOptionsPrefix(SSR ssr, const char prefix[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSRReflectorSetOptionsPrefix(ssr->reflector, prefix));
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)ssr, ((PetscObject)ssr->reflector)->prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRAppendOptionsPrefix - Adds to the end of the prefix.
@*/
PetscErrorCode SSRAppendOptionsPrefix(SSR ssr, const char prefix[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(PetscObjectAppendOptionsPrefix((PetscObject)ssr, prefix));
  PetscCall(SSRReflectorSetOptionsPrefix(ssr->reflector, ((PetscObject)ssr)->prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetOptionsPrefix - The prefix, borrowed, or NULL. Not collective.
@*/
PetscErrorCode SSRGetOptionsPrefix(SSR ssr, const char *prefix[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(PetscObjectGetOptionsPrefix((PetscObject)ssr, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A negative number is refused here, since SSRSetTolerances() would take -2 for PETSC_DEFAULT. */
static PetscErrorCode ReadTolerance(SSR ssr, SSROptionItems items, const char name[], const char text[], PetscReal *value)
{
  PetscFunctionBegin;
  PetscCall(SSROptionsReal(items, (SSROption){name, text, "SSRSetTolerances"}, PETSC_FALSE, value, NULL));
  SSRCheckRange(ssr, *value >= 0, "The tolerance %s cannot be negative, as %g is", name, *value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadTolerances(SSR ssr, SSROptionItems PetscOptionsObject)
{
  PetscReal atol = ssr->atol, rtol = ssr->rtol, stol = ssr->stol, dtol = ssr->dtol, zero = ssr->zero_tolerance;
  PetscInt  max_it = ssr->max_it, escapes = ssr->max_escapes;

  PetscFunctionBegin;
  PetscCall(ReadTolerance(ssr, PetscOptionsObject, "-ssr_atol", "Stationary if the gradient's 2-norm is below this", &atol));
  PetscCall(ReadTolerance(ssr, PetscOptionsObject, "-ssr_rtol", "Or if it has fallen by this factor", &rtol));
  PetscCall(ReadTolerance(ssr, PetscOptionsObject, "-ssr_stol", "Or if an undamped step, relative to the iterate, is below this", &stol));
  PetscCall(SSROptionsCount(PetscOptionsObject, (SSROption){"-ssr_max_it", "Most iterations, or auto", "SSRSetTolerances"}, PETSC_TRUE, &max_it, NULL));
  PetscCall(SSRSetTolerances(ssr, atol, rtol, stol, max_it));
  PetscCall(SSROptionsReal(PetscOptionsObject, (SSROption){"-ssr_dtol", "Diverged if the gradient grows by this factor", "SSRSetDivergenceTolerance"},
                           PETSC_FALSE, &dtol, NULL));
  PetscCall(SSRSetDivergenceTolerance(ssr, dtol));
  PetscCall(SSROptionsReal(PetscOptionsObject, (SSROption){"-ssr_zero_tol", "Largest eigenvalue of a zero mode, or auto", "SSRSetZeroTolerance"}, PETSC_TRUE,
                           &zero, NULL));
  PetscCall(SSRSetZeroTolerance(ssr, zero));
  PetscCall(SSROptionsCount(PetscOptionsObject, (SSROption){"-ssr_max_escapes", "Most departures from points of the wrong index", "SSRSetMaxEscapes"},
                            PETSC_FALSE, &escapes, NULL));
  PetscCall(SSRSetMaxEscapes(ssr, escapes));
  PetscCall(PetscOptionsBool("-ssr_strict", "Fail where flat modes stand in for negative ones", "SSRSetStrict", ssr->strict, &ssr->strict, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadStep(SSR ssr, SSROptionItems items)
{
  char      type[sizeof(ssr->step->type)];
  PetscReal eta = ssr->step->eta, longest = ssr->step->max_step, beta = ssr->step->beta;
  PetscInt  momentum = ssr->step->momentum_type;
  PetscBool set;

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(type, ssr->step->type, sizeof(type)));
  PetscCall(SSROptionsType(items, (SSROption){"-ssr_step_type", "Step", "SSRSetStepType"}, SSRStepList, type, sizeof(type), &set));
  if (set) PetscCall(SSRSetStepType(ssr, type));
  PetscCall(SSROptionsReal(items, (SSROption){"-ssr_eta", "Size of an explicit step, or auto", "SSRSetStepSize"}, PETSC_TRUE, &eta, &set));
  if (set) PetscCall(SSRSetStepSize(ssr, eta));
  PetscCall(SSROptionsReal(items, (SSROption){"-ssr_max_step", "Largest change of an unknown in one step", "SSRSetMaxStep"}, PETSC_FALSE, &longest, &set));
  if (set) PetscCall(SSRSetMaxStep(ssr, longest));
  PetscCall(SSROptionsReal(items, (SSROption){"-ssr_momentum", "Weight of the previous step", "SSRSetMomentum"}, PETSC_FALSE, &beta, NULL));
  PetscCall(SSROptionsChoice(items, (SSROption){"-ssr_momentum_type", "Form of the momentum", "SSRSetMomentum"}, SSRMomentumTypes, &momentum, NULL));
  PetscCall(SSRSetMomentum(ssr, (SSRMomentumType)momentum, beta));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFiles(SSR ssr, SSROptionItems items)
{
  PetscInt  iterations = ssr->checkpoint.iterations;
  PetscReal seconds    = ssr->checkpoint.seconds;

  PetscFunctionBegin;
  PetscCall(SSROptionsPath(items, (SSROption){"-ssr_report", "JSON file for the outcome and the history", "SSRSetReportFile"}, ssr->report.path));
  PetscCall(SSROptionsPath(items, (SSROption){"-ssr_checkpoint", "File that saves the state", "SSRSetCheckpointFile"}, ssr->checkpoint.path));
  PetscCall(SSROptionsCount(items, (SSROption){"-ssr_checkpoint_interval", "Iterations between checkpoints, or 0", "SSRSetCheckpointInterval"}, PETSC_FALSE,
                            &iterations, NULL));
  PetscCall(SSROptionsReal(items, (SSROption){"-ssr_checkpoint_seconds", "Seconds between checkpoints, or auto", "SSRSetCheckpointInterval"}, PETSC_TRUE,
                           &seconds, NULL));
  PetscCall(SSRSetCheckpointInterval(ssr, iterations, seconds));
  PetscCall(SSROptionsPath(items, (SSROption){"-ssr_restart", "Checkpoint to go on from", "SSRSetRestartFile"}, ssr->checkpoint.restart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadDisplays(SSR ssr, SSROptionItems PetscOptionsObject)
{
  PetscFunctionBegin;
  PetscCall(SSROptionsViewer(PetscOptionsObject, (SSROption){"-ssr_monitor", "Print a line at each iterate", "SSRMonitorDefault"}, &ssr->viewers.monitor));
  PetscCall(
      SSROptionsViewer(PetscOptionsObject, (SSROption){"-ssr_converged_reason", "Print why the solve ended", "SSRConvergedReasonView"}, &ssr->viewers.reason));
  PetscCall(SSROptionsViewer(PetscOptionsObject, (SSROption){"-ssr_view", "Describe the solver after the solve", "SSRView"}, &ssr->viewers.view));
  PetscCall(PetscOptionsBool("-ssr_test_derivatives", "Check the callbacks against finite differences", "SSRSetTestDerivatives", ssr->test_derivatives,
                             &ssr->test_derivatives, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetFromOptions - Reads the options of the solver and of its reflector. -help lists them.
@*/
PetscErrorCode SSRSetFromOptions(SSR ssr)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscObjectOptionsBegin((PetscObject)ssr);
  PetscCall(ReadTolerances(ssr, PetscOptionsObject));
  PetscCall(ReadStep(ssr, PetscOptionsObject));
  PetscCall(SSRReadModelOptions(ssr, PetscOptionsObject));
  PetscCall(ReadFiles(ssr, PetscOptionsObject));
  PetscCall(ReadDisplays(ssr, PetscOptionsObject));
  PetscCall(PetscObjectProcessOptionsHandlers((PetscObject)ssr, PetscOptionsObject));
  PetscOptionsEnd();
  PetscCall(PetscObjectSetOptions((PetscObject)ssr->reflector, ((PetscObject)ssr)->options));
  PetscCall(SSRReflectorSetFromOptions(ssr->reflector));
  PetscFunctionReturn(PETSC_SUCCESS);
}
