/* The state of the spectrum from the lowest pairs. */
#pragma once

#include <ssr/private/spectrumimpl.h>

typedef struct {
  SSRPairs  residuals; /* H v - value M v of the lowest pairs */
  PetscInt  version;
  PetscBool counted;  /* the pairs are sharp enough to tell their sides of +-level, */
  PetscReal level;    /* for this level */
  PetscReal complete; /* no eigenvalue below this is missing from them */

  struct {
    PetscBool        chosen;
    PetscBool        unasked; /* its type is SSR's choice */
    PetscBool        multigrid;
    PetscBool        by_default; /* the user has not set it up, but for options */
    PetscBool        geometric;  /* it is PCMG, whose levels outlive a matrix */
    PetscBool        factored;   /* it is the spectrum's factorization, of the user's matrix */
    Mat              matrix;     /* or else built from this definite matrix */
    PetscInt         version, uses;
    PetscReal        pole;
    PetscObjectId    id;
    PetscObjectState state;
  } preconditioner;
} Lowest;

/* Builds the preconditioner of the KSP for the current operator, with `A` as the KSP's operator unless that is NULL. */
SSR_INTERN PetscErrorCode SSRLowestSetUpPC(SSRSpectrum s, Mat A);
/* If the preconditioner is to be PCMG, gives it the levels of the mesh, unless the user has set them. */
SSR_INTERN PetscErrorCode SSRLowestSetLevels(SSRSpectrum s, PetscBool entries, PetscBool *geometric);
/* After so many products without convergence: replaces the preconditioner by a factorization, if that costs less than they did. */
SSR_INTERN PetscErrorCode SSRLowestRescue(SSRSpectrum s, PetscInt products);
/* Then y = inv(K) b, up to a positive factor; an SSRMapFn of the spectrum. */
SSR_INTERN PetscErrorCode SSRLowestApplyPC(void *s, Vec weighted, Vec y);
/* A guess at a pole a little below the spectrum. */
SSR_INTERN PetscErrorCode SSRLowestPoleBelow(SSRSpectrum s, PetscReal *pole);
/* Sets `count` of the lowest pairs and their residuals, from the vectors stored there. */
SSR_INTERN PetscErrorCode SSRLowestDavidson(SSRSpectrum s, PetscInt count, PetscReal tolerance, PetscInt max_it);
/* Whether no eigenvalues lie below the level but those that the lowest pairs show. If not, `direction` leads to another. */
SSR_INTERN PetscErrorCode SSRLowestComplete(SSRSpectrum s, PetscReal level, PetscBool *complete, Vec direction);
