/* A problem for the tests of the paper: E = x' A x / 2 + sum x_i^3 / 6, for a matrix A with a random spectrum.
   The origin is stationary, with the Hessian A; elsewhere the Hessian is A + diag(x), whose eigenvectors turn. */
#pragma once

#include "support.h"
#include <ssr.h>

#define MODEL_MAX_SIZE 64

#define ExpectOf(m, condition, what) Expect(condition, "%s: %s of depth %d, seed %d", what, (m)->engine.type, (int)(m)->engine.depth, (int)(m)->seed)

/* A reflector type; for ns, with a depth. Besides the library's types there are the filters "tanh" and "tall", which exceeds 1. */
typedef struct {
  SSRReflectorType type;
  PetscInt         depth;
} Engine;

typedef struct {
  PetscInt     d, seed;
  PetscReal    values[MODEL_MAX_SIZE], norm; /* of A, ascending */
  Mat          A, H;
  Vec          x, y, work;
  Engine       engine;
  SSR          ssr;
  SSRReflector r;            /* the solver's, borrowed; its operator is H, which starts as A */
  PetscReal    shift, scale; /* at the first iterate of the last solve */
} Model;

/* A has `negative` eigenvalues below 0, and all have a magnitude between 0.5 and 3. */
PetscErrorCode ModelCreate(PetscInt d, PetscInt negative, PetscInt seed, Engine engine, PetscInt k, Model *model);
PetscErrorCode ModelDestroy(Model *model);
/* The unit eigenvector i of A. */
PetscErrorCode ModelEigenvector(const Model *model, PetscInt i, Vec q);
/* Takes this many steps from x, however small the gradient. */
PetscErrorCode ModelAdvance(Model *model, PetscInt steps);
/* The engine's scalar filter, computed without the library. */
PetscReal EngineFilter(Engine engine, PetscReal t);
/* A seeded number from 0 to choices - 1. */
PetscInt ModelPick(PetscInt seed, PetscInt what, PetscInt choices);

SSRGradientFn ModelGradient;
