/* With levels, the chain is found on a coarse mesh, where Hessians cost nothing. Its nodes are then solved for on the user's mesh, which verifies them,
   and its descents are interpolated and bent to meet them. */
#include "path.h"
#include <ssrlevels.h>

/* A node that moves by more than this share of the way to its neighbour has become another point. */
#define FAITHFUL 0.25
/* A mesh on which the ends take more searches than this is rough, and pins what the user's does not. */
#define MAX_SEARCHES 12

static PetscErrorCode SolveCoarse(SSRPath path, SSR ssr, PetscInt level, SSR coarse, Vec work[])
{
  const PetscInt count = path->guess.count;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < 2 + count; i++) {
    PetscCall(i < 2 ? SSRCatalogGetState(path->catalog, path->ends[i], path->x) : VecCopy(path->guess.images[i - 2].x, path->x));
    PetscCall(SSRRestrictToLevel(ssr, level, path->x, work[i]));
  }
  PetscCall(SSRSetStrict(coarse, PETSC_FALSE));
  PetscCall(SSRPathSetGuess(path->coarse, count, work + 2));
  PetscCall(SSRPathSetBudget(path->coarse, PetscMin(path->max_searches, MAX_SEARCHES), path->tries));
  PetscCall(SSRPathSetProgress(path->coarse, PETSC_FALSE));
  PetscCall(SSRPathSolve(path->coarse, coarse, work[0], work[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the interpolated profile in the band, or nothing. */
static PetscErrorCode FindChain(SSRPath path, SSR ssr, PetscInt level)
{
  const SSRCurve *profile = &path->coarse->profile;
  SSR             coarse;
  Vec             like, *work;
  PetscErrorCode  outcome;

  PetscFunctionBegin;
  PetscCall(SSRGetLevelSolver(ssr, level, &coarse, &like));
  PetscCall(SSRDuplicate(coarse, &coarse));
  PetscCall(VecDuplicateVecs(like, 2 + path->guess.count, &work));
  outcome = SolveCoarse(path, ssr, level, coarse, work);
  PetscCall(VecDestroyVecs(2 + path->guess.count, &work));
  PetscCall(SSRDestroy(&coarse));
  PetscCall(outcome);
  PetscCall(SSRCurveClear(&path->band));
  PetscCall(SSRCatalogGetState(path->catalog, path->ends[0], path->x));
  for (PetscInt i = 0; i < profile->count && path->coarse->connected && path->coarse->node_count > 1; i++) {
    PetscCall(SSRInterpolateFromLevel(ssr, level, profile->images[i].x, path->x));
    PetscCall(SSRCurveInsert(&path->band, i, path->x));
    path->band.images[i].s = profile->images[i].s;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the image of a node its point, and in g the way there; or no point, if there is none nearby. */
static PetscErrorCode RefineNode(SSRPath path, PetscInt node)
{
  const PetscInt *nodes = path->coarse->nodes, last = path->coarse->node_count - 1;
  const SSR       ssr    = node % 2 ? path->climber : SSRPathSolver(path);
  SSRImage       *image  = &path->band.images[nodes[node]];
  SSRCourse       course = {.origin = image->x, .energy = SSRCatalogGetPoint(path->catalog, path->ends[0])->energy, .limited = PETSC_TRUE};
  PetscReal       ways[2], moved;

  PetscFunctionBegin;
  PetscCall(SSRPathDistance(path, image->x, path->band.images[nodes[node ? node - 1 : 1]].x, &ways[0]));
  PetscCall(SSRPathDistance(path, image->x, path->band.images[nodes[node < last ? node + 1 : last - 1]].x, &ways[1]));
  if (node == 0 || node == last) image->point = path->ends[node == last];
  else {
    PetscCall(VecCopy(image->x, path->x));
    PetscCall(SSRSetIndex(ssr, node % 2));
    PetscCall(SSRCatalogSearch(path->catalog, ssr, &course, path->x));
    PetscCall(SSRCatalogDistance(path->catalog, image->x, path->band.images[nodes[node - 1]].x, &moved));
    PetscCall(SSRPathArrive(path, ssr, &course, path->x, moved, &image->point));
  }
  if (image->point < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(image->x, &image->g));
  PetscCall(SSRCatalogGetState(path->catalog, image->point, image->g));
  PetscCall(SSRCatalogAlign(path->catalog, image->x, image->g));
  PetscCall(VecAXPY(image->g, -1, image->x));
  PetscCall(SSRNorm(SSRPathSolver(path), image->g, &moved));
  if (moved > FAITHFUL * PetscMin(ways[0], ways[1])) image->point = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The descent from one image of the band to another. */
static PetscErrorCode LiftDescent(SSRPath path, const SSRImage *saddle, const SSRImage *minimum, SSRSide *side)
{
  const int step    = minimum > saddle ? 1 : -1;
  PetscBool defined = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(SSRCurveClear(&path->trail));
  for (const SSRImage *image = saddle; image != minimum + step; image += step) {
    const PetscReal t = (image->s - saddle->s) / (minimum->s - saddle->s);

    PetscCall(VecCopy(image->x, path->y));
    PetscCall(VecAXPBYPCZ(path->y, 1 - t, t, 1, saddle->g, minimum->g));
    if (path->curved) PetscCall(SSRComputeGradient(SSRPathSolver(path), path->y, path->z, &defined));
    if (defined) PetscCall(SSRPathExtendTrail(path->y, image->point < 0 ? NAN : SSRCatalogGetPoint(path->catalog, image->point)->energy, path));
  }
  side->minimum = minimum->point;
  PetscCall(SSRPathKeepTrail(path, side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LiftChain(SSRPath path, PetscBool *lifted)
{
  const PetscInt *nodes = path->coarse->nodes, count = path->coarse->node_count;
  const SSRImage *band = path->band.images;

  PetscFunctionBegin;
  *lifted = (PetscBool)(path->band.count > 0);
  /* The ends come first, since they cost nothing. */
  for (PetscInt i = 0; i < count && *lifted; i++) {
    PetscCall(RefineNode(path, (i + count - 1) % count));
    *lifted = (PetscBool)(band[nodes[(i + count - 1) % count]].point >= 0);
  }
  for (PetscInt node = 1; node < count && *lifted; node += 2) {
    SSRPass pass = {.saddle = band[nodes[node]].point};

    if (SSRPathPassOf(path, pass.saddle)) continue;
    for (int side = 0; side < 2; side++) PetscCall(LiftDescent(path, &band[nodes[node]], &band[nodes[node - 1 + 2 * side]], &pass.sides[side]));
    *lifted = (PetscBool)(pass.sides[0].minimum >= 0 && pass.sides[1].minimum >= 0);
    if (!*lifted) break;
    PetscCall(SSRPathAddPass(path, pass));
    PetscCall(SSRPathAddAttempt(path, (SSRAttempt){pass.sides[0].minimum, pass.sides[1].minimum, SSR_FROM_GUESS, 0}));
    PetscCall(SSRPathWriteLedger(path));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPathLift(SSRPath path, SSR ssr, PetscBool *lifted)
{
  PetscInt level;

  PetscFunctionBegin;
  *lifted = PETSC_FALSE;
  PetscCall(SSRCatalogGetState(path->catalog, path->ends[0], path->x));
  PetscCall(SSRSetUp(ssr, path->x));
  PetscCall(SSRSetUpLevels(ssr, path->x));
  PetscCall(SSRGetLevelCount(ssr, &level));
  while (--level > 0 && !*lifted) {
    PetscCall(SSRCatalogGetState(path->catalog, path->ends[0], path->x));
    PetscCall(path->coarse ? SSRSetUpLevels(ssr, path->x) : SSRPathCreate(PetscObjectComm((PetscObject)path), &path->coarse));
    PetscCall(FindChain(path, ssr, level));
    PetscCall(LiftChain(path, lifted));
    PetscCall(SSRPathSay(path, PETSC_TRUE, "level %" PetscInt_FMT ": %s", level, *lifted ? "its chain holds" : "too coarse"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
