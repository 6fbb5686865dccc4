/* The verdict's experiments: a few more gradients, or one more Hessian, show how far the linear model at the iterate holds. */
#include "verdict.h"

/* Half of the contraction at an inflection, which is 1/4. In an exponential tail it is 1/e. */
#define CONTRACTION 0.125
/* Half of an eigenvalue's change over the Newton step at an inflection, which is Kantorovich's limit of 1/2. A symmetry's changes by all of itself. */
#define CHANGE 0.25

/* Adds to `residual` what the gradient at x + t v has beyond the linear model, as a covector. */
static PetscErrorCode AddMisfit(const Newton *n, PetscReal t, Vec v, PetscBool *defined)
{
  const SSR ssr = n->ssr;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(n->trial, t, v, ssr->work.x));
  PetscCall(SSRWorkingGradient(ssr, n->trial, n->gradient, defined));
  if (ssr->model->H) ssr->model->index_gradients++;
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPBYPCZ(n->residual, 1, -1, 1, n->gradient, ssr->work.g));
  PetscCall(MatMult(n->op->H, v, n->gradient));
  PetscCall(VecAXPY(n->residual, -t, n->gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |inv(A) residual| / (t |delta|), or a bound of it that is below the limit. */
static PetscErrorCode Contraction(const Newton *n, PetscReal t, PetscReal *theta)
{
  SSRFailure failure;

  PetscFunctionBegin;
  PetscCall(SSROperatorRaise(n->op, n->residual, n->gradient));
  PetscCall(SSROperatorLength(n->op, n->gradient, theta));
  *theta /= n->least * t * n->length;
  if (*theta <= CONTRACTION || !isfinite(*theta)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRGapNewton(n->ssr->reflector->gap, &n->ssr->index, n->gradient, n->spare, &failure));
  if (!failure) PetscCall(SSROperatorLength(n->op, n->spare, theta));
  if (!failure) *theta /= t * n->length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMeasureContraction(const Newton *n, PetscReal *theta)
{
  PetscBool defined;

  PetscFunctionBegin;
  *theta = INFINITY;
  PetscCall(VecZeroEntries(n->residual));
  PetscCall(AddMisfit(n, 0.5, n->delta, &defined)); /* a whole step might land on a plateau, where the gradient vanishes too */
  if (defined) PetscCall(Contraction(n, 0.25, theta));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRTestContraction(const Newton *n, Linearity *linearity)
{
  const PetscReal reaches[] = {1, CLEAR, CLEAR * CLEAR};

  PetscFunctionBegin;
  *linearity = NONLINEAR;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(reaches); i++) {
    PetscReal theta = INFINITY;
    PetscBool defined;

    PetscCall(VecZeroEntries(n->residual));
    PetscCall(AddMisfit(n, reaches[i], n->delta, &defined));
    if (!defined) break;
    PetscCall(Contraction(n, reaches[i], &theta));
    /* The error of a model that is measured only in its lowest modes cancels between the two sides, and the curvature's change does not. */
    if (!i && theta > CONTRACTION && theta < 1 && n->ssr->model->H && !n->ssr->model->complete) {
      PetscCall(AddMisfit(n, -1, n->delta, &defined));
      if (defined) PetscCall(Contraction(n, 2, &theta));
    }
    if (theta <= CONTRACTION) *linearity = i ? NOISY : LINEAR;
    /* Where gradients are dear, only a noisy one is worth a longer probe, which costs less than another verdict. */
    if (theta <= CONTRACTION || (n->ssr->step->frugal && (i || n->noise == 0))) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With T the second derivative of the gradient along v, the eigenvalue changes by T' d over a move d. The moves are the Newton step, the rounding of x,
   and the `blur` along v that the gradient's error leaves open. `residual` is `sides` times h^2 T / 2. */
static PetscErrorCode Change(const Newton *n, Vec v, PetscReal blur, PetscReal h, PetscReal sides, PetscReal *change)
{
  PetscReal step, along, rounding;

  PetscFunctionBegin;
  PetscCall(VecDot(n->residual, n->delta, &step));
  PetscCall(VecDot(n->residual, v, &along));
  PetscCall(VecPointwiseMult(n->spare, n->residual, n->ssr->work.x));
  PetscCall(VecNorm(n->spare, NORM_2, &rounding));
  *change = 2 * (fabs(step) + blur * fabs(along) + 4 * PETSC_MACHINE_EPSILON * rounding) / (sides * h) / h;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An error e of the gradient makes one of 2 e |delta| / h^2 in the change, so this h keeps it small beside lambda. Where gradients are dear, one side may
   clear the eigenvalue. Where delta is negligible, and so h is short, a doubt is confirmed further out. */
PetscErrorCode SSRTestEigenvalue(const Newton *n, PetscReal lambda, Vec v, PetscBool near, PetscBool *uncertain)
{
  const PetscReal rounding = 4 * PETSC_MACHINE_EPSILON * n->xnorm, error = PetscMax(n->noise, rounding * n->norm);
  const PetscReal blur = error / sqrt((PetscReal)n->op->size) / fabs(lambda), level = PetscMax(n->gnorm, CLEAR * error);
  PetscReal       h = sqrt(PetscMax(n->length, PetscMax(rounding, blur))) * sqrt(level / fabs(lambda)), change = INFINITY;
  PetscBool       defined;

  PetscFunctionBegin;
  *uncertain = PETSC_FALSE;
  if (!(h > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  *uncertain = PETSC_TRUE;
  for (int further = 0; further <= (near ? 1 : 0) && *uncertain; further++) {
    PetscReal along[2];

    PetscCall(VecZeroEntries(n->residual));
    for (int sides = 1; sides <= 2; sides++) {
      PetscCall(AddMisfit(n, sides == 1 ? h : -h, v, &defined));
      if (!defined) break;
      PetscCall(Change(n, v, blur, h, sides, &change));
      /* The odd part of the misfit is the error of a differenced eigenvalue itself, or shows that a probe went too far to tell. */
      PetscCall(VecDot(n->residual, v, &along[sides - 1]));
      if (sides == 2 && near && (n->ssr->model->H || further)) change += fabs(along[0] - along[1] / 2) / h;
      if (n->ssr->step->frugal && change <= CHANGE * fabs(lambda) / 2) break;
    }
    PetscCall(PetscInfo(n->ssr, "The eigenvalue %g may change by %g, from a probe of length %g\n", lambda, change, h));
    if (defined || !further) *uncertain = (PetscBool)(defined ? change > CHANGE * fabs(lambda) : !near || fabs(lambda) < CLEAR * n->ssr->index.tolerance);
    h *= CLEAR / 2.0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRNewtonPoint(const Newton *n)
{
  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(n->trial, 3));
  PetscCall(VecPointwiseMult(n->trial, n->trial, n->ssr->work.x));
  PetscCall(VecAXPBYPCZ(n->trial, 1, 1, SSR_ROUNDING, n->ssr->work.x, n->delta));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeRows(SSR ssr, Vec x, Vec g, const Vec rows[2], PetscBool *defined)
{
  PetscFunctionBegin;
  if (x) {
    PetscCall(SSRMoveTo(ssr, x, g));
    PetscCall(SSRLoadHessian(ssr, SSR_HESSIAN_TO_JUDGE, defined));
  }
  if (!*defined || !rows) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRMatRowSizes(ssr->reflector->op->H, rows[0]));
  PetscCall(MatGetDiagonal(ssr->reflector->op->H, rows[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unknown in units of its own can hide a tail or a flat mode from every norm, but not from its own row. */
PetscErrorCode SSRTestRows(const Newton *n, Vec marks)
{
  const SSR          ssr = n->ssr;
  const PetscScalar *entries[4];
  PetscScalar       *marked;
  PetscInt           rows;
  PetscBool          defined = PETSC_TRUE;
  Vec               *v; /* the sizes and the diagonal here and there; then the iterate and its gradient */

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(ssr->work.x, 6, &v));
  PetscCall(VecCopy(ssr->work.x, v[4]));
  PetscCall(VecCopy(ssr->work.g, v[5]));
  PetscCall(DescribeRows(ssr, NULL, NULL, v, &defined));
  PetscCall(SSRNewtonPoint(n));
  PetscCall(SSRWorkingGradient(ssr, n->trial, n->gradient, &defined));
  if (defined) PetscCall(DescribeRows(ssr, n->trial, n->gradient, v + 2, &defined));
  PetscCall(VecGetLocalSize(marks, &rows));
  PetscCall(VecGetArrayWrite(marks, &marked));
  for (int j = 0; j < 4; j++) PetscCall(VecGetArrayRead(v[j], &entries[j]));
  for (PetscInt i = 0; i < rows; i++) {
    const PetscReal size = entries[0][i], change = PetscMax(fabs(entries[2][i] - size), fabs(entries[3][i] - entries[1][i]));

    marked[i] = defined && change > CHANGE * size && size > SSR_ROUNDING * n->norm;
  }
  for (int j = 0; j < 4; j++) PetscCall(VecRestoreArrayRead(v[j], &entries[j]));
  PetscCall(VecRestoreArrayWrite(marks, &marked));
  PetscCall(DescribeRows(ssr, v[4], v[5], NULL, &defined));
  if (!defined) SSREndUndefined(ssr);
  PetscCall(VecDestroyVecs(6, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
