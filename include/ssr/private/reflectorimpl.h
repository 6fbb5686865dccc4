/* The inside of SSRReflector, for its implementations and for the steps. */
#pragma once

#include <ssr/private/gap.h>
#include <ssr/private/reflector.h>

/* Vectors are projected and, where the gap is closed, free of the flipped eigenvectors: the interface sees to both. */
struct _SSRReflectorOps {
  PetscErrorCode (*update)(SSRReflector);                           /* after each change of the operator */
  PetscErrorCode (*apply)(SSRReflector, Vec, Vec);                  /* y = R v */
  PetscErrorCode (*solve)(SSRReflector, PetscReal, Vec, Vec);       /* (R A + mu) y = R b */
  PetscErrorCode (*response)(SSRReflector, PetscReal, PetscReal *); /* |R| on an eigenvector, from its eigenvalue; 1 if absent */
  PetscErrorCode (*view)(SSRReflector, PetscViewer);                /* optional */
  PetscErrorCode (*destroy)(SSRReflector);                          /* optional; frees `data` */
};

struct _p_SSRReflector {
  PETSCHEADER(struct _SSRReflectorOps);

  /* Parameters. The type name of the header is the one asked for, which may be auto. */
  PetscInt       k;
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
  SSRFilterFn *filter;
  void        *filter_ctx;
  PetscBool    from_options; /* SSRReflectorSetFromOptions() was called: the EPS and KSP read theirs when first used */

  /* The problem; each is referenced. */
  Mat      H, M, P;
  DM       dm;
  Mat      normals; /* of constraints, which are independent; or NULL */
  Vec     *null;
  PetscInt null_count;

  /* Children. The first three live as long as the reflector. */
  SSRFactor   factor;
  EPS         eps;
  KSP         ksp;
  SSROperator op;
  SSRGap      gap;

  /* Set by an implementation's create routine. */
  SSRGapMethod method;
  PetscBool    needs_entries; /* a shell is copied to a dense matrix */
  PetscBool    uses_frame;    /* flips k eigenvectors, and so has no use for a shift */
  void        *data;

  /* Status. */
  char             chosen[64], why[256]; /* the type in use, empty before the first set-up, and the reason of auto */
  PetscBool        densify;              /* the operator keeps a dense copy of H */
  PetscBool        stale;                /* a parameter or the problem was set since the last set-up */
  PetscBool        for_solves;           /* the caller mostly solves, so that loose eigenpairs will do */
  PetscBool        for_long_steps;       /* the matrix changes by more than under the paper's step */
  PetscReal        forcing;              /* the relative accuracy wanted of a solve */
  PetscObjectState H_state, M_state;
  PetscInt         updated, depth; /* the operator version that `update` saw, and the depth that it used */
  PetscReal        bound;
  Vec              work[2];
};

SSR_INTERN PetscFunctionList SSRReflectorList;
SSR_INTERN PetscErrorCode    SSRReflectorCreate_NS(SSRReflector r);
SSR_INTERN PetscErrorCode    SSRReflectorCreate_Krylov(SSRReflector r);
SSR_INTERN PetscErrorCode    SSRReflectorCreate_Exact(SSRReflector r);
SSR_INTERN PetscErrorCode    SSRReflectorCreate_Tracked(SSRReflector r);
SSR_INTERN PetscErrorCode    SSRReflectorCreate_EPS(SSRReflector r);
SSR_INTERN PetscErrorCode    SSRReflectorCreate_Auto(SSRReflector r);
/* Whether factorizations of H are possible and worth their cost; `why` says what speaks against them. */
SSR_INTERN PetscErrorCode SSRReflectorMayFactor(SSRReflector r, PetscBool *possible, PetscBool *worthwhile, const char **why);
/* R = I - 2 V V' and its solve, for the first k of gap->lowest.pairs. */
SSR_INTERN PetscErrorCode SSRFrameApply(SSRReflector r, Vec v, Vec y);
SSR_INTERN PetscErrorCode SSRFrameSolve(SSRReflector r, PetscReal mu, Vec b, Vec y);

/* Frees the implementation and the gap, so that the next set-up chooses afresh; keeps parameters and problem. */
SSR_INTERN PetscErrorCode SSRReflectorDiscard(SSRReflector r);
/* Builds the reflector for the loaded values. Trouble is left in gap->failure; the public functions make it an error. */
SSR_INTERN PetscErrorCode SSRReflectorUpdate(SSRReflector r);
SSR_INTERN PetscErrorCode SSRReflectorApply_Private(SSRReflector r, Vec v, Vec y);
SSR_INTERN PetscErrorCode SSRReflectorSolve_Private(SSRReflector r, PetscReal mu, Vec b, Vec y);
/* Roughly y = inv(A) b on the modes with |lambda| well above mu, and b / mu on those well below. mu is positive, and above the floor. */
SSR_INTERN PetscErrorCode SSRReflectorDampedInverse(SSRReflector r, PetscReal mu, Vec b, Vec y);
/* R A + mu is positive definite for every mu above the floor, which is 0 where A has index k. */
SSR_INTERN PetscErrorCode SSRReflectorFloor(SSRReflector r, PetscReal *floor);
/* The failure, if any, as an error. */
SSR_INTERN PetscErrorCode SSRReflectorCheckFailure(SSRReflector r);
SSR_INTERN PetscErrorCode SSRReflectorShareDatabase(SSRReflector r);
