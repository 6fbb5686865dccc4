/* The inside of SSRSpectrum, for its types. */
#pragma once

#include <ssr/private/gap.h>
#include <ssr/private/operatorimpl.h>

/* Eigenpairs are numbered from 0, ascending. `count` and `locate` choose the place in the spectrum from which `pair` reaches out. */
typedef struct {
  /* These four are for a type with state of its own. */
  PetscErrorCode (*create)(SSRSpectrum);
  PetscErrorCode (*destroy)(SSRSpectrum);
  void (*restart)(SSRSpectrum);
  PetscErrorCode (*warm)(SSRSpectrum, SSRSpectrum earlier);
  /* `whole` is false where the count is only a lower bound, and far above k. */
  PetscErrorCode (*count)(SSRSpectrum, PetscReal level, PetscInt away, SSRCut *cut, PetscBool *whole);
  PetscErrorCode (*locate)(SSRSpectrum, SSRCut *cut);
  PetscErrorCode (*pair)(SSRSpectrum, PetscInt i, PetscReal *value, PetscReal *error, Vec vector); /* the vector may be NULL */
  PetscErrorCode (*lowest)(SSRSpectrum, PetscInt count);                                           /* fills `lowest` */
  /* y = inv(A) b outside the modes, after a count at this level near zero. */
  PetscErrorCode (*solve)(SSRSpectrum, PetscReal level, PetscInt count, const Vec modes[], PetscReal accuracy, Vec b, Vec y);
  PetscErrorCode (*logdet)(SSRSpectrum, PetscReal *value);
  /* Optional. */
  PetscErrorCode (*frame)(SSRSpectrum, PetscInt count, Vec *residuals[]); /* `lowest`, for a reflector */
  PetscErrorCode (*revisit)(SSRSpectrum, const SSRCut *cut);              /* chooses the place of an earlier count */
  void (*assume)(SSRSpectrum, PetscReal pole);
} SSRSpectrumOps;

SSR_INTERN const SSRSpectrumOps SSRSpectrumInertia, SSRSpectrumByLowest, SSRSpectrumFull;

typedef struct _n_SSREigensolver *SSREigensolver;

struct _n_SSRSpectrum {
  const SSRSpectrumOps *ops;
  void                 *data;

  /* Parameters. */
  SSRGapGoal goal;
  PetscBool  counting; /* the pairs decide signs, of eigenvalues */
  PetscReal  level;    /* beyond this magnitude */
  PetscBool  from_options;
  DM         dm; /* borrowed, or NULL */

  /* Children. */
  SSROperator    op;
  SSRFactor      factor;
  SSREigensolver eigensolver;
  KSP            ksp;
  PCType         default_pc; /* the last that SSR chose, or NULL */

  /* Results, with the version of the operator that they belong to. */
  SSREnds   ends;
  PetscInt  ends_version[2];
  SSRPairs  lowest;
  PetscInt  lowest_version;
  PetscReal lowest_tolerance;
  PetscReal bottom, spread; /* the lowest eigenvalue and the width of those wanted, when last found; NaN before */

  /* Status. */
  SSRSpectrumWork work;
  const char     *solver;  /* the eigensolver that ran last */
  PetscInt        counted; /* the last version whose index was measured */
  SSRFailure      failure;
};

