/* Solves with the panels by the cyclic scheme of Li and Coleman (1988): one message a panel and sweep.

   With p owners, the rows of the next p - 1 panels are the head of a panel, and they travel round the ring. The rest, its tail, concerns
   only later panels of the same rank, and is worked on while the head is under way. */
#include "panels.h"
#include <petscblaslapack.h>

/* Rows [top, bottom) of x -= L times the pivots' rows, or the pivots' rows -= L' times those. */
static void Subtract(const SSRFront *front, PetscInt top, PetscInt bottom, PetscBool transposed, PetscScalar x[])
{
  const PetscScalar  one = 1, minus_one = -1;
  const PetscBLASInt m = (PetscBLASInt)(bottom - top), n = (PetscBLASInt)front->pivots, ld = (PetscBLASInt)front->ld, unit = 1;

  if (!m || !n) return;
  if (transposed) BLASgemv_("T", &m, &n, &minus_one, front->L + top, &ld, x + top, &unit, &one, x, &unit);
  else BLASgemv_("N", &m, &n, &minus_one, front->L + top, &ld, x, &unit, &one, x + top, &unit);
}

static void SubtractTail(SSRFactor factor, PetscInt j, PetscBool transposed, PetscScalar whole[])
{
  const SSRPanels *dense = factor->data;

  if (j < 0) return;
  const SSRFront *front = &dense->panels[j].front;
  const PetscInt  first = factor->size - front->rows;

  Subtract(front, SSRPanelStart(factor, j + dense->owners) - first, front->rows, transposed, whole + first);
}

/* Sends a head to the owner of panel `next` while working on the tail of panel `own`. Even a short blocking send may wait for its receiver. */
static PetscErrorCode SendBehindTail(SSRFactor factor, const PetscScalar head[], PetscInt length, PetscInt next, PetscInt own, PetscBool transposed,
                                     PetscScalar whole[])
{
  const SSRPanels *dense = factor->data;
  MPI_Request      request;

  PetscFunctionBegin;
  if (dense->owners > 1 && next >= 0 && next < dense->count) {
    PetscCallMPI(MPI_Isend(head, (PetscMPIInt)length, MPIU_SCALAR, (PetscMPIInt)(next % dense->owners), factor->tag, factor->comm, &request));
    SubtractTail(factor, own, transposed, whole);
    PetscCallMPI(MPI_Wait(&request, MPI_STATUS_IGNORE));
  } else SubtractTail(factor, own, transposed, whole);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries of x stand for a sum over the ranks until their panel is reached. */
static PetscErrorCode Forward(SSRFactor factor, PetscInt j, PetscScalar whole[])
{
  const SSRPanels  *dense = factor->data;
  const SSRPanel   *panel = &dense->panels[j];
  const SSRFront   *front = &panel->front;
  const PetscMPIInt p     = dense->owners;
  const PetscInt    first = factor->size - front->rows, head = SSRPanelStart(factor, j + p) - first;
  PetscScalar      *x = whole + first, *work = dense->work.base;

  PetscFunctionBegin;
  if (p > 1 && j > 0) {
    const PetscMPIInt length = (PetscMPIInt)(SSRPanelStart(factor, j - 1 + p) - first);

    PetscCallMPI(MPI_Recv(work, length, MPIU_SCALAR, (factor->rank + p - 1) % p, factor->tag, factor->comm, MPI_STATUS_IGNORE));
    /* Delayed rows were in this rank's last head, and have been handed on. */
    PetscCall(PetscArrayzero(x, SSRPanelStart(factor, j) - first));
    for (PetscInt i = 0; i < length; i++) x[i] += work[i];
  }
  for (PetscInt i = 0; i < front->candidates; i++) work[i] = x[panel->order[i]];
  PetscCall(PetscArraycpy(x, work, front->candidates));
  SSRPackedForward(front->pivots, front->pivots, panel->triangle, x);
  Subtract(front, front->pivots, head, PETSC_FALSE, x);
  PetscCall(SendBehindTail(factor, x + front->pivots, head - front->pivots, j + 1, j, PETSC_FALSE, whole));
  SSRPackedDivide(front->pivots, front->pivots, panel->triangle, x);

  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tail is done already: the last panel of a rank has none. */
static PetscErrorCode Backward(SSRFactor factor, PetscInt j, PetscScalar whole[])
{
  const SSRPanels  *dense = factor->data;
  const SSRPanel   *panel = &dense->panels[j];
  const SSRFront   *front = &panel->front;
  const PetscMPIInt p     = dense->owners;
  const PetscInt    first = factor->size - front->rows, head = SSRPanelStart(factor, j + p) - first;
  PetscScalar      *x = whole + first, *work = dense->work.base;

  PetscFunctionBegin;

  if (p > 1 && j + 1 < dense->count)
    PetscCallMPI(
        MPI_Recv(x + front->pivots, (PetscMPIInt)(head - front->pivots), MPIU_SCALAR, (factor->rank + 1) % p, factor->tag, factor->comm, MPI_STATUS_IGNORE));
  Subtract(front, front->pivots, head, PETSC_TRUE, x);
  SSRPackedBackward(front->pivots, front->pivots, panel->triangle, x);
  for (PetscInt i = 0; i < front->candidates; i++) work[panel->order[i]] = x[i];
  PetscCall(PetscArraycpy(x, work, front->candidates));
  PetscCall(SendBehindTail(factor, x, SSRPanelStart(factor, j - 1 + p) - first, j - 1, j - p, PETSC_TRUE, whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPanelsSolve(SSRFactor factor, PetscScalar x[])
{
  const SSRPanels *dense = factor->data;
  PetscInt         j     = factor->rank;

  PetscFunctionBegin;
  if (factor->rank >= dense->owners) PetscFunctionReturn(PETSC_SUCCESS);
  if (factor->rank > 0) PetscCall(PetscArrayzero(x, factor->size));
  for (; j < dense->count; j += dense->owners) {
    const SSRFront *front = &dense->panels[j].front;

    PetscCall(Forward(factor, j, x));
    PetscCall(PetscLogFlops(SSRPackedFlops(front->rows, front->pivots)));
  }
  for (j -= dense->owners; j >= 0; j -= dense->owners) PetscCall(Backward(factor, j, x));

  PetscFunctionReturn(PETSC_SUCCESS);
}
