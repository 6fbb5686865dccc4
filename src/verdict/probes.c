/* A sign is certain only where the gradient bears the matrix out, over all the moves that the Newton step and the errors leave open. */
#include "verdictimpl.h"

/* Half of an eigenvalue's change over the Newton step at an inflection, which is Kantorovich's limit of 1/2. A symmetry's changes by all of itself. */
#define CHANGE 0.25
/* A matrix that the user differenced may be off by this share of its norm. */
#define DIFFERENCED 1e-7
/* Each probe of a mode is this much longer than the last. */
#define RUNG 4

/* With T the second derivative of the gradient along the mode, its eigenvalue changes by T' d over a move d: the Newton step, and the `blur` along
   the mode together with the rounding of x. `even` is T over `factor`. */
static PetscErrorCode Change(SSRVerdict v, Vec mode, Vec even, PetscReal factor, PetscReal blur, PetscReal change[2])
{
  PetscReal along, rounding;

  PetscFunctionBegin;
  PetscCall(VecDot(even, v->delta, &change[0]));
  PetscCall(VecDot(even, mode, &along));
  PetscCall(VecPointwiseMult(v->spare, even, v->x));
  PetscCall(VecNorm(v->spare, NORM_2, &rounding));
  change[0] = factor * fabs(change[0]);
  change[1] = factor * (blur * fabs(along) + 4 * PETSC_MACHINE_EPSILON * rounding);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The part of the misfit that is odd in h is the error of the eigenvalue, and the even part its change. One side may clear both. */
static PetscErrorCode Rung(SSRVerdict v, Vec mode, PetscReal lambda, PetscReal blur, PetscReal h, Vec even, PetscReal *odd, PetscReal change[2])
{
  PetscReal behind;
  PetscBool defined;

  PetscFunctionBegin;
  *odd = change[0] = change[1] = INFINITY;
  for (int side = 1; side >= -1; side -= 2) {
    PetscCall(SSRVerdictMisfit(v, side * h, mode, &defined));
    if (!defined) continue;
    PetscCall(VecDot(v->misfit, mode, &behind));
    if (isinf(*odd)) {
      PetscCall(VecCopy(v->misfit, even));
      PetscCall(Change(v, mode, even, 2 / h / h, blur, change));
      *odd = side * behind / h;
      if ((v->state.model.inexact ? 0 : fabs(*odd)) + change[0] + change[1] <= CHANGE * lambda / 2) break;
    } else {
      PetscCall(VecAXPY(even, 1, v->misfit));
      PetscCall(Change(v, mode, even, 1 / h / h, blur, change));
      *odd = (*odd - behind / h) / 2;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shortest probe is clear of the gradient's error. Longer ones are clear of noise that nobody knew of, and two in a row cancel the cubic term. */
static PetscErrorCode Ladder(SSRVerdict v, PetscReal lambda, Vec mode, PetscInt rungs, Vec even, Sign *sign)
{
  const PetscBool inexact = v->state.model.inexact;
  const PetscReal size    = fabs(lambda);
  PetscReal       reach, error, h, odd, change[2], before[2] = {NAN, NAN};

  PetscFunctionBegin;
  PetscCall(SSRVerdictAlong(v, mode, &reach, &error));
  PetscCall(SSROperatorMultHessian(v->op, mode, v->image));
  /* A secant model's product has errors in proportion to h, which a probe as long as the Newton step keeps out of the change. */
  h     = sqrt(PetscMax(v->length, error / size) * PetscMax(inexact ? v->gnorm : 0, CLEAR * CLEAR * error) / size);
  h     = PetscMax(h, PLAINLY * NEGLIGIBLE * reach);
  h     = PetscMin(h, reach / CLEAR);
  *sign = SIGN_FLAT;
  for (PetscInt rung = 0; rung < rungs && h <= reach / RUNG; rung++, h *= RUNG) {
    PetscCall(Rung(v, mode, size, error / size, h, even, &odd, change));
    const PetscReal total = change[0] + change[1], off = inexact ? 0 : rung ? (RUNG * RUNG * before[0] - odd) / (RUNG * RUNG - 1) : odd;

    PetscCall(PetscInfo(NULL, "The eigenvalue %g is off by %g, and may change by %g + %g, from a probe of length %g\n", lambda, off, change[0], change[1], h));
    if (fabs(off) <= CHANGE * size && total <= CHANGE * size) {
      *sign = SIGN_FIRM;
      break;
    }
    if (total > CHANGE * size && (fabs(total - before[1]) < total / 2 || (inexact && v->answer.excess > 1))) {
      *sign = change[0] > change[1] ? SIGN_MOVING : SIGN_FLAT;
      break;
    }
    if (!v->state.modelled && fabs(odd - before[0]) < fabs(odd) / CLEAR && fabs(odd) > PetscMax(CHANGE * size, DIFFERENCED * v->norm)) *sign = SIGN_WRONG;
    before[0] = odd;
    before[1] = total;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVerdictProbeMode(SSRVerdict v, PetscReal lambda, Vec mode, Sign *sign, PetscReal *blur)
{
  Vec even;

  PetscFunctionBegin;
  *sign = SIGN_FLAT;
  PetscCall(v->scale ? VecPointwiseMult(v->spare, mode, v->scale) : VecCopy(mode, v->spare));
  PetscCall(SSRHessianModeError(v->hessian, v->spare, blur));
  if (fabs(lambda) > *blur) {
    PetscCall(VecDuplicate(v->x, &even));
    PetscCall(Ladder(v, lambda, mode, v->state.model.inexact ? 2 : 1, even, sign));
    if (*sign != SIGN_FIRM && !v->state.model.inexact) {
      PetscCall(SSRVerdictMeasureError(v));
      PetscCall(Ladder(v, lambda, mode, PETSC_MAX_INT, even, sign));
    }
    PetscCall(VecDestroy(&even));
  }
  *blur = PetscMin(PetscMax(*blur, 2 * fabs(lambda)), CLEAR * CLEAR * fabs(lambda));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops the entries of `misfit` that are within the gradient's error. Leaves 1 in those rows of `marks` where the rest is not small beside
   the linear term of the move t p, and counts them. */
static PetscErrorCode MarkRows(SSRVerdict v, PetscReal t, Vec p, Vec marks, PetscReal *count)
{
  const PetscScalar *error, *diagonal, *image, *move;
  PetscScalar       *misfit, *marked;
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(p, &rows));
  PetscCall(VecGetArrayRead(v->error, &error));
  PetscCall(VecGetArrayRead(v->diagonal, &diagonal));
  PetscCall(VecGetArrayRead(v->image, &image));
  PetscCall(VecGetArrayRead(p, &move));
  PetscCall(VecGetArray(v->misfit, &misfit));
  PetscCall(VecGetArray(marks, &marked));
  for (PetscInt i = 0; i < rows; i++) {
    const PetscReal linear = t * PetscMax(diagonal[i] * fabs(move[i]), fabs(image[i]));

    if (fabs(misfit[i]) <= 4 * error[i]) misfit[i] = 0;
    if (linear == 0 || fabs(misfit[i]) <= CONTRACTION * linear) marked[i] = 0; /* an empty row is a zero mode already */
  }
  PetscCall(VecRestoreArray(marks, &marked));
  PetscCall(VecRestoreArray(v->misfit, &misfit));
  PetscCall(VecRestoreArrayRead(p, &move));
  PetscCall(VecRestoreArrayRead(v->image, &image));
  PetscCall(VecRestoreArrayRead(v->diagonal, &diagonal));
  PetscCall(VecRestoreArrayRead(v->error, &error));
  PetscCall(VecSum(marks, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The marked rows move by themselves, from where the others have moved to. One that is linear at any of these lengths was marked by the move of
   another, or by noise. If the rest respond in proportion, it is the matrix that is wrong. */
static PetscErrorCode ConfirmRows(SSRVerdict v, Vec p, Vec marks, Sign *sign)
{
  PetscReal t = 1, count = 1, sizes[2];
  PetscBool defined;
  Vec      *w, own, rest, base, response;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(p, 4, &w));
  own = w[0], rest = w[1], base = w[2], response = w[3];
  PetscCall(VecZeroEntries(response));
  PetscCall(VecPointwiseMult(own, p, marks));
  PetscCall(VecAXPY(p, -1, own));
  PetscCall(SSRVerdictGradient(v, 1, p, &defined));
  PetscCall(VecCopy(v->misfit, base));
  PetscCall(SSROperatorMultHessian(v->op, own, v->image));
  *sign = SIGN_MOVING;
  for (int rung = 0; rung < 4 && count > 0 && defined; rung++, t *= CLEAR) {
    PetscCall(VecWAXPY(rest, t, own, p));
    PetscCall(VecPointwiseDivide(v->spare, own, v->extent));
    PetscCall(VecNorm(v->spare, NORM_INFINITY, &sizes[0]));
    if (rung && t * sizes[0] > 1) break;
    PetscCall(SSRVerdictGradient(v, 1, rest, &defined));
    if (!defined) break;
    PetscCall(VecAXPY(v->misfit, -1, base));
    PetscCall(VecPointwiseMult(rest, v->misfit, marks));
    PetscCall(VecNorm(rest, NORM_2, &sizes[0]));
    PetscCall(VecAYPX(response, -CLEAR, rest));
    PetscCall(VecNorm(response, NORM_2, &sizes[1]));
    if (rung > 1 && sizes[1] < PLAINLY * sizes[0] && !v->state.modelled) *sign = SIGN_WRONG;
    PetscCall(VecCopy(rest, response));
    PetscCall(VecAXPY(v->misfit, -t, v->image));
    PetscCall(MarkRows(v, t, own, marks, &count));
  }
  if (count == 0) *sign = SIGN_FIRM;
  PetscCall(VecDestroyVecs(4, &w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |inv(A) misfit| / |p|, or a bound of it that is below the limit. */
static PetscErrorCode Contraction(SSRVerdict v, PetscReal length, PetscReal *theta)
{
  SSRFailure failure;

  PetscFunctionBegin;
  PetscCall(SSROperatorRaise(v->op, v->misfit, v->trial));
  PetscCall(SSROperatorLength(v->op, v->trial, theta));
  *theta /= v->least * length;
  if (*theta <= CONTRACTION || !isfinite(*theta)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRVerdictNewton(v, v->trial, v->spare, &failure));
  if (!failure) PetscCall(SSROperatorLength(v->op, v->spare, theta));
  if (!failure) *theta /= length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Against the Newton step, where a flat mode or a tail grows steeper, and in every row by at least a tenth of the negligible. */
static PetscErrorCode Shake(SSRVerdict v, Vec p)
{
  const PetscScalar *delta, *extent;
  PetscScalar       *move;
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(p, 3));
  PetscCall(VecGetLocalSize(p, &rows));
  PetscCall(VecGetArrayRead(v->delta, &delta));
  PetscCall(VecGetArrayRead(v->extent, &extent));
  PetscCall(VecGetArray(p, &move));
  for (PetscInt i = 0; i < rows; i++) move[i] = -delta[i] - copysign((1 + fabs(move[i])) * NEGLIGIBLE / 10 * extent[i], delta[i] != 0 ? delta[i] : move[i]);
  PetscCall(VecRestoreArray(p, &move));
  PetscCall(VecRestoreArrayRead(v->extent, &extent));
  PetscCall(VecRestoreArrayRead(v->delta, &delta));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Deuflhard's test. An unknown in units of its own can hide from every norm, but not from its own row. */
PetscErrorCode SSRVerdictProbeStep(SSRVerdict v, PetscReal *contraction, Sign *sign, Vec marks)
{
  PetscReal length, count;
  PetscBool by_rows, defined;
  Vec       p, first;

  PetscFunctionBegin;
  *contraction = 0;
  *sign        = SIGN_FIRM;
  PetscCall(SSRMatHasEntries(SSROperatorHessian(v->op), &by_rows));
  if (!SSRVerdictHasWholeHessian(v) || SSRChartMultipliers(v->chart) || v->question.zero_tolerance != PETSC_DECIDE) by_rows = PETSC_FALSE;
  if (isinf(v->least) || (!by_rows && v->answer.excess <= 1)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(v->x, &p));
  PetscCall(by_rows ? Shake(v, p) : VecAXPBY(p, -1, 0, v->delta));
  PetscCall(SSROperatorLength(v->op, p, &length));
  PetscCall(SSROperatorMultHessian(v->op, p, v->image));
  PetscCall(SSRVerdictMisfit(v, 1, p, &defined));
  PetscCall(VecSet(marks, by_rows ? 1 : 0));
  if (v->firm) PetscCall(VecPointwiseMult(marks, marks, v->firm));
  *contraction = INFINITY;
  count        = 0;
  if (defined) PetscCall(MarkRows(v, 1, p, marks, &count));
  if (defined) PetscCall(Contraction(v, length, contraction));
  /* The error of the matrix cancels between the two sides, and the change of the curvature does not. */
  if (*contraction > CONTRACTION && v->answer.excess > 1 && (*contraction < 1 || !defined)) {
    PetscCall(VecDuplicate(v->x, &first));
    PetscCall(defined ? VecCopy(v->misfit, first) : VecZeroEntries(first));
    length *= defined ? 2 : 1;
    PetscCall(SSRVerdictMisfit(v, -1, p, &defined));
    PetscCall(VecAXPY(v->misfit, 1, first));
    if (defined) PetscCall(Contraction(v, length, contraction));
    PetscCall(VecDestroy(&first));
  }
  if (count > 0) PetscCall(SSRVerdictMeasureError(v));
  if (count > 0) PetscCall(ConfirmRows(v, p, marks, sign));
  PetscCall(PetscInfo(NULL, "The contraction is %g, and %g rows were in doubt\n", *contraction, count));
  PetscCall(VecDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}
