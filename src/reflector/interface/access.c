/* What the layers above read and set in a reflector, beyond its public parameters. */
#include <ssr/private/reflectorimpl.h>

SSROperator SSRReflectorOperator(SSRReflector r)
{
  return r->version ? r->op : NULL;
}

SSRSpectrum SSRReflectorSpectrum(SSRReflector r)
{
  return r->version ? r->spectrum : NULL;
}

PetscInt SSRReflectorIndex(SSRReflector r)
{
  return r->k;
}

PetscBool SSRReflectorSetIdle(SSRReflector r, PetscBool idle)
{
  const PetscBool woken = (PetscBool)(r->idle && !idle);

  r->idle = idle;
  if (woken) r->stale = r->outdated = PETSC_TRUE;
  return woken;
}

PetscErrorCode SSRReflectorSetNormals(SSRReflector r, Mat normals)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)normals));
  PetscCall(MatDestroy(&r->normals));
  r->normals = normals;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRReflectorSetOffset(SSRReflector r, PetscInt offset)
{
  if (offset != r->offset) r->stale = r->outdated = PETSC_TRUE;
  r->offset = offset;
}

void SSRReflectorLock(SSRReflector r, PetscBool locked)
{
  r->locked = locked;
}

void SSRReflectorSetUse(SSRReflector r, PetscBool for_solves, PetscBool for_long_steps)
{
  r->in_search      = PETSC_TRUE;
  r->for_solves     = for_solves;
  r->for_long_steps = for_long_steps;
}

PetscErrorCode SSRReflectorCopySettings(SSRReflector r, SSRReflector copy)
{
  const PetscObject object = (PetscObject)r;

  PetscFunctionBegin;
  PetscCall(PetscObjectSetOptions((PetscObject)copy, object->options));
  PetscCall(SSRReflectorSetOptionsPrefix(copy, object->prefix));
  if (r->from_options) PetscCall(SSRReflectorShareDatabase(copy));
  PetscCall(SSRReflectorSetType(copy, object->type_name));
  copy->k         = r->k;
  copy->tolerance = r->tolerance;
  copy->policy    = r->policy;
  copy->ns        = r->ns;
  copy->tracked   = r->tracked;
  copy->offset    = r->offset;
  copy->warned    = r->warned;
  copy->stale = copy->outdated = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorLimitStep(SSRReflector r, PetscReal *eta)
{
  const PetscReal *values;
  PetscReal        phi, error;

  PetscFunctionBegin;
  if (!r->type.full || !r->type.scales) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorDiagonalize(r->op, &values, &error));
  for (PetscInt i = 0; i < r->dimension; i++) {
    PetscCall(SSRReflectorResponse(r, values[i], &phi));
    *eta /= PetscMax(1, *eta * phi * fabs(values[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
