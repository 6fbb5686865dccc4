/* A straight line out of a stationary point along one of its modes, on which the next search begins. */
#pragma once

#include <ssr/private/sys.h>
#include <ssrsolver.h>

/* A descent begins at this share of the reach: near enough for the ray to be the path, and far enough for the first steps to be long. */
#define SSR_DESCENT_START 0.1

typedef struct {
  SSR       ssr;
  Vec       origin, direction; /* the mode is a unit vector of the solver's */
  PetscReal lambda;
  Vec       g; /* at the last point that was tried */
} SSRRay;

/* Sets x = origin + t direction, on the constraints. The slope is NaN where the gradient is not defined. */
SSR_INTERN PetscErrorCode SSRRaySlope(const SSRRay *ray, PetscReal t, Vec x, PetscReal *slope);
/* The t at which the energy stops being quadratic, found within a `factor` from a guess; 0 if there is none. x is overwritten. */
SSR_INTERN PetscErrorCode SSRRayReach(const SSRRay *ray, PetscReal guess, PetscReal factor, Vec x, PetscReal *reach);
/* The energy at b less that at a, from the gradient along the chord; NaN where that is not defined. The error is about 1e-8 of `scale`, an energy
   that grows to the size of the result. */
SSR_INTERN PetscErrorCode SSRIntegrateGradient(SSR ssr, Vec a, Vec b, PetscReal *scale, PetscReal *rise);
/* Fills v with SSRNoise() in the order of a vector's file, which on a grid does not depend on the ranks. */
SSR_INTERN PetscErrorCode SSRVecSetNaturalNoise(Vec v, PetscInt64 seed);
