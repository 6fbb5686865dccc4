/* SSRReflector: R = sign(H - sI), or an approximation of it, for a shift s between eigenvalues k and k + 1 of a symmetric Mat. */
#pragma once

#include <ssrtypes.h>
#include <slepceps.h>

typedef struct _p_SSRReflector *SSRReflector;
SSR_EXTERN PetscClassId         SSRREFLECTOR_CLASSID;

typedef const char *SSRReflectorType;
#define SSRREFLECTORAUTO    "auto"
#define SSRREFLECTORNS      "ns"
#define SSRREFLECTORKRYLOV  "krylov"
#define SSRREFLECTOREXACT   "exact"
#define SSRREFLECTORTRACKED "tracked"
#define SSRREFLECTOREPS     "eps"

/* An odd function that keeps the sign of t on [-1, 1]. */
typedef PetscErrorCode SSRFilterFn(PetscReal t, PetscReal *value, void *ctx);
/* A shift policy: sets a shift between `low` and `high`, which are eigenvalues k and k + 1. `previous` is the last shift, or NaN. */
typedef PetscErrorCode SSRShiftFn(SSRReflector r, PetscReal low, PetscReal high, PetscReal previous, PetscReal *shift, void *ctx);

/* A sign engine, for X = (H - sI) / scale, whose eigenvalues lie between gamma and 1 in magnitude. See SSRReflectorSetEngine(). */
typedef struct {
  PetscErrorCode (*setup)(SSRReflector r, PetscReal gamma, PetscReal *bound, void *ctx); /* for each new X; sets a bound of |R - sign(X)| */
  PetscErrorCode (*apply)(SSRReflector r, Vec v, Vec y, void *ctx);                      /* y = R v */
  PetscErrorCode (*destroy)(void *ctx);                                                  /* may be NULL */
} SSREngine;

SSR_EXTERN PetscErrorCode SSRReflectorCreate(MPI_Comm comm, SSRReflector *r);
SSR_EXTERN PetscErrorCode SSRReflectorReset(SSRReflector r);
SSR_EXTERN PetscErrorCode SSRReflectorDestroy(SSRReflector *r);
SSR_EXTERN PetscErrorCode SSRReflectorView(SSRReflector r, PetscViewer viewer);
SSR_EXTERN PetscErrorCode SSRReflectorSetType(SSRReflector r, SSRReflectorType type);
SSR_EXTERN PetscErrorCode SSRReflectorGetType(SSRReflector r, SSRReflectorType *type);
SSR_EXTERN PetscErrorCode SSRReflectorRegister(const char name[], PetscErrorCode (*create)(SSRReflector));
SSR_EXTERN PetscErrorCode SSRReflectorSetFilter(SSRReflector r, SSRFilterFn *filter, void *ctx);
SSR_EXTERN PetscErrorCode SSRReflectorSetEngine(SSRReflector r, const SSREngine *engine, void *ctx);
SSR_EXTERN PetscErrorCode SSRReflectorEngineMult(SSRReflector r, Vec v, Vec y);
SSR_EXTERN PetscErrorCode SSRReflectorEngineSolve(SSRReflector r, PetscReal z_real, PetscReal z_imaginary, Vec b, Vec y_real, Vec y_imaginary);

SSR_EXTERN PetscErrorCode SSRReflectorSetOptionsPrefix(SSRReflector r, const char prefix[]);
SSR_EXTERN PetscErrorCode SSRReflectorGetOptionsPrefix(SSRReflector r, const char *prefix[]);
SSR_EXTERN PetscErrorCode SSRReflectorSetFromOptions(SSRReflector r);

SSR_EXTERN PetscErrorCode SSRReflectorSetOperator(SSRReflector r, Mat H);
SSR_EXTERN PetscErrorCode SSRReflectorSetMassMatrix(SSRReflector r, Mat M);
SSR_EXTERN PetscErrorCode SSRReflectorSetPreconditionerMatrix(SSRReflector r, Mat P);
SSR_EXTERN PetscErrorCode SSRReflectorGetOperators(SSRReflector r, Mat *H, Mat *M, Mat *P);
SSR_EXTERN PetscErrorCode SSRReflectorSetDM(SSRReflector r, DM dm);
SSR_EXTERN PetscErrorCode SSRReflectorSetNullSpace(SSRReflector r, PetscInt count, const Vec vectors[]);

