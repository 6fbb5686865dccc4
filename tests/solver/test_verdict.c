/* Each kind of false verdict, on a problem whose answer is known in closed form. test_verdict_random.c has the units.
   Ranks: 1 2 */
#include "../support/chain.h"
#include <complex.h>

enum {
  MOST = 12
};

/* A small problem, which every rank evaluates whole. The Hessian is by complex steps, and so exact to rounding. */
typedef void Field(const double complex x[], double complex g[]);
typedef struct {
  PetscInt   d;
  Field     *field;
  PetscReal  x[MOST];
  Vec        v, whole;
  VecScatter gather;
  SSR        ssr;
} Small;

static PetscErrorCode Fetch(const Small *s, Vec v, double complex x[])
{
  const PetscScalar *all;

  PetscFunctionBeginUser;
  PetscCall(VecScatterBegin(s->gather, v, s->whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(s->gather, v, s->whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(s->whole, &all));
  for (PetscInt i = 0; i < s->d; i++) x[i] = all[i];
  PetscCall(VecRestoreArrayRead(s->whole, &all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Store(const double complex values[], Vec v)
{
  PetscScalar *mine;
  PetscInt     first, last;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &first, &last));
  PetscCall(VecGetArrayWrite(v, &mine));
  for (PetscInt i = first; i < last; i++) mine[i - first] = creal(values[i]);
  PetscCall(VecRestoreArrayWrite(v, &mine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec v, Vec g, void *ctx)
{
  double complex x[MOST], values[MOST];

  PetscFunctionBeginUser;
  PetscCall(Fetch(ctx, v, x));
  ((Small *)ctx)->field(x, values);
  PetscCall(Store(values, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec v, Mat H, void *ctx)
{
  const Small   *s = ctx;
  const double   h = 1e-40;
  double complex x[MOST], column[MOST];
  PetscInt       first, last;

  PetscFunctionBeginUser;
  PetscCall(Fetch(s, v, x));
  PetscCall(VecGetOwnershipRange(v, &first, &last));
  for (PetscInt j = 0; j < s->d; j++) {
    x[j] += h * _Complex_I;
    s->field(x, column);
    x[j] = creal(x[j]);
    for (PetscInt i = first; i < last; i++) PetscCall(MatSetValue(H, i, j, cimag(column[i]) / h, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(Small *s)
{
  double complex x[MOST];

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < MOST; i++) x[i] = s->x[i];
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, s->d, &s->v));
  PetscCall(VecScatterCreateToAll(s->v, &s->gather, &s->whole));
  PetscCall(Store(x, s->v));
  PetscCall(SSRCreate(PETSC_COMM_WORLD, &s->ssr));
  PetscCall(SSRSetGradient(s->ssr, NULL, Gradient, s));
  PetscCall(SSRSetHessian(s->ssr, NULL, Hessian, s));
  PetscCall(SSRSetTolerances(s->ssr, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 100));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves, expects these counts or, for a negative one, a refusal with a sentence, and leaves the result in s->x. */
static PetscErrorCode Finish(Small *s, PetscInt k, PetscInt negative, PetscInt zero)
{
  SSRConvergedReason reason;
  double complex     x[MOST];
  const char        *text;

  PetscFunctionBeginUser;
  PetscCall(SSRSetIndex(s->ssr, k));
  PetscCall(SSRSolve(s->ssr, s->v));
  PetscCall(SSRGetConvergedReason(s->ssr, &reason));
  PetscCall(SSRGetReasonText(s->ssr, &text));
  if (negative < 0) Expect(reason < 0 && strlen(text) > 40, "%s, where there is no saddle", SSRConvergedReasons[reason]);
  else PetscCall(ExpectIndex(s->ssr, negative, zero));
  Expect((reason == SSR_CONVERGED_DEGENERATE) == (negative >= 0 && negative < k), "The reason is %s", SSRConvergedReasons[reason]);
  PetscCall(Fetch(s, s->v, x));
  for (PetscInt i = 0; i < s->d; i++) s->x[i] = creal(x[i]);
  PetscCall(SSRDestroy(&s->ssr));
  PetscCall(VecDestroy(&s->v));
  PetscCall(VecDestroy(&s->whole));
  PetscCall(VecScatterDestroy(&s->gather));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Small s, PetscReal atol, PetscInt k, PetscInt negative, PetscInt zero)
{
  PetscFunctionBeginUser;
  PetscCall(Begin(&s));
  PetscCall(SSRSetTolerances(s.ssr, atol, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(Finish(&s, k, negative, zero));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Lorentzian(const double complex x[], double complex g[])
{
  for (int i = 0; i < 2; i++) g[i] = x[i] / cpow(1 + x[0] * x[0] + x[1] * x[1], 4);
}

static void Shell(const double complex x[], double complex g[])
{
  for (int i = 0; i < 3; i++) g[i] = (x[0] * x[0] + x[1] * x[1] + x[2] * x[2] - 4) * x[i];
}

/* The circle of minima, beside a double well that is stiffer. */
static void RingAndWells(const double complex x[], double complex g[])
{
  for (int i = 0; i < 2; i++) g[i] = 9 * (x[0] * x[0] + x[1] * x[1] - 1) * x[i];
  g[2] = x[2] * (x[2] * x[2] - 1);
}

static void FlatTop(const double complex x[], double complex g[])
{
  g[0] = -x[0] * x[0] * x[0];
  g[1] = x[1];
}

static void CapAndFlat(const double complex x[], double complex g[])
{
  g[0] = -x[0];
  g[1] = x[1];
  g[2] = 0;
}

/* A spring that pushes only, and so has a plain of minima beyond x = 1. */
static void Contact(const double complex x[], double complex g[])
{
  g[0] = creal(x[0]) < 1 ? x[0] - 1 : 0;
  g[1] = x[1];
}

static PetscErrorCode TestFlatModes(void)
{
  PetscFunctionBeginUser;
  for (int loose = 0; loose < 2; loose++) {
    const PetscReal atol = loose ? 1e-3 : PETSC_DEFAULT;

    PetscCall(Solve((Small){.d = 2, .field = Lorentzian, .x = {0.2, 0.1}}, atol, 1, -1, 0));
    PetscCall(Solve((Small){.d = 3, .field = Shell, .x = {1, 1, 1}}, atol, 2, -1, 0));
    PetscCall(Solve((Small){.d = 3, .field = Shell, .x = {2, 0, 0}}, atol, 0, 0, 2));
    PetscCall(Solve((Small){.d = 3, .field = Shell, .x = {0, 2.5, 0}}, atol, 0, 0, 2));
    PetscCall(Solve((Small){.d = 3, .field = RingAndWells, .x = {0.6, 0.8, 1}}, atol, 1, 1, 1));
    PetscCall(Solve((Small){.d = 2, .field = FlatTop, .x = {0.5, 1}}, atol, 1, 0, 1));
    PetscCall(Solve((Small){.d = 3, .field = CapAndFlat, .x = {0.5, 1, 3}}, atol, 2, 1, 1));
    PetscCall(Solve((Small){.d = 2, .field = Contact, .x = {0.25, 1}}, atol, 0, 0, 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Wells(const double complex x[], double complex g[])
{
  for (int i = 0; i < 3; i++) g[i] = x[i] * (x[i] * x[i] - 1);
}

/* With the sum held at 3 / 2, (1/2, 1/2, 1/2) is stationary: the gradient there is -3/8 in each entry, and the Hessian -I / 4. */
static PetscErrorCode TestConservedSum(void)
{
  Small        s = {.d = 3, .field = Wells, .x = {0.52, 0.49, 0.49}};
  MatNullSpace constant;

  PetscFunctionBeginUser;
  PetscCall(Begin(&s));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constant));
  PetscCall(SSRSetNullSpace(s.ssr, constant));
  PetscCall(MatNullSpaceDestroy(&constant));
  PetscCall(Finish(&s, 2, 2, 0));
  for (int i = 0; i < 3; i++) Expect(fabs(s.x[i] - 0.5) < 1e-7, "x = %g", s.x[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Atoms in a plane, with E = r^-12 - 2 r^-6 for each pair. */
static void Atoms(int count, const double complex x[], double complex g[])
{
  for (int i = 0; i < 2 * count; i++) g[i] = 0;
  for (int a = 0; a < 2 * count; a += 2)
    for (int b = 0; b < a; b += 2) {
      const double complex d[2] = {x[a] - x[b], x[a + 1] - x[b + 1]}, s = 1 / (d[0] * d[0] + d[1] * d[1]), cube = s * s * s;

      for (int c = 0; c < 2; c++) {
        g[a + c] += 12 * s * cube * (1 - cube) * d[c];
        g[b + c] -= 12 * s * cube * (1 - cube) * d[c];
      }
    }
}

static void Trimer(const double complex x[], double complex g[])
{
  Atoms(3, x, g);
}

static PetscErrorCode Rigid(PETSC_UNUSED SSR ssr, Vec v, PETSC_UNUSED PetscInt count, Vec vectors[], void *ctx)
{
  double complex x[MOST], motion[MOST];

  PetscFunctionBeginUser;
  PetscCall(Fetch(ctx, v, x));
  for (int kind = 0; kind < 3; kind++) {
    for (int i = 0; i < MOST; i++) motion[i] = kind < 2 ? i % 2 == kind : i >= ((Small *)ctx)->d ? 0 : i % 2 ? x[i - 1] : -x[i + 1];
    PetscCall(Store(motion, vectors[kind]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whatever a loose tolerance lets through must be the trimer in line, and not a dimer with a far atom, nor the triangle. */
static PetscErrorCode TestTrimer(PetscBool declared, PetscReal far)
{
  Small              s = {.d = 6, .field = Trimer, .x = {0, 0, 1, 0.01, 0.45, far}};
  SSRConvergedReason reason;
  double complex     x[MOST];

  PetscFunctionBeginUser;
  PetscCall(Begin(&s));
  PetscCall(SSRSetTolerances(s.ssr, 1e-2, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  if (declared) PetscCall(SSRSetNullSpaceFunction(s.ssr, 3, Rigid, &s));
  PetscCall(SSRSolve(s.ssr, s.v));
  PetscCall(SSRGetConvergedReason(s.ssr, &reason));
  PetscCall(Fetch(&s, s.v, x));
  const double area = creal((x[2] - x[0]) * (x[5] - x[1]) - (x[4] - x[0]) * (x[3] - x[1])), spread = cabs(x[4] - x[0]) + cabs(x[5] - x[1]) + cabs(x[2] - x[0]);

  Expect(reason < 0 ? far > 1 : fabs(area) < 0.05 && spread < 5, "%s with the area %g and the spread %g", SSRConvergedReasons[reason], area, spread);
  PetscCall(SSRSetTolerances(s.ssr, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, reason > 0 ? 100 : 0));
  PetscCall(Finish(&s, 1, reason > 0 ? 1 : -1, declared ? 0 : 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The declared vector is as short as x is far from the axis of the first unknown, as a linear molecule's spin is. On the axis it must not hide a mode. */
static void Ridge(const double complex x[], double complex g[])
{
  g[0] = x[0] - 1;
  g[1] = -x[1];
  g[2] = -x[2];
}

static PetscErrorCode Spin(PETSC_UNUSED SSR ssr, Vec v, PETSC_UNUSED PetscInt count, Vec vectors[], void *ctx)
{
  double complex x[MOST];

  PetscFunctionBeginUser;
  PetscCall(Fetch(ctx, v, x));
  PetscCall(Store((double complex[]){0, -x[2], x[1]}, vectors[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestVanishingSymmetry(void)
{
  PetscFunctionBeginUser;
  for (PetscInt k = 1; k <= 2; k++) {
    Small s = {.d = 3, .field = Ridge, .x = {1, 3e-6, 4e-6}};

    PetscCall(Begin(&s));
    PetscCall(SSRSetTolerances(s.ssr, 1e-4, PETSC_DEFAULT, PETSC_DEFAULT, 5));
    PetscCall(SSRSetNullSpaceFunction(s.ssr, 1, Spin, &s));
    PetscCall(Finish(&s, k, k == 2 ? 2 : -1, 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With both ends held at 0, the chain's zero state has the eigenvalues of the Dirichlet Laplacian, less 1. */
static PetscErrorCode TestFixed(PetscInt size, MatType type, PetscBool hessian)
{
  const PetscInt  ends[] = {size - 1, 0, 0}, beyond = size;
  const PetscReal spring = 0.5 / PetscSqr(sin(PETSC_PI / (PetscReal)(2 * size))), lowest = 4 * spring * PetscSqr(sin(PETSC_PI / (PetscReal)(2 * size - 2))) - 1;
  PetscReal       value, norm;
  Chain           chain;
  Vec             mode;
  IS              fixed;

  PetscFunctionBeginUser;
  PetscCall(ChainCreate(PETSC_COMM_WORLD, size, type, &chain));
  if (!hessian) PetscCall(SSRSetHessian(chain.ssr, chain.H, NULL, NULL));
  for (int wrong = 1; wrong >= 0; wrong--) {
    PetscCall(ISCreateGeneral(PETSC_COMM_SELF, PetscGlobalRank ? 0 : wrong ? 1 : 3, wrong ? &beyond : ends, PETSC_COPY_VALUES, &fixed));
    PetscCall(SSRSetFixed(chain.ssr, fixed));
    PetscCall(ISDestroy(&fixed));
    if (wrong) ExpectRefusal(SSRSolve(chain.ssr, chain.x), "does not exist");
  }
  for (int i = 0; i < 2; i++) PetscCall(VecSetValue(chain.x, ends[i], 0, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(chain.x));
  PetscCall(VecAssemblyEnd(chain.x));
  PetscCall(SSRSetIndex(chain.ssr, 0));
  PetscCall(SSRSolve(chain.ssr, chain.x));
  PetscCall(ExpectIndex(chain.ssr, 0, 0));
  PetscCall(VecNorm(chain.x, NORM_INFINITY, &norm));
  PetscCall(VecDuplicate(chain.x, &mode));
  PetscCall(SSRComputeEigenpairs(chain.ssr, 1, &value, &mode));
  Expect(norm < 1e-7 && fabs(value / lowest - 1) < 1e-4, "|x| = %g, and the lowest eigenvalue is %g, not %g", norm, value, lowest);
  PetscCall(VecAbs(mode));
  PetscCall(VecMin(mode, NULL, &norm));
  Expect(norm == 0, "The mode moves a fixed unknown");
  PetscCall(VecDestroy(&mode));
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestFlatModes());
  PetscCall(TestConservedSum());
  PetscCall(TestVanishingSymmetry());
  for (int i = 0; i < 4; i++) {
    PetscCall(TestTrimer((PetscBool)(i % 2), i < 2 ? 0.87 : 3));
    PetscCall(TestFixed(i < 2 ? 9 : 70, i < 2 ? MATDENSE : MATAIJ, (PetscBool)(i % 2)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
