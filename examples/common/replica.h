/* All entries of a short distributed vector, on every rank. */
#pragma once

#include "program.h"
#include <petscvec.h>

typedef struct {
  VecScatter scatter;
  Vec        all;
} Replica;

PetscErrorCode ReplicaCreate(Vec x, Replica *replica);
PetscErrorCode ReplicaGetArray(const Replica *replica, Vec x, const PetscScalar *entries[]);
PetscErrorCode ReplicaRestoreArray(const Replica *replica, const PetscScalar *entries[]);
PetscErrorCode ReplicaDestroy(Replica *replica);
