/* The corrector. A straight step along a soft mode, such as the shift of an interface or the turn of a bond, leaves an error in the stiff
   modes. That error hides how good the step was, and moves the soft eigenvalues of the next Hessian by more than they lie apart.
   Gradients and solves with the old Hessian take it out. */
#include "../stepimpl.h"

/* A misfit below this is left to the next Hessian. So is one below the second, if the gradient fell to that share too: the search is converging. */
#define NEGLIGIBLE  0.02
#define CONTRACTING 0.5
/* Corrections stop once the misfit across the step is this small. */
#define CORRECTED 0.2
/* They also stop unless each has shrunk it by this factor on average, and after so many: a new Hessian then does more for its cost.
   While the misfit would still reject the step, the first few are not judged, since each teaches the next. */
#define RATE     0.9
#define LEARNING 5
/* For the same reason a few in a row may miss the least misfit so far, though not by more than this factor. */
#define MISSES    3
#define OVERSHOOT 5
/* The accuracy of a correction's solve. The next gradient checks it. */
#define ROUGH 0.7
/* The most that the Hessian may vary along the step, relative to the curvature of
   the modes to be corrected, for the old Hessian still to guide them. */
#define MAX_VARIATION 3
/* A push may leave only this share of the misfit, or it would jump over the ridge that it looks for. */
#define PUSH_MISFIT 0.4
/* Beyond this variation the soft modes have turned so far that the predicted gradient itself has stiff parts. A short step of
   descent removes those, and gives back no more than a small share of the step. */
#define TURNED    0.2
#define GIVE_BACK 0.2

