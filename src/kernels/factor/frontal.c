/* The multifrontal method of Duff and Reid (1983), with threshold pivoting, on rank 0. */
#include "tree.h"

typedef struct {
  PetscInt rows, pivots;
} Shape;

/* What a front leaves to its parent: a packed lower triangle on its delayed variables and its border. */
typedef struct {
  PetscInt node, delayed;
  size_t   labels, values; /* where its variables and its triangle start */
} Remainder;

typedef struct {
  SSREntries     entries;
  SSRTree        tree;
  PetscBool      analysed, factored;
  Shape         *shapes;
  SSRStore       factors, labels; /* front by front: the packed factors, and the variable of each row */
  size_t         words, rows;     /* in use there */
  Remainder     *remainders;
  PetscInt       height;
  SSRStore       stack, front, work, lift;
  PetscScalar   *permuted;
  PetscLogDouble solve_flops;
} Frontal;

static inline size_t Triangle(PetscInt order)
{
  return (size_t)order * (size_t)(order + 1) / 2;
}

/* Adds a remainder to the front; lift[] ascends and gives the front's row for each of its own. */
static void ExtendAdd(PetscInt order, const PetscInt lift[], const PetscScalar *restrict values, const SSRFront *front)
{
  for (PetscInt j = 0; j < order; j++) {
    PetscScalar *restrict column = front->L + (size_t)lift[j] * (size_t)front->ld;

    for (PetscInt i = j; i < order; i++) column[lift[i]] += *values++;
  }
}

