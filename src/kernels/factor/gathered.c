/* Brings the terms of a distributed matrix to rank 0: the pattern once, and the values for each factorization. */
#include "gathered.h"

PetscErrorCode SSRGatheredSetPattern(MPI_Comm comm, const SSRUnassembled *mine, SSRGathered *gathered)
{
  SSRUnassembled *whole = &gathered->whole;
  PetscMPIInt     ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  *whole = *mine;
  if (ranks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStoreGather(comm, mine->entries.rows, (size_t)mine->entries.count, MPIU_INT, &gathered->rows, &whole->entries.count));
  PetscCall(SSRStoreGather(comm, mine->entries.columns, (size_t)mine->entries.count, MPIU_INT, &gathered->columns, NULL));
  PetscCall(SSRStoreGather(comm, mine->elements.sizes, (size_t)mine->elements.count, MPIU_INT, &gathered->sizes, &whole->elements.count));
  PetscCall(SSRStoreGather(comm, mine->elements.variables, SSRElementsCountVariables(&mine->elements), MPIU_INT, &gathered->variables, NULL));
  whole->rows               = whole->size;
  whole->entries.rows       = gathered->rows.base;
  whole->entries.columns    = gathered->columns.base;
  whole->elements.sizes     = gathered->sizes.base;
  whole->elements.variables = gathered->variables.base;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGatheredSetValues(MPI_Comm comm, const SSRUnassembled *mine, SSRGathered *gathered)
{
  const SSRElements *elements = &mine->elements;
  SSRUnassembled    *whole    = &gathered->whole;
  PetscMPIInt        ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (ranks == 1) {
    *whole = *mine;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SSRStoreGather(comm, mine->entries.values, (size_t)mine->entries.count, MPIU_SCALAR, &gathered->values, NULL));
  whole->entries.values = gathered->values.base;
  if (!whole->elements.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStoreGather(comm, elements->orders, (size_t)elements->count, MPIU_INT, &gathered->orders, NULL));
  PetscCall(SSRStoreGather(comm, elements->triangles, SSRTrianglesSize(elements->count, elements->orders), MPIU_SCALAR, &gathered->triangles, NULL));
  whole->elements.orders    = gathered->orders.base;
  whole->elements.triangles = gathered->triangles.base;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGatheredReset(SSRGathered *gathered)
{
  SSRStore *const stores[] = {&gathered->rows,   &gathered->columns,   &gathered->values,   &gathered->sizes,
                              &gathered->orders, &gathered->variables, &gathered->triangles};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(stores); i++) PetscCall(PetscFree(stores[i]->base));
  *gathered = (SSRGathered){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
