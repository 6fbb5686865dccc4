/* The multifrontal method of Duff and Reid (1983), with threshold pivoting. */
#include "multifrontal.h"

/* Adds the node's elements and its children's contributions to the front, or to the border of its own contribution. */
static void AddTriangles(const SSRMultifrontal *frontal, const SSRNode *node, const SSRElements *elements, const SSRFront *front, PetscScalar border[])
{
  const SSRTree         *tree     = &frontal->tree;
  const SSRContribution *children = frontal->contributions + frontal->height;
  const PetscInt         delayed  = front->candidates - node->own;
  PetscInt               adopted = 0, *relative = frontal->relative.base;

  for (PetscInt e = node->element; e != SSR_NONE; e = tree->links[e].next) {
    const PetscInt order = elements->orders[e];

    for (PetscInt k = 0; k < order; k++) relative[k] = delayed + tree->element_rows[tree->links[e].end - (size_t)(order - k)];
    SSRFrontAddElement(front, border, order, relative, elements->triangles + frontal->triangles[e]);
  }
  for (const SSRContribution *child = children; child < children + node->children; child++) {
    const SSRNode  *below = &tree->nodes[child->node];
    const PetscInt *rows  = tree->relative + below->list;

    for (PetscInt k = 0; k < child->delayed; k++) relative[k] = adopted++;
    for (PetscInt k = 0; delayed && k < below->border; k++) relative[child->delayed + k] = delayed + rows[k];
    SSRFrontExtendAdd(front, border, child->delayed + below->border, delayed ? relative : rows,
                      (const PetscScalar *)frontal->stacks[below->parity].base + child->values);
  }
}

