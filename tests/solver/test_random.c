/* Seeded random problems, with every reflector: no "converged" whose index LAPACK contradicts.
   Ranks: 1 3 */
#include "../support/support.h"
#include <ssr.h>

#define MAX_SIZE 180

/* E = scale sum_i (linear_i y_i^2 / 2 + quartic_i y_i^4 / 4) for y = Q'x / length, with Q a reflection. A coordinate is a double well,
   which can add to the index or not, or a parabola of either sign, or flat. Coefficients repeat, so that eigenvalues do. */
typedef struct {
  PetscInt   d, k, least, most; /* the indices that exist, with zero modes counted either way */
  PetscReal  scale, length, w[MAX_SIZE], linear[MAX_SIZE], quartic[MAX_SIZE], curvature[MAX_SIZE];
  Vec        whole;
  VecScatter gather;
} Problem;

static PetscInt Pick(PetscInt seed, PetscInt what, PetscInt choices)
{
  return (PetscInt)((SSRNoise(seed, -what) + 1) / 2 * (PetscReal)choices);
}

static void Rotate(const Problem *p, PetscReal y[])
{
  PetscReal along = 0;

  for (PetscInt i = 0; i < p->d; i++) along += p->w[i] * y[i];
  for (PetscInt i = 0; i < p->d; i++) y[i] -= 2 * along * p->w[i];
}

