/* Valleys of stationary points. A weakly pinned interface is stationary wherever it stands, and so is a point of an undeclared continuous
   symmetry. A valley is followed by continuation: a step within the zero modes, and a solve that returns to its floor. */
#include <ssr/private/landscapeimpl.h>

/* A step moves an interface by about its width, and beyond a few hundred of these no mesh resolves it. */
#define MAX_SOLVES 400
/* A step that has failed at a sixteenth of its length points out of the valley. */
#define MAX_HALVINGS 4

/* The test for duplicates knows a zero mode if it sees next to nothing of a short step along it. */
PetscErrorCode SSRLandscapeTestSliding(SSRLandscape landscape, SSRPoint *point, Vec x)
{
  SSRModes  modes = {.count = point->index + point->zero};
  PetscReal step, unit;
  PetscBool same = PETSC_TRUE;

  PetscFunctionBegin;
  point->slides = (PetscBool)(point->zero > 0);
  if (!point->zero || !landscape->ops->same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRLandscapeComputeModes(landscape, point, x, &modes));
  PetscCall(VecNorm(x, NORM_2, &step));
  step *= 1e-3;
  for (PetscInt i = point->index; i < modes.count && same; i++) {
    PetscCall(VecNorm(modes.vectors[i], NORM_2, &unit));
    PetscCall(VecAYPX(modes.vectors[i], step / unit, x));
    PetscCall(SSRLandscapeSame(landscape, modes.vectors[i], x, step / 10, &same));
  }
  point->slides = (PetscBool)!same;
  PetscCall(SSRModesDestroy(&modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A place in a valley. The last solve went from x + step to `trial`. */
typedef struct {
  SSRPoint point;
  PetscInt target; /* of the solves */
  Vec      x, step, trial;
} Path;

typedef enum {
  PATH_STAYS, /* in the valley */
  PATH_LEAVES,
  PATH_CREEPS, /* the floor slopes, or the step was too long */
  PATH_FAILS
} PathOutcome;

static PetscErrorCode Distance(SSRLandscape landscape, Vec x, Vec y, PetscReal *distance)
{
  PetscFunctionBegin;
  PetscCall(VecWAXPY(landscape->difference, -1, x, y));
  PetscCall(SSRLength(landscape->ssr, landscape->difference, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the step to the part of a heading in the zero modes, stretched to the length `least` if it is shorter. Its length is 0 without modes. */
static PetscErrorCode Aim(SSRLandscape landscape, Path *path, Vec heading, PetscReal least, PetscReal *length)
{
  SSRModes  modes = {.count = path->point.index + path->point.zero};
  PetscReal part;

  PetscFunctionBegin;
  PetscCall(SSRLandscapeComputeModes(landscape, &path->point, path->x, &modes));
  PetscCall(VecZeroEntries(path->step));
  for (PetscInt i = path->point.index; i < modes.count; i++) {
    PetscCall(SSRDot(landscape->ssr, heading, modes.vectors[i], &part));
    PetscCall(VecAXPY(path->step, part, modes.vectors[i]));
  }
  PetscCall(SSRLength(landscape->ssr, path->step, length));
  if (modes.count > path->point.index && *length < least) {
    if (*length == 0) PetscCall(VecCopy(modes.vectors[path->point.index], path->step));
    PetscCall(VecScale(path->step, least / (*length > 0 ? *length : 1)));
    *length = least;
  }
  PetscCall(SSRModesDestroy(&modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A like point far from where the step aimed lies in another valley, and one that the solve has come back to is isolated. */
static PetscErrorCode Try(SSRLandscape landscape, Path *path, PetscReal length, PathOutcome *outcome)
{
  SSRConvergedReason reason;
  SSRPoint           end;
  PetscReal          moved;

  PetscFunctionBegin;
  *outcome = PATH_FAILS;
  PetscCall(VecWAXPY(path->trial, 1, path->step, path->x));
  PetscCall(SSRLandscapeSolveFor(landscape, SSR_SEARCH_SLIDE, path->target, path->trial, NULL, NULL));
  PetscCall(SSRGetConvergedReason(landscape->ssr, &reason));
  if (reason == SSR_DIVERGED_MAX_IT || reason == SSR_DIVERGED_STAGNATION || reason == SSR_DIVERGED_WRONG_INDEX) *outcome = PATH_CREEPS;
  if (reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRLandscapeDescribe(landscape, &end));
  PetscCall(Distance(landscape, path->x, path->trial, &moved));
  *outcome = SSRPointsAlike(&end, &path->point, &path->point) && moved < 2 * length && moved > length / 10 ? PATH_STAYS : PATH_LEAVES;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gauss-Newton steps for the distance from the goal. The first is never short, since the goal may lie straight across a closed valley. */
static PetscErrorCode Approach(SSRLandscape landscape, Path *path, Vec goal, PetscReal tolerance, PetscBool *same)
{
  PetscBool   nearer = PETSC_TRUE;
  PetscReal   distance, next = INFINITY, length;
  PathOutcome outcome;

  PetscFunctionBegin;
  PetscCall(Distance(landscape, path->x, goal, &distance));
  for (PetscInt solves = 0; solves < MAX_SOLVES && nearer && !*same;) {
    PetscCall(VecWAXPY(path->trial, -1, path->x, goal));
    PetscCall(Aim(landscape, path, path->trial, solves ? 0 : distance / 10, &length));
    nearer = PETSC_FALSE;
    /* With the goal at right angles to the valley, this is as near as it gets. */
    for (PetscInt halvings = 0; halvings <= MAX_HALVINGS && !nearer && length > distance / MAX_SOLVES; halvings++, solves++) {
      PetscCall(Try(landscape, path, length, &outcome));
      PetscCall(Distance(landscape, path->trial, goal, &next));
      nearer = (PetscBool)(outcome == PATH_STAYS && next < distance);
      PetscCall(VecScale(path->step, 0.5));
      length /= 2;
    }
    if (!nearer) break;
    PetscCall(VecCopy(path->trial, path->x));
    distance = next;
    PetscCall(SSRLandscapeSame(landscape, path->x, goal, tolerance, same));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeSlideTo(SSRLandscape landscape, const SSRPoint *point, Vec x, Vec y, PetscReal tolerance, PetscBool *same)
{
  Vec           *vectors;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  *same = PETSC_FALSE;
  PetscCall(VecDuplicateVecs(x, 3, &vectors));
  PetscCall(VecCopy(x, vectors[0]));
  outcome = Approach(landscape, &(Path){.point = *point, .target = point->index, .x = vectors[0], .step = vectors[1], .trial = vectors[2]}, y, tolerance, same);
  PetscCall(VecDestroyVecs(3, &vectors));
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each step repeats the last move, and doubles while the valley bends away from it by less than a tenth of its length. A closed valley comes back to the origin. */
PetscErrorCode SSRLandscapeSlideOut(SSRLandscape landscape, const SSRPoint *origin, PetscInt target, PetscBool *left)
{
  Path        path    = {.point = *origin, .target = target, .x = landscape->previous, .step = landscape->gradient, .trial = landscape->x};
  PathOutcome outcome = PATH_STAYS;
  PetscReal   stride, length, bend, way, farthest = 0;

  PetscFunctionBegin;
  PetscCall(VecCopy(landscape->origin, path.x));
  PetscCall(SSRLength(landscape->ssr, path.x, &stride));
  PetscCall(VecCopy(landscape->direction, path.step));
  if (target == origin->index) PetscCall(Aim(landscape, &path, landscape->direction, 0, &length));
  else PetscCall(SSRLength(landscape->ssr, path.step, &length));
  stride /= 64;
  for (PetscInt solves = 0; solves < MAX_SOLVES / 4 && length * stride > 0 && (outcome == PATH_STAYS || outcome == PATH_CREEPS); solves++) {
    PetscCall(VecScale(path.step, stride / length));
    PetscCall(Try(landscape, &path, stride, &outcome));
    PetscCall(Distance(landscape, path.trial, landscape->origin, &way));
    farthest = PetscMax(farthest, way);
    if (outcome == PATH_STAYS && way < PetscMin(stride, farthest / 2)) break;
    PetscCall(VecWAXPY(landscape->direction, -1, path.x, path.trial));
    PetscCall(Distance(landscape, landscape->direction, path.step, &bend));
    if (bend < stride / 10) stride *= 2;
    PetscCall(VecCopy(landscape->direction, path.step));
    PetscCall(SSRLength(landscape->ssr, path.step, &length));
    PetscCall(VecCopy(path.trial, path.x));
  }
  *left = (PetscBool)(outcome == PATH_LEAVES);
  PetscFunctionReturn(PETSC_SUCCESS);
}
