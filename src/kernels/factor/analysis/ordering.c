/* Chooses the order of elimination by the exact count of its flops. Dissection suits meshes; minimum degree suits networks, trees and mixtures. */
#include "ordering.h"

/* Minimum degree takes as long as about this many flops for each coupling, and so is not tried against an order that costs less. */
#define WORTH_A_SECOND_ORDER 2e4

#if defined(PETSC_HAVE_SUITESPARSE)
  #define MINIMUM_DEGREE MATORDERINGAMD
#else
  #define MINIMUM_DEGREE MATORDERINGQMD
#endif

/* An element is a star. Around the variable that is eliminated first, that fills in as the clique would. Without positions it is left out. */
static PetscErrorCode JoinAll(const SSRUnassembled *matrix, const PetscInt position[], SSRGraph *graph)
{
  const PetscInt *variables = matrix->elements.variables;

  for (PetscInt k = matrix->entries.count - 1; k >= 0; k--) SSRGraphJoin(graph, matrix->entries.rows[k], matrix->entries.columns[k]);
  for (PetscInt e = 0; position && e < matrix->elements.count; variables += matrix->elements.sizes[e++]) {
    const PetscInt count = matrix->elements.sizes[e], centre = SSRColumnsFirst(position, count, variables);

    for (PetscInt k = 0; k < count; k++) SSRGraphJoin(graph, centre, variables[k]);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode SSRGraphCreate(const SSRUnassembled *matrix, PetscInt vertices, SSRJoinFn *join, const PetscInt map[], SSRGraph *graph)
{
  PetscInt *seen, length;

  PetscFunctionBegin;
  *graph = (SSRGraph){.size = vertices};
  PetscCall(PetscCalloc1(vertices + 1, &graph->starts));
  PetscCall(join(matrix, map, graph));
  for (PetscInt v = 0; v < vertices; v++) PetscCall(PetscIntCast((PetscInt64)graph->starts[v + 1] + graph->starts[v], &graph->starts[v + 1]));
  PetscCall(PetscMalloc1(graph->starts[vertices] + 1, &graph->neighbours));
  PetscCall(join(matrix, map, graph));
  PetscCall(PetscCalloc1(vertices, &seen));
  length = 0;
  for (PetscInt v = 0, k = 0; v < vertices; v++) {
    for (graph->starts[v] = length; k < graph->starts[v + 1]; k++) {
      const PetscInt u = graph->neighbours[k];

      if (seen[u] != v + 1) graph->neighbours[length++] = u;
      seen[u] = v + 1;
    }
  }
  graph->starts[vertices] = length;
  PetscCall(PetscFree(seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRGraphDestroy(SSRGraph *graph)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(graph->starts));
  PetscCall(PetscFree(graph->neighbours));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Liu (1990). `ancestor` short-cuts the paths to the roots found so far. */
static void EliminationTree(const SSRGraph *graph, const SSRColumns *L, PetscInt ancestor[])
{
  for (PetscInt i = 0; i < graph->size; i++) {
    L->parent[i] = ancestor[i] = SSR_NONE;
    for (PetscInt k = graph->starts[L->order[i]]; k < graph->starts[L->order[i] + 1]; k++) {
      for (PetscInt j = L->position[graph->neighbours[k]], next; j != SSR_NONE && j < i; j = next) {
        next        = ancestor[j];
        ancestor[j] = i;
        if (next == SSR_NONE) L->parent[j] = i;
      }
    }
  }
}

/* `end` first holds the size of each subtree, and then the end of what is still free of its range. */
static void Postorder(PetscInt size, const PetscInt parent[], PetscInt end[], PetscInt postorder[])
{
  PetscInt roots = size;

  for (PetscInt j = 0; j < size; j++) end[j] = 1;
  for (PetscInt j = 0; j < size; j++)
    if (parent[j] != SSR_NONE) end[parent[j]] += end[j];
  for (PetscInt j = size - 1; j >= 0; j--) {
    PetscInt *range = parent[j] == SSR_NONE ? &roots : &end[parent[j]], place = *range - 1;

    *range -= end[j];
    end[j]           = place;
    postorder[place] = j;
  }
}

static PetscInt FindRoot(PetscInt link[], PetscInt j)
{
  while (link[j] != j) j = link[j] = link[link[j]];
  return j;
}

/* Row i of L is the union of the tree's paths from the entries of row i of the matrix up to i. It is marked by +1 at each entry, and -1 where the paths
   of consecutive entries meet and above i, so that a sum over subtrees counts the columns without visiting the fill (Gilbert, Ng and Peyton, 1994). */
static PetscErrorCode CountColumns(const SSRGraph *graph, SSRColumns *L)
{
  PetscInt *postorder, *link, *previous;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(graph->size, &postorder, graph->size, &link, graph->size, &previous));
  EliminationTree(graph, L, link);
  Postorder(graph->size, L->parent, link, postorder);
  for (PetscInt j = 0; j < graph->size; j++) {
    link[j]     = j;
    previous[j] = SSR_NONE;
    L->below[j] = 0;
  }
  L->flops = 0;
  for (PetscInt p = 0; p < graph->size; p++) {
    const PetscInt j = postorder[p], v = L->order[j];

    for (PetscInt k = graph->starts[v]; k < graph->starts[v + 1]; k++) {
      const PetscInt i = L->position[graph->neighbours[k]];

      if (i < j) continue;
      L->below[j]++;
      if (previous[i] != SSR_NONE) L->below[FindRoot(link, previous[i])]--;
      previous[i] = j;
    }
    if (previous[j] != SSR_NONE) L->below[j]--;
    if (j < L->eliminated) L->flops += PetscSqr((PetscLogDouble)L->below[j] + 1);
    if (L->parent[j] == SSR_NONE) continue;
    link[j] = L->parent[j];
    L->below[link[j]] += L->below[j];
  }
  PetscCall(PetscFree3(postorder, link, previous));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal AverageDegree(const SSRGraph *graph, const PetscBool kept[])
{
  PetscReal degrees = 0, coupled = 0;

  for (PetscInt v = 0; v < graph->size; v++) {
    if (kept && kept[v]) continue;
    degrees += (PetscReal)(graph->starts[v + 1] - graph->starts[v]);
    coupled += graph->starts[v + 1] > graph->starts[v];
  }
  return coupled > 0 ? degrees / coupled : 1;
}

/* The dense rows come after the rows that the method orders, and the kept ones after those. */
static PetscErrorCode Order(const SSRUnassembled *matrix, const PetscBool kept[], const SSRGraph *graph, PetscBool dissect, SSRColumns *L)
{
  const PetscInt n       = graph->size;
  PetscReal      longest = SSR_DENSE_ROW * AverageDegree(graph, kept);
  PetscInt       end     = n;
  PetscBool     *last;

  PetscFunctionBegin;
  /* A long row misleads the searches of a dissection, whereas it only slows minimum degree down. */
  if (!dissect) longest = PetscMax(longest, PetscSqrtReal((PetscReal)n));
  PetscCall(PetscMalloc4(n, &L->order, n, &L->position, n, &L->parent, n, &L->below));
  PetscCall(PetscMalloc1(n, &last));
  for (PetscInt v = n - 1; v >= 0; v--) {
    last[v] = (PetscBool)((PetscReal)(graph->starts[v + 1] - graph->starts[v]) > longest);
    if (kept && kept[v]) L->order[--end] = v;
  }
  L->eliminated = end;
  for (PetscInt v = n - 1; v >= 0; v--)
    if (kept && kept[v]) last[v] = PETSC_TRUE;
    else if (last[v]) L->order[--end] = v;
  PetscCall(SSRPermute(matrix, last, dissect ? MATORDERINGND : MINIMUM_DEGREE, L->order));
  for (PetscInt j = 0; j < n; j++) L->position[L->order[j]] = j;
  PetscCall(PetscFree(last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRColumnsCreate(const SSRUnassembled *matrix, const PetscBool kept[], SSRColumns *L)
{
  const PetscBool elements = (PetscBool)(matrix->elements.count > 0);
  SSRGraph        graph;

  PetscFunctionBegin;
  PetscCall(SSRGraphCreate(matrix, matrix->size, JoinAll, NULL, &graph));
  PetscCall(Order(matrix, kept, &graph, (PetscBool)!elements, L));
  if (elements) {
    PetscCall(SSRGraphDestroy(&graph));
    PetscCall(SSRGraphCreate(matrix, matrix->size, JoinAll, L->position, &graph));
  }
  PetscCall(CountColumns(&graph, L));
  if (!elements && L->flops > WORTH_A_SECOND_ORDER * (PetscLogDouble)graph.starts[graph.size] / 2 + (PetscLogDouble)graph.size) {
    SSRColumns first = *L, second;

    PetscCall(Order(matrix, kept, &graph, PETSC_FALSE, &second));
    PetscCall(CountColumns(&graph, &second));
    if (second.flops < first.flops) *L = second;
    PetscCall(SSRColumnsDestroy(second.flops < first.flops ? &first : &second));
  }
  PetscCall(SSRGraphDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRColumnsDestroy(SSRColumns *L)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(L->order, L->position, L->parent, L->below));
  PetscFunctionReturn(PETSC_SUCCESS);
}
