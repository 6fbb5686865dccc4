/* How far the spectrum reaches: Gershgorin's bounds and Lanczos estimates. */
#include <ssr/private/operatorimpl.h>

/* The sums of the magnitudes in each local row. */
static PetscErrorCode RowSums(Mat A, PetscInt first, PetscInt rows, PetscReal sums[])
{
  const PetscScalar *entries;
  PetscInt           columns, lda;
  PetscBool          dense;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (dense) {
    PetscCall(MatGetSize(A, NULL, &columns));
    PetscCall(MatDenseGetLDA(A, &lda));
    PetscCall(MatDenseGetArrayRead(A, &entries));
    for (PetscInt j = 0; j < columns; j++)
      for (PetscInt i = 0; i < rows; i++) sums[i] += PetscAbsReal(entries[(size_t)j * lda + i]);
    PetscCall(MatDenseRestoreArrayRead(A, &entries));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt i = 0; i < rows; i++) {
    PetscCall(MatGetRow(A, first + i, &columns, NULL, &entries));
    for (PetscInt j = 0; j < columns; j++) sums[i] += PetscAbsReal(entries[j]);
    PetscCall(MatRestoreRow(A, first + i, &columns, NULL, &entries));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The soft size leaves out the rows that lie mostly in the null space, by their `shares`. Their sums may be nothing but rounding. */
static PetscErrorCode Measure(Mat A, Mat M, Vec shares, PetscReal discs[2], PetscReal *soft)
{
  const MPI_Comm     comm = PetscObjectComm((PetscObject)A);
  const PetscScalar *centres, *share = NULL;
  PetscReal         *sums, reach[2] = {PETSC_MIN_REAL, PETSC_MIN_REAL}, mean[2] = {0, 0};
  PetscInt           first, last;
  Vec                diagonal;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &last));
  PetscCall(PetscCalloc1(last - first, &sums));
  PetscCall(RowSums(A, first, last - first, sums));
  PetscCall(MatCreateVecs(A, NULL, &diagonal));
  PetscCall(MatGetDiagonal(M ? M : A, diagonal));
  PetscCall(VecGetArrayRead(diagonal, &centres));
  if (shares) PetscCall(VecGetArrayRead(shares, &share));
  for (PetscInt i = 0; i < last - first; i++) {
    const PetscReal radius = sums[i] - fabs(centres[i]);

    reach[0] = PetscMax(reach[0], radius - centres[i]);
    reach[1] = PetscMax(reach[1], radius + centres[i]);
    if (!isnormal(sums[i]) || (share && share[i] > 0.5)) continue;
    mean[0]++;
    mean[1] += (M ? centres[i] : 1) / sums[i];
  }
  if (shares) PetscCall(VecRestoreArrayRead(shares, &share));
  PetscCall(VecRestoreArrayRead(diagonal, &centres));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(PetscFree(sums));
  PetscCallMPI(MPI_Allreduce(reach, discs, 2, MPIU_REAL, MPI_MAX, comm));
  discs[0] = -discs[0];
  if (soft) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, mean, 2, MPIU_REAL, MPI_SUM, comm));
  if (soft) *soft = isnormal(mean[0] / mean[1]) ? mean[0] / mean[1] : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMatMeasure(Mat A, Mat M, PetscReal discs[2], PetscReal *soft)
{
  return Measure(A, M, NULL, discs, soft);
}

