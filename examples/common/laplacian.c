/* The Laplacian of a grid, with its entries or as a stencil. */
#include "grid.h"
#include <ssrio.h>

/* The global row of a cell that this rank owns or borders on; `ghosted` is the DMDA's map, or NULL. */
static PetscInt GlobalRow(const Grid *grid, const PetscInt ghosted[], const PetscInt cell[3])
{
  PetscInt row = 0;

  for (int axis = 2; axis >= 0; axis--) {
    if (ghosted) row = row * grid->ghost_width[axis] + cell[axis] - grid->ghost_corner[axis];
    else row = row * grid->n + (cell[axis] + grid->n) % grid->n;
  }
  return ghosted ? ghosted[row] : row;
}

/* Each face couples a cell to its neighbour. Beyond a wall the neighbour is a ghost point that holds u (Neumann) or -u (Dirichlet). */
static PetscErrorCode AddRow(const Grid *grid, const PetscInt ghosted[], PetscInt row, PetscReal coupling, Mat A)
{
  PetscInt    cell[3], columns[7] = {grid->first + row}, count = 1;
  PetscScalar values[7] = {0};

  PetscFunctionBeginUser;
  GridGetCell(grid, row, cell);
  for (PetscInt face = 0; face < 2 * grid->dim; face++) {
    const PetscInt axis     = face / 2;
    PetscInt       other[3] = {cell[0], cell[1], cell[2]};

    other[axis] += face % 2 ? 1 : -1;
    if (grid->boundary == BC_PERIODIC || (other[axis] >= 0 && other[axis] < grid->n)) {
      values[0] += coupling;
      values[count]    = -coupling;
      columns[count++] = GlobalRow(grid, ghosted, other);
    } else if (grid->boundary == BC_DIRICHLET) values[0] += 2 * coupling;
  }
  PetscCall(MatSetValues(A, 1, &columns[0], count, columns, values, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt CountFaces(const Grid *grid, PetscInt row)
{
  PetscInt cell[3], faces = 0;

  GridGetCell(grid, row, cell);
  for (PetscInt axis = 0; axis < PetscMin(grid->dim, 3); axis++)
    faces += (cell[axis] == grid->corner[axis]) + (cell[axis] == grid->corner[axis] + grid->width[axis] - 1);
  return faces;
}

PetscErrorCode GridFillLaplacian(const Grid *grid, PetscReal coefficient, Mat A)
{
  const PetscInt        *ghosted = NULL;
  ISLocalToGlobalMapping map     = NULL;
  PetscBool              filled;

  PetscFunctionBeginUser;
  PetscCall(MatAssembled(A, &filled));
  if (filled) PetscCall(MatZeroEntries(A));
  if (grid->dm) {
    PetscCall(DMGetLocalToGlobalMapping(grid->dm, &map));
    PetscCall(ISLocalToGlobalMappingGetIndices(map, &ghosted));
  }
  for (PetscInt row = 0; row < grid->rows; row++) PetscCall(AddRow(grid, ghosted, row, coefficient * PetscSqr((PetscReal)grid->n), A));
  if (map) PetscCall(ISLocalToGlobalMappingRestoreIndices(map, &ghosted));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridCreateLaplacian(const Grid *grid, PetscReal coefficient, PetscBool dense, Mat *A)
{
  const PetscInt rows = grid->rows, cells = grid->cells, stencil = 2 * grid->dim + 1;
  PetscInt      *counts;

  PetscFunctionBeginUser;
  if (dense) {
    PetscCall(SSRCheckMemory(grid->comm, (PetscLogDouble)sizeof(PetscScalar) * (PetscLogDouble)rows * (PetscLogDouble)cells, "the dense Hessian"));
    PetscCall(MatCreateDense(grid->comm, rows, rows, cells, cells, NULL, A));
  } else {
    /* Only the cells at the faces of a rank's box have neighbours on other ranks. */
    PetscCall(PetscMalloc1(rows, &counts));
    for (PetscInt row = 0; row < rows; row++) counts[row] = PetscMin(cells > rows && grid->dm ? CountFaces(grid, row) : stencil - 1, cells - rows);
    PetscCall(MatCreateAIJ(grid->comm, rows, rows, cells, cells, PetscMin(stencil, rows), NULL, 0, counts, A));
    PetscCall(PetscFree(counts));
  }
  PetscCall(MatSetOption(*A, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
  PetscCall(GridFillLaplacian(grid, coefficient, *A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the faces across y or z to a line of x. */
static void AddFaces(const Grid *grid, const PetscInt cell[3], const PetscScalar u[], PetscScalar y[])
{
  const PetscReal square = PetscSqr((PetscReal)grid->n);
  PetscInt        stride = grid->ghost_width[0];

  for (PetscInt axis = 1; axis < PetscMin(grid->dim, 3); stride *= grid->ghost_width[axis++])
    for (PetscInt side = -1; side <= 1; side += 2) {
      const PetscBool    inside = (PetscBool)(grid->boundary == BC_PERIODIC || (cell[axis] + side >= 0 && cell[axis] + side < grid->n));
      const PetscScalar *other  = inside ? u + side * stride : u;
      const PetscReal    image  = !inside && grid->boundary == BC_DIRICHLET ? -1 : 1;

      for (PetscInt i = 0; i < grid->width[0]; i++) y[i] += square * (u[i] - image * other[i]);
    }
}

static PetscErrorCode ApplyStencil(Mat A, Vec x, Vec product)
{
  const Grid        *grid;
  const PetscScalar *ghosted;
  PetscScalar       *y;
  Vec                local = x;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(A, &grid));
  const PetscBool ghosts = (PetscBool)(grid->rows < grid->cells || grid->boundary == BC_PERIODIC);

  if (ghosts) PetscCall(DMGetLocalVector(grid->dm, &local));
  if (ghosts) PetscCall(DMGlobalToLocal(grid->dm, x, INSERT_VALUES, local));
  PetscCall(VecGetArrayRead(local, &ghosted));
  PetscCall(VecGetArrayWrite(product, &y));
  const PetscInt  width = grid->width[0], *corner = grid->ghost_corner, *room = grid->ghost_width;
  const PetscReal square = PetscSqr((PetscReal)grid->n), image = grid->boundary == BC_DIRICHLET ? -1 : 1;

  for (PetscInt row = 0; row < grid->rows; row += width) {
    PetscInt cell[3];

    GridGetCell(grid, row, cell);
    const PetscScalar *u    = ghosted + ((cell[2] - corner[2]) * room[1] + cell[1] - corner[1]) * room[0] + cell[0] - corner[0];
    const PetscScalar  last = cell[0] + width < corner[0] + room[0] ? u[width] : image * u[width - 1];
    PetscScalar        flux = u[0] - (cell[0] > corner[0] ? u[-1] : image * u[0]);

    for (PetscInt i = 0; i < width; i++) {
      const PetscScalar next = (i + 1 < width ? u[i + 1] : last) - u[i];

      y[row + i] = square * (flux - next);
      flux       = next;
    }
    AddFaces(grid, cell, u, y + row);
  }
  PetscCall(VecRestoreArrayWrite(product, &y));
  PetscCall(VecRestoreArrayRead(local, &ghosted));
  if (ghosts) PetscCall(DMRestoreLocalVector(grid->dm, &local));
  PetscCall(PetscLogFlops((8.0 * (PetscReal)grid->dim - 5) * (PetscReal)grid->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridCreateStencil(const Grid *grid, Mat *A)
{
  PetscFunctionBeginUser;
  if (!grid->dm) PetscCall(GridCreateLaplacian(grid, 1, PETSC_FALSE, A));
  else {
    PetscCall(MatCreateShell(grid->comm, grid->rows, grid->rows, grid->cells, grid->cells, (void *)grid, A));
    PetscCall(MatShellSetOperation(*A, MATOP_MULT, (void (*)(void))ApplyStencil));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
