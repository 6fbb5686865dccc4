/* Tells which matrices have entries, and brings those of any storage type into one whose rows can be read. */
#include <ssr/private/sys.h>

PetscErrorCode SSRMatHasEntries(Mat A, PetscBool *entries)
{
  PetscBool nest, transposed, hermitian, unassembled, sliced;
  PetscInt  rows, columns;
  Mat     **blocks, inner;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, &nest));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATTRANSPOSEVIRTUAL, &transposed));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATHERMITIANTRANSPOSEVIRTUAL, &hermitian));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATIS, &unassembled));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)A, MATMPISELL, &sliced)); /* converts, though it has no rows to read */
  *entries = PETSC_TRUE;
  if (nest) {
    PetscCall(MatNestGetSubMats(A, &rows, &columns, &blocks));
    for (PetscInt k = 0; *entries && k < rows * columns; k++)
      if (blocks[k / columns][k % columns]) PetscCall(SSRMatHasEntries(blocks[k / columns][k % columns], entries));
  } else if (transposed || hermitian) {
    PetscCall(transposed ? MatTransposeGetMat(A, &inner) : MatHermitianTransposeGetMat(A, &inner));
    PetscCall(SSRMatHasEntries(inner, entries));
  } else if (unassembled) {
    PetscCall(MatISGetLocalMat(A, &inner));
    PetscCall(SSRMatHasEntries(inner, entries));
    PetscCall(MatISRestoreLocalMat(A, &inner));
  } else if (!sliced) PetscCall(MatHasOperation(A, MATOP_GET_ROW, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc converts a nest by reading the rows of its blocks, which a triangle, a transpose or another nest does not have. */
static PetscErrorCode ConvertNest(Mat A, Mat *aij)
{
  PetscInt rows, columns;
  Mat    **blocks, *converted, nest;
  IS      *row_sets, *column_sets;

  PetscFunctionBegin;
  PetscCall(MatNestGetSubMats(A, &rows, &columns, &blocks));
  PetscCall(PetscCalloc3(rows * columns, &converted, rows, &row_sets, columns, &column_sets));
  PetscCall(MatNestGetISs(A, row_sets, column_sets));
  for (PetscInt k = 0; k < rows * columns; k++) PetscCall(SSRMatAsAIJ(blocks[k / columns][k % columns], &converted[k]));
  PetscCall(MatCreateNest(PetscObjectComm((PetscObject)A), rows, row_sets, columns, column_sets, converted, &nest));
  PetscCall(MatConvert(nest, MATAIJ, MAT_INITIAL_MATRIX, aij));
  PetscCall(MatDestroy(&nest));
  for (PetscInt k = 0; k < rows * columns; k++) PetscCall(MatDestroy(&converted[k]));
  PetscCall(PetscFree3(converted, row_sets, column_sets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMatAsAIJ(Mat A, Mat *aij)
{
  PetscBool plain, nest;

  PetscFunctionBegin;
  *aij = A;
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &plain, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, &nest));
  if (plain) PetscCall(PetscObjectReference((PetscObject)A));
  else if (nest) PetscCall(ConvertNest(A, aij));
  else PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMatReadable(Mat A, Mat *readable)
{
  PetscBool dense = PETSC_FALSE;

  PetscFunctionBegin;
  *readable = A;
  if (A) PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (dense) PetscCall(PetscObjectReference((PetscObject)A));
  else PetscCall(SSRMatAsAIJ(A, readable));
  PetscFunctionReturn(PETSC_SUCCESS);
}
