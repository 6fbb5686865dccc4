/* Leaves a point of the wrong index along the offending eigenvector v, where the gradient has too small a part along v to do so.

   The length comes from the problem: it is the distance over which the curvature along v changes by a good part of itself. */
#include <ssr/private/step.h>

typedef struct {
  Vec       v;
  PetscReal origin;        /* the ray starts at x + origin v */
  PetscReal lambda, along; /* the curvature and the gradient along v there */
} Ray;

/* Tries the point t along the ray, and returns the relative change of the mean curvature on the way: infinite where the gradient is not defined. */
static PetscErrorCode Bend(SSRStep step, const Ray *ray, PetscReal t, PetscReal *change)
{
  PetscBool defined;
  PetscReal along;

  PetscFunctionBegin;
  PetscCall(VecCopy(ray->v, step->delta));
  PetscCall(VecScale(step->delta, ray->origin + t));
  PetscCall(SSRStepTry(step, &defined));
  *change = INFINITY;
  if (!defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDot(step->trial_gradient, ray->v, &along));
  *change = ((along - ray->along) / t - ray->lambda) / ray->lambda;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets t, keeping its sign; to 0 if the curvature does not change within any reach. The change grows like t or like its square. */
static PetscErrorCode Reach(SSRStep step, const Ray *ray, PetscReal limit, PetscReal *t, PetscReal *change)
{
  const PetscReal way    = *t < 0 ? -1 : 1;
  PetscReal       length = PetscMin(PetscAbsReal(*t), limit), low = 0, high = INFINITY;

  PetscFunctionBegin;
  for (PetscInt tries = 0; tries < SSR_STEP_TRIES / 3; tries++) {
    PetscReal size, next;

    *t = way * length;
    PetscCall(Bend(step, ray, *t, change));
    size = PetscAbsReal(*change);
    if (size <= 0.7 && (size >= 0.2 || length >= limit || length > high / 1.5)) PetscFunctionReturn(PETSC_SUCCESS);
    if (size > 0.7) high = length;
    else low = length;
    if (PetscIsInfReal(high) && tries >= 6) break;
    next   = length * PetscClipInterval(PetscSqrtReal(0.4 / size), 0.05, 20);
    length = PetscMin(next > low && next < high ? next : PetscSqrtReal(low * high), limit);
  }
  *t = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ray from x along the offending eigenvector; its curvature is 0 if there is none. */
static PetscErrorCode Aim(SSRStep step, Ray *ray)
{
  SSRGap    gap = step->reflector->gap;
  PetscReal sign;
  PetscInt  end;

  PetscFunctionBegin;
  *ray = (Ray){step->spare[3], 0, 0, 0};
  PetscCall(SSRGapEnds(gap));
  end = gap->ends.value[0] < -gap->ends.value[1];
  if (!gap->failure) PetscCall(SSRGapEndVector(gap, end, ray->v));
  if (gap->failure || (end ? -1 : 1) * gap->ends.value[end] <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  ray->lambda = gap->ends.value[end];
  /* An eigenvector's sign is arbitrary; this one does not depend on the solver or on the ranks. */
  PetscCall(SSRVecSetNoise(step->delta, 1));
  PetscCall(VecDot(step->delta, ray->v, &sign));
  if (sign < 0) PetscCall(VecScale(ray->v, -1));
  PetscCall(VecDot(step->g, ray->v, &ray->along));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal FirstLength(SSRStep step)
{
  return step->escape_length > 0 ? step->escape_length : step->xnorm > 1e-3 ? step->xnorm / 10 : 1;
}

PetscErrorCode SSRStepEscape(SSRStep step, PetscReal gain, PetscBool *moved)
{
  Ray       ray;
  PetscReal t, change = 0, opposite, largest, drift;

  PetscFunctionBegin;
  *moved = PETSC_FALSE;
  PetscCall(Aim(step, &ray));
  if (ray.lambda == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(ray.v, NORM_INFINITY, &largest));
  drift = ray.along / ray.lambda; /* how far, and to which side, x already is from where the gradient along v vanishes */
  t     = drift < 0 ? -FirstLength(step) : FirstLength(step);
  PetscCall(Reach(step, &ray, step->max_step / largest, &t, &change));
  if (t == 0) PetscFunctionReturn(PETSC_SUCCESS);
  step->escape_length = PetscAbsReal(t);
  if (PetscAbsReal(t) < gain * PetscAbsReal(drift)) PetscFunctionReturn(PETSC_SUCCESS);
  /* A drift that came with the start is the user's choice of a side. Without one, or after the gradient has fallen on the way here,
     go to the side where the curvature falls towards the sign that it should have. */
  if ((PetscAbsReal(drift) < 1e-4 * PetscAbsReal(t) || step->arrived) && change > 0) {
    PetscCall(Bend(step, &ray, -t, &opposite));
    if (opposite > 0.9 * change) PetscCall(Bend(step, &ray, t, &change));
  }
  step->radius = PetscIsInfReal(step->radius) ? 2 * PetscAbsReal(t) : PetscMax(step->radius, PetscAbsReal(t));
  *moved       = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Secants lead back to where the gradient along v vanishes, or to where the curvature has turned, which is better still. */
PetscErrorCode SSRStepTurn(SSRStep step, PetscBool *moved)
{
  Ray       ray;
  PetscReal t = 0, change = 0, largest;

  PetscFunctionBegin;
  *moved = PETSC_FALSE;
  PetscCall(Aim(step, &ray));
  for (PetscInt tries = 0; tries < SSR_STEP_TRIES && ray.lambda != 0 && ray.along != 0 && change > -1; tries++) {
    t = -ray.along / ray.lambda;
    PetscCall(Bend(step, &ray, t, &change));
    if (PetscIsInfReal(change)) PetscFunctionReturn(PETSC_SUCCESS);
    ray.origin += t;
    ray.lambda *= 1 + change;
    ray.along += ray.lambda * t;
    if (PetscAbsReal(change) < 0.02 && PetscAbsReal(ray.along / ray.lambda) < 1e-3 * PetscAbsReal(t)) break;
  }
  if (ray.origin == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (change > -1) {
    t = PetscSignReal(ray.origin) * PetscMax(PetscAbsReal(ray.origin) / 10, FirstLength(step));
    PetscCall(Reach(step, &ray, INFINITY, &t, &change));
  }
  PetscCall(VecNorm(step->delta, NORM_INFINITY, &largest));
  *moved = (PetscBool)(t != 0 && largest <= step->max_step);
  if (*moved) step->radius = step->escape_length = PetscAbsReal(t);
  PetscFunctionReturn(PETSC_SUCCESS);
}
