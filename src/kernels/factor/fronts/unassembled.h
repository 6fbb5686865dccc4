/* The form in which the sparse solvers take a symmetric matrix: a sum of single entries and dense elements. */
#pragma once

#include <ssr/private/sys.h>

#define SSR_NONE (-1)

/* An entry off the diagonal stands for its mirror image too, and entries at one place add up. */
typedef struct {
  PetscInt     count;
  PetscInt    *rows, *columns;
  PetscScalar *values;
} SSREntries;

/* Element e may couple its sizes[e] variables. At present it couples the last orders[e] of them, by a lower triangle packed by columns. */
typedef struct {
  PetscInt           count;
  PetscInt          *sizes, *orders;
  PetscInt          *variables; /* element by element */
  const PetscScalar *triangles; /* likewise */
} SSRElements;

/* Any rank may hold any term. The rows are divided among the ranks only for the vectors. */
typedef struct {
  PetscInt    size, rows; /* on all ranks, and on this one */
  SSREntries  entries;
  SSRElements elements;
} SSRUnassembled;

/* What an analysis expects of one factorization. */
typedef struct {
  PetscLogDouble flops, words; /* words: of the factors */
  PetscLogDouble bytes;        /* still to be allocated */
} SSRFactorCost;

static inline size_t SSRTriangleSize(PetscInt order)
{
  return (size_t)order * (size_t)(order + 1) / 2;
}

static inline size_t SSRElementsCountVariables(const SSRElements *elements)
{
  size_t count = 0;

  for (PetscInt e = 0; e < elements->count; e++) count += (size_t)elements->sizes[e];
  return count;
}

/* The entries of `count` packed triangles. */
static inline size_t SSRTrianglesSize(PetscInt count, const PetscInt orders[])
{
  size_t words = 0;

  for (PetscInt e = 0; e < count; e++) words += SSRTriangleSize(orders[e]);
  return words;
}
