/* What the files of the box share. */
#pragma once

#include "box.h"
#include <stdbool.h>

#define FRONT_VECTORS 9

typedef struct {
  PetscReal lower, upper;
  PetscReal stiffness;         /* D; 0 before the first Hessian */
  PetscReal rounding, doubted; /* forces up to the larger of these count as none */
  PetscReal x, force;          /* at the last linearization, */
  PetscReal bound;             /* as is the one that is active, or NaN */
} Row;

struct _n_SSRBox {
  SSRProblem      problem;
  const SSRSpace *space;
  PetscInt        count;
  Row            *rows;
  Vec             lower, upper;
  Vec             x, g; /* the last evaluation, if it is `known` */
  Vec             work[2];
  Mat             H;
  SSRActive       active;
  PetscBool       known, frozen;
  struct {
    Vec      *v;      /* free vectors, for front.c */
    PetscReal reach;  /* a bound of the eigenvalues of inv(D) H, or 0 until a trial needs it */
    PetscBool warm;   /* a trial from this linearization has been settled */
    PetscInt  sweeps; /* for each trial, once they are `counted` */
    PetscBool counted;
  } front;
};
