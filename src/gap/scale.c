/* The certified scale of A - sI, by which a filter divides. */
#include <ssr/private/gap.h>

/* A Lanczos estimate becomes a bound when Gershgorin's discs confirm it or, failing that, the inertia does. */
static PetscErrorCode SpectralScale(SSRGap gap, PetscReal shift, PetscReal *scale)
{
  PetscReal discs[2], ends[2], norm;

  PetscFunctionBegin;
  PetscCall(SSROperatorNorm(gap->op, &norm));
  PetscCall(SSROperatorDiscs(gap->op, discs));
  PetscCall(SSROperatorExtremes(gap->op, ends));
  *scale = PetscMax(shift - ends[0], ends[1] - shift) * (1 + 1e-6) + 1e-12 * norm;
  for (PetscInt side = 0; side < 2; side++) {
    const PetscInt  outwards = side ? 1 : -1;
    const PetscReal reach    = outwards * (discs[side] - shift);
    PetscReal       growth   = 1.02;

    while (reach > *scale && !gap->failure) {
      if (reach < 1.02 * *scale) {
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
