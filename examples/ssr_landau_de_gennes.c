static const char help[] =
    "Stationary states of a nematic liquid crystal in a square well, in the reduced Landau-de Gennes model. The energy is the integral of\n"
    "|grad q|^2 / 2 + a (|q|^2 - 1)^2 / 4 over [-1, 1]^2, where q = |q| (cos 2t, sin 2t) for a director at the angle t, which lies along the walls.\n"
    "  ssr_landau_de_gennes -n 24 -a 30 -ssr_k 5 -ssr_landscape out\n\n";

#include "common/coarsen.h"
#include "common/search.h"
#include "common/symmetry.h"

/* The unknowns are q at the n by n inner nodes, a distance h = 2 / (n + 1) apart. */
typedef struct {
  Search    search;
  Grid      grid;
  PetscReal a;
  PetscBool symmetries;
  Mat       L;    /* the five-point Laplacian, with room for the coupling of q1 and q2 */
  Vec       wall; /* at each node, the sum of q over its neighbours on the walls */
  Vec       work;
} Well;

static PetscReal Bulk(const Well *well)
{
  return well->a * PetscSqr(2 / (PetscReal)(well->grid.n + 1));
}

/* Each edge adds |q - q'|^2 / 2, and so each of the 4 n edges to a wall adds the constant 1 / 2. */
static PetscErrorCode Energy(PETSC_UNUSED SSR ssr, Vec x, PetscReal *energy, void *ctx)
{
  const Well        *well = ctx;
  const PetscScalar *q;
  PetscReal          elastic, bulk = 0;

  PetscFunctionBeginUser;
  PetscCall(MatMult(well->L, x, well->work));
  PetscCall(VecAXPY(well->work, -2, well->wall));
  PetscCall(VecDot(x, well->work, &elastic));
  PetscCall(VecGetArrayRead(x, &q));
  for (PetscInt i = 0; i < 2 * well->grid.rows; i += 2) bulk += PetscSqr(q[i] * q[i] + q[i + 1] * q[i + 1] - 1);
  PetscCall(VecRestoreArrayRead(x, &q));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &bulk, 1, MPIU_REAL, MPI_SUM, well->grid.comm));
  *energy = elastic / 2 + 2 * (PetscReal)well->grid.n + Bulk(well) * bulk / 4;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* g = L q - wall + a h^2 (|q|^2 - 1) q. */
