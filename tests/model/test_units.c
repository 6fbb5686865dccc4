/* Differenced Hessians of random energies in random units, and with noise, against their closed forms. -problems sets their number.
   Ranks: 1 2 */
#include "../support/support.h"
#include <ssr/private/model.h>

#define MOST  8
#define TERMS 12

typedef enum {
  EXACT,
  NOISY,
  SINGLE
} Arithmetic;

/* In natural units u = x / unit, the energy is a sum of ridges weight * f(normal . u + offset). */
typedef struct {
  PetscInt   n, terms, shape[TERMS + MOST], gradients;
  PetscReal  energy, unit[MOST], weight[TERMS + MOST], offset[TERMS + MOST], normal[TERMS + MOST][MOST], noise;
  Arithmetic arithmetic;
  PetscInt64 seed, draws;
  VecScatter scatter;
  Vec        whole;
} Problem;

static PetscReal Draw(Problem *p)
{
  return SSRNoise(p->seed, p->draws++);
}

static PetscInt Pick(Problem *p, PetscInt choices)
{
  return (PetscInt)((Draw(p) + 1) / 2 * (PetscReal)choices);
}

/* The first or the second derivative of a parabola, a double well, a Gaussian, a cosine or a cubic. */
static PetscReal Ridge(PetscInt shape, int order, PetscReal t)
{
  if (shape == 0) return order == 1 ? t : 1;
  if (shape == 1) return order == 1 ? t * t * t - t : 3 * t * t - 1;
  if (shape == 2) return (order == 1 ? t : 1 - t * t) * exp(-t * t / 2);
  if (shape == 3) return order == 1 ? sin(t) : cos(t);
  return order == 1 ? t * t : 2 * t;
}

static PetscReal Argument(const Problem *p, PetscInt term, const PetscReal u[])
{
  PetscReal t = p->offset[term];

  for (PetscInt i = 0; i < p->n; i++) t += p->normal[term][i] * u[i];
  return t;
}

