/* Searches with only a gradient: each model reaches a point whose exact Hessian has the index, and the cheap ones are cheap.
   Ranks: 1 2 */
#include "../support/chain.h"
#include "../../src/ssr/ssrimpl.h"
#include <ssrmolecule.h>

static SSRHessianState State(SSR ssr)
{
  SSRHessianState state;

  PetscCallAbort(PETSC_COMM_WORLD, SSRHessianGetState(ssr->hessian, &state));
  return state;
}

#define ATOMS 13
#define SIZE  (3 * ATOMS)

typedef struct {
  SSR        ssr;
  Vec        x, whole;
  VecScatter scatter;
  PetscReal  noise;
  PetscBool  single;
  PetscInt   failing, calls; /* every so many gradients fail, unless this is 0 */
} Cluster;

/* The Lennard-Jones gradient and, unless it is NULL, the Hessian. */
static void Derivatives(const PetscReal x[], PetscReal g[], PetscReal H[])
{
  for (int i = 0; i < SIZE; i += 3)
    for (int j = 0; j < SIZE; j += 3) {
      const PetscReal d[] = {x[i] - x[j], x[i + 1] - x[j + 1], x[i + 2] - x[j + 2]}, s = i == j ? 0 : 1 / (d[0] * d[0] + d[1] * d[1] + d[2] * d[2]);
      const PetscReal cube = s * s * s, first = (24 - 48 * cube) * cube * s, second = (672 * cube - 192) * cube * s * s;

      for (int a = 0; a < 3; a++) {
        g[i + a] += first * d[a];
        for (int b = 0; b < 3 && H; b++) {
          H[(i + a) * SIZE + j + b] -= second * d[a] * d[b] + (a == b ? first : 0);
          H[(i + a) * SIZE + i + b] += second * d[a] * d[b] + (a == b ? first : 0);
        }
      }
    }
}

