/* Approximate minimum degree (Amestoy, Davis and Duff, 1996).

   An eliminated variable becomes an element, which stands for the clique of its neighbours and absorbs the elements next to it. Variables with the same
   neighbours are merged into one of greater weight. Kept variables count in the degrees, and dense rows do not. */
#include "ordering.h"

enum {
  EFFORT     = 64, /* visits an edge, more than a mesh needs; after these the search stops where the rest is nearly dense, as an expander's soon is */
  DENSE_REST = 4   /* that is, where the least degree is at least the rest over this */
};

typedef enum {
  FREE,
  KEPT,
  ELEMENT,
  GONE
} Role;

typedef struct {
  Role     role;
  size_t   start; /* a variable lists elements and variables, in the room that it had at first; an element lists variables */
  PetscInt length;
  PetscInt weight;
  PetscInt degree;         /* of a variable, a bound; of an element, the weight of its variables */
  PetscInt outside;        /* the part of that which is not in the pivot's element */
  PetscInt next, previous; /* in the bucket of its degree or, while it is in the pivot's element, of its hash */
  PetscInt twin;           /* the variables merged into one form a ring */
  PetscInt pivot;          /* the last whose element held or touched this */
  size_t   compared;
} Vertex;

typedef struct {
  Vertex   *vertices;
  PetscInt *lists, *buckets, *hashed, *order;
  size_t    pool, end, capacity; /* the lists of new elements lie from `pool` to `end` */
  PetscInt  size, ordered, remaining, least;
  size_t    visits, comparisons;
} Quotient;

static inline PetscBool IsVariable(const Vertex *vertex)
{
  return (PetscBool)(vertex->role == FREE || vertex->role == KEPT);
}

static void Enqueue(Quotient *graph, PetscInt v)
{
  Vertex *vertex = &graph->vertices[v];

  if (vertex->role != FREE) return;
  vertex->previous = SSR_NONE;
  vertex->next     = graph->buckets[vertex->degree];
  if (vertex->next != SSR_NONE) graph->vertices[vertex->next].previous = v;
  graph->buckets[vertex->degree] = v;
  graph->least                   = PetscMin(graph->least, vertex->degree);
}

static void Dequeue(Quotient *graph, const Vertex *vertex)
{
  if (vertex->role != FREE) return;
  if (vertex->next != SSR_NONE) graph->vertices[vertex->next].previous = vertex->previous;
  if (vertex->previous != SSR_NONE) graph->vertices[vertex->previous].next = vertex->next;
  else graph->buckets[vertex->degree] = vertex->next;
}

static void Emit(Quotient *graph, PetscInt v)
{
  for (PetscInt k = 0; k < graph->vertices[v].weight; k++)
    graph->order[graph->ordered + k] = k ? graph->vertices[graph->order[graph->ordered + k - 1]].twin : v;
  graph->ordered += graph->vertices[v].weight;
  graph->remaining -= graph->vertices[v].weight;
  graph->vertices[v].role = GONE;
}

/* The elements that are not absorbed hold no more than the graph did at first. */
static void CompactPool(Quotient *graph)
{
  graph->end = graph->pool;
  for (PetscInt k = 0; k < graph->ordered; k++) {
    Vertex *element = &graph->vertices[graph->order[k]];

    if (element->role != ELEMENT) continue;
    memmove(graph->lists + graph->end, graph->lists + element->start, (size_t)element->length * sizeof(PetscInt));
    element->start = graph->end;
    graph->end += (size_t)element->length;
  }
}

static void Include(Quotient *graph, PetscInt p, PetscInt v)
{
  Vertex *vertex = &graph->vertices[v];

  if (!IsVariable(vertex) || vertex->pivot == p) return;
  Dequeue(graph, vertex);
  vertex->pivot              = p;
  graph->lists[graph->end++] = v;
}

static void FormElement(Quotient *graph, PetscInt p)
{
  Vertex      *pivot = &graph->vertices[p];
  const size_t start = graph->end;

  for (PetscInt k = 0; k < pivot->length; k++) {
    const PetscInt v      = graph->lists[pivot->start + (size_t)k];
    Vertex        *vertex = &graph->vertices[v];

    Include(graph, p, v);
    if (vertex->role != ELEMENT) continue;
    for (PetscInt i = 0; i < vertex->length; i++) Include(graph, p, graph->lists[vertex->start + (size_t)i]);
    vertex->role = GONE;
  }
  pivot->start  = start;
  pivot->length = (PetscInt)(graph->end - start);
}

/* Takes a variable of the pivot's element off the weights that its other elements have outside. */
static void Discount(Quotient *graph, PetscInt p, const Vertex *vertex)
{
  for (PetscInt k = 0; k < vertex->length; k++) {
    Vertex *element = &graph->vertices[graph->lists[vertex->start + (size_t)k]];

    if (element->role != ELEMENT) continue;
    element->outside = (element->pivot == p ? element->outside : element->degree) - vertex->weight;
    element->pivot   = p;
  }
  graph->visits += (size_t)vertex->length;
}

/* Puts the pivot's element in the place of all that it covers in a list, and returns the list's hash. */
static PetscInt Prune(const Quotient *graph, PetscInt p, Vertex *vertex)
{
  PetscInt *list = graph->lists + vertex->start, length = 0;
  size_t    hash = 0;

  vertex->outside = 0;
  for (PetscInt k = 0; k < vertex->length; k++) {
    Vertex *other = &graph->vertices[list[k]];

    if (other->role == ELEMENT && !other->outside) other->role = GONE;
    if (other->role == GONE || (IsVariable(other) && other->pivot == p)) continue;
    vertex->outside = (PetscInt)PetscMin((PetscInt64)vertex->outside + (other->role == ELEMENT ? other->outside : other->weight), graph->size);
    hash += (size_t)list[k];
    list[length++] = list[k];
  }
  list[length]   = p;
  vertex->length = length + 1;
  return (PetscInt)(hash % (size_t)graph->size);
}

