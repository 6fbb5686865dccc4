/* The inside of a problem. */
#pragma once

#include <ssr/private/problem.h>

/* A callback may name the solver that the user made, while a duplicate calls it; and all fill the same matrix. */
typedef struct {
  PetscInt    references;
  PetscBool   flagged;
  PetscInt64  linearization, gradients, hessians; /* the last two are never reset */
  SSRMolecule molecule;
} Shared;

struct _n_SSRProblem {
  SSR       owner;
  SSRParts  parts;
  Shared   *shared;
  SSRCalls  calls;
  PetscBool outside;
  Vec       bounds[2]; /* of this solve, or NULL */
};

/* Creates the point within the bounds that is nearest to x, or gives NULL if that is x itself. */
SSR_INTERN PetscErrorCode SSRProblemNearest(SSRProblem problem, Vec x, Vec *nearest);
