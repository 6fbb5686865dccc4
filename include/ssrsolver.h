/* SSR: the solver for a stationary point of Morse index k. */
#pragma once

#include <ssrreflector.h>
#include <petscdm.h>

typedef struct _p_SSR  *SSR;
SSR_EXTERN PetscClassId SSR_CLASSID;

typedef const char *SSRStepType;
#define SSRSTEPIMPLICIT "implicit"
#define SSRSTEPFIXED    "fixed"
#define SSRSTEPBB       "bb"
#define SSRSTEPMOMENTUM "momentum"
#define SSRSTEPFLOW     "flow"

/* Where no Hessian is given. */
typedef enum {
  SSR_HESSIAN_AUTO,
  SSR_HESSIAN_DIFFERENCES,
  SSR_HESSIAN_SECANT,
  SSR_HESSIAN_PRODUCTS
} SSRHessianModel;
SSR_EXTERN const char *const SSRHessianModels[];

/* Positive only at a stationary point whose Morse index was measured: it is k or, if the point is degenerate, flat modes make up k. */
typedef enum {
  SSR_CONVERGED_ATOL           = 1,
  SSR_CONVERGED_RTOL           = 2,
  SSR_CONVERGED_STOL           = 3,
  SSR_CONVERGED_USER           = 4,
  SSR_CONVERGED_DEGENERATE     = 5,
  SSR_CONVERGED_ITERATING      = 0,
  SSR_DIVERGED_WRONG_INDEX     = -1,
  SSR_DIVERGED_MAX_IT          = -2,
  SSR_DIVERGED_NAN             = -3,
  SSR_DIVERGED_DOMAIN          = -4,
  SSR_DIVERGED_DTOL            = -5,
  SSR_DIVERGED_STAGNATION      = -6,
  SSR_DIVERGED_SHIFT           = -7,
  SSR_DIVERGED_EIGENSOLVER     = -8,
  SSR_DIVERGED_LINEAR_SOLVE    = -9,
  SSR_DIVERGED_INTERRUPTED     = -10,
  SSR_DIVERGED_USER            = -11,
  SSR_DIVERGED_ILL_CONDITIONED = -12,
  SSR_DIVERGED_DEGENERATE      = -13,
  SSR_DIVERGED_NOISE           = -14,
  SSR_DIVERGED_PLATEAU         = -15,
  SSR_DIVERGED_CONSTRAINTS     = -16,
  SSR_DIVERGED_MAX_SECONDS     = -17
} SSRConvergedReason;
SSR_EXTERN const char *const *const SSRConvergedReasons;

/* The problem's callbacks. Each is collective, leaves x as it is, and fills its result; a Hessian's also assembles it. */
typedef PetscErrorCode SSRGradientFn(SSR ssr, Vec x, Vec g, void *ctx);
typedef PetscErrorCode SSRHessianFn(SSR ssr, Vec x, Mat H, void *ctx);
typedef PetscErrorCode SSREnergyFn(SSR ssr, Vec x, PetscReal *energy, void *ctx);
/* Fills the vectors, which need be neither orthogonal nor independent: what depends on the others is dropped. */
typedef PetscErrorCode SSRNullSpaceFn(SSR ssr, Vec x, PetscInt count, Vec vectors[], void *ctx);
/* Constraints c(x) = 0: their values, their Jacobian, and the sum of each multiplier times the Hessian of its constraint. */
typedef PetscErrorCode SSRConstraintFn(SSR ssr, Vec x, Vec c, void *ctx);
typedef PetscErrorCode SSRConstraintJacobianFn(SSR ssr, Vec x, Mat J, void *ctx);
typedef PetscErrorCode SSRConstraintHessianFn(SSR ssr, Vec x, Vec multipliers, Mat C, void *ctx);
/* Sees each iterate, on all ranks. */
typedef PetscErrorCode SSRMonitorFn(SSR ssr, PetscInt iteration, PetscReal gnorm, void *ctx);
/* Sets a positive reason if the iterate is near enough, a negative one to give up, or 0. The norms are those of x, of the last step (NaN at first) and of g. */
typedef PetscErrorCode SSRConvergenceTestFn(SSR ssr, PetscInt iteration, PetscReal xnorm, PetscReal snorm, PetscReal gnorm, SSRConvergedReason *reason,
                                            void *ctx);
/* Frees the context that ctx points to. */
typedef PetscErrorCode SSRContextDestroyFn(void **ctx);

