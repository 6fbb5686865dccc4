/* The events within one step along a branch. */
#pragma once

#include "interval.h"

/* A step is refused if a tangent makes a larger angle with its chord. */
#define SSR_MOST_BEND 0.3
/* The error at which an event stands, and the most levels of intervals within intervals. */
#define SSR_EVENT_ACCURACY 1e-9
#define SSR_DEEPEST        40

/* An event, or a point that keeps two events apart. */
typedef struct {
  SSRPlace     z;
  PetscInt     index, zero;
  PetscBool    is_event, turns;
  SSREventKind kind;
  PetscReal    error; /* of its place */
} SSRMark;

/* It starts as {0}, and its vectors are the curve's. */
typedef struct {
  SSRCurve *curve;
  PetscBool sound;              /* the two points are of one branch, and the marks are all that lies between them */
  PetscReal width, bend, least; /* of the step; the last is the smallest eigenvalue at its ends */
  PetscInt  count, allocated;
  SSRMark  *marks;
  struct {
    SSRInterval   interval;
    SSRPlace      estimate;
    SSRCurvePoint trials[2];
  } levels[SSR_DEEPEST];
  SSRInterval part;
  SSRPlace    guess;
} SSRScan;

SSR_INTERN PetscErrorCode SSRScanStep(SSRScan *scan, const SSRCurvePoint *from, const SSRCurvePoint *to);
SSR_INTERN PetscErrorCode SSRScanReset(SSRScan *scan);
