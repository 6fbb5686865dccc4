/* The interface of SSRFactor: its options, its forecast, and the steps of a factorization. */
#include "factorimpl.h"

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
  (*factor)->subdomain.comm = (*factor)->comm;
  PetscCall(PetscStrncpy((*factor)->prefix, "ssr_factor_", sizeof((*factor)->prefix)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFactorSetFromOptions(SSRFactor factor, const char prefix[])
{
  const char *const interfaces[]                              = {"auto", "frontal", "mumps"};
  const char       *names[PETSC_STATIC_ARRAY_LENGTH(methods)] = {"auto"};
  PetscInt          count = PETSC_STATIC_ARRAY_LENGTH(methods), choice = 0, interface = factor->interface;

  PetscFunctionBegin;
  for (PetscInt i = 1; i < count; i++) {
    names[i] = methods[i]->name;
    if (methods[i] == factor->requested) choice = i;
  }
  PetscCall(PetscSNPrintf(factor->prefix, sizeof(factor->prefix), "%sssr_factor_", prefix ? prefix : ""));
  PetscOptionsBegin(factor->comm, prefix, "Options of the shifted factorization", "SSR");
  PetscCall(PetscOptionsEList("-ssr_factor_type", "How H - sI is factored", NULL, names, count, names[choice], &choice, NULL));
  PetscCall(PetscOptionsEList("-ssr_factor_interface", "What factors the rows that the ranks share", NULL, interfaces, PETSC_STATIC_ARRAY_LENGTH(interfaces),
                              interfaces[interface], &interface, NULL));
  PetscOptionsEnd();
  PetscCheck((methods[choice] != &SSRFactorMumps && interface != SSR_INTERFACE_MUMPS) || PetscDefined(HAVE_MUMPS), factor->comm, PETSC_ERR_SUP_SYS,
             "-%s%s mumps needs a PETSc that was configured with MUMPS", factor->prefix, methods[choice] == &SSRFactorMumps ? "type" : "interface");
  if (factor->requested != methods[choice] || factor->interface != (SSRInterfaceType)interface) factor->chosen = PETSC_FALSE;
  factor->requested = methods[choice];
  factor->interface = (SSRInterfaceType)interface;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the storage while the row layout stays, which every rank can tell without a message. */
static PetscErrorCode SetLayout(SSRFactor factor, Mat A)
{
  const PetscInt *ranges;
  PetscBool       same = (PetscBool)(factor->counts != NULL);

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
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVectors(SSRFactor factor, Mat A)
{
  PetscFunctionBegin;
  if (factor->probe) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(A, &factor->probe, &factor->image));
  PetscCall(VecDuplicate(factor->image, &factor->back));
  PetscCall(VecDuplicate(factor->image, &factor->scale));
  PetscCall(SSRVecSetNoise(factor->probe, PROBE_SEED));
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
  PetscCall(PetscLayoutSetUp(rows)); /* which a conversion to MATSELL leaves undone */
  PetscCall(PetscLayoutSetUp(columns));
  PetscCall(PetscLayoutCompare(rows, columns, &fits));
  PetscCheck(fits, factor->comm, PETSC_ERR_ARG_SIZ, "The matrix to factor must be square, with its rows and columns laid out alike");
  if (M) {
    PetscCall(MatGetLayouts(M, &columns, NULL));
    PetscCall(PetscLayoutCompare(rows, columns, &fits));
    PetscCheck(fits, factor->comm, PETSC_ERR_ARG_SIZ, "The mass matrix must have the size and row layout of the matrix to factor");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFactorForecast(SSRFactor factor, Mat A, PetscBool *possible, PetscLogDouble *flops, PetscLogDouble *bytes)
{
  SSRFactorCost cost = {PETSC_MAX_REAL, PETSC_MAX_REAL / sizeof(PetscScalar), 0};
  PetscBool     able, dense;
  PetscInt      size;

  PetscFunctionBegin;
  PetscCall(SSRMatHasEntries(A, &able));
  PetscCall(SSRFactorTakesDense(factor, A, &dense));
  PetscCall(MatGetSize(A, &size, NULL));
  if (able && dense) {
    cost.words = (PetscLogDouble)SSRTriangleSize(size);
    cost.flops = 2 * cost.words * (PetscLogDouble)size / 3;
  } else if (able) {
    PetscCall(CheckPencil(factor, A, NULL));
    PetscCall(SetLayout(factor, A));
    PetscCall(SSRFactorLoadSparse(factor, &(SSRPencil){A, NULL, 0}));
    able = (PetscBool)(factor->method != NULL);
    if (able && !factor->forecast && (flops || bytes)) PetscCall(SSRFactorAnalyse(factor));
    if (able) cost = factor->cost;
  }
  if (possible) *possible = able;
  if (flops) *flops = cost.flops;
  if (bytes) *bytes = cost.words * sizeof(PetscScalar);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings the equilibrated entries into the subdomain, with their pattern analysed. */
static PetscErrorCode PrepareSparse(SSRFactor factor, const SSRPencil *pencil)
{
  PetscScalar *scale;

  PetscFunctionBegin;
  PetscCall(SSRFactorLoadSparse(factor, pencil));
  PetscCheck(factor->method, factor->comm, PETSC_ERR_SUP_SYS,
             "A sparse matrix of more than %d rows, of which the ranks share this many, needs a PETSc that was configured with MUMPS", SSR_GATHERED_SIZE);
  PetscCall(SSRFactorAnalyse(factor));
  if (!factor->allocated) PetscCall(SSRCheckMemory(factor->comm, factor->cost.bytes, "the sparse factorization"));
  factor->allocated = PETSC_TRUE;
  PetscCall(SSRSubdomainEquilibrate(&factor->subdomain));
  PetscCall(VecGetArrayWrite(factor->scale, &scale));
  PetscCall(PetscArraycpy(scale, factor->subdomain.scale, factor->subdomain.local.rows));
  PetscCall(VecRestoreArrayWrite(factor->scale, &scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compute(SSRFactor factor, const SSRPencil *pencil, SSRTally *tally)
{
  PetscBool dense;

  PetscFunctionBegin;
  PetscCall(SSRFactorTakesDense(factor, pencil->A, &dense));
  factor->finite = PETSC_TRUE;
  PetscCall(dense ? SSRFactorSetMethod(factor, &SSRFactorDense) : PrepareSparse(factor, pencil));
  if (factor->finite) PetscCall(factor->method->compute(factor, pencil, tally));
  else tally->singular = PETSC_TRUE;
  PetscCall(SSRFactorMeasureDefect(factor, pencil, tally));
  factor->type     = factor->partition.mumps ? SSRFactorMumps.name : factor->method->name;
  factor->computed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFactorCompute(SSRFactor factor, Mat A, Mat M, PetscReal shift, SSRInertia *inertia)
{
  SSRPencil pencil = {NULL, NULL, shift};
  SSRTally  tally  = {0};

  PetscFunctionBegin;
  PetscCall(CheckPencil(factor, A, M));
  PetscCall(PetscLogEventBegin(SSR_Factor, A, 0, 0, 0));
  PetscCall(SetLayout(factor, A));
  factor->computed = PETSC_FALSE;
  PetscCall(SSRMatReadable(A, &pencil.A));
  PetscCall(SSRMatReadable(M, &pencil.M));
  PetscCall(CreateVectors(factor, pencil.A));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  /* A refusal for want of memory must leave nothing behind. */
  const PetscErrorCode failure = Compute(factor, &pencil, &tally);

  PetscCall(PetscFPTrapPop());
  PetscCall(MatDestroy(&pencil.A));
  PetscCall(MatDestroy(&pencil.M));
  PetscCall(PetscLogFlops(tally.flops));
  PetscCall(PetscLogEventEnd(SSR_Factor, A, 0, 0, 0));
  PetscCall(failure);
  if (inertia) *inertia = factor->inertia;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFactorGetType(SSRFactor factor, const char *type[])
{
  PetscFunctionBegin;
  *type = factor->type;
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
  if (method == &SSRFactorSplit && factor->analysed)
    PetscCall(
        PetscViewerASCIIPrintf(viewer, "  interface: %.0f rows, factored by %s\n", factor->partition.shared, factor->partition.mumps ? "mumps" : "one rank"));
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
  PetscCall(SSRFactorSetMethod(factor, NULL));
  PetscCall(SSRSubdomainReset(&factor->subdomain));
  PetscCall(PetscFree2(factor->counts, factor->offsets));
  PetscCall(VecDestroy(&factor->scale));
  PetscCall(VecDestroy(&factor->probe));
  PetscCall(VecDestroy(&factor->image));
  PetscCall(VecDestroy(&factor->back));
  factor->type     = NULL;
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
