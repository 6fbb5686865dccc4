/* Nested dissection by the levels of a breadth-first search (George and Liu, 1978). On a mesh it costs about as much as one factorization. */
#include "ordering.h"

enum {
  LEAF    = 8, /* a part this small ends up in one front */
  EFFORT  = 4, /* times the n log2(n) visits of even halving; a graph without separators, which would be peeled vertex by vertex, ends there */
  REMOVED = -1 /* the mark of a vertex that is in a separator */
};

typedef struct {
  PetscInt begin, end;
} Part;

typedef struct {
  const SSRGraph *graph;
  PetscInt       *order;
  PetscInt       *queue, *levels; /* of the last search: level l starts at queue[levels[l]] */
  PetscInt       *mark;           /* REMOVED, or 1 while a search has reached the vertex */
  Part           *pending;
  PetscInt        waiting;
} Dissection;

/* Searches the component of `root`, leaves it marked, and returns the number of levels. */
static PetscInt Search(const Dissection *state, PetscInt root, PetscInt queue[])
{
  const PetscInt *starts = state->graph->starts, *neighbours = state->graph->neighbours;
  PetscInt       *mark = state->mark, depth = 0, next = 0, length = 1;

  queue[0]   = root;
  mark[root] = 1;
  while (next < length) {
    state->levels[depth++] = next;
    for (const PetscInt end = length; next < end; next++) {
      for (PetscInt k = starts[queue[next]], last = starts[queue[next] + 1]; k < last; k++) {
        if (mark[neighbours[k]]) continue;
        mark[neighbours[k]] = depth + 1;
        queue[length++]     = neighbours[k];
      }
    }
  }
  state->levels[depth] = length;
  return depth;
}

static void Unmark(const Dissection *state, PetscInt count)
{
  for (PetscInt k = 0; k < count; k++)
    if (state->mark[state->queue[k]] != REMOVED) state->mark[state->queue[k]] = 0;
}

/* Sorts a part by components, each from the far end of a search, and notes those that are worth dividing. */
static void Split(Dissection *state, Part part)
{
  PetscInt found = 0;

  if (part.end - part.begin <= LEAF) return;
  for (PetscInt k = part.begin; k < part.end; k++) {
    if (state->mark[state->order[k]]) continue;
    const PetscInt size = state->levels[Search(state, state->order[k], state->queue + found)];

    found += size;
    if (size > LEAF) state->pending[state->waiting++] = (Part){part.end - found, part.end - found + size};
  }
  for (PetscInt k = 0; k < found; k++) state->order[part.end - 1 - k] = state->queue[k];
  Unmark(state, found);
}

/* The inner level that is smallest for the sizes of the two sides that it leaves. */
static PetscInt BestLevel(const PetscInt levels[], PetscInt depth)
{
  PetscReal least = PETSC_MAX_REAL;
  PetscInt  best  = 1;

  for (PetscInt l = 1; l + 1 < depth; l++) {
    const PetscReal sides = (PetscReal)levels[l] * (PetscReal)(levels[depth] - levels[l + 1]);
    const PetscReal cost  = (PetscReal)(levels[l + 1] - levels[l]) / sides;

    if (cost >= least) continue;
    least = cost;
    best  = l;
  }
  return best;
}

static PetscBool Touches(const Dissection *state, PetscInt v, PetscInt mark)
{
  for (PetscInt k = state->graph->starts[v]; k < state->graph->starts[v + 1]; k++)
    if (state->mark[state->graph->neighbours[k]] == mark) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Moves a separator of a connected part to its end. */
static void Divide(Dissection *state, Part part)
{
  const PetscInt depth = Search(state, state->order[part.begin], state->queue), size = part.end - part.begin;
  PetscInt       level, kept                                                         = part.begin;

  if (depth < 3) return; /* every vertex is a neighbour of the farthest one */
  level = BestLevel(state->levels, depth);
  for (PetscInt k = state->levels[level]; k < state->levels[level + 1]; k++) {
    if (!Touches(state, state->queue[k], level + 2)) continue;
    state->mark[state->queue[k]] = REMOVED;
    state->order[--part.end]     = state->queue[k];
  }
  for (PetscInt k = 0; k < size; k++)
    if (state->mark[state->queue[k]] != REMOVED) state->order[kept++] = state->queue[k];
  Unmark(state, size);
  Split(state, part);
}

PetscErrorCode SSRGraphDissect(const SSRGraph *graph, const PetscBool dense[], PetscInt order[])
{
  const PetscInt n      = graph->size;
  PetscReal      visits = EFFORT * (PetscReal)n * PetscLog2Real((PetscReal)n + 1);
  Dissection     state  = {.graph = graph, .order = order};
  Part           rest   = {0, 0};

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(n, &state.queue, n + 1, &state.levels, n, &state.mark, n / LEAF + 1, &state.pending));
  for (PetscInt v = 0; v < n; v++) {
    if (dense[v] || SSRGraphKeeps(graph, v)) state.mark[v] = REMOVED;
    else order[rest.end++] = v;
  }
  Split(&state, rest);
  while (state.waiting && visits > 0) {
    const Part part = state.pending[--state.waiting];

    visits -= (PetscReal)(part.end - part.begin);
    Divide(&state, part);
  }
  PetscCall(PetscFree4(state.queue, state.levels, state.mark, state.pending));
  PetscFunctionReturn(PETSC_SUCCESS);
}
