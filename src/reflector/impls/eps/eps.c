/* The eps reflector: I - 2 V V' for the k lowest eigenvectors V, from a warm-started SLEPc solver. */
#include <ssr/private/reflectorimpl.h>

/* A solve also needs eigenvalue k + 1, for its floor. */
static PetscErrorCode Update_EPS(SSRReflector r)
{
  PetscFunctionBegin;
  PetscCall(SSRGapLowest(r->gap, PetscMin(r->k + (r->for_solves ? 1 : 0), r->op->dimension)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorCreate_EPS(SSRReflector r)
{
  PetscFunctionBegin;
  r->method      = SSR_GAP_LOWEST;
  r->uses_frame  = PETSC_TRUE;
  r->ops->update = Update_EPS;
  r->ops->apply  = SSRFrameApply;
  r->ops->solve  = SSRFrameSolve;
  PetscFunctionReturn(PETSC_SUCCESS);
}
