/* Orders of elimination for the graph of a sparse symmetric matrix, and the fill that they cause. */
#pragma once

#include "../fronts/unassembled.h"

/* The neighbours of v are neighbours[starts[v]] up to starts[v + 1], without repeats. */
typedef struct {
  PetscInt  size;
  PetscInt *starts, *neighbours;
} SSRGraph;

/* The columns of L in some order. Those of the kept vertices come last. */
typedef struct {
  PetscInt       eliminated;       /* the columns before those */
  PetscInt      *order, *position; /* the vertex of each column, and the reverse */
  PetscInt      *parent;           /* in the elimination tree, or SSR_NONE */
  PetscInt      *below;            /* entries under the diagonal */
  PetscLogDouble flops;
} SSRColumns;

/* Makes v a neighbour of u or, before the lists are laid out, counts it. */
static inline void SSRGraphPoint(SSRGraph *graph, PetscInt u, PetscInt v)
{
  if (graph->neighbours) graph->neighbours[--graph->starts[u]] = v;
  else graph->starts[u]++;
}

static inline void SSRGraphJoin(SSRGraph *graph, PetscInt u, PetscInt v)
{
  if (u == v || u == SSR_NONE || v == SSR_NONE) return;
  SSRGraphPoint(graph, u, v);
  SSRGraphPoint(graph, v, u);
}

/* Calls `join` twice, to count the edges and to list them. */
typedef PetscErrorCode    SSRJoinFn(const SSRUnassembled *matrix, const PetscInt map[], SSRGraph *graph);
SSR_INTERN PetscErrorCode SSRGraphCreate(const SSRUnassembled *matrix, PetscInt vertices, SSRJoinFn *join, const PetscInt map[], SSRGraph *graph);
SSR_INTERN PetscErrorCode SSRGraphDestroy(SSRGraph *graph);

/* A row this many times as long as the average one is no part of a mesh. It ties distant parts together, as a constraint does. */
#define SSR_DENSE_ROW 10

/* Fills order[], where order[k] is the variable to eliminate k-th, from the start with those that are not to come `last`. */
SSR_INTERN PetscErrorCode SSRPermute(const SSRUnassembled *matrix, const PetscBool last[], MatOrderingType type, PetscInt order[]);

/* Orders the matrix and counts its columns. Reads no values. */
SSR_INTERN PetscErrorCode SSRColumnsCreate(const SSRUnassembled *matrix, const PetscBool kept[], SSRColumns *L);
SSR_INTERN PetscErrorCode SSRColumnsDestroy(SSRColumns *L);

/* Of an element's variables, the one that is eliminated first. */
static inline PetscInt SSRColumnsFirst(const PetscInt position[], PetscInt count, const PetscInt variables[])
{
  PetscInt first = variables[0];

  for (PetscInt k = 1; k < count; k++)
    if (position[variables[k]] < position[first]) first = variables[k];
  return first;
}
