/* The gap between eigenvalues k and k + 1: where it is, the shift inside it, and the Morse index.
   Each result is computed when first asked for and kept until the operator changes. */
#pragma once

#include <ssr/private/factor.h>
#include <ssr/private/lanczos.h>
#include <ssr/private/spectrum.h>
#include <ssrreflector.h>

typedef enum {
  SSR_GAP_INERTIA, /* a factorization at a pole near the gap, and the eigenpairs next to it */
  SSR_GAP_LOWEST,  /* the k + 1 lowest eigenpairs */
  SSR_GAP_FULL     /* all eigenpairs */
} SSRGapMethod;

typedef struct {
  SSRShiftType shift_type;
  SSRScaleType scale_type;
  PetscReal    fixed_shift, damping, threshold;
  SSRShiftFn  *function;
  void        *ctx;
  SSRReflector owner;
} SSRShiftPolicy;

/* A larger subspace for the damped inverse would cost more than the solves that it saves. */
#define SSR_DAMPING_BASIS 40

typedef SSRSpectrum SSRGap;
struct _n_SSRSpectrum {
  /* Parameters. */
  SSROperator    op;
  PetscInt       k;
  SSRGapMethod   method;
  PetscBool      factorable; /* whether factorizations may be used */
  PetscReal      tolerance;  /* of the eigenpairs */
  PetscBool      inexact;    /* they serve a step, which the next gradient corrects */
  PetscBool      slepc;      /* the EPS finds them, even if the user has not set it up */
  SSRShiftPolicy policy;
  PetscBool      from_options; /* the EPS and the KSP read the options database */

  /* Children, of which the first three belong to the reflector. */
  SSRFactor  factor;
  EPS        eps;
  KSP        ksp;
  SSRLanczos lanczos;

  /* The factorization of A - pole I. */
  struct {
    PetscInt   version, count, nullity; /* count: the eigenvalues below the pole */
    PetscReal  pole, defect;
    PetscBool  singular; /* H has shown itself singular on the null space, as it need not be on the normal of a constraint */
    Vec       *border;   /* with a null space N: inv(H - pole M) M N */
    PetscReal *schur;    /* and the inverse of N' M border */
  } probe;

  /* The spectrum, sliced at a pole in the gap or, if that is closed, beside it. */
  struct {
    PetscInt  version, count; /* count: the eigenvalues below the pole */
    PetscInt  flips;          /* the pairs next to the pole that lie on the wrong side of it */
    PetscReal pole;
    PetscBool zero_first; /* whether the next search tries 0 before `hint` */
    PetscReal hint;
    PetscReal spacing; /* of the eigenvalues that the last long search passed, or 0 */
  } slice;
  SSRPairs beside[2]; /* below and above that pole, nearest first */

  /* Eigenvalues k and k + 1, infinite where they do not exist. */
  struct {
    PetscInt  version;
    PetscReal value[2], error;
    PetscReal clearance; /* the gap reaches at least this far to both sides of zero; negative if it may not hold zero */
  } ends;

  struct {
    SSRPairs  pairs;
    SSRPairs  residuals; /* H v - value M v, from the built-in solver */
    PetscInt  version;
    PetscReal first, spread; /* the lowest eigenvalue, and the width of those wanted */
    PetscBool tracked;       /* the pairs come from a tracked frame, and prove nothing */
    PetscBool found;         /* whether first and spread come from an earlier solve */
  } lowest;

  struct {
    PetscInt  version, runs, steps; /* the damped inverses for this operator, and their solves in all */
    PetscBool below;                /* they take the pole below the spectrum, */
    PetscReal pole;                 /* which is NaN until it was tried */
    /* What they have learnt of T = inv(A - pole): orthonormal vectors V, their images T V, and V' T V. */
    PetscInt  size;
    PetscReal basis_pole, gram[SSR_DAMPING_BASIS][SSR_DAMPING_BASIS];
    Vec       basis[SSR_DAMPING_BASIS], images[SSR_DAMPING_BASIS];
  } damping;

  /* Where H is not factored. */
  struct {
    PetscBool        chosen;
    PCType           default_type; /* NULL if the user chose one */
    PetscBool        factored;     /* it is `factor`, of the user's matrix */
    Mat              matrix;       /* or else built from this definite matrix */
    PetscInt         version, uses;
    PetscReal        pole;
    PetscObjectState state;
  } preconditioner;

  struct {
    PetscInt   version;
    Mat        vectors;
    PetscReal *values;
  } full;

  struct {
    PetscInt  version;
    PetscReal value, margin; /* the margin is a lower bound of the distance to the spectrum */
    PetscReal scale;         /* an upper bound of |A - value I| */
    PetscBool reused;
    PetscReal reference_margin, reference_scale;
    Mat       reference, difference; /* H at the last refresh, and room for its change */
  } shift;

