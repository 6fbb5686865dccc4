static const char help[] = "Stationary points of the Allen-Cahn energy, the integral of epsilon^2 |grad u|^2 / 2 + (u^2 - 1)^2 / 4 over the unit cube.\n"
                           "  mpiexec -n 2 ssr_allen_cahn -dim 2 -n 64 -epsilon 0.2 -ssr_k 3 -o u.vts\n\n";

#include "common/coarsen.h"
#include "common/search.h"
#include "common/symmetry.h"
#include "common/translation.h"

typedef enum {
  STORAGE_DENSE,
  STORAGE_AIJ,
  STORAGE_SHELL
} Storage;

typedef struct {
  Search    search;
  Grid      grid;
  PetscReal epsilon, assembled_at; /* the width, and the one that `assembled` has */
  Storage   storage;
  PetscBool symmetries;
  Mat       L;         /* minus the Laplacian */
  Mat       assembled; /* the Hessian or, beside a shell, its preconditioner matrix */
  Vec       diagonal;  /* of epsilon^2 L */
  Vec       curvature; /* 3u^2 - 1, for a shell */
  Vec       work;
} AllenCahn;

static PetscErrorCode Energy(PETSC_UNUSED SSR ssr, Vec u, PetscReal *energy, void *ctx)
{
  const AllenCahn *model = ctx;
  PetscReal        interface, wells;

  PetscFunctionBeginUser;
  PetscCall(MatMult(model->L, u, model->work));
  PetscCall(VecDot(u, model->work, &interface));
  PetscCall(VecPointwiseMult(model->work, u, u));
  PetscCall(VecShift(model->work, -1));
  PetscCall(VecDot(model->work, model->work, &wells));
  *energy = (PetscSqr(model->epsilon) * interface / 2 + wells / 4) / (PetscReal)model->grid.cells;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* g = epsilon^2 Lu + u^3 - u: the gradient of the energy, divided by the volume of a cell. */
static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec u, Vec g, void *ctx)
{
  const AllenCahn   *model  = ctx;
  const PetscReal    square = PetscSqr(model->epsilon);
  const PetscScalar *field;
  PetscScalar       *entries;

  PetscFunctionBeginUser;
  PetscCall(MatMult(model->L, u, g));
  PetscCall(VecGetArrayRead(u, &field));
  PetscCall(VecGetArray(g, &entries));
  for (PetscInt i = 0; i < model->grid.rows; i++) entries[i] = square * entries[i] + field[i] * (field[i] * field[i] - 1);
  PetscCall(VecRestoreArray(g, &entries));
  PetscCall(VecRestoreArrayRead(u, &field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* H = epsilon^2 L + diag(3u^2 - 1). With one width, only the diagonal changes. */
static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec u, Mat H, void *ctx)
{
  AllenCahn *model = ctx;

  PetscFunctionBeginUser;
  if (model->assembled_at != model->epsilon) {
    PetscCall(GridFillLaplacian(&model->grid, PetscSqr(model->epsilon), model->assembled));
    PetscCall(MatGetDiagonal(model->assembled, model->diagonal));
    model->assembled_at = model->epsilon;
  }
  PetscCall(VecPointwiseMult(model->work, u, u));
  PetscCall(VecScale(model->work, 3));
  PetscCall(VecShift(model->work, -1));
  if (model->curvature) PetscCall(VecCopy(model->work, model->curvature));
  PetscCall(VecAXPY(model->work, 1, model->diagonal));
  PetscCall(MatDiagonalSet(model->assembled, model->work, INSERT_VALUES));
  if (H != model->assembled) { /* tells PETSc that the shell has changed */
    PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShellMult(Mat H, Vec v, Vec y)
{
  const AllenCahn *model;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(H, &model));
  PetscCall(MatMult(model->L, v, y));
  PetscCall(VecPointwiseMult(model->work, model->curvature, v));
  PetscCall(VecAYPX(y, PetscSqr(model->assembled_at), model->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateHessian(AllenCahn *model, Mat *H)
{
  const Grid *grid = &model->grid;

  PetscFunctionBeginUser;
  PetscCall(GridCreateLaplacian(grid, PetscSqr(model->epsilon), (PetscBool)(model->storage == STORAGE_DENSE), &model->assembled));
  PetscCall(MatGetDiagonal(model->assembled, model->diagonal));
  model->assembled_at = model->epsilon;
  if (model->storage == STORAGE_SHELL) {
    PetscCall(MatCreateShell(grid->comm, grid->rows, grid->rows, grid->cells, grid->cells, model, H));
    PetscCall(MatShellSetOperation(*H, MATOP_MULT, (void (*)(void))ShellMult));
  } else {
    PetscCall(PetscObjectReference((PetscObject)model->assembled));
    *H = model->assembled;
  }
  PetscCall(MatSetOption(*H, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatSetOption(*H, MAT_SYMMETRY_ETERNAL, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u = 0.3 + 0.2 cos(pi x) + 0.1 cos(pi y) + 0.05 cos(pi z): with whole periods if periodic, and times sin(pi x) ... between Dirichlet walls. */
static PetscErrorCode SetDefaultStart(const Grid *grid, Vec u)
{
  const PetscReal weights[3] = {0.2, 0.1, 0.05};
  PetscScalar    *field;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayWrite(u, &field));
  for (PetscInt row = 0; row < grid->rows; row++) {
    PetscInt  cell[3];
    PetscReal waves = 0.3, envelope = 1;

    GridGetCell(grid, row, cell);
    for (PetscInt axis = 0; axis < PetscMin(grid->dim, 3); axis++) {
      const PetscReal angle = PETSC_PI * ((PetscReal)cell[axis] + 0.5) / (PetscReal)grid->n;

      waves += weights[axis] * PetscCosReal(grid->boundary == BC_PERIODIC ? 2 * angle : angle);
      if (grid->boundary == BC_DIRICHLET) envelope *= PetscSinReal(angle);
    }
    field[row] = waves * envelope;
  }
  PetscCall(VecRestoreArrayWrite(u, &field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetStart(const Grid *grid, Vec u)
{
  PetscReal amplitude = 0.1;
  PetscInt  seed      = 1;
  PetscBool has_amplitude, has_seed;

  PetscFunctionBeginUser;
  PetscOptionsBegin(grid->comm, NULL, "Allen-Cahn: either option starts from smooth noise around u = 0", NULL);
  PetscCall(PetscOptionsReal("-amplitude", "Root mean square of the noise", NULL, amplitude, &amplitude, &has_amplitude));
  PetscCall(PetscOptionsInt("-seed", "Seed of the noise", NULL, seed, &seed, &has_seed));
  PetscOptionsEnd();
  PetscCheck(!PetscIsInfOrNanReal(amplitude), grid->comm, PETSC_ERR_USER_INPUT, "-amplitude must be finite");
  PetscCall(has_amplitude || has_seed ? GridSetSmoothNoise(grid, amplitude, seed, u) : SetDefaultStart(grid, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOptions(MPI_Comm comm, AllenCahn *model)
{
  const char *const boundaries[] = {"neumann", "periodic", "dirichlet"}, *const storages[] = {"dense", "aij", "shell"};
  Grid    *grid     = &model->grid;
  PetscInt boundary = BC_NEUMANN, storage;

  PetscFunctionBeginUser;
  *model = (AllenCahn){.grid = {.dim = 1, .n = 41}, .epsilon = 0.4};
  PetscOptionsBegin(comm, NULL, "Allen-Cahn", NULL);
  PetscCall(PetscOptionsInt("-dim", "Dimension: 1, 2 or 3", NULL, grid->dim, &grid->dim, NULL));
  PetscCall(PetscOptionsInt("-n", "Cells a side", NULL, grid->n, &grid->n, NULL));
  PetscCall(PetscOptionsReal("-epsilon", "Width of an interface", NULL, model->epsilon, &model->epsilon, NULL));
  PetscCall(PetscOptionsEList("-bc", "Boundary condition", NULL, boundaries, 3, boundaries[boundary], &boundary, NULL));
  storage = PetscPowReal((PetscReal)grid->n, (PetscReal)grid->dim) <= 1024 ? STORAGE_DENSE : STORAGE_AIJ;
  PetscCall(PetscOptionsEList("-mat_type", "Storage of the Hessian; dense up to 1024 cells", NULL, storages, 3, storages[storage], &storage, NULL));
  PetscCall(PetscOptionsBool("-symmetries", "A landscape merges u with -u and with its mirror images", NULL, model->symmetries, &model->symmetries, NULL));
  PetscOptionsEnd();
  PetscCheck(grid->dim >= 1 && grid->dim <= 3, comm, PETSC_ERR_USER_INPUT, "-dim must be 1, 2 or 3, not %" PetscInt_FMT, grid->dim);
  PetscCheck(grid->n >= 1, comm, PETSC_ERR_USER_INPUT, "-n must be at least 1, not %" PetscInt_FMT, grid->n);
  PetscCheck(model->epsilon > 0 && model->epsilon < 1e100, comm, PETSC_ERR_USER_INPUT, "-epsilon must be positive and below 1e100, not %g", model->epsilon);
  grid->boundary = (Boundary)boundary;
  model->storage = (Storage)storage;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static SSRCoarsenFn Coarsen;

/* Creates the model's operators on its grid, and a solver for them. */
static PetscErrorCode Discretize(AllenCahn *model, SSRContextDestroyFn *destroy, SSR *ssr)
{
  Mat H;

  PetscFunctionBeginUser;
  PetscCall(GridCreateStencil(&model->grid, &model->L));
  PetscCall(GridCreateVector(&model->grid, &model->work));
  PetscCall(VecDuplicate(model->work, &model->diagonal));
  if (model->storage == STORAGE_SHELL) PetscCall(VecDuplicate(model->work, &model->curvature));
  PetscCall(CreateHessian(model, &H));

  PetscCall(SSRCreate(model->grid.comm, ssr));
  PetscCall(SSRSetEnergy(*ssr, Energy, model));
  PetscCall(SSRSetGradient(*ssr, NULL, Gradient, model));
  PetscCall(SSRSetHessian(*ssr, H, Hessian, model));
  if (model->storage == STORAGE_SHELL) PetscCall(SSRSetPreconditionerMatrix(*ssr, model->assembled));
  if (model->storage == STORAGE_AIJ) PetscCall(SSRSetCoarsening(*ssr, Coarsen, model, destroy));
  if (model->grid.dm) PetscCall(SSRSetDM(*ssr, model->grid.dm));
  PetscCall(MatDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(AllenCahn *model)
{
  PetscFunctionBeginUser;
  PetscCall(SearchDestroy(&model->search));
  PetscCall(MatDestroy(&model->L));
  PetscCall(MatDestroy(&model->assembled));
  PetscCall(VecDestroy(&model->diagonal));
  PetscCall(VecDestroy(&model->curvature));
  PetscCall(VecDestroy(&model->work));
  PetscCall(GridDestroy(&model->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyLevel(void **model)
{
  PetscFunctionBeginUser;
  PetscCall(Destroy(*model));
  PetscCall(PetscFree(*model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cells as wide as an interface would pin it, and give states that the finer grids lack. */
static PetscErrorCode Coarsen(PETSC_UNUSED SSR ssr, PETSC_UNUSED Vec u, SSR *coarse, Mat *interpolation, void *ctx)
{
  const AllenCahn *fine = ctx;
  AllenCahn       *model;
  Grid             grid;

  PetscFunctionBeginUser;
  PetscCall(GridCoarsen(&fine->grid, 1.1 / fine->epsilon, PETSC_FALSE, 1, &grid, interpolation));
  if (!*interpolation) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&model));
  *model = (AllenCahn){.grid = grid, .epsilon = fine->epsilon, .storage = STORAGE_AIJ};
  PetscCall(Discretize(model, DestroyLevel, coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(MPI_Comm comm, AllenCahn *model)
{
  Search *search = &model->search;

  PetscFunctionBeginUser;
  PetscCall(ReadOptions(comm, model));
  PetscCall(GridSetUp(comm, &model->grid));
  PetscCall(Discretize(model, NULL, &search->ssr));
  PetscCall(GridCreateVector(&model->grid, &search->x));
  search->grid = &model->grid;
  PetscCall(SetStart(&model->grid, search->x));
  PetscCall(SSRSetFromOptions(search->ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sign, a mirror, and the exchanges of neighbouring axes generate all the symmetries of the interval, the square or the cube. */
static PetscErrorCode AddSymmetries(AllenCahn *model, const Job *job)
{
  const GridSymmetry generators[] = {
      {.axes = {0, 1, 2}, .negate = {PETSC_TRUE}}, {.axes = {0, 1, 2}, .mirror = {PETSC_TRUE}}, {.axes = {1, 0, 2}}, {.axes = {0, 2, 1}}};

  PetscFunctionBeginUser;
  if (model->symmetries) PetscCall(GridAddSymmetries(&model->grid, 1, model->grid.dim + 1, generators, job));
  if (model->grid.boundary == BC_PERIODIC) PetscCall(JobSetSameTest(job, SameUpToTranslation, &model->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(int *status)
{
  Job       job;
  AllenCahn model;

  PetscFunctionBeginUser;
  PetscCall(JobCreate(&job));
  PetscCall(Create(job.comm, &model));
  PetscCall(AddSymmetries(&model, &job));
  PetscCall(JobOfferParameter(&job, (Parameter){"epsilon", &model.epsilon, 1e-100}));
  PetscCall(SearchReadInitial(&model.search));
  PetscCall(SearchRun(&model.search, &job, status));
  PetscCall(Destroy(&model));
  PetscCall(JobDestroy(&job));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return ProgramMain(argc, argv, help, Run);
}
