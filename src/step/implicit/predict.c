/* The predicted step, from the linear model of the gradient alone. */
#include "../stepimpl.h"

/* The relative residual of a solve, until the convergence is fast; and the least that is worth its work. */
#define LOOSE 0.05
#define TIGHT 1e-6
/* A step that is this share of the radius or more fills it. */
#define FULL 0.7
/* Newton's steps are slow if each is this share of the last or more, and are then lengthened by up to so many times that share. */
#define SLOW    0.6
#define STRETCH 3
/* Where several modes of positive curvature are climbed at once, and no radius holds them back, the least damping is this much larger. */
#define CROWD 1.35

/* A mode of the wrong sign grows by mu / (mu - violation) in a step. A crowd of them overshoots, and takes more steps to come back. */
static PetscReal LeastDamping(SSRStep step)
{
  return (step->point.crowded && !step->last.limited ? CROWD : 1) * step->settings.damping * step->point.floor;
}

/* A solve that fails counts as infinitely long, so that mu is raised. */
static PetscErrorCode Solve(SSRStep step, PetscReal accuracy)
{
  SSRImplicit     *own    = &step->implicit;
  const SSRCourse *course = own->course;
  const PetscInt   count  = 2 * course->exchanges;

  PetscFunctionBegin;
  PetscCall(VecCopy(step->direction, own->work));
  PetscCall(SSROperatorDeflate(step->op, count, course->modes, own->work, NULL));
  PetscCall(SSRReflectorTrySolve(step->reflector, step->result.mu, step->point.weak ? TIGHT : accuracy, own->work, step->delta, &step->result.failure));
  PetscCall(SSROperatorDeflate(step->op, count, course->modes, step->delta, NULL));
  for (PetscInt i = 0; i < count; i++) {
    PetscReal slope;

    PetscCall(VecDot(step->g, course->modes[i], &slope));
    if (slope != 0)
      PetscCall(VecAXPY(step->delta, (i < course->exchanges ? -slope : slope) / (PetscAbsReal(course->curvatures[i]) + step->result.mu - LeastDamping(step)),
                        course->modes[i]));
  }
  PetscCall(VecScale(step->delta, -1));
  PetscCall(SSROperatorLength(step->op, step->delta, &own->length));
  if (step->result.failure == SSR_FAILURE_LINEAR_SOLVE || PetscIsNanReal(own->length)) own->length = INFINITY;
  if (step->result.failure == SSR_FAILURE_LINEAR_SOLVE) step->result.failure = SSR_FAILURE_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises mu until delta, solved for already, fits the radius. 1 / |delta| is concave and nearly linear in mu, so secants do well. */
static PetscErrorCode Fit(SSRStep step)
{
  SSROperator     op    = step->op;
  SSRImplicit    *own   = &step->implicit;
  const PetscReal first = step->result.mu, aim = 1 / (0.95 * step->result.radius);
  PetscReal       low = first, high = INFINITY, last = NAN, last_value = NAN, norm, next;

  PetscFunctionBegin;
  PetscCall(SSROperatorNorm(op, &norm));
  for (PetscInt tries = 0; tries < 30 && !step->result.failure; tries++) {
    const PetscReal mu = step->result.mu, value = 1 / own->length;

    if (value > 0 && own->length <= 1.1 * step->result.radius && (mu == first || own->length >= FULL * step->result.radius || tries > 10 || aim == 0))
      PetscFunctionReturn(PETSC_SUCCESS);
    if (value > aim) high = mu;
    else low = mu;
    if (value == 0) next = PetscMax(10 * mu, SSR_ROUNDING * norm);
    else if (last_value > 0) next = mu + (aim - value) * (mu - last) / (value - last_value);
    else {
      /* The slope, as if one eigenvector made up the step. */
      PetscCall(SSROperatorDot(op, step->delta, step->direction, &next));
      next = mu + PetscMax(PetscAbsReal(next) * value * value, 1e-6 * step->point.gnorm * value) * (aim / value - 1);
    }
    if (!(next > low && next < high)) next = PetscIsInfReal(high) ? 2 * mu + step->point.gnorm * aim : low + (high - low) / 8;
    /* If the eigensolver missed an eigenvalue, the matrix is indefinite at every mu that fills the radius: a shorter step will do. */
    if (value == 0 && tries >= 10 && !PetscIsInfReal(high)) next = high;
    last            = mu;
    last_value      = value;
    step->result.mu = next;
    PetscCall(Solve(step, LOOSE));
  }
  if (!step->result.failure && PetscIsInfReal(own->length)) step->result.failure = SSR_FAILURE_LINEAR_SOLVE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In an exponential tail, as of a weakly pinned interface, each of Newton's steps is as long as the last, and gains only a factor e.
   At the bottom of a quartic each is two thirds of the last. A violation that fades with the gradient only shortens them further. */
static PetscErrorCode Stretch(SSRStep step)
{
  SSRImplicit *own   = &step->implicit;
  PetscReal    along = 0;

  PetscFunctionBegin;
  own->newton = step->result.limited || (step->point.violation > 0 && step->point.gnorm >= step->last.gnorm) || step->secant ? 0 : own->length;
  if (own->newton > 0 && step->last.newton > 0) PetscCall(SSROperatorDot(step->op, step->last.axis, step->delta, &along));
  if (along > PetscMax(FULL * own->length, SLOW * step->last.newton))
    own->stretch = PetscClipInterval(step->result.radius / own->length, 1, STRETCH * PetscMin(own->length / step->last.newton, 1));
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
  for (PetscInt i = 0; i < rows; i++) delta[i] = PetscClipInterval(delta[i], -step->settings.max_step / unit[i], step->settings.max_step / unit[i]);
  PetscCall(VecRestoreArray(step->delta, &delta));
  PetscCall(VecRestoreArrayRead(step->unit, &unit));
  PetscCall(SSROperatorProject(step->op, step->delta));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Flow(SSRStep step)
{
  SSRImplicit    *own   = &step->implicit;
  const PetscReal least = LeastDamping(step);
  /* Solves get tighter as the convergence gets faster (Eisenstat and Walker, 1996). */
  const PetscReal forcing = step->last.gnorm > 0 && !step->last.limited ? PetscSqr(step->point.gnorm / step->last.gnorm) / 10 : LOOSE;
  PetscReal       room;

  PetscFunctionBegin;
  step->result.mu = least;
  PetscCall(Solve(step, PetscClipInterval(forcing, TIGHT, LOOSE)));
  PetscCall(Fit(step));
  PetscCall(SSRStepRoom(step, step->delta, &room));
  if (room < FULL && step->unit) PetscCall(CutEntries(step));
  else if (room < FULL && !step->result.failure) {
    /* Damping serves max_step better than cutting does. */
    step->result.radius = room * own->length;
    PetscCall(Fit(step));
  }
  step->result.limited = (PetscBool)(step->result.mu > least || room < FULL);
  PetscCall(Stretch(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Downhill along all modes; or across the guide, and along it. */
static PetscErrorCode Relax(SSRStep step)
{
  const SSRCourse *course = step->implicit.course;
  SSRStepResult   *result = &step->result;

  PetscFunctionBegin;
  result->mu      = course->mu + step->point.gnorm / result->radius;
  result->limited = PETSC_TRUE;
  PetscCall(SSRStepInvert(step, result->mu, step->direction, step->delta));
  PetscCall(VecScale(step->delta, -1));
  if (!course->guide) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorDeflate(step->op, 1, &course->guide, step->delta, NULL));
  PetscCall(VecAXPY(step->delta, result->radius, course->guide));
  PetscCall(SSROperatorNormalize(step->op, step->delta, NULL));
  PetscCall(VecScale(step->delta, result->radius));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddEscape(SSRStep step)
{
  const SSRCourse *course   = step->implicit.course;
  const PetscReal  distance = PetscClipInterval(course->distance, -step->result.radius, step->result.radius);
  PetscReal        along, length;

  PetscFunctionBegin;
  PetscCall(SSROperatorDot(step->op, step->delta, course->escape, &along));
  PetscCall(SSROperatorLength(step->op, step->delta, &length));
  step->implicit.escapes = (PetscBool)((course->relaxes ? PetscAbsReal(along) : length) < PetscAbsReal(distance));
  if (!step->implicit.escapes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPY(step->delta, distance - along, course->escape));
  step->result.limited = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepPredict(SSRStep step)
{
  SSRImplicit *own = &step->implicit;
  PetscReal    factor;

  PetscFunctionBegin;
  own->stretch = 1;
  own->newton  = 0;
  own->escapes = PETSC_FALSE;
  PetscCall(own->course->relaxes ? Relax(step) : Flow(step));
  if (own->course->escape) PetscCall(AddEscape(step));
  PetscCall(SSRStepClip(step, &factor));
  PetscCall(SSROperatorLength(step->op, step->delta, &own->length));
  step->result.newton = (PetscBool)(!step->result.limited && factor == 1 && step->point.violation == 0 && !own->course->exchanges);
  PetscFunctionReturn(PETSC_SUCCESS);
}
