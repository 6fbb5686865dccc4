/* Symmetries of fields on a grid: each moves the cells, and changes the signs of the fields. */
#pragma once

#include "grid.h"
#include "job.h"

typedef struct {
  PetscInt  axes[3]; /* the image's axis i is this axis of the field */
  PetscBool mirror[3];
  PetscBool negate[2]; /* by field */
} GridSymmetry;

/* Declares generators for a vector of one or two fields a cell, laid out as the grid is. Their matrices live as long as the driver. */
PetscErrorCode GridAddSymmetries(const Grid *grid, PetscInt fields, PetscInt count, const GridSymmetry generators[], const Job *job);
