/* A step turns a reflector and a gradient into the next iterate. */
#pragma once

#include <ssr/private/reflectorimpl.h>

typedef enum {
  SSR_STEP_TAKEN,
  SSR_STEP_UNDEFINED, /* no shortening led to a point with a gradient */
  SSR_STEP_STAGNATED, /* x is as it was: no step changes it, or no way is left to try */
  SSR_STEP_FAILED     /* the reflector did: see `failure` */
} SSRStepOutcome;

typedef enum {
  SSR_STEP_ADVANCE,
  SSR_STEP_ESCAPE, /* x is stationary and its index wrong: leave along the eigenvector at the offending end of the gap */
  SSR_STEP_RETRY   /* x is no solution and leads to none: give up this climb, and try another way from the lowest point seen */
} SSRStepRequest;

typedef struct _n_SSRStep *SSRStep;
struct _n_SSRStep {
  /* Set by the type. */
  char type[32];
  PetscErrorCode (*take)(SSRStep); /* leaves the step in `delta`, and its end in `trial` and `trial_gradient` */
  PetscBool solves;                /* solves with the reflector, rather than applying it */
  PetscInt  default_max_it;

  /* Parameters. */
  PetscReal       eta;      /* or PETSC_DECIDE */
  PetscReal       max_step; /* in the maximum norm; infinite by default */
  SSRMomentumType momentum_type;
  PetscReal       beta;
  PetscReal       stol; /* a Newton step this small beside x is not judged: rounding would be the judge */
  PetscBool       may_escape;
  PetscBool       frugal;         /* gradients are dear and the Hessian is a cheap, inexact model: spend one gradient an iteration */
  Vec             user_direction; /* of SSRSetDirection(), in the user's unknowns, or NULL */

  /* The problem. `defined` is false, on all ranks, for a gradient that is not finite or a point outside the domain. */
  SSRReflector reflector;
  PetscErrorCode (*gradient)(void *ctx, Vec x, Vec g, PetscBool *defined);
  void *ctx;

  /* Borrowed for one step. */
  Vec       x, g;
  PetscReal xnorm, slope; /* the lengths of x and of `direction` */

  Vec heading;   /* what SSRStepSetHeading() gave, or NULL */
  Vec direction; /* the gradient as a vector of the operator's space */
  Vec delta, trial, trial_gradient, image, residual, spare[4];

  /* Memory from step to step. */
  PetscInt  taken, persistence;
  PetscReal radius, last_floor, last_slope, caution, escape_length;
  PetscReal time;    /* the duration of the next step along the flow */
  PetscReal doubt;   /* the change of curvature along the last step, where that was considerable */
  PetscBool arrived; /* the gradient along v is what is left of a larger one */
  struct {
    PetscReal offence, curvature; /* where the last solved step began, and its slope over its length; 0 after any other move */
    PetscInt  count, halvings;
  } retreat;
  struct {
    PetscInt  steps, climbs, turns;
    PetscReal first, last; /* magnitudes of the eigenvalue */
  } streak;                /* of steps with an eigenvalue of the wrong sign */

  /* The last step. */
  SSRStepOutcome outcome;
  SSRFailure     failure;
  PetscReal      length, mu, last_eta; /* length: its 2-norm */
  PetscBool      newton;               /* it was not damped, so that its length measures the error */
};

SSR_INTERN PetscFunctionList SSRStepList;
SSR_INTERN PetscErrorCode    SSRStepInitializePackage(void);
SSR_INTERN PetscErrorCode    SSRStepCreate(SSRReflector reflector, SSRStep *step);
SSR_INTERN PetscErrorCode    SSRStepSetType(SSRStep step, const char type[]);
/* Before each solve: forgets earlier steps. */
SSR_INTERN PetscErrorCode SSRStepRestart(SSRStep step, Vec x);
/* After the restart: copies the displacement, laid out as that x, along which to climb first. NULL stands for none. */
SSR_INTERN PetscErrorCode SSRStepSetHeading(SSRStep step, Vec heading);
/* Replaces x and g unless the outcome says otherwise. The reflector is loaded at x and, to advance, updated. */
SSR_INTERN PetscErrorCode SSRStepTake(SSRStep step, Vec x, Vec g, SSRStepRequest request);
SSR_INTERN PetscErrorCode SSRStepReset(SSRStep step);
SSR_INTERN PetscErrorCode SSRStepDestroy(SSRStep *step);

/* For the implementations. */
SSR_INTERN PetscErrorCode SSRStepCreate_Implicit(SSRStep step);
SSR_INTERN PetscErrorCode SSRStepCreate_Fixed(SSRStep step);
SSR_INTERN PetscErrorCode SSRStepCreate_BB(SSRStep step);
SSR_INTERN PetscErrorCode SSRStepCreate_Momentum(SSRStep step);
SSR_INTERN PetscErrorCode SSRStepCreate_Flow(SSRStep step);
/* eta, or the middle of the window of stability, 1 / |A|. */
SSR_INTERN PetscErrorCode SSRStepGetEta(SSRStep step, PetscReal *eta);
/* Shortens delta to max_step, and returns the factor. */
SSR_INTERN PetscErrorCode SSRStepClip(SSRStep step, PetscReal *factor);
/* Evaluates the gradient at trial = x + delta. */
SSR_INTERN PetscErrorCode SSRStepTry(SSRStep step, PetscBool *defined);
/* The same after clipping, with delta shortened until the gradient is defined. */
SSR_INTERN PetscErrorCode SSRStepMove(SSRStep step);
/* The misfit of the linear model, |trial gradient - g - image| / max(|g|, |image|), where `image` is A delta; sets `residual`. */
SSR_INTERN PetscErrorCode SSRStepMisfit(SSRStep step, PetscReal *misfit);
/* Adapts the trust radius to a step of this length and misfit, and says whether to keep the step. */
SSR_INTERN PetscBool SSRStepJudge(SSRStep step, PetscReal length, PetscReal misfit);
/* Tries a move along the offending eigenvector; `moved` unless it is shorter than `gain` times what the gradient would bring about. */
SSR_INTERN PetscErrorCode SSRStepEscape(SSRStep step, PetscReal gain, PetscBool *moved);
/* Tries to go back along the offending eigenvector, and on to the other side of the point that the flow ran away from. */
SSR_INTERN PetscErrorCode SSRStepTurn(SSRStep step, PetscBool *moved);
/* The tries after which a step gives up; by then its length has shrunk by 1e-18 or more. */
#define SSR_STEP_TRIES 60
