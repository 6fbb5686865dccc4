/* Refuses outputs that would overwrite one another, or an input. */
#define _DEFAULT_SOURCE /* realpath() */
#include "files.h"
#include <sys/stat.h>

/* The longest part of the path that exists is resolved, and the rest is kept as it is. */
static void Resolve(char path[], char resolved[PATH_MAX])
{
  char *slash = strrchr(path, '/');

  if (realpath(path, resolved)) return;
  const char *name = slash ? slash + 1 : path;

  if (slash) *slash = 0;
  if (slash && path[0]) Resolve(path, resolved);
  else if (slash || !realpath(".", resolved)) resolved[0] = 0;
  const size_t length = strlen(resolved);

  if (name[0] && strcmp(name, ".") != 0) (void)snprintf(resolved + length, PATH_MAX - length, "/%s", name);
}

/* False where nothing can be lost: a device, a pipe or a standard stream is written in place. */
static bool Identify(const char path[], char resolved[PATH_MAX])
{
  SSRFile     file = {.path = path};
  struct stat status;

  if (!path || !path[0] || SSRFileFollowLinks(&file) || SSRNamesDescriptor(file.target)) return false;
  if (!stat(file.target, &status) && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode)) return false;
  Resolve(file.target, resolved);
  return true;
}

static bool Clash(const SSRFileUse *output, const SSRFileUse *other)
{
  char first[PATH_MAX], second[PATH_MAX];

  if (!output->written || (!other->written && !strcmp(output->kind, other->kind))) return false;
  return Identify(output->path, first) && Identify(other->path, second) && !strcmp(first, second);
}

/*@
  SSRCheckDistinctFiles - Fails, naming both, if an output would overwrite another output, or an input of another kind.

  Collective. Call it before anything is written. A state may replace the state that a run starts from, and a checkpoint the checkpoint: give those
  the same `kind`. Paths are compared after links are followed, and need not exist. One that is NULL or empty is passed over, as devices are.
@*/
PetscErrorCode SSRCheckDistinctFiles(MPI_Comm comm, PetscInt count, const SSRFileUse uses[])
{
  PetscInt    pair[2] = {-1, -1};
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  for (PetscInt i = 0; rank == 0 && i < count; i++) {
    for (PetscInt j = 0; pair[0] < 0 && j < count; j++) {
      if (i == j || !Clash(&uses[i], &uses[j])) continue;
      pair[0] = i;
      pair[1] = j;
    }
  }
  PetscCallMPI(MPI_Bcast(pair, 2, MPIU_INT, 0, comm));
  PetscCheck(pair[0] < 0, comm, PETSC_ERR_USER_INPUT, "%s would overwrite the file of %s, %.1024s; give it another name", uses[pair[0]].name,
             uses[pair[1]].name, uses[pair[1]].path);
  PetscFunctionReturn(PETSC_SUCCESS);
}
