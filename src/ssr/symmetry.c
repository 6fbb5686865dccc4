/* Checks that a Hessian is finite and symmetric, at the price of two products with seeded vectors. */
#include <ssr/private/ssrimpl.h>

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
static PetscErrorCode BilinearDefect(SSR ssr, Mat H, PetscReal *defect)
{
  const Vec *probe = ssr->symmetry.probe, *image = ssr->symmetry.image;
  PetscReal  form[2], length;

  PetscFunctionBegin;
  PetscCall(MatMult(H, probe[1], image[1]));
  for (int i = 0; i < 2; i++) PetscCall(VecDot(image[i], probe[1 - i], &form[i]));
  PetscCall(VecNorm(image[0], NORM_2, &length));
  *defect = length > 0 ? fabs(form[0] - form[1]) * sqrt(3.0) / length : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NaN for a matrix that is not finite. */
static PetscErrorCode Measure(SSR ssr, Mat H, PetscBool entries, PetscBool thorough, PetscReal *defect)
{
  Vec      *probe = ssr->symmetry.probe, *image = ssr->symmetry.image;
  PetscReal largest[2];

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) {
    if (probe[i]) continue;
    PetscCall(VecDuplicate(ssr->work.x, &probe[i]));
    PetscCall(VecDuplicate(ssr->work.x, &image[i]));
    PetscCall(SSRVecSetNoise(probe[i], 4001 + i));
  }
  PetscCall(MatMult(H, probe[0], image[0]));
  if (thorough && entries) PetscCall(MatMultTranspose(H, probe[0], image[1]));
  PetscCall(Largest(image[0], thorough && entries ? image[1] : NULL, largest));
  if (!isfinite(largest[0])) *defect = NAN;
  else if (thorough && !entries) PetscCall(BilinearDefect(ssr, H, defect));
  else *defect = largest[0] > 0 ? largest[1] / largest[0] : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's matrix stays as it is. */
static PetscErrorCode Symmetrize(SSR ssr, Mat H)
{
  PetscBool dense;
  MatInfo   info;
  Mat       part;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)H, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (dense && !ssr->symmetry.part.A) {
    PetscCall(MatGetInfo(H, MAT_LOCAL, &info));
    PetscCall(SSRCheckMemory(PetscObjectComm((PetscObject)ssr), 2 * info.nz_allocated * sizeof(PetscScalar), "the symmetric part of the Hessian"));
  }
  PetscCall(MatTranspose(H, MAT_INITIAL_MATRIX, &part));
  PetscCall(MatAXPY(part, 1, H, dense ? SAME_NONZERO_PATTERN : DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatScale(part, 0.5));
  PetscCall(SSRDerivedKeep(&ssr->symmetry.part, H, NULL, &part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCheckHessian(SSR ssr, Mat H, Mat *symmetric)
{
  const PetscInt count = ssr->hessian_evaluations;
  /* Explicit steps are many and cheap: theirs are checked in full at evaluations 1, 2, 4, 8 and so on. */
  const PetscBool thorough = ssr->step->solves || ssr->symmetry.part.A || !(count & (count - 1)) ? PETSC_TRUE : PETSC_FALSE;
  PetscBool       entries  = PETSC_FALSE;
  PetscReal       defect   = NAN;

  PetscFunctionBegin;
  *symmetric = NULL;
  if (thorough) PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)H, &entries, MATSEQDENSE, MATMPIDENSE, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, ""));
  PetscCall(Measure(ssr, H, entries, thorough, &defect));
  if (isnan(defect)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(defect <= PetscMax(differencing, 100 * ssr->hessian_error), PetscObjectComm((PetscObject)ssr), PETSC_ERR_ARG_WRONG,
             "The Hessian is not symmetric: |H - H'| / |H| is about %.1e at iteration %" PetscInt_FMT
             ". Try -ssr_test_derivatives. Name the rows of boundary conditions with SSRSetFixed() or, under SNES, -snes_ssr_dirichlet_rows",
             defect, ssr->now.iteration);
  if (defect > rounding) ssr->hessian_error = PetscMax(ssr->hessian_error, defect);
  if (entries && (defect > rounding || ssr->symmetry.part.A)) PetscCall(Symmetrize(ssr, H));
  *symmetric = ssr->symmetry.part.A ? ssr->symmetry.part.A : H;
  PetscFunctionReturn(PETSC_SUCCESS);
}
