/* The set g(x, p) = 0, as one solver sees it: its metric, one linearization, and the way back onto it. All is collective. */
#pragma once

#include <ssr/private/sys.h>
#include <ssrcontinuation.h>

/* The size of the last correction of a point. */
#define SSR_GOAL 1e-10
/* The most iterations of a corrector, each of which keeps a vector. */
#define SSR_CORRECTIONS 20

/* A place in the space of states and parameters, or a displacement in it. */
typedef struct {
  Vec       x;
  PetscReal p;
} SSRPlace;

/* A point of a branch, with its derivatives along the branch. */
typedef struct {
  SSRPlace  z, tangent;
  PetscInt  index, zero;
  PetscReal value[2], rate[2]; /* the eigenvalues nearest to zero, below and above it, which may be infinite; and their slopes, or NaN */
  PetscReal weak;              /* the size of an eigenvalue that is too small to steer by, or 0 */
} SSRCurvePoint;

/* Where a corrector may move: in the hyperplane of a normal, or else at a fixed p and orthogonally to a kernel, which may be empty. */
typedef struct {
  const SSRPlace *normal;
  PetscInt        dimension;
  const Vec      *kernel;      /* orthonormal by SSRCurveStateDot() */
  PetscReal       reach, goal; /* how far it may go, and the size of the last correction */
} SSRCorrector;

typedef struct {
  SSR             ssr; /* borrowed; it has inspected some point */
  SSRParameterFn *set;
  void           *ctx;
  PetscReal       low, high, p; /* the range, and the value that the callbacks use now */

  /* Lengths are sqrt(|x / units|^2 / length^2 + p^2 / (high - low)^2), and so have no unit. */
  Vec       units; /* NULL where they are alike */
  PetscReal length;
  PetscReal step; /* the length of the present step, to which differences are in proportion */

  /* Eigenvalues up to `flat` count as zero, as those up to the user's own tolerance do. */
  PetscReal flat, zero_tolerance;

  /* The linearization. */
  PetscBool valid, stationary; /* the latter by the solver's verdict */
  SSRPlace  at;
  PetscReal at_flat;
  Vec       slope; /* dx/dp */
  PetscInt  index, zero;

  Vec       g;     /* the gradient that was computed last */
  PetscReal error; /* the size of the last corrector's last step */
  PetscInt  factorizations;

  SSRPlace probe, beside, gap, corrections[SSR_CORRECTIONS];
  Vec      weighted, other, modes[2];
  Vec     *owned;
  PetscInt owned_count;
} SSRCurve;

/* curve.c. The curve starts as {0}. */
SSR_INTERN PetscErrorCode SSRCurveSetUp(SSRCurve *curve, SSR ssr, Vec units, Vec x);
SSR_INTERN PetscErrorCode SSRCurveReset(SSRCurve *curve);
/* Creates the vector unless it exists. It lives until the curve is reset. */
SSR_INTERN PetscErrorCode SSRCurveProvide(SSRCurve *curve, Vec *v);
SSR_INTERN PetscErrorCode SSRCurveSetParameter(SSRCurve *curve, PetscReal p);
/* Into curve->g. x returns to the constraints, and nothing is defined outside the range. */
SSR_INTERN PetscErrorCode SSRCurveGradient(SSRCurve *curve, SSRPlace *z, PetscBool *defined);
/* y = -inv(H) b, by the linearization. */
SSR_INTERN PetscErrorCode SSRCurveNewton(SSRCurve *curve, Vec b, Vec y, PetscBool *solved);
/* Moves the linearization to z, which need not be on the curve. It says in curve->valid whether that worked. */
SSR_INTERN PetscErrorCode SSRCurveLinearize(SSRCurve *curve, const SSRPlace *z);
/* Before the solver starts anew: counts its factorizations, and gives up the linearization. */
SSR_INTERN PetscErrorCode SSRCurveRelease(SSRCurve *curve);
/* v'Hv at z, from the gradient at z +- a v. NaN where that is undefined. */
SSR_INTERN PetscErrorCode SSRCurveCurvature(SSRCurve *curve, const SSRPlace *z, Vec v, PetscReal a, PetscReal *curvature);

SSR_INTERN PetscErrorCode SSRCurveDot(SSRCurve *curve, const SSRPlace *a, const SSRPlace *b, PetscReal *dot);
/* b may be NULL. */
SSR_INTERN PetscErrorCode SSRCurveDistance(SSRCurve *curve, const SSRPlace *a, const SSRPlace *b, PetscReal *distance);
/* Of states alone, as the catalog measures them: without curve->length. The distance's y may be NULL. */
SSR_INTERN PetscErrorCode SSRCurveStateDot(SSRCurve *curve, Vec x, Vec y, PetscReal *dot);
SSR_INTERN PetscErrorCode SSRCurveStateDistance(SSRCurve *curve, Vec x, Vec y, PetscReal *distance);
/* The covector of that inner product, borrowed; and x less its part along some orthonormal vectors. */
SSR_INTERN PetscErrorCode SSRCurveWeigh(SSRCurve *curve, Vec x, Vec *weighted);
SSR_INTERN PetscErrorCode SSRCurveDeflate(SSRCurve *curve, PetscInt count, const Vec kernel[], Vec x);
/* sum = a + t b, where a or b may be NULL, and a may be the sum. The sum's vector is provided. */
SSR_INTERN PetscErrorCode SSRCurveAdd(SSRCurve *curve, const SSRPlace *a, PetscReal t, const SSRPlace *b, SSRPlace *sum);

/* correct.c. Corrects z with the linearization as it is, and leaves the gradient before the last correction in curve->g. */
SSR_INTERN PetscErrorCode SSRCurveCorrect(SSRCurve *curve, const SSRCorrector *corrector, SSRPlace *z, PetscBool *converged);
/* Corrects a guess into z. If that fails it linearizes at the guess, and tries again. `tries` is 0 for a failure, and else 1 or 2. */
SSR_INTERN PetscErrorCode SSRCurveArrive(SSRCurve *curve, const SSRCorrector *corrector, const SSRPlace *guess, SSRPlace *z, int *tries);
/* From a rough z to a stationary point of any index, at the same p. */
SSR_INTERN PetscErrorCode SSRCurveSettle(SSRCurve *curve, SSRPlace *z, PetscBool *converged);

/* point.c. Linearizes at point->z, and fills in the rest. The tangent goes along `heading`. */
SSR_INTERN PetscErrorCode SSRCurveDescribe(SSRCurve *curve, const SSRPlace *heading, SSRCurvePoint *point, PetscBool *described);
/* After a change of the metric. */
SSR_INTERN PetscErrorCode SSRCurveNormalize(SSRCurve *curve, SSRCurvePoint *point);
/* Sets curve->length for a branch that begins at the linearization. */
SSR_INTERN PetscErrorCode SSRCurveChooseLength(SSRCurve *curve);
