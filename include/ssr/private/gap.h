/* The gap between eigenvalues k and k + 1: where it is, the shift inside it, and the Morse index.
   Each result is computed when first asked for and kept until the operator changes. */
#pragma once

#include <ssr/private/factor.h>
#include <ssr/private/lanczos.h>
#include <ssrtypes.h>
#include <slepceps.h>

typedef enum {
  SSR_GAP_INERTIA, /* a factorization at a pole near the gap, and the eigenpairs next to it */
  SSR_GAP_LOWEST,  /* the k + 1 lowest eigenpairs */
  SSR_GAP_FULL     /* all eigenpairs */
} SSRGapMethod;

typedef enum {
  SSR_FAILURE_NONE,
  SSR_FAILURE_SHIFT,
  SSR_FAILURE_EIGENSOLVER,
  SSR_FAILURE_LINEAR_SOLVE
} SSRFailure;

/* Orthonormal approximate eigenvectors. `stored` of them hold something, which serves as the next start. */
typedef struct {
  PetscInt   count, stored, allocated;
  Vec       *vectors;
  PetscReal *values, *errors;
} SSRPairs;

typedef struct {
  SSRShiftType shift_type;
  SSRScaleType scale_type;
  PetscReal    fixed_shift, damping;
} SSRShiftPolicy;

typedef struct {
  PetscInt  negative, zero; /* -1 where unknown */
  PetscReal tolerance;      /* eigenvalues no larger than this in magnitude count as zero */
  PetscBool by_inertia;
} SSRIndex;

typedef struct _n_SSRGap *SSRGap;
struct _n_SSRGap {
  /* Parameters. */
  SSROperator    op;
  PetscInt       k;
  SSRGapMethod   method;
  PetscBool      factorable; /* whether factorizations may be used */
  PetscReal      tolerance;  /* of the eigenpairs */
  SSRShiftPolicy policy;

  /* Children, of which the first three belong to the reflector. */
  SSRFactor  factor;
  EPS        eps;
  KSP        ksp;
  SSRLanczos lanczos;

  /* The factorization of A - pole I. */
  struct {
    PetscInt   version, count, nullity; /* count: the eigenvalues below the pole */
    PetscReal  pole, defect;
    Vec       *border; /* with a null space N: inv(H - pole M) M N */
    PetscReal *schur;  /* and the inverse of N' M border */
  } probe;

  /* A pole in the gap or, if that is closed, beside it. */
  struct {
    PetscInt  version, count;
    PetscReal pole;
    PetscBool zero_first; /* whether the next search tries 0 before `hint` */
    PetscReal hint;
  } place;
  SSRPairs beside[2]; /* below and above that pole, nearest first */

  /* Eigenvalues k and k + 1, infinite where they do not exist. */
  struct {
    PetscInt  version;
    PetscReal value[2], error, tolerance;
    Vec       vector[2]; /* borrowed */
  } ends;

  struct {
    SSRPairs  pairs;
    PetscInt  version;
    PetscReal pole, spread;
    PetscBool found;   /* whether pole and spread come from an earlier solve */
    Mat       shifted; /* the positive definite matrix that the preconditioner is built from */
    PetscInt  shifted_version;
  } lowest;

  struct {
    PetscInt   version;
    Mat        vectors;
    PetscReal *values;
  } full;

  struct {
    PetscReal value, margin; /* the margin is a lower bound of the distance to the spectrum */
    PetscReal scale;         /* an upper bound of |A - value I| */
    PetscBool reused;
    PetscReal reference_margin, reference_scale, drift;
    Mat       reference, difference; /* H at the last refresh, and room for its change */
  } shift;

  struct {
    PetscBool configured, inverted; /* inverted: the EPS works with the inverse of A - pole I */
    PetscBool own_tolerance;
    PetscInt  side, max_it, draws;
    PetscReal target;
  } solver;

  PetscInt   eigensolves, factorizations, solves;
  SSRFailure failure;
};

