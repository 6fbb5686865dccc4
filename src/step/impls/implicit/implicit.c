/* The implicit step: linearly implicit Euler on the reflected flow, (R A + mu) delta = -R g.

   mu keeps the matrix positive definite, so that points of another index stay repelling, and the step within the trust radius.
   Near a point of index k it is zero, and the step is Newton's whatever the filter. */
#include <ssr/private/step.h>

#define MAX_TURNS 10
#define MAX_RETREATS 3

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
    else { /* the slope as if one eigenvector made up the step */ PetscCall(SSROperatorDot(op, step->delta, step->direction, &next));
      next = *mu + PetscMax(PetscAbsReal(next) * value * value, 1e-6 * step->slope * value) * (aim / value - 1);
    }
    if (!(next > low && next < high)) next = PetscIsInfReal(high) ? 2 * *mu + step->slope * aim : low + (high - low) / 8;
    last       = *mu;
    last_value = value;
    *mu        = next;
    PetscCall(Solve(step, *mu, step->direction, step->delta, length));
  }
  if (!step->reflector->gap->failure && PetscIsInfReal(*length)) step->reflector->gap->failure = SSR_FAILURE_LINEAR_SOLVE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a curved valley a straight step runs into the stiff walls. Solving for the misfit bends it back, without a new Hessian. */
