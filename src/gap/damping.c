/* The pole for functions of A that vary only on the scale mu, such as a damped inverse.

   From a pole in the gap, Lanczos must first resolve the eigenvalues next to it, which are many where the gap is narrow beside mu. From
   a pole below the spectrum it takes two or three steps, but that costs a factorization. */
#include <ssr/private/gap.h>

#define FACTORIZATION 15 /* its cost in solves, about */
#define SLOW          4  /* the steps of a run that the lower pole would halve */
#define DEPTH         4  /* the spectrum may reach so many mu below zero; beyond that the lower pole is no better */

PetscErrorCode SSRGapProbeDamped(SSRGap gap, PetscReal mu)
{
  PetscReal discs[2];

  PetscFunctionBegin;
  if (gap->damping.version != gap->op->version) {
    /* The choice stands while an operator has enough runs to repay it. */
    gap->damping.below   = (PetscBool)(gap->damping.version && gap->damping.below && gap->damping.runs * SLOW > FACTORIZATION);
    gap->damping.version = gap->op->version;
    gap->damping.runs = gap->damping.steps = 0;
    gap->damping.pole                      = NAN;
  }
  if (PetscIsNanReal(gap->damping.pole) && (gap->damping.below || gap->damping.steps > PetscMax(FACTORIZATION, SLOW * gap->damping.runs))) {
    PetscCall(SSROperatorDiscs(gap->op, discs));
    PetscCall(SSRGapProbe(gap, PetscClipInterval(discs[0], -DEPTH * mu, 0) - mu, -1, SSR_FACTOR_TRUSTED));
    gap->damping.pole  = gap->probe.pole;
    gap->damping.below = (PetscBool)!gap->probe.count;
  }
  gap->damping.runs++;
  if (gap->damping.below) PetscCall(SSRGapProbe(gap, gap->damping.pole, -1, SSR_FACTOR_TRUSTED));
  else PetscCall(SSRGapProbeSlice(gap));
  PetscFunctionReturn(PETSC_SUCCESS);
}
