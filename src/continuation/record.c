/* Points on their way into the diagram and out of it, and the pauses between steps. */
#include "continuation.h"

/* Saving takes no more than this share of the time. */
#define SAVING 0.1

/* The catalog counts the copies, and refuses a map that is no symmetry at this parameter. Zero modes are hidden from it, or it would slide along them. */
static PetscErrorCode CountCopies(SSRContinuation c, PetscInt *copies)
{
  SSRCurve *const curve = &c->curve;
  SSRPointInfo    info  = {.copies = 1};
  PetscBool       defined;

  PetscFunctionBegin;
  if (SSRCatalogGetOrder(c->catalog) > 1) {
    PetscCall(SSRCurveGradient(curve, &curve->probe, &defined));
    PetscCall(VecNorm(curve->g, NORM_2, &info.gnorm));
    PetscCall(SSRCatalogClassify(c->catalog, &info, curve->probe.x, SSR_SAME * curve->length));
  }
  *copies = info.copies;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRContinuationRecord(SSRContinuation c, PetscInt branch, const SSRPlace *z, PetscInt index, PetscInt zero, PetscInt event)
{
  SSRCurve *const curve = &c->curve;
  SSRDiagramPoint point = {.event = event, .index = index, .zero = zero, .p = z->p, .length = curve->length, .flat = curve->flat};
  PetscInt        size;

  PetscFunctionBegin;
  PetscCall(SSRCurveAdd(curve, z, 0, NULL, &curve->probe));
  PetscCall(SSRCurveSetParameter(curve, z->p));
  PetscCall(CountCopies(c, &point.copies));
  PetscCall(SSRComputeEnergy(curve->ssr, z->x, &point.energy));
  PetscCall(VecGetSize(z->x, &size));
  PetscCall(VecNorm(z->x, NORM_2, &point.norm));
  point.norm /= sqrt((PetscReal)size);
  PetscCall(SSRDiagramAddPoint(&c->diagram, branch, point, z->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRContinuationRecall(SSRContinuation c, const SSRDiagramPoint *point, SSRPlace *z)
{
  PetscFunctionBegin;
  PetscCall(SSRCurveProvide(&c->curve, &z->x));
  PetscCall(SSRDiagramGetState(&c->diagram, point, z->x));
  z->p = point->p;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Show(SSRContinuation c)
{
  const SSRDiagram      *diagram = &c->diagram;
  const SSRBranch       *branch  = &diagram->branches[diagram->branch_count - 1];
  const SSRDiagramPoint *point   = &branch->points[branch->count - 1];

  PetscFunctionBegin;
  PetscCall(PetscPrintf(PetscObjectComm((PetscObject)c),
                        "%7.1f s   branch %" PetscInt_FMT " at %s = %g, index %" PetscInt_FMT "   %" PetscInt_FMT " points, %" PetscInt_FMT " events\n",
                        c->seconds, diagram->branch_count - 1, c->name, point->p, point->index, diagram->points, diagram->event_count));
  c->line_due = c->seconds + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All ranks go by the clock of the first. */
static PetscErrorCode ReadClock(SSRContinuation c)
{
  PetscFunctionBegin;
  c->seconds = MPI_Wtime() - c->began;
  PetscCallMPI(MPI_Bcast(&c->seconds, 1, MPI_DOUBLE, 0, PetscObjectComm((PetscObject)c)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRContinuationPause(SSRContinuation c, PetscBool force)
{
  PetscFunctionBegin;
  PetscCall(ReadClock(c));
  if (!c->diagram.points) PetscFunctionReturn(PETSC_SUCCESS);
  if (c->progress && !force && c->seconds >= c->line_due) PetscCall(Show(c));
  if (!SSRStoreIsOpen(c->store) || (!force && c->seconds < c->save_due)) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscLogDouble before = c->seconds;

  PetscCall(SSRCatalogSave(c->catalog));
  PetscCall(SSRDiagramWrite(&c->diagram));
  PetscCall(SSRContinuationWriteJSON(c));
  PetscCall(ReadClock(c));
  c->save_due = before + (c->seconds - before) / SAVING;
  PetscFunctionReturn(PETSC_SUCCESS);
}
