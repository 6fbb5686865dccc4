/* The implicit step: linearly implicit Euler on the reflected flow, (R A + mu) delta = -R g, within a trust radius and with a corrector.

   mu keeps the matrix positive definite, so that points of another index stay repelling. Near a point of index k it is zero, and the step
   is Newton's whatever the filter. docs/method.md gives the algorithm. */
#include "../stepimpl.h"

/* The misfit grows about like the square of the length, and the next radius aims at this one. */
#define AIM 0.8
/* That law is believed only within these factors. */
#define SHRINK 0.45
#define GROW   3
/* A step is a leap if it is longer than x, and this many times as long as any before it; and then this misfit at its middle rejects it. */
#define LEAP    8
#define HALFWAY 0.4
/* A step is straight, so that its middle is as good a point as its end, if its misfit was below this before any correction. It allows for an
   eigenvalue of the wrong sign up to mu, or this share of the curvature that it relied on. */
#define STRAIGHT  3
#define ALLOWANCE 0.1

/* A step that undoes much of the last, though the gradient has not halved, swings about a point between them, and the swings may grow.
   Unless the damping spans the gap: the reflector itself has then turned, which no shorter step would prevent. */
static PetscErrorCode Predict(SSRStep step, PetscBool first)
{
  const SSRImplicit *own = &step->implicit;
  PetscReal          along, ends[2];

  PetscFunctionBegin;
  PetscCall(SSRStepPredict(step));
  if (!first || step->result.failure || own->course->relaxes || own->escapes || !(step->last.gnorm > 0 && step->point.gnorm > step->last.gnorm / 2))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorDot(step->op, step->last.axis, step->delta, &along));
  if (!(-along > PetscMax(own->length, step->last.length) / 2)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStepGetEnds(step, ends));
  if (!(step->result.mu < ends[1] - ends[0])) PetscFunctionReturn(PETSC_SUCCESS);
  step->result.radius = step->last.length / 2;
  PetscCall(SSRStepPredict(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a plateau the gradient vanishes, just as Newton's method predicts. So a leap must also fit halfway, where a plateau misses by 1 / 2. */
static PetscErrorCode Try(SSRStep step, PetscBool *defined, PetscReal *misfit)
{
  const SSRImplicit *own = &step->implicit;

  PetscFunctionBegin;
  *misfit  = 0;
  *defined = PETSC_TRUE;
  if (own->length > PetscMax(step->point.xnorm, LEAP * step->last.longest) && !own->escapes && own->stretch == 1) {
    PetscCall(VecScale(step->delta, 0.5));
    PetscCall(SSRStepTry(step, defined));
    if (*defined) PetscCall(SSRStepMisfit(step, misfit));
    PetscCall(VecScale(step->delta, 2));
  }
  if (*defined && *misfit < HALFWAY) PetscCall(SSRStepTryInside(step, defined));
  if (*defined && *misfit < HALFWAY) PetscCall(SSRStepCorrect(step, misfit));
  else *misfit = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The radius starts infinite, so that the first trial sets its scale. */
static void Resize(PetscReal length, PetscReal misfit, PetscBool first, PetscReal *radius)
{
  if (first) *radius = PetscMax(*radius, GROW * length);
  if (misfit > (PetscIsInfReal(*radius) ? 0 : AIM / (GROW * GROW)))
    *radius = PetscMin(*radius, length * PetscMax(PetscSqrtReal(AIM / misfit), first ? SHRINK : SHRINK * SHRINK));
  if (!(misfit <= 1)) *radius *= AIM;
}

static PetscErrorCode Attempt(SSRStep step)
{
  SSRImplicit   *own     = &step->implicit;
  SSRStepResult *result  = &step->result;
  PetscBool      defined = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt tries = 0; tries < SSR_STEP_TRIES; tries++) {
    PetscReal misfit = INFINITY;

    PetscCall(Predict(step, (PetscBool)!tries));
    if (!result->failure) PetscCall(Try(step, &defined, &misfit));
    if (result->failure) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscInfo(step->reflector, "trial: mu %.3g, length %.3g%s, misfit %.2g\n", (double)result->mu, (double)own->length,
                        own->escapes ? ", escape" : "", (double)misfit));
    Resize(own->length, misfit, (PetscBool)!tries, &result->radius);
    if (misfit <= 1 && !own->course->relaxes && !own->escapes && own->variation * own->length < STRAIGHT * own->scale)
      result->allowance = PetscMax(result->mu, ALLOWANCE * step->point.gnorm / own->length);
    if (misfit <= 1) PetscFunctionReturn(PETSC_SUCCESS);
    if (own->length <= PETSC_MACHINE_EPSILON * step->point.xnorm) break;
  }
  result->outcome = defined ? SSR_STEP_STAGNATED : SSR_STEP_UNDEFINED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepAdvance_Implicit(SSRStep step)
{
  SSRImplicit *own  = &step->implicit;
  const Vec    axis = own->axis;

  PetscFunctionBegin;
  PetscCall(step->secant ? SSRStepTrustModel(step) : Attempt(step));
  own->axis          = step->last.axis;
  step->last.axis    = axis;
  step->last.gnorm   = step->point.gnorm;
  step->last.length  = own->length;
  step->last.newton  = own->newton;
  step->last.limited = step->result.limited;
  if (!own->course->relaxes) step->last.longest = PetscMax(step->last.longest, own->length);
  PetscFunctionReturn(PETSC_SUCCESS);
}
