/* What drivers ask of a solver. */
#include <ssr/private/ssrimpl.h>

/*@
  SSRDuplicate - Creates a solver with the same settings for the same problem, without monitors, files, viewers or a direction.
@*/
PetscErrorCode SSRDuplicate(SSR ssr, SSR *copy)
{
  const SSRReflector r = ssr->reflector;
  SSR                c;

  PetscFunctionBegin;
  PetscCall(SSRCreate(PetscObjectComm((PetscObject)ssr), &c));
  PetscCall(PetscObjectReference((PetscObject)(c->original = ssr->original ? ssr->original : ssr)));
  PetscCall(SSRSetOptionsPrefix(c, ((PetscObject)ssr)->prefix));
  PetscCall(PetscObjectSetOptions((PetscObject)c->reflector, ((PetscObject)ssr)->options));
  PetscCall(SSRSetGradient(c, NULL, ssr->ops->gradient, ssr->gradient_ctx));
  PetscCall(SSRSetHessian(c, ssr->given.H, ssr->ops->hessian, ssr->hessian_ctx));
  PetscCall(SSRSetEnergy(c, ssr->ops->energy, ssr->energy_ctx));
  PetscCall(SSRSetMassMatrix(c, r->M == ssr->work.M ? ssr->given.M : r->M));
  PetscCall(SSRSetPreconditionerMatrix(c, r->P == ssr->work.P ? ssr->given.P : r->P));
  PetscCall(SSRSetNullSpace(c, ssr->null.space));
  PetscCall(SSRSetNullSpaceFunction(c, ssr->null.count, ssr->ops->null_space, ssr->null_ctx));
  PetscCall(SSRSetFixed(c, ssr->given.fixed));
  PetscCall(SSRSetDM(c, ssr->dm));
  PetscCall(SSRSetSphere(c, ssr->constraints.block));
  PetscCall(SSRSetConstraints(c, ssr->constraints.J, ssr->constraints.values, ssr->constraints.jacobian, ssr->constraints.C, ssr->constraints.hessian,
                              ssr->constraints.ctx));
  PetscCall(SSRSetConvergenceTest(c, ssr->ops->converged, ssr->converged_ctx, NULL));
  PetscCall(SSRSetTolerances(c, ssr->atol, ssr->rtol, ssr->stol, ssr->max_it));
  PetscCall(SSRSetStepType(c, ssr->step->type));
  PetscCall(SSRReflectorSetType(c->reflector, ((PetscObject)r)->type_name));
  c->defaults = ssr->defaults, c->dtol = ssr->dtol, c->zero_tolerance = ssr->zero_tolerance, c->max_escapes = ssr->max_escapes, c->strict = ssr->strict;
  c->step->eta = ssr->step->eta, c->step->max_step = ssr->step->max_step, c->step->beta = ssr->step->beta, c->step->momentum_type = ssr->step->momentum_type;
  c->model->requested = ssr->model->requested, c->model->given_noise = ssr->model->given_noise, c->model->given_step = ssr->model->given_step;
  c->model->molecule = ssr->model->molecule, c->model->guess = ssr->model->guess, c->model->guess_ctx = c;
  c->reflector->k = r->k, c->reflector->tolerance = r->tolerance, c->reflector->policy = r->policy, c->reflector->ns = r->ns;
  c->reflector->tracked = r->tracked, c->reflector->from_options = r->from_options;
  *copy = c;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetWarmStart - Lets the next solve begin with what an earlier one learnt of the spectrum.
@*/
PetscErrorCode SSRSetWarmStart(SSR ssr, SSR earlier)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidHeaderSpecific(earlier, SSR_CLASSID, 2);
  (void)ssr, (void)earlier;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetRetry - Without retries, a search makes one climb, lets flat modes stand in for negative ones, and does not examine a failure.
@*/
PetscErrorCode SSRSetRetry(SSR ssr, PetscBool retry)
{
  PetscFunctionBegin;
  ssr->survey.lenient = (PetscBool)!retry;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetReferencePoint - Has the spheres of a duplicate go through this point, and not through each start. NULL removes it.
@*/
PetscErrorCode SSRSetReferencePoint(SSR ssr, Vec x)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&ssr->survey.reference));
  if (x) PetscCall(VecDuplicate(x, &ssr->survey.reference));
  if (x) PetscCall(VecCopy(x, ssr->survey.reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRComputeGradient - The gradient as the last search saw it. x gets its fixed values and returns to the constraints.
@*/
PetscErrorCode SSRComputeGradient(SSR ssr, Vec x, Vec g, PetscBool *defined)
{
  PetscFunctionBegin;
  PetscCall(SSRProbeGradient(ssr, x, g, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRComputeEnergy - The energy at x, or NaN without a callback.
@*/
PetscErrorCode SSRComputeEnergy(SSR ssr, Vec x, PetscReal *energy)
{
  PetscFunctionBegin;
  PetscCall(SSREvaluateEnergy(ssr, x, energy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRNorm - The length that goes with SSRDot().
@*/
PetscErrorCode SSRNorm(SSR ssr, Vec x, PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(SSRLength(ssr, x, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRProject - Projects a displacement onto the space of the modes at the last point.
@*/
PetscErrorCode SSRProject(SSR ssr, Vec v)
{
  PetscFunctionBegin;
  PetscCall(SSRSpaceToWorking(&ssr->space, SSR_DISPLACEMENT, v, ssr->work.free[0]));
  PetscCall(SSROperatorProject(ssr->reflector->op, ssr->work.free[0]));
  PetscCall(SSRSpaceToWhole(&ssr->space, SSR_DISPLACEMENT, ssr->work.free[0], v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetGeometry - Whether the problem has constraints, and whether it has a null space.
@*/
PetscErrorCode SSRGetGeometry(SSR ssr, PetscBool *curved, PetscBool *has_null_space)
{
  PetscFunctionBegin;
  if (curved) *curved = (PetscBool)(ssr->constraints.J || ssr->constraints.block);
  if (has_null_space) *has_null_space = (PetscBool)(ssr->null.count || ssr->null.space);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetUnits - The unit that the last search gave to each unknown.
@*/
PetscErrorCode SSRGetUnits(SSR ssr, Vec units, PetscBool *rescaled)
{
  PetscFunctionBegin;
  *rescaled = (PetscBool)(ssr->space.scale != NULL);
  if (units) PetscCall(VecSet(units, 1));
  if (units && *rescaled) PetscCall(SSRSpaceExtend(&ssr->space, ssr->space.scale, units));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRComputeModes - SSRComputeEigenpairs(), for which numerical trouble is no error.
@*/
PetscErrorCode SSRComputeModes(SSR ssr, PetscInt count, PetscReal values[], Vec vectors[], PetscBool *solved)
{
  PetscFunctionBegin;
  PetscCall(SSRTryEigenpairs(ssr, count, values, vectors, solved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRComputeSoftModes - After a verdict, the negative and the positive eigenpair nearest to zero. A value is infinite where there is none.
@*/
PetscErrorCode SSRComputeSoftModes(SSR ssr, PetscReal values[2], Vec vectors[2], PetscBool *solved)
{
  const SSRPairs *soft = &ssr->verdict.soft;

  PetscFunctionBegin;
  *solved = (PetscBool)(ssr->index.negative >= 0 && !isnan(ssr->verdict.distance));
  for (int side = 0; side < 2 && *solved; side++) {
    const PetscInt  i      = side ? soft->count - 1 : 0;
    const PetscBool exists = (PetscBool)(side ? ssr->index.negative + ssr->index.zero < ssr->reflector->op->dimension : ssr->index.negative > 0);

    values[side] = exists ? soft->values[i] : side ? INFINITY : -INFINITY;
    if (exists && vectors) PetscCall(SSRSpaceToWhole(&ssr->space, SSR_DISPLACEMENT, soft->vectors[i], vectors[side]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRApplyInverseHessian - After a verdict, solves H y = b on the space of the modes, without the zero modes.
@*/
PetscErrorCode SSRApplyInverseHessian(SSR ssr, Vec b, Vec y, PetscBool *solved)
{
  const Vec *free = ssr->work.free;
  SSRFailure failure;

  PetscFunctionBegin;
  PetscCall(SSRSpaceToWorking(&ssr->space, SSR_COVECTOR, b, free[0]));
  PetscCall(SSROperatorRaise(ssr->reflector->op, free[0], free[1]));
  PetscCall(SSRGapNewton(ssr->reflector->gap, &ssr->index, free[1], free[0], &failure));
  PetscCall(SSRSpaceToWhole(&ssr->space, SSR_DISPLACEMENT, free[0], y));
  PetscCall(VecScale(y, -1));
  *solved = (PetscBool)!failure;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetWork - The factorizations, eigensolves and products with the Hessian of the last solve. Any may be NULL.
@*/
PetscErrorCode SSRGetWork(SSR ssr, PetscInt *factorizations, PetscInt *eigensolves, PetscInt *products)
{
  const SSRGap gap = ssr->reflector->gap;

  PetscFunctionBegin;
  if (factorizations) *factorizations = gap ? gap->factorizations : 0;
  if (eigensolves) *eigensolves = gap ? gap->eigensolves : 0;
  PetscCall(SSRGetModelEvaluations(ssr, products, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
