#include "replica.h"

PetscErrorCode ReplicaCreate(Vec x, Replica *replica)
{
  PetscFunctionBeginUser;
  PetscCall(VecScatterCreateToAll(x, &replica->scatter, &replica->all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReplicaGetArray(const Replica *replica, Vec x, const PetscScalar *entries[])
{
  PetscFunctionBeginUser;
  PetscCall(VecScatterBegin(replica->scatter, x, replica->all, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(replica->scatter, x, replica->all, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(replica->all, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReplicaRestoreArray(const Replica *replica, const PetscScalar *entries[])
{
  PetscFunctionBeginUser;
  PetscCall(VecRestoreArrayRead(replica->all, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReplicaDestroy(Replica *replica)
{
  PetscFunctionBeginUser;
  PetscCall(VecScatterDestroy(&replica->scatter));
  PetscCall(VecDestroy(&replica->all));
  PetscFunctionReturn(PETSC_SUCCESS);
}
