/* The problem as the user stated it, and the calls of its functions. Vectors are the user's, and everything is collective. */
#pragma once

#include <ssr/private/model.h>

typedef struct _n_SSRProblem *SSRProblem;

/* What the user gave: a plain value, in which anything may be NULL. */
typedef struct {
  SSRGradientFn  *gradient;
  SSRHessianFn   *hessian;
  SSREnergyFn    *energy;
  SSRNullSpaceFn *null_space;
  void           *gradient_ctx, *hessian_ctx, *energy_ctx, *null_ctx;
  PetscInt        null_count;
  MatNullSpace    constant_null_space;
  Mat             H, M, P, inverse;
  IS              fixed, dual;
  Vec             lower, upper;
  DM              dm;
  PetscInt        sphere;    /* the block of SSRSetSphere() */
  Vec             reference; /* the point that the spheres go through, in place of the start */
  struct {
    SSRConstraintFn         *values;
    SSRConstraintJacobianFn *jacobian;
    SSRConstraintHessianFn  *hessian;
    void                    *ctx;
    Mat                      J, C;
  } constraints;
} SSRParts;

/* The calls of the gradient and the Hessians of any kind, and the time in all callbacks. */
typedef struct {
  PetscInt       gradients, hessians;
  PetscLogDouble seconds;
} SSRCalls;

/* The callbacks are handed `owner`, which is not referenced. */
SSR_INTERN PetscErrorCode SSRProblemCreate(SSR owner, SSRProblem *problem);
SSR_INTERN PetscErrorCode SSRProblemDestroy(SSRProblem *problem);
/* Gives `copy` the same parts. The two then share the molecule, a flagged domain error, and the one live Hessian. */
SSR_INTERN PetscErrorCode SSRProblemShare(SSRProblem problem, SSRProblem copy);

SSR_INTERN const SSRParts *SSRProblemParts(SSRProblem problem);
/* References the new objects, and releases the old ones. */
SSR_INTERN PetscErrorCode SSRProblemSetParts(SSRProblem problem, const SSRParts *parts);
SSR_INTERN SSRMolecule    SSRProblemMolecule(SSRProblem problem);
/* Takes over the molecule, which may be NULL. */
SSR_INTERN PetscErrorCode SSRProblemSetMolecule(SSRProblem problem, SSRMolecule molecule);

/* Refuses parts that do not fit x or one another. */
SSR_INTERN PetscErrorCode SSRProblemCheck(SSRProblem problem, Vec x);
/* Each fails, naming `what`, unless its argument is NULL or laid out as x is. */
SSR_INTERN PetscErrorCode SSRCheckVector(Vec x, Vec v, const char what[]);
SSR_INTERN PetscErrorCode SSRCheckMatrix(Vec x, Mat A, const char what[]);

/* Takes the bounds for a solve, from the parts or else the DM, and moves x within them. They do not hold where the whole vector `free`, which may
   be NULL, is zero. Nor do they in this rank's rows where they are `equal`, which the caller fixes; without any bounds that is NULL.
   No callback is then handed a point outside them: the gradient is extended smoothly. */
SSR_INTERN PetscErrorCode SSRProblemSetUpBounds(SSRProblem problem, Vec x, Vec free, IS *equal);
/* The lower and the upper, borrowed; each NULL if none is finite. Not collective. */
SSR_INTERN const Vec *SSRProblemBounds(SSRProblem problem);

/* `defined` is false, on all ranks, for a result that is not finite or a flagged domain error. The first is an SSRModelGradientFn. */
SSR_INTERN PetscErrorCode SSRProblemGradient(void *problem, Vec x, Vec g, PetscBool *defined);
/* Counts a Hessian, and fills H if there is a callback. */
SSR_INTERN PetscErrorCode SSRProblemHessian(SSRProblem problem, Vec x, Mat H, PetscBool *defined);
SSR_INTERN PetscErrorCode SSRProblemNullSpace(SSRProblem problem, Vec x, Vec vectors[], PetscBool *defined);
SSR_INTERN PetscErrorCode SSRProblemConstraints(SSRProblem problem, Vec x, Vec c, PetscBool *defined);
SSR_INTERN PetscErrorCode SSRProblemConstraintJacobian(SSRProblem problem, Vec x, PetscBool *defined);
SSR_INTERN PetscErrorCode SSRProblemConstraintHessian(SSRProblem problem, Vec x, Vec multipliers, PetscBool *defined);
/* NaN without a callback, or outside the domain. */
SSR_INTERN PetscErrorCode SSRProblemEnergy(SSRProblem problem, Vec x, PetscReal *energy);

/* These are not collective. */
SSR_INTERN void SSRProblemFlagDomainError(SSRProblem problem);
/* Whether the last callback, the energy's aside, flagged one. */
SSR_INTERN PetscBool SSRProblemWasOutside(SSRProblem problem);
/* A number that changes whenever the user's matrix is filled, for this problem or for one that shares it. */
SSR_INTERN PetscInt64 SSRProblemLinearization(SSRProblem problem);
SSR_INTERN SSRCalls   SSRProblemCalls(SSRProblem problem);
SSR_INTERN void       SSRProblemSetCalls(SSRProblem problem, SSRCalls calls);
/* Of all problems that share this one, ever. */
SSR_INTERN void SSRProblemTotalCalls(SSRProblem problem, PetscInt64 *gradients, PetscInt64 *hessians);

/* Prints how the callbacks agree with one another at x. H is NULL where it would come from the gradient. A gradient within atol is not tested. */
SSR_INTERN PetscErrorCode SSRProblemTestDerivatives(SSRProblem problem, Vec x, Mat H, PetscReal atol, PetscViewer viewer);
