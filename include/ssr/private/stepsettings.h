/* What a user can set of the step. It is a plain value, which may be copied. */
#pragma once

#include <ssr/private/options.h>
#include <ssrtypes.h>

typedef struct {
  char            type[32];
  PetscReal       eta;      /* of an explicit step, or PETSC_DECIDE */
  PetscReal       max_step; /* the largest change of one of the user's unknowns; may be infinite */
  SSRMomentumType momentum_type;
  PetscReal       beta;
  PetscReal       damping, misfit; /* of the implicit step: see SSRSetImplicitStep() */
  PetscInt        corrections;
} SSRStepSettings;

/* What follows from the type. */
typedef struct {
  PetscBool solves;     /* with the reflector, rather than applying it */
  PetscBool long_steps; /* the Hessian changes by more than under the paper's step */
  PetscInt  max_it;     /* by default */
} SSRStepTraits;

SSR_INTERN SSRStepSettings SSRStepDefaults(void);
SSR_INTERN SSRStepTraits   SSRStepGetTraits(const SSRStepSettings *settings);
/* Fails, with a message that names the option, unless every setting is in its range. */
SSR_INTERN PetscErrorCode SSRStepCheck(MPI_Comm comm, const SSRStepSettings *settings);
/* These two check too, and change nothing if they fail. */
SSR_INTERN PetscErrorCode SSRStepChooseType(MPI_Comm comm, const char type[], SSRStepSettings *settings);
SSR_INTERN PetscErrorCode SSRStepReadOptions(MPI_Comm comm, SSROptionItems items, SSRStepSettings *settings);
SSR_INTERN PetscErrorCode SSRStepView(const SSRStepSettings *settings, PetscViewer viewer);
