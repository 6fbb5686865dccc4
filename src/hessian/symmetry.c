/* Checks that a Hessian is finite and symmetric, at the price of two products with seeded vectors. */
#include "hessianimpl.h"

/* Relative defects: up to the first, H is used as it is; up to the second, which is ample for one-sided differences, its symmetric part is. */
static const PetscReal rounding = 1e-13, differencing = 1e-5;

/* The largest magnitudes in H u and, if there is one, in H u - H' u. The first is infinite if any entry of H is not finite, as no entry of u is zero. */
static PetscErrorCode Largest(Vec image, Vec transposed, PetscReal largest[2])
{
  const PetscScalar *a, *b;
  PetscInt           rows;

  PetscFunctionBegin;
  largest[0] = largest[1] = 0;
  PetscCall(VecGetLocalSize(image, &rows));
  PetscCall(VecGetArrayRead(image, &a));
  PetscCall(VecGetArrayRead(transposed ? transposed : image, &b));
  for (PetscInt i = 0; i < rows; i++) {
    largest[0] = isfinite(a[i]) && isfinite(b[i]) ? PetscMax(largest[0], PetscMax(fabs(a[i]), fabs(b[i]))) : INFINITY;
    largest[1] = fmax(largest[1], fabs(a[i] - b[i]));
  }
  PetscCall(VecRestoreArrayRead(transposed ? transposed : image, &b));
  PetscCall(VecRestoreArrayRead(image, &a));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, 2, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)image)));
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
  *defect = length > 0 ? fabs(form[0] - form[1]) * sqrt(3.0) / length : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NaN for a matrix that is not finite. */
static PetscErrorCode Measure(SSRHessian h, Mat H, PetscBool entries, PetscBool thorough, PetscReal *defect)
{
  const Vec *probe = h->work, *image = h->work + 2;
  PetscReal  largest[2];

  PetscFunctionBegin;
  if (h->evaluations == 1) PetscCall(SSRVecSetNoise(probe[0], 4001));
  PetscCall(MatMult(H, probe[0], image[0]));
  if (thorough && entries) PetscCall(MatMultTranspose(H, probe[0], image[1]));
  PetscCall(Largest(image[0], thorough && entries ? image[1] : NULL, largest));
  if (!isfinite(largest[0])) *defect = NAN;
  else if (thorough && !entries) PetscCall(BilinearDefect(h, H, defect));
  else *defect = largest[0] > 0 ? largest[1] / largest[0] : 0;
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
