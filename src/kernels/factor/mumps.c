/* Hands a matrix to MUMPS, which is distributed and pivots: the whole of it, or the interface of the split method. */
#include "mumps.h"
#include "factorimpl.h"

PetscErrorCode SSRMumpsReset(SSRMumps *mumps)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&mumps->factored));
  PetscCall(MatDestroy(&mumps->matrix));
  PetscCall(VecDestroy(&mumps->b));
  PetscCall(VecDestroy(&mumps->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMumpsSolve(const SSRMumps *mumps, PetscScalar x[])
{
  PetscLogDouble flops;

  PetscFunctionBegin;
  if (!mumps->factored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPlaceArray(mumps->x, x));
  PetscCall(VecCopy(mumps->x, mumps->b));
  PetscCall(PetscGetFlops(&flops));
  PetscCall(MatSolve(mumps->factored, mumps->b, mumps->x));
  PetscCall(SSRSetLoggedFlops(flops + 4 * mumps->words));
  PetscCall(VecResetArray(mumps->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_HAVE_MUMPS)
enum {
  MOST_ROOM = 100000 /* per cent */
};

/* MUMPS gives a large count as minus its millions. */
static PetscLogDouble Count(PetscInt given)
{
  return (PetscLogDouble)given * (given < 0 ? -1e6 : 1);
}

/* The upper triangle is all that PETSc passes on. */
static PetscErrorCode SetPattern(Mat A, const SSRUnassembled *matrix)
{
  const SSRElements *elements  = &matrix->elements;
  const PetscInt    *variables = elements->variables;
  const size_t       total     = (size_t)matrix->entries.count + SSRTrianglesSize(elements->count, elements->sizes);
  PetscInt          *rows, *columns;
  size_t             k = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(total, &rows, total, &columns));
  for (; k < (size_t)matrix->entries.count; k++) {
    rows[k]    = PetscMin(matrix->entries.rows[k], matrix->entries.columns[k]);
    columns[k] = PetscMax(matrix->entries.rows[k], matrix->entries.columns[k]);
  }
  for (PetscInt e = 0; e < elements->count; variables += elements->sizes[e++]) {
    for (PetscInt j = 0; j < elements->sizes[e]; j++) {
      for (PetscInt i = j; i < elements->sizes[e]; i++, k++) {
        rows[k]    = PetscMin(variables[i], variables[j]);
        columns[k] = PetscMax(variables[i], variables[j]);
      }
    }
  }
  PetscCall(MatSetPreallocationCOO(A, (PetscCount)total, rows, columns));
  PetscCall(PetscFree2(rows, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The packed triangle on an element's last variables is the end of that on all of them. */
static PetscErrorCode SetValues(Mat A, const SSRUnassembled *matrix)
{
  const SSRElements *elements = &matrix->elements;
  const PetscScalar *triangle = elements->triangles;
  size_t             end      = (size_t)matrix->entries.count;
  PetscScalar       *values;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(end + SSRTrianglesSize(elements->count, elements->sizes) + 1, &values));
  PetscCall(PetscArraycpy(values, matrix->entries.values, end));
  for (PetscInt e = 0; e < elements->count; e++) {
    const size_t length = SSRTriangleSize(elements->orders[e]);

    end += SSRTriangleSize(elements->sizes[e]);
    PetscCall(PetscArraycpy(values + end - length, triangle, length));
    triangle += length;
  }
  PetscCall(MatSetValuesCOO(A, values, INSERT_VALUES));
  PetscCall(MatSetOption(A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Symbolic(SSRMumps *mumps)
{
  MatFactorInfo info;

  PetscFunctionBegin;
  PetscCall(MatFactorInfoInitialize(&info));
  PetscCall(MatGetFactor(mumps->matrix, MATSOLVERMUMPS, MAT_FACTOR_CHOLESKY, &mumps->factored));
  PetscCall(MatMumpsSetIcntl(mumps->factored, 6, 0));  /* the analysis serves many shifts, and so must not read the values */
  PetscCall(MatMumpsSetIcntl(mumps->factored, 8, 0));  /* they are equilibrated already */
  PetscCall(MatMumpsSetIcntl(mumps->factored, 13, 1)); /* ScaLAPACK on the root front would lose its inertia */
  PetscCall(MatMumpsSetIcntl(mumps->factored, 24, 1)); /* count null pivots instead of failing */
  PetscCall(MatMumpsSetIcntl(mumps->factored, 33, 1)); /* the determinant */
  PetscCall(MatCholeskyFactorSymbolic(mumps->factored, mumps->matrix, NULL, &info));
  if (mumps->room) PetscCall(MatMumpsSetIcntl(mumps->factored, 14, mumps->room));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMumpsAnalyse(MPI_Comm comm, const char prefix[], SSRMumps *mumps, const SSRUnassembled *matrix, SSRFactorCost *cost)
{
  PetscInt  status, megabytes, words;
  PetscReal flops;

  PetscFunctionBegin;
  PetscCall(SSRMumpsReset(mumps));
  /* PETSc narrows the indices without a test, except in a debugging build. */
  PetscCheck((PetscLogDouble)matrix->size <= INT32_MAX, comm, PETSC_ERR_SUP_SYS, "MUMPS cannot index %" PetscInt_FMT " rows", matrix->size);
  PetscCall(MatCreate(comm, &mumps->matrix));
  PetscCall(MatSetSizes(mumps->matrix, matrix->rows, matrix->rows, matrix->size, matrix->size));
  PetscCall(MatSetType(mumps->matrix, MATAIJ));
  PetscCall(MatSetOptionsPrefixFactor(mumps->matrix, prefix));
  PetscCall(SetPattern(mumps->matrix, matrix));
  PetscCall(MatAssemblyBegin(mumps->matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(mumps->matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetOption(mumps->matrix, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatCreateVecs(mumps->matrix, &mumps->x, &mumps->b));
  PetscCall(Symbolic(mumps));
  PetscCall(MatMumpsGetInfog(mumps->factored, 1, &status));
  PetscCheck(status >= 0, comm, PETSC_ERR_LIB, "The analysis of MUMPS failed with INFOG(1) = %" PetscInt_FMT "%s", status,
             status == -5 || status == -7 ? ", for want of memory" : "");
  PetscCall(MatMumpsGetRinfog(mumps->factored, 1, &flops));
  PetscCall(MatMumpsGetInfog(mumps->factored, 20, &words));
  PetscCall(MatMumpsGetInfo(mumps->factored, 15, &megabytes));
  *cost = (SSRFactorCost){flops, Count(words), 1e6 * (PetscLogDouble)megabytes};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether INFOG(1) speaks of a work array or a message buffer that ICNTL(14) enlarges. */
static PetscBool LacksRoom(PetscInt status)
{
  return (PetscBool)(status == -8 || status == -9 || status == -11 || status == -12 || status == -14 || status == -15 || status == -17 || status == -20);
}

PetscErrorCode SSRMumpsCompute(SSRMumps *mumps, const char prefix[], const SSRUnassembled *matrix, SSRTally *tally)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)mumps->matrix);
  MatFactorInfo  info;
  PetscMPIInt    rank, ranks;
  PetscInt       status, null, sequential_root, negative, delayed, words, exponent;
  PetscReal      flops, mantissa;
  PetscLogDouble logged;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(SetValues(mumps->matrix, matrix));
  PetscCall(MatFactorInfoInitialize(&info));
  PetscCall(PetscGetFlops(&logged));
  for (;;) {
    if (!mumps->factored) PetscCall(Symbolic(mumps));
    PetscCall(MatCholeskyFactorNumeric(mumps->factored, mumps->matrix, &info));
    PetscCall(MatMumpsGetInfog(mumps->factored, 1, &status));
    if (status >= 0) break;
    PetscCall(MatMumpsGetIcntl(mumps->factored, 14, &mumps->room));
    PetscCall(MatDestroy(&mumps->factored));
    if (status == -6 || status == -10) {
      tally->singular = PETSC_TRUE;
      PetscFunctionReturn(PETSC_SUCCESS);
    }
    /* Delayed pivots can overrun the workspace that the analysis foresaw. */
    PetscCheck(LacksRoom(status) && mumps->room < MOST_ROOM, comm, PETSC_ERR_LIB, "MUMPS failed with INFOG(1) = %" PetscInt_FMT "%s", status,
               status == -5 || status == -7 || status == -13 ? ", for want of memory" : "");
    mumps->room = 3 * mumps->room + 40;
  }
  /* Options override our controls, and the defect would not show a count that lacks the root front. */
  PetscCall(MatMumpsGetIcntl(mumps->factored, 13, &sequential_root));
  PetscCheck(ranks == 1 || sequential_root == 1, comm, PETSC_ERR_ARG_INCOMP, "MUMPS gives the inertia only with -%smat_mumps_icntl_13 1", prefix);
  PetscCall(MatMumpsGetInfog(mumps->factored, 28, &null));
  PetscCall(MatMumpsGetInfog(mumps->factored, 12, &negative));
  PetscCall(MatMumpsGetInfog(mumps->factored, 13, &delayed));
  PetscCall(MatMumpsGetRinfo(mumps->factored, 3, &flops));
  PetscCall(MatMumpsGetInfo(mumps->factored, 27, &words));
  PetscCall(MatMumpsGetRinfog(mumps->factored, 12, &mantissa));
  PetscCall(MatMumpsGetInfog(mumps->factored, 34, &exponent));
  PetscCall(SSRSetLoggedFlops(logged + flops));
  mumps->words = Count(words);
  if (null > 0) tally->singular = PETSC_TRUE;
  if (rank == 0) tally->negative += negative;
  if (rank == 0) tally->delayed += delayed;
  if (rank == 0) tally->log_determinant += log(fabs(mantissa)) + (PetscReal)exponent * log(2);
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode SSRMumpsAnalyse(MPI_Comm comm, PETSC_UNUSED const char prefix[], PETSC_UNUSED SSRMumps *mumps, PETSC_UNUSED const SSRUnassembled *matrix,
                               PETSC_UNUSED SSRFactorCost *cost)
{
  SETERRQ(comm, PETSC_ERR_SUP_SYS, "This PETSc was configured without MUMPS");
}

PetscErrorCode SSRMumpsCompute(PETSC_UNUSED SSRMumps *mumps, PETSC_UNUSED const char prefix[], PETSC_UNUSED const SSRUnassembled *matrix,
                               PETSC_UNUSED SSRTally *tally)
{
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_ORDER, "MUMPS has not analysed the matrix");
}
#endif

static PetscErrorCode Analyse(SSRFactor factor)
{
  SSRUnassembled matrix;

  PetscFunctionBegin;
  if (!factor->data) PetscCall(PetscCalloc(sizeof(SSRMumps), &factor->data));
  PetscCall(SSRSubdomainGetGlobal(&factor->subdomain, &matrix));
  const PetscErrorCode refusal = SSRMumpsAnalyse(factor->comm, factor->prefix, factor->data, &matrix, &factor->cost);

  PetscCall(PetscFree2(matrix.entries.rows, matrix.entries.columns));
  PetscCall(refusal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compute(SSRFactor factor, PETSC_UNUSED const SSRPencil *pencil, SSRTally *tally)
{
  const SSRUnassembled upper = SSRSubdomainUpperValues(&factor->subdomain);

  return SSRMumpsCompute(factor->data, factor->prefix, &upper, tally);
}

static PetscErrorCode Solve(SSRFactor factor, PetscScalar x[])
{
  return SSRMumpsSolve(factor->data, x);
}

static PetscErrorCode Reset(SSRFactor factor)
{
  return SSRMumpsReset(factor->data);
}

const SSRFactorMethod SSRFactorMumps = {.name = "mumps", .analyse = Analyse, .compute = Compute, .solve = Solve, .reset = Reset};
