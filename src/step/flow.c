/* The flow step follows x' = -R g with error control, where the implicit step only heads for its end. For k = 0 this is steepest descent.

   It is the exponential Rosenbrock method exprb32 (Hochbruck, Ostermann and Schweitzer, 2009) with rational functions in place of the
   exponentials. With d(m, b) = -inv(R A + m / h) R b, the linear part is 9 d(3, g) - 8 d(4, g), which is of second order and tends to
   Newton's step as h grows; d(3, what the linear model missed) corrects it. */
#include "stepimpl.h"

/* Bounds, relative to the step's length, of its sideways distance from Euler's step and of its correction. */
#define TURN       0.04
#define CORRECTION 0.04
/* Of the solves, whose errors the linear part multiplies by 17. */
#define ACCURACY 1e-4

/* y = -d(m, b). */
static PetscErrorCode Solve(SSRStep step, PetscReal m, PetscReal accuracy, Vec b, Vec y)
{
  PetscFunctionBegin;
  if (!step->result.failure) PetscCall(SSRReflectorTrySolve(step->reflector, m / step->time, accuracy, b, y, &step->result.failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets delta. An error along the path only changes the pace, and so is left out of `turn`. */
static PetscErrorCode Predict(SSRStep step, PetscReal *length, PetscReal *turn)
{
  SSROperator op    = step->op;
  Vec         other = step->memory[0];
  PetscReal   along;

  PetscFunctionBegin;
  PetscCall(Solve(step, 3, ACCURACY, step->direction, step->delta));
  PetscCall(Solve(step, 4, ACCURACY, step->direction, other));
  PetscCall(VecAXPBY(step->delta, 8, -9, other));
  PetscCall(SSROperatorLength(op, step->delta, length));
  *turn = 0;
  if (!(*length > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Solve(step, 1, ACCURACY, step->direction, other));
  PetscCall(SSROperatorDot(op, other, step->delta, &along));
  PetscCall(VecAXPY(other, -along / PetscSqr(*length), step->delta));
  PetscCall(SSROperatorLength(op, other, turn));
  *turn /= *length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tries a step of the current duration. `excess` is at most 1 for a good one, and about proportional to the duration. */
static PetscErrorCode Attempt(SSRStep step, PetscReal *excess, PetscBool *defined)
{
  Vec       correction = step->memory[0];
  PetscReal length, turn, room, misfit, size;

  PetscFunctionBegin;
  PetscCall(Predict(step, &length, &turn));
  PetscCall(SSRStepRoom(step, step->delta, &room));
  *excess = PetscMax(turn / TURN, 1 / room);
  if (!(*excess <= 1) || step->result.failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStepTry(step, defined));
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStepMisfit(step, &misfit));
  if (misfit == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Solve(step, 3, ACCURACY / CORRECTION, step->residual, correction));
  PetscCall(SSROperatorLength(step->op, correction, &size));
  *excess = PetscMax(*excess, PetscSqrtReal(size / (CORRECTION * length)));
  if (!(*excess <= 1)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPY(step->delta, -1, correction));
  PetscCall(SSRStepClip(step, &room));
  PetscCall(SSRStepTry(step, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepAdvance_Flow(SSRStep step)
{
  PetscBool defined = PETSC_TRUE;
  PetscReal floor, norm, excess = INFINITY;

  PetscFunctionBegin;
  PetscCall(SSRReflectorTryFloor(step->reflector, &floor, &step->result.failure));
  PetscCall(SSROperatorNorm(step->op, &norm));
  if (!step->result.taken) step->time = floor > 0 ? INFINITY : 1 / norm;
  /* A mode that grows must stay well clear of the poles. */
  step->time = PetscMin(step->time, 0.5 / PetscMax(floor, PETSC_MACHINE_EPSILON * norm));
  for (PetscInt tries = 0; tries < SSR_STEP_TRIES && !step->result.failure; tries++) {
    defined = PETSC_TRUE;
    PetscCall(Attempt(step, &excess, &defined));
    if (!defined || PetscIsNanReal(excess) || step->result.failure == SSR_FAILURE_LINEAR_SOLVE) excess = INFINITY;
    if (step->result.failure == SSR_FAILURE_LINEAR_SOLVE && tries < 10) step->result.failure = SSR_FAILURE_NONE;
    step->result.eta = step->time;
    step->time *= PetscClipInterval(0.8 / excess, 0.2, 4);
    if (excess <= 1) PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!step->result.failure) step->result.outcome = defined ? SSR_STEP_STAGNATED : SSR_STEP_UNDEFINED;
  PetscFunctionReturn(PETSC_SUCCESS);
}
