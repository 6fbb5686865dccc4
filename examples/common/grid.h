/* Cell-centred points of the unit interval, square or cube, and their Laplacian. */
#pragma once

#include "program.h"
#include <petscdmda.h>

typedef enum {
  BC_NEUMANN,
  BC_PERIODIC,
  BC_DIRICHLET
} Boundary;

typedef struct {
  PetscInt dim, n; /* n cells a side */
  Boundary boundary;
  PetscInt cells;
  /* NULL where a DMDA cannot give each rank a cell. The rows are then dealt in natural order, and some ranks may have none. */
  DM       dm;
  MPI_Comm comm;
  PetscInt first, rows;                     /* of this rank */
  PetscInt corner[3], width[3];             /* of the box in which its rows run, x fastest */
  PetscInt ghost_corner[3], ghost_width[3]; /* the same box with the DMDA's ghost cells */
} Grid;

/* Takes dim, n and boundary, and fills in the rest. */
PetscErrorCode GridSetUp(MPI_Comm comm, Grid *grid);
/* For pictures. They come last, since they take memory, and keep PETSc from halving the cells. */
PetscErrorCode GridSetCoordinates(const Grid *grid);
PetscErrorCode GridDestroy(Grid *grid);
PetscErrorCode GridCreateVector(const Grid *grid, Vec *u);
/* A = -coefficient * Laplacian, as MATDENSE or MATAIJ, with every diagonal entry stored. */
PetscErrorCode GridCreateLaplacian(const Grid *grid, PetscReal coefficient, PetscBool dense, Mat *A);
/* Gives such a matrix another coefficient. */
PetscErrorCode GridFillLaplacian(const Grid *grid, PetscReal coefficient, Mat A);
/* -Laplacian for products alone, without its entries where the grid has a DM. The grid must outlive it. */
PetscErrorCode GridCreateStencil(const Grid *grid, Mat *A);
/* The position of a row of this rank, counted from 0. */
void GridGetCell(const Grid *grid, PetscInt row, PetscInt cell[3]);
/* The global rows of a box of cells, x fastest. It may reach around a periodic grid. */
PetscErrorCode GridListRows(const Grid *grid, const PetscInt corner[3], const PetscInt width[3], PetscInt rows[]);
/* A seeded sum of the Laplacian's 8 lowest modes in each direction: the same function on any mesh, with this root mean square. */
PetscErrorCode GridSetSmoothNoise(const Grid *grid, PetscReal amplitude, PetscInt seed, Vec u);
