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
  Mat        skew;    /* added to A, or NULL */
  PetscInt   failing; /* every so many gradients fail, unless this is 0 */
} Problem;

static PetscErrorCode Gradient(void *ctx, Vec x, Vec g, PetscBool *defined)
{
  Problem *p = ctx;

  PetscFunctionBeginUser;
  PetscCall(VecAXPBY(p->work, 1 / p->length, 0, x));
  PetscCall(VecShift(p->work, -1));
  PetscCall(MatMult(p->A, p->work, g));
  if (p->skew) PetscCall(MatMultAdd(p->skew, p->work, g, g));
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
  PetscReal skew; /* the norm of a part of the derivative that is not symmetric, about */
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

static PetscErrorCode CreateSkew(PetscReal norm, PetscInt seed, Mat A, Mat *skew)
{
  PetscInt first, last;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(A, MAT_DO_NOT_COPY_VALUES, skew));
  PetscCall(MatGetOwnershipRange(A, &first, &last));
  for (PetscInt i = first; i < last; i++)
    for (PetscInt j = 0; j < SIZE; j++)
      PetscCall(MatSetValue(*skew, i, j, 0.6 * norm / sqrt(SIZE) * (SSRNoise(seed, SIZE * i + j) - SSRNoise(seed, SIZE * j + i)), INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*skew, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*skew, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts a wrong index, and adds up the gradients. */
static PetscErrorCode Try(const Case *c, PetscInt seed, PetscInt *wrong, PetscInt *gradients)
{
  Problem       p = {.length = pow(10, 12 * SSRNoise(seed, 0)), .energy = pow(10, 30 * SSRNoise(seed, 1)), .noise = c->noise, .failing = c->failing};
  PetscReal     exact[SIZE], found[SIZE], error;
  PetscInt      negative = 0, zero = 0;
  Mat           misleading = NULL;
  PetscBool     defined;
  SSRModel      model;
  SSRModelState state;
  Vec           x, g;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrices(c, seed, exact, &p.A, &misleading));
  if (c->skew > 0) PetscCall(CreateSkew(c->skew, seed, p.A, &p.skew));
  PetscCall(MatCreateVecs(p.A, &x, &g));
  PetscCall(VecDuplicate(x, &p.work));
  PetscCall(VecSet(x, p.length));
  PetscCall(Gradient(&p, x, g, &defined));
  PetscCall(SSRModelCreate(&model));
  PetscCall(SSRModelStart(model, &(SSRModelSettings){SSR_HESSIAN_SECANT, PETSC_DECIDE, PETSC_DECIDE},
                          &(SSRModelProblem){.gradient = Gradient, .ctx = &p, .like = x, .preconditioner = misleading, .k = c->k}));
  PetscCall(SSRModelUpdate(model, x, g, 0, NULL, &defined));
  PetscCall(SSRModelMeasure(model, x, g, 0, NULL, &defined));
  PetscCall(SSRModelGetState(model, &state));
  Expect(defined && state.measured && state.gradients == p.calls - 1, "There is no Hessian for the verdict, or its gradients were not all counted");
  Expect((state.noise > 0) == (c->noise > 0), "Noise of %g was taken for %g", c->noise, state.noise * p.length / p.energy);
  *gradients += state.gradients;
  PetscCall(SSRModelGetError(model, NULL, &error));
  PetscCall(TestMatEigenvalues(state.H, found));
  for (PetscInt i = 0; i < SIZE; i++) {
    negative += found[i] < -error;
    zero += fabs(found[i]) <= error;
  }
  *wrong += negative != c->negative || zero != c->zero;
  PetscCall(SSRModelDestroy(&model));
  PetscCall(MatDestroy(&misleading));
  PetscCall(MatDestroy(&p.A));
  PetscCall(MatDestroy(&p.skew));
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
      {.negative = 1, .k = 1, .weakest = 1, .noise = 1e-4},
      {.negative = 2, .k = 1, .weakest = 0.1, .noise = 1e-4, .misled = PETSC_TRUE},
      {.negative = 1, .k = 1, .weakest = 1, .skew = 0.6},
      {.negative = 2, .k = 1, .weakest = 0.5, .skew = 0.6, .misled = PETSC_TRUE},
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
