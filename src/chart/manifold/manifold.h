/* The points that satisfy constraints c(x) = 0. There the gradient is g - J' multipliers, with J the Jacobian of c, and the Hessian that of the
   Lagrangian, on the tangent space. Points and gradients are whole vectors, of which only the free unknowns move. Everything is collective. */
#pragma once

#include "../space.h"
#include <ssr/private/problem.h>

typedef enum {
  SSR_MANIFOLD_FINE,
  SSR_MANIFOLD_UNDEFINED, /* a callback had no result */
  SSR_MANIFOLD_DEPENDENT,
  SSR_MANIFOLD_UNREACHED
} SSRManifoldStatus;

typedef struct _n_SSRManifold *SSRManifold;
struct _n_SSRManifold {
  /* Moves x to a nearby point of the manifold. */
  PetscErrorCode (*retract)(SSRManifold, Vec x, SSRManifoldStatus *);
  /* The multipliers that leave the least of g, which is zero in the fixed rows, at the point that was last retracted. */
  PetscErrorCode (*fit)(SSRManifold, Vec x, Vec g, Vec multipliers);
  /* g -= J(x)' multipliers, at any x. */
  PetscErrorCode (*subtract)(SSRManifold, Vec x, Vec multipliers, Vec g, SSRManifoldStatus *);
  /* Creates J' for the free unknowns, without the constraints that hold only fixed ones. */
  PetscErrorCode (*normals)(SSRManifold, Vec x, Mat *normals, SSRManifoldStatus *);
  /* Creates minus the sum of each multiplier times the Hessian of its constraint, or NULL for zero; and gives its relative error. H is the energy's;
     without one, so is a term that would call the user. */
  PetscErrorCode (*curvature)(SSRManifold, Vec x, Vec multipliers, Mat H, Mat *term, PetscReal *error, SSRManifoldStatus *);
  PetscErrorCode (*destroy)(SSRManifold);

  const SSRSpace *space;
  Vec             multipliers; /* a vector for them */
  void           *data;
};

/* The spheres through x: of each block of unknowns, or of the whole vector in the norm of M, which may be NULL. */
SSR_INTERN PetscErrorCode SSRManifoldCreateBlocks(const SSRSpace *space, Vec x, PetscInt block, SSRManifold *manifold);
SSR_INTERN PetscErrorCode SSRManifoldCreateSphere(const SSRSpace *space, Vec x, Mat M, SSRManifold *manifold);
SSR_INTERN PetscErrorCode SSRManifoldCreateGeneral(const SSRSpace *space, Vec x, SSRProblem problem, SSRManifold *manifold);
SSR_INTERN PetscErrorCode SSRManifoldDestroy(SSRManifold *manifold);

/* For the implementations: creates the normals from one entry in each free row, in the given global column. */
SSR_INTERN PetscErrorCode SSRManifoldCreateNormals(Vec entries, const PetscInt columns[], PetscInt own_columns, Mat *normals);