static PetscErrorCode Gradient(void *ctx, Vec x, Vec g, PetscBool *defined)
{
  Problem           *p = ctx;
  PetscReal          u[MOST], sum[MOST] = {0};
  const PetscScalar *whole;
  PetscScalar       *entries;
  PetscInt           first, last;

  PetscFunctionBeginUser;
  p->gradients++;
  PetscCall(VecScatterBegin(p->scatter, x, p->whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(p->scatter, x, p->whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(p->whole, &whole));
  for (PetscInt i = 0; i < p->n; i++) u[i] = p->arithmetic == SINGLE ? (float)(whole[i] / p->unit[i]) : whole[i] / p->unit[i];
  PetscCall(VecRestoreArrayRead(p->whole, &whole));
  for (PetscInt term = 0; term < p->terms; term++) {
    const PetscReal slope = p->weight[term] * Ridge(p->shape[term], 1, Argument(p, term, u));

    for (PetscInt i = 0; i < p->n; i++) sum[i] += slope * p->normal[term][i];
  }
  *defined = PETSC_TRUE;
  for (PetscInt i = 0; i < p->n; i++) {
    sum[i] = (p->arithmetic == SINGLE ? (float)sum[i] : sum[i] + p->noise * Draw(p)) * p->energy / p->unit[i];
    if (!isfinite(sum[i])) *defined = PETSC_FALSE;
  }
  PetscCall(VecGetOwnershipRange(g, &first, &last));
  PetscCall(VecGetArrayWrite(g, &entries));
  for (PetscInt i = first; i < last; i++) entries[i - first] = sum[i];
  PetscCall(VecRestoreArrayWrite(g, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each unknown has a ridge of its own. The others couple a few unknowns, or all. */
static void Invent(Problem *p, PetscInt64 seed, Arithmetic arithmetic)
{
  PetscBool mixed, centred;
  PetscReal common;

  *p        = (Problem){.seed = seed, .arithmetic = arithmetic};
  p->n      = 1 + Pick(p, MOST);
  p->terms  = p->n + Pick(p, TERMS);
  p->energy = pow(10, 30 * Draw(p));
  p->noise  = arithmetic == NOISY ? pow(10, -8 + 3 * Draw(p)) : 0;
  common    = pow(10, 12 * Draw(p));
  mixed     = (PetscBool)Pick(p, 2);
  centred   = (PetscBool)Pick(p, 2);
  for (PetscInt i = 0; i < p->n; i++) p->unit[i] = mixed ? pow(10, 12 * Draw(p)) : common;
  for (PetscInt term = 0; term < p->terms; term++) {
    const PetscBool all = (PetscBool)Pick(p, 2);

    p->shape[term]  = Pick(p, term < p->n ? 4 : 5);
    p->weight[term] = term < p->n ? 1.5 + Draw(p) / 2 : Draw(p);
    p->offset[term] = centred ? 0 : Draw(p);
    for (PetscInt i = 0; i < p->n; i++) p->normal[term][i] = term < p->n ? i == term : all || !Pick(p, 3) ? Draw(p) : 0;
  }
}

/* An ordinary point, the origin, a point that has converged to the origin, or some of each. */
static void Place(Problem *p, PetscReal u[])
{
  const PetscInt kind = Pick(p, 4);

  for (PetscInt i = 0; i < p->n; i++) {
    const PetscInt own = kind < 3 ? kind : Pick(p, 3);

    u[i] = own == 0 ? 1.5 * Draw(p) : own == 1 ? 0 : Draw(p) * pow(10, -11 + 9 * Draw(p));
  }
}

/* The largest error of an entry, in natural units. */
static PetscErrorCode Compare(const Problem *p, const PetscReal u[], Mat H, PetscReal *error)
{
  PetscInt first, last;

  PetscFunctionBeginUser;
  *error = 0;
  PetscCall(MatGetOwnershipRange(H, &first, &last));
  for (PetscInt i = first; i < last; i++)
    for (PetscInt j = 0; j < p->n; j++) {
      PetscReal entry;

      PetscCall(MatGetValues(H, 1, &i, 1, &j, &entry));
      entry *= p->unit[i] * p->unit[j] / p->energy;
      for (PetscInt t = 0; t < p->terms; t++) entry -= p->weight[t] * Ridge(p->shape[t], 2, Argument(p, t, u)) * p->normal[t][i] * p->normal[t][j];
      *error = PetscMax(*error, fabs(entry));
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, error, 1, MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(Vec v, const PetscReal values[], const PetscReal factors[], PetscReal factor)
{
  PetscScalar *entries;
  PetscInt     first, last;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &first, &last));
  PetscCall(VecGetArrayWrite(v, &entries));
  for (PetscInt i = first; i < last; i++) entries[i - first] = values[i] * (factors ? factors[i] : factor);
  PetscCall(VecRestoreArrayWrite(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt hessians, inaccurate, overrated, underrated, gradients;
} Tally;

/* Two points in a row, since the second Hessian may inherit the steps of the first. */
static PetscErrorCode Try(SSRModel model, PetscInt64 seed, Arithmetic arithmetic, Tally *tally)
{
  SSRModelState state;
  Problem       p;
  Vec           x, g;

  PetscFunctionBeginUser;
  Invent(&p, seed, arithmetic);
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, p.n, &x));
  PetscCall(VecDuplicate(x, &g));
  PetscCall(VecScatterCreateToAll(x, &p.scatter, &p.whole));
  PetscCall(SSRModelStart(model, &(SSRModelSettings){SSR_HESSIAN_DIFFERENCES, PETSC_DECIDE, PETSC_DECIDE},
                          &(SSRModelProblem){.gradient = Gradient, .ctx = &p, .like = x, .k = 1}));
  for (int point = 0; point < 2; point++) {
    const PetscReal wanted = arithmetic == EXACT ? 2e-5 : arithmetic == SINGLE ? 2e-2 : 1e3 * pow(p.noise, 2.0 / 3);
    PetscReal       u[MOST], error, claimed;
    PetscBool       defined;

    Place(&p, u);
    PetscCall(Fill(x, u, p.unit, 0));
    PetscCall(Gradient(&p, x, g, &defined));
    PetscCall(SSRModelMeasure(model, x, g, 0, NULL, &defined));
    Expect(defined, "Problem %d has no Hessian", (int)seed);
    PetscCall(SSRModelGetState(model, &state));
    PetscCall(Compare(&p, u, state.H, &error));
    PetscCall(Fill(g, p.unit, NULL, 1 / sqrt(p.energy)));
    PetscCall(SSRModelGetError(model, g, &claimed));
    tally->hessians++;
    tally->inaccurate += error > wanted;
    tally->underrated += claimed > 10 * wanted;
    tally->overrated += error > 3 * claimed + 1e-7;
    if (error > wanted || claimed > 10 * wanted || error > 3 * claimed + 1e-7)
      PetscCall(PetscInfo(NULL, "problem %d, point %d, n = %d: error %.1e, claimed %.1e, wanted %.1e\n", (int)seed, point, (int)p.n, error, claimed, wanted));
  }
  tally->gradients += p.gradients;
  PetscCall(VecScatterDestroy(&p.scatter));
  PetscCall(VecDestroy(&p.whole));
  PetscCall(VecDestroy(&g));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscInt    problems;
  PetscMPIInt ranks;
  SSRModel    model;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  problems = ranks > 1 ? 10 : 300;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-problems", &problems, NULL));
  PetscCall(SSRModelCreate(&model));
  for (Arithmetic arithmetic = EXACT; arithmetic <= SINGLE; arithmetic++) {
    const PetscInt allowed = arithmetic == EXACT ? 0 : 1 + problems / 50; /* the error of a noisy Hessian is itself a matter of chance */
    Tally          tally   = {0};

    for (PetscInt seed = 0; seed < problems; seed++) PetscCall(Try(model, seed, arithmetic, &tally));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%d Hessians at %d gradients each: %d inaccurate, %d worse than claimed, %d claimed to be poor\n",
                          (int)tally.hessians, (int)(tally.gradients / PetscMax(tally.hessians, 1)), (int)tally.inaccurate, (int)tally.overrated,
                          (int)tally.underrated));
    Expect(PetscMax(tally.inaccurate, PetscMax(tally.overrated, tally.underrated)) <= allowed, "Too many Hessians are off");
  }
  PetscCall(SSRModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
