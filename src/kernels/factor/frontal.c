/* The multifrontal method with the whole matrix on rank 0. */
#include "frontal.h"
#include "factorimpl.h"

PetscErrorCode SSRFrontalAnalyse(MPI_Comm comm, SSRFrontal *frontal, const SSRUnassembled *matrix, SSRFactorCost *cost)
{
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  frontal->root = (PetscBool)(rank == 0);
  *cost         = (SSRFactorCost){0};
  PetscCall(SSRGatheredSetPattern(comm, matrix, &frontal->gathered));
  if (frontal->root) {
    const SSRElements *elements = &frontal->gathered.whole.elements;

    PetscCall(SSRMultifrontalAnalyse(&frontal->fronts, &frontal->gathered.whole, NULL, cost));
    cost->bytes += (PetscLogDouble)SSRTrianglesSize(elements->count, elements->sizes) * sizeof(PetscScalar);
  }
  PetscLogDouble counts[] = {cost->flops, cost->words};

  PetscCallMPI(MPI_Bcast(counts, 2, MPI_DOUBLE, 0, comm));
  cost->flops = counts[0];
  cost->words = counts[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFrontalCompute(MPI_Comm comm, SSRFrontal *frontal, const SSRUnassembled *matrix, SSRTally *tally)
{
  PetscFunctionBegin;
  PetscCall(SSRGatheredSetValues(comm, matrix, &frontal->gathered));
  if (frontal->root) PetscCall(SSRMultifrontalEliminate(&frontal->fronts, &frontal->gathered.whole, tally));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFrontalSolve(const SSRFrontal *frontal, PetscScalar x[])
{
  PetscFunctionBegin;
  if (!frontal->root) PetscFunctionReturn(PETSC_SUCCESS);
  SSRMultifrontalForward(&frontal->fronts, frontal->fronts.size, x);
  SSRMultifrontalBackward(&frontal->fronts, frontal->fronts.size, x);
  PetscCall(PetscLogFlops(frontal->fronts.solve_flops));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFrontalReset(SSRFrontal *frontal)
{
  PetscFunctionBegin;
  PetscCall(SSRMultifrontalReset(&frontal->fronts));
  PetscCall(SSRGatheredReset(&frontal->gathered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(SSRFactor factor)
{
  SSRUnassembled matrix = factor->subdomain.local;

  PetscFunctionBegin;
  if (!factor->data) PetscCall(PetscCalloc(sizeof(SSRFrontal), &factor->data));
  if (factor->ranks > 1) PetscCall(SSRSubdomainGetGlobal(&factor->subdomain, &matrix));
  const PetscErrorCode refusal = SSRFrontalAnalyse(factor->comm, factor->data, &matrix, &factor->cost);

  if (factor->ranks > 1) PetscCall(PetscFree2(matrix.entries.rows, matrix.entries.columns));
  PetscCall(refusal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compute(SSRFactor factor, PETSC_UNUSED const SSRPencil *pencil, SSRTally *tally)
{
  const SSRUnassembled upper = SSRSubdomainUpperValues(&factor->subdomain);

  return SSRFrontalCompute(factor->comm, factor->data, &upper, tally);
}

static PetscErrorCode Solve(SSRFactor factor, PetscScalar x[])
{
  return SSRFrontalSolve(factor->data, x);
}

static PetscErrorCode Reset(SSRFactor factor)
{
  return SSRFrontalReset(factor->data);
}

const SSRFactorMethod SSRFactorFrontal = {.name = "frontal", .analyse = Analyse, .compute = Compute, .solve = Solve, .reset = Reset, .gathers = PETSC_TRUE};
