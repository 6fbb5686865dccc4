#include "search.h"
#include "help.h"
#include "progress.h"

enum {
  MODE_PATH_LENGTH = PETSC_MAX_PATH_LEN + 32
};

PetscErrorCode SearchCreateLandscape(SSRLandscape *landscape, MPI_Comm *comm)
{
  const char *directory;
  PetscInt    groups;

  PetscFunctionBeginUser;
  *comm = PETSC_COMM_WORLD;
  PetscCall(SSRLandscapeCreate(*comm, landscape));
  PetscCall(SSRLandscapeSetFromOptions(*landscape));
  PetscCall(SSRLandscapeGetDirectory(*landscape, &directory));
  PetscCall(SSRLandscapeGetGroups(*landscape, &groups));
  PetscCheck(directory || groups == 1, *comm, PETSC_ERR_USER_INPUT, "-ssr_landscape_groups needs -ssr_landscape DIR");
  PetscCall(directory ? SSRLandscapeGetGroupComm(*landscape, comm) : SSRLandscapeDestroy(landscape));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SearchReadInitial(const Search *search)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  PetscCall(ProgramOptionsFile(PetscObjectComm((PetscObject)search->x), "-initial", "The start: text, NumPy, HDF5 or PETSc binary", path));
  if (path[0]) PetscCall(SSRVecRead(search->x, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadDirection(const Search *search)
{
  char path[PETSC_MAX_PATH_LEN];
  Vec  direction;

  PetscFunctionBeginUser;
  PetscCall(ProgramOptionsFile(PetscObjectComm((PetscObject)search->x), "-direction", "A vector along which, and to whose side, to climb first", path));
  if (!path[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(search->x, &direction));
  PetscCall(SSRVecRead(direction, path));
  PetscCall(SSRSetDirection(search->ssr, direction));
  PetscCall(VecDestroy(&direction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintSummary(SSR ssr)
{
  MPI_Comm           comm = PetscObjectComm((PetscObject)ssr);
  SSRConvergedReason reason;
  PetscInt           negative, zero, iterations;
  PetscReal          energy, gnorm;
  PetscLogDouble     seconds, in_callbacks;
  const char        *sentence;

  PetscFunctionBeginUser;
  PetscCall(SSRGetConvergedReason(ssr, &reason));
  PetscCall(SSRGetMorseIndex(ssr, &negative, &zero));
  PetscCall(SSRGetEnergy(ssr, &energy));
  PetscCall(SSRGetGradientNorm(ssr, &gnorm));
  PetscCall(SSRGetIterationNumber(ssr, &iterations));
  PetscCall(SSRGetSolveTime(ssr, &seconds, &in_callbacks));
  PetscCall(PetscPrintf(comm, "outcome     %s (%s)\n", reason > 0 ? "converged" : "not converged", SSRConvergedReasons[reason]));
  if (negative < 0) PetscCall(PetscPrintf(comm, "index       not known\n"));
  else if (zero <= 0) PetscCall(PetscPrintf(comm, "index       %" PetscInt_FMT "\n", negative));
  else PetscCall(PetscPrintf(comm, "index       %" PetscInt_FMT ", with %" PetscInt_FMT " zero mode%s\n", negative, zero, zero > 1 ? "s" : ""));
  PetscCall(PetscPrintf(comm, "energy      %.12g\n", energy));
  PetscCall(PetscPrintf(comm, "|g|         %.2e\n", gnorm));
  PetscCall(PetscPrintf(comm, "iterations  %" PetscInt_FMT "\n", iterations));
  PetscCall(PetscPrintf(comm, "time        %.3f s, of which %.3f s in the callbacks\n", seconds, in_callbacks));
  PetscCall(SSRGetReasonText(ssr, &sentence));
  if (reason < 0) PetscCall(PetscPrintf(comm, "%s\n", sentence));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The negative eigenvalues go to one file, ascending, and eigenvector i to PREFIX_i.txt. */
static PetscErrorCode WriteModes(const Search *search, const char prefix[], const char values_path[])
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)search->x);
  PetscInt    count, zero;
  PetscMPIInt rank;
  PetscReal  *values;
  Vec        *vectors = NULL, list;

  PetscFunctionBeginUser;
  PetscCall(SSRGetMorseIndex(search->ssr, &count, &zero));
  PetscCall(PetscMalloc1(count, &values));
  if (count) {
    PetscCall(VecDuplicateVecs(search->x, count, &vectors));
    PetscCall(SSRComputeEigenpairs(search->ssr, count, values, vectors));
  }
  for (PetscInt i = 0; i < count; i++) {
    char path[MODE_PATH_LENGTH];

    PetscCall(PetscSNPrintf(path, sizeof(path), "%s_%" PetscInt_FMT ".txt", prefix, i + 1));
    PetscCall(SSRVecWrite(vectors[i], path));
  }
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(VecCreateMPIWithArray(comm, 1, rank ? 0 : count, count, values, &list));
  PetscCall(SSRVecWrite(list, values_path));
  PetscCall(VecDestroy(&list));
  if (count) PetscCall(VecDestroyVecs(count, &vectors));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the groups of a landscape, the first writes. */
static PetscErrorCode WriteState(const Search *search, const char path[])
{
  PetscMPIInt first;

  PetscFunctionBeginUser;
  if (!path[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &first));
  PetscCallMPI(MPI_Bcast(&first, 1, MPI_INT, 0, PetscObjectComm((PetscObject)search->x)));
  if (first == 0) PetscCall(search->write ? search->write(search->x, path, search->ctx) : SSRVecWrite(search->x, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindPoint(const Search *search, const char output[], PetscBool *converged)
{
  MPI_Comm           comm = PetscObjectComm((PetscObject)search->x);
  char               modes[PETSC_MAX_PATH_LEN], values_path[MODE_PATH_LENGTH];
  SSRConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(ProgramOptionsFile(comm, "-modes", "Prefix for the unstable eigenpairs: PREFIX_values.txt, PREFIX_1.txt, ...", modes));
  PetscCall(PetscSNPrintf(values_path, sizeof(values_path), "%s_values.txt", modes));
  if (modes[0]) PetscCall(SSRCheckOutputPath(comm, values_path));
  PetscCall(ReadDirection(search));
  PetscCall(ProgressShow(search->ssr));
  if (HelpEnd()) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRSolve(search->ssr, search->x));
  PetscCall(SSRGetConvergedReason(search->ssr, &reason));
  *converged = (PetscBool)(reason > 0);
  PetscCall(PrintSummary(search->ssr));
  PetscCall(WriteState(search, output));
  if (modes[0] && *converged) PetscCall(WriteModes(search, modes, values_path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindLandscape(const Search *search, SSRLandscape landscape, const char output[], PetscBool *converged)
{
  PetscFunctionBeginUser;
  (void)HelpEnd();
  PetscCall(SSRLandscapeSolve(landscape, search->ssr, search->x));
  PetscCall(SSRLandscapeGetOutcome(landscape, converged, NULL));
  PetscCall(SSRLandscapeView(landscape, NULL));
  PetscCall(WriteState(search, output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SearchRun(const Search *search, SSRLandscape landscape, int *status)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)search->x);
  char      output[PETSC_MAX_PATH_LEN];
  PetscBool converged = PETSC_TRUE;

  PetscFunctionBeginUser;
  PetscCall(ProgramOptionsFile(comm, "-o", "The last iterate, converged or not, in the format that the name promises", output));
  if (output[0]) PetscCall(search->check ? search->check(comm, output) : SSRVecCheckOutputPath(search->x, output));
  PetscCall(landscape ? FindLandscape(search, landscape, output, &converged) : FindPoint(search, output, &converged));
  *status = converged ? STATUS_CONVERGED : STATUS_NOT_CONVERGED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SearchDestroy(Search *search)
{
  PetscFunctionBeginUser;
  PetscCall(SSRDestroy(&search->ssr));
  PetscCall(VecDestroy(&search->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
