/* What the two halves of the implicit step share. */
#pragma once

#include <ssr/private/step.h>

/* Takes a step with mu no less than `least`, and returns its misfit. */
SSR_INTERN PetscErrorCode SSRImplicitAttempt(SSRStep step, PetscReal least, PetscReal *misfit);
