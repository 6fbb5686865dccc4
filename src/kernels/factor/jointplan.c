/* Finds the rows that the ranks share, and the joint at which each can be eliminated. */
#include "joints.h"
#include <petscsf.h>

enum {
  WIDEST = 60000 /* the triangle of a front must fit in one message, with room for delayed pivots */
};

/* Shared rows as ascending keys, level * size + row. Every front is in this order, so its candidates come first. */
typedef struct {
  PetscInt    count;
  PetscInt64 *keys;
} List;

static int CompareKeys(const void *a, const void *b)
{
  return (*(const PetscInt64 *)a > *(const PetscInt64 *)b) - (*(const PetscInt64 *)a < *(const PetscInt64 *)b);
}

/* The rows of higher ranks in whose columns this rank has entries. */
static PetscErrorCode ListGhosts(const SSRPencil *pencil, PetscInt first, PetscInt last, PetscInt *count, PetscInt **ghosts)
{
  const Mat      parts[] = {pencil->A, pencil->M};
  PetscSegBuffer found;

  PetscFunctionBegin;
  *count = 0;
  PetscCall(PetscSegBufferCreate(sizeof(PetscInt), 1024, &found));
  for (size_t p = 0; p < PETSC_STATIC_ARRAY_LENGTH(parts) && parts[p]; p++) {
    for (PetscInt row = first; row < last; row++) {
      const PetscInt *columns;
      PetscInt        length, *slot;

      PetscCall(MatGetRow(parts[p], row, &length, &columns, NULL));
      for (PetscInt k = 0; k < length; k++) {
        if (columns[k] < last) continue;
        PetscCall(PetscSegBufferGetInts(found, 1, &slot));
        *slot = columns[k];
        ++*count;
      }
      PetscCall(MatRestoreRow(parts[p], row, &length, &columns, NULL));
    }
  }
  PetscCall(PetscSegBufferExtractAlloc(found, ghosts));
  PetscCall(PetscSegBufferDestroy(&found));
  PetscCall(PetscSortRemoveDupsInt(count, *ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The level at which two different ranks are first in one group. */
static PetscInt Level(PetscInt a, PetscInt b)
{
  PetscInt level = 0;

  for (PetscInt bits = a ^ b; bits > 1; bits /= 2) level++;
  return level;
}

/* A row is complete once its owner has met the lowest rank that touches it. */
static PetscErrorCode ListShared(SSRFactor factor, const SSRPencil *pencil, PetscLayout layout, List *list)
{
  const PetscInt first = layout->rstart, rows = layout->n;
  PetscInt       count, *ghosts, *at_rows, *at_ghosts, shared = 0;
  PetscSF        sf;

  PetscFunctionBegin;
  PetscCall(ListGhosts(pencil, first, first + rows, &count, &ghosts));
  PetscCall(PetscSFCreate(factor->comm, &sf));
  PetscCall(PetscSFSetGraphLayout(sf, layout, count, NULL, PETSC_COPY_VALUES, ghosts));
  PetscCall(PetscMalloc2(rows, &at_rows, count, &at_ghosts));
  for (PetscInt i = 0; i < rows; i++) at_rows[i] = factor->rank;
  for (PetscInt k = 0; k < count; k++) at_ghosts[k] = factor->rank;
  PetscCall(PetscSFReduceBegin(sf, MPIU_INT, at_ghosts, at_rows, MPI_MIN));
  PetscCall(PetscSFReduceEnd(sf, MPIU_INT, at_ghosts, at_rows, MPI_MIN));
  for (PetscInt i = 0; i < rows; i++) {
    at_rows[i] = at_rows[i] < factor->rank ? Level(at_rows[i], factor->rank) : -1;
    shared += at_rows[i] >= 0;
  }
  PetscCall(PetscSFBcastBegin(sf, MPIU_INT, at_rows, at_ghosts, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, MPIU_INT, at_rows, at_ghosts, MPI_REPLACE));
  PetscCall(PetscMalloc1(shared + count + 1, &list->keys));
  for (list->count = 0; list->count < count; list->count++) list->keys[list->count] = (PetscInt64)at_ghosts[list->count] * layout->N + ghosts[list->count];
  for (PetscInt i = 0; i < rows; i++)
    if (at_rows[i] >= 0) list->keys[list->count++] = (PetscInt64)at_rows[i] * layout->N + first + i;
  qsort(list->keys, (size_t)list->count, sizeof(*list->keys), CompareKeys);
  PetscCall(PetscFree2(at_rows, at_ghosts));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscFree(ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Merges the partner's list into ours, which then keeps only the keys from `later` on. */
static PetscErrorCode Join(SSRFactor factor, PetscInt64 later, List *list, SSRJoint *joint)
{
  const PetscInt64 *ours = list->keys;
  PetscInt64       *theirs, *border;
  PetscInt          i = 0, j = 0;
  PetscMPIInt       count;
  MPI_Status        status;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Probe(joint->partner, factor->tag, factor->comm, &status));
  PetscCallMPI(MPI_Get_count(&status, MPIU_INT64, &count));
  PetscCall(PetscMalloc1(count + 1, &theirs));
  PetscCallMPI(MPI_Recv(theirs, count, MPIU_INT64, joint->partner, factor->tag, factor->comm, MPI_STATUS_IGNORE));
  joint->count[0] = list->count;
  joint->count[1] = count;
  PetscCall(PetscMalloc1(list->count + count + 1, &joint->lifts));
  PetscCall(PetscMalloc1(list->count + count + 1, &border));
  while (i < list->count || j < count) {
    const PetscInt64 key = j == count || (i < list->count && ours[i] < theirs[j]) ? ours[i] : theirs[j];

    if (i < list->count && ours[i] == key) joint->lifts[i++] = joint->own + joint->border;
    if (j < count && theirs[j] == key) joint->lifts[list->count + j++] = joint->own + joint->border;
    if (key < later) joint->own++;
    else border[joint->border++] = key;
  }
  PetscCall(PetscFree(theirs));
  PetscCall(PetscFree(list->keys));
  *list = (List){joint->border, border};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A list that has grown too long is dropped, so that a hopeless plan takes little memory. */
static void GiveUpIfWide(PetscInt rows, List *list, PetscLogDouble *flops)
{
  if (rows <= WIDEST) return;
  list->count = 0;
  *flops      = SSR_JOINTS_TOO_WIDE;
}

PetscErrorCode SSRJointsPlan(SSRFactor factor, const SSRPencil *pencil, SSRJoints *joints)
{
  PetscLogDouble flops[SSR_JOINT_LEVELS + 1] = {0}, widest = 0;
  PetscLayout    layout;
  List           list;

  PetscFunctionBegin;
  PetscCall(SSRJointsReset(joints));
  PetscCall(MatGetLayouts(pencil->A, &layout, NULL));
  PetscCall(ListShared(factor, pencil, layout, &list));
  GiveUpIfWide(list.count, &list, &flops[SSR_JOINT_LEVELS]);
  joints->kept = list.count;
  PetscCall(PetscMalloc1(list.count, &joints->shared));
  for (PetscInt k = 0; k < list.count; k++) joints->shared[k] = (PetscInt)(list.keys[k] % layout->N);
  for (PetscInt64 level = 0, step = 1; !(factor->rank & step) && factor->rank + step < factor->ranks; level++, step *= 2) {
    SSRJoint *joint = &joints->joints[joints->count++];

    joint->partner = (PetscMPIInt)(factor->rank + step);
    PetscCall(Join(factor, (level + 1) * layout->N, &list, joint));
    const PetscLogDouble s = (PetscLogDouble)joint->own, b = (PetscLogDouble)joint->border;

    flops[level] = s * (s * s / 3 + s * b + b * b);
    joints->flops += flops[level];
    joints->bytes += s * (s / 2 + b) * sizeof(PetscScalar);
    widest = PetscMax(widest, s + b);
    GiveUpIfWide(joint->own + joint->border, &list, &flops[level]);
  }
  joints->bytes += 2 * widest * widest * sizeof(PetscScalar);
  joints->parent = factor->rank ? factor->rank & (factor->rank - 1) : MPI_PROC_NULL;
  PetscCallMPI(MPI_Send(list.keys, (PetscMPIInt)list.count, MPIU_INT64, joints->parent, factor->tag, factor->comm));
  PetscCall(PetscFree(list.keys));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &joints->flops, 1, MPI_DOUBLE, MPI_SUM, factor->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, flops, SSR_JOINT_LEVELS + 1, MPI_DOUBLE, MPI_MAX, factor->comm));
  for (size_t level = 0; level < PETSC_STATIC_ARRAY_LENGTH(flops); level++) joints->path += flops[level];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRJointsReset(SSRJoints *joints)
{
  SSRStore *const stores[] = {&joints->mine, &joints->theirs, &joints->front, &joints->work, &joints->labels};

  PetscFunctionBegin;
  for (SSRJoint *joint = joints->joints; joint < joints->joints + joints->count; joint++) {
    PetscCall(PetscFree(joint->lifts));
    PetscCall(PetscFree(joint->places.base));
    PetscCall(PetscFree(joint->factors.base));
    PetscCall(PetscFree(joint->x.base));
  }
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(stores); i++) PetscCall(PetscFree(stores[i]->base));
  PetscCall(PetscFree(joints->shared));
  *joints = (SSRJoints){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
