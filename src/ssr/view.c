/* The solver and its outcome, described in words. */
#include "ssrimpl.h"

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
  PetscInt max_it;

  PetscFunctionBegin;
  PetscCall(SSRGetTolerances(ssr, NULL, NULL, NULL, &max_it));
  PetscCall(SSRStepView(&ssr->settings.step, viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "maximum iterations=%" PetscInt_FMT ", maximum escapes=%" PetscInt_FMT "\n", max_it, ssr->settings.max_escapes));
  PetscCall(PetscViewerASCIIPrintf(viewer, "tolerances: absolute=%g, relative=%g, step=%g, divergence=%g\n", ssr->settings.atol, ssr->settings.rtol,
                                   ssr->settings.stol, ssr->settings.dtol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewOutcome(SSR ssr, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(SSRHessianView(ssr->hessian, viewer));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "iterations=%" PetscInt_FMT ", escapes=%" PetscInt_FMT ", gradient evaluations=%" PetscInt_FMT ", Hessian evaluations=%" PetscInt_FMT "\n",
      ssr->search.iteration, ssr->search.escapes, SSRProblemCalls(ssr->problem).gradients, SSRProblemCalls(ssr->problem).hessians));
  if (ssr->search.answer.index.negative >= 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "index=%" PetscInt_FMT ", zero modes=%" PetscInt_FMT ", from %s, with zero tolerance=%g\n",
                                     ssr->search.answer.index.negative, SSRSearchZeroModes(ssr),
                                     ssr->search.answer.certified          ? "multigrid"
                                     : ssr->search.answer.index.by_inertia ? "inertia"
                                                                           : "an eigensolver",
                                     ssr->search.answer.index.tolerance));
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
  if (ssr->search.climb) PetscCall(ViewOutcome(ssr, viewer));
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
  if (ssr->search.answer.index.negative >= 0)
    PetscCall(PetscSNPrintf(index, sizeof(index), ", index %" PetscInt_FMT ", zero modes %" PetscInt_FMT, ssr->search.answer.index.negative,
                            SSRSearchZeroModes(ssr)));
  PetscCall(PetscViewerASCIIAddTab(viewer, ((PetscObject)ssr)->tablevel));
  PetscCall(PetscViewerASCIIPrintf(viewer, "Saddle %s%ssolve %s due to %s iterations %" PetscInt_FMT "%s\n", prefix ? prefix : "", prefix ? " " : "",
                                   ssr->search.reason > 0 ? "converged" : "did not converge", SSRConvergedReasons[ssr->search.reason], ssr->search.iteration,
                                   index));
  PetscCall(SSRGetReasonText(ssr, &text));
  if (ssr->search.reason < 0) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", text));
  PetscCall(PetscViewerASCIISubtractTab(viewer, ((PetscObject)ssr)->tablevel));
  PetscFunctionReturn(PETSC_SUCCESS);
}
