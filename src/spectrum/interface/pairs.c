/* Lists of eigenpairs. */
#include <ssr/private/spectrumimpl.h>

PetscErrorCode SSRPairsReserve(SSROperator op, SSRPairs *pairs, PetscInt count)
{
  PetscInt rows;

  PetscFunctionBegin;
  if (count <= pairs->allocated) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetLocalSize(op->work, &rows));
  /* An eigensolver keeps about twice as many vectors again. */
  if (count > 16) PetscCall(SSRCheckMemory(op->comm, 3.0 * sizeof(PetscScalar) * rows * (count - pairs->allocated), "a frame of eigenvectors"));
  PetscCall(PetscRealloc(count * sizeof(Vec), &pairs->vectors));
  PetscCall(PetscRealloc(count * sizeof(PetscReal), &pairs->values));
  PetscCall(PetscRealloc(count * sizeof(PetscReal), &pairs->errors));
  for (; pairs->allocated < count; pairs->allocated++) {
    PetscCall(VecDuplicate(op->work, &pairs->vectors[pairs->allocated]));
    pairs->values[pairs->allocated] = pairs->errors[pairs->allocated] = NAN;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPairsGet(const SSRPairs *pairs, PetscInt i, PetscReal *value, PetscReal *error, Vec vector)
{
  PetscFunctionBegin;
  *value = pairs->values[i];
  *error = pairs->errors[i];
  if (vector) PetscCall(VecCopy(pairs->vectors[i], vector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPairsAppend(SSROperator op, const SSRPairs *from, PetscInt i, SSRPairs *to)
{
  PetscFunctionBegin;
  PetscCall(SSRPairsReserve(op, to, to->count + 1));
  PetscCall(SSRPairsGet(from, i, to->values + to->count, to->errors + to->count, to->vectors[to->count]));
  to->count++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPairsWarm(SSROperator op, const SSRPairs *from, SSRPairs *to)
{
  PetscFunctionBegin;
  for (to->count = 0; to->count < from->stored;) PetscCall(SSRPairsAppend(op, from, to->count, to));
  to->stored = to->count;
  to->count  = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norm bounds that rounding at no cost, and will do where it is lost in the error or the value. */
PetscErrorCode SSRPairsAddRounding(SSROperator op, SSRPairs *pairs, PetscInt i)
{
  const PetscReal rounding = 8 * PETSC_MACHINE_EPSILON;
  PetscReal       size;

  PetscFunctionBegin;
  PetscCall(SSROperatorNorm(op, &size));
  if (rounding * size > PetscMax(pairs->errors[i], 1e-12 * fabs(pairs->values[i]))) PetscCall(SSROperatorSensitivity(op, pairs->vectors[i], &size));
  pairs->errors[i] += rounding * size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRPairsSort(SSRPairs *pairs, PetscReal way)
{
  for (PetscInt i = 1; i < pairs->count; i++) {
    const Vec       vector = pairs->vectors[i];
    const PetscReal value = pairs->values[i], error = pairs->errors[i];
    PetscInt        j = i;

    for (; j > 0 && way * value < way * pairs->values[j - 1]; j--) {
      pairs->vectors[j] = pairs->vectors[j - 1];
      pairs->values[j]  = pairs->values[j - 1];
      pairs->errors[j]  = pairs->errors[j - 1];
    }
    pairs->vectors[j] = vector;
    pairs->values[j]  = value;
    pairs->errors[j]  = error;
  }
}

PetscErrorCode SSRPairsDestroy(SSRPairs *pairs)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < pairs->allocated; i++) PetscCall(VecDestroy(&pairs->vectors[i]));
  PetscCall(PetscFree(pairs->vectors));
  PetscCall(PetscFree(pairs->values));
  PetscCall(PetscFree(pairs->errors));
  pairs->count = pairs->stored = pairs->allocated = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