  struct {
    PetscBool configured;
    PetscBool builtin;     /* the user has left the EPS alone, and so Lanczos or Davidson stands in for it */
    PetscBool inverted;    /* Krylov-Schur with shift and invert, which can find the pairs next to any pole */
    PetscBool values_only; /* values are wanted rather than vectors, so that a slow solve may settle for less */
    PetscBool single;      /* it follows one Krylov sequence, which sees one copy of a multiple eigenvalue */
    PetscBool counting;    /* the index is being measured */
    PetscReal level;       /* with this tolerance */
    PetscBool default_davidson;
    PetscInt  side;
    PetscReal target, scale, unit; /* what residuals are set against */
    PetscReal settled;             /* the residual that such a solve accepted */
  } solver;

  PetscInt   eigensolves, factorizations, solves;
  SSRFailure failure;
};

SSR_INTERN PetscErrorCode SSRGapCreate(SSROperator op, SSRFactor factor, EPS eps, KSP ksp, SSRGap *gap);
SSR_INTERN PetscErrorCode SSRGapDestroy(SSRGap *gap);
/* Forgets results and warm starts, and keeps the storage. */
SSR_INTERN PetscErrorCode SSRGapRestart(SSRGap gap);

/* Factors A - pole I, whatever its defect. */
SSR_INTERN PetscErrorCode SSRGapFactor(SSRGap gap, PetscReal pole);
/* The same, but if the defect exceeds the limit, tries poles ever further in the direction of `away`. */
SSR_INTERN PetscErrorCode SSRGapProbe(SSRGap gap, PetscReal pole, PetscInt away, PetscReal limit);
/* y = inv(A - pole I) x with that factorization; an SSRMapFn. */
SSR_INTERN PetscErrorCode SSRGapInvert(void *gap, Vec x, Vec y);
/* The same for a right-hand side that is already multiplied by M. */
SSR_INTERN PetscErrorCode SSRGapSolve(SSRGap gap, Vec weighted, Vec y);
/* The error of the gap's ends, relative to the margin, up to which the margin is not confirmed by inertia. */
#define SSR_GAP_TIGHT 1e-4
/* Whether the factorization at hand is in the gap, and so near to zero, beside the gap's ends, that it stands for that of A itself. */
SSR_INTERN PetscBool SSRGapProbeIsAtZero(SSRGap gap);
/* A pole that is this much nearer to one end of its gap than to the other is moved. */
#define SSR_GAP_LOPSIDED 1e-3
/* Returns to the factorization at slice.pole. */
SSR_INTERN PetscErrorCode SSRGapProbeSlice(SSRGap gap);

/* About 1 / lambda where its size is well above mu, and 1 / mu where it is well below. */
static inline PetscReal SSRDampedReciprocal(PetscReal lambda, PetscReal mu)
{
  const PetscReal t = lambda / mu;

  return t >= 0 ? 1 / (lambda + mu) : (t + 1) / (t * t + 1) / mu;
}

/* y = that function of A, times b, to about this accuracy. It needs factorizations. */
SSR_INTERN PetscErrorCode SSRGapDampedInverse(SSRGap gap, PetscReal mu, PetscReal accuracy, Vec b, Vec y);

/* Leaves a probe with `count` eigenvalues below it or, if that is hard to find, within `slack` of that or beside a multiple eigenvalue. */
SSR_INTERN PetscErrorCode SSRGapSearch(SSRGap gap, PetscInt count, PetscInt slack, PetscInt guesses, const PetscReal guess[]);
/* Sets `slice`. Where slice.count differs from k, the reflector flips the first pairs on that side of the pole. */
SSR_INTERN PetscErrorCode SSRGapLocate(SSRGap gap);
SSR_INTERN PetscErrorCode SSRGapSetSlice(SSRGap gap, PetscReal pole, PetscInt count);
/* A first pole for a large dense operator, from its spectral density. */
SSR_INTERN PetscErrorCode SSRGapSurvey(SSRGap gap, PetscReal *pole);
/* The eigenvalues next to slice.pole, infinite where there is none, and their error. */
SSR_INTERN PetscErrorCode SSRGapNeighbours(SSRGap gap, PetscReal value[2], PetscReal *error);
/* The same for the probe's pole, into each list that is given and empty. May move the probe within its gap. */
SSR_INTERN PetscErrorCode SSRGapAdjacent(SSRGap gap, SSRPairs *below, SSRPairs *above);
/* Whether the probe's pole may be lopsided, from a few solves. */
SSR_INTERN PetscErrorCode SSRGapLopsided(SSRGap gap, PetscBool *lopsided);
/* The relative residual that will do for such a pair after so many restarts' worth of work. At the edge of a crowded spectrum the vector
   converges slowly, and long after the value. */
