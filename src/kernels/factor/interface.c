/* Finds the rows that the ranks share, and lists the Schur complement on them. */
#include "interface.h"

enum {
  FIRST_SPARES = 2 /* of an element: a shift near an eigenvalue of an interior delays one pivot or one pair */
};

/* An entry between two ranks is the term of one of them, and the other's row is shared. A dense row is the shared one, for it covers many entries. */
static inline PetscBool IsOurs(const SSRSubdomain *subdomain, PetscInt k)
{
  const PetscInt row = subdomain->local.entries.rows[k], column = subdomain->local.entries.columns[k];

  if (column < subdomain->local.rows) return PETSC_TRUE;
  return subdomain->dense[row] != subdomain->dense[column] ? subdomain->dense[column] : (PetscBool)(k < subdomain->upper);
}

PetscErrorCode SSRInterfaceFind(const SSRSubdomain *subdomain, PetscBool kept[])
{
  const SSRUnassembled *local = &subdomain->local;
  PetscInt             *shared;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(local->size + 1, &shared));
  for (PetscInt k = local->rows; k < local->entries.count; k++)
    if (local->entries.columns[k] >= local->rows) shared[IsOurs(subdomain, k) ? local->entries.columns[k] : local->entries.rows[k]] = 1;
  /* The owner may store no mirror image of an entry that is zero. */
  PetscCall(PetscSFReduceBegin(subdomain->sf, MPIU_INT, shared + local->rows, shared, MPI_MAX));
  PetscCall(PetscSFReduceEnd(subdomain->sf, MPIU_INT, shared + local->rows, shared, MPI_MAX));
  for (PetscInt v = 0; v < local->size; v++) kept[v] = (PetscBool)(v >= local->rows || shared[v]);
  PetscCall(PetscFree(shared));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreePattern(SSRInterface *interface)
{
  SSRUnassembled *matrix = &interface->matrix;

  PetscFunctionBegin;
  PetscCall(PetscFree4(matrix->entries.rows, matrix->entries.columns, matrix->entries.values, interface->sources));
  PetscCall(PetscFree3(matrix->elements.sizes, matrix->elements.orders, matrix->elements.variables));
  PetscCall(PetscFree2(interface->numbers, interface->labels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers this rank's spares and then its shared rows. number[] is by variable of the subdomain, and SSR_NONE for a row of an interior. */
static PetscErrorCode Number(SSRInterface *interface, const SSRSubdomain *subdomain, const SSRMultifrontal *interior, PetscInt number[])
{
  const SSRTree  *tree   = &interior->tree;
  SSRUnassembled *matrix = &interface->matrix;
  PetscInt        next;

  PetscFunctionBegin;
  matrix->rows = interface->spare + subdomain->local.rows - tree->eliminated;
  PetscCallMPI(MPI_Scan(&matrix->rows, &next, 1, MPIU_INT, MPI_SUM, subdomain->comm));
  PetscCallMPI(MPI_Allreduce(&matrix->rows, &matrix->size, 1, MPIU_INT, MPI_SUM, subdomain->comm));
  next -= matrix->rows;
  PetscCall(PetscMalloc2(interface->spare + interior->size - tree->eliminated, &interface->numbers, interface->spare + interior->size - tree->eliminated,
                         &interface->labels));
  for (interface->leaves = 0; interface->leaves < interface->spare; interface->leaves++) interface->numbers[interface->leaves] = next++;
  for (PetscInt v = 0; v < interior->size; v++)
    number[tree->original[v]] = v >= tree->eliminated && tree->original[v] < subdomain->local.rows ? next++ : SSR_NONE;
  PetscCall(SSRSubdomainUpdateGhosts(subdomain, MPIU_INT, number));
  for (PetscInt v = tree->eliminated; v < interior->size; v++) {
    if (number[tree->original[v]] == SSR_NONE) continue;
    interface->numbers[interface->leaves]  = number[tree->original[v]];
    interface->labels[interface->leaves++] = v;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool IsListed(const SSRSubdomain *subdomain, const PetscInt number[], PetscInt k)
{
  return (PetscBool)(number[subdomain->local.entries.rows[k]] != SSR_NONE && IsOurs(subdomain, k) && number[subdomain->local.entries.columns[k]] != SSR_NONE);
}

static PetscErrorCode ListEntries(SSRInterface *interface, const SSRSubdomain *subdomain, const PetscInt number[])
{
  const SSREntries *local   = &subdomain->local.entries;
  SSREntries       *entries = &interface->matrix.entries;
  PetscInt          count   = interface->spare;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < local->count; k++) count += IsListed(subdomain, number, k);
  PetscCall(PetscMalloc4(count + 1, &entries->rows, count, &entries->columns, count, &entries->values, count, &interface->sources));
  for (count = 0; count < interface->spare; count++) entries->rows[count] = entries->columns[count] = interface->numbers[count];
  for (PetscInt k = 0; k < local->count; k++) {
    if (!IsListed(subdomain, number, k)) continue;
    entries->rows[count]        = number[local->rows[k]];
    entries->columns[count]     = number[local->columns[k]];
    interface->sources[count++] = k;
  }
  entries->count = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListElements(SSRInterface *interface, const SSRTree *tree, const PetscInt number[])
{
  SSRElements    *elements = &interface->matrix.elements;
  const PetscInt *spare    = interface->numbers;
  size_t          count    = (size_t)interface->spare;

  PetscFunctionBegin;
  elements->count = tree->roots;
  for (PetscInt e = 0; e < tree->roots; e++) count += (size_t)tree->nodes[tree->root[e]].border;
  PetscCall(PetscMalloc3(tree->roots, &elements->sizes, tree->roots, &elements->orders, count, &elements->variables));
  count = 0;
  for (PetscInt e = 0; e < tree->roots; e++) {
    const SSRNode *root = &tree->nodes[tree->root[e]];

    elements->sizes[e] = interface->spares[e] + root->border;
    for (PetscInt k = 0; k < interface->spares[e]; k++) elements->variables[count++] = *spare++;
    for (PetscInt k = 0; k < root->border; k++) elements->variables[count++] = number[tree->original[tree->borders[root->list + (size_t)k]]];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRInterfaceSetPattern(SSRInterface *interface, const SSRSubdomain *subdomain, const SSRMultifrontal *interior)
{
  const SSRTree *tree = &interior->tree;
  PetscInt      *number;

  PetscFunctionBegin;
  PetscCall(FreePattern(interface));
  if (!interface->spares) {
    PetscCall(PetscMalloc1(tree->roots + 1, &interface->spares));
    for (PetscInt e = 0; e < tree->roots; e++) interface->spares[e] = PetscMin(tree->nodes[tree->root[e]].own, FIRST_SPARES);
  }
  interface->spare = 0;
  for (PetscInt e = 0; e < tree->roots; e++) interface->spare += interface->spares[e];
  PetscCall(PetscMalloc1(interior->size + 1, &number));
  PetscCall(Number(interface, subdomain, interior, number));
  PetscCall(ListEntries(interface, subdomain, number));
  PetscCall(ListElements(interface, tree, number));
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRInterfaceMakeRoom(SSRInterface *interface, MPI_Comm comm, const SSRMultifrontal *interior, PetscBool *grown)
{
  PetscFunctionBegin;
  *grown = PETSC_FALSE;
  for (PetscInt e = 0; e < interior->tree.roots; e++)
    if (interior->contributions[e].delayed > interface->spares[e]) *grown = PETSC_TRUE;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, grown, 1, SSR_MPI_BOOL, MPI_LOR, comm));
  /* All elements take their chance, so that a new analysis is rare. */
  for (PetscInt e = 0; *grown && e < interior->tree.roots; e++)
    interface->spares[e] = PetscMax(interface->spares[e], interior->contributions[e].delayed * 3 / 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRInterfaceSetValues(SSRInterface *interface, const SSRSubdomain *subdomain, const SSRMultifrontal *interior)
{
  SSRUnassembled *matrix = &interface->matrix;
  PetscInt        k      = 0;

  for (PetscInt e = 0; e < matrix->elements.count; e++) {
    const SSRContribution *root   = &interior->contributions[e];
    const PetscInt        *labels = (const PetscInt *)interior->labels.base + root->labels, idle = interface->spares[e] - root->delayed;

    matrix->elements.orders[e] = matrix->elements.sizes[e] - idle;
    for (PetscInt i = 0; i < interface->spares[e]; i++, k++) {
      interface->labels[k]      = i < idle ? SSR_NONE : labels[i - idle];
      matrix->entries.values[k] = i < idle;
    }
  }
  for (; k < matrix->entries.count; k++) matrix->entries.values[k] = subdomain->local.entries.values[interface->sources[k]];
  matrix->elements.triangles = interior->stacks[0].base;
}

PetscErrorCode SSRInterfaceReset(SSRInterface *interface)
{
  PetscFunctionBegin;
  PetscCall(FreePattern(interface));
  PetscCall(PetscFree(interface->spares));
  *interface = (SSRInterface){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
