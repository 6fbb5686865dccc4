/* Solves with a factorization, and measures its defect by one such solve. */
#include "factorimpl.h"

/* x = inv(D F D) D b, the solution in the equilibrated unknowns. */
static PetscErrorCode SolveScaled(SSRFactor factor, Vec b, Vec x)
{
  const PetscMPIInt mine = factor->counts[factor->rank];
  PetscScalar      *entries;

  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(x, b, factor->scale));
  if (!factor->finite) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArray(x, &entries));
  if (factor->ranks == 1 || !factor->method->gathers) PetscCall(factor->method->solve(factor, entries));
  else {
    PetscCallMPI(MPI_Gatherv(entries, mine, MPIU_SCALAR, factor->whole, factor->counts, factor->offsets, MPIU_SCALAR, 0, factor->comm));
    PetscCall(factor->method->solve(factor, factor->whole));
    PetscCallMPI(MPI_Scatterv(factor->whole, factor->counts, factor->offsets, MPIU_SCALAR, entries, mine, MPIU_SCALAR, 0, factor->comm));
  }
  PetscCall(VecRestoreArray(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for the probe, a vector of the equilibrated unknowns, from its image under the caller's matrices. One reduction gives the defect and the tally. */
PetscErrorCode SSRFactorMeasureDefect(SSRFactor factor, const SSRPencil *pencil, const SSRTally *tally)
{
  PetscLogDouble     sums[6] = {0, 0, (PetscLogDouble)tally->negative, (PetscLogDouble)tally->delayed, tally->singular, tally->log_determinant};
  const PetscScalar *probe, *back;
  PetscReal          defect;

  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(factor->back, factor->probe, factor->scale));
  if (pencil->shift != 0 && !PetscIsInfOrNanReal(pencil->shift)) {
    PetscCall(pencil->M ? MatMult(pencil->M, factor->back, factor->image) : VecCopy(factor->back, factor->image));
    PetscCall(VecScale(factor->image, -pencil->shift));
    PetscCall(MatMultAdd(pencil->A, factor->back, factor->image, factor->image));
  } else PetscCall(MatMult(pencil->A, factor->back, factor->image));
  PetscCall(SolveScaled(factor, factor->image, factor->back));
  PetscCall(VecGetArrayRead(factor->probe, &probe));
  PetscCall(VecGetArrayRead(factor->back, &back));
  for (PetscInt i = 0; i < factor->counts[factor->rank]; i++) {
    sums[0] += PetscSqr(probe[i] - back[i]);
    sums[1] += PetscSqr(probe[i]);
  }
  PetscCall(VecRestoreArrayRead(factor->back, &back));
  PetscCall(VecRestoreArrayRead(factor->probe, &probe));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 6, MPI_DOUBLE, MPI_SUM, factor->comm));
  defect                   = factor->size ? PetscSqrtReal((PetscReal)factor->size * sums[0] / sums[1]) : 0;
  factor->inertia.defect   = sums[4] > 0 || PetscIsInfOrNanReal(defect) ? (PetscReal)INFINITY : defect;
  factor->inertia.negative = (PetscInt)sums[2];
  factor->delayed          = (PetscInt)sums[3];
  factor->log_determinant  = sums[4] > 0 ? (PetscReal)NAN : sums[5];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* det (D F D) = det F (det D)^2. */
PetscErrorCode SSRFactorGetLogDeterminant(SSRFactor factor, PetscReal *log_abs_det)
{
  PetscScalar sum;

  PetscFunctionBegin;
  PetscCheck(factor->computed, factor->comm, PETSC_ERR_ORDER, "There is no factorization to take the determinant of");
  *log_abs_det = factor->log_determinant;
  if (PetscIsNanReal(*log_abs_det)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(factor->scale, factor->back));
  PetscCall(VecLog(factor->back));
  PetscCall(VecSum(factor->back, &sum));
  *log_abs_det -= 2 * sum;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x may be b. After a breakdown x means nothing. */
PetscErrorCode SSRFactorSolve(SSRFactor factor, Vec b, Vec x)
{
  PetscInt in, out;

  PetscFunctionBegin;
  PetscCheck(factor->computed, factor->comm, PETSC_ERR_ORDER, "There is no factorization to solve with");
  PetscCall(VecGetLocalSize(b, &in));
  PetscCall(VecGetLocalSize(x, &out));
  PetscCheck(in == factor->counts[factor->rank] && out == in, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ, "The vectors must have the layout of the factored matrix");
  PetscCall(PetscLogEventBegin(SSR_FactorSolve, b, x, 0, 0));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(SolveScaled(factor, b, x));
  PetscCall(VecPointwiseMult(x, x, factor->scale));
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscLogEventEnd(SSR_FactorSolve, b, x, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