/* Moves the trial by -s, as far as max_step allows. */
static PetscErrorCode Shift(SSRStep step, Vec s, PetscBool *defined)
{
  SSRImplicit *own = &step->implicit;
  PetscReal    factor;

  PetscFunctionBegin;
  PetscCall(VecAXPY(step->delta, -1, s));
  PetscCall(SSRStepClip(step, &factor));
  PetscCall(SSRStepTryInside(step, defined));
  if (*defined) PetscCall(SSROperatorRaise(step->op, step->trial_gradient, own->force));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Keep(SSRStep step)
{
  SSRImplicit *own = &step->implicit;

  PetscFunctionBegin;
  PetscCall(VecCopy(step->delta, own->kept[0]));
  PetscCall(VecCopy(step->trial, own->kept[1]));
  PetscCall(VecCopy(step->trial_gradient, own->kept[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Restore(SSRStep step)
{
  SSRImplicit *own = &step->implicit;

  PetscFunctionBegin;
  PetscCall(VecCopy(own->kept[0], step->delta));
  PetscCall(VecCopy(own->kept[1], step->trial));
  PetscCall(VecCopy(own->kept[2], step->trial_gradient));
  PetscCall(SSROperatorRaise(step->op, step->trial_gradient, own->force));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The corrector solves force + mu delta = target, in which mu delta is a spring that ties it to the predicted point. */
static PetscErrorCode Residual(SSRStep step, PetscReal *size)
{
  SSRImplicit *own = &step->implicit;

  PetscFunctionBegin;
  PetscCall(VecCopy(own->force, step->residual));
  PetscCall(VecAXPBYPCZ(step->residual, step->result.mu, -1, 1, step->delta, own->target));
  PetscCall(SSROperatorLength(step->op, step->residual, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the Hessian varies by more than the curvature along the step, it cannot correct the step's length, which is then held. */
static PetscErrorCode Across(SSRStep step, Vec v, PetscReal *size)
{
  SSRImplicit *own = &step->implicit;

  PetscFunctionBegin;
  if (own->course->guide) PetscCall(SSROperatorDeflate(step->op, 1, &own->course->guide, v, NULL));
  else if (own->variation * own->length > own->scale) PetscCall(SSROperatorDeflate(step->op, 1, &own->axis, v, NULL));
  PetscCall(SSROperatorLength(step->op, v, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Damping keeps the correction out of the modes whose curvature the variation swamps. That is measured along a smooth step, and can be far
   larger on rough modes, as in a thin arch. So each correction that fails doubles the damping, as do two that are slow. */
static PetscErrorCode Chord(SSRStep step)
{
  const SSRImplicit *own = &step->implicit;

  PetscFunctionBegin;
  PetscCall(SSRStepInvertRoughly(step, step->result.mu + own->caution * own->variation / 2, ROUGH, step->residual, own->correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Completes the pair of a move and the change of residual that it made, which hold their values from before it. The changes are kept
   orthonormal, and the moves to match. A full history starts again from this pair. Among a few unknowns the earlier changes soon span the
   new one. They are then `spent`: what is left of it is rounding, which would choose the next move. */
static PetscErrorCode Remember(SSRStep step, PetscInt *count, PetscBool *spent)
{
  SSRImplicit *own  = &step->implicit;
  const Vec    move = own->moves[*count], change = own->changes[*count];
  PetscReal    parts[SSR_STEP_HISTORY], size, known = 0;

  PetscFunctionBegin;
  PetscCall(VecAYPX(move, -1, step->delta));
  PetscCall(VecAYPX(change, -1, step->residual));
  if (*count == SSR_STEP_HISTORY - 1) {
    own->moves[*count]   = own->moves[0];
    own->changes[*count] = own->changes[0];
    own->moves[0]        = move;
    own->changes[0]      = change;
    *count               = 0;
  }
  PetscCall(SSROperatorDeflate(step->op, *count, own->changes, change, parts));
  for (PetscInt i = 0; i < *count; i++) {
    known    = hypot(known, parts[i]);
    parts[i] = -parts[i];
  }
  PetscCall(VecMAXPY(move, *count, parts, own->moves));
  PetscCall(SSROperatorNormalize(step->op, change, &size));
  if (size > 0) PetscCall(VecScale(move, 1 / size));
  *spent = (PetscBool)(size < PETSC_SQRT_MACHINE_EPSILON * known);
  ++*count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The remembered moves take out what they can of the residual, and a chord step the rest, as in the generalized conjugate residual
   method. Unlike Anderson's acceleration of the chord steps, this does not mind that their solves are rough.
   Moves that changed little would be extrapolated without end, perhaps onto a plateau. So no correction exceeds `longest`. */
static PetscErrorCode Propose(SSRStep step, PetscInt count, PetscReal longest)
{
  SSRImplicit *own = &step->implicit;
  PetscReal    parts[SSR_STEP_HISTORY], size;

  PetscFunctionBegin;
  PetscCall(SSROperatorDeflate(step->op, count, own->changes, step->residual, parts));
  PetscCall(Chord(step));
  PetscCall(Across(step, own->correction, &size));
  PetscCall(VecMAXPY(own->correction, count, parts, own->moves));
  PetscCall(SSROperatorLength(step->op, own->correction, &size));
  if (size > longest) PetscCall(VecScale(own->correction, longest / size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts from the first correction, which is at hand, and ends at the trial with the least residual across the step. */
static PetscErrorCode Minimize(SSRStep step)
{
  SSRImplicit *own = &step->implicit;
  PetscReal    chord, first, least, size;
  PetscInt     count = 0, misses = 0;
  PetscBool    defined, spent    = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(Across(step, own->correction, &chord));
  if (chord == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Residual(step, &size));
  PetscCall(Across(step, step->residual, &size));
  PetscCall(Keep(step));
  first = least = size;
  for (PetscInt round = 0; round < step->settings.corrections && size > 0 && !spent; round++) {
    if (!own->moves[count]) PetscCall(VecDuplicate(step->x, &own->moves[count]));
    if (!own->changes[count]) PetscCall(VecDuplicate(step->x, &own->changes[count]));
    PetscCall(VecCopy(step->delta, own->moves[count]));
    PetscCall(VecCopy(step->residual, own->changes[count]));
    if (count) PetscCall(Propose(step, count, PetscMax(chord, own->length / 2)));
    PetscCall(Shift(step, own->correction, &defined));
    misses++;
    if (!defined) break;
    PetscCall(Residual(step, &size));
    PetscCall(Across(step, step->residual, &size));
    if (size > RATE * least) own->caution *= size < least ? PETSC_SQRT2 : 2;
    if (size < least) {
      least  = size;
      misses = 0;
      PetscCall(Keep(step));
    }
    if (size < CORRECTED * own->scale || !(size < OVERSHOOT * least) || misses == MISSES) break;
    if (round >= (least < own->scale ? 1 : LEARNING) && least > first * PetscPowReal(RATE, (PetscReal)round)) break;
    PetscCall(Remember(step, &count, &spent));
  }
  if (misses) PetscCall(Restore(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Smooth(SSRStep step)
{
  SSRImplicit *own = &step->implicit;
  PetscReal    first, size;
  PetscBool    defined;

  PetscFunctionBegin;
  PetscCall(SSROperatorLength(step->op, own->force, &first));
  if (!step->settings.corrections || !(first > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStepInvertRoughly(step, first / (GIVE_BACK * own->length) + own->variation / 2, ROUGH, own->force, own->work));
  PetscCall(Keep(step));
  PetscCall(Shift(step, own->work, &defined));
  PetscCall(SSROperatorLength(step->op, own->force, &size));
  if (!(defined && size < 1.25 * first)) PetscCall(Restore(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepCorrect(SSRStep step, PetscReal *misfit)
{
  SSROperator  op  = step->op;
  SSRImplicit *own = &step->implicit;
  PetscReal    size, variation, raw, along;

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
  own->scale     = PetscMax(step->point.gnorm, own->scale / 2);
  *misfit        = size == 0 || (step->result.newton && own->length <= step->stol * step->point.xnorm) ? 0 : size / own->scale;
  own->variation = size > 0 ? size / own->length : 0;
  if (*misfit < NEGLIGIBLE || PetscIsInfReal(*misfit)) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(VecWAXPY(own->target, 1, step->direction, step->image));
  PetscCall(VecWAXPY(own->force, 1, own->target, step->residual));
  PetscCall(SSROperatorLength(op, own->force, &size));
  if (size < CONTRACTING * step->point.gnorm && *misfit < CONTRACTING) PetscFunctionReturn(PETSC_SUCCESS);
  raw          = *misfit;
  own->caution = 1;
  PetscCall(Chord(step));
  /* For a residual along a mode of curvature c, the correction is the share v / (c + v / 2) of the step, where v is the variation. */
  PetscCall(SSROperatorLength(op, own->correction, &size));
  variation = size / 2 < own->length ? size / (own->length - size / 2) : INFINITY;
  *misfit   = variation / MAX_VARIATION;
  if (*misfit > 1) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(VecAXPY(own->target, step->result.mu, step->delta));
  PetscCall(Minimize(step));
  PetscCall(Residual(step, &size));
  /* Where the length was free to change, the corrections hide how far the model held. A change by half is as bad as no correction. */
  if (raw <= 1) {
    PetscCall(SSROperatorDot(op, own->axis, step->delta, &along));
    *misfit = PetscMax(*misfit, PetscMin(raw / step->settings.misfit, 2 * PetscAbsReal(along / own->length - 1)));
  }
  *misfit = PetscMax(*misfit, size / own->scale / (own->course->guide ? PUSH_MISFIT : 1) / step->settings.misfit);
  if (*misfit <= 1 && variation > TURNED && own->variation * own->length > own->scale && !own->course->guide) PetscCall(Smooth(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}
