/* What a finished search adds to the landscape. */
#include <ssr/private/catalog.h>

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
  if (search->mode >= origin->index) return SSR_SEARCH_SLIDE;
  return origin->index == 1 ? SSR_SEARCH_DESCENT : SSR_SEARCH_DOWN;
}

const SSRPoint *SSRCatalogOrigin(const SSRCatalog *catalog, const SSRSearch *search)
{
  static const SSRPoint none = {0};

  return search->from == SSR_NODE_NONE ? &none : &catalog->nodes[search->from].point;
}

PetscBool SSRCatalogReports(const SSRCatalog *catalog, const SSRPoint *point)
{
  return (PetscBool)(point->index <= catalog->strategy.k);
}

PetscInt SSRCatalogNextLabel(const SSRCatalog *catalog, const SSRPoint *point)
{
  return SSRCatalogReports(catalog, point) ? catalog->reported_count : catalog->node_count - catalog->reported_count;
}

PetscErrorCode SSRCatalogAddNode(SSRCatalog *catalog, SSRPoint point)
{
  const PetscInt soft = point.index + point.zero;
  SSRNode        node = {.point = point, .search = catalog->entered, .modes = soft, .fruitful = soft, .visitor = SSR_NODE_UNSEEN, .last_edge = -1};

  PetscFunctionBegin;
  node.label = SSRCatalogNextLabel(catalog, &point);
  if (SSRCatalogReports(catalog, &point)) {
    PetscCall(Grow(catalog->reported_count, sizeof(PetscInt), &catalog->reported));
    catalog->reported[catalog->reported_count++] = catalog->node_count;
  }
  PetscCall(Grow(catalog->node_count, sizeof(SSRNode), &catalog->nodes));
  catalog->nodes[catalog->node_count++] = node;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogPlan(SSRCatalog *catalog, SSRSearch search)
{
  PetscFunctionBegin;
  PetscCall(Grow(catalog->planned, sizeof(SSRSearch), &catalog->searches));
  catalog->searches[catalog->planned++] = (SSRSearch){.from     = search.from,
                                                      .target   = search.target,
                                                      .mode     = search.mode,
                                                      .side     = search.side,
                                                      .attempt  = search.attempt,
                                                      .halvings = search.halvings,
                                                      .known    = catalog->node_count,
                                                      .to       = SSR_NODE_QUEUED};
  if (search.from != SSR_NODE_NONE) catalog->nodes[search.from].modes = PetscMax(catalog->nodes[search.from].modes, search.mode + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasEdge(const SSRCatalog *catalog, PetscInt from, PetscInt to)
{
  for (PetscInt e = catalog->nodes[from].last_edge; e >= 0; e = catalog->edges[e].earlier)
    if (catalog->edges[e].to == to) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Each side of an index-1 node has its edge, also where both end in one minimum. */
static PetscErrorCode AddEdge(SSRCatalog *catalog, PetscInt from, PetscInt to, SSRSearchKind kind, PetscBool *fruitful)
{
  SSRNode *origin = &catalog->nodes[from];

  PetscFunctionBegin;
  if (!SSRCatalogReports(catalog, &origin->point) || !SSRCatalogReports(catalog, &catalog->nodes[to].point)) PetscFunctionReturn(PETSC_SUCCESS);
  if (kind != SSR_SEARCH_DESCENT && HasEdge(catalog, from, to)) PetscFunctionReturn(PETSC_SUCCESS);
  if (from != to && !HasEdge(catalog, to, from)) *fruitful = PETSC_TRUE;
  PetscCall(Grow(catalog->edge_count, sizeof(SSREdge), &catalog->edges));
  catalog->edges[catalog->edge_count] = (SSREdge){.search = catalog->entered, .to = to, .earlier = origin->last_edge};
  origin->last_edge                   = catalog->edge_count++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The way back to where a node was found from is no independent find. */
static void CountVisit(SSRCatalog *catalog, PetscInt from, PetscInt to)
{
  SSRNode *node = &catalog->nodes[to];

  if (from == to || from == node->visitor || (from != SSR_NODE_NONE && catalog->searches[catalog->nodes[from].search].from == to)) return;
  node->visits++;
  node->visitor = from;
}

PetscErrorCode SSRCatalogEnter(SSRCatalog *catalog, PetscBool *fruitful)
{
  const SSRSearch    *search = &catalog->searches[catalog->entered];
  const SSRSearchKind kind   = SSRSearchGetKind(search, SSRCatalogOrigin(catalog, search));
  /* The two sides of a descent follow one another. */
  const PetscInt to = search->to == SSR_NODE_IMAGE && kind == SSR_SEARCH_DESCENT ? search[-1].to : search->to;

  PetscFunctionBegin;
  *fruitful = (PetscBool)(to == catalog->node_count);
  if (*fruitful) PetscCall(SSRCatalogAddNode(catalog, search->end));
  if (to >= 0) CountVisit(catalog, search->from, to);
  if (to >= 0 && kind != SSR_SEARCH_START) PetscCall(AddEdge(catalog, search->from, to, kind, fruitful));
  if (*fruitful && kind == SSR_SEARCH_UP) catalog->nodes[search->from].fruitful = PetscMax(catalog->nodes[search->from].fruitful, search->mode + 1);
  catalog->failed += search->to == SSR_NODE_NONE;
  catalog->images += search->to == SSR_NODE_IMAGE;
  catalog->entered++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogReplay(SSRCatalog *catalog, const SSRSearch *search)
{
  PetscBool fruitful;

  PetscFunctionBegin;
  PetscCall(SSRCatalogPlan(catalog, *search));
  catalog->searches[catalog->planned - 1] = *search;
  if (search->to != SSR_NODE_QUEUED) PetscCall(SSRCatalogEnter(catalog, &fruitful));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogClear(SSRCatalog *catalog)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(catalog->nodes));
  PetscCall(PetscFree(catalog->edges));
  PetscCall(PetscFree(catalog->searches));
  PetscCall(PetscFree(catalog->reported));
  *catalog = (SSRCatalog){.strategy = catalog->strategy};
  PetscFunctionReturn(PETSC_SUCCESS);
}
