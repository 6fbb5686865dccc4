/* The rigid motions of a free cluster of atoms. */
#pragma once

#include "replica.h"
#include <ssr.h>

enum {
  RIGID_MOTIONS = 6
};

/* A null-space function for positions in units of about a bond's length. Its context is a Replica of them. */
PetscErrorCode RigidMotions(SSR ssr, Vec x, PetscInt count, Vec modes[], void *replica);
