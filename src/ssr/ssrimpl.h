/* The inside of SSR: the settings, the pieces, and the state of one search. */
#pragma once

#include <ssr/private/climb.h>
#include <ssr/private/output.h>
#include <ssr/private/signals.h>
#include <ssr/private/verdict.h>

#define SSR_MAX_MONITORS 8
/* The least default of -ssr_max_it without a Hessian, where an iteration may be a single gradient. */
#define SSR_MODEL_MAX_IT 2000
/* A gradient within this many times its noise is as small as it can be made. */
#define SSR_NOISE_MARGIN 3

/* A plain value, which duplicates copy. The index k is the reflector's. */
typedef struct {
  PetscReal atol, rtol, stol, dtol, max_seconds;
  struct {
    PetscReal atol, rtol, stol;
  } defaults;                      /* a tolerance that differs from these is the user's */
  PetscReal        zero_tolerance; /* or PETSC_DECIDE */
  PetscInt         max_it;         /* or PETSC_DECIDE for the step's default */
  PetscInt         max_escapes;
  PetscBool        strict, retry;
  SSRStepSettings  step;
  SSRModelSettings model;
} SSRSettings;

/* When the next verdict is worth its cost, and what the earlier ones on this way have shown. */
typedef struct {
  PetscReal gate, fall; /* the gradient norm at which it is due, and its share of the largest norm since the last */
  PetscReal excess;     /* the least so far, */
  PetscReal gnorm;      /* the gradient norm there, */
  PetscInt  slides;     /* and the Newton steps since that have not halved it */
  PetscInt  unsettled;
} SSRSchedule;

/* One search. NaN stands for what is not known. */
typedef struct {
  SSRPoint     point;
  Vec          start, next, whole; /* whole; `next` is an accelerator's step, if it is `accelerated` */
  Vec          work[2];
  SSRNullSpace null;
  SSRVerdict   verdict;
  SSRClimb     climb;

  PetscBool solving;
  PetscBool loaded;  /* the reflector has the Hessian of the point, unless another solver has filled the matrix since */
  PetscBool counted; /* and the verdict has counted its signs */
  PetscBool tailed;  /* it has met a tail */
  PetscBool concave, distrusted, accelerated, new_step;

  PetscInt         iteration, escapes, stalls, steady;
  PetscReal        gnorm, first_gnorm, last_gnorm, snorm, last_snorm;
  PetscReal        reference, stride; /* the largest gradient and step at the beginning, against which growth is judged */
  PetscReal        drift;             /* the length of the steady steps on which the gradient was negligible beside that */
  SSRClimbResult   move;              /* that led here */
  SSRStepRequest   request;           /* for the next */
  PetscReal        radius;            /* of trust, before bounds made it shrink */
  SSRReflectorInfo reflector;

  SSRConvergedReason passed; /* what the convergence test said */
  SSRSchedule        schedule;
  SSRAnswer          answer;
  struct {
    Vec                x;
    PetscInt           negative, deadline;
    SSRConvergedReason passed;
  } fallback; /* the best point so far that the search went on from */

  SSRConvergedReason reason;
  char               message[640];             /* says more than the reason does */
  PetscLogDouble     launched, began, seconds; /* a resumed search began before it was launched */
  SSRSpectrumWork    work_done;                /* less what the reflector's spectrum has counted */
  PetscInt           verdict_gradients;
  PetscInt           refusals, next_verdict; /* of a secant model's verdicts, and the iteration that the next waits for */
} SSRSearch;

struct _SSROps {
  SSRConvergenceTestFn *converged;
  SSRContextDestroyFn  *converged_destroy;
};

struct _p_SSR {
  PETSCHEADER(struct _SSROps);

  SSRSettings settings;
  void       *converged_ctx;
  Vec         g, direction; /* the user's */
  PetscBool   test_derivatives, warned;
  SSR         original; /* of a duplicate; it keeps the callbacks' contexts alive */

  SSRAccelerator accelerator;
  void          *accelerator_ctx;

  struct {
    SSR      from; /* referenced, unless it is this solver */
    PetscInt count;
    Vec     *pairs; /* points, and then their gradients */
  } warm;           /* for the next solve */

  struct {
    SSRMonitorFn        *function;
    void                *ctx;
    SSRContextDestroyFn *destroy;
  } monitors[SSR_MAX_MONITORS];
  PetscInt monitor_count;
  struct {
    PetscViewer monitor, view, reason;
    char        wanted[3][PETSC_MAX_PATH_LEN]; /* what the options say of each, until it is opened */
  } viewers;

