/* Applying and solving, with what all implementations share: the null space, and the eigenvectors flipped beside a closed gap. */
#include <ssr/private/reflectorimpl.h>

static PetscErrorCode Response(SSRReflector r, PetscReal lambda, PetscReal *magnitude)
{
  PetscFunctionBegin;
  *magnitude = 1;
  PetscTryTypeMethod(r, response, lambda, magnitude);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = R v for mu < 0, and otherwise the solution of (R A + mu) y = R v. */
static PetscErrorCode Act(SSRReflector r, PetscReal mu, Vec v, Vec y)
{
  SSRGap          gap   = r->gap;
  const PetscInt  flips = gap->method == SSR_GAP_INERTIA ? gap->slice.flips : 0, side = gap->slice.count < gap->k;
  const SSRPairs *pairs = &gap->beside[side];
  PetscReal      *parts = NULL, phi;

  PetscFunctionBegin;
  if (flips) {
    PetscCall(PetscMalloc1(flips, &parts));
    PetscCall(VecCopy(v, r->work[0]));
    v = r->work[0];
    PetscCall(SSROperatorDeflate(r->op, flips, pairs->vectors, v, parts));
  }
  if (mu < 0) PetscUseTypeMethod(r, apply, v, y);
  else PetscUseTypeMethod(r, solve, mu, v, y);
  PetscCall(SSROperatorProject(r->op, y));
  if (!flips) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorDeflate(r->op, flips, pairs->vectors, y, NULL));
  for (PetscInt i = 0; i < flips; i++) {
    PetscCall(Response(r, pairs->values[i], &phi));
    if (side) phi = -phi;
    parts[i] *= mu < 0 ? phi : phi / (phi * pairs->values[i] + mu);
  }
  PetscCall(VecMAXPY(y, flips, parts, pairs->vectors));
  PetscCall(PetscFree(parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorApply_Private(SSRReflector r, Vec v, Vec y)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SSR_ReflectorApply, r, v, y, 0));
  PetscCall(Act(r, -1, v, y));
  PetscCall(PetscLogEventEnd(SSR_ReflectorApply, r, v, y, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorSolve_Private(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SSR_ReflectorSolve, r, b, y, 0));
  PetscCall(Act(r, mu, b, y));
  PetscCall(PetscLogEventEnd(SSR_ReflectorSolve, r, b, y, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalues of R A are phi(lambda) lambda. They are negative only between zero and the end of the gap that faces it. */
PetscErrorCode SSRReflectorFloor(SSRReflector r, PetscReal *floor)
{
  SSRGap           gap     = r->gap;
  const PetscInt   version = r->op->version, samples = 16;
  const PetscReal *value = gap->ends.value;
  PetscReal        norm, width, outside, rounding, phi;

  PetscFunctionBegin;
  *floor = 0;
  if (r->policy.shift_type == SSR_SHIFT_ZERO) PetscFunctionReturn(PETSC_SUCCESS);
  if (gap->ends.version != version) {
    if (gap->method == SSR_GAP_INERTIA && gap->slice.pole == 0 && !gap->slice.flips) PetscFunctionReturn(PETSC_SUCCESS);
    if (gap->shift.version == version && gap->shift.margin > PetscAbsReal(gap->shift.value)) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SSRGapEnds(gap));
  if (gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorNorm(r->op, &norm));
  width = PetscMin(value[1] - value[0], norm);
  /* The error of a Ritz value is quadratic in its residual. A zero mode still gets a little damping, against noise in the gradient. */
  outside = PetscMax(value[0], -value[1]);
  outside += PetscMin(PetscMin(gap->ends.error, 10 * PetscSqr(gap->ends.error) / PetscMax(width, 1e-300)), PetscAbsReal(outside) / 2);
  rounding = SSR_ROUNDING * norm;
  if (outside < -rounding) PetscFunctionReturn(PETSC_SUCCESS);
  outside = PetscMax(outside, rounding);
  for (PetscInt i = 1; i <= samples; i++) {
    const PetscReal size = outside * (PetscReal)i / (PetscReal)samples;

    PetscCall(Response(r, value[0] > -value[1] ? size : -size, &phi));
    *floor = PetscMax(*floor, phi * size);
  }
  *floor = PetscMax(*floor, r->needs_entries ? rounding / 64 : rounding);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prepare(SSRReflector r, Vec v, Vec y)
{
  PetscInt sizes[2];

  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscValidHeaderSpecific(v, VEC_CLASSID, 2);
  PetscValidHeaderSpecific(y, VEC_CLASSID, 3);
  PetscCheck(v != y, PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_IDN, "The input and the output of a reflector must be different vectors");
  PetscCall(SSRReflectorSetUp(r));
  PetscCall(VecGetSize(v, &sizes[0]));
  PetscCall(VecGetSize(y, &sizes[1]));
  PetscCheck(sizes[0] == r->op->size && sizes[1] == r->op->size, PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_SIZ,
             "The vectors have %" PetscInt_FMT " and %" PetscInt_FMT " entries, and the matrix %" PetscInt_FMT " rows", sizes[0], sizes[1], r->op->size);
  PetscCall(VecCopy(v, r->work[1]));
  PetscCall(SSROperatorProject(r->op, r->work[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorApply - y = R v. With a mass matrix R is a function of inv(M) H; on a declared null space it is the identity. Collective.
@*/
PetscErrorCode SSRReflectorApply(SSRReflector r, Vec v, Vec y)
{
  PetscFunctionBegin;
  PetscCall(Prepare(r, v, y));
  PetscCall(SSRReflectorApply_Private(r, r->work[1], y));
  PetscCall(SSRReflectorCheckFailure(r));
  if (r->op->nullity) PetscCall(VecAXPBYPCZ(y, 1, -1, 1, v, r->work[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSolve - Solves (R H + mu I) y = R b outside a declared null space, with inv(M) H for H where there is a mass matrix. Collective.

  The matrix is positive definite for mu > max(lambda_k, -lambda_(k+1)); mu may not be negative.
@*/
PetscErrorCode SSRReflectorSolve(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  PetscFunctionBegin;
  PetscCall(Prepare(r, b, y));
  PetscCheck(mu >= 0 && !PetscIsInfReal(mu), PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_OUTOFRANGE, "mu must be finite and not negative, not %g",
             (double)mu);
  PetscCall(SSRReflectorSolve_Private(r, mu, r->work[1], y));
  PetscCall(SSRReflectorCheckFailure(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}
