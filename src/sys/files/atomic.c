/* Replaces a file in one step: write beside it, force the data to disk, rename. Devices and pipes are written in place. */
#include "files.h"
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

/* Causes for which errno has no words, or misleading ones. Zero is success. */
enum {
  NO_NAME   = -1,
  NO_FOLDER = -2,
  NO_READER = -3
};

static const char *Cause(int error)
{
  switch (error) {
  case NO_NAME:
    return "the file name is empty";
  case NO_FOLDER:
    return "its directory does not exist";
  case NO_READER:
    return "it is a pipe or socket that nothing reads";
  case EISDIR:
    return "it is a directory";
  default:
    return strerror(error);
  }
}

/* The length of the path up to and including its last slash. */
static int FolderLength(const char path[])
{
  const char *slash = strrchr(path, '/');

  return slash ? (int)(slash - path) + 1 : 0;
}

/* Renaming over /dev/fd/N would take the file away from whoever holds the descriptor. */
bool SSRNamesDescriptor(const char path[])
{
  return !strncmp(path, "/dev/fd/", strlen("/dev/fd/")) || !strncmp(path, "/proc/", strlen("/proc/"));
}

int SSRFileFollowLinks(SSRFile *file)
{
  const int most_links = 40;
  char      link[PETSC_MAX_PATH_LEN];

  if (snprintf(file->target, sizeof(file->target), "%s", file->path) >= (int)sizeof(file->target)) return ENAMETOOLONG;
  for (int hop = 0; hop < most_links; hop++) {
    const ssize_t length = SSRNamesDescriptor(file->target) ? -1 : readlink(file->target, link, sizeof(link));
    size_t        kept;

    if (length <= 0) return 0;
    kept = link[0] == '/' ? 0 : (size_t)FolderLength(file->target);
    if (kept + (size_t)length >= sizeof(file->target)) return ENAMETOOLONG;
    memcpy(file->target + kept, link, (size_t)length);
    file->target[kept + (size_t)length] = 0;
  }
  return ELOOP;
}

static int Adopt(SSRFile *file, int descriptor)
{
  int error;

  if (descriptor < 0) return errno;
  file->stream = fdopen(descriptor, "w");
  if (file->stream) return 0;
  error = errno;
  (void)close(descriptor);
  return error;
}

static int OpenInPlace(SSRFile *file)
{
  /* Without O_NONBLOCK, a pipe with no reader would hang the job. */
  const int descriptor = open(file->target, O_WRONLY | O_APPEND | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);

  if (descriptor < 0) return errno == ENXIO ? NO_READER : errno;
  (void)fcntl(descriptor, F_SETFL, O_APPEND);
  return Adopt(file, descriptor);
}

static int OpenBeside(SSRFile *file, const struct stat *old)
{
  static unsigned serial;
  const int       folder = FolderLength(file->target);
  int             descriptor;

  do {
    const int length =
        snprintf(file->temporary, sizeof(file->temporary), "%.*s.%.64s.%ld-%u.tmp", folder, file->target, file->target + folder, (long)getpid(), serial++);

    errno      = ENAMETOOLONG;
    descriptor = length < (int)sizeof(file->temporary) ? open(file->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, old ? 0600 : 0666) : -1;
  } while (descriptor < 0 && errno == EEXIST);
  if (descriptor < 0) {
    file->temporary[0] = 0;
    return errno == ENOENT ? NO_FOLDER : errno;
  }
  if (old) {
    /* Only root can keep the owner, and some file systems have neither owners nor modes: no reason to lose a result. */
    (void)!fchown(descriptor, geteuid() ? (uid_t)-1 : old->st_uid, old->st_gid);
    (void)fchmod(descriptor, old->st_mode & 0777);
  }
  return Adopt(file, descriptor);
}

/* The descriptor of standard output or error if that is this file, else 0. */
static int StandardStream(const struct stat *status)
{
  for (int descriptor = STDOUT_FILENO; descriptor <= STDERR_FILENO; descriptor++) {
    struct stat standard;

    if (!fstat(descriptor, &standard) && standard.st_dev == status->st_dev && standard.st_ino == status->st_ino) return descriptor;
  }
  return 0;
}

/* A trial does not open a pipe, whose reader would take the closing for the end of the data. */
static int Open(SSRFile *file, bool trial)
{
  struct stat old;
  int         error;

  if (!file->path[0]) return NO_NAME;
  error = SSRFileFollowLinks(file);
  if (error) return error;
  if (stat(file->target, &old)) return errno == ENOENT ? OpenBeside(file, NULL) : errno;
  if (S_ISDIR(old.st_mode)) return EISDIR;
  if (StandardStream(&old)) {
    (void)fflush(stdout);
    return Adopt(file, dup(StandardStream(&old)));
  }
  if (access(file->target, W_OK)) return errno;
  if (S_ISREG(old.st_mode) && !SSRNamesDescriptor(file->target)) return OpenBeside(file, &old);
  return trial && S_ISFIFO(old.st_mode) ? 0 : OpenInPlace(file);
}