/* What a driver, such as that of levels, may do in the solver's place. Any entry may be NULL. Vectors are the user's, and H is that of
   SSRComputeHessian() at x. */
typedef struct {
  /* Before the first iterate; it may change x if `may_move`. It says whether it expects to do the rest. */
  PetscErrorCode (*begin)(SSR ssr, Vec x, PetscBool may_move, PetscBool *serves, void *ctx);
  /* Sets `next` by an undamped step, if one is `taken`. */
  PetscErrorCode (*step)(SSR ssr, Mat H, Vec x, Vec g, Vec next, PetscBool *taken, void *ctx);
  /* The number of negative eigenvalues, or -1; a distance from zero within which none lies; and the pairs on either side of zero. */
  PetscErrorCode (*certify)(SSR ssr, Mat H, Vec x, PetscInt *negative, PetscReal *clearance, PetscReal values[2], Vec modes[2], void *ctx);
  /* After that: y = inv(H) b, to about a hundredth. */
  PetscErrorCode (*solve)(SSR ssr, Vec b, Vec y, PetscBool *solved, void *ctx);
  /* The JSON value of the report's key "levels", borrowed. */
  PetscErrorCode (*report)(SSR ssr, const char **json, void *ctx);
  /* At the end of SSRSetFromOptions(). */
  PetscErrorCode (*options)(SSR ssr, void *ctx);
} SSRAccelerator;

SSR_EXTERN PetscErrorCode SSRInitializePackage(void);
SSR_EXTERN PetscErrorCode SSRCreate(MPI_Comm comm, SSR *ssr);
SSR_EXTERN PetscErrorCode SSRReset(SSR ssr);
SSR_EXTERN PetscErrorCode SSRDestroy(SSR *ssr);
SSR_EXTERN PetscErrorCode SSRView(SSR ssr, PetscViewer viewer);
SSR_EXTERN PetscErrorCode SSRViewFromOptions(SSR ssr, PetscObject object, const char name[]);
SSR_EXTERN PetscErrorCode SSRSetOptionsPrefix(SSR ssr, const char prefix[]);
SSR_EXTERN PetscErrorCode SSRAppendOptionsPrefix(SSR ssr, const char prefix[]);
SSR_EXTERN PetscErrorCode SSRGetOptionsPrefix(SSR ssr, const char *prefix[]);
SSR_EXTERN PetscErrorCode SSRSetFromOptions(SSR ssr);

/* The problem. */
SSR_EXTERN PetscErrorCode SSRSetGradient(SSR ssr, Vec g, SSRGradientFn *gradient, void *ctx);
SSR_EXTERN PetscErrorCode SSRSetHessian(SSR ssr, Mat H, SSRHessianFn *hessian, void *ctx);
SSR_EXTERN PetscErrorCode SSRSetEnergy(SSR ssr, SSREnergyFn *energy, void *ctx);
SSR_EXTERN PetscErrorCode SSRSetMassMatrix(SSR ssr, Mat M);
SSR_EXTERN PetscErrorCode SSRSetPreconditionerMatrix(SSR ssr, Mat P);
SSR_EXTERN PetscErrorCode SSRSetNullSpace(SSR ssr, MatNullSpace space);
SSR_EXTERN PetscErrorCode SSRSetNullSpaceFunction(SSR ssr, PetscInt count, SSRNullSpaceFn *function, void *ctx);
SSR_EXTERN PetscErrorCode SSRSetFixed(SSR ssr, IS fixed);
SSR_EXTERN PetscErrorCode SSRSetBounds(SSR ssr, Vec lower, Vec upper);
SSR_EXTERN PetscErrorCode SSRSetDual(SSR ssr, IS dual);
SSR_EXTERN PetscErrorCode SSRSetInverse(SSR ssr, Mat inverse);
SSR_EXTERN PetscErrorCode SSRSetSphere(SSR ssr, PetscInt block);
SSR_EXTERN PetscErrorCode SSRSetConstraints(SSR ssr, Mat J, SSRConstraintFn *values, SSRConstraintJacobianFn *jacobian, Mat C, SSRConstraintHessianFn *hessian,
                                            void *ctx);
