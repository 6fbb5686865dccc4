/* The corrector. A straight step along a soft mode, such as the shift of an interface or the turn of a bond, leaves an error in the stiff
   modes. That error hides how good the step was, and moves the soft eigenvalues of the next Hessian by more than they lie apart.
   Gradients and solves with the old Hessian take it out. */
#include "implicit.h"

/* A misfit below this is left to the next Hessian. So is one below the second, if the gradient fell to that share too: the search is converging. */
#define NEGLIGIBLE  0.02
#define CONTRACTING 0.5
/* Corrections stop once the misfit across the step is this small. */
#define CORRECTED 0.1
/* They also stop unless each has shrunk by this factor on average, and after so many: a new Hessian then does more for its cost. */
#define RATE        0.7
#define CORRECTIONS 30
/* The accuracy of a correction, up to the second misfit. Beyond that it tightens with the square, or the iteration would stall. */
#define ROUGH 0.7
#define MILD  2
/* The most misfit that may be left after them; and the most that the Hessian may vary along the step, relative to the curvature of
   the modes to be corrected, for the old Hessian still to guide them. */
#define MAX_MISFIT    1.25
#define MAX_VARIATION 4
/* A push must not jump over the ridge that it looks for. */
#define PUSH_MISFIT 0.5
/* Beyond this variation the soft modes have turned so far that the predicted gradient itself has stiff parts. A few short steps of
   descent remove those; each gives back no more than a small share of the step. */
#define TURNED     0.2
#define SMOOTHINGS 3
#define GIVE_BACK  0.08

