/* Which node the end of a search is, if any, and how many copies a new one has. */
#include <ssr/private/landscapeimpl.h>

/* Whether an image of x is y, which has been described as `point`; or, for counting, how many are. */
static PetscErrorCode CountImages(SSRLandscape landscape, Vec x, const SSRPoint *point, Vec y, PetscReal tolerance, PetscInt most, PetscInt *count)
{
  PetscFunctionBegin;
  *count = 0;
  for (PetscInt element = 0; element < landscape->symmetries.order && *count < most; element++) {
    PetscBool same;
    Vec       image;

    PetscCall(SSRLandscapeImage(landscape, element, x, &image));
    PetscCall(SSRLandscapeSame(landscape, image, y, tolerance, &same));
    if (!same && point->slides) PetscCall(SSRLandscapeSlideTo(landscape, point, y, image, tolerance, &same));
    *count += same;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Tolerance(const SSRSearch *search, const SSRPoint *point)
{
  return search->tolerance + 4 * (search->end.error + point->error);
}

/* Holds x against the nodes that the search has not met yet, and takes the first that matches. Stops short of one that slides if the solver is busy. */
static PetscErrorCode Match(SSRLandscape landscape, SSRSearch *search, const SSRPoint *origin, Vec x, PetscBool busy)
{
  PetscFunctionBegin;
  for (; search->compared < landscape->catalog.node_count && search->to == SSR_NODE_UNSEEN; search->compared++) {
    const SSRPoint *point = &landscape->catalog.nodes[search->compared].point;
    PetscInt        count;

    if (!SSRPointsAlike(&search->end, point, origin)) continue;
    if (point->slides && busy) break;
    PetscCall(SSRLandscapeReadNode(landscape, search->compared, landscape->known));
    PetscCall(CountImages(landscape, x, point, landscape->known, Tolerance(search, point), 1, &count));
    if (count) search->to = search->compared;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeRecognize(SSRLandscape landscape, PetscInt number, SSRSearch *search, const SSRPoint *origin, Vec x)
{
  const PetscInt order = landscape->symmetries.order;
  SSRPoint      *end   = &search->end;
  PetscInt       stabilizer;

  PetscFunctionBegin;
  search->to = SSR_NODE_UNSEEN;
  PetscCall(Match(landscape, search, origin, x, PETSC_FALSE));
  if (search->to != SSR_NODE_UNSEEN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRLandscapeTestSliding(landscape, end, x));
  if (order > 1) {
    PetscCall(SSRLandscapeCheckImages(landscape, end, x));
    PetscCall(CountImages(landscape, x, end, x, Tolerance(search, end), order, &stabilizer));
    /* The size of an orbit divides the order, also where an image lies at the edge of the tolerance. */
    while (!stabilizer || order % stabilizer) stabilizer++;
    end->copies = order / stabilizer;
  }
  PetscCall(SSRLandscapeWriteDraft(landscape, number, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeSettle(SSRLandscape landscape, PetscBool busy)
{
  SSRCatalog *catalog = &landscape->catalog;
  SSRSearch  *search  = &catalog->searches[catalog->entered];

  PetscFunctionBegin;
  if (search->compared < catalog->node_count) PetscCall(SSRLandscapeReadDraft(landscape, catalog->entered, landscape->candidate));
  PetscCall(Match(landscape, search, SSRCatalogOrigin(catalog, search), landscape->candidate, busy));
  if (search->to == SSR_NODE_UNSEEN && search->compared < catalog->node_count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRLandscapeCloseDraft(landscape, catalog->entered, search->to == SSR_NODE_UNSEEN ? &search->end : NULL));
  if (search->to == SSR_NODE_UNSEEN) search->to = catalog->node_count;
  PetscFunctionReturn(PETSC_SUCCESS);
}
