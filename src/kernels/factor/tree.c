/* Builds the tree of fronts from the elimination tree (Liu, 1990), merging fronts where a few stored zeros cost less than one more front. */
#include "tree.h"

enum {
  NONE = -1
};

/* The columns of L in the order of the dissection. A column that was not merged into its parent is the last of a front, and speaks for it. */
typedef struct {
  PetscInt *order, *position; /* the vertex of each column, and the reverse */
  PetscInt *parent;
  PetscInt *below; /* entries under the diagonal */
  PetscInt *own;   /* columns of the front, or 0 once merged */
} Columns;

static PetscErrorCode BuildGraph(PetscInt size, PetscInt count, const PetscInt rows[], const PetscInt columns[], SSRGraph *graph)
{
  PetscInt *starts, length, couplings = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) couplings += rows[k] != columns[k];
  PetscCall(PetscIntCast(2 * (PetscInt64)couplings, &length));
  PetscCall(PetscCalloc2(size + 1, &graph->starts, length, &graph->neighbours));
  graph->size = size;
  starts      = graph->starts;
  for (PetscInt k = 0; k < count; k++) {
    starts[rows[k]] += rows[k] != columns[k];
    starts[columns[k]] += rows[k] != columns[k];
  }
  for (PetscInt v = 0; v < size; v++) starts[v + 1] += starts[v];
  for (PetscInt k = count - 1; k >= 0; k--) {
    if (rows[k] == columns[k]) continue;
    graph->neighbours[--starts[rows[k]]]    = columns[k];
    graph->neighbours[--starts[columns[k]]] = rows[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row i of L is the union of the paths from the entries of row i of the matrix up to i. The kept columns are taken to be full. */
static void CountColumns(const SSRGraph *graph, PetscInt kept, const Columns *L, PetscInt visited[])
{
  const PetscInt interior = graph->size - kept;

  for (PetscInt i = 0; i < graph->size; i++) {
    const PetscInt v = L->order[i], end = PetscMin(i, interior);

    L->parent[i] = i < interior || i == graph->size - 1 ? NONE : i + 1;
    L->below[i]  = i < interior ? 0 : graph->size - 1 - i;
    visited[i]   = i;
    for (PetscInt k = graph->starts[v]; k < graph->starts[v + 1]; k++) {
      for (PetscInt j = L->position[graph->neighbours[k]]; j < end && visited[j] != i; j = L->parent[j]) {
        if (L->parent[j] == NONE) L->parent[j] = i;
        L->below[j]++;
        visited[j] = i;
      }
    }
  }
}

/* In a solve, a front costs as much as some tens of entries, and a few more for each row that it gathers and scatters. */
static PetscErrorCode Merge(PetscInt size, PetscInt kept, const Columns *L, PetscInt *fronts)
{
  PetscInt64 *zeros;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(size, &zeros));
  for (PetscInt j = 0; j < size; j++) L->own[j] = 1;
  *fronts = size;
  for (PetscInt j = 0; j < size; j++) {
    const PetscInt up = L->parent[j];

    if (up == NONE || (j < size - kept && up >= size - kept)) continue;
    const PetscInt64 own = L->own[j] + L->own[up], entries = own * (own / 2 + L->below[up]);
    const PetscInt64 added = (PetscInt64)L->own[j] * (L->own[up] + L->below[up] - L->below[j]), total = zeros[j] + zeros[up] + added;

    if (added && total > 32 + 2 * L->below[j] && total > entries / 32) continue;
    zeros[up]  = total;
    L->own[up] = (PetscInt)own;
    L->own[j]  = 0;
    --*fronts;
  }
  PetscCall(PetscFree(zeros));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the fronts in postorder, from the roots down, and numbers the variables front by front. L->position becomes the variable of each vertex. */
static PetscErrorCode Number(PetscInt size, const Columns *L, SSRTree *tree)
{
  PetscInt *subtree, *node, *next, roots = tree->count, first = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(size, &subtree, size, &node, tree->count, &next));
  for (PetscInt j = 0; j < size; j++) {
    subtree[j] += L->own[j] > 0;
    if (L->parent[j] != NONE) subtree[L->parent[j]] += subtree[j];
  }
  for (PetscInt j = size - 1; j >= 0; j--) {
    const PetscInt up = L->parent[j] == NONE ? NONE : node[L->parent[j]];

    node[j] = up;
    if (!L->own[j]) continue;
    if (up == NONE) roots -= subtree[j];
    else next[up] += subtree[j];
    const PetscInt start = up == NONE ? roots : next[up] - subtree[j];

    node[j]              = start + subtree[j] - 1;
    next[node[j]]        = start;
    tree->nodes[node[j]] = (SSRNode){.own = L->own[j], .border = L->below[j]};
    if (up != NONE) tree->nodes[up].children++;
  }
  for (PetscInt s = 0; s < tree->count; s++) {
    SSRNode *front = &tree->nodes[s];

    front->first = next[s] = first;
    front->list            = tree->rows - (size_t)first;
    first += front->own;
    tree->rows += (size_t)(front->own + front->border);
    tree->words += SSRPackedSize(front->own + front->border, front->own);
  }
  for (PetscInt j = 0; j < size; j++) {
    L->position[L->order[j]]        = next[node[j]];
    tree->original[next[node[j]]++] = L->order[j];
  }
  PetscCall(PetscFree3(subtree, node, next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each entry, as a pair of variables, to the front that owns the earlier of the two. */
static PetscErrorCode SortEntries(PetscInt size, PetscInt count, const PetscInt rows[], const PetscInt columns[], const PetscInt variable[], SSRTree *tree)
{
  PetscInt *starts;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(size + 1, &starts));
  for (PetscInt k = 0; k < count; k++) starts[PetscMin(variable[rows[k]], variable[columns[k]]) + 1]++;
  for (PetscInt v = 0; v < size; v++) starts[v + 1] += starts[v];
  for (SSRNode *node = tree->nodes; node < tree->nodes + tree->count; node++) node->entries = starts[node->first + node->own] - starts[node->first];
  for (PetscInt k = 0; k < count; k++) {
    const PetscInt i = variable[rows[k]], j = variable[columns[k]];

    tree->places[starts[PetscMin(i, j)]++] = (SSRPlace){k, PetscMax(i, j), PetscMin(i, j)};
  }
  PetscCall(PetscFree(starts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A border is what the node's entries and its children's borders reach beyond its own variables. Both are then written as rows of the front. */
static PetscErrorCode FindBorders(PetscInt size, SSRTree *tree)
{
  SSRPlace *places = tree->places;
  PetscInt *seen, *row, *stack, height = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(size, &seen, size, &row, tree->count, &stack));
  for (PetscInt s = 0; s < tree->count; s++) {
    const SSRNode *node   = &tree->nodes[s];
    PetscInt      *border = tree->borders + node->list, found = 0;

    height -= node->children;
    for (PetscInt k = 0; k < node->own; k++) {
      seen[node->first + k] = s + 1;
      row[node->first + k]  = k;
    }
    for (PetscInt c = 0; c <= node->children; c++) {
      const SSRNode *child = c < node->children ? &tree->nodes[stack[height + c]] : NULL;

      for (PetscInt k = 0; k < (child ? child->border : node->entries); k++) {
        const PetscInt v = child ? tree->borders[child->list + (size_t)k] : places[k].row;

        if (seen[v] != s + 1) border[found++] = v;
        seen[v] = s + 1;
      }
    }
    PetscCheck(found == node->border, PETSC_COMM_SELF, PETSC_ERR_PLIB, "A border differs from its column count");
    PetscCall(PetscSortInt(found, border));
    for (PetscInt k = 0; k < found; k++) row[border[k]] = node->own + k;
    for (PetscInt c = 0; c < node->children; c++) {
      const SSRNode *child = &tree->nodes[stack[height + c]];

      for (size_t k = child->list; k < child->list + (size_t)child->border; k++) tree->lifts[k] = row[tree->borders[k]];
    }
    for (PetscInt k = 0; k < node->entries; k++, places++) *places = (SSRPlace){places->source, row[places->row], row[places->column]};
    if (node->border) stack[height++] = s;
  }
  PetscCall(PetscFree3(seen, row, stack));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRTreeBuild(PetscInt size, PetscInt kept, const SSREntries *pattern, SSRTree *tree)
{
  const PetscInt count = pattern->count, *rows = pattern->rows, *columns = pattern->columns;
  SSRGraph       graph;
  Columns        L;

  PetscFunctionBegin;
  PetscCall(SSRTreeReset(tree));
  PetscCall(PetscMalloc5(size, &L.order, size, &L.position, size, &L.parent, size, &L.below, size, &L.own));
  PetscCall(BuildGraph(size, count, rows, columns, &graph));
  PetscCall(SSRGraphDissect(&graph, kept, L.order));
  for (PetscInt j = 0; j < size; j++) L.position[L.order[j]] = j;
  CountColumns(&graph, kept, &L, L.own);
  PetscCall(PetscFree2(graph.starts, graph.neighbours));
  PetscCall(Merge(size, kept, &L, &tree->count));
  PetscCall(PetscMalloc3(tree->count, &tree->nodes, size, &tree->original, count, &tree->places));
  PetscCall(Number(size, &L, tree));
  PetscCall(SortEntries(size, count, rows, columns, L.position, tree));
  PetscCall(PetscFree5(L.order, L.position, L.parent, L.below, L.own));
  PetscCall(PetscMalloc2(tree->rows - (size_t)size + 1, &tree->borders, tree->rows - (size_t)size + 1, &tree->lifts));
  PetscCall(FindBorders(size, tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRTreeReset(SSRTree *tree)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(tree->nodes, tree->original, tree->places));
  PetscCall(PetscFree2(tree->borders, tree->lifts));
  *tree = (SSRTree){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
