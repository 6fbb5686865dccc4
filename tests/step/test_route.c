/* Far starts: retries, a given direction, the bound on a step, and the same search in any units.
   Ranks: 1 3 */
#include "../support/support.h"
#include <ssr.h>

/* Sets the gradient g and the Hessian H, by rows, of a function of two unknowns. */
typedef void Surface(const PetscReal p[2], PetscReal g[2], PetscReal H[4]);

typedef struct {
  Surface  *surface;
  PetscReal energy, length; /* the units */
  PetscInt  k, iterations;
  PetscReal max_step, longest; /* allowed, and seen */
  PetscReal p[2];              /* the start, and then the latest iterate */
  SSR       ssr;
  Vec       x;
} Search;

static const PetscReal minima[3][2] = {{-0.5582236, 1.4417258}, {-0.0500108, 0.4666941}, {0.6234994, 0.0280378}};
static const PetscReal passes[2][2] = {{-0.8220016, 0.6243128}, {0.2124866, 0.2929883}};

static void MullerBrown(const PetscReal p[2], PetscReal g[2], PetscReal H[4])
{
  const PetscReal terms[4][6] = {{-200, -1, 0, -10, 1, 0}, {-100, -1, 0, -10, 0, 0.5}, {-170, -6.5, 11, -6.5, -0.5, 1.5}, {15, 0.7, 0.6, 0.7, -1, 1}};

  for (int i = 0; i < 4; i++) {
    const PetscReal *t = terms[i], u = p[0] - t[4], v = p[1] - t[5], e = t[0] * exp(t[1] * u * u + t[2] * u * v + t[3] * v * v);
    const PetscReal  slope[2] = {2 * t[1] * u + t[2] * v, t[2] * u + 2 * t[3] * v}, curvature[4] = {2 * t[1], t[2], t[2], 2 * t[3]};

    for (int j = 0; j < 2; j++) g[j] += e * slope[j];
    for (int j = 0; j < 4; j++) H[j] += e * (slope[j / 2] * slope[j % 2] + curvature[j]);
  }
}

/* x^2 / 2 - x^3 / 3 + 2 y^2: a minimum at 0, a pass at x = 1, a wall to the left and no bottom to the right. */
static void Cubic(const PetscReal p[2], PetscReal g[2], PetscReal H[4])
{
  g[0] = p[0] - p[0] * p[0];
  g[1] = 4 * p[1];
  H[0] = 1 - 2 * p[0];
  H[3] = 4;
}

/* The softest mode, x, is a parabola without end. The passes are at y = -1 and y = 1. */
static void Trough(const PetscReal p[2], PetscReal g[2], PetscReal H[4])
{
  g[0] = p[0];
  g[1] = 3 * p[1] * (1 - p[1] * p[1]);
  H[0] = 1;
  H[3] = 3 - 9 * p[1] * p[1];
}

/* The softest mode, x, has a pass at 40, which is eighty times as high as that at y = 1. */
static void Shear(const PetscReal p[2], PetscReal g[2], PetscReal H[4])
{
  g[0] = p[0] * (1 - p[0] / 40) / 20;
  g[1] = p[1] * (1 - p[1]);
  H[0] = (1 - p[0] / 20) / 20;
  H[3] = 1 - 2 * p[1];
}

/* Two Gaussian wells, at x = -2 and x = 2. The pass is at 0. Far out along y, both eigenvalues are negative. */
static void Wells(const PetscReal p[2], PetscReal g[2], PetscReal H[4])
{
  g[0] = g[1] = H[0] = H[1] = H[3] = 0;
  for (int centre = -2; centre <= 2; centre += 4) {
    const PetscReal x = p[0] - centre, y = p[1], bell = exp(-(x * x + y * y) / 2);

    g[0] += x * bell;
    g[1] += y * bell;
    H[0] += (1 - x * x) * bell;
    H[1] -= x * y * bell;
    H[3] += (1 - y * y) * bell;
  }
  H[2] = H[1];
}

