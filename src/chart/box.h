/* Bounds on the unknowns. Vectors are whole ones, matrices are free ones, and everything is collective. */
#pragma once

#include "space.h"
#include <ssr/private/chart.h>

typedef struct _n_SSRBox *SSRBox;

/* For the problem's bounds. The space is borrowed. */
SSR_INTERN PetscErrorCode SSRBoxCreate(SSRProblem problem, const SSRSpace *space, SSRBox *box);
SSR_INTERN PetscErrorCode SSRBoxDestroy(SSRBox *box);
/* The residual at x, which returns into the box unless that is frozen. */
SSR_INTERN PetscErrorCode SSRBoxGradient(SSRBox box, Vec x, Vec g, PetscBool *defined);
/* Smooths the kinks that a trial point has where it crosses a bound, or where an active unknown is pulled off one. */
SSR_INTERN PetscErrorCode SSRBoxSettle(SSRBox box, Vec x);
SSR_INTERN void           SSRBoxFreeze(SSRBox box, PetscBool frozen);
/* Before a Hessian: puts the unknowns that have all but reached their bound on it, and gives the user's own gradient. */
SSR_INTERN PetscErrorCode SSRBoxApproach(SSRBox box, Vec x, Vec g, PetscBool *defined);
/* After it: chooses the active rows, and makes g the residual again. */
SSR_INTERN PetscErrorCode SSRBoxChoose(SSRBox box, Mat H, Vec x, Vec g);
/* Fills two free vectors: one with 0 in the active rows and 1 in the others, and one with the stiffness in the active rows and 0 in the others. */
SSR_INTERN PetscErrorCode SSRBoxGetMask(SSRBox box, Vec mask, Vec stiffness);
/* See SSRChartReviewBounds(). */
SSR_INTERN PetscErrorCode SSRBoxReview(SSRBox box, Vec x, const SSRNewton *newton, PetscBool settle, PetscBool *doubtful);
SSR_INTERN SSRActive      SSRBoxCount(SSRBox box);
