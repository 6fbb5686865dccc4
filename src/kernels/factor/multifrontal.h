/* The multifrontal method on one rank. It can keep some variables out of the elimination, and then leaves their Schur complement. */
#pragma once

#include "fronts/front.h"
#include "analysis/tree.h"

typedef struct {
  PetscInt rows, pivots;
} SSRShape;

/* What a front leaves to its parent: a packed lower triangle on its delayed variables and its border. */
typedef struct {
  PetscInt node, delayed;
  size_t   labels, values; /* where its variables and its triangle start */
} SSRContribution;

typedef struct {
  PetscInt         size;
  SSRTree          tree;
  SSRShape        *shapes;
  SSRStore         factors, labels; /* front by front: the packed factors, and the variable of each row */
  size_t           words, rows;     /* in use there */
  SSRContribution *contributions;
  PetscInt         height;
  size_t          *triangles; /* where each element's starts */
  SSRStore         stacks[2]; /* by the parity of a node, so that its contribution is built in place while its children's are still there */
  size_t           tops[2];
  SSRStore         front, work, relative;
  PetscScalar     *permuted; /* a solve's vector, by variables */
  PetscLogDouble   solve_flops;
} SSRMultifrontal;

/* Takes the matrix as SSRTreeBuild() does. */
SSR_INTERN PetscErrorCode SSRMultifrontalAnalyse(SSRMultifrontal *frontal, const SSRUnassembled *matrix, const PetscBool kept[], SSRFactorCost *cost);
/* The contributions of the tree's roots stay on stacks[0]. With the entries between kept variables, they sum to the Schur complement. */
SSR_INTERN PetscErrorCode SSRMultifrontalEliminate(SSRMultifrontal *frontal, const SSRUnassembled *matrix, SSRTally *tally);
/* The two halves of a solve, for vectors that hold the first `length` rows; the others must be kept ones, and start as zero.
   Between the halves, the caller replaces the Schur complement's right-hand side in `permuted` by its solution. */
SSR_INTERN void           SSRMultifrontalForward(const SSRMultifrontal *frontal, PetscInt length, const PetscScalar b[]);
SSR_INTERN void           SSRMultifrontalBackward(const SSRMultifrontal *frontal, PetscInt length, PetscScalar x[]);
SSR_INTERN PetscErrorCode SSRMultifrontalReset(SSRMultifrontal *frontal);
