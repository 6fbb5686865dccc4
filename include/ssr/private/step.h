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

/* A move leaves its displacement in `delta`, and its end in `trial` and `trial_gradient`. */
typedef struct {
  PetscErrorCode (*setup)(SSRStep);   /* optional; makes `data` before the first move of a solve */
  PetscErrorCode (*advance)(SSRStep); /* a move */
  PetscErrorCode (*escape)(SSRStep);  /* optional; a move, by default along a straight line */
  PetscErrorCode (*retry)(SSRStep);   /* optional; a move */
  PetscErrorCode (*resume)(SSRStep);  /* optional; by default `data` is made anew */
  PetscErrorCode (*destroy)(SSRStep); /* with `setup`; frees what `data` holds */
} SSRStepOps;

struct _n_SSRStep {
  /* Set by the type. */
  char       type[32];
  SSRStepOps ops;
  PetscBool  solves; /* solves with the reflector, rather than applying it */
  PetscBool  steers; /* follows `heading` by itself */
  PetscInt   default_max_it;
  void      *data;

  /* Parameters. */
  PetscReal       eta;      /* or PETSC_DECIDE */
  PetscReal       max_step; /* bounds |unit_i delta_i|; infinite by default */
  Vec             unit;     /* borrowed; NULL stands for ones */
  SSRMomentumType momentum_type;
  PetscReal       beta;
  PetscReal       stol; /* a Newton step this small beside x is not judged: rounding would be the judge */
  PetscBool       may_escape;
  PetscBool       one_way;        /* a climb without a pass stagnates, and is not tried again another way */
  PetscBool       frugal;         /* gradients are dear and the Hessian is a cheap, inexact model: spend one gradient an iteration */
  PetscReal       frugal_length;  /* over which that Hessian changes by itself, in the 2-norm; 0 if not known */
  Vec             user_direction; /* of SSRSetDirection(), in the user's unknowns, or NULL */

  /* The problem. `defined` is false, on all ranks, for a gradient that is not finite or a point outside the domain. */
  SSRReflector reflector;
  PetscErrorCode (*gradient)(void *ctx, Vec x, Vec g, PetscBool *defined);
  void *ctx;

  /* Borrowed for one step. */
  Vec       x, g;
  PetscReal xnorm, gnorm; /* the lengths of x and of `direction` */

  Vec heading;   /* what SSRStepSetHeading() gave, until it is used */
  Vec direction; /* the gradient as a vector of the operator's space */
  Vec delta, trial, trial_gradient, image, residual;

  /* Memory from step to step. */
  PetscInt  taken;  /* since the start or the last escape */
  PetscReal radius; /* of trust; infinite until a step has set its scale */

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
/* In mid-solve, after a change of `unit` or of the null space: forgets all but the points to retry from. */
SSR_INTERN PetscErrorCode SSRStepResume(SSRStep step);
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
/* The multiple of a displacement that max_step allows, which may be infinite. Uses `image`. */
SSR_INTERN PetscErrorCode SSRStepRoom(SSRStep step, Vec displacement, PetscReal *room);
/* Shortens delta to max_step, and returns the factor. */
SSR_INTERN PetscErrorCode SSRStepClip(SSRStep step, PetscReal *factor);
/* Evaluates the gradient at trial = x + delta. */
SSR_INTERN PetscErrorCode SSRStepTry(SSRStep step, PetscBool *defined);
/* The same after clipping, with delta shortened until the gradient is defined. */
SSR_INTERN PetscErrorCode SSRStepMove(SSRStep step);
/* Sets image = A delta and residual = trial gradient - g - image, and returns the residual's length: 0 where rounding explains it. */
SSR_INTERN PetscErrorCode SSRStepResidual(SSRStep step, PetscReal *size);
/* The same, relative to the larger of |g| and |image|. */
SSR_INTERN PetscErrorCode SSRStepMisfit(SSRStep step, PetscReal *misfit);
/* Adapts the trust radius to a step of this length and misfit, and says whether to keep the step. */
SSR_INTERN PetscBool SSRStepJudge(SSRStep step, PetscReal length, PetscReal misfit);
/* Gives an eigenvector a sign that depends neither on the eigensolver nor on the ranks. Uses `image`. */
SSR_INTERN PetscErrorCode SSRStepOrient(SSRStep step, Vec v);
/* How far to go along the unit vector v: as far as it takes for the curvature to change by a good part of itself, or 0 if it never does.
   With `sign`, the result is negative if sign * curvature falls faster on that side. Uses delta, image and the trial. */
SSR_INTERN PetscErrorCode SSRStepReach(SSRStep step, Vec v, PetscReal sign, PetscReal *reach);
/* The same along the offending mode, which is left in v, and to the side on which to leave. */
SSR_INTERN PetscErrorCode SSRStepPlanEscape(SSRStep step, PetscBool keep_side, Vec v, PetscReal *reach);
/* The tries after which a step gives up; by then its length has shrunk by 1e-18 or more. */
#define SSR_STEP_TRIES 60
