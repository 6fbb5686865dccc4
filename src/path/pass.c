/* One search for a saddle, and the descents from it. */
#include "path.h"

/* The band is a path, and so its top bounds the lowest saddle. A search that rises to this many times that height has left it. */
#define ASTRAY 4

PetscErrorCode SSRPathArrive(SSRPath path, SSR ssr, const SSRCourse *course, Vec x, PetscReal way, PetscInt *id)
{
  SSRPointInfo point;

  PetscFunctionBegin;
  *id = course->near;
  PetscCall(PetscInfo(path, "%s after %" PetscInt_FMT " iterations\n", *id >= 0 ? "known" : SSRConvergedReasons[course->reason], course->iterations));
  if (*id >= 0 || course->reason <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCatalogDescribe(path->catalog, ssr, &point));
  PetscCall(SSRPathEnterPoint(path, point, x, way, course->energy, id));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPathWarmClimber(SSRPath path)
{
  PetscInt products;

  PetscFunctionBegin;
  PetscCall(SSRGetModelEvaluations(SSRPathSolver(path), &products, NULL));
  if (products) PetscCall(SSRSetWarmStart(path->climber, SSRPathSolver(path)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The saddle is path->x. Without a minimum below it, the side has -1. */
static PetscErrorCode Descend(SSRPath path, PetscInt saddle, SSR sinker, Vec x, SSRSide *side)
{
  SSRCourse course = {.origin = path->x,
                      .energy = SSRCatalogGetPoint(path->catalog, saddle)->energy,
                      .reach  = INFINITY,
                      .sinks  = PETSC_TRUE,
                      .trusts = PETSC_TRUE,
                      .known  = SSRCatalogGetSize(path->catalog),
                      .visit  = SSRPathExtendTrail,
                      .ctx    = path};
  PetscReal way;

  PetscFunctionBegin;
  PetscCall(SSRCurveClear(&path->trail));
  PetscCall(SSRPathExtendTrail(path->x, course.energy, path));
  PetscCall(SSRShareMonitors(path->climber, sinker));
  PetscCall(SSRCatalogSearch(path->catalog, sinker, &course, x));
  PetscCall(SSRCatalogDistance(path->catalog, x, path->x, &way));
  PetscCall(SSRPathArrive(path, sinker, &course, x, way, &side->minimum));
  if (side->minimum == saddle) side->minimum = -1;
  if (side->minimum < 0)
    PetscFunctionReturn(
        SSRPathSay(path, PETSC_TRUE, "search %" PetscInt_FMT ": a descent finds no minimum (%s)", path->attempt_count, SSRConvergedReasons[course.reason]));
  PetscCall(SSRCatalogGetState(path->catalog, side->minimum, path->y));
  PetscCall(SSRCatalogAlign(path->catalog, x, path->y));
  PetscCall(SSRPathExtendTrail(path->y, SSRCatalogGetPoint(path->catalog, side->minimum)->energy, path));
  PetscCall(SSRPathKeepTrail(path, side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A search from the straight line that sinks below the higher minimum has missed the ridge, and a lowered top does better. Later ones may find a lower
   saddle that is part of the chain. */
typedef struct {
  SSRPath   path;
  SSRCourse course;
  PetscReal floor, ceiling, height; /* in the band's energies */
} Ascent;

/* Without energies, the trapezoid rule follows the height. The last point and its gradient are in path->starts. */
static PetscErrorCode Climbs(Vec x, PetscReal energy, void *ctx)
{
  Ascent *const ascent = ctx;
  const SSRPath path   = ascent->path;
  PetscReal     slopes[2];
  PetscBool     defined;

  PetscFunctionBegin;
  if (!path->has_energy && isfinite(ascent->floor)) {
    PetscCall(VecWAXPY(path->z, -1, path->starts[0], x));
    PetscCall(VecDot(path->starts[1], path->z, &slopes[0]));
    PetscCall(VecCopy(x, path->starts[0]));
    PetscCall(SSRComputeGradient(SSRPathSolver(path), path->starts[0], path->starts[1], &defined));
    PetscCall(VecDot(path->starts[1], path->z, &slopes[1]));
    energy = ascent->height += (slopes[0] + slopes[1]) / 2;
  }
  ascent->course.abandoned = (PetscBool)(energy < ascent->floor || energy > ascent->ceiling);
  PetscCall(SSRPathSay(path, PETSC_FALSE, "searching for a saddle"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetLimits(Ascent *ascent)
{
  const SSRCurve *band = &ascent->path->band;
  const SSRImage *top  = band->images;

  PetscFunctionBegin;
  for (PetscInt i = 1; i < band->count; i++)
    if (band->images[i].energy > top->energy) top = &band->images[i];
  ascent->floor         = fmax(band->images[0].energy, band->images[band->count - 1].energy);
  ascent->height        = top->energy;
  const PetscReal lower = fmin(band->images[0].energy, band->images[band->count - 1].energy);

  if (top->energy > ascent->floor) ascent->ceiling = lower + ASTRAY * (top->energy - lower);
  PetscCall(VecCopy(top->x, ascent->path->starts[0]));
  PetscCall(VecCopy(top->g, ascent->path->starts[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Climb(SSRPath path, const SSRAttempt *attempt, PetscInt *saddle)
{
  const PetscReal higher  = fmax(SSRCatalogGetPoint(path->catalog, attempt->from)->energy, SSRCatalogGetPoint(path->catalog, attempt->to)->energy);
  const PetscBool guessed = (PetscBool)(attempt->purpose == SSR_FROM_GUESS);
  Ascent          ascent  = {.path = path, .floor = -INFINITY, .ceiling = INFINITY};
  SSRCourse      *course  = &ascent.course;

  PetscFunctionBegin;
  *course =
      (SSRCourse){.origin = path->gap[0], .energy = higher, .known = SSRCatalogGetSize(path->catalog), .limited = PETSC_TRUE, .visit = Climbs, .ctx = &ascent};
  if (!guessed && SSRPathPair(path, attempt->from, attempt->to)->attempts == 1) PetscCall(SetLimits(&ascent));
  PetscCall(SSRCatalogDistance(path->catalog, path->gap[0], path->gap[1], &course->reach));
  /* A straight line says little of the unstable mode, and would hold a field's search to its own shape. */
  PetscCall(SSRSetDirection(path->climber, guessed || path->interpolate ? path->y : NULL));
  PetscCall(SSRPathWarmClimber(path));
  PetscCall(SSRCatalogSearch(path->catalog, path->climber, course, path->x));
  PetscCall(SSRPathArrive(path, path->climber, course, path->x, course->reach, saddle));
  if (*saddle < course->known)
    PetscCall(SSRPathSay(path, PETSC_TRUE, "search %" PetscInt_FMT ": %s", path->attempt_count,
                         *saddle >= 0                          ? "a known saddle"
                         : course->reason == SSR_DIVERGED_USER ? "no saddle"
                                                               : SSRConvergedReasons[course->reason]));
  if (*saddle < course->known) *saddle = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPathCross(SSRPath path, const SSRAttempt *attempt)
{
  SSRPass pass = {.sides = {{.minimum = -1}, {.minimum = -1}}};

  PetscFunctionBegin;
  PetscCall(Climb(path, attempt, &pass.saddle));
  if (pass.saddle < 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (int side = 0; side < 2; side++) PetscCall(SSRCreateDescent(path->climber, side ? 1 : -1, path->starts[side], &path->sinkers[side]));
  for (int side = 0; side < 2; side++) {
    if (!side || pass.sides[0].minimum >= 0) PetscCall(Descend(path, pass.saddle, path->sinkers[side], path->starts[side], &pass.sides[side]));
    PetscCall(SSRDestroy(&path->sinkers[side]));
  }
  if (pass.sides[1].minimum < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRPathAddPass(path, pass));
  PetscCall(SSRPathSay(path, PETSC_TRUE, "search %" PetscInt_FMT ": a saddle %.9g above minimum %" PetscInt_FMT ", which leads to minimum %" PetscInt_FMT,
                       path->attempt_count, -SSRCatalogGetPoint(path->descents, pass.sides[0].first + pass.sides[0].count - 1)->energy, pass.sides[0].minimum,
                       pass.sides[1].minimum));
  PetscFunctionReturn(PETSC_SUCCESS);
}
