/* Eigenpairs of the Hessian at the last iterate. */
#include <ssr/private/ssrimpl.h>

PetscErrorCode SSRTryEigenpairs(SSR ssr, PetscInt count, PetscReal values[], Vec vectors[])
{
  SSRGap          gap     = ssr->reflector->gap;
  const PetscReal working = gap->tolerance;

  PetscFunctionBegin;
  gap->tolerance = PetscMin(working, ssr->reflector->tolerance);
  gap->failure   = SSR_FAILURE_NONE;
  if (gap->method == SSR_GAP_FULL) PetscCall(SSRGapFull(gap));
  else {
    gap->lowest.version = 0;
    /* One pair more, so that the inertia can vouch for the last. */
    if (count) PetscCall(SSRGapLowest(gap, PetscMin(count + (gap->factorable ? 1 : 0), gap->op->dimension)));
  }
  gap->tolerance = working;
  for (PetscInt i = 0; i < count && !gap->failure; i++) {
    if (values) values[i] = gap->method == SSR_GAP_FULL ? gap->full.values[i] : gap->lowest.pairs.values[i];
    if (vectors && gap->method == SSR_GAP_FULL) PetscCall(SSRGapFullVector(gap, i, vectors[i]));
    else if (vectors) PetscCall(VecCopy(gap->lowest.pairs.vectors[i], vectors[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRComputeEigenpairs - The `count` lowest eigenpairs at the last iterate, ascending, outside a declared null space. Collective.

  With the index for count, these are the unstable modes. The caller provides the vectors, which come back orthonormal (in the mass
  matrix, if there is one). Either array may be NULL.
@*/
PetscErrorCode SSRComputeEigenpairs(SSR ssr, PetscInt count, PetscReal values[], Vec vectors[])
{
  SSRGap gap;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ssr, count, 2);
  gap = ssr->reflector->gap;
  PetscCheck(gap && ssr->index.negative >= 0, PetscObjectComm((PetscObject)ssr), PETSC_ERR_ARG_WRONGSTATE,
             "Eigenpairs need a solve that ended with a measured index");
  PetscCheck(count >= 0 && count <= gap->op->dimension, PetscObjectComm((PetscObject)ssr), PETSC_ERR_ARG_OUTOFRANGE,
             "%" PetscInt_FMT " eigenpairs were asked for, and there are %" PetscInt_FMT, count, gap->op->dimension);
  PetscCall(SSRTryEigenpairs(ssr, count, values, vectors));
  PetscCall(SSRReflectorCheckFailure(ssr->reflector));
  PetscFunctionReturn(PETSC_SUCCESS);
}
