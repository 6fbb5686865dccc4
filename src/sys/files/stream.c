/* Passes a distributed vector through rank 0, which never holds more than a chunk of it. */
#include <ssr/private/stream.h>
#include <petscdmda.h>

enum {
  CHUNK = 1 << 16
};

PetscErrorCode SSRVecGetGrid(Vec x, DM *grid)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)x);
  DM          dm;
  PetscBool   structured;
  PetscInt    local, fields, width[3];
  PetscMPIInt relation, fits;

  PetscFunctionBegin;
  *grid = NULL;
  PetscCall(VecGetDM(x, &dm));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &structured));
  if (!structured) PetscFunctionReturn(PETSC_SUCCESS);
  /* A local vector, with its ghost points, names the same DM. */
  PetscCallMPI(MPI_Comm_compare(comm, PetscObjectComm((PetscObject)dm), &relation));
  PetscCall(VecGetLocalSize(x, &local));
  PetscCall(DMDAGetDof(dm, &fields));
  PetscCall(DMDAGetCorners(dm, NULL, NULL, NULL, &width[0], &width[1], &width[2]));
  fits = (relation == MPI_IDENT || relation == MPI_CONGRUENT) && local == fields * width[0] * width[1] * width[2];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_LAND, comm));
  if (fits) *grid = dm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The grid whose natural order differs from the order of x, or NULL. */
static PetscErrorCode GetPermutingGrid(Vec x, DM *grid)
{
  PetscMPIInt ranks;

  PetscFunctionBegin;
  *grid = NULL;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)x), &ranks));
  if (ranks > 1) PetscCall(SSRVecGetGrid(x, grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gathers each chunk from the local entries `from`, or, going inward, scatters it to the local entries `to`. */
static PetscErrorCode Pass(Vec x, const PetscScalar from[], PetscScalar to[], PetscBool inward, SSRChunkFunction *visit, void *ctx)
{
  MPI_Comm        comm = PetscObjectComm((PetscObject)x);
  const PetscInt *ranges;
  PetscMPIInt     rank, ranks, *counts, *offsets;
  PetscScalar    *chunk;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(VecGetOwnershipRanges(x, &ranges));
  PetscCall(PetscMalloc3(rank ? 0 : PetscMin(CHUNK, ranges[ranks]), &chunk, ranks, &counts, ranks, &offsets));
  for (PetscInt first = 0, last; first < ranges[ranks]; first = last) {
    const PetscInt done = PetscMax(first - ranges[rank], 0);

    last = first + PetscMin(CHUNK, ranges[ranks] - first);
    for (PetscMPIInt r = 0; r < ranks; r++) {
      offsets[r] = (PetscMPIInt)(PetscClipInterval(ranges[r], first, last) - first);
      counts[r]  = (PetscMPIInt)(PetscClipInterval(ranges[r + 1], first, last) - first) - offsets[r];
    }
    if (!inward) PetscCallMPI(MPI_Gatherv(counts[rank] ? from + done : NULL, counts[rank], MPIU_SCALAR, chunk, counts, offsets, MPIU_SCALAR, 0, comm));
    if (rank == 0) visit(ctx, first, last - first, chunk);
    if (inward) PetscCallMPI(MPI_Scatterv(chunk, counts, offsets, MPIU_SCALAR, counts[rank] ? to + done : NULL, counts[rank], MPIU_SCALAR, 0, comm));
  }
  PetscCall(PetscFree3(chunk, counts, offsets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVecStreamOut(Vec x, SSRChunkFunction *take, void *ctx)
{
  DM                 grid;
  Vec                natural = x;
  const PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(GetPermutingGrid(x, &grid));
  if (grid) {
    PetscCall(DMDACreateNaturalVector(grid, &natural));
    PetscCall(DMDAGlobalToNaturalBegin(grid, x, INSERT_VALUES, natural));
    PetscCall(DMDAGlobalToNaturalEnd(grid, x, INSERT_VALUES, natural));
  }
  PetscCall(VecGetArrayRead(natural, &entries));
  PetscCall(Pass(natural, entries, NULL, PETSC_FALSE, take, ctx));
  PetscCall(VecRestoreArrayRead(natural, &entries));
  if (grid) PetscCall(VecDestroy(&natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRVecStreamIn(Vec x, SSRChunkFunction *fill, void *ctx)
{
  DM           grid;
  Vec          natural = x;
  PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(GetPermutingGrid(x, &grid));
  if (grid) PetscCall(DMDACreateNaturalVector(grid, &natural));
  PetscCall(VecGetArrayWrite(natural, &entries));
  PetscCall(Pass(natural, NULL, entries, PETSC_TRUE, fill, ctx));
  PetscCall(VecRestoreArrayWrite(natural, &entries));
  if (grid) {
    PetscCall(DMDANaturalToGlobalBegin(grid, natural, INSERT_VALUES, x));
    PetscCall(DMDANaturalToGlobalEnd(grid, natural, INSERT_VALUES, x));
    PetscCall(VecDestroy(&natural));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
