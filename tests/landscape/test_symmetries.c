/* Classes of points, for energies whose points are known in closed form, without a Hessian. The unknowns are x_i = s_i y_i + i, in which the
   symmetries of y are neither linear nor orthogonal.
   Ranks: 1 3 */
#include "../../examples/common/replica.h"
#include "../support/support.h"
#include <ssr.h>

#define D 3

static PetscReal scales[D] = {1, 1, 3};

typedef struct {
  PetscBool    ring; /* E = (y_0^2 + y_1^2 - 1)^2 + (y_2^2 - 1)^2, or else the sum of (y_i^2 - 1)^2 */
  PetscReal    tilt; /* times y_0 is added */
  SSRLandscape landscape;
  SSR          ssr;
  Vec          x;
  Replica      replica;
} Problem;

typedef struct {
  Problem  *problem;
  PetscReal matrix[D][D];
} Map;

static PetscErrorCode GetY(const Problem *problem, Vec x, PetscReal y[D])
{
  const PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(ReplicaGetArray(&problem->replica, x, &entries));
  for (int i = 0; i < D; i++) y[i] = (entries[i] - i) / scales[i];
  PetscCall(ReplicaRestoreArray(&problem->replica, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetEntries(Vec v, const PetscReal values[D])
{
  PetscScalar *entries;
  PetscInt     first, last;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &first, &last));
  PetscCall(VecGetArrayWrite(v, &entries));
  for (PetscInt i = first; i < PetscMin(last, D); i++) entries[i - first] = values[i];
  PetscCall(VecRestoreArrayWrite(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  const Problem *problem = ctx;
  PetscReal      y[D], values[D];

  PetscFunctionBeginUser;
  PetscCall(GetY(problem, x, y));
  for (int i = 0; i < D; i++) values[i] = 4 * y[i] * (y[i] * y[i] + (problem->ring && i < 2 ? PetscSqr(y[1 - i]) : 0) - 1) / scales[i];
  values[0] += problem->tilt;
  PetscCall(SetEntries(g, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(Vec x, Vec image, void *ctx)
{
  const Map *map = ctx;
  PetscReal  y[D], values[D] = {0, 1, 2};

  PetscFunctionBeginUser;
  PetscCall(GetY(map->problem, x, y));
  for (int i = 0; i < D; i++)
    for (int j = 0; j < D; j++) values[i] += scales[i] * map->matrix[i][j] * y[j];
  PetscCall(SetEntries(image, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(const char directory[], PetscInt groups, PetscInt count, Map maps[], Problem *problem)
{
  MPI_Comm comm;

  PetscFunctionBeginUser;
  PetscCall(SSRLandscapeCreate(PETSC_COMM_WORLD, &problem->landscape));
  PetscCall(SSRLandscapeSetDirectory(problem->landscape, directory));
  PetscCall(SSRLandscapeSetProgress(problem->landscape, PETSC_FALSE));
  PetscCall(SSRLandscapeSetGroups(problem->landscape, groups));
  PetscCall(SSRLandscapeGetGroupComm(problem->landscape, &comm));
  for (PetscInt i = 0; i < count; i++) {
    maps[i].problem = problem;
    PetscCall(SSRLandscapeAddSymmetry(problem->landscape, Apply, &maps[i]));
  }
  PetscCall(VecCreateMPI(comm, PETSC_DECIDE, D, &problem->x));
  PetscCall(SetEntries(problem->x, (PetscReal[]){0.1 * scales[0], 1 + 0.3 * scales[1], 2 + scales[2] / 15}));
  PetscCall(ReplicaCreate(problem->x, &problem->replica));
  PetscCall(SSRCreate(comm, &problem->ssr));
  PetscCall(SSRSetGradient(problem->ssr, NULL, Gradient, problem));
  PetscCall(SSRSetIndex(problem->ssr, D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Problem *problem)
{
  PetscFunctionBeginUser;
  PetscCall(SSRDestroy(&problem->ssr));
  PetscCall(VecDestroy(&problem->x));
  PetscCall(ReplicaDestroy(&problem->replica));
  PetscCall(SSRLandscapeDestroy(&problem->landscape));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves, and expects these nodes and these points of each index. The Euler sum applies unless there are zero modes. */
static PetscErrorCode ExpectClasses(Problem *problem, const PetscInt nodes[D + 1], const PetscInt points[D + 1])
{
  PetscInt  count, index, copies, sum, found[2][D + 1] = {{0}};
  PetscBool applies;

  PetscFunctionBeginUser;
  PetscCall(SSRLandscapeSolve(problem->landscape, problem->ssr, problem->x));
  PetscCall(SSRLandscapeGetSize(problem->landscape, &count, NULL));
  for (PetscInt id = 0; id < count; id++) {
    PetscCall(SSRLandscapeGetNode(problem->landscape, id, &index, NULL, NULL));
    PetscCall(SSRLandscapeGetCopies(problem->landscape, id, &copies));
    found[0][index]++;
    found[1][index] += copies;
  }
  for (int j = 0; j <= D; j++)
    Expect(found[0][j] == nodes[j] && found[1][j] == points[j], "Index %d has %d nodes and %d points", j, (int)found[0][j], (int)found[1][j]);
  PetscCall(SSRLandscapeGetEulerSum(problem->landscape, &sum, &applies));
  Expect(problem->ring ? !applies : applies && sum == -1 + 6 - 12 + 8, "The Euler sum is %d", (int)sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestCube(PetscInt groups)
{
  /* The first alone has order 3, and all three generate the cube's 48 symmetries. */
  Map maps[] = {{.matrix = {{0, 1, 0}, {0, 0, 1}, {1, 0, 0}}}, {.matrix = {{0, 1, 0}, {1, 0, 0}, {0, 0, 1}}}, {.matrix = {{-1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}};
  Problem problem = {0};

  PetscFunctionBeginUser;
  for (int run = 0; run < 2; run++) {
    PetscCall(Create("cube", groups, 3, maps, &problem));
    PetscCall(ExpectClasses(&problem, (PetscInt[]){1, 1, 1, 1}, (PetscInt[]){8, 12, 6, 1}));
    PetscCall(Destroy(&problem));
  }
  PetscCall(Create("cube", groups, 1, maps, &problem));
  ExpectRefusal(SSRLandscapeSolve(problem.landscape, problem.ssr, problem.x), "order 48, not 3");
  PetscCall(SSRLandscapeSetDirectory(problem.landscape, "turned"));
  PetscCall(ExpectClasses(&problem, (PetscInt[]){4, 4, 2, 1}, (PetscInt[]){8, 12, 6, 1}));
  PetscCall(Destroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A circle of stationary points is one node, and one copy. */
static PetscErrorCode TestRing(PetscInt groups)
{
  Map     opposite = {.matrix = {{-1, 0, 0}, {0, -1, 0}, {0, 0, -1}}};
  Problem problem  = {.ring = PETSC_TRUE};

  PetscFunctionBeginUser;
  PetscCall(Create("ring", groups, 0, NULL, &problem));
  PetscCall(ExpectClasses(&problem, (PetscInt[]){2, 1, 2, 1}, (PetscInt[]){2, 1, 2, 1}));
  PetscCall(Destroy(&problem));
  PetscCall(Create("folded ring", groups, 1, &opposite, &problem));
  PetscCall(ExpectClasses(&problem, (PetscInt[]){1, 1, 1, 1}, (PetscInt[]){2, 1, 2, 1}));
  PetscCall(Destroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Points that differ only in an unknown of small units are distinct. */
static PetscErrorCode TestMixedUnits(PetscInt groups)
{
  Problem problem = {0};

  PetscFunctionBeginUser;
  scales[0] = 1e-8;
  scales[2] = 1e6;
  PetscCall(Create("units", groups, 0, NULL, &problem));
  PetscCall(ExpectClasses(&problem, (PetscInt[]){8, 12, 6, 1}, (PetscInt[]){8, 12, 6, 1}));
  PetscCall(Destroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRefusal(Problem problem, Map map, PetscInt groups, const char cause[])
{
  PetscFunctionBeginUser;
  PetscCall(Create("refused", groups, 1, &map, &problem));
  ExpectRefusal(SSRLandscapeSolve(problem.landscape, problem.ssr, problem.x), cause);
  PetscCall(Destroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  const Map   mirror = {.matrix = {{-1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}, turn = {.matrix = {{cos(1), -sin(1), 0}, {sin(1), cos(1), 0}, {0, 0, 1}}};
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(TestCube(PetscMin(ranks, 2)));
  PetscCall(TestRing(ranks));
  PetscCall(TestRefusal((Problem){.tilt = 0.1}, mirror, ranks, "no symmetry of the problem: near the start"));
  PetscCall(TestRefusal((Problem){.tilt = 1e-5}, mirror, ranks, "no symmetry of the problem: it maps a stationary point"));
  PetscCall(TestRefusal((Problem){.ring = PETSC_TRUE}, turn, ranks, "more than 10000"));
  PetscCall(TestMixedUnits(ranks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
