#include "support.h"
#include <petscblaslapack.h>

PetscInt    test_checks = 0;
static char caught[2048];

static PetscErrorCode Catch(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char *function, PETSC_UNUSED const char *file,
                            PetscErrorCode code, PetscErrorType type, const char *message, PETSC_UNUSED void *ctx)
{
  if (type == PETSC_ERROR_INITIAL) (void)snprintf(caught, sizeof(caught), "%s", message ? message : "");
  return code;
}

PetscErrorCode TestCatchBegin(void)
{
  caught[0] = 0;
  return PetscPushErrorHandler(Catch, NULL);
}

PetscErrorCode TestCatchEnd(PetscErrorCode code, const char words[])
{
  PetscFunctionBeginUser;
  PetscCall(PetscPopErrorHandler());
  Expect(code && strstr(caught, words), "Expected a refusal with \"%s\", got \"%s\"", words, caught);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int TestMain(int argc, char **argv, PetscErrorCode (*tests)(void))
{
  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
#if PetscDefined(USE_DEBUG)
  petscstack.check = PETSC_FALSE; /* a caught error leaves frames on PETSc's stack */
#endif
  PetscCall(SSRSysInitializePackage());
  PetscCallAbort(PETSC_COMM_WORLD, tests());
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " checks held\n", test_checks));
  PetscCall(SlepcFinalize());
  return 0;
}

/* x = (I - 2 w w' / w'w) x for a seeded w. */
static void Reflect(PetscInt d, PetscInt seed, PetscReal x[])
{
  PetscReal along = 0, square = 0;

  for (PetscInt i = 0; i < d; i++) {
    along += SSRNoise(seed, i) * x[i];
    square += PetscSqr(SSRNoise(seed, i));
  }
  for (PetscInt i = 0; i < d; i++) x[i] -= 2 * along / square * SSRNoise(seed, i);
}

/* x = Q diag(values) Q' x, with Q a product of three reflections. */
static void Apply(PetscInt d, const PetscReal values[], PetscInt seed, PetscReal x[])
{
  for (PetscInt j = 0; j < 3; j++) Reflect(d, 7919 * seed + j + 1000, x);
  for (PetscInt i = 0; i < d; i++) x[i] *= values[i];
  for (PetscInt j = 2; j >= 0; j--) Reflect(d, 7919 * seed + j + 1000, x);
}

PetscErrorCode TestMatCreate(MPI_Comm comm, MatType type, PetscInt d, const PetscReal values[], PetscInt seed, Mat *A)
{
  PetscInt   first, last, *columns;
  PetscReal *row;

  PetscFunctionBeginUser;
  PetscCall(MatCreateDense(comm, PETSC_DECIDE, PETSC_DECIDE, d, d, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &last));
  PetscCall(PetscMalloc2(d, &row, d, &columns));
  for (PetscInt i = 0; i < d; i++) columns[i] = i;
  for (PetscInt i = first; i < last; i++) {
    for (PetscInt j = 0; j < d; j++) row[j] = i == j;
    Apply(d, values, seed, row);
    PetscCall(MatSetValues(*A, 1, &i, d, columns, row, INSERT_VALUES));
  }
  PetscCall(PetscFree2(row, columns));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  if (strcmp(type, MATDENSE) != 0) PetscCall(MatConvert(*A, type, MAT_INPLACE_MATRIX, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gather(Vec x, Vec *whole)
{
  VecScatter scatter;

  PetscFunctionBeginUser;
  PetscCall(VecScatterCreateToAll(x, &scatter, whole));
  PetscCall(VecScatterBegin(scatter, x, *whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, x, *whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterDestroy(&scatter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestMatApply(const PetscReal values[], PetscInt seed, Vec x, Vec y)
{
  Vec          whole;
  PetscInt     d, first, last;
  PetscScalar *all, *mine;

  PetscFunctionBeginUser;
  PetscCall(Gather(x, &whole));
  PetscCall(VecGetSize(x, &d));
  PetscCall(VecGetOwnershipRange(y, &first, &last));
  PetscCall(VecGetArray(whole, &all));
  PetscCall(VecGetArrayWrite(y, &mine));
  Apply(d, values, seed, all);
  for (PetscInt i = first; i < last; i++) mine[i - first] = all[i];
  PetscCall(VecRestoreArrayWrite(y, &mine));
  PetscCall(VecRestoreArray(whole, &all));
  PetscCall(VecDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestMatEigenvalues(Mat A, PetscReal values[])
{
  Vec          unit, column;
  PetscInt     d, first, last;
  PetscBLASInt n, size, info;
  PetscReal   *whole, *work;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &unit, &column));
  PetscCall(VecGetSize(unit, &d));
  PetscCall(VecGetOwnershipRange(unit, &first, &last));
  PetscCall(PetscCalloc2(d * d, &whole, 3 * d, &work));
  for (PetscInt j = 0; j < d; j++) {
    const PetscScalar *mine;
    PetscScalar       *entries;

    PetscCall(VecGetArrayWrite(unit, &entries));
    for (PetscInt i = first; i < last; i++) entries[i - first] = i == j;
    PetscCall(VecRestoreArrayWrite(unit, &entries));
    PetscCall(MatMult(A, unit, column));
    PetscCall(VecGetArrayRead(column, &mine));
    for (PetscInt i = first; i < last; i++) whole[j * d + i] = mine[i - first];
    PetscCall(VecRestoreArrayRead(column, &mine));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, whole, (PetscMPIInt)(d * d), MPIU_REAL, MPI_SUM, PetscObjectComm((PetscObject)A)));
  PetscCall(PetscBLASIntCast(d, &n));
  size = 3 * n;
  LAPACKsyev_("N", "L", &n, whole, &n, values, work, &size, &info);
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's syev failed");
  PetscCall(PetscFree2(whole, work));
  PetscCall(VecDestroy(&unit));
  PetscCall(VecDestroy(&column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestVecDistance(Vec x, Vec y, PetscReal *distance)
{
  Vec       difference;
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(x, &difference));
  PetscCall(VecWAXPY(difference, -1, y, x));
  PetscCall(VecNorm(difference, NORM_2, distance));
  PetscCall(VecNorm(y, NORM_2, &norm));
  *distance /= norm;
  PetscCall(VecDestroy(&difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}
