/* Reflectors from the full eigendecomposition: the exact sign, and any filter that a user supplies. */
#include <ssr/private/reflectorimpl.h>

typedef struct {
  SSRFilterFn *function;
  void        *ctx;
} Filter;

/* LAPACK's error turns the eigenvectors by its size over the gap, or where that is closed to within the soft modes' rounding, over the next one. */
static PetscErrorCode Bound_Exact(SSRReflector r, PetscReal *bound)
{
  const PetscInt   k = r->policy.shift_type == SSR_SHIFT_ZERO ? r->cut.count : r->flipped;
  const PetscReal *values;
  PetscReal        error, size, width = INFINITY, phi;

  PetscFunctionBegin;
  PetscCall(SSROperatorDiagonalize(r->op, &values, &error));
  PetscCall(SSROperatorSoftNorm(r->op, &size));
  *bound = 0;
  for (PetscInt i = 0; i < r->dimension; i++) {
    const PetscReal distance = k == 0 || k == r->dimension ? INFINITY : fabs(values[i] - values[i < k ? k : k - 1]);

    if (distance > SSR_ROUNDING * size || error > SSR_ROUNDING * size) width = PetscMin(width, distance);
    PetscCall(SSRReflectorResponse(r, values[i], &phi));
    *bound = PetscMax(*bound, fabs(1 - phi));
  }
  *bound += PetscMin(2 * error / width, 2) + SSR_ROUNDING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update_Exact(SSRReflector r)
{
  return SSRShiftChoose(r, r->type.scales);
}

static PetscErrorCode Response_Filter(SSRReflector r, PetscReal lambda, PetscReal *magnitude)
{
  const Filter   *filter = r->data;
  const PetscReal t      = PetscClipInterval((lambda - r->shift.value) / r->shift.scale, -1, 1);
  PetscReal       value;

  PetscFunctionBegin;
  PetscCall(filter->function(t, &value, filter->ctx));
  PetscCheck(isfinite(value) && (value * t > 0 || t == 0), PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_WRONG,
             "The filter of the reflector %s must keep the sign, but takes %g to %g", r->chosen, (double)t, (double)value);
  *magnitude = fabs(value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sign goes by position, which also splits a multiple eigenvalue. Every rank calls the filter at every eigenvalue, so that all
   fail together. A negative mu stands for an application. */
static PetscErrorCode Solve_Exact(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  const PetscInt   flipped = r->policy.shift_type == SSR_SHIFT_ZERO ? r->cut.count : r->flipped;
  const PetscReal *values;
  PetscReal       *f, error;
  PetscErrorCode   refusal = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(SSROperatorDiagonalize(r->op, &values, &error));
  PetscCall(PetscCalloc1(r->dimension, &f));
  for (PetscInt i = 0; i < r->dimension && !refusal; i++) {
    refusal = SSRReflectorResponse(r, values[i], &f[i]);
    if (i < flipped) f[i] = -f[i];
    if (mu >= 0 && f[i] != 0) f[i] /= f[i] * values[i] + mu;
  }
  if (!refusal) PetscCall(SSROperatorApplyFunction(r->op, f, b, y));
  PetscCall(PetscFree(f));
  PetscCall(refusal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply_Exact(SSRReflector r, Vec v, Vec y)
{
  return Solve_Exact(r, -1, v, y);
}

static PetscErrorCode Destroy_Filter(SSRReflector r)
{
  return PetscFree(r->data);
}

PetscErrorCode SSRReflectorCreate_Exact(SSRReflector r)
{
  PetscFunctionBegin;
  PetscCall(SSRReflectorCheckRoom(r, 2));
  r->type.method = SSR_SPECTRUM_FULL;
  r->type.full = r->type.listing = PETSC_TRUE;
  r->ops->update                 = Update_Exact;
  r->ops->apply                  = Apply_Exact;
  r->ops->solve                  = Solve_Exact;
  r->ops->bound                  = Bound_Exact;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSetFilter - Makes the reflector phi((H - sI) / scale) for an odd, sign-preserving phi on [-1, 1]. Logically collective.

  Call it from the create routine given to SSRReflectorRegister(). The EPS finds the gap, and the filter is applied to a full
  eigendecomposition, so that its cost means nothing; SSRReflectorSetEngine() is for that.
@*/
PetscErrorCode SSRReflectorSetFilter(SSRReflector r, SSRFilterFn *filter, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscCheck(filter, PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_NULL, "The filter may not be NULL");
  PetscCheck(r->creating && !r->ops->apply, PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_WRONGSTATE,
             "Call SSRReflectorSetFilter() from the create routine given to SSRReflectorRegister()");
  PetscCall(SSRReflectorCreate_Exact(r));
  PetscCall(PetscMalloc(sizeof(Filter), &r->data));
  *(Filter *)r->data = (Filter){filter, ctx};
  r->type.method     = SSR_SPECTRUM_INERTIA;
  r->type.dense = r->type.scales = PETSC_TRUE;
  r->ops->response               = Response_Filter;
  r->ops->destroy                = Destroy_Filter;
  PetscFunctionReturn(PETSC_SUCCESS);
}
