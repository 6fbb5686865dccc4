/* Refuses work that cannot fit, before the allocation that would get the job killed. */
#include <ssr/private/sys.h>
#include <sys/resource.h>
#include <unistd.h>

/* The least of the machine's memory and the limit of the control group (version 2 or 1) that a container sets. */
static PetscLogDouble NodeLimit(void)
{
  const char *const paths[] = {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"};
  PetscLogDouble    limit   = (PetscLogDouble)sysconf(_SC_PHYS_PAGES) * (PetscLogDouble)sysconf(_SC_PAGESIZE);

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(paths); i++) {
    char  line[64];
    FILE *file = fopen(paths[i], "r");

    if (!file) continue;
    if (fgets(line, sizeof(line), file) && strtod(line, NULL) > 0) limit = PetscMin(limit, strtod(line, NULL));
    (void)fclose(file);
  }
  return limit;
}

/*@
  SSRCheckMemory - Fails, naming `what` and its size, unless each node has room for the bytes that its ranks are about to allocate.

  Collective; each rank passes its own share. Call it before creating a large dense Hessian.
@*/
PetscErrorCode SSRCheckMemory(MPI_Comm comm, PetscLogDouble bytes, const char what[])
{
  const PetscLogDouble gib = 1024.0 * 1024 * 1024, negligible = gib / 64;
  PetscLogDouble       used, mine[2], node[2], excess[2] = {0, 0};
  struct rlimit        address;
  MPI_Comm             shared;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(&bytes, &used, 1, MPI_DOUBLE, MPI_MAX, comm));
  if (used < negligible) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMemoryGetCurrentUsage(&used));
  mine[0] = bytes;
  mine[1] = used;
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &shared));
  PetscCallMPI(MPI_Allreduce(mine, node, 2, MPI_DOUBLE, MPI_SUM, shared));
  PetscCallMPI(MPI_Comm_free(&shared));
  if (node[0] + node[1] > NodeLimit()) {
    excess[0] = node[0];
    excess[1] = NodeLimit() - node[1];
  } else if (!getrlimit(RLIMIT_AS, &address) && address.rlim_cur != RLIM_INFINITY && bytes + used > (PetscLogDouble)address.rlim_cur) {
    excess[0] = bytes;
    excess[1] = (PetscLogDouble)address.rlim_cur - used;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, excess, 2, MPI_DOUBLE, MPI_MAX, comm));
  PetscCheck(excess[0] == 0, comm, PETSC_ERR_SUP_SYS, "Not enough memory: %s needs %.1f GiB on a node that has %.1f GiB left", what, excess[0] / gib,
             excess[1] / gib);
  PetscFunctionReturn(PETSC_SUCCESS);
}
