#include "symmetry.h"

static PetscErrorCode Multiply(Vec x, Vec image, void *matrix)
{
  PetscFunctionBeginUser;
  PetscCall(MatMult(matrix, x, image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The row of the cell that each of this rank's cells takes its values from. */
static PetscErrorCode FindSources(const Grid *grid, const GridSymmetry *symmetry, PetscInt sources[])
{
  AO ordering;

  PetscFunctionBeginUser;
  for (PetscInt row = 0; row < grid->rows; row++) {
    PetscInt cell[3];

    GridGetCell(grid, row, cell);
    sources[row] = 0;
    for (PetscInt axis = 0; axis < PetscMin(grid->dim, 3); axis++)
      sources[row] += (symmetry->mirror[axis] ? grid->n - 1 - cell[axis] : cell[axis]) * PetscPowInt(grid->n, symmetry->axes[axis]);
  }
  if (grid->dm) PetscCall(DMDAGetAO(grid->dm, &ordering));
  if (grid->dm) PetscCall(AOApplicationToPetsc(ordering, grid->rows, sources));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridAddSymmetries(const Grid *grid, PetscInt fields, PetscInt count, const GridSymmetry generators[], const Job *job)
{
  PetscInt *sources;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(grid->rows, &sources));
  for (PetscInt i = 0; i < count && !job->single; i++) {
    char name[32];
    Mat  S;

    PetscCall(FindSources(grid, &generators[i], sources));
    PetscCall(MatCreateAIJ(grid->comm, fields * grid->rows, fields * grid->rows, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 1, NULL, &S));
    for (PetscInt row = 0; row < grid->rows; row++)
      for (PetscInt field = 0; field < PetscMin(fields, 2); field++)
        PetscCall(MatSetValue(S, fields * (grid->first + row) + field, fields * sources[row] + field, generators[i].negate[field] ? -1 : 1, INSERT_VALUES));
    PetscCall(MatAssemblyBegin(S, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(S, MAT_FINAL_ASSEMBLY));
    PetscCall(JobAddSymmetry(job, Multiply, S));
    PetscCall(PetscSNPrintf(name, sizeof(name), "grid symmetry %" PetscInt_FMT, i));
    PetscCall(PetscObjectCompose(JobGetDriver(job), name, (PetscObject)S));
    PetscCall(MatDestroy(&S));
  }
  PetscCall(PetscFree(sources));
  PetscFunctionReturn(PETSC_SUCCESS);
}