static PetscErrorCode Fetch(const Problem *p, Vec x, PetscReal y[])
{
  const PetscScalar *all;

  PetscFunctionBeginUser;
  PetscCall(VecScatterBegin(p->gather, x, p->whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(p->gather, x, p->whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(p->whole, &all));
  for (PetscInt i = 0; i < p->d; i++) y[i] = all[i];
  PetscCall(VecRestoreArrayRead(p->whole, &all));
  Rotate(p, y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Store(const Problem *p, PetscReal y[], Vec x)
{
  PetscScalar *mine;
  PetscInt     first, last;

  PetscFunctionBeginUser;
  Rotate(p, y);
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArrayWrite(x, &mine));
  for (PetscInt i = first; i < last; i++) mine[i - first] = y[i];
  PetscCall(VecRestoreArrayWrite(x, &mine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  const Problem *p           = (const Problem *)ctx;
  PetscReal      y[MAX_SIZE] = {0};

  PetscFunctionBeginUser;
  PetscCall(Fetch(p, x, y));
  for (PetscInt i = 0; i < p->d; i++) y[i] *= p->scale * (p->linear[i] + p->quartic[i] * PetscSqr(y[i] / p->length));
  PetscCall(Store(p, y, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Mat H, Vec x, Vec image)
{
  const Problem *p;
  PetscReal      y[MAX_SIZE] = {0};

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(H, &p));
  PetscCall(Fetch(p, x, y));
  for (PetscInt i = 0; i < p->d; i++) y[i] *= p->curvature[i];
  PetscCall(Store(p, y, image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  Problem  *p           = (Problem *)ctx;
  PetscReal y[MAX_SIZE] = {0};
  PetscInt  first, last, columns[MAX_SIZE];
  PetscBool shell;

  PetscFunctionBeginUser;
  PetscCall(Fetch(p, x, y));
  for (PetscInt i = 0; i < p->d; i++) p->curvature[i] = p->scale * (p->linear[i] + 3 * p->quartic[i] * PetscSqr(y[i] / p->length));
  PetscCall(PetscObjectTypeCompare((PetscObject)H, MATSHELL, &shell));
  if (shell) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  for (PetscInt i = first; i < last; i++) {
    for (PetscInt j = 0; j < p->d; j++) {
      columns[j] = j;
      y[j]       = p->curvature[j] * ((i == j) - 2 * p->w[i] * p->w[j]);
    }
    Rotate(p, y);
    PetscCall(MatSetValues(H, 1, &i, p->d, columns, y, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A large shell, with most coordinates stable, takes the path without factorizations. */
static void Draw(PetscInt seed, PetscBool large, Problem *p)
{
  const PetscInt sizes[] = {1, 2, 3, 4, 6, 9, 14, 20, 30, 72}, repeats = 1 + Pick(seed, 1, 4), mixture = Pick(seed, 2, 3);
  PetscReal      square = 0;

  *p = (Problem){
      .d = large ? MAX_SIZE : sizes[Pick(seed, 3, 10)], .scale = PetscPowReal(1e6, SSRNoise(seed, -4)), .length = PetscPowReal(1e3, SSRNoise(seed, -5))};
  for (PetscInt i = 0; i < p->d; i++) {
    const PetscInt  kind = large && i >= 12 ? 5 : mixture ? Pick(seed, 100 + i / repeats, mixture == 1 ? 7 : 8) : 0;
    const PetscReal size = PetscPowReal(5, SSRNoise(seed, 100 + i / repeats));

    p->linear[i]  = kind < 5 ? -size : kind < 7 ? size : 0;
    p->quartic[i] = kind < 4 ? size : 0;
    p->least += kind == 4;
    p->most += kind < 5 || kind == 7;
    p->w[i] = SSRNoise(seed, i);
    square += PetscSqr(p->w[i]);
  }
  for (PetscInt i = 0; i < p->d; i++) p->w[i] /= PetscSqrtReal(square);
  p->k = Pick(seed, 6, 10) ? p->least + Pick(seed, 7, p->most - p->least + 1) : Pick(seed, 7, p->d + 1);
}

/* Random starts; starts exactly on a stationary point, mostly of another index; and starts very near one. */
static PetscErrorCode Start(const Problem *p, PetscInt seed, Vec x)
{
  const PetscInt kind        = Pick(seed, 8, 4);
  PetscReal      y[MAX_SIZE] = {0};

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < p->d; i++) {
    const PetscReal stationary = p->quartic[i] > 0 && kind != 1 ? (PetscReal)Pick(seed, 300 + i, 3) - 1 : 0;

    y[i] = p->length * (kind ? stationary + (kind == 3 ? 1e-9 * SSRNoise(seed, 200 + i) : 0) : 1.5 * SSRNoise(seed, 200 + i));
  }
  PetscCall(Store(p, y, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Judge(SSR ssr, Problem *p, Mat H, Vec x, PetscReal atol, PetscInt seed)
{
  PetscReal values[MAX_SIZE], gnorm, xnorm, tiny;
  PetscInt  negative, zero, surely = 0, possibly = 0;
  Vec       g;

  PetscFunctionBeginUser;
  PetscCall(SSRGetMorseIndex(ssr, &negative, &zero));
  PetscCall(Hessian(NULL, x, H, p));
  PetscCall(TestMatEigenvalues(H, values));
  tiny = 1e-7 * PetscMax(-values[0], values[p->d - 1]);
  for (PetscInt i = 0; i < p->d; i++) {
    surely += values[i] < -tiny;
    possibly += values[i] <= tiny;
  }
  Expect(negative == surely && negative + zero == possibly && negative <= p->k && p->k <= negative + zero,
         "Seed %d converged for k = %d with index %d and %d zero modes, but LAPACK counts %d and %d", (int)seed, (int)p->k, (int)negative, (int)zero,
         (int)surely, (int)(possibly - surely));
  PetscCall(VecDuplicate(x, &g));
  PetscCall(Gradient(NULL, x, g, p));
  PetscCall(VecNorm(g, NORM_2, &gnorm));
  PetscCall(VecNorm(x, NORM_2, &xnorm));
  Expect(gnorm <= PetscMax(atol, 1e-4 * tiny * xnorm), "Seed %d converged with |g| = %g", (int)seed, (double)gnorm);
  PetscCall(VecDestroy(&g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(PetscInt seed, PetscInt *solvable, PetscInt *solved)
{
  const SSRReflectorType types[] = {SSRREFLECTORAUTO,  SSRREFLECTORKRYLOV, SSRREFLECTORNS,     SSRREFLECTORNS,
                                    SSRREFLECTOREXACT, SSRREFLECTOREPS,    SSRREFLECTORTRACKED};
  const SSRStepType      steps[] = {SSRSTEPBB, SSRSTEPMOMENTUM, SSRSTEPFIXED};
  const PetscInt         type = seed % 7, storage = Pick(seed, 9, 5), step = Pick(seed, 10, 24);
  SSRConvergedReason     reason;
  SSRReflector           r;
  Problem                p;
  PetscInt               rows;
  PetscReal              atol;
  SSR                    ssr;
  Mat                    H;
  Vec                    x;

  PetscFunctionBeginUser;
  Draw(seed, (PetscBool)(storage == 0 && step >= 3 && (type < 2 || type > 4) && seed % 2), &p);
  atol = 1e-9 * p.scale * p.length;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, p.d, &x));
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(VecScatterCreateToAll(x, &p.gather, &p.whole));
  PetscCall(Start(&p, seed, x));
  if (storage == 0) {
    PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, p.d, p.d, &p, &H));
    PetscCall(MatShellSetOperation(H, MATOP_MULT, (SSRMatOperation *)Multiply));
  } else if (storage == 1) PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, p.d, p.d, rows, NULL, p.d - rows, NULL, &H));
  else PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, rows, p.d, p.d, NULL, &H));
  PetscCall(SSRCreate(PETSC_COMM_WORLD, &ssr));
  PetscCall(SSRSetGradient(ssr, NULL, Gradient, &p));
  PetscCall(SSRSetHessian(ssr, H, Hessian, &p));
  PetscCall(SSRSetIndex(ssr, p.k));
  PetscCall(SSRSetTolerances(ssr, atol, 0, 1e-12, 300));
  if (step < 3) PetscCall(SSRSetStepType(ssr, steps[step]));
  PetscCall(SSRGetReflector(ssr, &r));
  PetscCall(SSRReflectorSetType(r, types[type]));
  if (type == 3) PetscCall(SSRReflectorNSSetDepth(r, Pick(seed, 11, 8)));
  PetscCall(SSRReflectorSetShiftType(r, Pick(seed, 12, 4) ? SSR_SHIFT_MIDPOINT : seed % 2 ? SSR_SHIFT_REUSE : SSR_SHIFT_DAMPED));
  PetscCall(SSRSetFromOptions(ssr));
  PetscCall(SSRSolve(ssr, x));
  PetscCall(SSRGetConvergedReason(ssr, &reason));
  if (reason > 0) PetscCall(Judge(ssr, &p, H, x, atol, seed));
  Expect(reason != SSR_DIVERGED_NAN && reason != SSR_DIVERGED_LINEAR_SOLVE && reason != SSR_DIVERGED_SHIFT, "Seed %d ended with %s", (int)seed,
         SSRConvergedReasons[reason]);
  if (step >= 3 && p.least <= p.k && p.k <= p.most) {
    ++*solvable;
    *solved += reason > 0;
  }
  PetscCall(SSRDestroy(&ssr));
  PetscCall(MatDestroy(&H));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&p.whole));
  PetscCall(VecScatterDestroy(&p.gather));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscInt    first, count, solvable = 0, solved = 0;
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  first = ranks == 1 ? 0 : 5000;
  count = ranks > 1 ? 42 : getenv("SSR_SANITIZE") ? 84 : 1050; /* the sanitizers take ten times as long */
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &count, NULL));
  for (PetscInt seed = first; seed < first + count; seed++) PetscCall(Run(seed, &solvable, &solved));
  /* The flow itself fails where it climbs a parabola, which has no top. */
  Expect(4 * solved >= 3 * solvable || count < 100, "The implicit step solved only %d of %d problems that have a solution", (int)solved, (int)solvable);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
