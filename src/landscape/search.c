/* One search, which ends as soon as its end is plain. */
#include "landscape.h"

/* Within this share of the distance between neighbours, a point has the curvature of a node, and an iteration that contracts goes there. */
#define NEAR 0.1

/* Looks for a node of the index wanted within `radius` of x. Without energies to spare most nodes their comparison, it waits for a short step. */
static PetscErrorCode FindNear(SSRLandscape landscape, SSRSearch *search, const SSRPointInfo *origin, PetscReal step, PetscReal radius)
{
  const SSRCatalog catalog = landscape->catalog;
  PetscReal        energy;

  PetscFunctionBegin;
  PetscCall(SSRComputeEnergy(SSRCatalogGetSolver(catalog), landscape->x, &energy));
  if (isnan(energy) && step > radius) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt id = 0; id < search->known && search->to == SSR_NODE_NONE; id++) {
    const SSRPointInfo *point = SSRCatalogGetPoint(catalog, id);
    PetscBool           near, blind = PETSC_FALSE;

    if (search->target < point->index || search->target > point->index + point->zero) continue;
    if (PetscAbsReal(energy - point->energy) > 2 * NEAR * NEAR * PetscAbsReal(point->energy - origin->energy)) continue;
    PetscCall(SSRCatalogGetState(catalog, id, landscape->known));
    PetscCall(SSRCatalogSame(catalog, landscape->x, landscape->known, radius, &near));
    /* A user's test that ignores the tolerance says nothing of distances. */
    if (near && SSRCatalogHasSameTest(catalog)) PetscCall(SSRCatalogSame(catalog, landscape->x, landscape->known, PETSC_SQRT_MACHINE_EPSILON * radius, &blind));
    if (near && !blind) search->to = id;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Iterates from x until the solver has a reason, or x is near a known node. */
static PetscErrorCode Iterate(SSRLandscape landscape, SSR ssr, SSRSearch *search, const SSRPointInfo *origin, PetscReal reach, SSRConvergedReason *reason)
{
  const SSRSearchKind kind       = SSRSearchGetKind(search, origin);
  const PetscInt      max_it     = kind == SSR_SEARCH_UP || kind == SSR_SEARCH_DOWN ? landscape->max_it : PETSC_MAX_INT;
  PetscInt            iterations = 0;
  PetscReal           gnorm      = NAN, before, step, way;

  PetscFunctionBegin;
  PetscCall(SSRSolveBegin(ssr, landscape->x));
  PetscCall(SSRGetConvergedReason(ssr, reason));
  for (; !*reason && iterations < max_it && search->to == SSR_NODE_NONE; iterations++) {
    if (landscape->serve) PetscCall(landscape->serve(landscape->serve_ctx));
    PetscCall(VecCopy(landscape->x, landscape->previous));
    PetscCall(SSRIterate(ssr));
    PetscCall(SSRGetConvergedReason(ssr, reason));
    before = gnorm;
    PetscCall(SSRGetGradientNorm(ssr, &gnorm));
    if (*reason || kind == SSR_SEARCH_START || gnorm >= before) continue;
    PetscCall(SSRCatalogDistance(landscape->catalog, landscape->x, landscape->previous, &step));
    PetscCall(SSRCatalogDistance(landscape->catalog, landscape->x, landscape->origin, &way));
    PetscCall(FindNear(landscape, search, origin, step, PetscMin(step, NEAR * PetscMin(way, reach))));
  }
  PetscCall(SSRSolveEnd(ssr));
  PetscCall(SSRGetConvergedReason(ssr, reason));
  PetscCall(PetscInfo(landscape,
                      "from node %" PetscInt_FMT ", mode %" PetscInt_FMT ", reach %g, for index %" PetscInt_FMT ": %s after %" PetscInt_FMT " iterations\n",
                      search->from, search->mode, (double)reach, search->target, search->to >= 0 ? "known" : SSRConvergedReasons[*reason], iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Holds x against the nodes that the search has not met yet. */
static PetscErrorCode Match(SSRLandscape landscape, SSRSearch *search, const SSRPointInfo *origin, Vec x)
{
  PetscFunctionBegin;
  PetscCall(SSRCatalogFind(landscape->catalog, search->compared, &search->end, x, search->tolerance, origin->energy, &search->to));
  search->compared = SSRCatalogGetSize(landscape->catalog);
  if (search->to < 0) search->to = SSR_NODE_UNSEEN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *Draft(PetscInt number, char name[SSR_NAME_LENGTH])
{
  (void)snprintf(name, SSR_NAME_LENGTH, ".draft-%" PetscInt_FMT, number);
  return name;
}

PetscErrorCode SSRLandscapeRun(SSRLandscape landscape, PetscInt number, SSRSearch *search, const SSRPointInfo *origin)
{
  const SSRCatalog   catalog = landscape->catalog;
  const PetscBool    starts = (PetscBool)(search->from == SSR_NODE_NONE), first = (PetscBool)(starts && search->target == landscape->survey.strategy.k);
  const SSR          ssr    = first ? landscape->ssr : SSRCatalogGetSolver(catalog);
  SSRConvergedReason reason = SSR_DIVERGED_USER;
  PetscBool          pinned = PETSC_FALSE, left = PETSC_FALSE;
  PetscReal          reach = 0, way;
  char               name[SSR_NAME_LENGTH];

  PetscFunctionBegin;
  search->to = SSR_NODE_NONE;
  if (starts) PetscCall(VecCopy(landscape->start, landscape->origin));
  else PetscCall(SSRLandscapeDepart(landscape, search, origin, &reach, &pinned));
  if (search->to != SSR_NODE_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  if (starts || pinned) PetscCall(VecCopy(landscape->origin, landscape->x));
  if (!first) PetscCall(SSRSetIndex(ssr, search->target));
  if (pinned) PetscCall(SSRCatalogSlideOut(catalog, origin, search->target, landscape->direction, landscape->x, &left));
  else if (starts || reach > 0) PetscCall(Iterate(landscape, ssr, search, origin, reach, &reason));
  if (reason == SSR_DIVERGED_INTERRUPTED) search->to = SSR_NODE_QUEUED;
  if (reason < 0 && !left) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(SSRCatalogDescribe(catalog, ssr, &search->end));
  PetscCall(SSRCatalogDistance(catalog, landscape->x, landscape->origin, &way));
  search->tolerance = SSR_SAME * PetscMax(reach, way);
  PetscCall(Match(landscape, search, origin, landscape->x));
  if (search->to != SSR_NODE_UNSEEN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCatalogClassify(catalog, &search->end, landscape->x, search->tolerance));
  PetscCall(SSRStoreWriteState(landscape->store, Draft(number, name), landscape->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeSettle(SSRLandscape landscape)
{
  const SSRSurvey *survey = &landscape->survey;
  SSRSearch       *search = &survey->searches[survey->entered];
  char             draft[SSR_NAME_LENGTH], name[SSR_NAME_LENGTH];

  PetscFunctionBegin;
  (void)Draft(survey->entered, draft);
  (void)SSRSurveyNextName(survey, &search->end, name);
  if (search->compared < SSRSurveySize(survey)) PetscCall(SSRStoreReadState(landscape->store, draft, landscape->candidate));
  PetscCall(Match(landscape, search, SSRSurveyOrigin(survey, search), landscape->candidate));
  PetscCall(SSRStoreMoveState(landscape->store, draft, search->to == SSR_NODE_UNSEEN ? name : NULL));
  if (search->to == SSR_NODE_UNSEEN) search->to = SSRSurveySize(survey);
  PetscFunctionReturn(PETSC_SUCCESS);
}
