/* What the parts of the implicit step share. */
#pragma once

#include <ssr/private/step.h>

/* The corrections that the corrector remembers. More do not help, since its equation is far from linear. */
#define HISTORY 12

typedef enum {
  PHASE_FLOW,   /* along the reflected flow */
  PHASE_RETURN, /* after a climb that failed: back to an anchor, */
  PHASE_SINK,   /* down to the bottom of its basin, */
  PHASE_PUSH    /* and along `guide`, until the curvature turns */
} Phase;

typedef struct {
  PetscReal gnorm;
  PetscReal floor;    /* R A + mu is definite above it */
  PetscReal offence;  /* how far an end of the gap is on the wrong side of zero, or 0 */
  PetscBool too_many; /* that end is eigenvalue k + 1 */
} Point;

typedef struct {
  Point     now, last;
  PetscReal longest; /* of the steps along the flow so far */
  PetscReal ceiling; /* a length that is thought too long, or 0 */

  /* The trial. */
  PetscReal length;              /* of the predicted step */
  PetscReal newton, last_newton; /* of Newton's step, in this trial and the last step; 0 if it was damped */
  PetscReal stretch;             /* the multiple of it that is taken */
  PetscBool filled;              /* the radius held it back */
  PetscReal escape;              /* its part along `mode`, where that is prescribed, or 0 */
  PetscReal scale;               /* the size of gradient that its misfit is relative to */
  PetscReal variation;           /* of the Hessian along it */
  PetscReal accuracy;            /* that will do for the solves of its corrections, or 0 */
  Vec       mode, axis, work;
  Vec       force, target; /* the trial gradient as a vector of the operator's space, and what it should be */
  Vec       correction, kept[3], moves[HISTORY], changes[HISTORY];

  /* The last step, if the next Hessian may yet refute it. */
  PetscReal allowance; /* the offence that would; infinite if none */
  PetscBool retreating;
  PetscInt  retreats;

  /* The route. */
  Phase     phase;
  PetscInt  steps, watched; /* in this phase: taken, and seen by the watch */
  PetscInt  retries;        /* so far */
  PetscInt  way;            /* of leaving the lowest point */
  PetscBool left;           /* a climb has left the basin of the lowest point, which is then kept */
  PetscBool descended;      /* the gradient fell on the way to the wrong index, so that the side of an escape is not the user's choice */
  PetscBool downwards;      /* this retry follows a fall without a bottom, and not a climb without a pass */
  PetscReal energy, lowest; /* by the trapezoid rule */
  PetscBool hinted;         /* a push has gone the way of the start */
  Vec       anchor[3];      /* the lowest point, the first with too many negative eigenvalues, and the start; times `unit` */
  Vec       guide, tangent;
  struct {
    PetscReal offence, gnorm; /* the least since the index went wrong */
    PetscInt  strikes, escapes;
  } wall;
  struct {
    PetscReal gnorm, length; /* of the gradient, and of the step before it, when the gradient began to fall */
    PetscInt  steps;         /* since then */
  } tail;
  struct {
    Vec       x;              /* where this window began */
    PetscReal path, gnorm[2]; /* the way since, and the least gradient of the last window and of this */
  } cycle;
} Implicit;

/* Sets delta, by the phase. */
SSR_INTERN PetscErrorCode SSRImplicitPredict(SSRStep step);
/* y = the damped inverse of A, times b; 0 if the solve fails. */
SSR_INTERN PetscErrorCode SSRImplicitInvert(SSRStep step, PetscReal mu, Vec b, Vec y);
/* Corrects the trial, and returns its misfit, which is at most 1 for a trial that is to be kept. */
SSR_INTERN PetscErrorCode SSRImplicitCorrect(SSRStep step, PetscReal *misfit);
/* Sets the phase of this step, and delta for a return; or the outcome, if no way is left. */
SSR_INTERN PetscErrorCode SSRImplicitRoute(SSRStep step, SSRStepRequest request);
/* Begins a push towards the start, and beyond. */
SSR_INTERN PetscErrorCode SSRImplicitPushToStart(SSRStep step);
/* See SSRStepResume(). */
SSR_INTERN PetscErrorCode SSRImplicitResume(SSRStep step);
/* Notes the step that was taken. */
SSR_INTERN PetscErrorCode SSRImplicitRecord(SSRStep step);
/* Whether the search climbs a wall; or is otherwise lost, in circles or in a flat tail. */
SSR_INTERN PetscErrorCode SSRImplicitWatch(SSRStep step, PetscBool *wall, PetscBool *lost);
/* Keeps the trial whatever its misfit, and adapts the radius. */
SSR_INTERN PetscErrorCode SSRImplicitFrugal(SSRStep step);
