/* Matrices that are made from the user's, which are never changed. Everything is collective. */
#pragma once

#include <ssr/private/sys.h>

/* It keeps its identity while the patterns of its sources last, so that the analysis of its factorization does too. It starts as {0}. */
typedef struct {
  Mat     A;
  int64_t sources[4];
} SSRDerived;

/* Takes over `fresh`, which was made from A and B; the latter may be NULL. */
SSR_INTERN PetscErrorCode SSRDerivedKeep(SSRDerived *kept, Mat A, Mat B, Mat *fresh);
/* Creates a copy that may be changed, dense or MATAIJ, of a matrix with entries. */
SSR_INTERN PetscErrorCode SSRMatCreateCopy(Mat A, Mat *copy);
/* diag(scale) A diag(scale), borrowed; A itself if either is NULL. */
SSR_INTERN PetscErrorCode SSRMatScaled(Mat A, Vec scale, SSRDerived *kept, Mat *scaled);
/* diag(mask) A diag(mask) + diag(diagonal), borrowed. A may be a shell, or NULL for the identity. */
SSR_INTERN PetscErrorCode SSRMatMasked(Mat A, Vec mask, Vec diagonal, SSRDerived *kept, Mat *masked);
/* The largest magnitude in each row. */
SSR_INTERN PetscErrorCode SSRMatRowSizes(Mat A, Vec sizes);
/* Powers of two with which the largest entry in each row of that matrix is about 1. `sizes` is zero in the rows that are. */
SSR_INTERN PetscErrorCode SSRMatBalance(Mat A, Vec scale, Vec sizes);
/* The least and the largest magnitude among the rows where `among` is not zero, or among all if it is NULL. What is not finite is passed over. */
SSR_INTERN PetscErrorCode SSRVecRange(Vec v, Vec among, PetscReal range[2]);
