/* The inside of a chart. */
#pragma once

#include "manifold/manifold.h"
#include <ssr/private/chart.h>

struct _n_SSRChart {
  SSRProblem problem;
  SSRSpace   space;
  Vec        scale; /* powers of two, or NULL */
  Vec        x, g;  /* whole, on their way to and from a callback; x always has the fixed values */
  SSRDerived restricted[3], scaled[3], masked;

  SSRManifold       manifold;    /* or NULL */
  SSRManifoldStatus status;      /* of the last return to it */
  Vec               fitted;      /* the point that its own multipliers belong to */
  Vec               multipliers; /* at the last linearization, as are these two */
  Mat               normals;
  SSRDerived        curvature;
};
