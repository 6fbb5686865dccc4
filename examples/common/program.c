#include "program.h"

static char cause[2048];

static PetscErrorCode KeepCause(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char *function, PETSC_UNUSED const char *file,
                                PetscErrorCode code, PETSC_UNUSED PetscErrorType type, const char *message, PETSC_UNUSED void *ctx)
{
  if (cause[0]) return code;
  if (!message || strlen(message) < 2) (void)PetscErrorMessage(code, &message, NULL);
  (void)snprintf(cause, sizeof(cause), "%s", message ? message : "unknown error");
  for (char *c = cause; *c; c++)
    if ((unsigned char)*c < ' ') *c = ' ';
  return code;
}

/* Bad input stops every rank, and rank 0 speaks for them. A rank that the others do not join ends the job, which would otherwise hang. */
static int Refuse(MPI_Comm spare, const char path[])
{
  const char  *slash    = strrchr(path, '/');
  const double deadline = MPI_Wtime() + 15;
  MPI_Request  request;
  int          together = 0, rank = 0;

  (void)MPI_Comm_rank(spare, &rank);
  (void)MPI_Ibarrier(spare, &request);
  while (!together && MPI_Wtime() < deadline) (void)MPI_Test(&request, &together, MPI_STATUS_IGNORE);
  if (!together || rank == 0) (void)fprintf(stderr, "%s: %s\n", slash ? slash + 1 : path, cause);
  if (!together) (void)MPI_Abort(MPI_COMM_WORLD, STATUS_BAD_INPUT);
  (void)MPI_Finalize();
  return STATUS_BAD_INPUT;
}

/* A misspelt option would otherwise pass unnoticed. PETSc reads some of its own only as it shuts down. */
static PetscErrorCode WarnOfUnusedOptions(void)
{
  const char *const late[] = {"options_", "log_", "malloc", "memory_", "objects_", "citations", "get_total_flops", "mpidump"};
  PetscInt          count;
  char            **names, **values;
  PetscBool         asked;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-options_left", &asked));
  if (asked) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt i = 0; i < count; i++) {
    PetscBool read_later = PETSC_FALSE;

    for (size_t j = 0; j < PETSC_STATIC_ARRAY_LENGTH(late) && !read_later; j++) PetscCall(PetscStrbeginswith(names[i], late[j], &read_later));
    if (!read_later) PetscCall(PetscFPrintf(PETSC_COMM_WORLD, PETSC_STDERR, "Warning: the option -%s was not used\n", names[i]));
  }
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  PetscCall(PetscOptionsSetValue(NULL, "-options_left", "false"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProgramOptionsFile(MPI_Comm comm, const char option[], const char text[], char path[])
{
  PetscBool given;

  PetscFunctionBeginUser;
  path[0] = '\0';
  PetscOptionsBegin(comm, NULL, "File", NULL);
  PetscCall(PetscOptionsString(option, text, NULL, path, path, PETSC_MAX_PATH_LEN, &given));
  PetscOptionsEnd();
  PetscCheck(!given || path[0], comm, PETSC_ERR_USER_INPUT, "%s needs a file name", option);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProgramRandomCreate(PetscInt seed, PetscRandom *random)
{
  PetscFunctionBeginUser;
  PetscCall(PetscRandomCreate(PETSC_COMM_SELF, random));
  PetscCall(PetscRandomSetType(*random, PETSCRANDER48));
  PetscCall(PetscRandomSetInterval(*random, -1, 1));
  PetscCall(PetscRandomSetSeed(*random, (unsigned long)seed));
  PetscCall(PetscRandomSeed(*random));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int ProgramMain(int argc, char **argv, const char help[], PetscErrorCode (*run)(int *status))
{
  int       status    = STATUS_CONVERGED;
  PetscBool traceback = PETSC_FALSE;
  MPI_Comm  spare;

  if (SlepcInitialize(&argc, &argv, NULL, help)) return STATUS_BAD_INPUT;
  PetscCallMPI(MPI_Comm_dup(PETSC_COMM_WORLD, &spare));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-traceback", &traceback));
  PetscCall(PetscPushErrorHandler(traceback ? PetscTraceBackErrorHandler : KeepCause, NULL));
  if (run(&status)) return Refuse(spare, argv[0]);
  PetscCall(PetscPopErrorHandler());
  PetscCall(WarnOfUnusedOptions());
  PetscCallMPI(MPI_Comm_free(&spare));
  PetscCall(SlepcFinalize());
  return status;
}