/* The operation `pair`, which also notes the ends of the gap. Beyond the spectrum the value is infinite. */
SSR_INTERN PetscErrorCode SSRSpectrumPair(SSRSpectrum s, PetscInt i, PetscReal *value, PetscReal *error, Vec vector);
SSR_INTERN PetscErrorCode SSRSpectrumAppendPair(SSRSpectrum s, PetscInt i, SSRPairs *out);
/* Eigenvalues count - 1 and count. */
SSR_INTERN PetscErrorCode SSRSpectrumAround(SSRSpectrum s, PetscInt count, SSREnds *ends);
/* Empties `lowest` if it is of another operator or too rough, and tells whether it holds this many pairs. */
SSR_INTERN PetscBool SSRSpectrumHasLowest(SSRSpectrum s, PetscInt count);
/* Sets `bottom` and `spread`. */
SSR_INTERN PetscErrorCode SSRSpectrumNoteLowest(SSRSpectrum s, PetscReal first, PetscReal last);
/* Whether A can be factored, and whether that costs less than k + 1 eigenvectors by multigrid. */
SSR_INTERN PetscErrorCode SSRFactorPays(SSRFactor factor, Mat A, PetscInt k, PetscBool *possible, PetscBool *pays);
/* Whether a preconditioner matrix, which may be NULL, is an operator that applies its own inverse. */
SSR_INTERN PetscErrorCode SSRMatIsInverse(Mat P, PetscBool *inverse);
/* Whether the user has set or asked for a preconditioner. */
SSR_INTERN PetscErrorCode SSRSpectrumUserPC(SSRSpectrum s, PetscBool *chosen);
/* Shortcuts of the type by inertia: a count at zero, or -1 if that is singular; and inv(A) b outside more zero modes than are worth finding. */
SSR_INTERN PetscErrorCode SSRInertiaCountAtZero(SSRSpectrum s, PetscInt *count);
SSR_INTERN PetscErrorCode SSRInertiaFilteredSolve(SSRSpectrum s, PetscReal level, PetscReal least, Vec b, Vec y);

/* Copies the stored vectors, as a start. */
SSR_INTERN PetscErrorCode SSRPairsWarm(SSROperator op, const SSRPairs *from, SSRPairs *to);
SSR_INTERN PetscErrorCode SSRPairsGet(const SSRPairs *pairs, PetscInt i, PetscReal *value, PetscReal *error, Vec vector);
/* Adds to the error of pair i what the rounding of H's entries can cause. */
SSR_INTERN PetscErrorCode SSRPairsAddRounding(SSROperator op, SSRPairs *pairs, PetscInt i);

/* SLEPc's EPS. */

/* Beside a multiple eigenvalue some of SLEPc's solvers stall below this residual, and so one of the user's choice is not asked for less. */
#define SSR_EPS_REACH 1e-8

/* What the EPS is, once its options are read. */
typedef struct {
  PetscBool chosen;    /* the user has chosen its type or its transformation */
  PetscBool inverts;   /* it works on the inverse from the spectrum's own factorization, */
  PetscBool interior;  /* by Krylov-Schur, and so can find the pairs next to any pole */
  PetscBool solves;    /* it needs `solve` at all */
  PetscReal tolerance; /* the user's, or 0 */
  PetscInt  max_it;    /* the same */
} SSREigensolverTraits;

typedef struct {
  PetscReal pole;
  PetscInt  way;    /* -1 or 1 for the pairs next below or above the pole; 0 for the lowest, from a pole that is meant to be below them */
  PetscInt  wanted; /* beyond those in the list, which are deflated, */
  PetscInt  others; /* as are these */
  Vec      *other;
  SSRMapFn *solve; /* inv(H - pole M) or, without factorizations, a preconditioner */
  /* Optional, for a single pair: the relative residual that will do for a value after so many solves. From 1 on, any does. */
  PetscReal (*goal)(void *ctx, PetscReal value, PetscInt solves);
  void     *ctx;
  PetscReal tolerance;
  PetscInt  steps; /* the solves that such a run is expected to need, or 0 */
} SSREigenproblem;

SSR_INTERN PetscErrorCode SSREigensolverCreate(PetscObject parent, SSREigensolver *solver);
SSR_INTERN PetscErrorCode SSREigensolverDestroy(SSREigensolver *solver);
SSR_INTERN PetscErrorCode SSREigensolverReset(SSREigensolver solver);
/* Sets the defaults and reads the options, once after each reset. */
SSR_INTERN PetscErrorCode SSREigensolverConfigure(SSRSpectrum s, SSREigensolverTraits *traits);
/* The same, as far as that can be told without reading the options. */
SSR_INTERN PetscErrorCode SSREigensolverChosen(SSRSpectrum s, PetscBool *chosen);
/* Appends pairs, warm-started from the stored vectors. Where the EPS inverts, their errors are the relative residuals for the inverse, infinite
   on the wrong side of the pole; elsewhere they are the lengths of the residuals. */
SSR_INTERN PetscErrorCode SSREigensolve(SSRSpectrum s, const SSREigenproblem *problem, SSRPairs *pairs);
