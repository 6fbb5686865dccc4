/* The multifrontal method, distributed by substructuring: each rank eliminates the rows that no other shares, and the joints do the rest.

   No entry of the matrix leaves its rank. The inertia is that of all pivots together (Haynsworth). A rank's own block may be singular, since a pivot
   is tested against its whole column, the shared rows included, and is left to the joints if it fails. */
#include "joints.h"
#include "multifrontal.h"

typedef struct {
  SSREntries      entries;
  SSRMultifrontal fronts;
  SSRJoints       joints;
  PetscBool       analysed, factored;
} Split;

/* Analyses this rank's entries, with the interior rows numbered first and the shared ones last. */
static PetscErrorCode AnalyseInterior(SSRFactor factor, PetscLogDouble *bytes)
{
  Split            *split   = factor->data;
  const SSREntries *entries = &split->entries;
  const PetscInt    first = factor->offsets[factor->rank], rows = factor->counts[factor->rank], kept = split->joints.kept, *shared = split->joints.shared;
  SSREntries        local = {.count = entries->count};
  PetscInt         *vertex, *row, *ghosts, *ghost_vertex, *original, size = 0, outside = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(rows, &vertex, rows + kept, &row, kept, &ghosts, kept, &ghost_vertex));
  for (PetscInt k = 0; k < kept; k++)
    if (shared[k] < first + rows) vertex[shared[k] - first] = -1;
  for (PetscInt i = 0; i < rows; i++) {
    if (vertex[i] < 0) continue;
    vertex[i]   = size;
    row[size++] = i;
  }
  for (PetscInt k = 0; k < kept; k++, size++) {
    row[size] = shared[k] < first + rows ? shared[k] - first : -1;
    if (row[size] >= 0) vertex[row[size]] = size;
    else {
      ghosts[outside]         = shared[k];
      ghost_vertex[outside++] = size;
    }
  }
  PetscCall(PetscSortIntWithArray(outside, ghosts, ghost_vertex));
  PetscCall(PetscMalloc2(local.count, &local.rows, local.count, &local.columns));
  for (PetscInt k = 0; k < local.count; k++) {
    PetscInt ghost = -1;

    if (entries->columns[k] >= first + rows) PetscCall(PetscFindInt(entries->columns[k], outside, ghosts, &ghost));
    local.rows[k]    = vertex[entries->rows[k] - first];
    local.columns[k] = ghost < 0 ? vertex[entries->columns[k] - first] : ghost_vertex[ghost];
  }
  PetscCall(SSRMultifrontalAnalyse(&split->fronts, size, kept, &local, bytes));
  original = split->fronts.tree.original;
  for (PetscInt v = 0; v < size; v++) original[v] = row[original[v]];
  PetscCall(PetscFree2(local.rows, local.columns));
  PetscCall(PetscFree4(vertex, row, ghosts, ghost_vertex));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(SSRFactor factor, const SSRPencil *pencil)
{
  Split         *split = factor->data;
  PetscLogDouble bytes = 0;

  PetscFunctionBegin;
  factor->analyses++;
  PetscCall(SSRJointsPlan(factor, pencil, &split->joints));
  PetscCheck(split->joints.path < SSR_JOINTS_TOO_WIDE, factor->comm, PETSC_ERR_SUP_SYS,
             "The ranks share too many rows for -%stype split: partition the matrix better, or choose another type", factor->prefix);
  PetscCall(AnalyseInterior(factor, &bytes));
  PetscCall(SSRCheckMemory(factor->comm, bytes + split->joints.bytes, "the sparse factorization"));
  split->analysed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compute(SSRFactor factor, const SSRPencil *pencil, SSRTally *tally)
{
  Split    *split;
  PetscBool changed, finite;
  PetscInt  delayed;

  PetscFunctionBegin;
  if (!factor->data) PetscCall(PetscCalloc(sizeof(Split), &factor->data));
  split           = factor->data;
  split->factored = PETSC_FALSE;
  PetscCall(SSREntriesCollect(factor, pencil, &split->entries, &changed, &finite));
  if (changed) split->analysed = PETSC_FALSE;
  if (!split->analysed) PetscCall(Analyse(factor, pencil));
  tally->singular = (PetscBool)!finite;
  if (!finite) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRMultifrontalEliminate(&split->fronts, split->entries.values, &delayed, tally));
  PetscCall(SSRJointsEliminate(factor, &split->joints, delayed, split->fronts.stack.base, tally));
  split->factored = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(SSRFactor factor, Vec b, Vec x)
{
  const Split       *split = factor->data;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  if (!split->factored) {
    PetscCall(VecCopy(b, x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetArrayRead(b, &in));
  SSRMultifrontalForward(&split->fronts, in);
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscCall(SSRJointsSolve(factor, &split->joints, split->fronts.work.base));
  PetscCall(VecGetArrayWrite(x, &out));
  SSRMultifrontalBackward(&split->fronts, out);
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(PetscLogFlops(split->fronts.solve_flops));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(SSRFactor factor)
{
  Split *split = factor->data;

  PetscFunctionBegin;
  PetscCall(SSRJointsReset(&split->joints));
  PetscCall(SSRMultifrontalReset(&split->fronts));
  PetscCall(SSREntriesReset(&split->entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SSRFactorMethod SSRFactorSplit = {.name = "split", .compute = Compute, .solve = Solve, .reset = Reset};
