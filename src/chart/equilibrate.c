/* The units of the unknowns, from the rows of a symmetric matrix. A diagonal scaling keeps the inertia, and brings small eigenvalues out of the
   rounding of large ones. The user's own units are kept wherever they will do, since they are the metric of the search. */
#include "space.h"

/* Units that differ by more than this are made alike: the curvatures then differ by half the digits. */
#define APART 1e4
/* Units within this factor of the weakest unknown's are taken for the same unit. */
#define ALIKE 16
/* Each sweep halves the exponent of the imbalance, and a double's has 11 bits. */
#define SWEEPS 12

PetscErrorCode SSRMatRowSizes(Mat A, Vec sizes)
{
  const PetscScalar *entries;
  PetscScalar       *largest;
  PetscInt           first, last, count, stride;
  PetscBool          dense;

  PetscFunctionBegin;
  PetscCall(SSRMatReadable(A, &A));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  PetscCall(MatGetOwnershipRange(A, &first, &last));
  PetscCall(VecZeroEntries(sizes));
  PetscCall(VecGetArray(sizes, &largest));
  if (dense) {
    PetscCall(MatGetSize(A, NULL, &count));
    PetscCall(MatDenseGetLDA(A, &stride));
    PetscCall(MatDenseGetArrayRead(A, &entries));
    for (PetscInt j = 0; j < count; j++)
      for (PetscInt i = 0; i < last - first; i++) largest[i] = PetscMax(largest[i], fabs(entries[(size_t)j * (size_t)stride + (size_t)i]));
    PetscCall(MatDenseRestoreArrayRead(A, &entries));
  }
  for (PetscInt i = first; i < last && !dense; i++) {
    PetscCall(MatGetRow(A, i, &count, NULL, &entries));
    for (PetscInt j = 0; j < count; j++) largest[i - first] = PetscMax(largest[i - first], fabs(entries[j]));
    PetscCall(MatRestoreRow(A, i, &count, NULL, &entries));
  }
  PetscCall(VecRestoreArray(sizes, &largest));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVecRange(Vec v, Vec among, PetscReal range[2])
{
  const PetscScalar *values, *marks;
  PetscInt           rows;

  PetscFunctionBegin;
  range[0] = -PETSC_MAX_REAL;
  range[1] = 0;
  PetscCall(VecGetLocalSize(v, &rows));
  PetscCall(VecGetArrayRead(v, &values));
  PetscCall(VecGetArrayRead(among ? among : v, &marks));
  for (PetscInt i = 0; i < rows; i++) {
    if (!isfinite(values[i]) || (among && marks[i] == 0)) continue;
    range[0] = PetscMax(range[0], -fabs(values[i]));
    range[1] = PetscMax(range[1], fabs(values[i]));
  }
  PetscCall(VecRestoreArrayRead(among ? among : v, &marks));
  PetscCall(VecRestoreArrayRead(v, &values));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, range, 2, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)v)));
  range[0] = -range[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Within(Vec v, Vec among, PetscReal ratio, PetscBool *within)
{
  PetscReal range[2];

  PetscFunctionBegin;
  PetscCall(SSRVecRange(v, among, range));
  *within = (PetscBool)(range[1] / ratio <= range[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ruiz's iteration. */
PetscErrorCode SSRMatBalance(Mat A, Vec scale, Vec sizes)
{
  SSRDerived kept = {0};
  PetscBool  done = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(VecSet(scale, 1));
  for (PetscInt sweep = 0; sweep < SWEEPS && !done; sweep++) {
    PetscScalar *size, *factor;
    PetscInt     rows;
    Mat          scaled;

    PetscCall(SSRMatScaled(A, scale, &kept, &scaled));
    PetscCall(SSRMatRowSizes(scaled, sizes));
    PetscCall(Within(sizes, sizes, 4, &done));
    PetscCall(VecGetLocalSize(scale, &rows));
    PetscCall(VecGetArray(sizes, &size));
    PetscCall(VecGetArray(scale, &factor));
    for (PetscInt i = 0; i < rows; i++) {
      if (isnormal(size[i])) factor[i] = ldexp(factor[i], -ilogb(size[i]) / 2);
      else if (isfinite(size[i])) size[i] = 0; /* a row that has underflowed is empty */
    }
    PetscCall(VecRestoreArray(scale, &factor));
    PetscCall(VecRestoreArray(sizes, &size));
  }
  PetscCall(MatDestroy(&kept.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Among the rows where `among` is not zero, the weakest unknowns keep their unit, and so their eigenvalues. So do the other rows. */
static PetscErrorCode Normalize(Vec scale, Vec among)
{
  const PetscScalar *marks;
  PetscScalar       *factor;
  PetscReal          range[2];
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(SSRVecRange(scale, among, range));
  PetscCall(VecGetLocalSize(scale, &rows));
  PetscCall(VecGetArrayRead(among, &marks));
  PetscCall(VecGetArray(scale, &factor));
  for (PetscInt i = 0; i < rows && range[1] > 0; i++) {
    factor[i] /= range[1];
    if (marks[i] == 0 || factor[i] * ALIKE >= 1) factor[i] = 1;
  }
  PetscCall(VecRestoreArray(scale, &factor));
  PetscCall(VecRestoreArrayRead(among, &marks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal settles most cases at little cost. One with zeros, or with an entry that is passing through zero, needs the whole rows. */
static PetscErrorCode LooksBalanced(Mat A, Vec scale, Vec work, PetscBool *balanced)
{
  SSRDerived kept = {0};

  PetscFunctionBegin;
  PetscCall(MatGetDiagonal(A, work));
  for (int twice = 0; twice < 2 && scale; twice++) PetscCall(VecPointwiseMult(work, work, scale));
  PetscCall(Within(work, NULL, APART * APART, balanced));
  if (*balanced) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRMatScaled(A, scale, &kept, &A));
  PetscCall(SSRMatRowSizes(A, work));
  PetscCall(Within(work, work, APART, balanced));
  PetscCall(MatDestroy(&kept.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Rebalance(Mat A, Vec work, Vec *scale, PetscBool *changed)
{
  PetscBool keep, plain = PETSC_FALSE;
  Vec       fresh, sizes;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(work, &fresh));
  PetscCall(VecDuplicate(work, &sizes));
  PetscCall(SSRMatBalance(A, fresh, sizes));
  PetscCall(Within(fresh, sizes, APART, &plain));
  keep = plain;
  if (*scale) {
    PetscCall(VecPointwiseDivide(work, fresh, *scale));
    PetscCall(Within(work, sizes, APART, &keep));
  }
  if (!keep) {
    PetscCall(Normalize(fresh, sizes));
    PetscCall(VecDestroy(scale));
    if (!plain) PetscCall(PetscObjectReference((PetscObject)(*scale = fresh)));
  }
  *changed = (PetscBool)!keep;
  PetscCall(VecDestroy(&sizes));
  PetscCall(VecDestroy(&fresh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpaceEquilibrate(const SSRSpace *space, Mat A, Vec *scale, PetscBool *changed)
{
  PetscBool balanced;

  PetscFunctionBegin;
  *changed = PETSC_FALSE;
  PetscCall(SSRMatReadable(A, &A));
  PetscCall(LooksBalanced(A, *scale, space->like, &balanced));
  if (!balanced) PetscCall(Rebalance(A, space->like, scale, changed));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
