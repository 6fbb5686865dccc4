static const char help[] = "Solves families of problems from seeded starts far from any saddle, and prints a line of JSON for each start.\n"
                           "  -family NAME,...  only these\n"
                           "  -kept             the half of the seeds that is kept back for the published figure\n"
                           "  -seed N           or the seeds from N on\n"
                           "  -starts N         only so many of each family\n\n";

#include "starts_atoms.h"
#include "starts_fields.h"

/* The surface of Mueller and Brown (1979): a sum of height * exp(a u^2 + b u v + c v^2), with (u, v) measured from a centre. */
static PetscErrorCode SumGaussians(Vec x, PetscReal g[2], PetscReal H[4])
{
  const PetscReal    terms[4][6] = {{-200, -1, 0, -10, 1, 0}, {-100, -1, 0, -10, 0, 0.5}, {-170, -6.5, 11, -6.5, -0.5, 1.5}, {15, 0.7, 0.6, 0.7, -1, 1}};
  const PetscScalar *p;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(x, &p));
  for (PetscInt i = 0; i < 4; i++) {
    const PetscReal *t = terms[i], u = p[0] - t[4], v = p[1] - t[5], e = t[0] * PetscExpReal(t[1] * u * u + t[2] * u * v + t[3] * v * v);
    const PetscReal  slope[2] = {2 * t[1] * u + t[2] * v, t[2] * u + 2 * t[3] * v}, curvature[4] = {2 * t[1], t[2], t[2], 2 * t[3]};

    for (PetscInt j = 0; j < 2; j++) g[j] += e * slope[j];
    for (PetscInt j = 0; j < 4; j++) H[j] += e * (slope[j / 2] * slope[j % 2] + curvature[j]);
  }
  PetscCall(VecRestoreArrayRead(x, &p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SurfaceGradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, PETSC_UNUSED void *ctx)
{
  const PetscInt rows[]   = {0, 1};
  PetscReal      slope[2] = {0}, curvature[4] = {0};

  PetscFunctionBeginUser;
  PetscCall(SumGaussians(x, slope, curvature));
  PetscCall(VecSetValues(g, 2, rows, slope, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SurfaceHessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, PETSC_UNUSED void *ctx)
{
  PetscReal    slope[2] = {0};
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(MatZeroEntries(H));
  PetscCall(MatDenseGetArray(H, &entries));
  PetscCall(SumGaussians(x, slope, entries));
  PetscCall(MatDenseRestoreArray(H, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Surface(Start *s, PetscReal x, PetscReal y, PetscReal spread)
{
  PetscFunctionBeginUser;
  s->k = 1;
  PetscCall(SetDense(s, 2, SurfaceGradient, SurfaceHessian));
  PetscCall(VecSetValue(s->x, 0, x + Uniform(s, -spread, spread), INSERT_VALUES));
  PetscCall(VecSetValue(s->x, 1, y + Uniform(s, -spread, spread), INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  PetscInt starts; /* in each half */
} Family;

static PetscErrorCode Solve(const Family *family, PetscInt seed)
{
  Start              s = {.seed = seed, .state = 0x9e3779b97f4a7c15ULL * (uint64_t)(seed + 1) * (uint64_t)(seed + 77)};
  SSRConvergedReason reason;
  PetscInt           gradients, hessians, index;

  PetscFunctionBeginUser;
  PetscCall(SSRCreate(PETSC_COMM_SELF, &s.ssr));
  PetscCall(family->create(&s));
  PetscCall(SSRSetIndex(s.ssr, s.k));
  PetscCall(SSRSetFromOptions(s.ssr));
  PetscCall(SSRSolve(s.ssr, s.x));
  PetscCall(SSRGetConvergedReason(s.ssr, &reason));
  PetscCall(SSRGetEvaluations(s.ssr, &gradients, &hessians));
  PetscCall(SSRGetMorseIndex(s.ssr, &index, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_SELF,
                        "{\"family\": \"%s\", \"seed\": %d, \"k\": %d, \"index\": %d, \"reason\": \"%s\", \"hessians\": %d, \"gradients\": %d}\n", family->name,
                        (int)seed, (int)s.k, (int)index, SSRConvergedReasons[reason], (int)hessians, (int)gradients));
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
                              {"interfaces", Interfaces, 18},
                              {"thin-interfaces", ThinInterfaces, 6},
                              {"carrier", Carrier, 25},
                              {"swift-hohenberg", SwiftHohenberg, 18},
                              {"source", Source, 18},
                              {"cluster", Cluster, 30},
                              {"island", Island, 10},
                              {"near", Near, 36}};
  char         chosen[256] = "";
  PetscInt     seed = -1, starts = -1;
  PetscBool    kept = PETSC_FALSE, wanted;

  PetscFunctionBeginUser;
  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-family", chosen, sizeof(chosen), NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-kept", &kept, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &seed, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-starts", &starts, NULL));
  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(families); f++) {
    const PetscInt first = seed >= 0 ? seed : kept ? families[f].starts : 0;

    PetscCall(PetscStrInList(families[f].name, chosen, ',', &wanted));
    for (PetscInt i = 0; (wanted || !chosen[0]) && i < (starts >= 0 ? starts : families[f].starts); i++) PetscCall(Solve(&families[f], first + i));
  }
  PetscCall(SlepcFinalize());
  return 0;
}
