/* The spectrum as its owner, the reflector, sees it: its life, the gap between eigenvalues k and k + 1, and solves at a pole.

   Numerical trouble is kept until SSRSpectrumTakeFailure() takes it. While it is pending, results mean nothing. */
#pragma once

#include <ssr/private/factor.h>
#include <ssr/private/spectrum.h>
#include <slepceps.h>

typedef enum {
  SSR_SPECTRUM_INERTIA, /* factorizations count the eigenvalues below a pole, and give the pairs next to it */
  SSR_SPECTRUM_LOWEST,  /* the lowest pairs from products, and a check of their complement */
  SSR_SPECTRUM_FULL     /* all eigenpairs */
} SSRSpectrumType;

/* What is wanted of the eigenpairs. */
typedef struct {
  PetscInt  k;
  PetscReal tolerance; /* of their relative residuals */
  PetscBool rough;     /* they serve a step, which the next gradient corrects */
  PetscBool vectors;   /* their vectors make the reflector, so that good values are not enough */
  PetscBool certain;   /* a missed member of a multiple eigenvalue would never show, and so is looked for */
  PetscBool slepc;     /* SLEPc finds them even without a factorization */
} SSRGapGoal;

/* The error of the gap's ends, relative to the margin, up to which the margin is not confirmed by inertia. */
#define SSR_GAP_TIGHT 1e-4

/* A pole, the number of eigenvalues below it, and the relative error of solves there. */
typedef struct {
  PetscReal pole, defect;
  PetscInt  count;
} SSRCut;

/* The ends of a gap, infinite where there is no eigenvalue, and their errors. */
typedef struct {
  PetscReal value[2], error[2];
} SSREnds;

/* The spectrum owns its operator, factorization, EPS and KSP, which live as long as it does. */
SSR_INTERN PetscErrorCode SSRSpectrumCreate(PetscObject parent, SSRSpectrum *s);
SSR_INTERN PetscErrorCode SSRSpectrumDestroy(SSRSpectrum *s);
SSR_INTERN SSROperator    SSRSpectrumOperator(SSRSpectrum s);
SSR_INTERN EPS            SSRSpectrumEPS(SSRSpectrum s);
SSR_INTERN KSP            SSRSpectrumKSP(SSRSpectrum s);
/* The EPS and the KSP read this database when they are first used. */
SSR_INTERN PetscErrorCode SSRSpectrumSetFromOptions(SSRSpectrum s, PetscOptions options, const char prefix[]);
SSR_INTERN PetscErrorCode SSRSpectrumView(SSRSpectrum s, PetscViewer viewer);
/* Frees the type and all storage. */
SSR_INTERN PetscErrorCode SSRSpectrumReset(SSRSpectrum s);
/* Forgets warm starts and counters. */
SSR_INTERN PetscErrorCode SSRSpectrumRestart(SSRSpectrum s);
/* Whether factorizations of H are possible; and what speaks against them, or NULL if nothing does. */
SSR_INTERN PetscErrorCode SSRSpectrumCanFactor(SSRSpectrum s, Mat H, PetscBool *possible);
SSR_INTERN PetscErrorCode SSRSpectrumMayFactor(SSRSpectrum s, Mat H, Mat P, PetscInt k, const char **why);
/* After a reset. The mesh is borrowed, and may be NULL. */
SSR_INTERN PetscErrorCode SSRSpectrumSetType(SSRSpectrum s, SSRSpectrumType type, DM dm);
/* Before the operator is updated. Tells whether the eigensolver can keep to the tangent space of a border. */
SSR_INTERN PetscErrorCode SSRSpectrumSetGoal(SSRSpectrum s, SSRGapGoal goal, PetscBool *takes_border);

SSR_INTERN PetscBool  SSRSpectrumFailed(SSRSpectrum s);
SSR_INTERN void       SSRSpectrumFail(SSRSpectrum s, SSRFailure failure);
SSR_INTERN SSRFailure SSRSpectrumTakeFailure(SSRSpectrum s);

