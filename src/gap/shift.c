/* The shift policies, and the certificate that a shift is admissible (Zhao, "inexact midpoint and reuse/refresh admissibility"). */
#include <ssr/private/gap.h>

/* By Weyl's inequality no eigenvalue has moved further since the last refresh than this bound of |H - reference|. */
static PetscErrorCode Drift(SSRGap gap, PetscReal *drift)
{
  const MatStructure pattern = gap->op->dense ? SAME_NONZERO_PATTERN : UNKNOWN_NONZERO_PATTERN;
  PetscReal          discs[2], frobenius;

  PetscFunctionBegin;
  PetscCall(MatCopy(gap->shift.reference, gap->shift.difference, gap->op->dense ? SAME_NONZERO_PATTERN : DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatAXPY(gap->shift.difference, -1, gap->op->H, pattern));
  PetscCall(SSRMatDiscs(gap->shift.difference, discs));
  PetscCall(MatNorm(gap->shift.difference, NORM_FROBENIUS, &frobenius));
  *drift = PetscMin(PetscMax(-discs[0], discs[1]), frobenius);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The drift is only known for a plain matrix. */
static PetscBool MayReuse(SSRGap gap)
{
  return (PetscBool)(gap->policy.shift_type == SSR_SHIFT_REUSE && gap->op->plain && !gap->op->nullity);
}

static PetscErrorCode TryReuse(SSRGap gap)
{
  PetscReal drift = INFINITY;

  PetscFunctionBegin;
  if (gap->shift.reference_margin <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Drift(gap, &drift));
  if (!(drift < (1 - gap->policy.threshold) * gap->shift.reference_margin)) PetscFunctionReturn(PETSC_SUCCESS);
  gap->shift.reused = PETSC_TRUE;
  gap->shift.margin = gap->shift.reference_margin - drift;
  gap->shift.scale  = gap->shift.reference_scale + drift;
  PetscCall(SSRGapSetSlice(gap, gap->shift.value, gap->k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A residual shows that some eigenvalue is near a Ritz value, and not that none is nearer to the shift. The inertia at both ends of the
   margin does. A margin that it contradicts is halved, and at last given up. */
static PetscErrorCode Confirm(SSRGap gap)
{
  PetscInt way = -1, halvings = 0;

  PetscFunctionBegin;
  gap->shift.margin *= 1 - 1e-4;
  while (way <= 1 && gap->shift.margin > 0 && !gap->failure) {
    PetscCall(SSRGapProbe(gap, gap->shift.value + (PetscReal)way * gap->shift.margin, way, SSR_FACTOR_TRUSTED));
    if (gap->probe.count == gap->slice.count) way += 2;
    else gap->shift.margin *= halvings++ < 4 ? 0.5 : 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepReference(SSRGap gap)
{
  PetscFunctionBegin;
  gap->shift.reference_margin = 0;
  if (!MayReuse(gap) || gap->slice.count != gap->k || gap->shift.margin <= 0 || gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&gap->shift.reference));
  PetscCall(MatDestroy(&gap->shift.difference));
  PetscCall(MatDuplicate(gap->op->H, MAT_COPY_VALUES, &gap->shift.reference));
  PetscCall(MatDuplicate(gap->op->H, MAT_DO_NOT_COPY_VALUES, &gap->shift.difference));
  if (!gap->op->dense) PetscCall(MatSetOption(gap->shift.difference, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  gap->shift.reference_margin = gap->shift.margin;
  gap->shift.reference_scale  = gap->shift.scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shift that was given. The raw sign is built whatever the count, and takes a zero eigenvalue as positive. */
static PetscErrorCode PlaceGiven(SSRGap gap)
{
  const PetscBool raw   = (PetscBool)(gap->policy.shift_type == SSR_SHIFT_ZERO);
  PetscReal       shift = raw ? 0 : gap->policy.fixed_shift;
  PetscInt        count = 0;
  PetscBool       singular;

  PetscFunctionBegin;
  gap->shift.value = shift;
  if (gap->method == SSR_GAP_FULL) {
    PetscCall(SSRGapFull(gap));
    while (count < gap->op->dimension && gap->full.values[count] < shift) count++;
    singular = (PetscBool)(count < gap->op->dimension && gap->full.values[count] == shift);
  } else {
    PetscCall(SSRGapProbe(gap, shift, -1, SSR_FACTOR_TRUSTED));
    count    = gap->probe.count;
    singular = (PetscBool)(gap->probe.pole != shift && !gap->op->nullity);
    shift    = gap->probe.pole;
  }
  PetscCall(SSRGapSetSlice(gap, shift, count));
  if (!raw && (count != gap->k || singular)) gap->failure = SSR_FAILURE_SHIFT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The midpoint; or its blend with the last shift, clipped to the inner four fifths of the gap. Beyond the spectrum, one norm away. */
static PetscErrorCode Refresh(SSRGap gap, const PetscReal value[2])
{
  const PetscReal last = gap->shift.value, rim = (value[1] - value[0]) / 10, weight = gap->policy.damping;
  PetscReal       norm;

  PetscFunctionBegin;
  gap->shift.value = (value[0] + value[1]) / 2;
  if (PetscIsInfReal(rim)) {
    PetscCall(SSROperatorNorm(gap->op, &norm));
    gap->shift.value = !PetscIsInfReal(value[0]) ? value[0] + norm : !PetscIsInfReal(value[1]) ? value[1] - norm : 0;
  } else if (gap->policy.shift_type == SSR_SHIFT_DAMPED && !PetscIsNanReal(last))
    gap->shift.value = PetscClipInterval(weight * last + (1 - weight) * gap->shift.value, value[0] + rim, value[1] - rim);
  else if (gap->policy.shift_type == SSR_SHIFT_USER) {
    PetscCall(gap->policy.function(gap->policy.owner, value[0], value[1], last, &gap->shift.value, gap->policy.ctx));
    if (!(gap->shift.value > value[0] && gap->shift.value < value[1])) gap->failure = SSR_FAILURE_SHIFT;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapShift(SSRGap gap, PetscBool scaled)
{
  const SSRShiftType type  = gap->policy.shift_type;
  const PetscBool    given = (PetscBool)(type == SSR_SHIFT_FIXED || type == SSR_SHIFT_ZERO);
  PetscReal          value[2], error;

  PetscFunctionBegin;
  gap->shift.version = gap->op->version;
  gap->shift.reused  = PETSC_FALSE;
  gap->shift.margin = gap->shift.scale = NAN;
  if (MayReuse(gap)) PetscCall(TryReuse(gap));
  if (gap->shift.reused) PetscFunctionReturn(PETSC_SUCCESS);
  if (given) PetscCall(PlaceGiven(gap));
  else PetscCall(SSRGapLocate(gap));
  if (!gap->failure && type != SSR_SHIFT_ZERO) PetscCall(SSRGapEnds(gap));
  if (!gap->failure) PetscCall(SSRGapNeighbours(gap, value, &error));
  if (gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  if (!given) PetscCall(Refresh(gap, value));
  gap->shift.margin = PetscMax(PetscMin(gap->shift.value - value[0], value[1] - gap->shift.value) - error, 0);
  if (gap->method != SSR_GAP_FULL) {
    /* Two more factorizations are worth it where the eigenvalues are loose, or later iterations will lean on the margin. */
    if (MayReuse(gap) || error > SSR_GAP_TIGHT * gap->shift.margin) PetscCall(Confirm(gap));
    /* Without a margin, the pole is the one point that the inertia vouches for. */
    if (!given && gap->shift.margin == 0) gap->shift.value = gap->slice.pole;
  }
  if (scaled) PetscCall(SSRGapScale(gap, gap->shift.value, &gap->shift.scale));
  PetscCall(KeepReference(gap));
  PetscFunctionReturn(PETSC_SUCCESS);
}
