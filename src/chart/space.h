/* The free rows of a vector. A *whole* vector has all the rows, and a *free* one lacks the fixed ones. Everything is collective. */
#pragma once

#include <ssr/private/derived.h>

typedef struct {
  IS  free; /* the rows that are not fixed, or NULL for all */
  Vec mask; /* whole: 1 in those rows and 0 in the others; NULL with `free` */
  Vec like; /* a free vector to duplicate, and scratch */
} SSRSpace;

/* `fixed` may be NULL. Any rank may list any row of x, and more than once. */
SSR_INTERN PetscErrorCode SSRSpaceSetUp(SSRSpace *space, Vec x, IS fixed);
SSR_INTERN PetscErrorCode SSRSpaceReset(SSRSpace *space);
/* Extending writes only the free rows. */
SSR_INTERN PetscErrorCode SSRSpaceRestrict(const SSRSpace *space, Vec whole, Vec free);
SSR_INTERN PetscErrorCode SSRSpaceExtend(const SSRSpace *space, Vec free, Vec whole);
/* The free rows and columns of A + addend, of which the latter may be NULL. The result is borrowed, and may be A itself; NULL gives NULL. */
SSR_INTERN PetscErrorCode SSRSpaceRestrictMatrix(const SSRSpace *space, Mat A, Mat addend, SSRDerived *kept, Mat *free);
/* Replaces the scale, which is NULL for ones, if with it the units of the free matrix A, which has entries, are still far apart. */
SSR_INTERN PetscErrorCode SSRSpaceEquilibrate(const SSRSpace *space, Mat A, Vec *scale, PetscBool *changed);
/* Creates a shell in which this operation is the product with A. */
SSR_INTERN PetscErrorCode SSRMatCreateShellOf(Mat A, MatOperation operation, Mat *shell);
