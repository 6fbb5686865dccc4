/* The inside of SSR. */
#pragma once

#include <ssr/private/manifold.h>
#include <ssr/private/model.h>
#include <ssr/private/signals.h>
#include <ssr/private/step.h>
#include <ssrsolver.h>

#define SSR_MAX_MONITORS 8
/* The least default of -ssr_max_it without a Hessian, where an iteration may be a single gradient. */
#define SSR_MODEL_MAX_IT 2000

/* An iterate, and the reflector that was built there. NaN stands for what is not known. */
typedef struct {
  PetscInt         iteration;
  PetscReal        gnorm, energy;
  PetscReal        snorm, mu, eta; /* of the step that led here */
  PetscLogDouble   seconds;
  PetscInt         gradients, hessians, products; /* so far */
  SSRReflectorInfo reflector;
} SSRRecord;

/* What the verdict knows of the current iterate, and remembers of earlier ones. */
typedef struct {
  SSRConvergedReason passed;   /* what the convergence test said */
  PetscReal          distance; /* the 2-norm of the Newton step, in the user's units */
  SSRPairs           soft;     /* the eigenpairs nearest zero */
  PetscReal          excess;   /* the Newton step over what would be negligible */
  PetscReal          gate;     /* the gradient norm at which the next verdict is worth its cost, */
  PetscReal          fall;     /* and its share of the largest norm since the last */
  PetscInt           postponed;
  struct {
    PetscReal excess;
    PetscInt  steps;
  } slide; /* Newton steps that have not come any nearer */
  const char *doubt;
  PetscReal   peak;   /* the largest gradient norm so far, */
  Vec         anchor; /* the last iterate before it fell far below that, */
  Vec         first;  /* and the gradient at the start; both the user's vectors */
} SSRVerdict;

struct _SSROps {
  SSRGradientFn        *gradient;
  SSRHessianFn         *hessian;
  SSREnergyFn          *energy;
  SSRNullSpaceFn       *null_space;
  SSRConvergenceTestFn *converged;
  SSRContextDestroyFn  *converged_destroy;
};

struct _p_SSR {
  PETSCHEADER(struct _SSROps);

  /* Parameters. The index k is the reflector's. */
  PetscReal atol, rtol, stol, dtol;
  struct {
    PetscReal atol, rtol, stol;
  } defaults;               /* a tolerance that differs from these is the user's */
  PetscReal zero_tolerance; /* or PETSC_DECIDE */
  PetscInt  max_it;         /* or PETSC_DECIDE for the step's default */
  PetscInt  max_escapes;
  PetscBool strict, test_derivatives;

  /* The problem, in the user's unknowns. */
  void *gradient_ctx, *hessian_ctx, *energy_ctx, *null_ctx, *converged_ctx;
  Vec   x, g, start;
  Mat   H; /* the callback's matrix, or else the model's, which lacks the fixed rows */
  DM    dm;
  struct {
    Vec g;
    Mat H, M, P;
    IS  fixed;
  } given; /* what the user set; g and H are these, or made in their place */

  struct {
    MatNullSpace space;
    PetscInt     count;     /* of the callback's vectors */
    Vec         *vectors;   /* those, followed by the constant vector */
    PetscReal   *vanishing; /* for each, the length below which it is taken for zero */
    PetscInt     aside;     /* flat modes that are left out for now, */
    Vec         *flat;      /* and their vectors */
  } null;

  struct {
    PetscInt                 block; /* of SSRSetSphere() */
    Mat                      J, C;
    SSRConstraintFn         *values;
    SSRConstraintJacobianFn *jacobian;
    SSRConstraintHessianFn  *hessian;
    void                    *ctx;
    Vec                      multipliers; /* at the last Hessian */
    Vec                      fitted;      /* the point that the manifold's own multipliers belong to */
    SSRManifoldStatus        status;      /* of the last return to the manifold */
    SSRDerived               curvature;
  } constraints;

  /* The problem that the step, the reflector and the verdict see. */
  SSRManifold manifold; /* or NULL */
  SSRSpace    space;
  struct {
    Vec        x, g;
    Vec        whole[2], free[2]; /* a point and its gradient on their way to and from a callback */
    Vec        diagonal[2];       /* of the free Hessian, at this iterate and the one before */
    PetscInt   diagonals;         /* how many of these are known */
    SSRDerived restricted[3], scaled[3];
    Mat        free_H, M, P; /* borrowed */
    PetscBool  loaded;       /* the reflector has had them in this solve */
    Mat        pattern;      /* the DM's, for the model */
  } work;

