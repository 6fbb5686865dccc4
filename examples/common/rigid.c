#include "rigid.h"

/*
  Atoms within this distance of one line count as in line. Their spin about it is then a bend, whose curvature belongs to the index. No stationary
  cluster is bent so little; if one were, its spin would show as a zero mode and not as a wrong index.
*/
static const PetscReal in_line = 0.1;

static PetscReal Dot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* The unit vector along the line on which the atoms lie, or zero if they lie on none. */
static void FindLine(PetscInt atoms, const PetscScalar positions[], const PetscReal centroid[3], PetscReal line[3])
{
  PetscReal farthest = 0, arm[3];
  PetscBool straight = PETSC_TRUE;

  for (PetscInt i = 0; i < atoms; i++) {
    for (int a = 0; a < 3; a++) arm[a] = positions[3 * i + a] - centroid[a];
    if (Dot(arm, arm) <= farthest) continue;
    farthest = Dot(arm, arm);
    for (int a = 0; a < 3; a++) line[a] = arm[a] / PetscSqrtReal(farthest);
  }
  for (PetscInt i = 0; i < atoms && straight; i++) {
    for (int a = 0; a < 3; a++) arm[a] = positions[3 * i + a] - centroid[a];
    straight = (PetscBool)(Dot(arm, arm) - PetscSqr(Dot(arm, line)) <= PetscSqr(in_line));
  }
  if (!straight) line[0] = line[1] = line[2] = 0;
}

/* Three translations, and three rotations about the centroid. For atoms in line the three axes lie across it, so that SSR keeps two of them. */
PetscErrorCode RigidMotions(PETSC_UNUSED SSR ssr, Vec x, PetscInt count, Vec modes[], void *replica)
{
  const PetscScalar *positions;
  PetscReal          centroid[3] = {0, 0, 0}, line[3] = {0, 0, 0};
  PetscInt           size, first, last;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(x, &size));
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(ReplicaGetArray(replica, x, &positions));
  for (PetscInt row = 0; row < size; row++) centroid[row % 3] += 3 * positions[row] / (PetscReal)size;
  FindLine(size / 3, positions, centroid, line);
  for (PetscInt m = 0; m < count; m++) {
    PetscReal    axis[3];
    PetscScalar *motion;

    for (int a = 0; a < 3; a++) axis[a] = (a == m % 3) - line[m % 3] * line[a];
    PetscCall(VecGetArrayWrite(modes[m], &motion));
    for (PetscInt row = first; row < last; row++) {
      const PetscInt     a = row % 3, b = (a + 1) % 3, c = (a + 2) % 3;
      const PetscScalar *atom = &positions[row - a];

      motion[row - first] = m < 3 ? a == m : axis[b] * (atom[c] - centroid[c]) - axis[c] * (atom[b] - centroid[b]);
    }
    PetscCall(VecRestoreArrayWrite(modes[m], &motion));
  }
  PetscCall(ReplicaRestoreArray(replica, &positions));
  PetscFunctionReturn(PETSC_SUCCESS);
}
