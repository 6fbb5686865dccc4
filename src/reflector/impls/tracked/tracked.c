/* The tracked reflector: I - 2 Q Q' for a frame that follows the Hessian by a few sweeps for each change of it. The eigensolver supplies only the
   first frame, and a new one after the index was measured.

   The paper's sweep is Q <- qf(Q - tau (I - Q Q') A Q). It keeps up only with the paper's step. Under the longer steps, unless tau is given,
   a sweep is one iteration of LOBPCG, as in Yin, Zhang and Zhang, SIAM J. Sci. Comput. 41 (2019) A3576. A step that solves has a factorization
   or a preconditioner, which the sweep then shares, and its frame has one more column, for eigenvalue k + 1. */
#include <ssr/private/reflectorimpl.h>

typedef struct {
  SSRPairs pairs;  /* the frame, as Ritz pairs */
  SSRPairs before; /* the frame before the last sweep */
  SSRPairs residuals;
  BV       space, mapped; /* orthonormal vectors, and A times them */
  PetscInt size;
} Tracked;

static PetscErrorCode Destroy_Tracked(SSRReflector r)
{
  Tracked *t = r->data;

  PetscFunctionBegin;
  PetscCall(SSRPairsDestroy(&t->pairs));
  PetscCall(SSRPairsDestroy(&t->before));
  PetscCall(SSRPairsDestroy(&t->residuals));
  PetscCall(BVDestroy(&t->space));
  PetscCall(BVDestroy(&t->mapped));
  PetscCall(PetscFree(r->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyPairs(SSROperator op, const SSRPairs *from, PetscInt count, SSRPairs *to)
{
  PetscFunctionBegin;
  for (to->count = 0; to->count < count;) PetscCall(SSRPairsAppend(op, from, to->count, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Seed(SSRReflector r, PetscInt columns)
{
  Tracked        *t = r->data;
  const SSRPairs *lowest;
  Vec            *residuals;

  PetscFunctionBegin;
  t->pairs.count = t->before.count = 0;
  PetscCall(SSRGapFrame(r->spectrum, columns, &lowest, &residuals));
  if (SSRSpectrumFailed(r->spectrum)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CopyPairs(r->op, lowest, columns, &t->pairs));
  PetscCall(BVDestroy(&t->space));
  PetscCall(BVDestroy(&t->mapped));
  PetscCall(BVCreate(PetscObjectComm((PetscObject)r), &t->space));
  PetscCall(BVSetSizesFromVec(t->space, r->work[0], 4 * columns));
  PetscCall(BVSetType(t->space, BVSVEC));
  PetscCall(BVDuplicate(t->space, &t->mapped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends v, which is overwritten, to the space, unless it lies in that to within rounding; and its image. */
static PetscErrorCode Extend(SSRReflector r, Vec v)
{
  Tracked  *t = r->data;
  PetscReal length;
  Vec       y;

  PetscFunctionBegin;
  if (t->size == r->dimension) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSROperatorProject(r->op, v));
  PetscCall(SSROperatorNormalize(r->op, v, &length));
  if (!isnormal(length)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVInsertVec(t->space, t->size, v));
  PetscCall(BVOrthogonalizeColumn(t->space, t->size, NULL, &length, NULL));
  if (!(length > PETSC_SQRT_MACHINE_EPSILON)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVScaleColumn(t->space, t->size, 1 / length));
  PetscCall(BVCopyVec(t->space, t->size, v));
  PetscCall(BVGetColumn(t->mapped, t->size, &y));
  PetscCall(SSROperatorMult(r->op, v, y));
  PetscCall(BVRestoreColumn(t->mapped, t->size++, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the frame the whole of the space. A change of the null space may have taken a column, for which noise then stands in. */
static PetscErrorCode Begin(SSRReflector r)
{
  Tracked *t = r->data;

  PetscFunctionBegin;
  t->size = 0;
  PetscCall(BVSetActiveColumns(t->space, 0, 4 * t->pairs.count));
  for (PetscInt i = 0; t->size < t->pairs.count; i++) {
    PetscCall(i < t->pairs.count ? VecCopy(t->pairs.vectors[i], r->work[0]) : SSROperatorDraw(r->op, r->work[0]));
    PetscCall(Extend(r, r->work[0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the frame the lowest Ritz pairs of the space, and leaves their residuals in `residuals` unless that is NULL. */
static PetscErrorCode Extract(SSRReflector r, Vec residuals[])
{
  Tracked     *t = r->data;
  PetscScalar *entries;
  PetscReal   *values;
  Mat          small;

  PetscFunctionBegin;
  PetscCall(BVSetActiveColumns(t->space, 0, t->size));
  PetscCall(BVSetActiveColumns(t->mapped, 0, t->size));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, t->size, t->size, NULL, &small));
  PetscCall(BVDot(t->mapped, t->space, small));
  PetscCall(PetscMalloc1(t->size, &values));
  PetscCall(MatDenseGetArray(small, &entries));
  PetscCall(SSRDiagonalize(t->size, entries, t->size, values));
  for (PetscInt i = 0; i < t->pairs.count; i++) {
    const Vec residual = residuals ? residuals[i] : r->work[0];

    t->pairs.values[i] = values[i];
    PetscCall(BVMultVec(t->space, 1, 0, t->pairs.vectors[i], entries + (size_t)i * t->size));
    PetscCall(BVMultVec(t->mapped, 1, 0, residual, entries + (size_t)i * t->size));
    PetscCall(VecAXPY(residual, -values[i], t->pairs.vectors[i]));
    PetscCall(SSROperatorLength(r->op, residual, &t->pairs.errors[i]));
  }
  PetscCall(MatDenseRestoreArray(small, &entries));
  PetscCall(PetscFree(values));
  PetscCall(MatDestroy(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pole of the step's factorization: zero if the frame puts that in the gap, and otherwise in the middle. */
static PetscErrorCode PlacePole(SSRReflector r)
{
  const SSRPairs *pairs = r->frame;
  const PetscInt  k     = r->flipped;
  const PetscReal low   = k ? pairs->values[k - 1] : pairs->values[0] - 2 * fabs(pairs->values[0]) - pairs->errors[0];
  const PetscReal high = k < pairs->count ? pairs->values[k] : low + 2 * fabs(low) + pairs->errors[k - 1], rim = (high - low) / 100;

  PetscFunctionBegin;
  PetscCall(SSRGapProbe(r->spectrum, low < -rim && high > rim && !SSROperatorNullSpace(r->op, NULL) ? 0 : (low + high) / 2, -1, &r->cut));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepPlain(SSRReflector r, Vec residuals[])
{
  const SSRPairs *pairs = r->frame;
  PetscReal       tau   = r->tracked.tau;

  PetscFunctionBegin;
  if (tau <= 0) {
    PetscCall(SSROperatorRadius(r->op, &tau));
    tau = 0.9 / tau; /* the spectrum is less than 2 / tau wide */
  }
  for (PetscInt i = 0; i < pairs->count; i++) {
    PetscCall(SSROperatorMult(r->op, pairs->vectors[i], residuals[i]));
    PetscCall(SSROperatorDeflate(r->op, pairs->count, pairs->vectors, residuals[i], NULL));
  }
  for (PetscInt i = 0; i < pairs->count; i++) {
    PetscCall(VecAXPY(pairs->vectors[i], -tau, residuals[i]));
    PetscCall(SSROperatorProject(r->op, pairs->vectors[i]));
    PetscCall(SSROperatorDeflate(r->op, i, pairs->vectors, pairs->vectors[i], NULL));
    PetscCall(SSROperatorNormalize(r->op, pairs->vectors[i], NULL));
  }
  if (r->in_search && !r->for_solves) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Begin(r));
  PetscCall(Extract(r, NULL));
  if (r->for_solves && r->type.method == SSR_SPECTRUM_INERTIA && isnan(r->cut.pole)) PetscCall(PlacePole(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepLOBPCG(SSRReflector r, Vec residuals[])
{
  Tracked       *t       = r->data;
  const PetscInt columns = t->pairs.count;
  Vec            weighted;

  PetscFunctionBegin;
  PetscCall(Begin(r));
  PetscCall(Extract(r, residuals));
  if (r->for_solves && r->type.method == SSR_SPECTRUM_INERTIA && isnan(r->cut.pole)) PetscCall(PlacePole(r));
  for (PetscInt i = 0; i < columns; i++) {
    if (r->for_solves) {
      PetscCall(SSROperatorWeigh(r->op, residuals[i], &weighted));
      PetscCall(isnan(r->cut.pole) ? SSRGapPrecondition(r->spectrum, weighted, r->work[0]) : SSRGapInvert(r->spectrum, r->cut.pole, residuals[i], r->work[0]));
      PetscCall(Extend(r, r->work[0]));
    }
    PetscCall(Extend(r, residuals[i]));
    if (i < t->before.count) PetscCall(Extend(r, t->before.vectors[i]));
  }
  PetscCall(CopyPairs(r->op, &t->pairs, columns, &t->before));
  PetscCall(Extract(r, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update_Tracked(SSRReflector r)
{
  Tracked       *t       = r->data;
  const PetscInt columns = PetscMin(r->flipped + r->for_solves, r->dimension);

  PetscFunctionBegin;
  r->frame     = &t->pairs;
  r->residuals = NULL;
  r->cut.pole  = NAN;
  if (!columns) t->pairs.count = 0;
  else if (t->pairs.count != columns || !r->updated || SSRGapLastCounted(r->spectrum) >= r->updated) PetscCall(Seed(r, columns));
  else {
    PetscCall(BVSetMatrix(t->space, SSROperatorMass(r->op), PETSC_FALSE));
    PetscCall(SSRPairsReserve(r->op, &t->residuals, columns));
    for (PetscInt sweep = 0; sweep < r->tracked.sweeps; sweep++)
      PetscCall((r->for_long_steps && r->tracked.tau <= 0 ? SweepLOBPCG : SweepPlain)(r, t->residuals.vectors));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nothing is known of a frame that only follows the matrix. */
PetscErrorCode SSRReflectorCreate_Tracked(SSRReflector r)
{
  Tracked *t;

  PetscFunctionBegin;
  PetscCall(SSRReflectorCreate_EPS(r));
  PetscCall(PetscNew(&t));
  r->data         = t;
  r->type.tracks  = PETSC_TRUE;
  r->ops->update  = Update_Tracked;
  r->ops->bound   = NULL;
  r->ops->destroy = Destroy_Tracked;
  PetscFunctionReturn(PETSC_SUCCESS);
}
