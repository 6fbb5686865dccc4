/* The inside of a chart. */
#pragma once

#include "box.h"
#include "dual.h"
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

  SSRBox     box; /* or NULL */
  SSRDual    dual;
  Mat        inverse;
  Mat        posed;                                  /* the last Hessian that the search saw; borrowed */
  SSRDerived confined[3], sharp[3], sharp_scaled[3]; /* by their role */
};

/* After the space. They refuse what does not combine. */
SSR_INTERN PetscErrorCode SSRChartSetUpKinds(SSRChart chart, Vec x);
SSR_INTERN PetscErrorCode SSRChartClearKinds(SSRChart chart);
