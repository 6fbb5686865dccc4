/* The search for a difference step along one direction. It calls nothing: it asks for a step, and is told what the gradient did there. */
#pragma once

#include <ssr/private/sys.h>

/* The factor between neighbouring steps, or rungs. */
#define SSR_RUNG 8
/* Beside x or 1: a gradient that is linear up to this step counts as linear. */
#define SSR_LADDER_TOP 0x1p-10

/* Two rungs h and 8 h, as magnitudes of the odd part a(h) = (g(h) - g(-h)) / 2 and the even part s(h) = (g(h) + g(-h)) / 2 - g(0). */
typedef struct {
  PetscReal signal; /* a(h) */
  PetscReal odd;    /* a(h) - a(8 h) / 8: noise, and the cubic term */
  PetscReal even;   /* s(h) - s(8 h) / 64: noise, and the quartic term */
  PetscReal curve;  /* s(8 h): noise, and the quadratic term */
} SSRRungs;

typedef struct {
  /* Set by the caller; all else starts as zero. */
  PetscReal size, gradient; /* the magnitudes of x and of g(0) */
  PetscBool bounded;        /* that magnitude is known to be the scale of the problem, and no rung comes near it */
  PetscReal least_noise;    /* a noise that the gradient is known to have */
  PetscBool many;           /* the magnitudes are norms of enough entries not to be small by chance */
  PetscBool thrifty;        /* gradients are dear, and a bound of the noise will do */

  PetscReal next, last; /* the rung to try, which is 0 at the end; and the one before it, if it is a neighbour */

  /* The result. */
  PetscReal step, error; /* for central differences, and their relative error, which is infinite if no step would do */
  PetscReal slope;       /* the magnitude of the derivative */
  PetscReal length;      /* over which the derivative changes by itself; for a linear gradient, the longest step tried */
  PetscReal noise;       /* of one gradient, or a bound of it */
  PetscBool noisy, bent; /* that noise is real, and above rounding; the gradient was seen not to be linear */

  /* The way so far. */
  PetscBool descending, from_below, jumped;
  PetscInt  pairs;
  PetscReal first, lowest, deviation[2], scatter, relative;
} SSRLadder;

/* The first rung for an x of this magnitude. */
SSR_INTERN PetscReal SSRLadderFirst(PetscReal size);
/* `hint` is a step that served nearby, or 0. */
SSR_INTERN void SSRLadderStart(SSRLadder *ladder, PetscReal hint);
/* Reports on the rung `next`, together with `last`; the pair is not read while that is 0. */
SSR_INTERN void SSRLadderAdvance(SSRLadder *ladder, const SSRRungs *pair);
/* Reports that the gradient is not defined at the rung `next`. */
SSR_INTERN void SSRLadderBlock(SSRLadder *ladder);
