#include "grid.h"
#include <ssrio.h>

enum {
  MODES = 8
};

static PetscErrorCode CreateDMDA(Grid *grid)
{
  const DMBoundaryType wrap     = grid->boundary == BC_PERIODIC ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
  const PetscInt       dim      = grid->dim;
  PetscMPIInt          parts[3] = {0, 0, 0}, size;
  PetscInt             ranks[3] = {1, 1, 1};

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(grid->comm, &size));
  PetscCallMPI(MPI_Dims_create(size, (int)dim, parts));
  if (parts[0] > grid->n || grid->n < 3) PetscFunctionReturn(PETSC_SUCCESS);
  /* The most cuts go across the slowest direction, which keeps the lines of x long. */
  for (PetscInt axis = 0; axis < dim; axis++) ranks[axis] = parts[dim - 1 - axis];
  PetscCall(DMDACreate(grid->comm, &grid->dm));
  PetscCall(DMSetDimension(grid->dm, dim));
  PetscCall(DMDASetSizes(grid->dm, grid->n, dim > 1 ? grid->n : 1, dim > 2 ? grid->n : 1));
  PetscCall(DMDASetNumProcs(grid->dm, ranks[0], ranks[1], ranks[2]));
  PetscCall(DMDASetBoundaryType(grid->dm, wrap, dim > 1 ? wrap : DM_BOUNDARY_NONE, dim > 2 ? wrap : DM_BOUNDARY_NONE));
  PetscCall(DMDASetDof(grid->dm, 1));
  PetscCall(DMDASetStencilType(grid->dm, DMDA_STENCIL_STAR));
  PetscCall(DMDASetStencilWidth(grid->dm, 1));
  /* For -ssr_pc_type mg: PETSc halves an even number of cells as cells, and an odd number as points. */
  if (grid->n % 2 == 0 && wrap == DM_BOUNDARY_NONE) PetscCall(DMDASetInterpolationType(grid->dm, DMDA_Q0));
  PetscCall(DMSetUp(grid->dm));
  PetscCall(DMDASetFieldName(grid->dm, 0, "u"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridSetUp(MPI_Comm comm, Grid *grid)
{
  const PetscReal cells = PetscPowRealInt((PetscReal)grid->n, grid->dim), limit = (PetscReal)PETSC_MAX_INT / 8;
  /* A sparse matrix, the DMDA's maps, and two dozen vectors. */
  const PetscLogDouble bytes_a_cell = 350;
  PetscMPIInt          size;

  PetscFunctionBeginUser;
  PetscCheck(cells <= limit, comm, PETSC_ERR_USER_INPUT, "A grid of %.3g cells is too large: this PETSc's integers allow %.3g", cells, limit);
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(SSRCheckMemory(comm, bytes_a_cell * cells / size, "the grid"));
  grid->comm  = comm;
  grid->cells = (PetscInt)cells;
  grid->dm    = NULL;
  PetscCall(CreateDMDA(grid));
  if (grid->dm) {
    PetscInt *c = grid->ghost_corner, *w = grid->ghost_width;

    PetscCall(DMDAGetGhostCorners(grid->dm, &c[0], &c[1], &c[2], &w[0], &w[1], &w[2]));
    c = grid->corner;
    w = grid->width;
    PetscCall(DMDAGetCorners(grid->dm, &c[0], &c[1], &c[2], &w[0], &w[1], &w[2]));
    grid->rows = w[0] * w[1] * w[2];
  } else {
    for (int axis = 0; axis < 3; axis++) {
      grid->corner[axis] = 0;
      grid->width[axis]  = grid->n;
    }
    grid->rows = PETSC_DECIDE;
    PetscCall(PetscSplitOwnership(comm, &grid->rows, &grid->cells));
  }
  PetscCallMPI(MPI_Scan(&grid->rows, &grid->first, 1, MPIU_INT, MPI_SUM, comm));
  grid->first -= grid->rows;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridSetCoordinates(const Grid *grid)
{
  /* In a periodic direction the end of the range is the image of the first point. */
  const PetscReal half = 0.5 / (PetscReal)grid->n, end = grid->boundary == BC_PERIODIC ? 1 + half : 1 - half;

  PetscFunctionBeginUser;
  if (grid->dm) PetscCall(DMDASetUniformCoordinates(grid->dm, half, end, half, end, half, end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridDestroy(Grid *grid)
{
  PetscFunctionBeginUser;
  PetscCall(DMDestroy(&grid->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridCreateVector(const Grid *grid, Vec *u)
{
  PetscFunctionBeginUser;
  if (grid->dm) PetscCall(DMCreateGlobalVector(grid->dm, u));
  else {
    PetscCall(VecCreate(grid->comm, u));
    PetscCall(VecSetSizes(*u, grid->rows, grid->cells));
    PetscCall(VecSetType(*u, VECSTANDARD));
    PetscCall(SSRVecSetShape(*u, grid->dim, (PetscInt[]){grid->n, grid->n, grid->n}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GridGetCell(const Grid *grid, PetscInt row, PetscInt cell[3])
{
  PetscInt rest = grid->dm ? row : grid->first + row;

  for (int axis = 0; axis < 3; axis++) {
    cell[axis] = grid->corner[axis] + rest % grid->width[axis];
    rest /= grid->width[axis];
  }
}

/* The cells along an axis that one layer of ranks owns. */
typedef struct {
  PetscInt first, width, cell;
} Slab;

PetscErrorCode GridListRows(const Grid *grid, const PetscInt corner[3], const PetscInt width[3], PetscInt rows[])
{
  const PetscInt  n = grid->n, size[3] = {n, grid->dim > 1 ? n : 1, grid->dim > 2 ? n : 1};
  const PetscInt *shares[3] = {&size[0], &size[1], &size[2]};
  Slab           *slabs[3];

  PetscFunctionBeginUser;
  if (grid->dm) PetscCall(DMDAGetOwnershipRanges(grid->dm, &shares[0], grid->dim > 1 ? &shares[1] : NULL, grid->dim > 2 ? &shares[2] : NULL));
  PetscCall(PetscMalloc3(width[0], &slabs[0], width[1], &slabs[1], width[2], &slabs[2]));
  for (int axis = 0; axis < 3; axis++)
    for (PetscInt i = 0; i < width[axis]; i++) {
      Slab slab = {0, shares[axis][0], (corner[axis] + i + n) % n};

      for (PetscInt layer = 1; slab.cell >= slab.width; layer++) slab = (Slab){slab.first + slab.width, shares[axis][layer], slab.cell - slab.width};
      slabs[axis][i] = slab;
    }
  for (const Slab *z = slabs[2]; z < slabs[2] + width[2]; z++)
    for (const Slab *y = slabs[1]; y < slabs[1] + width[1]; y++)
      for (const Slab *x = slabs[0]; x < slabs[0] + width[0]; x++)
        *rows++ = size[0] * (size[1] * z->first + z->width * y->first) + z->width * y->width * x->first + (z->cell * y->width + y->cell) * x->width + x->cell;
  PetscCall(PetscFree3(slabs[0], slabs[1], slabs[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Mode m of the 1-D Laplacian at x, with a root mean square of 1. */
static PetscReal Mode(Boundary boundary, int m, PetscReal x)
{
  if (boundary == BC_DIRICHLET) return PETSC_SQRT2 * PetscSinReal((m + 1) * PETSC_PI * x);
  if (m == 0) return 1;
  if (boundary == BC_PERIODIC && m % 2) return PETSC_SQRT2 * PetscSinReal((m + 1) * PETSC_PI * x);
  return PETSC_SQRT2 * PetscCosReal(m * PETSC_PI * x);
}

PetscErrorCode GridSetSmoothNoise(const Grid *grid, PetscReal amplitude, PetscInt seed, Vec u)
{
  const int    terms = (int)PetscPowInt(MODES, grid->dim);
  PetscReal    weights[MODES * MODES * MODES], line[MODES] = {0}, squares = 0, *modes;
  PetscScalar *entries;
  PetscRandom  random;

  PetscFunctionBeginUser;
  PetscCall(ProgramRandomCreate(seed, &random));
  for (int t = 0; t < terms; t++) {
    const int order = t % MODES + t / MODES % MODES + t / (MODES * MODES);

    PetscCall(PetscRandomGetValueReal(random, &weights[t]));
    weights[t] /= 1 + order;
    squares += PetscSqr(weights[t]);
  }
  PetscCall(PetscRandomDestroy(&random));
  PetscCall(PetscMalloc1(MODES * grid->n, &modes));
  for (PetscInt i = 0; i < grid->n; i++)
    for (int m = 0; m < MODES; m++) modes[MODES * i + m] = Mode(grid->boundary, m, ((PetscReal)i + 0.5) / (PetscReal)grid->n);

  PetscCall(VecGetArrayWrite(u, &entries));
  for (PetscInt row = 0; row < grid->rows; row++) {
    PetscInt cell[3];

    GridGetCell(grid, row, cell);
    /* Along a line of x, the sums over the other directions do not change. */
    if (row == 0 || cell[0] == grid->corner[0]) {
      for (int m = 0; m < MODES; m++) line[m] = 0;
      for (int t = 0; t < terms; t++) {
        const PetscReal y = grid->dim > 1 ? modes[MODES * cell[1] + t / MODES % MODES] : 1;
        const PetscReal z = grid->dim > 2 ? modes[MODES * cell[2] + t / (MODES * MODES)] : 1;

        line[t % MODES] += weights[t] * y * z;
      }
    }
    entries[row] = 0;
    for (int m = 0; m < MODES; m++) entries[row] += line[m] * modes[MODES * cell[0] + m];
  }
  PetscCall(VecRestoreArrayWrite(u, &entries));
  PetscCall(PetscFree(modes));
  PetscCall(VecScale(u, amplitude / PetscSqrtReal(squares)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
