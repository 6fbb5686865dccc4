/* The implicit step: linearly implicit Euler on the reflected flow, (R A + mu) delta = -R g, within a trust radius and with a corrector.

   mu keeps the matrix positive definite, so that points of another index stay repelling. Near a point of index k it is zero, and the step
   is Newton's whatever the filter. docs/method.md gives the algorithm. */
#include "implicit.h"

/* The misfit grows about like the square of the length, and the next radius aims at this one. */
#define AIM 0.8
/* That law is believed only within these factors. */
#define SHRINK 0.45
#define GROW   3
/* The misfit that corrections leave jumps where they fail. So a rejected length, over the first factor, is a ceiling that the radius
   nears slowly, and that each step raises by the second. A misfit below the third lifts it. */
#define MARGIN 1.3
#define RELAX  1.15
#define AMPLE  0.02
/* A step is a leap if it is longer than x, and this many times as long as any before it; and then this misfit at its middle rejects it. */
#define LEAP    8
#define HALFWAY 0.4
/* A straight step allows for an eigenvalue of the wrong sign up to mu, or this share of the curvature that it relied on. */
#define ALLOWANCE 0.1
/* A step is straight, so that its middle is as good a point as its end, if its misfit was below this before any correction. */
#define STRAIGHT 3
/* The most retreats in a solve: a search that keeps sinking into a basin is on its way to a minimum, and must climb out of that. */
#define RETREATS 3
/* A way out of a minimum that is this many times as long as any step so far moves everything at once, as the shear of a slab does.
   The way in which the start was displaced then promises a lower pass. */
#define REMOTE 2

