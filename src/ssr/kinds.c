/* Bounds, dual unknowns and an inverse: how the user states them, and what a verdict must be checked for. docs/kinds.md says what combines. */
#include "ssrimpl.h"

/*@
  SSRSetBounds - Keeps lower <= x <= upper. Either may be NULL, and entries may be infinite. Without both, the bounds are those that the DM carries.

  The vectors are referenced, and read at the start of each solve. A start outside is moved to the nearest point inside, and no callback is handed
  a point outside. A solution satisfies the KKT conditions, and its index is that on the unknowns that no bound holds. The gradient that SSR reports
  is zero where a bound bears the force.
@*/
PetscErrorCode SSRSetBounds(SSR ssr, Vec lower, Vec upper)
{
  SSRParts parts;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (lower) PetscValidHeaderSpecific(lower, VEC_CLASSID, 2);
  if (upper) PetscValidHeaderSpecific(upper, VEC_CLASSID, 3);
  parts       = *SSRProblemParts(ssr->problem);
  parts.lower = lower;
  parts.upper = upper;
  PetscCall(SSRChangeParts(ssr, &parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetBounds - The vectors of SSRSetBounds(), borrowed, or NULL. Either may be NULL. Not collective.
@*/
PetscErrorCode SSRGetBounds(SSR ssr, Vec *lower, Vec *upper)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (lower) *lower = SSRProblemParts(ssr->problem)->lower;
  if (upper) *upper = SSRProblemParts(ssr->problem)->upper;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetActiveBounds - How many unknowns a bound holds at the last iterate, and how many of those bear no force. Either may be NULL. Not collective.

  SSRGetMorseIndex() counts the latter among the zero modes.
@*/
PetscErrorCode SSRGetActiveBounds(SSR ssr, PetscInt *active, PetscInt *weak)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (active) *active = SSRChartActive(ssr->chart).all;
  if (weak) *weak = SSRChartActive(ssr->chart).weak;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetDual - Names the unknowns in which the function is linear or concave, and which do not count towards the index. NULL removes them.

  They are multipliers, pressures or auxiliary fields. The index and the eigenpairs are those of the problem with them eliminated. The rows are global,
  as for SSRSetFixed(). The Hessian needs entries, and is factored. What a mass matrix has in these rows and columns is not used.
@*/
PetscErrorCode SSRSetDual(SSR ssr, IS dual)
{
  SSRParts parts;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (dual) PetscValidHeaderSpecific(dual, IS_CLASSID, 2);
  parts      = *SSRProblemParts(ssr->problem);
  parts.dual = dual;
  PetscCall(SSRChangeParts(ssr, &parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetInverse - Sets the preconditioner as a matrix, usually a shell, that is multiplied by. NULL removes it.

  It is symmetric and positive definite, and near the inverse of the Hessian on the stiff modes. It changes the cost of a solve, and not its result.
@*/
PetscErrorCode SSRSetInverse(SSR ssr, Mat inverse)
{
  SSRParts parts;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (inverse) PetscValidHeaderSpecific(inverse, MAT_CLASSID, 2);
  parts         = *SSRProblemParts(ssr->problem);
  parts.inverse = inverse;
  PetscCall(SSRChangeParts(ssr, &parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt SSRSearchZeroModes(SSR ssr)
{
  const PetscInt zero = ssr->search.answer.index.zero;

  return zero < 0 ? zero : zero + SSRChartActive(ssr->chart).weak;
}

/* A step shrinks up to a bound that is in its way. Once that is active, the reason is gone. */
PetscErrorCode SSRSearchMeetBounds(SSR ssr, PetscInt active)
{
  SSRSearch *const s      = &ssr->search;
  const PetscReal  radius = SSRClimbGetResult(s->climb).radius, memory = 0.9;

  PetscFunctionBegin;
  if (!isfinite(radius)) PetscFunctionReturn(PETSC_SUCCESS);
  s->radius = fmax(memory * s->radius, radius);
  if (SSRChartActive(ssr->chart).all > active) PetscCall(SSRClimbSetRadius(s->climb, s->radius));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An index that rests on dual unknowns of the wrong kind is none. */
static PetscErrorCode ReviewDual(SSR ssr, PetscBool singular)
{
  SSRSearch *const s = &ssr->search;
  const char      *sentence;

  PetscFunctionBegin;
  PetscCall(SSRChartReviewDual(ssr->chart, singular, &sentence));
  if (!sentence) PetscFunctionReturn(PETSC_SUCCESS);
  s->answer.finding        = SSR_UNDECIDABLE;
  s->answer.reason         = SSR_DIVERGED_CONSTRAINTS;
  s->answer.index.negative = s->answer.index.zero = -1;
  s->counted                                      = PETSC_FALSE;
  PetscCall(SSRSetReason(ssr, s->answer.reason, "%s", sentence));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solve that fails gives zero. */
static PetscErrorCode Solve(void *ctx, Vec whole)
{
  const SSR  ssr  = ctx;
  Vec *const work = ssr->search.work;
  PetscBool  solved;

  PetscFunctionBegin;
  PetscCall(SSRChartToWorking(ssr->chart, SSR_COVECTOR, whole, work[0]));
  PetscCall(SSRVerdictSolve(ssr->search.verdict, work[0], work[1], &solved));
  PetscCall(solved ? SSRChartToWhole(ssr->chart, SSR_DISPLACEMENT, work[1], whole) : VecZeroEntries(whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchReviewKinds(SSR ssr, PetscBool settled, PetscBool *again)
{
  SSRSearch *const s = &ssr->search;
  SSRHessianState  state;
  Vec             *null;

  PetscFunctionBegin;
  *again = PETSC_FALSE;
  if (s->answer.finding != SSR_STATIONARY) PetscFunctionReturn(PETSC_SUCCESS);
  if (SSRChartHasBounds(ssr->chart)) {
    PetscCall(SSRVerdictGetStep(s->verdict, s->work[0]));
    PetscCall(SSRChartToWhole(ssr->chart, SSR_DISPLACEMENT, s->work[0], s->whole));
    PetscCall(SSRChartReviewBounds(ssr->chart, &s->point, &(SSRNewton){s->whole, Solve, ssr}, settled, again));
  }
  /* The errors of differences can make a dependent multiplier's eigenvalue negative, and the verdict does not probe those of the dual unknowns. */
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  if (!*again)
    PetscCall(ReviewDual(ssr, (PetscBool)(state.modelled || s->answer.index.zero || SSROperatorNullSpace(SSRReflectorOperator(ssr->reflector), &null))));
  else {
    s->answer.finding = SSR_UNSETTLED;
    s->answer.doubt   = "it is not settled which bounds are active";
    *again            = settled;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rows without a positive diagonal entry, and more of them than the index could explain, beside rows that have one. */
static PetscErrorCode LooksDual(SSR ssr, PetscBool *looks)
{
  const Mat    H = SSROperatorHessian(SSRReflectorOperator(ssr->reflector));
  PetscScalar *diagonal;
  PetscInt     rows, size;
  PetscReal    count;
  Vec          marks = ssr->search.work[0];

  PetscFunctionBegin;
  PetscCall(SSRMatHasEntries(H, looks));
  if (!*looks) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetDiagonal(H, marks));
  PetscCall(VecGetLocalSize(marks, &rows));
  PetscCall(VecGetArray(marks, &diagonal));
  for (PetscInt i = 0; i < rows; i++) diagonal[i] = diagonal[i] <= 0;
  PetscCall(VecRestoreArray(marks, &diagonal));
  PetscCall(VecSum(marks, &count));
  PetscCall(VecGetSize(marks, &size));
  *looks = (PetscBool)(count > 0 && count < size && ssr->search.answer.index.negative >= count && count > SSRReflectorIndex(ssr->reflector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRAdviseOnKinds(SSR ssr, const char *advice[])
{
  PetscBool looks = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SSRChartOffset(ssr->chart) ? ReviewDual(ssr, PETSC_TRUE) : LooksDual(ssr, &looks));
  if (looks)
    *advice = "A block of the Hessian has no positive diagonal entry. If its unknowns are multipliers, pressures or an auxiliary field, name them as dual: "
              "dual=, SSRSetDual() or -snes_ssr_dual_fields.";
  PetscFunctionReturn(PETSC_SUCCESS);
}
