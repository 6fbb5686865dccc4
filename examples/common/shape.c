#include "shape.h"

static PetscReal Distance(const PetscScalar positions[], PetscInt i, PetscInt j)
{
  const PetscScalar *a = &positions[3 * i], *b = &positions[3 * j];

  return PetscSqrtReal(PetscSqr(a[0] - b[0]) + PetscSqr(a[1] - b[1]) + PetscSqr(a[2] - b[2]));
}

static void Swap(PetscInt order[], PetscInt i, PetscInt j)
{
  const PetscInt first = order[i];

  order[i] = order[j];
  order[j] = first;
}

/* Two clusters are congruent if their atoms pair off with all distances equal. Atoms i < next of x have the partners order[i] in y. */
static PetscBool PairOff(PetscInt atoms, const PetscScalar x[], const PetscScalar y[], PetscReal tolerance, PetscInt next, PetscInt order[])
{
  for (PetscInt j = next; j < atoms; j++) {
    PetscInt i = 0;

    while (i < next && PetscAbsReal(Distance(x, i, next) - Distance(y, order[i], order[j])) <= tolerance) i++;
    if (i < next) continue;
    Swap(order, next, j);
    if (PairOff(atoms, x, y, tolerance, next + 1, order)) return PETSC_TRUE;
    Swap(order, next, j);
  }
  return (PetscBool)(next == atoms);
}

static PetscErrorCode CreateOrder(Vec x, PetscInt *atoms, PetscInt *order[])
{
  PetscFunctionBeginUser;
  PetscCall(VecGetSize(x, atoms));
  *atoms /= 3;
  PetscCall(PetscMalloc1(*atoms, order));
  for (PetscInt i = 0; i < *atoms; i++) (*order)[i] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SameShape(Vec x, Vec y, PetscReal tolerance, PetscBool *same, void *replica)
{
  const PetscScalar *positions;
  PetscScalar       *first;
  PetscInt           atoms, *order;

  PetscFunctionBeginUser;
  PetscCall(CreateOrder(x, &atoms, &order));
  PetscCall(PetscMalloc1(3 * atoms, &first));
  PetscCall(ReplicaGetArray(replica, x, &positions));
  PetscCall(PetscArraycpy(first, positions, 3 * atoms));
  PetscCall(ReplicaRestoreArray(replica, &positions));
  PetscCall(ReplicaGetArray(replica, y, &positions));
  *same = PairOff(atoms, first, positions, tolerance, 0, order);
  PetscCall(ReplicaRestoreArray(replica, &positions));
  PetscCall(PetscFree(first));
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShapeIsConnected(const Replica *replica, Vec x, PetscReal hop, PetscBool *connected)
{
  const PetscScalar *positions;
  PetscInt           atoms, reached = 1, *order;

  PetscFunctionBeginUser;
  PetscCall(CreateOrder(x, &atoms, &order));
  PetscCall(ReplicaGetArray(replica, x, &positions));
  for (PetscInt i = 0; i < reached; i++)
    for (PetscInt j = reached; j < atoms; j++)
      if (Distance(positions, order[i], order[j]) <= hop) Swap(order, reached++, j);
  PetscCall(ReplicaRestoreArray(replica, &positions));
  PetscCall(PetscFree(order));
  *connected = (PetscBool)(reached == atoms);
  PetscFunctionReturn(PETSC_SUCCESS);
}