/* Makes the new name last through a power cut, where the file system can. */
static void SyncFolder(const char path[])
{
  char folder[PETSC_MAX_PATH_LEN + 1];
  int  descriptor;

  (void)snprintf(folder, sizeof(folder), "%.*s.", FolderLength(path), path);
  descriptor = open(folder, O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return;
  (void)fsync(descriptor);
  (void)close(descriptor);
}

static int Finish(SSRFile *file)
{
  FILE  *stream = file->stream;
  gzFile packer = file->packer;

  file->packer = NULL;
  if (packer && gzclose(packer) != Z_OK) return errno ? errno : EIO;
  if (fflush(stream)) return errno;
  if (file->temporary[0] && fsync(fileno(stream)) && errno != EINVAL && errno != ENOTSUP) return errno;
  file->stream = NULL;
  if (fclose(stream)) return errno;
  if (!file->temporary[0]) return 0;
  if (rename(file->temporary, file->target)) return errno;
  file->temporary[0] = 0;
  SyncFolder(file->target);
  return 0;
}

/* Raises the error of rank 0 on all ranks. */
static PetscErrorCode Agree(SSRFile *file, PetscErrorCode code)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&file->error, 1, MPI_INT, 0, file->comm));
  if (file->error) SSRFileAbort(file);
  PetscCheck(!file->error, file->comm, code, "Cannot write %.1024s: %s", file->path[0] ? file->path : "\"\"", Cause(file->error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(MPI_Comm comm, const char path[], bool trial, SSRFile *file)
{
  PetscMPIInt rank;

  PetscFunctionBegin;
  *file = (SSRFile){.comm = comm, .path = path ? path : ""};
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (rank == 0) file->error = Open(file, trial);
  PetscCall(Agree(file, PETSC_ERR_FILE_OPEN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRFileBegin(MPI_Comm comm, const char path[], SSRFile *file)
{
  PetscFunctionBegin;
  PetscCall(Begin(comm, path, false, file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRFileCompress(SSRFile *file)
{
  const int descriptor = file->stream ? dup(fileno(file->stream)) : -1;

  if (descriptor >= 0) file->packer = gzdopen(descriptor, "wb");
  if (file->stream && !file->packer) file->error = descriptor < 0 ? errno : ENOMEM;
  if (descriptor >= 0 && !file->packer) (void)close(descriptor);
}

void SSRFileWrite(SSRFile *file, const void *data, size_t bytes)
{
  if (!file->stream || file->error || !bytes) return;
  if ((file->packer ? gzfwrite(data, 1, bytes, file->packer) : fwrite(data, 1, bytes, file->stream)) != bytes) file->error = errno ? errno : EIO;
}

void SSRFilePrintf(SSRFile *file, const char format[], ...)
{
  char    line[256], *text = line;
  va_list arguments;
  int     length;

  if (!file->stream || file->error) return;
  va_start(arguments, format);
  length = SSRFormat(line, sizeof(line), format, arguments);
  va_end(arguments);
  if (length >= (int)sizeof(line) && (text = malloc((size_t)length + 1))) {
    va_start(arguments, format);
    (void)SSRFormat(text, (size_t)length + 1, format, arguments);
    va_end(arguments);
  }
  if (length < 0 || !text) file->error = errno ? errno : EIO;
  else SSRFileWrite(file, text, (size_t)length);
  if (text != line) free(text);
}

PetscErrorCode SSRFileCommit(SSRFile *file)
{
  PetscFunctionBegin;
  if (file->stream && !file->error) file->error = Finish(file);
  PetscCall(Agree(file, PETSC_ERR_FILE_WRITE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRFileAbort(SSRFile *file)
{
  if (file->packer) (void)gzclose(file->packer);
  if (file->stream) (void)fclose(file->stream);
  if (file->temporary[0]) (void)unlink(file->temporary);
  file->stream       = NULL;
  file->packer       = NULL;
  file->temporary[0] = 0;
}

PetscErrorCode SSRFileEnd(SSRFile *file, PetscErrorCode written)
{
  PetscFunctionBegin;
  if (written) SSRFileAbort(file);
  PetscCall(written);
  PetscCall(SSRFileCommit(file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRCheckOutputPath - Fails, naming the cause, unless a file can be put at this path.

  Collective. Call it before a long computation. An existing file is left as it is, and no new one is left behind.
@*/
PetscErrorCode SSRCheckOutputPath(MPI_Comm comm, const char path[])
{
  SSRFile file;

  PetscFunctionBegin;
  PetscCall(Begin(comm, path, true, &file));
  SSRFileAbort(&file);
  PetscFunctionReturn(PETSC_SUCCESS);
}
