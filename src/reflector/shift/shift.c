/* The shift policies, and the certificate that a shift is admissible (Zhao, "inexact midpoint and reuse/refresh admissibility"). */
#include <ssr/private/reflectorimpl.h>

PetscErrorCode SSRShiftLocate(SSRReflector r)
{
  PetscFunctionBegin;
  PetscCall(SSRGapLocate(r->spectrum, &r->cut));
  if (r->cut.count != r->flipped && !r->type.full) PetscCall(SSRGapStrayPairs(r->spectrum, &r->stray));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool SSRShiftMayReuse(SSRReflector r)
{
  return (PetscBool)(r->policy.shift_type == SSR_SHIFT_REUSE && SSROperatorIsPlain(r->op) && !SSROperatorNullSpace(r->op, NULL));
}

/* By Weyl's inequality no eigenvalue has moved further since the last refresh than a bound of |H - reference|. */
static PetscErrorCode TryReuse(SSRReflector r)
{
  const PetscBool dense = SSROperatorIsDense(r->op);
  PetscReal       discs[2], drift;

  PetscFunctionBegin;
  PetscCall(MatCopy(r->shift.reference, r->shift.difference, dense ? SAME_NONZERO_PATTERN : DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatAXPY(r->shift.difference, -1, SSROperatorHessian(r->op), dense ? SAME_NONZERO_PATTERN : UNKNOWN_NONZERO_PATTERN));
  PetscCall(SSRMatMeasure(r->shift.difference, NULL, discs, NULL));
  PetscCall(MatNorm(r->shift.difference, NORM_FROBENIUS, &drift));
  drift = PetscMin(PetscMax(-discs[0], discs[1]), drift);
  if (!(drift < (1 - r->policy.threshold) * r->shift.reference_margin)) PetscFunctionReturn(PETSC_SUCCESS);
  r->shift.reused = PETSC_TRUE;
  r->shift.margin = r->shift.reference_margin - drift;
  r->shift.scale  = r->shift.reference_scale + drift;
  r->cut.pole     = r->shift.value;
  SSRGapAssume(r->spectrum, r->shift.value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepReference(SSRReflector r)
{
  const Mat H = SSROperatorHessian(r->op);

  PetscFunctionBegin;
  PetscCall(MatDestroy(&r->shift.reference));
  PetscCall(MatDestroy(&r->shift.difference));
  PetscCall(MatDuplicate(H, MAT_COPY_VALUES, &r->shift.reference));
  PetscCall(MatDuplicate(H, MAT_DO_NOT_COPY_VALUES, &r->shift.difference));
  if (!SSROperatorIsDense(r->op)) PetscCall(MatSetOption(r->shift.difference, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  r->shift.reference_margin = r->shift.margin;
  r->shift.reference_scale  = r->shift.scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A residual shows that some eigenvalue is near a Ritz value, and not that none is nearer to the shift. The inertia at both ends of the
   margin does. A margin that it contradicts is halved, and at last given up. */
static PetscErrorCode Confirm(SSRReflector r)
{
  PetscInt way = -1, halvings = 0;
  SSRCut   cut;

  PetscFunctionBegin;
  r->shift.margin *= 1 - SSR_GAP_TIGHT;
  while (way <= 1 && r->shift.margin > 0 && !SSRSpectrumFailed(r->spectrum)) {
    PetscCall(SSRGapProbe(r->spectrum, r->shift.value + (PetscReal)way * r->shift.margin, way, &cut));
    if (cut.count == r->cut.count) way += 2;
    else r->shift.margin *= halvings++ < 4 ? 0.5 : 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shift that was given. The raw sign is built whatever the count, and takes a zero eigenvalue as positive. */
static PetscErrorCode PlaceGiven(SSRReflector r)
{
  const PetscBool raw = (PetscBool)(r->policy.shift_type == SSR_SHIFT_ZERO);

  PetscFunctionBegin;
  r->shift.value = raw ? 0 : r->policy.fixed_shift;
  PetscCall(SSRGapProbe(r->spectrum, r->shift.value, -1, &r->cut));
  if (r->cut.count == r->flipped) SSRGapAssume(r->spectrum, r->cut.pole);
  if (!raw && (r->cut.count != r->flipped || (r->cut.pole != r->shift.value && !SSROperatorNullSpace(r->op, NULL))))
    SSRSpectrumFail(r->spectrum, SSR_FAILURE_SHIFT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The midpoint; or its blend with the last shift, clipped to the inner four fifths of the gap. Beyond the spectrum, one norm away. */
static PetscErrorCode Refresh(SSRReflector r, const PetscReal value[2])
{
  const PetscReal last = r->shift.value, rim = (value[1] - value[0]) / 10, weight = r->policy.damping;
  PetscReal       norm;

  PetscFunctionBegin;
  r->shift.value = (value[0] + value[1]) / 2;
  if (isinf(rim)) {
    PetscCall(SSROperatorNorm(r->op, &norm));
    r->shift.value = !isinf(value[0]) ? value[0] + norm : !isinf(value[1]) ? value[1] - norm : 0;
  } else if (r->policy.shift_type == SSR_SHIFT_DAMPED && !isnan(last))
    r->shift.value = PetscClipInterval(weight * last + (1 - weight) * r->shift.value, value[0] + rim, value[1] - rim);
  else if (r->policy.shift_type == SSR_SHIFT_USER) {
    PetscCall(r->policy.function(r, value[0], value[1], last, &r->shift.value, r->policy.ctx));
    if (!(r->shift.value > value[0] && r->shift.value < value[1])) SSRSpectrumFail(r->spectrum, SSR_FAILURE_SHIFT);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRShiftChoose(SSRReflector r, PetscBool scaled)
{
  const SSRShiftType type  = r->policy.shift_type;
  const PetscBool    given = (PetscBool)(type == SSR_SHIFT_FIXED || type == SSR_SHIFT_ZERO), reuse = SSRShiftMayReuse(r);
  SSREnds            ends;

  PetscFunctionBegin;
  r->shift.version = r->version;
  r->shift.reused  = PETSC_FALSE;
  r->shift.margin = r->shift.scale = NAN;
  if (reuse && r->shift.reference_margin > 0) PetscCall(TryReuse(r));
  if (r->shift.reused) PetscFunctionReturn(PETSC_SUCCESS);
  r->shift.reference_margin = 0;
  PetscCall(given ? PlaceGiven(r) : SSRShiftLocate(r));
  if (type != SSR_SHIFT_ZERO) PetscCall(SSRGapEnds(r->spectrum, &ends));
  PetscCall(SSRGapNeighbours(r->spectrum, &r->cut, &ends));
  if (SSRSpectrumFailed(r->spectrum)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!given) PetscCall(Refresh(r, ends.value));
  r->shift.margin = SSRMargin(&ends, r->shift.value);
  if (r->type.method != SSR_SPECTRUM_FULL) {
    /* Two more factorizations are worth it where the eigenvalues are loose, or later iterations will lean on the margin. */
    if (reuse || PetscMax(ends.error[0], ends.error[1]) > SSR_GAP_TIGHT * r->shift.margin) PetscCall(Confirm(r));
    /* Without a margin, the pole is the one point that the inertia vouches for. */
    if (!given && r->shift.margin == 0 && !SSRSpectrumFailed(r->spectrum)) r->shift.value = r->cut.pole;
  }
  if (scaled) PetscCall(SSRShiftScale(r));
  if (reuse && r->cut.count == r->flipped && r->shift.margin > 0 && !SSRSpectrumFailed(r->spectrum)) PetscCall(KeepReference(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}
