/* The inside of the live Hessian. */
#pragma once

#include <ssr/private/hessian.h>

struct _n_SSRHessian {
  SSRProblem    problem;
  SSRChart      chart;
  SSRNullSpace  null;
  SSRHessianUse use;

  Mat      H;     /* that the callback fills: the user's, or else `own` */
  Mat      own;   /* from the DM, or dense */
  int64_t  dm;    /* the identity of that DM, or 0 */
  SSRModel model; /* in use while H is NULL */

  /* At the last point. The matrices are borrowed. */
  PetscInt   evaluations;
  PetscInt64 linearization;
  SSRBending bending;
  PetscReal  asymmetry;
  Mat        free[3], working[3]; /* by their SSRMatrixRole */
  SSRDerived symmetric;           /* (H + H') / 2, in use once H was seen to need it */

  PetscInt null_count;
  Vec     *null_vectors;
  Vec      work[4];
};

/* Replaces working[SSR_CHART_HESSIAN] by its symmetric part if that differs, or by NULL if an entry is not finite. Far from symmetric is an error. */
SSR_INTERN PetscErrorCode SSRHessianSymmetrize(SSRHessian hessian);
