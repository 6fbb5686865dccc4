/* The next coarser grid of any size, and the linear interpolation from it. */
#pragma once

#include "grid.h"

/* Sets up a grid of about half the points a side or, as the last, of the `least` that resolve the problem; and the matrix that takes so many interleaved
   fields from it to the fine one. The points are the centres of cells or, with `nodes`, lie one spacing from walls at which the fields vanish.
   P stays NULL if there is no such grid. */
PetscErrorCode GridCoarsen(const Grid *fine, PetscReal least, PetscBool nodes, PetscInt fields, Grid *coarse, Mat *P);
