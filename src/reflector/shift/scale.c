/* The certified scale of A - sI, by which a filter divides. */
#include <ssr/private/reflectorimpl.h>

/* Gershgorin's discs are taken as they are if they reach no further than this beyond the estimate. */
#define SLACK 1.02

/* From Lanczos, with a little room for rounding. Along a search, discs that were sharp are taken for so until their reach has changed. */
static PetscErrorCode Estimate(SSRReflector r)
{
  PetscReal ends[2], norm;

  PetscFunctionBegin;
  PetscCall(SSROperatorDiscs(r->op, ends));
  const PetscReal reach = r->shift.scale = PetscMax(r->shift.value - ends[0], ends[1] - r->shift.value);

  if (r->in_search && reach < SLACK * r->shift.sharp && r->shift.sharp < SLACK * reach) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorNorm(r->op, &norm));
  PetscCall(SSROperatorExtremes(r->op, ends));
  r->shift.scale = PetscMax(r->shift.value - ends[0], ends[1] - r->shift.value) * (1 + 1e-6) + 1e-12 * norm;
  r->shift.sharp = reach < SLACK * r->shift.scale ? reach : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The estimate becomes a bound when Gershgorin's discs confirm it or, failing that, the inertia does. */
static PetscErrorCode SpectralScale(SSRReflector r)
{
  const PetscReal shift = r->shift.value;
  PetscReal      *scale = &r->shift.scale, discs[2];
  SSRCut          cut;

  PetscFunctionBegin;
  PetscCall(Estimate(r));
  PetscCall(SSROperatorDiscs(r->op, discs));
  for (PetscInt side = 0; side < 2; side++) {
    const PetscInt  outwards = side ? 1 : -1;
    const PetscReal reach    = outwards * (discs[side] - shift);
    PetscReal       growth   = SLACK;

    while (reach > *scale && !SSRSpectrumFailed(r->spectrum)) {
      if (reach < SLACK * *scale) {
        *scale = reach;
        break;
      }
      PetscCall(SSRGapProbe(r->spectrum, shift + outwards * *scale, outwards, &cut));
      *scale = PetscMax(*scale, outwards * (cut.pole - shift));
      if (cut.count == side * r->dimension) break;
      *scale *= growth;
      growth *= growth;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The infinity norm and the 1-norm of a symmetric matrix are the same, and the discs give them. */
PetscErrorCode SSRShiftScale(SSRReflector r)
{
  const PetscReal  shift = r->shift.value;
  const PetscReal *values;
  PetscReal        ends[2], error;
  Mat              form;

  PetscFunctionBegin;
  if (r->policy.scale_type == SSR_SCALE_SPECTRAL && !r->type.full) {
    PetscCall(SpectralScale(r));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (r->policy.scale_type == SSR_SCALE_SPECTRAL) {
    PetscCall(SSROperatorDiagonalize(r->op, &values, &error));
    ends[0] = values[0];
    ends[1] = values[PetscMax(r->dimension - 1, 0)];
  } else if (SSROperatorIsPlain(r->op)) PetscCall(SSROperatorDiscs(r->op, ends));
  else {
    PetscCall(SSROperatorGetDenseForm(r->op, shift, &form));
    PetscCall(SSRMatMeasure(form, NULL, ends, NULL));
  }
  r->shift.scale = PetscMax(PetscMax(shift - ends[0], ends[1] - shift), SSR_ROUNDING * fabs(shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The square saves a factorization where both ends of the spectrum would need one, and those would be dense too. */
PetscErrorCode SSRShiftEstimateScale(SSRReflector r, PetscBool *uncertain)
{
  PetscReal discs[2];

  PetscFunctionBegin;
  *uncertain = (PetscBool)(r->policy.scale_type == SSR_SCALE_SPECTRAL && SSROperatorIsDense(r->op) && r->dimension == SSROperatorSize(r->op));
  if (*uncertain) {
    PetscCall(Estimate(r));
    PetscCall(SSROperatorDiscs(r->op, discs));
    *uncertain = (PetscBool)(PetscMin(r->shift.value - discs[0], discs[1] - r->shift.value) >= SLACK * r->shift.scale);
  }
  if (!*uncertain) PetscCall(SSRShiftScale(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}
