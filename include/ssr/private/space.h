/* The working coordinates: the user's unknowns without the fixed ones, and rescaled where their units differ by many orders.
   A *whole* vector is laid out as the user's x, a *free* one lacks the fixed rows, and a *working* one is also rescaled. Everything is collective. */
#pragma once

#include <ssr/private/sys.h>

/* How a vector changes with the coordinates, and what its fixed rows become in a whole vector. */
typedef enum {
  SSR_POSITION,     /* as x does; they are left as they are */
  SSR_DISPLACEMENT, /* as x does; they are zero */
  SSR_COVECTOR      /* as a gradient does; they are zero */
} SSRVectorKind;

/* A matrix made from others. It keeps its identity while their patterns last, so that the analysis of its factorization does too. */
typedef struct {
  Mat     A;
  int64_t sources[4];
} SSRDerived;

typedef struct {
  IS  free;  /* the rows that are not fixed, or NULL for all */
  Vec mask;  /* whole: 1 in those rows and 0 in the others; NULL with `free` */
  Vec like;  /* a free vector to duplicate, and scratch */
  Vec scale; /* powers of two, with free x = scale * working x; NULL for ones */
} SSRSpace;

/* `fixed` may be NULL. Any rank may list any row of x, and more than once. */
SSR_INTERN PetscErrorCode SSRSpaceSetUp(SSRSpace *space, Vec x, IS fixed);
SSR_INTERN PetscErrorCode SSRSpaceReset(SSRSpace *space);
/* Between whole and free vectors. Extending writes only the free rows. */
SSR_INTERN PetscErrorCode SSRSpaceRestrict(const SSRSpace *space, Vec whole, Vec free);
SSR_INTERN PetscErrorCode SSRSpaceExtend(const SSRSpace *space, Vec free, Vec whole);
/* Between whole and working vectors. */
SSR_INTERN PetscErrorCode SSRSpaceToWorking(const SSRSpace *space, SSRVectorKind kind, Vec whole, Vec working);
SSR_INTERN PetscErrorCode SSRSpaceToWhole(const SSRSpace *space, SSRVectorKind kind, Vec working, Vec whole);

/* The free rows and columns of A + addend, of which the latter may be NULL. The result is borrowed, and may be A itself; NULL gives NULL. */
SSR_INTERN PetscErrorCode SSRSpaceRestrictMatrix(const SSRSpace *space, Mat A, Mat addend, SSRDerived *kept, Mat *free);
/* The same from such a matrix to the working one. */
SSR_INTERN PetscErrorCode SSRSpaceScaleMatrix(const SSRSpace *space, Mat free, SSRDerived *kept, Mat *working);
/* Takes over `fresh`, which was made from A and B; the latter may be NULL. */
SSR_INTERN PetscErrorCode SSRDerivedKeep(SSRDerived *kept, Mat A, Mat B, Mat *fresh);

/* The largest magnitude in each row of a matrix that has entries. */
SSR_INTERN PetscErrorCode SSRMatRowSizes(Mat A, Vec sizes);
/* Replaces the scale if the working form of the free matrix A, which has entries and this diagonal, has unknowns whose units differ by more than `ratio`. */
SSR_INTERN PetscErrorCode SSRSpaceEquilibrate(SSRSpace *space, Mat A, Vec diagonal, PetscReal ratio, PetscBool *changed);
/* Scales the rows where `marks` is not zero down to the rounding of the others. */
SSR_INTERN PetscErrorCode SSRSpaceSuppress(SSRSpace *space, Vec marks);
