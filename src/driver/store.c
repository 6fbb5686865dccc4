/* A driver's directory: its lock, its states and its ledgers. */
#include <ssr/private/numbers.h>
#include <ssr/private/output.h>
#include <ssr/private/store.h>
#include <ssrio.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define DRAFT ".draft"
#define LOCK  ".lock"

struct _n_SSRStore {
  MPI_Comm    comm, owners; /* the driver's ranks, and those that have the store open */
  const char *kind;
  char        directory[PETSC_MAX_PATH_LEN], extension[16];
  SSRStateFn *write, *read;
  void       *ctx;
  int         lock; /* a file descriptor on the owners' first rank, or -1 */
};

PetscErrorCode SSRStoreCreate(MPI_Comm comm, const char kind[], SSRStore *store)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(store));
  **store = (struct _n_SSRStore){.comm = comm, .owners = MPI_COMM_NULL, .kind = kind, .extension = "txt", .lock = -1};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStoreDestroy(SSRStore *store)
{
  if (*store) SSRStoreClose(*store);
  return PetscFree(*store);
}

PetscErrorCode SSRStoreSetDirectory(SSRStore store, const char path[])
{
  PetscFunctionBegin;
  PetscCheck(!path || strlen(path) < PETSC_MAX_PATH_LEN - 3 * SSR_NAME_LENGTH, store->comm, PETSC_ERR_ARG_OUTOFRANGE, "The path %.60s... is too long", path);
  if (path != store->directory) PetscCall(PetscStrncpy(store->directory, path ? path : "", sizeof(store->directory)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *SSRStoreGetDirectory(SSRStore store)
{
  return store && store->directory[0] ? store->directory : NULL;
}

PetscErrorCode SSRStoreSetFormat(SSRStore store, const char extension[], SSRStateFn *write, SSRStateFn *read, void *ctx)
{
  const size_t length = extension ? strlen(extension) : 0;

  PetscFunctionBegin;
  PetscCheck(length && length < sizeof(store->extension) && strspn(extension, "abcdefghijklmnopqrstuvwxyz0123456789") == length, store->comm,
             PETSC_ERR_ARG_OUTOFRANGE, "The extension of a state's file must be 1 to %zu small letters or digits", sizeof(store->extension) - 1);
  PetscCall(PetscStrncpy(store->extension, extension, sizeof(store->extension)));
  store->write = write;
  store->read  = read;
  store->ctx   = ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *SSRStoreGetExtension(SSRStore store)
{
  return store->extension;
}

PetscErrorCode SSRStorePath(SSRStore store, const char file[], char path[PETSC_MAX_PATH_LEN])
{
  return PetscSNPrintf(path, PETSC_MAX_PATH_LEN, "%s/%s", store->directory, file);
}

static PetscErrorCode StatePath(SSRStore store, const char name[], char path[PETSC_MAX_PATH_LEN])
{
  return PetscSNPrintf(path, PETSC_MAX_PATH_LEN, "%s/%s.%s", store->directory, name, store->extension);
}

PetscErrorCode SSRStoreHas(SSRStore store, const char file[], PetscBool *has)
{
  char path[PETSC_MAX_PATH_LEN];
  int  there;

  PetscFunctionBegin;
  PetscCall(SSRStorePath(store, file, path));
  there = store->lock >= 0 && !access(path, F_OK);
  PetscCallMPI(MPI_Bcast(&there, 1, MPI_INT, 0, store->owners));
  *has = (PetscBool)there;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Like mkdir -p. What fails here shows when the lock is made. */
static void MakeDirectory(char path[])
{
  for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
    *slash = 0;
    (void)mkdir(path, 0777);
    *slash = '/';
  }
}

/* flock() belongs to the open file, so that it keeps threads apart too, and the system drops it however the process dies. The holder removes the
   file before it lets go, so a lock on a file that has lost its name is taken again. Returns an errno, which is EWOULDBLOCK if another has it. */
static int Lock(const char path[], int *descriptor)
{
  for (;;) {
    struct stat held, named;
    const int   file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);

    if (file < 0) return errno;
    /* Any other failure is that of a file system without locks, where a directory goes unguarded. */
    if (flock(file, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK) {
      (void)close(file);
      return EWOULDBLOCK;
    }
    if (fstat(file, &held) || (stat(path, &named) ? errno != ENOENT : held.st_ino == named.st_ino)) {
      *descriptor = file;
      return 0;
    }
    (void)close(file);
  }
}

PetscErrorCode SSRStoreOpen(SSRStore store, MPI_Comm comm)
{
  const char *const results[] = {"landscape.json", "path.json", "diagram.json"};
  char              path[PETSC_MAX_PATH_LEN];
  int               error = 0;
  PetscMPIInt       rank;
  PetscBool         has;

  PetscFunctionBegin;
  if (!store->directory[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStorePath(store, LOCK, path));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (!rank) MakeDirectory(path);
  if (!rank) error = mkdir(store->directory, 0777) && errno != EEXIST ? errno : Lock(path, &store->lock);
  PetscCallMPI(MPI_Bcast(&error, 1, MPI_INT, 0, comm));
  PetscCheck(error != EWOULDBLOCK, comm, PETSC_ERR_FILE_OPEN, "The %s in %.1024s is in use by another job: wait for it, or name another directory", store->kind,
             store->directory);
  PetscCheck(!error, comm, PETSC_ERR_FILE_WRITE, "Cannot keep a %s in %.1024s: %s", store->kind, store->directory, strerror(error));
  store->owners = comm;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(results); i++) {
    PetscCall(SSRStoreHas(store, results[i], &has));
    PetscCheck(!has || !strncmp(results[i], store->kind, strlen(store->kind)), comm, PETSC_ERR_FILE_UNEXPECTED,
               "%.1024s holds a %s, and cannot keep a %s too: name another directory", store->directory, results[i], store->kind);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A draft that was being written has a second dot before its name. */
void SSRStoreClose(SSRStore store)
{
  DIR *folder = store->lock >= 0 ? opendir(store->directory) : NULL;

  for (const struct dirent *entry = folder ? readdir(folder) : NULL; entry; entry = readdir(folder))
    if (!strncmp(entry->d_name + (entry->d_name[0] == '.' && entry->d_name[1] == '.'), DRAFT, strlen(DRAFT))) (void)unlinkat(dirfd(folder), entry->d_name, 0);
  if (folder) (void)unlinkat(dirfd(folder), LOCK, 0);
  if (folder) (void)closedir(folder);
  if (store->lock >= 0) (void)close(store->lock);
  store->lock   = -1;
  store->owners = MPI_COMM_NULL;
}

PetscBool SSRStoreIsOpen(SSRStore store)
{
  return (PetscBool)(store && store->owners != MPI_COMM_NULL);
}

PetscErrorCode SSRStoreWriteState(SSRStore store, const char name[], Vec x)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(StatePath(store, name, path));
  if (store->write) PetscCallBack("SSR state writer", store->write(x, path, store->ctx));
  else PetscCall(SSRVecWrite(x, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStoreReadState(SSRStore store, const char name[], Vec x)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(StatePath(store, name, path));
  if (store->read) PetscCallBack("SSR state reader", store->read(x, path, store->ctx));
  else PetscCall(SSRVecRead(x, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStoreMoveState(SSRStore store, const char from[], const char to[])
{
  char source[PETSC_MAX_PATH_LEN], target[PETSC_MAX_PATH_LEN];
  int  error;

  PetscFunctionBegin;
  PetscCall(StatePath(store, from, source));
  if (!to && store->lock >= 0) (void)unlink(source);
  if (!to) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(StatePath(store, to, target));
  error = store->lock >= 0 && rename(source, target) ? errno : 0;
  PetscCallMPI(MPI_Bcast(&error, 1, MPI_INT, 0, store->owners));
  PetscCheck(!error, store->owners, PETSC_ERR_FILE_WRITE, "Cannot write %.1024s: %s", target, strerror(error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStoreWriteLedger(SSRStore store, const SSRLedger *ledger, const PetscReal head[], PetscInt rows, const PetscReal cells[])
{
  char    path[PETSC_MAX_PATH_LEN];
  SSRFile file;

  PetscFunctionBegin;
  PetscCall(SSRStorePath(store, ledger->file, path));
  PetscCall(SSRFileBegin(store->owners, path, &file));
  SSRFilePrintf(&file, "# %s\n%" PetscInt_FMT, ledger->head_comment, ledger->version);
  for (PetscInt i = 0; i < ledger->head; i++) SSRFilePrintf(&file, " %.17g", head[i]);
  SSRFilePrintf(&file, "\n# %s\n", ledger->row_comment);
  for (PetscInt i = 0; i < rows * ledger->columns && file.stream; i++) SSRFilePrintf(&file, "%.17g%c", cells[i], (i + 1) % ledger->columns ? ' ' : '\n');
  PetscCall(SSRFileCommit(&file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStoreReadLedger(SSRStore store, const SSRLedger *ledger, PetscInt *count, PetscReal *numbers[])
{
  char        path[PETSC_MAX_PATH_LEN];
  PetscBool   has;
  PetscMPIInt length;
  PetscReal   version;

  PetscFunctionBegin;
  *count   = 0;
  *numbers = NULL;
  PetscCall(SSRStorePath(store, ledger->file, path));
  PetscCall(SSRCheckOutputPath(store->owners, path));
  PetscCall(SSRStoreHas(store, ledger->file, &has));
  if (!has) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRNumbersRead(store->owners, path, &length, numbers));
  version = length ? (*numbers)[0] : 0;
  if (SSRIsCount(version, 1, (PetscReal)ledger->version)) *count = length;
  else PetscCall(PetscFree(*numbers));
  PetscCall(SSRStoreCheckWhole(store, ledger, (PetscBool)(length > 0)));
  PetscCheck(*count, store->owners, PETSC_ERR_FILE_UNEXPECTED, "%s has format version %g, and this SSR reads none above %" PetscInt_FMT, path, version,
             ledger->version);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStoreCheckWhole(SSRStore store, const SSRLedger *ledger, PetscBool whole)
{
  PetscFunctionBegin;
  PetscCheck(whole, store->owners, PETSC_ERR_FILE_UNEXPECTED, "%s/%s is damaged or cut short", store->directory, ledger->file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRStoreCheckSame(SSRStore store, PetscBool same, const char format[], ...)
{
  char    change[256];
  va_list arguments;

  PetscFunctionBegin;
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  va_start(arguments, format);
  (void)vsnprintf(change, sizeof(change), format, arguments);
  va_end(arguments);
  SETERRQ(store->owners, PETSC_ERR_FILE_UNEXPECTED, "The %s in %.1024s %s: name another directory", store->kind, store->directory, change);
}
