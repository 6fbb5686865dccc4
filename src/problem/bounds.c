/* The bounds that hold in a solve. */
#include "problemimpl.h"

/* Takes PETSc's infinity for what it stands for, and moves x inside. A row with equal bounds is listed, and like a fixed one has its bounds opened.
   `found` gets the first unknown without a value, and then whether all bounds are infinite. */
static PetscErrorCode Read(Vec free, const Vec bounds[2], Vec x, PetscInt found[2], IS *equal)
{
  const PetscScalar *marks = NULL;
  PetscScalar       *lower, *upper, *at;
  PetscInt           first, last, count = 0, *rows;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(PetscMalloc1(last - first, &rows));
  if (free) PetscCall(VecGetArrayRead(free, &marks));
  PetscCall(VecGetArray(bounds[0], &lower));
  PetscCall(VecGetArray(bounds[1], &upper));
  PetscCall(VecGetArray(x, &at));
  for (PetscInt i = 0; i < last - first; i++) {
    PetscBool open = (PetscBool)(marks && marks[i] == 0);

    if (!open && !(lower[i] <= upper[i] && lower[i] < PETSC_INFINITY && upper[i] > PETSC_NINFINITY)) found[0] = PetscMin(found[0], first + i);
    else if (!open) at[i] = at[i] < lower[i] ? lower[i] : at[i] > upper[i] ? upper[i] : at[i];
    if (!open && lower[i] == upper[i]) rows[count++] = first + i, open = PETSC_TRUE;
    if (open || lower[i] <= PETSC_NINFINITY) lower[i] = -INFINITY;
    if (open || upper[i] >= PETSC_INFINITY) upper[i] = INFINITY;
    if (!isinf(lower[i]) || !isinf(upper[i])) found[1] = 0;
  }
  PetscCall(VecRestoreArray(x, &at));
  PetscCall(VecRestoreArray(bounds[1], &upper));
  PetscCall(VecRestoreArray(bounds[0], &lower));
  if (free) PetscCall(VecRestoreArrayRead(free, &marks));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, rows, PETSC_OWN_POINTER, equal));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, found, 2, MPIU_INT, MPI_MIN, PetscObjectComm((PetscObject)x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProblemSetUpBounds(SSRProblem problem, Vec x, Vec free, IS *equal)
{
  const SSRParts *parts    = &problem->parts;
  const Vec       given[2] = {parts->lower, parts->upper};
  Vec            *own      = problem->bounds;
  PetscBool       carried  = PETSC_FALSE;
  PetscInt        found[2] = {PETSC_MAX_INT, 1};

  PetscFunctionBegin;
  *equal = NULL;
  if (parts->dm && !given[0] && !given[1]) PetscCall(DMHasVariableBounds(parts->dm, &carried));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDestroy(&own[i]));
    if (!carried && !given[0] && !given[1]) continue;
    PetscCall(VecDuplicate(x, &own[i]));
    PetscCall(given[i] ? VecCopy(given[i], own[i]) : VecSet(own[i], i ? PETSC_INFINITY : PETSC_NINFINITY));
  }
  if (carried) PetscCall(DMComputeVariableBounds(parts->dm, own[0], own[1]));
  if (own[0]) PetscCall(Read(free, own, x, found, equal));
  for (int i = 0; i < 2 && found[1]; i++) PetscCall(VecDestroy(&own[i]));
  if (found[0] < PETSC_MAX_INT) PetscCall(ISDestroy(equal));
  SSRCheckRange(x, found[0] == PETSC_MAX_INT, "The bounds leave unknown %" PetscInt_FMT " no value: the lower must be at most the upper, and neither NaN",
                found[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Vec *SSRProblemBounds(SSRProblem problem)
{
  return problem->bounds;
}

PetscErrorCode SSRProblemNearest(SSRProblem problem, Vec x, Vec *nearest)
{
  PetscBool inside;

  PetscFunctionBegin;
  *nearest = NULL;
  if (!problem->bounds[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(x, nearest));
  PetscCall(VecPointwiseMax(*nearest, x, problem->bounds[0]));
  PetscCall(VecPointwiseMin(*nearest, *nearest, problem->bounds[1]));
  PetscCall(VecEqual(*nearest, x, &inside));
  if (inside) PetscCall(VecDestroy(nearest));
  PetscFunctionReturn(PETSC_SUCCESS);
}
