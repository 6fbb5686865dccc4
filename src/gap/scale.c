/* The certified scale of A - sI, by which a filter divides. */
#include <ssr/private/gap.h>

/* Gershgorin's discs are taken as they are if they reach no further than this beyond the estimate. */
#define SLACK 1.02

/* From Lanczos, with a little room for rounding. */
static PetscErrorCode Estimate(SSRGap gap, PetscReal shift, PetscReal *scale)
{
  PetscReal ends[2], norm;

  PetscFunctionBegin;
  PetscCall(SSROperatorNorm(gap->op, &norm));
  PetscCall(SSROperatorExtremes(gap->op, ends));
  *scale = PetscMax(shift - ends[0], ends[1] - shift) * (1 + 1e-6) + 1e-12 * norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The estimate becomes a bound when Gershgorin's discs confirm it or, failing that, the inertia does. */
static PetscErrorCode SpectralScale(SSRGap gap, PetscReal shift, PetscReal *scale)
{
  PetscReal discs[2];

  PetscFunctionBegin;
  PetscCall(Estimate(gap, shift, scale));
  PetscCall(SSROperatorDiscs(gap->op, discs));
  for (PetscInt side = 0; side < 2; side++) {
    const PetscInt  outwards = side ? 1 : -1;
    const PetscReal reach    = outwards * (discs[side] - shift);
    PetscReal       growth   = SLACK;

    while (reach > *scale && !gap->failure) {
      if (reach < SLACK * *scale) {
        *scale = reach;
        break;
      }
      PetscCall(SSRGapProbe(gap, shift + outwards * *scale, outwards, SSR_FACTOR_TRUSTED));
      *scale = PetscMax(*scale, outwards * (gap->probe.pole - shift));
      if (gap->probe.count == side * gap->op->dimension) break;
      *scale *= growth;
      growth *= growth;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The infinity norm and the 1-norm of a symmetric matrix are the same, and the discs give them. */
PetscErrorCode SSRGapScale(SSRGap gap, PetscReal shift, PetscReal *scale)
{
  PetscReal ends[2];
  Mat       form;

  PetscFunctionBegin;
  if (gap->policy.scale_type == SSR_SCALE_SPECTRAL && gap->method != SSR_GAP_FULL) {
    PetscCall(SpectralScale(gap, shift, scale));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (gap->policy.scale_type == SSR_SCALE_SPECTRAL) {
    PetscCall(SSRGapFull(gap));
    ends[0] = gap->full.values[0];
    ends[1] = gap->full.values[PetscMax(gap->op->dimension - 1, 0)];
  } else if (gap->op->plain) PetscCall(SSROperatorDiscs(gap->op, ends));
  else {
    PetscCall(SSROperatorGetDenseForm(gap->op, shift, &form));
    PetscCall(SSRMatDiscs(form, ends));
  }
  *scale = PetscMax(PetscMax(shift - ends[0], ends[1] - shift), PETSC_SQRT_MACHINE_EPSILON * PetscAbsReal(shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The square saves a factorization where both ends of the spectrum would need one, and those would be dense too. */
PetscErrorCode SSRGapEstimateScale(SSRGap gap, PetscBool *uncertain)
{
  const PetscReal shift = gap->shift.value;
  PetscReal       discs[2];

  PetscFunctionBegin;
  *uncertain =
      (PetscBool)(gap->policy.scale_type == SSR_SCALE_SPECTRAL && gap->method != SSR_GAP_FULL && gap->op->dense && gap->op->dimension == gap->op->size);
  if (*uncertain) {
    PetscCall(Estimate(gap, shift, &gap->shift.scale));
    PetscCall(SSROperatorDiscs(gap->op, discs));
    *uncertain = (PetscBool)(PetscMin(shift - discs[0], discs[1] - shift) >= SLACK * gap->shift.scale);
  }
  if (!*uncertain) PetscCall(SSRGapScale(gap, shift, &gap->shift.scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |X| < 1 just if X^2 - I is negative definite, and its factorization is then Cholesky's. */
PetscErrorCode SSRGapCertifyScale(SSRGap gap, Mat square, PetscBool *confirmed)
{
  SSRInertia inertia;

  PetscFunctionBegin;
  PetscCall(SSRFactorCompute(gap->factor, square, NULL, 1, &inertia));
  gap->factorizations++;
  gap->probe.version = 0;
  *confirmed         = (PetscBool)(inertia.negative == gap->op->size && inertia.defect < SSR_FACTOR_TRUSTED);
  if (!*confirmed) PetscCall(SSRGapScale(gap, gap->shift.value, &gap->shift.scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}
