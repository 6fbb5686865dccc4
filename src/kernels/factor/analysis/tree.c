/* Builds the tree of fronts from the elimination tree, merging fronts where a few stored zeros cost less than one more front. */
#include "tree.h"
#include "../fronts/front.h"
#include "ordering.h"

/* No mesh gives a column so many children. */
#define CROWD 32

/* All children's updates wait on the stack for their parent: under m dense rows, m^2 words for each unknown. But a child that reaches all of its
   parent's rows can take up the updates of its elder siblings. */
static PetscErrorCode ChainSiblings(const SSRColumns *L)
{
  PetscInt *children, *heir;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(L->eliminated, &children, L->eliminated, &heir));
  for (PetscInt j = L->eliminated - 1; j >= 0; j--) {
    const PetscInt up = L->parent[j];

    if (up == SSR_NONE || ++children[up] <= CROWD) continue;
    if (heir[up]) L->parent[j] = heir[up];
    if (L->below[j] > L->below[up]) heir[up] = j;
  }
  PetscCall(PetscFree2(children, heir));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Relaxed amalgamation. own[j] becomes the number of columns of the front that ends with column j, or 0.
   In a solve, a front costs as much as some tens of entries, and a few more for each row that it gathers and scatters. */
static PetscErrorCode Amalgamate(const SSRColumns *L, PetscInt own[], PetscInt *fronts)
{
  PetscInt64 *zeros;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(L->eliminated, &zeros));
  for (PetscInt j = 0; j < L->eliminated; j++) own[j] = 1;
  *fronts = L->eliminated;
  for (PetscInt j = 0; j < L->eliminated; j++) {
    const PetscInt up = L->parent[j];

    if (up == SSR_NONE) continue;
    const PetscInt64 both = own[j] + own[up], entries = both * (both / 2 + L->below[up]);
    const PetscInt64 added = (PetscInt64)own[j] * (own[up] + L->below[up] - L->below[j]), total = zeros[j] + zeros[up] + added;

    if (added && total > 32 + 2 * L->below[j] && total > entries / 32) continue;
    zeros[up] = total;
    own[up]   = (PetscInt)both;
    own[j]    = 0;
    --*fronts;
  }
  PetscCall(PetscFree(zeros));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the fronts in postorder, from the roots down, and numbers the variables front by front. L->position becomes the variable of each row. */
