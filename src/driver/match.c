/* Which of the catalog's points a new one is, if any, and how many copies it has.

   A slide along a valley costs Hessians, where a comparison costs a map. So only as many images are slid to as the point has copies, the nearest first. */
#include "catalogimpl.h"

/* The group's elements in the order of the distance of their images of x from y, to free with PetscFree(). */
static PetscErrorCode SortImages(SSRCatalog catalog, Vec x, Vec y, PetscInt *elements[])
{
  const PetscInt order   = catalog->group.order;
  PetscInt       element = 0;
  PetscReal     *distances;
  Vec            image = x;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(order, elements));
  PetscCall(PetscMalloc1(order, &distances));
  do {
    (*elements)[element] = element;
    PetscCall(SSRCatalogDistance(catalog, image, y, &distances[element]));
    PetscCall(SSRGroupNext(&catalog->group, x, &element, &image));
  } while (element);
  PetscCall(PetscSortRealWithPermutation(order, distances, *elements));
  PetscCall(PetscFree(distances));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the valley of y, which is this point, leads to the image of x. */
static PetscErrorCode SlideToImage(SSRCatalog catalog, const SSRPointInfo *point, Vec y, PetscInt element, Vec x, PetscReal tolerance, PetscBool *same)
{
  Vec image;

  PetscFunctionBegin;
  PetscCall(SSRGroupImage(&catalog->group, element, x, &image));
  PetscCall(SSRCatalogSlide(catalog, point, y, NULL, image, catalog->work[1], same));
  PetscCall(SSRCatalogCompare(catalog, catalog->work[1], image, tolerance, same));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogFind(SSRCatalog catalog, PetscInt first, const SSRPointInfo *point, Vec x, PetscReal tolerance, PetscReal energy, PetscInt *id)
{
  PetscFunctionBegin;
  for (*id = first; *id < catalog->count; ++*id) {
    const SSRPointInfo *other   = &catalog->entries[*id].point;
    const PetscReal     within  = tolerance + 4 * (point->error + other->error);
    PetscInt           *nearest = NULL;
    PetscBool           same;

    if (!SSRPointsAlike(point, other, energy)) continue;
    PetscCall(SSRCatalogGetState(catalog, *id, catalog->known));
    PetscCall(SSRCatalogSame(catalog, x, catalog->known, within, &same));
    if (!same && other->slides) PetscCall(SortImages(catalog, x, catalog->known, &nearest));
    for (PetscInt i = 0; nearest && i < other->copies && !same; i++) PetscCall(SlideToImage(catalog, other, catalog->known, nearest[i], x, within, &same));
    PetscCall(PetscFree(nearest));
    if (same) PetscFunctionReturn(PETSC_SUCCESS);
  }
  *id = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The maps that keep x, or its valley, are a subgroup, and its cosets are the copies. One element speaks for its whole coset. */
static PetscErrorCode FindCosets(SSRCatalog catalog, const SSRPointInfo *point, Vec x, PetscReal tolerance, PetscInt coset[], PetscInt apart[])
{
  const SSRGroup *group   = &catalog->group;
  PetscInt        element = 0, refused = 0, *nearest = NULL;
  PetscBool       same;
  Vec             image = x;

  PetscFunctionBegin;
  do {
    same = PETSC_FALSE;
    if (SSRGroupCoset(coset, element)) PetscCall(SSRCatalogCompare(catalog, image, x, tolerance, &same));
    if (same) PetscCall(SSRGroupJoin(group, element, coset));
    PetscCall(SSRGroupNext(group, x, &element, &image));
  } while (element);
  if (point->slides) PetscCall(SortImages(catalog, x, x, &nearest));
  for (PetscInt i = 0; nearest && i < group->order; i++) {
    const PetscInt own   = SSRGroupCoset(coset, nearest[i]);
    PetscInt       tried = 0;

    while (tried < refused && SSRGroupCoset(coset, apart[tried]) != own) tried++;
    if (!own || tried < refused) continue;
    PetscCall(SlideToImage(catalog, point, x, nearest[i], x, tolerance, &same));
    if (same) PetscCall(SSRGroupJoin(group, nearest[i], coset));
    else apart[refused++] = own;
  }
  PetscCall(PetscFree(nearest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogClassify(SSRCatalog catalog, SSRPointInfo *point, Vec x, PetscReal tolerance)
{
  const PetscInt order = catalog->group.order;
  PetscInt      *coset, *apart;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscCall(SSRCatalogTestSliding(catalog, point, x));
  PetscCall(SSRCatalogCheckImages(catalog, point, x));
  PetscCall(PetscMalloc2(order, &coset, order, &apart));
  for (PetscInt e = 0; e < order; e++) coset[e] = e;
  outcome       = FindCosets(catalog, point, x, tolerance + 8 * point->error, coset, apart);
  point->copies = 0;
  for (PetscInt e = 0; e < order; e++) point->copies += coset[e] == e;
  PetscCall(PetscFree2(coset, apart));
  PetscFunctionReturn(outcome);
}
