/* The lowest modes of the top, as Ritz pairs in a space of interpolated modes of the base and a few corrections. Only the corrections are vectors of
   the top, so that the memory does not grow with the index. */
#pragma once

#include "levels.h"

enum {
  SSR_MAX_CORRECTIONS = 16
};

typedef struct {
  SSRLevels *levels;
  PetscInt   modes, size, room; /* the vectors from the base, all vectors, and the leading dimension */
  Vec        corrections[SSR_MAX_CORRECTIONS];
  PetscReal *stiffness, *gram; /* the Hessian in this basis, exactly; and the mass matrix, to within what interpolation flattens */
  PetscReal *values, *vectors; /* ascending; by columns */
  PetscReal *parts;
  PetscBool  solved;
} SSRRitz;

SSR_INTERN PetscErrorCode SSRRitzCreate(SSRLevels *levels, SSRRitz *ritz);
SSR_INTERN PetscErrorCode SSRRitzDestroy(SSRRitz *ritz);
/* y = basis * coefficients, and parts = basis' * x. */
SSR_INTERN PetscErrorCode SSRRitzExpand(const SSRRitz *ritz, const PetscReal coefficients[], Vec y);
SSR_INTERN PetscErrorCode SSRRitzProject(const SSRRitz *ritz, Vec x, PetscReal parts[]);
/* Adds the cycle's image of the residual of pair i, as Davidson's method does. Unsets `solved` if there is no room. */
SSR_INTERN PetscErrorCode SSRRitzRefine(SSRRitz *ritz, PetscInt i);