/* Merges the variables of one hash that have the same list. */
static void MergeTwins(Quotient *graph, PetscInt first)
{
  for (PetscInt v = first; v != SSR_NONE; v = graph->vertices[v].next) {
    Vertex *vertex = &graph->vertices[v];

    if (vertex->role == GONE || vertex->next == SSR_NONE) continue;
    graph->comparisons++;
    for (PetscInt k = 0; k < vertex->length; k++) graph->vertices[graph->lists[vertex->start + (size_t)k]].compared = graph->comparisons;
    for (PetscInt u = vertex->next; u != SSR_NONE; u = graph->vertices[u].next) {
      Vertex        *other = &graph->vertices[u];
      const PetscInt twin  = other->twin;
      PetscInt       k     = 0;

      if (other->role != vertex->role || other->length != vertex->length) continue;
      while (k < other->length && graph->vertices[graph->lists[other->start + (size_t)k]].compared == graph->comparisons) k++;
      if (k < other->length) continue;
      vertex->weight += other->weight;
      other->role  = GONE;
      other->twin  = vertex->twin;
      vertex->twin = twin;
    }
  }
}

static void Eliminate(Quotient *graph, PetscInt p)
{
  Vertex *const vertices = graph->vertices, *pivot = &vertices[p];
  PetscInt     *list, length                       = 0;

  if (graph->end + (size_t)graph->size > graph->capacity) CompactPool(graph);
  Emit(graph, p);
  FormElement(graph, p);
  list = graph->lists + pivot->start;
  for (PetscInt k = 0; k < pivot->length; k++) Discount(graph, p, &vertices[list[k]]);
  for (PetscInt k = 0; k < pivot->length; k++) {
    Vertex        *vertex = &vertices[list[k]];
    const PetscInt hash   = Prune(graph, p, vertex);

    vertex->previous = hash;
    if (vertex->role == FREE && !vertex->outside) Emit(graph, list[k]);
    else {
      vertex->next        = graph->hashed[hash];
      graph->hashed[hash] = list[k];
    }
  }
  pivot->degree = 0;
  for (PetscInt k = 0; k < pivot->length; k++) {
    const Vertex *vertex = &vertices[list[k]];

    MergeTwins(graph, graph->hashed[vertex->previous]);
    graph->hashed[vertex->previous] = SSR_NONE;
    if (vertex->role == GONE) continue;
    pivot->degree += vertex->weight;
    list[length++] = list[k];
  }
  pivot->role   = ELEMENT;
  pivot->length = length;
  for (PetscInt k = 0; k < length; k++) {
    Vertex *vertex = &vertices[list[k]];

    vertex->degree = (PetscInt)PetscMin((PetscInt64)PetscMin(vertex->degree, vertex->outside) + pivot->degree, graph->remaining) - vertex->weight;
    Enqueue(graph, list[k]);
  }
}

static void Start(const SSRGraph *given, const PetscBool dense[], Quotient *graph)
{
  for (PetscInt v = 0; v < given->size + given->elements; v++) {
    const Role role = v >= given->size ? ELEMENT : dense[v] ? GONE : SSRGraphKeeps(given, v) ? KEPT : FREE;

    graph->vertices[v] =
        (Vertex){.role = role, .start = (size_t)given->starts[v], .length = given->starts[v + 1] - given->starts[v], .weight = 1, .twin = v, .pivot = SSR_NONE};
    graph->remaining += IsVariable(&graph->vertices[v]);
  }
  for (PetscInt v = 0; v <= given->size; v++) graph->buckets[v] = graph->hashed[v] = SSR_NONE;
  for (PetscInt v = given->size + given->elements - 1; v >= 0; v--) {
    PetscInt64 degree = 0;

    for (PetscInt k = given->starts[v]; k < given->starts[v + 1]; k++) {
      const Vertex *other = &graph->vertices[given->neighbours[k]];

      degree += other->role == ELEMENT ? PetscMax(other->degree - 1, 0) : other->role != GONE;
    }
    graph->vertices[v].degree = (PetscInt)PetscMin(degree, graph->remaining);
    Enqueue(graph, v);
  }
}

PetscErrorCode SSRGraphMinimumDegree(const SSRGraph *given, const PetscBool dense[], PetscInt order[])
{
  const PetscInt n     = given->size;
  const size_t   edges = (size_t)given->starts[n + given->elements];
  Quotient       graph = {.order = order, .size = n, .pool = edges, .end = edges, .capacity = 3 * edges + 2 * (size_t)n};

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(n + given->elements, &graph.vertices, graph.capacity, &graph.lists, n + 1, &graph.buckets, n + 1, &graph.hashed));
  PetscCall(PetscArraycpy(graph.lists, given->neighbours, edges));
  Start(given, dense, &graph);
  for (PetscBool stopped = PETSC_FALSE; graph.least <= n;) {
    const PetscInt p = graph.buckets[graph.least], first = graph.ordered;

    if (p == SSR_NONE) {
      graph.least++;
      continue;
    }
    Dequeue(&graph, &graph.vertices[p]);
    if (graph.visits > EFFORT * edges && graph.least > graph.remaining / DENSE_REST) stopped = PETSC_TRUE;
    if (stopped) Emit(&graph, p);
    else Eliminate(&graph, p);
    /* Within a front any order will do, and the given one keeps its assembly in cache. */
    PetscCall(PetscSortInt(graph.ordered - first, order + first));
  }
  PetscCall(PetscFree4(graph.vertices, graph.lists, graph.buckets, graph.hashed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
