#include "search.h"
#include "help.h"
#include "outputs.h"
#include "progress.h"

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

static PetscErrorCode ReadInspect(const Job *job, PetscBool *inspect)
{
  const char *value;
  PetscBool   given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsFindPair(NULL, NULL, "-inspect", &value, &given));
  PetscCheck(!given || !value || !strpbrk(value, "./"), job->comm, PETSC_ERR_USER_INPUT, "-inspect takes no file: it judges the start, as -initial gives it");
  *inspect = PETSC_FALSE;
  PetscOptionsBegin(job->comm, NULL, "Inspection", NULL);
  PetscCall(PetscOptionsBool("-inspect", "Find the index of the start as it is, without a search", NULL, *inspect, inspect, NULL));
  PetscOptionsEnd();
  PetscCheck(job->single || !*inspect, job->comm, PETSC_ERR_USER_INPUT, "-inspect is a job of its own, and takes no directory");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An inspection has its modes wherever it knows the index, whose size is news. */
static PetscErrorCode DoPoint(const Search *search, const Job *job, PetscBool inspect, const char output[], PetscBool *converged)
{
  SSRConvergedReason reason;
  PetscInt           index = 0, zero, size;
  Modes              modes;

  PetscFunctionBeginUser;
  PetscCall(ModesReadOptions(search->x, &modes));
  if (!inspect) {
    PetscCall(ReadDirection(search));
    PetscCall(ProgressShow(search->ssr));
    PetscCall(SSRGetIndex(search->ssr, &index));
  }
  PetscCall(VecGetSize(search->x, &size));
  PetscCall(OutputsCheck(job, &modes, PetscMin(index, size)));
  if (HelpEnd()) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(inspect ? SSRInspect(search->ssr, search->x) : SSRSolve(search->ssr, search->x));
  PetscCall(SSRGetConvergedReason(search->ssr, &reason));
  PetscCall(SSRGetMorseIndex(search->ssr, &index, &zero));
  *converged = (PetscBool)(reason > 0);
  PetscCall(OutputsPrintSummary(search->ssr, inspect));
  if (inspect) PetscCall(OutputsCheck(job, &modes, index));
  if (search->grid && (output[0] || modes.prefix[0])) PetscCall(GridSetCoordinates(search->grid));
  PetscCall(WriteState(search, output));
  if (modes.prefix[0] && (inspect ? index >= 0 : *converged)) PetscCall(ModesWrite(&modes, search->ssr, search->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a driver, this only refuses its options. */
static PetscErrorCode DoDriver(const Search *search, const Job *job, const char output[], PetscBool *converged)
{
  char path[PETSC_MAX_PATH_LEN];
  Vec  end = NULL;

  PetscFunctionBeginUser;
  PetscCall(ProgramOptionsFile(job->comm, "-final", "The state to which a path leads from the start", path));
  PetscCheck(!job->path == !path[0], job->comm, PETSC_ERR_USER_INPUT, "-ssr_path DIR and -final FILE, its other end, go together");
  if (job->path) {
    PetscCall(VecDuplicate(search->x, &end));
    PetscCall(search->read ? search->read(end, path, search->ctx) : SSRVecRead(end, path));
  }
  if (job->single) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(OutputsCheck(job, &(Modes){0}, 0));
  (void)HelpEnd();
  PetscCall(JobRun(job, search->ssr, search->x, end, converged));
  PetscCall(VecDestroy(&end));
  if (search->grid && output[0]) PetscCall(GridSetCoordinates(search->grid));
  PetscCall(WriteState(search, output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SearchRun(const Search *search, const Job *job, int *status)
{
  char      output[PETSC_MAX_PATH_LEN];
  PetscBool converged = PETSC_TRUE, inspect;

  PetscFunctionBeginUser;
  PetscCall(ReadInspect(job, &inspect));
  PetscCall(ProgramOptionsFile(job->comm, "-o", "The last iterate, converged or not, in the format that the name promises", output));
  if (output[0]) PetscCall(search->check ? search->check(job->comm, output) : SSRVecCheckOutputPath(search->x, output));
  PetscCall(DoDriver(search, job, output, &converged));
  if (job->single) PetscCall(DoPoint(search, job, inspect, output, &converged));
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