static PetscErrorCode Bend(SSRStep step, PetscReal mu, PetscReal length, PetscReal *misfit)
{
  Vec       correction = step->spare[0], kept = step->spare[1];
  PetscReal size, better;
  PetscBool defined;

  PetscFunctionBegin;
  step->reflector->forcing = 1e-2;
  for (PetscInt round = 0; round < 3 && *misfit > 0.25; round++) {
    PetscCall(Solve(step, mu, step->residual, correction, &size));
    if (!(size < 0.3 * length)) break;
    PetscCall(VecCopy(step->trial_gradient, kept));
    PetscCall(VecAXPY(step->delta, 1, correction));
    PetscCall(SSRStepTry(step, &defined));
    better = INFINITY;
    if (defined) PetscCall(SSRStepMisfit(step, &better));
    if (better < *misfit) {
      const PetscBool slow = (PetscBool)(better > *misfit / 2);

      *misfit = better;
      if (slow) break;
      continue;
    }
    PetscCall(VecAXPY(step->delta, -1, correction));
    PetscCall(VecWAXPY(step->trial, 1, step->delta, step->x));
    PetscCall(VecCopy(kept, step->trial_gradient));
    break;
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
static PetscErrorCode Attempt(SSRStep step, PetscReal least, PetscReal *misfit)
{
  SSRReflector r  = step->reflector;
  PetscReal    mu = step->taken ? PetscMax(least, 0.2 * step->doubt * PetscMin(step->slope / step->last_slope, 1)) : least, length, factor = 1;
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
    if (defined) {
      PetscCall(SSROperatorMult(r->op, step->delta, step->image));
      PetscCall(SSRStepMisfit(step, misfit));
      if (*misfit > 0.5) PetscCall(Bend(step, mu, length, misfit));
    }
    PetscCall(PetscInfo(r, "mu %g, length %g, radius %g, misfit %g\n", (double)mu, (double)length, (double)step->radius, (double)*misfit));
    step->mu     = mu;
    step->retreat.curvature = step->slope / length;
    step->newton = (PetscBool)(mu == least && factor == 1);
    if (defined && step->newton && length <= step->stol * step->xnorm) *misfit = 0;
    step->doubt = defined && *misfit > 0.1 ? *misfit * step->slope / length : 0;
    if (!step->taken && !tries && *misfit <= 1 && mu < step->doubt / 4) {
      mu = step->doubt / 2;
      continue;
    }
    if (SSRStepJudge(step, length, *misfit)) PetscFunctionReturn(PETSC_SUCCESS);
    if (length <= PETSC_MACHINE_EPSILON * step->xnorm) break;
  }
  step->outcome = defined ? SSR_STEP_STAGNATED : SSR_STEP_UNDEFINED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The flow may climb a wall that has no pass, where the offending eigenvalue and the gradient both grow; or be caught on a crossing of
   eigenvalues k and k + 1, where it neither grows nor falls. */
static PetscBool Astray(SSRStep step, PetscReal offence)
{
  if (!step->streak.steps || offence < step->streak.first / 2) {
    step->streak.steps = step->streak.climbs = 0;
    step->streak.first                       = offence;
  }
  step->streak.steps++;
  if (offence < 0.9 * step->streak.last) step->streak.climbs = 0;
  else if (offence > 1.1 * step->streak.first && step->slope > 1.5 * step->last_slope) step->streak.climbs++;
  step->streak.last = offence;
  if ((step->streak.climbs < 5 && step->streak.steps < 25) || step->streak.turns >= MAX_TURNS) return PETSC_FALSE;
  step->streak.steps = 0;
  step->streak.turns++;
  return PETSC_TRUE;
}

/* The misfit cannot see one soft mode among many overshoot into the next basin. The next Hessian does: the gradient has fallen, and yet
   an eigenvalue has moved the wrong way by a good part of the curvature that the step relied on. That step is halved until it does not. */
static PetscErrorCode Retreat(SSRStep step, PetscReal offence, PetscBool *moved)
{
  const PetscBool again = (PetscBool)(step->retreat.halvings > 0);

  PetscFunctionBegin;
  *moved = (PetscBool)(step->retreat.curvature > 0 && offence > step->retreat.offence + 0.1 * step->retreat.curvature &&
                       (again ? step->retreat.halvings < 4 : step->retreat.count < MAX_RETREATS && step->slope < step->last_slope));
  if (!*moved) {
    step->retreat.curvature = step->retreat.halvings = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  step->retreat.count += !again;
  step->retreat.halvings++;
  PetscCall(VecScale(step->delta, again ? 0.5 : -0.5));
  PetscCall(SSROperatorLength(step->reflector->op, step->delta, &step->radius));
  PetscCall(SSRStepMove(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An eigenvalue of the wrong sign often rights itself as the gradient falls, and so mu starts at twice the floor. While it persists
   and the model holds, mu sinks towards the floor, which speeds the departure along its eigenvector; at last that is taken directly. */
static PetscErrorCode Take_Implicit(SSRStep step)
{
  SSRGap    gap = step->reflector->gap;
  PetscReal floor, norm, offence = 0, misfit = 0;
  PetscBool moved = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SSRReflectorFloor(step->reflector, &floor));
  if (gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorNorm(gap->op, &norm));
  if (floor > 0) offence = PetscMax(gap->ends.value[0], -gap->ends.value[1]);
  if (offence <= 1e-11 * norm) offence = step->streak.steps = 0;
  PetscCall(Retreat(step, offence, &moved));
  if (moved) PetscFunctionReturn(PETSC_SUCCESS);
  if (offence > step->retreat.offence && step->taken && step->slope < step->last_slope) step->arrived = PETSC_TRUE;
  step->persistence = offence > 0 && floor > step->last_floor / 2 ? step->persistence + 1 : 0;
  if (!step->persistence) step->caution = 1;
  if (offence > 0 && step->may_escape && Astray(step, offence)) PetscCall(SSRStepTurn(step, &moved));
  if (moved) step->persistence = 0;
  if (step->persistence > 2 && step->may_escape) {
    step->persistence = 1;
    PetscCall(SSRStepEscape(step, 8, &moved));
  }
  if (!moved && !gap->failure) PetscCall(Attempt(step, floor * (1 + step->caution), &misfit));
  step->newton          = (PetscBool)(step->newton && offence == 0);
  step->last_floor      = floor;
  step->retreat.offence = offence;
  if (offence > 0 && misfit < 0.25) step->caution = PetscMax(step->caution / 3, 0.1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepCreate_Implicit(SSRStep step)
{
  PetscFunctionBegin;
  step->take           = Take_Implicit;
  step->solves         = PETSC_TRUE;
  step->default_max_it = 500;
  PetscFunctionReturn(PETSC_SUCCESS);
}
