/* Seeded random problems in random units: no "converged" that the problem in its own units contradicts. -count sets their number.
   Ranks: 1 */
#include "../support/support.h"
#include <ssr.h>

#define MAX_SIZE 6

/* The energy is a sum of such terms, each in one coordinate y of Q z, except that a ring takes two. The solver sees energy * E(x / units). */
typedef enum {
  WELLS,      /* (y^2 - 1)^2 / 4 */
  BOWL,       /* y^2 / 2 */
  CAP,        /* -y^2 / 2 */
  DIMPLE,     /* -exp(-y^2 / 2), whose tails are no saddles */
  FLAT,       /* 0 */
  RING,       /* (y^2 + y'^2 - 1)^2 / 4 */
  QUARTIC,    /* y^4 / 4 */
  INFLECTION, /* y^3 / 3 */
  TAIL,       /* exp(-y), with no stationary point */
  SLOPE,      /* y, with none either */
  PARTNER     /* the y' of a ring */
} Term;

typedef struct {
  PetscInt  d;
  Term      terms[MAX_SIZE];
  PetscReal weights[MAX_SIZE], centre[MAX_SIZE], Q[MAX_SIZE][MAX_SIZE];
  PetscReal energy, units[MAX_SIZE];
} Problem;

static PetscInt Pick(PetscInt seed, PetscInt what, PetscInt choices)
{
  return (PetscInt)((SSRNoise(seed, -what) + 1) / 2 * (PetscReal)choices);
}

