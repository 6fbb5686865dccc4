/* Where the gradient gives no direction and no length, as at a stationary point of the wrong index, the curvature gives both. */
#include "stepimpl.h"

/* A move is long enough to matter, and short enough to trust, when the mean curvature along it differs by this share from that at its start. */
#define CHANGE 0.4

typedef struct {
  Vec       v;
  PetscReal slope, curvature; /* along v, at x */
  PetscReal scale;            /* the size of that curvature, or of its rounding */
} Ray;

/* The relative change of the mean curvature on the way to x + t v: infinite where the gradient is not defined. */
static PetscErrorCode Sample(SSRStep step, const Ray *ray, PetscReal t, PetscReal *change)
{
  PetscBool defined;
  PetscReal slope, missed, norm;

  PetscFunctionBegin;
  PetscCall(VecAXPBY(step->delta, t, 0, ray->v));
  PetscCall(SSRStepTry(step, &defined));
  *change = INFINITY;
  if (!defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDot(step->trial_gradient, ray->v, &slope));
  *change = ((slope - ray->slope) / t - ray->curvature) / ray->scale;
  /* What the model misses across v shifts the eigenvalue in second order, by at least this. Along a multiplier's constraint nothing else shows. */
  PetscCall(SSRStepResidual(step, &missed));
  PetscCall(SSROperatorNorm(step->op, &norm));
  *change = copysign(fmax(fabs(*change), PetscSqr(missed / t) / norm / ray->scale), *change);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The change grows like t or like its square. The first t is only a guess, and so the stride is squared until the answer is bracketed. */
static PetscErrorCode Search(SSRStep step, const Ray *ray, PetscReal limit, PetscReal *t, PetscReal *change)
{
  PetscReal low = 0, high = INFINITY, stride = 3;

  PetscFunctionBegin;
  *t = PetscMin(*t, limit);
  for (PetscInt tries = 0; tries < SSR_STEP_TRIES / 3 && stride < PETSC_MAX_REAL; tries++) {
    PetscReal size, next;

    PetscCall(Sample(step, ray, *t, change));
    size = PetscAbsReal(*change) / CHANGE;
    if (size <= 1.5 && (size >= 0.5 || *t >= limit || *t > high / 1.5)) PetscFunctionReturn(PETSC_SUCCESS);
    if (size < 1) low = *t;
    else high = *t;
    /* Far out in a flat tail the change has levelled off, and says nothing of the distance. */
    next = tries >= 2 && low == 0 ? *t / stride : *t * PetscClipInterval(1 / PetscSqrtReal(size), 1 / stride, stride);
    *t   = PetscMin(next > low && next < high ? next : PetscSqrtReal(low * high), limit);
    if (low == 0 || (PetscIsInfReal(high) && size < 1 / stride)) stride *= stride;
  }
  *t = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepReach(SSRStep step, Vec v, PetscReal sign, PetscReal *reach, Vec missed)
{
  Ray       ray = {.v = v};
  PetscReal norm, limit, change = 0, opposite = 0;

  PetscFunctionBegin;
  *reach = 0;
  if (step->result.failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStepRoom(step, v, &limit));
  /* A secant model's curvature is too rough to be held against samples. Its length serves a push. */
  if (step->secant && step->secant_length > 0 && sign == 0 && !missed) {
    PetscCall(SSROperatorMassUnit(step->op, &norm));
    *reach = PetscMin(limit, CHANGE * norm * step->secant_length);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecDot(step->g, v, &ray.slope));
  PetscCall(SSRStepCurvature(step, v, &ray.curvature));
  PetscCall(SSROperatorNorm(step->op, &norm));
  ray.scale = PetscMax(PetscAbsReal(ray.curvature), SSR_ROUNDING * norm);
  *reach = step->point.xnorm > 0 ? PetscMin(step->point.xnorm / 100, step->result.radius / 3) : PetscIsInfReal(step->result.radius) ? 1 : step->result.radius;
  PetscCall(Search(step, &ray, limit, reach, &change));
  if (missed && *reach > 0) PetscCall(SSRStepResidual(step, &norm));
  if (missed && *reach > 0) PetscCall(VecCopy(step->residual, missed));
  if (*reach == 0 || sign * change <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Sample(step, &ray, -*reach, &opposite));
  if (!PetscIsInfReal(opposite) && sign * opposite < 0.9 * sign * change) *reach = -*reach;
  PetscFunctionReturn(PETSC_SUCCESS);
}