SSR_EXTERN PetscErrorCode SSRSetDM(SSR ssr, DM dm);
SSR_EXTERN PetscErrorCode SSRGetDM(SSR ssr, DM *dm);
SSR_EXTERN PetscErrorCode SSRGetGradient(SSR ssr, SSRGradientFn **gradient, void **ctx);
SSR_EXTERN PetscErrorCode SSRGetHessian(SSR ssr, SSRHessianFn **hessian, void **ctx);
SSR_EXTERN PetscErrorCode SSRGetMassMatrix(SSR ssr, Mat *M);
SSR_EXTERN PetscErrorCode SSRGetNullSpace(SSR ssr, MatNullSpace *space);
SSR_EXTERN PetscErrorCode SSRGetNullSpaceFunction(SSR ssr, PetscInt *count, SSRNullSpaceFn **function, void **ctx);
SSR_EXTERN PetscErrorCode SSRGetFixed(SSR ssr, IS *fixed);
SSR_EXTERN PetscErrorCode SSRGetBounds(SSR ssr, Vec *lower, Vec *upper);
SSR_EXTERN PetscErrorCode SSRSetDomainError(SSR ssr);
SSR_EXTERN PetscErrorCode SSRSetTestDerivatives(SSR ssr, PetscBool test);
SSR_EXTERN PetscErrorCode SSRGetTestDerivatives(SSR ssr, PetscBool *test);

/* The method. */
SSR_EXTERN PetscErrorCode SSRSetIndex(SSR ssr, PetscInt k);
SSR_EXTERN PetscErrorCode SSRGetIndex(SSR ssr, PetscInt *k);
SSR_EXTERN PetscErrorCode SSRSetDirection(SSR ssr, Vec direction);
SSR_EXTERN PetscErrorCode SSRGetDirection(SSR ssr, Vec *direction);
SSR_EXTERN PetscErrorCode SSRGetReflector(SSR ssr, SSRReflector *r);
SSR_EXTERN PetscErrorCode SSRGetEPS(SSR ssr, EPS *eps);
SSR_EXTERN PetscErrorCode SSRGetKSP(SSR ssr, KSP *ksp);
SSR_EXTERN PetscErrorCode SSRSetStepType(SSR ssr, SSRStepType type);
SSR_EXTERN PetscErrorCode SSRGetStepType(SSR ssr, SSRStepType *type);
SSR_EXTERN PetscErrorCode SSRSetStepSize(SSR ssr, PetscReal eta);
SSR_EXTERN PetscErrorCode SSRGetStepSize(SSR ssr, PetscReal *eta);
SSR_EXTERN PetscErrorCode SSRSetMaxStep(SSR ssr, PetscReal length);
SSR_EXTERN PetscErrorCode SSRGetMaxStep(SSR ssr, PetscReal *length);
SSR_EXTERN PetscErrorCode SSRSetMomentum(SSR ssr, SSRMomentumType type, PetscReal beta);
SSR_EXTERN PetscErrorCode SSRGetMomentum(SSR ssr, SSRMomentumType *type, PetscReal *beta);
SSR_EXTERN PetscErrorCode SSRSetImplicitStep(SSR ssr, PetscReal damping, PetscReal misfit, PetscInt corrections);
SSR_EXTERN PetscErrorCode SSRGetImplicitStep(SSR ssr, PetscReal *damping, PetscReal *misfit, PetscInt *corrections);
SSR_EXTERN PetscErrorCode SSRSetMaxEscapes(SSR ssr, PetscInt escapes);
SSR_EXTERN PetscErrorCode SSRGetMaxEscapes(SSR ssr, PetscInt *escapes);

/* Where no Hessian is given. */
SSR_EXTERN PetscErrorCode SSRSetHessianModel(SSR ssr, SSRHessianModel model);
SSR_EXTERN PetscErrorCode SSRGetHessianModel(SSR ssr, SSRHessianModel *model);
SSR_EXTERN PetscErrorCode SSRSetGradientNoise(SSR ssr, PetscReal noise);
SSR_EXTERN PetscErrorCode SSRGetGradientNoise(SSR ssr, PetscReal *noise);
SSR_EXTERN PetscErrorCode SSRSetDifferenceStep(SSR ssr, PetscReal step);
SSR_EXTERN PetscErrorCode SSRGetDifferenceStep(SSR ssr, PetscReal *step);
SSR_EXTERN PetscErrorCode SSRGetModelEvaluations(SSR ssr, PetscInt *products, PetscInt *index_gradients);

