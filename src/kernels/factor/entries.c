/* Lists the entries of A - shift M for the sparse methods. Comparing each list with the last one tells exactly when an analysis can be kept. */
#include "factorimpl.h"

static PetscErrorCode Reserve(SSREntries *entries, PetscInt64 count)
{
  PetscFunctionBegin;
  if (count <= entries->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscIntCast(count + count / 4, &entries->capacity));
  PetscCall(PetscRealloc((size_t)entries->capacity * sizeof(PetscInt), &entries->rows));
  PetscCall(PetscRealloc((size_t)entries->capacity * sizeof(PetscInt), &entries->columns));
  PetscCall(PetscRealloc((size_t)entries->capacity * sizeof(PetscScalar), &entries->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  SSREntries *entries; /* its count is still that of the last list */
  PetscInt    count;
  int         changed;
} Writer;

static inline void Write(Writer *writer, PetscInt row, PetscInt column, PetscScalar value)
{
  SSREntries    *entries = writer->entries;
  const PetscInt k       = writer->count++;

  if (k >= entries->count || entries->rows[k] != row || entries->columns[k] != column) {
    writer->changed     = 1;
    entries->rows[k]    = row;
    entries->columns[k] = column;
  }
  entries->values[k] = value;
}

/* Lists scale times the part of a row that lies right of the diagonal, and adds the rest of its upper part to the entry at `diagonal`. */
static PetscErrorCode WriteRow(Writer *writer, Mat A, PetscReal scale, PetscInt row, PetscInt diagonal)
{
  const PetscInt    *columns;
  const PetscScalar *values;
  PetscInt           count;

  PetscFunctionBegin;
  PetscCall(MatGetRow(A, row, &count, &columns, &values));
  PetscCall(Reserve(writer->entries, (PetscInt64)writer->count + count + 1));
  for (PetscInt k = 0; k < count; k++) {
    if (columns[k] > row) Write(writer, row, columns[k], scale * values[k]);
    else if (columns[k] == row) writer->entries->values[diagonal] += scale * values[k];
  }
  PetscCall(MatRestoreRow(A, row, &count, &columns, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSREntriesCollect(SSRFactor factor, const SSRPencil *pencil, SSREntries *entries, PetscBool *changed, PetscBool *finite)
{
  const PetscInt first = factor->offsets[factor->rank], last = first + factor->counts[factor->rank];
  Writer         writer   = {entries, 0, 0};
  int            found[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(Reserve(entries, 1));
  for (PetscInt row = first; row < last; row++) {
    const PetscInt diagonal = writer.count;

    Write(&writer, row, row, pencil->M ? 0 : -pencil->shift);
    PetscCall(WriteRow(&writer, pencil->A, 1, row, diagonal));
    if (pencil->M) PetscCall(WriteRow(&writer, pencil->M, -pencil->shift, row, diagonal));
  }
  found[0]       = writer.changed || writer.count != entries->count;
  entries->count = writer.count;
  for (PetscInt k = 0; k < entries->count; k++) found[1] |= !isfinite(entries->values[k]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, found, 2, MPI_INT, MPI_MAX, factor->comm));
  *changed = found[0] ? PETSC_TRUE : PETSC_FALSE;
  *finite  = found[1] ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSREntriesGather(SSRFactor factor, SSREntries *entries, PetscBool pattern, PetscInt *total)
{
  const PetscBool root = (PetscBool)(factor->rank == 0);
  PetscMPIInt     mine, *counts, *offsets;
  PetscInt64      sum = 0;

  PetscFunctionBegin;
  *total = entries->count;
  if (factor->ranks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMPIIntCast(entries->count, &mine));
  PetscCall(PetscMalloc2(factor->ranks, &counts, factor->ranks, &offsets));
  PetscCallMPI(MPI_Allgather(&mine, 1, MPI_INT, counts, 1, MPI_INT, factor->comm));
  for (PetscMPIInt r = 0; r < factor->ranks; r++) {
    offsets[r] = (PetscMPIInt)sum;
    sum += counts[r];
  }
  PetscCheck(sum <= PETSC_MPI_INT_MAX / 2, factor->comm, PETSC_ERR_SUP, "The matrix has too many entries to be factored on one rank");
  if (root) PetscCall(Reserve(entries, sum));
  if (root) *total = (PetscInt)sum;
  if (pattern) {
    PetscCallMPI(MPI_Gatherv(root ? MPI_IN_PLACE : entries->rows, mine, MPIU_INT, root ? entries->rows : NULL, counts, offsets, MPIU_INT, 0, factor->comm));
    PetscCallMPI(
        MPI_Gatherv(root ? MPI_IN_PLACE : entries->columns, mine, MPIU_INT, root ? entries->columns : NULL, counts, offsets, MPIU_INT, 0, factor->comm));
  }
  PetscCallMPI(
      MPI_Gatherv(root ? MPI_IN_PLACE : entries->values, mine, MPIU_SCALAR, root ? entries->values : NULL, counts, offsets, MPIU_SCALAR, 0, factor->comm));
  PetscCall(PetscFree2(counts, offsets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSREntriesReset(SSREntries *entries)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(entries->rows));
  PetscCall(PetscFree(entries->columns));
  PetscCall(PetscFree(entries->values));
  entries->count = entries->capacity = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