static PetscErrorCode Coordinates(const Problem *p, Vec x, PetscReal y[])
{
  const PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(x, &entries));
  for (PetscInt i = 0; i < p->d; i++) {
    y[i] = -p->centre[i];
    for (PetscInt j = 0; j < p->d; j++) y[i] += p->Q[i][j] * entries[j] / p->units[j];
  }
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Derivatives(const Problem *p, const PetscReal y[], PetscReal g[], PetscReal h[][MAX_SIZE])
{
  for (PetscInt i = 0; i < p->d; i++) {
    const PetscInt  other = p->terms[i] == RING ? i + 1 : p->terms[i] == PARTNER ? i - 1 : i;
    const PetscReal t = y[i], bell = exp(-t * t / 2), ring = t * t + y[other] * y[other] - 1, weight = p->weights[PetscMin(i, other)];
    const PetscReal first[]  = {t * (t * t - 1), t, -t, t * bell, 0, t * ring, t * t * t, t * t, -exp(-t), 1, t * ring};
    const PetscReal second[] = {3 * t * t - 1, 1, -1, (1 - t * t) * bell, 0, ring + 2 * t * t, 3 * t * t, 2 * t, exp(-t), 0, ring + 2 * t * t};

    g[i]        = weight * first[p->terms[i]];
    h[i][other] = weight * 2 * t * y[other];
    h[i][i]     = weight * second[p->terms[i]];
  }
}

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  const Problem *p           = ctx;
  PetscReal      y[MAX_SIZE] = {0}, first[MAX_SIZE] = {0}, second[MAX_SIZE][MAX_SIZE];
  PetscScalar   *entries;

  PetscFunctionBeginUser;
  PetscCall(Coordinates(p, x, y));
  Derivatives(p, y, first, second);
  PetscCall(VecGetArrayWrite(g, &entries));
  for (PetscInt j = 0; j < p->d; j++) {
    entries[j] = 0;
    for (PetscInt i = 0; i < p->d; i++) entries[j] += p->Q[i][j] * first[i] * p->energy / p->units[j];
  }
  PetscCall(VecRestoreArrayWrite(g, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  const Problem *p           = ctx;
  PetscReal      y[MAX_SIZE] = {0}, first[MAX_SIZE], second[MAX_SIZE][MAX_SIZE] = {{0}};

  PetscFunctionBeginUser;
  PetscCall(Coordinates(p, x, y));
  Derivatives(p, y, first, second);
  for (PetscInt a = 0; a < p->d; a++)
    for (PetscInt b = 0; b <= a; b++) {
      PetscReal entry = 0;

      for (PetscInt i = 0; i < p->d; i++)
        for (PetscInt j = 0; j < p->d; j++) entry += p->Q[i][a] * second[i][j] * p->Q[j][b];
      entry *= p->energy / p->units[a] / p->units[b];
      PetscCall(MatSetValue(H, a, b, entry, INSERT_VALUES));
      PetscCall(MatSetValue(H, b, a, entry, INSERT_VALUES));
    }
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Function(PETSC_UNUSED SNES snes, Vec x, Vec f, void *ctx)
{
  return Gradient(NULL, x, f, ctx);
}

static PetscErrorCode Jacobian(PETSC_UNUSED SNES snes, Vec x, Mat J, PETSC_UNUSED Mat P, void *ctx)
{
  return Hessian(NULL, x, J, ctx);
}

/* Half of the problems have regular terms alone, and half have their terms along the axes. A third have units of their own for each unknown. */
static void Draw(PetscInt seed, PetscBool near, Problem *p)
{
  const PetscInt kinds = Pick(seed, 1, 2) ? DIMPLE + 1 : near ? QUARTIC + 1 : SLOPE + 1, units = Pick(seed, 2, 3);
  PetscReal      w[MAX_SIZE] = {0}, square = 0;

  *p = (Problem){.d = 1 + Pick(seed, 3, MAX_SIZE), .energy = pow(1e30, SSRNoise(seed, -4))};
  for (PetscInt i = 0; i < p->d; i++) {
    p->terms[i] = i && p->terms[i - 1] == RING ? PARTNER : Pick(seed, 100 + i, 4) ? (Term)Pick(seed, 200 + i, kinds) : WELLS;
    if (p->terms[i] == RING && i == p->d - 1) p->terms[i] = FLAT;
    p->weights[i] = pow(5, SSRNoise(seed, 100 + i));
    p->centre[i]  = Pick(seed, 5, 2) ? 3 * SSRNoise(seed, 200 + i) : 0;
    p->units[i]   = pow(1e12, SSRNoise(seed, units ? -6 : 300 + i));
    w[i]          = SSRNoise(seed, i);
    square += w[i] * w[i];
  }
  for (PetscInt i = 0; i < p->d; i++)
    for (PetscInt j = 0; j < p->d; j++) p->Q[i][j] = (i == j) - (Pick(seed, 7, 2) ? 2 * w[i] * w[j] / square : 0);
}

/* A start within 5% of a stationary point, whose index is then k; or anywhere, or exactly on a stationary point, with any k. */
static PetscErrorCode Start(const Problem *p, PetscInt seed, PetscBool near, Vec x, PetscInt *k)
{
  const PetscReal spread = near ? 0.05 : Pick(seed, 8, 4) ? 2 : 0;
  PetscScalar    *entries;

  PetscFunctionBeginUser;
  *k = 0;
  PetscCall(VecZeroEntries(x));
  PetscCall(VecGetArray(x, &entries));
  for (PetscInt i = 0; i < p->d; i++) {
    const PetscReal point = p->terms[i] == WELLS ? (PetscReal)Pick(seed, 300 + i, 3) - 1 : p->terms[i] == RING;

    *k += p->terms[i] == CAP || (p->terms[i] == WELLS && point == 0);
    for (PetscInt j = 0; j < p->d; j++) entries[j] += p->units[j] * p->Q[i][j] * (p->centre[i] + point + spread * SSRNoise(seed, 400 + i));
  }
  PetscCall(VecRestoreArray(x, &entries));
  if (!near) *k = Pick(seed, 9, p->d + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The signs at the stationary point beside y, or -1 if there is none. A degenerate term is pinned down only by a root of its curvature. */
static void Oracle(const Problem *p, const PetscReal y[], PetscInt *negative, PetscInt *zero, PetscBool *minimum)
{
  const PetscReal close = 1e-4, degenerate = 1e-2;

  *negative = *zero = 0;
  *minimum          = PETSC_TRUE;
  for (PetscInt i = 0; i < p->d && *negative >= 0; i++) {
    const Term      term = p->terms[i];
    const PetscReal r    = term == RING ? hypot(y[i], y[i + 1]) : fabs(y[i]);
    const PetscBool top = (PetscBool)(r < close), bottom = (PetscBool)(fabs(r - 1) < close);

    if (term == FLAT || (term == RING && bottom) || ((term == QUARTIC || term == INFLECTION) && r < degenerate)) ++*zero;
    else if (top && (term == WELLS || term == CAP || term == RING)) *negative += term == RING ? 2 : 1;
    else if (!(term == PARTNER || (term == WELLS && bottom) || (top && (term == BOWL || term == DIMPLE)))) *negative = -1;
    if (*negative || term == INFLECTION) *minimum = PETSC_FALSE;
  }
}

static PetscErrorCode Run(PetscInt seed, PetscBool near, PetscBool *converged, PetscBool *wrong)
{
  const PetscBool    given = (PetscBool)Pick(seed, 10, 2);
  SSRConvergedReason reason;
  PetscBool          minimum;
  PetscReal          y[MAX_SIZE] = {0};
  PetscInt           k, found[2], right[2];
  Problem            p;
  SNES               snes = NULL;
  SSR                ssr;
  Mat                H;
  Vec                x;

  PetscFunctionBeginUser;
  Draw(seed, near, &p);
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, p.d, p.d, NULL, &H));
  PetscCall(MatCreateVecs(H, &x, NULL));
  PetscCall(Start(&p, seed, near, x, &k));
  if (Pick(seed, 11, 2)) {
    PetscCall(SNESCreate(PETSC_COMM_SELF, &snes));
    PetscCall(SNESSetType(snes, SNESSSR));
    PetscCall(SNESSetFunction(snes, NULL, Function, &p));
    PetscCall(SNESSetJacobian(snes, H, H, given ? Jacobian : SNESComputeJacobianDefault, &p));
    PetscCall(SNESSSRGetSSR(snes, &ssr));
  } else {
    PetscCall(SSRCreate(PETSC_COMM_SELF, &ssr));
    PetscCall(SSRSetGradient(ssr, NULL, Gradient, &p));
    PetscCall(SSRSetHessian(ssr, H, given ? Hessian : NULL, &p));
    PetscCall(SSRSetTolerances(ssr, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 100));
  }
  PetscCall(SSRSetIndex(ssr, k));
  if (PetscLogPrintInfo) PetscCall(SSRMonitorSet(ssr, SSRMonitorDefault, NULL, NULL));
  PetscCall(snes ? SNESSolve(snes, NULL, x) : SSRSolve(ssr, x));
  PetscCall(SSRGetConvergedReason(ssr, &reason));
  PetscCall(SSRGetMorseIndex(ssr, &found[0], &found[1]));
  PetscCall(Coordinates(&p, x, y));
  Oracle(&p, y, &right[0], &right[1], &minimum);
  *converged = (PetscBool)(reason > 0);
  *wrong     = (PetscBool)(found[0] != right[0] || found[1] != right[1]);
  *wrong     = (PetscBool)(*converged && (*wrong || (reason == SSR_CONVERGED_DEGENERATE ? minimum || k > right[0] + right[1] : k != right[0])));
  if (*wrong || (near && !*converged)) {
    PetscCall(PetscPrintf(PETSC_COMM_SELF, "Seed %d, k = %d, %s%s%s%s: %s at %d + %d, truly %d + %d;", (int)seed, (int)k, given ? "given" : "differenced",
                          snes ? ", SNES" : "", p.units[0] != p.units[p.d - 1] ? ", mixed" : "", p.Q[0][0] != 1 ? ", turned" : "", SSRConvergedReasons[reason],
                          (int)found[0], (int)found[1], (int)right[0], (int)right[1]));
    for (PetscInt i = 0; i < p.d; i++) PetscCall(PetscPrintf(PETSC_COMM_SELF, " term %d at %.3g%s", (int)p.terms[i], y[i], i < p.d - 1 ? "," : "\n"));
  }
  PetscCall(snes ? SNESDestroy(&snes) : SSRDestroy(&ssr));
  PetscCall(MatDestroy(&H));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rare kinds: tails in a row of their own, behind another flat mode and in skewed coordinates; steps of differences from far away; a probe
   beyond the linear range; an eigenvalue beside zero modes; a constant slope; and modes that rescaling hides. */
static PetscErrorCode TestRareSeeds(void)
{
  const PetscInt seeds[] = {18948, 31494, 1132, 76366, 92448, 32470, 54669, 43037, 45154, 65515, 22148};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(seeds); i++) {
    PetscBool converged, wrong;

    PetscCall(Run(seeds[i], (PetscBool)(seeds[i] % 2), &converged, &wrong));
    Expect(!wrong, "Seed %d converged falsely", (int)seeds[i]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscInt first = 0, count = 600, near = 0, found[2] = {0, 0}, false_ones = 0;

  PetscFunctionBeginUser;
  PetscCall(SNESSSRRegister());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &count, NULL));
  for (PetscInt seed = first; seed < first + count; seed++) {
    PetscBool converged, wrong;

    PetscCall(Run(seed, (PetscBool)(seed % 2), &converged, &wrong));
    near += seed % 2;
    found[seed % 2] += converged;
    false_ones += wrong;
  }
  PetscCall(PetscPrintf(PETSC_COMM_SELF, "Of %d problems, %d converged falsely. %d of %d near starts converged, and %d others\n", (int)count, (int)false_ones,
                        (int)found[1], (int)near, (int)found[0]));
  Expect(!false_ones, "There was false convergence");
  Expect(100 * found[1] >= 99 * near, "Too few starts near a solution converged");
  PetscCall(TestRareSeeds());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
