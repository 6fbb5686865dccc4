/* The tracked reflector: I - 2 Q Q' for a frame that follows the Hessian by a few sweeps for each change of it.

   The paper's sweep is Q <- qf(Q - tau (I - Q Q') A Q). It keeps up only with the paper's step. Under the longer steps, unless tau is given,
   a sweep is one iteration of LOBPCG without a preconditioner, as in Yin, Zhang and Zhang, SIAM J. Sci. Comput. 41 (2019) A3576.

   The EPS supplies the first frame, and a new one after the index was measured. An implicit step moves too far for a few sweeps: there
   the frame has one more column, for eigenvalue k + 1, and the EPS steps in whenever the sweeps leave the gap unresolved. */
#include <ssr/private/reflectorimpl.h>

typedef struct {
  BV  frame, image;
  Mat small;         /* Q' A Q */
  BV  space, mapped; /* for LOBPCG: the frame, its residual and the frame before; and A times them */
  BV  before;
} Tracked;

static PetscErrorCode Clear(Tracked *t)
{
  BV *const bases[] = {&t->frame, &t->image, &t->space, &t->mapped, &t->before};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(bases); i++) PetscCall(BVDestroy(bases[i]));
  PetscCall(MatDestroy(&t->small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Tracked(SSRReflector r)
{
  PetscFunctionBegin;
  PetscCall(Clear((Tracked *)r->data));
  PetscCall(PetscFree(r->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Seed(SSRReflector r, PetscInt columns)
{
  Tracked *t = (Tracked *)r->data;

  PetscFunctionBegin;
  if (r->gap->lowest.tracked) r->gap->lowest.version = r->gap->ends.version = 0;
  PetscCall(SSRGapLowest(r->gap, columns));
  if (r->gap->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Clear(t));
  PetscCall(BVCreate(r->op->comm, &t->frame));
  PetscCall(BVSetSizesFromVec(t->frame, r->work[0], columns));
  PetscCall(BVSetType(t->frame, BVSVEC));
  PetscCall(BVSetMatrix(t->frame, r->op->M, PETSC_FALSE));
  PetscCall(BVSetOrthogonalization(t->frame, BV_ORTHOG_CGS, BV_ORTHOG_REFINE_IFNEEDED, PETSC_DEFAULT, BV_ORTHOG_BLOCK_CHOL));
  PetscCall(BVDuplicate(t->frame, &t->image));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, columns, columns, NULL, &t->small));
  for (PetscInt j = 0; j < columns; j++) PetscCall(BVInsertVec(t->frame, j, r->gap->lowest.pairs.vectors[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* small = Q' A Q and image = A Q - Q small. */
static PetscErrorCode Residual(SSRReflector r, PetscInt columns)
{
  Tracked *t = (Tracked *)r->data;
  Vec      q, y;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < columns; j++) {
    PetscCall(BVGetColumn(t->frame, j, &q));
    PetscCall(BVGetColumn(t->image, j, &y));
    PetscCall(SSROperatorProject(r->op, q));
    PetscCall(SSROperatorMult(r->op, q, y));
    PetscCall(BVRestoreColumn(t->image, j, &y));
    PetscCall(BVRestoreColumn(t->frame, j, &q));
  }
  PetscCall(BVDot(t->image, t->frame, t->small));
  PetscCall(BVMult(t->image, -1, 1, t->frame, t->small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Diagonalize(Mat small, PetscReal values[])
{
  PetscScalar *entries;
  PetscInt     rows;

  PetscFunctionBegin;
  PetscCall(MatGetSize(small, &rows, NULL));
  PetscCall(MatDenseGetArray(small, &entries));
  PetscCall(SSRDiagonalize(rows, entries, rows, values));
  PetscCall(MatDenseRestoreArray(small, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the columns of `from` to the orthonormal space, but for those that lie in it to within rounding. */
static PetscErrorCode Extend(SSRReflector r, BV from, PetscInt columns, PetscInt *size)
{
  Tracked  *t = (Tracked *)r->data;
  PetscReal length;
  Vec       v, y;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < columns && *size < r->op->dimension; j++) {
    PetscCall(BVCopyVec(from, j, r->work[0]));
    PetscCall(SSROperatorProject(r->op, r->work[0]));
    PetscCall(SSROperatorNormalize(r->op, r->work[0], NULL));
    PetscCall(BVInsertVec(t->space, *size, r->work[0]));
    PetscCall(BVOrthogonalizeColumn(t->space, *size, NULL, &length, NULL));
    if (!(length > PETSC_SQRT_MACHINE_EPSILON)) continue;
    PetscCall(BVScaleColumn(t->space, *size, 1 / length));
    PetscCall(BVGetColumn(t->space, *size, &v));
    PetscCall(BVGetColumn(t->mapped, *size, &y));
    PetscCall(SSROperatorMult(r->op, v, y));
    PetscCall(BVRestoreColumn(t->mapped, *size, &y));
    PetscCall(BVRestoreColumn(t->space, *size, &v));
    ++*size;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lowest Ritz vectors from the frame, its residual and the frame before. */
static PetscErrorCode SweepLOBPCG(SSRReflector r, PetscInt columns)
{
  Tracked   *t    = (Tracked *)r->data;
  PetscInt   size = 0;
  PetscReal *values;
  Mat        small;

  PetscFunctionBegin;
  if (!t->space) {
    PetscCall(BVDuplicateResize(t->frame, 3 * columns, &t->space));
    PetscCall(BVDuplicate(t->space, &t->mapped));
    PetscCall(BVDuplicate(t->frame, &t->before));
    PetscCall(BVCopy(t->frame, t->before));
  }
  PetscCall(Extend(r, t->frame, columns, &size));
  PetscCall(BVSetActiveColumns(t->mapped, 0, columns));
  PetscCall(BVCopy(t->mapped, t->image));
  PetscCall(Extend(r, t->image, columns, &size));
  PetscCall(Extend(r, t->before, columns, &size));
  PetscCall(BVCopy(t->frame, t->before));
  PetscCall(BVSetActiveColumns(t->space, 0, size));
  PetscCall(BVSetActiveColumns(t->mapped, 0, size));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, size, size, NULL, &small));
  PetscCall(PetscMalloc1(size, &values));
  PetscCall(BVDot(t->mapped, t->space, small));
  PetscCall(Diagonalize(small, values));
  if (size >= columns) PetscCall(BVMult(t->frame, 1, 0, t->space, small));
  PetscCall(PetscFree(values));
  PetscCall(MatDestroy(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepPlain(SSRReflector r, PetscInt columns)
{
  Tracked  *t   = (Tracked *)r->data;
  PetscReal tau = r->tracked.tau;

  PetscFunctionBegin;
  if (tau <= 0) {
    PetscCall(SSROperatorRadius(r->op, &tau));
    tau = 0.9 / tau; /* the spectrum is less than 2 / tau wide */
  }
  PetscCall(Residual(r, columns));
  PetscCall(BVMult(t->frame, -tau, 1, t->image, NULL));
  PetscCall(BVOrthogonalize(t->frame, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the frame into Ritz vectors, and offers them as the lowest eigenpairs. */
static PetscErrorCode Offer(SSRReflector r, PetscInt columns, PetscBool *resolved)
{
  Tracked  *t     = (Tracked *)r->data;
  SSRPairs *pairs = &r->gap->lowest.pairs;
  PetscReal worst = 0;

  PetscFunctionBegin;
  PetscCall(Residual(r, columns));
  PetscCall(Diagonalize(t->small, pairs->values));
  PetscCall(BVMultInPlace(t->frame, t->small, 0, columns));
  PetscCall(BVMultInPlace(t->image, t->small, 0, columns));
  for (PetscInt j = 0; j < columns; j++) {
    PetscCall(BVCopyVec(t->frame, j, pairs->vectors[j]));
    PetscCall(BVNormColumn(t->image, j, NORM_2, &pairs->errors[j]));
    worst = PetscMax(worst, pairs->errors[j]);
  }
  pairs->count           = columns;
  r->gap->lowest.version = r->op->version;
  r->gap->lowest.tracked = PETSC_TRUE;
  *resolved = (PetscBool)(r->k == columns || (r->k && worst < 0.01 * PetscMin(PetscAbsReal(pairs->values[r->k - 1]), PetscAbsReal(pairs->values[r->k]))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update_Tracked(SSRReflector r)
{
  Tracked       *t        = (Tracked *)r->data;
  const PetscInt columns  = PetscMin(r->k + (r->for_solves ? 1 : 0), r->op->dimension);
  PetscInt       present  = 0;
  PetscBool      resolved = PETSC_TRUE;

  PetscFunctionBegin;
  if (!columns) PetscFunctionReturn(PETSC_SUCCESS);
  if (t->frame) PetscCall(BVGetSizes(t->frame, NULL, NULL, &present));
  if (present != columns || !r->updated || r->gap->lowest.version == r->op->version) {
    PetscCall(Seed(r, columns));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt sweep = 0; sweep < r->tracked.sweeps; sweep++)
    PetscCall(r->for_long_steps && r->tracked.tau <= 0 ? SweepLOBPCG(r, columns) : SweepPlain(r, columns));
  if (r->for_solves) PetscCall(Offer(r, columns, &resolved));
  if (!resolved) PetscCall(Seed(r, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply_Tracked(SSRReflector r, Vec v, Vec y)
{
  Tracked     *t = (Tracked *)r->data;
  PetscScalar *parts;

  PetscFunctionBegin;
  PetscCall(VecCopy(v, y));
  if (!r->k) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(r->k, &parts));
  PetscCall(BVDotVec(t->frame, v, parts));
  PetscCall(BVMultVec(t->frame, -2, 1, y, parts));
  PetscCall(PetscFree(parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve_Tracked(SSRReflector r, PetscReal mu, Vec b, Vec y)
{
  PetscBool resolved;

  PetscFunctionBegin;
  if (r->k && r->gap->lowest.version != r->op->version) PetscCall(Offer(r, r->k, &resolved));
  PetscCall(SSRFrameSolve(r, mu, b, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorCreate_Tracked(SSRReflector r)
{
  Tracked *t;

  PetscFunctionBegin;
  PetscCall(PetscNew(&t));
  r->data         = t;
  r->method       = SSR_GAP_LOWEST;
  r->uses_frame   = PETSC_TRUE;
  r->ops->update  = Update_Tracked;
  r->ops->apply   = Apply_Tracked;
  r->ops->solve   = Solve_Tracked;
  r->ops->destroy = Destroy_Tracked;
  PetscFunctionReturn(PETSC_SUCCESS);
}
