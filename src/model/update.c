/* The algebra of the secant model B: its eigenpairs, functions of it, and its updates. */
#include "secant.h"
#include <ssr/private/dense.h>

/* A += left right' + right left', summed over the vectors. */
static PetscErrorCode AddProducts(SSRSecant secant, Mat A, PetscInt count, const Vec left[], const Vec right[])
{
  PetscScalar *entries;
  PetscInt     rows, size, stride;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatGetSize(A, &size, NULL));
  PetscCall(MatDenseGetLDA(A, &stride));
  PetscCall(MatDenseGetArray(A, &entries));
  for (PetscInt term = 0; term < 2 * count; term++) {
    const Vec          column = (term % 2 ? left : right)[term / 2], row = (term % 2 ? right : left)[term / 2];
    const PetscScalar *down, *across;

    PetscCall(VecScatterBegin(secant->scatter, row, secant->whole, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(secant->scatter, row, secant->whole, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecGetArrayRead(column, &down));
    PetscCall(VecGetArrayRead(secant->whole, &across));
    for (PetscInt j = 0; j < size; j++)
      for (PetscInt i = 0; i < rows; i++) entries[(size_t)j * (size_t)stride + (size_t)i] += down[i] * across[j];
    PetscCall(VecRestoreArrayRead(secant->whole, &across));
    PetscCall(VecRestoreArrayRead(column, &down));
  }
  PetscCall(MatDenseRestoreArray(A, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the projector P = I - N N', P B P + parking N N' = B + N W' + W N' for W = (parking N - B N - P B N) / 2. */
PetscErrorCode SSRSecantDecompose(SSRModel model)
{
  const SSRSecant    secant = model->secant;
  const SSRSubspace *space  = &secant->space;
  PetscReal          norm;
  Vec               *W;

  PetscFunctionBegin;
  PetscCall(MatCopy(model->H, secant->vectors, SAME_NONZERO_PATTERN));
  if (space->nullity) {
    PetscCall(MatNorm(model->H, NORM_FROBENIUS, &norm));
    PetscCall(VecDuplicateVecs(model->x, space->nullity, &W));
    for (PetscInt i = 0; i < space->nullity; i++) {
      PetscCall(MatMult(model->H, space->null[i], W[i]));
      PetscCall(VecCopy(W[i], secant->coordinates));
      PetscCall(SSRSubspaceProject(space, secant->coordinates));
      PetscCall(VecAXPBYPCZ(W[i], norm > 0 ? norm : 1, -0.5, -0.5, space->null[i], secant->coordinates));
    }
    PetscCall(AddProducts(secant, secant->vectors, space->nullity, space->null, W));
    PetscCall(VecDestroyVecs(space->nullity, &W));
  }
  PetscCall(SSRDenseEigen(secant->vectors, secant->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSecantGetVector(SSRModel model, PetscInt i, Vec v)
{
  PetscFunctionBegin;
  PetscCall(MatGetColumnVector(model->secant->vectors, v, i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps a singular model from making a preconditioner infinite. */
static PetscReal Magnitude(SSRSecant secant, PetscReal value)
{
  return PetscMax(fabs(value), 1e-9 * PetscMax(-secant->values[0], secant->values[secant->space.dimension - 1]));
}

PetscErrorCode SSRSecantApply(SSRModel model, PetscReal power, PetscReal shift, PetscReal floor, Vec x, Vec y)
{
  const SSRSecant secant = model->secant;
  PetscScalar    *c;
  PetscInt        first, last;

  PetscFunctionBegin;
  PetscCall(MatMultTranspose(secant->vectors, x, secant->coordinates));
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArray(secant->coordinates, &c));
  for (PetscInt i = first; i < last; i++) {
    const PetscReal magnitude = i < secant->space.dimension ? PetscMax(Magnitude(secant, secant->values[i] - shift), floor) : 0;

    c[i - first] *= magnitude > 0 ? pow(magnitude, power) : 0;
  }
  PetscCall(VecRestoreArray(secant->coordinates, &c));
  PetscCall(MatMult(secant->vectors, secant->coordinates, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* images = |B| S, and the matrix S' |B| S. */
static PetscErrorCode Weigh(SSRModel model, PetscInt m, const Vec S[], Vec images[], PetscScalar matrix[])
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < m; j++) {
    PetscCall(SSRSecantApply(model, 1, 0, 0, S[j], images[j]));
    PetscCall(VecMDot(images[j], m, S, matrix + j * m));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* U = (Y T + |B| S A) inv(T^2 + A^2), with T = S' Y and A = S' |B| S. */
static PetscErrorCode Dual(SSRModel model, PetscInt m, const Vec S[], const Vec Y[], const PetscReal T[], Vec U[])
{
  PetscScalar *A, *G, *weights;
  PetscReal   *values;
  Vec         *X;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(m * m, &A, m * m, &G, m, &weights, m, &values));
  PetscCall(VecDuplicateVecs(model->x, m, &X));
  PetscCall(Weigh(model, m, S, U, A));
  for (PetscInt j = 0; j < m; j++) {
    PetscCall(SSRModelCombine(m, U, A + j * m, X[j]));
    PetscCall(VecAXPY(X[j], T[j], Y[j]));
    PetscCall(VecMDot(X[j], m, S, G + j * m));
  }
  PetscCall(SSRModelEigen(m, G, values));
  for (PetscInt j = 0; j < m; j++) {
    PetscCall(PetscArrayzero(weights, m));
    for (PetscInt p = 0; p < m; p++)
      for (PetscInt i = 0; i < m && values[p] > PETSC_MACHINE_EPSILON * values[m - 1]; i++) weights[i] += G[p * m + i] * G[p * m + j] / values[p];
    PetscCall(SSRModelCombine(m, X, weights, U[j]));
    /* S' U = I, also where rounding spoilt the inverse. */
    PetscCall(SSRModelDeflate(m, S, U[j]));
    PetscCall(VecAXPY(U[j], 1, S[j]));
  }
  PetscCall(VecDestroyVecs(m, &X));
  PetscCall(PetscFree4(A, G, weights, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  TS-BFGS (Anglada and Bofill) for several pairs at once, as in Hermes et al., J. Chem. Theory Comput. 15 (2019) 6536: with J = Y - B S, B gains
  U J' + J U' - U S' J U'. It is nearly BFGS where the curvature is positive, and allows any sign.
*/
PetscErrorCode SSRSecantUpdate(SSRModel model, PetscInt count, const Vec S[], Vec Y[], const PetscReal curvatures[])
{
  const SSRSecant secant = model->secant;
  PetscScalar    *weights;
  Vec            *U;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &weights));
  PetscCall(VecDuplicateVecs(model->x, count, &U));
  PetscCall(Dual(model, count, S, Y, curvatures, U));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(MatMult(model->H, S[j], secant->coordinates));
    PetscCall(VecAXPY(Y[j], -1, secant->coordinates));
    PetscCall(SSRSubspaceProject(&secant->space, Y[j]));
    PetscCall(VecMDot(Y[j], count, S, weights));
    for (PetscInt i = 0; i < count; i++) weights[i] /= -2;
    PetscCall(VecMAXPY(Y[j], count, weights, U));
  }
  PetscCall(AddProducts(secant, model->H, count, U, Y));
  PetscCall(VecDestroyVecs(count, &U));
  PetscCall(PetscFree(weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B += weight v v' */
static PetscErrorCode AddSquare(SSRModel model, PetscReal weight, Vec v)
{
  const SSRSecant secant = model->secant;

  PetscFunctionBegin;
  PetscCall(VecAXPBY(secant->coordinates, weight / 2, 0, v));
  PetscCall(AddProducts(secant, model->H, 1, &v, &secant->coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  B = Y inv(T) Y' + the Schur complement of |B|, which vanishes on S and is positive elsewhere. By Haynsworth's formula, B then has the negative
  eigenvalues of T and no others, whatever the model believed before.
*/
static PetscErrorCode Replace(SSRModel model, PetscInt m, const Vec S[], const Vec Y[], const PetscReal T[])
{
  const SSRSecant secant = model->secant;
  const Vec       v      = secant->spare[0];
  PetscScalar    *A;
  PetscReal      *values;
  Vec            *images;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < secant->space.dimension; i++) {
    if (Magnitude(secant, secant->values[i]) == secant->values[i]) break;
    PetscCall(SSRSecantGetVector(model, i, v));
    PetscCall(AddSquare(model, Magnitude(secant, secant->values[i]) - secant->values[i], v));
  }
  PetscCall(PetscMalloc2(m * m, &A, m, &values));
  PetscCall(VecDuplicateVecs(model->x, m, &images));
  PetscCall(Weigh(model, m, S, images, A));
  PetscCall(SSRModelEigen(m, A, values));
  for (PetscInt p = 0; p < m; p++) {
    PetscCall(SSRModelCombine(m, images, A + p * m, v));
    PetscCall(AddSquare(model, -1 / values[p], v));
    if (T[p] != 0) PetscCall(AddSquare(model, 1 / T[p], Y[p]));
  }
  PetscCall(VecDestroyVecs(m, &images));
  PetscCall(PetscFree2(A, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSecantAbsorb(SSRModel model, PetscBool certified)
{
  const SSRSubspace *space = &model->secant->space;
  Vec               *S, *Y;

  PetscFunctionBegin;
  if (!space->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicateVecs(model->x, space->count, &S));
  PetscCall(VecDuplicateVecs(model->x, space->count, &Y));
  PetscCall(SSRSubspaceGetPairs(space, S, Y));
  PetscCall(certified ? Replace(model, space->count, S, Y, space->values) : SSRSecantUpdate(model, space->count, S, Y, space->values));
  PetscCall(VecDestroyVecs(space->count, &Y));
  PetscCall(VecDestroyVecs(space->count, &S));
  PetscCall(SSRSecantDecompose(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}
