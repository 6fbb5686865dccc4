/* The way out of a stationary point, and down from a saddle. */
#include <ssr/private/ray.h>
#include <ssr/private/stream.h>
#include <ssrdriver.h>

/* Enlargements and bisections of a distance. */
#define REACH_TRIES 70
/* A guess that is still short after so many comes from a point at 0 but for rounding. */
#define DOUBLINGS 12
/* A descent begins at this share of the reach: near enough for the ray to be the path, and far enough for the first steps to be long. */
#define START 0.1
/* A single descent begins so many times further out. Each step from a saddle only triples the distance, and its reach is found short of the true one. */
#define BOLDER 5
/* Where the walls of a curved valley push this much harder than its mode pulls, steps only creep along it. Clusters reach 10. */
#define NARROW 1000

static void FillNoise(void *seed, PetscInt first, PetscInt count, PetscScalar values[])
{
  for (PetscInt i = 0; i < count; i++) values[i] = SSRNoise(*(const PetscInt64 *)seed, first + i);
}

PetscErrorCode SSRVecSetNaturalNoise(Vec v, PetscInt64 seed)
{
  return SSRVecStreamIn(v, FillNoise, &seed);
}

PetscErrorCode SSRRaySlope(const SSRRay *ray, PetscReal t, Vec x, PetscReal *slope)
{
  PetscBool defined;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(x, t, ray->direction, ray->origin));
  PetscCall(SSRComputeGradient(ray->ssr, x, ray->g, &defined));
  *slope = NAN;
  if (defined) PetscCall(VecDot(ray->g, ray->direction, slope));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The reach lies near the valley's floor or the ridge, where the slope falls to a tenth of the linear model's, or on a wall, where it is several
   times that. */
