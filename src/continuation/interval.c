/* Finds the events between two points from Hermite's cubics, for the eigenvalues beside zero and for the parameter. */
#include "interval.h"

/* Where one eigenvalue goes down through zero as another comes up, the nearest has the shape of a V. Its cubic then falls to at most half of the
   lower end. */
#define DIP 0.6
/* The first and the last eigenvalue to cross are one event if their roots agree to this share of the interval. */
#define TOGETHER 1e-3
#define HALVINGS 50

typedef struct {
  PetscReal c[4];
} Cubic;

/* From the values and the slopes at 0 and 1. */
static Cubic Hermite(PetscReal a, PetscReal da, PetscReal b, PetscReal db)
{
  return (Cubic){{a, da, 3 * (b - a) - 2 * da - db, 2 * (a - b) + da + db}};
}

static Cubic Derivative(Cubic f)
{
  return (Cubic){{f.c[1], 2 * f.c[2], 3 * f.c[3], 0}};
}

static PetscReal Value(Cubic f, PetscReal t)
{
  return f.c[0] + t * (f.c[1] + t * (f.c[2] + t * f.c[3]));
}

/* Between two places where the signs differ. */
static PetscReal Root(Cubic f, PetscReal a, PetscReal b)
{
  for (int i = 0; i < HALVINGS; i++) {
    const PetscReal middle = (a + b) / 2;

    if ((Value(f, middle) < 0) == (Value(f, a) < 0)) a = middle;
    else b = middle;
  }
  return (a + b) / 2;
}

/* The local minimum inside (0, 1), or 0. Its slope is monotonic on either side of the inflection. */
static PetscReal Minimum(Cubic f)
{
  const Cubic     slope      = Derivative(f);
  const PetscReal inflection = f.c[3] ? PetscClipInterval(-f.c[2] / (3 * f.c[3]), 0, 1) : 0;

  if (Value(slope, 0) < 0 && Value(slope, inflection) > 0) return Root(slope, 0, inflection);
  return Value(slope, inflection) < 0 && Value(slope, 1) > 0 ? Root(slope, inflection, 1) : 0;
}

static Cubic Eigenvalue(const SSRInterval *interval, int side_before, int side_after, PetscReal sign)
{
  const SSRCurvePoint *a = interval->from, *b = interval->to;

  return Hermite(sign * a->value[side_before], sign * a->rate[side_before] * interval->speed[0], sign * b->value[side_after],
                 sign * b->rate[side_after] * interval->speed[1]);
}

/* How far the tangent of f at an end has to go into the interval, to reach zero. */
static PetscReal Lead(Cubic f, int end)
{
  return (end ? 1 : -1) * Value(f, end) / Value(Derivative(f), end);
}

static void LocateCrossing(SSRInterval *interval)
{
  const PetscInt change = interval->to->index - interval->from->index;
  Cubic          f      = Eigenvalue(interval, change > 0, change < 0, 1);

  /* Without slopes, the secant. */
  if (isnan(f.c[3])) f = (Cubic){{f.c[0], interval->to->value[change < 0] - f.c[0]}};
  interval->kind   = SSR_INTERVAL_CROSSING;
  interval->t      = isfinite(f.c[1]) ? Root(f, 0, 1) : 0.5;
  interval->single = (PetscBool)(PetscAbsInt(change) == 1 || PetscAbsReal(Lead(f, 0) + Lead(f, 1) - 1) <= TOGETHER);
  if (!interval->single) interval->t = fmin(fmax((Lead(f, 0) + 1 - Lead(f, 1)) / 2, 0.2), 0.8);
}

static void LocateDip(SSRInterval *interval)
{
  for (int side = 0; side < 2 && interval->kind == SSR_INTERVAL_PLAIN; side++) {
    const Cubic f = Eigenvalue(interval, side, side, side ? 1 : -1);

    if (!isfinite(f.c[3])) continue;
    const PetscReal lowest = Minimum(f), leads[2] = {Lead(f, 0), Lead(f, 1)};
    if (!(Value(f, lowest) < DIP * PetscMin(Value(f, 0), Value(f, 1)))) continue;
    interval->kind = SSR_INTERVAL_DIP;
    /* The ratio of the leads is exact for any power of |t - t*|. */
    interval->t = leads[0] > 0 && leads[1] > 0 && isfinite(leads[0] + leads[1]) ? leads[0] / (leads[0] + leads[1]) : lowest;
  }
}

PetscErrorCode SSRIntervalSetUp(SSRCurve *curve, const SSRCurvePoint *from, const SSRCurvePoint *to, SSRInterval *interval)
{
  PetscFunctionBegin;
  *interval = (SSRInterval){.from = from, .to = to, .chord = interval->chord, .single = PETSC_TRUE};
  PetscCall(SSRCurveAdd(curve, &to->z, -1, &from->z, &interval->chord));
  PetscCall(SSRCurveDistance(curve, &interval->chord, NULL, &interval->width));
  for (int end = 0; end < 2; end++) {
    PetscReal cosine;

    PetscCall(SSRCurveDot(curve, &(end ? to : from)->tangent, &interval->chord, &cosine));
    cosine               = interval->width > 0 ? PetscClipInterval(cosine / interval->width, -1, 1) : -1;
    interval->speed[end] = interval->width / cosine;
    interval->bend       = PetscMax(interval->bend, acos(cosine));
  }
  interval->turns = (PetscBool)((from->tangent.p < 0) != (to->tangent.p < 0));
  if (SSRIndicesDiffer(from->index, from->zero, to->index, to->zero)) LocateCrossing(interval);
  else if (interval->turns) {
    interval->kind = SSR_INTERVAL_TURN;
    interval->t    = Root(Derivative(Hermite(0, from->tangent.p * interval->speed[0], interval->chord.p, to->tangent.p * interval->speed[1])), 0, 1);
  } else if (from->zero == to->zero) LocateDip(interval);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRIntervalInterpolate(SSRCurve *curve, const SSRInterval *interval, PetscReal t, SSRPlace *z)
{
  PetscFunctionBegin;
  PetscCall(SSRCurveAdd(curve, &interval->from->z, Value(Hermite(0, 0, 1, 0), t), &interval->chord, z));
  PetscCall(SSRCurveAdd(curve, z, Value(Hermite(0, interval->speed[0], 0, 0), t), &interval->from->tangent, z));
  PetscCall(SSRCurveAdd(curve, z, Value(Hermite(0, 0, 0, interval->speed[1]), t), &interval->to->tangent, z));
  z->p = PetscClipInterval(z->p, curve->low, curve->high);
  PetscFunctionReturn(PETSC_SUCCESS);
}