/* When to stop, and what to show on the way. */
SSR_EXTERN PetscErrorCode SSRSetTolerances(SSR ssr, PetscReal atol, PetscReal rtol, PetscReal stol, PetscInt max_it);
SSR_EXTERN PetscErrorCode SSRGetTolerances(SSR ssr, PetscReal *atol, PetscReal *rtol, PetscReal *stol, PetscInt *max_it);
SSR_EXTERN PetscErrorCode SSRSetDefaultTolerances(SSR ssr, PetscReal atol, PetscReal rtol, PetscReal stol);
SSR_EXTERN PetscErrorCode SSRSetMaxSeconds(SSR ssr, PetscReal seconds);
SSR_EXTERN PetscErrorCode SSRGetMaxSeconds(SSR ssr, PetscReal *seconds);
SSR_EXTERN PetscErrorCode SSRSetDivergenceTolerance(SSR ssr, PetscReal dtol);
SSR_EXTERN PetscErrorCode SSRGetDivergenceTolerance(SSR ssr, PetscReal *dtol);
SSR_EXTERN PetscErrorCode SSRSetZeroTolerance(SSR ssr, PetscReal tolerance);
SSR_EXTERN PetscErrorCode SSRGetZeroTolerance(SSR ssr, PetscReal *tolerance);
SSR_EXTERN PetscErrorCode SSRSetStrict(SSR ssr, PetscBool strict);
SSR_EXTERN PetscErrorCode SSRGetStrict(SSR ssr, PetscBool *strict);
SSR_EXTERN PetscErrorCode SSRSetConvergenceTest(SSR ssr, SSRConvergenceTestFn *test, void *ctx, SSRContextDestroyFn *destroy);
SSR_EXTERN PetscErrorCode SSRConvergedDefault(SSR ssr, PetscInt iteration, PetscReal xnorm, PetscReal snorm, PetscReal gnorm, SSRConvergedReason *reason,
                                              void *ctx);
SSR_EXTERN PetscErrorCode SSRMonitorSet(SSR ssr, SSRMonitorFn *monitor, void *ctx, SSRContextDestroyFn *destroy);
SSR_EXTERN PetscErrorCode SSRMonitorCancel(SSR ssr);
SSR_EXTERN PetscErrorCode SSRMonitorDefault(SSR ssr, PetscInt iteration, PetscReal gnorm, void *viewer);

/* Files. NULL stands for none. */
SSR_EXTERN PetscErrorCode SSRSetReportFile(SSR ssr, const char path[]);
SSR_EXTERN PetscErrorCode SSRGetReportFile(SSR ssr, const char *path[]);
SSR_EXTERN PetscErrorCode SSRSetCheckpointFile(SSR ssr, const char path[]);
SSR_EXTERN PetscErrorCode SSRGetCheckpointFile(SSR ssr, const char *path[]);
SSR_EXTERN PetscErrorCode SSRSetCheckpointInterval(SSR ssr, PetscInt iterations, PetscReal seconds);
SSR_EXTERN PetscErrorCode SSRGetCheckpointInterval(SSR ssr, PetscInt *iterations, PetscReal *seconds);
SSR_EXTERN PetscErrorCode SSRSetRestartFile(SSR ssr, const char path[]);
SSR_EXTERN PetscErrorCode SSRGetRestartFile(SSR ssr, const char *path[]);
SSR_EXTERN PetscErrorCode SSRSetKeepHistory(SSR ssr, PetscBool keep);
SSR_EXTERN PetscErrorCode SSRGetHistory(SSR ssr, const char *json[]);

/* A search, whole or an iteration at a time; and the verdict on a point as it is. */
SSR_EXTERN PetscErrorCode SSRSolve(SSR ssr, Vec x);
SSR_EXTERN PetscErrorCode SSRSolveBegin(SSR ssr, Vec x);
SSR_EXTERN PetscErrorCode SSRIterate(SSR ssr);
SSR_EXTERN PetscErrorCode SSRSetIterate(SSR ssr, Vec x);
SSR_EXTERN PetscErrorCode SSRSolveEnd(SSR ssr);
SSR_EXTERN PetscErrorCode SSRInspect(SSR ssr, Vec x);

