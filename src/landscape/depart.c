/* Where a search begins: a direction from the eigenvectors at its node, and a distance from the gradient along it. */
#include "landscape.h"
#include <ssr/private/ray.h>

/* Eigenvalues this close, relative to their size, count as one multiple eigenvalue. */
#define MULTIPLE 1e-4
/* Stable modes are computed in blocks, so that what a search gets does not depend on the searches before it. */
#define BLOCK 4

static PetscBool Close(const PetscReal values[], PetscInt i, PetscInt j)
{
  return (PetscBool)(PetscAbsReal(values[i] - values[j]) <= MULTIPLE * PetscAbsReal(values[j]));
}

/* The modes of a search: all the unstable ones, or the stable ones to the end of its block and of that eigenvalue. */
static PetscErrorCode GetModes(SSRLandscape landscape, const SSRSearch *search, const SSRPointInfo *point, const SSRModes **result)
{
  const PetscInt soft = point->index + point->zero, dimension = soft + point->stable;
  const PetscInt asked = search->mode < point->index ? point->index : soft + PetscMin(((search->mode - soft) / BLOCK + 1) * BLOCK, point->stable);
  const PetscInt most  = PetscMin(asked + 8 * BLOCK, dimension);
  SSRKeptModes  *kept  = &landscape->kept[search->from % landscape->slots];
  SSRModes      *modes = &kept->modes;

  PetscFunctionBegin;
  *result = modes;
  if (kept->node == search->from && kept->asked == asked) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt slot = 0; slot < landscape->slots && landscape->mode_vectors > SSRCatalogGetCapacity(landscape->catalog); slot++) {
    landscape->mode_vectors -= landscape->kept[slot].modes.count;
    landscape->kept[slot].asked = 0;
    PetscCall(SSRModesDestroy(&landscape->kept[slot].modes));
  }
  landscape->mode_vectors -= modes->count;
  for (PetscInt count = asked > point->index ? PetscMin(asked + BLOCK / 2, most) : asked;; count = PetscMin(count + 2 * BLOCK, most)) {
    PetscCall(SSRModesDestroy(modes));
    modes->count = count;
    PetscCall(VecCopy(landscape->origin, landscape->x)); /* constraints would move the origin by a rounding error */
    PetscCall(SSRCatalogComputeModes(landscape->catalog, landscape->x, modes));
    if (!modes->count || count == asked || count == most || !Close(modes->values, count - 1, asked - 1)) break;
  }
  landscape->mode_vectors += modes->count;
  kept->node  = search->from;
  kept->asked = asked;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The part of seeded noise in the mode's eigenspace, which depends neither on the eigensolver's choice of signs and basis nor on the ranks. */
static PetscErrorCode Aim(SSRLandscape landscape, const SSRModes *modes, SSRSearch *search)
{
  PetscInt  multiplicity = 0;
  PetscReal part, squares = 0;

  PetscFunctionBegin;
  PetscCall(VecCopy(landscape->direction, landscape->x));
  PetscCall(VecZeroEntries(landscape->direction));
  for (PetscInt i = 0; i < modes->count; i++) {
    if (!Close(modes->values, i, search->mode)) continue;
    PetscCall(VecDot(landscape->x, modes->vectors[i], &part));
    PetscCall(VecAXPY(landscape->direction, part, modes->vectors[i]));
    squares += PetscSqr(part);
    multiplicity++;
  }
  search->mixed = multiplicity > 1;
  PetscCall(VecScale(landscape->direction, 1 / PetscSqrtReal(squares)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a symmetry maps the point at t to that at -t. The slopes vouch for a test for duplicates that was written for stationary points alone. */
static PetscErrorCode IsImage(SSRLandscape landscape, const SSRRay *ray, PetscReal t, PetscReal unit, PetscBool *image)
{
  PetscReal slopes[2];

  PetscFunctionBegin;
  if (SSRCatalogGetOrder(landscape->catalog) == 1 && !SSRCatalogHasSameTest(landscape->catalog)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRRaySlope(ray, t, landscape->x, &slopes[0]));
  PetscCall(SSRRaySlope(ray, -t, landscape->previous, &slopes[1]));
  if (PetscAbsReal(slopes[0] + slopes[1]) <= SSR_SAME * PetscAbsReal(ray->lambda * t))
    PetscCall(SSRCatalogSame(landscape->catalog, landscape->x, landscape->previous, SSR_SAME * t * unit, image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* To where the valley of the zero modes begins to fall, if it does. */
static PetscErrorCode Slide(SSRLandscape landscape, const SSRPointInfo *origin, PetscReal *reach)
{
  PetscBool descends;

  PetscFunctionBegin;
  PetscCall(SSRCatalogSlide(landscape->catalog, origin, landscape->origin, landscape->direction, NULL, landscape->x, &descends));
  if (descends) PetscCall(SSRCatalogDistance(landscape->catalog, landscape->x, landscape->origin, reach));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The reflector flips the k lowest modes, not the chosen one, and so a search begins at the reach, where the curvature has changed enough to
   reorder them. */
PetscErrorCode SSRLandscapeDepart(SSRLandscape landscape, SSRSearch *search, const SSRPointInfo *origin, PetscReal *reach)
{
  const SSRCatalog    catalog = landscape->catalog;
  const SSRSearchKind kind    = SSRSearchGetKind(search, origin);
  const SSRModes     *modes;
  PetscReal           t, unit, sizes[2];
  PetscBool           image = PETSC_FALSE, clear;

  PetscFunctionBegin;
  *reach        = 0;
  search->mixed = origin->zero > 1;
  PetscCall(SSRCatalogGetState(catalog, search->from, landscape->origin));
  PetscCall(SSRVecSetNaturalNoise(landscape->direction, ((PetscInt64)search->attempt << 32) + search->mode + 5000));
  PetscCall(VecScale(landscape->direction, (PetscReal)search->side));
  if (kind == SSR_SEARCH_SLIDE) PetscFunctionReturn(Slide(landscape, origin, reach));
  PetscCall(GetModes(landscape, search, origin, &modes));
  if (!modes->count) PetscFunctionReturn(PETSC_SUCCESS);
  SSRRay ray = {SSRCatalogGetSolver(catalog), landscape->origin, landscape->direction, modes->values[search->mode], landscape->gradient, 0};

  PetscCall(Aim(landscape, modes, search));
  PetscCall(SSRCatalogDistance(catalog, landscape->direction, NULL, &unit));
  PetscCall(SSRCatalogDistance(catalog, landscape->origin, NULL, &sizes[0]));
  PetscCall(SSRCatalogDistance(catalog, landscape->start, NULL, &sizes[1]));
  PetscCall(SSRRayReach(&ray, PetscMax(sizes[0], sizes[1]) / (1024 * unit), 1.05, landscape->x, &t));
  PetscCall(SSRRayIsClear(&ray, t, &clear));
  if (t > 0 && search->side < 0 && !search->attempt && !search->halvings) PetscCall(IsImage(landscape, &ray, t, unit, &image));
  if (image) search->to = SSR_NODE_IMAGE;
  else *reach = t * unit;
  if (kind != SSR_SEARCH_DESCENT || *reach == 0)
    PetscFunctionReturn(VecWAXPY(landscape->x, ldexp(t, -(int)search->halvings), landscape->direction, landscape->origin));
  PetscCall(VecCopy(landscape->origin, landscape->previous));
  if (!clear) PetscCall(SSRInspect(ray.ssr, landscape->previous));
  PetscCall(SSRRayDescend(&ray, t, clear, landscape->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
