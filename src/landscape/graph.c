/* The landscape as JSON and as Graphviz DOT. docs/landscape.md describes the keys, which may only grow. */
#include <ssr/private/landscapeimpl.h>
#include <ssr/private/output.h>
#include <ssr/private/stream.h>
#include <petscdmda.h>

#define FORMAT_VERSION 1

static const char *const kinds[] = {[SSR_SEARCH_DOWN] = "down", [SSR_SEARCH_DESCENT] = "descent", [SSR_SEARCH_UP] = "up"};

static PetscErrorCode PutHead(SSRLandscape landscape, SSRText *text)
{
  const SSRBook *book = &landscape->book;
  PetscInt       size, dim, n[3], fields;
  DM             grid;

  PetscFunctionBegin;
  PetscCall(VecGetSize(landscape->x, &size));
  PetscCall(SSRTextPrintf(text, "{\n  \"format_version\": %d,\n  \"k\": %" PetscInt_FMT ",\n  \"size\": %" PetscInt_FMT ",\n", FORMAT_VERSION, book->k, size));
  PetscCall(SSRVecGetGrid(landscape->x, &grid));
  if (grid) {
    PetscCall(DMDAGetInfo(grid, &dim, &n[0], &n[1], &n[2], NULL, NULL, NULL, &fields, NULL, NULL, NULL, NULL, NULL));
    PetscCall(SSRTextPrintf(text, "  \"grid\": {\"fields\": %" PetscInt_FMT ", \"points\": [", fields));
    for (PetscInt axis = 0; axis < PetscMin(dim, 3); axis++) PetscCall(SSRTextPrintf(text, "%s%" PetscInt_FMT, axis ? ", " : "", n[axis]));
  }
  PetscCall(SSRTextPrintf(text, "%s,\n  \"complete\": %s,\n", grid ? "]}" : "  \"grid\": null", book->entered == book->planned ? "true" : "false"));
  PetscCall(SSRTextPrintf(text, "  \"searches\": {\"done\": %" PetscInt_FMT ", \"failed\": %" PetscInt_FMT ", \"queued\": %" PetscInt_FMT "},\n", book->entered,
                          book->failed, book->planned - book->entered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutNode(SSRLandscape landscape, PetscInt id, SSRText *json, SSRText *dot)
{
  const SSRPoint *point = &landscape->book.nodes[id].point;
  char            name[SSR_NAME_LENGTH];

  PetscFunctionBegin;
  PetscCall(SSRTextPrintf(json, "%s\n    {\"id\": %" PetscInt_FMT ", \"index\": %" PetscInt_FMT ", \"zero_modes\": %" PetscInt_FMT ", \"energy\": ",
                          id ? "," : "", id, point->index, point->zero));
  PetscCall(SSRTextJSONReal(json, point->energy));
  PetscCall(SSRTextPrintf(json, ", \"gradient_norm\": "));
  PetscCall(SSRTextJSONReal(json, point->gnorm));
  SSRLandscapeNodeName(landscape, id, name);
  PetscCall(SSRTextPrintf(json, ", \"file\": \"%s\"}", name));

  PetscCall(SSRTextPrintf(dot, "  %" PetscInt_FMT " [label=\"%" PetscInt_FMT ": index %" PetscInt_FMT, id, id, point->index));
  if (isfinite(point->energy)) PetscCall(SSRTextPrintf(dot, "\\nE = %.7g", point->energy));
  PetscCall(SSRTextPrintf(dot, "\"];\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutEdge(const SSRBook *book, PetscInt edge, SSRText *json, SSRText *dot)
{
  const SSRSearch    *search  = &book->searches[book->edges[edge].search];
  const SSRPoint     *origin  = SSRBookOrigin(book, search);
  const SSRSearchKind kind    = SSRSearchGetKind(search, origin);
  const PetscReal     barrier = kind == SSR_SEARCH_DESCENT ? origin->energy - book->nodes[search->to].point.energy : NAN;

  PetscFunctionBegin;
  PetscCall(SSRTextPrintf(json, "%s\n    {\"from\": %" PetscInt_FMT ", \"to\": %" PetscInt_FMT ", \"search\": \"%s\", ", edge ? "," : "", search->from,
                          search->to, kinds[kind]));
  PetscCall(SSRTextPrintf(json, "\"target\": %" PetscInt_FMT ", \"mode\": %" PetscInt_FMT ", \"side\": %" PetscInt_FMT ", \"barrier\": ", search->target,
                          search->mode + 1, search->side));
  PetscCall(SSRTextJSONReal(json, barrier));
  PetscCall(SSRTextPrintf(json, "}"));

  PetscCall(SSRTextPrintf(dot, "  %" PetscInt_FMT " -> %" PetscInt_FMT, search->from, search->to));
  if (kind == SSR_SEARCH_UP) PetscCall(SSRTextPrintf(dot, " [style=dotted, color=gray, constraint=false]"));
  else if (isfinite(barrier)) PetscCall(SSRTextPrintf(dot, " [label=\"%.4g\"]", barrier));
  PetscCall(SSRTextPrintf(dot, ";\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nodes of one index share a row. */
static PetscErrorCode PutRows(const SSRBook *book, SSRText *dot)
{
  PetscFunctionBegin;
  for (PetscInt index = book->k; index >= 0; index--) {
    PetscInt count = 0;

    for (PetscInt id = 0; id < book->node_count; id++)
      if (book->nodes[id].point.index == index) PetscCall(SSRTextPrintf(dot, "%s %" PetscInt_FMT ";", count++ ? "" : "  { rank=same;", id));
    if (count) PetscCall(SSRTextPrintf(dot, " }\n"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Write(SSRLandscape landscape, SSRText *json, SSRText *dot)
{
  const SSRBook *book = &landscape->book;
  char           path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(PutHead(landscape, json));
  PetscCall(SSRTextPrintf(json, "  \"nodes\": ["));
  PetscCall(SSRTextPrintf(dot, "digraph landscape {\n  node [shape=box];\n"));
  for (PetscInt id = 0; id < book->node_count; id++) PetscCall(PutNode(landscape, id, json, dot));
  PetscCall(SSRTextPrintf(json, "\n  ],\n  \"edges\": ["));
  PetscCall(PutRows(book, dot));
  for (PetscInt edge = 0; edge < book->edge_count; edge++) PetscCall(PutEdge(book, edge, json, dot));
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
