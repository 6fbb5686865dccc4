/* Deuflhard's test of the Newton step, in the norm and row by row. An unknown in units of its own can hide from every norm, but not from its row. */
#include "verdictimpl.h"

/* Drops the entries of `misfit` that are within the gradient's error. Leaves 1 in those rows of `marks` where the rest is not small beside
   the linear term of the move t p, and counts them. */
static PetscErrorCode MarkRows(SSRVerdict v, PetscBool scaled, PetscReal t, Vec p, Vec marks, PetscReal *count)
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
    /* In a scale that has raised a faint row, the coupling to a long move would hide what becomes of its own curvature. */
    const PetscReal linear = t * PetscMax(diagonal[i] * fabs(move[i]), scaled && diagonal[i] * move[i] != 0 ? 0 : fabs(image[i]));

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

/* A model's error can cancel the change of a flat row's curvature on one side, but not on both. So this marks again those rows of `among` that are
   not linear over the move -t p from x + `from`, where the gradient is `base`. It overwrites `among`. */
static PetscErrorCode MarkOtherSide(SSRVerdict v, PetscBool scaled, PetscReal t, Vec p, Vec from, Vec base, Vec among, Vec marks, PetscReal *count)
{
  PetscBool defined;

  PetscFunctionBegin;
  if (!v->state.modelled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(from ? VecWAXPY(v->spare, -t, p, from) : VecAXPBY(v->spare, -t, 0, p));
  PetscCall(SSRVerdictGradient(v, 1, v->spare, &defined));
  if (!defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPBYPCZ(v->misfit, -1, t, 1, base, v->image));
  if (SSRChartMultipliers(v->chart)) PetscCall(SSROperatorProjectWeighted(v->op, v->misfit));
  PetscCall(MarkRows(v, scaled, t, p, among, count));
  PetscCall(VecPointwiseMax(marks, marks, among));
  PetscCall(VecSum(marks, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The marked rows move by themselves, from where the others have moved to. One that is linear at any of these lengths was marked by the move of
   another, or by noise. If the rest respond in proportion, it is the matrix that is wrong. */
static PetscErrorCode ConfirmRows(SSRVerdict v, Vec p, Vec marks, Sign *sign)
{
  PetscReal t = 1, count = 1, sizes[2], length;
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
  PetscCall(SSRVerdictPrepareMove(v, own));
  PetscCall(VecNorm(v->diagonal, NORM_INFINITY, &sizes[0]));
  PetscCall(VecNorm(own, NORM_2, &length));
  length *= sizes[0];
  *sign = SIGN_MOVING;
  for (int rung = 0; rung < 4 && count > 0 && defined; rung++) {
    PetscCall(VecWAXPY(rest, t, own, p));
    PetscCall(VecCopy(v->extent, v->spare));
    PetscCall(VecShift(v->spare, DBL_MIN));
    PetscCall(VecPointwiseDivide(v->spare, own, v->spare));
    PetscCall(VecNorm(v->spare, NORM_INFINITY, &sizes[0]));
    if (rung && t * sizes[0] > 1) break;
    PetscCall(SSRVerdictGradient(v, 1, rest, &defined));
    if (!defined) break;
    PetscCall(VecAXPY(v->misfit, -1, base));
    PetscCall(VecPointwiseMult(rest, v->misfit, marks));
    PetscCall(VecNorm(rest, NORM_2, &sizes[0]));
    PetscCall(VecAYPX(response, -CLEAR, rest));
    PetscCall(VecNorm(response, NORM_2, &sizes[1]));
    if (rung > 1 && sizes[1] < PLAINLY * sizes[0] && !v->state.modelled && !SSRVerdictIsScaled(v) && sizes[0] > DIFFERENCED * t * length) *sign = SIGN_WRONG;
    PetscCall(VecCopy(rest, response));
    PetscCall(VecAXPY(v->misfit, -t, v->image));
    if (SSRChartMultipliers(v->chart)) PetscCall(SSROperatorProjectWeighted(v->op, v->misfit));
    PetscCall(VecCopy(marks, rest));
    PetscCall(MarkRows(v, PETSC_FALSE, t, own, marks, &count));
    PetscCall(MarkOtherSide(v, PETSC_FALSE, t, own, p, base, rest, marks, &count));
    t *= CLEAR;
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

PetscErrorCode SSRVerdictContraction(SSRVerdict v, PetscReal *contraction)
{
  PetscBool defined;

  PetscFunctionBegin;
  *contraction = NAN;
  PetscCall(SSROperatorMultHessian(v->op, v->delta, v->image));
  PetscCall(SSRVerdictMisfit(v, 1, v->delta, &defined));
  if (defined) PetscCall(Contraction(v, v->length, contraction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Against the Newton step, where a flat mode or a tail grows steeper. Each row also moves by a share of its extent, and clear of its error,
   unless it has no curvature to tell its unit. */
static PetscErrorCode Shake(SSRVerdict v, PetscReal share, Vec p)
{
  const PetscReal    curvature = SSROperatorMass(v->op) ? INFINITY : v->norm / 16;
  const PetscScalar *delta, *extent, *error, *diagonal;
  PetscScalar       *move;
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(p, 3));
  PetscCall(VecGetLocalSize(p, &rows));
  PetscCall(VecGetArrayRead(v->delta, &delta));
  PetscCall(VecGetArrayRead(v->extent, &extent));
  PetscCall(VecGetArrayRead(v->error, &error));
  PetscCall(VecGetArrayRead(v->diagonal, &diagonal));
  PetscCall(VecGetArray(p, &move));
  for (PetscInt i = 0; i < rows; i++) {
    const PetscReal least = PetscMax(share * (extent[i] > 0 ? extent[i] : NEGLIGIBLE * v->size), 2 * CLEAR * error[i] / PetscMax(diagonal[i], curvature));

    move[i] = diagonal[i] == 0 && delta[i] == 0 ? 0 : -delta[i] - copysign((1 + fabs(move[i])) * least, delta[i] != 0 ? delta[i] : move[i]);
  }
  PetscCall(VecRestoreArray(p, &move));
  PetscCall(VecRestoreArrayRead(v->diagonal, &diagonal));
  PetscCall(VecRestoreArrayRead(v->error, &error));
  PetscCall(VecRestoreArrayRead(v->extent, &extent));
  PetscCall(VecRestoreArrayRead(v->delta, &delta));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row that is not linear over its Newton step is flat only if that step is negligible beside the unknown itself. */
static PetscErrorCode CompareMarked(SSRVerdict v, Vec marks, PetscReal *excess)
{
  const PetscScalar *delta, *extent, *error, *g, *marked;
  PetscInt           rows;

  PetscFunctionBegin;
  *excess = 0;
  PetscCall(VecGetLocalSize(marks, &rows));
  PetscCall(VecGetArrayRead(v->delta, &delta));
  PetscCall(VecGetArrayRead(v->extent, &extent));
  PetscCall(VecGetArrayRead(v->error, &error));
  PetscCall(VecGetArrayRead(v->g, &g));
  PetscCall(VecGetArrayRead(marks, &marked));
  for (PetscInt i = 0; i < rows; i++)
    if (marked[i] != 0 && fabs(g[i]) > 4 * error[i]) *excess = fmax(*excess, fabs(delta[i]) / (10 * NEGLIGIBLE * extent[i]));
  PetscCall(VecRestoreArrayRead(marks, &marked));
  PetscCall(VecRestoreArrayRead(v->g, &g));
  PetscCall(VecRestoreArrayRead(v->error, &error));
  PetscCall(VecRestoreArrayRead(v->extent, &extent));
  PetscCall(VecRestoreArrayRead(v->delta, &delta));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, excess, 1, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)marks)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVerdictProbeStep(SSRVerdict v, PetscReal *contraction, Sign *sign, Vec marks)
{
  PetscReal length, count = 0, excess, times = 1;
  PetscBool by_rows, defined = PETSC_FALSE;
  Vec       p, first;

  PetscFunctionBegin;
  *contraction = 0;
  *sign        = SIGN_FIRM;
  PetscCall(SSRVerdictMayRescale(v, &by_rows));
  if (isinf(v->least) || (!by_rows && v->answer.excess <= 1)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(v->x, &p));
  /* A secant model's gradients may have a noise that was not worth measuring. A longer move clears it, and its contraction is so many times larger. */
  PetscCall(VecNorm(v->delta, NORM_2, &length));
  if (!by_rows && v->state.model.inexact && !SSRChartUnits(v->chart) && isfinite(v->state.model.length / length))
    times = PetscMax(1, v->state.model.length / (128 * length));
  PetscCall(by_rows ? Shake(v, NEGLIGIBLE / 10, p) : VecAXPBY(p, -times, 0, v->delta));
  for (int side = 0; side < 2 && !defined; side++) {
    if (side) PetscCall(VecScale(p, -1));
    PetscCall(SSRVerdictPrepareMove(v, p));
    PetscCall(SSRVerdictMisfit(v, 1, p, &defined));
  }
  PetscCall(SSROperatorLength(v->op, p, &length));
  PetscCall(VecSet(marks, by_rows ? 1 : 0));
  if (v->firm) PetscCall(VecPointwiseMult(marks, marks, v->firm));
  if (v->state.modelled) PetscCall(VecCopy(marks, v->flat));
  if (!defined) SSRVerdictDoubt(v, SSR_NOT_YET, "the gradient is not defined around it");
  if (defined) PetscCall(MarkRows(v, SSRVerdictIsScaled(v), 1, p, marks, &count));
  if (defined && v->answer.excess > 1) PetscCall(Contraction(v, length, contraction));
  /* The error of the matrix cancels between the two sides, and the change of the curvature does not. */
  if (*contraction > CONTRACTION && *contraction < times) {
    PetscCall(VecDuplicate(v->x, &first));
    PetscCall(VecCopy(v->misfit, first));
    PetscCall(SSRVerdictMisfit(v, -1, p, &defined));
    PetscCall(VecAXPY(v->misfit, 1, first));
    if (defined) PetscCall(Contraction(v, 2 * times * length, contraction));
    PetscCall(VecDestroy(&first));
  }
  if (defined && by_rows) PetscCall(MarkOtherSide(v, SSRVerdictIsScaled(v), 1, p, NULL, v->g, v->flat, marks, &count));
  if (count > 0) PetscCall(SSRVerdictMeasureError(v));
  /* Far from the origin, the first share of x may be longer than the problem's own lengths. */
  for (int shorter = 0; shorter < 2 && (shorter ? *sign == SIGN_MOVING : count > 0); shorter++) {
    PetscCall(Shake(v, shorter ? CLEAR * CLEAR * PETSC_MACHINE_EPSILON : NEGLIGIBLE / 10, p));
    PetscCall(SSRVerdictPrepareMove(v, p));
    PetscCall(ConfirmRows(v, p, marks, sign));
  }
  if (*sign == SIGN_MOVING) {
    PetscCall(CompareMarked(v, marks, &excess));
    v->answer.excess = PetscMax(v->answer.excess, excess);
    if (excess > 1) SSRVerdictDoubt(v, SSR_NOT_YET, "the curvature of some unknowns fades as they move on, so that there may be no stationary point nearby");
  }
  PetscCall(PetscInfo(NULL, "The contraction is %g, and %g rows were in doubt: %d\n", *contraction, count, (int)*sign));
  PetscCall(VecDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}
