/* The inside of SSR. */
#pragma once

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

  /* The problem. */
  void *gradient_ctx, *hessian_ctx, *energy_ctx, *null_ctx, *converged_ctx;
  Vec   x, g;
  Mat   H;
  DM    dm;

  struct {
    SSRMonitorFn        *function;
    void                *ctx;
    SSRContextDestroyFn *destroy;
  } monitors[SSR_MAX_MONITORS];
  PetscInt monitor_count;

  /* Children. */
  SSRReflector reflector;
  SSRStep      step;

  /* Status. */
  SSRConvergedReason reason;
  SSRIndex           index;
  SSRRecord          now;
  PetscReal          first_gnorm, last_gnorm; /* at the start, and one iteration ago */
  PetscInt           escapes, gradient_evaluations, hessian_evaluations;
  PetscBool          domain_error; /* the last callback flagged one */
  PetscLogDouble     seconds, callback_seconds;
};

/* Checks the problem, creates what the user left out, clears the status and, if asked, loads a checkpoint into x and the status. */
SSR_INTERN PetscErrorCode SSRBeginSolve(SSR ssr, Vec x);
/* `defined` is false, on all ranks, for a result that is not finite or a flagged domain error. The first is the step's callback. */
SSR_INTERN PetscErrorCode SSREvaluateGradient(void *ssr, Vec x, Vec g, PetscBool *defined);
/* Evaluates the Hessian and the null space at x, where the gradient is g, checks the symmetry, and hands both to the reflector. */
SSR_INTERN PetscErrorCode SSREvaluateHessian(SSR ssr, Vec x, Vec g, PetscBool *defined);
/* NaN without an energy callback. */
SSR_INTERN PetscErrorCode SSREvaluateEnergy(SSR ssr, Vec x, PetscReal *energy);
/* Once an iterate: keeps `now` for the report, calls the monitors, and writes a checkpoint if one is due. A signal may set the reason. */
SSR_INTERN PetscErrorCode SSRObserve(SSR ssr);
/* Stops the clock, evaluates the energy, and writes the report and what the options ask to view. */
SSR_INTERN PetscErrorCode SSREndSolve(SSR ssr);
