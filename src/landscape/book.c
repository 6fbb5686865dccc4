/* What a finished search adds to the landscape, and which searches it calls for. */
#include <ssr/private/book.h>

#define MAX_HALVINGS 2

/* Makes room for one more in an array that doubles whenever its count reaches a power of two. */
static PetscErrorCode Grow(PetscInt count, size_t size, void *array)
{
  PetscFunctionBegin;
  if (!(count & (count - 1))) PetscCall(PetscRealloc(PetscMax(2 * (size_t)count, 1) * size, array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SSRSearchKind SSRSearchGetKind(const SSRSearch *search, const SSRPoint *origin)
{
  if (search->from == SSR_NODE_NONE) return SSR_SEARCH_START;
  if (search->target > origin->index) return SSR_SEARCH_UP;
  return origin->index == 1 ? SSR_SEARCH_DESCENT : SSR_SEARCH_DOWN;
}

const SSRPoint *SSRBookOrigin(const SSRBook *book, const SSRSearch *search)
{
  static const SSRPoint none = {0};

  return search->from == SSR_NODE_NONE ? &none : &book->nodes[search->from].point;
}

PetscErrorCode SSRBookAddNode(SSRBook *book, SSRPoint point)
{
  PetscFunctionBegin;
  PetscCall(Grow(book->node_count, sizeof(SSRNode), &book->nodes));
  book->nodes[book->node_count++] = (SSRNode){.point = point, .modes = point.index + point.zero, .last_edge = -1};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRBookPlan(SSRBook *book, SSRSearch search)
{
  PetscFunctionBegin;
  PetscCall(Grow(book->planned, sizeof(SSRSearch), &book->searches));
  book->searches[book->planned++] = (SSRSearch){.from     = search.from,
                                                .target   = search.target,
                                                .mode     = search.mode,
                                                .side     = search.side,
                                                .attempt  = search.attempt,
                                                .halvings = search.halvings,
                                                .to       = SSR_NODE_QUEUED};
  if (search.from != SSR_NODE_NONE) book->nodes[search.from].modes = PetscMax(book->nodes[search.from].modes, search.mode + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlanBothSides(SSRBook *book, PetscInt from, PetscInt target, PetscInt mode)
{
  PetscFunctionBegin;
  for (PetscInt side = 1; side >= -1; side -= 2) PetscCall(SSRBookPlan(book, (SSRSearch){.from = from, .target = target, .mode = mode, .side = side}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each unstable mode is left for the next lower index, and for the index that only the modes below it make up. */
static PetscErrorCode PlanDownward(SSRBook *book, PetscInt from)
{
  const PetscInt next = book->nodes[from].point.index - 1;

  PetscFunctionBegin;
  for (PetscInt mode = next; mode >= 0; mode--) PetscCall(PlanBothSides(book, from, next, mode));
  for (PetscInt mode = next - 1; mode >= 0; mode--) PetscCall(PlanBothSides(book, from, mode, mode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Plans to go up along the stable modes as far as `patience` beyond `mode`. A point with zero modes passes for every index up to index + zero. */
static PetscErrorCode PlanUpward(SSRBook *book, PetscInt from, PetscInt mode)
{
  const SSRPoint point  = book->nodes[from].point;
  const PetscInt target = point.index + point.zero + 1, end = mode + PetscMin(book->patience, target - 1 + point.stable - mode);

  PetscFunctionBegin;
  while (target <= book->k && book->nodes[from].modes < end) PetscCall(PlanBothSides(book, from, target, book->nodes[from].modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each side of an index-1 node has its edge, also where both end in one minimum. */
static PetscErrorCode AddEdge(SSRBook *book, SSRSearchKind kind, PetscBool *fresh)
{
  const SSRSearch *search = &book->searches[book->entered];
  SSRNode         *from   = &book->nodes[search->from];

  PetscFunctionBegin;
  *fresh = PETSC_TRUE;
  for (PetscInt e = from->last_edge; e >= 0 && kind != SSR_SEARCH_DESCENT; e = book->edges[e].earlier)
    if (book->searches[book->edges[e].search].to == search->to) *fresh = PETSC_FALSE;
  if (!*fresh) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Grow(book->edge_count, sizeof(SSREdge), &book->edges));
  book->edges[book->edge_count] = (SSREdge){.search = book->entered, .earlier = from->last_edge};
  from->last_edge               = book->edge_count++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRBookEnter(SSRBook *book, PetscBool follow)
{
  SSRSearch           search = book->searches[book->entered];
  const SSRSearchKind kind   = SSRSearchGetKind(&search, SSRBookOrigin(book, &search));
  const PetscBool     failed = (PetscBool)(search.to == SSR_NODE_NONE), found = (PetscBool)(search.to == book->node_count);
  PetscBool           fresh = PETSC_FALSE;

  PetscFunctionBegin;
  if (found) PetscCall(SSRBookAddNode(book, search.end));
  if (!failed && kind != SSR_SEARCH_START) PetscCall(AddEdge(book, kind, &fresh));
  book->entered++;
  book->failed += failed;
  if (!follow) PetscFunctionReturn(PETSC_SUCCESS);

  if (found) {
    PetscCall(PlanDownward(book, search.to));
    PetscCall(PlanUpward(book, search.to, search.end.index + search.end.zero));
  }
  if (fresh && kind == SSR_SEARCH_UP) PetscCall(PlanUpward(book, search.from, search.mode + 1));
  if (fresh && search.mixed) {
    SSRSearch another = search;

    another.attempt++;
    PetscCall(SSRBookPlan(book, another));
  }
  /* A straight ray may have left a curved valley. The softest mode can be followed from close by, and so always is. */
  if (kind == SSR_SEARCH_UP && search.halvings < MAX_HALVINGS && !search.attempt && (failed || search.mode == search.target - 1)) {
    search.halvings++;
    PetscCall(SSRBookPlan(book, search));
  }
  /* There may be no point of the next index that way. */
  if (failed && kind != SSR_SEARCH_UP && search.target > (kind == SSR_SEARCH_DOWN ? search.mode + 1 : 0)) {
    search.target--;
    PetscCall(SSRBookPlan(book, search));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRBookReplay(SSRBook *book, const SSRSearch *search)
{
  PetscFunctionBegin;
  PetscCall(SSRBookPlan(book, *search));
  if (search->to == SSR_NODE_QUEUED) PetscFunctionReturn(PETSC_SUCCESS);
  book->searches[book->entered] = *search;
  PetscCall(SSRBookEnter(book, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRBookClear(SSRBook *book)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(book->nodes));
  PetscCall(PetscFree(book->edges));
  PetscCall(PetscFree(book->searches));
  *book = (SSRBook){.k = book->k, .patience = book->patience};
  PetscFunctionReturn(PETSC_SUCCESS);
}
