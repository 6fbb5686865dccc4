static const char help[] = "Solves families of problems from seeded starts far from any saddle, and prints a line of JSON for each start.\n"
                           "  -family NAME,...  only these\n"
                           "  -kept             the seeds that are kept back for the published figure\n"
                           "  -seed N           or the seeds from N on\n"
                           "  -gradients        withholds the Hessian\n"
                           "  -starts N         only so many of each family\n\n";

#include "starts_aimed.h"

/* No tuning may use the seeds from this one on. */
#define KEPT 2016

static PetscErrorCode MullerBrown(Start *s)
{
  return Surface(s, -0.15, 0.85, 1.3);
}

/* The control: starts from which Newton's method converges. */
static PetscErrorCode Near(Start *s)
{
  return s->seed % 2 ? NearWells(s) : s->seed % 4 ? Surface(s, -0.822, 0.624, 0.08) : Surface(s, 0.212, 0.293, 0.08);
}

typedef struct {
  const char *name;
  PetscErrorCode (*create)(Start *);
  PetscInt starts;
} Family;

static PetscErrorCode Solve(const Family *family, PetscInt seed, PetscBool withheld)
{
  Start              s = {.seed = seed, .state = 0x9e3779b97f4a7c15ULL * (uint64_t)(seed + 1) * (uint64_t)(seed + 77)};
  SSRConvergedReason reason;
  PetscInt           gradients, hessians, index;
  const PetscScalar *x;
  const char        *wanted = "null";

  PetscFunctionBeginUser;
  PetscCall(SSRCreate(PETSC_COMM_SELF, &s.ssr));
  PetscCall(family->create(&s));
  if (withheld) PetscCall(SSRSetHessian(s.ssr, NULL, NULL, NULL));
  PetscCall(SSRSetIndex(s.ssr, s.k));
  PetscCall(SSRSetFromOptions(s.ssr));
  PetscCall(SSRSolve(s.ssr, s.x));
  PetscCall(SSRGetConvergedReason(s.ssr, &reason));
  PetscCall(SSRGetEvaluations(s.ssr, &gradients, &hessians));
  PetscCall(SSRGetMorseIndex(s.ssr, &index, NULL));
  PetscCall(VecGetArrayRead(s.x, &x));
  if (s.wanted) wanted = reason > 0 && s.wanted(&s, x) ? "true" : "false";
  PetscCall(VecRestoreArrayRead(s.x, &x));
  PetscCall(
      PetscPrintf(PETSC_COMM_SELF,
                  "{\"family\": \"%s\", \"seed\": %d, \"k\": %d, \"index\": %d, \"reason\": \"%s\", \"hessians\": %d, \"gradients\": %d, \"wanted\": %s}\n",
                  family->name, (int)seed, (int)s.k, (int)index, SSRConvergedReasons[reason], (int)hessians, (int)gradients, wanted));
  PetscCall(SSRDestroy(&s.ssr));
  PetscCall(VecDestroy(&s.x));
  PetscCall(VecDestroy(&s.weight));
  PetscCall(VecDestroy(&s.linear));
  PetscCall(MatDestroy(&s.K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Family families[]  = {{"muller-brown", MullerBrown, 60},
                              {"wells", Wells, 27},
                              {"walls", Walls, 20},
                              {"high-index", HighIndex, 20},
                              {"interfaces", Interfaces, 40},
                              {"thin-interfaces", ThinInterfaces, 40},
                              {"carrier", Carrier, 25},
                              {"swift-hohenberg", SwiftHohenberg, 18},
                              {"source", Source, 18},
                              {"cluster", Cluster, 30},
                              {"island", Island, 10},
                              {"near", Near, 36},
                              {"bratu", Bratu, 20},
                              {"nuclei", Nuclei, 20},
                              {"spins", Spins, 20},
                              {"vortices", Vortices, 20},
                              {"arches", Arches, 20},
                              {"logarithm", Logarithm, 20},
                              {"tails", Tails, 20},
                              {"quartic", Quartic, 20},
                              {"aimed-muller-brown", AimedMullerBrown, 40},
                              {"aimed-wells", AimedWells, 40},
                              {"aimed-nuclei", AimedNuclei, 20},
                              {"aimed-spins", AimedSpins, 20},
                              {"aimed-vortices", AimedVortices, 20},
                              {"aimed-cluster", AimedCluster, 40},
                              {"aimed-island", AimedIsland, 20}};
  char         chosen[512] = "";
  PetscInt     seed = -1, starts = -1;
  PetscBool    kept = PETSC_FALSE, withheld = PETSC_FALSE, wanted;

  PetscFunctionBeginUser;
  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-family", chosen, sizeof(chosen), NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-kept", &kept, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-gradients", &withheld, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &seed, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-starts", &starts, NULL));
  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(families); f++) {
    const PetscInt first = seed >= 0 ? seed : kept ? KEPT : 0;

    PetscCall(PetscStrInList(families[f].name, chosen, ',', &wanted));
    for (PetscInt i = 0; (wanted || !chosen[0]) && i < (starts >= 0 ? starts : families[f].starts); i++) PetscCall(Solve(&families[f], first + i, withheld));
  }
  PetscCall(SlepcFinalize());
  return 0;
}
