/* The landscape as JSON and as Graphviz DOT. docs/landscape.md describes the keys, which may only grow. */
#include "landscape.h"

#define FORMAT_VERSION 1

static PetscErrorCode PutEvidence(SSRLandscape landscape, SSRText *text)
{
  const SSRSurvey *survey = &landscape->survey;
  const SSRCensus  census = SSRSurveyCensus(survey);

  PetscFunctionBegin;
  PetscCall(SSRTextPrintf(text, "  \"symmetries\": %" PetscInt_FMT ",\n  \"euler_sum\": ", SSRCatalogGetOrder(landscape->catalog)));
  PetscCall(SSRTextJSONReal(text, census.euler_applies ? (PetscReal)census.euler_sum : NAN));
  PetscCall(SSRTextPrintf(text,
                          ",\n  \"evidence\": {\"saturated\": %s, \"last_find\": %" PetscInt_FMT ", \"reached_once\": %" PetscInt_FMT ", \"missing\": %.2f, ",
                          census.saturated ? "true" : "false", census.last_find, census.once, census.missing));
  PetscCall(SSRTextPrintf(text, "\"above_k\": %" PetscInt_FMT "},\n", SSRSurveySize(survey) - survey->reported_count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutHead(SSRLandscape landscape, SSRText *text)
{
  const SSRSurvey *survey = &landscape->survey;

  PetscFunctionBegin;
  PetscCall(SSRTextPrintf(text, "{\n  \"format_version\": %d,\n  \"k\": %" PetscInt_FMT ",\n", FORMAT_VERSION, survey->strategy.k));
  PetscCall(SSRTextJSONLayout(text, landscape->x));
  PetscCall(SSRTextPrintf(text, "  \"complete\": %s,\n", survey->entered == survey->planned ? "true" : "false"));
  PetscCall(SSRTextPrintf(text, "  \"searches\": {\"done\": %" PetscInt_FMT ", \"failed\": %" PetscInt_FMT ", \"queued\": %" PetscInt_FMT "},\n",
                          survey->entered, survey->failed, survey->planned - survey->entered));
  PetscCall(PutEvidence(landscape, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutNode(SSRLandscape landscape, PetscInt id, SSRText *json, SSRText *dot)
{
  const SSRPointInfo *point = SSRSurveyPoint(&landscape->survey, landscape->survey.reported[id]);

  PetscFunctionBegin;
  PetscCall(SSRTextPrintf(json, "%s\n    {\"id\": %" PetscInt_FMT ", \"index\": %" PetscInt_FMT ", \"zero_modes\": %" PetscInt_FMT ", \"energy\": ",
                          id ? "," : "", id, point->index, point->zero));
  PetscCall(SSRTextJSONReal(json, point->energy));
  PetscCall(SSRTextPrintf(json, ", \"gradient_norm\": "));
  PetscCall(SSRTextJSONReal(json, point->gnorm));
  PetscCall(SSRTextPrintf(json, ", \"file\": \"%s.%s\", \"copies\": %" PetscInt_FMT "}", SSRCatalogGetName(landscape->catalog, landscape->survey.reported[id]),
                          SSRStoreGetExtension(landscape->store), point->copies));

  PetscCall(SSRTextPrintf(dot, "  %" PetscInt_FMT " [label=\"%" PetscInt_FMT ": index %" PetscInt_FMT, id, id, point->index));
  if (point->copies > 1) PetscCall(SSRTextPrintf(dot, ", %" PetscInt_FMT " copies", point->copies));
  if (isfinite(point->energy)) PetscCall(SSRTextPrintf(dot, "\\nE = %.7g", point->energy));
  PetscCall(SSRTextPrintf(dot, "\"];\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutEdge(SSRLandscape landscape, PetscInt edge, SSRText *json, SSRText *dot)
{
  const SSRSearch *search = &landscape->survey.searches[landscape->survey.edges[edge].search];
  const char      *kind;
  PetscInt         from, to;
  PetscReal        barrier, log_prefactor;

  PetscFunctionBegin;
  PetscCall(SSRLandscapeGetEdge(landscape, edge, &from, &to));
  PetscCall(SSRLandscapeGetEdgeInfo(landscape, edge, &kind, &barrier, &log_prefactor));
  PetscCall(SSRTextPrintf(json, "%s\n    {\"from\": %" PetscInt_FMT ", \"to\": %" PetscInt_FMT ", \"search\": \"%s\", ", edge ? "," : "", from, to, kind));
  PetscCall(SSRTextPrintf(json, "\"target\": %" PetscInt_FMT ", \"mode\": %" PetscInt_FMT ", \"side\": %" PetscInt_FMT ", \"barrier\": ", search->target,
                          search->mode + 1, search->side));
  PetscCall(SSRTextJSONReal(json, barrier));
  PetscCall(SSRTextPrintf(json, ", \"log_prefactor\": "));
  PetscCall(SSRTextJSONReal(json, log_prefactor));
  PetscCall(SSRTextPrintf(json, "}"));

  PetscCall(SSRTextPrintf(dot, "  %" PetscInt_FMT " -> %" PetscInt_FMT, from, to));
  if (!strcmp(kind, "up")) PetscCall(SSRTextPrintf(dot, " [style=dotted, color=gray, constraint=false]"));
  else if (isfinite(barrier)) PetscCall(SSRTextPrintf(dot, " [label=\"%.4g\"]", barrier));
  PetscCall(SSRTextPrintf(dot, ";\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nodes of one index share a row. */
static PetscErrorCode PutRows(const SSRSurvey *survey, SSRText *dot)
{
  PetscFunctionBegin;
  for (PetscInt index = survey->strategy.k; index >= 0; index--) {
    PetscInt count = 0;

    for (PetscInt id = 0; id < survey->reported_count; id++)
      if (SSRSurveyPoint(survey, survey->reported[id])->index == index)
        PetscCall(SSRTextPrintf(dot, "%s %" PetscInt_FMT ";", count++ ? "" : "  { rank=same;", id));
    if (count) PetscCall(SSRTextPrintf(dot, " }\n"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Write(SSRLandscape landscape, SSRText *json, SSRText *dot)
{
  const SSRSurvey *survey = &landscape->survey;
  char             path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(PutHead(landscape, json));
  PetscCall(SSRTextPrintf(json, "  \"nodes\": ["));
  PetscCall(SSRTextPrintf(dot, "digraph landscape {\n  node [shape=box];\n"));
  for (PetscInt id = 0; id < survey->reported_count; id++) PetscCall(PutNode(landscape, id, json, dot));
  PetscCall(SSRTextPrintf(json, "\n  ],\n  \"edges\": ["));
  PetscCall(PutRows(survey, dot));
  for (PetscInt edge = 0; edge < survey->edge_count; edge++) PetscCall(PutEdge(landscape, edge, json, dot));
  PetscCall(SSRTextPrintf(json, "\n  ]\n}\n"));
  PetscCall(SSRTextPrintf(dot, "}\n"));
  PetscCall(SSRStorePath(landscape->store, SSR_GRAPH, path));
  PetscCall(SSRTextWrite(landscape->group_comm, json, path));
  PetscCall(SSRStorePath(landscape->store, "landscape.dot", path));
  PetscCall(SSRTextWrite(landscape->group_comm, dot, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeWriteGraph(SSRLandscape landscape)
{
  SSRText        json = {0}, dot = {0};
  PetscErrorCode outcome;

  PetscFunctionBegin;
  outcome = Write(landscape, &json, &dot);
  PetscCall(SSRTextDestroy(&json));
  PetscCall(SSRTextDestroy(&dot));
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}
