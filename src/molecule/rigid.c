/* The rigid motions of a free cluster of atoms. */
#include "bonds.h"
#include <ssrmolecule.h>

/* The unit vector along the line on which the atoms lie, or zero if they lie on none. */
static void FindLine(PetscInt atoms, const PetscScalar arms[], PetscReal in_line, PetscReal line[3])
{
  const PetscScalar *farthest = arms;
  PetscReal          length;

  for (PetscInt i = 0; i < 3 * atoms; i += 3)
    if (SSRDot3(arms + i, arms + i) > SSRDot3(farthest, farthest)) farthest = arms + i;
  length = sqrt(SSRDot3(farthest, farthest));
  for (int a = 0; a < 3; a++) line[a] = length > 0 ? farthest[a] / length : 0;
  for (PetscInt i = 0; i < 3 * atoms; i += 3)
    if (SSRDot3(arms + i, arms + i) - PetscSqr(SSRDot3(arms + i, line)) > PetscSqr(in_line)) line[0] = line[1] = line[2] = 0;
}

/*@
  SSRRigidMotions - The translations along the three axes, and the rotations about them through the centroid. Collective.

  x has three entries for each atom. Give this function to SSRSetNullSpaceFunction() with the count 6, or 3 for the translations alone. `ssr` is not used.

  `in_line` is NULL, or points to a PetscReal: atoms within that distance of one line count as linear. Their spin about it is then left out, since it is a
  bend whose curvature belongs to the index. A few percent of a bond's length will do.
@*/
PetscErrorCode SSRRigidMotions(PETSC_UNUSED SSR ssr, Vec x, PetscInt count, Vec vectors[], void *in_line)
{
  PetscReal    centroid[3] = {0}, line[3] = {0};
  PetscScalar *arms;
  PetscInt     size, first, last;

  PetscFunctionBegin;
  PetscCall(VecGetSize(x, &size));
  PetscCheck(size > 0 && size % 3 == 0, PetscObjectComm((PetscObject)x), PETSC_ERR_ARG_SIZ,
             "Rigid motions need three entries for each atom, and x has %" PetscInt_FMT, size);
  PetscCheck(count <= 6, PetscObjectComm((PetscObject)x), PETSC_ERR_ARG_OUTOFRANGE, "There are 6 rigid motions, and not %" PetscInt_FMT, count);
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(SSRGatherPositions(x, &arms));
  for (PetscInt row = 0; row < size; row++) centroid[row % 3] += 3 * arms[row] / (PetscReal)size;
  for (PetscInt row = 0; row < size; row++) arms[row] -= centroid[row % 3];
  if (in_line) FindLine(size / 3, arms, *(const PetscReal *)in_line, line);
  for (PetscInt m = 0; m < count; m++) {
    PetscReal    axis[3], turn[3];
    PetscScalar *motion;

    for (int a = 0; a < 3; a++) axis[a] = (a == m % 3) - line[m % 3] * line[a];
    PetscCall(VecGetArrayWrite(vectors[m], &motion));
    for (PetscInt row = first; row < last; row++) {
      SSRCross3(axis, arms + row - row % 3, turn);
      motion[row - first] = m < 3 ? row % 3 == m : turn[row % 3];
    }
    PetscCall(VecRestoreArrayWrite(vectors[m], &motion));
  }
  PetscCall(PetscFree(arms));
  PetscFunctionReturn(PETSC_SUCCESS);
}
