/* Projections on the tangent space of constraints, and the bordered matrices that keep a factorization sparse there. */
#include <ssr/private/operatorimpl.h>

/* A matrix is taken for diagonal if it acts on noise as one does, to within the rounding of a long sum. */
#define DIAGONAL 1e-12

/* y = M z, or N' inv(diagonal) N z. */
static PetscErrorCode Multiply(SSRTangent t, Mat M, Vec z, Vec y)
{
  Vec inside;

  PetscFunctionBegin;
  if (M) {
    PetscCall(MatMult(M, z, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecDuplicate(t->diagonal, &inside));
  PetscCall(MatMult(t->normals, z, inside));
  PetscCall(VecPointwiseDivide(inside, inside, t->diagonal));
  PetscCall(MatMultTranspose(t->normals, inside, y));
  PetscCall(VecDestroy(&inside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the entries of that matrix if it is diagonal and positive, and otherwise destroys the vector. */
static PetscErrorCode FindDiagonal(SSRTangent t, Mat M, Vec *diagonal)
{
  PetscReal least, miss;
  Vec       z, y;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(*diagonal, &z));
  PetscCall(VecDuplicate(*diagonal, &y));
  PetscCall(VecSet(z, 1));
  PetscCall(Multiply(t, M, z, *diagonal));
  PetscCall(VecMin(*diagonal, NULL, &least));
  PetscCall(SSRVecSetNoise(z, 7));
  PetscCall(Multiply(t, M, z, y));
  PetscCall(VecPointwiseDivide(y, y, *diagonal));
  PetscCall(VecAXPY(y, -1, z));
  PetscCall(VecNorm(y, NORM_INFINITY, &miss));
  if (!(least > 0 && miss <= DIAGONAL)) PetscCall(VecDestroy(diagonal));
  PetscCall(VecDestroy(&z));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mass matrix is well conditioned once its diagonal is scaled away, whatever the mesh. */
PetscErrorCode SSRMassSolverCreate(Mat M, KSP *solver)
{
  PetscBool diagonal;
  PC        pc;
  Vec       entries;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)M), solver));
  PetscCall(KSPGetPC(*solver, &pc));
  PetscCall(MatHasOperation(M, MATOP_GET_DIAGONAL, &diagonal));
  PetscCall(MatCreateVecs(M, &entries, NULL));
  PetscCall(FindDiagonal(NULL, M, &entries));
  PetscCall(KSPSetType(*solver, diagonal && entries ? KSPPREONLY : KSPCG));
  PetscCall(VecDestroy(&entries));
  PetscCall(PCSetType(pc, diagonal ? PCJACOBI : PCNONE));
  PetscCall(KSPSetTolerances(*solver, 1e-14, 0, 1e30, 10000));
  PetscCall(KSPSetOperators(*solver, M, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRNormalVectors(Mat normals, Mat M, Vec like, PetscInt *count, Vec *vectors[])
{
  PetscInt rows, first, last;
  KSP      solver = NULL;
  Vec      unit, column;

  PetscFunctionBegin;
  PetscCall(MatGetSize(normals, NULL, count));
  PetscCall(VecGetLocalSize(like, &rows));
  PetscCall(SSRCheckMemory(PetscObjectComm((PetscObject)like), 2.0 * sizeof(PetscScalar) * rows * *count, "the normals of the constraints, as dense vectors"));
  PetscCall(VecDuplicateVecs(like, *count, vectors));
  PetscCall(MatCreateVecs(normals, &unit, &column));
  PetscCall(VecGetOwnershipRange(unit, &first, &last));
  if (M) PetscCall(SSRMassSolverCreate(M, &solver));
  for (PetscInt j = 0; j < *count; j++) {
    PetscScalar *entries;

    PetscCall(VecGetArrayWrite(unit, &entries));
    for (PetscInt i = first; i < last; i++) entries[i - first] = i == j;
    PetscCall(VecRestoreArrayWrite(unit, &entries));
    PetscCall(MatMult(normals, unit, column));
    PetscCall(M ? KSPSolve(solver, column, (*vectors)[j]) : VecCopy(column, (*vectors)[j]));
    PetscCall(VecNormalize((*vectors)[j], NULL));
  }
  PetscCall(KSPDestroy(&solver));
  PetscCall(VecDestroy(&column));
  PetscCall(VecDestroy(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMatCreateDiagonal(Vec diagonal, Mat *D)
{
  const PetscScalar *values;
  PetscInt           first, last;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(diagonal, &first, &last));
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)diagonal), last - first, last - first, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, D));
  PetscCall(VecGetArrayRead(diagonal, &values));
  for (PetscInt i = first; i < last; i++) PetscCall(MatSetValue(*D, i, i, values[i - first], INSERT_VALUES));
  PetscCall(VecRestoreArrayRead(diagonal, &values));
  PetscCall(MatAssemblyBegin(*D, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*D, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRTangentBorder(SSRTangent t, Mat A, PetscBool border, Mat *bordered)
{
  Mat blocks[4] = {NULL}, nest;
  Vec constant[2];

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(t->normals, &constant[0], &constant[1]));
  for (int i = 0; i < 2; i++) PetscCall(VecSet(constant[i], i));
  PetscCall(A ? SSRMatAsAIJ(A, &blocks[0]) : SSRMatCreateDiagonal(constant[1], &blocks[0]));
  PetscCall(SSRMatCreateDiagonal(constant[0], &blocks[3]));
  if (border && !t->transposed) PetscCall(MatTranspose(t->normals, MAT_INITIAL_MATRIX, &t->transposed));
  blocks[1] = border ? t->normals : NULL;
  blocks[2] = border ? t->transposed : NULL;
  PetscCall(MatCreateNest(PetscObjectComm((PetscObject)t->normals), 2, NULL, 2, NULL, blocks, &nest));
  PetscCall(SSRMatAsAIJ(nest, bordered));
  if (!t->packed[0]) PetscCall(MatCreateVecs(*bordered, &t->packed[0], &t->packed[1]));
  PetscCall(MatDestroy(&nest));
  for (size_t i = 0; i < 2; i++) {
    PetscCall(MatDestroy(&blocks[3 * i]));
    PetscCall(VecDestroy(&constant[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Clear(SSRTangent t)
{
  Vec *const vectors[] = {&t->diagonal, &t->gram, &t->multipliers, &t->packed[0], &t->packed[1]};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  PetscCall(MatDestroy(&t->normals));
  PetscCall(MatDestroy(&t->transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRTangentUpdate(SSRTangent *tangent, Mat normals, Mat M, PetscBool *regular)
{
  SSRInertia inertia;
  SSRTangent t;
  Mat        bordered;

  PetscFunctionBegin;
  if (!*tangent) PetscCall(PetscNew(tangent));
  t = *tangent;
  PetscCall(PetscObjectReference((PetscObject)normals));
  PetscCall(Clear(t));
  t->normals = normals;
  PetscCall(MatGetSize(normals, NULL, &t->count));
  PetscCall(MatCreateVecs(normals, &t->multipliers, &t->diagonal));
  PetscCall(M ? FindDiagonal(t, M, &t->diagonal) : VecSet(t->diagonal, 1));
  if (t->diagonal) {
    PetscCall(VecDuplicate(t->multipliers, &t->gram));
    PetscCall(FindDiagonal(t, NULL, &t->gram));
  }
  *regular = PETSC_TRUE;
  if (t->gram) PetscFunctionReturn(PETSC_SUCCESS);
  if (!t->factor) PetscCall(SSRFactorCreate(PetscObjectComm((PetscObject)normals), &t->factor));
  PetscCall(SSRTangentBorder(t, M, PETSC_TRUE, &bordered));
  PetscCall(SSRFactorCompute(t->factor, bordered, NULL, 0, &inertia));
  PetscCall(MatDestroy(&bordered));
  /* A projection that has lost half of the digits would spoil the signs of small eigenvalues. */
  *regular = (PetscBool)(inertia.negative == t->count && inertia.defect < sqrt(PETSC_SQRT_MACHINE_EPSILON));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies a part to or from its place in a packed vector. */
static PetscErrorCode Transfer(Vec part, PetscInt offset, PetscBool pack, Vec packed)
{
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           rows;

  PetscFunctionBegin;
  if (!part) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetLocalSize(part, &rows));
  PetscCall(VecGetArrayRead(pack ? part : packed, &from));
  PetscCall(VecGetArray(pack ? packed : part, &to));
  for (PetscInt i = 0; i < rows; i++) to[pack ? offset + i : i] = from[pack ? i : offset + i];
  PetscCall(VecRestoreArray(pack ? packed : part, &to));
  PetscCall(VecRestoreArrayRead(pack ? part : packed, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRTangentSolveWith(SSRTangent t, SSRFactor factor, Vec b, Vec c, Vec x, Vec multipliers)
{
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(t->normals, &rows, NULL));
  PetscCall(VecZeroEntries(t->packed[0]));
  PetscCall(Transfer(b, 0, PETSC_TRUE, t->packed[0]));
  PetscCall(Transfer(c, rows, PETSC_TRUE, t->packed[0]));
  PetscCall(SSRFactorSolve(factor, t->packed[0], t->packed[1]));
  PetscCall(Transfer(x, 0, PETSC_FALSE, t->packed[1]));
  PetscCall(Transfer(multipliers, rows, PETSC_FALSE, t->packed[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRTangentSolve(SSRTangent t, Vec b, Vec c, Vec x, Vec multipliers)
{
  PetscFunctionBegin;
  if (!t->gram) {
    PetscCall(SSRTangentSolveWith(t, t->factor, b, c, x, multipliers));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!multipliers) multipliers = t->multipliers;
  PetscCall(b ? VecPointwiseDivide(x, b, t->diagonal) : VecZeroEntries(x));
  PetscCall(MatMultTranspose(t->normals, x, multipliers));
  if (c) PetscCall(VecAXPY(multipliers, -1, c));
  PetscCall(VecPointwiseDivide(multipliers, multipliers, t->gram));
  PetscCall(VecPointwiseMult(x, x, t->diagonal));
  PetscCall(VecScale(x, -1));
  PetscCall(MatMultAdd(t->normals, multipliers, x, x));
  PetscCall(VecScale(x, -1));
  PetscCall(VecPointwiseDivide(x, x, t->diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Mat SSRTangentNormals(SSRTangent t)
{
  return t->normals;
}

PetscErrorCode SSRTangentDestroy(SSRTangent *tangent)
{
  const SSRTangent t = *tangent;

  PetscFunctionBegin;
  if (!t) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Clear(t));
  PetscCall(SSRFactorDestroy(&t->factor));
  PetscCall(PetscFree(*tangent));
  PetscFunctionReturn(PETSC_SUCCESS);
}
