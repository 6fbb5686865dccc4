/* The analysis of the multifrontal method: an order of elimination, and the tree of fronts that it leads to. */
#pragma once

#include "factorimpl.h"

/* The neighbours of v are neighbours[starts[v]] up to starts[v + 1], perhaps with repeats. */
typedef struct {
  PetscInt  size;
  PetscInt *starts, *neighbours;
} SSRGraph;

/* A front before pivoting. Its rows are its own variables, which are consecutive, and then its border, which ascends. */
typedef struct {
  PetscInt first, own, border;
  PetscInt children;
  PetscInt entries; /* of the matrix, assembled here */
  size_t   list;    /* where its border starts in the tree's lists */
} SSRNode;

/* The entry of the matrix with that position in its list goes to this row and column of a front. */
typedef struct {
  PetscInt source, row, column;
} SSRPlace;

typedef struct {
  PetscInt  count;
  SSRNode  *nodes;           /* in postorder */
  PetscInt *original;        /* the row of the matrix that each variable stands for */
  PetscInt *borders, *lifts; /* each border as variables, and as rows of the parent */
  SSRPlace *places;          /* node by node */
  size_t    rows, words;     /* of all fronts, if no pivot is delayed */
} SSRTree;

/* order[k] is the vertex to eliminate k-th. The last `kept` vertices stay in their places. */
SSR_INTERN PetscErrorCode SSRGraphDissect(const SSRGraph *graph, PetscInt kept, PetscInt order[]);

/* Reads no values. The last `kept` rows, if any, become the last variables, in their order, and make up the last front. */
SSR_INTERN PetscErrorCode SSRTreeBuild(PetscInt size, PetscInt kept, const SSREntries *pattern, SSRTree *tree);
SSR_INTERN PetscErrorCode SSRTreeReset(SSRTree *tree);
