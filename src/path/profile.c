/* The answer: the descents of a route in a row, each image as near to the one before as the symmetries bring it. */
#include "path.h"

static PetscErrorCode Append(SSRPath path, SSRCatalog catalog, PetscInt id, PetscReal energy)
{
  SSRCurve *profile = &path->profile;

  PetscFunctionBegin;
  PetscCall(SSRCatalogGetState(catalog, id, path->x));
  if (profile->count) PetscCall(SSRCatalogAlign(path->catalog, profile->images[profile->count - 1].x, path->x));
  PetscCall(SSRCurveInsert(profile, profile->count, path->x));
  SSRImage *image = &profile->images[profile->count - 1];

  image->point  = catalog == path->catalog ? id : -1;
  image->energy = path->has_energy && image->point >= 0 ? SSRCatalogGetPoint(catalog, id)->energy : energy;
  /* The function for the energy may be another than when the descent was stored. */
  if (path->has_energy && image->point < 0 && id < path->stored) PetscCall(SSRComputeEnergy(SSRPathSolver(path), image->x, &image->energy));
  if (profile->count > 1) PetscCall(SSRPathDistance(path, image[-1].x, image->x, &image->s));
  if (profile->count > 1) image->s += image[-1].s;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Rise(SSRPath path, PetscInt image)
{
  return SSRCatalogGetPoint(path->descents, image)->energy;
}

/* From the minimum at which the profile ends, over the pass. */
static PetscErrorCode AppendPass(SSRPath path, const SSRPass *pass)
{
  const SSRImage *last  = &path->profile.images[path->profile.count - 1];
  const int       up    = pass->sides[1].minimum == last->point;
  const PetscInt  climb = pass->sides[up].first + pass->sides[up].count - 1, fall = pass->sides[!up].first + pass->sides[!up].count - 1;
  const PetscReal top = path->has_energy ? SSRCatalogGetPoint(path->catalog, pass->saddle)->energy : last->energy - Rise(path, climb);

  PetscFunctionBegin;
  for (PetscInt i = climb - 1; i >= pass->sides[up].first; i--) PetscCall(Append(path, path->descents, i, top + Rise(path, i)));
  PetscCall(Append(path, path->catalog, pass->saddle, top));
  for (PetscInt i = pass->sides[!up].first; i < fall; i++) PetscCall(Append(path, path->descents, i, top + Rise(path, i)));
  PetscCall(Append(path, path->catalog, pass->sides[!up].minimum, top + Rise(path, fall)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendGap(SSRPath path, PetscInt minimum)
{
  PetscReal scale = 0, rise;

  PetscFunctionBegin;
  PetscCall(Append(path, path->catalog, minimum, 0));
  SSRImage *image = &path->profile.images[path->profile.count - 1];

  if (path->has_energy || path->profile.count == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRIntegrateGradient(SSRPathSolver(path), image[-1].x, image->x, &scale, &rise));
  image->energy = image[-1].energy + rise;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPathMakeProfile(SSRPath path, PetscInt count, const PetscInt route[])
{
  const SSRCurve *profile = &path->profile;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    const SSRPass *pass = SSRPathPassOf(path, route[i]);

    PetscCall(pass ? AppendPass(path, pass) : AppendGap(path, route[i]));
    i += pass != NULL;
  }
  PetscCall(PetscMalloc1(count, &path->nodes));
  for (PetscInt i = 0; i < profile->count; i++) {
    const SSRImage *image = &profile->images[i];

    if (image->point < 0) continue;
    if (SSRPathPassOf(path, image->point) && (path->top < 0 || image->energy > profile->images[path->nodes[path->top]].energy)) path->top = path->node_count;
    path->nodes[path->node_count++] = i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
