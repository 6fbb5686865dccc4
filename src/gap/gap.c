/* The life of a gap object, and its lists of eigenpairs. */
#include <ssr/private/gap.h>

PetscErrorCode SSRGapCreate(SSROperator op, SSRFactor factor, EPS eps, KSP ksp, SSRGap *gap)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(gap));
  (*gap)->op     = op;
  (*gap)->factor = factor;
  (*gap)->eps    = eps;
  (*gap)->ksp    = ksp;
  PetscCall(SSRLanczosCreate(op, &(*gap)->lanczos));
  PetscCall(SSRGapRestart(*gap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapRestart(SSRGap gap)
{
  PetscFunctionBegin;
  PetscCall(SSROperatorRestart(gap->op));
  gap->slice.version = gap->ends.version = gap->lowest.version = gap->shift.version = gap->preconditioner.version = gap->damping.version = 0;
  gap->beside[0].stored = gap->beside[1].stored = gap->lowest.pairs.stored = 0;
  gap->eigensolves = gap->factorizations = gap->solves = 0;
  gap->slice.zero_first                                = PETSC_TRUE;
  gap->slice.hint                                      = NAN;
  gap->slice.spacing                                   = 0;
  gap->probe.singular                                  = PETSC_FALSE;
  gap->lowest.found                                    = PETSC_FALSE;
  gap->shift.value                                     = NAN;
  gap->shift.reference_margin                          = 0;
  gap->failure                                         = SSR_FAILURE_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapDestroy(SSRGap *gap_pointer)
{
  SSRGap gap = *gap_pointer;

  PetscFunctionBegin;
  if (!gap) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRLanczosDestroy(&gap->lanczos));
  PetscCall(VecDestroyVecs(gap->probe.nullity, &gap->probe.border));
  PetscCall(PetscFree(gap->probe.schur));
  for (PetscInt i = 0; i < SSR_DAMPING_BASIS; i++) {
    PetscCall(VecDestroy(&gap->damping.basis[i]));
    PetscCall(VecDestroy(&gap->damping.images[i]));
  }
  for (PetscInt side = 0; side < 2; side++) PetscCall(SSRPairsDestroy(&gap->beside[side]));
  PetscCall(SSRPairsDestroy(&gap->lowest.pairs));
  PetscCall(SSRPairsDestroy(&gap->lowest.residuals));
  PetscCall(MatDestroy(&gap->preconditioner.matrix));
  PetscCall(MatDestroy(&gap->full.vectors));
  PetscCall(PetscFree(gap->full.values));
  PetscCall(MatDestroy(&gap->shift.reference));
  PetscCall(MatDestroy(&gap->shift.difference));
  PetscCall(PetscFree(*gap_pointer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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

PetscErrorCode SSRPairsAppend(SSROperator op, const SSRPairs *from, PetscInt i, SSRPairs *to)
{
  PetscFunctionBegin;
  PetscCall(SSRPairsReserve(op, to, to->count + 1));
  PetscCall(VecCopy(from->vectors[i], to->vectors[to->count]));
  to->values[to->count]   = from->values[i];
  to->errors[to->count++] = from->errors[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRPairsExchange(SSRPairs *a, PetscInt i, SSRPairs *b, PetscInt j)
{
  Vec             vector = a->vectors[i];
  const PetscReal value = a->values[i], error = a->errors[i];

  a->vectors[i] = b->vectors[j];
  a->values[i]  = b->values[j];
  a->errors[i]  = b->errors[j];
  b->vectors[j] = vector;
  b->values[j]  = value;
  b->errors[j]  = error;
}

void SSRPairsSort(SSRPairs *pairs, PetscReal way)
{
  for (PetscInt i = 1; i < pairs->count; i++)
    for (PetscInt j = i; j > 0 && way * pairs->values[j] < way * pairs->values[j - 1]; j--) SSRPairsExchange(pairs, j, pairs, j - 1);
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