SSR_INTERN PetscErrorCode SSRGapCreate(SSROperator op, SSRFactor factor, EPS eps, KSP ksp, SSRGap *gap);
SSR_INTERN PetscErrorCode SSRGapDestroy(SSRGap *gap);
/* Forgets results and warm starts, and keeps the storage. */
SSR_INTERN PetscErrorCode SSRGapRestart(SSRGap gap);

SSR_INTERN PetscErrorCode SSRPairsReserve(SSROperator op, SSRPairs *pairs, PetscInt count);
SSR_INTERN PetscErrorCode SSRPairsDestroy(SSRPairs *pairs);

/* Factors A - pole I. If its defect exceeds the limit, tries poles ever further in the direction of `away`. */
SSR_INTERN PetscErrorCode SSRGapProbe(SSRGap gap, PetscReal pole, PetscReal away, PetscReal limit);
/* y = inv(A - pole I) x with that factorization; an SSRMapFn. */
SSR_INTERN PetscErrorCode SSRGapInvert(void *gap, Vec x, Vec y);
/* The same for a right-hand side that is already multiplied by M. */
SSR_INTERN PetscErrorCode SSRGapSolve(SSRGap gap, Vec weighted, Vec y);
/* The defect up to which a factorization serves for solves. */
#define SSR_GAP_ACCURATE 1e-6

/* Leaves a probe with `count` eigenvalues below it or, where that would cost more than the eigenpairs between, nearly so. */
SSR_INTERN PetscErrorCode SSRGapSearch(SSRGap gap, PetscInt count, PetscInt guesses, const PetscReal guess[]);
/* Sets `place`. Where place.count differs from k, the reflector flips the first pairs on that side of the pole. */
SSR_INTERN PetscErrorCode SSRGapLocate(SSRGap gap);
SSR_INTERN PetscErrorCode SSRGapGetFlips(SSRGap gap, PetscInt *count, const SSRPairs **pairs, PetscReal *sign);
/* Extends `pairs` to `count` eigenpairs next to the probe's pole, on side 0 (below) or 1 (above). */
SSR_INTERN PetscErrorCode SSRGapNearest(SSRGap gap, PetscInt side, PetscInt count, SSRPairs *pairs);
/* The eigenvalues next to place.pole, infinite where there is none, and their error. */
SSR_INTERN PetscErrorCode SSRGapNeighbours(SSRGap gap, PetscReal value[2], PetscReal *error);
/* Sets `lowest.pairs` to at least `count` of the lowest eigenpairs. */
SSR_INTERN PetscErrorCode SSRGapLowest(SSRGap gap, PetscInt count);
/* Looks from a fresh start for a pair that those missed, and takes it in; otherwise they grow by the next one. */
SSR_INTERN PetscErrorCode SSRGapLowestExtend(SSRGap gap);
/* Builds the preconditioner of the KSP for the current operator, with `A` as the KSP's operator unless that is NULL. */
SSR_INTERN PetscErrorCode SSRGapPrecondition(SSRGap gap, Mat A);
SSR_INTERN PetscErrorCode SSRGapFull(SSRGap gap);
SSR_INTERN PetscErrorCode SSRGapFullVector(SSRGap gap, PetscInt i, Vec v);
/* Sets `ends`. */
SSR_INTERN PetscErrorCode SSRGapEnds(SSRGap gap);
/* Sets `shift` by the policy; its scale only if asked. */
SSR_INTERN PetscErrorCode SSRGapShift(SSRGap gap, PetscBool scaled);
SSR_INTERN PetscErrorCode SSRGapScale(SSRGap gap, PetscReal shift, PetscReal *scale);
/* Measures the Morse index, and sets `ends` to full accuracy. A negative tolerance is chosen from the spectrum. */
SSR_INTERN PetscErrorCode SSRGapIndex(SSRGap gap, PetscReal tolerance, SSRIndex *index);

/* Sets the defaults of the EPS and reads its options, once. */
SSR_INTERN PetscErrorCode SSRGapConfigure(SSRGap gap);
/* Appends `wanted` pairs, orthogonal to those present: the nearest to `target` on a side of it, or the lowest for side -1. */
SSR_INTERN PetscErrorCode SSRGapEigensolve(SSRGap gap, PetscReal target, PetscInt side, PetscInt wanted, SSRPairs *pairs);
