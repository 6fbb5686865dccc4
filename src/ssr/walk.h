/* A walk along a valley of flat modes, until its slope shows. At one point a weakly pinned mode, a tail and a symmetry are all flat to rounding.
   But the valley of a symmetry stays level, and that of the others leads up or down. Vectors are working ones. */
#pragma once

#include "ssrimpl.h"

/* Enough moves for an interface to cross forty of its widths; and for a driver: beyond a few hundred widths no mesh resolves an interface. */
#define SSR_WALK_HESSIANS 64
#define SSR_WALK_LONGEST  400

typedef enum {
  SSR_WALK_LEVEL,
  SSR_WALK_SLOPED,
  SSR_WALK_BLOCKED, /* no move succeeds */
  SSR_WALK_SPENT    /* it has used up its Hessians */
} SSRWalkEnd;

typedef struct {
  SSR          ssr;
  PetscInt     negative, count; /* of the eigenvalues below the flat modes, and of those */
  PetscInt     nullity, spare;  /* the vectors left out at the search's point, and its eigenvalues above the flat modes */
  PetscInt     hessians;
  PetscInt     curved; /* of the directions in `steep`, which the heading keeps out of */
  PetscReal    norm, noise, size;
  Vec          goal;  /* NULL, or a point to come near to */
  Vec          well;  /* NULL, or a point at the distance `size`, on the way to which a slope is looked for; */
  PetscReal    least; /* how far to go, if that is further; */
  PetscBool    level; /* and whether the valley was level until it came nearest to that point */
  PetscBool    bent;  /* the last walk needed a Hessian */
  SSRWalkEnd   end;
  SSRReflector reflector;
  SSROperator  op;
  SSRIndex     index;
  SSRPoint     point;  /* of the last Hessian */
  Vec          target; /* room for the goal or the well */
  Vec          heading, here, next, gradient, direction, correction;
  Vec         *vectors, *modes, *steep, *flat; /* the flat modes are those at `here` */
} SSRWalk;

SSR_INTERN PetscErrorCode SSRWalkCreate(SSR ssr, PetscInt negative, PetscInt count, PetscInt hessians, SSRWalk *w);
SSR_INTERN PetscErrorCode SSRWalkDestroy(SSRWalk *w);
/* The gradient at `next`, the length of its raised form, and the length below which that is rounding or noise. */
SSR_INTERN PetscErrorCode SSRWalkEvaluate(const SSRWalk *w, PetscReal *length, PetscReal *level, PetscBool *defined);
/* From the search's point, with these flat modes there, along the heading or towards the goal, to `here`. */
SSR_INTERN PetscErrorCode SSRWalkFollow(SSRWalk *w, const Vec flat[], PetscBool *down);
/* Keeps later walks out of the direction in which the last one sloped. Gives the share of that direction that was `fresh`, and the length of
   the way to the well that is `left` to the other flat modes. */
SSR_INTERN PetscErrorCode SSRWalkKeepOut(SSRWalk *w, const Vec flat[], PetscReal *fresh, PetscReal *left);
