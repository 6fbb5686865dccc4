/* The analysis of the multifrontal method: the tree of fronts that an order of elimination leads to. */
#pragma once

#include "../fronts/unassembled.h"

/* A front before pivoting. Its rows are its own variables, which are consecutive, and then its border, which ascends. */
typedef struct {
  PetscInt first, own, border;
  PetscInt children;
  int      parity;  /* of its depth, 0 for a root */
  PetscInt entries; /* of the matrix, assembled here */
  PetscInt element; /* the first that is assembled here, or SSR_NONE */
  size_t   list;    /* where its border starts in the tree's lists */
} SSRNode;

/* The entry of the matrix with that position in its list goes to this row and column of a front. */
typedef struct {
  PetscInt source, row, column;
} SSRPlace;

typedef struct {
  PetscInt next; /* of the same node, or SSR_NONE */
  size_t   end;  /* of its variables in the matrix's list */
} SSRElementLink;

/* A root may have a border, of kept variables. Those are numbered last, in their order, and belong to no node. */
typedef struct {
  PetscInt        count, eliminated;  /* the nodes, and their variables */
  SSRNode        *nodes;              /* in postorder */
  PetscInt       *original;           /* the row of the matrix that each variable stands for */
  PetscInt       *borders, *relative; /* each border as variables, and as rows of the parent */
  SSRPlace       *places;             /* node by node; an entry between kept variables has none */
  SSRElementLink *links;
  PetscInt       *element_rows; /* the elements' variables as rows of their fronts */
  PetscInt        roots, *root; /* those with a border */
  size_t          rows, words;  /* of all fronts, if no pivot is delayed */
  PetscLogDouble  flops;
} SSRTree;

/* Reads no values. `kept` marks the rows that are not to be eliminated; it must be NULL if there are elements. */
SSR_INTERN PetscErrorCode SSRTreeBuild(const SSRUnassembled *matrix, const PetscBool kept[], SSRTree *tree);
SSR_INTERN PetscErrorCode SSRTreeReset(SSRTree *tree);
