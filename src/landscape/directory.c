/* The directory of a landscape: its lock, and the files of the states, through which these pass from group to group. */
#include <ssr/private/landscapeimpl.h>
#include <ssrio.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#define DRAFT ".search-"
#define LOCK  ".lock"

PetscErrorCode SSRLandscapePath(SSRLandscape landscape, const char name[], char path[PETSC_MAX_PATH_LEN])
{
  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(path, PETSC_MAX_PATH_LEN, "%s/%s", landscape->directory, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Name(SSRLandscape landscape, const SSRPoint *point, PetscInt label, char name[SSR_NAME_LENGTH])
{
  (void)snprintf(name, SSR_NAME_LENGTH, "%s-%" PetscInt_FMT ".%s", SSRCatalogReports(&landscape->catalog, point) ? "node" : "above", label,
                 landscape->extension);
}

void SSRLandscapeNodeName(SSRLandscape landscape, PetscInt id, char name[SSR_NAME_LENGTH])
{
  Name(landscape, &landscape->catalog.nodes[id].point, landscape->catalog.nodes[id].label, name);
}

static PetscErrorCode DraftPath(SSRLandscape landscape, PetscInt number, char path[PETSC_MAX_PATH_LEN])
{
  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(path, PETSC_MAX_PATH_LEN, "%s/" DRAFT "%" PetscInt_FMT ".%s", landscape->directory, number, landscape->extension));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Leads(SSRLandscape landscape)
{
  PetscMPIInt rank = 0;

  (void)MPI_Comm_rank(landscape->group_comm, &rank);
  return (PetscBool)(rank == 0);
}

/* Raises the errno of the group's first rank on all its ranks. */
static PetscErrorCode CheckErrno(SSRLandscape landscape, int error, const char verb[], const char path[])
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&error, 1, MPI_INT, 0, landscape->group_comm));
  PetscCheck(!error, landscape->group_comm, PETSC_ERR_FILE_WRITE, "Cannot %s %.1024s: %s", verb, path, strerror(error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Like mkdir -p. */
static int MakeDirectory(char path[])
{
  struct stat status;

  for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
    *slash = 0;
    (void)mkdir(path, 0777);
    *slash = '/';
  }
  if (mkdir(path, 0777) && errno != EEXIST) return errno;
  if (stat(path, &status)) return errno;
  return S_ISDIR(status.st_mode) ? 0 : ENOTDIR;
}

/* The system drops a record lock when its process dies, however that happens, and network file systems honour it. The holder removes the file
   before it lets go, so a lock on a file that has lost its name is taken again. Returns an errno, which is EAGAIN if another job has it. */
static int Lock(const char path[], int *descriptor)
{
  for (;;) {
    struct flock whole = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    struct stat  held, named;
    const int    file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);

    if (file < 0) return errno;
    /* Any other failure is that of a file system without locks, where a landscape goes unguarded. */
    if (fcntl(file, F_SETLK, &whole) && (errno == EAGAIN || errno == EACCES)) {
      (void)close(file);
      return EAGAIN;
    }
    if (fstat(file, &held) || (stat(path, &named) ? errno != ENOENT : held.st_ino == named.st_ino)) {
      *descriptor = file;
      return 0;
    }
    (void)close(file);
  }
}

PetscErrorCode SSRLandscapeOpenDirectory(SSRLandscape landscape)
{
  char path[PETSC_MAX_PATH_LEN];
  int  error = Leads(landscape) ? MakeDirectory(landscape->directory) : 0;

  PetscFunctionBegin;
  PetscCall(SSRLandscapePath(landscape, LOCK, path));
  if (Leads(landscape) && !error) error = Lock(path, &landscape->lock);
  PetscCallMPI(MPI_Bcast(&error, 1, MPI_INT, 0, landscape->group_comm));
  PetscCheck(error != EAGAIN, landscape->group_comm, PETSC_ERR_FILE_OPEN,
             "The landscape in %.1024s is in use by another job: wait for it, or name another directory", landscape->directory);
  PetscCall(CheckErrno(landscape, error, "keep a landscape in", landscape->directory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeCloseDirectory(SSRLandscape landscape)
{
  DIR *folder = landscape->lock >= 0 ? opendir(landscape->directory) : NULL;

  PetscFunctionBegin;
  for (const struct dirent *entry = folder ? readdir(folder) : NULL; entry; entry = readdir(folder))
    if (!strncmp(entry->d_name + (entry->d_name[0] == '.' && entry->d_name[1] == '.'), DRAFT, strlen(DRAFT))) (void)unlinkat(dirfd(folder), entry->d_name, 0);
  if (folder) (void)unlinkat(dirfd(folder), LOCK, 0);
  if (folder) (void)closedir(folder);
  if (landscape->lock >= 0) (void)close(landscape->lock);
  landscape->lock = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(SSRLandscape landscape, const char path[], Vec x)
{
  PetscFunctionBegin;
  if (landscape->ops->read) PetscCallBack("SSRLandscape state reader", landscape->ops->read(x, path, landscape->state_ctx));
  else PetscCall(SSRVecRead(x, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeReadNode(SSRLandscape landscape, PetscInt id, Vec x)
{
  Vec *kept = id < landscape->capacity ? &landscape->states[id] : NULL;
  char name[SSR_NAME_LENGTH], path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  if (kept && *kept) {
    PetscCall(VecCopy(*kept, x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  SSRLandscapeNodeName(landscape, id, name);
  PetscCall(SSRLandscapePath(landscape, name, path));
  PetscCall(Read(landscape, path, x));
  if (kept) PetscCall(VecDuplicate(x, kept));
  if (kept) PetscCall(VecCopy(x, *kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeWriteDraft(SSRLandscape landscape, PetscInt number, Vec x)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(DraftPath(landscape, number, path));
  if (landscape->ops->write) PetscCallBack("SSRLandscape state writer", landscape->ops->write(x, path, landscape->state_ctx));
  else PetscCall(SSRVecWrite(x, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeReadDraft(SSRLandscape landscape, PetscInt number, Vec x)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(DraftPath(landscape, number, path));
  PetscCall(Read(landscape, path, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeCloseDraft(SSRLandscape landscape, PetscInt number, const SSRPoint *point)
{
  char name[SSR_NAME_LENGTH], draft[PETSC_MAX_PATH_LEN], path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(DraftPath(landscape, number, draft));
  if (!point && Leads(landscape)) (void)unlink(draft);
  if (!point) PetscFunctionReturn(PETSC_SUCCESS);
  Name(landscape, point, SSRCatalogNextLabel(&landscape->catalog, point), name);
  PetscCall(SSRLandscapePath(landscape, name, path));
  PetscCall(CheckErrno(landscape, Leads(landscape) && rename(draft, path) ? errno : 0, "write", path));
  PetscFunctionReturn(PETSC_SUCCESS);
}