static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  const Well        *well = ctx;
  const PetscReal    bulk = Bulk(well);
  const PetscScalar *q;
  PetscScalar       *entries;

  PetscFunctionBeginUser;
  PetscCall(MatMult(well->L, x, g));
  PetscCall(VecAXPY(g, -1, well->wall));
  PetscCall(VecGetArrayRead(x, &q));
  PetscCall(VecGetArray(g, &entries));
  for (PetscInt i = 0; i < 2 * well->grid.rows; i++) entries[i] += bulk * (q[i] * q[i] + q[i ^ 1] * q[i ^ 1] - 1) * q[i];
  PetscCall(VecRestoreArray(g, &entries));
  PetscCall(VecRestoreArrayRead(x, &q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* H = L + a h^2 ((|q|^2 - 1) I + 2 q q'). Only the block of each node ever changes. */
static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  const Well        *well = ctx;
  const PetscReal    bulk = Bulk(well);
  const PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(x, &entries));
  for (PetscInt i = 0; i < well->grid.rows; i++) {
    const PetscScalar *q = &entries[2 * i], diagonal = 4 + bulk * (q[0] * q[0] + q[1] * q[1] - 1), twice = 2 * bulk;
    const PetscScalar  block[4] = {diagonal + twice * q[0] * q[0], twice * q[0] * q[1], twice * q[0] * q[1], diagonal + twice * q[1] * q[1]};
    const PetscInt     rows[2]  = {2 * (well->grid.first + i), 2 * (well->grid.first + i) + 1};

    PetscCall(MatSetValues(H, 2, rows, 2, rows, block, INSERT_VALUES));
  }
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The grid's Laplacian says which nodes are neighbours. */
static PetscErrorCode CreateLaplacian(const Grid *grid, Mat *L)
{
  const PetscInt rows = 2 * grid->rows;
  Mat            neighbours;

  PetscFunctionBeginUser;
  PetscCall(GridCreateLaplacian(grid, 1, PETSC_FALSE, &neighbours));
  PetscCall(MatCreateAIJ(grid->comm, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, PetscMin(6, rows), NULL, PetscMin(4, 2 * grid->cells - rows), NULL, L));
  for (PetscInt node = grid->first; node < grid->first + grid->rows; node++) {
    const PetscInt *others;
    PetscInt        count;

    PetscCall(MatGetRow(neighbours, node, &count, &others, NULL));
    for (PetscInt field = 0; field < 2; field++) {
      PetscCall(MatSetValue(*L, 2 * node + field, 2 * node + 1 - field, 0, INSERT_VALUES));
      for (PetscInt j = 0; j < count; j++) PetscCall(MatSetValue(*L, 2 * node + field, 2 * others[j] + field, others[j] == node ? 4 : -1, INSERT_VALUES));
    }
    PetscCall(MatRestoreRow(neighbours, node, &count, &others, NULL));
  }
  PetscCall(MatAssemblyBegin(*L, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*L, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDestroy(&neighbours));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVector(const Well *well, Vec *x)
{
  const PetscReal end = 1 - 2 / (PetscReal)(well->grid.n + 1);
  DM              dm;

  PetscFunctionBeginUser;
  if (well->grid.dm) {
    PetscCall(DMDACreateCompatibleDMDA(well->grid.dm, 2, &dm));
    PetscCall(DMDASetUniformCoordinates(dm, -end, end, -end, end, 0, 0));
    PetscCall(DMDASetFieldName(dm, 0, "q1"));
    PetscCall(DMDASetFieldName(dm, 1, "q2"));
    PetscCall(DMCreateGlobalVector(dm, x));
    PetscCall(DMDestroy(&dm));
  } else PetscCall(MatCreateVecs(well->L, x, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* q is (1, 0) on the top and bottom, and (-1, 0) on the sides. The start is near the state of highest index, in which each wall orders its own
   quarter and the diagonals have no order. It has no symmetry, and so can fall to any lower index. */
static PetscErrorCode SetWallsAndStart(Well *well)
{
  const PetscInt n = well->grid.n;
  PetscScalar   *wall, *q;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayWrite(well->wall, &wall));
  PetscCall(VecGetArrayWrite(well->search.x, &q));
  for (PetscInt i = 0; i < well->grid.rows; i++) {
    PetscInt node[3];

    GridGetCell(&well->grid, i, node);
    const PetscReal x = (PetscReal)(2 * node[0] + 1 - n) / (PetscReal)(n + 1), y = (PetscReal)(2 * node[1] + 1 - n) / (PetscReal)(n + 1);
    const PetscReal width = 2 / PetscSqrtReal(well->a + 4), bump = 0.05 * (1 - x * x) * (1 - y * y);

    wall[2 * i]     = (node[1] == 0) + (node[1] == n - 1) - (node[0] == 0) - (node[0] == n - 1);
    wall[2 * i + 1] = 0;
    q[2 * i]        = PetscTanhReal((y - x) / width) * PetscTanhReal((y + x) / width) + bump * (0.7 + 0.5 * x - 0.3 * y);
    q[2 * i + 1]    = bump * (1 + 0.9 * x + 0.4 * y + 0.8 * x * y);
  }
  PetscCall(VecRestoreArrayWrite(well->search.x, &q));
  PetscCall(VecRestoreArrayWrite(well->wall, &wall));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Well *well)
{
  PetscFunctionBeginUser;
  PetscCall(SearchDestroy(&well->search));
  PetscCall(MatDestroy(&well->L));
  PetscCall(VecDestroy(&well->wall));
  PetscCall(VecDestroy(&well->work));
  PetscCall(GridDestroy(&well->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyLevel(void **well)
{
  PetscFunctionBeginUser;
  PetscCall(Destroy(*well));
  PetscCall(PetscFree(*well));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static SSRCoarsenFn Coarsen;

/* Creates the operators and the start on the well's grid, and a solver for them. */
static PetscErrorCode Discretize(Well *well, SSRContextDestroyFn *destroy, SSR *ssr)
{
  Mat H;

  PetscFunctionBeginUser;
  PetscCall(CreateLaplacian(&well->grid, &well->L));
  PetscCall(CreateVector(well, &well->search.x));
  PetscCall(VecDuplicate(well->search.x, &well->wall));
  PetscCall(VecDuplicate(well->search.x, &well->work));
  PetscCall(SetWallsAndStart(well));
  PetscCall(MatDuplicate(well->L, MAT_COPY_VALUES, &H));
  PetscCall(MatSetOption(H, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatSetOption(H, MAT_SYMMETRY_ETERNAL, PETSC_TRUE));

  PetscCall(SSRCreate(well->grid.comm, ssr));
  PetscCall(SSRSetEnergy(*ssr, Energy, well));
  PetscCall(SSRSetGradient(*ssr, NULL, Gradient, well));
  PetscCall(SSRSetHessian(*ssr, H, Hessian, well));
  PetscCall(SSRSetCoarsening(*ssr, Coarsen, well, destroy));
  PetscCall(MatDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coarser grid must still have a node within the core of a defect. */
static PetscErrorCode Coarsen(PETSC_UNUSED SSR ssr, PETSC_UNUSED Vec x, SSR *coarse, Mat *interpolation, void *ctx)
{
  const Well *fine = ctx;
  Well       *well;
  Grid        grid;

  PetscFunctionBeginUser;
  PetscCall(GridCoarsen(&fine->grid, 3 * PetscSqrtReal(fine->a), PETSC_TRUE, 2, &grid, interpolation));
  if (!*interpolation) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&well));
  *well = (Well){.grid = grid, .a = fine->a};
  PetscCall(Discretize(well, DestroyLevel, coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(MPI_Comm comm, Well *well)
{
  PetscFunctionBeginUser;
  *well = (Well){.grid = {.dim = 2, .n = 24, .boundary = BC_NEUMANN}, .a = 30, .symmetries = PETSC_TRUE};
  PetscOptionsBegin(comm, NULL, "Landau-de Gennes", NULL);
  PetscCall(PetscOptionsInt("-n", "Inner nodes a side", NULL, well->grid.n, &well->grid.n, NULL));
  PetscCall(PetscOptionsReal("-a", "Square of the well's half width, in lengths of a defect's core", NULL, well->a, &well->a, NULL));
  PetscCall(PetscOptionsBool("-symmetries", "Declare the 16 symmetries to a landscape or a diagram", NULL, well->symmetries, &well->symmetries, NULL));
  PetscOptionsEnd();
  PetscCheck(well->grid.n >= 1, comm, PETSC_ERR_USER_INPUT, "-n must be at least 1, not %" PetscInt_FMT, well->grid.n);
  PetscCheck(well->a >= 0 && well->a < 1e100, comm, PETSC_ERR_USER_INPUT, "-a must be at least 0 and below 1e100, not %g", well->a);
  PetscCall(GridSetUp(comm, &well->grid));
  PetscCall(Discretize(well, NULL, &well->search.ssr));
  PetscCall(SSRSetFromOptions(well->search.ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(int *status)
{
  /* The two mirrors, q2 -> -q2, and the transpose with q1 -> -q1. */
  const GridSymmetry generators[] = {{.axes = {0, 1}, .mirror = {PETSC_TRUE, PETSC_FALSE}},
                                     {.axes = {0, 1}, .mirror = {PETSC_FALSE, PETSC_TRUE}},
                                     {.axes = {0, 1}, .negate = {PETSC_FALSE, PETSC_TRUE}},
                                     {.axes = {1, 0}, .negate = {PETSC_TRUE, PETSC_FALSE}}};
  Job                job;
  Well               well;

  PetscFunctionBeginUser;
  PetscCall(JobCreate(&job));
  PetscCall(Create(job.comm, &well));
  if (well.symmetries) PetscCall(GridAddSymmetries(&well.grid, 2, PETSC_STATIC_ARRAY_LENGTH(generators), generators, &job));
  PetscCall(JobOfferParameter(&job, (Parameter){"a", &well.a, 0}));
  PetscCall(SearchReadInitial(&well.search));
  PetscCall(SearchRun(&well.search, &job, status));
  PetscCall(Destroy(&well));
  PetscCall(JobDestroy(&job));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return ProgramMain(argc, argv, help, Run);
}
