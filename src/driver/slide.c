/* Valleys of stationary points. A weakly pinned interface is stationary wherever it stands, and so is a point of an undeclared continuous
   symmetry. A valley is followed by continuation: a step within the zero modes, and a solve that returns to its floor. */
#include "catalogimpl.h"

/* A step moves an interface by about its width, and beyond a few hundred of these no mesh resolves it. */
#define MAX_SOLVES 400
/* A step that has failed at a sixteenth of its length points out of the valley. */
#define MAX_HALVINGS 4
/* Back to the floor of a valley, Newton's method takes a few steps. More would only creep along it. */
#define MAX_CORRECTIONS 12

PetscErrorCode SSRCatalogComputeModes(SSRCatalog catalog, Vec x, SSRModes *modes)
{
  PetscInt  index, zero;
  PetscBool solved = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(modes->count, &modes->values));
  PetscCall(VecDuplicateVecs(x, modes->count, &modes->vectors));
  PetscCall(SSRInspect(catalog->ssr, x));
  PetscCall(SSRGetMorseIndex(catalog->ssr, &index, &zero));
  if (index >= 0) PetscCall(SSRComputeModes(catalog->ssr, modes->count, modes->values, modes->vectors, &solved));
  if (!solved) PetscCall(SSRModesDestroy(modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModesDestroy(SSRModes *modes)
{
  PetscFunctionBegin;
  PetscCall(VecDestroyVecs(modes->count, &modes->vectors));
  PetscCall(PetscFree(modes->values));
  modes->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The test for duplicates knows a zero mode if it sees next to nothing of a short step along it. */
PetscErrorCode SSRCatalogTestSliding(SSRCatalog catalog, SSRPointInfo *point, Vec x)
{
  SSRModes  modes = {.count = point->index + point->zero};
  PetscReal step, unit;
  PetscBool same = PETSC_TRUE;

  PetscFunctionBegin;
  point->slides = (PetscBool)(point->zero > 0);
  if (!point->zero || !catalog->same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCatalogComputeModes(catalog, x, &modes));
  PetscCall(VecNorm(x, NORM_2, &step));
  step *= 1e-3;
  for (PetscInt i = point->index; i < modes.count && same; i++) {
    PetscCall(VecNorm(modes.vectors[i], NORM_2, &unit));
    PetscCall(VecAYPX(modes.vectors[i], step / unit, x));
    PetscCall(SSRCatalogCompare(catalog, modes.vectors[i], x, step / 10, &same));
  }
  point->slides = (PetscBool)!same;
  PetscCall(SSRModesDestroy(&modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A place in a valley. The last solve went from x + step to `trial`. */
typedef struct {
  SSRCatalog   catalog;
  SSRPointInfo point;
  PetscInt     target; /* of the solves */
  Vec          x, step, trial;
} Walk;

typedef enum {
  WALK_STAYS, /* in the valley */
  WALK_LEAVES,
  WALK_CREEPS, /* the floor slopes, or the step was too long */
  WALK_FAILS
} Outcome;

static PetscErrorCode Distance(const Walk *walk, Vec x, Vec y, PetscReal *distance)
{
  PetscFunctionBegin;
  PetscCall(VecWAXPY(walk->catalog->difference, -1, x, y));
  PetscCall(SSRNorm(walk->catalog->ssr, walk->catalog->difference, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the step to the part of a heading in the zero modes, stretched to the length `least` if it is shorter. Its length is 0 without modes. */
static PetscErrorCode Aim(const Walk *walk, Vec heading, PetscReal least, PetscReal *length)
{
  const SSR ssr   = walk->catalog->ssr;
  SSRModes  modes = {.count = walk->point.index + walk->point.zero};
  PetscReal part;

  PetscFunctionBegin;
  PetscCall(SSRCatalogComputeModes(walk->catalog, walk->x, &modes));
  PetscCall(VecZeroEntries(walk->step));
  for (PetscInt i = walk->point.index; i < modes.count; i++) {
    PetscCall(SSRDot(ssr, heading, modes.vectors[i], &part));
    PetscCall(VecAXPY(walk->step, part, modes.vectors[i]));
  }
  PetscCall(SSRNorm(ssr, walk->step, length));
  if (modes.count > walk->point.index && *length < least) {
    if (*length == 0) PetscCall(VecCopy(modes.vectors[walk->point.index], walk->step));
    PetscCall(VecScale(walk->step, least / (*length > 0 ? *length : 1)));
    *length = least;
  }
  PetscCall(SSRModesDestroy(&modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A like point far from where the step aimed lies in another valley, and one that the solve has come back to is isolated. */
static PetscErrorCode Try(const Walk *walk, PetscReal length, Outcome *outcome)
{
  const SSR          ssr = walk->catalog->ssr;
  SSRConvergedReason reason;
  SSRPointInfo       end;
  PetscReal          moved;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(walk->trial, 1, walk->step, walk->x));
  PetscCall(SSRSetIndex(ssr, walk->target));
  PetscCall(SSRSolveBegin(ssr, walk->trial));
  for (int i = 0; i < MAX_CORRECTIONS; i++) PetscCall(SSRIterate(ssr));
  PetscCall(SSRGetConvergedReason(ssr, &reason));
  PetscCall(SSRSolveEnd(ssr));
  *outcome = !reason || reason == SSR_DIVERGED_MAX_IT || reason == SSR_DIVERGED_STAGNATION || reason == SSR_DIVERGED_WRONG_INDEX ? WALK_CREEPS : WALK_FAILS;
  if (reason <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCatalogDescribe(walk->catalog, ssr, &end));
  PetscCall(Distance(walk, walk->x, walk->trial, &moved));
  *outcome = SSRPointsAlike(&end, &walk->point, walk->point.energy) && moved < 2 * length && moved > length / 10 ? WALK_STAYS : WALK_LEAVES;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gauss-Newton steps for the distance from y. The first is never short, since y may lie straight across a closed valley. */
PetscErrorCode SSRCatalogSlideTo(SSRCatalog catalog, const SSRPointInfo *point, Vec x, Vec y, PetscReal tolerance, PetscBool *same)
{
  const Walk walk   = {catalog, *point, point->index, catalog->work[0], catalog->work[1], catalog->work[2]};
  PetscBool  nearer = PETSC_TRUE;
  PetscReal  distance, next = INFINITY, length;
  Outcome    outcome;

  PetscFunctionBegin;
  *same = PETSC_FALSE;
  PetscCall(VecCopy(x, walk.x));
  PetscCall(Distance(&walk, x, y, &distance));
  for (PetscInt solves = 0; solves < MAX_SOLVES && !*same;) {
    PetscCall(VecWAXPY(walk.trial, -1, walk.x, y));
    PetscCall(Aim(&walk, walk.trial, solves ? 0 : distance / 10, &length));
    nearer = PETSC_FALSE;
    /* With y at right angles to the valley, this is as near as it gets. */
    for (PetscInt halvings = 0; halvings <= MAX_HALVINGS && !nearer && length > distance / MAX_SOLVES; halvings++, solves++) {
      PetscCall(Try(&walk, length, &outcome));
      PetscCall(Distance(&walk, walk.trial, y, &next));
      nearer = (PetscBool)(outcome == WALK_STAYS && next < distance);
      PetscCall(VecScale(walk.step, 0.5));
      length /= 2;
    }
    if (!nearer) break;
    PetscCall(VecCopy(walk.trial, walk.x));
    distance = next;
    PetscCall(SSRCatalogCompare(catalog, walk.x, y, tolerance, same));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each step repeats the last move, and doubles while the valley bends away from it by less than a tenth of its length. A closed valley comes back. */
PetscErrorCode SSRCatalogSlideOut(SSRCatalog catalog, const SSRPointInfo *point, PetscInt target, Vec heading, Vec x, PetscBool *left)
{
  const Walk walk    = {catalog, *point, target, catalog->work[0], catalog->work[1], x};
  const Vec  origin  = catalog->work[2];
  Outcome    outcome = WALK_STAYS;
  PetscReal  stride, length, bend, way, farthest = 0;

  PetscFunctionBegin;
  PetscCall(VecCopy(x, origin));
  PetscCall(VecCopy(x, walk.x));
  PetscCall(VecCopy(heading, walk.step));
  PetscCall(target == point->index ? Aim(&walk, heading, 0, &length) : SSRNorm(catalog->ssr, heading, &length));
  PetscCall(SSRNorm(catalog->ssr, x, &stride));
  stride /= 64;
  for (PetscInt solves = 0; solves < MAX_SOLVES / 4 && length * stride > 0 && (outcome == WALK_STAYS || outcome == WALK_CREEPS); solves++) {
    PetscCall(VecScale(walk.step, stride / length));
    PetscCall(Try(&walk, stride, &outcome));
    PetscCall(Distance(&walk, x, origin, &way));
    farthest = PetscMax(farthest, way);
    if (outcome == WALK_STAYS && way < PetscMin(stride, farthest / 2)) break;
    PetscCall(VecWAXPY(heading, -1, walk.x, x));
    PetscCall(Distance(&walk, heading, walk.step, &bend));
    if (bend < stride / 10) stride *= 2;
    PetscCall(VecCopy(heading, walk.step));
    PetscCall(SSRNorm(catalog->ssr, walk.step, &length));
    PetscCall(VecCopy(x, walk.x));
  }
  *left = (PetscBool)(outcome == WALK_LEAVES);
  PetscFunctionReturn(PETSC_SUCCESS);
}
