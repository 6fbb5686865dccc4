/* Chooses the method for a matrix. */
#include "factorimpl.h"

enum {
  SMALL_SIZE    = 48, /* up to here sparsity saves nothing */
  INTERIOR_ROWS = 8,  /* splitting pays while at most one row in so many is shared, */
  SCHUR_GROWTH  = 32  /* and the Schur complement, whose pattern one rank must analyse, has at most so many times the entries of the matrix */
};

/* MUMPS is charged this multiple of a rank's share of the flops, for its slow solves, and these flops a row for its analysis on one rank. */
#define MUMPS_SLOWNESS 3
#define MUMPS_ANALYSIS 2e4

PetscErrorCode SSRFactorTakesDense(SSRFactor factor, Mat A, PetscBool *dense)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(SSRMatIsDense(A, dense));
  PetscCall(MatGetSize(A, &size, NULL));
  *dense = (PetscBool)(factor->requested ? factor->requested == &SSRFactorDense : *dense || size <= SMALL_SIZE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFactorSetMethod(SSRFactor factor, const SSRFactorMethod *method)
{
  PetscFunctionBegin;
  if (method == factor->method) PetscFunctionReturn(PETSC_SUCCESS);
  if (factor->data) PetscCall(factor->method->reset(factor));
  PetscCall(PetscFree(factor->data));
  PetscCall(PetscFree(factor->whole));
  factor->method    = method;
  factor->partition = (SSRPartition){0};
  factor->chosen = factor->analysed = factor->computed = PETSC_FALSE;
  if (method && method->gathers && factor->ranks > 1 && (factor->rank == 0 || method == &SSRFactorDense)) PetscCall(PetscMalloc1(factor->size, &factor->whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFactorAnalyse(SSRFactor factor)
{
  PetscFunctionBegin;
  if (factor->analysed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(factor->method->analyse(factor));
  factor->analysed = factor->forecast = PETSC_TRUE;
  factor->allocated                   = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The analysis of the split method tells how good the partition is. Where MUMPS takes over, its count stays as the forecast unless the partition inflates it. */
static PetscErrorCode ChooseDistributed(SSRFactor factor)
{
  const PetscLogDouble size = (PetscLogDouble)factor->size;

  PetscFunctionBegin;
  PetscCall(SSRFactorSetMethod(factor, &SSRFactorSplit));
  PetscCall(SSRFactorAnalyse(factor));
  const SSRPartition partition = factor->partition;
  const PetscBool    few       = (PetscBool)(INTERIOR_ROWS * partition.shared <= size && !partition.tangled);

  if (few && (partition.schur_entries <= SCHUR_GROWTH * partition.entries || !PetscDefined(HAVE_MUMPS))) PetscFunctionReturn(PETSC_SUCCESS);
  if (factor->size <= SSR_GATHERED_SIZE) {
    PetscCall(SSRFactorSetMethod(factor, &SSRFactorFrontal));
    PetscCall(SSRFactorAnalyse(factor));
    if (!PetscDefined(HAVE_MUMPS) || factor->cost.flops <= MUMPS_SLOWNESS * factor->cost.flops / factor->ranks + MUMPS_ANALYSIS * size)
      PetscFunctionReturn(PETSC_SUCCESS);
  } else if (partition.tangled) factor->forecast = PETSC_FALSE;
  else if (!PetscDefined(HAVE_MUMPS) && 2 * partition.shared < size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRFactorSetMethod(factor, PetscDefined(HAVE_MUMPS) ? &SSRFactorMumps : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFactorLoadSparse(SSRFactor factor, const SSRPencil *pencil)
{
  SSRPencil aij = {.shift = pencil->shift};
  PetscBool changed;

  PetscFunctionBegin;
  PetscCall(SSRMatAsAIJ(pencil->A, &aij.A));
  PetscCall(SSRMatAsAIJ(pencil->M, &aij.M));
  PetscCall(SSRSubdomainLoad(&factor->subdomain, &aij, &changed, &factor->finite));
  PetscCall(MatDestroy(&aij.A));
  PetscCall(MatDestroy(&aij.M));
  if (factor->chosen && !changed) PetscFunctionReturn(PETSC_SUCCESS);
  factor->chosen = factor->analysed = factor->forecast = factor->computed = PETSC_FALSE;
  factor->analyses++;
  if (factor->requested || factor->ranks == 1) PetscCall(SSRFactorSetMethod(factor, factor->requested ? factor->requested : &SSRFactorFrontal));
  else PetscCall(ChooseDistributed(factor));
  factor->chosen = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
