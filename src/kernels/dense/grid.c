/* The block-cyclic layout, and the way to it from any row layout and back; MatConvert() takes only some row layouts. */
#include "denseimpl.h"

/* How many of the indices below `end` belong to the rank at this place of a side of the grid. */
static PetscInt CountBelow(const SSRGrid *grid, PetscInt ranks, PetscInt place, PetscInt end)
{
  const PetscInt cycle = ranks * grid->block;

  return end / cycle * grid->block + PetscClipInterval(end % cycle - place * grid->block, 0, grid->block);
}

/* The global index of a rank's i-th row or column. */
static PetscInt Global(const SSRGrid *grid, PetscInt ranks, PetscInt place, PetscInt i)
{
  return (i / grid->block * ranks + place) * grid->block + i % grid->block;
}

/* The sizes alone: the squarest grid of all ranks, numbered by rows, with tiles no larger than leaves each rank one. */
void SSRGridPlan(const SSRRows *rows, PetscInt block, SSRGrid *grid)
{
  PetscInt down = 1;

  for (PetscInt n = 2; n * n <= rows->size; n++) {
    if (rows->size % n == 0) down = n;
  }
  *grid              = (SSRGrid){.rows = *rows, .down.ranks = down, .across.ranks = rows->size / down};
  grid->down.mine    = rows->rank / grid->across.ranks;
  grid->across.mine  = rows->rank % grid->across.ranks;
  grid->block        = PetscClipInterval(rows->d / grid->across.ranks, 1, block);
  grid->down.count   = CountBelow(grid, grid->down.ranks, grid->down.mine, rows->d);
  grid->across.count = CountBelow(grid, grid->across.ranks, grid->across.mine, rows->d);
  grid->ld           = PetscMax(grid->down.count, 1);
  grid->words        = At(0, PetscMax(grid->across.count, 1), grid->ld);
}

/* What all ranks together send to bring one matrix from PETSc's default rows to the tiles, or back. */
void SSRGridTraffic(const SSRGrid *grid, PetscLogDouble *messages, PetscLogDouble *words)
{
  const PetscInt d = grid->rows.d, ranks = grid->rows.size, down = grid->down.ranks, across = grid->across.ranks;

  *messages = 0;
  *words    = (PetscLogDouble)d * d;
  for (PetscInt p = 0, first = 0; p < ranks; p++) {
    const PetscInt end = first + d / ranks + (p < d % ranks);

    for (PetscInt place = 0; place < down; place++) {
      const PetscInt  common = CountBelow(grid, down, place, end) - CountBelow(grid, down, place, first);
      const PetscBool own    = (PetscBool)(place == p / across);

      if (common) *messages += across - own;
      if (own) *words -= (PetscLogDouble)common * CountBelow(grid, across, p % across, d);
    }
    first = end;
  }
}

