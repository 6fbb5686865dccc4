/* Sums Schur complements into a square front, and takes the next one out of it. */
#include "front.h"

PetscErrorCode SSRFrontOpen(SSRFront *front, PetscInt candidates, PetscInt border, SSRStore *store, SSRStore *work)
{
  const PetscInt rows   = candidates + border;
  const size_t   square = (size_t)rows * (size_t)rows;

  PetscFunctionBegin;
  PetscCall(SSRStoreReserve(store, square + 2 * (size_t)candidates, sizeof(PetscScalar)));
  PetscCall(SSRStoreReserve(work, SSRFrontWorkSize(rows, candidates), sizeof(PetscScalar)));
  *front = (SSRFront){.rows = rows, .candidates = candidates, .ld = rows, .L = store->base, .D = (PetscScalar *)store->base + square, .unit = 1};
  if (rows < 64) PetscCall(PetscArrayzero(front->L, square));
  else
    for (PetscInt j = 0; j < rows; j++) PetscCall(PetscArrayzero(front->L + (size_t)j * (size_t)(rows + 1), rows - j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRFrontExtendAdd(const SSRFront *front, PetscInt order, const PetscInt relative[], const PetscScalar *restrict triangle)
{
  for (PetscInt j = 0; j < order; j++) {
    PetscScalar *restrict column = front->L + (size_t)relative[j] * (size_t)front->ld;

    for (PetscInt i = j; i < order; i++) column[relative[i]] += *triangle++;
  }
}

void SSRFrontAddElement(const SSRFront *front, PetscInt order, const PetscInt relative[], const PetscScalar *restrict triangle)
{
  for (PetscInt j = 0; j < order; j++)
    for (PetscInt i = j; i < order; i++)
      front->L[(size_t)PetscMin(relative[i], relative[j]) * (size_t)front->ld + (size_t)PetscMax(relative[i], relative[j])] += *triangle++;
}

void SSRFrontPackRest(const SSRFront *front, PetscScalar triangle[])
{
  for (PetscInt j = front->pivots; j < front->rows; j++) {
    memcpy(triangle, front->L + (size_t)j * (size_t)(front->ld + 1), (size_t)(front->rows - j) * sizeof(*triangle));
    triangle += front->rows - j;
  }
}