/* A pole in the gap or, if that is closed, beside it. */
SSR_INTERN PetscErrorCode SSRGapLocate(SSRSpectrum s, SSRCut *cut);
/* Eigenvalues k and k + 1; and whether they are known already. */
SSR_INTERN PetscErrorCode SSRGapEnds(SSRSpectrum s, SSREnds *ends);
SSR_INTERN PetscBool      SSRGapKnownEnds(SSRSpectrum s, SSREnds *ends);
/* The last version of the operator whose index was measured, or 0. */
SSR_INTERN PetscInt SSRGapLastCounted(SSRSpectrum s);
/* The vector of end 0 or 1. */
SSR_INTERN PetscErrorCode SSRGapEndVector(SSRSpectrum s, PetscInt end, Vec v);
/* The pairs between the pole of SSRGapLocate() and the gap. */
SSR_INTERN PetscErrorCode SSRGapStrayPairs(SSRSpectrum s, SSRPairs *out);
/* The `count` lowest pairs, borrowed; and their residuals H v - value M v if those are known, or else NULL. */
SSR_INTERN PetscErrorCode SSRGapFrame(SSRSpectrum s, PetscInt count, const SSRPairs **pairs, Vec *residuals[]);

/* The following need inertia. */

/* Counts at the pole or, where that is all but an eigenvalue, a little way off in the direction `away`. */
SSR_INTERN PetscErrorCode SSRGapProbe(SSRSpectrum s, PetscReal pole, PetscInt away, SSRCut *cut);
/* Takes a pole that is known to lie in the gap as the result of SSRGapLocate(). */
SSR_INTERN void SSRGapAssume(SSRSpectrum s, PetscReal pole);
/* The eigenvalues next to a cut. */
SSR_INTERN PetscErrorCode SSRGapNeighbours(SSRSpectrum s, const SSRCut *cut, SSREnds *ends);

/* And these need factorizations. */

/* y = inv(A - pole) x. */
SSR_INTERN PetscErrorCode SSRGapInvert(SSRSpectrum s, PetscReal pole, Vec x, Vec y);
/* y = inv(A - z) b, in its real and imaginary parts, of which the second may be NULL. Each z has a factorization of its own until A changes. */
SSR_INTERN PetscErrorCode SSRGapResolvent(SSRSpectrum s, const PetscReal z[2], Vec b, Vec real, Vec imaginary);
/* y = SSRDampedReciprocal(A, mu) b, to about this accuracy. */
SSR_INTERN PetscErrorCode SSRGapDampedInverse(SSRSpectrum s, PetscReal mu, PetscReal accuracy, Vec b, Vec y);
/* The inertia of B - shift I for another matrix of the same size, in the storage of the spectrum's own factorization. */
SSR_INTERN PetscErrorCode SSRGapInertiaOf(SSRSpectrum s, Mat B, PetscReal shift, SSRInertia *inertia);

/* About 1 / lambda where its size is well above mu, and 1 / mu where it is well below. */
static inline PetscReal SSRDampedReciprocal(PetscReal lambda, PetscReal mu)
{
  const PetscReal t = lambda / mu;

  return t >= 0 ? 1 / (lambda + mu) : (t + 1) / (t * t + 1) / mu;
}

/* These two are for the type without factorizations. */

/* A + mu, but with `diagonal` on some orthonormal Ritz vectors. An infinite entry leaves its vector out. Residuals that are NULL count as zero. */
typedef struct {
  PetscInt         count;
  Vec             *vectors, *residuals;
  const PetscReal *diagonal;
  PetscReal        mu;
  PetscBool        indefinite; /* on the complement of the vectors */
} SSRBlockMatrix;

SSR_INTERN PetscErrorCode SSRGapBlockSolve(SSRSpectrum s, const SSRBlockMatrix *matrix, PetscReal accuracy, Vec b, Vec y);
/* y = inv(K) b for a definite K near H - pole M, and a b that is multiplied by M. y is not projected. */
SSR_INTERN PetscErrorCode SSRGapPrecondition(SSRSpectrum s, Vec weighted, Vec y);
