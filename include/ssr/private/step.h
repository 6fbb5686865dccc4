/* A step is one move from one point. It shortens itself until it fits, and never goes back or tries another way: that is the climb's job.
   All vectors are working ones, and lengths are in the mass matrix. */
#pragma once

#include <ssr/private/reflector.h>
#include <ssr/private/stepsettings.h>

typedef struct _n_SSRStep *SSRStep;

typedef enum {
  SSR_STEP_TAKEN,
  SSR_STEP_UNDEFINED, /* no shortening led to a point with a gradient */
  SSR_STEP_STAGNATED, /* x is as it was: no step changes it, or no way is left to try */
  SSR_STEP_FAILED     /* the reflector did */
} SSRStepOutcome;

/* May move x back to a manifold. `defined` is false, on all ranks, for a gradient that is not finite or a point outside the domain. */
typedef PetscErrorCode SSRStepGradientFn(void *ctx, Vec x, Vec g, PetscBool *defined);

typedef struct {
  PetscReal xnorm, gnorm;
  /* After SSRStepExamine(). */
  PetscReal floor;     /* R A + mu is definite above it */
  PetscReal violation; /* max(lambda_k, -lambda_(k+1), 0): how far an eigenvalue is on the wrong side of zero */
  PetscBool too_many;  /* that eigenvalue is negative */
  PetscBool crowded;   /* it is positive, and by the width of the gap so are several below it */
  PetscBool weak;      /* eigenvalue k or k + 1 is known to be tiny, as for a nucleus that only the grid pins */
} SSRStepPoint;

/* How a step departs from the reflected flow. All zero, it does not. */
typedef struct {
  /* Orthonormal eigenvectors that are exchanged: the first `exchanges` are climbed though they lie above the shift, and as many
     that follow are descended though they lie below it. */
  PetscInt         exchanges;
  const Vec       *modes;
  const PetscReal *curvatures;
  /* The move along this unit vector is prescribed, unless the gradient has a longer step to offer. */
  Vec       escape;
  PetscReal distance;
  /* Descends along all modes; with a guide, a unit vector, it does so across that and advances along it. mu is the least damping. */
  PetscBool relaxes;
  Vec       guide;
  PetscReal mu;
} SSRCourse;

typedef struct {
  SSRStepOutcome outcome;
  SSRFailure     failure;
  PetscInt       taken;     /* plain steps in a row */
  PetscBool      newton;    /* it was not damped, so that its length measures the error */
  PetscBool      limited;   /* by the radius or by max_step */
  PetscReal      length;    /* its 2-norm */
  PetscReal      arc;       /* its length */
  PetscReal      allowance; /* the violation at its end that the step allowed for; infinite unless it was straight */
  PetscReal      rise;      /* of the energy, by the trapezoid rule */
  PetscReal      mu, eta;   /* NaN where they do not apply */
  PetscReal      radius;    /* of trust; infinite until a step has set its scale */
} SSRStepResult;

/* A Newton step below stol |x| is not judged, since rounding would be the judge. */
SSR_INTERN PetscErrorCode SSRStepCreate(const SSRStepSettings *settings, SSRReflector reflector, SSRStepGradientFn *gradient, void *ctx, PetscReal stol,
                                        Vec like, SSRStep *step);
SSR_INTERN PetscErrorCode SSRStepDestroy(SSRStep *step);
/* Forgets the last steps. max_step bounds |unit_i delta_i|; the vector is borrowed, and NULL stands for ones. */
SSR_INTERN void SSRStepRestart(SSRStep step, Vec unit);
SSR_INTERN void SSRStepSetRadius(SSRStep step, PetscReal radius);
/* See SSRClimbSetSecant(). */
SSR_INTERN void SSRStepSetSecant(SSRStep step, PetscBool secant, PetscReal length);

/* A move is: begin, at most one of the four that follow it, and end. The reflector is loaded at x. x and g are borrowed, and replaced at the end
   if the outcome is SSR_STEP_TAKEN. After a failure every function returns at once. */
SSR_INTERN PetscErrorCode SSRStepBegin(SSRStep step, Vec x, Vec g, SSRStepPoint *point);
SSR_INTERN PetscErrorCode SSRStepAdvance(SSRStep step);                        /* along the reflected flow, by the step's type */
SSR_INTERN PetscErrorCode SSRStepSteer(SSRStep step, const SSRCourse *course); /* by the implicit step, whatever the type; after SSRStepExamine() */
SSR_INTERN PetscErrorCode SSRStepJump(SSRStep step, Vec displacement);         /* as far as max_step and the domain allow */
SSR_INTERN PetscErrorCode SSRStepTakeBack(SSRStep step);                       /* half of what is left of the last implicit step */
SSR_INTERN PetscErrorCode SSRStepEnd(SSRStep step, PetscBool anew);            /* `anew`: this move does not continue the last ones */
SSR_INTERN SSRStepResult  SSRStepGetResult(SSRStep step);

/* What may be asked between begin and end. */
SSR_INTERN PetscErrorCode SSRStepExamine(SSRStep step, SSRStepPoint *point);
/* Eigenvalues k and k + 1, infinite where there is none; and the eigenvector of end 0 or 1, with a sign that depends neither on the eigensolver nor on the ranks. */
SSR_INTERN PetscErrorCode SSRStepGetEnds(SSRStep step, PetscReal values[2]);
SSR_INTERN PetscErrorCode SSRStepGetMode(SSRStep step, PetscInt end, Vec v);
SSR_INTERN PetscErrorCode SSRStepGetLowest(SSRStep step, PetscInt count, PetscReal values[], Vec vectors[]);
/* y = the damped inverse of A, times b; 0 if the solve fails. After SSRStepExamine(). */
SSR_INTERN PetscErrorCode SSRStepInvert(SSRStep step, PetscReal mu, Vec b, Vec y);
SSR_INTERN PetscErrorCode SSRStepCurvature(SSRStep step, Vec v, PetscReal *curvature);
/* How far to go along the unit vector v for the curvature to change by a good part of itself, or 0 if it never does. With a `sign`, the result is
   negative if sign * curvature falls faster on that side. `missed`, unless NULL, is set to what the linear model of the gradient misses there. */
SSR_INTERN PetscErrorCode SSRStepReach(SSRStep step, Vec v, PetscReal sign, PetscReal *reach, Vec missed);
