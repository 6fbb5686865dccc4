/* Hands the graph of a matrix to one of PETSc's orderings. */
#include "ordering.h"

/* Variables that lie in the same elements become one vertex, so that an element is a small clique. The others are a vertex each. */
static PetscErrorCode Merge(const SSRUnassembled *matrix, const PetscBool last[], PetscInt vertex[], PetscInt *count)
{
  const PetscInt *variables = matrix->elements.variables;
  const size_t    room      = SSRElementsCountVariables(&matrix->elements) + 1;
  PetscInt       *heir, *number, groups = 1;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(room, &heir, room, &number));
  PetscCall(PetscArrayzero(vertex, matrix->size));
  for (PetscInt e = 0; e < matrix->elements.count; variables += matrix->elements.sizes[e++]) {
    for (PetscInt k = 0, first = groups; k < matrix->elements.sizes[e]; k++) {
      PetscInt *group = &vertex[variables[k]];

      if (heir[*group] < first) heir[*group] = groups++;
      *group = heir[*group];
    }
  }
  *count = 0;
  for (PetscInt v = 0; v < matrix->size; v++) {
    if (!last[v] && (!vertex[v] || !number[vertex[v]])) number[vertex[v]] = ++*count;
    vertex[v] = last[v] ? SSR_NONE : number[vertex[v]] - 1;
  }
  PetscCall(PetscFree2(heir, number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every vertex is its own neighbour here, so that PETSc finds those with equal lists, and orders them as one. */
static PetscErrorCode JoinAll(const SSRUnassembled *matrix, const PetscInt vertex[], SSRGraph *graph)
{
  const PetscInt *variables = matrix->elements.variables;
  PetscInt       *clique;

  PetscFunctionBegin;
  for (PetscInt k = matrix->entries.count - 1; k >= 0; k--) SSRGraphJoin(graph, vertex[matrix->entries.rows[k]], vertex[matrix->entries.columns[k]]);
  for (PetscInt v = 0; v < graph->size; v++) SSRGraphPoint(graph, v, v);
  PetscCall(PetscMalloc1(matrix->size, &clique));
  for (PetscInt e = 0; e < matrix->elements.count; variables += matrix->elements.sizes[e++]) {
    PetscInt size = matrix->elements.sizes[e];

    for (PetscInt k = 0; k < size; k++) clique[k] = vertex[variables[k]];
    PetscCall(PetscSortRemoveDupsInt(&size, clique));
    for (PetscInt j = 0; j < size; j++)
      for (PetscInt i = 0; i < j; i++) SSRGraphJoin(graph, clique[i], clique[j]);
  }
  PetscCall(PetscFree(clique));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The place of each vertex in the order. */
static PetscErrorCode Place(const SSRUnassembled *matrix, const PetscInt vertex[], PetscInt vertices, MatOrderingType type, IS *places)
{
  SSRGraph     graph;
  PetscScalar *zeros;
  Mat          A;
  IS           order[2];

  PetscFunctionBegin;
  PetscCall(SSRGraphCreate(matrix, vertices, JoinAll, vertex, &graph));
  for (PetscInt v = 0; v < vertices; v++) PetscCall(PetscSortInt(graph.starts[v + 1] - graph.starts[v], graph.neighbours + graph.starts[v]));
  PetscCall(PetscCalloc1(graph.starts[vertices], &zeros));
  PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, vertices, vertices, graph.starts, graph.neighbours, zeros, &A));
  PetscCall(MatSetOption(A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatGetOrdering(A, type, &order[0], &order[1]));
  PetscCall(ISInvertPermutation(order[0], PETSC_DECIDE, places));
  for (int i = 0; i < 2; i++) PetscCall(ISDestroy(&order[i]));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFree(zeros));
  PetscCall(SSRGraphDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPermute(const SSRUnassembled *matrix, const PetscBool last[], MatOrderingType type, PetscInt order[])
{
  const PetscInt *place;
  PetscInt       *vertex, vertices = 0, count = 0;
  IS              places = NULL;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(matrix->size, &vertex));
  PetscCall(Merge(matrix, last, vertex, &vertices));
  if (vertices) {
    PetscCall(Place(matrix, vertex, vertices, type, &places));
    PetscCall(ISGetIndices(places, &place));
    for (PetscInt v = 0; v < matrix->size; v++)
      if (!last[v]) vertex[count] = place[vertex[v]], order[count++] = v;
    PetscCall(PetscSortIntWithArray(count, vertex, order));
    PetscCall(ISRestoreIndices(places, &place));
  }
  PetscCall(ISDestroy(&places));
  PetscCall(PetscFree(vertex));
  PetscFunctionReturn(PETSC_SUCCESS);
}