  /* What it takes to trust a Hessian. */
  struct {
    Vec        probe[2], image[2];
    SSRDerived part; /* (H + H') / 2, in use once H was seen to need it */
  } symmetry;
  PetscReal hessian_error; /* of the last Hessian, relative to its norm; 0 at rounding level */

  /* For a landscape, which runs many searches and needs no second opinion on each. */
  struct {
    PetscErrorCode (*watch)(void *ctx, Vec x, PetscBool *stop); /* after each step; to stop is SSR_DIVERGED_USER, with no index */
    void     *ctx;
    Vec       reference; /* if set, spheres go through this point, and the start is moved onto them */
    PetscBool lenient;   /* flat modes may stand in for negative ones, and a search that fails is neither tried again nor explained */
  } survey;

  struct {
    SSRMonitorFn        *function;
    void                *ctx;
    SSRContextDestroyFn *destroy;
  } monitors[SSR_MAX_MONITORS];
  PetscInt monitor_count;
  struct {
    PetscViewer monitor, view, reason;
  } viewers; /* from the options */

  struct {
    char       path[PETSC_MAX_PATH_LEN];
    SSRRecord *history; /* on rank 0 */
    size_t     length, capacity;
  } report;

  struct {
    char           path[PETSC_MAX_PATH_LEN], restart[PETSC_MAX_PATH_LEN];
    PetscInt       iterations; /* between two checkpoints; 0 leaves it to the clock */
    PetscReal      seconds;    /* or PETSC_DECIDE */
    PetscLogDouble due;
    SSRSignals     signals;
  } checkpoint;

  /* Children. */
  SSRReflector reflector;
  SSRStep      step;
  SSRModel     model; /* in use, in place of a Hessian's callback, while it has an H */

  /* Status. */
  SSRConvergedReason reason;
  char               message[512]; /* says more than the reason does */
  SSRIndex           index;
  SSRVerdict         verdict;
  SSRRecord          now;
  struct {
    Vec                x;
    PetscInt           negative, deadline;
    SSRConvergedReason passed;
  } fallback;                             /* a point whose flat modes were set aside */
  PetscReal      first_gnorm, last_gnorm; /* at the start, and one iteration ago */
  PetscInt       escapes, gradient_evaluations, hessian_evaluations;
  PetscBool      domain_error; /* the last callback flagged one */
  PetscLogDouble seconds, callback_seconds, began;
  PetscBool      solving, loaded;
  PetscReal      reference; /* the gradient norm against which divergence is judged */
  SSRStepRequest request;
  SSR            original;         /* of a duplicate */
  PetscInt       energy_iteration; /* the iteration that now.energy belongs to, or -1 */
};

/* The user's functions, on the user's vectors. `defined` is false, on all ranks, for a result that is not finite or a flagged domain error. */
SSR_INTERN PetscErrorCode SSREvaluateGradient(void *ssr, Vec x, Vec g, PetscBool *defined);
/* NaN without an energy callback. */
SSR_INTERN PetscErrorCode SSREvaluateEnergy(SSR ssr, Vec x, PetscReal *energy);
/* Makes now.energy that of the current iterate. */
SSR_INTERN PetscErrorCode SSRUpdateEnergy(SSR ssr);
/* Fills H, if it has a callback. */
SSR_INTERN PetscErrorCode SSREvaluateHessian(SSR ssr, Vec x, PetscBool *defined);
SSR_INTERN PetscErrorCode SSREvaluateNullSpace(SSR ssr, Vec x, Vec vectors[], PetscBool *defined);
/* The constraints' callbacks, in the form that a manifold takes. */
SSR_INTERN SSRConstraints SSRGetConstraints(SSR ssr);

/* Each fails, naming `what`, unless its argument is laid out as x is. A may be NULL. */
SSR_INTERN PetscErrorCode SSRCheckVector(SSR ssr, Vec x, Vec v, const char what[]);
SSR_INTERN PetscErrorCode SSRCheckMatrix(SSR ssr, Vec x, Mat A, const char what[]);
SSR_INTERN PetscErrorCode SSRCheckProblem(SSR ssr, Vec x);
/* The matrix to work with in place of H, or NULL if an entry is not finite. A matrix far from symmetric is an error. */
SSR_INTERN PetscErrorCode SSRCheckHessian(SSR ssr, Mat H, Mat *symmetric);

