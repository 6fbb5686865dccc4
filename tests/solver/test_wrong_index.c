/* A start at or near a stationary point of another index is never reported as converged there.
   Ranks: 1 2 5 */
#include "../support/support.h"
#include <ssr.h>

#define SIZE 4

/* E = sum_i (i + 1) (x_i^2 - 1)^2: the index at a stationary point is its number of zeros. */
static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, PETSC_UNUSED void *ctx)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           first, last;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(g, &out));
  for (PetscInt i = 0; i < last - first; i++) out[i] = 4 * (PetscReal)(first + i + 1) * in[i] * (in[i] * in[i] - 1);
  PetscCall(VecRestoreArrayWrite(g, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, PETSC_UNUSED void *ctx)
{
  const PetscScalar *in;
  PetscInt           first, last;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArrayRead(x, &in));
  for (PetscInt i = first; i < last; i++) PetscCall(MatSetValue(H, i, i, 4 * (PetscReal)(i + 1) * (3 * PetscSqr(in[i - first]) - 1), INSERT_VALUES));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(SSR ssr, Vec x, PetscInt from, PetscInt k, PetscReal offset, PetscInt escapes)
{
  SSRConvergedReason reason;
  PetscScalar       *entries;
  PetscInt           first, last, index, zeros = 0;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArrayWrite(x, &entries));
  for (PetscInt i = first; i < last; i++) entries[i - first] = (i < from ? 0 : 1) - offset;
  PetscCall(VecRestoreArrayWrite(x, &entries));
  PetscCall(SSRSetIndex(ssr, k));
  PetscCall(SSRSetMaxEscapes(ssr, escapes));
  PetscCall(SSRSolve(ssr, x));
  PetscCall(SSRGetConvergedReason(ssr, &reason));
  PetscCall(SSRGetMorseIndex(ssr, &index, NULL));
  PetscCall(VecGetArray(x, &entries));
  for (PetscInt i = 0; i < last - first; i++) zeros += PetscAbsReal(entries[i]) < 0.5;
  PetscCall(VecRestoreArray(x, &entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &zeros, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  if (!escapes && offset < 1e-10)
    Expect(reason == SSR_DIVERGED_WRONG_INDEX && index == from, "From index %d for %d: %s", (int)from, (int)k, SSRConvergedReasons[reason]);
  else Expect(reason > 0 && index == k && zeros == k, "From index %d for %d: %s at index %d", (int)from, (int)k, SSRConvergedReasons[reason], (int)zeros);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Linear(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *H)
{
  PetscFunctionBeginUser;
  PetscCall(MatMult((Mat)H, x, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Constant(PETSC_UNUSED SSR ssr, PETSC_UNUSED Vec x, PETSC_UNUSED Mat H, PETSC_UNUSED void *ctx)
{
  return PETSC_SUCCESS;
}

/* The eigenvalues -1, -1 and 1 beside a penalty: they must not pass for zero modes, which would let every index through. */
static PetscErrorCode TestPenalty(SSRReflectorType type, PetscReal penalty, PetscInt k, SSRConvergedReason expected)
{
  const PetscReal    diagonal[SIZE] = {-1, penalty, 1, -1};
  SSRConvergedReason reason;
  SSRReflector       r;
  SSR                ssr;
  Mat                H;
  Vec                x;

  PetscFunctionBeginUser;
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, SIZE, SIZE, NULL, &H));
  for (PetscInt i = 0; i < SIZE; i++) PetscCall(MatSetValue(H, i, i, diagonal[i], INSERT_VALUES));
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(H, &x, NULL));
  PetscCall(SSRCreate(PETSC_COMM_WORLD, &ssr));
  PetscCall(SSRSetGradient(ssr, NULL, Linear, H));
  PetscCall(SSRSetHessian(ssr, H, Constant, NULL));
  PetscCall(SSRSetIndex(ssr, k));
  PetscCall(SSRGetReflector(ssr, &r));
  PetscCall(SSRReflectorSetType(r, type));
  PetscCall(SSRSolve(ssr, x));
  PetscCall(SSRGetConvergedReason(ssr, &reason));
  Expect(reason == expected, "%s with the penalty %g and k = %d: %s", type, (double)penalty, (int)k, SSRConvergedReasons[reason]);
  PetscCall(SSRDestroy(&ssr));
  PetscCall(MatDestroy(&H));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  const SSRReflectorType types[]    = {SSRREFLECTORNS, SSRREFLECTORKRYLOV, SSRREFLECTOREXACT, SSRREFLECTOREPS, SSRREFLECTORTRACKED};
  const PetscInt         moves[][2] = {{0, 1}, {2, 1}, {1, 3}, {4, 0}};
  SSRReflector           r;
  SSR                    ssr;
  Mat                    H;
  Vec                    x;

  PetscFunctionBeginUser;
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, SIZE, SIZE, NULL, &H));
  PetscCall(MatCreateVecs(H, &x, NULL));
  PetscCall(SSRCreate(PETSC_COMM_WORLD, &ssr));
  PetscCall(SSRSetGradient(ssr, NULL, Gradient, NULL));
  PetscCall(SSRSetHessian(ssr, H, Hessian, NULL));
  PetscCall(SSRGetReflector(ssr, &r));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) {
    PetscCall(TestPenalty(types[i], 1e11, 2, SSR_CONVERGED_ATOL));
    PetscCall(TestPenalty(types[i], 1e11, 1, SSR_DIVERGED_WRONG_INDEX));
    PetscCall(TestPenalty(types[i], 1e30, 2, SSR_CONVERGED_ATOL));
    PetscCall(TestPenalty(types[i], 1e30, 1, SSR_DIVERGED_WRONG_INDEX));
    PetscCall(SSRReflectorSetType(r, types[i]));
    for (size_t j = 0; j < PETSC_STATIC_ARRAY_LENGTH(moves); j++) {
      PetscCall(Check(ssr, x, moves[j][0], moves[j][1], 1e-12, 0));
      PetscCall(Check(ssr, x, moves[j][0], moves[j][1], j % 2 ? 1e-6 : 0, 20));
    }
  }
  PetscCall(SSRDestroy(&ssr));
  PetscCall(MatDestroy(&H));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
