/* A sphere for each block of unknowns, c_b(x) = (|x_b|^2 - r_b^2) / 2. Only the free unknowns of a block count, and a block may have none. */
#include "manifold.h"
#include <ssr/private/tangent.h>

typedef struct {
  PetscInt   size, count; /* of a block, and of the local ones */
  PetscBool *free;        /* for each local unknown */
  PetscReal *squares;     /* the squared length of each block's free part; negative if it has none */
} Blocks;

static PetscReal Dot(const Blocks *s, PetscInt b, const PetscScalar x[], const PetscScalar y[])
{
  PetscReal sum = 0;

  for (PetscInt i = b * s->size; i < (b + 1) * s->size; i++) sum += s->free[i] ? x[i] * y[i] : 0;
  return sum;
}

static PetscErrorCode Retract(SSRManifold m, Vec x, SSRManifoldStatus *status)
{
  const Blocks *s = m->data;
  PetscScalar  *entries;
  int           singular = 0;

  PetscFunctionBegin;
  PetscCall(VecGetArray(x, &entries));
  for (PetscInt b = 0; b < s->count; b++) {
    const PetscReal factor = s->squares[b] < 0 ? 1 : sqrt(s->squares[b] / Dot(s, b, entries, entries));

    singular |= !isnormal(factor);
    for (PetscInt i = b * s->size; i < (b + 1) * s->size && isnormal(factor); i++) entries[i] *= s->free[i] ? factor : 1;
  }
  PetscCall(VecRestoreArray(x, &entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &singular, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)x)));
  *status = singular ? SSR_MANIFOLD_DEPENDENT : SSR_MANIFOLD_FINE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fit(SSRManifold m, Vec x, Vec g, Vec multipliers)
{
  const Blocks      *s = m->data;
  const PetscScalar *point, *gradient;
  PetscScalar       *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &point));
  PetscCall(VecGetArrayRead(g, &gradient));
  PetscCall(VecGetArrayWrite(multipliers, &values));
  for (PetscInt b = 0; b < s->count; b++) values[b] = s->squares[b] < 0 ? 0 : Dot(s, b, point, gradient) / Dot(s, b, point, point);
  PetscCall(VecRestoreArrayWrite(multipliers, &values));
  PetscCall(VecRestoreArrayRead(g, &gradient));
  PetscCall(VecRestoreArrayRead(x, &point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* g -= each block's multiplier times its free part of x, or times 1 there if x is NULL. */
static PetscErrorCode Subtract(SSRManifold m, Vec x, Vec multipliers, Vec g, SSRManifoldStatus *status)
{
  const Blocks      *s     = m->data;
  const PetscScalar *point = NULL, *values;
  PetscScalar       *gradient;

  PetscFunctionBegin;
  if (x) PetscCall(VecGetArrayRead(x, &point));
  PetscCall(VecGetArrayRead(multipliers, &values));
  PetscCall(VecGetArray(g, &gradient));
  for (PetscInt i = 0; i < s->count * s->size; i++) gradient[i] -= s->free[i] ? values[i / s->size] * (point ? point[i] : 1) : 0;
  PetscCall(VecRestoreArray(g, &gradient));
  PetscCall(VecRestoreArrayRead(multipliers, &values));
  if (x) PetscCall(VecRestoreArrayRead(x, &point));
  *status = SSR_MANIFOLD_FINE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Normals(SSRManifold m, Vec x, Mat *normals, SSRManifoldStatus *status)
{
  const Blocks *s   = m->data;
  PetscInt      own = 0, rows = 0, column, *columns;

  PetscFunctionBegin;
  for (PetscInt b = 0; b < s->count; b++) own += s->squares[b] >= 0;
  PetscCallMPI(MPI_Scan(&own, &column, 1, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)x)));
  column -= own;
  PetscCall(PetscMalloc1(s->count * s->size + 1, &columns));
  for (PetscInt b = 0; b < s->count; column += s->squares[b++] >= 0)
    for (PetscInt i = b * s->size; i < (b + 1) * s->size; i++)
      if (s->free[i]) columns[rows++] = column;
  PetscCall(SSRSpaceRestrict(m->space, x, m->space->like));
  PetscCall(SSRManifoldCreateNormals(m->space->like, columns, own, normals));
  PetscCall(PetscFree(columns));
  *status = SSR_MANIFOLD_FINE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Curvature(SSRManifold m, Vec x, Vec multipliers, PETSC_UNUSED Mat H, Mat *term, PetscReal *error, SSRManifoldStatus *status)
{
  Vec diagonal;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &diagonal));
  PetscCall(VecZeroEntries(diagonal));
  PetscCall(Subtract(m, NULL, multipliers, diagonal, status));
  PetscCall(SSRMatCreateDiagonal(diagonal, term));
  PetscCall(VecDestroy(&diagonal));
  *error = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(SSRManifold m)
{
  Blocks *const s = m->data;

  return PetscFree2(s->free, s->squares);
}

PetscErrorCode SSRManifoldCreateBlocks(const SSRSpace *space, Vec x, PetscInt block, SSRManifold *manifold)
{
  const MPI_Comm     comm = PetscObjectComm((PetscObject)x);
  const PetscScalar *point, *mask = NULL;
  PetscInt           size, rows, split;
  Blocks            *s;

  PetscFunctionBegin;
  PetscCall(VecGetSize(x, &size));
  PetscCall(VecGetLocalSize(x, &rows));
  split = rows % block;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &split, 1, MPIU_INT, MPI_MAX, comm));
  PetscCheck(size % block == 0, comm, PETSC_ERR_ARG_SIZ, "The %" PetscInt_FMT " unknowns do not divide into spheres of %" PetscInt_FMT, size, block);
  PetscCheck(!split, comm, PETSC_ERR_ARG_SIZ, "A sphere's block of %" PetscInt_FMT " unknowns is split between ranks: give x that block size", block);
  PetscCall(PetscNew(manifold));
  PetscCall(PetscNew(&s));
  **manifold = (struct _n_SSRManifold){Retract, Fit, Subtract, Normals, Curvature, Destroy, space, NULL, s};
  s->size    = block;
  s->count   = rows / block;
  PetscCall(PetscMalloc2(rows, &s->free, s->count, &s->squares));
  PetscCall(VecGetArrayRead(x, &point));
  if (space->mask) PetscCall(VecGetArrayRead(space->mask, &mask));
  for (PetscInt b = 0; b < s->count; b++) {
    PetscInt movable = 0;

    for (PetscInt i = b * block; i < (b + 1) * block; i++) movable += s->free[i] = (PetscBool)(!mask || mask[i] != 0);
    s->squares[b] = movable ? Dot(s, b, point, point) : -1;
  }
  if (space->mask) PetscCall(VecRestoreArrayRead(space->mask, &mask));
  PetscCall(VecRestoreArrayRead(x, &point));
  PetscCall(VecCreateMPI(comm, s->count, PETSC_DETERMINE, &(*manifold)->multipliers));
  PetscFunctionReturn(PETSC_SUCCESS);
}
