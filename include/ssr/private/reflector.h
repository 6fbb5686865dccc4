/* What the layers above ask of a reflector, beyond its public functions. Numerical trouble comes back in `failure`. */
#pragma once

#include <ssr/private/spectrum.h>
#include <ssrreflector.h>

/* What one iteration's reflector was like. NaN, or -1, stands for what was not needed and so not computed. */
typedef struct {
  PetscReal lambda_k, lambda_k1, error;
  PetscReal shift, margin, scale;
  PetscReal gamma, bound; /* margin / scale, and the bound of |R - sign| that follows */
  PetscInt  depth;
  PetscBool reused;
  PetscBool single; /* the products were in single precision */
} SSRReflectorInfo;

static inline SSRReflectorInfo SSRReflectorInfoUnknown(void)
{
  return (SSRReflectorInfo){NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, -1, PETSC_FALSE, PETSC_FALSE};
}

SSR_INTERN PetscErrorCode SSRReflectorInitializePackage(void);

/* Borrowed until the next load, and NULL before the first. */
SSR_INTERN SSROperator SSRReflectorOperator(SSRReflector r);
SSR_INTERN SSRSpectrum SSRReflectorSpectrum(SSRReflector r);
SSR_INTERN PetscInt    SSRReflectorIndex(SSRReflector r);

/* The independent normals of constraints, as the columns of a MATAIJ that is referenced; NULL removes them. */
SSR_INTERN PetscErrorCode SSRReflectorSetNormals(SSRReflector r, Mat normals);
/* Passes over the lowest eigenvalues, as those of dual unknowns: they are reflected, but no count, index, pair or dimension includes them. */
SSR_INTERN void SSRReflectorSetOffset(SSRReflector r, PetscInt offset);
/* While only its operator is used, a reflector neither copies nor orders a matrix to choose its method. Returns whether it must be loaded again. */
SSR_INTERN PetscBool SSRReflectorSetIdle(SSRReflector r, PetscBool idle);
/* While it is locked, as around a monitor, a reflector keeps its matrices and is not loaded anew. */
SSR_INTERN void SSRReflectorLock(SSRReflector r, PetscBool locked);
/* Whether the caller mostly solves, so that loose eigenpairs will do, and whether H changes by more than under the paper's step. */
SSR_INTERN void SSRReflectorSetUse(SSRReflector r, PetscBool for_solves, PetscBool for_long_steps);
/* Gives `copy` the type, the parameters, the prefix and the options database of r, and none of its matrices. */
SSR_INTERN PetscErrorCode SSRReflectorCopySettings(SSRReflector r, SSRReflector copy);

/* An option in force, for a report: a word or, where that is NULL, a number. The name has no dash. */
typedef struct {
  const char *name, *word;
  PetscReal   number;
  PetscBool   whole; /* the number is a count */
} SSRReflectorOption;
#define SSR_REFLECTOR_OPTIONS 14
SSR_INTERN void SSRReflectorListOptions(SSRReflector r, SSRReflectorOption list[SSR_REFLECTOR_OPTIONS]);

/* Before an unrelated solve: forgets warm starts, shift and counters, and keeps the storage. */
SSR_INTERN PetscErrorCode SSRReflectorRestart(SSRReflector r);
/* Takes the current values of the matrices, at little cost: enough for the operator and the spectrum. */
SSR_INTERN PetscErrorCode SSRReflectorLoad(SSRReflector r);
/* Builds the reflector for the loaded values. */
SSR_INTERN PetscErrorCode SSRReflectorTryUpdate(SSRReflector r, SSRFailure *failure);
SSR_INTERN PetscErrorCode SSRReflectorTryApply(SSRReflector r, Vec v, Vec y, SSRFailure *failure);
/* (R A + mu) y = R b, to this relative accuracy. */
SSR_INTERN PetscErrorCode SSRReflectorTrySolve(SSRReflector r, PetscReal mu, PetscReal accuracy, Vec b, Vec y, SSRFailure *failure);
/* Roughly y = inv(A) b on the modes with |lambda| well above mu, and b / mu on those well below. mu is positive, and above the floor. */
SSR_INTERN PetscErrorCode SSRReflectorTryDampedInverse(SSRReflector r, PetscReal mu, PetscReal accuracy, Vec b, Vec y, SSRFailure *failure);
/* An eigenvalue within the blur, which is the error of H, has no sign to go by. It gets that much damping, or a step would leap along its mode. */
SSR_INTERN void      SSRReflectorSetBlur(SSRReflector r, PetscReal blur);
SSR_INTERN PetscReal SSRReflectorBlur(SSRReflector r);
/* R A + mu is positive definite for every mu above the floor, which is 0 where A has index k. */
SSR_INTERN PetscErrorCode SSRReflectorTryFloor(SSRReflector r, PetscReal *floor, SSRFailure *failure);
/* Eigenvalues k and k + 1, infinite where there is none, and their error unless that is NULL; and the eigenvector of end 0 or 1. */
SSR_INTERN PetscErrorCode SSRReflectorTryEnds(SSRReflector r, PetscReal value[2], PetscReal *error, SSRFailure *failure);
SSR_INTERN PetscErrorCode SSRReflectorTryEndVector(SSRReflector r, PetscInt end, Vec v, SSRFailure *failure);
/* SSRSpectrumLowest() to the reflector's tolerance. */
SSR_INTERN PetscErrorCode SSRReflectorTryEigenpairs(SSRReflector r, PetscInt count, PetscReal values[], Vec vectors[], SSRFailure *failure);
/* After an update: lowers eta to 1 / |R A| if it exceeds that, which a user's filter may cause by exceeding 1. */
SSR_INTERN PetscErrorCode SSRReflectorLimitStep(SSRReflector r, PetscReal *eta);
/* Makes an error of a status other than SSR_FAILURE_NONE. */
SSR_INTERN PetscErrorCode SSRReflectorRaiseFailure(SSRReflector r, SSRFailure failure);
/* What is known now, without computing anything. */
SSR_INTERN PetscErrorCode SSRReflectorGetInfo(SSRReflector r, SSRReflectorInfo *info);
