/* Dual unknowns. Vectors and matrices are free ones, and everything is collective. */
#pragma once

#include "space.h"

typedef struct {
  PetscInt   count;
  Vec        primal;  /* 1 in the rows that are not dual, and 0 in those that are */
  Vec        weights; /* the mass of the dual unknowns, and 0 in the other rows */
  Vec        scale;   /* of the other unknowns, where no mass is given and their units are far apart; or NULL */
  PetscReal  size;    /* about the largest eigenvalue of the condensed problem */
  Mat        given;   /* the user's mass, or NULL; borrowed */
  SSRDerived masses[2];
} SSRDual;

/* `rows` may be NULL, and x is a whole vector. The space is borrowed. */
SSR_INTERN PetscErrorCode SSRDualSetUp(SSRDual *dual, const SSRSpace *space, Vec x, IS rows);
SSR_INTERN PetscErrorCode SSRDualReset(SSRDual *dual);
/* Fits the weights to H, and gives the mass for the search. Borrowed. */
SSR_INTERN PetscErrorCode SSRDualWeigh(SSRDual *dual, const SSRSpace *space, Mat H, Mat *mass);
/* The user's mass, with so little on the dual unknowns that the eigenpairs are those of the condensed problem. Borrowed. */
SSR_INTERN PetscErrorCode SSRDualSharpMass(SSRDual *dual, const SSRSpace *space, Mat H, Mat *mass);
/* See SSRChartReviewDual(). */
SSR_INTERN PetscErrorCode SSRDualReview(SSRDual *dual, Mat H, PetscBool singular, const char *sentence[]);
