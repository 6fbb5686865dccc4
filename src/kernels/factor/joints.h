/* The fronts that join the Schur complements of the ranks, in a binary tree.

   At level l, each rank r that is a multiple of 2^(l+1) adds what rank r + 2^l has left to what it has left itself, and eliminates the variables that no
   other group of ranks touches. A rank lists only entries on and right of the diagonal, so a row is shared just if a lower rank has an entry in its column.
   A variable without a stable pivot moves up a level; the last joint has no border, and so refuses none. */
#pragma once

#include "factorimpl.h"

typedef struct {
  PetscMPIInt partner;
  PetscInt    own, border;      /* variables that become candidates here, and later */
  PetscInt    count[2], *lifts; /* the variables of this rank's side, then of the partner's, as rows of the front before any delay */
  PetscInt    sides[2];         /* the orders of the two Schur complements, with their delayed variables */
  PetscInt    rows, pivots;
  SSRStore    places; /* like the lifts, with delays and after pivoting */
  SSRStore    factors, x;
} SSRJoint;

#define SSR_JOINT_LEVELS 31

typedef struct {
  /* the plan */
  PetscInt       kept, *shared; /* the rows, of this rank or higher ones, that it must leave to the joints, in their order */
  PetscMPIInt    parent;        /* the rank that takes over from this one, or MPI_PROC_NULL */
  PetscInt       count;
  SSRJoint       joints[SSR_JOINT_LEVELS];
  PetscLogDouble path;  /* the flops of the dearest joint of each level, summed; SSR_JOINTS_TOO_WIDE or more if the plan was given up */
  PetscLogDouble flops; /* of all joints */
  PetscLogDouble bytes; /* on this rank */

  PetscInt last; /* the order of the Schur complement that this rank hands on */
  SSRStore mine, theirs, front, work, labels;
} SSRJoints;

#define SSR_JOINTS_TOO_WIDE 1e100

/* All collective. The elimination takes a packed lower triangle, on `delayed` variables and then the shared rows; the solve works in place on those. */
SSR_INTERN PetscErrorCode SSRJointsPlan(SSRFactor factor, const SSRPencil *pencil, SSRJoints *joints);
SSR_INTERN PetscErrorCode SSRJointsEliminate(SSRFactor factor, SSRJoints *joints, PetscInt delayed, const PetscScalar schur[], SSRTally *tally);
SSR_INTERN PetscErrorCode SSRJointsSolve(SSRFactor factor, const SSRJoints *joints, PetscScalar x[]);
SSR_INTERN PetscErrorCode SSRJointsReset(SSRJoints *joints);
