/* Text, JSON values, and what becomes of the target when a file is replaced. Ranks: 1 3 */
#include "../support/support.h"
#include <ssrio.h>
#include <ssr/private/output.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

static PetscMPIInt rank;

/* Only rank 0 touches files, so it alone prepares and inspects them. */
#define OnRoot(condition) Expect(rank > 0 || (condition), "Not so: %s", #condition)

static PetscErrorCode Put(const char path[], const char content[])
{
  const SSRText text = {.data = (char *)content, .length = strlen(content)};

  return SSRTextWrite(PETSC_COMM_WORLD, &text, path);
}

static PetscBool Gives(int descriptor, const char content[])
{
  char            found[64] = {0};
  const PetscBool same      = descriptor >= 0 && read(descriptor, found, sizeof(found) - 1) >= 0 && !strcmp(found, content);

  if (descriptor >= 0) (void)close(descriptor);
  return same;
}

static PetscBool Holds(const char path[], const char content[])
{
  return Gives(open(path, O_RDONLY), content);
}

static mode_t Mode(const char path[])
{
  struct stat status;

  return lstat(path, &status) ? 0 : status.st_mode;
}

static PetscBool Tidy(void)
{
  glob_t    found;
  const int outcome = glob(".*.tmp", 0, NULL, &found);

  globfree(&found);
  return outcome == GLOB_NOMATCH;
}

