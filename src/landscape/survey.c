/* What a finished search adds to the landscape. */
#include "survey.h"

SSRSearchKind SSRSearchGetKind(const SSRSearch *search, const SSRPointInfo *origin)
{
  if (search->from == SSR_NODE_NONE) return SSR_SEARCH_START;
  if (search->target > origin->index) return SSR_SEARCH_UP;
  if (search->mode >= origin->index) return SSR_SEARCH_SLIDE;
  return origin->index == 1 ? SSR_SEARCH_DESCENT : SSR_SEARCH_DOWN;
}

const SSRPointInfo *SSRSurveyOrigin(const SSRSurvey *survey, const SSRSearch *search)
{
  static const SSRPointInfo none = {0};

  return search->from == SSR_NODE_NONE ? &none : SSRSurveyPoint(survey, search->from);
}

PetscBool SSRSurveyReports(const SSRSurvey *survey, const SSRPointInfo *point)
{
  return (PetscBool)(point->index <= survey->strategy.k);
}

PetscInt SSRSurveyNextName(const SSRSurvey *survey, const SSRPointInfo *point, char name[SSR_NAME_LENGTH])
{
  const PetscInt label = SSRSurveyReports(survey, point) ? survey->reported_count : SSRSurveySize(survey) - survey->reported_count;

  (void)snprintf(name, SSR_NAME_LENGTH, "%s-%" PetscInt_FMT, SSRSurveyReports(survey, point) ? "node" : "above", label);
  return label;
}

PetscErrorCode SSRSurveyAddNode(SSRSurvey *survey, SSRPointInfo point)
{
  const PetscInt soft = point.index + point.zero;
  SSRNode        node = {.search = survey->entered, .modes = soft, .fruitful = soft, .visitor = SSR_NODE_UNSEEN, .last_edge = -1};
  char           name[SSR_NAME_LENGTH];

  PetscFunctionBegin;
  node.label = SSRSurveyNextName(survey, &point, name);
  if (SSRSurveyReports(survey, &point)) {
    PetscCall(SSRGrow(survey->reported_count, sizeof(PetscInt), &survey->reported));
    survey->reported[survey->reported_count++] = SSRSurveySize(survey);
  }
  PetscCall(SSRGrow(SSRSurveySize(survey), sizeof(SSRNode), &survey->nodes));
  survey->nodes[SSRSurveySize(survey)] = node;
  PetscCall(SSRCatalogAdd(survey->catalog, &point, name, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSurveyPlan(SSRSurvey *survey, SSRSearch search)
{
  PetscFunctionBegin;
  PetscCall(SSRGrow(survey->planned, sizeof(SSRSearch), &survey->searches));
  survey->searches[survey->planned++] = (SSRSearch){.from     = search.from,
                                                    .target   = search.target,
                                                    .mode     = search.mode,
                                                    .side     = search.side,
                                                    .attempt  = search.attempt,
                                                    .halvings = search.halvings,
                                                    .known    = SSRSurveySize(survey),
                                                    .to       = SSR_NODE_QUEUED};
  if (search.from != SSR_NODE_NONE) survey->nodes[search.from].modes = PetscMax(survey->nodes[search.from].modes, search.mode + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasEdge(const SSRSurvey *survey, PetscInt from, PetscInt to)
{
  for (PetscInt e = survey->nodes[from].last_edge; e >= 0; e = survey->edges[e].earlier)
    if (survey->edges[e].to == to) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Each side of an index-1 node has its edge, also where both end in one minimum. */
static PetscErrorCode AddEdge(SSRSurvey *survey, PetscInt from, PetscInt to, SSRSearchKind kind, PetscBool *fruitful)
{
  SSRNode *origin = &survey->nodes[from];

  PetscFunctionBegin;
  if (!SSRSurveyReports(survey, SSRSurveyPoint(survey, from)) || !SSRSurveyReports(survey, SSRSurveyPoint(survey, to))) PetscFunctionReturn(PETSC_SUCCESS);
  if (kind != SSR_SEARCH_DESCENT && HasEdge(survey, from, to)) PetscFunctionReturn(PETSC_SUCCESS);
  if (from != to && !HasEdge(survey, to, from)) *fruitful = PETSC_TRUE;
  PetscCall(SSRGrow(survey->edge_count, sizeof(SSREdge), &survey->edges));
  survey->edges[survey->edge_count] = (SSREdge){.search = survey->entered, .to = to, .earlier = origin->last_edge};
  origin->last_edge                 = survey->edge_count++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The way back to where a node was found from is no independent find. */
static void CountVisit(SSRSurvey *survey, PetscInt from, PetscInt to)
{
  SSRNode *node = &survey->nodes[to];

  if (from == to || from == node->visitor || (from != SSR_NODE_NONE && survey->searches[survey->nodes[from].search].from == to)) return;
  node->visits++;
  node->visitor = from;
}

PetscErrorCode SSRSurveyEnter(SSRSurvey *survey, PetscBool *fruitful)
{
  const SSRSearch    *search = &survey->searches[survey->entered];
  const SSRSearchKind kind   = SSRSearchGetKind(search, SSRSurveyOrigin(survey, search));
  /* The two sides of a descent follow one another. */
  const PetscInt to = search->to == SSR_NODE_IMAGE && kind == SSR_SEARCH_DESCENT ? search[-1].to : search->to;

  PetscFunctionBegin;
  *fruitful = (PetscBool)(to == SSRSurveySize(survey));
  if (*fruitful) PetscCall(SSRSurveyAddNode(survey, search->end));
  if (to >= 0) CountVisit(survey, search->from, to);
  if (to >= 0 && kind != SSR_SEARCH_START) PetscCall(AddEdge(survey, search->from, to, kind, fruitful));
  if (*fruitful && kind == SSR_SEARCH_UP) survey->nodes[search->from].fruitful = PetscMax(survey->nodes[search->from].fruitful, search->mode + 1);
  survey->failed += search->to == SSR_NODE_NONE;
  survey->images += search->to == SSR_NODE_IMAGE;
  survey->entered++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSurveyReplay(SSRSurvey *survey, const SSRSearch *search)
{
  PetscBool fruitful;

  PetscFunctionBegin;
  PetscCall(SSRSurveyPlan(survey, *search));
  survey->searches[survey->planned - 1] = *search;
  if (search->to != SSR_NODE_QUEUED) PetscCall(SSRSurveyEnter(survey, &fruitful));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSurveyClear(SSRSurvey *survey)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(survey->nodes));
  PetscCall(PetscFree(survey->edges));
  PetscCall(PetscFree(survey->searches));
  PetscCall(PetscFree(survey->reported));
  PetscCall(SSRCatalogClear(survey->catalog));
  *survey = (SSRSurvey){.catalog = survey->catalog, .strategy = survey->strategy};
  PetscFunctionReturn(PETSC_SUCCESS);
}
