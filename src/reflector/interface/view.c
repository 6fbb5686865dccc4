/* The reflector, described in words. */
#include <ssr/private/reflectorimpl.h>

static PetscErrorCode ViewParameters(SSRReflector r, PetscViewer viewer)
{
  const SSRShiftPolicy *policy  = &r->policy;
  const PetscInt        nullity = SSROperatorNullSpace(r->op, NULL);

  PetscFunctionBegin;
  if (r->why[0]) PetscCall(PetscViewerASCIIPrintf(viewer, "in use: %s, because %s\n", r->chosen, r->why));
  PetscCall(PetscViewerASCIIPrintf(viewer, "k=%" PetscInt_FMT ", tolerance=%g\n", r->k, r->tolerance));
  PetscCall(PetscViewerASCIIPrintf(viewer, "shift: %s, scale: %s\n", SSRShiftTypes[policy->shift_type], SSRScaleTypes[policy->scale_type]));
  if (policy->shift_type == SSR_SHIFT_FIXED) PetscCall(PetscViewerASCIIPrintf(viewer, "fixed shift=%g\n", policy->fixed_shift));
  if (policy->shift_type == SSR_SHIFT_DAMPED) PetscCall(PetscViewerASCIIPrintf(viewer, "weight of the previous shift=%g\n", policy->damping));
  if (r->M) PetscCall(PetscViewerASCIIPrintf(viewer, "with a mass matrix\n"));
  if (nullity) PetscCall(PetscViewerASCIIPrintf(viewer, "with a null space of dimension %" PetscInt_FMT "\n", nullity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorView - Prints the type, why auto chose it, the parameters and the inner solvers, to an ASCII viewer or, if that is NULL, to stdout.
@*/
PetscErrorCode SSRReflectorView(SSRReflector r, PetscViewer viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  if (!viewer) PetscCall(PetscViewerASCIIGetStdout(PetscObjectComm((PetscObject)r), &viewer));
  PetscValidHeaderSpecific(viewer, PETSC_VIEWER_CLASSID, 2);
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectPrintClassNamePrefixType((PetscObject)r, viewer));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(ViewParameters(r, viewer));
  PetscTryTypeMethod(r, view, viewer);
  if (r->version) PetscCall(SSRSpectrumView(r->spectrum, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
