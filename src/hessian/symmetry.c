/* Checks that a Hessian is finite and symmetric, at the price of two products with seeded vectors. */
#include "hessianimpl.h"

/* Relative defects: up to the first, H is used as it is; up to the second, which is ample for one-sided differences, its symmetric part is. */
static const PetscReal rounding = 1e-13, differencing = 1e-5;

/* A row is judged by the largest row, but by no more than this many times the typical one, lest a penalty hide its defect. */
#define STIFF 1e3

/* Whether H u is finite, as it is not if any entry of H is not, since no entry of u is zero. */
static PetscErrorCode IsFinite(Vec image, PetscBool *finite)
{
  const PetscScalar *entries;
  PetscInt           rows;

  PetscFunctionBegin;
  *finite = PETSC_TRUE;
  PetscCall(VecGetLocalSize(image, &rows));
  PetscCall(VecGetArrayRead(image, &entries));
  for (PetscInt i = 0; i < rows && *finite; i++) *finite = (PetscBool)(isfinite(entries[i]) != 0);
  PetscCall(VecRestoreArrayRead(image, &entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, finite, 1, SSR_MPI_BOOL, MPI_LAND, PetscObjectComm((PetscObject)image)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest entry of H u - H' u, each over the size of its row. The typical size is the geometric mean. */
static PetscErrorCode RowDefect(Mat H, const Vec image[2], Vec sizes, PetscReal *defect)
{
  const PetscScalar *entries;
  PetscReal          largest, sums[2] = {0, 0};
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonal(H, sizes));
  for (int i = 0; i < 2; i++) PetscCall(VecPointwiseMaxAbs(sizes, sizes, image[i]));
  PetscCall(VecMax(sizes, NULL, &largest));
  *defect = 0;
  if (largest == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetLocalSize(sizes, &rows));
  PetscCall(VecGetArrayRead(sizes, &entries));
  for (PetscInt i = 0; i < rows; i++)
    if (entries[i] > 0) sums[0]++, sums[1] += ilogb(entries[i]);
  PetscCall(VecRestoreArrayRead(sizes, &entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPIU_REAL, MPI_SUM, PetscObjectComm((PetscObject)H)));
  PetscCall(VecAXPY(image[1], -1, image[0]));
  PetscCall(VecSet(image[0], PetscMin(largest, STIFF * exp2(sums[1] / sums[0]))));
  PetscCall(VecPointwiseMax(sizes, sizes, image[0]));
  PetscCall(VecMaxPointwiseDivide(image[1], sizes, defect));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a transpose: v' H u - u' H v, over the size that v' H u has for a random v, whose entries have the mean square 1/3. */
static PetscErrorCode BilinearDefect(SSRHessian h, Mat H, PetscReal *defect)
{
  const Vec *probe = h->work, *image = h->work + 2;
  PetscReal  form[2], length;

  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(probe[1], 4002));
  PetscCall(MatMult(H, probe[1], image[1]));
  for (int i = 0; i < 2; i++) PetscCall(VecDot(image[i], probe[1 - i], &form[i]));
  PetscCall(VecNorm(image[0], NORM_2, &length));
  length += h->bending.size;
  *defect = length > 0 ? fabs(form[0] - form[1]) * sqrt(3.0) / length : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NaN for a matrix that is not finite. */
static PetscErrorCode Measure(SSRHessian h, Mat H, PetscBool entries, PetscBool thorough, PetscReal *defect)
{
  const Vec *probe = h->work, *image = h->work + 2;
  PetscBool  finite;

  PetscFunctionBegin;
  if (h->evaluations == 1) PetscCall(SSRVecSetNoise(probe[0], 4001));
  PetscCall(MatMult(H, probe[0], image[0]));
  PetscCall(IsFinite(image[0], &finite));
  *defect = finite ? 0 : NAN;
  if (!finite || !thorough) PetscFunctionReturn(PETSC_SUCCESS);
  if (entries) PetscCall(MatMultTranspose(H, probe[0], image[1]));
  PetscCall(entries ? RowDefect(H, image, probe[1], defect) : BilinearDefect(h, H, defect));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's matrix stays as it is. */
static PetscErrorCode Symmetrize(SSRHessian h, Mat H)
{
  PetscBool dense;
  MatInfo   info;
  Mat       part;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)H, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (dense && !h->symmetric.A) {
    PetscCall(MatGetInfo(H, MAT_LOCAL, &info));
    PetscCall(SSRCheckMemory(PetscObjectComm((PetscObject)H), 2 * info.nz_allocated * sizeof(PetscScalar), "the symmetric part of the Hessian"));
  }
  PetscCall(MatTranspose(H, MAT_INITIAL_MATRIX, &part));
  PetscCall(MatAXPY(part, 1, H, dense ? SAME_NONZERO_PATTERN : DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatScale(part, 0.5));
  PetscCall(SSRDerivedKeep(&h->symmetric, H, NULL, &part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRHessianSymmetrize(SSRHessian h)
{
  const Mat      H     = h->working[SSR_CHART_HESSIAN];
  const PetscInt count = h->evaluations;
  /* Explicit steps are many and cheap: theirs are checked in full at evaluations 1, 2, 4, 8 and so on. */
  const PetscBool thorough = !h->use.many_steps || h->symmetric.A || !(count & (count - 1)) ? PETSC_TRUE : PETSC_FALSE;
  PetscBool       entries  = PETSC_FALSE;
  PetscReal       defect   = NAN;

  PetscFunctionBegin;
  h->working[SSR_CHART_HESSIAN] = NULL;
  if (thorough) PetscCall(PetscObjectTypeCompareAny((PetscObject)H, &entries, MATSEQDENSE, MATMPIDENSE, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, ""));
  PetscCall(Measure(h, H, entries, thorough, &defect));
  if (isnan(defect)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(defect <= PetscMax(differencing, 100 * h->bending.error), PetscObjectComm((PetscObject)H), PETSC_ERR_ARG_WRONG,
             "The Hessian is not symmetric: |H - H'| / |H| is about %.1e at iteration %" PetscInt_FMT
             ". Try -ssr_test_derivatives. Name the rows of boundary conditions with SSRSetFixed() or, under SNES, -snes_ssr_dirichlet_rows",
             defect, count - 1);
  if (thorough) h->asymmetry = defect > rounding ? defect : 0;
  if (entries && (defect > rounding || h->symmetric.A)) PetscCall(Symmetrize(h, H));
  h->working[SSR_CHART_HESSIAN] = h->symmetric.A ? h->symmetric.A : H;
  PetscFunctionReturn(PETSC_SUCCESS);
}