/* Moves the trial by -s, as far as max_step allows, and keeps what it takes to undo that. */
static PetscErrorCode Shift(SSRStep step, Vec s, PetscBool *defined)
{
  Implicit *own = step->data;
  PetscReal factor;

  PetscFunctionBegin;
  PetscCall(VecCopy(step->delta, own->kept[0]));
  PetscCall(VecCopy(step->trial, own->kept[1]));
  PetscCall(VecCopy(step->trial_gradient, own->kept[2]));
  PetscCall(VecAXPY(step->delta, -1, s));
  PetscCall(SSRStepClip(step, &factor));
  PetscCall(SSRStepTry(step, defined));
  if (*defined) PetscCall(SSROperatorRaise(step->reflector->op, step->trial_gradient, own->force));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Undo(SSRStep step)
{
  Implicit *own = step->data;

  PetscFunctionBegin;
  PetscCall(VecCopy(own->kept[0], step->delta));
  PetscCall(VecCopy(own->kept[1], step->trial));
  PetscCall(VecCopy(own->kept[2], step->trial_gradient));
  PetscCall(SSROperatorRaise(step->reflector->op, step->trial_gradient, own->force));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The corrector solves force + mu delta = target, in which mu delta is a spring that ties it to the predicted point. */
static PetscErrorCode Residual(SSRStep step, PetscReal *size)
{
  Implicit *own = step->data;

  PetscFunctionBegin;
  PetscCall(VecCopy(own->force, step->residual));
  PetscCall(VecAXPBYPCZ(step->residual, step->mu, -1, 1, step->delta, own->target));
  PetscCall(SSROperatorLength(step->reflector->op, step->residual, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the Hessian varies by more than the curvature along the step, it cannot correct the step's length, which is then held. */
static PetscErrorCode Across(SSRStep step, Vec v, PetscReal *size)
{
  Implicit *own = step->data;

  PetscFunctionBegin;
  if (own->phase == PHASE_PUSH) PetscCall(SSROperatorDeflate(step->reflector->op, 1, &own->tangent, v, NULL));
  else if (own->variation * own->length > own->scale) PetscCall(SSROperatorDeflate(step->reflector->op, 1, &own->axis, v, NULL));
  PetscCall(SSROperatorLength(step->reflector->op, v, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Damping keeps the correction out of the modes whose curvature the variation swamps. */
static PetscErrorCode Chord(SSRStep step)
{
  const Implicit *own = step->data;

  PetscFunctionBegin;
  PetscCall(SSRImplicitInvert(step, step->mu + own->variation / 2, step->residual, own->correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Anderson's acceleration keeps the changes of the correction orthonormal, and with them the changes of delta - correction. */
static PetscErrorCode Remember(SSRStep step, PetscInt count)
{
  Implicit *own  = step->data;
  Vec       move = own->moves[count], change = own->changes[count];
  PetscReal parts[HISTORY], size;

  PetscFunctionBegin;
  PetscCall(VecAYPX(change, -1, own->correction));
  PetscCall(VecWAXPY(move, -1, own->kept[0], step->delta));
  PetscCall(VecAXPY(move, -1, change));
  PetscCall(SSROperatorDeflate(step->reflector->op, count, own->changes, change, parts));
  for (PetscInt i = 0; i < count; i++) PetscCall(VecAXPY(move, -parts[i], own->moves[i]));
  PetscCall(SSROperatorNormalize(step->reflector->op, change, &size));
  if (size > 0) PetscCall(VecScale(move, 1 / size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chord iterations from the first correction, which is at hand. */
static PetscErrorCode Iterate(SSRStep step)
{
  Implicit *own = step->data;
  PetscReal first, size, last, across = 0, parts[HISTORY];
  PetscBool defined;

  PetscFunctionBegin;
  PetscCall(Across(step, own->correction, &size));
  first = size;
  for (PetscInt round = 0; round < CORRECTIONS && size > 0; round++) {
    const PetscInt count = round % HISTORY;

    if (!own->moves[count]) PetscCall(VecDuplicate(step->x, &own->moves[count]));
    if (!own->changes[count]) PetscCall(VecDuplicate(step->x, &own->changes[count]));
    PetscCall(VecCopy(own->correction, own->changes[count]));
    PetscCall(VecCopy(own->correction, own->work));
    PetscCall(SSROperatorDeflate(step->reflector->op, count, own->changes, own->work, parts));
    PetscCall(VecMAXPY(own->correction, count, parts, own->moves));
    PetscCall(Shift(step, own->correction, &defined));
    last = size;
    if (defined) {
      PetscCall(Residual(step, &across));
      PetscCall(VecCopy(step->residual, own->work));
      PetscCall(Across(step, own->work, &across));
      if (across < CORRECTED * own->scale) break;
      PetscCall(Chord(step));
      PetscCall(Across(step, own->correction, &size));
    }
    /* One correction may overshoot, since the next learns from it; but not by much. */
    if (!defined || !(size < 2 * last)) {
      PetscCall(Undo(step));
      break;
    }
    if (round >= (across < own->scale ? 1 : 3) && size > first * PetscPowReal(RATE, (PetscReal)round)) break;
    PetscCall(Remember(step, count));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Smooth(SSRStep step)
{
  Implicit *own = step->data;
  PetscReal first, last, size;
  PetscBool defined;

  PetscFunctionBegin;
  PetscCall(SSROperatorLength(step->reflector->op, own->force, &first));
  size = first;
  for (PetscInt round = 0; round < SMOOTHINGS && first > 0; round++) {
    PetscCall(SSRImplicitInvert(step, first / (GIVE_BACK * own->length) + own->variation / 2, own->force, own->work));
    PetscCall(Shift(step, own->work, &defined));
    last = size;
    PetscCall(SSROperatorLength(step->reflector->op, own->force, &size));
    if (defined && size < MAX_MISFIT * last) continue;
    PetscCall(Undo(step));
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRImplicitCorrect(SSRStep step, PetscReal *misfit)
{
  SSROperator op  = step->reflector->op;
  Implicit   *own = step->data;
  PetscReal   size, variation, raw;

  PetscFunctionBegin;
  PetscCall(VecAXPBY(own->axis, own->length > 0 ? 1 / own->length : 0, 0, step->delta));
  PetscCall(SSRStepResidual(step, &size));
  if (own->stretch > 1) { /* the gradient is to vanish, as after Newton's step */
    PetscCall(VecAXPY(step->residual, 1 - 1 / own->stretch, step->image));
    PetscCall(VecScale(step->image, 1 / own->stretch));
    PetscCall(SSROperatorLength(op, step->residual, &size));
  }
  /* A climb into a flat tail loses all of A delta, and must not pass. */
  PetscCall(SSROperatorLength(op, step->image, &own->scale));
  own->scale     = PetscMax(step->gnorm, own->scale / 2);
  *misfit        = size == 0 || (step->newton && own->length <= step->stol * step->xnorm) ? 0 : size / own->scale;
  own->variation = size > 0 ? size / own->length : 0;
  if (*misfit < NEGLIGIBLE || PetscIsInfReal(*misfit)) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(VecWAXPY(own->target, 1, step->direction, step->image));
  PetscCall(VecWAXPY(own->force, 1, own->target, step->residual));
  PetscCall(SSROperatorLength(op, own->force, &size));
  if (size < CONTRACTING * step->gnorm && *misfit < CONTRACTING) PetscFunctionReturn(PETSC_SUCCESS);
  raw           = *misfit;
  own->accuracy = ROUGH / PetscSqr(PetscMax(raw / MILD, 1));
  PetscCall(Chord(step));
  /* For a residual along a mode of curvature c, the correction is the share v / (c + v / 2) of the step, where v is the variation. */
  PetscCall(SSROperatorLength(op, own->correction, &size));
  variation = size / 2 < own->length ? size / (own->length - size / 2) : INFINITY;
  *misfit   = variation / MAX_VARIATION;
  if (*misfit > 1) PetscFunctionReturn(PETSC_SUCCESS);

  /* A push wants no force but that along its guide. */
  if (own->phase == PHASE_PUSH) {
    PetscCall(SSROperatorDot(op, own->guide, own->target, &size));
    PetscCall(VecAXPBY(own->target, size, 0, own->guide));
    PetscCall(VecWAXPY(step->residual, -1, own->target, own->force));
    PetscCall(Chord(step));
  }
  PetscCall(VecAXPY(own->target, step->mu, step->delta));
  PetscCall(Iterate(step));
  PetscCall(Residual(step, &size));
  /* Where the length was free to change, the corrections hide how far the model held. */
  if (raw <= 1) size = PetscMax(size, raw * own->scale);
  *misfit = PetscMax(*misfit, size / own->scale / (own->phase == PHASE_PUSH ? PUSH_MISFIT : MAX_MISFIT));
  if (*misfit <= 1 && variation > TURNED && own->variation * own->length > own->scale && own->phase != PHASE_PUSH) PetscCall(Smooth(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}