static PetscErrorCode Inspect(SSRStep step, Point *point)
{
  PetscReal value[2] = {-INFINITY, INFINITY}, norm;

  PetscFunctionBegin;
  PetscCall(SSRReflectorTryUpdate(step->reflector, &step->failure));
  if (!step->failure) PetscCall(SSRReflectorTryFloor(step->reflector, &point->floor, &step->failure));
  if (!step->failure && point->floor > 0) PetscCall(SSRReflectorTryEnds(step->reflector, value, NULL, &step->failure));
  PetscCall(SSROperatorNorm(step->reflector->op, &norm));
  point->gnorm   = step->gnorm;
  point->offence = PetscMax(value[0], -value[1]);
  if (!(point->offence > SSR_ROUNDING * norm)) point->offence = 0;
  point->too_many = (PetscBool)(point->offence > 0 && value[0] < -value[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norm of the misfit cannot see a few modes among many overshoot into the next basin. The next Hessian can: the gradient fell, and
   yet an eigenvalue is further on the wrong side than the step allowed for. Then half of the step is taken back, again if need be. */
static PetscErrorCode Retreat(SSRStep step, PetscBool *retreats)
{
  Implicit *own = step->data;

  PetscFunctionBegin;
  *retreats = (PetscBool)(own->now.offence > own->allowance && own->retreats < RETREATS && (own->retreating || own->now.gnorm < own->last.gnorm));
  if (*retreats) {
    PetscCall(VecAXPBY(step->delta, -own->length / 2, 0, own->axis));
    step->radius = own->length /= 2;
    own->retreats++;
    PetscCall(SSRStepMove(step));
  } else own->allowance = INFINITY;
  own->retreating = *retreats;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An eigenvalue of the wrong sign often rights itself as the gradient falls. If it persists, and the last step was short for want of
   a gradient along its mode, the curvature says how far to go. */
static PetscErrorCode PlanEscape(SSRStep step, SSRStepRequest request)
{
  Implicit       *own      = step->data;
  const PetscBool persists = (PetscBool)(own->last.offence > 0 && own->now.offence > own->last.offence / 2 && !own->filled);

  PetscFunctionBegin;
  own->escape = 0;
  if (own->now.offence > own->last.offence && own->now.gnorm < own->last.gnorm) own->descended = PETSC_TRUE;
  if (own->phase != PHASE_FLOW || !(request == SSR_STEP_ESCAPE || (persists && step->may_escape && !step->frugal))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStepPlanEscape(step, (PetscBool)!own->descended, own->mode, &own->escape));
  if (PetscAbsReal(own->escape) > REMOTE * own->longest && own->longest > 0 && step->reflector->k == 1 && !own->now.too_many && !own->hinted && !own->retries &&
      !step->one_way)
    PetscCall(SSRImplicitPushToStart(step));
  else if (own->escape == 0 && request == SSR_STEP_ESCAPE) step->outcome = SSR_STEP_STAGNATED;
  if (own->escape != 0 && (PetscIsInfReal(step->radius) || step->radius < PetscAbsReal(own->escape))) step->radius = PetscAbsReal(own->escape);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a plateau the gradient vanishes, just as Newton's method predicts. So a leap must also fit halfway, where a plateau misses by 1 / 2. */
static PetscErrorCode Try(SSRStep step, PetscBool *defined, PetscReal *misfit)
{
  const Implicit *own = step->data;

  PetscFunctionBegin;
  *misfit  = 0;
  *defined = PETSC_TRUE;
  if (own->length > PetscMax(step->xnorm, LEAP * own->longest) && own->escape == 0 && own->stretch == 1) {
    PetscCall(VecScale(step->delta, 0.5));
    PetscCall(SSRStepTry(step, defined));
    if (*defined) PetscCall(SSRStepMisfit(step, misfit));
    PetscCall(VecScale(step->delta, 2));
  }
  if (*defined && *misfit < HALFWAY) PetscCall(SSRStepTry(step, defined));
  if (*defined && *misfit < HALFWAY) PetscCall(SSRImplicitCorrect(step, misfit));
  else *misfit = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The radius starts infinite, so that the first trial sets its scale. */
static void Resize(SSRStep step, PetscReal misfit, PetscBool first)
{
  Implicit *own = step->data;

  if (first) step->radius = PetscMax(step->radius, GROW * own->length);
  if (misfit > (PetscIsInfReal(step->radius) ? 0 : AIM / (GROW * GROW)))
    step->radius = PetscMin(step->radius, own->length * PetscMax(PetscSqrtReal(AIM / misfit), first ? SHRINK : SHRINK * SHRINK));
  if (!(misfit <= 1)) {
    own->ceiling = own->length / MARGIN;
    step->radius *= AIM;
  } else if (misfit < AMPLE) own->ceiling = 0;
  else if (own->ceiling > 0) {
    own->ceiling = RELAX * PetscMax(own->ceiling, own->length);
    step->radius = PetscMin(step->radius, PetscMax(PetscSqrtReal(own->ceiling * own->length), AIM * own->ceiling));
  }
}

static PetscErrorCode Attempt(SSRStep step)
{
  Implicit *own     = step->data;
  PetscBool defined = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt tries = 0; tries < SSR_STEP_TRIES; tries++) {
    PetscReal misfit = INFINITY;

    PetscCall(SSRImplicitPredict(step));
    if (!step->failure) PetscCall(Try(step, &defined, &misfit));
    if (step->failure) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscInfo(step->reflector, "trial: mu %.3g, length %.3g, escape %.3g, misfit %.2g\n", (double)step->mu, (double)own->length, (double)own->escape,
                        (double)misfit));
    Resize(step, misfit, (PetscBool)!tries);
    if (misfit <= 1 && own->phase == PHASE_FLOW && own->escape == 0 && own->variation * own->length < STRAIGHT * own->scale)
      own->allowance = PetscMax(step->mu, ALLOWANCE * step->gnorm / own->length);
    if (misfit <= 1) PetscFunctionReturn(PETSC_SUCCESS);
    if (own->length <= PETSC_MACHINE_EPSILON * step->xnorm) break;
  }
  step->outcome = defined ? SSR_STEP_STAGNATED : SSR_STEP_UNDEFINED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Move(SSRStep step, SSRStepRequest request)
{
  Implicit *own      = step->data;
  PetscBool retreats = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(Inspect(step, &own->now));
  if (request != SSR_STEP_ADVANCE) own->allowance = INFINITY;
  if (!step->failure) PetscCall(Retreat(step, &retreats));
  if (!step->failure && !retreats) {
    PetscCall(SSRImplicitRoute(step, request));
    if (!step->failure && !step->outcome) PetscCall(PlanEscape(step, request));
    if (step->failure || step->outcome) PetscFunctionReturn(PETSC_SUCCESS);
    if (own->phase == PHASE_RETURN) PetscCall(SSRStepMove(step));
    else PetscCall(step->frugal ? SSRImplicitFrugal(step) : Attempt(step));
  }
  if (!step->failure && !step->outcome) PetscCall(SSRImplicitRecord(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Advance_Implicit(SSRStep step)
{
  return Move(step, SSR_STEP_ADVANCE);
}

static PetscErrorCode Escape_Implicit(SSRStep step)
{
  return Move(step, SSR_STEP_ESCAPE);
}

static PetscErrorCode Retry_Implicit(SSRStep step)
{
  return Move(step, SSR_STEP_RETRY);
}

/* Makes the vectors like x, or frees them if that is NULL. The corrector makes its history as it needs it. */
static PetscErrorCode Renew(Implicit *own, Vec x)
{
  Vec *const vectors[] = {&own->mode,    &own->axis,      &own->work,      &own->force,     &own->target, &own->correction, &own->kept[0], &own->kept[1],
                          &own->kept[2], &own->anchor[0], &own->anchor[1], &own->anchor[2], &own->guide,  &own->tangent,    &own->cycle.x};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(x ? VecDuplicate(x, vectors[i]) : VecDestroy(vectors[i]));
  for (PetscInt i = 0; i < HISTORY; i++) {
    PetscCall(VecDestroy(&own->moves[i]));
    PetscCall(VecDestroy(&own->changes[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp_Implicit(SSRStep step)
{
  Implicit *own;

  PetscFunctionBegin;
  PetscCall(PetscNew(&own));
  step->data  = own;
  own->lowest = own->allowance = INFINITY;
  PetscCall(Renew(own, step->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Implicit(SSRStep step)
{
  return Renew(step->data, NULL);
}

PetscErrorCode SSRStepCreate_Implicit(SSRStep step)
{
  PetscFunctionBegin;
  step->ops    = (SSRStepOps){SetUp_Implicit, Advance_Implicit, Escape_Implicit, Retry_Implicit, SSRImplicitResume, Destroy_Implicit};
  step->solves = step->steers = PETSC_TRUE;
  step->default_max_it        = 500;
  PetscFunctionReturn(PETSC_SUCCESS);
}
