/* What the manifolds share. */
#include "manifold.h"

PetscErrorCode SSRManifoldCreateNormals(Vec entries, const PetscInt columns[], PetscInt own_columns, Mat *normals)
{
  const PetscScalar *values;
  PetscInt           rows, *starts;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(entries, &rows));
  PetscCall(PetscMalloc1(rows + 1, &starts));
  for (PetscInt i = 0; i <= rows; i++) starts[i] = i;
  PetscCall(MatCreate(PetscObjectComm((PetscObject)entries), normals));
  PetscCall(MatSetSizes(*normals, rows, own_columns, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*normals, MATAIJ));
  PetscCall(VecGetArrayRead(entries, &values));
  PetscCall(MatSeqAIJSetPreallocationCSR(*normals, starts, columns, values));
  PetscCall(MatMPIAIJSetPreallocationCSR(*normals, starts, columns, values));
  PetscCall(VecRestoreArrayRead(entries, &values));
  PetscCall(PetscFree(starts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRManifoldDestroy(SSRManifold *manifold)
{
  PetscFunctionBegin;
  if (!*manifold) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall((*manifold)->destroy(*manifold));
  PetscCall(VecDestroy(&(*manifold)->multipliers));
  PetscCall(PetscFree((*manifold)->data));
  PetscCall(PetscFree(*manifold));
  PetscFunctionReturn(PETSC_SUCCESS);
}