static PetscErrorCode Read(const Search *s, Vec x, PetscReal p[2])
{
  const PetscScalar *entries;
  PetscInt           first, last;

  PetscFunctionBeginUser;
  p[0] = p[1] = 0;
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArrayRead(x, &entries));
  for (PetscInt i = first; i < last; i++) p[i] = entries[i - first] / s->length;
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, p, 2, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Write(const PetscReal p[2], PetscReal factor, Vec x)
{
  PetscScalar *entries;
  PetscInt     first, last;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArrayWrite(x, &entries));
  for (PetscInt i = first; i < last; i++) entries[i - first] = factor * p[i];
  PetscCall(VecRestoreArrayWrite(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec gradient, void *ctx)
{
  const Search *s = ctx;
  PetscReal     p[2], g[2] = {0}, H[4] = {0};

  PetscFunctionBeginUser;
  PetscCall(Read(s, x, p));
  s->surface(p, g, H);
  PetscCall(Write(g, s->energy / s->length, gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec x, Mat hessian, void *ctx)
{
  const Search *s = ctx;
  PetscReal     p[2], g[2] = {0}, H[4] = {0};
  PetscInt      first, last;

  PetscFunctionBeginUser;
  PetscCall(Read(s, x, p));
  s->surface(p, g, H);
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  for (PetscInt i = 2 * first; i < 2 * last; i++) PetscCall(MatSetValue(hessian, i / 2, i % 2, H[i] * s->energy / PetscSqr(s->length), INSERT_VALUES));
  PetscCall(MatAssemblyBegin(hessian, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(hessian, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Follow(PETSC_UNUSED SSR ssr, PETSC_UNUSED PetscInt iteration, PETSC_UNUSED PetscReal gnorm, void *ctx)
{
  Search         *s       = ctx;
  const PetscReal last[2] = {s->p[0], s->p[1]};

  PetscFunctionBeginUser;
  PetscCall(Read(s, s->x, s->p));
  for (int i = 0; i < 2; i++) s->longest = PetscMax(s->longest, PetscAbsReal(s->p[i] - last[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The step type and the direction may be NULL. */
static PetscErrorCode Solve(Search *s, SSRStepType type, const PetscReal direction[2])
{
  SSRConvergedReason reason;
  Mat                H;

  PetscFunctionBeginUser;
  if (s->length == 0) s->energy = s->length = 1;
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 2, 2, NULL, &H));
  PetscCall(MatCreateVecs(H, &s->x, NULL));
  PetscCall(SSRCreate(PETSC_COMM_WORLD, &s->ssr));
  PetscCall(SSRSetGradient(s->ssr, NULL, Gradient, s));
  PetscCall(SSRSetHessian(s->ssr, H, Hessian, s));
  PetscCall(SSRSetIndex(s->ssr, s->k));
  PetscCall(SSRMonitorSet(s->ssr, Follow, s, NULL));
  if (type) PetscCall(SSRSetStepType(s->ssr, type));
  if (s->max_step > 0) PetscCall(SSRSetMaxStep(s->ssr, s->max_step * s->length));
  if (direction) {
    ExpectRefusal(SSRSetDirection(s->ssr, s->x), "not zero");
    PetscCall(Write(direction, 1, s->x));
    PetscCall(SSRSetDirection(s->ssr, s->x));
  }
  PetscCall(Write(s->p, s->length, s->x));
  PetscCall(SSRSolve(s->ssr, s->x));
  PetscCall(SSRGetConvergedReason(s->ssr, &reason));
  PetscCall(SSRGetIterationNumber(s->ssr, &s->iterations));
  Expect(reason > 0, "The search ends at (%g, %g) with %s", (double)s->p[0], (double)s->p[1], SSRConvergedReasons[reason]);
  PetscCall(SSRDestroy(&s->ssr));
  PetscCall(MatDestroy(&H));
  PetscCall(VecDestroy(&s->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool At(const Search *s, PetscReal x, PetscReal y)
{
  return (PetscBool)(hypot(s->p[0] - x, s->p[1] - y) < 1e-5);
}

static PetscErrorCode TestGrid(int side)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < side * side; i++) {
    const int column = i % side, row = i / side;
    Search    s = {MullerBrown, .k = 1, .p = {-1.4 + 2.5 * column / (side - 1), -0.2 + 2.1 * row / (side - 1)}};

    PetscCall(Solve(&s, NULL, NULL));
    Expect(At(&s, passes[0][0], passes[0][1]) || At(&s, passes[1][0], passes[1][1]), "Start %d ends at no pass", i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each outer minimum has one pass. The deepest cannot be left along its softest mode, and a climb from there may cross the hill to the other pass. */
static PetscErrorCode TestWayOut(PetscReal energy, PetscReal length, PetscReal max_step)
{
  PetscFunctionBeginUser;
  for (size_t i = 0; i < 2; i++) {
    int joined = 0;

    for (int start = 0; start < 12; start++) {
      const PetscReal angle = start * PETSC_PI / 6;
      Search s = {MullerBrown, energy, length, 1, .max_step = max_step, .p = {minima[2 * i][0] + 0.01 * cos(angle), minima[2 * i][1] + 0.01 * sin(angle)}};

      PetscCall(Solve(&s, NULL, NULL));
      joined += At(&s, passes[i][0], passes[i][1]);
      Expect(max_step == 0 || s.longest <= max_step * (1 + 1e-12), "A step of %g passed the bound %g", (double)s.longest, (double)max_step);
    }
    Expect(joined >= (i ? 12 : 10), "Only %d of 12 searches from minimum %d end at its pass", joined, (int)(2 * i));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestWallAndFall(void)
{
  Search wall = {Cubic, .k = 1, .p = {-0.5, 0.1}}, fall = {Cubic, .k = 0, .p = {1.5, 0.1}}, trough = {Trough, .k = 1, .p = {0.1, 0}};

  PetscFunctionBeginUser;
  PetscCall(Solve(&wall, NULL, NULL));
  Expect(At(&wall, 1, 0) && wall.iterations < 30, "The wall took %d iterations", (int)wall.iterations);
  PetscCall(Solve(&fall, NULL, NULL));
  Expect(At(&fall, 0, 0) && fall.iterations < 30, "The fall took %d iterations", (int)fall.iterations);
  PetscCall(Solve(&trough, NULL, NULL));
  Expect(At(&trough, 0, 1) || At(&trough, 0, -1), "The trough was not left by its second mode");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestReaches(Search s, PetscReal x, PetscReal y)
{
  PetscFunctionBeginUser;
  PetscCall(Solve(&s, NULL, NULL));
  Expect(At(&s, x, y), "The search ends at (%g, %g), and not at (%g, %g)", (double)s.p[0], (double)s.p[1], (double)x, (double)y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestDirections(void)
{
  const PetscReal ways[2][2] = {{-1, 0}, {1, -1}};

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    const PetscReal side = 2 * i - 1, across[2] = {0.2, side};
    Search          middle = {MullerBrown, .k = 1, .p = {minima[1][0], minima[1][1]}}, trough = {Trough, .k = 1};

    PetscCall(Solve(&middle, NULL, ways[i]));
    Expect(At(&middle, passes[i][0], passes[i][1]), "Direction %d leads to the other pass", i);
    PetscCall(Solve(&trough, NULL, across));
    Expect(At(&trough, 0, side) && trough.iterations < 12, "The stiffer mode was not climbed first, on side %g", (double)side);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From high up a valley, corrections in a plane soon repeat their directions. Rounding must not then choose the basin. */
static PetscErrorCode TestDescents(void)
{
  const PetscReal starts[][2] = {{-0.04, 1.76}, {0.6, 1.74}, {1.02, 0.98}, {0.88, 1.41}, {-1.22, -0.05}}, units[][2] = {{1e-21, 1e-10}, {1e-30, 1}, {1e9, 1e7}};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(starts); i++) {
    Search plain = {MullerBrown, .p = {starts[i][0], starts[i][1]}};

    PetscCall(Solve(&plain, NULL, NULL));
    for (size_t j = 0; j < PETSC_STATIC_ARRAY_LENGTH(units); j++)
      PetscCall(TestReaches((Search){MullerBrown, units[j][0], units[j][1], .p = {starts[i][0], starts[i][1]}}, plain.p[0], plain.p[1]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From x = 0 and g = 0, where nothing but the curvature gives a length. */
static PetscErrorCode TestEscape(SSRStepType type, PetscReal length, PetscReal max_step)
{
  Search s = {Cubic, 1, length, 1, .max_step = max_step};

  PetscFunctionBeginUser;
  PetscCall(Solve(&s, type, NULL));
  Expect(At(&s, 1, 0), "%s with the length %g ends at x = %g", type, (double)length, (double)s.p[0]);
  Expect(max_step == 0 || s.longest <= max_step * (1 + 1e-12), "%s let a step of %g through", type, (double)s.longest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  const SSRStepType types[] = {SSRSTEPIMPLICIT, SSRSTEPFLOW, SSRSTEPBB, SSRSTEPMOMENTUM, SSRSTEPFIXED};
  PetscMPIInt       ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(TestWallAndFall());
  PetscCall(TestDirections());
  PetscCall(TestReaches((Search){Shear, .k = 1, .p = {0.001, 0.2}}, 0, 1));
  if (ranks > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TestReaches((Search){Wells, .k = 1, .p = {0, 3}}, 0, 0));
  PetscCall(TestGrid(7));
  PetscCall(TestDescents());
  PetscCall(TestWayOut(1, 1, 0));
  PetscCall(TestWayOut(1, 1, 0.1));
  PetscCall(TestWayOut(1e-21, 1e-10, 0));
  PetscCall(TestWayOut(1e9, 1e7, 0));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) {
    PetscCall(TestEscape(types[i], 1, 0.05));
    PetscCall(TestEscape(types[i], 1e-12, 0));
    PetscCall(TestEscape(types[i], 1e15, 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
