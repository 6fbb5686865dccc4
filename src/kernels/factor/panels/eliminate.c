/* The dense method: a right-looking blocked LDL' that looks one panel ahead.
   It takes d^3/3 flops, and broadcasts each panel once, so that a rank receives at most d^2/2 words in d/width messages. */
#include "panels.h"

enum {
  WIDTH        = 96, /* the least; wider panels pass over the matrix less often, while each rank keeps TURNS of them */
  TURNS        = 16,
  SINGLE_PANEL = 192, /* up to this size the matrix is one panel */
  SINGLE_OWNER = 640, /* up to this size messages cost more than other ranks would save */
  SPARE        = 4    /* columns of room for delayed pivots */
};

/* Gives the front its shape, and returns the length of its buffer. */
static size_t Shape(SSRFront *front, PetscInt rows, PetscInt candidates)
{
  front->rows       = rows;
  front->candidates = candidates;
  front->ld         = SSRFrontLeadingDimension(rows);
  return 8 + (size_t)(front->ld + 2) * (size_t)candidates;
}

static void Place(SSRFront *front, PetscScalar buffer[])
{
  front->L = buffer + 8;
  front->D = front->L + (size_t)front->ld * (size_t)front->candidates;
}

static PetscErrorCode Allocate(SSRFactor factor)
{
  const PetscInt d      = factor->size;
  const PetscInt width  = d <= SINGLE_PANEL ? SINGLE_PANEL : PetscClipInterval(d / (TURNS * factor->ranks) / 24 * 24, WIDTH, SINGLE_PANEL),
                 count  = (d + width - 1) / width;
  const PetscInt owners = d <= SINGLE_OWNER ? 1 : PetscMin(factor->ranks, count);
  PetscLogDouble words  = 4.0 * (PetscLogDouble)d * (PetscLogDouble)width;
  size_t         total  = 0;
  SSRPanels     *dense;

  PetscFunctionBegin;
  for (PetscInt j = factor->rank; factor->rank < owners && j < count; j += owners) words += (PetscLogDouble)(d - j * width) * (PetscLogDouble)(width + SPARE);
  if (d > SINGLE_OWNER) PetscCall(SSRCheckMemory(factor->comm, words * sizeof(PetscScalar), "the dense factorization"));
  PetscCall(PetscNew(&dense));
  factor->data  = dense;
  dense->width  = width;
  dense->count  = count;
  dense->owners = (PetscMPIInt)owners;
  PetscCall(PetscCalloc1(count, &dense->panels));
  for (PetscInt j = factor->rank; factor->rank < owners && j < count; j += owners)
    total += dense->panels[j].capacity = Shape(&dense->panels[j].front, d - j * width + SPARE, PetscMin(width, d - j * width) + SPARE);
  PetscCall(SSRStoreReserve(&dense->storage, total, sizeof(PetscScalar)));
  for (PetscInt j = factor->rank; factor->rank < owners && j < count; j += owners)
    dense->panels[j].buffer = (PetscScalar *)dense->storage.base + (total -= dense->panels[j].capacity);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the columns that `before` left over in front of the panel's own. */
static PetscErrorCode AdoptDelayed(SSRPanel *panel, const SSRFront *before)
{
  const PetscInt delayed  = before->candidates - before->pivots;
  const SSRFront own      = panel->front;
  SSRFront      *front    = &panel->front;
  void          *outgrown = NULL;
  size_t         words;

  PetscFunctionBegin;
  if (!delayed) PetscFunctionReturn(PETSC_SUCCESS);
  words = Shape(front, own.rows + delayed, own.candidates + delayed);
  if (words > panel->capacity) {
    outgrown        = panel->overflow.base;
    panel->overflow = (SSRStore){0};
    PetscCall(SSRStoreReserve(&panel->overflow, words, sizeof(PetscScalar)));
    panel->buffer   = panel->overflow.base;
    panel->capacity = panel->overflow.bytes / sizeof(PetscScalar);
  }
  Place(front, panel->buffer);
  for (PetscInt j = own.candidates - 1; j >= 0; j--)
    PetscCall(PetscArraymove(front->L + (size_t)(delayed + j) * (size_t)(front->ld + 1), own.L + (size_t)j * (size_t)(own.ld + 1), own.rows - j));
  for (PetscInt j = 0; j < delayed; j++)
    PetscCall(
        PetscArraycpy(front->L + (size_t)j * (size_t)(front->ld + 1), before->L + (size_t)(before->pivots + j) * (size_t)(before->ld + 1), front->rows - j));
  PetscCall(PetscFree(outgrown));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update(SSRPanels *dense, const SSRFront *source, SSRFront *target, SSRTally *tally)
{
  PetscFunctionBegin;
  PetscCall(SSRStoreReserve(&dense->work, SSRFrontWorkSize(source->rows, source->candidates), sizeof(PetscScalar)));
  SSRFrontUpdate(source, source->rows - target->rows, target->candidates, target->L, target->ld, dense->work.base, tally);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The owner of panel j finishes it and starts to broadcast it; the others start to receive it. */
static PetscErrorCode FactorAndBroadcast(SSRFactor factor, PetscInt j, MPI_Request *request, SSRTally *tally)
{
  SSRPanels        *dense  = factor->data;
  SSRPanel         *panel  = &dense->panels[j];
  SSRFront         *front  = &panel->front;
  const SSRFront   *before = j ? &panel[-1].front : NULL;
  const PetscMPIInt owner  = (PetscMPIInt)(j % dense->owners);
  PetscScalar      *message;
  PetscMPIInt       length;

  PetscFunctionBegin;
  if (factor->rank == owner) {
    if (j) PetscCall(Update(dense, before, front, tally));
    if (j) PetscCall(AdoptDelayed(panel, before));
    PetscCall(SSRStoreReserve(&dense->work, SSRFrontWorkSize(front->rows, front->candidates), sizeof(PetscScalar)));
    PetscCall(PetscFree(panel->order));
    PetscCall(PetscMalloc1(front->candidates, &panel->order));
    for (PetscInt i = 0; i < front->candidates; i++) panel->order[i] = i;
    SSRFrontEliminate(front, panel->order, dense->work.base, tally);
    message    = panel->buffer;
    message[0] = (PetscScalar)front->pivots;
  } else {
    const PetscInt delayed = j ? before->candidates - before->pivots : 0;

    PetscCall(SSRStoreReserve(&dense->received[j % 2], Shape(front, front->rows + delayed, front->candidates + delayed), sizeof(PetscScalar)));
    message = dense->received[j % 2].base;
    Place(front, message);
  }
  *request = MPI_REQUEST_NULL;
  if (dense->owners == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMPIIntCast((PetscInt64)Shape(front, front->rows, front->candidates), &length));
  PetscCallMPI(MPI_Ibcast(message, length, MPIU_SCALAR, owner, factor->comm, request));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Eliminate(SSRFactor factor, SSRTally *tally)
{
  SSRPanels   *dense = factor->data;
  MPI_Request *requests;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(dense->count, &requests));
  PetscCall(FactorAndBroadcast(factor, 0, &requests[0], tally));
  for (PetscInt j = 0; j < dense->count; j++) {
    SSRFront *front = &dense->panels[j].front;

    if (j % dense->owners != factor->rank) {
      PetscCallMPI(MPI_Wait(&requests[j], MPI_STATUS_IGNORE));
      front->pivots = (PetscInt) * (PetscScalar *)dense->received[j % 2].base;
    }
    if (j + 1 < dense->count) PetscCall(FactorAndBroadcast(factor, j + 1, &requests[j + 1], tally));
    for (PetscInt i = j + 2; i < dense->count; i++) {
      int arrived;

      if (i % dense->owners != factor->rank) continue;
      /* MPI moves a broadcast on only while it is called. */
      if (dense->owners > 1) PetscCallMPI(MPI_Test(&requests[j + 1], &arrived, MPI_STATUS_IGNORE));
      PetscCall(Update(dense, front, &dense->panels[i].front, tally));
    }
  }
  if (dense->owners > 1) PetscCallMPI(MPI_Waitall((PetscMPIInt)dense->count, requests, MPI_STATUSES_IGNORE));
  PetscCall(PetscFree(requests));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compute(SSRFactor factor, const SSRPencil *pencil, SSRTally *tally)
{
  SSRPanels *dense;

  PetscFunctionBegin;
  if (!factor->data) PetscCall(Allocate(factor));
  dense = factor->data;
  for (PetscInt j = 0; j < dense->count; j++) {
    SSRPanel *panel = &dense->panels[j];

    (void)Shape(&panel->front, factor->size - SSRPanelStart(factor, j), SSRPanelStart(factor, j + 1) - SSRPanelStart(factor, j));
    if (panel->buffer) Place(&panel->front, panel->buffer);
  }
  PetscCall(SSRPanelsLoad(factor, pencil));
  PetscCall(SSRPanelsEquilibrate(factor, pencil));
  if (dense->count && (dense->owners > 1 || factor->rank == 0)) PetscCall(Eliminate(factor, tally));
  for (SSRPanel *panel = dense->panels; panel < dense->panels + dense->count; panel++) {
    if (!panel->buffer) continue;
    PetscCall(PetscFree(panel->triangle));
    PetscCall(PetscMalloc1(SSRPackedSize(panel->front.pivots, panel->front.pivots) + 1, &panel->triangle));
    SSRFrontPack(&panel->front, panel->front.pivots, panel->triangle);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(SSRFactor factor)
{
  SSRPanels *dense = factor->data;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < dense->count; j++) {
    PetscCall(PetscFree(dense->panels[j].overflow.base));
    PetscCall(PetscFree(dense->panels[j].order));
    PetscCall(PetscFree(dense->panels[j].triangle));
  }
  PetscCall(PetscFree(dense->panels));
  PetscCall(PetscFree(dense->received[0].base));
  PetscCall(PetscFree(dense->received[1].base));
  PetscCall(PetscFree(dense->work.base));
  PetscCall(PetscFree(dense->storage.base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SSRFactorMethod SSRFactorDense = {.name = "dense", .compute = Compute, .solve = SSRPanelsSolve, .reset = Reset, .gathers = PETSC_TRUE};
