/* One search for a saddle, and the descents from it. */
#include "path.h"

/* The images that a descent keeps, with its minimum. */
#define FEWEST 8
#define MOST   16
/* An image this near to the next, as a share of the descent, adds nothing. */
#define CROWDED 1e-2

/* The point at which a search has ended, or -1. */
static PetscErrorCode Arrive(SSRPath path, SSR ssr, const SSRCourse *course, Vec x, PetscReal way, PetscInt *id)
{
  SSRPointInfo point;

  PetscFunctionBegin;
  *id = course->near;
  PetscCall(PetscInfo(path, "%s after %" PetscInt_FMT " iterations\n", *id >= 0 ? "known" : SSRConvergedReasons[course->reason], course->iterations));
  if (course->reason <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCatalogDescribe(path->catalog, ssr, &point));
  PetscCall(SSRPathEnterPoint(path, point, x, way, course->energy, id));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Climbs(PETSC_UNUSED Vec x, PETSC_UNUSED PetscReal energy, void *path)
{
  return SSRPathSay(path, PETSC_FALSE, "searching for a saddle");
}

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
static PetscErrorCode Descends(Vec x, PetscReal energy, void *ctx)
{
  const SSRPath path    = ctx;
  SSRCurve     *trail   = &path->trail;
  PetscInt      crowded = 1;

  PetscFunctionBegin;
  PetscCall(SSRCurveInsert(trail, trail->count, x));
  trail->images[trail->count - 1].energy = energy;
  PetscCall(Measure(path, trail->count - 1));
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

/* Splits the longest chord. One that cuts a corner of the valley is higher than its upper end at first, and never is near its lower one. */
static PetscErrorCode Split(SSRPath path, PetscReal *scale, PetscBool *split)
{
  SSRCurve *trail = &path->trail;
  PetscInt  i     = 1;

  PetscFunctionBegin;
  for (PetscInt j = 2; j < trail->count; j++)
    if (trail->images[j].s > trail->images[i].s) i = j;
  *split = PETSC_FALSE;
  for (int halvings = 1; halvings < 10 && !*split; halvings++) {
    PetscBool defined = PETSC_TRUE;

    PetscCall(VecAXPBYPCZ(path->y, ldexp(1, -halvings), 1 - ldexp(1, -halvings), 0, trail->images[i - 1].x, trail->images[i].x));
    if (path->curved) PetscCall(SSRComputeGradient(SSRPathSolver(path), path->y, path->z, &defined));
    PetscCall(SSRCurveInsert(trail, i, path->y));
    if (defined) PetscCall(FindEnergy(path, i, scale));
    *split = (PetscBool)(trail->images[i].energy <= trail->images[i - 1].energy);
    if (!*split) PetscCall(SSRCurveRemove(trail, i));
  }
  for (PetscInt j = i; j < i + 2 && *split; j++) PetscCall(Measure(path, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the images at which the energy falls, since a long step may overshoot; and enough of them. */
static PetscErrorCode Tidy(SSRPath path)
{
  SSRCurve *trail  = &path->trail;
  PetscReal length = 0, scale = 0;
  PetscBool split = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt i = 1; i < trail->count; i++) length += trail->images[i].s;
  for (PetscInt i = trail->count - 2; i > 0; i--)
    if (trail->images[i + 1].s < CROWDED * length) PetscCall(Remove(path, i));
  if (!path->has_energy) trail->images[0].energy = 0;
  for (PetscInt i = 1; i < trail->count; i++) {
    PetscCall(FindEnergy(path, i, &scale));
    if (i < trail->count - 1 && !(trail->images[i].energy <= trail->images[i - 1].energy)) PetscCall(Remove(path, i--));
  }
  while (trail->count <= FEWEST && split) PetscCall(Split(path, &scale, &split));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The saddle is path->x. Without a minimum below it, the side gets -1. */
static PetscErrorCode Descend(SSRPath path, int side, SSRPass *pass)
{
  SSRCurve *trail   = &path->trail;
  const Vec x       = path->starts[side];
  PetscInt *minimum = &pass->sides[side].minimum;
  SSRCourse course  = {.origin = path->x, .reach = INFINITY, .known = SSRCatalogGetSize(path->catalog), .visit = Descends, .ctx = path};
  PetscReal way;

  PetscFunctionBegin;
  PetscCall(SSRCurveClear(trail));
  PetscCall(SSRCurveInsert(trail, 0, path->x));
  trail->images[0].energy = course.energy = SSRCatalogGetPoint(path->catalog, pass->saddle)->energy;
  PetscCall(SSRShareMonitors(path->climber, path->sinkers[side]));
  PetscCall(SSRCatalogSearch(path->catalog, path->sinkers[side], &course, x));
  PetscCall(SSRCatalogDistance(path->catalog, x, path->x, &way));
  PetscCall(Arrive(path, path->sinkers[side], &course, x, way, minimum));
  if (*minimum == pass->saddle) *minimum = -1;
  if (*minimum < 0) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(SSRCatalogGetState(path->catalog, *minimum, path->y));
  PetscCall(SSRCatalogAlign(path->catalog, x, path->y));
  PetscCall(Descends(path->y, SSRCatalogGetPoint(path->catalog, *minimum)->energy, path));
  PetscCall(Tidy(path));
  if (!(trail->images[trail->count - 1].energy <= trail->images[0].energy)) *minimum = -1;
  pass->sides[side].first = SSRCatalogGetSize(path->descents);
  pass->sides[side].count = trail->count - 1;
  for (PetscInt i = 1; i < trail->count && *minimum >= 0; i++)
    PetscCall(SSRPathAddImage(path, trail->images[i].energy - trail->images[0].energy, trail->images[i].x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPathCross(SSRPath path, PetscInt from, PetscReal way)
{
  const PetscInt  known = SSRCatalogGetSize(path->catalog), number = path->attempt_count;
  const PetscReal energy = SSRCatalogGetPoint(path->catalog, from)->energy;
  SSRCourse course = {.origin = path->band.images[0].x, .energy = energy, .reach = way, .known = known, .limited = PETSC_TRUE, .visit = Climbs, .ctx = path};
  SSRPass   pass   = {.sides = {{.minimum = -1}, {.minimum = -1}}};

  PetscFunctionBegin;
  PetscCall(SSRSetDirection(path->climber, path->y));
  PetscCall(SSRCatalogSearch(path->catalog, path->climber, &course, path->x));
  PetscCall(Arrive(path, path->climber, &course, path->x, way, &pass.saddle));
  if (pass.saddle < known)
    PetscFunctionReturn(
        SSRPathSay(path, PETSC_TRUE, "search %" PetscInt_FMT ": %s", number, pass.saddle < 0 ? SSRConvergedReasons[course.reason] : "nothing new"));

  for (int side = 0; side < 2; side++) PetscCall(SSRCreateDescent(path->climber, side ? 1 : -1, path->starts[side], &path->sinkers[side]));
  for (int side = 0; side < 2; side++) {
    if (!side || pass.sides[0].minimum >= 0) PetscCall(Descend(path, side, &pass));
    PetscCall(SSRDestroy(&path->sinkers[side]));
  }
  if (pass.sides[1].minimum < 0) PetscFunctionReturn(SSRPathSay(path, PETSC_TRUE, "search %" PetscInt_FMT ": a saddle without a minimum on each side", number));
  PetscCall(SSRPathAddPass(path, pass));
  PetscCall(SSRPathSay(path, PETSC_TRUE, "search %" PetscInt_FMT ": a saddle %.9g above minimum %" PetscInt_FMT ", which leads to minimum %" PetscInt_FMT,
                       number, -SSRCatalogGetPoint(path->descents, pass.sides[0].first + pass.sides[0].count - 1)->energy, pass.sides[0].minimum,
                       pass.sides[1].minimum));
  PetscFunctionReturn(PETSC_SUCCESS);
}