  struct {
    char      path[PETSC_MAX_PATH_LEN];
    PetscBool kept;    /* also without a file */
    SSRText   history; /* the entries in JSON, on rank 0 */
    size_t    earlier; /* its length before this iterate */
    SSRText   list;    /* of SSRGetHistory() */
  } report;

  struct {
    char           path[PETSC_MAX_PATH_LEN], restart[PETSC_MAX_PATH_LEN];
    PetscInt       iterations; /* between two checkpoints; 0 leaves it to the clock */
    PetscReal      seconds;    /* or PETSC_DECIDE */
    PetscLogDouble due;
    SSRSignals     signals;
  } checkpoint;

  /* The pieces that outlast a search. */
  SSRProblem   problem;
  SSRChart     chart;
  SSRHessian   hessian;
  SSRReflector reflector;
  Mat          loaded[2]; /* the mass and the preconditioner that the reflector was given last; only compared */

  PetscBool busy; /* inside a call that runs the user's callbacks */
  SSRSearch search;
};

/* The problem. A change of its objects is refused inside a search, and ends the last one. */
SSR_INTERN PetscErrorCode SSRChangeParts(SSR ssr, const SSRParts *parts);
SSR_INTERN PetscErrorCode SSRCheckIdle(SSR ssr, const char what[]);
/* Takes a mass or a preconditioner that the user has set on the reflector. */
SSR_INTERN PetscErrorCode SSRAdoptMatrices(SSR ssr);
SSR_INTERN PetscErrorCode SSRWarnUnused(SSR ssr);
/* A viewer empties its file, and so waits until the input has been accepted. */
SSR_INTERN PetscErrorCode SSROpenViewers(SSR ssr);

/* The life of a search. */
SSR_INTERN PetscErrorCode SSRSearchClear(SSR ssr);
/* Before a change of the problem: keeps only the outcome. */
SSR_INTERN PetscErrorCode SSRSearchAbandon(SSR ssr);
SSR_INTERN PetscErrorCode SSRSearchSetUp(SSR ssr, Vec x);
SSR_INTERN PetscErrorCode SSRSearchStartHessian(SSR ssr);
SSR_INTERN PetscErrorCode SSRSearchStartClimb(SSR ssr);
SSR_INTERN PetscErrorCode SSRSearchFinish(SSR ssr);

