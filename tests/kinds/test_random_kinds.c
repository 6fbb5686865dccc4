/* The verdict on seeded problems with bounds, dual unknowns or an inverse: no "converged" that the KKT conditions or LAPACK contradict.
   -family, -first and -count choose other seeds.
   Ranks: 1 3 */
#include "../support/support.h"
#include <ssr.h>
#include <petscblaslapack.h>

enum {
  MOST = 96
};

typedef enum {
  BOUNDS,
  DUAL,
  BOTH,
  INVERSE,
  FAMILIES
} Family;

static const char *const families[] = {"bounds", "dual", "both", "inverse"};

/* In y = x / unit, with the n primal unknowns u and the dual ones w, the function is `scale` times
   y' K y / 2 + load' y + sum_i quartic_i u_i^4 / 4 + sum_j w_j bend_j u_j^2 / 2. The load makes `planted` a solution. */
typedef struct {
  PetscInt   seed, draws, n, size;
  PetscReal  scale, K[MOST][MOST], load[MOST], quartic[MOST], bend[MOST];
  PetscReal  unit[MOST], lower[MOST], upper[MOST], planted[MOST], mass[MOST], inverse[MOST];
  PetscBool  fixed[MOST], ill_posed, outside;
  PetscReal  x[MOST], y[MOST], g[MOST], H[MOST][MOST]; /* at the last point; g and H are in y, without the scale */
  Vec        whole;
  VecScatter gather;
} Problem;

static PetscReal Draw(Problem *p)
{
  return SSRNoise(p->seed, p->draws++);
}

static PetscInt Pick(Problem *p, PetscInt choices)
{
  return (PetscInt)((Draw(p) + 1) / 2 * (PetscReal)choices);
}

static void Differentiate(Problem *p, PetscBool twice)
{
  for (PetscInt i = 0; i < p->size; i++) {
    p->g[i] = p->load[i] + p->quartic[i] * PetscPowRealInt(p->y[i], 3);
    for (PetscInt j = 0; j < p->size; j++) p->g[i] += p->K[i][j] * p->y[j];
    for (PetscInt j = 0; j < p->size && twice; j++) p->H[i][j] = p->K[i][j] + (i == j) * 3 * p->quartic[i] * PetscSqr(p->y[i]);
  }
  for (PetscInt i = 0, j = p->n; j < p->size; i++, j++) {
    p->g[i] += p->bend[j] * p->y[j] * p->y[i];
    p->g[j] += p->bend[j] * PetscSqr(p->y[i]) / 2;
    if (!twice) continue;
    p->H[i][i] += p->bend[j] * p->y[j];
    p->H[i][j] = p->H[j][i] = p->K[i][j] + p->bend[j] * p->y[i];
  }
}

