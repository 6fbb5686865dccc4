/* The step for dear gradients and a Hessian that is a quasi-Newton model. The model learns from every gradient, and so no trial is
   corrected or thrown away; only the radius adapts. */
#include "implicit.h"

/* A model's misfit stays between these two even where all is well. */
#define GOOD 0.3
#define POOR 0.8
/* The radius moves by these factors, since the misfit says little about the length. */
#define SHRINK 0.5
#define GROW   1.5
/* The first radius and its bounds, as shares of the length over which the Hessian changes by itself. */
#define FIRST    0.2
#define SHORTEST 0.02
#define LONGEST  3
/* Below this cosine a step undoes the last. The radius is then too long whatever that length says, which stiff modes can make far too large. */
#define REVERSED (-0.9)

PetscErrorCode SSRImplicitFrugal(SSRStep step)
{
  Implicit *own  = step->data;
  const Vec last = own->kept[0]; /* the direction of the last step; nothing is corrected here */
  PetscReal unit, misfit, along = 0;

  PetscFunctionBegin;
  PetscCall(SSROperatorMassUnit(step->reflector->op, &unit));
  unit *= step->frugal_length;
  if (unit > 0 && PetscIsInfReal(step->radius)) step->radius = FIRST * unit;
  PetscCall(SSRImplicitPredict(step));
  PetscCall(SSRStepMove(step));
  if (step->failure || step->outcome) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorLength(step->reflector->op, step->delta, &own->length));
  PetscCall(SSRStepMisfit(step, &misfit));
  if (PetscIsInfReal(step->radius) && own->length > 0) step->radius = own->length;
  if (own->steps) PetscCall(SSROperatorDot(step->reflector->op, step->delta, last, &along));
  PetscCall(VecAXPBY(last, own->length > 0 ? 1 / own->length : 0, 0, step->delta));
  if (own->filled && along < REVERSED * own->length) step->radius = SHRINK * own->length;
  else if (misfit > POOR) step->radius = PetscMax(SHRINK * own->length, PetscMin(SHORTEST * unit, step->radius));
  else if (misfit < GOOD) step->radius = PetscMin(PetscMax(step->radius, GROW * own->length), unit > 0 ? LONGEST * unit : INFINITY);
  PetscFunctionReturn(PETSC_SUCCESS);
}
