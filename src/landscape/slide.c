/* A weakly pinned interface is stationary wherever it stands, and so is a point of an undeclared continuous symmetry. Two such points are one
   node if a path of stationary points joins them. It is found by continuation: a Gauss-Newton step for the distance, within the zero modes,
   and a solve that returns to the valley's floor. */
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

typedef struct {
  SSRPoint  point;
  Vec       x, step, trial;
  PetscReal distance; /* from the goal */
} Path;

/* Sets the step, and returns its length, which is 0 if there is none. At the start, the goal may lie straight across a closed valley. */
static PetscErrorCode Aim(SSRLandscape landscape, Path *path, Vec goal, PetscBool first, PetscReal *length)
{
  SSRModes  modes = {.count = path->point.index + path->point.zero};
  PetscReal part;

  PetscFunctionBegin;
  PetscCall(SSRLandscapeComputeModes(landscape, &path->point, path->x, &modes));
  PetscCall(VecWAXPY(path->trial, -1, path->x, goal));
  PetscCall(VecZeroEntries(path->step));
  for (PetscInt i = path->point.index; i < modes.count; i++) {
    PetscCall(SSRDot(landscape->ssr, path->trial, modes.vectors[i], &part));
    PetscCall(VecAXPY(path->step, part, modes.vectors[i]));
  }
  PetscCall(SSRLength(landscape->ssr, path->step, length));
  if (first && modes.count > path->point.index && *length < path->distance / 10) {
    if (*length == 0) PetscCall(VecCopy(modes.vectors[path->point.index], path->step));
    PetscCall(VecScale(path->step, path->distance / 10 / (*length > 0 ? *length : 1)));
    *length = path->distance / 10;
  }
  PetscCall(SSRModesDestroy(&modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the step if it leads to a like point that is nearer the goal. One that ends far from where it aimed has jumped to another valley. */
static PetscErrorCode Try(SSRLandscape landscape, Path *path, Vec goal, PetscReal length, PetscBool *taken)
{
  SSRConvergedReason reason;
  SSRPoint           end;
  PetscReal          distance, moved;

  PetscFunctionBegin;
  *taken = PETSC_FALSE;
  PetscCall(VecWAXPY(path->trial, 1, path->step, path->x));
  PetscCall(SSRLandscapeSolveFor(landscape, SSR_SEARCH_DOWN, path->point.index, path->trial, NULL, NULL));
  PetscCall(SSRGetConvergedReason(landscape->ssr, &reason));
  if (reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRLandscapeDescribe(landscape, &end));
  PetscCall(VecWAXPY(landscape->difference, -1, path->x, path->trial));
  PetscCall(SSRLength(landscape->ssr, landscape->difference, &moved));
  PetscCall(VecWAXPY(landscape->difference, -1, goal, path->trial));
  PetscCall(SSRLength(landscape->ssr, landscape->difference, &distance));
  *taken = (PetscBool)(SSRPointsAlike(&end, &path->point, &path->point) && end.zero && distance < path->distance && moved < 2 * length);
  if (!*taken) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(path->trial, path->x));
  path->point    = end;
  path->distance = distance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Follow(SSRLandscape landscape, Path *path, Vec goal, PetscReal tolerance, PetscBool *same)
{
  PetscBool taken = PETSC_TRUE;
  PetscReal length;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(path->trial, -1, path->x, goal));
  PetscCall(SSRLength(landscape->ssr, path->trial, &path->distance));
  for (PetscInt solves = 0; solves < MAX_SOLVES && taken && !*same;) {
    PetscCall(Aim(landscape, path, goal, (PetscBool)!solves, &length));
    taken = PETSC_FALSE;
    /* With the goal at right angles to the valley, this is as near as it gets. */
    for (PetscInt halvings = 0; halvings <= MAX_HALVINGS && !taken && length > path->distance / MAX_SOLVES; halvings++, solves++) {
      PetscCall(Try(landscape, path, goal, length, &taken));
      PetscCall(VecScale(path->step, 0.5));
      length /= 2;
    }
    if (taken) PetscCall(SSRLandscapeSame(landscape, path->x, goal, tolerance, same));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeSlide(SSRLandscape landscape, const SSRPoint *point, Vec x, Vec y, PetscReal tolerance, PetscBool *same)
{
  Vec           *vectors;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  *same = PETSC_FALSE;
  PetscCall(VecDuplicateVecs(x, 3, &vectors));
  PetscCall(VecCopy(x, vectors[0]));
  outcome = Follow(landscape, &(Path){.point = *point, .x = vectors[0], .step = vectors[1], .trial = vectors[2]}, y, tolerance, same);
  PetscCall(VecDestroyVecs(3, &vectors));
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}
