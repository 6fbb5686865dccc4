/* A threaded BLAS under MPI starts a thread for each core in each rank, and the ranks then spend their time waiting for one another. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): for sched_getaffinity() */
#include <ssr/private/sys.h>
#include <sched.h>
#include <unistd.h>

static PetscBool checked = PETSC_FALSE;

/* 1 for a BLAS that does not tell. */
static PetscErrorCode BlasThreads(int *threads)
{
  const char *const names[] = {"openblas_get_num_threads", "MKL_Get_Max_Threads", "flexiblas_get_num_threads"};

  PetscFunctionBegin;
  *threads = 1;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(names); i++) {
    int (*query)(void) = NULL;

    PetscCall(PetscDLSym(NULL, names[i], (void **)&query));
    if (query) *threads = PetscMax(*threads, query());
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cores on which any of the node's ranks may run. */
static PetscErrorCode Cores(MPI_Comm node, int *cores)
{
  PetscFunctionBegin;
  *cores = (int)sysconf(_SC_NPROCESSORS_ONLN);
#if defined(CPU_COUNT)
  cpu_set_t allowed;

  if (sched_getaffinity(0, sizeof(allowed), &allowed)) CPU_ZERO(&allowed);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &allowed, sizeof(allowed), MPI_BYTE, MPI_BOR, node));
  if (CPU_COUNT(&allowed)) *cores = CPU_COUNT(&allowed);
#else
  (void)node;
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCheckThreads(MPI_Comm comm)
{
  int      threads, most, total, ranks, cores, rank, speaker;
  MPI_Comm node;

  PetscFunctionBegin;
  PetscCall(BlasThreads(&threads));
  most    = checked ? 1 : threads;
  checked = PETSC_TRUE;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_INT, MPI_MAX, comm));
  if (most == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Comm_size(node, &ranks));
  PetscCallMPI(MPI_Allreduce(&threads, &total, 1, MPI_INT, MPI_SUM, node));
  PetscCall(Cores(node, &cores));
  PetscCallMPI(MPI_Comm_free(&node));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  speaker = total > cores && threads > 1 ? rank : INT_MAX;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &speaker, 1, MPI_INT, MPI_MIN, comm));
  if (rank == speaker)
    (void)fprintf(stderr, "SSR warning: %d ranks with %d BLAS threads each share %d cores, which is slow. Set OMP_NUM_THREADS=1 and OPENBLAS_NUM_THREADS=1.\n",
                  ranks, threads, cores);
  PetscFunctionReturn(PETSC_SUCCESS);
}