static PetscErrorCode Number(const SSRColumns *L, const PetscInt own[], SSRTree *tree)
{
  const PetscInt size = L->eliminated;
  PetscInt      *subtree, *node, *next, roots = tree->count, first = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(size, &subtree, size, &node, tree->count, &next));
  for (PetscInt j = 0; j < size; j++) {
    subtree[j] += own[j] > 0;
    if (L->parent[j] != SSR_NONE) subtree[L->parent[j]] += subtree[j];
  }
  for (PetscInt j = size - 1; j >= 0; j--) {
    const PetscInt up = L->parent[j] == SSR_NONE ? SSR_NONE : node[L->parent[j]];

    node[j] = up;
    if (!own[j]) continue;
    if (up == SSR_NONE) roots -= subtree[j];
    else next[up] += subtree[j];
    const PetscInt start = up == SSR_NONE ? roots : next[up] - subtree[j];

    node[j]              = start + subtree[j] - 1;
    next[node[j]]        = start;
    tree->nodes[node[j]] = (SSRNode){.own = own[j], .border = L->below[j], .element = SSR_NONE, .parity = up != SSR_NONE && !tree->nodes[up].parity};
    if (up != SSR_NONE) tree->nodes[up].children++;
  }
  for (PetscInt s = 0; s < tree->count; s++) {
    SSRNode             *front = &tree->nodes[s];
    const PetscLogDouble p = (PetscLogDouble)front->own, b = (PetscLogDouble)front->border;

    front->first = next[s] = first;
    front->list            = tree->rows - (size_t)first;
    first += front->own;
    tree->rows += (size_t)(front->own + front->border);
    tree->words += SSRPackedSize(front->own + front->border, front->own);
    tree->flops += p * ((p + 1) * (p / 3 + b) + b * b);
  }
  for (PetscInt j = 0; j < size; j++) {
    L->position[L->order[j]]        = next[node[j]];
    tree->original[next[node[j]]++] = L->order[j];
  }
  PetscCall(PetscFree3(subtree, node, next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each entry, as a pair of variables, to the front that owns the earlier of the two. */
static PetscErrorCode PlaceEntries(const SSRUnassembled *matrix, const PetscInt variable[], SSRTree *tree)
{
  const PetscInt *rows = matrix->entries.rows, *columns = matrix->entries.columns;
  PetscInt       *starts;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(matrix->size + 1, &starts));
  for (PetscInt k = 0; k < matrix->entries.count; k++) starts[PetscMin(variable[rows[k]], variable[columns[k]]) + 1]++;
  for (PetscInt v = 0; v < matrix->size; v++) starts[v + 1] += starts[v];
  for (PetscInt s = 0; s < tree->count; s++) tree->nodes[s].entries = starts[tree->nodes[s].first + tree->nodes[s].own] - starts[tree->nodes[s].first];
  for (PetscInt k = 0; k < matrix->entries.count; k++) {
    const PetscInt i = variable[rows[k]], j = variable[columns[k]];

    tree->places[starts[PetscMin(i, j)]++] = (SSRPlace){k, PetscMax(i, j), PetscMin(i, j)};
  }
  PetscCall(PetscFree(starts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each element, as variables, to the front that owns the earliest. */
static void PlaceElements(const SSRElements *elements, const PetscInt variable[], SSRTree *tree)
{
  size_t end = 0;

  for (PetscInt e = 0; e < elements->count; e++) {
    const PetscInt first = variable[SSRColumnsFirst(variable, elements->sizes[e], elements->variables + end)];
    PetscInt       low = 0, high = tree->count - 1;

    while (low < high) {
      const PetscInt middle = high - (high - low) / 2;

      if (tree->nodes[middle].first <= first) low = middle;
      else high = middle - 1;
    }
    for (PetscInt k = 0; k < elements->sizes[e]; k++, end++) tree->element_rows[end] = variable[elements->variables[end]];
    tree->links[e]           = (SSRElementLink){tree->nodes[low].element, end};
    tree->nodes[low].element = e;
  }
}

typedef struct {
  PetscInt *variables, found;
  PetscInt *seen, mark;
} Border;

static inline void Reach(Border *border, PetscInt v)
{
  if (border->seen[v] != border->mark) border->variables[border->found++] = v;
  border->seen[v] = border->mark;
}

/* A border is what the node's terms and its children's borders reach beyond its own variables. All are then written as rows of the front. */
static PetscErrorCode FindBorders(const SSRUnassembled *matrix, SSRTree *tree)
{
  const PetscInt *sizes  = matrix->elements.sizes;
  SSRPlace       *places = tree->places;
  PetscInt       *seen, *row, *stack = tree->root, height = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(matrix->size, &seen, matrix->size, &row));
  for (PetscInt s = 0; s < tree->count; s++) {
    const SSRNode *node   = &tree->nodes[s];
    Border         border = {tree->borders + node->list, 0, seen, s + 1};

    height -= node->children;
    for (PetscInt k = 0; k < node->own; k++) {
      seen[node->first + k] = border.mark;
      row[node->first + k]  = k;
    }
    for (PetscInt c = 0; c < node->children; c++) {
      const SSRNode *child = &tree->nodes[stack[height + c]];

      for (size_t k = child->list; k < child->list + (size_t)child->border; k++) Reach(&border, tree->borders[k]);
    }
    for (PetscInt k = 0; k < node->entries; k++) Reach(&border, places[k].row);
    for (PetscInt e = node->element; e != SSR_NONE; e = tree->links[e].next)
      for (size_t k = tree->links[e].end - (size_t)sizes[e]; k < tree->links[e].end; k++) Reach(&border, tree->element_rows[k]);
    PetscCheck(border.found == node->border, PETSC_COMM_SELF, PETSC_ERR_PLIB, "A border differs from its column count");
    PetscCall(PetscSortInt(border.found, border.variables));
    for (PetscInt k = 0; k < border.found; k++) row[border.variables[k]] = node->own + k;
    for (PetscInt c = 0; c < node->children; c++) {
      const SSRNode *child = &tree->nodes[stack[height + c]];

      for (size_t k = child->list; k < child->list + (size_t)child->border; k++) tree->relative[k] = row[tree->borders[k]];
    }
    for (PetscInt k = 0; k < node->entries; k++, places++) *places = (SSRPlace){places->source, row[places->row], row[places->column]};
    for (PetscInt e = node->element; e != SSR_NONE; e = tree->links[e].next)
      for (size_t k = tree->links[e].end - (size_t)sizes[e]; k < tree->links[e].end; k++) tree->element_rows[k] = row[tree->element_rows[k]];
    if (node->border) stack[height++] = s;
  }
  tree->roots = height;
  PetscCall(PetscFree2(seen, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRTreeBuild(const SSRUnassembled *matrix, const PetscBool kept[], SSRTree *tree)
{
  SSRColumns L;
  PetscInt  *own;

  PetscFunctionBegin;
  PetscCall(SSRTreeReset(tree));
  PetscCall(SSRColumnsCreate(matrix, kept, &L));
  tree->eliminated = L.eliminated;
  for (PetscInt j = 0; j < L.eliminated; j++)
    if (L.parent[j] >= L.eliminated) L.parent[j] = SSR_NONE;
  PetscCall(PetscMalloc1(L.eliminated, &own));
  PetscCall(ChainSiblings(&L));
  PetscCall(Amalgamate(&L, own, &tree->count));
  PetscCall(PetscMalloc6(tree->count, &tree->nodes, tree->count, &tree->root, matrix->size, &tree->original, matrix->entries.count + 1, &tree->places,
                         matrix->elements.count, &tree->links, SSRElementsCountVariables(&matrix->elements), &tree->element_rows));
  PetscCall(PetscArraycpy(tree->original, L.order, matrix->size));
  PetscCall(Number(&L, own, tree));
  PetscCall(PlaceEntries(matrix, L.position, tree));
  PlaceElements(&matrix->elements, L.position, tree);
  PetscCall(PetscFree(own));
  PetscCall(SSRColumnsDestroy(&L));
  PetscCall(PetscMalloc2(tree->rows - (size_t)tree->eliminated + 1, &tree->borders, tree->rows - (size_t)tree->eliminated + 1, &tree->relative));
  PetscCall(FindBorders(matrix, tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRTreeReset(SSRTree *tree)
{
  PetscFunctionBegin;
  PetscCall(PetscFree6(tree->nodes, tree->root, tree->original, tree->places, tree->links, tree->element_rows));
  PetscCall(PetscFree2(tree->borders, tree->relative));
  *tree = (SSRTree){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
