/* Applying and solving, with what all implementations share: the null space, and the stray eigenvectors beside a closed gap. */
#include <ssr/private/reflectorimpl.h>

/* y = R v for mu < 0, and otherwise the solution of (R A + mu) y = R v. */
static PetscErrorCode Act(SSRReflector r, PetscReal mu, Vec v, Vec y)
{
  const SSRPairs     *stray = &r->stray;
  const PetscLogEvent event = mu < 0 ? SSR_ReflectorApply : SSR_ReflectorSolve;
  PetscReal          *parts = NULL, phi;
  Vec                 rest  = NULL;

  PetscFunctionBegin;
  PetscCall(SSRReflectorUpdate(r));
  if (SSRSpectrumFailed(r->spectrum)) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt count = stray->count;

  PetscCall(PetscLogEventBegin(event, r, v, y, 0));
  if (count) {
    PetscCall(PetscMalloc1(count, &parts));
    PetscCall(VecDuplicate(v, &rest));
    PetscCall(VecCopy(v, rest));
    PetscCall(SSROperatorDeflate(r->op, count, stray->vectors, rest, parts));
  }
  if (mu < 0) PetscUseTypeMethod(r, apply, rest ? rest : v, y);
  else PetscUseTypeMethod(r, solve, mu, rest ? rest : v, y);
  PetscCall(SSROperatorProject(r->op, y));
  PetscCall(SSROperatorDeflate(r->op, count, stray->vectors, y, NULL));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(SSRReflectorResponse(r, stray->values[i], &phi));
    if (r->cut.count < r->flipped) phi = -phi;
    parts[i] *= mu < 0 ? phi : phi / (phi * stray->values[i] + mu);
  }
  if (count) PetscCall(VecMAXPY(y, count, parts, stray->vectors));
  PetscCall(PetscFree(parts));
  PetscCall(VecDestroy(&rest));
  PetscCall(PetscLogEventEnd(event, r, v, y, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorTryApply(SSRReflector r, Vec v, Vec y, SSRFailure *failure)
{
  PetscFunctionBegin;
  PetscCall(Act(r, -1, v, y));
  *failure = SSRSpectrumTakeFailure(r->spectrum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorTrySolve(SSRReflector r, PetscReal mu, PetscReal accuracy, Vec b, Vec y, SSRFailure *failure)
{
  PetscFunctionBegin;
  r->forcing = accuracy;
  PetscCall(Act(r, mu, b, y));
  *failure = SSRSpectrumTakeFailure(r->spectrum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At a depth that the user has fixed, a large bound is the answer. So it is for a filter, and for a frame that only follows the matrix. */
static PetscErrorCode WarnInaccurate(SSRReflector r)
{
  PetscReal bound;

  PetscFunctionBegin;
  if (r->warned & 1U || r->in_search || r->type.tracks || (r->type.full && r->type.scales) || (r->depth >= 0 && r->ns.depth >= 0))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRReflectorGetAccuracy(r, NULL, NULL, &bound));
  if (!(bound > r->tolerance)) PetscFunctionReturn(PETSC_SUCCESS);
  r->warned |= 1U;
  PetscCall(PetscFPrintf(PetscObjectComm((PetscObject)r), PETSC_STDERR,
                         "SSR warning: the reflector %s may be off by %.1e, above its tolerance of %g: the gap is too narrow for the rounding%s.\n", r->chosen,
                         (double)bound, (double)r->tolerance,
                         r->single                       ? " of single precision"
                         : r->type.dense || r->type.full ? " of the largest entries, which krylov suffers less from"
                                                         : ""));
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
  PetscCheck(sizes[0] == SSROperatorSize(r->op) && sizes[1] == SSROperatorSize(r->op), PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_SIZ,
             "The vectors have %" PetscInt_FMT " and %" PetscInt_FMT " entries, and the matrix %" PetscInt_FMT " rows", sizes[0], sizes[1],
             SSROperatorSize(r->op));
  PetscCall(WarnInaccurate(r));
  r->forcing = r->tolerance;
  PetscCall(VecCopy(v, r->work[1]));
  PetscCall(SSROperatorProject(r->op, r->work[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorApply - y = R v. With a mass matrix R is a function of inv(M) H; on a declared null space it is the identity. Collective.

  If the bound of SSRReflectorGetAccuracy() exceeds the tolerance, and the depth was not fixed, a warning says so, once.
@*/
PetscErrorCode SSRReflectorApply(SSRReflector r, Vec v, Vec y)
{
  PetscFunctionBegin;
  PetscCall(Prepare(r, v, y));
  PetscCall(Act(r, -1, r->work[1], y));
  PetscCall(SSRReflectorCheckFailure(r));
  if (r->dimension < SSROperatorSize(r->op)) PetscCall(VecAXPBYPCZ(y, 1, -1, 1, v, r->work[1]));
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
  PetscCall(Act(r, mu, r->work[1], y));
  PetscCall(SSRReflectorCheckFailure(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}