static PetscErrorCode TestJSON(void)
{
  const PetscReal reals[] = {0.1, 1.0 / 3, 0.1 + 0.2, -1e300, NAN, INFINITY};
  SSRText         text    = {0};

  PetscFunctionBeginUser;
  PetscCall(SSRTextJSONString(&text, "\"\\%s\n\x7F\xC3\xA9\xE2\x80\xA8|\xFF|\xC0\xAF|\xED\xA0\x80|\xE2\x82"));
  PetscCall(SSRTextJSONString(&text, NULL));
  Expect(!strcmp(text.data, "\"\\\"\\\\%s\\u000a\\u007f\u00E9\\u2028|\uFFFD|\uFFFD\uFFFD|\uFFFD\uFFFD\uFFFD|\uFFFD\uFFFD\"null"), "Got %s", text.data);
  PetscCall(SSRTextDestroy(&text));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(reals); i++) {
    PetscCall(SSRTextJSONReal(&text, reals[i]));
    PetscCall(SSRTextPrintf(&text, " "));
  }
  Expect(!strcmp(text.data, "0.1 0.3333333333333333 0.30000000000000004 -1e+300 null null ") && text.length == strlen(text.data), "Got %s", text.data);
  PetscCall(SSRTextDestroy(&text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestReplacement(void)
{
  SSRFile file;

  PetscFunctionBeginUser;
  (void)umask(027);
  PetscCall(SSRCheckOutputPath(PETSC_COMM_WORLD, "result"));
  OnRoot(!Mode("result") && Tidy());
  PetscCall(Put("result", "old"));
  OnRoot(Mode("result") == (S_IFREG | 0640) && !chmod("result", 0604));
  PetscCall(SSRCheckOutputPath(PETSC_COMM_WORLD, "result"));
  PetscCall(SSRFileBegin(PETSC_COMM_WORLD, "result", &file));
  SSRFilePrintf(&file, "%100000s", "half");
  OnRoot(Holds("result", "old") && !Tidy());
  SSRFileAbort(&file);
  OnRoot(Holds("result", "old") && Tidy());
  PetscCall(Put("result", "new"));
  OnRoot(Holds("result", "new") && Mode("result") == (S_IFREG | 0604) && Tidy());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestLinks(void)
{
  PetscFunctionBeginUser;
  OnRoot(!mkdir("folder", 0700) && !symlink("folder/second", "first") && !symlink("end", "folder/second") && !symlink("loop", "loop"));
  PetscCall(Put("first", "made"));
  PetscCall(Put("first", "replaced"));
  OnRoot(Holds("folder/end", "replaced") && S_ISLNK(Mode("first")) && S_ISLNK(Mode("folder/second")));
  ExpectRefusal(Put("loop", ""), "Cannot write loop: ");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRefusals(void)
{
  char name[301] = {0};

  PetscFunctionBeginUser;
  ExpectRefusal(SSRCheckOutputPath(PETSC_COMM_WORLD, ""), "the file name is empty");
  ExpectRefusal(SSRCheckOutputPath(PETSC_COMM_WORLD, "folder"), "Cannot write folder: it is a directory");
  ExpectRefusal(SSRCheckOutputPath(PETSC_COMM_WORLD, "absent/file"), "its directory does not exist");
  ExpectRefusal(SSRCheckOutputPath(PETSC_COMM_WORLD, "absent/"), "its directory does not exist");
  ExpectRefusal(SSRCheckOutputPath(PETSC_COMM_WORLD, "result/file"), strerror(ENOTDIR));
  memset(name, 'n', 250);
  PetscCall(Put(name, "a name with no room for an ending"));
  memset(name, 'n', 300);
  ExpectRefusal(SSRCheckOutputPath(PETSC_COMM_WORLD, name), strerror(ENAMETOOLONG));
  if (geteuid()) { /* nothing is closed to root */
    OnRoot(!chmod("result", 0400) && !chmod("folder", 0500));
    ExpectRefusal(Put("result", ""), strerror(EACCES));
    ExpectRefusal(SSRCheckOutputPath(PETSC_COMM_WORLD, "folder/file"), strerror(EACCES));
    OnRoot(!chmod("result", 0600) && !chmod("folder", 0700));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A limit on the size of files stands in for a full disk, met both while writing and in the last flush. */
static PetscErrorCode TestFullDisk(void)
{
  struct rlimit before, small;
  SSRFile       file;

  PetscFunctionBeginUser;
  Expect(!getrlimit(RLIMIT_FSIZE, &before) && signal(SIGXFSZ, SIG_IGN) != SIG_ERR, "Cannot prepare the limit");
  small          = before;
  small.rlim_cur = 100;
  for (int width = 200; width < 1000000; width *= 1000) {
    PetscErrorCode outcome;

    PetscCall(SSRFileBegin(PETSC_COMM_WORLD, "result", &file));
    OnRoot(!setrlimit(RLIMIT_FSIZE, &small));
    SSRFilePrintf(&file, "%*s", width, "");
    PetscCall(TestCatchBegin());
    outcome = SSRFileCommit(&file);
    OnRoot(!setrlimit(RLIMIT_FSIZE, &before));
    PetscCall(TestCatchEnd(outcome, strerror(EFBIG)));
    OnRoot(Holds("result", "new") && Tidy());
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestPipe(void)
{
  int reader;

  PetscFunctionBeginUser;
  OnRoot(!mkfifo("pipe", 0600));
  PetscCall(SSRCheckOutputPath(PETSC_COMM_WORLD, "pipe"));
  ExpectRefusal(Put("pipe", "lost"), "nothing reads");
  reader = rank ? -1 : open("pipe", O_RDONLY | O_NONBLOCK);
  PetscCall(Put("pipe", "through"));
  OnRoot(Gives(reader, "through") && S_ISFIFO(Mode("pipe")));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As after `program > log`: the log must keep its name, and its lines their order. */
static PetscErrorCode TestRedirection(void)
{
  const int screen = dup(STDOUT_FILENO), log = rank ? -1 : open("log", O_WRONLY | O_CREAT, 0600);
  char      path[32];

  PetscFunctionBeginUser;
  OnRoot(!fflush(stdout) && dup2(log, STDOUT_FILENO) >= 0 && printf("one ") > 0);
  PetscCall(Put("/dev/fd/1", "two "));
  OnRoot(printf("three ") > 0 && !fflush(stdout) && dup2(screen, STDOUT_FILENO) >= 0);
  PetscCall(PetscSNPrintf(path, sizeof(path), "/dev/fd/%d", log));
  OnRoot(!symlink(path, "descriptor"));
  PetscCall(Put("descriptor", "four"));
  OnRoot(Holds("log", "one two three four") && !close(log));
  if (screen >= 0) (void)close(screen);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Distinct(const char output[], const char other[], const char kind[], PetscBool written)
{
  const SSRFileUse uses[] = {{"-other", other, kind, written}, {"-none", NULL, "state", PETSC_TRUE}, {"-o", output, "state", PETSC_TRUE}};

  return SSRCheckDistinctFiles(PETSC_COMM_WORLD, 3, uses);
}

static PetscErrorCode TestDistinct(void)
{
  const char *const same[][2] = {{"new", "./new"}, {"new", "dangling"}, {"room/../new", "new"}, {"door/a/b", "room//a/./b"}, {"unmade/", "unmade"}};

  PetscFunctionBeginUser;
  OnRoot(!symlink("new", "dangling") && !mkdir("room", 0777) && !symlink("room", "door"));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(same); i++) {
    ExpectRefusal(Distinct(same[i][0], same[i][1], "state", PETSC_TRUE), "-other would overwrite the file of -o");
    ExpectRefusal(Distinct(same[i][0], same[i][1], "matrix", PETSC_FALSE), "-o would overwrite the file of -other");
    PetscCall(Distinct(same[i][0], same[i][1], "state", PETSC_FALSE));
  }
  PetscCall(Distinct("new", "room/new", "report", PETSC_TRUE));
  PetscCall(Distinct("/dev/null", "/dev/null", "report", PETSC_TRUE));
  PetscCall(Distinct("/dev/stdout", "/dev/stdout", "report", PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The old file stays, and HDF5 is left in a state in which the program can end. */
static PetscErrorCode TestFullDiskInHDF5(void)
{
  struct rlimit limit;
  Vec           x;

  PetscFunctionBeginUser;
  if (!PetscDefined(HAVE_HDF5)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, 1000, &x));
  PetscCall(Put("u.h5", "old"));
  OnRoot(!getrlimit(RLIMIT_FSIZE, &limit) && signal(SIGXFSZ, SIG_IGN) != SIG_ERR && !setrlimit(RLIMIT_FSIZE, &(struct rlimit){3000, limit.rlim_max}));
  ExpectRefusal(SSRVecWrite(x, "u.h5"), strerror(EFBIG));
  OnRoot(!setrlimit(RLIMIT_FSIZE, &limit) && Holds("u.h5", "old") && Tidy());
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(TestJSON());
  PetscCall(TestReplacement());
  PetscCall(TestLinks());
  PetscCall(TestRefusals());
  PetscCall(TestFullDisk());
  PetscCall(TestFullDiskInHDF5());
  PetscCall(TestDistinct());
  PetscCall(TestPipe());
  PetscCall(TestRedirection());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
