/* The multifrontal method of Duff and Reid (1983), with threshold pivoting. */
#include "multifrontal.h"

/* Sums the node's terms and its children's contributions. The rows are the delayed variables, then the node's own, then its border. */
static PetscErrorCode Assemble(SSRMultifrontal *frontal, const SSRNode *node, const SSRPlace places[], const SSRUnassembled *matrix, SSRFront *front)
{
  const SSRTree         *tree     = &frontal->tree;
  const SSRContribution *children = frontal->contributions + (frontal->height -= node->children);
  PetscInt               delayed = 0, adopted = 0, *labels, *relative;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < node->children; c++) delayed += children[c].delayed;
  PetscCall(SSRFrontOpen(front, delayed + node->own, node->border, &frontal->front, &frontal->work));
  PetscCall(SSRStoreReserve(&frontal->labels, frontal->rows + (size_t)front->rows, sizeof(PetscInt)));
  PetscCall(SSRStoreReserve(&frontal->relative, (size_t)front->rows, sizeof(PetscInt)));
  labels   = (PetscInt *)frontal->labels.base + frontal->rows;
  relative = frontal->relative.base;
  for (PetscInt k = 0; k < node->own; k++) labels[delayed + k] = node->first + k;
  PetscCall(PetscArraycpy(labels + front->candidates, tree->borders + node->list, node->border));
  for (PetscInt k = 0; k < node->entries; k++)
    front->L[(size_t)(delayed + places[k].column) * (size_t)front->ld + (size_t)(delayed + places[k].row)] += matrix->entries.values[places[k].source];
  for (PetscInt e = node->element; e != SSR_NONE; e = tree->links[e].next) {
    const PetscInt order = matrix->elements.orders[e];

    for (PetscInt k = 0; k < order; k++) relative[k] = delayed + tree->element_rows[tree->links[e].end - (size_t)(order - k)];
    SSRFrontAddElement(front, order, relative, matrix->elements.triangles + frontal->triangles[e]);
  }
  for (const SSRContribution *child = children; child < children + node->children; child++) {
    const SSRNode *below = &tree->nodes[child->node];

    for (PetscInt k = 0; k < child->delayed; k++) {
      relative[k]       = adopted;
      labels[adopted++] = ((const PetscInt *)frontal->labels.base)[child->labels + (size_t)k];
    }
    for (PetscInt k = 0; k < below->border; k++) relative[child->delayed + k] = delayed + tree->relative[below->list + (size_t)k];
    SSRFrontExtendAdd(front, child->delayed + below->border, relative, (const PetscScalar *)frontal->stack.base + child->values);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PushContribution(SSRMultifrontal *frontal, PetscInt s, const SSRFront *front)
{
  const PetscInt   p = front->candidates, border = front->rows - p;
  SSRContribution *top = frontal->contributions + frontal->height++;

  PetscFunctionBegin;
  *top = (SSRContribution){s, p - front->pivots, frontal->rows + (size_t)front->pivots, 0};
  if (frontal->height > 1) top->values = top[-1].values + SSRTriangleSize(top[-1].delayed + frontal->tree.nodes[top[-1].node].border);
  PetscCall(SSRStoreReserve(&frontal->stack, top->values + SSRTriangleSize(top->delayed + border), sizeof(PetscScalar)));
  SSRFrontPackRest(front, (PetscScalar *)frontal->stack.base + top->values);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMultifrontalEliminate(SSRMultifrontal *frontal, const SSRUnassembled *matrix, SSRTally *tally)
{
  const SSRPlace *places = frontal->tree.places;

  PetscFunctionBegin;
  PetscCall(SSRStoreReserve(&frontal->factors, frontal->tree.words, sizeof(PetscScalar)));
  PetscCall(SSRStoreReserve(&frontal->labels, frontal->tree.rows, sizeof(PetscInt)));
  frontal->words = frontal->rows = 0;
  frontal->height                = 0;
  frontal->solve_flops           = 0;
  frontal->triangles[0]          = 0;
  for (PetscInt e = 0; e < matrix->elements.count; e++) frontal->triangles[e + 1] = frontal->triangles[e] + SSRTriangleSize(matrix->elements.orders[e]);
  for (PetscInt s = 0; s < frontal->tree.count; s++) {
    const SSRNode *node  = &frontal->tree.nodes[s];
    SSRFront       front = {0};

    PetscCall(Assemble(frontal, node, places, matrix, &front));
    places += node->entries;
    SSRFrontEliminate(&front, (PetscInt *)frontal->labels.base + frontal->rows, frontal->work.base, tally);
    SSRFrontUpdateBorder(&front, frontal->work.base, tally);
    if (node->border) PetscCall(PushContribution(frontal, s, &front));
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
  /* The factors, the largest front, and a stack about the size of its triangle. */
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
  SSRStore *const stores[] = {&frontal->factors, &frontal->labels, &frontal->stack, &frontal->front, &frontal->work, &frontal->relative};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(stores); i++) PetscCall(PetscFree(stores[i]->base));
  PetscCall(PetscFree4(frontal->shapes, frontal->contributions, frontal->triangles, frontal->permuted));
  PetscCall(SSRTreeReset(&frontal->tree));
  *frontal = (SSRMultifrontal){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
