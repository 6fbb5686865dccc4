/* One search for a saddle, and the descents from it. */
#include "path.h"

PetscErrorCode SSRPathArrive(SSRPath path, SSR ssr, const SSRCourse *course, Vec x, PetscReal way, PetscInt *id)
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

/* The saddle is path->x. Without a minimum below it, the side has -1. */
static PetscErrorCode Descend(SSRPath path, PetscInt saddle, SSR sinker, Vec x, SSRSide *side)
{
  SSRCourse course = {.origin = path->x,
                      .energy = SSRCatalogGetPoint(path->catalog, saddle)->energy,
                      .reach  = INFINITY,
                      .sinks  = PETSC_TRUE,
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
static PetscErrorCode Climb(SSRPath path, const SSRAttempt *attempt, PetscInt *saddle)
{
  const PetscReal energies[] = {SSRCatalogGetPoint(path->catalog, attempt->from)->energy, SSRCatalogGetPoint(path->catalog, attempt->to)->energy};
  SSRCourse       course     = {.origin  = path->gap[0],
                                .energy  = fmax(energies[0], energies[1]),
                                .known   = SSRCatalogGetSize(path->catalog),
                                .limited = PETSC_TRUE,
                                .rises   = (PetscBool)(attempt->purpose != SSR_FROM_GUESS && SSRPathPair(path, attempt->from, attempt->to)->attempts == 1),
                                .visit   = Climbs,
                                .ctx     = path};

  PetscFunctionBegin;
  PetscCall(SSRCatalogDistance(path->catalog, course.origin, path->gap[1], &course.reach));
  /* A straight line says little of the unstable mode, and would hold a field's search to its own shape. */
  PetscCall(SSRSetDirection(path->climber, attempt->purpose == SSR_FROM_GUESS || path->interpolate ? path->y : NULL));
  PetscCall(SSRCatalogSearch(path->catalog, path->climber, &course, path->x));
  PetscCall(SSRPathArrive(path, path->climber, &course, path->x, course.reach, saddle));
  if (*saddle < course.known)
    PetscCall(SSRPathSay(path, PETSC_TRUE, "search %" PetscInt_FMT ": %s", path->attempt_count,
                         *saddle >= 0                         ? "a known saddle"
                         : course.reason == SSR_DIVERGED_USER ? "no saddle"
                                                              : SSRConvergedReasons[course.reason]));
  if (*saddle < course.known) *saddle = -1;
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
