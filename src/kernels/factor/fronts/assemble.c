/* Sums packed triangles into a front: before its elimination into the candidates' columns, and afterwards into its contribution. */
#include "front.h"
#include "../../vector.h"

PetscErrorCode SSRFrontOpen(SSRFront *front, PetscInt candidates, PetscInt border, SSRStore *store, SSRStore *work)
{
  const PetscInt rows = candidates + border, ld = rows < 64 ? rows : SSRFrontLeadingDimension(rows);
  const size_t   words = (size_t)ld * (size_t)candidates;

  PetscFunctionBegin;
  PetscCall(SSRStoreReserve(store, words + 2 * (size_t)candidates + 8, sizeof(PetscScalar)));
  PetscCall(SSRStoreReserve(work, SSRFrontWorkSize(rows, candidates), sizeof(PetscScalar)));
  *front = (SSRFront){.rows = rows, .candidates = candidates, .ld = ld, .L = store->base, .D = (PetscScalar *)store->base + words, .unit = 1};
  if (candidates < 64) PetscCall(PetscArrayzero(front->L, words));
  else
    for (PetscInt j = 0; j < candidates; j++) PetscCall(PetscArrayzero(SSRFrontColumn(front, j) + j, rows - j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where column j of the front would start, if all its rows were stored. */
static inline PetscScalar *Column(const SSRFront *front, PetscScalar border[], PetscInt j)
{
  const size_t p = (size_t)front->candidates, i = (size_t)j - p;

  return border ? border + i * ((size_t)front->rows - p) - i * (i + 1) / 2 : SSRFrontColumn(front, j);
}

/* A child's rows mostly fall on consecutive ones of its parent. */
WIDE_VECTORS static void ExtendAdd(const SSRFront *front, PetscScalar border[], PetscInt order, const PetscInt relative[], const PetscScalar *restrict triangle)
{
  const PetscInt p = front->candidates, skipped = border ? p : 0;

  for (PetscInt j = 0; j < order && (border || relative[j] < p); j++) {
    if (relative[j] < skipped) {
      triangle += order - j;
      continue;
    }
    PetscScalar *restrict column = Column(front, border, relative[j]);
    PetscInt i                   = j;

    for (; i + 4 <= order; i += 4, triangle += 4) {
      if (relative[i + 3] == relative[i] + 3) *(Four *)(column + (relative[i] - skipped)) += AT(triangle);
      else
        for (PetscInt k = 0; k < 4; k++) column[relative[i + k] - skipped] += triangle[k];
    }
    for (; i < order; i++) column[relative[i] - skipped] += *triangle++;
  }
}

void SSRFrontExtendAdd(const SSRFront *front, PetscScalar border[], PetscInt order, const PetscInt relative[], const PetscScalar triangle[])
{
  ExtendAdd(front, border, order, relative, triangle);
}

void SSRFrontAddElement(const SSRFront *front, PetscScalar border[], PetscInt order, const PetscInt relative[], const PetscScalar *restrict triangle)
{
  const PetscInt p = front->candidates;

  for (PetscInt j = 0; j < order; j++) {
    for (PetscInt i = j; i < order; i++, triangle++) {
      const PetscInt column = PetscMin(relative[i], relative[j]), row = PetscMax(relative[i], relative[j]);

      if ((column >= p) == (border != NULL)) Column(front, border, column)[border ? row - p : row] += *triangle;
    }
  }
}
