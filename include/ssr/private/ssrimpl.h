/* The inside of SSR. */
#pragma once

#include <ssr/private/model.h>
#include <ssr/private/signals.h>
#include <ssr/private/step.h>
#include <ssrsolver.h>

#define SSR_MAX_MONITORS 8

/* An iterate, and the reflector that was built there. NaN stands for what is not known. */
typedef struct {
  PetscInt         iteration;
  PetscReal        gnorm, energy;
  PetscReal        snorm, mu, eta; /* of the step that led here */
  SSRReflectorInfo reflector;
} SSRRecord;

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
  PetscReal zero_tolerance; /* or PETSC_DECIDE */
  PetscInt  max_it;         /* or PETSC_DECIDE for the step's default */
  PetscInt  max_escapes;
  PetscBool test_derivatives;

  /* The problem. */
  void *gradient_ctx, *hessian_ctx, *energy_ctx, *null_ctx, *converged_ctx;
  Vec   x, g;
  Mat   H;
  DM    dm;
  struct {
    Vec g;
    Mat H;
  } given; /* what the user set; g and H are these, or made in their place */

  struct {
    MatNullSpace space;
    PetscInt     count;   /* of the callback's vectors */
    Vec         *vectors; /* those, followed by the constant vector */
  } null;

  /* What it takes to trust a Hessian. */
  struct {
    Vec              probe[2], image[2];
    Mat              part; /* (H + H') / 2, in use once H was seen to need it */
    PetscObjectState pattern;
  } symmetry;
  PetscReal hessian_error; /* of the last Hessian, relative to its norm; 0 at rounding level */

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
  SSRIndex           index;
  SSRRecord          now;
  PetscReal          first_gnorm, last_gnorm; /* at the start, and one iteration ago */
  PetscReal          first_xnorm;
  PetscInt           escapes, gradient_evaluations, hessian_evaluations;
  PetscBool          domain_error; /* the last callback flagged one */
  PetscLogDouble     seconds, callback_seconds, began;
  PetscBool          solving;
  PetscInt           energy_iteration; /* the iteration that now.energy belongs to, or -1 */
};

/* Checks the problem, creates what the user left out, clears the status and, if asked, loads a checkpoint into x and the status. */
SSR_INTERN PetscErrorCode SSRBeginSolve(SSR ssr, Vec x);
/* `defined` is false, on all ranks, for a result that is not finite or a flagged domain error. The first is the step's callback. */
SSR_INTERN PetscErrorCode SSREvaluateGradient(void *ssr, Vec x, Vec g, PetscBool *defined);
/* Evaluates the Hessian and the null space at x, where the gradient is g, checks the symmetry, and hands both to the reflector. */
SSR_INTERN PetscErrorCode SSREvaluateHessian(SSR ssr, Vec x, Vec g, PetscBool *defined);
/* NaN without an energy callback. */
SSR_INTERN PetscErrorCode SSREvaluateEnergy(SSR ssr, Vec x, PetscReal *energy);
/* Sets `index` for the loaded Hessian. An automatic zero tolerance is no smaller than the Hessian's error. */
SSR_INTERN PetscErrorCode SSRMeasureIndex(SSR ssr, PetscBool *resolved);
/* Once an iterate: keeps `now` for the report, calls the monitors, and writes a checkpoint if one is due. A signal may set the reason. */
SSR_INTERN PetscErrorCode SSRObserve(SSR ssr);
/* Stops the clock, evaluates the energy, and writes the report and what the options ask to view. */
SSR_INTERN PetscErrorCode SSREndSolve(SSR ssr);

/* Measures the gradient and the index at x, as a solve that ends there would, without monitors or output. The index is -1 if that fails. */
SSR_INTERN PetscErrorCode SSRInspect(SSR ssr, Vec x);
/* SSRComputeEigenpairs(), with trouble left in gap->failure. */
SSR_INTERN PetscErrorCode SSRTryEigenpairs(SSR ssr, PetscInt count, PetscReal values[], Vec vectors[]);

/* Frees what was made for one problem size, and keeps what the user set. */
SSR_INTERN PetscErrorCode SSRFreeStorage(SSR ssr);
SSR_INTERN PetscErrorCode SSRClearStatus(SSR ssr);
/* Fails, naming `what`, unless v is laid out as x is. */
SSR_INTERN PetscErrorCode SSRCheckVector(SSR ssr, Vec x, Vec v, const char what[]);
/* Makes now.energy that of the current iterate. */
SSR_INTERN PetscErrorCode SSRUpdateEnergy(SSR ssr);
/* Fills H and the null space at x, and nothing else. */
SSR_INTERN PetscErrorCode SSRComputeHessian(SSR ssr, Vec x, PetscBool *defined);
/* The matrix to work with in place of H, or NULL if an entry is not finite. A matrix far from symmetric is an error. */
SSR_INTERN PetscErrorCode SSRCheckHessian(SSR ssr, Mat *symmetric);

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
