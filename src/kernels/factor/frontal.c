/* The multifrontal method with the whole matrix on rank 0. */
#include "multifrontal.h"

typedef struct {
  SSREntries      entries;
  SSRMultifrontal fronts;
  PetscBool       analysed, factored;
} Frontal;

static PetscErrorCode Analyse(SSRFactor factor, PetscInt count)
{
  Frontal         *frontal = factor->data;
  const SSREntries whole   = {.count = count, .rows = frontal->entries.rows, .columns = frontal->entries.columns};
  PetscLogDouble   bytes   = 0;

  PetscFunctionBegin;
  factor->analyses++;
  if (factor->rank == 0) PetscCall(SSRMultifrontalAnalyse(&frontal->fronts, factor->size, 0, &whole, &bytes));
  PetscCall(SSRCheckMemory(factor->comm, bytes, "the sparse factorization"));
  frontal->analysed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compute(SSRFactor factor, const SSRPencil *pencil, SSRTally *tally)
{
  Frontal  *frontal;
  PetscBool changed, finite;
  PetscInt  count, delayed;

  PetscFunctionBegin;
  if (!factor->data) PetscCall(PetscCalloc(sizeof(Frontal), &factor->data));
  frontal           = factor->data;
  frontal->factored = PETSC_FALSE;
  PetscCall(SSREntriesCollect(factor, pencil, &frontal->entries, &changed, &finite));
  if (changed) frontal->analysed = PETSC_FALSE;
  PetscCall(SSREntriesGather(factor, &frontal->entries, changed, &count));
  if (!frontal->analysed) PetscCall(Analyse(factor, count));
  tally->singular = (PetscBool)!finite;
  if (!finite || factor->rank > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRMultifrontalEliminate(&frontal->fronts, frontal->entries.values, &delayed, tally));
  frontal->factored = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(SSRFactor factor, PetscScalar x[])
{
  const Frontal *frontal = factor->data;

  PetscFunctionBegin;
  if (!frontal->factored) PetscFunctionReturn(PETSC_SUCCESS);
  SSRMultifrontalForward(&frontal->fronts, x);
  SSRMultifrontalBackward(&frontal->fronts, x);
  PetscCall(PetscLogFlops(frontal->fronts.solve_flops));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(SSRFactor factor)
{
  Frontal *frontal = factor->data;

  PetscFunctionBegin;
  PetscCall(SSRMultifrontalReset(&frontal->fronts));
  PetscCall(SSREntriesReset(&frontal->entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SSRFactorMethod SSRFactorFrontal = {.name = "frontal", .compute = Compute, .solvewhole = Solve, .reset = Reset};
