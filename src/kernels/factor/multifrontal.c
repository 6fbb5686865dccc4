/* The multifrontal method of Duff and Reid (1983), with threshold pivoting. */
#include "multifrontal.h"

/* Sums the node's entries and its children's remainders. The rows are the delayed variables, then the node's own, then its border. */
static PetscErrorCode Assemble(SSRMultifrontal *frontal, const SSRNode *node, const SSRPlace places[], const PetscScalar values[], SSRFront *front)
{
  const SSRTree      *tree     = &frontal->tree;
  const SSRRemainder *children = frontal->remainders + (frontal->height -= node->children);
  PetscInt            delayed = 0, adopted = 0, *labels, *lift;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < node->children; c++) delayed += children[c].delayed;
  PetscCall(SSRFrontOpen(front, delayed + node->own, node->border, &frontal->front, &frontal->work));
  PetscCall(SSRStoreReserve(&frontal->labels, frontal->rows + (size_t)front->rows, sizeof(PetscInt)));
  PetscCall(SSRStoreReserve(&frontal->lift, (size_t)front->rows, sizeof(PetscInt)));
  labels = (PetscInt *)frontal->labels.base + frontal->rows;
  lift   = frontal->lift.base;
  for (PetscInt k = 0; k < node->own; k++) labels[delayed + k] = node->first + k;
  PetscCall(PetscArraycpy(labels + front->candidates, tree->borders + node->list, node->border));
  for (PetscInt k = 0; k < node->entries; k++)
    front->L[(size_t)(delayed + places[k].column) * (size_t)front->ld + (size_t)(delayed + places[k].row)] += values[places[k].source];
  for (const SSRRemainder *child = children; child < children + node->children; child++) {
    const SSRNode *below = &tree->nodes[child->node];

    for (PetscInt k = 0; k < child->delayed; k++) {
      lift[k]           = adopted;
      labels[adopted++] = ((const PetscInt *)frontal->labels.base)[child->labels + (size_t)k];
    }
    for (PetscInt k = 0; k < below->border; k++) lift[child->delayed + k] = delayed + tree->lifts[below->list + (size_t)k];
    SSRFrontExtendAdd(front, child->delayed + below->border, lift, (const PetscScalar *)frontal->stack.base + child->values);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PushRemainder(SSRMultifrontal *frontal, PetscInt s, const SSRFront *front)
{
  const PetscInt p = front->candidates, border = front->rows - p;
  SSRRemainder  *top = frontal->remainders + frontal->height++;

  PetscFunctionBegin;
  *top = (SSRRemainder){s, p - front->pivots, frontal->rows + (size_t)front->pivots, 0};
  if (frontal->height > 1) top->values = top[-1].values + SSRTriangleSize(top[-1].delayed + frontal->tree.nodes[top[-1].node].border);
  PetscCall(SSRStoreReserve(&frontal->stack, top->values + SSRTriangleSize(top->delayed + border), sizeof(PetscScalar)));
  SSRFrontPackRest(front, (PetscScalar *)frontal->stack.base + top->values);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMultifrontalEliminate(SSRMultifrontal *frontal, const PetscScalar values[], PetscInt *delayed, SSRTally *tally)
{
  const SSRPlace *places = frontal->tree.places;

  PetscFunctionBegin;
  PetscCall(SSRStoreReserve(&frontal->factors, frontal->tree.words, sizeof(PetscScalar)));
  PetscCall(SSRStoreReserve(&frontal->labels, frontal->tree.rows, sizeof(PetscInt)));
  frontal->words = frontal->rows = 0;
  frontal->height                = 0;
  frontal->solve_flops           = 0;
  *delayed                       = 0;
  for (PetscInt s = 0; s < frontal->tree.count; s++) {
    const SSRNode  *node  = &frontal->tree.nodes[s];
    const PetscBool kept  = (PetscBool)(node->first >= frontal->size - frontal->kept);
    SSRFront        front = {0};

    PetscCall(Assemble(frontal, node, places, values, &front));
    places += node->entries;
    if (kept) *delayed = front.rows - node->own;
    else SSRFrontEliminate(&front, (PetscInt *)frontal->labels.base + frontal->rows, frontal->work.base, tally);
    SSRFrontUpdateBorder(&front, frontal->work.base, tally);
    if (kept || node->border) PetscCall(PushRemainder(frontal, s, &front));
    PetscCall(SSRStoreReserve(&frontal->factors, frontal->words + SSRPackedSize(front.rows, front.pivots), sizeof(PetscScalar)));
    SSRFrontPack(&front, front.rows, (PetscScalar *)frontal->factors.base + frontal->words);
    frontal->shapes[s] = (SSRShape){front.rows, front.pivots};
    frontal->words += SSRPackedSize(front.rows, front.pivots);
    frontal->rows += (size_t)front.rows;
    frontal->solve_flops += SSRPackedFlops(front.rows, front.pivots);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMultifrontalAnalyse(SSRMultifrontal *frontal, PetscInt size, PetscInt kept, const SSREntries *pattern, PetscLogDouble *bytes)
{
  SSRTree *tree   = &frontal->tree;
  PetscInt widest = 0;

  PetscFunctionBegin;
  frontal->size = size;
  frontal->kept = kept;
  PetscCall(SSRTreeBuild(size, kept, pattern, tree));
  tree->words -= SSRPackedSize(kept, kept);
  PetscCall(PetscFree3(frontal->shapes, frontal->remainders, frontal->permuted));
  PetscCall(PetscMalloc3(tree->count, &frontal->shapes, tree->count, &frontal->remainders, size, &frontal->permuted));
  for (PetscInt s = 0; s < tree->count; s++) widest = PetscMax(widest, tree->nodes[s].own + tree->nodes[s].border);
  /* The factors, the largest front, and a stack about the size of its triangle. */
  *bytes = (PetscLogDouble)(tree->words + tree->rows + 3 * SSRTriangleSize(widest)) * sizeof(PetscScalar);
  *bytes = PetscMax(*bytes - (PetscLogDouble)frontal->factors.bytes, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRMultifrontalForward(const SSRMultifrontal *frontal, const PetscScalar b[])
{
  const PetscInt    *labels = frontal->labels.base, *original = frontal->tree.original, interior = frontal->size - frontal->kept;
  const PetscScalar *L    = frontal->factors.base;
  PetscScalar *restrict y = frontal->permuted, *restrict work = frontal->work.base;

  for (PetscInt i = 0; i < interior; i++) y[i] = b[original[i]];
  for (PetscInt i = interior; i < frontal->size; i++) y[i] = original[i] < 0 ? 0 : b[original[i]];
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

void SSRMultifrontalBackward(const SSRMultifrontal *frontal, PetscScalar x[])
{
  const PetscInt *labels = (const PetscInt *)frontal->labels.base + frontal->rows, *original = frontal->tree.original, interior = frontal->size - frontal->kept;
  const PetscScalar *L    = (const PetscScalar *)frontal->factors.base + frontal->words;
  PetscScalar *restrict y = frontal->permuted, *restrict work = frontal->work.base;
  PetscInt s = frontal->tree.count;

  if (frontal->kept) {
    labels -= frontal->shapes[--s].rows;
    for (PetscInt i = 0; i < frontal->shapes[s].rows; i++) y[labels[i]] = work[i];
  }
  while (s--) {
    const SSRShape front = frontal->shapes[s];

    L -= SSRPackedSize(front.rows, front.pivots);
    labels -= front.rows;
    for (PetscInt i = 0; i < front.rows; i++) work[i] = y[labels[i]];
    SSRPackedBackward(front.rows, front.pivots, L, work);
    for (PetscInt i = 0; i < front.pivots; i++) y[labels[i]] = work[i];
  }
  for (PetscInt i = 0; i < interior; i++) x[original[i]] = y[i];
  for (PetscInt i = interior; i < frontal->size; i++)
    if (original[i] >= 0) x[original[i]] = y[i];
}

PetscErrorCode SSRMultifrontalReset(SSRMultifrontal *frontal)
{
  SSRStore *const stores[] = {&frontal->factors, &frontal->labels, &frontal->stack, &frontal->front, &frontal->work, &frontal->lift};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(stores); i++) PetscCall(PetscFree(stores[i]->base));
  PetscCall(PetscFree3(frontal->shapes, frontal->remainders, frontal->permuted));
  PetscCall(SSRTreeReset(&frontal->tree));
  *frontal = (SSRMultifrontal){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
