/* The solver and its outcome, described in words. */
#include <ssr/private/ssrimpl.h>

/* The viewer, or stdout in place of NULL; NULL if it is not ASCII. */
static PetscErrorCode ChooseViewer(SSR ssr, PetscViewer *viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (!*viewer) PetscCall(PetscViewerASCIIGetStdout(PetscObjectComm((PetscObject)ssr), viewer));
  PetscValidHeaderSpecific(*viewer, PETSC_VIEWER_CLASSID, 2);
  PetscCall(PetscObjectTypeCompare((PetscObject)*viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) *viewer = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewParameters(SSR ssr, PetscViewer viewer)
{
  const SSRStep step = ssr->step;
  PetscInt      max_it;

  PetscFunctionBegin;
  PetscCall(SSRGetTolerances(ssr, NULL, NULL, NULL, &max_it));
  PetscCall(PetscViewerASCIIPrintf(viewer, "step: %s\n", step->type));
  if (step->eta != PETSC_DECIDE) PetscCall(PetscViewerASCIIPrintf(viewer, "  eta=%g\n", step->eta));
  if (isfinite(step->max_step)) PetscCall(PetscViewerASCIIPrintf(viewer, "  longest step=%g\n", step->max_step));
  if (!strcmp(step->type, SSRSTEPMOMENTUM)) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s, beta=%g\n", SSRMomentumTypes[step->momentum_type], step->beta));
  PetscCall(PetscViewerASCIIPrintf(viewer, "maximum iterations=%" PetscInt_FMT ", maximum escapes=%" PetscInt_FMT "\n", max_it, ssr->max_escapes));
  PetscCall(PetscViewerASCIIPrintf(viewer, "tolerances: absolute=%g, relative=%g, step=%g, divergence=%g\n", ssr->atol, ssr->rtol, ssr->stol, ssr->dtol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewOutcome(SSR ssr, PetscViewer viewer)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(MatGetSize(ssr->H, &size, NULL));
  PetscCall(PetscViewerASCIIPrintf(viewer, "Hessian: %s of size %" PetscInt_FMT "%s\n", ((PetscObject)ssr->H)->type_name, size,
                                   ssr->symmetry.part.A ? ", symmetrized" : ""));
  if (ssr->space.free) {
    PetscCall(ISGetSize(ssr->space.free, &size));
    PetscCall(PetscViewerASCIIPrintf(viewer, "  free unknowns=%" PetscInt_FMT "\n", size));
  }
  if (ssr->reflector->normals) {
    PetscCall(MatGetSize(ssr->reflector->normals, NULL, &size));
    PetscCall(PetscViewerASCIIPrintf(viewer, "  constraints=%" PetscInt_FMT "\n", size));
  }
  if (ssr->space.scale) PetscCall(PetscViewerASCIIPrintf(viewer, "  rescaled, as the units of the unknowns are far apart\n"));
  if (ssr->model->H) PetscCall(SSRModelView(ssr->model, viewer));
  if (ssr->hessian_error > 0) PetscCall(PetscViewerASCIIPrintf(viewer, "  relative error=%.1e\n", ssr->hessian_error));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "iterations=%" PetscInt_FMT ", escapes=%" PetscInt_FMT ", gradient evaluations=%" PetscInt_FMT ", Hessian evaluations=%" PetscInt_FMT "\n",
      ssr->now.iteration, ssr->escapes, ssr->gradient_evaluations, ssr->hessian_evaluations));
  if (ssr->index.negative >= 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "index=%" PetscInt_FMT ", zero modes=%" PetscInt_FMT ", from %s, with zero tolerance=%g\n", ssr->index.negative,
                                     ssr->index.zero, ssr->index.by_inertia ? "inertia" : "an eigensolver", ssr->index.tolerance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRView - Prints the parameters, the work of the last solve and the reflector, to an ASCII viewer or, if that is NULL, to stdout.

  Option: -ssr_view, after each solve
@*/
PetscErrorCode SSRView(SSR ssr, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(ChooseViewer(ssr, &viewer));
  if (!viewer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectPrintClassNamePrefixType((PetscObject)ssr, viewer));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(ViewParameters(ssr, viewer));
  if (ssr->H) PetscCall(ViewOutcome(ssr, viewer));
  PetscCall(SSRReflectorView(ssr->reflector, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRViewFromOptions - Calls SSRView() if the option `name` is set. Its prefix is that of `object` or, if that is NULL, the solver's.
@*/
PetscErrorCode SSRViewFromOptions(SSR ssr, PetscObject object, const char name[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(PetscObjectViewFromOptions((PetscObject)ssr, object, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRConvergedReasonView - Prints why the solve ended and, if it failed, what to try, to an ASCII viewer or, if that is NULL, to stdout.

  Option: -ssr_converged_reason, after each solve
@*/
PetscErrorCode SSRConvergedReasonView(SSR ssr, PetscViewer viewer)
{
  const char *prefix, *text;
  char        index[96] = "";

  PetscFunctionBegin;
  PetscCall(ChooseViewer(ssr, &viewer));
  if (!viewer) PetscFunctionReturn(PETSC_SUCCESS);
  prefix = ((PetscObject)ssr)->prefix;
  if (ssr->index.negative >= 0)
    PetscCall(PetscSNPrintf(index, sizeof(index), ", index %" PetscInt_FMT ", zero modes %" PetscInt_FMT, ssr->index.negative, ssr->index.zero));
  PetscCall(PetscViewerASCIIAddTab(viewer, ((PetscObject)ssr)->tablevel));
  PetscCall(PetscViewerASCIIPrintf(viewer, "Saddle %s%ssolve %s due to %s iterations %" PetscInt_FMT "%s\n", prefix ? prefix : "", prefix ? " " : "",
                                   ssr->reason > 0 ? "converged" : "did not converge", SSRConvergedReasons[ssr->reason], ssr->now.iteration, index));
  PetscCall(SSRGetReasonText(ssr, &text));
  if (ssr->reason < 0) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", text));
  PetscCall(PetscViewerASCIISubtractTab(viewer, ((PetscObject)ssr)->tablevel));
  PetscFunctionReturn(PETSC_SUCCESS);
}