/* For drivers, which run many searches. */
SSR_EXTERN PetscErrorCode SSRDuplicate(SSR ssr, SSR *copy);
SSR_EXTERN PetscErrorCode SSRShareMonitors(SSR ssr, SSR copy);
SSR_EXTERN PetscErrorCode SSRSetUp(SSR ssr, Vec x);
SSR_EXTERN PetscErrorCode SSRSetAccelerator(SSR ssr, const SSRAccelerator *accelerator, void *ctx);
SSR_EXTERN PetscErrorCode SSRSeedModel(SSR ssr, PetscInt count, const Vec x[], const Vec g[]);
SSR_EXTERN PetscErrorCode SSRSetWarmStart(SSR ssr, SSR earlier);
SSR_EXTERN PetscErrorCode SSRSetRetry(SSR ssr, PetscBool retry);
SSR_EXTERN PetscErrorCode SSRSetReferencePoint(SSR ssr, Vec x);
SSR_EXTERN PetscErrorCode SSRComputeGradient(SSR ssr, Vec x, Vec g, PetscBool *defined);
SSR_EXTERN PetscErrorCode SSRComputeHessian(SSR ssr, Vec x, Mat *H, PetscBool *defined);
SSR_EXTERN PetscErrorCode SSRComputeEnergy(SSR ssr, Vec x, PetscReal *energy);
SSR_EXTERN PetscErrorCode SSRDot(SSR ssr, Vec x, Vec y, PetscReal *dot);
SSR_EXTERN PetscErrorCode SSRNorm(SSR ssr, Vec x, PetscReal *norm);
SSR_EXTERN PetscErrorCode SSRProject(SSR ssr, Vec v);
SSR_EXTERN PetscErrorCode SSRGetDimension(SSR ssr, PetscInt *dimension);
SSR_EXTERN PetscErrorCode SSRGetNullSpaceSize(SSR ssr, PetscInt *size);
SSR_EXTERN PetscErrorCode SSRGetGeometry(SSR ssr, PetscBool *curved, PetscBool *has_null_space);
SSR_EXTERN PetscErrorCode SSRGetUnits(SSR ssr, Vec units, PetscBool *rescaled);
SSR_EXTERN PetscErrorCode SSRComputeModes(SSR ssr, PetscInt count, PetscReal values[], Vec vectors[], PetscBool *solved);
SSR_EXTERN PetscErrorCode SSRComputeSoftModes(SSR ssr, PetscReal values[2], Vec vectors[2], PetscBool *solved);
SSR_EXTERN PetscErrorCode SSRApplyInverseHessian(SSR ssr, Vec b, Vec y, PetscBool *solved);
SSR_EXTERN PetscErrorCode SSRGetLogDeterminant(SSR ssr, PetscBool measure, PetscReal *value, PetscBool *known);
SSR_EXTERN PetscErrorCode SSRFollowValley(SSR ssr, PetscInt first, PetscInt count, Vec heading, Vec goal, Vec x, PetscBool *descends);
SSR_EXTERN PetscErrorCode SSRGetWork(SSR ssr, PetscInt *factorizations, PetscInt *eigensolves, PetscInt *products);

/* The outcome. */
SSR_EXTERN PetscErrorCode SSRGetConvergedReason(SSR ssr, SSRConvergedReason *reason);
SSR_EXTERN PetscErrorCode SSRGetReasonText(SSR ssr, const char *text[]);
SSR_EXTERN PetscErrorCode SSRConvergedReasonView(SSR ssr, PetscViewer viewer);
SSR_EXTERN PetscErrorCode SSRGetMorseIndex(SSR ssr, PetscInt *negative, PetscInt *zero);
SSR_EXTERN PetscErrorCode SSRGetActiveBounds(SSR ssr, PetscInt *active, PetscInt *weak);
SSR_EXTERN PetscErrorCode SSRGetSolution(SSR ssr, Vec *x);
SSR_EXTERN PetscErrorCode SSRGetMultipliers(SSR ssr, Vec *multipliers);
SSR_EXTERN PetscErrorCode SSRGetEnergy(SSR ssr, PetscReal *energy);
SSR_EXTERN PetscErrorCode SSRGetGradientNorm(SSR ssr, PetscReal *gnorm);
SSR_EXTERN PetscErrorCode SSRGetDistance(SSR ssr, PetscReal *distance);
SSR_EXTERN PetscErrorCode SSRGetIterationNumber(SSR ssr, PetscInt *iterations);
SSR_EXTERN PetscErrorCode SSRGetEvaluations(SSR ssr, PetscInt *gradients, PetscInt *hessians);
SSR_EXTERN PetscErrorCode SSRGetTotalEvaluations(SSR ssr, PetscInt64 *gradients, PetscInt64 *hessians);
SSR_EXTERN PetscErrorCode SSRGetSolveTime(SSR ssr, PetscLogDouble *seconds, PetscLogDouble *in_callbacks);
SSR_EXTERN PetscErrorCode SSRComputeEigenpairs(SSR ssr, PetscInt count, PetscReal values[], Vec vectors[]);