/* Takes the children off the stack, and sums the candidates' columns. The rows are the delayed variables, then the node's own, then its border. */
static PetscErrorCode Assemble(SSRMultifrontal *frontal, const SSRNode *node, const SSRPlace places[], const SSRUnassembled *matrix, SSRFront *front)
{
  const SSRContribution *children = frontal->contributions + (frontal->height -= node->children);
  PetscInt               delayed  = 0, *labels;

  PetscFunctionBegin;
  if (node->children) frontal->tops[!node->parity] = children->values;
  for (PetscInt c = 0; c < node->children; c++) delayed += children[c].delayed;
  PetscCall(SSRFrontOpen(front, delayed + node->own, node->border, &frontal->front, &frontal->work));
  PetscCall(SSRStoreReserve(&frontal->labels, frontal->rows + (size_t)front->rows, sizeof(PetscInt)));
  PetscCall(SSRStoreReserve(&frontal->relative, (size_t)front->rows, sizeof(PetscInt)));
  labels = (PetscInt *)frontal->labels.base + frontal->rows;
  for (const SSRContribution *child = children; child < children + node->children; child++)
    for (PetscInt k = 0; k < child->delayed; k++) *labels++ = ((const PetscInt *)frontal->labels.base)[child->labels + (size_t)k];
  for (PetscInt k = 0; k < node->own; k++) *labels++ = node->first + k;
  PetscCall(PetscArraycpy(labels, frontal->tree.borders + node->list, node->border));
  for (PetscInt k = 0; k < node->entries; k++)
    SSRFrontColumn(front, delayed + places[k].column)[delayed + places[k].row] += matrix->entries.values[places[k].source];
  AddTriangles(frontal, node, &matrix->elements, front, NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Contribute(SSRMultifrontal *frontal, PetscInt s, const SSRElements *elements, const SSRFront *front, SSRTally *tally)
{
  const SSRNode *node  = &frontal->tree.nodes[s];
  SSRStore      *stack = &frontal->stacks[node->parity];
  const size_t   start = frontal->tops[node->parity], end = start + SSRTriangleSize(front->rows - front->pivots);

  PetscFunctionBegin;
  PetscCall(SSRStoreReserve(stack, end, sizeof(PetscScalar)));
  SSRFrontContribute(front, (PetscScalar *)stack->base + start, frontal->work.base, tally);
  AddTriangles(frontal, node, elements, front, (PetscScalar *)stack->base + end - SSRTriangleSize(node->border));
  frontal->contributions[frontal->height++] = (SSRContribution){s, front->candidates - front->pivots, frontal->rows + (size_t)front->pivots, start};
  frontal->tops[node->parity]               = end;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMultifrontalEliminate(SSRMultifrontal *frontal, const SSRUnassembled *matrix, SSRTally *tally)
{
  const SSRPlace *places = frontal->tree.places;

  PetscFunctionBegin;
  PetscCall(SSRStoreReserve(&frontal->factors, frontal->tree.words, sizeof(PetscScalar)));
  PetscCall(SSRStoreReserve(&frontal->labels, frontal->tree.rows, sizeof(PetscInt)));
  frontal->words = frontal->rows = frontal->tops[0] = frontal->tops[1] = 0;
  frontal->height                                                      = 0;
  frontal->solve_flops                                                 = 0;
  frontal->triangles[0]                                                = 0;
  for (PetscInt e = 0; e < matrix->elements.count; e++) frontal->triangles[e + 1] = frontal->triangles[e] + SSRTriangleSize(matrix->elements.orders[e]);
  for (PetscInt s = 0; s < frontal->tree.count; s++) {
    const SSRNode *node  = &frontal->tree.nodes[s];
    SSRFront       front = {0};

    PetscCall(Assemble(frontal, node, places, matrix, &front));
    places += node->entries;
    SSRFrontEliminate(&front, (PetscInt *)frontal->labels.base + frontal->rows, frontal->work.base, tally);
    if (node->border) PetscCall(Contribute(frontal, s, &matrix->elements, &front, tally));
    PetscCall(SSRStoreReserve(&frontal->factors, frontal->words + SSRPackedSize(front.rows, front.pivots), sizeof(PetscScalar)));
    SSRFrontPack(&front, front.rows, (PetscScalar *)frontal->factors.base + frontal->words);
    frontal->shapes[s] = (SSRShape){front.rows, front.pivots};
    frontal->words += SSRPackedSize(front.rows, front.pivots);
    frontal->rows += (size_t)front.rows;
    frontal->solve_flops += SSRPackedFlops(front.rows, front.pivots);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMultifrontalAnalyse(SSRMultifrontal *frontal, const SSRUnassembled *matrix, const PetscBool kept[], SSRFactorCost *cost)
{
  SSRTree *tree   = &frontal->tree;
  PetscInt widest = 0;

  PetscFunctionBegin;
  frontal->size = matrix->size;
  PetscCall(SSRTreeBuild(matrix, kept, tree));
  PetscCall(PetscFree4(frontal->shapes, frontal->contributions, frontal->triangles, frontal->permuted));
  PetscCall(PetscMalloc4(tree->count, &frontal->shapes, tree->count + 1, &frontal->contributions, matrix->elements.count + 1, &frontal->triangles, matrix->size,
                         &frontal->permuted));
  for (PetscInt s = 0; s < tree->count; s++) widest = PetscMax(widest, tree->nodes[s].own + tree->nodes[s].border);
  cost->flops = tree->flops;
  cost->words = (PetscLogDouble)tree->words;
  /* The factors, and the largest front with the two stacks, each about the size of its triangle. */
  cost->bytes = (PetscLogDouble)(tree->words + tree->rows + 3 * SSRTriangleSize(widest)) * sizeof(PetscScalar);
  cost->bytes = PetscMax(cost->bytes - (PetscLogDouble)frontal->factors.bytes, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRMultifrontalForward(const SSRMultifrontal *frontal, PetscInt length, const PetscScalar b[])
{
  const PetscInt    *labels = frontal->labels.base, *original = frontal->tree.original;
  const PetscScalar *L    = frontal->factors.base;
  PetscScalar *restrict y = frontal->permuted, *restrict work = frontal->work.base;

  for (PetscInt i = 0; i < frontal->size; i++) y[i] = original[i] < length ? b[original[i]] : 0;
  for (PetscInt s = 0; s < frontal->tree.count; s++) {
    const SSRShape front = frontal->shapes[s];

    for (PetscInt i = 0; i < front.rows; i++) work[i] = y[labels[i]];
    SSRPackedForward(front.rows, front.pivots, L, work);
    SSRPackedDivide(front.rows, front.pivots, L, work);
    for (PetscInt i = 0; i < front.rows; i++) y[labels[i]] = work[i];
    L += SSRPackedSize(front.rows, front.pivots);
    labels += front.rows;
  }
}

void SSRMultifrontalBackward(const SSRMultifrontal *frontal, PetscInt length, PetscScalar x[])
{
  const PetscInt *original = frontal->tree.original;
  size_t          rows = frontal->rows, words = frontal->words;
  PetscScalar *restrict y = frontal->permuted, *restrict work = frontal->work.base;

  for (PetscInt s = frontal->tree.count - 1; s >= 0; s--) {
    const SSRShape     front  = frontal->shapes[s];
    const PetscInt    *labels = (const PetscInt *)frontal->labels.base + (rows -= (size_t)front.rows);
    const PetscScalar *L      = (const PetscScalar *)frontal->factors.base + (words -= SSRPackedSize(front.rows, front.pivots));

    for (PetscInt i = 0; i < front.rows; i++) work[i] = y[labels[i]];
    SSRPackedBackward(front.rows, front.pivots, L, work);
    for (PetscInt i = 0; i < front.pivots; i++) y[labels[i]] = work[i];
  }
  for (PetscInt i = 0; i < frontal->size; i++)
    if (original[i] < length) x[original[i]] = y[i];
}

PetscErrorCode SSRMultifrontalReset(SSRMultifrontal *frontal)
{
  SSRStore *const stores[] = {&frontal->factors, &frontal->labels, &frontal->stacks[0], &frontal->stacks[1],
                              &frontal->front,   &frontal->work,   &frontal->relative};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(stores); i++) PetscCall(PetscFree(stores[i]->base));
  PetscCall(PetscFree4(frontal->shapes, frontal->contributions, frontal->triangles, frontal->permuted));
  PetscCall(SSRTreeReset(&frontal->tree));
  *frontal = (SSRMultifrontal){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