SSR_EXTERN PetscErrorCode SSRReflectorSetIndex(SSRReflector r, PetscInt k);
SSR_EXTERN PetscErrorCode SSRReflectorGetIndex(SSRReflector r, PetscInt *k);
SSR_EXTERN PetscErrorCode SSRReflectorSetTolerance(SSRReflector r, PetscReal tolerance);
SSR_EXTERN PetscErrorCode SSRReflectorGetTolerance(SSRReflector r, PetscReal *tolerance);
SSR_EXTERN PetscErrorCode SSRReflectorSetShiftType(SSRReflector r, SSRShiftType type);
SSR_EXTERN PetscErrorCode SSRReflectorGetShiftType(SSRReflector r, SSRShiftType *type);
SSR_EXTERN PetscErrorCode SSRReflectorSetFixedShift(SSRReflector r, PetscReal shift);
SSR_EXTERN PetscErrorCode SSRReflectorGetFixedShift(SSRReflector r, PetscReal *shift);
SSR_EXTERN PetscErrorCode SSRReflectorSetShiftDamping(SSRReflector r, PetscReal damping);
SSR_EXTERN PetscErrorCode SSRReflectorGetShiftDamping(SSRReflector r, PetscReal *damping);
SSR_EXTERN PetscErrorCode SSRReflectorSetShiftThreshold(SSRReflector r, PetscReal threshold);
SSR_EXTERN PetscErrorCode SSRReflectorGetShiftThreshold(SSRReflector r, PetscReal *threshold);
SSR_EXTERN PetscErrorCode SSRReflectorSetShiftFunction(SSRReflector r, SSRShiftFn *policy, void *ctx);
SSR_EXTERN PetscErrorCode SSRReflectorSetScaleType(SSRReflector r, SSRScaleType type);
SSR_EXTERN PetscErrorCode SSRReflectorGetScaleType(SSRReflector r, SSRScaleType *type);
SSR_EXTERN PetscErrorCode SSRReflectorNSSetDepth(SSRReflector r, PetscInt depth);
SSR_EXTERN PetscErrorCode SSRReflectorNSGetDepth(SSRReflector r, PetscInt *depth);
SSR_EXTERN PetscErrorCode SSRReflectorNSSetVariant(SSRReflector r, SSRNSVariant variant);
SSR_EXTERN PetscErrorCode SSRReflectorNSGetVariant(SSRReflector r, SSRNSVariant *variant);
SSR_EXTERN PetscErrorCode SSRReflectorNSSetProduct(SSRReflector r, SSRProductType product);
SSR_EXTERN PetscErrorCode SSRReflectorNSGetProduct(SSRReflector r, SSRProductType *product);
SSR_EXTERN PetscErrorCode SSRReflectorNSSetPrecision(SSRReflector r, SSRPrecision precision);
SSR_EXTERN PetscErrorCode SSRReflectorNSGetPrecision(SSRReflector r, SSRPrecision *precision);
SSR_EXTERN PetscErrorCode SSRReflectorTrackedSetSweeps(SSRReflector r, PetscInt sweeps, PetscReal tau);
SSR_EXTERN PetscErrorCode SSRReflectorTrackedGetSweeps(SSRReflector r, PetscInt *sweeps, PetscReal *tau);
SSR_EXTERN PetscErrorCode SSRReflectorGetEPS(SSRReflector r, EPS *eps);
SSR_EXTERN PetscErrorCode SSRReflectorGetKSP(SSRReflector r, KSP *ksp);

SSR_EXTERN PetscErrorCode SSRReflectorSetUp(SSRReflector r);
SSR_EXTERN PetscErrorCode SSRReflectorApply(SSRReflector r, Vec v, Vec y);
SSR_EXTERN PetscErrorCode SSRReflectorSolve(SSRReflector r, PetscReal mu, Vec b, Vec y);
SSR_EXTERN PetscErrorCode SSRReflectorGetGap(SSRReflector r, PetscReal *lambda_k, PetscReal *lambda_k1, PetscReal *error);
SSR_EXTERN PetscErrorCode SSRReflectorGetShift(SSRReflector r, PetscReal *shift, PetscReal *margin, PetscBool *reused);
SSR_EXTERN PetscErrorCode SSRReflectorGetAccuracy(SSRReflector r, PetscReal *scale, PetscInt *depth, PetscReal *bound);