static PetscErrorCode Fetch(const Problem *p, Vec v, PetscReal all[])
{
  const PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(VecScatterBegin(p->gather, v, p->whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(p->gather, v, p->whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(p->whole, &entries));
  PetscCall(PetscArraycpy(all, entries, p->size));
  PetscCall(VecRestoreArrayRead(p->whole, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v_i = factor values_i unit_i^power. */
static PetscErrorCode Store(const Problem *p, PetscReal factor, const PetscReal values[], PetscInt power, Vec v)
{
  PetscScalar *mine;
  PetscInt     first, last;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &first, &last));
  PetscCall(VecGetArrayWrite(v, &mine));
  for (PetscInt i = first; i < last; i++) mine[i - first] = factor * values[i] * PetscPowRealInt(p->unit[i], power);
  PetscCall(VecRestoreArrayWrite(v, &mine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Visit(Problem *p, Vec x, PetscBool twice)
{
  PetscFunctionBeginUser;
  PetscCall(Fetch(p, x, p->x));
  for (PetscInt i = 0; i < p->size; i++) {
    p->y[i] = p->x[i] / p->unit[i];
    if (p->x[i] < p->lower[i] * p->unit[i] || p->x[i] > p->upper[i] * p->unit[i]) p->outside = PETSC_TRUE;
  }
  Differentiate(p, twice);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  Problem *p = ctx;

  PetscFunctionBeginUser;
  PetscCall(Visit(p, x, PETSC_FALSE));
  PetscCall(Store(p, p->scale, p->g, -1, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  Problem  *p = ctx;
  PetscInt  first, last;
  PetscBool shell;

  PetscFunctionBeginUser;
  PetscCall(Visit(p, x, PETSC_TRUE));
  PetscCall(PetscObjectTypeCompare((PetscObject)H, MATSHELL, &shell));
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  for (PetscInt i = first; i < last && !shell; i++)
    for (PetscInt j = 0; j < p->size; j++) PetscCall(MatSetValue(H, i, j, p->scale * p->H[i][j] / (p->unit[i] * p->unit[j]), INSERT_VALUES));
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Mat H, Vec v, Vec image)
{
  Problem  *p;
  PetscReal in[MOST], out[MOST] = {0};

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(H, &p));
  PetscCall(Fetch(p, v, in));
  for (PetscInt j = 0; j < p->size; j++) in[j] /= p->unit[j];
  for (PetscInt i = 0; i < p->size; i++)
    for (PetscInt j = 0; j < p->size; j++) out[i] += p->H[i][j] * in[j];
  PetscCall(Store(p, p->scale, out, -1, image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateDiagonal(const Problem *p, PetscReal factor, const PetscReal values[], PetscInt power, Vec like, Mat *A)
{
  PetscInt first, last;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(like, &first, &last));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, last - first, last - first, p->size, p->size, 1, NULL, 0, NULL, A));
  for (PetscInt i = first; i < last; i++) PetscCall(MatSetValue(*A, i, i, factor * values[i] * PetscPowRealInt(p->unit[i], power), INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multipliers, auxiliary fields and nearly rigid ones. One problem in ten has dependent multipliers, or a dual unknown in which it is convex. */
static void DrawDual(Problem *p)
{
  const PetscInt kinds = Pick(p, 4), fault = Pick(p, 20), last = p->size - 1;

  for (PetscInt j = p->n; j < p->size; j++) {
    const PetscInt kind = kinds < 3 ? kinds : Pick(p, 3);

    p->K[j][j] = kind == 0 ? 0 : kind == 1 ? -PetscPowReal(3, Draw(p)) : -1e-4;
    p->bend[j] = Pick(p, 2) && fault ? Draw(p) / 2 : 0;
    for (PetscInt i = 0; i < p->n; i++) p->K[i][j] = p->K[j][i] = i == j - p->n ? 2 : Draw(p) / sqrt((PetscReal)p->n);
  }
  p->ill_posed = (PetscBool)(fault == 1 || (fault == 0 && last > p->n));
  if (p->ill_posed) p->K[last][last] = (PetscReal)fault;
  for (PetscInt i = 0; i < p->n && p->ill_posed && !fault; i++) p->K[i][last] = p->K[last][i] = 2 * p->K[i][p->n], p->K[p->n][p->n] = 0;
}

/* A planted unknown is inside, on a bound with a force or without one, held by equal bounds, or just inside a bound. */
static void DrawBounds(Problem *p, PetscReal force[])
{
  for (PetscInt i = 0; i < p->n; i++) {
    const PetscInt  kind = Pick(p, 11 + (i > 0 && p->size == p->n)), side = Pick(p, 2);
    PetscReal      *ends[2] = {side ? &p->upper[i] : &p->lower[i], side ? &p->lower[i] : &p->upper[i]};
    const PetscReal way     = side ? 1 : -1;

    if (kind < 2 || p->fixed[i]) continue;
    if (!Pick(p, 4)) p->planted[i] = 0;
    *ends[0] = p->planted[i] + way * (kind < 6 ? 1.1 + Draw(p) : kind == 6 ? PetscPowReal(30, Draw(p) - 2) : 0);
    if (Pick(p, 3) || kind == 11) *ends[1] = p->planted[i] - way * (kind == 11 ? 0 : 1.1 + Draw(p));
    if (kind > 7) force[i] = -way * PetscPowReal(30, Draw(p) - 1);
  }
}

static void DrawProblem(Family family, PetscInt seed, PetscBool alike, Problem *p)
{
  const PetscInt sizes[]     = {1, 2, 2, 3, 4, 6, 9, 14, 24, 60};
  PetscReal      force[MOST] = {0};

  *p                = (Problem){.seed = FAMILIES * seed + (PetscInt)family};
  const PetscInt  n = family == INVERSE ? 70 + Pick(p, 20) : sizes[Pick(p, 10)] + (family != BOUNDS), units = alike ? 0 : Pick(p, 4);
  const PetscReal coupling = Pick(p, 4) ? 1 + Draw(p) : 0, length = PetscPowReal(1e4, Draw(p)), dual_length = PetscPowReal(1e6, Draw(p));

  p->n     = n;
  p->size  = n + (family == DUAL || family == BOTH ? 1 + Pick(p, n / 2) : 0);
  p->scale = PetscPowReal(1e8, Draw(p));
  for (PetscInt i = 0; i < p->size; i++) {
    p->unit[i]    = (i < n || !units ? length : dual_length) * (units == 3 ? PetscPowReal(1e4, Draw(p)) : 1);
    p->planted[i] = 1.2 * Draw(p);
    p->mass[i]    = i < n ? PetscPowReal(3, Draw(p)) : 0;
    p->lower[i]   = -INFINITY;
    p->upper[i]   = INFINITY;
    if (i >= n) continue;
    p->fixed[i]   = (PetscBool)(i == n - 1 && n > 2 && !Pick(p, 4));
    p->quartic[i] = Pick(p, 4) ? PetscPowReal(2, Draw(p)) : 0;
    p->K[i][i]    = i >= 8 ? PetscSqr((PetscReal)i / 4) : (Pick(p, 4) && p->quartic[i] > 0 ? -1 : 1) * PetscPowReal(3, Draw(p));
    p->inverse[i] = PetscPowReal(coupling > 1.5 ? 10 : 1, Draw(p)) / (1 + fabs(p->K[i][i]));
    for (PetscInt j = 0; j < i; j++) p->K[i][j] = p->K[j][i] = coupling * Draw(p) / sqrt((PetscReal)n);
  }
  if (p->size > n) DrawDual(p);
  if (family == BOUNDS || family == BOTH) DrawBounds(p, force);
  memcpy(p->y, p->planted, sizeof(p->y));
  Differentiate(p, PETSC_FALSE);
  for (PetscInt i = 0; i < p->size; i++) p->load[i] = force[i] - p->g[i];
}

static PetscBool IsHeld(const Problem *p, PetscInt i)
{
  return (PetscBool)(p->fixed[i] || p->x[i] == p->lower[i] * p->unit[i] || p->x[i] == p->upper[i] * p->unit[i]);
}

/* The eigenvalues of A + B' inv(C) B in the mass, on the unknowns that are not held. A penalty stands for a multiplier, and adds eigenvalues above 1e5. */
static PetscErrorCode Condense(const Problem *p, PetscBool weighted, PetscInt *count, PetscReal values[])
{
  PetscReal    A[MOST * MOST], work[3 * MOST];
  PetscInt     rows[MOST];
  PetscBLASInt n = 0, room = 3 * MOST, info = 0;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < p->n; i++)
    if (!IsHeld(p, i)) rows[n++] = i;
  for (PetscInt a = 0; a < n; a++) {
    for (PetscInt b = 0; b < n; b++) {
      const PetscInt i = rows[a], j = rows[b];
      PetscReal      entry = p->H[i][j];

      for (PetscInt l = p->n; l < p->size; l++) entry += p->H[i][l] * p->H[l][j] / fmax(-p->H[l][l], 1e-9);
      A[a * n + b] = weighted ? entry / sqrt(p->mass[i] * p->mass[j]) : entry;
    }
  }
  if (n) PetscCallBLAS("LAPACKsyev", LAPACKsyev_("N", "L", &n, A, &n, values, work, &room, &info));
  Expect(!info, "LAPACK failed");
  *count = n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Judge(SSR ssr, Problem *p, Vec x, PetscBool weighted, PetscBool given)
{
  const int seed = (int)(p->seed / FAMILIES);
  PetscReal values[MOST], lowest, size = 1;
  PetscInt  negative, zero, count, surely[2] = {0, 0}, possibly[2] = {0, 0};

  PetscFunctionBeginUser;
  Expect(!p->ill_posed, "Seed %d converged, though its dual unknowns are none", seed);
  PetscCall(SSRGetMorseIndex(ssr, &negative, &zero));
  PetscCall(Visit(p, x, PETSC_TRUE));
  for (PetscInt i = 0; i < p->size; i++) size = fmax(size, fabs(p->y[i]));
  for (PetscInt i = 0; i < p->size; i++) {
    const PetscReal gap = fmin(p->y[i] - p->lower[i], p->upper[i] - p->y[i]), pressing = p->y[i] - p->lower[i] < p->upper[i] - p->y[i] ? p->g[i] : -p->g[i];
    const PetscReal small = 1e-5 * size * (1 + fabs(p->H[i][i]));

    if (p->fixed[i] || p->lower[i] == p->upper[i]) continue;
    Expect(IsHeld(p, i) ? pressing > -small : fabs(p->g[i]) < small, "Seed %d converged with the force %g on unknown %d", seed, p->g[i], (int)i);
    Expect(IsHeld(p, i) || gap > 1e-14, "Seed %d takes unknown %d for free, at %g from its bound", seed, (int)i, gap);
    surely[1] += IsHeld(p, i) && pressing < 1e-15;
    possibly[1] += IsHeld(p, i) && pressing < 1e-6;
  }
  PetscCall(Condense(p, weighted, &count, values));
  for (PetscInt i = 0; i < count; i++) {
    surely[0] += values[i] < -1e-4;
    possibly[0] += values[i] < 0 || fabs(values[i]) < 1e-4;
  }
  Expect(surely[0] <= negative && negative <= possibly[0] && surely[1] <= zero && negative + zero <= possibly[0] + possibly[1],
         "Seed %d converged with index %d and %d zero modes, but LAPACK counts %d to %d, beside %d to %d bounds without a force", seed, (int)negative,
         (int)zero, (int)surely[0], (int)possibly[0], (int)surely[1], (int)possibly[1]);
  if (!weighted || !given || !count || values[0] > 1e3) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRComputeEigenpairs(ssr, 1, &lowest, NULL));
  Expect(fabs(lowest / p->scale - values[0]) < 1e-3 * (1 + fabs(values[0])), "Seed %d has the lowest eigenvalue %g, not %g", seed, values[0],
         lowest / p->scale);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(Family family, Problem *p, PetscBool weighted, Vec x, SSR ssr)
{
  Vec bounds[2];
  IS  rows;
  Mat A;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDuplicate(x, &bounds[i]));
    PetscCall(Store(p, 1, i ? p->upper : p->lower, 1, bounds[i]));
  }
  PetscCall(SSRSetBounds(ssr, bounds[0], bounds[1]));
  for (int i = 0; i < 2; i++) {
    PetscCall(ISCreateStride(PETSC_COMM_SELF, i ? p->size - p->n : (PetscInt)p->fixed[p->n - 1], p->n - 1 + i, 1, &rows));
    PetscCall(i ? SSRSetDual(ssr, rows) : SSRSetFixed(ssr, rows));
    PetscCall(ISDestroy(&rows));
    PetscCall(VecDestroy(&bounds[i]));
  }
  PetscCall(CreateDiagonal(p, 1, p->mass, -2, x, &A));
  PetscCall(SSRSetMassMatrix(ssr, weighted ? A : NULL));
  PetscCall(MatDestroy(&A));
  PetscCall(CreateDiagonal(p, 1 / p->scale, p->inverse, 2, x, &A));
  PetscCall(SSRSetInverse(ssr, family == INVERSE ? A : NULL));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The start is the planted solution, or near it, or far; k is mostly the index there. `near` counts those that must be solved.
   A wrong answer is printed and counted, and the run goes on. */
static PetscErrorCode Run(Family family, PetscInt seed, PetscInt near[2], PetscInt far[2], PetscInt *wrong)
{
  static Problem     problem;
  Problem *const     p         = &problem;
  const PetscInt     storage   = family == INVERSE ? 0 : seed % 7 + (family != BOUNDS && seed % 7 == 0); /* a shell, gradients alone, sparse, dense */
  const PetscReal    offsets[] = {0, 1e-9, 1e-2, 1};
  SSRConvergedReason reason;
  PetscReal          values[MOST];
  PetscInt           rows, count, k = 0;
  SSR                ssr;
  Mat                H = NULL;
  Vec                x;

  PetscFunctionBeginUser;
  DrawProblem(family, seed, (PetscBool)(storage < 2), p);
  const PetscReal offset   = offsets[Pick(p, 4)];
  const PetscBool weighted = (PetscBool)!Pick(p, 3), other = (PetscBool)!Pick(p, 4);

  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, p->size, &x));
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(VecScatterCreateToAll(x, &p->gather, &p->whole));
  PetscCall(Store(p, 1, p->planted, 1, x));
  PetscCall(Visit(p, x, PETSC_TRUE));
  PetscCall(Condense(p, PETSC_FALSE, &count, values));
  while (k < count && values[k] < 0) k++;
  if (other) k = Pick(p, 2 + (p->n > 3));
  for (PetscInt i = 0; i < p->size; i++) p->y[i] += p->fixed[i] ? 0 : offset * Draw(p);
  PetscCall(Store(p, 1, p->y, 1, x));
  if (storage == 0) {
    PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, p->size, p->size, p, &H));
    PetscCall(MatShellSetOperation(H, MATOP_MULT, (SSRMatOperation *)Multiply));
  } else if (storage == 2 || storage == 3) PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, p->size, p->size, rows, NULL, p->size - rows, NULL, &H));
  PetscCall(SSRCreate(PETSC_COMM_WORLD, &ssr));
  PetscCall(SSRSetGradient(ssr, NULL, Gradient, p));
  PetscCall(SSRSetHessian(ssr, H, storage == 1 ? NULL : Hessian, p));
  PetscCall(Describe(family, p, weighted, x, ssr));
  PetscCall(SSRSetIndex(ssr, k));
  PetscCall(SSRSetTolerances(ssr, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 60));
  PetscCall(SSRSetFromOptions(ssr));
  PetscCall(SSRSolve(ssr, x));
  PetscCall(SSRGetConvergedReason(ssr, &reason));
  PetscCall(PetscInfo(NULL, "%s %d: size %d + %d, k %d, storage %d, offset %g, mass %d, other %d, ill %d: %s\n", families[family], (int)seed, (int)p->n,
                      (int)(p->size - p->n), (int)k, (int)storage, offset, weighted, other, p->ill_posed, SSRConvergedReasons[reason]));
  if (reason > 0 && Judge(ssr, p, x, weighted, (PetscBool)(storage != 1))) ++*wrong;
  Expect(!p->outside, "Seed %d called a function outside the bounds", (int)seed);
  if (!p->ill_posed && !other) {
    PetscInt *tally = offset < 1 ? near : far;

    tally[0] += reason > 0;
    tally[1]++;
  }
  PetscCall(SSRDestroy(&ssr));
  PetscCall(MatDestroy(&H));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&p->whole));
  PetscCall(VecScatterDestroy(&p->gather));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding leaves an unknown beside a bound that bears no force, and further from it than its own row explains. In the last problem, the dual
   unknowns' units make a row's entries so large that a true force would pass for their rounding. */
static PetscErrorCode TestRoundedBounds(void)
{
  PetscInt solved[2] = {0, 0}, wrong = 0;

  PetscFunctionBeginUser;
  PetscCall(Run(BOUNDS, 101016, solved, solved, &wrong));
  PetscCall(Run(BOTH, 1084, solved, solved, &wrong));
  PetscCall(Run(BOTH, 110339, solved, solved, &wrong));
  Expect(!wrong && solved[0] > 0, "A gap or a force was misjudged against its rounding");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two multipliers are dependent, and differences give their eigenvalue a sign. In the second problem, the Hessian changes greatly on the way. */
static PetscErrorCode TestRareDual(void)
{
  PetscInt solved[2] = {0, 0}, wrong = 0;

  PetscFunctionBeginUser;
  PetscCall(Run(BOTH, 130200, solved, solved, &wrong));
  Expect(!wrong, "Dependent multipliers were accepted");
  PetscCall(Run(DUAL, 142194, solved, solved, &wrong));
  Expect(!wrong, "An eigenvalue depends on where the search has been");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscInt    first, count, only = -1;
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-family", families, FAMILIES, &only, NULL));
  if (only < 0) PetscCall(TestRoundedBounds());
  if (only < 0) PetscCall(TestRareDual());
  for (Family family = BOUNDS; family < FAMILIES; family++) {
    PetscInt near[2] = {0, 0}, far[2] = {0, 0}, wrong = 0;

    if (only >= 0 && (PetscInt)family != only) continue;
    first = ranks == 1 ? 0 : 500;
    count = (ranks > 1 ? 8 : 160) / (family == INVERSE ? 4 : 1);
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &count, NULL));
    for (PetscInt seed = first; seed < first + count; seed++) PetscCall(Run(family, seed, near, far, &wrong));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: solved %d of %d from near a solution, and %d of %d from afar; %d answers were wrong\n", families[family],
                          (int)near[0], (int)near[1], (int)far[0], (int)far[1], (int)wrong));
    Expect(!wrong, "Some answers were wrong");
    Expect(10 * near[0] + 10 >= 9 * near[1] && 2 * far[0] + 2 >= far[1], "Too few problems were solved");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
