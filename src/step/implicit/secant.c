/* The step for dear gradients and a Hessian that is a quasi-Newton model. The model learns from every gradient, and so no trial is
   corrected or thrown away; only the radius adapts. */
#include "../stepimpl.h"

/* A model's misfit stays between these two even where all is well. */
#define GOOD 0.3
#define POOR 0.8
/* The radius moves by these factors, since the misfit says little about the length. A faster growth outruns what the model has learned. */
#define SHRINK 0.5
#define GROW   1.3
/* The first radius and its bounds, as shares of the length over which the Hessian changes by itself. */
#define FIRST    0.2
#define SHORTEST 0.02
#define LONGEST  3
/* Below this cosine a step undoes the last. The radius is then too long whatever that length says, which stiff modes can make far too large. */
#define REVERSED (-0.9)

/* Along a curved valley the misfit lies in stiff modes, and the next step takes it out in passing. So a descent is judged by the move that its residual
   asks for. A climb is not: it would run on as molecules part. */
static PetscErrorCode Forgive(SSRStep step, PetscReal *misfit)
{
  SSRImplicit *own = &step->implicit;
  PetscReal    size;

  PetscFunctionBegin;
  if (SSRReflectorIndex(step->reflector) || !step->result.limited || *misfit < GOOD || isinf(*misfit)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStepInvert(step, step->result.mu, step->residual, own->correction));
  PetscCall(SSROperatorLength(step->op, own->correction, &size));
  if (size > 0) *misfit = PetscMin(*misfit, 2 * size / own->length);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStepTrustModel(SSRStep step)
{
  SSRImplicit *own = &step->implicit;
  PetscReal    unit, misfit, along = 0;

  PetscFunctionBegin;
  PetscCall(SSROperatorMassUnit(step->op, &unit));
  unit *= step->secant_length;
  if (unit > 0 && PetscIsInfReal(step->result.radius)) step->result.radius = FIRST * unit;
  PetscCall(SSRStepPredict(step));
  PetscCall(SSRStepLand(step));
  if (step->result.failure || step->result.outcome) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorLength(step->op, step->delta, &own->length));
  PetscCall(SSRStepMisfit(step, &misfit));
  PetscCall(Forgive(step, &misfit));
  if (PetscIsInfReal(step->result.radius) && own->length > 0) step->result.radius = own->length;
  if (step->last.gnorm > 0) PetscCall(SSROperatorDot(step->op, step->delta, step->last.axis, &along));
  PetscCall(VecAXPBY(own->axis, own->length > 0 ? 1 / own->length : 0, 0, step->delta));
  if (step->result.limited && along < REVERSED * own->length) step->result.radius = SHRINK * own->length;
  else if (misfit > POOR) step->result.radius = PetscMax(SHRINK * own->length, PetscMin(SHORTEST * unit, step->result.radius));
  else if (misfit < GOOD) step->result.radius = PetscMin(PetscMax(step->result.radius, GROW * own->length), unit > 0 ? LONGEST * unit : INFINITY);
  PetscFunctionReturn(PETSC_SUCCESS);
}
