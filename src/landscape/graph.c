/* The landscape as JSON and as Graphviz DOT. docs/landscape.md describes the keys, which may only grow. */
#include <ssr/private/landscapeimpl.h>
#include <ssr/private/output.h>
#include <ssr/private/stream.h>
#include <petscdmda.h>

#define FORMAT_VERSION 1

static const char *const kinds[] = {[SSR_SEARCH_DOWN] = "down", [SSR_SEARCH_DESCENT] = "descent", [SSR_SEARCH_SLIDE] = "down", [SSR_SEARCH_UP] = "up"};

/* A picture takes from the names what the fields mean. */
static PetscErrorCode PutFieldNames(DM grid, PetscInt fields, SSRText *text)
{
  const char *name;

  PetscFunctionBegin;
  PetscCall(SSRTextPrintf(text, "  \"field_names\": ["));
  for (PetscInt field = 0; field < fields; field++) {
    PetscCall(DMDAGetFieldName(grid, field, &name));
    if (field) PetscCall(SSRTextPrintf(text, ", "));
    PetscCall(SSRTextJSONString(text, name));
  }
  PetscCall(SSRTextPrintf(text, "],\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutEvidence(SSRLandscape landscape, SSRText *text)
{
  const SSRCatalog *catalog = &landscape->catalog;
  const SSRCensus   census  = SSRCatalogCensus(catalog);

  PetscFunctionBegin;
  PetscCall(SSRTextPrintf(text, "  \"symmetries\": %" PetscInt_FMT ",\n  \"euler_sum\": ", landscape->symmetries.order));
  PetscCall(SSRTextJSONReal(text, census.euler_applies ? (PetscReal)census.euler_sum : NAN));
  PetscCall(SSRTextPrintf(text,
                          ",\n  \"evidence\": {\"saturated\": %s, \"last_find\": %" PetscInt_FMT ", \"reached_once\": %" PetscInt_FMT ", \"missing\": %.2f, ",
                          census.saturated ? "true" : "false", census.last_find, census.once, census.missing));
  PetscCall(SSRTextPrintf(text, "\"above_k\": %" PetscInt_FMT "},\n", catalog->node_count - catalog->reported_count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutHead(SSRLandscape landscape, SSRText *text)
{
  const SSRCatalog *catalog = &landscape->catalog;
  PetscInt          size, dim, n[3], fields = 0;
  DM                grid;

  PetscFunctionBegin;
  PetscCall(VecGetSize(landscape->x, &size));
  PetscCall(SSRTextPrintf(text, "{\n  \"format_version\": %d,\n  \"k\": %" PetscInt_FMT ",\n  \"size\": %" PetscInt_FMT ",\n", FORMAT_VERSION,
                          catalog->strategy.k, size));
  PetscCall(SSRVecGetGrid(landscape->x, &grid));
  if (grid) {
    PetscCall(DMDAGetInfo(grid, &dim, &n[0], &n[1], &n[2], NULL, NULL, NULL, &fields, NULL, NULL, NULL, NULL, NULL));
    PetscCall(SSRTextPrintf(text, "  \"grid\": {\"fields\": %" PetscInt_FMT ", \"points\": [", fields));
    for (PetscInt axis = 0; axis < PetscMin(dim, 3); axis++) PetscCall(SSRTextPrintf(text, "%s%" PetscInt_FMT, axis ? ", " : "", n[axis]));
  }
  PetscCall(SSRTextPrintf(text, "%s,\n  \"complete\": %s,\n", grid ? "]}" : "  \"grid\": null", catalog->entered == catalog->planned ? "true" : "false"));
  PetscCall(SSRTextPrintf(text, "  \"searches\": {\"done\": %" PetscInt_FMT ", \"failed\": %" PetscInt_FMT ", \"queued\": %" PetscInt_FMT "},\n",
                          catalog->entered, catalog->failed, catalog->planned - catalog->entered));
  PetscCall(PutFieldNames(grid, fields, text));
  PetscCall(PutEvidence(landscape, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutNode(SSRLandscape landscape, PetscInt id, SSRText *json, SSRText *dot)
{
  const SSRPoint *point = &landscape->catalog.nodes[landscape->catalog.reported[id]].point;
  char            name[SSR_NAME_LENGTH];

  PetscFunctionBegin;
  PetscCall(SSRTextPrintf(json, "%s\n    {\"id\": %" PetscInt_FMT ", \"index\": %" PetscInt_FMT ", \"zero_modes\": %" PetscInt_FMT ", \"energy\": ",
                          id ? "," : "", id, point->index, point->zero));
  PetscCall(SSRTextJSONReal(json, point->energy));
  PetscCall(SSRTextPrintf(json, ", \"gradient_norm\": "));
  PetscCall(SSRTextJSONReal(json, point->gnorm));
  SSRLandscapeNodeName(landscape, landscape->catalog.reported[id], name);
  PetscCall(SSRTextPrintf(json, ", \"file\": \"%s\", \"copies\": %" PetscInt_FMT "}", name, point->copies));

  PetscCall(SSRTextPrintf(dot, "  %" PetscInt_FMT " [label=\"%" PetscInt_FMT ": index %" PetscInt_FMT, id, id, point->index));
  if (point->copies > 1) PetscCall(SSRTextPrintf(dot, ", %" PetscInt_FMT " copies", point->copies));
  if (isfinite(point->energy)) PetscCall(SSRTextPrintf(dot, "\\nE = %.7g", point->energy));
  PetscCall(SSRTextPrintf(dot, "\"];\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutEdge(const SSRCatalog *catalog, PetscInt edge, SSRText *json, SSRText *dot)
{
  const SSRSearch    *search  = &catalog->searches[catalog->edges[edge].search];
  const SSRPoint     *origin  = SSRCatalogOrigin(catalog, search);
  const SSRNode      *end     = &catalog->nodes[catalog->edges[edge].to];
  const PetscInt      from    = catalog->nodes[search->from].label;
  const SSRSearchKind kind    = SSRSearchGetKind(search, origin);
  const PetscReal     barrier = kind == SSR_SEARCH_DESCENT ? origin->energy - end->point.energy : NAN;

  PetscFunctionBegin;
  PetscCall(SSRTextPrintf(json, "%s\n    {\"from\": %" PetscInt_FMT ", \"to\": %" PetscInt_FMT ", \"search\": \"%s\", ", edge ? "," : "", from, end->label,
                          kinds[kind]));
  PetscCall(SSRTextPrintf(json, "\"target\": %" PetscInt_FMT ", \"mode\": %" PetscInt_FMT ", \"side\": %" PetscInt_FMT ", \"barrier\": ", search->target,
                          search->mode + 1, search->side));
  PetscCall(SSRTextJSONReal(json, barrier));
  PetscCall(SSRTextPrintf(json, "}"));

  PetscCall(SSRTextPrintf(dot, "  %" PetscInt_FMT " -> %" PetscInt_FMT, from, end->label));
  if (kind == SSR_SEARCH_UP) PetscCall(SSRTextPrintf(dot, " [style=dotted, color=gray, constraint=false]"));
  else if (isfinite(barrier)) PetscCall(SSRTextPrintf(dot, " [label=\"%.4g\"]", barrier));
  PetscCall(SSRTextPrintf(dot, ";\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nodes of one index share a row. */
static PetscErrorCode PutRows(const SSRCatalog *catalog, SSRText *dot)
{
  PetscFunctionBegin;
  for (PetscInt index = catalog->strategy.k; index >= 0; index--) {
    PetscInt count = 0;

    for (PetscInt id = 0; id < catalog->reported_count; id++)
      if (catalog->nodes[catalog->reported[id]].point.index == index)
        PetscCall(SSRTextPrintf(dot, "%s %" PetscInt_FMT ";", count++ ? "" : "  { rank=same;", id));
    if (count) PetscCall(SSRTextPrintf(dot, " }\n"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Write(SSRLandscape landscape, SSRText *json, SSRText *dot)
{
  const SSRCatalog *catalog = &landscape->catalog;
  char              path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(PutHead(landscape, json));
  PetscCall(SSRTextPrintf(json, "  \"nodes\": ["));
  PetscCall(SSRTextPrintf(dot, "digraph landscape {\n  node [shape=box];\n"));
  for (PetscInt id = 0; id < catalog->reported_count; id++) PetscCall(PutNode(landscape, id, json, dot));
  PetscCall(SSRTextPrintf(json, "\n  ],\n  \"edges\": ["));
  PetscCall(PutRows(catalog, dot));
  for (PetscInt edge = 0; edge < catalog->edge_count; edge++) PetscCall(PutEdge(catalog, edge, json, dot));
  PetscCall(SSRTextPrintf(json, "\n  ]\n}\n"));
  PetscCall(SSRTextPrintf(dot, "}\n"));
  PetscCall(SSRLandscapePath(landscape, SSR_GRAPH, path));
  PetscCall(SSRTextWrite(landscape->group_comm, json, path));
  PetscCall(SSRLandscapePath(landscape, "landscape.dot", path));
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
