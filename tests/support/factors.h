/* What the tests of SSRFactor share: matrices given by a formula, their inertia, and the check of one factorization. */
#pragma once

#include "support.h"
#include <ssr/private/factor.h>

typedef PetscReal (*TestEntry)(PetscInt d, PetscInt i, PetscInt j);

PetscReal TestEntryNoise(PetscInt d, PetscInt i, PetscInt j);
/* [0 B; B' 0] with a triangular B: as many negative as positive eigenvalues, and no pivot in the first half alone. */
PetscReal TestEntryBipartite(PetscInt d, PetscInt i, PetscInt j);
PetscReal TestEntryDiagonal(PetscInt d, PetscInt i, PetscInt j);
/* With `uneven`, the even ranks own no row, where there are others. */
PetscErrorCode TestMatFromEntries(TestEntry entry, PetscInt d, PetscReal scale, MatType type, PetscBool uneven, Mat *A);
/* The negative eigenvalues of A - shift M, from LAPACK on rank 0. */
PetscErrorCode TestCountNegative(TestEntry a, TestEntry m, PetscInt d, PetscReal shift, PetscInt *negative);
PetscErrorCode TestFactorCreate(const char method[], SSRFactor *factor);
/* Factors, and checks the count, the defect and a solve whose answer is known. */
PetscErrorCode TestFactorCheck(SSRFactor factor, Mat A, Mat M, PetscReal shift, PetscInt negative);
/* The Laplacian on a cube of any dimension, with Dirichlet conditions. */
PetscErrorCode TestMatMesh(PetscInt dimension, PetscInt n, Mat *A);
/* Its eigenvalues are the sums over the axes of 2 - 2 cos(pi j / (n + 1)). */
PetscInt       TestMeshCount(PetscInt dimension, PetscInt n, PetscReal shift);
PetscErrorCode TestFactorExpectView(SSRFactor factor, const char words[]);
