/* The fixed and the free rows of a vector. */
#include "space.h"
#include <ssr/private/sys.h>

static PetscErrorCode ListFree(Vec mask, IS *free)
{
  const PetscScalar *marks;
  PetscInt           first, last, count = 0, *rows;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(mask, &first, &last));
  PetscCall(PetscMalloc1(last - first, &rows));
  PetscCall(VecGetArrayRead(mask, &marks));
  for (PetscInt i = first; i < last; i++)
    if (marks[i - first] != 0) rows[count++] = i;
  PetscCall(VecRestoreArrayRead(mask, &marks));
  PetscCall(ISCreateGeneral(PetscObjectComm((PetscObject)mask), count, rows, PETSC_OWN_POINTER, free));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVector(MPI_Comm comm, PetscInt rows, Vec *v)
{
  PetscFunctionBegin;
  PetscCall(VecCreate(comm, v));
  PetscCall(VecSetSizes(*v, rows, PETSC_DETERMINE));
  PetscCall(VecSetType(*v, VECSTANDARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpaceSetUp(SSRSpace *space, Vec x, IS fixed)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)x);
  PetscInt       rows, size, left;

  PetscFunctionBegin;
  PetscCall(SSRSpaceReset(space));
  PetscCall(VecGetSize(x, &size));
  left = size;
  if (fixed) {
    PetscCall(VecGetLocalSize(x, &rows));
    PetscCall(CreateVector(comm, rows, &space->mask));
    PetscCall(SSRVecMask(space->mask, fixed, "fixed"));
    PetscCall(ListFree(space->mask, &space->free));
    PetscCall(ISGetSize(space->free, &left));
    PetscCheck(left, comm, PETSC_ERR_ARG_WRONG, "All %" PetscInt_FMT " unknowns are fixed, which leaves nothing to solve for", size);
  }
  if (left == size) {
    PetscCall(SSRSpaceReset(space));
    PetscCall(VecDuplicate(x, &space->like));
  } else {
    PetscCall(ISGetLocalSize(space->free, &rows));
    PetscCall(CreateVector(comm, rows, &space->like));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpaceReset(SSRSpace *space)
{
  PetscFunctionBegin;
  PetscCall(ISDestroy(&space->free));
  PetscCall(VecDestroy(&space->mask));
  PetscCall(VecDestroy(&space->like));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies the free rows from a whole vector if `down`, and otherwise to one. */
static PetscErrorCode Transfer(const SSRSpace *space, PetscBool down, Vec from, Vec to)
{
  const PetscScalar *in;
  PetscScalar       *out;
  const PetscInt    *rows;
  PetscInt           first, count;

  PetscFunctionBegin;
  if (!space->free) {
    PetscCall(VecCopy(from, to));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetOwnershipRange(space->mask, &first, NULL));
  PetscCall(ISGetLocalSize(space->free, &count));
  PetscCall(ISGetIndices(space->free, &rows));
  PetscCall(VecGetArrayRead(from, &in));
  PetscCall(VecGetArray(to, &out));
  for (PetscInt i = 0; i < count; i++) out[down ? i : rows[i] - first] = in[down ? rows[i] - first : i];
  PetscCall(VecRestoreArray(to, &out));
  PetscCall(VecRestoreArrayRead(from, &in));
  PetscCall(ISRestoreIndices(space->free, &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSpaceRestrict(const SSRSpace *space, Vec whole, Vec free)
{
  return Transfer(space, PETSC_TRUE, whole, free);
}

PetscErrorCode SSRSpaceExtend(const SSRSpace *space, Vec free, Vec whole)
{
  return Transfer(space, PETSC_FALSE, free, whole);
}
