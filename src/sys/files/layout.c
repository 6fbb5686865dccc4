/* The shape that a vector has in a file. */
#include "files.h"
#include <petscdmda.h>

static const char key[] = "SSRShape";

/*@
  SSRVecSetShape - Gives a vector that belongs to no DMDA the shape of an array, so that it can be read from a table and is written to *.npy in that shape.

  Collective. The sizes are NumPy's, so the last axis runs fastest, and their product is the length of x. Duplicates of x inherit the shape.
@*/
PetscErrorCode SSRVecSetShape(Vec x, PetscInt axes, const PetscInt sizes[])
{
  PetscInt  length;
  PetscReal product = 1;
  IS        list;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(x, VEC_CLASSID, 1);
  PetscCheck(axes >= 1 && axes <= SSR_MOST_AXES, PetscObjectComm((PetscObject)x), PETSC_ERR_ARG_OUTOFRANGE, "A shape has 1 to %d axes", SSR_MOST_AXES);
  PetscAssertPointer(sizes, 3);
  PetscCall(VecGetSize(x, &length));
  for (PetscInt axis = 0; axis < axes; axis++) product *= sizes[axis] < 0 ? NAN : (PetscReal)sizes[axis];
  PetscCheck(product == (PetscReal)length, PetscObjectComm((PetscObject)x), PETSC_ERR_ARG_SIZ, "The shape does not have the vector's %" PetscInt_FMT " entries",
             length);
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, axes, sizes, PETSC_COPY_VALUES, &list));
  PetscCall(PetscObjectCompose((PetscObject)x, key, (PetscObject)list));
  PetscCall(ISDestroy(&list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVecGetShape(Vec x, SSRShape *shape)
{
  PetscInt        axes;
  const PetscInt *sizes;
  IS              list;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)x, key, (PetscObject *)&list));
  if (!list) PetscCall(SSRVecGetOwnShape(x, shape));
  else {
    PetscCall(ISGetLocalSize(list, &axes));
    PetscCall(ISGetIndices(list, &sizes));
    for (*shape = (SSRShape){0}; shape->axes < axes; shape->axes++) shape->size[shape->axes] = sizes[shape->axes];
    PetscCall(ISRestoreIndices(list, &sizes));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVecGetOwnShape(Vec x, SSRShape *shape)
{
  PetscInt axes = 1, fields = 1, points[3];
  DM       grid;

  PetscFunctionBegin;
  *shape = (SSRShape){0};
  PetscCall(SSRVecGetGrid(x, &grid));
  if (grid) PetscCall(DMDAGetInfo(grid, &axes, &points[0], &points[1], &points[2], NULL, NULL, NULL, &fields, NULL, NULL, NULL, NULL, NULL));
  else {
    PetscCall(VecGetSize(x, &points[0]));
    PetscCall(VecGetBlockSize(x, &fields));
    points[0] /= fields;
  }
  while (axes) shape->size[shape->axes++] = points[--axes];
  if (fields > 1) shape->size[shape->axes++] = fields;
  PetscFunctionReturn(PETSC_SUCCESS);
}
