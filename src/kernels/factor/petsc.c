/* PETSc's own LDL', on rank 0 and without pivoting. */
#include "factorimpl.h"
#include "frontal.h"

typedef struct {
  SSRFrontal frontal;          /* gathers the matrix, and forecasts the cost */
  Mat        matrix, factored; /* `factored` is NULL after a breakdown */
  Vec        b, x;
} Native;

static PetscErrorCode Reset(SSRFactor factor)
{
  Native *native = factor->data;

  PetscFunctionBegin;
  PetscCall(SSRFrontalReset(&native->frontal));
  PetscCall(MatDestroy(&native->factored));
  PetscCall(MatDestroy(&native->matrix));
  PetscCall(VecDestroy(&native->b));
  PetscCall(VecDestroy(&native->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMatrix(SSRFactor factor, Native *native)
{
  const SSREntries *entries = &native->frontal.gathered.whole.entries;
  PetscInt         *lengths;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(factor->size, &lengths));
  for (PetscInt k = 0; k < entries->count; k++) {
    lengths[entries->rows[k]]    = PetscMin(lengths[entries->rows[k]] + 1, factor->size);
    lengths[entries->columns[k]] = PetscMin(lengths[entries->columns[k]] + 1, factor->size);
  }
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, factor->size, factor->size, 0, lengths, &native->matrix));
  PetscCall(PetscFree(lengths));
  PetscCall(MatSetOptionsPrefixFactor(native->matrix, factor->prefix));
  PetscCall(MatCreateVecs(native->matrix, &native->x, &native->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(SSRFactor factor)
{
  SSRUnassembled matrix;
  Native        *native;

  PetscFunctionBegin;
  if (!factor->data) PetscCall(PetscCalloc(sizeof(Native), &factor->data));
  native = factor->data;
  PetscCall(Reset(factor));
  PetscCall(SSRSubdomainGetGlobal(&factor->subdomain, &matrix));
  PetscCall(SSRFrontalAnalyse(factor->comm, &native->frontal, factor->ranks == 1 ? &factor->subdomain.local : &matrix, &factor->cost));
  PetscCall(SSRMultifrontalReset(&native->frontal.fronts));
  if (factor->rank == 0) PetscCall(CreateMatrix(factor, native));
  PetscCall(PetscFree2(matrix.entries.rows, matrix.entries.columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(Mat A, const SSREntries *entries)
{
  PetscFunctionBegin;
  PetscCall(MatZeroEntries(A));
  for (PetscInt k = 0; k < entries->count; k++) {
    const PetscInt i = entries->rows[k], j = entries->columns[k];

    PetscCall(MatSetValues(A, 1, &i, 1, &j, &entries->values[k], ADD_VALUES));
    if (i != j) PetscCall(MatSetValues(A, 1, &j, 1, &i, &entries->values[k], ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetOption(A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPivots(const Native *native, SSRTally *tally)
{
  PetscFunctionBegin;
  PetscCall(MatGetInertia(native->factored, &tally->negative, NULL, NULL));
  PetscCall(MatGetDiagonal(native->factored, native->b));
  PetscCall(VecAbs(native->b));
  PetscCall(VecLog(native->b));
  PetscCall(VecSum(native->b, &tally->log_determinant));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compute(SSRFactor factor, PETSC_UNUSED const SSRPencil *pencil, SSRTally *tally)
{
  const SSRUnassembled upper  = SSRSubdomainUpperValues(&factor->subdomain);
  Native              *native = factor->data;
  MatFactorInfo        info;
  MatFactorError       error;

  PetscFunctionBegin;
  PetscCall(SSRGatheredSetValues(factor->comm, factor->ranks == 1 ? &factor->subdomain.local : &upper, &native->frontal.gathered));
  if (factor->rank > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Fill(native->matrix, &native->frontal.gathered.whole.entries));
  PetscCall(MatFactorInfoInitialize(&info));
  info.fill = 5;
  if (!native->factored) {
    IS rows, columns;

    PetscCall(MatGetOrdering(native->matrix, MATORDERINGND, &rows, &columns));
    PetscCall(MatGetFactor(native->matrix, MATSOLVERPETSC, MAT_FACTOR_CHOLESKY, &native->factored));
    PetscCall(MatCholeskyFactorSymbolic(native->factored, native->matrix, rows, &info));
    PetscCall(ISDestroy(&rows));
    PetscCall(ISDestroy(&columns));
  }
  PetscCall(MatCholeskyFactorNumeric(native->factored, native->matrix, &info));
  PetscCall(MatFactorGetError(native->factored, &error));
  tally->singular = (PetscBool)(error != MAT_FACTOR_NOERROR);
  if (tally->singular) PetscCall(MatDestroy(&native->factored));
  else PetscCall(ReadPivots(native, tally));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(SSRFactor factor, PetscScalar x[])
{
  const Native *native = factor->data;

  PetscFunctionBegin;
  if (!native->factored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPlaceArray(native->x, x));
  PetscCall(VecCopy(native->x, native->b));
  PetscCall(MatSolve(native->factored, native->b, native->x));
  PetscCall(VecResetArray(native->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SSRFactorMethod SSRFactorPetsc = {.name = "petsc", .analyse = Analyse, .compute = Compute, .solve = Solve, .reset = Reset, .gathers = PETSC_TRUE};
