/* The images of one descent: not too many, enough for a profile, and each lower than the one before. */
#include "path.h"

/* The images that a descent keeps, with its minimum. */
#define FEWEST 8
#define MOST   16
/* An image this near to the next, as a share of the descent, adds nothing. */
#define CROWDED 1e-2

/* In the trail, s is the length of the chord that leads to an image. */
static PetscErrorCode Measure(SSRPath path, PetscInt i)
{
  return SSRPathDistance(path, path->trail.images[i - 1].x, path->trail.images[i].x, &path->trail.images[i].s);
}

static PetscErrorCode Remove(SSRPath path, PetscInt i)
{
  PetscFunctionBegin;
  PetscCall(SSRCurveRemove(&path->trail, i));
  PetscCall(Measure(path, i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* When the trail is full, the image with the nearest neighbours makes room. */
PetscErrorCode SSRPathExtendTrail(Vec x, PetscReal energy, void *ctx)
{
  const SSRPath path    = ctx;
  SSRCurve     *trail   = &path->trail;
  PetscInt      crowded = 1;

  PetscFunctionBegin;
  PetscCall(SSRCurveInsert(trail, trail->count, x));
  trail->images[trail->count - 1].energy = energy;
  if (trail->count > 1) PetscCall(Measure(path, trail->count - 1));
  for (PetscInt i = 2; i < trail->count - 1; i++)
    if (trail->images[i].s + trail->images[i + 1].s < trail->images[crowded].s + trail->images[crowded + 1].s) crowded = i;
  if (trail->count > MOST + 1) PetscCall(Remove(path, crowded));
  PetscCall(SSRPathSay(path, PETSC_FALSE, "descending from a saddle"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The energy of image i, if the one before has its own. */
static PetscErrorCode FindEnergy(SSRPath path, PetscInt i, PetscReal *scale)
{
  SSRImage *image = &path->trail.images[i];
  PetscReal rise;

  PetscFunctionBegin;
  if (!isnan(image->energy)) PetscFunctionReturn(PETSC_SUCCESS);
  if (path->has_energy) PetscFunctionReturn(SSRComputeEnergy(SSRPathSolver(path), image->x, &image->energy));
  PetscCall(SSRIntegrateGradient(SSRPathSolver(path), image[-1].x, image->x, scale, &rise));
  image->energy = image[-1].energy + rise;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Splits the longest chord at an energy between those of its ends. It may cut a corner of the valley, or cross its floor. */
static PetscErrorCode Split(SSRPath path, PetscReal *scale, PetscBool *split)
{
  SSRCurve *trail = &path->trail;
  PetscInt  i     = 1;
  PetscReal t     = 0.5;

  PetscFunctionBegin;
  for (PetscInt j = 2; j < trail->count; j++)
    if (trail->images[j].s > trail->images[i].s) i = j;
  *split = PETSC_FALSE;
  for (int halvings = 2; halvings < 12 && !*split; halvings++) {
    PetscBool defined = PETSC_TRUE;

    PetscCall(VecAXPBYPCZ(path->y, 1 - t, t, 0, trail->images[i - 1].x, trail->images[i].x));
    if (path->curved) PetscCall(SSRComputeGradient(SSRPathSolver(path), path->y, path->z, &defined));
    PetscCall(SSRCurveInsert(trail, i, path->y));
    if (defined) PetscCall(FindEnergy(path, i, scale));
    const SSRImage *image = &trail->images[i];

    *split = (PetscBool)(image->energy <= image[-1].energy && image->energy >= image[1].energy);
    t += ldexp(image->energy < image[1].energy ? -1 : 1, -halvings);
    if (!*split) PetscCall(SSRCurveRemove(trail, i));
  }
  for (PetscInt j = i; j < i + 2 && *split; j++) PetscCall(Measure(path, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A long step may overshoot. So an image goes if the way turns back there, if the energy has risen, or if it lies below the minimum, as in a
   basin that the test for duplicates merges with that. */
PetscErrorCode SSRPathKeepTrail(SSRPath path, SSRSide *side)
{
  SSRCurve *trail  = &path->trail;
  PetscReal length = 0, scale = 0, chord;
  PetscBool split = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt i = 1; i < trail->count; i++) length += trail->images[i].s;
  for (PetscInt i = trail->count - 2; i > 0; i--) {
    PetscCall(SSRPathDistance(path, trail->images[i - 1].x, trail->images[i + 1].x, &chord));
    if ((i > 1 ? trail->images[i + 1].s : PetscMin(trail->images[1].s, trail->images[2].s)) < CROWDED * length ||
        chord < PetscMax(trail->images[i].s, trail->images[i + 1].s))
      PetscCall(Remove(path, i));
  }
  if (!path->has_energy) trail->images[0].energy = 0;
  for (PetscInt i = 1; i < trail->count; i++) {
    PetscCall(FindEnergy(path, i, &scale));
    const SSRImage *image = &trail->images[i], *last = &trail->images[trail->count - 1];

    if (image < last && (!(image->energy <= image[-1].energy) || image->energy < last->energy)) PetscCall(Remove(path, i--));
  }
  while (trail->count <= FEWEST && split) PetscCall(Split(path, &scale, &split));
  if (!(trail->images[trail->count - 1].energy <= trail->images[0].energy)) side->minimum = -1;
  side->first = SSRCatalogGetSize(path->descents);
  side->count = trail->count - 1;
  for (PetscInt i = 1; i < trail->count && side->minimum >= 0; i++)
    PetscCall(SSRPathAddImage(path, trail->images[i].energy - trail->images[0].energy, trail->images[i].x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
