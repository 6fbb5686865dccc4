/* Which searches a result calls for. */
#include <ssr/private/catalog.h>

/* At a quarter of its distance, a search begins where the quadratic model of its node still holds. */
#define MAX_HALVINGS 2

static PetscErrorCode PlanBothSides(SSRCatalog *catalog, PetscInt from, PetscInt target, PetscInt mode)
{
  PetscFunctionBegin;
  for (PetscInt side = 1; side >= -1; side -= 2) PetscCall(SSRCatalogPlan(catalog, (SSRSearch){.from = from, .target = target, .mode = mode, .side = side}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each unstable mode is left for the next lower index and, at a reported node, for the index that only the modes below it make up. A zero
   mode may hide an unstable one. */
static PetscErrorCode PlanDownward(SSRCatalog *catalog, PetscInt from)
{
  const SSRPoint point = catalog->nodes[from].point;
  const PetscInt next  = point.index - 1;

  PetscFunctionBegin;
  for (PetscInt mode = next; mode >= 0; mode--) PetscCall(PlanBothSides(catalog, from, next, mode));
  for (PetscInt mode = next - 1; mode >= 0 && SSRCatalogReports(catalog, &point); mode--) PetscCall(PlanBothSides(catalog, from, mode, mode));
  for (PetscInt mode = point.index; mode < point.index + point.zero && point.slides; mode++) PetscCall(PlanBothSides(catalog, from, point.index, mode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes up along the stable modes, as far as the depth beyond the last fruitful one. Zero modes lie below these, and are climbed with them. */
static PetscErrorCode PlanUpward(SSRCatalog *catalog, PetscInt from)
{
  const SSRNode *node = &catalog->nodes[from];
  const PetscInt soft = node->point.index + node->point.zero, depth = PetscMin(catalog->depth, catalog->strategy.patience);
  const PetscInt end = node->fruitful + PetscMin(depth, soft + node->point.stable - node->fruitful);

  PetscFunctionBegin;
  while (depth && soft - catalog->strategy.k < catalog->strategy.above && node->modes < end) PetscCall(PlanBothSides(catalog, from, soft + 1, node->modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlanRetries(SSRCatalog *catalog, SSRSearch search, PetscBool fruitful)
{
  const SSRPoint     *origin = SSRCatalogOrigin(catalog, &search);
  const SSRSearchKind kind   = SSRSearchGetKind(&search, origin);
  const PetscBool     failed = (PetscBool)(search.to == SSR_NODE_NONE);

  PetscFunctionBegin;
  if (fruitful && search.mixed) {
    SSRSearch another = search;

    another.attempt++;
    PetscCall(SSRCatalogPlan(catalog, another));
  }
  if (kind == SSR_SEARCH_UP) {
    /* A straight ray may have left a curved valley. The softest mode can be followed from close by, and so always is. Above k, no single point
       is worth that. */
    const PetscBool softest = (PetscBool)(search.mode == search.target - 1);

    if (search.halvings++ < MAX_HALVINGS && !search.attempt && search.target <= catalog->strategy.k && (failed || softest))
      PetscCall(SSRCatalogPlan(catalog, search));
  } else if (failed && kind != SSR_SEARCH_SLIDE && SSRCatalogReports(catalog, origin) && search.target-- > (kind == SSR_SEARCH_DOWN ? search.mode + 1 : 0)) {
    /* There may be no point of the next index that way. */
    PetscCall(SSRCatalogPlan(catalog, search));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogDeepen(SSRCatalog *catalog)
{
  const SSRStrategy *strategy = &catalog->strategy;

  PetscFunctionBegin;
  while (catalog->entered == catalog->planned) {
    for (PetscInt id = 0; id < catalog->node_count; id++) PetscCall(PlanUpward(catalog, id));
    if (catalog->entered < catalog->planned || catalog->depth >= strategy->patience) break;
    if (!strategy->exhaustive && catalog->depth && SSRCatalogCensus(catalog).saturated) break;
    catalog->depth = strategy->exhaustive ? strategy->patience : catalog->depth + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogAdvance(SSRCatalog *catalog)
{
  const SSRSearch search = catalog->searches[catalog->entered];
  const PetscBool found  = (PetscBool)(search.to == catalog->node_count);
  PetscBool       fruitful;

  PetscFunctionBegin;
  PetscCall(SSRCatalogEnter(catalog, &fruitful));
  if (found) PetscCall(PlanDownward(catalog, search.to));
  if (found) PetscCall(PlanUpward(catalog, search.to));
  if (fruitful && search.from != SSR_NODE_NONE) PetscCall(PlanUpward(catalog, search.from));
  if (search.to != SSR_NODE_IMAGE) PetscCall(PlanRetries(catalog, search, fruitful));
  PetscCall(SSRCatalogDeepen(catalog));
  PetscFunctionReturn(PETSC_SUCCESS);
}