PetscErrorCode SSRRayReach(SSRRay *ray, PetscReal guess, PetscReal factor, Vec x, PetscReal *reach)
{
  const PetscReal growth = PetscMax(factor, 2);
  PetscReal       t = guess > 0 ? guess : 1e-6, slope, short_of = 0, beyond = INFINITY;

  PetscFunctionBegin;
  PetscCall(SSRRaySlope(ray, 0, x, &ray->base));
  for (PetscInt tries = 0; tries < REACH_TRIES && beyond > factor * short_of; tries++) {
    PetscCall(SSRRaySlope(ray, t, x, &slope));
    slope = (slope - ray->base) / (ray->lambda * t);
    if (slope > 0.1 && (slope < 4 || ray->lambda < 0)) short_of = t;
    else beyond = t;
    if (PetscIsInfReal(beyond)) t *= tries < DOUBLINGS ? growth : 1e3;
    else t = beyond > 2 * growth * short_of && short_of > 0 ? sqrt(short_of * beyond) : short_of + (beyond - short_of) / growth;
  }
  *reach = PetscIsInfReal(beyond) ? 0 : short_of;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRRayIsClear(const SSRRay *ray, PetscReal reach, PetscBool *clear)
{
  const PetscReal pull = fabs(ray->lambda) * reach;
  PetscReal       push, length;
  PetscBool       rescaled;

  PetscFunctionBegin;
  PetscCall(SSRGetUnits(ray->ssr, NULL, &rescaled));
  PetscCall(VecNorm(ray->g, NORM_2, &push));
  PetscCall(VecNorm(ray->direction, NORM_2, &length));
  *clear = (PetscBool)(2 * fabs(ray->base) < pull && (rescaled || !(push * length > NARROW * pull)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRRayDescend(const SSRRay *ray, PetscReal reach, PetscBool clear, Vec x)
{
  PetscBool descends;

  if (!clear) return SSRFollowValley(ray->ssr, 0, 1, ray->direction, NULL, x, &descends);
  return VecWAXPY(x, START * reach + 2 * PetscMax(-ray->base / ray->lambda, 0), ray->direction, ray->origin);
}

/* At the index 1 the verdict has the mode already. */
static PetscErrorCode FindMode(SSRRay *ray, PetscInt index, Vec spare)
{
  PetscReal values[2];
  PetscBool solved = PETSC_FALSE;

  PetscFunctionBegin;
  if (index == 1) PetscCall(SSRComputeSoftModes(ray->ssr, values, (Vec[]){ray->direction, spare}, &solved));
  if (solved) ray->lambda = values[0];
  else PetscCall(SSRComputeEigenpairs(ray->ssr, 1, &ray->lambda, &ray->direction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Leave(SSRRay *ray, PetscInt index, PetscInt flat, PetscInt side, Vec x)
{
  PetscReal part, size, reach;
  PetscBool descends, clear;

  PetscFunctionBegin;
  /* The eigensolver's sign may change from call to call. */
  PetscCall(SSRVecSetNaturalNoise(ray->g, 0));
  PetscCall(VecScale(ray->g, (PetscReal)side));
  if (!index) PetscFunctionReturn(SSRFollowValley(ray->ssr, 0, flat, ray->g, NULL, x, &descends));
  PetscCall(FindMode(ray, index, x));
  PetscCall(VecDot(ray->g, ray->direction, &part));
  PetscCall(VecScale(ray->direction, part < 0 ? -1 : 1));
  PetscCall(SSRNorm(ray->ssr, ray->origin, &size));
  PetscCall(SSRRayReach(ray, size / 64, 2, x, &reach));
  if (reach == 0) reach = size;
  PetscCall(SSRRayIsClear(ray, reach, &clear));
  PetscCall(SSRRayDescend(ray, BOLDER * reach, clear, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRCreateDescent - Prepares the way down one side, +1 or -1, of the saddle that a solver has found or inspected. Collective.

  x, which is not the saddle's vector, is set a little way along the lowest mode or, if that is flat, to where its valley begins to fall.
  `descent` is a duplicate of the solver with k = 0: solve with it
  from x, and destroy it. Its implicit steps follow steepest descent closely enough to end in the same basin, unless the path all but touches
  another saddle. With SSRSTEPFLOW it follows that path with error control, for several times the Hessians.
@*/
PetscErrorCode SSRCreateDescent(SSR saddle, PetscInt side, Vec x, SSR *descent)
{
  SSRRay         ray = {.ssr = saddle};
  PetscInt       index, zero;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(saddle, SSR_CLASSID, 1);
  PetscValidHeaderSpecific(x, VEC_CLASSID, 3);
  PetscCall(SSRGetMorseIndex(saddle, &index, &zero));
  PetscCheck(index >= 0 && index + zero > 0, PetscObjectComm((PetscObject)saddle), PETSC_ERR_ARG_WRONGSTATE, "A descent needs a solver that is at a saddle");
  PetscCall(SSRGetSolution(saddle, &ray.origin));
  PetscCheck(PetscAbsInt(side) == 1 && x != ray.origin, PetscObjectComm((PetscObject)saddle), PETSC_ERR_ARG_WRONG,
             "A descent needs a side of +1 or -1, and a vector of its own");
  PetscCall(VecDuplicate(x, &ray.direction));
  PetscCall(VecDuplicate(x, &ray.g));
  outcome = Leave(&ray, index, zero, side, x);
  PetscCall(VecDestroy(&ray.direction));
  PetscCall(VecDestroy(&ray.g));
  PetscCall(outcome);
  PetscCall(SSRDuplicate(saddle, descent));
  PetscCall(SSRSetIndex(*descent, 0));
  PetscCall(SSRSetRetry(*descent, PETSC_FALSE));
  /* The gradient near a saddle is no measure of that on the way down. */
  PetscCall(SSRSetDivergenceTolerance(*descent, PETSC_MAX_REAL));
  PetscCall(SSRSetReferencePoint(*descent, ray.origin));
  PetscCall(SSRSetWarmStart(*descent, saddle));
  PetscFunctionReturn(PETSC_SUCCESS);
}
