/* The settings of the step: their defaults, ranges and options. */
#include <ssr/private/step.h>
#include <ssr/private/stepsettings.h>
#include <ssrsolver.h>

SSRStepSettings SSRStepDefaults(void)
{
  return (SSRStepSettings){.type = SSRSTEPIMPLICIT, .eta = PETSC_DECIDE, .max_step = INFINITY, .momentum_type = SSR_MOMENTUM_HEAVYBALL, .beta = 0.9};
}

SSRStepTraits SSRStepGetTraits(const SSRStepSettings *settings)
{
  if (!strcmp(settings->type, SSRSTEPIMPLICIT)) return (SSRStepTraits){PETSC_TRUE, PETSC_TRUE, 500};
  if (!strcmp(settings->type, SSRSTEPFLOW)) return (SSRStepTraits){PETSC_TRUE, PETSC_TRUE, 5000};
  return (SSRStepTraits){PETSC_FALSE, (PetscBool)(strcmp(settings->type, SSRSTEPFIXED) != 0), 100000};
}

#define CheckRange(comm, condition, ...) PetscCheck(condition, comm, PETSC_ERR_ARG_OUTOFRANGE, __VA_ARGS__)

PetscErrorCode SSRStepCheck(MPI_Comm comm, const SSRStepSettings *s)
{
  PetscFunctionBegin;
  CheckRange(comm, (s->eta > 0 && isfinite(s->eta)) || s->eta == PETSC_DECIDE, "The step size (-ssr_eta) must be positive and finite, not %g", s->eta);
  CheckRange(comm, s->max_step > 0, "The longest step (-ssr_max_step) must be positive, not %g", s->max_step);
  CheckRange(comm, (unsigned)s->momentum_type <= SSR_MOMENTUM_NESTEROV, "Unknown momentum type %d", (int)s->momentum_type);
  CheckRange(comm, s->beta >= 0 && s->beta < 1, "The momentum (-ssr_momentum) must be at least 0 and below 1, not %g", s->beta);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepChooseType(MPI_Comm comm, const char type[], SSRStepSettings *settings)
{
  PetscFunctionBegin;
  PetscCall(SSRStepInitializePackage());
  PetscCall(SSRCheckType(comm, SSRStepList, type, "step type (-ssr_step_type)"));
  if (type != settings->type) PetscCall(PetscStrncpy(settings->type, type, sizeof(settings->type)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepReadOptions(MPI_Comm comm, SSROptionItems items, SSRStepSettings *settings)
{
  SSRStepSettings s        = *settings;
  PetscInt        momentum = s.momentum_type;
  PetscBool       set;

  PetscFunctionBegin;
  PetscCall(SSRStepInitializePackage());
  PetscCall(SSROptionsType(items, (SSROption){"-ssr_step_type", "Step", "SSRSetStepType"}, SSRStepList, s.type, sizeof(s.type), &set));
  PetscCall(SSRStepChooseType(comm, s.type, &s));
  PetscCall(SSROptionsReal(items, (SSROption){"-ssr_eta", "Size of an explicit step, or auto", "SSRSetStepSize"}, PETSC_TRUE, &s.eta, NULL));
  PetscCall(SSROptionsReal(items, (SSROption){"-ssr_max_step", "Largest change of an unknown in one step", "SSRSetMaxStep"}, PETSC_FALSE, &s.max_step, NULL));
  PetscCall(SSROptionsReal(items, (SSROption){"-ssr_momentum", "Weight of the previous step", "SSRSetMomentum"}, PETSC_FALSE, &s.beta, NULL));
  PetscCall(SSROptionsChoice(items, (SSROption){"-ssr_momentum_type", "Form of the momentum", "SSRSetMomentum"}, SSRMomentumTypes, &momentum, NULL));
  s.momentum_type = (SSRMomentumType)momentum;
  PetscCall(SSRStepCheck(comm, &s));
  *settings = s;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepView(const SSRStepSettings *s, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "step: %s\n", s->type));
  if (s->eta != PETSC_DECIDE) PetscCall(PetscViewerASCIIPrintf(viewer, "  eta=%g\n", s->eta));
  if (isfinite(s->max_step)) PetscCall(PetscViewerASCIIPrintf(viewer, "  longest step=%g\n", s->max_step));
  if (!strcmp(s->type, SSRSTEPMOMENTUM)) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s, beta=%g\n", SSRMomentumTypes[s->momentum_type], s->beta));
  PetscFunctionReturn(PETSC_SUCCESS);
}