/* Sets the reason and, from a format that may be NULL, the sentence that explains it. */
SSR_INTERN PetscErrorCode SSRSetReason(SSR ssr, SSRConvergedReason reason, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(3, 4);
/* The same for a callback without a result, and for the reflector's trouble, if there is any. */
SSR_INTERN void SSREndUndefined(SSR ssr);
SSR_INTERN void SSREndFailed(SSR ssr, SSRFailure failure);

/* The gradient on the user's vectors as the search sees it: x gets its fixed unknowns back and returns to the constraints, and g is zero in the
   fixed rows and tangent. */
SSR_INTERN PetscErrorCode SSRProbeGradient(SSR ssr, Vec x, Vec g, PetscBool *defined);
/* The same on working vectors. For the model, on free ones: the gradient of the Lagrangian with the iterate's multipliers, wherever x is. */
SSR_INTERN PetscErrorCode     SSRWorkingGradient(void *ssr, Vec x, Vec g, PetscBool *defined);
SSR_INTERN SSRModelGradientFn SSRFreeGradient;
/* Makes these working vectors the iterate and its gradient, the user's x and g included. */
SSR_INTERN PetscErrorCode SSRMoveTo(SSR ssr, Vec x, Vec g);
/* After a change of the working coordinates or of the modes set aside: takes the working iterate from the user's, and restarts the step. */
SSR_INTERN PetscErrorCode SSRRestartStep(SSR ssr);
/* The gradient that a relative change of each entry of x by 1 would typically cause, as a working vector. */
SSR_INTERN PetscErrorCode SSRSensitivity(SSR ssr, Vec image);
/* The 2-norm of the gradient's noise in the user's units; 0 if it is only rounded, or nothing is known. */
SSR_INTERN PetscErrorCode SSRGetNoise(SSR ssr, PetscReal *noise);
/* A gradient within this many times its noise is as small as it can be made. */
#define SSR_NOISE_MARGIN 3

typedef enum {
  SSR_HESSIAN_AT_ITERATE, /* for a step. The unknowns may be rescaled */
  SSR_HESSIAN_TO_JUDGE    /* for the signs of its eigenvalues, in the coordinates at hand */
} SSRHessianUse;

/* Evaluates the Hessian and the null space at the iterate, and loads the reflector with them. */
SSR_INTERN PetscErrorCode SSRLoadHessian(SSR ssr, SSRHessianUse use, PetscBool *defined);
/* Loads the same Hessian again, after a change of the null space or, with `rescaled`, of the scale. */
SSR_INTERN PetscErrorCode SSRReloadHessian(SSR ssr, PetscBool rescaled);
/* Whether the unknowns can be rescaled by the Hessian's rows. A mass matrix, or a parameter in the user's units, rules that out. */
SSR_INTERN PetscErrorCode SSRMayEquilibrate(SSR ssr, PetscBool *may);
/* Units of unknowns that differ by more than this are made alike: their curvatures then differ by half the digits. */
#define SSR_UNITS_APART 1e4

/* Hands the reflector the declared null space and the modes set aside, as working vectors if `scaled`, and else as free ones. */
SSR_INTERN PetscErrorCode SSRLoadNullSpace(SSR ssr, PetscBool scaled);
/* Appends working vectors to the modes set aside; and drops all but the first `kept`. */
SSR_INTERN PetscErrorCode SSRSetAside(SSR ssr, PetscInt count, const Vec vectors[]);
SSR_INTERN PetscErrorCode SSRReleaseAside(SSR ssr, PetscInt kept);
/* Makes those modes follow the iterate, from the next Hessian on. The reflector must be up to date, and have this floor. */
SSR_INTERN PetscErrorCode SSRTurnAside(SSR ssr, PetscReal floor, SSRFailure *failure);
/* Marks the callback's vectors that vanish between the iterate and this working point. */
SSR_INTERN PetscErrorCode SSRFindVanishing(SSR ssr, Vec nearby, PetscBool *found);

typedef enum {
  SSR_NOT_YET,    /* or the reason says why the question has no answer */
  SSR_STATIONARY, /* there is a stationary point here, x is near enough, and `index` has the signs that are certain */
  SSR_PLATEAU     /* the energy flattens out, and the search has run away along it */
} SSRFinding;

/* The verdict on an iterate whose gradient has passed the convergence test. With `last`, no further step is to be had. */
SSR_INTERN PetscErrorCode SSRJudge(SSR ssr, PetscBool last, SSRFinding *finding);
/* Whether the gradient has changed enough since the last verdict for another. */
SSR_INTERN PetscBool SSRVerdictIsDue(SSR ssr);
/* Once an iterate: keeps what a later verdict needs of the way there. */
SSR_INTERN PetscErrorCode SSRVerdictObserve(SSR ssr);
SSR_INTERN void           SSRVerdictForget(SSRVerdict *verdict);
/* Counts the eigenvalues of the loaded Hessian. Those within its rounding, its error or `least` of zero are zero modes. */
SSR_INTERN PetscErrorCode SSRCountSigns(SSR ssr, PetscReal least, SSRFailure *failure);
/* Settles a stationary point that has too few negative eigenvalues, and flat modes enough to make up k: sets the reason, or sets them aside. */
SSR_INTERN PetscErrorCode SSRResolveFlatModes(SSR ssr, PetscBool may_escape);
/* After a search has failed: returns to the point whose flat modes were set aside, if there is one. */
SSR_INTERN PetscErrorCode SSRFallBack(SSR ssr);
/* Whether the valley of these flat modes leads down on both sides of the iterate. The iterate and its Hessian are put back. */
SSR_INTERN PetscErrorCode SSRValleyDescends(SSR ssr, PetscInt count, const Vec flat[], PetscBool *descends);

/* Checks the problem, creates what the user left out, loads a checkpoint if asked, and evaluates the first gradient, which may set the reason. */
SSR_INTERN PetscErrorCode SSRBeginSolve(SSR ssr, Vec x);
/* Sets now.gnorm, leaving out the null space of the loaded Hessian if `loaded`. */
SSR_INTERN PetscErrorCode SSRMeasureGradient(SSR ssr, PetscBool loaded);
/* Once an iterate: keeps `now` for the report, calls the monitors, and writes a checkpoint if one is due. A signal may set the reason. */
SSR_INTERN PetscErrorCode SSRObserve(SSR ssr);
/* Stops the clock, evaluates the energy, and writes the report and what the options ask to view. */
SSR_INTERN PetscErrorCode SSREndSolve(SSR ssr);

/* After that, or after a solve: SSRComputeEigenpairs() without its error; the number of modes; the mass matrix's products of the user's vectors; and
   whether the gradient is as small as at a point that was stored with this norm. */
SSR_INTERN PetscErrorCode SSRTryEigenpairs(SSR ssr, PetscInt count, PetscReal values[], Vec vectors[], PetscBool *solved);
SSR_INTERN PetscErrorCode SSRLength(SSR ssr, Vec x, PetscReal *length);
SSR_INTERN PetscErrorCode SSRIsStationary(SSR ssr, PetscReal stored_gnorm, PetscBool *stationary);

/* Frees what was made for one problem size, and keeps what the user set. */
SSR_INTERN PetscErrorCode SSRFreeStorage(SSR ssr);
SSR_INTERN PetscErrorCode SSRClearStatus(SSR ssr);

SSR_INTERN PetscErrorCode SSRReadModelOptions(SSR ssr, SSROptionItems items);
SSR_INTERN PetscErrorCode SSRTestDerivatives(SSR ssr, PetscViewer viewer);

/* Each does nothing without its path. */
SSR_INTERN PetscErrorCode SSRReportRecord(SSR ssr);
SSR_INTERN PetscErrorCode SSRReportWrite(SSR ssr);
SSR_INTERN PetscErrorCode SSRCheckpointBegin(SSR ssr);
SSR_INTERN PetscErrorCode SSRCheckpointObserve(SSR ssr);
SSR_INTERN PetscErrorCode SSRCheckpointEnd(SSR ssr);

/* What a checkpoint holds besides x. */
typedef struct {
  PetscInt  k, iteration, gradient_evaluations, hessian_evaluations, escapes;
  PetscReal first_gnorm, radius;
} SSRProgress;

SSR_INTERN PetscErrorCode SSRCheckpointWrite(const char path[], const SSRProgress *progress, Vec x);
/* Refuses, with x unchanged, a file that is damaged, or is for another size or another k than progress->k. */
SSR_INTERN PetscErrorCode SSRCheckpointRead(const char path[], SSRProgress *progress, Vec x);
