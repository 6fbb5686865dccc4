/* The inside of SSRReflector, for its implementations. */
#pragma once

#include <ssr/private/gap.h>
#include <ssr/private/lanczos.h>
#include <ssr/private/reflector.h>

#define SSR_DEFAULT_DAMPING 0.5

typedef struct {
  SSRShiftType shift_type;
  SSRScaleType scale_type;
  PetscReal    fixed_shift, damping, threshold;
  SSRShiftFn  *function;
  void        *ctx;
} SSRShiftPolicy;

/* Vectors are projected and, where the gap is closed, free of the stray eigenvectors: the interface sees to both. */
struct _SSRReflectorOps {
  PetscErrorCode (*update)(SSRReflector);                           /* after each change of the operator */
  PetscErrorCode (*apply)(SSRReflector, Vec, Vec);                  /* y = R v */
  PetscErrorCode (*solve)(SSRReflector, PetscReal, Vec, Vec);       /* (R A + mu) y = R b */
  PetscErrorCode (*response)(SSRReflector, PetscReal, PetscReal *); /* |R| on an eigenvector, from its eigenvalue; 1 if absent */
  PetscErrorCode (*bound)(SSRReflector, PetscReal *);               /* of |R - sign|, where `update` does not set it */
  PetscErrorCode (*view)(SSRReflector, PetscViewer);                /* optional */
  PetscErrorCode (*destroy)(SSRReflector);                          /* optional; frees `data` */
};

struct _p_SSRReflector {
  PETSCHEADER(struct _SSRReflectorOps);

  /* Parameters. The type name of the header is the one asked for, which may be auto. */
  PetscInt       k, offset;
  PetscReal      tolerance;
  SSRShiftPolicy policy;
  struct {
    PetscInt       depth; /* or PETSC_DECIDE */
    SSRNSVariant   variant;
    SSRProductType product;
    SSRPrecision   precision;
    PetscBool      requested; /* one of these was set, so that auto means ns */
  } ns;
  struct {
    PetscInt  sweeps;
    PetscReal tau; /* or PETSC_DECIDE */
  } tracked;
  PetscBool from_options;   /* SSRReflectorSetFromOptions() was called: the EPS and KSP read theirs when first used */
  PetscBool in_search;      /* a search sets the use, */
  PetscBool for_solves;     /* in which the caller mostly solves, so that loose eigenpairs will do, */
  PetscBool for_long_steps; /* and the matrix changes by more than under the paper's step */

  /* The problem; each is referenced. */
  Mat       H, M, P;
  DM        dm;
  Mat       normals; /* of constraints, which are independent; or NULL */
  Vec      *null;
  PetscInt  null_count;
  PetscReal blur; /* the error of H's eigenvalues, where that is more than rounding */

  /* The child, and its operator. */
  SSRSpectrum spectrum;
  SSROperator op;

  /* Set by an implementation's create routine. */
  struct {
    SSRSpectrumType method;
    PetscBool       dense;   /* it forms dense matrices, from a copy if H is a shell */
    PetscBool       frame;   /* it flips k vectors, and so has no use for a shift */
    PetscBool       tracks;  /* those are not the spectrum's */
    PetscBool       full;    /* it has all eigenpairs */
    PetscBool       scales;  /* it is a function of (A - shift) / scale */
    PetscBool       slepc;   /* SLEPc finds its pairs even without a factorization */
    PetscBool       listing; /* it takes no border */
  } type;
  void *data;

  /* What the last load saw. */
  char             chosen[64], why[256]; /* the type in use, empty before the first load, and the reason for it */
  PetscBool        densify;
  PetscInt         version, flipped, dimension; /* the last two are k and the dimension, each with the offset */
  SSRGapGoal       goal;
  Mat              loaded[3]; /* H, M and P */
  PetscObjectState H_state, M_state;
  Vec              work[2];

  /* What the last update made. */
  PetscInt        updated, depth; /* the version that it saw, and its steps */
  PetscReal       bound;
  PetscBool       single;
  SSRCut          cut;   /* in the gap or, if that is closed, beside it */
  SSRPairs        stray; /* the pairs between that cut and the gap */
  const SSRPairs *frame;
  Vec            *residuals; /* of the frame, or NULL */
  struct {
    PetscInt  version;
    PetscReal value, margin; /* the margin is a lower bound of the distance to the spectrum */
    PetscReal scale;         /* an upper bound of |A - value I| */
    PetscReal sharp;         /* the reach of Gershgorin's discs when Lanczos last found it sharp, or 0 */
    PetscBool reused;
    PetscReal reference_margin, reference_scale;
    Mat       reference, difference; /* H at the last refresh, and room for its change */
  } shift;

