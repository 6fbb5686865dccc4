/* The interface of SSRFactor: runs a method, and measures the defect of what it made. */
#include "factorimpl.h"
#include <petscblaslapack.h>

static const SSRFactorMethod *const methods[] = {NULL, &SSRFactorDense, &SSRFactorFrontal, &SSRFactorSplit, &SSRFactorMumps, &SSRFactorPetsc};

enum {
  PROBE_SEED = 1983
};

PetscErrorCode SSRFactorCreate(MPI_Comm comm, SSRFactor *factor)
{
  PetscFunctionBegin;
  PetscCall(SSRSysInitializePackage());
  PetscCall(PetscNew(factor));
  PetscCall(PetscCommDuplicate(comm, &(*factor)->comm, &(*factor)->tag));
  PetscCallMPI(MPI_Comm_rank(comm, &(*factor)->rank));
  PetscCallMPI(MPI_Comm_size(comm, &(*factor)->ranks));
  PetscCall(PetscStrncpy((*factor)->prefix, "ssr_factor_", sizeof((*factor)->prefix)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFactorSetFromOptions(SSRFactor factor, const char prefix[])
{
  const char *names[PETSC_STATIC_ARRAY_LENGTH(methods)] = {"auto"};
  PetscInt    count = PETSC_STATIC_ARRAY_LENGTH(methods), choice = 0;

  PetscFunctionBegin;
  for (PetscInt i = 1; i < count; i++) {
    names[i] = methods[i]->name;
    if (methods[i] == factor->requested) choice = i;
  }
  PetscCall(PetscSNPrintf(factor->prefix, sizeof(factor->prefix), "%sssr_factor_", prefix ? prefix : ""));
  PetscOptionsBegin(factor->comm, prefix, "Options of the shifted factorization", "SSR");
  PetscCall(PetscOptionsEList("-ssr_factor_type", "How H - sI is factored", NULL, names, count, names[choice], &choice, NULL));
  PetscOptionsEnd();
  PetscCheck(methods[choice] != &SSRFactorMumps || PetscDefined(HAVE_MUMPS), factor->comm, PETSC_ERR_SUP_SYS,
             "-%stype mumps needs a PETSc that was configured with MUMPS", factor->prefix);
  factor->requested = methods[choice];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the storage while the method and the row layout stay, which every rank can tell without a message. */
static PetscErrorCode SetUp(SSRFactor factor, Mat A, const SSRFactorMethod *method)
{
  const PetscInt *ranges;
  PetscBool       same = (PetscBool)(method == factor->method);

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRanges(A, &ranges));
  for (PetscMPIInt r = 0; same && r < factor->ranks; r++) same = (PetscBool)(factor->counts[r] == ranges[r + 1] - ranges[r]);
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRFactorReset(factor));
  factor->size = ranges[factor->ranks];
  PetscCall(PetscMalloc2(factor->ranks, &factor->counts, factor->ranks, &factor->offsets));
  for (PetscMPIInt r = 0; r < factor->ranks; r++) {
    PetscCall(PetscMPIIntCast(ranges[r + 1] - ranges[r], &factor->counts[r]));
    PetscCall(PetscMPIIntCast(ranges[r], &factor->offsets[r]));
  }
  if (factor->ranks > 1 && method->solvewhole && (factor->rank == 0 || method == &SSRFactorDense)) PetscCall(PetscMalloc1(factor->size, &factor->whole));
  PetscCall(MatCreateVecs(A, &factor->probe, &factor->image));
  PetscCall(VecDuplicate(factor->image, &factor->back));
  PetscCall(SSRVecSetNoise(factor->probe, PROBE_SEED));
  factor->method = method;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(SSRFactor factor, Vec b, Vec x)
{
  const PetscMPIInt mine = factor->counts[factor->rank];
  PetscScalar      *entries;

  PetscFunctionBegin;
  if (factor->method->solve) {
    PetscCall(factor->method->solve(factor, b, x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecCopy(b, x));
  PetscCall(VecGetArray(x, &entries));
  if (factor->ranks == 1) PetscCall(factor->method->solvewhole(factor, entries));
  else {
    PetscCallMPI(MPI_Gatherv(entries, mine, MPIU_SCALAR, factor->whole, factor->counts, factor->offsets, MPIU_SCALAR, 0, factor->comm));
    PetscCall(factor->method->solvewhole(factor, factor->whole));
    PetscCallMPI(MPI_Scatterv(factor->whole, factor->counts, factor->offsets, MPIU_SCALAR, entries, mine, MPIU_SCALAR, 0, factor->comm));
  }
  PetscCall(VecRestoreArray(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* image = A probe. Every rank can make the whole probe, which spares a dense matrix the exchange between all pairs of ranks. */
static PetscErrorCode ApplyToProbe(SSRFactor factor, Mat A, Vec image)
{
  const PetscScalar  one = 1, zero = 0, *array;
  const PetscBLASInt m = factor->counts[factor->rank], n = (PetscBLASInt)factor->size, unit = 1;
  PetscScalar       *entries;
  PetscBLASInt       ld;
  PetscInt           lda;
  PetscBool          dense;

  PetscFunctionBegin;
  PetscCall(SSRMatIsDense(A, &dense));
  if (!dense || factor->ranks == 1 || factor->method != &SSRFactorDense) {
    PetscCall(MatMult(A, factor->probe, image));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt i = 0; i < factor->size; i++) factor->whole[i] = SSRNoise(PROBE_SEED, i);
  PetscCall(MatDenseGetLDA(A, &lda));
  PetscCall(PetscBLASIntCast(lda, &ld));
  PetscCall(MatDenseGetArrayRead(A, &array));
  PetscCall(VecGetArrayWrite(image, &entries));
  if (m) BLASgemv_("N", &m, &n, &one, array, &ld, factor->whole, &unit, &zero, entries, &unit);
  PetscCall(VecRestoreArrayWrite(image, &entries));
  PetscCall(MatDenseRestoreArrayRead(A, &array));
  PetscCall(PetscLogFlops(2.0 * m * n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for the probe from its image. One reduction gives all ranks the defect and the tally. */
static PetscErrorCode Judge(SSRFactor factor, Mat A, Mat M, PetscReal shift, const SSRTally *tally)
{
  PetscLogDouble     sums[5] = {0, 0, (PetscLogDouble)tally->negative, (PetscLogDouble)tally->delayed, tally->singular};
  const PetscScalar *probe, *back;
  PetscReal          defect;

  PetscFunctionBegin;
  PetscCall(ApplyToProbe(factor, A, factor->image));
  if (M && shift != 0) PetscCall(ApplyToProbe(factor, M, factor->back));
  if (shift != 0 && !PetscIsInfOrNanReal(shift)) PetscCall(VecAXPY(factor->image, -shift, M ? factor->back : factor->probe));
  PetscCall(Solve(factor, factor->image, factor->back));
  PetscCall(VecGetArrayRead(factor->probe, &probe));
  PetscCall(VecGetArrayRead(factor->back, &back));
  for (PetscInt i = 0; i < factor->counts[factor->rank]; i++) {
    sums[0] += PetscSqr(probe[i] - back[i]);
    sums[1] += PetscSqr(probe[i]);
  }
  PetscCall(VecRestoreArrayRead(factor->back, &back));
  PetscCall(VecRestoreArrayRead(factor->probe, &probe));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 5, MPI_DOUBLE, MPI_SUM, factor->comm));
  defect                   = factor->size ? PetscSqrtReal((PetscReal)factor->size * sums[0] / sums[1]) : 0;
  factor->inertia.defect   = sums[4] > 0 || PetscIsInfOrNanReal(defect) ? (PetscReal)INFINITY : defect;
  factor->inertia.negative = (PetscInt)sums[2];
  factor->delayed          = (PetscInt)sums[3];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPencil(SSRFactor factor, Mat A, Mat M)
{
  PetscLayout rows, columns;
  PetscBool   fits;

  PetscFunctionBegin;
  PetscCall(SSRMatHasEntries(A, &fits));
  PetscCheck(fits, factor->comm, PETSC_ERR_SUP, "A matrix of type %s has no entries to factor", ((PetscObject)A)->type_name);
  PetscCall(MatGetLayouts(A, &rows, &columns));
  PetscCall(PetscLayoutCompare(rows, columns, &fits));
  PetscCheck(fits, factor->comm, PETSC_ERR_ARG_SIZ, "The matrix to factor must be square, with its rows and columns laid out alike");
  if (M) {
    PetscCall(MatGetLayouts(M, &columns, NULL));
    PetscCall(PetscLayoutCompare(rows, columns, &fits));
    PetscCheck(fits, factor->comm, PETSC_ERR_ARG_SIZ, "The mass matrix must have the size and row layout of the matrix to factor");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFactorCompute(SSRFactor factor, Mat A, Mat M, PetscReal shift, SSRInertia *inertia)
{
  const SSRFactorMethod *method;
  SSRPencil              pencil = {NULL, NULL, shift};
  SSRTally               tally  = {0};

  PetscFunctionBegin;
  PetscCall(CheckPencil(factor, A, M));
  PetscCall(SSRFactorChoose(factor, A, M, &method));
  PetscCheck(method, factor->comm, PETSC_ERR_SUP_SYS,
             "A sparse matrix of more than %d rows, of which the ranks share this many, needs a PETSc that was configured with MUMPS", SSR_GATHERED_SIZE);
  PetscCall(PetscLogEventBegin(SSR_Factor, A, 0, 0, 0));
  PetscCall(SetUp(factor, A, method));
  factor->computed = PETSC_FALSE;
  PetscCall(SSRMatReadable(A, &pencil.A));
  PetscCall(SSRMatReadable(M, &pencil.M));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  {
    /* A refusal for want of memory must leave nothing behind. */
    PetscErrorCode failure = method->compute(factor, &pencil, &tally);

    if (!failure) failure = Judge(factor, pencil.A, pencil.M, shift, &tally);
    PetscCall(PetscFPTrapPop());
    PetscCall(MatDestroy(&pencil.A));
    PetscCall(MatDestroy(&pencil.M));
    PetscCall(PetscLogFlops(tally.flops));
    PetscCall(PetscLogEventEnd(SSR_Factor, A, 0, 0, 0));
    PetscCall(failure);
  }
  factor->computed = PETSC_TRUE;
  if (inertia) *inertia = factor->inertia;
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
  if (b == x && factor->method->solve) {
    PetscCall(VecCopy(b, factor->image));
    b = factor->image;
  }
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(Solve(factor, b, x));
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscLogEventEnd(SSR_FactorSolve, b, x, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFactorGetType(SSRFactor factor, const char *type[])
{
  PetscFunctionBegin;
  *type = factor->method ? factor->method->name : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFactorView(SSRFactor factor, PetscViewer viewer)
{
  const SSRFactorMethod *method = factor->method ? factor->method : factor->requested;
  PetscBool              text;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &text));
  if (!text) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "factorization: %s%s\n", method ? method->name : "auto", method && !factor->requested ? " (auto)" : ""));
  if (factor->computed)
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "  negative eigenvalues %" PetscInt_FMT ", defect %.1e, delayed pivots %" PetscInt_FMT ", analyses %" PetscInt_FMT "\n",
                                     factor->inertia.negative, (double)factor->inertia.defect, factor->delayed, factor->analyses));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFactorReset(SSRFactor factor)
{
  PetscFunctionBegin;
  if (!factor) PetscFunctionReturn(PETSC_SUCCESS);
  if (factor->data) PetscCall(factor->method->reset(factor));
  PetscCall(PetscFree(factor->data));
  PetscCall(PetscFree2(factor->counts, factor->offsets));
  PetscCall(PetscFree(factor->whole));
  PetscCall(VecDestroy(&factor->probe));
  PetscCall(VecDestroy(&factor->image));
  PetscCall(VecDestroy(&factor->back));
  factor->method   = NULL;
  factor->computed = PETSC_FALSE;
  factor->analyses = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFactorDestroy(SSRFactor *factor)
{
  PetscFunctionBegin;
  if (!*factor) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRFactorReset(*factor));
  PetscCall(PetscCommDestroy(&(*factor)->comm));
  PetscCall(PetscFree(*factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}
