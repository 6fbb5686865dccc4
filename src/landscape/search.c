/* One search, which ends as soon as its end is plain. */
#include <ssr/private/landscapeimpl.h>

/* Within this share of the distance between neighbours, a point has the curvature of a node, and an iteration that contracts goes there. */
#define NEAR 0.1

typedef struct {
  SSRLandscape    landscape;
  SSRSearch      *search;
  const SSRPoint *origin;
  PetscReal       reach;
  PetscReal       gnorm; /* at the iterate before */
} Progress;

/* Looks for a node of the index wanted within `radius` of x. Without energies to spare most nodes their comparison, it waits for a short step. */
static PetscErrorCode FindNear(const Progress *progress, Vec x, PetscReal step, PetscReal radius)
{
  SSRLandscape landscape = progress->landscape;
  SSRSearch   *search    = progress->search;
  PetscReal    energy;

  PetscFunctionBegin;
  PetscCall(SSREvaluateEnergy(landscape->ssr, x, &energy));
  if (isnan(energy) && step > radius) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt id = 0; id < search->known && search->to == SSR_NODE_NONE; id++) {
    const SSRPoint *point = &landscape->catalog.nodes[id].point;
    PetscBool       near, blind = PETSC_FALSE;

    if (search->target < point->index || search->target > point->index + point->zero) continue;
    if (PetscAbsReal(energy - point->energy) > 2 * NEAR * NEAR * PetscAbsReal(point->energy - progress->origin->energy)) continue;
    PetscCall(SSRLandscapeReadNode(landscape, id, landscape->known));
    PetscCall(SSRLandscapeSameClass(landscape, x, landscape->known, radius, &near));
    /* A user's test that ignores the tolerance says nothing of distances. */
    if (near && landscape->ops->same) PetscCall(SSRLandscapeSameClass(landscape, x, landscape->known, PETSC_SQRT_MACHINE_EPSILON * radius, &blind));
    if (near && !blind) search->to = id;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Watch(void *ctx, Vec x, PetscBool *stop)
{
  Progress       *progress  = ctx;
  SSRLandscape    landscape = progress->landscape;
  const PetscReal before    = progress->gnorm;
  PetscReal       step, way;

  PetscFunctionBegin;
  *stop = PETSC_FALSE;
  if (landscape->ops->serve) PetscCall(landscape->ops->serve(landscape->serve_ctx));
  if (progress->search->from == SSR_NODE_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRGetGradientNorm(landscape->ssr, &progress->gnorm));
  PetscCall(SSRLandscapeDistance(landscape, x, landscape->previous, &step));
  PetscCall(SSRLandscapeDistance(landscape, x, landscape->origin, &way));
  PetscCall(VecCopy(x, landscape->previous));
  if (!(progress->gnorm >= before)) PetscCall(FindNear(progress, x, step, PetscMin(step, NEAR * PetscMin(way, progress->reach))));
  *stop = (PetscBool)(progress->search->to != SSR_NODE_NONE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the solver at the search's end if it has `converged`. */
static PetscErrorCode Search(Progress *progress, SSRSearchKind kind, PetscBool *converged)
{
  SSRLandscape       landscape = progress->landscape;
  SSRSearch         *search    = progress->search;
  SSRConvergedReason reason;
  PetscInt           iterations;
  PetscBool          pinned = (PetscBool)(kind == SSR_SEARCH_SLIDE);

  PetscFunctionBegin;
  *converged = PETSC_FALSE;
  if (kind == SSR_SEARCH_START) PetscCall(VecCopy(landscape->start, landscape->x));
  else if (kind == SSR_SEARCH_SLIDE) {
    search->mixed = progress->origin->zero > 1;
    PetscCall(SSRLandscapeReadNode(landscape, search->from, landscape->origin));
    PetscCall(SSRLandscapeDrawDirection(landscape, search));
  } else {
    PetscCall(SSRLandscapeDepart(landscape, search, progress->origin, &progress->reach, &pinned));
    if (progress->reach == 0) PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (pinned) {
    PetscCall(SSRLandscapeSlideOut(landscape, progress->origin, search->target, converged));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecCopy(landscape->x, landscape->previous));
  PetscCall(SSRLandscapeSolveFor(landscape, kind, search->target, landscape->x, Watch, progress));
  PetscCall(SSRGetConvergedReason(landscape->ssr, &reason));
  PetscCall(SSRGetIterationNumber(landscape->ssr, &iterations));
  PetscCall(PetscInfo(
      landscape, "from node %" PetscInt_FMT ", mode %" PetscInt_FMT ", reach %g, for index %" PetscInt_FMT ": %s after %" PetscInt_FMT " iterations\n",
      search->from, search->mode, (double)progress->reach, search->target, search->to >= 0 ? "known" : SSRConvergedReasons[reason], iterations));
  if (reason == SSR_DIVERGED_INTERRUPTED) search->to = SSR_NODE_QUEUED;
  *converged = (PetscBool)(reason > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeRun(SSRLandscape landscape, PetscInt number, SSRSearch *search, const SSRPoint *origin)
{
  const SSRSearchKind kind     = SSRSearchGetKind(search, origin);
  Progress            progress = {.landscape = landscape, .search = search, .origin = origin, .gnorm = NAN};
  PetscBool           converged;
  PetscReal           way;

  PetscFunctionBegin;
  search->to = SSR_NODE_NONE;
  PetscCall(Search(&progress, kind, &converged));
  if (!converged) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRLandscapeDescribe(landscape, &search->end));
  PetscCall(SSRLandscapeDistance(landscape, landscape->x, kind == SSR_SEARCH_START ? landscape->start : landscape->origin, &way));
  search->tolerance = SSR_SAME * PetscMax(progress.reach, way);
  PetscCall(SSRLandscapeRecognize(landscape, number, search, origin, landscape->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
