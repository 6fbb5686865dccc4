/* A step turns a reflector and a gradient into the next iterate. */
#pragma once

#include <ssr/private/reflectorimpl.h>

typedef enum {
  SSR_STEP_TAKEN,
  SSR_STEP_UNDEFINED, /* no shortening led to a point with a gradient */
  SSR_STEP_STAGNATED
} SSRStepOutcome;

typedef struct _n_SSRStep *SSRStep;
struct _n_SSRStep {
  /* Set by the type. */
  char type[32];
  PetscErrorCode (*take)(SSRStep); /* leaves the next iterate in `trial` and `trial_gradient` */
  PetscBool solves;                /* solves with the reflector, rather than applying it */
  PetscInt  default_max_it;

  /* Parameters. */
  PetscReal       eta;      /* or PETSC_DECIDE */
  PetscReal       max_step; /* in the maximum norm; infinite by default */
  SSRMomentumType momentum_type;
  PetscReal       beta;
  PetscBool       may_escape;

  /* The problem. `defined` is false, on all ranks, for a gradient that is not finite or a point outside the domain. */
  SSRReflector reflector;
  PetscErrorCode (*gradient)(void *ctx, Vec x, Vec g, PetscBool *defined);
  void *ctx;

  /* Borrowed for one step. */
  Vec       x, g;
  PetscReal xnorm, slope; /* the lengths of x and of `direction` */

  Vec direction; /* the gradient as a vector of the operator's space */
  Vec delta, trial, trial_gradient, image, residual, spare[3];

  /* Memory from step to step. */
  PetscInt  taken, persistence;
  PetscReal radius, last_floor, last_slope, caution, escape_length;

  /* The last step. */
  SSRStepOutcome outcome;
  PetscReal      length, mu, last_eta; /* length: its 2-norm */
  PetscBool      newton;               /* it was not damped, so that its length measures the error */
};

SSR_INTERN PetscFunctionList SSRStepList;
SSR_INTERN PetscErrorCode    SSRStepInitializePackage(void);
SSR_INTERN PetscErrorCode    SSRStepCreate(SSRReflector reflector, SSRStep *step);
SSR_INTERN PetscErrorCode    SSRStepSetType(SSRStep step, const char type[]);
/* Before each solve: forgets earlier steps. */
SSR_INTERN PetscErrorCode SSRStepRestart(SSRStep step, Vec x);
/* Replaces x and g unless the outcome says otherwise. With `escape`, also moves along the eigenvector whose eigenvalue has the wrong sign. */
SSR_INTERN PetscErrorCode SSRStepTake(SSRStep step, Vec x, Vec g, PetscBool escape);
SSR_INTERN PetscErrorCode SSRStepReset(SSRStep step);
SSR_INTERN PetscErrorCode SSRStepDestroy(SSRStep *step);
