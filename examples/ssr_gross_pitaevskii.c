static const char help[] =
    "Excited states of a Bose-Einstein condensate in a harmonic trap: -Laplace(psi) / 2 + V psi + beta psi^3 = mu psi, where psi^2 has the integral 1.\n"
    "They are the stationary points of the energy on that sphere. In one dimension the state of index k has k nodes.\n"
    "  ssr_gross_pitaevskii -ssr_k 3\n  ssr_gross_pitaevskii -dim 2 -n 64 -ssr_k 4 -o psi.vts\n\n";

#include "common/coarsen.h"
#include "common/search.h"

/* The unknowns are psi at the inner nodes of a box of this half width, outside which it is zero. */
typedef struct {
  Search    search;
  Grid      grid;
  PetscReal beta, omega, half_width, h;
  Mat       A;      /* -Laplace / 2 + V */
  Vec       linear; /* its diagonal */
  Vec       work;
} Condensate;

/* The energy is the integral of psi A psi + beta psi^4 / 2. */
static PetscErrorCode Energy(PETSC_UNUSED SSR ssr, Vec psi, PetscReal *energy, void *ctx)
{
  const Condensate *c = ctx;
  PetscReal         linear, quartic;

  PetscFunctionBeginUser;
  PetscCall(MatMult(c->A, psi, c->work));
  PetscCall(VecDot(psi, c->work, &linear));
  PetscCall(VecPointwiseMult(c->work, psi, psi));
  PetscCall(VecDot(c->work, c->work, &quartic));
  *energy = PetscPowRealInt(c->h, c->grid.dim) * (linear + c->beta * quartic / 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* g = A psi + beta psi^3 is a multiple of its gradient, the one whose multiplier on the sphere is mu. */
static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec psi, Vec g, void *ctx)
{
  const Condensate *c = ctx;

  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(c->work, psi, psi));
  PetscCall(VecPointwiseMult(c->work, c->work, psi));
  PetscCall(MatMult(c->A, psi, g));
  PetscCall(VecAXPY(g, c->beta, c->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* H = A + 3 beta psi^2. SSR adds the sphere's term. */
static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec psi, Mat H, void *ctx)
{
  const Condensate *c = ctx;

  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(c->work, psi, psi));
  PetscCall(VecAYPX(c->work, 3 * c->beta, c->linear));
  PetscCall(MatDiagonalSet(H, c->work, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nodes along x and y of level k of the trap without interaction. */
static void CountNodes(const Condensate *c, PetscInt k, PetscInt nodes[2])
{
  PetscInt shell = 0;

  for (; c->grid.dim == 2 && k > shell; shell++) k -= shell + 1;
  nodes[0] = c->grid.dim == 2 ? shell - k : k;
  nodes[1] = c->grid.dim == 2 ? k : 0;
}

/* The start is a cloud of about the right radius, cut by those nodes, and tilted so that no symmetry holds the search. */
static PetscErrorCode SetTrapAndStart(Condensate *c, PetscInt k)
{
  const PetscInt  dim    = c->grid.dim;
  const PetscReal radius = PetscPowReal(1.5 * PetscAbsReal(c->beta), 1 / (PetscReal)(dim + 2));
  PetscScalar    *linear, *psi;
  PetscInt        nodes[2];

  PetscFunctionBeginUser;
  CountNodes(c, k, nodes);
  PetscCall(VecGetArrayWrite(c->linear, &linear));
  PetscCall(VecGetArrayWrite(c->search.x, &psi));
  for (PetscInt i = 0; i < c->grid.rows; i++) {
    PetscInt node[3];

    GridGetCell(&c->grid, i, node);
    linear[i] = (PetscReal)dim / PetscSqr(c->h);
    psi[i]    = 1;
    for (PetscInt axis = 0; axis < dim; axis++) {
      const PetscReal omega = axis ? c->omega : 1, x = (PetscReal)(node[axis] + 1) * c->h - c->half_width;
      const PetscReal s = x / PetscMin(hypot(radius / omega, PetscSqrtReal((PetscReal)(2 * nodes[axis] + 3) / omega)), c->half_width);

      linear[i] += PetscSqr(omega * x) / 2;
      psi[i] *= PetscExpReal(-2 * PetscSqr(s * s)) * PetscSinReal((PetscReal)(nodes[axis] + 1) * PETSC_PI * (PetscTanhReal(s) + 1) / 2) +
                0.01 * s * PetscExpReal(-4 * s * s);
    }
  }
  PetscCall(VecRestoreArrayWrite(c->search.x, &psi));
  PetscCall(VecRestoreArrayWrite(c->linear, &linear));
  PetscCall(MatDiagonalSet(c->A, c->linear, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOptions(MPI_Comm comm, Condensate *c)
{
  PetscFunctionBeginUser;
  *c = (Condensate){.grid = {.dim = 1, .n = 128, .boundary = BC_NEUMANN}, .beta = 50, .omega = 1.25, .half_width = 8};
  PetscOptionsBegin(comm, NULL, "Gross-Pitaevskii", NULL);
  PetscCall(PetscOptionsInt("-dim", "Dimension, 1 or 2", NULL, c->grid.dim, &c->grid.dim, NULL));
  PetscCall(PetscOptionsInt("-n", "Inner nodes a side", NULL, c->grid.n, &c->grid.n, NULL));
  PetscCall(PetscOptionsReal("-beta", "Strength of the interaction", NULL, c->beta, &c->beta, NULL));
  PetscCall(PetscOptionsReal("-omega", "The trap's frequency along y; along x it is 1", NULL, c->omega, &c->omega, NULL));
  PetscCall(PetscOptionsReal("-half_width", "Half the side of the box", NULL, c->half_width, &c->half_width, NULL));
  PetscOptionsEnd();
  PetscCheck(c->grid.dim == 1 || c->grid.dim == 2, comm, PETSC_ERR_USER_INPUT, "-dim must be 1 or 2, not %" PetscInt_FMT, c->grid.dim);
  PetscCheck(c->grid.n >= 2, comm, PETSC_ERR_USER_INPUT, "-n must be at least 2, not %" PetscInt_FMT, c->grid.n);
  PetscCheck(isfinite(c->beta), comm, PETSC_ERR_USER_INPUT, "-beta must be finite, not %g", c->beta);
  PetscCheck(c->omega > 0 && isfinite(c->omega), comm, PETSC_ERR_USER_INPUT, "-omega must be positive and finite, not %g", c->omega);
  PetscCheck(c->half_width > 0 && isfinite(c->half_width), comm, PETSC_ERR_USER_INPUT, "-half_width must be positive and finite, not %g", c->half_width);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Condensate *c)
{
  PetscFunctionBeginUser;
  PetscCall(SearchDestroy(&c->search));
  PetscCall(MatDestroy(&c->A));
  PetscCall(VecDestroy(&c->linear));
  PetscCall(VecDestroy(&c->work));
  PetscCall(GridDestroy(&c->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyLevel(void **c)
{
  PetscFunctionBeginUser;
  PetscCall(Destroy(*c));
  PetscCall(PetscFree(*c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static SSRCoarsenFn Coarsen;

/* Creates the operators on the condensate's grid, but for the trap, and a solver for them. */
static PetscErrorCode Discretize(Condensate *c, SSRContextDestroyFn *destroy, SSR *ssr)
{
  Mat H;

  PetscFunctionBeginUser;
  c->h = 2 * c->half_width / (PetscReal)(c->grid.n + 1);
  if (c->grid.dm) {
    PetscCall(DMDASetUniformCoordinates(c->grid.dm, c->h - c->half_width, c->half_width - c->h, c->h - c->half_width, c->half_width - c->h, 0, 0));
    PetscCall(DMDASetFieldName(c->grid.dm, 0, "psi"));
  }
  PetscCall(GridCreateLaplacian(&c->grid, 0.5 / PetscSqr(c->h * (PetscReal)c->grid.n), PETSC_FALSE, &c->A));
  PetscCall(GridCreateVector(&c->grid, &c->search.x));
  PetscCall(VecDuplicate(c->search.x, &c->linear));
  PetscCall(VecDuplicate(c->search.x, &c->work));
  PetscCall(MatDuplicate(c->A, MAT_COPY_VALUES, &H));

  PetscCall(SSRCreate(c->grid.comm, ssr));
  PetscCall(SSRSetEnergy(*ssr, Energy, c));
  PetscCall(SSRSetGradient(*ssr, NULL, Gradient, c));
  PetscCall(SSRSetHessian(*ssr, H, Hessian, c));
  PetscCall(SSRSetSphere(*ssr, PETSC_DETERMINE));
  PetscCall(SSRSetCoarsening(*ssr, Coarsen, c, destroy));
  PetscCall(MatDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coarser grid keeps four nodes to the trap's own length. */
static PetscErrorCode Coarsen(PETSC_UNUSED SSR ssr, PETSC_UNUSED Vec psi, SSR *coarse, Mat *interpolation, void *ctx)
{
  const Condensate *fine = ctx;
  Condensate       *c;
  Grid              grid;

  PetscFunctionBeginUser;
  PetscCall(GridCoarsen(&fine->grid, 8 * fine->half_width * PetscSqrtReal(PetscMax(fine->omega, 1)), PETSC_TRUE, 1, &grid, interpolation));
  if (!*interpolation) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&c));
  *c = (Condensate){.grid = grid, .beta = fine->beta, .omega = fine->omega, .half_width = fine->half_width};
  PetscCall(Discretize(c, DestroyLevel, coarse));
  PetscCall(SetTrapAndStart(c, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(MPI_Comm comm, Condensate *c)
{
  Search   *search = &c->search;
  PetscReal norm;
  PetscInt  k;

  PetscFunctionBeginUser;
  PetscCall(ReadOptions(comm, c));
  PetscCall(GridSetUp(comm, &c->grid));
  PetscCall(Discretize(c, NULL, &search->ssr));
  PetscCall(SSRSetFromOptions(search->ssr));
  PetscCall(SSRGetIndex(search->ssr, &k));
  PetscCall(SetTrapAndStart(c, k));
  PetscCall(SearchReadInitial(search));
  PetscCall(VecNormalize(search->x, &norm));
  PetscCheck(norm > 0, comm, PETSC_ERR_USER_INPUT, "The start is zero, and cannot be normalized");
  PetscCall(VecScale(search->x, PetscPowReal(c->h, -0.5 * (PetscReal)c->grid.dim)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Negate(Vec psi, Vec image, PETSC_UNUSED void *ctx)
{
  return VecAXPBY(image, -1, 0, psi);
}

static PetscErrorCode Run(int *status)
{
  Job        job;
  Condensate c;
  PetscReal  mu;
  Vec        multiplier;

  PetscFunctionBeginUser;
  PetscCall(JobCreate(&job));
  PetscCall(Create(job.comm, &c));
  PetscCall(JobAddSymmetry(&job, Negate, NULL));
  PetscCall(JobOfferParameter(&job, (Parameter){"beta", &c.beta, -INFINITY}));
  PetscCall(SearchRun(&c.search, &job, status));
  PetscCall(SSRGetMultipliers(c.search.ssr, &multiplier));
  if (job.single && multiplier) {
    PetscCall(VecSum(multiplier, &mu));
    PetscCall(PetscPrintf(job.comm, "mu          %.12g\n", mu));
  }
  PetscCall(Destroy(&c));
  PetscCall(JobDestroy(&job));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return ProgramMain(argc, argv, help, Run);
}
