/* The geometry of a cluster of atoms, whose positions are vectors of block size 3. */
#pragma once

#include "replica.h"

/* An SSRLandscapeSameFn, whose context is a Replica: whether a rotation or reflection and a renumbering take one cluster to the other. */
PetscErrorCode SameShape(Vec x, Vec y, PetscReal tolerance, PetscBool *same, void *replica);
/* Whether hops no longer than `hop` lead from each atom to every other. */
PetscErrorCode ShapeIsConnected(const Replica *replica, Vec x, PetscReal hop, PetscBool *connected);
