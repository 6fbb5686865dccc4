/* The state of the spectrum by inertia. */
#pragma once

#include <ssr/private/probe.h>
#include <ssr/private/spectrumimpl.h>

/* A larger subspace for the damped inverse would cost more than the solves that it saves. */
#define DAMPING_BASIS 40

typedef struct _n_SSRResolvent *SSRResolvent;

typedef struct {
  SSRSpectrum  spectrum;
  SSRResolvent resolvents; /* a list */
  SSRProbe     probe;
  SSRLanczos   lanczos;
  PetscBool    singular; /* H has shown itself singular on the null space, as it need not be on the normal of a constraint */

  /* The place from which pairs are sought. */
  struct {
    PetscInt  version;
    SSRCut    cut;
    SSRPairs  beside[2];   /* below and above its pole, nearest first */
    PetscInt  steps[2];    /* the solves that the nearest pair needed last, or 0 */
    PetscReal residual[2]; /* the largest relative one on each side */
  } place;

  /* The pole in the gap or, if that is closed, beside it. */
  struct {
    PetscInt  version;
    SSRCut    cut;
    PetscBool zero_first; /* whether the next search tries 0 before `hint` */
    PetscReal hint;
    PetscReal spacing; /* of the eigenvalues that the last long search passed, or 0 */
  } gap;

  /* How well the mean eigenvalue has told the gap's moves. */
  struct {
    PetscReal mean; /* at the last search, or NaN */
    PetscReal gain; /* by how much it has shortened the recent ones */
  } drift;

  struct {
    PetscInt  version, runs, steps; /* the damped inverses for this operator, and their solves in all */
    PetscBool below;                /* they take the pole below the spectrum, */
    PetscReal pole;                 /* which is NaN until it was tried */
    /* What they have learnt of T = inv(A - pole): orthonormal vectors V, their images T V, and V' T V. */
    PetscInt  size;
    PetscReal basis_pole, gram[DAMPING_BASIS][DAMPING_BASIS];
    Vec       basis[DAMPING_BASIS], images[DAMPING_BASIS];
  } damping;
} Inertia;

/* Factors at the pole or a little way off it, and returns the cut. */
SSR_INTERN PetscErrorCode SSRInertiaProbe(SSRSpectrum s, PetscReal pole, PetscInt away, SSRCut *cut);
/* The pole that stands for zero: it keeps off a null space on which H is singular, as far as the accuracy of the solves asks. */
SSR_INTERN PetscErrorCode SSRInertiaZero(SSRSpectrum s, PetscReal *pole);
/* Finds a pole with `count` eigenvalues below it or, if that is hard, within `slack` of that or beside a multiple eigenvalue. */
SSR_INTERN PetscErrorCode SSRInertiaSearch(SSRSpectrum s, PetscInt count, PetscInt slack, PetscInt guesses, const PetscReal guess[], SSRCut *cut);
/* A first pole for a large dense operator, from its spectral density. */
SSR_INTERN PetscErrorCode SSRInertiaSurvey(SSRSpectrum s, PetscReal *pole);
/* Sets the place. Its pairs stay if the count is the same. */
SSR_INTERN void SSRInertiaSetPlace(SSRSpectrum s, SSRCut cut);
/* Sets the pole and the order in which the next search for the gap starts. */
SSR_INTERN void SSRInertiaRemember(SSRSpectrum s);
/* Turns the relative residual of pair i, for the inverse at this cut, into the error of its value. */
SSR_INTERN PetscErrorCode SSRInertiaSetError(SSRSpectrum s, const SSRCut *cut, SSRPairs *pairs, PetscInt i);
/* inv(H - pole M) with the factorization at hand; an SSRMapFn of an Inertia. */
SSR_INTERN PetscErrorCode SSRInertiaSolve(void *own, Vec weighted, Vec y);

SSR_INTERN PetscErrorCode SSRResolventsDestroy(SSRResolvent *list);

SSR_INTERN PetscErrorCode SSRInertiaLocate(SSRSpectrum s, SSRCut *cut);
SSR_INTERN PetscErrorCode SSRInertiaPair(SSRSpectrum s, PetscInt i, PetscReal *value, PetscReal *error, Vec vector);
SSR_INTERN PetscErrorCode SSRInertiaLowest(SSRSpectrum s, PetscInt count);
SSR_INTERN PetscErrorCode SSRInertiaFrame(SSRSpectrum s, PetscInt count, Vec *residuals[]);
