/* The book of a landscape: its nodes, its edges, and its searches, done and to do. Not collective.

   Searches are entered strictly in the order in which they were planned. The book therefore never depends on who ran a search, or when. */
#pragma once

#include <ssr/private/sys.h>

/* In place of a node's id. */
enum {
  SSR_NODE_NONE   = -1, /* the start as an origin; a failure as an end */
  SSR_NODE_QUEUED = -2,
  SSR_NODE_UNSEEN = -3 /* a point that is none of the nodes which its finder knew */
};

typedef struct {
  PetscInt  index, zero, stable; /* the numbers of negative, zero and positive eigenvalues */
  PetscReal energy, gnorm;
  PetscReal blur; /* how far the gradient that is left may have put the state from the stationary point */
} SSRPoint;

typedef struct {
  PetscInt  from, target;      /* a node, and the index looked for */
  PetscInt  mode, side;        /* an eigenvector at that node, counted from the lowest, and +1 or -1 */
  PetscInt  attempt, halvings; /* each attempt draws another mixture; the distance from the node is halved this often */
  PetscInt  to;
  PetscInt  mixed, compared; /* of a finished search: whether the eigenvalue was multiple, and how many nodes its end was held against */
  PetscReal tolerance;       /* of that comparison */
  SSRPoint  end;
} SSRSearch;

typedef enum {
  SSR_SEARCH_START,
  SSR_SEARCH_DOWN,
  SSR_SEARCH_DESCENT,
  SSR_SEARCH_UP
} SSRSearchKind;

typedef struct {
  SSRPoint point;
  PetscInt modes, last_edge; /* the eigenvectors that have been planned for; the head of a chain through SSREdge.earlier */
} SSRNode;

typedef struct {
  PetscInt search, earlier;
} SSREdge;

typedef struct {
  PetscInt   k, patience;
  SSRNode   *nodes;
  SSREdge   *edges;
  SSRSearch *searches;
  PetscInt   node_count, edge_count, planned, entered, failed;
} SSRBook;

SSR_INTERN SSRSearchKind   SSRSearchGetKind(const SSRSearch *search, const SSRPoint *origin);
SSR_INTERN const SSRPoint *SSRBookOrigin(const SSRBook *book, const SSRSearch *search);
SSR_INTERN PetscErrorCode  SSRBookAddNode(SSRBook *book, SSRPoint point);
SSR_INTERN PetscErrorCode  SSRBookPlan(SSRBook *book, SSRSearch search);
/* Enters the next search, whose `to` is a node, the next free id, or SSR_NODE_NONE. With `follow`, plans the searches that it calls for. */
SSR_INTERN PetscErrorCode SSRBookEnter(SSRBook *book, PetscBool follow);
/* Adds a search of another book, in which those that are done come first. */
SSR_INTERN PetscErrorCode SSRBookReplay(SSRBook *book, const SSRSearch *search);
/* Empties the book, and keeps its parameters. */
SSR_INTERN PetscErrorCode SSRBookClear(SSRBook *book);
