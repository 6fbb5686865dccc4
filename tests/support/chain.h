/* A problem for the tests of the solver: double wells on a line, joined by springs. E = x' L x / 2 + sum (x_i^2 - 1)^2 / 4. */
#pragma once

#include "support.h"
#include <ssr.h>

typedef struct {
  Mat L, H;
  Vec x;
  SSR ssr; /* with all three callbacks, whose context is the chain */
} Chain;

/* L is the Neumann Laplacian, scaled so that its second eigenvalue is 2. So x = 0 has index 1, with the eigenvalues -1 and 1 at the gap. */
PetscErrorCode ChainCreate(MPI_Comm comm, PetscInt size, MatType type, Chain *chain);
PetscErrorCode ChainDestroy(Chain *chain);
/* x = a smooth state from which the search for index 1 ends at 0. */
PetscErrorCode ChainStart(const Chain *chain);
/* Solves from there, and expects this reason; with a positive one, also x = 0 and index 1. */
PetscErrorCode ChainExpect(const Chain *chain, SSRConvergedReason expected);
/* Expects this reason of the last solve. */
PetscErrorCode ExpectReason(SSR ssr, SSRConvergedReason expected);
/* Expects the last solve to have converged with these counts. */
PetscErrorCode ExpectIndex(SSR ssr, PetscInt negative, PetscInt zero);

SSRGradientFn ChainGradient;
SSRHessianFn  ChainHessian;
SSREnergyFn   ChainEnergy;