/* Sums the node's entries and its children's remainders. The rows are the delayed variables, then the node's own, then its border. */
static PetscErrorCode Assemble(Frontal *frontal, const SSRNode *node, const SSRPlace places[], SSRFront *front)
{
  const SSRTree   *tree     = &frontal->tree;
  const Remainder *children = frontal->remainders + (frontal->height -= node->children);
  PetscInt         delayed = 0, adopted = 0, *labels, *lift;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < node->children; c++) delayed += children[c].delayed;
  front->candidates = delayed + node->own;
  front->rows = front->ld = front->candidates + node->border;
  const size_t square     = (size_t)front->rows * (size_t)front->rows;

  PetscCall(SSRStoreReserve(&frontal->factors, frontal->words + SSRPackedSize(front->rows, front->candidates), sizeof(PetscScalar)));
  PetscCall(SSRStoreReserve(&frontal->labels, frontal->rows + (size_t)front->rows, sizeof(PetscInt)));
  PetscCall(SSRStoreReserve(&frontal->front, square + 2 * (size_t)front->candidates, sizeof(PetscScalar)));
  PetscCall(SSRStoreReserve(&frontal->work, SSRFrontWorkSize(front->rows, front->candidates), sizeof(PetscScalar)));
  PetscCall(SSRStoreReserve(&frontal->lift, (size_t)front->rows, sizeof(PetscInt)));
  front->L = frontal->front.base;
  front->D = front->L + square;
  labels   = (PetscInt *)frontal->labels.base + frontal->rows;
  lift     = frontal->lift.base;
  if (front->rows < 64) PetscCall(PetscArrayzero(front->L, square));
  else
    for (PetscInt j = 0; j < front->rows; j++) PetscCall(PetscArrayzero(front->L + (size_t)j * (size_t)(front->ld + 1), front->rows - j));
  for (PetscInt k = 0; k < node->own; k++) labels[delayed + k] = node->first + k;
  PetscCall(PetscArraycpy(labels + front->candidates, tree->borders + node->list, node->border));
  for (PetscInt k = 0; k < node->entries; k++)
    front->L[(size_t)(delayed + places[k].column) * (size_t)front->ld + (size_t)(delayed + places[k].row)] += frontal->entries.values[places[k].source];
  for (const Remainder *child = children; child < children + node->children; child++) {
    const SSRNode *below = &tree->nodes[child->node];

    for (PetscInt k = 0; k < child->delayed; k++) {
      lift[k]           = adopted;
      labels[adopted++] = ((const PetscInt *)frontal->labels.base)[child->labels + (size_t)k];
    }
    for (PetscInt k = 0; k < below->border; k++) lift[child->delayed + k] = delayed + tree->lifts[below->list + (size_t)k];
    ExtendAdd(child->delayed + below->border, lift, (const PetscScalar *)frontal->stack.base + child->values, front);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PushRemainder(Frontal *frontal, PetscInt s, const SSRFront *front)
{
  const PetscInt p = front->candidates, border = front->rows - p;
  Remainder     *top = frontal->remainders + frontal->height++;
  PetscScalar   *values;

  PetscFunctionBegin;
  *top = (Remainder){s, p - front->pivots, frontal->rows + (size_t)front->pivots, 0};
  if (frontal->height > 1) top->values = top[-1].values + Triangle(top[-1].delayed + frontal->tree.nodes[top[-1].node].border);
  PetscCall(SSRStoreReserve(&frontal->stack, top->values + Triangle(top->delayed + border), sizeof(PetscScalar)));
  values = (PetscScalar *)frontal->stack.base + top->values;
  for (PetscInt j = front->pivots; j < front->rows; j++) {
    memcpy(values, front->L + (size_t)j * (size_t)(front->ld + 1), (size_t)(front->rows - j) * sizeof(*values));
    values += front->rows - j;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Eliminate(Frontal *frontal, SSRTally *tally)
{
  const SSRPlace *places = frontal->tree.places;

  PetscFunctionBegin;

  PetscCall(SSRStoreReserve(&frontal->factors, frontal->tree.words, sizeof(PetscScalar)));
  PetscCall(SSRStoreReserve(&frontal->labels, frontal->tree.rows, sizeof(PetscInt)));
  frontal->words = frontal->rows = 0;
  frontal->height                = 0;
  frontal->solve_flops           = 0;
  for (PetscInt s = 0; s < frontal->tree.count; s++) {
    const SSRNode *node  = &frontal->tree.nodes[s];
    SSRFront       front = {0};

    PetscCall(Assemble(frontal, node, places, &front));
    places += node->entries;
    SSRFrontEliminate(&front, (PetscInt *)frontal->labels.base + frontal->rows, frontal->work.base, tally);
    SSRFrontUpdate(&front, front.candidates, node->border, front.L + (size_t)front.candidates * (size_t)(front.ld + 1), front.ld, frontal->work.base, tally);
    if (node->border) PetscCall(PushRemainder(frontal, s, &front));
    SSRFrontPack(&front, front.rows, (PetscScalar *)frontal->factors.base + frontal->words);
    frontal->shapes[s] = (Shape){front.rows, front.pivots};
    frontal->words += SSRPackedSize(front.rows, front.pivots);
    frontal->rows += (size_t)front.rows;
    frontal->solve_flops += 2.0 * (PetscLogDouble)front.pivots * (PetscLogDouble)(2 * front.rows - front.pivots);
  }
  frontal->factored = PETSC_TRUE;

  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(SSRFactor factor, PetscInt count)
{
  Frontal       *frontal = factor->data;
  PetscLogDouble words   = 0;

  PetscFunctionBegin;
  factor->analyses++;
  if (factor->rank == 0) {
    PetscInt widest = 0;

    PetscCall(SSRTreeBuild(factor->size, count, frontal->entries.rows, frontal->entries.columns, &frontal->tree));
    PetscCall(PetscFree3(frontal->shapes, frontal->remainders, frontal->permuted));
    PetscCall(PetscMalloc3(frontal->tree.count, &frontal->shapes, frontal->tree.count, &frontal->remainders, factor->size, &frontal->permuted));
    for (PetscInt s = 0; s < frontal->tree.count; s++) widest = PetscMax(widest, frontal->tree.nodes[s].own + frontal->tree.nodes[s].border);
    /* The factors, the largest front, and a stack about the size of its triangle. */
    words = (PetscLogDouble)(frontal->tree.words + frontal->tree.rows + 3 * Triangle(widest)) - (PetscLogDouble)frontal->factors.bytes / sizeof(PetscScalar);
  }
  PetscCall(SSRCheckMemory(factor->comm, PetscMax(words, 0) * sizeof(PetscScalar), "the sparse factorization"));
  frontal->analysed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compute(SSRFactor factor, const SSRPencil *pencil, SSRTally *tally)
{
  Frontal  *frontal;
  PetscBool changed, finite;
  PetscInt  count;

  PetscFunctionBegin;
  if (!factor->data) PetscCall(PetscCalloc(sizeof(Frontal), &factor->data));
  frontal           = factor->data;
  frontal->factored = PETSC_FALSE;
  PetscCall(SSREntriesCollect(factor, pencil, &frontal->entries, &changed, &finite));
  if (changed) frontal->analysed = PETSC_FALSE;
  PetscCall(SSREntriesGather(factor, &frontal->entries, changed, &count));
  if (!frontal->analysed) PetscCall(Analyse(factor, count));
  tally->singular = (PetscBool)!finite;
  if (finite && factor->rank == 0) PetscCall(Eliminate(frontal, tally));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(SSRFactor factor, PetscScalar x[])
{
  const Frontal  *frontal = factor->data;
  const PetscInt *labels  = frontal->labels.base;
  PetscScalar    *L = frontal->factors.base, *restrict y = frontal->permuted, *restrict work = frontal->work.base;

  PetscFunctionBegin;
  if (!frontal->factored) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < factor->size; i++) y[i] = x[frontal->tree.original[i]];
  for (PetscInt s = 0; s < frontal->tree.count; s++) {
    const Shape front = frontal->shapes[s];

    for (PetscInt i = 0; i < front.rows; i++) work[i] = y[labels[i]];
    SSRPackedForward(front.rows, front.pivots, L, work);
    SSRPackedDivide(front.rows, front.pivots, L, work);
    for (PetscInt i = 0; i < front.rows; i++) y[labels[i]] = work[i];
    L += SSRPackedSize(front.rows, front.pivots);
    labels += front.rows;
  }
  for (PetscInt s = frontal->tree.count - 1; s >= 0; s--) {
    const Shape front = frontal->shapes[s];

    L -= SSRPackedSize(front.rows, front.pivots);
    labels -= front.rows;
    for (PetscInt i = 0; i < front.rows; i++) work[i] = y[labels[i]];
    SSRPackedBackward(front.rows, front.pivots, L, work);
    for (PetscInt i = 0; i < front.pivots; i++) y[labels[i]] = work[i];
  }
  for (PetscInt i = 0; i < factor->size; i++) x[frontal->tree.original[i]] = y[i];
  PetscCall(PetscLogFlops(frontal->solve_flops));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(SSRFactor factor)
{
  Frontal        *frontal  = factor->data;
  SSRStore *const stores[] = {&frontal->factors, &frontal->labels, &frontal->stack, &frontal->front, &frontal->work, &frontal->lift};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(stores); i++) PetscCall(PetscFree(stores[i]->base));
  PetscCall(PetscFree3(frontal->shapes, frontal->remainders, frontal->permuted));
  PetscCall(SSRTreeReset(&frontal->tree));
  PetscCall(SSREntriesReset(&frontal->entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SSRFactorMethod SSRFactorFrontal = {.name = "frontal", .compute = Compute, .solvewhole = Solve, .reset = Reset};
