/* Barriers and prefactors against closed forms, and lowest routes against all routes.
   Ranks: 1 3 */
#include "../support/chain.h"

/* The chain's eigenvalues are mu_j + 2 at its minima and mu_j - 1 at the saddle between them. */
static PetscReal LogPrefactor(PetscInt size, PetscReal mass)
{
  PetscReal sum = -log(2 * PETSC_PI * mass);

  for (PetscInt j = 0; j < size; j++) {
    const PetscReal mu = 2 * (1 - cos(PETSC_PI * (PetscReal)j / (PetscReal)size)) / (1 - cos(PETSC_PI / (PetscReal)size));

    sum += log((mu + 2) / fabs(mu - 1)) / 2;
  }
  return sum;
}

static PetscErrorCode ExpectProfile(SSRPath path, PetscInt size, PetscReal mass)
{
  PetscInt  nodes, images, top, image, index;
  PetscReal barrier, s, before = -1, energy, base, u;
  PetscBool connected;
  Vec       x;

  PetscFunctionBeginUser;
  PetscCall(SSRPathGetOutcome(path, &connected, NULL));
  PetscCall(SSRPathGetSize(path, &nodes, &images));
  PetscCall(SSRPathGetBarrier(path, &barrier, &top));
  Expect(connected && nodes == 3 && top == 1 && images >= 10, "%d nodes and %d images", (int)nodes, (int)images);
  Expect(fabs(barrier / size - 0.25) < 1e-8, "the barrier is %.12g for %d wells", (double)barrier, (int)size);
  PetscCall(SSRPathGetNode(path, 1, &image, &index, NULL));
  PetscCall(SSRPathGetImage(path, 0, NULL, NULL, &base));
  Expect(index == 1, "the saddle has index %d", (int)index);
  for (image = 0; image < images; image++) {
    PetscCall(SSRPathGetImage(path, image, &x, &s, &energy));
    PetscCall(VecMean(x, &u));
    Expect(s > before && fabs(s / sqrt(mass * size) - (u + 1)) < 1e-3, "image %d, u = %g, lies at s = %g", (int)image, (double)u, (double)s);
    Expect(fabs((energy - base) / size - PetscSqr(u * u - 1) / 4) < 1e-5, "image %d has the energy %g", (int)image, (double)energy);
    before = s;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectRate(SSRPath path, SSR ssr, PetscInt size, PetscReal mass)
{
  SSR       solvers[2];
  Vec       x;
  PetscInt  image;
  PetscReal log_prefactor, log_rate;

  PetscFunctionBeginUser;
  for (int node = 0; node < 2; node++) {
    PetscCall(SSRPathGetNode(path, node, &image, NULL, NULL));
    PetscCall(SSRPathGetImage(path, image, &x, NULL, NULL));
    PetscCall(SSRDuplicate(ssr, &solvers[node]));
    PetscCall(SSRInspect(solvers[node], x));
  }
  PetscCall(SSRComputeRate(solvers[0], solvers[1], 0.01, &log_prefactor, &log_rate));
  Expect(fabs(log_prefactor - LogPrefactor(size, mass)) < 1e-5, "log prefactor %.9g for %.9g", (double)log_prefactor, (double)LogPrefactor(size, mass));
  Expect(fabs((log_prefactor - log_rate) / (25 * size) - 1) < 1e-7, "log rate %.9g", (double)log_rate);
  for (int node = 0; node < 2; node++) PetscCall(SSRDestroy(&solvers[node]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The second solve finds all in the directory. */
static PetscErrorCode TestChain(PetscInt size, MatType type, PetscReal mass, PetscBool has_energy, const char directory[])
{
  Chain    chain;
  SSRPath  path;
  Vec      b;
  Mat      M;
  PetscInt searches;

  PetscFunctionBeginUser;
  PetscCall(ChainCreate(PETSC_COMM_WORLD, size, type, &chain));
  if (!has_energy) PetscCall(SSRSetEnergy(chain.ssr, NULL, NULL));
  PetscCall(MatDuplicate(chain.L, MAT_DO_NOT_COPY_VALUES, &M));
  PetscCall(MatShift(M, mass));
  if (mass != 1) PetscCall(SSRSetMassMatrix(chain.ssr, M));
  PetscCall(VecDuplicate(chain.x, &b));
  PetscCall(VecSet(chain.x, -0.8));
  PetscCall(VecSet(b, 1.3));
  PetscCall(SSRPathCreate(PETSC_COMM_WORLD, &path));
  PetscCall(SSRPathSetProgress(path, PETSC_FALSE));
  PetscCall(SSRPathSetDirectory(path, directory));
  for (int run = 0; run < (directory ? 2 : 1); run++) {
    PetscCall(SSRPathSolve(path, chain.ssr, chain.x, b));
    PetscCall(ExpectProfile(path, size, mass));
    PetscCall(SSRPathGetWork(path, &searches, NULL, NULL));
    Expect(searches == 1, "%d searches", (int)searches);
  }
  PetscCall(ExpectRate(path, chain.ssr, size, mass));
  PetscCall(SSRPathDestroy(&path));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&M));
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define NODES 9
#define EDGES 11

/* Floyd and Warshall's recurrence gives the lowest top between all pairs. */
static PetscErrorCode TestRoutes(PetscInt seed)
{
  PetscReal energies[NODES], tops[NODES][NODES], top = -INFINITY;
  PetscInt  ends[2 * EDGES], route[NODES], count;
  PetscBool joined[NODES][NODES] = {{PETSC_FALSE}};

  PetscFunctionBeginUser;
  for (int i = 0; i < NODES; i++) energies[i] = round(4 * SSRNoise(seed, i));
  for (int i = 0; i < 2 * EDGES; i++) ends[i] = (PetscInt)(NODES * fabs(SSRNoise(seed, NODES + i)));
  for (int i = 0; i < 2 * EDGES; i++) joined[ends[i]][ends[i ^ 1]] = PETSC_TRUE;
  for (int i = 0; i < NODES; i++)
    for (int j = 0; j < NODES; j++) tops[i][j] = joined[i][j] || i == j ? fmax(energies[i], energies[j]) : INFINITY;
  for (int m = 0; m < NODES; m++)
    for (int i = 0; i < NODES; i++)
      for (int j = 0; j < NODES; j++) tops[i][j] = fmin(tops[i][j], fmax(tops[i][m], tops[m][j]));
  PetscCall(SSRFindLowestRoute(NODES, energies, EDGES, ends, 0, seed % NODES, route, &count));
  for (PetscInt i = 0; i < count; i++) {
    Expect(i ? joined[route[i - 1]][route[i]] : route[0] == 0 && route[count - 1] == seed % NODES, "seed %d: the route is broken", (int)seed);
    top = fmax(top, energies[route[i]]);
  }
  Expect((count ? top : INFINITY) == tops[0][seed % NODES], "seed %d: the top is %g", (int)seed, (double)top);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestChain(2, MATDENSE, 1, PETSC_TRUE, NULL));
  PetscCall(TestChain(30, MATDENSE, 3, PETSC_FALSE, "kept"));
  PetscCall(TestChain(400, MATAIJ, 0.5, PETSC_TRUE, NULL));
  for (PetscInt seed = 0; seed < 200; seed++) PetscCall(TestRoutes(seed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Test);
}
