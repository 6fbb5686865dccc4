/* A sign engine of the user's: SSR finds the gap, the shift and the scale, and the engine approximates sign(X). */
#include <ssr/private/reflectorimpl.h>

/* The solves of a step end here: what they leave is seen by the next gradient. */
#define MAX_ITERATIONS 200

typedef struct {
  SSREngine engine;
  void     *ctx;
  PetscBool running; /* one of its functions is being called */
} Engine;

static PetscErrorCode Update_Engine(SSRReflector r)
{
  Engine        *own = r->data;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(SSRShiftChoose(r, PETSC_TRUE));
  if (SSRSpectrumFailed(r->spectrum)) PetscFunctionReturn(PETSC_SUCCESS);
  own->running = PETSC_TRUE;
  error        = own->engine.setup(r, PetscClipInterval(r->shift.margin / r->shift.scale, PETSC_MACHINE_EPSILON, 1), &r->bound, own->ctx);
  own->running = PETSC_FALSE;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply_Engine(SSRReflector r, Vec v, Vec y)
{
  Engine        *own = r->data;
  PetscErrorCode error;

  PetscFunctionBegin;
  own->running = PETSC_TRUE;
  error        = own->engine.apply(r, v, y, own->ctx);
  own->running = PETSC_FALSE;
  PetscCall(error);
  PetscCall(SSROperatorProject(r->op, y));
  PetscCall(SSROperatorDeflate(r->op, r->stray.count, r->stray.vectors, y, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Conjugate gradients on (R A + mu) y = R b. The exact reflector's solve, after R, is the preconditioner inv(sign(X) A + mu) |R|. */
static PetscErrorCode Solve_Engine(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  PetscReal rho = INFINITY, first = 0, curvature;
  Vec      *v;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(b, 4, &v));
  const Vec residual = v[0], p = v[1], z = v[2], work = v[3];

  PetscCall(VecZeroEntries(y));
  PetscCall(VecZeroEntries(p));
  PetscCall(Apply_Engine(r, b, residual));
  for (PetscInt i = 0; i < MAX_ITERATIONS && !SSRSpectrumFailed(r->spectrum); i++) {
    const PetscReal last = rho;

    PetscCall(Apply_Engine(r, residual, work));
    PetscCall(SSRPoleSolve(r, mu, work, z));
    PetscCall(SSROperatorDot(r->op, residual, z, &rho));
    if (!i) first = rho;
    if (!(fabs(rho) > PetscSqr(r->forcing) * fabs(first))) break;
    PetscCall(VecAYPX(p, rho / last, z));
    PetscCall(SSROperatorMult(r->op, p, work));
    PetscCall(Apply_Engine(r, work, z));
    PetscCall(VecAXPY(z, mu, p));
    PetscCall(SSROperatorDot(r->op, p, z, &curvature));
    if (!isnormal(rho / curvature)) break;
    PetscCall(VecAXPY(y, rho / curvature, p));
    PetscCall(VecAXPY(residual, -rho / curvature, z));
  }
  if (!isfinite(rho) || (!r->for_solves && fabs(rho) > r->forcing * fabs(first))) SSRSpectrumFail(r->spectrum, SSR_FAILURE_LINEAR_SOLVE);
  PetscCall(VecDestroyVecs(4, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Engine(SSRReflector r)
{
  const Engine own = *(const Engine *)r->data;

  PetscFunctionBegin;
  PetscCall(PetscFree(r->data));
  r->ops->destroy = NULL;
  if (own.engine.destroy) PetscCall(own.engine.destroy(own.ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSetEngine - Makes the reflector your own approximation of sign(X), for X = (H - sI) / scale. Logically collective.

  Call it from the create routine given to SSRReflectorRegister(). For each new matrix SSR finds the gap, the shift and the scale, and then calls
  `setup`. That and `apply` may call SSRReflectorEngineMult(), SSRReflectorEngineSolve(), SSRReflectorGetGap(), SSRReflectorGetShift() and
  SSRReflectorGetTolerance(). With a mass matrix, H stands for inv(M) H. R must be a function of X that keeps the sign of each eigenvalue.
@*/
PetscErrorCode SSRReflectorSetEngine(SSRReflector r, const SSREngine *engine, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscCheck(engine && engine->setup && engine->apply, PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_NULL, "An engine needs a setup and an apply function");
  PetscCheck(r->creating && !r->ops->apply, PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_WRONGSTATE,
             "Call SSRReflectorSetEngine() once, from the create routine given to SSRReflectorRegister()");
  PetscCall(PetscMalloc(sizeof(Engine), &r->data));
  *(Engine *)r->data = (Engine){*engine, ctx, PETSC_FALSE};
  r->type.method     = SSR_SPECTRUM_INERTIA;
  r->type.scales = r->type.listing = PETSC_TRUE;
  r->ops->update                   = Update_Engine;
  r->ops->apply                    = Apply_Engine;
  r->ops->solve                    = Solve_Engine;
  r->ops->destroy                  = Destroy_Engine;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRunning(SSRReflector r, Vec v, Vec y)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscCheck(r->ops->apply == Apply_Engine && ((const Engine *)r->data)->running, PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_WRONGSTATE,
             "Only the setup and apply functions of an engine can use its operator");
  PetscCheck(v && y && v != y, PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_IDN, "The input and the output must be two different vectors");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorEngineMult - y = X v, for an engine. Collective.
@*/
PetscErrorCode SSRReflectorEngineMult(SSRReflector r, Vec v, Vec y)
{
  PetscFunctionBegin;
  PetscCall(CheckRunning(r, v, y));
  PetscCall(SSROperatorMult(r->op, v, y));
  PetscCall(VecAXPBY(y, -r->shift.value / r->shift.scale, 1 / r->shift.scale, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorEngineSolve - y = inv(X - z I) b for a real b and a complex z, for an engine. Collective. The imaginary part of y may be NULL.

  The first solve at each z factors a real matrix of twice the order, as sparse as H, which is kept until H changes.
@*/
PetscErrorCode SSRReflectorEngineSolve(SSRReflector r, PetscReal z_real, PetscReal z_imaginary, Vec b, Vec y_real, Vec y_imaginary)
{
  PetscFunctionBegin;
  PetscCall(CheckRunning(r, b, y_real));
  PetscCheck(isfinite(z_real) && isfinite(z_imaginary), PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_OUTOFRANGE, "The pole of a solve must be finite");
  PetscCall(SSRGapResolvent(r->spectrum, (PetscReal[]){r->shift.value + r->shift.scale * z_real, r->shift.scale * z_imaginary}, b, y_real, y_imaginary));
  PetscCall(VecScale(y_real, r->shift.scale));
  if (y_imaginary) PetscCall(VecScale(y_imaginary, r->shift.scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}
