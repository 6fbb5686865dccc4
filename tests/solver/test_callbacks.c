/* Callbacks that misbehave on one rank, Hessians that are not symmetric, null spaces, matrix types, and a mass matrix.
   Ranks: 1 3 */
#include "../support/chain.h"

/* The chain, whose callbacks it extends. Faults happen on the last rank alone. */
typedef struct {
  Chain     chain;
  PetscInt  gradients, hessians;  /* the calls so far */
  PetscInt  outside[2], nan_from; /* the first and last gradient that flag a domain error, and the first that is NaN */
  PetscInt  bad_hessian;          /* the first that flags one or, if `defect` is set, has it added to an entry */
  PetscReal defect;
} Faulty;

static PetscBool OwnsLastRow(Vec x, PetscInt *row)
{
  PetscInt first = 0, last = 0;

  (void)VecGetSize(x, row);
  (void)VecGetOwnershipRange(x, &first, &last);
  --*row;
  return first <= *row && *row < last ? PETSC_TRUE : PETSC_FALSE;
}

static PetscErrorCode FaultyGradient(SSR ssr, Vec x, Vec g, void *ctx)
{
  Faulty      *faulty = ctx;
  PetscScalar *entries;
  PetscInt     row;

  PetscFunctionBeginUser;
  faulty->gradients++;
  PetscCall(ChainGradient(ssr, x, g, &faulty->chain));
  if (!OwnsLastRow(x, &row)) PetscFunctionReturn(PETSC_SUCCESS);
  if (faulty->outside[0] <= faulty->gradients && faulty->gradients <= faulty->outside[1]) PetscCall(SSRSetDomainError(ssr));
  PetscCall(VecGetArray(g, &entries));
  if (faulty->nan_from && faulty->gradients >= faulty->nan_from) entries[0] = NAN;
  PetscCall(VecRestoreArray(g, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FaultyHessian(SSR ssr, Vec x, Mat H, void *ctx)
{
  Faulty  *faulty = ctx;
  PetscInt row;

  PetscFunctionBeginUser;
  PetscCall(ChainHessian(ssr, x, H, &faulty->chain));
  if (++faulty->hessians < faulty->bad_hessian || !faulty->bad_hessian) PetscFunctionReturn(PETSC_SUCCESS);
  if (OwnsLastRow(x, &row)) PetscCall(faulty->defect == 0 ? SSRSetDomainError(ssr) : MatSetValue(H, row, row - 1, faulty->defect, ADD_VALUES));
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An expected reason of 0 stands for the refusal of the Hessian. */
static PetscErrorCode Run(Faulty faulty, MatType type, SSRStepType step, SSRConvergedReason expected)
{
  const Chain *chain = &faulty.chain;
  PetscReal    norm;

  PetscFunctionBeginUser;
  PetscCall(ChainCreate(PETSC_COMM_WORLD, 6, type, &faulty.chain));
  PetscCall(SSRSetStepType(chain->ssr, step));
  PetscCall(SSRSetGradient(chain->ssr, NULL, FaultyGradient, &faulty));
  PetscCall(SSRSetHessian(chain->ssr, chain->H, FaultyHessian, &faulty));
  if (expected) PetscCall(ChainExpect(chain, expected));
  else ExpectRefusal(SSRSolve(chain->ssr, chain->x), "The Hessian is not symmetric: |H - H'| / |H| is about ");
  PetscCall(VecNorm(chain->x, NORM_1, &norm));
  Expect(isfinite(norm), "The last good iterate is lost");
  PetscCall(ChainDestroy(&faulty.chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestFaults(void)
{
  const MatType     types[] = {MATDENSE, MATAIJ};
  const SSRStepType steps[] = {SSRSTEPIMPLICIT, SSRSTEPBB};

  PetscFunctionBeginUser;
  for (int i = 0; i < 4; i++) {
    const MatType     type = types[i % 2];
    const SSRStepType step = steps[i / 2];

    PetscCall(Run((Faulty){.outside = {2, 4}}, type, step, SSR_CONVERGED_ATOL));
    PetscCall(Run((Faulty){.outside = {1, 1}}, type, step, SSR_DIVERGED_DOMAIN));
    PetscCall(Run((Faulty){.outside = {3, 10000}}, type, step, SSR_DIVERGED_DOMAIN));
    PetscCall(Run((Faulty){.nan_from = 3}, type, step, SSR_DIVERGED_NAN));
    PetscCall(Run((Faulty){.bad_hessian = 3}, type, step, SSR_DIVERGED_DOMAIN));
    PetscCall(Run((Faulty){.bad_hessian = 3, .defect = NAN}, type, step, SSR_DIVERGED_NAN));
    PetscCall(Run((Faulty){.bad_hessian = 3, .defect = INFINITY}, type, step, SSR_DIVERGED_NAN));
    PetscCall(Run((Faulty){.bad_hessian = 2, .defect = 1e-6}, type, step, SSR_CONVERGED_ATOL));
    PetscCall(Run((Faulty){.bad_hessian = 3, .defect = 0.01}, type, step, SSR_CONVERGED_ITERATING));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* E = x' L x / 2 - 3 |x - mean|^2 / 2 does not change with the mean. Its Hessian has the eigenvalue 0, and the others of L less 3. */
static PetscErrorCode QuadraticGradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *H)
{
  return MatMult(H, x, g);
}

static PetscErrorCode Unchanged(PETSC_UNUSED SSR ssr, PETSC_UNUSED Vec x, PETSC_UNUSED Mat H, PETSC_UNUSED void *ctx)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode Constants(PETSC_UNUSED SSR ssr, PETSC_UNUSED Vec x, PetscInt count, Vec vectors[], PETSC_UNUSED void *ctx)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < count; i++) PetscCall(VecSet(vectors[i], (PetscReal)i + 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectConstant(const Chain *chain, PetscInt zero)
{
  PetscReal lowest, highest;

  PetscFunctionBeginUser;
  PetscCall(ChainStart(chain));
  PetscCall(SSRSolve(chain->ssr, chain->x));
  PetscCall(ExpectIndex(chain->ssr, 1, zero));
  PetscCall(VecMin(chain->x, NULL, &lowest));
  PetscCall(VecMax(chain->x, NULL, &highest));
  Expect(highest - lowest < 1e-7 && (zero || fabs(highest - 0.3) < 1e-7), "x lies between %g and %g, not at its mean", lowest, highest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestNullSpaces(void)
{
  const PetscInt size = 9;
  Chain          chain;
  MatNullSpace   constant, listed;
  Mat            rough;
  Vec            unit;
  PetscInt       first, last;

  PetscFunctionBeginUser;
  PetscCall(ChainCreate(PETSC_COMM_WORLD, size, MATDENSE, &chain));
  PetscCall(MatGetOwnershipRange(chain.H, &first, &last));
  for (PetscInt i = first; i < last; i++)
    for (PetscInt j = 0; j < size; j++) PetscCall(MatSetValue(chain.H, i, j, 3.0 / (PetscReal)size - 3 * (i == j), ADD_VALUES));
  PetscCall(MatAssemblyBegin(chain.H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(chain.H, MAT_FINAL_ASSEMBLY));
  PetscCall(SSRSetGradient(chain.ssr, NULL, QuadraticGradient, chain.H));
  PetscCall(SSRSetHessian(chain.ssr, chain.H, Unchanged, NULL));
  PetscCall(VecDuplicate(chain.x, &unit));
  PetscCall(VecSet(unit, 1 / sqrt((PetscReal)size)));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constant));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, 1, &unit, &listed));

  PetscCall(SSRSetNullSpace(chain.ssr, constant));
  PetscCall(ExpectConstant(&chain, 0));
  PetscCall(SSRSetNullSpaceFunction(chain.ssr, 2, Constants, NULL)); /* the same direction three times */
  PetscCall(ExpectConstant(&chain, 0));
  PetscCall(SSRSetNullSpace(chain.ssr, NULL));
  PetscCall(ExpectConstant(&chain, 0));
  PetscCall(SSRSetNullSpaceFunction(chain.ssr, 0, NULL, NULL));
  PetscCall(ExpectConstant(&chain, 1));
  PetscCall(SSRSetHessian(chain.ssr, NULL, NULL, NULL));
  PetscCall(ExpectConstant(&chain, 1));

  /* An error at the level of one-sided differences moves the zero to 1e-6 or so, and the tolerance with it. */
  PetscCall(MatDuplicate(chain.H, MAT_COPY_VALUES, &rough));
  if (!first && last) PetscCall(MatSetValue(rough, 0, 1, 3e-5, ADD_VALUES));
  PetscCall(MatAssemblyBegin(rough, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(rough, MAT_FINAL_ASSEMBLY));
  PetscCall(SSRSetHessian(chain.ssr, rough, Unchanged, NULL));
  PetscCall(ExpectConstant(&chain, 1));
  PetscCall(MatDestroy(&rough));

  PetscCall(SSRSetHessian(chain.ssr, chain.H, Unchanged, NULL));
  PetscCall(MatSetNullSpace(chain.H, listed));
  PetscCall(ExpectConstant(&chain, 0));

  PetscCall(MatNullSpaceDestroy(&constant));
  PetscCall(MatNullSpaceDestroy(&listed));
  PetscCall(VecDestroy(&unit));
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M = I + L / 4 commutes with H = L - I, so that an eigenvalue t of L gives the pencil (t - 1) / (1 + t / 4). */
static PetscErrorCode TestMassMatrix(PetscInt size)
{
  Chain     chain;
  Mat       M;
  PetscReal values[2];

  PetscFunctionBeginUser;
  PetscCall(ChainCreate(PETSC_COMM_WORLD, size, MATAIJ, &chain));
  PetscCall(MatDuplicate(chain.L, MAT_COPY_VALUES, &M));
  PetscCall(MatScale(M, 0.25));
  PetscCall(MatShift(M, 1));
  for (int with = 1; with >= 0; with--) {
    PetscCall(SSRSetMassMatrix(chain.ssr, with ? M : NULL));
    PetscCall(ChainExpect(&chain, SSR_CONVERGED_ATOL));
    PetscCall(SSRComputeEigenpairs(chain.ssr, 2, values, NULL));
    Expect(fabs(values[0] + 1) < 1e-7 && fabs(values[1] - (with ? 2.0 / 3 : 1)) < 1e-7, "The lowest eigenvalues are %.10g and %.10g", values[0], values[1]);
  }
  PetscCall(MatDestroy(&M));
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each type serves with a callback, and as the pattern of finite differences. */
static PetscErrorCode TestType(MatType type)
{
  Chain chain;

  PetscFunctionBeginUser;
  PetscCall(ChainCreate(PETSC_COMM_WORLD, 70, MATAIJ, &chain));
  PetscCall(MatSetOption(chain.H, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatConvert(chain.H, type, MAT_INPLACE_MATRIX, &chain.H));
  if (!strcmp(type, MATSBAIJ)) PetscCall(MatSetOption(chain.H, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  PetscCall(ChainExpect(&chain, SSR_CONVERGED_ATOL));
  PetscCall(SSRSetHessian(chain.ssr, chain.H, NULL, NULL));
  PetscCall(ChainExpect(&chain, SSR_CONVERGED_ATOL));
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shell of L - I, the Hessian at the saddle, without a callback. */
static PetscErrorCode TestShell(void)
{
  Chain chain;
  Mat   shell;

  PetscFunctionBeginUser;
  PetscCall(ChainCreate(PETSC_COMM_WORLD, 12, MATAIJ, &chain));
  PetscCall(MatShift(chain.H, -1));
  PetscCall(MatConvert(chain.H, MATSHELL, MAT_INITIAL_MATRIX, &shell));
  PetscCall(SSRSetGradient(chain.ssr, NULL, QuadraticGradient, chain.H));
  PetscCall(SSRSetHessian(chain.ssr, shell, NULL, NULL));
  PetscCall(ChainExpect(&chain, SSR_CONVERGED_ATOL));
  PetscCall(ChainStart(&chain));
  PetscCall(MatDiagonalScale(chain.H, chain.x, NULL));
  ExpectRefusal(SSRSolve(chain.ssr, chain.x), "not symmetric");
  PetscCall(MatDestroy(&shell));
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestFaults());
  PetscCall(TestNullSpaces());
  PetscCall(TestType(MATBAIJ));
  PetscCall(TestType(MATSBAIJ));
  PetscCall(TestShell());
  PetscCall(TestMassMatrix(10));
  PetscCall(TestMassMatrix(100));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
