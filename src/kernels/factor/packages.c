/* The methods that PETSc provides: MUMPS, which is distributed and pivots, and PETSc's own LDL', which does neither. */
#include "factorimpl.h"

typedef struct {
  SSREntries entries;
  Mat        matrix, factored; /* `factored` is NULL after a breakdown, since a package that has failed once stays failed */
  Vec        b, x;             /* for PETSc's own, on rank 0 */
  PetscInt   room;             /* the per cent by which MUMPS was last told to enlarge its workspace, or 0 */
} Package;

static PetscErrorCode Reset(SSRFactor factor)
{
  Package *package = factor->data;

  PetscFunctionBegin;
  PetscCall(SSREntriesReset(&package->entries));
  PetscCall(MatDestroy(&package->factored));
  PetscCall(MatDestroy(&package->matrix));
  PetscCall(VecDestroy(&package->b));
  PetscCall(VecDestroy(&package->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the entries, and drops the matrix and its analysis if their pattern is new. */
static PetscErrorCode Collect(SSRFactor factor, const SSRPencil *pencil, PetscBool *changed, SSRTally *tally)
{
  Package  *package;
  PetscBool finite;

  PetscFunctionBegin;
  if (!factor->data) PetscCall(PetscCalloc(sizeof(Package), &factor->data));
  package = factor->data;
  PetscCall(SSREntriesCollect(factor, pencil, &package->entries, changed, &finite));
  if (*changed) PetscCall(MatDestroy(&package->matrix));
  if (*changed || !finite) PetscCall(MatDestroy(&package->factored));
  tally->singular = (PetscBool)!finite;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the matrix, whose rows on this rank start at `first`, with the upper triangle or with both. */
static PetscErrorCode Assemble(SSRFactor factor, MPI_Comm comm, PetscInt first, PetscInt rows, PetscInt count, PetscBool both)
{
  Package          *package = factor->data;
  const SSREntries *entries = &package->entries;

  PetscFunctionBegin;
  if (package->matrix) PetscCall(MatZeroEntries(package->matrix));
  else {
    PetscInt *near, *far;

    PetscCall(PetscCalloc2(rows, &near, rows, &far));
    for (PetscInt k = 0; k < count; k++) {
      (entries->columns[k] < first + rows ? near : far)[entries->rows[k] - first]++;
      if (both) near[entries->columns[k]]++;
    }
    for (PetscInt i = 0; i < rows; i++) {
      near[i] = PetscMin(near[i], rows);
      far[i]  = PetscMin(far[i], factor->size - rows);
    }
    PetscCall(MatCreateAIJ(comm, rows, rows, factor->size, factor->size, 0, near, 0, far, &package->matrix));
    PetscCall(PetscFree2(near, far));
    PetscCall(MatSetOption(package->matrix, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
    PetscCall(MatSetOptionsPrefixFactor(package->matrix, factor->prefix));
  }
  for (PetscInt k = 0; k < count; k++) {
    const PetscInt i = entries->rows[k], j = entries->columns[k];

    PetscCall(MatSetValues(package->matrix, 1, &i, 1, &j, &entries->values[k], ADD_VALUES));
    if (both && i != j) PetscCall(MatSetValues(package->matrix, 1, &j, 1, &i, &entries->values[k], ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(package->matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(package->matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetOption(package->matrix, MAT_SYMMETRIC, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_HAVE_MUMPS)
static PetscErrorCode AnalyseMumps(SSRFactor factor, const MatFactorInfo *info)
{
  Package *package = factor->data;
  PetscInt megabytes, status;
  Mat      factored;

  PetscFunctionBegin;
  /* PETSc narrows the indices without a test, except in a debugging build. */
  PetscCheck((PetscLogDouble)factor->size <= INT32_MAX, factor->comm, PETSC_ERR_SUP_SYS, "MUMPS cannot index %" PetscInt_FMT " rows", factor->size);
  PetscCall(MatGetFactor(package->matrix, MATSOLVERMUMPS, MAT_FACTOR_CHOLESKY, &factored));
  package->factored = factored;
  PetscCall(MatMumpsSetIcntl(factored, 13, 1)); /* ScaLAPACK on the root front would lose its inertia */
  PetscCall(MatMumpsSetIcntl(factored, 24, 1)); /* count null pivots instead of failing */
  PetscCall(MatCholeskyFactorSymbolic(factored, package->matrix, NULL, info));
  factor->analyses++;
  if (package->room) PetscCall(MatMumpsSetIcntl(factored, 14, package->room));
  PetscCall(MatMumpsGetInfo(factored, 15, &megabytes));
  PetscCall(MatMumpsGetInfog(factored, 1, &status));
  if (status < 0) PetscFunctionReturn(PETSC_SUCCESS); /* the estimate means nothing, and the factorization reports this status */
  package->factored = NULL;
  {
    const PetscErrorCode refusal = SSRCheckMemory(factor->comm, 1e6 * (PetscLogDouble)megabytes, "the sparse factorization");

    if (refusal) PetscCall(MatDestroy(&factored));
    PetscCall(refusal);
  }
  package->factored = factored;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether INFOG(1) speaks of a work array or a message buffer that ICNTL(14) enlarges. */
static PetscBool LacksRoom(PetscInt status)
{
  return (PetscBool)(status == -8 || status == -9 || status == -11 || status == -12 || status == -14 || status == -15 || status == -17 || status == -20);
}

static PetscErrorCode ComputeMumps(SSRFactor factor, const SSRPencil *pencil, SSRTally *tally)
{
  const PetscInt most_room = 100000;
  Package       *package;
  MatFactorInfo  info;
  PetscBool      changed;
  PetscInt       status, null, sequential_root;

  PetscFunctionBegin;
  PetscCall(Collect(factor, pencil, &changed, tally));
  if (tally->singular) PetscFunctionReturn(PETSC_SUCCESS);
  package = factor->data;
  PetscCall(Assemble(factor, factor->comm, factor->offsets[factor->rank], factor->counts[factor->rank], package->entries.count, PETSC_FALSE));
  PetscCall(MatFactorInfoInitialize(&info));
  for (;;) {
    if (!package->factored) PetscCall(AnalyseMumps(factor, &info));
    PetscCall(MatCholeskyFactorNumeric(package->factored, package->matrix, &info));
    PetscCall(MatMumpsGetInfog(package->factored, 1, &status));
    if (status >= 0) break;
    PetscCall(MatMumpsGetIcntl(package->factored, 14, &package->room));
    PetscCall(MatDestroy(&package->factored));
    if (status == -6 || status == -10) {
      tally->singular = PETSC_TRUE;
      PetscFunctionReturn(PETSC_SUCCESS);
    }
    /* Delayed pivots can overrun the workspace that the analysis foresaw. */
    PetscCheck(LacksRoom(status) && package->room < most_room, factor->comm, PETSC_ERR_LIB, "MUMPS failed with INFOG(1) = %" PetscInt_FMT "%s", status,
               status == -5 || status == -7 || status == -13 ? ", for want of memory" : "");
    package->room = 3 * package->room + 40;
  }
  /* Options override our controls, and the defect would not show a count that lacks the root front. */
  PetscCall(MatMumpsGetIcntl(package->factored, 13, &sequential_root));
  PetscCheck(factor->ranks == 1 || sequential_root == 1, factor->comm, PETSC_ERR_ARG_INCOMP, "MUMPS gives the inertia only with -%smat_mumps_icntl_13 1",
             factor->prefix);
  PetscCall(MatMumpsGetInfog(package->factored, 28, &null));
  tally->singular = (PetscBool)(null > 0);
  if (factor->rank == 0) PetscCall(MatMumpsGetInfog(package->factored, 12, &tally->negative));
  if (factor->rank == 0) PetscCall(MatMumpsGetInfog(package->factored, 13, &tally->delayed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveMumps(SSRFactor factor, Vec b, Vec x)
{
  const Package *package = factor->data;

  PetscFunctionBegin;
  if (package->factored) PetscCall(MatSolve(package->factored, b, x));
  else PetscCall(VecCopy(b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SSRFactorMethod SSRFactorMumps = {.name = "mumps", .compute = ComputeMumps, .solve = SolveMumps, .reset = Reset};
#else
const SSRFactorMethod SSRFactorMumps = {.name = "mumps"};
#endif

static PetscErrorCode ComputePetsc(SSRFactor factor, const SSRPencil *pencil, SSRTally *tally)
{
  Package       *package;
  MatFactorInfo  info;
  MatFactorError error;
  PetscBool      changed;
  PetscInt       count;

  PetscFunctionBegin;
  PetscCall(Collect(factor, pencil, &changed, tally));
  package = factor->data;
  PetscCall(SSREntriesGather(factor, &package->entries, changed, &count));
  if (tally->singular || factor->rank > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Assemble(factor, PETSC_COMM_SELF, 0, factor->size, count, PETSC_TRUE));
  PetscCall(MatFactorInfoInitialize(&info));
  info.fill = 5;
  if (!package->factored) {
    IS rows, columns;

    PetscCall(MatGetOrdering(package->matrix, MATORDERINGND, &rows, &columns));
    PetscCall(MatGetFactor(package->matrix, MATSOLVERPETSC, MAT_FACTOR_CHOLESKY, &package->factored));
    PetscCall(MatCholeskyFactorSymbolic(package->factored, package->matrix, rows, &info));
    PetscCall(ISDestroy(&rows));
    PetscCall(ISDestroy(&columns));
    factor->analyses++;
  }
  if (!package->b) PetscCall(MatCreateVecs(package->matrix, &package->x, &package->b));
  PetscCall(MatCholeskyFactorNumeric(package->factored, package->matrix, &info));
  PetscCall(MatFactorGetError(package->factored, &error));
  tally->singular = (PetscBool)(error != MAT_FACTOR_NOERROR);
  if (tally->singular) PetscCall(MatDestroy(&package->factored));
  else PetscCall(MatGetInertia(package->factored, &tally->negative, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvePetsc(SSRFactor factor, PetscScalar x[])
{
  const Package *package = factor->data;

  PetscFunctionBegin;
  if (!package->factored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPlaceArray(package->x, x));
  PetscCall(VecCopy(package->x, package->b));
  PetscCall(MatSolve(package->factored, package->b, package->x));
  PetscCall(VecResetArray(package->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SSRFactorMethod SSRFactorPetsc = {.name = "petsc", .compute = ComputePetsc, .solvewhole = SolvePetsc, .reset = Reset};
