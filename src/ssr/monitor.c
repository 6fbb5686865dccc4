/* What happens once an iterate, beside the method. */
#include "ssrimpl.h"

/*@
  SSRMonitorSet - Adds a function that is called at each iterate, the first and the last included. `destroy`, which may be NULL, frees the context.

  It is called on all ranks. A solver takes 8 monitors, and ignores a function and context that it has already.
@*/
PetscErrorCode SSRMonitorSet(SSR ssr, SSRMonitorFn *monitor, void *ctx, SSRContextDestroyFn *destroy)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  SSRCheckRange(ssr, monitor, "A monitor cannot be NULL: SSRMonitorCancel() removes monitors");
  for (PetscInt i = 0; i < ssr->monitor_count; i++)
    if (ssr->monitors[i].function == monitor && ssr->monitors[i].ctx == ctx) PetscFunctionReturn(PETSC_SUCCESS);
  SSRCheckRange(ssr, ssr->monitor_count < SSR_MAX_MONITORS, "A solver takes at most %d monitors", SSR_MAX_MONITORS);
  ssr->monitors[ssr->monitor_count].function = monitor;
  ssr->monitors[ssr->monitor_count].ctx      = ctx;
  ssr->monitors[ssr->monitor_count].destroy  = destroy;
  ssr->monitor_count++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRMonitorCancel - Removes all monitors, also that of -ssr_monitor.
@*/
PetscErrorCode SSRMonitorCancel(SSR ssr)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  for (PetscInt i = 0; i < ssr->monitor_count; i++)
    if (ssr->monitors[i].destroy) PetscCall(ssr->monitors[i].destroy(&ssr->monitors[i].ctx));
  ssr->monitor_count        = 0;
  ssr->viewers.wanted[0][0] = 0;
  PetscCall(SSROptionsViewerDestroy(&ssr->viewers.monitor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRShareMonitors - Adds the monitors of a solver, also that of -ssr_monitor, to its duplicate. They stay the solver's.
@*/
PetscErrorCode SSRShareMonitors(SSR ssr, SSR copy)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSROpenViewers(ssr));
  if (ssr->viewers.monitor) PetscCall(SSRMonitorSet(copy, SSRMonitorDefault, ssr->viewers.monitor, NULL));
  for (PetscInt i = 0; i < ssr->monitor_count; i++) PetscCall(SSRMonitorSet(copy, ssr->monitors[i].function, ssr->monitors[i].ctx, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddKnown(SSRText *line, const char name[], int digits, PetscReal value)
{
  PetscFunctionBegin;
  if (!isnan(value)) PetscCall(SSRTextPrintf(line, "  %s %.*e", name, digits, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRMonitorDefault - The monitor of -ssr_monitor. Its context is an ASCII viewer, or NULL for stdout.

  A line has the norm of the gradient and, where known: the energy; the length of the step that led here; the shift; its certified margin to the
  spectrum; gamma, the margin over the scale; the bound of the reflector's error; the Newton-Schulz depth; and whether the shift was reused or refreshed.
@*/
PetscErrorCode SSRMonitorDefault(SSR ssr, PetscInt iteration, PetscReal gnorm, void *viewer)
{
  const SSRReflectorInfo *info;
  PetscViewer             output = viewer;
  SSRText                 line   = {0};
  PetscReal               energy;

  PetscFunctionBegin;
  PetscCall(SSRGetEnergy(ssr, &energy));
  if (!output) PetscCall(PetscViewerASCIIGetStdout(PetscObjectComm((PetscObject)ssr), &output));
  info = &ssr->search.reflector;
  PetscCall(SSRTextPrintf(&line, "%3" PetscInt_FMT " SSR gradient norm %.6e", iteration, gnorm));
  PetscCall(AddKnown(&line, "energy", 9, energy));
  PetscCall(AddKnown(&line, "step", 2, ssr->search.snorm));
  PetscCall(AddKnown(&line, "shift", 4, info->shift));
  PetscCall(AddKnown(&line, "margin", 2, info->margin));
  PetscCall(AddKnown(&line, "gamma", 2, info->gamma));
  PetscCall(AddKnown(&line, "bound", 2, info->bound));
  if (info->depth >= 0) PetscCall(SSRTextPrintf(&line, "  depth %" PetscInt_FMT, info->depth));
  if (!isnan(info->shift)) PetscCall(SSRTextPrintf(&line, "  %s", info->reused ? "reuse" : "refresh"));
  PetscCall(PetscViewerASCIIAddTab(output, ((PetscObject)ssr)->tablevel));
  PetscCall(PetscViewerASCIIPrintf(output, "%s\n", line.data));
  PetscCall(PetscViewerASCIISubtractTab(output, ((PetscObject)ssr)->tablevel));
  PetscCall(SSRTextDestroy(&line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRObserve(SSR ssr)
{
  const SSRSearch *now   = &ssr->search;
  PetscErrorCode   error = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(SSRReportRecord(ssr));
  if (ssr->viewers.monitor) PetscCall(SSRMonitorDefault(ssr, now->iteration, now->gnorm, ssr->viewers.monitor));
  SSRReflectorLock(ssr->reflector, PETSC_TRUE);
  for (PetscInt i = 0; i < ssr->monitor_count && !error; i++) error = ssr->monitors[i].function(ssr, now->iteration, now->gnorm, ssr->monitors[i].ctx);
  SSRReflectorLock(ssr->reflector, PETSC_FALSE);
  PetscCall(error);
  PetscCall(SSRCheckpointObserve(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}
