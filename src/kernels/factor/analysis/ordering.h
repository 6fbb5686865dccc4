/* Orders of elimination for the graph of a sparse symmetric matrix, and the fill that they cause. */
#pragma once

#include "../fronts/unassembled.h"

/* The neighbours of v are neighbours[starts[v]] up to starts[v + 1], without repeats. */
typedef struct {
  PetscInt         size, elements; /* the vertices from `size` on stand for cliques of their neighbours */
  PetscInt        *starts, *neighbours;
  const PetscBool *kept; /* the vertices that are not to be eliminated; may be NULL */
} SSRGraph;

/* The columns of L in some order. Those of the kept vertices come last. */
typedef struct {
  PetscInt       eliminated;       /* the columns before those */
  PetscInt      *order, *position; /* the vertex of each column, and the reverse */
  PetscInt      *parent;           /* in the elimination tree, or SSR_NONE */
  PetscInt      *below;            /* entries under the diagonal */
  PetscLogDouble flops;
} SSRColumns;

static inline PetscBool SSRGraphKeeps(const SSRGraph *graph, PetscInt v)
{
  return (PetscBool)(graph->kept && graph->kept[v]);
}

/* A row this many times as long as the average one is no part of a mesh. It ties distant parts together, as a constraint does. */
#define SSR_DENSE_ROW 10

/* Each fills order[], where order[k] is the vertex to eliminate k-th, from the start with the vertices that are neither kept nor dense. */
SSR_INTERN PetscErrorCode SSRGraphDissect(const SSRGraph *graph, const PetscBool dense[], PetscInt order[]);
SSR_INTERN PetscErrorCode SSRGraphMinimumDegree(const SSRGraph *graph, const PetscBool dense[], PetscInt order[]);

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
