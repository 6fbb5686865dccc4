/* The states of the nodes: their files, through which they pass from group to group, and the search for a duplicate among them. */
#include <ssr/private/landscapeimpl.h>
#include <ssrio.h>
#include <dirent.h>
#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#define DRAFT ".search-"

PetscErrorCode SSRLandscapePath(SSRLandscape landscape, const char name[], char path[PETSC_MAX_PATH_LEN])
{
  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(path, PETSC_MAX_PATH_LEN, "%s/%s", landscape->directory, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRLandscapeNodeName(SSRLandscape landscape, PetscInt id, char name[SSR_NAME_LENGTH])
{
  (void)snprintf(name, SSR_NAME_LENGTH, "node-%" PetscInt_FMT ".%s", id, landscape->extension);
}

static PetscErrorCode NodePath(SSRLandscape landscape, PetscInt id, char path[PETSC_MAX_PATH_LEN])
{
  char name[SSR_NAME_LENGTH];

  PetscFunctionBegin;
  SSRLandscapeNodeName(landscape, id, name);
  PetscCall(SSRLandscapePath(landscape, name, path));
  PetscFunctionReturn(PETSC_SUCCESS);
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

PetscErrorCode SSRLandscapeOpenDirectory(SSRLandscape landscape)
{
  PetscFunctionBegin;
  PetscCall(CheckErrno(landscape, Leads(landscape) ? MakeDirectory(landscape->directory) : 0, "keep a landscape in", landscape->directory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeRemoveDrafts(SSRLandscape landscape)
{
  DIR *folder = Leads(landscape) ? opendir(landscape->directory) : NULL;

  PetscFunctionBegin;
  if (!folder) PetscFunctionReturn(PETSC_SUCCESS);
  for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder))
    if (!strncmp(entry->d_name + (entry->d_name[0] == '.' && entry->d_name[1] == '.'), DRAFT, strlen(DRAFT))) (void)unlinkat(dirfd(folder), entry->d_name, 0);
  (void)closedir(folder);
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
  Vec *kept = id < landscape->state_count ? &landscape->states[id] : NULL;
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  if (kept && *kept) {
    PetscCall(VecCopy(*kept, x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(NodePath(landscape, id, path));
  PetscCall(Read(landscape, path, x));
  if (kept) PetscCall(VecDuplicate(x, kept));
  if (kept) PetscCall(VecCopy(x, *kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Spares most pairs their comparison. An eigenvalue near the zero tolerance may have been counted either way, and energies may be NaN. */
static PetscBool Alike(const SSRPoint *a, const SSRPoint *b, const SSRPoint *origin)
{
  const PetscReal size = PetscMax(PetscAbsReal(a->energy), PetscAbsReal(origin->energy));

  return (PetscBool)(a->index <= b->index + b->zero && b->index <= a->index + a->zero && !(PetscAbsReal(a->energy - b->energy) > 1e-5 * size));
}

/* Holds x against the nodes that the search has not met yet, and takes the first that matches. */
static PetscErrorCode Match(SSRLandscape landscape, SSRSearch *search, const SSRPoint *origin, Vec x)
{
  PetscFunctionBegin;
  for (; search->compared < landscape->book.node_count && search->to == SSR_NODE_UNSEEN; search->compared++) {
    const SSRPoint *point     = &landscape->book.nodes[search->compared].point;
    const PetscReal tolerance = search->tolerance + 4 * (search->end.blur + point->blur);
    PetscBool       same      = PETSC_FALSE;
    PetscReal       distance;

    if (!Alike(&search->end, point, origin)) continue;
    PetscCall(SSRLandscapeReadNode(landscape, search->compared, landscape->known));
    if (landscape->ops->same)
      PetscCallBack("SSRLandscape test for duplicates", landscape->ops->same(x, landscape->known, tolerance, &same, landscape->same_ctx));
    else {
      PetscCall(VecAXPY(landscape->known, -1, x));
      PetscCall(VecNorm(landscape->known, NORM_2, &distance));
      same = (PetscBool)(distance <= tolerance);
    }
    if (same) search->to = search->compared;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeRecognize(SSRLandscape landscape, PetscInt number, SSRSearch *search, const SSRPoint *origin, Vec x)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  search->to = SSR_NODE_UNSEEN;
  PetscCall(Match(landscape, search, origin, x));
  if (search->to != SSR_NODE_UNSEEN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DraftPath(landscape, number, path));
  if (landscape->ops->write) PetscCallBack("SSRLandscape state writer", landscape->ops->write(x, path, landscape->state_ctx));
  else PetscCall(SSRVecWrite(x, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeSettle(SSRLandscape landscape)
{
  SSRBook   *book   = &landscape->book;
  SSRSearch *search = &book->searches[book->entered];
  char       draft[PETSC_MAX_PATH_LEN], path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(DraftPath(landscape, book->entered, draft));
  if (search->compared < book->node_count) PetscCall(Read(landscape, draft, landscape->candidate));
  PetscCall(Match(landscape, search, SSRBookOrigin(book, search), landscape->candidate));
  if (search->to != SSR_NODE_UNSEEN) {
    if (Leads(landscape)) (void)unlink(draft);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  search->to = book->node_count;
  PetscCall(NodePath(landscape, search->to, path));
  PetscCall(CheckErrno(landscape, Leads(landscape) && rename(draft, path) ? errno : 0, "write", path));
  PetscFunctionReturn(PETSC_SUCCESS);
}
