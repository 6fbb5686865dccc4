/* The settings of the step: their defaults, ranges and options. */
#include "stepimpl.h"
#include <ssrsolver.h>

static const SSRStepKind kinds[] = {
    {SSRSTEPIMPLICIT, SSRStepAdvance_Implicit, {PETSC_TRUE, PETSC_TRUE, 500}}, {SSRSTEPFIXED, SSRStepAdvance_Fixed, {PETSC_FALSE, PETSC_FALSE, 100000}},
    {SSRSTEPBB, SSRStepAdvance_BB, {PETSC_FALSE, PETSC_TRUE, 100000}},         {SSRSTEPMOMENTUM, SSRStepAdvance_Momentum, {PETSC_FALSE, PETSC_TRUE, 100000}},
    {SSRSTEPFLOW, SSRStepAdvance_Flow, {PETSC_TRUE, PETSC_TRUE, 5000}},
};
static PetscFunctionList names;

SSRStepSettings SSRStepDefaults(void)
{
  return (SSRStepSettings){.type          = SSRSTEPIMPLICIT,
                           .eta           = PETSC_DECIDE,
                           .max_step      = INFINITY,
                           .momentum_type = SSR_MOMENTUM_HEAVYBALL,
                           .beta          = 0.9,
                           .damping       = 1.5,
                           .misfit        = 1.25,
                           .corrections   = 30};
}

const SSRStepKind *SSRStepFindKind(const char name[])
{
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(kinds); i++)
    if (!strcmp(name, kinds[i].name)) return &kinds[i];
  return NULL;
}

SSRStepTraits SSRStepGetTraits(const SSRStepSettings *settings)
{
  return SSRStepFindKind(settings->type)->traits;
}

static PetscErrorCode DestroyNames(void)
{
  return PetscFunctionListDestroy(&names);
}

/* The options database and its messages want the types as a list. */
static PetscErrorCode ListNames(void)
{
  PetscFunctionBegin;
  if (names) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(kinds); i++) PetscCall(PetscFunctionListAdd(&names, kinds[i].name, kinds[i].advance));
  PetscCall(PetscRegisterFinalize(DestroyNames));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define CheckRange(comm, condition, ...) PetscCheck(condition, comm, PETSC_ERR_ARG_OUTOFRANGE, __VA_ARGS__)

PetscErrorCode SSRStepCheck(MPI_Comm comm, const SSRStepSettings *s)
{
  PetscFunctionBegin;
  CheckRange(comm, (s->eta > 0 && isfinite(s->eta)) || s->eta == PETSC_DECIDE, "The step size (-ssr_eta) must be positive and finite, not %g", s->eta);
  CheckRange(comm, s->max_step > 0, "The longest step (-ssr_max_step) must be positive, not %g", s->max_step);
  CheckRange(comm, (unsigned)s->momentum_type <= SSR_MOMENTUM_NESTEROV, "Unknown momentum type %d", (int)s->momentum_type);
  CheckRange(comm, s->beta >= 0 && s->beta < 1, "The momentum (-ssr_momentum) must be at least 0 and below 1, not %g", s->beta);
  CheckRange(comm, s->damping > 1 && isfinite(s->damping), "The least damping (-ssr_step_damping) must be above 1 and finite, not %g", s->damping);
  CheckRange(comm, s->misfit > 0 && isfinite(s->misfit), "The largest misfit (-ssr_step_misfit) must be positive and finite, not %g", s->misfit);
  CheckRange(comm, s->corrections >= 0, "The number of corrections (-ssr_step_corrections) cannot be negative");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepChooseType(MPI_Comm comm, const char type[], SSRStepSettings *settings)
{
  PetscFunctionBegin;
  PetscCall(ListNames());
  PetscCall(SSRCheckType(comm, names, type, "step type (-ssr_step_type)"));
  if (type != settings->type) PetscCall(PetscStrncpy(settings->type, type, sizeof(settings->type)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepReadOptions(MPI_Comm comm, SSROptionItems items, SSRStepSettings *settings)
{
  SSRStepSettings s        = *settings;
  PetscInt        momentum = s.momentum_type;
  PetscBool       set;

  PetscFunctionBegin;
  PetscCall(ListNames());
  PetscCall(SSROptionsType(items, (SSROption){"-ssr_step_type", "Step", "SSRSetStepType"}, names, s.type, sizeof(s.type), &set));
  PetscCall(SSRStepChooseType(comm, s.type, &s));
  PetscCall(SSROptionsReal(items, (SSROption){"-ssr_eta", "Size of an explicit step, or auto", "SSRSetStepSize"}, PETSC_TRUE, &s.eta, NULL));
  PetscCall(SSROptionsReal(items, (SSROption){"-ssr_max_step", "Largest change of an unknown in one step", "SSRSetMaxStep"}, PETSC_FALSE, &s.max_step, NULL));
  PetscCall(SSROptionsReal(items, (SSROption){"-ssr_momentum", "Weight of the previous step", "SSRSetMomentum"}, PETSC_FALSE, &s.beta, NULL));
  PetscCall(SSROptionsChoice(items, (SSROption){"-ssr_momentum_type", "Form of the momentum", "SSRSetMomentum"}, SSRMomentumTypes, &momentum, NULL));
  PetscCall(SSROptionsReal(items, (SSROption){"-ssr_step_damping", "Least damping, in eigenvalues of the wrong sign", "SSRSetImplicitStep"}, PETSC_FALSE,
                           &s.damping, NULL));
  PetscCall(
      SSROptionsReal(items, (SSROption){"-ssr_step_misfit", "Largest misfit of a step that is kept", "SSRSetImplicitStep"}, PETSC_FALSE, &s.misfit, NULL));
  PetscCall(SSROptionsCount(items, (SSROption){"-ssr_step_corrections", "Most gradients that correct a step", "SSRSetImplicitStep"}, PETSC_FALSE,
                            &s.corrections, NULL));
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
  if (!strcmp(s->type, SSRSTEPIMPLICIT))
    PetscCall(PetscViewerASCIIPrintf(viewer, "  damping=%g, misfit=%g, corrections=%" PetscInt_FMT "\n", s->damping, s->misfit, s->corrections));
  if (!strcmp(s->type, SSRSTEPMOMENTUM)) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s, beta=%g\n", SSRMomentumTypes[s->momentum_type], s->beta));
  PetscFunctionReturn(PETSC_SUCCESS);
}