SSR_INTERN PetscReal SSRGapSettle(SSRGap gap, PetscReal restarts);
/* Sets `lowest.pairs` to at least `count` of the lowest eigenpairs. */
SSR_INTERN PetscErrorCode SSRGapLowest(SSRGap gap, PetscInt count);
/* Adds the lowest pair orthogonal to those, sought from a fresh start: one that they missed, or else the next. */
SSR_INTERN PetscErrorCode SSRGapLowestExtend(SSRGap gap, PetscReal *value);
/* Builds the preconditioner of the KSP for the current operator, with `A` as the KSP's operator unless that is NULL. */
SSR_INTERN PetscErrorCode SSRGapPrecondition(SSRGap gap, Mat A);
/* Then y = inv(K) b, up to a positive factor, for a b that is multiplied by M. y is not projected. */
SSR_INTERN PetscErrorCode SSRGapApplyPreconditioner(SSRGap gap, Vec weighted, Vec y);
/* Whether A can be factored, and whether that costs less than k + 1 eigenvectors by multigrid. */
SSR_INTERN PetscErrorCode SSRFactorPays(SSRFactor factor, Mat A, PetscInt k, PetscBool *possible, PetscBool *pays);
/* Keeps the range of the lowest eigenvalues, from which the next function guesses a pole a little below the spectrum. */
SSR_INTERN PetscErrorCode SSRGapNoteLowest(SSRGap gap, PetscReal first, PetscReal last);
SSR_INTERN PetscErrorCode SSRGapPoleBelow(SSRGap gap, PetscReal *pole);
/* Sets `lowest.pairs` to `count` pairs and their residuals, from the vectors stored there. */
SSR_INTERN PetscErrorCode SSRGapDavidson(SSRGap gap, PetscInt count);
/* Solves with A + mu by the KSP, but with `diagonal` on the first `count` of the lowest pairs. An infinite entry leaves its pair out. */
SSR_INTERN PetscErrorCode SSRGapComplementSolve(SSRGap gap, PetscInt count, const PetscReal diagonal[], PetscReal mu, PetscReal accuracy, Vec b, Vec y);
/* Whether no eigenvalues lie below the level but those that the lowest pairs show. If not, `direction` leads to another. */
SSR_INTERN PetscErrorCode SSRGapComplementDefinite(SSRGap gap, PetscReal level, PetscBool *definite, Vec direction);
SSR_INTERN PetscErrorCode SSRGapFull(SSRGap gap);
SSR_INTERN PetscErrorCode SSRGapFullVector(SSRGap gap, PetscInt i, Vec v);
/* Sets `ends`. */
SSR_INTERN PetscErrorCode SSRGapEnds(SSRGap gap);
/* Copies the eigenvector of end 0 or 1. */
SSR_INTERN PetscErrorCode SSRGapEndVector(SSRGap gap, PetscInt end, Vec v);
/* Sets `shift` by the policy; its scale only if asked. */
SSR_INTERN PetscErrorCode SSRGapShift(SSRGap gap, PetscBool scaled);
SSR_INTERN PetscErrorCode SSRGapScale(SSRGap gap, PetscReal shift, PetscReal *scale);
/* Sets shift.scale, which is left `uncertain` where SSRGapCertifyScale() can confirm it for less. */
SSR_INTERN PetscErrorCode SSRGapEstimateScale(SSRGap gap, PetscBool *uncertain);
/* Confirms that scale from the square of (A - shift I) / scale or, failing that, replaces it by one that holds. */
SSR_INTERN PetscErrorCode SSRGapCertifyScale(SSRGap gap, Mat square, PetscBool *confirmed);

/* Measures the Morse index, with the eigenvalues up to the tolerance in magnitude as zero modes, and sets `ends` accurately. */
SSR_INTERN PetscErrorCode SSRGapMorseIndex(SSRGap gap, PetscReal tolerance, SSRIndex *index, SSRFailure *failure);
/* After that, ascending, as far as they exist: the negative pair nearest to zero, the zero modes if asked, and the nearest positive pair. */
SSR_INTERN PetscErrorCode SSRGapSoftPairs(SSRGap gap, const SSRIndex *index, PetscBool zeros, SSRPairs *out, SSRFailure *failure);
/* And delta = -inv(A) direction outside the zero modes, to about 1%. */
SSR_INTERN PetscErrorCode SSRGapNewton(SSRGap gap, const SSRIndex *index, Vec direction, Vec delta, SSRFailure *failure);

/* Sets the defaults of the EPS and reads its options, once; and sets solver.builtin and solver.inverted. */
SSR_INTERN PetscErrorCode SSRGapConfigure(SSRGap gap);
/* Takes back the defaults of a matrix without factorizations, which for the next matrix would pass for the user's choice. */
SSR_INTERN PetscErrorCode SSRGapUndoDefaults(SSRGap gap);
/* Appends `wanted` pairs, orthogonal to those present: the nearest to `target` on a side of it, or the lowest for side -1. */
SSR_INTERN PetscErrorCode SSRGapEigensolve(SSRGap gap, PetscReal target, PetscInt side, PetscInt wanted, SSRPairs *pairs);
