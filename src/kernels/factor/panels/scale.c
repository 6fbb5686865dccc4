/* Equilibrates the loaded panels. Every rank keeps the whole of each vector. */
#include "../equilibrate.h"
#include "panels.h"
#include "../../vector.h"

/* Returns whether an entry is large. */
WIDE_VECTORS static PetscBool ScaleColumn(PetscInt count, const PetscReal *restrict factors, PetscScalar *restrict column)
{
  const PetscReal own = factors[0], large = SSR_LARGE_ENTRY * SSR_LARGE_ENTRY;
  FourFlags       found = {0};
  PetscInt        i     = 0;

  for (; i + 4 <= count; i += 4) {
    const Four scaled = AT(column + i) * own * AT(factors + i);

    *(Four *)(column + i) = scaled;
    found |= scaled * scaled > large;
  }
  for (; i < count; i++) {
    column[i] = column[i] * own * factors[i];
    found[0] |= column[i] * column[i] > large;
  }
  return found[0] || found[1] || found[2] || found[3] ? PETSC_TRUE : PETSC_FALSE;
}

/* Column j from its diagonal down, or NULL if another rank has it. */
static PetscScalar *Column(const SSRPanels *dense, PetscInt j)
{
  const SSRPanel *panel = &dense->panels[j / dense->width];

  return panel->buffer ? panel->front.L + (size_t)(j % dense->width) * (size_t)(panel->front.ld + 1) : NULL;
}

static PetscErrorCode Scale(void *matrix, PetscReal factors[], PetscBool *large)
{
  const SSRFactor factor = matrix;

  PetscFunctionBegin;
  *large = PETSC_FALSE;
  for (PetscInt j = 0; j < factor->size; j++) {
    PetscScalar *column = Column(factor->data, j);

    if (column && ScaleColumn(factor->size - j, factors + j, column)) *large = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sum(void *matrix, SSRRowSum sum, PetscReal priorities[], PetscReal sums[])
{
  const SSRFactor factor = matrix;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < factor->size; j++) {
    const PetscScalar *column = Column(factor->data, j);
    PetscReal          down   = 0;

    for (PetscInt i = j + 1; column && i < factor->size; i++) {
      sums[i] += SSRRowSumTerm(sum, column[i - j], priorities[i], priorities[j]);
      down += SSRRowSumTerm(sum, column[i - j], priorities[j], priorities[i]);
    }
    sums[j] += down;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, (PetscMPIInt)factor->size, MPIU_REAL, MPI_SUM, factor->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds |scale a_ii| for this rank's rows. A may be NULL for the identity. */
static PetscErrorCode AddDiagonal(SSRFactor factor, Mat A, PetscReal scale, PetscReal mine[])
{
  const PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(A ? MatGetDiagonal(A, factor->scale) : VecSet(factor->scale, 1));
  PetscCall(VecGetArrayRead(factor->scale, &entries));
  for (PetscInt i = 0; i < factor->counts[factor->rank]; i++) mine[i] += PetscAbsScalar(scale * entries[i]);
  PetscCall(VecRestoreArrayRead(factor->scale, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPanelsEquilibrate(SSRFactor factor, const SSRPencil *pencil)
{
  const SSRScalable matrix = {factor->comm, factor->size, factor->size + 1, PETSC_FALSE, factor, Scale, Sum};
  PetscReal        *diagonal, *mine;
  PetscScalar      *scale;
  PetscBool        *hollow;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(2 * matrix.size, &diagonal, matrix.size, &hollow));
  mine = diagonal + factor->offsets[factor->rank];
  PetscCall(AddDiagonal(factor, pencil->A, 1, mine));
  PetscCall(AddDiagonal(factor, pencil->M, pencil->shift, mine + factor->size));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, diagonal, 2 * (PetscMPIInt)factor->size, MPIU_REAL, MPI_SUM, factor->comm));
  for (PetscInt i = 0; i < factor->size; i++) {
    hollow[i] = (PetscBool)!isnormal(diagonal[i]);
    diagonal[i] += diagonal[factor->size + i];
  }
  PetscCall(SSREquilibrate(&matrix, hollow, diagonal));
  PetscCall(VecGetArrayWrite(factor->scale, &scale));
  PetscCall(PetscArraycpy(scale, mine, factor->counts[factor->rank]));
  PetscCall(VecRestoreArrayWrite(factor->scale, &scale));
  PetscCall(PetscFree2(diagonal, hollow));
  PetscFunctionReturn(PETSC_SUCCESS);
}
