/* One search of a landscape. */
#include "landscape.h"

static PetscErrorCode Serve(PETSC_UNUSED Vec x, PETSC_UNUSED PetscReal energy, void *ctx)
{
  const SSRLandscape landscape = ctx;

  return landscape->serve ? landscape->serve(landscape->serve_ctx) : PETSC_SUCCESS;
}

/* Iterates from x until the solver has a reason, or x is near a known node. */
static PetscErrorCode Iterate(SSRLandscape landscape, SSR ssr, SSRSearch *search, const SSRPointInfo *origin, PetscReal reach, SSRConvergedReason *reason)
{
  const SSRSearchKind kind   = SSRSearchGetKind(search, origin);
  SSRCourse           course = {.origin  = landscape->origin,
                                .energy  = origin->energy,
                                .reach   = reach,
                                .known   = kind == SSR_SEARCH_START ? 0 : search->known,
                                .limited = (PetscBool)(kind == SSR_SEARCH_UP || kind == SSR_SEARCH_DOWN),
                                .sinks   = (PetscBool)(kind == SSR_SEARCH_DESCENT || kind == SSR_SEARCH_SLIDE),
                                .visit   = Serve,
                                .ctx     = landscape};

  PetscFunctionBegin;
  PetscCall(SSRCatalogSearch(landscape->catalog, ssr, &course, landscape->x));
  if (course.near >= 0) search->to = course.near;
  *reason = course.reason;
  PetscCall(PetscInfo(landscape,
                      "from node %" PetscInt_FMT ", mode %" PetscInt_FMT ", reach %g, for index %" PetscInt_FMT ": %s after %" PetscInt_FMT " iterations\n",
                      search->from, search->mode, (double)reach, search->target, search->to >= 0 ? "known" : SSRConvergedReasons[*reason], course.iterations));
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
  PetscReal          reach  = 0, way;
  char               name[SSR_NAME_LENGTH];

  PetscFunctionBegin;
  search->to = SSR_NODE_NONE;
  if (starts) PetscCall(VecCopy(landscape->start, landscape->origin));
  else PetscCall(SSRLandscapeDepart(landscape, search, origin, &reach));
  if (search->to != SSR_NODE_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  if (starts) PetscCall(VecCopy(landscape->origin, landscape->x));
  if (!first) PetscCall(SSRSetIndex(ssr, search->target));
  if (starts || reach > 0) PetscCall(Iterate(landscape, ssr, search, origin, reach, &reason));
  if (reason == SSR_DIVERGED_INTERRUPTED) search->to = SSR_NODE_QUEUED;
  if (reason < 0) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(SSRCatalogDescribe(catalog, ssr, &search->end));
  PetscCall(SSRDescribeRate(ssr, PETSC_FALSE, &search->end));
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