static PetscErrorCode Gather(const Cluster *c, Vec x, PetscReal positions[])
{
  const PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(VecScatterBegin(c->scatter, x, c->whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(c->scatter, x, c->whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(c->whole, &entries));
  for (int i = 0; i < SIZE; i++) positions[i] = c->single ? (float)entries[i] : entries[i];
  PetscCall(VecRestoreArrayRead(c->whole, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Deal(const PetscReal values[], Vec v)
{
  PetscScalar *entries;
  PetscInt     first, last;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &first, &last));
  PetscCall(VecGetArrayWrite(v, &entries));
  PetscCall(PetscArraycpy(entries, values + first, last - first));
  PetscCall(VecRestoreArrayWrite(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  Cluster  *c = ctx;
  PetscReal positions[SIZE], values[SIZE] = {0};

  PetscFunctionBeginUser;
  PetscCall(Gather(c, x, positions));
  Derivatives(positions, values, NULL);
  c->calls++;
  for (int i = 0; i < SIZE; i++) values[i] = c->single ? (float)values[i] : values[i] + c->noise * SSRNoise(c->calls, i);
  if (c->failing && c->calls % c->failing == 0) values[SIZE - 1] = NAN;
  PetscCall(Deal(values, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Rigid(PETSC_UNUSED SSR ssr, Vec x, PetscInt count, Vec vectors[], void *ctx)
{
  PetscReal positions[SIZE];

  PetscFunctionBeginUser;
  PetscCall(Gather(ctx, x, positions));
  for (int m = 0; m < count; m++) {
    const int a = (m + 1) % 3, b = (m + 2) % 3;
    PetscReal motion[SIZE] = {0};

    for (int i = 0; i < SIZE; i += 3) {
      motion[i + a] = m < 3 ? 1 : -positions[i + b];
      motion[i + b] = m < 3 ? 0 : positions[i + a];
    }
    PetscCall(Deal(motion, vectors[m]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An icosahedron, shaken. */
static PetscErrorCode Start(const Cluster *c, PetscInt seed)
{
  PetscReal positions[SIZE] = {0};

  PetscFunctionBeginUser;
  for (int i = 0; i < 12; i++) {
    positions[3 * i + i / 4]           = i % 2 ? 0.569 : -0.569;
    positions[3 * i + (i / 4 + 1) % 3] = i / 2 % 2 ? 0.920 : -0.920;
  }
  for (int i = 0; i < SIZE; i++) positions[i] += 0.08 * SSRNoise(seed, i);
  PetscCall(Deal(positions, c->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves from the present x, and holds the index and the lowest eigenvalue against the exact Hessian's. */
static PetscErrorCode Solve(Cluster *c, PetscInt k, SSRHessianModel expected, PetscInt *gradients)
{
  PetscReal positions[SIZE], g[SIZE] = {0}, H[SIZE * SIZE] = {0}, values[SIZE], lowest;
  PetscInt  for_index, negative = 0;
  Mat       exact;

  PetscFunctionBeginUser;
  c->calls = 0;
  PetscCall(SSRSetIndex(c->ssr, k));
  PetscCall(SSRSolve(c->ssr, c->x));
  PetscCall(ExpectIndex(c->ssr, k, 0));
  PetscCall(SSRGetEvaluations(c->ssr, gradients, NULL));
  PetscCall(SSRGetModelEvaluations(c->ssr, NULL, &for_index));
  Expect(c->ssr->search.reason > 0 && State(c->ssr).model.type == expected, "The solve ended with %s and the model %s",
         SSRConvergedReasons[c->ssr->search.reason], SSRHessianModels[State(c->ssr).model.type]);
  Expect(*gradients == c->calls && for_index < c->calls && (for_index > 0 || expected != SSR_HESSIAN_SECANT), "The counts of gradients are wrong");
  PetscCall(Gather(c, c->x, positions));
  Derivatives(positions, g, H);
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, SIZE, SIZE, H, &exact));
  PetscCall(TestMatEigenvalues(exact, values));
  PetscCall(MatDestroy(&exact));
  for (int i = 0; i < SIZE; i++) negative += values[i] < -0.1;
  Expect(negative == k && values[k + 6] > 0.1, "The exact Hessian has index %d", (int)negative);
  PetscCall(SSRComputeEigenpairs(c->ssr, 1, &lowest, NULL));
  Expect(fabs(lowest / values[k ? 0 : 6] - 1) < 0.02, "The lowest eigenvalue is %g rather than %g", lowest, values[k ? 0 : 6]);
  PetscCall(PetscInfo(NULL, "k = %d by %s: %d gradients\n", (int)k, SSRHessianModels[expected], (int)*gradients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes back to a saddle from a point beside it. */
static PetscErrorCode Return(Cluster *c, Vec saddle, SSRHessianModel expected, PetscInt *gradients)
{
  PetscFunctionBeginUser;
  PetscCall(SSRVecSetNoise(c->x, 5));
  PetscCall(VecAYPX(c->x, 0.03, saddle));
  PetscCall(Solve(c, 1, expected, gradients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestModels(Cluster *c, Vec saddle)
{
  PetscInt argon[ATOMS], secant, whole, other;

  PetscFunctionBeginUser;
  PetscCall(Return(c, saddle, SSR_HESSIAN_SECANT, &secant));
  PetscCall(SSRSetHessianModel(c->ssr, SSR_HESSIAN_DIFFERENCES));
  PetscCall(Return(c, saddle, SSR_HESSIAN_DIFFERENCES, &whole));
  Expect(3 * secant < whole, "The secant model took %d gradients, and differences %d", (int)secant, (int)whole);
  PetscCall(SSRSetHessianModel(c->ssr, SSR_HESSIAN_PRODUCTS));
  PetscCall(Return(c, saddle, SSR_HESSIAN_PRODUCTS, &other));
  PetscCall(SSRSetHessianModel(c->ssr, SSR_HESSIAN_AUTO));
  /* Too few iterations for the secant model. */
  PetscCall(SSRSetTolerances(c->ssr, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 15));
  PetscCall(Return(c, saddle, SSR_HESSIAN_DIFFERENCES, &other));
  PetscCall(SSRSetTolerances(c->ssr, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DECIDE));
  for (int i = 0; i < ATOMS; i++) argon[i] = 18;
  PetscCall(SSRSetMolecule(c->ssr, ATOMS - 1, argon, 1 / 3.4, NULL));
  ExpectRefusal(SSRSolve(c->ssr, c->x), "The molecule has 12 atoms");
  PetscCall(SSRSetMolecule(c->ssr, ATOMS, argon, 1 / 3.4, NULL));
  PetscCall(Return(c, saddle, SSR_HESSIAN_SECANT, &other));
  Expect(other < secant, "The bonds saved no gradients: %d against %d", (int)other, (int)secant);
  PetscCall(SSRSetMolecule(c->ssr, 0, NULL, 1, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestFaults(Cluster *c, Vec saddle)
{
  PetscInt gradients;

  PetscFunctionBeginUser;
  c->failing = 6;
  PetscCall(Return(c, saddle, SSR_HESSIAN_SECANT, &gradients));
  c->failing = 0;
  c->single  = PETSC_TRUE;
  PetscCall(Return(c, saddle, SSR_HESSIAN_SECANT, &gradients));
  c->single = PETSC_FALSE;
  c->noise  = 3e-5;
  PetscCall(Return(c, saddle, SSR_HESSIAN_SECANT, &gradients));
  Expect(fabs(log(State(c->ssr).model.noise / (c->noise * sqrt(SIZE / 3.0)))) < log(4), "The noise was taken for %g", State(c->ssr).model.noise);
  PetscCall(SSRSetGradientNoise(c->ssr, 2e-5));
  PetscCall(SSRSetDifferenceStep(c->ssr, 1e-3));
  for (SSRHessianModel model = SSR_HESSIAN_DIFFERENCES; model <= SSR_HESSIAN_SECANT; model++) {
    PetscCall(SSRSetHessianModel(c->ssr, model));
    PetscCall(Return(c, saddle, model, &gradients));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestCluster(void)
{
  Cluster  c = {0};
  PetscInt gradients;
  Vec      saddle;

  PetscFunctionBeginUser;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, SIZE, &c.x));
  PetscCall(VecScatterCreateToAll(c.x, &c.scatter, &c.whole));
  PetscCall(SSRCreate(PETSC_COMM_WORLD, &c.ssr));
  PetscCall(SSRSetGradient(c.ssr, NULL, Gradient, &c));
  PetscCall(SSRSetNullSpaceFunction(c.ssr, 6, Rigid, &c));
  PetscCall(SSRSetMaxStep(c.ssr, 0.2));
  PetscCall(Start(&c, 1));
  PetscCall(Solve(&c, 0, SSR_HESSIAN_SECANT, &gradients));
  PetscCall(SSRSetTolerances(c.ssr, 1e-3, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(Start(&c, 2));
  PetscCall(Solve(&c, 1, SSR_HESSIAN_SECANT, &gradients));
  PetscCall(VecDuplicate(c.x, &saddle));
  PetscCall(VecCopy(c.x, saddle));
  PetscCall(TestModels(&c, saddle));
  PetscCall(TestFaults(&c, saddle));
  PetscCall(VecDestroy(&saddle));
  PetscCall(SSRDestroy(&c.ssr));
  PetscCall(VecScatterDestroy(&c.scatter));
  PetscCall(VecDestroy(&c.whole));
  PetscCall(VecDestroy(&c.x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A field without a pattern takes no matrix, and with a preconditioner fewer gradients than it has unknowns. */
static PetscErrorCode TestField(void)
{
  const PetscInt size = 5000;
  Chain          chain;
  PetscInt       gradients, first, last;
  PetscReal      distance;
  const char    *text;

  PetscFunctionBeginUser;
  PetscCall(ChainCreate(PETSC_COMM_WORLD, size, MATAIJ, &chain));
  PetscCall(SSRSetHessian(chain.ssr, NULL, NULL, NULL));
  PetscCall(SSRSetPreconditionerMatrix(chain.ssr, chain.L));
  PetscCall(SSRSolve(chain.ssr, chain.x));
  PetscCall(ExpectIndex(chain.ssr, 1, 0));
  PetscCall(SSRGetEvaluations(chain.ssr, &gradients, NULL));
  PetscCall(VecNorm(chain.x, NORM_INFINITY, &distance));
  Expect(!State(chain.ssr).model.complete && gradients < size / 5 && distance < 1e-6, "%d gradients led to within %g of the saddle", (int)gradients, distance);
  PetscCall(VecGetOwnershipRange(chain.x, &first, &last));
  for (PetscInt i = first; i < last; i++) PetscCall(VecSetValue(chain.x, i, i % 2 ? 1 : 4, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(chain.x));
  PetscCall(VecAssemblyEnd(chain.x));
  PetscCall(SSRSetTolerances(chain.ssr, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  PetscCall(MatDiagonalScale(chain.L, chain.x, NULL));
  PetscCall(SSRSolve(chain.ssr, chain.x));
  PetscCall(SSRGetReasonText(chain.ssr, &text));
  Expect(strstr(text, "not the gradient of any energy"), "A field that is no gradient ended with: %s", text);
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestCluster());
  PetscCall(TestField());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
