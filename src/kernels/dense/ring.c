/*
  Half of a symmetric product in the row layout.

  With B symmetric, block (p, q) of C = A B is A_p B_q', where A_p and B_q are the rows of ranks p and q. Of the blocks
  (p, q) and (q, p) one is computed and the other is its transpose. Think of the rows as a ring: each rank computes the
  blocks in the half of the ring ahead of it, so its work is in proportion to its rows, and two ranks that face each other
  share their block.

  A sweep has a stage for each distance between ranks, and a stage moves its block in panels of a few columns. The next panel
  travels while this one is used. All ranks take the stages and panels in the same order, so none can wait for ever.
*/
#include "denseimpl.h"

enum {
  LEAST_WIDTH = 256,    /* of a panel, for gemm to run at full speed */
  LEAST_WORDS = 1 << 16 /* in a panel, to outweigh the latency */
};

typedef struct {
  PetscInt row, rows, column, columns;
} Block;

/* What is left to move at one distance: a block of the sender's rows, on its way out and on its way in. */
typedef struct {
  PetscMPIInt to, from;
  Block       out, in;
} Stage;

typedef enum {
  SWEEP_FACTOR, /* rows of B go to the ranks that multiply by them */
  SWEEP_RESULT  /* blocks of C go to the ranks that hold their transposes */
} Sweep;

/* One panel in flight in each direction. */
typedef struct {
  PetscMPIInt  from;
  Block        in;
  PetscScalar *outgoing, *incoming;
  MPI_Request  requests[2];
} Transfer;

struct _n_SSRRing {
  SSRRows     rows;
  PetscInt    width;
  PetscMPIInt tag;
  Transfer    transfers[2];
  /* the sweep in progress */
  Sweep       sweep;
  SSRWord     word;
  const void *source;
  PetscMPIInt distance;
  Stage       stage;
};

PetscInt SSRRingPanelWidth(const SSRRows *rows)
{
  const PetscInt most = PetscMax(rows->most, 1), wanted = PetscMax(LEAST_WIDTH, LEAST_WORDS / most);

  return PetscMin(PetscMin(wanted, INT_MAX / most), rows->d);
}

/* A rank without rows takes no part. */
static size_t PanelWords(const SSRRows *rows)
{
  return rows->m > 0 && rows->m < rows->d ? At(0, SSRRingPanelWidth(rows), rows->most) : 0;
}

PetscLogDouble SSRRingWords(const SSRRows *rows)
{
  return 4 * (PetscLogDouble)PanelWords(rows);
}

PetscErrorCode SSRRingCreate(const SSRRows *rows, SSRRing *ring)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(ring));
  (*ring)->rows  = *rows;
  (*ring)->width = SSRRingPanelWidth(rows);
  PetscCall(PetscCommGetNewTag(rows->comm, &(*ring)->tag));
  for (int i = 0; i < 2; i++) PetscCall(PetscMalloc2(PanelWords(rows), &(*ring)->transfers[i].outgoing, PanelWords(rows), &(*ring)->transfers[i].incoming));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRRingDestroy(SSRRing *ring)
{
  PetscFunctionBegin;
  if (!*ring) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 0; i < 2; i++) PetscCall(PetscFree2((*ring)->transfers[i].outgoing, (*ring)->transfers[i].incoming));
  PetscCall(PetscFree(*ring));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The part of block (p, q) that rank p computes, in global indices; all zero if none. The lower rank takes the fraction
  1/2 + (d/2 - distance between the centres) / (rows of the larger), within [0, 1]. A sliver is not worth its messages.
*/
static Block Share(const SSRRows *rows, PetscMPIInt p, PetscMPIInt q)
{
  const PetscInt  *low = rows->ranges + PetscMin(p, q), *high = rows->ranges + PetscMax(p, q);
  const PetscInt   m = low[1] - low[0], n = high[1] - high[0];
  const PetscInt64 whole = 2 * (PetscInt64)PetscMax(m, n);
  const PetscInt64 part  = whole / 2 + rows->d - (high[0] - low[0]) - (high[1] - low[1]);
  const PetscInt   cut   = 8 * part <= whole ? 0 : 8 * part >= 7 * whole ? n : (PetscInt)(n * part / whole);
  const Block      share = p < q ? (Block){low[0], m, high[0], cut} : (Block){high[0] + cut, n - cut, low[0], m};

  return share.rows > 0 && share.columns > 0 ? share : (Block){0, 0, 0, 0};
}

/* The block of its own rows that one rank sends to another. */
static Block Cargo(SSRRing ring, PetscMPIInt sender, PetscMPIInt receiver)
{
  Block share;

  if (ring->sweep == SWEEP_RESULT) return Share(&ring->rows, sender, receiver);
  share = Share(&ring->rows, receiver, sender);
  return (Block){share.column, share.columns, 0, share.columns > 0 ? ring->rows.d : 0};
}

static Block TakePanel(Block *block, PetscInt width)
{
  Block panel = *block;

  panel.columns = PetscMin(width, block->columns);
  block->column += panel.columns;
  block->columns -= panel.columns;
  return panel;
}

