#include "chain.h"

PetscErrorCode ChainGradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  const PetscScalar *u;
  PetscScalar       *entries;
  PetscInt           rows;

  PetscFunctionBeginUser;
  PetscCall(MatMult(((Chain *)ctx)->L, x, g));
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(VecGetArrayRead(x, &u));
  PetscCall(VecGetArray(g, &entries));
  for (PetscInt i = 0; i < rows; i++) entries[i] += u[i] * (u[i] * u[i] - 1);
  PetscCall(VecRestoreArray(g, &entries));
  PetscCall(VecRestoreArrayRead(x, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChainHessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  const Mat          L = ((Chain *)ctx)->L;
  const PetscScalar *u;
  PetscInt           first, last;

  PetscFunctionBeginUser;
  PetscCall(MatZeroEntries(H));
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArrayRead(x, &u));
  for (PetscInt i = first; i < last; i++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(L, i, &count, &columns, &values));
    PetscCall(MatSetValues(H, 1, &i, count, columns, values, ADD_VALUES));
    PetscCall(MatRestoreRow(L, i, &count, &columns, &values));
    PetscCall(MatSetValue(H, i, i, 3 * PetscSqr(u[i - first]) - 1, ADD_VALUES));
  }
  PetscCall(VecRestoreArrayRead(x, &u));
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChainEnergy(PETSC_UNUSED SSR ssr, Vec x, PetscReal *energy, void *ctx)
{
  PetscReal springs, wells;
  Vec       work;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(x, &work));
  PetscCall(MatMult(((Chain *)ctx)->L, x, work));
  PetscCall(VecDot(x, work, &springs));
  PetscCall(VecPointwiseMult(work, x, x));
  PetscCall(VecShift(work, -1));
  PetscCall(VecDot(work, work, &wells));
  PetscCall(VecDestroy(&work));
  *energy = springs / 2 + wells / 4;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChainCreate(MPI_Comm comm, PetscInt size, MatType type, Chain *chain)
{
  const PetscReal spring = 0.5 / PetscSqr(sin(PETSC_PI / (2 * (PetscReal)size))), pair[] = {spring, -spring, -spring, spring};
  PetscInt        first, last;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(comm, PETSC_DECIDE, PETSC_DECIDE, size, size, 3, NULL, 2, NULL, &chain->L));
  PetscCall(MatGetOwnershipRange(chain->L, &first, &last));
  for (PetscInt i = first; i < PetscMin(last, size - 1); i++) {
    const PetscInt ends[] = {i, i + 1};

    PetscCall(MatSetValues(chain->L, 2, ends, 2, ends, pair, ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(chain->L, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(chain->L, MAT_FINAL_ASSEMBLY));
  PetscCall(MatConvert(chain->L, type, MAT_INITIAL_MATRIX, &chain->H));
  PetscCall(MatCreateVecs(chain->L, &chain->x, NULL));
  PetscCall(ChainStart(chain));
  PetscCall(SSRCreate(comm, &chain->ssr));
  PetscCall(SSRSetGradient(chain->ssr, NULL, ChainGradient, chain));
  PetscCall(SSRSetHessian(chain->ssr, chain->H, ChainHessian, chain));
  PetscCall(SSRSetEnergy(chain->ssr, ChainEnergy, chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChainDestroy(Chain *chain)
{
  PetscFunctionBeginUser;
  PetscCall(SSRDestroy(&chain->ssr));
  PetscCall(MatDestroy(&chain->L));
  PetscCall(MatDestroy(&chain->H));
  PetscCall(VecDestroy(&chain->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChainStart(const Chain *chain)
{
  PetscScalar *u;
  PetscInt     size, first, last;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(chain->x, &size));
  PetscCall(VecGetOwnershipRange(chain->x, &first, &last));
  PetscCall(VecGetArrayWrite(chain->x, &u));
  for (PetscInt i = first; i < last; i++) u[i - first] = 0.3 + 0.2 * cos(PETSC_PI * ((PetscReal)i + 0.5) / (PetscReal)size);
  PetscCall(VecRestoreArrayWrite(chain->x, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectReason(SSR ssr, SSRConvergedReason expected)
{
  SSRConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(SSRGetConvergedReason(ssr, &reason));
  Expect(reason == expected, "The reason is %s, not %s", SSRConvergedReasons[reason], SSRConvergedReasons[expected]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectIndex(SSR ssr, PetscInt negative, PetscInt zero)
{
  SSRConvergedReason reason;
  PetscInt           found[2];

  PetscFunctionBeginUser;
  PetscCall(SSRGetConvergedReason(ssr, &reason));
  PetscCall(SSRGetMorseIndex(ssr, &found[0], &found[1]));
  Expect(reason > 0 && found[0] == negative && found[1] == zero, "%s with index %" PetscInt_FMT " and %" PetscInt_FMT " zero modes",
         SSRConvergedReasons[reason], found[0], found[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChainExpect(const Chain *chain, SSRConvergedReason expected)
{
  PetscReal distance;

  PetscFunctionBeginUser;
  PetscCall(ChainStart(chain));
  PetscCall(SSRSolve(chain->ssr, chain->x));
  PetscCall(ExpectReason(chain->ssr, expected));
  if (expected < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExpectIndex(chain->ssr, 1, 0));
  PetscCall(VecNorm(chain->x, NORM_2, &distance));
  Expect(distance < (expected == SSR_CONVERGED_ATOL ? 2e-8 : 1e-2), "The saddle is missed by %g", distance);
  PetscFunctionReturn(PETSC_SUCCESS);
}
