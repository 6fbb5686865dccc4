/* What the layers above ask of a loaded reflector. Each request starts afresh and hands its numerical trouble back as a status. */
#include <ssr/private/reflectorimpl.h>

#define Request(r, status, call)                                                                                                                               \
  do {                                                                                                                                                         \
    (r)->gap->failure = SSR_FAILURE_NONE;                                                                                                                      \
    PetscCall(call);                                                                                                                                           \
    *(status) = (r)->gap->failure;                                                                                                                             \
  } while (0)

PetscErrorCode SSRReflectorTryUpdate(SSRReflector r, SSRFailure *failure)
{
  PetscFunctionBegin;
  Request(r, failure, SSRReflectorUpdate(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorTryApply(SSRReflector r, Vec v, Vec y, SSRFailure *failure)
{
  PetscFunctionBegin;
  Request(r, failure, SSRReflectorApply_Private(r, v, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorTrySolve(SSRReflector r, PetscReal mu, PetscReal accuracy, Vec b, Vec y, SSRFailure *failure)
{
  PetscFunctionBegin;
  r->forcing = accuracy;
  Request(r, failure, SSRReflectorSolve_Private(r, mu, b, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorTryDampedInverse(SSRReflector r, PetscReal mu, PetscReal accuracy, Vec b, Vec y, SSRFailure *failure)
{
  PetscFunctionBegin;
  r->forcing = accuracy;
  Request(r, failure, SSRReflectorDampedInverse(r, mu, b, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorTryFloor(SSRReflector r, PetscReal *floor, SSRFailure *failure)
{
  PetscFunctionBegin;
  Request(r, failure, SSRReflectorFloor(r, floor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorTryEnds(SSRReflector r, PetscReal value[2], PetscReal *error, SSRFailure *failure)
{
  PetscFunctionBegin;
  Request(r, failure, SSRGapEnds(r->gap));
  for (PetscInt end = 0; end < 2; end++) value[end] = *failure ? NAN : r->gap->ends.value[end];
  if (error) *error = *failure ? NAN : r->gap->ends.error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorTryEndVector(SSRReflector r, PetscInt end, Vec v, SSRFailure *failure)
{
  PetscFunctionBegin;
  Request(r, failure, SSRGapEndVector(r->gap, end, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorTryEigenpairs(SSRReflector r, PetscInt count, PetscReal values[], Vec vectors[], SSRFailure *failure)
{
  PetscFunctionBegin;
  PetscCall(SSRSpectrumLowest(r->gap, count, r->tolerance, values, vectors, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorRaiseFailure(SSRReflector r, SSRFailure failure)
{
  PetscFunctionBegin;
  r->gap->failure = failure;
  PetscCall(SSRReflectorCheckFailure(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}
