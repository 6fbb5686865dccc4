/* A straight line out of a stationary point along one of its modes, on which the next search begins. */
#pragma once

#include <ssr/private/sys.h>
#include <ssrsolver.h>

typedef struct {
  SSR       ssr;
  Vec       origin, direction; /* the mode is a unit vector of the solver's */
  PetscReal lambda;
  Vec       g;    /* at the last point that was tried */
  PetscReal base; /* the slope at the origin, once the reach is known */
} SSRRay;

/* Sets x = origin + t direction, on the constraints. The slope is NaN where the gradient is not defined. */
SSR_INTERN PetscErrorCode SSRRaySlope(const SSRRay *ray, PetscReal t, Vec x, PetscReal *slope);
/* The t at which the energy stops being quadratic, found within a `factor` from a guess; 0 if there is none. x is overwritten. */
SSR_INTERN PetscErrorCode SSRRayReach(SSRRay *ray, PetscReal guess, PetscReal factor, Vec x, PetscReal *reach);
/* Just after that: whether a descent can begin on the ray. It cannot where a weak mode's valley curves away from it, or its crest lies beyond the reach. */
SSR_INTERN PetscErrorCode SSRRayIsClear(const SSRRay *ray, PetscReal reach, PetscBool *clear);
/* Sets x to the start of a descent along the lowest mode of a saddle of index 1, at which the ray's solver must stand if the ray is not `clear`. */
SSR_INTERN PetscErrorCode SSRRayDescend(const SSRRay *ray, PetscReal reach, PetscBool clear, Vec x);
/* The energy at b less that at a, from the gradient along the chord; NaN where that is not defined. The error is about 1e-8 of `scale`, an energy
   that grows to the size of the result. */
SSR_INTERN PetscErrorCode SSRIntegrateGradient(SSR ssr, Vec a, Vec b, PetscReal *scale, PetscReal *rise);
/* Fills v with SSRNoise() in the order of a vector's file, which on a grid does not depend on the ranks. */
SSR_INTERN PetscErrorCode SSRVecSetNaturalNoise(Vec v, PetscInt64 seed);
