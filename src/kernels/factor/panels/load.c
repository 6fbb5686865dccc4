/* Brings A - shift M from the user's rows into the panels: one gather a panel, d^2/2 words in all. */
#include "panels.h"

/* Rows [top, bottom) and columns [left, right) of the matrix, stored by columns. */
typedef struct {
  PetscInt     top, bottom, left, right, ld;
  PetscScalar *entries;
} Block;

/* block = scale A, or block += scale A, on rows that this rank owns. */
static PetscErrorCode Add(Mat A, PetscReal scale, PetscBool overwrite, const Block *block)
{
  const PetscInt height = block->bottom - block->top;
  PetscBool      dense;

  PetscFunctionBegin;
  PetscCall(SSRMatIsDense(A, &dense));
  if (dense) {
    const PetscScalar *array;
    PetscInt           lda, first;

    PetscCall(MatGetOwnershipRange(A, &first, NULL));
    PetscCall(MatDenseGetLDA(A, &lda));
    PetscCall(MatDenseGetArrayRead(A, &array));
    for (PetscInt j = block->left; height && j < block->right; j++) {
      const PetscScalar *from = array + (size_t)j * (size_t)lda + (block->top - first);
      PetscScalar       *to   = block->entries + (size_t)(j - block->left) * (size_t)block->ld;

      if (overwrite && scale == 1) PetscCall(PetscArraycpy(to, from, height));
      else
        for (PetscInt i = 0; i < height; i++) to[i] = (overwrite ? 0 : to[i]) + scale * from[i];
    }
    PetscCall(MatDenseRestoreArrayRead(A, &array));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt j = 0; overwrite && height && j < block->right - block->left; j++)
    PetscCall(PetscArrayzero(block->entries + (size_t)j * (size_t)block->ld, height));
  for (PetscInt i = block->top; i < block->bottom; i++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(A, i, &count, &columns, &values));
    for (PetscInt k = 0; k < count; k++)
      if (columns[k] >= block->left && columns[k] < block->right)
        block->entries[(size_t)(columns[k] - block->left) * (size_t)block->ld + (size_t)(i - block->top)] += scale * values[k];
    PetscCall(MatRestoreRow(A, i, &count, &columns, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(const SSRPencil *pencil, const Block *block)
{
  PetscFunctionBegin;
  PetscCall(Add(pencil->A, 1, PETSC_TRUE, block));
  if (pencil->M) PetscCall(Add(pencil->M, -pencil->shift, PETSC_FALSE, block));
  else
    for (PetscInt i = block->top; i < PetscMin(block->bottom, block->right); i++)
      block->entries[(size_t)(i - block->left) * (size_t)block->ld + (size_t)(i - block->top)] -= pencil->shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The part of panel j that lies in a rank's rows, packed. */
static Block Share(SSRFactor factor, PetscInt j, PetscMPIInt rank)
{
  Block block = {.left = SSRPanelStart(factor, j), .right = SSRPanelStart(factor, j + 1)};

  block.top    = PetscMax(block.left, factor->offsets[rank]);
  block.bottom = PetscMax(block.left, factor->offsets[rank] + factor->counts[rank]);
  block.ld     = block.bottom - block.top;
  return block;
}

PetscErrorCode SSRPanelsLoad(SSRFactor factor, const SSRPencil *pencil)
{
  SSRPanels     *dense = factor->data;
  const PetscInt rows  = factor->ranks == 1 ? 0 : (factor->rank < dense->owners ? factor->size : factor->counts[factor->rank]);
  PetscScalar   *packed;
  PetscMPIInt   *lengths, *places;

  PetscFunctionBegin;
  PetscCall(SSRStoreReserve(&dense->received[0], (size_t)rows * (size_t)PetscMin(dense->width, factor->size), sizeof(PetscScalar)));
  packed = dense->received[0].base;
  PetscCall(PetscMalloc2(factor->ranks, &lengths, factor->ranks, &places));
  for (PetscInt j = 0; j < dense->count; j++) {
    const PetscMPIInt owner = (PetscMPIInt)(j % dense->owners);
    const SSRFront   *front = &dense->panels[j].front;
    Block             mine  = Share(factor, j, factor->rank);
    PetscInt64        total = 0;

    for (PetscMPIInt r = 0; r < factor->ranks; r++) {
      const PetscInt64 length = r == owner ? 0 : (PetscInt64)Share(factor, j, r).ld * front->candidates;

      PetscCall(PetscMPIIntCast(total, &places[r]));
      PetscCall(PetscMPIIntCast(length, &lengths[r]));
      total += length;
    }
    mine.entries = factor->rank == owner ? front->L + (mine.top - mine.left) : packed;
    if (factor->rank == owner) mine.ld = front->ld;
    PetscCall(Fill(pencil, &mine));
    if (!total) continue;
    PetscCallMPI(MPI_Gatherv(factor->rank == owner ? MPI_IN_PLACE : packed, lengths[factor->rank], MPIU_SCALAR, factor->rank == owner ? packed : NULL, lengths,
                             places, MPIU_SCALAR, owner, factor->comm));
    for (PetscMPIInt r = 0; factor->rank == owner && r < factor->ranks; r++) {
      const Block share = Share(factor, j, r);

      for (PetscInt k = 0; lengths[r] && k < front->candidates; k++)
        PetscCall(PetscArraycpy(front->L + (size_t)k * (size_t)front->ld + (share.top - share.left), packed + places[r] + k * share.ld, share.ld));
    }
  }
  PetscCall(PetscFree2(lengths, places));
  PetscFunctionReturn(PETSC_SUCCESS);
}
