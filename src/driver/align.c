/* Moves a state along the declared null space, as near to another as that brings it. This takes no gradient. */
#include "catalogimpl.h"
#include <ssr/private/ray.h>

/* A Runge-Kutta step over this angle of a circle leaves its radius right to 1e-10. */
#define TURN 0.05
/* Gauss-Newton steps. Two states of one orbit take a few, and a half turn a few more. For others the last digits do not matter. */
#define MAX_MOVES 12

typedef struct {
  SSR             ssr;
  SSRNullSpaceFn *function;
  void           *ctx;
  IS              fixed;
  const Vec      *constant;
  PetscInt        varying, listed, count; /* the function's vectors; those and the constant ones; and these with the vector of ones */
  Vec            *basis, *work;
} Orbit;

enum {
  HEADING,
  STAGE,
  SUM,
  VELOCITY,
  WORK
};

static PetscErrorCode Begin(SSRCatalog catalog, Orbit *orbit)
{
  MatNullSpace space;
  PetscBool    ones = PETSC_FALSE;

  PetscFunctionBegin;
  *orbit = (Orbit){.ssr = catalog->ssr};
  PetscCall(SSRGetFixed(orbit->ssr, &orbit->fixed));
  PetscCall(SSRGetNullSpaceFunction(orbit->ssr, &orbit->varying, &orbit->function, &orbit->ctx));
  PetscCall(SSRGetNullSpace(orbit->ssr, &space));
  if (space) PetscCall(MatNullSpaceGetVecs(space, &ones, &orbit->listed, &orbit->constant));
  orbit->listed += orbit->varying;
  orbit->count = orbit->listed + (ones ? 1 : 0);
  if (orbit->count && !catalog->orbit) PetscCall(VecDuplicateVecs(catalog->start, catalog->orbit_count = orbit->count + WORK, &catalog->orbit));
  orbit->work  = catalog->orbit;
  orbit->basis = orbit->count ? catalog->orbit + WORK : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(const Orbit *orbit, Vec x)
{
  PetscFunctionBegin;
  if (orbit->varying) PetscCallBack("SSR null space", orbit->function(orbit->ssr, x, orbit->varying, orbit->basis, orbit->ctx));
  for (PetscInt i = orbit->varying; i < orbit->count; i++)
    PetscCall(i < orbit->listed ? VecCopy(orbit->constant[i - orbit->varying], orbit->basis[i]) : VecSet(orbit->basis[i], 1));
  for (PetscInt i = 0; i < orbit->count && orbit->fixed; i++) PetscCall(VecISSet(orbit->basis[i], orbit->fixed, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The velocity is the part of the heading in the null space at x. The basis is left orthonormal, with zeros for what was dependent or not finite. */
static PetscErrorCode Velocity(const Orbit *orbit, Vec x)
{
  PetscReal part, before, after;

  PetscFunctionBegin;
  PetscCall(Fill(orbit, x));
  PetscCall(VecZeroEntries(orbit->work[VELOCITY]));
  for (PetscInt i = 0; i < orbit->count; i++) {
    PetscCall(SSRNorm(orbit->ssr, orbit->basis[i], &before));
    for (PetscInt j = 0; j < i; j++) {
      PetscCall(SSRDot(orbit->ssr, orbit->basis[i], orbit->basis[j], &part));
      PetscCall(VecAXPY(orbit->basis[i], -part, orbit->basis[j]));
    }
    PetscCall(SSRNorm(orbit->ssr, orbit->basis[i], &after));
    PetscCall(after > 1e-6 * before ? VecScale(orbit->basis[i], 1 / after) : VecZeroEntries(orbit->basis[i]));
    PetscCall(SSRDot(orbit->ssr, orbit->basis[i], orbit->work[HEADING], &part));
    PetscCall(VecAXPY(orbit->work[VELOCITY], part, orbit->basis[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Follows the velocity for a unit of time, by the classical Runge-Kutta rule. */
static PetscErrorCode Flow(const Orbit *orbit, Vec x)
{
  const Vec stage = orbit->work[STAGE], sum = orbit->work[SUM], velocity = orbit->work[VELOCITY];
  PetscReal left = 1, h = 1, speed, change;

  PetscFunctionBegin;
  for (int trials = 0; left > 0 && trials < 4 / TURN; trials++) {
    h = PetscMin(h, left);
    PetscCall(Velocity(orbit, x));
    PetscCall(VecCopy(velocity, sum));
    PetscCall(VecWAXPY(stage, h / 2, velocity, x));
    PetscCall(Velocity(orbit, stage));
    PetscCall(VecWAXPY(stage, -1, sum, velocity));
    PetscCall(SSRNorm(orbit->ssr, orbit->work[HEADING], &speed));
    PetscCall(SSRNorm(orbit->ssr, stage, &change));
    if (2 * change <= TURN * speed) {
      for (int i = 0; i < 2; i++) {
        PetscCall(VecAXPY(sum, 2, velocity));
        PetscCall(VecWAXPY(stage, i ? h : h / 2, velocity, x));
        PetscCall(Velocity(orbit, stage));
      }
      PetscCall(VecAXPBYPCZ(x, h / 6, h / 6, 1, sum, velocity));
      left -= h;
    }
    if (change > 0) h *= 0.4 * TURN * speed / change;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the distance is stationary, it may be greatest, as after a half turn. A short move along each null vector tells. */
static PetscErrorCode FindWayOff(const Orbit *orbit, Vec reference, Vec x, PetscReal distance, PetscBool *found)
{
  const Vec stage = orbit->work[STAGE], sum = orbit->work[SUM];
  PetscReal slope;

  PetscFunctionBegin;
  *found = PETSC_FALSE;
  for (PetscInt i = 0; i < orbit->varying && !*found; i++) {
    PetscCall(Velocity(orbit, x));
    PetscCall(VecAXPBY(orbit->work[HEADING], 1e-3 * distance, 0, orbit->basis[i]));
    PetscCall(VecWAXPY(stage, 1, orbit->work[HEADING], x));
    PetscCall(Velocity(orbit, stage));
    PetscCall(VecWAXPY(sum, -1, stage, reference));
    PetscCall(SSRDot(orbit->ssr, sum, orbit->work[VELOCITY], &slope));
    *found = (PetscBool)(slope > PetscSqr(1e-4 * distance));
  }
  PetscCall(VecScale(orbit->work[HEADING], 500));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogAlign(SSRCatalog catalog, Vec reference, Vec x)
{
  Orbit     orbit;
  PetscReal size, distance, part;
  PetscBool moves = PETSC_TRUE;

  PetscFunctionBegin;
  if (catalog->align) PetscCallBack("SSR alignment", catalog->align(reference, x, catalog->align_ctx));
  if (catalog->align) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Begin(catalog, &orbit));
  for (int move = 0; orbit.count && move < MAX_MOVES && moves; move++) {
    PetscCall(VecWAXPY(orbit.work[HEADING], -1, x, reference));
    PetscCall(Velocity(&orbit, x));
    PetscCall(SSRNorm(orbit.ssr, x, &size));
    PetscCall(SSRNorm(orbit.ssr, orbit.work[HEADING], &distance));
    PetscCall(SSRNorm(orbit.ssr, orbit.work[VELOCITY], &part));
    if (!move && part > 1e-12 * size && !orbit.varying) PetscFunctionReturn(VecAXPY(x, 1, orbit.work[VELOCITY]));
    if (distance <= 1e-10 * size) break;
    if (part > 1e-3 * distance) PetscCall(VecCopy(orbit.work[VELOCITY], orbit.work[HEADING]));
    else PetscCall(FindWayOff(&orbit, reference, x, distance, &moves));
    if (moves) PetscCall(Flow(&orbit, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A symmetry that moves all points alike leaves the gradient as it is. */
PetscErrorCode SSRCatalogDifferInConserved(SSRCatalog catalog, Vec a, Vec b, PetscBool *differ)
{
  const Vec x = catalog->work[0], g = catalog->work[1], other = catalog->work[2];
  Orbit     orbit = {0};
  PetscReal distance, length, change, part, size;
  PetscBool defined;

  PetscFunctionBegin;
  *differ = PETSC_FALSE;
  if (!catalog->align) PetscCall(Begin(catalog, &orbit));
  for (PetscInt i = 0; i < orbit.count && !*differ; i++) {
    const Vec chord = orbit.work[HEADING], null = orbit.work[VELOCITY];

    PetscCall(VecWAXPY(chord, -1, a, b));
    PetscCall(Fill(&orbit, a));
    PetscCall(VecCopy(orbit.basis[i], null));
    PetscCall(Fill(&orbit, b));
    PetscCall(VecAXPY(orbit.basis[i], -1, null));
    PetscCall(SSRNorm(orbit.ssr, orbit.basis[i], &change));
    PetscCall(SSRNorm(orbit.ssr, null, &length));
    PetscCall(SSRNorm(orbit.ssr, chord, &distance));
    PetscCall(SSRDot(orbit.ssr, chord, null, &part));
    if (change > 1e-12 * length || !(fabs(part) > SSR_SAME * length * distance)) continue;
    /* Between two states of one orbit, the gradient is zero. */
    PetscCall(SSRVecSetNaturalNoise(g, 1));
    PetscCall(SSRNorm(orbit.ssr, g, &size));
    PetscCall(VecWAXPY(x, 0.3, chord, a));
    PetscCall(VecAXPY(x, 1e-4 * distance / size, g));
    PetscCall(SSRComputeGradient(orbit.ssr, x, g, &defined));
    PetscCall(VecAXPY(x, part / PetscSqr(length), null));
    if (defined) PetscCall(SSRComputeGradient(orbit.ssr, x, other, &defined));
    if (!defined) continue;
    PetscCall(VecAXPY(other, -1, g));
    PetscCall(VecNorm(other, NORM_2, &change));
    PetscCall(VecNorm(g, NORM_2, &size));
    *differ = (PetscBool)(change > 1e-2 * size * fabs(part) / (length * distance));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
