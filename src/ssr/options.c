/* The solver in the options database. */
#include "ssrimpl.h"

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
  PetscReal atol = ssr->settings.atol, rtol = ssr->settings.rtol, stol = ssr->settings.stol, dtol = ssr->settings.dtol, zero = ssr->settings.zero_tolerance,
            seconds = ssr->settings.max_seconds;
  PetscInt max_it = ssr->settings.max_it, escapes = ssr->settings.max_escapes;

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
  PetscCall(SSROptionsReal(PetscOptionsObject, (SSROption){"-ssr_max_seconds", "Most seconds of a search", "SSRSetMaxSeconds"}, PETSC_FALSE, &seconds, NULL));
  PetscCall(SSRSetMaxSeconds(ssr, seconds));
  PetscCall(
      PetscOptionsBool("-ssr_strict", "Fail where flat modes stand in for negative ones", "SSRSetStrict", ssr->settings.strict, &ssr->settings.strict, NULL));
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
  PetscCall(SSROptionsViewer(PetscOptionsObject, (SSROption){"-ssr_monitor", "Print a line at each iterate", "SSRMonitorDefault"}, ssr->viewers.wanted[0]));
  PetscCall(SSROptionsViewer(PetscOptionsObject, (SSROption){"-ssr_converged_reason", "Print why the solve ended", "SSRConvergedReasonView"},
                             ssr->viewers.wanted[2]));
  PetscCall(SSROptionsViewer(PetscOptionsObject, (SSROption){"-ssr_view", "Describe the solver after the solve", "SSRView"}, ssr->viewers.wanted[1]));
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
  PetscCall(SSRCheckIdle(ssr, "SSRSetFromOptions()"));
  ssr->search.new_step = PETSC_TRUE;
  PetscObjectOptionsBegin((PetscObject)ssr);
  PetscCall(ReadTolerances(ssr, PetscOptionsObject));
  PetscCall(SSRStepReadOptions(PetscObjectComm((PetscObject)ssr), PetscOptionsObject, &ssr->settings.step));
  PetscCall(SSRModelReadOptions(PetscObjectComm((PetscObject)ssr), PetscOptionsObject, &ssr->settings.model));
  PetscCall(ReadFiles(ssr, PetscOptionsObject));
  PetscCall(ReadDisplays(ssr, PetscOptionsObject));
  PetscCall(PetscObjectProcessOptionsHandlers((PetscObject)ssr, PetscOptionsObject));
  PetscOptionsEnd();
  PetscCall(PetscObjectSetOptions((PetscObject)ssr->reflector, ((PetscObject)ssr)->options));
  PetscCall(SSRReflectorSetFromOptions(ssr->reflector));
  if (ssr->accelerator.options) PetscCall(ssr->accelerator.options(ssr, ssr->accelerator_ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRWarnUnused(SSR ssr)
{
  const SSRStepSettings   step = ssr->settings.step, usual = SSRStepDefaults();
  const SSRModelSettings *model    = &ssr->settings.model;
  const PetscBool         momentum = (PetscBool)!strcmp(step.type, SSRSTEPMOMENTUM);
  SSRHessianState         state;

  PetscFunctionBegin;
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  const struct {
    PetscBool   unused;
    const char *option, *why;
  } options[] = {
      {step.eta != usual.eta && SSRStepGetTraits(&step).solves, "ssr_eta", "this step has no size; the paper's is -ssr_step_type fixed"},
      {step.beta != usual.beta && !momentum, "ssr_momentum", "it belongs to -ssr_step_type momentum"},
      {step.momentum_type != usual.momentum_type && !momentum, "ssr_momentum_type", "it belongs to -ssr_step_type momentum"},
      {model->type != SSR_HESSIAN_AUTO && !state.modelled, "ssr_hessian_model", "the Hessian is given"},
      {model->step != PETSC_DECIDE && !state.modelled, "ssr_difference_step", "the Hessian is given"},
  };
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(options) && !ssr->warned; i++)
    if (options[i].unused)
      PetscCall(
          PetscFPrintf(PetscObjectComm((PetscObject)ssr), PETSC_STDERR, "SSR warning: -%s has no effect, since %s.\n", options[i].option, options[i].why));
  ssr->warned = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROpenViewers(SSR ssr)
{
  PetscViewer *const viewers[] = {&ssr->viewers.monitor, &ssr->viewers.view, &ssr->viewers.reason};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(viewers); i++) {
    if (ssr->viewers.wanted[i][0]) PetscCall(SSROptionsViewerOpen(PetscObjectComm((PetscObject)ssr), ssr->viewers.wanted[i], viewers[i]));
    ssr->viewers.wanted[i][0] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
