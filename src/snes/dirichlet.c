/* Finds the rows of Dirichlet conditions by their shape. */
#include "dirichlet.h"

/* The local rows whose one nonzero is on the diagonal, and those entries. The caller frees both with PetscFree2(). */
static PetscErrorCode FindRows(Mat J, PetscInt *count, PetscInt **rows, PetscScalar **diagonal)
{
  PetscInt  first, last;
  PetscBool entries;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(J, MATOP_GET_ROW, &entries));
  PetscCheck(entries, PetscObjectComm((PetscObject)J), PETSC_ERR_SUP, "-snes_ssr_dirichlet_rows needs an assembled Jacobian");
  PetscCall(MatGetOwnershipRange(J, &first, &last));
  PetscCall(PetscMalloc2(last - first, rows, last - first, diagonal));
  *count = 0;
  for (PetscInt i = first; i < last; i++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           length, coupled = 0;
    PetscScalar        own = 0;

    PetscCall(MatGetRow(J, i, &length, &columns, &values));
    for (PetscInt j = 0; j < length; j++) {
      if (columns[j] == i) own = values[j];
      else coupled += values[j] != 0;
    }
    PetscCall(MatRestoreRow(J, i, &length, &columns, &values));
    if (coupled || own == 0) continue;
    (*rows)[*count]         = i;
    (*diagonal)[(*count)++] = own;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDirichletClearColumns(Mat J)
{
  PetscInt     count = 0, *rows = NULL;
  PetscScalar *diagonal = NULL;

  PetscFunctionBegin;
  PetscCall(FindRows(J, &count, &rows, &diagonal));
  PetscCall(MatZeroRowsColumns(J, count, rows, 1, NULL, NULL));
  for (PetscInt i = 0; i < count; i++) PetscCall(MatSetValues(J, 1, rows + i, 1, rows + i, diagonal + i, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(J, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(J, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscFree2(rows, diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDirichletSatisfy(Mat J, Vec f, Vec x)
{
  PetscInt           count = 0, *rows = NULL, first;
  PetscScalar       *diagonal = NULL, *unknowns;
  const PetscScalar *residual;

  PetscFunctionBegin;
  PetscCall(FindRows(J, &count, &rows, &diagonal));
  PetscCall(VecGetOwnershipRange(x, &first, NULL));
  PetscCall(VecGetArrayRead(f, &residual));
  PetscCall(VecGetArray(x, &unknowns));
  for (PetscInt i = 0; i < count; i++) {
    const PetscScalar change = residual[rows[i] - first] / diagonal[i];

    if (isfinite(change)) unknowns[rows[i] - first] -= change;
  }
  PetscCall(VecRestoreArray(x, &unknowns));
  PetscCall(VecRestoreArrayRead(f, &residual));
  PetscCall(PetscFree2(rows, diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