  /* The Lanczos basis of a solve by the factorization, which serves every mu. */
  struct {
    SSRLanczos lanczos;
    PetscBool  cached;
    Vec        start;
  } solve;

  /* Status. */
  PetscBool stale;    /* a parameter or the problem was set since the last load */
  PetscBool idle;     /* only its operator is expected to be used */
  PetscBool outdated; /* so much so that the type must be made anew */
  PetscBool creating, locked;
  unsigned  warned;   /* bit 0 of a large error, and the others of unused options */
  PetscReal shown[2]; /* the shifts that were last reported, for the matrix before and for this one */
  PetscReal forcing;  /* the relative accuracy wanted of a solve */
};

SSR_INTERN PetscFunctionList SSRReflectorList;
SSR_INTERN PetscErrorCode    SSRReflectorCreate_NS(SSRReflector r);
SSR_INTERN PetscErrorCode    SSRReflectorCreate_Krylov(SSRReflector r);
SSR_INTERN PetscErrorCode    SSRReflectorCreate_Exact(SSRReflector r);
SSR_INTERN PetscErrorCode    SSRReflectorCreate_Tracked(SSRReflector r);
SSR_INTERN PetscErrorCode    SSRReflectorCreate_EPS(SSRReflector r);
SSR_INTERN PetscErrorCode    SSRReflectorCreate_Auto(SSRReflector r);
/* Refuses, by name, a type whose dense matrices cannot fit. */
SSR_INTERN PetscErrorCode SSRReflectorCheckRoom(SSRReflector r, PetscInt matrices);
/* Names each parameter that was set and that the type in use ignores. */
SSR_INTERN PetscErrorCode SSRReflectorWarnUnused(SSRReflector r);

/* Each of these two sets `cut` and `stray`: from any pole in the gap; and with `shift` by the policy, its scale only if asked. */
SSR_INTERN PetscErrorCode SSRShiftLocate(SSRReflector r);
SSR_INTERN PetscErrorCode SSRShiftChoose(SSRReflector r, PetscBool scaled);
/* Whether the policy is reuse, and the drift of this operator can be measured. */
SSR_INTERN PetscBool SSRShiftMayReuse(SSRReflector r);
/* Sets shift.scale. The second leaves it `uncertain` where the square of the scaled matrix can confirm it for less. */
SSR_INTERN PetscErrorCode SSRShiftScale(SSRReflector r);
SSR_INTERN PetscErrorCode SSRShiftEstimateScale(SSRReflector r, PetscBool *uncertain);

/* Sets the operations of R = I - 2 V V', for the first k vectors of `frame`. */
SSR_INTERN void SSRFrameCreate(SSRReflector r, SSRSpectrumType method);
/* y = inv(A - cut.pole) x, kept clear of the stray pairs or of the frame; an SSRMapFn of the reflector. */
SSR_INTERN PetscErrorCode SSRPoleInvert(void *r, Vec x, Vec y);
/* On that same space, the solve of the exact reflector from that one factorization. */
SSR_INTERN PetscErrorCode SSRPoleSolve(SSRReflector r, PetscReal mu, Vec b, Vec y);

/* Frees the implementation and the spectrum's storage; keeps parameters and problem. */
SSR_INTERN PetscErrorCode SSRReflectorDiscard(SSRReflector r);
/* These leave their trouble with the spectrum. The first builds the reflector for the loaded values. */
SSR_INTERN PetscErrorCode SSRReflectorUpdate(SSRReflector r);
SSR_INTERN PetscErrorCode SSRReflectorEnds(SSRReflector r, SSREnds *ends);
SSR_INTERN PetscErrorCode SSRReflectorResponse(SSRReflector r, PetscReal lambda, PetscReal *magnitude);
/* Whether the gap's ends are known without computing. */
SSR_INTERN PetscBool SSRReflectorKnownEnds(SSRReflector r, SSREnds *ends);
/* Takes the spectrum's trouble, if any, as an error. */
SSR_INTERN PetscErrorCode SSRReflectorCheckFailure(SSRReflector r);
SSR_INTERN PetscErrorCode SSRReflectorShareDatabase(SSRReflector r);

/* The distance from a shift to the spectrum is at least this. */
static inline PetscReal SSRMargin(const SSREnds *ends, PetscReal shift)
{
  return PetscMax(PetscMin(shift - ends->value[0] - ends->error[0], ends->value[1] - ends->error[1] - shift), 0);
}

#define SSRReflectorCheckUnlocked(r)                                                                                                                           \
  PetscCheck(!(r)->locked, PetscObjectComm((PetscObject)(r)), PETSC_ERR_ARG_WRONGSTATE, "%s() cannot be called while a search runs", PETSC_FUNCTION_NAME)
