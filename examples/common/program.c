#include "program.h"
#include "help.h"
#include "overflow.h"
#include "pages.h"
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <unistd.h>

static char cause[2048];

static PetscErrorCode KeepCause(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char *function, PETSC_UNUSED const char *file,
                                PetscErrorCode code, PETSC_UNUSED PetscErrorType type, const char *message, PETSC_UNUSED void *ctx)
{
  if (cause[0]) return code;
  if (!message || strlen(message) < 2) (void)PetscErrorMessage(code, &message, NULL);
  (void)snprintf(cause, sizeof(cause), "%s", message ? message : "unknown error");
  for (char *c = cause; *c; c++)
    if ((unsigned char)*c < ' ') *c = ' ';
  OverflowExplain(cause, sizeof(cause));
  return code;
}

static const char *BaseName(const char path[])
{
  const char *slash = strrchr(path, '/');

  return slash ? slash + 1 : path;
}

/* Bad input stops every rank, and rank 0 speaks for them. A rank that the others do not join ends the job, which would otherwise hang. */
static int Refuse(MPI_Comm spare, const char path[])
{
  const double deadline = MPI_Wtime() + 15;
  MPI_Request  request;
  int          together = 0, rank = 0;

  (void)MPI_Comm_rank(spare, &rank);
  (void)MPI_Ibarrier(spare, &request);
  while (!together && MPI_Wtime() < deadline) (void)MPI_Test(&request, &together, MPI_STATUS_IGNORE);
  if (!together || rank == 0) (void)fprintf(stderr, "%s: %s\n", BaseName(path), cause);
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

/* Word processors turn a hyphen into one of U+2010 to U+2015, or into the minus sign U+2212. */
static PetscBool StartsWithDash(const char word[])
{
  const unsigned char *bytes = (const unsigned char *)word;

  return (PetscBool)(bytes[0] == 0xE2 && ((bytes[1] == 0x80 && bytes[2] >= 0x90 && bytes[2] <= 0x95) || (bytes[1] == 0x88 && bytes[2] == 0x92)));
}

/* PETSc passes over a word that is neither an option nor the value of one. */
static PetscErrorCode WarnOfStrayWords(int argc, char **argv)
{
  PetscBool option = PETSC_FALSE;

  PetscFunctionBeginUser;
  for (int i = 1; i < argc; i++) {
    const PetscBool value = (PetscBool)(option || (i > 1 && StartsWithDash(argv[i - 1])));

    PetscCall(PetscOptionsValidKey(argv[i], &option));
    if (StartsWithDash(argv[i]))
      PetscCall(
          PetscFPrintf(PETSC_COMM_WORLD, PETSC_STDERR, "Warning: \"%s\" begins with a typographic dash, and is no option; type - in its place\n", argv[i]));
    else if (!option && !value)
      PetscCall(PetscFPrintf(PETSC_COMM_WORLD, PETSC_STDERR, "Warning: the word \"%s\" belongs to no option, and was not used; see -help\n", argv[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProgramOptionsFile(MPI_Comm comm, const char option[], const char text[], char path[])
{
  PetscBool given;

  PetscFunctionBeginUser;
  path[0] = '\0';
  PetscOptionsBegin(comm, NULL, option, NULL); /* -help lists only the first block of each title */
  PetscCall(PetscOptionsString(option, text, NULL, path, path, PETSC_MAX_PATH_LEN, &given));
  PetscOptionsEnd();
  if (OverflowGetOriginal(option)) PetscCall(PetscStrncpy(path, OverflowGetOriginal(option), PETSC_MAX_PATH_LEN));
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

static PetscErrorCode (*print)(FILE *stream, const char format[], va_list arguments);

/* Some versions of PETSc make an error of printing to a pipe that nothing reads. */
static PetscErrorCode PrintOrDiscard(FILE *stream, const char format[], va_list arguments)
{
  struct pollfd end  = {.fd = fileno(stream)};
  const int     sink = poll(&end, 1, 0) > 0 && end.revents & POLLERR ? open("/dev/null", O_WRONLY) : -1;

  if (sink >= 0) {
    (void)dup2(sink, end.fd);
    (void)close(sink);
  }
  return print(stream, format, arguments);
}

/* When the reader of its output leaves, a run ends in silence, as any filter does. But one that has files to write goes on. */
static PetscErrorCode HandleClosedPipes(void)
{
  const char *const outputs[] = {"o", "modes", "ssr_report", "ssr_checkpoint", "ssr_landscape", "ssr_path", "ssr_continuation"};
  PetscBool         writes    = PETSC_FALSE;
  PetscInt          count;
  char            **names, **values;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt i = 0; i < count; i++)
    for (size_t j = 0; j < PETSC_STATIC_ARRAY_LENGTH(outputs) && !writes; j++) PetscCall(PetscStrcasecmp(names[i], outputs[j], &writes));
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  (void)signal(SIGPIPE, writes ? SIG_IGN : SIG_DFL);
  print = PetscVFPrintf;
  if (writes) PetscVFPrintf = PrintOrDiscard;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With further options, -version is PETSc's, which prints its versions and goes on. */
static PetscBool AsksForVersion(int argc, char **argv)
{
  for (int i = 1; i < argc; i++)
    if (!strcmp(argv[i], "--version") || (argc == 2 && !strcmp(argv[i], "-version"))) return PETSC_TRUE;
  return PETSC_FALSE;
}

static int PrintVersion(const char path[])
{
  PetscInt ssr[3], petsc[3], slepc[3];

  if (SlepcInitialize(NULL, NULL, NULL, NULL)) return STATUS_BAD_INPUT;
  (void)signal(SIGPIPE, SIG_DFL);
  PetscCall(SSRGetVersionNumber(&ssr[0], &ssr[1], &ssr[2]));
  PetscCall(PetscGetVersionNumber(&petsc[0], &petsc[1], &petsc[2], NULL));
  PetscCall(SlepcGetVersionNumber(&slepc[0], &slepc[1], &slepc[2], NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s (SSR) %d.%d.%d, with PETSc %d.%d.%d and SLEPc %d.%d.%d\n", BaseName(path), (int)ssr[0], (int)ssr[1], (int)ssr[2],
                        (int)petsc[0], (int)petsc[1], (int)petsc[2], (int)slepc[0], (int)slepc[1], (int)slepc[2]));
  PetscCall(SlepcFinalize());
  return STATUS_CONVERGED;
}

int ProgramMain(int argc, char **argv, const char help[], PetscErrorCode (*run)(int *status))
{
  int       status    = STATUS_CONVERGED;
  PetscBool traceback = PETSC_FALSE, failed;
  MPI_Comm  spare;

  if (AsksForVersion(argc, argv)) return PrintVersion(argv[0]);
  if (SlepcInitialize(&argc, &argv, NULL, HelpBegin(argc, argv, help) ? NULL : help)) return STATUS_BAD_INPUT;
  PagesPreferHuge();
  PetscCall(HandleClosedPipes());
  PetscCall(WarnOfStrayWords(argc, argv));
  PetscCallMPI(MPI_Comm_dup(PETSC_COMM_WORLD, &spare));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-traceback", &traceback));
  PetscCall(PetscPushErrorHandler(traceback ? PetscTraceBackErrorHandler : KeepCause, NULL));
  failed = (PetscBool)(OverflowMark() || run(&status));
  (void)HelpEnd();
  if (failed) return Refuse(spare, argv[0]);
  PetscCall(PetscPopErrorHandler());
  PetscCall(WarnOfUnusedOptions());
  PetscCallMPI(MPI_Comm_free(&spare));
  PetscCall(SlepcFinalize());
  return status;
}
