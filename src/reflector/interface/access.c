/* What the layers above read and set in a reflector, beyond its public parameters. */
#include <ssr/private/reflectorimpl.h>

SSROperator SSRReflectorOperator(SSRReflector r)
{
  return r->op;
}

SSRSpectrum SSRReflectorSpectrum(SSRReflector r)
{
  return r->gap;
}

PetscInt SSRReflectorIndex(SSRReflector r)
{
  return r->k;
}

PetscErrorCode SSRReflectorSetNormals(SSRReflector r, Mat normals)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)normals));
  PetscCall(MatDestroy(&r->normals));
  r->normals = normals;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRReflectorSetUse(SSRReflector r, PetscBool for_solves, PetscBool for_long_steps)
{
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
  PetscCall(SSRReflectorDiscard(copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorLimitStep(SSRReflector r, PetscReal *eta)
{
  PetscReal phi;

  PetscFunctionBegin;
  for (PetscInt i = 0; r->filter && i < r->op->dimension; i++) {
    const PetscReal lambda = r->gap->full.values[i];

    PetscUseTypeMethod(r, response, lambda, &phi);
    *eta /= PetscMax(1, *eta * phi * PetscAbsReal(lambda));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
