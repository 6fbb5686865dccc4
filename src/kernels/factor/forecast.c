/* Forecasts the cost of a sparse factorization from the widest level of a breadth-first search, which is about the first separator of a nested dissection. */
#include "factorimpl.h"
#include <petscbt.h>

typedef struct {
  MPI_Comm    comm;
  PetscMPIInt ranks;
  Mat         A;
  PetscInt    size, first, last;
  PetscInt    crowded; /* rows longer than this are left out of the search */
} Graph;

typedef struct {
  PetscInt reached, width;
  PetscInt farthest;
} Sweep;

/* Replaces each rank's list by the lists of all ranks. */
static PetscErrorCode Share(const Graph *graph, PetscSegBuffer found, PetscMPIInt counts[], PetscInt *count, PetscInt **list)
{
  PetscMPIInt *offsets = counts + graph->ranks, mine;
  PetscInt    *local;

  PetscFunctionBegin;
  PetscCall(PetscSegBufferExtractInPlace(found, &local));
  PetscCall(PetscMPIIntCast(*count, &mine));
  PetscCallMPI(MPI_Allgather(&mine, 1, MPI_INT, counts, 1, MPI_INT, graph->comm));
  *count = 0;
  for (PetscMPIInt r = 0; r < graph->ranks; r++) {
    PetscCall(PetscMPIIntCast(*count, &offsets[r]));
    *count += counts[r];
  }
  PetscCall(PetscFree(*list));
  PetscCall(PetscMalloc1(*count + 1, list));
  PetscCallMPI(MPI_Allgatherv(local, mine, MPIU_INT, *list, counts, offsets, MPIU_INT, graph->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank follows all levels, with a bit a row, but reads only its own rows. */
static PetscErrorCode Search(const Graph *graph, PetscInt start, Sweep *sweep)
{
  /* A graph deeper than this is a chain, and has shown its width. */
  const PetscInt deepest = 8 + 3 * (PetscInt)PetscSqrtReal((PetscReal)graph->size);
  PetscInt       count   = 1, *level;
  PetscMPIInt   *counts;
  PetscBT        seen, listed;
  PetscSegBuffer found;

  PetscFunctionBegin;
  PetscCall(PetscBTCreate(graph->size, &seen));
  PetscCall(PetscBTCreate(graph->size, &listed));
  PetscCall(PetscSegBufferCreate(sizeof(PetscInt), 1024, &found));
  PetscCall(PetscMalloc1(2 * graph->ranks, &counts));
  PetscCall(PetscMalloc1(1, &level));
  level[0] = start;
  *sweep   = (Sweep){0, 0, start};
  for (PetscInt depth = 0; count && depth < deepest; depth++) {
    PetscInt width = 0;

    for (PetscInt k = 0; k < count; k++) {
      (void)PetscBTLookupSet(listed, level[k]);
      if (!PetscBTLookupSet(seen, level[k])) level[width++] = level[k];
    }
    count = 0;
    for (PetscInt k = 0; k < width; k++) {
      const PetscInt *columns;
      PetscInt        length, *slot;

      sweep->farthest = k ? PetscMin(sweep->farthest, level[k]) : level[k];
      if (level[k] < graph->first || level[k] >= graph->last) continue;
      PetscCall(MatGetRow(graph->A, level[k], &length, &columns, NULL));
      for (PetscInt j = 0; length <= graph->crowded && j < length; j++) {
        if (PetscBTLookupSet(listed, columns[j])) continue;
        PetscCall(PetscSegBufferGetInts(found, 1, &slot));
        *slot = columns[j];
        count++;
      }
      PetscCall(MatRestoreRow(graph->A, level[k], &length, &columns, NULL));
    }
    sweep->reached += width;
    sweep->width = PetscMax(sweep->width, width);
    PetscCall(Share(graph, found, counts, &count, &level));
  }
  PetscCall(PetscFree(level));
  PetscCall(PetscFree(counts));
  PetscCall(PetscSegBufferDestroy(&found));
  PetscCall(PetscBTDestroy(&listed));
  PetscCall(PetscBTDestroy(&seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first of the longest rows that are not crowded, which avoids the lone rows of boundary conditions; and the number of crowded rows. */
static PetscErrorCode Survey(const Graph *graph, PetscInt *start, PetscInt *crowded)
{
  PetscInt64 best = 0;

  PetscFunctionBegin;
  *crowded = 0;
  for (PetscInt i = graph->first; i < graph->last; i++) {
    PetscInt length;

    PetscCall(MatGetRow(graph->A, i, &length, NULL, NULL));
    if (length > graph->crowded) ++*crowded;
    else best = PetscMax(best, (PetscInt64)length * graph->size + (graph->size - 1 - i));
    PetscCall(MatRestoreRow(graph->A, i, &length, NULL, NULL));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &best, 1, MPIU_INT64, MPI_MAX, graph->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, crowded, 1, MPIU_INT, MPI_SUM, graph->comm));
  *start = graph->size - 1 - (PetscInt)(best % graph->size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Estimate(Mat A, PetscLogDouble *flops, PetscLogDouble *entries)
{
  Graph     graph = {.comm = PetscObjectComm((PetscObject)A), .A = A};
  Sweep     sweep;
  PetscInt  start = 0, crowded = 0;
  PetscReal d, exponent, border;

  PetscFunctionBegin;
  *flops = *entries = 0;
  PetscCallMPI(MPI_Comm_size(graph.comm, &graph.ranks));
  PetscCall(MatGetSize(A, &graph.size, NULL));
  if (!graph.size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetOwnershipRange(A, &graph.first, &graph.last));
  d             = (PetscReal)graph.size;
  graph.crowded = SSRCrowdedRow(graph.size);
  PetscCall(Survey(&graph, &start, &crowded));
  PetscCall(Search(&graph, start, &sweep));
  PetscCall(Search(&graph, sweep.farthest, &sweep));

  /* A part of n rows has a separator of n^exponent, and a border of up to twice that. Parts that the search did not reach are taken to be alike. */
  exponent = PetscLogReal((PetscReal)sweep.width) / PetscLogReal((PetscReal)sweep.reached + 1);
  border   = 0;
  for (PetscInt rows = sweep.reached; rows > 0; rows /= 2) {
    const PetscReal parts = d / (PetscReal)rows, s = PetscPowReal((PetscReal)rows, exponent), b = border * s + (PetscReal)crowded;

    *flops += parts * s * (s * s / 3 + s * b + b * b);
    *entries += parts * s * (s / 2 + b);
    border = PetscMin(border + 0.75, 2);
  }
  *flops   = PetscMin(*flops, d * d * d / 3);
  *entries = PetscMin(*entries, d * (d + 1) / 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRForecastSparse(Mat A, PetscLogDouble *flops, PetscLogDouble *entries)
{
  const PetscLogDouble few = 2e5; /* entries that are copied sooner than the ranks could meet at every level */
  PetscMPIInt          ranks;
  MatInfo              info;
  Mat                  copy = NULL;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)A), &ranks));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  if (ranks > 1 && info.nz_used < few) PetscCall(MatCreateRedundantMatrix(A, ranks, PETSC_COMM_SELF, MAT_INITIAL_MATRIX, &copy));
  PetscCall(Estimate(copy ? copy : A, flops, entries));
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}
