/* A climb chooses the moves of one solve: steps along the reflected flow, pushes along a direction, escapes and retries.
   All vectors are working ones. */
#pragma once

#include <ssr/private/step.h>

typedef struct _n_SSRClimb *SSRClimb;

typedef enum {
  SSR_STEP_ADVANCE,
  SSR_STEP_ESCAPE, /* x is stationary and its index wrong: leave along a mode whose eigenvalue has the wrong sign */
  SSR_STEP_RETRY   /* x is no solution, or a by-way: give up this climb, and try another way */
} SSRStepRequest;

typedef struct {
  SSRReflector       reflector; /* borrowed */
  SSRStepGradientFn *gradient;
  void              *ctx;
  PetscReal          stol;       /* a Newton step this small beside x is not judged: rounding would be the judge */
  PetscBool          may_escape; /* from a point of the wrong index */
  PetscBool          may_retry;  /* or else a climb without a pass stagnates */
} SSRClimbProblem;

typedef SSRStepResult SSRClimbResult;

/* For each solve, before the reflector is first loaded. The settings and the problem are copied. */
SSR_INTERN PetscErrorCode SSRClimbCreate(const SSRStepSettings *settings, const SSRClimbProblem *problem, Vec like, SSRClimb *climb);
SSR_INTERN PetscErrorCode SSRClimbDestroy(SSRClimb *climb);
/* The user's unknown i is unit_i times the working one. The vector is borrowed, and NULL stands for ones. Call this again whenever the units
   or the null space change, or x has jumped: it forgets the last steps, and keeps the direction and the points to retry from. */
SSR_INTERN PetscErrorCode SSRClimbResume(SSRClimb climb, Vec unit);
/* Once, after the units: copies the displacement that says which saddle is wanted. */
SSR_INTERN PetscErrorCode SSRClimbSetDirection(SSRClimb climb, Vec direction);
/* The radius of a checkpoint. */
SSR_INTERN PetscErrorCode SSRClimbSetRadius(SSRClimb climb, PetscReal radius);
/* Whether the Hessian is a secant model, and so gradients are dear; and the 2-norm over which it changes by itself, or 0 if not known. */
SSR_INTERN PetscErrorCode SSRClimbSetSecant(SSRClimb climb, PetscBool secant, PetscReal length);
/* Replaces x and g unless the outcome says otherwise. The reflector is loaded at x. */
SSR_INTERN PetscErrorCode SSRClimbMove(SSRClimb climb, Vec x, Vec g, SSRStepRequest request);
/* Of the last move; before the first, and after SSRClimbResume(), that of no move. */
SSR_INTERN SSRClimbResult SSRClimbGetResult(SSRClimb climb);
/* At a saddle x of the right index, with the reflector loaded there: whether it is a by-way, whose unstable modes are nearly orthogonal to the
   direction. The caller then keeps it, to report if nothing else is found, and goes on by SSR_STEP_RETRY. */
SSR_INTERN PetscErrorCode SSRClimbIsByway(SSRClimb climb, Vec x, PetscBool *byway);
