#include "outputs.h"

enum {
  MODE_PATH_LENGTH = PETSC_MAX_PATH_LEN + 64
};

/* Number 0 stands for the eigenvalues. */
static PetscErrorCode ModePath(const Modes *modes, PetscInt number, char path[MODE_PATH_LENGTH])
{
  PetscFunctionBeginUser;
  if (number) PetscCall(PetscSNPrintf(path, MODE_PATH_LENGTH, "%s_%" PetscInt_FMT ".%s", modes->prefix, number, modes->format));
  else PetscCall(PetscSNPrintf(path, MODE_PATH_LENGTH, "%s_values.txt", modes->prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModesReadOptions(Vec x, Modes *modes)
{
  const char *const formats[] = {"txt", "csv", "npy", "h5", "bin", "vts"};
  const MPI_Comm    comm      = PetscObjectComm((PetscObject)x);
  char              path[MODE_PATH_LENGTH];
  PetscInt          format = 0;
  PetscBool         given;

  PetscFunctionBeginUser;
  PetscCall(ProgramOptionsFile(comm, "-modes", "Prefix for the unstable eigenpairs: PREFIX_values.txt, PREFIX_1.txt, ...", modes->prefix));
  PetscOptionsBegin(comm, NULL, "Modes", NULL);
  PetscCall(PetscOptionsEList("-modes_format", "Their vectors' files", NULL, formats, PETSC_STATIC_ARRAY_LENGTH(formats), formats[0], &format, &given));
  PetscOptionsEnd();
  PetscCheck(modes->prefix[0] || !given, comm, PETSC_ERR_USER_INPUT, "-modes_format needs -modes PREFIX");
  PetscCall(PetscStrncpy(modes->format, formats[format], sizeof(modes->format)));
  if (!modes->prefix[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ModePath(modes, 0, path));
  PetscCall(SSRCheckOutputPath(comm, path));
  PetscCall(ModePath(modes, 1, path));
  PetscCall(SSRVecCheckOutputPath(x, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModesWrite(const Modes *modes, SSR ssr, Vec x)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)x);
  char           path[MODE_PATH_LENGTH];
  PetscInt       count, zero;
  PetscMPIInt    rank;
  PetscReal     *values;
  Vec           *vectors = NULL, list;

  PetscFunctionBeginUser;
  PetscCall(SSRGetMorseIndex(ssr, &count, &zero));
  PetscCall(PetscMalloc1(count, &values));
  if (count) {
    PetscCall(VecDuplicateVecs(x, count, &vectors));
    PetscCall(SSRComputeEigenpairs(ssr, count, values, vectors));
  }
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(ModePath(modes, i + 1, path));
    PetscCall(SSRVecWrite(vectors[i], path));
  }
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(VecCreateMPIWithArray(comm, 1, rank ? 0 : count, count, values, &list));
  PetscCall(ModePath(modes, 0, path));
  PetscCall(SSRVecWrite(list, path));
  PetscCall(VecDestroy(&list));
  if (count) PetscCall(VecDestroyVecs(count, &vectors));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc consumes -options_file as it starts, and so that is known from the command line alone. */
static PetscErrorCode FindPath(SSRFileUse *use)
{
  PetscBool used;
  int       count;
  char    **words;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsUsed(NULL, use->name + 1, &used));
  if (used) PetscCall(PetscOptionsFindPair(NULL, NULL, use->name, &use->path, NULL));
  PetscCall(PetscGetArgs(&count, &words));
  for (int i = 2; i < count && !strcmp(use->name, "-options_file"); i++)
    if (!strcmp(words[i - 1], use->name)) use->path = words[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputsCheck(const Job *job, const Modes *modes, PetscInt count)
{
  char       listing[PETSC_MAX_PATH_LEN], mode[MODE_PATH_LENGTH] = "";
  SSRFileUse uses[] = {{"-modes", mode, "mode", PETSC_TRUE},
                       {"the directory", listing, "listing", PETSC_TRUE},
                       {"-o", NULL, "state", PETSC_TRUE},
                       {"-initial", NULL, "state", PETSC_FALSE},
                       {"-xyz", NULL, "state", PETSC_FALSE},
                       {"-final", NULL, "end", PETSC_FALSE},
                       {"-direction", NULL, "mode", PETSC_FALSE},
                       {"-options_file", NULL, "options", PETSC_FALSE},
                       {"-ssr_report", NULL, "report", PETSC_TRUE},
                       {"-ssr_checkpoint", NULL, "checkpoint", PETSC_TRUE},
                       {"-ssr_restart", NULL, "checkpoint", PETSC_FALSE}};

  PetscFunctionBeginUser;
  PetscCall(JobGetListing(job, listing));
  for (size_t i = 2; i < PETSC_STATIC_ARRAY_LENGTH(uses); i++) PetscCall(FindPath(&uses[i]));
  for (PetscInt number = 0; number <= (modes->prefix[0] ? count : 0); number++) {
    if (modes->prefix[0]) PetscCall(ModePath(modes, number, mode));
    PetscCall(SSRCheckDistinctFiles(job->comm, PETSC_STATIC_ARRAY_LENGTH(uses), uses));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintMethod(SSR ssr)
{
  const MPI_Comm   comm = PetscObjectComm((PetscObject)ssr);
  SSRStepType      step;
  SSRReflectorType type;
  SSRReflector     reflector;
  PetscInt         levels, coarsest;

  PetscFunctionBeginUser;
  PetscCall(SSRGetLevelCount(ssr, &levels));
  if (levels > 1) PetscCall(SSRGetLevelWork(ssr, levels - 1, &coarsest, NULL, NULL, NULL));
  if (levels > 1) PetscCall(PetscPrintf(comm, "levels      %" PetscInt_FMT " meshes, the coarsest with %" PetscInt_FMT " unknowns\n", levels, coarsest));
  PetscCall(SSRGetStepType(ssr, &step));
  PetscCall(SSRGetReflector(ssr, &reflector));
  PetscCall(SSRReflectorGetType(reflector, &type));
  PetscCall(PetscPrintf(comm, "method      the step %s, the reflector %s\n", step, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputsPrintSummary(SSR ssr, PetscBool inspected)
{
  const MPI_Comm     comm = PetscObjectComm((PetscObject)ssr);
  SSRConvergedReason reason;
  PetscInt           negative, zero, iterations;
  PetscReal          energy, gnorm, distance;
  PetscLogDouble     seconds, in_callbacks;
  const char        *sentence;

  PetscFunctionBeginUser;
  PetscCall(SSRGetConvergedReason(ssr, &reason));
  PetscCall(SSRGetMorseIndex(ssr, &negative, &zero));
  PetscCall(SSRGetEnergy(ssr, &energy));
  PetscCall(SSRGetGradientNorm(ssr, &gnorm));
  PetscCall(SSRGetDistance(ssr, &distance));
  PetscCall(SSRGetIterationNumber(ssr, &iterations));
  PetscCall(SSRGetSolveTime(ssr, &seconds, &in_callbacks));
  PetscCall(PetscPrintf(comm, "outcome     %s%s (%s)\n", reason > 0 ? "" : "not ", inspected ? "verified" : "converged", SSRConvergedReasons[reason]));
  if (negative < 0) PetscCall(PetscPrintf(comm, "index       not known\n"));
  else if (zero <= 0) PetscCall(PetscPrintf(comm, "index       %" PetscInt_FMT "\n", negative));
  else PetscCall(PetscPrintf(comm, "index       %" PetscInt_FMT ", with %" PetscInt_FMT " zero mode%s\n", negative, zero, zero > 1 ? "s" : ""));
  PetscCall(PetscPrintf(comm, "energy      %.12g\n", energy));
  PetscCall(PetscPrintf(comm, "|g|         %.2e\n", gnorm));
  if (inspected && !isnan(distance)) PetscCall(PetscPrintf(comm, "distance    %.2e, by Newton's step\n", distance));
  if (!inspected) PetscCall(PetscPrintf(comm, "iterations  %" PetscInt_FMT "\n", iterations));
  if (!inspected) PetscCall(PrintMethod(ssr));
  PetscCall(PetscPrintf(comm, "time        %.3f s, of which %.3f s in the callbacks\n", seconds, in_callbacks));
  PetscCall(SSRGetReasonText(ssr, &sentence));
  if (reason < 0) PetscCall(PetscPrintf(comm, "%s\n", sentence));
  PetscFunctionReturn(PETSC_SUCCESS);
}
