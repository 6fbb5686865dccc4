/* The predicted step, from the linear model of the gradient alone. */
#include "implicit.h"

/* The least mu, in floors. The distance from a point of the wrong index then doubles with each step. */
#define CAUTIOUS 2
/* The relative residual of a solve, until the convergence is fast; and the least that is worth its work. */
#define LOOSE 0.05
#define TIGHT 1e-6
/* A step that is this share of the radius or more fills it. */
#define FULL 0.7
/* Newton's steps are slow if each is this share of the last or more, and are then lengthened by up to so many times that share. */
#define SLOW    0.6
#define STRETCH 3

/* A solve that fails counts as infinitely long, so that mu is raised. */
static PetscErrorCode Solve(SSRStep step, PetscReal accuracy)
{
  Implicit *own = step->data;

  PetscFunctionBegin;
  PetscCall(SSRReflectorTrySolve(step->reflector, step->mu, accuracy, step->direction, step->delta, &step->failure));
  PetscCall(VecScale(step->delta, -1));
  PetscCall(SSROperatorLength(step->reflector->op, step->delta, &own->length));
  if (step->failure == SSR_FAILURE_LINEAR_SOLVE || PetscIsNanReal(own->length)) own->length = INFINITY;
  if (step->failure == SSR_FAILURE_LINEAR_SOLVE) step->failure = SSR_FAILURE_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises mu until delta, solved for already, fits the radius. 1 / |delta| is concave and nearly linear in mu, so secants do well. */
static PetscErrorCode Fit(SSRStep step)
{
  SSROperator     op    = step->reflector->op;
  Implicit       *own   = step->data;
  const PetscReal first = step->mu, aim = 1 / (0.95 * step->radius);
  PetscReal       low = first, high = INFINITY, last = NAN, last_value = NAN, norm, next;

  PetscFunctionBegin;
  PetscCall(SSROperatorNorm(op, &norm));
  for (PetscInt tries = 0; tries < 30 && !step->failure; tries++) {
    const PetscReal mu = step->mu, value = 1 / own->length;

    if (value > 0 && own->length <= 1.1 * step->radius && (mu == first || own->length >= FULL * step->radius || tries > 10 || aim == 0))
      PetscFunctionReturn(PETSC_SUCCESS);
    if (value > aim) high = mu;
    else low = mu;
    if (value == 0) next = PetscMax(10 * mu, SSR_ROUNDING * norm);
    else if (last_value > 0) next = mu + (aim - value) * (mu - last) / (value - last_value);
    else {
      /* The slope, as if one eigenvector made up the step. */
      PetscCall(SSROperatorDot(op, step->delta, step->direction, &next));
      next = mu + PetscMax(PetscAbsReal(next) * value * value, 1e-6 * step->gnorm * value) * (aim / value - 1);
    }
    if (!(next > low && next < high)) next = PetscIsInfReal(high) ? 2 * mu + step->gnorm * aim : low + (high - low) / 8;
    /* If the eigensolver missed an eigenvalue, the matrix is indefinite at every mu that fills the radius: a shorter step will do. */
    if (value == 0 && tries >= 10 && !PetscIsInfReal(high)) next = high;
    last       = mu;
    last_value = value;
    step->mu   = next;
    PetscCall(Solve(step, LOOSE));
  }
  if (!step->failure && PetscIsInfReal(own->length)) step->failure = SSR_FAILURE_LINEAR_SOLVE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In an exponential tail, as of a weakly pinned interface, each of Newton's steps is as long as the last, and gains only a factor e.
   At the bottom of a quartic each is two thirds of the last. An offence that fades with the gradient only shortens them further. */
static PetscErrorCode Stretch(SSRStep step)
{
  Implicit *own   = step->data;
  PetscReal along = 0;

  PetscFunctionBegin;
  own->newton = own->filled || (own->now.offence > 0 && own->now.gnorm >= own->last.gnorm) || step->frugal ? 0 : own->length;
  if (own->newton > 0 && own->last_newton > 0) PetscCall(SSROperatorDot(step->reflector->op, own->axis, step->delta, &along));
  if (along > PetscMax(FULL * own->length, SLOW * own->last_newton))
    own->stretch = PetscClipInterval(step->radius / own->length, 1, STRETCH * PetscMin(own->length / own->last_newton, 1));
  PetscCall(VecScale(step->delta, own->stretch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rescaled unknowns are all about equally stiff. Damping the step to fit those that max_step binds would starve the others. */
static PetscErrorCode CutEntries(SSRStep step)
{
  const PetscScalar *unit;
  PetscScalar       *delta;
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(step->delta, &rows));
  PetscCall(VecGetArrayRead(step->unit, &unit));
  PetscCall(VecGetArray(step->delta, &delta));
  for (PetscInt i = 0; i < rows; i++) delta[i] = PetscClipInterval(delta[i], -step->max_step / unit[i], step->max_step / unit[i]);
  PetscCall(VecRestoreArray(step->delta, &delta));
  PetscCall(VecRestoreArrayRead(step->unit, &unit));
  PetscCall(SSROperatorProject(step->reflector->op, step->delta));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Flow(SSRStep step)
{
  Implicit       *own   = step->data;
  const PetscReal least = CAUTIOUS * own->now.floor;
  /* Solves get tighter as the convergence gets faster (Eisenstat and Walker, 1996). */
  const PetscReal forcing = own->last.gnorm > 0 && !own->filled ? PetscSqr(step->gnorm / own->last.gnorm) / 10 : LOOSE;
  PetscReal       room;

  PetscFunctionBegin;
  step->mu = least;
  PetscCall(Solve(step, PetscClipInterval(forcing, TIGHT, LOOSE)));
  PetscCall(Fit(step));
  PetscCall(SSRStepRoom(step, step->delta, &room));
  if (room < FULL && step->unit) PetscCall(CutEntries(step));
  else if (room < FULL && !step->failure) { /* damping serves max_step better than cutting does */ step->radius = room * own->length;
    PetscCall(Fit(step));
  }
  own->filled = (PetscBool)(step->mu > least || room < FULL);
  PetscCall(Stretch(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRImplicitInvert(SSRStep step, PetscReal mu, Vec b, Vec y)
{
  const Implicit *own = step->data;

  PetscFunctionBegin;
  /* Only a negative eigenvalue k + 1 makes the matrix indefinite off the k lowest modes. */
  if (own->now.too_many || own->now.offence == 0) mu = PetscMax(mu, CAUTIOUS * own->now.floor);
  if (!step->failure && mu > 0) PetscCall(SSRReflectorTryDampedInverse(step->reflector, mu, PetscMax(own->accuracy, LOOSE), b, y, &step->failure));
  if (step->failure || !(mu > 0)) PetscCall(VecZeroEntries(y));
  if (step->failure == SSR_FAILURE_LINEAR_SOLVE) step->failure = SSR_FAILURE_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This mu keeps the step within the radius, and vanishes with the gradient. The damped inverse would make for a pass, and so a negative
   mode k is left as an escape is, on its downhill side. */
static PetscErrorCode Sink(SSRStep step)
{
  Implicit *own = step->data;
  PetscReal slope;

  PetscFunctionBegin;
  step->mu = step->gnorm / step->radius;
  PetscCall(SSRImplicitInvert(step, step->mu, step->direction, step->delta));
  PetscCall(VecScale(step->delta, -1));
  if (!step->reflector->k || (own->now.floor > 0 && !own->now.too_many) || step->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRReflectorTryEndVector(step->reflector, 0, own->mode, &step->failure));
  PetscCall(VecDot(step->g, own->mode, &slope));
  own->escape = slope > 0 ? -step->radius : step->radius;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Prescribes the part along the mode, unless the gradient still has a longer step to offer. */
static PetscErrorCode AddEscape(SSRStep step)
{
  Implicit *own = step->data;
  PetscReal along, length;

  PetscFunctionBegin;
  own->escape = PetscClipInterval(own->escape, -step->radius, step->radius);
  PetscCall(SSROperatorDot(step->reflector->op, step->delta, own->mode, &along));
  PetscCall(SSROperatorLength(step->reflector->op, step->delta, &length));
  if (length < PetscAbsReal(own->escape) || own->phase == PHASE_SINK) {
    PetscCall(VecAXPY(step->delta, own->escape - along, own->mode));
    own->filled = PETSC_TRUE;
  } else own->escape = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Along the response to a force along the guide, and downhill across it, as in the activation-relaxation technique. Damping by the guide's
   own curvature keeps the softer modes from taking over. */
static PetscErrorCode Push(SSRStep step)
{
  SSROperator op  = step->reflector->op;
  Implicit   *own = step->data;
  PetscReal   curvature;

  PetscFunctionBegin;
  PetscCall(SSROperatorMult(op, own->guide, step->image));
  PetscCall(SSROperatorDot(op, own->guide, step->image, &curvature));
  step->mu = PetscMax(PetscAbsReal(curvature) + step->gnorm / step->radius, (CAUTIOUS + 1) * own->now.floor);
  PetscCall(SSRImplicitInvert(step, step->mu, own->guide, own->tangent));
  PetscCall(SSROperatorNormalize(op, own->tangent, NULL));
  PetscCall(SSRImplicitInvert(step, step->mu, step->direction, step->delta));
  PetscCall(SSROperatorDeflate(op, 1, &own->tangent, step->delta, NULL));
  PetscCall(VecAXPBY(step->delta, step->radius, -1, own->tangent));
  PetscCall(SSROperatorNormalize(op, step->delta, NULL));
  PetscCall(VecScale(step->delta, step->radius));
  own->filled = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRImplicitPredict(SSRStep step)
{
  Implicit *own = step->data;
  PetscReal factor;

  PetscFunctionBegin;
  own->accuracy = 0;
  own->stretch  = 1;
  own->newton   = 0;
  PetscCall(own->phase == PHASE_FLOW ? Flow(step) : own->phase == PHASE_SINK ? Sink(step) : Push(step));
  if (own->escape != 0) PetscCall(AddEscape(step));
  PetscCall(SSRStepClip(step, &factor));
  PetscCall(SSROperatorLength(step->reflector->op, step->delta, &own->length));
  step->newton = (PetscBool)(own->phase == PHASE_FLOW && !own->filled && factor == 1 && own->now.offence == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}
