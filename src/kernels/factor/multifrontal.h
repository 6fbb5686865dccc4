/* The multifrontal method on one rank. It can keep its last variables out of the elimination, and then leaves their Schur complement. */
#pragma once

#include "tree.h"

typedef struct {
  PetscInt rows, pivots;
} SSRShape;

/* What a front leaves to its parent: a packed lower triangle on its delayed variables and its border. */
typedef struct {
  PetscInt node, delayed;
  size_t   labels, values; /* where its variables and its triangle start */
} SSRRemainder;

typedef struct {
  PetscInt       size, kept;
  SSRTree        tree; /* a caller may renumber tree.original; a kept variable may stand for row -1, which is in no vector */
  SSRShape      *shapes;
  SSRStore       factors, labels; /* front by front: the packed factors, and the variable of each row */
  size_t         words, rows;     /* in use there */
  SSRRemainder  *remainders;
  PetscInt       height;
  SSRStore       stack, front, work, lift;
  PetscScalar   *permuted;
  PetscLogDouble solve_flops;
} SSRMultifrontal;

/* Takes the entries as SSRTreeBuild() does, and tells how much more memory the elimination will need. */
SSR_INTERN PetscErrorCode SSRMultifrontalAnalyse(SSRMultifrontal *frontal, PetscInt size, PetscInt kept, const SSREntries *pattern, PetscLogDouble *bytes);
/* The Schur complement, on the variables that found no stable pivot and then the kept ones, is left as a packed triangle at stack.base. */
SSR_INTERN PetscErrorCode SSRMultifrontalEliminate(SSRMultifrontal *frontal, const PetscScalar values[], PetscInt *delayed, SSRTally *tally);
/* The two halves of a solve. The first leaves the Schur complement's right-hand side at work.base, where the second expects its solution. */
SSR_INTERN void           SSRMultifrontalForward(const SSRMultifrontal *frontal, const PetscScalar b[]);
SSR_INTERN void           SSRMultifrontalBackward(const SSRMultifrontal *frontal, PetscScalar x[]);
SSR_INTERN PetscErrorCode SSRMultifrontalReset(SSRMultifrontal *frontal);
