/* The units of the unknowns, from the rows of a symmetric matrix. A diagonal scaling keeps the inertia, and brings small eigenvalues out of the
   rounding of large ones. The user's own units are kept wherever they will do, since they are the metric of the search. */
#include <ssr/private/factor.h>
#include <ssr/private/space.h>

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

/* The least and the largest magnitude among the rows where `among` is not zero, or among all if it is NULL. What is not finite is passed over. */
static PetscErrorCode Range(Vec v, Vec among, PetscReal range[2])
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
  PetscCall(Range(v, among, range));
  *within = (PetscBool)(range[1] / ratio <= range[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ruiz's iteration: scale A A scale gets rows whose largest entries are about 1. `sizes` is left zero in the rows that are. */
static PetscErrorCode Balance(Mat A, Vec scale, Vec sizes)
{
  const SSRSpace space = {.scale = scale};
  SSRDerived     kept  = {0};
  PetscBool      done  = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(VecSet(scale, 1));
  for (PetscInt sweep = 0; sweep < SWEEPS && !done; sweep++) {
    const PetscScalar *size;
    PetscScalar       *factor;
    PetscInt           rows;
    Mat                scaled;

    PetscCall(SSRSpaceScaleMatrix(&space, A, &kept, &scaled));
    PetscCall(SSRMatRowSizes(scaled, sizes));
    PetscCall(Within(sizes, sizes, 4, &done));
    PetscCall(VecGetLocalSize(scale, &rows));
    PetscCall(VecGetArrayRead(sizes, &size));
    PetscCall(VecGetArray(scale, &factor));
    for (PetscInt i = 0; i < rows; i++)
      if (isnormal(size[i])) factor[i] = ldexp(factor[i], -ilogb(size[i]) / 2);
    PetscCall(VecRestoreArray(scale, &factor));
    PetscCall(VecRestoreArrayRead(sizes, &size));
  }
  PetscCall(MatDestroy(&kept.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Among the rows where `among` is not zero, the weakest unknowns keep their unit, and so their eigenvalues. The other rows get `rest`. */
static PetscErrorCode Normalize(Vec scale, Vec among, PetscReal rest)
{
  const PetscScalar *marks;
  PetscScalar       *factor;
  PetscReal          range[2];
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(Range(scale, among, range));
  PetscCall(VecGetLocalSize(scale, &rows));
  PetscCall(VecGetArrayRead(among, &marks));
  PetscCall(VecGetArray(scale, &factor));
  for (PetscInt i = 0; i < rows && range[1] > 0; i++) {
    factor[i] /= range[1];
    if (marks[i] == 0) factor[i] = rest > 0 ? PetscMin(factor[i] * rest, 1) : 1;
    else if (factor[i] * ALIKE >= 1) factor[i] = 1;
  }
  PetscCall(VecRestoreArray(scale, &factor));
  PetscCall(VecRestoreArrayRead(among, &marks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal settles most cases at little cost. One with zeros, or with an entry that is passing through zero, needs the whole rows. */
static PetscErrorCode LooksBalanced(const SSRSpace *space, Mat A, Vec diagonal, PetscReal ratio, PetscBool *balanced)
{
  SSRDerived kept = {0};

  PetscFunctionBegin;
  PetscCall(VecCopy(diagonal, space->like));
  for (int twice = 0; twice < 2 && space->scale; twice++) PetscCall(VecPointwiseMult(space->like, space->like, space->scale));
  PetscCall(Within(space->like, NULL, ratio * ratio, balanced));
  if (*balanced) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRSpaceScaleMatrix(space, A, &kept, &A));
  PetscCall(SSRMatRowSizes(A, space->like));
  PetscCall(Within(space->like, space->like, ratio, balanced));
  PetscCall(MatDestroy(&kept.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpaceEquilibrate(SSRSpace *space, Mat A, Vec diagonal, PetscReal ratio, PetscBool *changed)
{
  PetscBool keep, plain = PETSC_FALSE;
  Vec       scale, sizes;

  PetscFunctionBegin;
  *changed = PETSC_FALSE;
  PetscCall(LooksBalanced(space, A, diagonal, ratio, &keep));
  if (keep) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(space->like, &scale));
  PetscCall(VecDuplicate(space->like, &sizes));
  PetscCall(Balance(A, scale, sizes));
  PetscCall(Within(scale, sizes, ratio, &plain));
  keep = plain;
  if (space->scale) {
    PetscCall(VecPointwiseDivide(space->like, scale, space->scale));
    PetscCall(Within(space->like, sizes, ratio, &keep));
  }
  if (!keep) {
    PetscCall(Normalize(scale, sizes, 0));
    PetscCall(VecDestroy(&space->scale));
    if (!plain) PetscCall(PetscObjectReference((PetscObject)(space->scale = scale)));
  }
  *changed = (PetscBool)!keep;
  PetscCall(VecDestroy(&sizes));
  PetscCall(VecDestroy(&scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpaceSuppress(SSRSpace *space, Vec marks)
{
  PetscReal range[2];

  PetscFunctionBegin;
  if (!space->scale) {
    PetscCall(VecDuplicate(space->like, &space->scale));
    PetscCall(VecSet(space->scale, 1));
  }
  PetscCall(VecCopy(marks, space->like));
  PetscCall(VecShift(space->like, -1));
  PetscCall(Normalize(space->scale, space->like, PETSC_SQRT_MACHINE_EPSILON));
  PetscCall(Range(space->scale, NULL, range));
  if (range[0] == range[1]) PetscCall(VecDestroy(&space->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}
