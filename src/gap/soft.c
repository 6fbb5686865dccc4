/* What a verdict needs at a point whose index is known: the eigenpairs nearest to zero, and the Newton step. */
#include <ssr/private/gap.h>

#define NEWTON_ACCURACY 3e-3 /* of the residual, which is smaller than the error */
#define FEW_ZERO_MODES  16   /* up to this many are computed and left out of the Newton step; more are filtered out */

/* Appends eigenpair i if it is at hand, counted from the lowest. */
static PetscErrorCode AppendKnown(SSRGap gap, PetscInt i, SSRPairs *out, PetscBool *known)
{
  const PetscInt  version = gap->op->version, side = i >= gap->slice.count;
  const SSRPairs *pairs = NULL;

  PetscFunctionBegin;
  *known = PETSC_TRUE;
  PetscCall(SSRPairsReserve(gap->op, out, out->count + 1));
  if (gap->method == SSR_GAP_FULL) {
    const PetscReal *values = gap->full.values;

    PetscCall(SSRGapFullVector(gap, i, out->vectors[out->count]));
    out->values[out->count]   = values[i];
    out->errors[out->count++] = 16 * PETSC_MACHINE_EPSILON * PetscMax(PetscAbsReal(values[0]), PetscAbsReal(values[gap->op->size - 1]));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (gap->lowest.version == version && !gap->lowest.tracked && i < gap->lowest.pairs.count) pairs = &gap->lowest.pairs;
  else if (gap->slice.version == version && i == gap->slice.count - !side && gap->beside[side].count) {
    pairs = &gap->beside[side];
    i     = 0;
  }
  *known = (PetscBool)(pairs != NULL);
  if (pairs) PetscCall(SSRPairsAppend(gap->op, pairs, i, out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The negative pair nearest to zero for side 0, and the positive one for side 1. */
static PetscErrorCode AppendNearest(SSRGap gap, const SSRIndex *index, PetscInt side, SSRPairs *out)
{
  const PetscInt way = side ? 1 : -1, i = side ? index->negative + index->zero : index->negative - 1;
  SSRPairs       found = {0};
  PetscBool      known;

  PetscFunctionBegin;
  if (i < 0 || i >= gap->op->dimension || gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AppendKnown(gap, i, out, &known));
  if (known) PetscFunctionReturn(PETSC_SUCCESS);
  if (gap->factorable && (gap->probe.version != gap->op->version || gap->probe.count != i + !side))
    PetscCall(SSRGapProbe(gap, (PetscReal)way * index->tolerance, way, SSR_FACTOR_TRUSTED));
  if (gap->factorable && !gap->failure) PetscCall(SSRGapAdjacent(gap, side ? NULL : &found, side ? &found : NULL));
  if (found.count) PetscCall(SSRPairsAppend(gap->op, &found, 0, out));
  else if (!gap->failure) gap->failure = SSR_FAILURE_EIGENSOLVER;
  PetscCall(SSRPairsDestroy(&found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inverse iteration on a block. With the pole at the tolerance, each sweep gains the ratio of that to the next eigenvalue. */
static PetscErrorCode AppendZeroModes(SSRGap gap, const SSRIndex *index, SSRPairs *out)
{
  SSROperator    op    = gap->op;
  const PetscInt first = out->count, z = index->zero;
  PetscBool      known = PETSC_TRUE;
  Vec           *v, image;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < z && known; i++) PetscCall(AppendKnown(gap, index->negative + i, out, &known));
  if (known || gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRPairsReserve(op, out, first + z));
  PetscCall(SSRGapProbe(gap, index->tolerance, 1, SSR_FACTOR_TRUSTED));
  if (gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(op->work, &image));
  v = out->vectors + first;
  for (PetscInt i = 0; i < z; i++) {
    PetscCall(SSROperatorDraw(op, v[i]));
    for (PetscInt sweep = 0; sweep < 4; sweep++) {
      PetscCall(SSRGapInvert(gap, v[i], image));
      for (PetscInt pass = 0; pass < 2; pass++) PetscCall(SSROperatorDeflate(op, i, v, image, NULL));
      PetscCall(SSROperatorNormalize(op, image, NULL));
      PetscCall(VecCopy(image, v[i]));
    }
    PetscCall(SSROperatorRayleigh(op, v[i], &out->values[first + i], &out->errors[first + i]));
  }
  out->count = first + z;
  PetscCall(VecDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapSoftPairs(SSRGap gap, const SSRIndex *index, PetscBool zeros, SSRPairs *out, SSRFailure *failure)
{
  const PetscReal working = gap->tolerance;

  PetscFunctionBegin;
  gap->failure         = SSR_FAILURE_NONE;
  gap->tolerance       = PetscMin(working, 1e-4);
  gap->solver.counting = PETSC_TRUE;
  out->count           = 0;
  if (zeros) PetscCall(AppendZeroModes(gap, index, out));
  for (PetscInt side = 1; side >= 0; side--) PetscCall(AppendNearest(gap, index, side, out)); /* the count left its probe above */
  SSRPairsSort(out, 1);
  gap->tolerance       = working;
  gap->solver.counting = PETSC_FALSE;
  *failure             = gap->failure;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveFull(SSRGap gap, const SSRIndex *index, Vec b, Vec y)
{
  PetscScalar *parts;
  PetscInt     first, last;
  Vec          along;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(b, &along));
  PetscCall(VecCopy(b, y));
  PetscCall(SSROperatorToDenseForm(gap->op, y));
  PetscCall(MatMultTranspose(gap->full.vectors, y, along));
  PetscCall(VecGetOwnershipRange(along, &first, &last));
  PetscCall(VecGetArray(along, &parts));
  for (PetscInt i = first; i < last; i++)
    parts[i - first] *= i < index->negative || (i >= index->negative + index->zero && i < gap->op->dimension) ? 1 / gap->full.values[i] : 0;
  PetscCall(VecRestoreArray(along, &parts));
  PetscCall(MatMult(gap->full.vectors, along, y));
  PetscCall(SSROperatorFromDenseForm(gap->op, y));
  PetscCall(VecDestroy(&along));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveIteratively(SSRGap gap, const SSRIndex *index, Vec b, Vec y)
{
  const SSRPairs *pairs = &gap->lowest.pairs;
  PetscReal      *diagonal;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(pairs->count, &diagonal));
  for (PetscInt i = 0; i < pairs->count; i++) diagonal[i] = PetscAbsReal(pairs->values[i]) > index->tolerance ? pairs->values[i] : INFINITY;
  PetscCall(SSRGapComplementSolve(gap, pairs->count, diagonal, 0, NEWTON_ACCURACY, b, y));
  PetscCall(PetscFree(diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With T = inv(A - p) and a pole p between the zero modes and the rest, (1 + p T)^2 T is inv(A) on the rest and small on the zero modes. */
static PetscErrorCode SolveFiltered(SSRGap gap, const SSRIndex *index, Vec b, Vec y, Vec work)
{
  SSRPairs   soft  = {0};
  PetscReal  least = INFINITY;
  SSRFailure failure;

  PetscFunctionBegin;
  PetscCall(SSRGapSoftPairs(gap, index, PETSC_FALSE, &soft, &failure));
  for (PetscInt i = 0; i < soft.count; i++) least = PetscMin(least, PetscAbsReal(soft.values[i]));
  PetscCall(SSRPairsDestroy(&soft));
  PetscCall(VecZeroEntries(y));
  if (failure || PetscIsInfReal(least)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRGapProbe(gap, PetscSqrtReal(index->tolerance * least), 1, SSR_FACTOR_TRUSTED));
  if (!gap->failure) PetscCall(SSRGapInvert(gap, b, y));
  for (PetscInt pass = 0; pass < 2 && !gap->failure; pass++) {
    PetscCall(SSRGapInvert(gap, y, work));
    PetscCall(VecAXPY(y, gap->probe.pole, work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The count left its pole p within the tolerance of zero, unless the soft pairs have moved it. inv(A) = T - p T^2 + ..., and the second
   term counts only where the tolerance is more than rounding. */
static PetscErrorCode SolveDeflated(SSRGap gap, const SSRIndex *index, Vec b, Vec y, Vec work)
{
  SSRPairs  zeros = {0};
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(AppendZeroModes(gap, index, &zeros));
  if (gap->probe.version != gap->op->version || (PetscAbsReal(gap->probe.pole) > index->tolerance && (zeros.count || !SSRGapProbeIsAtZero(gap))))
    PetscCall(SSRGapProbe(gap, index->tolerance, 1, SSR_FACTOR_TRUSTED));
  PetscCall(SSROperatorNorm(gap->op, &norm));
  PetscCall(VecCopy(b, work));
  PetscCall(SSROperatorDeflate(gap->op, zeros.count, zeros.vectors, work, NULL));
  if (!gap->failure) PetscCall(SSRGapInvert(gap, work, y));
  PetscCall(SSROperatorDeflate(gap->op, zeros.count, zeros.vectors, y, NULL));
  if (!gap->failure && PetscAbsReal(gap->probe.pole) > 100 * SSR_ROUNDING * norm) {
    PetscCall(SSRGapInvert(gap, y, work));
    PetscCall(SSROperatorDeflate(gap->op, zeros.count, zeros.vectors, work, NULL));
    PetscCall(VecAXPY(y, -gap->probe.pole, work));
  }
  PetscCall(SSRPairsDestroy(&zeros));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGapNewton(SSRGap gap, const SSRIndex *index, Vec direction, Vec delta, SSRFailure *failure)
{
  Vec work;

  PetscFunctionBegin;
  gap->failure = SSR_FAILURE_NONE;
  PetscCall(VecDuplicate(direction, &work));
  if (gap->method == SSR_GAP_FULL) PetscCall(SolveFull(gap, index, direction, delta));
  else if (!gap->factorable) PetscCall(SolveIteratively(gap, index, direction, delta));
  else if (index->zero > FEW_ZERO_MODES) PetscCall(SolveFiltered(gap, index, direction, delta, work));
  else PetscCall(SolveDeflated(gap, index, direction, delta, work));
  PetscCall(VecScale(delta, -1));
  PetscCall(VecDestroy(&work));
  *failure = gap->failure;
  PetscFunctionReturn(PETSC_SUCCESS);
}
