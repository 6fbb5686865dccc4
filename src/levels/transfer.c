/* States, displacements and gradients from one level to another. */
#include "levels.h"

PetscErrorCode SSRLevelFindFree(SSRLevel *level)
{
  const PetscInt *rows;
  PetscInt        count = 0, any;
  IS              fixed;

  PetscFunctionBegin;
  PetscCall(SSRGetFixed(level->ssr, &fixed));
  if (fixed) PetscCall(ISGetLocalSize(fixed, &count));
  PetscCallMPI(MPI_Allreduce(&count, &any, 1, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)level->ssr)));
  if (!any) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(level->work, &level->free));
  PetscCall(VecSet(level->free, 1));
  if (count) PetscCall(ISGetIndices(fixed, &rows));
  for (PetscInt i = 0; i < count; i++) /* the solver refuses the others in its own words */
    if (rows[i] >= 0 && rows[i] < level->size) PetscCall(VecSetValue(level->free, rows[i], 0, INSERT_VALUES));
  if (count) PetscCall(ISRestoreIndices(fixed, &rows));
  PetscCall(VecAssemblyBegin(level->free));
  PetscCall(VecAssemblyEnd(level->free));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLevelMask(const SSRLevel *level, Vec v)
{
  PetscFunctionBegin;
  if (level->free) PetscCall(VecPointwiseMult(v, v, level->free));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLevelWeigh(const SSRLevel *level, Vec x, Vec room, Vec *y)
{
  Mat M;

  PetscFunctionBegin;
  PetscCall(SSRGetMassMatrix(level->ssr, &M));
  *y = M ? room : x;
  if (M) PetscCall(MatMult(M, x, room));
  if (M) PetscCall(SSRLevelMask(level, room));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Up(Mat transfer, Vec coarse, Vec fine)
{
  const SSRLevel *level;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(transfer, &level));
  PetscCall(MatMult(level->P, coarse, fine));
  PetscCall(SSRLevelMask(level, fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UpAndAdd(Mat transfer, Vec coarse, Vec addend, Vec fine)
{
  const SSRLevel *level;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(transfer, &level));
  PetscCall(MatMultAdd(level->P, coarse, addend, fine));
  PetscCall(SSRLevelMask(level, fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The transpose of Up(), for vectors that are zero in the fixed rows. */
static PetscErrorCode Down(Mat transfer, Vec fine, Vec coarse)
{
  const SSRLevel *level;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(transfer, &level));
  PetscCall(MatMultTranspose(level->P, fine, coarse));
  PetscCall(VecScale(coarse, 1 / level->scale));
  PetscCall(SSRLevelMask(level + 1, coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLevelCreateTransfer(SSRLevel *level)
{
  PetscInt rows, columns;

  PetscFunctionBegin;
  level->scale = 1;
  PetscCall(MatGetLocalSize(level->P, &rows, &columns));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)level->P), rows, columns, level[0].size, level[1].size, level, &level->transfer));
  PetscCall(MatShellSetManageScalingShifts(level->transfer)); /* or else a shell adds through a vector of its own */
  PetscCall(MatShellSetOperation(level->transfer, MATOP_MULT, (SSRMatOperation *)Up));
  PetscCall(MatShellSetOperation(level->transfer, MATOP_MULT_ADD, (SSRMatOperation *)UpAndAdd));
  PetscCall(MatShellSetOperation(level->transfer, MATOP_MULT_TRANSPOSE, (SSRMatOperation *)Down));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* mean += share * P'(weight x) / P' weight, in the coarse rows that have a weight, and that are fixed or free as asked. */
static PetscErrorCode AddMean(const SSRLevel *level, Vec weight, Vec weighted, PetscBool fixed, PetscReal share, Vec mean)
{
  const SSRLevel    *next = level + 1;
  const PetscScalar *sums, *totals, *free = NULL;
  PetscScalar       *means;
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(MatMultTranspose(level->P, weighted, next->g));
  if (weight) PetscCall(MatMultTranspose(level->P, weight, next->step));
  PetscCall(VecGetLocalSize(mean, &rows));
  PetscCall(VecGetArrayRead(next->g, &sums));
  PetscCall(VecGetArrayRead(next->step, &totals));
  if (next->free) PetscCall(VecGetArrayRead(next->free, &free));
  PetscCall(VecGetArray(mean, &means));
  for (PetscInt i = 0; i < rows; i++)
    if (totals[i] > 0 && (!fixed || (free && free[i] == 0))) means[i] = (fixed ? 0 : means[i]) + share * sums[i] / totals[i];
  PetscCall(VecRestoreArray(mean, &means));
  if (next->free) PetscCall(VecRestoreArrayRead(next->free, &free));
  PetscCall(VecRestoreArrayRead(next->step, &totals));
  PetscCall(VecRestoreArrayRead(next->g, &sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A weighted mean flattens a state as much as the projection onto the coarse space sharpens it, and so the values at the coarse points lie halfway.
   A fixed unknown takes the mean of the fixed ones around it. */
PetscErrorCode SSRLevelRestrictState(const SSRLevel *level, Vec x, Vec coarse)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(coarse));
  PetscCall(VecSet(level->work, 1));
  PetscCall(AddMean(level, level->work, x, PETSC_FALSE, 1, coarse));
  PetscCall(MatMult(level->P, coarse, level->work));
  PetscCall(VecAYPX(level->work, -1, x));
  PetscCall(AddMean(level, NULL, level->work, PETSC_FALSE, 0.5, coarse));
  if (!level[0].free || !level[1].free) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecSet(level->work, 1));
  PetscCall(VecAXPY(level->work, -1, level->free));
  PetscCall(VecPointwiseMult(level->step, level->work, x));
  PetscCall(AddMean(level, level->work, level->step, PETSC_TRUE, 1, coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLevelInterpolateState(const SSRLevel *level, Vec x)
{
  PetscFunctionBegin;
  PetscCall(MatMult(level->transfer, level[1].x, level->free ? level->work : x));
  if (!level->free) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPointwiseMult(level->step, x, level->free));
  PetscCall(VecAXPY(x, -1, level->step)); /* leaves the fixed values exactly */
  PetscCall(VecAXPY(x, 1, level->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLevelsInterpolate(const SSRLevels *levels, PetscInt from, PetscInt to, Vec v)
{
  PetscFunctionBegin;
  for (PetscInt l = from - 1; l >= to; l--) PetscCall(MatMult(levels->level[l].transfer, levels->level[l + 1].work, l == to ? v : levels->level[l].work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLevelsRestrict(const SSRLevels *levels, PetscInt from, PetscInt to, Vec v)
{
  PetscFunctionBegin;
  for (PetscInt l = from; l < to; l++) PetscCall(MatMultTranspose(levels->level[l].transfer, l == from ? v : levels->level[l].work, levels->level[l + 1].work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
