/* The verdict on a point: whether it is stationary, and which signs of its eigenvalues are certain. It may ask for gradients nearby.
   It moves nothing, evaluates no Hessian, and does not know k. Vectors are working ones, and everything is collective. */
#pragma once

#include <ssr/private/hessian.h>

typedef struct _n_SSRVerdict *SSRVerdict;

/* What may stand in for the spectrum. `count` sets the pairs beside zero, ascending, and a distance from zero within which no eigenvalue lies;
   or else negative = -1. `solve` then gives y = inv(H) b. */
typedef struct {
  PetscErrorCode (*count)(void *ctx, PetscInt *negative, PetscReal *clearance, SSRPairs *soft);
  PetscErrorCode (*solve)(void *ctx, Vec b, Vec y, PetscBool *solved);
  void *ctx;
} SSRCertifier;

typedef struct {
  const SSRPoint *point;
  SSRReflector    reflector;      /* loaded with the measured Hessian there */
  SSRCertifier    certifier;      /* or {0} */
  Vec             start;          /* whole; where the way to the point began */
  PetscReal       zero_tolerance; /* the user's, or PETSC_DECIDE */
  PetscBool       gauged;         /* constraints, or a null space that depends on x, are left out */
  PetscBool       near;           /* a tolerance of the user's says that the point is near enough */
  PetscBool       stuck;          /* the last step brought it no nearer, or there is none to take */
  PetscBool       stalled;        /* and neither did the one before */
  PetscBool       settled;        /* no more steps are to be spent on a sign */
} SSRQuestion;

typedef enum {
  SSR_NOT_YET,       /* further steps may help */
  SSR_UNSETTLED,     /* the same, where only the sign of an eigenvalue is in doubt */
  SSR_STATIONARY,    /* the index has the signs that are certain */
  SSR_TAIL,          /* the energy flattens out, and the way has run out along it */
  SSR_NO_DERIVATIVE, /* the given Hessian is not that of the gradient */
  SSR_UNDECIDABLE    /* see `reason` */
} SSRFinding;

typedef struct {
  SSRFinding         finding;
  const char        *doubt; /* unless the point is stationary: why not, as the end of a sentence */
  SSRConvergedReason reason;
  SSRIndex           index;     /* its tolerance is NaN where each row had its own */
  PetscBool          certified; /* it is the certifier's */
  PetscReal          distance;  /* the 2-norm of the Newton step in the user's units */
  PetscReal          excess;    /* that step over what would be negligible */
  PetscBool          weak;      /* a soft mode was not given the steps that might have settled its sign */
  PetscBool          plain;     /* the zero modes end at an edge, as where a contact has opened, and so are no tail */
  PetscBool          contracts; /* Newton's method was seen to, with firm signs */
  PetscInt           gradients; /* that the verdict took */
} SSRAnswer;

static inline void SSRAnswerTail(SSRAnswer *answer)
{
  answer->finding = SSR_TAIL;
  answer->doubt   = "the energy only flattens out there";
}

SSR_INTERN PetscErrorCode SSRVerdictCreate(SSRChart chart, SSRHessian hessian, SSRVerdict *verdict);
SSR_INTERN PetscErrorCode SSRVerdictDestroy(SSRVerdict *verdict);
SSR_INTERN PetscErrorCode SSRJudge(SSRVerdict verdict, const SSRQuestion *question, SSRAnswer *answer);
/* Only the index and the distance, from the matrix alone. */
SSR_INTERN PetscErrorCode SSRCountSigns(SSRVerdict verdict, const SSRQuestion *question, SSRAnswer *answer);

/* After either of those has given an index, and while the reflector is loaded at that point: the Newton step; y = inv(H) b outside the zero modes; */
SSR_INTERN PetscErrorCode SSRVerdictGetStep(SSRVerdict verdict, Vec delta);
SSR_INTERN PetscErrorCode SSRVerdictSolve(SSRVerdict verdict, Vec b, Vec y, PetscBool *solved);
/* and the pairs on either side of the zero modes, with those between them if they are `complete` for this index.
   They are orthonormal only if the tolerance is a number. */
SSR_INTERN PetscErrorCode SSRVerdictGetSoftPairs(SSRVerdict verdict, const SSRIndex *index, SSRPairs *pairs, PetscBool *complete);
/* The work of the spectra that the verdicts made for themselves. Not collective. */
SSR_INTERN SSRSpectrumWork SSRVerdictGetWork(SSRVerdict verdict);

static inline SSRSpectrumWork SSRWorkAdd(SSRSpectrumWork a, PetscInt sign, SSRSpectrumWork b)
{
  return (SSRSpectrumWork){.factorizations = a.factorizations + sign * b.factorizations,
                           .eigensolves    = a.eigensolves + sign * b.eigensolves,
                           .solves         = a.solves + sign * b.solves,
                           .products       = a.products + sign * b.products};
}

/* The reason that stands for a spectrum's trouble; 0 for none. */
static inline SSRConvergedReason SSRFailureReason(SSRFailure failure)
{
  if (!failure) return SSR_CONVERGED_ITERATING;
  return failure == SSR_FAILURE_SHIFT ? SSR_DIVERGED_SHIFT : failure == SSR_FAILURE_EIGENSOLVER ? SSR_DIVERGED_EIGENSOLVER : SSR_DIVERGED_LINEAR_SOLVE;
}
