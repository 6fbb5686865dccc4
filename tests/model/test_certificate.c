/* The secant model's Hessian for the verdict has the true index, whatever the model believed. -problems sets their number.
   Ranks: 1 3 */
#include "../support/support.h"
#include <ssr/private/model.h>

#define SIZE 60

/* g = A u + u^2 entry by entry, with u = x - 1, in units and with noise. At u = 0 the Hessian is A. */
typedef struct {
  Mat        A;
  Vec        work;
  PetscReal  length, energy, noise;
  PetscInt64 calls;
  PetscInt   failing; /* every so many gradients fail, unless this is 0 */
} Problem;

static PetscErrorCode Gradient(void *ctx, Vec x, Vec g, PetscBool *defined)
{
  Problem *p = ctx;

  PetscFunctionBeginUser;
  PetscCall(VecAXPBY(p->work, 1 / p->length, 0, x));
  PetscCall(VecShift(p->work, -1));
  PetscCall(MatMult(p->A, p->work, g));
  PetscCall(VecPointwiseMult(p->work, p->work, p->work));
  PetscCall(VecAXPY(g, 1, p->work));
  PetscCall(SSRVecSetNoise(p->work, ++p->calls));
  PetscCall(VecAXPY(g, p->noise, p->work));
  PetscCall(VecScale(g, p->energy / p->length));
  *defined = (PetscBool)(!p->failing || p->calls % p->failing);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt  negative, zero, k;
  PetscReal weakest; /* the magnitude of the negative eigenvalues, which are all equal; the positive ones lie between 1 and 20 */
  PetscReal noise;
  PetscBool misled; /* the model starts from the Hessian without its negative modes */
  PetscInt  failing;
} Case;

static PetscErrorCode CreateMatrices(const Case *c, PetscInt seed, PetscReal values[], Mat *A, Mat *misleading)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < SIZE; i++) values[i] = pow(20, (PetscReal)i / SIZE);
  if (c->misled) PetscCall(TestMatCreate(PETSC_COMM_WORLD, MATDENSE, SIZE, values, seed, misleading));
  /* In the middle of the model's spectrum, where it looks last. */
  for (PetscInt i = 0; i < c->negative + c->zero; i++) values[SIZE / 2 + i] = i < c->negative ? -c->weakest : 0;
  PetscCall(TestMatCreate(PETSC_COMM_WORLD, MATDENSE, SIZE, values, seed, A));
  PetscCall(PetscSortReal(SIZE, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts a wrong index, and adds up the gradients. */
static PetscErrorCode Try(const Case *c, PetscInt seed, PetscInt *wrong, PetscInt *gradients)
{
  const PetscInt pairs = c->negative + 2;
  Problem        p     = {.length = pow(10, 12 * SSRNoise(seed, 0)), .energy = pow(10, 30 * SSRNoise(seed, 1)), .noise = c->noise, .failing = c->failing};
  PetscReal      exact[SIZE], found[SIZE], error;
  PetscInt       negative = 0, zero = 0;
  Mat            misleading = NULL;
  PetscBool      defined;
  SSRModel       model;
  Vec            x, g;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrices(c, seed, exact, &p.A, &misleading));
  PetscCall(MatCreateVecs(p.A, &x, &g));
  PetscCall(VecDuplicate(x, &p.work));
  PetscCall(VecSet(x, p.length));
  PetscCall(Gradient(&p, x, g, &defined));
  PetscCall(SSRModelCreate(&model));
  model->requested = SSR_HESSIAN_SECANT;
  PetscCall(SSRModelBegin(model, &(SSRModelProblem){.gradient = Gradient, .ctx = &p, .like = x, .preconditioner = misleading, .k = c->k}));
  PetscCall(SSRModelHessian(model, SSR_MODEL_FOR_STEP, x, g, 0, NULL, &defined));
  PetscCall(SSRModelHessian(model, SSR_MODEL_FOR_VERDICT, x, g, 0, NULL, &defined));
  Expect(defined && model->fresh && model->gradients == p.calls - 1, "There is no Hessian for the verdict, or its gradients were not all counted");
  Expect(model->noise == 0 ? c->noise == 0 : c->noise > 0, "Noise of %g was taken for %g", c->noise, model->noise * p.length / p.energy);
  *gradients += model->gradients;
  PetscCall(SSRModelGetError(model, NULL, &error));
  PetscCall(TestMatEigenvalues(model->H, found));
  for (PetscInt i = 0; i < SIZE; i++) {
    negative += found[i] < -error;
    zero += fabs(found[i]) <= error;
  }
  *wrong += negative != c->negative || zero != c->zero;
  if (c->noise == 0 && seed == 0) {
    PetscCall(SSRModelEigenpairs(model, pairs, &defined));
    PetscCall(TestMatEigenvalues(model->H, found));
    for (PetscInt i = 0; i < pairs; i++) {
      const PetscReal value = found[i] * PetscSqr(p.length) / p.energy;

      Expect(fabs(value - exact[i]) < 1e-3, "Eigenvalue %d is %g rather than %g", (int)i, value, exact[i]);
    }
  }
  PetscCall(SSRModelDestroy(&model));
  PetscCall(MatDestroy(&misleading));
  PetscCall(MatDestroy(&p.A));
  PetscCall(VecDestroy(&p.work));
  PetscCall(VecDestroy(&g));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  const Case cases[] = {
      {.k = 0},
      {.k = 1, .noise = 1e-5},
      {.negative = 1, .k = 1, .weakest = 2},
      {.negative = 1, .k = 1, .weakest = 2, .failing = 7},
      {.negative = 1, .k = 0, .weakest = 0.01, .misled = PETSC_TRUE},
      {.negative = 2, .k = 1, .weakest = 0.1, .misled = PETSC_TRUE},
      {.negative = 3, .k = 1, .weakest = 1, .noise = 1e-6},
      {.negative = 2, .k = 1, .weakest = 1e-6},
      {.negative = 1, .zero = 2, .k = 1, .weakest = 1},
      {.zero = 1, .k = 1, .noise = 1e-6},
  };
  PetscInt    problems;
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  problems = ranks > 1 ? 1 : 5;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-problems", &problems, NULL));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    const PetscBool clear = (PetscBool)(!cases[i].zero && (!cases[i].negative || cases[i].weakest > 1e-3));
    PetscInt        wrong = 0, gradients = 0;

    for (PetscInt seed = 0; seed < problems; seed++) PetscCall(Try(cases + i, seed, &wrong, &gradients));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "case %d: %d of %d wrong, at %d gradients each\n", (int)i, (int)wrong, (int)problems,
                          (int)(gradients / PetscMax(problems, 1))));
    Expect(wrong <= problems / 200, "The index is wrong");
    Expect(!clear || gradients < (SIZE + 10) * problems, "The index took more gradients than a whole Hessian");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