/* Allocates one matrix's worth in each layout, for the messages. */
PetscErrorCode SSRGridSetUp(SSRGrid *grid)
{
  const SSRRows *rows    = &grid->rows;
  const size_t   largest = At(0, CountBelow(grid, grid->across.ranks, 0, rows->d), CountBelow(grid, grid->down.ranks, 0, rows->d));

  PetscFunctionBegin;
  /* The eigensolver indexes a workspace of over twice this size with 32 bits. */
  PetscCheck(largest <= INT_MAX / 3, rows->comm, PETSC_ERR_SUP,
             "A matrix of order %" PetscInt_FMT " on %d ranks is past ScaLAPACK's 32-bit indices: use more ranks", rows->d, rows->size);
  PetscCall(SSRScalapackOpen(grid));
  PetscCall(PetscCommGetNewTag(rows->comm, &grid->tag));
  PetscCall(PetscMalloc3(At(1, rows->d, rows->m), &grid->row_buffer, grid->words, &grid->tile_buffer, 2 * (size_t)rows->size, &grid->requests));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGridReset(SSRGrid *grid)
{
  PetscFunctionBegin;
  if (!grid->requests) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRScalapackClose(grid));
  PetscCall(PetscFree3(grid->row_buffer, grid->tile_buffer, grid->requests));
  grid->requests = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the rows of one rank and the tiles of another have in common: these of the latter's rows, in all of its columns. */
typedef struct {
  PetscInt row, rows, columns;
} Overlap;

static Overlap Common(const SSRGrid *grid, PetscMPIInt row_owner, PetscMPIInt tile_owner)
{
  const PetscInt down = tile_owner / grid->across.ranks, across = tile_owner % grid->across.ranks;
  const PetscInt begin = CountBelow(grid, grid->down.ranks, down, grid->rows.ranges[row_owner]);
  const PetscInt end   = CountBelow(grid, grid->down.ranks, down, grid->rows.ranges[row_owner + 1]);

  return (Overlap){begin, end - begin, CountBelow(grid, grid->across.ranks, across, grid->rows.d)};
}

/* Copies this rank's rows `from` into the row buffer or, if that is NULL, the buffer into the rows `to`. */
static void ShuffleRows(SSRGrid *grid, const PetscScalar from[], PetscScalar to[], PetscInt ld)
{
  PetscScalar *packed = grid->row_buffer;

  for (PetscMPIInt p = 0; p < grid->rows.size; p++) {
    const Overlap common = Common(grid, grid->rows.rank, p);

    for (PetscInt j = 0; j < common.columns; j++) {
      const PetscInt column = Global(grid, grid->across.ranks, p % grid->across.ranks, j), end = common.row + common.rows;

      for (PetscInt i = common.row, run; i < end; i += run, packed += run) {
        const size_t offset = At(Global(grid, grid->down.ranks, p / grid->across.ranks, i) - grid->rows.first, column, ld);

        run = PetscMin(grid->block - i % grid->block, end - i);
        if (from) SSRBlockCopy(SSR_DOUBLE, run, 1, from + offset, ld, packed, run);
        else SSRBlockCopy(SSR_DOUBLE, run, 1, packed, run, to + offset, ld);
      }
    }
  }
}

/* The same for the tiles and the tile buffer. */
static void ShuffleTiles(SSRGrid *grid, const PetscScalar from[], PetscScalar to[])
{
  PetscScalar *packed = grid->tile_buffer;

  for (PetscMPIInt p = 0; p < grid->rows.size; p++) {
    const Overlap common = Common(grid, p, grid->rows.rank);

    if (from) SSRBlockCopy(SSR_DOUBLE, common.rows, common.columns, from + common.row, grid->ld, packed, common.rows);
    else SSRBlockCopy(SSR_DOUBLE, common.rows, common.columns, packed, common.rows, to + common.row, grid->ld);
    packed += At(0, common.columns, common.rows);
  }
}

/* Moves the row buffers into the tile buffers, or back, in one round of messages. */
static PetscErrorCode Exchange(SSRGrid *grid, PetscBool to_tiles)
{
  const SSRRows *rows     = &grid->rows;
  PetscScalar   *outgoing = to_tiles ? grid->row_buffer : grid->tile_buffer, *incoming = to_tiles ? grid->tile_buffer : grid->row_buffer;
  PetscMPIInt    posted = 0;

  PetscFunctionBegin;
  for (PetscMPIInt p = 0; p < rows->size; p++) {
    const Overlap     of_rows = Common(grid, rows->rank, p), of_tiles = Common(grid, p, rows->rank);
    const Overlap     out = to_tiles ? of_rows : of_tiles, in = to_tiles ? of_tiles : of_rows;
    const PetscMPIInt sent = (PetscMPIInt)(out.rows * out.columns), received = (PetscMPIInt)(in.rows * in.columns);

    if (p == rows->rank) PetscCall(PetscArraycpy(incoming, outgoing, sent));
    else {
      if (received > 0) PetscCallMPI(MPI_Irecv(incoming, received, MPIU_SCALAR, p, grid->tag, rows->comm, &grid->requests[posted++]));
      if (sent > 0) PetscCallMPI(MPI_Isend(outgoing, sent, MPIU_SCALAR, p, grid->tag, rows->comm, &grid->requests[posted++]));
    }
    incoming += received;
    outgoing += sent;
  }
  PetscCallMPI(MPI_Waitall(posted, grid->requests, MPI_STATUSES_IGNORE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGridFromRows(SSRGrid *grid, const PetscScalar entries[], PetscInt ld, PetscScalar tiles[])
{
  PetscFunctionBegin;
  if (entries) ShuffleRows(grid, entries, NULL, ld);
  PetscCall(Exchange(grid, PETSC_TRUE));
  ShuffleTiles(grid, NULL, tiles);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGridToRows(SSRGrid *grid, const PetscScalar tiles[], PetscScalar entries[], PetscInt ld)
{
  PetscFunctionBegin;
  ShuffleTiles(grid, tiles, NULL);
  PetscCall(Exchange(grid, PETSC_FALSE));
  ShuffleRows(grid, NULL, entries, ld);
  PetscFunctionReturn(PETSC_SUCCESS);
}
