/* One implicit step: the mu that fits the trust radius, the trial, its correction, and the retries. */
#include "implicit.h"

#define MAX_BENDS 30

/* A solve that fails counts as infinitely long, so that mu is raised. */
static PetscErrorCode Solve(SSRStep step, PetscReal mu, Vec b, Vec delta, PetscReal *length)
{
  SSRReflector r = step->reflector;

  PetscFunctionBegin;
  PetscCall(SSRReflectorSolve_Private(r, mu, b, delta));
  PetscCall(VecScale(delta, -1));
  PetscCall(SSROperatorLength(r->op, delta, length));
  if (r->gap->failure == SSR_FAILURE_LINEAR_SOLVE || PetscIsNanReal(*length)) *length = INFINITY;
  if (r->gap->failure == SSR_FAILURE_LINEAR_SOLVE) r->gap->failure = SSR_FAILURE_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises mu until delta, solved for already, fits the radius. 1 / |delta| is concave and nearly linear in mu, so secants do well. */
static PetscErrorCode Fit(SSRStep step, PetscReal *mu, PetscReal *length)
{
  SSROperator     op    = step->reflector->op;
  const PetscReal first = *mu, aim = 1 / (0.95 * step->radius);
  PetscReal       low = *mu, high = INFINITY, last = NAN, last_value = NAN, norm, next;

  PetscFunctionBegin;
  PetscCall(SSROperatorNorm(op, &norm));
  for (PetscInt tries = 0; tries < 30 && !step->reflector->gap->failure; tries++) {
    const PetscReal value = 1 / *length;

    if (!PetscIsInfReal(*length) && *length <= 1.1 * step->radius && (*mu == first || *length >= 0.7 * step->radius || tries > 10 || aim == 0))
      PetscFunctionReturn(PETSC_SUCCESS);
    if (value > aim) high = *mu;
    else low = *mu;
    if (value == 0) next = PetscMax(10 * *mu, 1e-13 * norm);
    else if (last_value > 0) next = *mu + (aim - value) * (*mu - last) / (value - last_value);
    else {
      /* The slope, as if one eigenvector made up the step. */
      PetscCall(SSROperatorDot(op, step->delta, step->direction, &next));
      next = *mu + PetscMax(PetscAbsReal(next) * value * value, 1e-6 * step->slope * value) * (aim / value - 1);
    }
    if (!(next > low && next < high)) next = PetscIsInfReal(high) ? 2 * *mu + step->slope * aim : low + (high - low) / 8;
    /* If the eigensolver missed an eigenvalue, the matrix is indefinite at every mu that fills the radius: a shorter step will do. */
    if (value == 0 && tries >= 10 && !PetscIsInfReal(high)) next = high;
    last       = *mu;
    last_value = value;
    *mu        = next;
    PetscCall(Solve(step, *mu, step->direction, step->delta, length));
  }
  if (!step->reflector->gap->failure && PetscIsInfReal(*length)) step->reflector->gap->failure = SSR_FAILURE_LINEAR_SOLVE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a curved valley, such as that of a weakly pinned interface, a straight step runs into the stiff walls. Chord iterations on the misfit
   bend it back without a new Hessian. They are damped by the change of curvature along the step, which keeps them out of the soft modes. */
static PetscErrorCode Bend(SSRStep step, PetscReal mu, PetscReal length, PetscReal *misfit, PetscReal *rate)
{
  Vec       correction = step->spare[0], kept = step->spare[1];
  PetscReal size, better;
  PetscBool defined;

  PetscFunctionBegin;
  step->reflector->forcing = 1e-2;
  PetscCall(SSROperatorLength(step->reflector->op, step->residual, &size));
  mu = PetscMax(mu, 2 * size / length);
  for (PetscInt round = 0; (round < MAX_BENDS) && (*misfit > 0.2); round++) {
    PetscCall(Solve(step, mu, step->residual, correction, &size));
    if (!(size < 0.2 * length)) break;
    PetscCall(VecCopy(step->trial_gradient, kept));
    PetscCall(VecAXPY(step->delta, 1, correction));
    PetscCall(SSRStepTry(step, &defined));
    better = INFINITY;
    if (defined) PetscCall(SSRStepMisfit(step, &better));
    if (!(better < *misfit)) {
      PetscCall(VecAXPY(step->delta, -1, correction));
      PetscCall(VecWAXPY(step->trial, 1, step->delta, step->x));
      PetscCall(VecCopy(kept, step->trial_gradient));
      break;
    }
    if (round < 2 && *misfit > 1) *rate = better / *misfit;
    size    = better / *misfit;
    *misfit = better;
    if (size > 0.8) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves get tighter as the convergence gets faster (Eisenstat and Walker, 1996). */
static PetscReal Forcing(SSRStep step, PetscReal mu)
{
  return step->last_slope > 0 && mu < step->slope / step->radius + step->last_floor / 4
             ? PetscClipInterval(0.1 * PetscSqr(step->slope / step->last_slope), 1e-6, 1e-2)
             : 1e-2;
}

/* The misfit also tells how much the Hessian changed along the last step. Modes softer than that are not yet to be believed, and are
   damped until the gradient has fallen; the first step learns this from a trial of its own. */
PetscErrorCode SSRImplicitAttempt(SSRStep step, PetscReal least, PetscReal *misfit)
{
  SSRReflector r  = step->reflector;
  PetscReal    mu = step->taken ? PetscMax(least, 0.2 * step->doubt * PetscMin(step->slope / step->last_slope, 1)) : least, length, rate, factor = 1;
  PetscBool    defined = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt tries = 0; tries < SSR_STEP_TRIES; tries++) {
    r->forcing = tries ? 1e-2 : Forcing(step, mu);
    PetscCall(Solve(step, mu, step->direction, step->delta, &length));
    for (PetscInt pass = 0; pass < 2 && !r->gap->failure; pass++) { /* damping serves max_step better than cutting does */
      PetscCall(Fit(step, &mu, &length));
      if (!r->gap->failure) PetscCall(SSRStepClip(step, &factor));
      if (pass || factor > 0.7) break;
      step->radius = factor * length;
      PetscCall(VecScale(step->delta, 1 / factor));
    }
    if (r->gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
    length *= factor;
    PetscCall(SSRStepTry(step, &defined));
    *misfit = INFINITY;
    rate    = 0;
    if (defined) {
      PetscCall(SSROperatorMult(r->op, step->delta, step->image));
      PetscCall(SSRStepMisfit(step, misfit));
      if (*misfit > 0.5) PetscCall(Bend(step, mu, length, misfit, &rate));
    }
    PetscCall(
        PetscInfo(r, "mu %g, length %g, radius %g, misfit %g, rate %g\n", (double)mu, (double)length, (double)step->radius, (double)*misfit, (double)rate));
    step->mu                = mu;
    step->retreat.curvature = step->slope / length;
    step->newton            = (PetscBool)(mu == least && factor == 1);
    if (defined && step->newton && length <= step->stol * step->xnorm) *misfit = 0;
    step->doubt = defined && *misfit > 0.1 ? *misfit * step->slope / length : 0;
    if (!step->taken && !tries && *misfit <= 1 && mu < step->doubt / 4) {
      mu = step->doubt / 2;
      continue;
    }
    /* A step that was bent with difficulty is long enough. */
    if (SSRStepJudge(step, length, rate > 0.3 ? PetscMax(*misfit, 0.25) : *misfit)) PetscFunctionReturn(PETSC_SUCCESS);
    if (length <= PETSC_MACHINE_EPSILON * step->xnorm) break;
  }
  step->outcome = defined ? SSR_STEP_STAGNATED : SSR_STEP_UNDEFINED;
  PetscFunctionReturn(PETSC_SUCCESS);
}
