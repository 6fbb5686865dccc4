/* The paper's step, on which the steps with momentum build. */
#pragma once

#include <ssr/private/step.h>

/* Sets last_eta, and delta = -eta R g. */
SSR_INTERN PetscErrorCode SSRStepFixedDelta(SSRStep step);