/* Sets the reason and, from a format that may be NULL, the sentence that explains it. */
SSR_INTERN PetscErrorCode SSRSetReason(SSR ssr, SSRConvergedReason reason, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(3, 4);
/* The same after a callback without a result. */
SSR_INTERN PetscErrorCode SSREndUndefined(SSR ssr);
/* After a failure: adds its likely cause, if one shows. */
SSR_INTERN PetscErrorCode SSRAdvise(SSR ssr);
/* For that, at the start: whether the Hessian is negative along a typical vector. */
SSR_INTERN PetscErrorCode SSRNoteConcavity(SSR ssr);

/* Makes x, which may be the point's own, the iterate. Where the gradient is not defined, that sets the reason and the iterate stays. */
SSR_INTERN PetscErrorCode SSRSearchJump(SSR ssr, Vec x);
/* After any move of the point: forgets what was known of the last. */
SSR_INTERN PetscErrorCode SSRSearchMoved(SSR ssr);
/* After a jump, or a change of the units or the null space. */
SSR_INTERN PetscErrorCode SSRSearchResume(SSR ssr);
/* Evaluates the Hessian at the point, and loads the reflector. If that fails, it is not `loaded`, and a search that goes on gets its reason. */
SSR_INTERN PetscErrorCode SSRSearchLinearize(SSR ssr, PetscBool measured);
/* The same, unless it is so already. */
SSR_INTERN PetscErrorCode SSRSearchEnsure(SSR ssr, PetscBool measured);
/* Loads the reflector again, after a change of the null space. */
SSR_INTERN PetscErrorCode  SSRSearchLoad(SSR ssr);
SSR_INTERN PetscErrorCode  SSRSearchNoise(SSR ssr, PetscReal *noise);
SSR_INTERN PetscBool       SSRSearchIsSecant(SSR ssr);
SSR_INTERN PetscBool       SSRSearchIsGauged(SSR ssr);
SSR_INTERN SSRSpectrumWork SSRSearchWork(SSR ssr);

/* The convergence test and, where that passes and one is due, the verdict. With `last`, no further step is to be had. */
SSR_INTERN PetscErrorCode SSRSearchExamine(SSR ssr, PetscBool last);
/* The verdict in any case. A Hessian or a null space that it finds wrong is replaced, and the point is judged again. */
SSR_INTERN PetscErrorCode SSRSearchJudge(SSR ssr, PetscBool last);
/* Has the verdict count the signs at the point, unless it has. An index that was judged stays. */
SSR_INTERN PetscErrorCode SSRSearchCount(SSR ssr);
SSR_INTERN void           SSRSearchForget(SSR ssr);

/* After a verdict: doubts it if the active bounds are not certain, and refuses it if the dual unknowns are not what they should be. Once no more
   steps are to be spent, the bounds in doubt count as active, and the point is to be judged `again`. */
SSR_INTERN PetscErrorCode SSRSearchReviewKinds(SSR ssr, PetscBool settled, PetscBool *again);
/* After a Hessian, at which so many bounds were active before. */
SSR_INTERN PetscErrorCode SSRSearchMeetBounds(SSR ssr, PetscInt active);
/* After a failure: sets the advice if dual unknowns should have been named, and the reason if the wrong ones were. */
SSR_INTERN PetscErrorCode SSRAdviseOnKinds(SSR ssr, const char *advice[]);
/* The verdict's, and the active bounds without a force. */
SSR_INTERN PetscInt SSRSearchZeroModes(SSR ssr);

/* Settles a stationary point that has too few negative eigenvalues, and flat modes enough to make up k: sets the reason, or sets them aside. */
SSR_INTERN PetscErrorCode SSRSearchResolveFlat(SSR ssr, PetscBool may_escape);
/* Keeps the point, unless a better one is kept; and after a failure returns to that. */
SSR_INTERN PetscErrorCode SSRSearchKeep(SSR ssr);
SSR_INTERN PetscErrorCode SSRSearchFallBack(SSR ssr);
/* Creates the zero modes of the verdict, as orthonormal working vectors; NULL if they cannot be found. */
SSR_INTERN PetscErrorCode SSRSearchFlatModes(SSR ssr, Vec *modes[]);
/* Whether their valley leads down on both sides of the point. */
SSR_INTERN PetscErrorCode SSRValleyDescends(SSR ssr, const Vec flat[], PetscBool *descends);
/* Whether x has run far beyond the lengths that the search began with. */
SSR_INTERN PetscErrorCode SSRSearchIsLost(SSR ssr, PetscBool *lost);
/* Turns a stationary point into a tail, unless the zero modes along which the search has come have a level valley. */
SSR_INTERN PetscErrorCode SSRSearchReviewValley(SSR ssr);
/* Loads a reflector with the live Hessian, and with these further vectors of the same units in the null space. */
SSR_INTERN PetscErrorCode SSRSearchLoadBeside(SSR ssr, PetscBool scaled, PetscInt count, const Vec more[], SSRReflector reflector);

SSR_INTERN PetscErrorCode SSRAccelerateStep(SSR ssr);
SSR_INTERN SSRCertifier   SSRAccelerateVerdict(SSR ssr);
SSR_INTERN PetscErrorCode SSRAccelerateBegin(SSR ssr, Vec x, PetscBool may_move);
/* Before the reflector or its spectrum does any work. */
SSR_INTERN PetscErrorCode SSRAccelerateYield(SSR ssr);

/* Once an iterate: keeps its entry of the history, calls the monitors, and writes a checkpoint if one is due. A signal or the clock may set the reason. */
SSR_INTERN PetscErrorCode SSRObserve(SSR ssr);

/* Each does nothing without its path. */
SSR_INTERN PetscErrorCode SSRReportRecord(SSR ssr);
SSR_INTERN PetscErrorCode SSRReportWrite(SSR ssr);
SSR_INTERN PetscErrorCode SSRCheckFiles(SSR ssr);
/* Goes on from the restart file, if there is one, with the trust radius that it had or NaN. */
SSR_INTERN PetscErrorCode SSRCheckpointResume(SSR ssr, PetscBool *resumed, PetscReal *radius);
SSR_INTERN PetscErrorCode SSRCheckpointObserve(SSR ssr);
SSR_INTERN PetscErrorCode SSRCheckpointEnd(SSR ssr);

/* What a checkpoint holds besides x. */
typedef struct {
  PetscInt  k, iteration, escapes, products;
  SSRCalls  calls;
  PetscReal first_gnorm, radius, seconds;
  PetscReal gnorm;   /* at x, whole; NaN in version 1 */
  SSRText   history; /* on rank 0 */
} SSRProgress;

SSR_INTERN PetscErrorCode SSRCheckpointWrite(const char path[], const SSRProgress *progress, Vec x);
/* Refuses, with x unchanged, a file that is damaged, or is for another size or another k than progress->k. */
SSR_INTERN PetscErrorCode SSRCheckpointRead(const char path[], SSRProgress *progress, Vec x);
