/* Reflectors from the full eigendecomposition: the exact sign, and any filter that a user supplies. */
#include <ssr/private/reflectorimpl.h>

static PetscErrorCode Update_Exact(SSRReflector r)
{
  PetscFunctionBegin;
  PetscCall(SSRGapFull(r->gap));
  PetscCall(SSRGapShift(r->gap, (PetscBool)(r->filter != NULL)));
  if (!r->filter) r->bound = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Response_Exact(SSRReflector r, PetscReal lambda, PetscReal *magnitude)
{
  const PetscReal t     = r->filter ? PetscClipInterval((lambda - r->gap->shift.value) / r->gap->shift.scale, -1, 1) : 1;
  PetscReal       value = 1;

  PetscFunctionBegin;
  if (r->filter) PetscCall(r->filter(t, &value, r->filter_ctx));
  PetscCheck(!PetscIsInfOrNanReal(value) && (value * t > 0 || t == 0), r->op->comm, PETSC_ERR_ARG_WRONG,
             "The filter of the reflector %s must keep the sign, but takes %g to %g", r->chosen, (double)t, (double)value);
  *magnitude = PetscAbsReal(value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sign goes by position, which also splits a multiple eigenvalue. Every rank calls the filter at every eigenvalue, so that all
   fail together. A negative mu stands for an application. */
static PetscErrorCode Solve_Exact(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  SSRGap         gap     = r->gap;
  const PetscInt flipped = r->policy.shift_type == SSR_SHIFT_ZERO ? gap->slice.count : r->k;
  PetscScalar   *parts;
  PetscInt       first, last;
  PetscReal      phi;

  PetscFunctionBegin;
  PetscCall(VecCopy(b, y));
  PetscCall(SSROperatorToDenseForm(r->op, y));
  PetscCall(MatMultTranspose(gap->full.vectors, y, r->work[0]));
  PetscCall(VecGetOwnershipRange(r->work[0], &first, &last));
  PetscCall(VecGetArray(r->work[0], &parts));
  for (PetscInt i = 0; i < r->op->size; i++) {
    phi = 0;
    if (i < r->op->dimension) PetscCall(Response_Exact(r, gap->full.values[i], &phi));
    if (i < flipped) phi = -phi;
    if (i >= first && i < last) parts[i - first] *= mu < 0 || phi == 0 ? phi : phi / (phi * gap->full.values[i] + mu);
  }
  PetscCall(VecRestoreArray(r->work[0], &parts));
  PetscCall(MatMult(gap->full.vectors, r->work[0], y));
  PetscCall(SSROperatorFromDenseForm(r->op, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply_Exact(SSRReflector r, Vec v, Vec y)
{
  PetscFunctionBegin;
  PetscCall(Solve_Exact(r, -1, v, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorCreate_Exact(SSRReflector r)
{
  PetscFunctionBegin;
  r->method        = SSR_GAP_FULL;
  r->ops->update   = Update_Exact;
  r->ops->apply    = Apply_Exact;
  r->ops->solve    = Solve_Exact;
  r->ops->response = Response_Exact;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSetFilter - Makes the reflector phi((H - sI) / scale) for an odd, sign-preserving phi on [-1, 1]. Logically collective.

  Call it from the create routine given to SSRReflectorRegister(). The filter is applied to a full eigendecomposition.
@*/
PetscErrorCode SSRReflectorSetFilter(SSRReflector r, SSRFilterFn *filter, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscCheck(filter, PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_NULL, "The filter may not be NULL");
  PetscCheck(r->chosen[0] && !r->gap, PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_WRONGSTATE,
             "Call SSRReflectorSetFilter() from the create routine given to SSRReflectorRegister()");
  PetscCall(SSRReflectorCreate_Exact(r));
  r->filter     = filter;
  r->filter_ctx = ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}
