/* A rank's rows of a sparse A - shift M, as a list of entries. */
#pragma once

#include "fronts/unassembled.h"
#include <petscsf.h>

/* The matrix A - shift M. M may be NULL for the identity. */
typedef struct {
  Mat       A, M;
  PetscReal shift;
} SSRPencil;

/* The variables are this rank's rows, from 0, and then its ghosts: the rows of other ranks in whose columns it has entries.
   The list holds the diagonal, the rest of the upper triangle, and then the entries in the ghosts of lower ranks. */
typedef struct {
  MPI_Comm       comm;
  PetscInt       first, size; /* of the rows, and of the whole matrix */
  SSRUnassembled local;
  PetscInt       upper, capacity;
  PetscInt      *ghosts; /* ascending */
  PetscSF        sf;     /* from the ghosts to their rows */
  PetscBool     *dense;  /* by variable: whether its row is far longer than the average */
  PetscBool      dense_rows;
  PetscBool     *hollow; /* by row: whether A has no diagonal there */
  PetscReal     *scale;  /* by variable */
} SSRSubdomain;

/* Collective. Lists a pencil of MATAIJ, and tells whether any rank's pattern differs from the last one, and whether all values are finite. */
SSR_INTERN PetscErrorCode SSRSubdomainLoad(SSRSubdomain *subdomain, const SSRPencil *pencil, PetscBool *changed, PetscBool *finite);
/* Collective, once after each load. Scales the values, and leaves the factors in `scale`. */
SSR_INTERN PetscErrorCode SSRSubdomainEquilibrate(SSRSubdomain *subdomain);
/* Collective. Copies the items of the rows to the ghosts that stand for them. */
SSR_INTERN PetscErrorCode SSRSubdomainUpdateGhosts(const SSRSubdomain *subdomain, MPI_Datatype type, void *items);
/* The upper triangle in the numbering of the whole matrix. It shares the values; the caller frees its rows and columns with PetscFree2(). */
SSR_INTERN PetscErrorCode SSRSubdomainGetGlobal(const SSRSubdomain *subdomain, SSRUnassembled *global);
SSR_INTERN PetscErrorCode SSRSubdomainReset(SSRSubdomain *subdomain);

static inline PetscInt SSRSubdomainGlobalRow(const SSRSubdomain *subdomain, PetscInt variable)
{
  return variable < subdomain->local.rows ? subdomain->first + variable : subdomain->ghosts[variable - subdomain->local.rows];
}

/* That triangle without its pattern, for a solver that has analysed it. */
static inline SSRUnassembled SSRSubdomainUpperValues(const SSRSubdomain *subdomain)
{
  return (SSRUnassembled){
      .size = subdomain->size, .rows = subdomain->local.rows, .entries = {.count = subdomain->upper, .values = subdomain->local.entries.values}};
}
