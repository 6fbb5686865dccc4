/* The minima and the passes that are known, and the best way through them. */
#include "path.h"

SSRPair *SSRPathPair(SSRPath path, PetscInt i, PetscInt j)
{
  return &path->pairs[PetscMax(i, j) * (PetscMax(i, j) + 1) / 2 + PetscMin(i, j)];
}

PetscErrorCode SSRPathAddPoint(SSRPath path, const SSRPointInfo *point, Vec x)
{
  const PetscInt id = SSRCatalogGetSize(path->catalog);
  char           name[SSR_NAME_LENGTH];

  PetscFunctionBegin;
  (void)snprintf(name, sizeof(name), "point-%" PetscInt_FMT, id);
  PetscCall(SSRCatalogAdd(path->catalog, point, name, x));
  for (PetscInt other = 0; other <= id; other++) {
    PetscCall(SSRGrow(path->paired, sizeof(SSRPair), &path->pairs));
    path->pairs[path->paired++] = (SSRPair){.distance = NAN, .pass = -1};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPathEnterPoint(SSRPath path, SSRPointInfo point, Vec x, PetscReal way, PetscReal energy, PetscInt *id)
{
  PetscReal size;

  PetscFunctionBegin;
  /* Ends that a symmetry brings together have no way between them to compare with. */
  PetscCall(SSRCatalogDistance(path->catalog, x, NULL, &size));
  way += PETSC_SQRT_MACHINE_EPSILON * size / SSR_SAME;
  PetscCall(SSRCatalogFind(path->catalog, 0, &point, x, SSR_SAME * way, isnan(energy) ? 0 : energy, id));
  if (*id >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  *id = SSRCatalogGetSize(path->catalog);
  PetscCall(SSRCatalogClassify(path->catalog, &point, x, SSR_SAME * way));
  PetscCall(SSRPathAddPoint(path, &point, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPathAddImage(SSRPath path, PetscReal rise, Vec x)
{
  char name[SSR_NAME_LENGTH];

  (void)snprintf(name, sizeof(name), "descent-%" PetscInt_FMT, SSRCatalogGetSize(path->descents));
  return SSRCatalogAdd(path->descents, &(SSRPointInfo){.energy = rise}, name, x);
}

/* The height of a pass above one of its two minima. */
static PetscReal Barrier(SSRPath path, const SSRPass *pass, PetscInt minimum)
{
  const int side = pass->sides[1].minimum == minimum;

  if (path->has_energy) return SSRCatalogGetPoint(path->catalog, pass->saddle)->energy - SSRCatalogGetPoint(path->catalog, minimum)->energy;
  return -SSRCatalogGetPoint(path->descents, pass->sides[side].first + pass->sides[side].count - 1)->energy;
}

PetscErrorCode SSRPathAddPass(SSRPath path, SSRPass pass)
{
  const PetscInt minimum = pass.sides[0].minimum;
  SSRPair       *pair    = SSRPathPair(path, minimum, pass.sides[1].minimum);

  PetscFunctionBegin;
  if (pair->pass < 0 || Barrier(path, &pass, minimum) < Barrier(path, &path->passes[pair->pass], minimum)) pair->pass = path->pass_count;
  PetscCall(SSRGrow(path->pass_count, sizeof(SSRPass), &path->passes));
  path->passes[path->pass_count++] = pass;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPathAddAttempt(SSRPath path, SSRAttempt attempt)
{
  PetscFunctionBegin;
  PetscCall(SSRGrow(path->attempt_count, sizeof(SSRAttempt), &path->attempts));
  path->attempts[path->attempt_count++] = attempt;
  SSRPathPair(path, attempt.from, attempt.to)->attempts += attempt.purpose != SSR_FROM_GUESS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPathForget(SSRPath path)
{
  PetscFunctionBegin;
  PetscCall(SSRCatalogClear(path->catalog));
  PetscCall(SSRCatalogClear(path->descents));
  PetscCall(SSRCurveClear(&path->profile));
  PetscCall(PetscFree(path->passes));
  PetscCall(PetscFree(path->attempts));
  PetscCall(PetscFree(path->pairs));
  PetscCall(PetscFree(path->nodes));
  path->pass_count = path->attempt_count = path->paired = path->node_count = 0;
  path->top                                                                = -1;
  path->connected                                                          = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SSRPass *SSRPathPassOf(SSRPath path, PetscInt id)
{
  for (PetscInt i = 0; i < path->pass_count; i++)
    if (path->passes[i].saddle == id) return &path->passes[i];
  return NULL;
}

/* The energies above the first end. Without a function for them, they are known only as far as passes lead from there, and are -infinity beyond. */
static void FindHeights(SSRPath path, PetscReal heights[])
{
  const PetscReal base = SSRCatalogGetPoint(path->catalog, path->ends[0])->energy;

  for (PetscInt id = 0; id < SSRCatalogGetSize(path->catalog); id++)
    heights[id] = path->has_energy ? SSRCatalogGetPoint(path->catalog, id)->energy - base : id == path->ends[0] ? 0 : -INFINITY;
  for (PetscBool more = (PetscBool)!path->has_energy; more;) {
    more = PETSC_FALSE;
    for (PetscInt i = 0; i < 2 * path->pass_count; i++) {
      const SSRPass *pass = &path->passes[i / 2];
      const PetscInt from = pass->sides[i % 2].minimum, to = pass->sides[1 - i % 2].minimum;

      if (!isfinite(heights[from]) || heights[pass->saddle] != -INFINITY) continue;
      heights[pass->saddle] = heights[from] + Barrier(path, pass, from);
      if (!isfinite(heights[to])) heights[to] = heights[pass->saddle] - Barrier(path, pass, to);
      more = PETSC_TRUE;
    }
  }
}

static PetscErrorCode FindLowest(SSRPath path, const PetscReal heights[], PetscInt route[], PetscInt *count)
{
  PetscInt      *ends;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(4 * path->pass_count, &ends));
  for (PetscInt i = 0; i < 2 * path->pass_count; i++) {
    ends[2 * i]     = path->passes[i / 2].saddle;
    ends[2 * i + 1] = path->passes[i / 2].sides[i % 2].minimum;
  }
  outcome = SSRFindLowestRoute(SSRCatalogGetSize(path->catalog), heights, 2 * path->pass_count, ends, path->ends[0], path->ends[1], route, count);
  PetscCall(PetscFree(ends));
  PetscFunctionReturn(outcome);
}

static PetscBool IsJoined(SSRPath path, const SSRPair *pair, const PetscReal heights[], PetscReal ceiling)
{
  return (PetscBool)(pair->pass >= 0 && heights[path->passes[pair->pass].saddle] < ceiling);
}

/* Squares favour many short gaps over a long one, and each failure doubles the cost of a gap. */
static PetscErrorCode CostOfGap(SSRPath path, PetscInt i, PetscInt j, PetscReal *cost)
{
  SSRPair *pair = SSRPathPair(path, i, j);

  PetscFunctionBegin;
  if (isnan(pair->distance)) {
    PetscCall(SSRCatalogGetState(path->catalog, i, path->x));
    PetscCall(SSRCatalogGetState(path->catalog, j, path->y));
    PetscCall(SSRCatalogAlign(path->catalog, path->x, path->y));
    PetscCall(SSRPathDistance(path, path->x, path->y, &pair->distance));
  }
  *cost = ldexp(PetscSqr(pair->distance), (int)PetscMin(pair->attempts, 200));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Dijkstra's method from the last end, on the minima below the ceiling, where a pass costs nothing (Carr, Trygubenko and Wales, J. Chem. Phys. 122
   (2005) 234903). A negative cost marks what is settled, or no such minimum. */
static PetscErrorCode FindGaps(SSRPath path, const PetscReal heights[], PetscReal ceiling, PetscReal costs[], PetscInt next[], PetscInt route[],
                               PetscInt *count)
{
  const PetscInt size = SSRCatalogGetSize(path->catalog);

  PetscFunctionBegin;
  for (PetscInt id = 0; id < size; id++) {
    const PetscBool minimum = (PetscBool)(!SSRCatalogGetPoint(path->catalog, id)->index && !SSRPathPassOf(path, id));

    costs[id] = (minimum && heights[id] < ceiling) || id == path->ends[0] ? INFINITY : -1;
    next[id]  = path->ends[1];
  }
  costs[path->ends[1]] = 0;
  for (PetscInt here = path->ends[1]; here != path->ends[0];) {
    const PetscReal so_far = costs[here];
    PetscInt        best   = path->ends[0];

    costs[here] = -1;
    for (PetscInt id = 0; id < size; id++) {
      PetscReal cost = 0;

      if (costs[id] < 0) continue;
      if (!IsJoined(path, SSRPathPair(path, here, id), heights, ceiling)) PetscCall(CostOfGap(path, here, id, &cost));
      if (so_far + cost < costs[id]) next[id] = here;
      costs[id] = fmin(costs[id], so_far + cost);
    }
    for (PetscInt id = 0; id < size; id++)
      if (costs[id] >= 0 && costs[id] < costs[best]) best = id;
    here = best;
  }
  *count = 0;
  for (PetscInt id = path->ends[0]; id != path->ends[1]; id = next[id]) {
    const SSRPair *pair = SSRPathPair(path, id, next[id]);

    route[(*count)++] = id;
    if (IsJoined(path, pair, heights, ceiling)) route[(*count)++] = path->passes[pair->pass].saddle;
  }
  route[(*count)++] = path->ends[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPathRoute(SSRPath path, PetscBool avoided, PetscInt *count, PetscInt *route[], PetscBool *connected)
{
  const PetscInt size    = SSRCatalogGetSize(path->catalog);
  PetscReal      ceiling = INFINITY, *heights, *costs;
  PetscInt      *next;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(size, route));
  PetscCall(PetscMalloc3(size, &heights, size, &costs, size, &next));
  FindHeights(path, heights);
  outcome    = FindLowest(path, heights, *route, count);
  *connected = (PetscBool)(!outcome && *count > 0);
  for (PetscInt i = 0; *connected && i < *count; i++) ceiling = i ? fmax(ceiling, heights[(*route)[i]]) : 0;
  if (!outcome && (avoided || !*connected)) outcome = FindGaps(path, heights, ceiling, costs, next, *route, count);
  PetscCall(PetscFree3(heights, costs, next));
  if (outcome) PetscCall(PetscFree(*route));
  PetscFunctionReturn(outcome);
}
