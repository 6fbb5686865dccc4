/* What the two halves of the krylov reflector share. */
#pragma once

#include <ssr/private/reflectorimpl.h>

typedef struct {
  SSRLanczos lanczos;
  PetscReal  pole;    /* as placed by the last update */
  PetscInt   count;   /* the eigenvalues below it */
  PetscReal  balance; /* c, in the map (A - pole) / c + c inv(A - pole) */
  PetscBool  cached;  /* the basis is that of the inverse, from `start` */
  Vec        start, work;
} Krylov;

/* y = inv(A - pole) x, kept clear of the flipped eigenvectors; an SSRMapFn of the reflector. */
SSR_INTERN PetscErrorCode SSRKrylovInvert(void *r, Vec x, Vec y);
SSR_INTERN PetscErrorCode SSRKrylovApply(SSRReflector r, Vec v, Vec y);