/* The diagonal of the projector onto the null space. */
static PetscErrorCode CreateShares(SSROperator op, Vec *shares)
{
  Vec part;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(op->work, shares));
  PetscCall(VecDuplicate(op->work, &part));
  PetscCall(VecZeroEntries(*shares));
  for (PetscInt j = 0; j < op->nullity; j++) {
    PetscCall(op->M ? MatMult(op->M, op->null[j], part) : VecCopy(op->null[j], part));
    PetscCall(VecPointwiseMult(part, part, op->null[j]));
    PetscCall(VecAXPY(*shares, 1, part));
  }
  PetscCall(VecDestroy(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureOnce(SSROperator op)
{
  Vec shares = NULL;

  PetscFunctionBegin;
  if (op->discs_version == op->version) PetscFunctionReturn(PETSC_SUCCESS);
  if (op->nullity) PetscCall(CreateShares(op, &shares));
  PetscCall(Measure(op->H, op->M, shares, op->discs, &op->soft));
  PetscCall(VecDestroy(&shares));
  op->discs_version = op->version;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorDiscs(SSROperator op, PetscReal discs[2])
{
  PetscFunctionBegin;
  if (op->plain) PetscCall(MeasureOnce(op));
  discs[0] = op->plain ? op->discs[0] : -INFINITY;
  discs[1] = op->plain ? op->discs[1] : INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorSoftNorm(SSROperator op, PetscReal *size)
{
  PetscFunctionBegin;
  PetscCall(op->entries ? MeasureOnce(op) : SSROperatorNorm(op, &op->soft));
  *size = op->soft;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLanczosSurvey(SSRLanczos lanczos)
{
  SSROperator op = lanczos->op;

  PetscFunctionBegin;
  PetscCall(SSRLanczosStart(lanczos, SSROperatorMult, op, NULL));
  PetscCall(SSRLanczosExtend(lanczos, 24));
  for (PetscInt side = 0; side < 2; side++) {
    const PetscInt i = side * (lanczos->steps - 1);

    op->extremes[side] = lanczos->steps ? lanczos->ritz[i] + (side ? 1 : -1) * SSRLanczosResidual(lanczos, i) : 0;
  }
  op->extremes_version = op->version;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorExtremes(SSROperator op, PetscReal extremes[2])
{
  SSRLanczos lanczos;

  PetscFunctionBegin;
  if (op->extremes_version != op->version) {
    PetscCall(SSRLanczosCreate(op, &lanczos));
    PetscCall(SSRLanczosSurvey(lanczos));
    PetscCall(SSRLanczosDestroy(&lanczos));
  }
  PetscCall(PetscArraycpy(extremes, op->extremes, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A few Lanczos steps give the size of A. While one product with the dominant Ritz vector changes by less than half, that stands in for them. */
static PetscErrorCode EstimateNorm(SSROperator op)
{
  SSRLanczos lanczos;
  PetscReal  length = 0;
  PetscInt   top;
  Vec        image;

  PetscFunctionBegin;
  if (op->norm_version) {
    PetscCall(VecDuplicate(op->work, &image));
    PetscCall(SSROperatorProject(op, op->dominant));
    PetscCall(SSROperatorMult(op, op->dominant, image));
    PetscCall(SSROperatorLength(op, image, &length));
    PetscCall(VecDestroy(&image));
  }
  op->norm_version = op->version;
  if (length > op->dominant_image / 1.5 && length < 1.5 * op->dominant_image) {
    op->norm = op->norm_ratio * length;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!op->dominant) PetscCall(VecDuplicate(op->work, &op->dominant));
  PetscCall(SSRLanczosCreate(op, &lanczos));
  PetscCall(SSRLanczosStart(lanczos, SSROperatorMult, op, NULL));
  PetscCall(SSRLanczosExtend(lanczos, 8));
  op->norm = op->dominant_image = 0;
  if (lanczos->steps) {
    top                = -lanczos->ritz[0] > lanczos->ritz[lanczos->steps - 1] ? 0 : lanczos->steps - 1;
    op->dominant_image = PetscAbsReal(lanczos->ritz[top]);
    op->norm           = op->dominant_image + SSRLanczosResidual(lanczos, top);
    op->norm_ratio     = op->norm > 0 ? op->norm / op->dominant_image : 1;
    PetscCall(SSRLanczosRitzImage(lanczos, top, op->dominant));
  }
  PetscCall(SSRLanczosDestroy(&lanczos));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The zero matrix has no scale of its own, and takes that of the last one that had. */
static PetscReal OrLast(SSROperator op, PetscReal norm)
{
  if (norm != 0) op->last_norm = norm;
  return op->last_norm != 0 ? op->last_norm : 1;
}

PetscErrorCode SSROperatorBound(SSROperator op, PetscReal *bound)
{
  PetscReal ends[2];

  PetscFunctionBegin;
  if (op->plain) PetscCall(SSROperatorDiscs(op, ends));
  else PetscCall(SSROperatorExtremes(op, ends));
  *bound = OrLast(op, PetscMax(PetscAbsReal(ends[0]), PetscAbsReal(ends[1])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSROperatorNorm(SSROperator op, PetscReal *norm)
{
  PetscFunctionBegin;
  if (!op->plain && op->norm_version != op->version) PetscCall(EstimateNorm(op));
  if (op->plain) PetscCall(SSROperatorBound(op, norm));
  else *norm = OrLast(op, op->norm > 0 ? op->norm : 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The estimate is kept, as a share of the norm, while the norm stays within 2%, and for at most 100 versions. */
PetscErrorCode SSROperatorRadius(SSROperator op, PetscReal *radius)
{
  PetscReal norm, ends[2];

  PetscFunctionBegin;
  PetscCall(SSROperatorBound(op, &norm));
  if (!op->radius_version || op->version > op->radius_version + 100 || PetscAbsReal(norm - op->radius_norm) > 0.02 * norm) {
    PetscCall(SSROperatorExtremes(op, ends));
    op->radius         = PetscMin(norm, PetscMax(PetscAbsReal(ends[0]), PetscAbsReal(ends[1])));
    op->radius_norm    = norm;
    op->radius_version = op->version;
  }
  *radius = op->radius > 0 ? op->radius * norm / op->radius_norm : norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}
