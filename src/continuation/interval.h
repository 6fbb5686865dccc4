/* The piece of a branch between two points: cubics through them, and what may happen on the way. */
#pragma once

#include "curve.h"

typedef enum {
  SSR_INTERVAL_PLAIN,
  SSR_INTERVAL_CROSSING, /* the index changes */
  SSR_INTERVAL_TURN,     /* the parameter turns, and the index does not change */
  SSR_INTERVAL_DIP       /* neither, but an eigenvalue may reach zero and come back */
} SSRIntervalKind;

/* A place in it is a share t of the chord, from 0 at `from` to 1 at `to`. */
typedef struct {
  const SSRCurvePoint *from, *to;
  SSRPlace             chord;
  PetscReal            width;
  PetscReal            speed[2]; /* arc length by t, at each end */
  PetscReal            bend;     /* the larger angle between a tangent and the chord */
  SSRIntervalKind      kind;
  PetscBool            turns;
  PetscBool            single; /* all eigenvalues that cross do so at one place */
  PetscReal            t;      /* where it happens */
} SSRInterval;

SSR_INTERN PetscErrorCode SSRIntervalSetUp(SSRCurve *curve, const SSRCurvePoint *from, const SSRCurvePoint *to, SSRInterval *interval);
SSR_INTERN PetscErrorCode SSRIntervalInterpolate(SSRCurve *curve, const SSRInterval *interval, PetscReal t, SSRPlace *z);
/* Whether two counts of negative and of zero eigenvalues differ, whichever signs the zero ones have. */
static inline PetscBool SSRIndicesDiffer(PetscInt index, PetscInt zero, PetscInt other_index, PetscInt other_zero)
{
  return (PetscBool)(zero == other_zero ? index != other_index : index > other_index + other_zero || other_index > index + zero);
}