/* Starts the next panel of the sweep on its way, if there is one. */
static PetscErrorCode Post(SSRRing ring, Transfer *transfer, PetscBool *posted)
{
  const SSRRows     *rows  = &ring->rows;
  Stage             *stage = &ring->stage;
  const MPI_Datatype type  = ring->word == SSR_SINGLE ? MPI_FLOAT : MPI_DOUBLE;
  Block              out;

  PetscFunctionBegin;
  while (stage->out.columns == 0 && stage->in.columns == 0 && ++ring->distance < rows->size) {
    stage->to   = (rows->rank + rows->size - ring->distance) % rows->size;
    stage->from = (rows->rank + ring->distance) % rows->size;
    stage->out  = Cargo(ring, rows->rank, stage->to);
    stage->in   = Cargo(ring, stage->from, rows->rank);
  }
  out                   = TakePanel(&stage->out, ring->width);
  transfer->in          = TakePanel(&stage->in, ring->width);
  transfer->from        = stage->from;
  transfer->requests[0] = transfer->requests[1] = MPI_REQUEST_NULL;
  *posted                                       = (PetscBool)(out.columns > 0 || transfer->in.columns > 0);
  if (transfer->in.columns > 0) {
    const PetscMPIInt words = (PetscMPIInt)(transfer->in.rows * transfer->in.columns);

    PetscCallMPI(MPI_Irecv(transfer->incoming, words, type, stage->from, ring->tag, rows->comm, &transfer->requests[0]));
  }
  if (out.columns > 0) {
    const PetscMPIInt words = (PetscMPIInt)(out.rows * out.columns);
    const void       *panel = Entry(ring->word, ring->source, out.row - rows->first, out.column, rows->m);

    if (out.rows < rows->m) {
      SSRBlockCopy(ring->word, out.rows, out.columns, panel, rows->m, transfer->outgoing, out.rows);
      panel = transfer->outgoing;
    }
    PetscCallMPI(MPI_Isend(panel, words, type, stage->to, ring->tag, rows->comm, &transfer->requests[1]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts a panel that has arrived to its use. */
static PetscErrorCode Absorb(SSRRing ring, const Transfer *transfer, const void *A, void *C)
{
  const SSRRows *rows = &ring->rows;
  const Block    in   = transfer->in;

  PetscFunctionBegin;
  if (in.columns == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (ring->sweep == SWEEP_RESULT)
    SSRBlockTranspose(ring->word, in.rows, in.columns, transfer->incoming, in.rows, Entry(ring->word, C, in.column - rows->first, in.row, rows->m), rows->m);
  else {
    const Block    share = Share(rows, rows->rank, transfer->from);
    const PetscInt row   = share.row - rows->first;

    PetscCall(SSRBlockMultiply(ring->word, share.rows, share.columns, in.columns, Entry(ring->word, A, row, in.column, rows->m), rows->m, transfer->incoming,
                               in.rows, in.column > 0, Entry(ring->word, C, row, share.column, rows->m), rows->m));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepBegin(SSRRing ring, Sweep sweep, const void *source, PetscBool *posted)
{
  PetscFunctionBegin;
  ring->sweep    = sweep;
  ring->source   = source;
  ring->distance = 0;
  PetscCall(Post(ring, &ring->transfers[0], posted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepEnd(SSRRing ring, PetscBool posted, const void *A, void *C)
{
  PetscFunctionBegin;
  for (int now = 0; posted; now = 1 - now) {
    PetscCall(Post(ring, &ring->transfers[1 - now], &posted));
    PetscCallMPI(MPI_Waitall(2, ring->transfers[now].requests, MPI_STATUSES_IGNORE));
    PetscCall(Absorb(ring, &ring->transfers[now], A, C));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* C = A B for symmetric matrices that commute. */
PetscErrorCode SSRRingMultiply(SSRRing ring, SSRWord word, const void *A, const void *B, void *C)
{
  const SSRRows *rows = &ring->rows;
  PetscBool      posted;

  PetscFunctionBegin;
  ring->word = word;
  PetscCall(SweepBegin(ring, SWEEP_FACTOR, B, &posted));
  PetscCall(SSRBlockMultiplySymmetric(word, rows->m, rows->d, A, B, Entry(ring->word, C, 0, rows->first, rows->m)));
  PetscCall(SweepEnd(ring, posted, A, C));
  PetscCall(SweepBegin(ring, SWEEP_RESULT, C, &posted));
  PetscCall(SweepEnd(ring, posted, NULL, C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Overwrites half of C with the transpose of the other half. */
PetscErrorCode SSRRingSymmetrize(SSRRing ring, PetscScalar C[])
{
  const SSRRows *rows = &ring->rows;
  PetscBool      posted;

  PetscFunctionBegin;
  ring->word = SSR_DOUBLE;
  PetscCall(SweepBegin(ring, SWEEP_RESULT, C, &posted));
  SSRBlockMirror(ring->word, rows->m, Entry(ring->word, C, 0, rows->first, rows->m), rows->m);
  PetscCall(SweepEnd(ring, posted, NULL, C));
  PetscFunctionReturn(PETSC_SUCCESS);
}
