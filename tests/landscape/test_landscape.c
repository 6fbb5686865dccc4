/* Landscapes of E = sum of c_i (x_i^2 - 1)^2, whose stationary points are the vectors of -1, 0 and 1, with as many unstable modes as zeros.
   Ranks: 1 3 */
#include "../support/support.h"
#include <ssr.h>

typedef struct {
  PetscInt     d;
  SSRLandscape landscape;
  SSR          ssr;
  Vec          x, c, work;
} Wells;

static PetscErrorCode Energy(PETSC_UNUSED SSR ssr, Vec x, PetscReal *energy, void *ctx)
{
  const Wells *wells = ctx;

  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(wells->work, x, x));
  PetscCall(VecShift(wells->work, -1));
  PetscCall(VecPointwiseMult(wells->work, wells->work, wells->work));
  PetscCall(VecDot(wells->work, wells->c, energy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* work = 4 c (a x^2 - 1). */
static PetscErrorCode Factor(const Wells *wells, Vec x, PetscReal a)
{
  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(wells->work, x, x));
  PetscCall(VecScale(wells->work, 4 * a));
  PetscCall(VecShift(wells->work, -4));
  PetscCall(VecPointwiseMult(wells->work, wells->work, wells->c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  const Wells *wells = ctx;

  PetscFunctionBeginUser;
  PetscCall(Factor(wells, x, 1));
  PetscCall(VecPointwiseMult(g, wells->work, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  const Wells *wells = ctx;

  PetscFunctionBeginUser;
  PetscCall(Factor(wells, x, 3));
  PetscCall(MatDiagonalSet(H, wells->work, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* c_i = 1 + slant (i - 1). Each call without a name gets a directory of its own. */
static PetscErrorCode Create(PetscInt d, PetscReal slant, PetscInt groups, const char directory[], Wells *wells)
{
  static int serial;
  char       name[32];
  MPI_Comm   comm;
  PetscInt   first, last;
  Mat        H;

  PetscFunctionBeginUser;
  *wells = (Wells){.d = d};
  PetscCall(PetscSNPrintf(name, sizeof(name), "wells-%d", serial++));
  PetscCall(SSRLandscapeCreate(PETSC_COMM_WORLD, &wells->landscape));
  PetscCall(SSRLandscapeSetDirectory(wells->landscape, directory ? directory : name));
  PetscCall(SSRLandscapeSetProgress(wells->landscape, PETSC_FALSE));
  PetscCall(SSRLandscapeSetGroups(wells->landscape, groups));
  PetscCall(SSRLandscapeGetGroupComm(wells->landscape, &comm));
  PetscCall(MatCreateDense(comm, PETSC_DECIDE, PETSC_DECIDE, d, d, NULL, &H));
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(H, &wells->x, &wells->c));
  PetscCall(VecDuplicate(wells->x, &wells->work));
  PetscCall(VecGetOwnershipRange(wells->c, &first, &last));
  for (PetscInt i = first; i < last; i++) PetscCall(VecSetValue(wells->c, i, 1 + slant * (PetscReal)i, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(wells->c));
  PetscCall(VecAssemblyEnd(wells->c));
  PetscCall(SSRVecSetNoise(wells->x, 3));
  PetscCall(SSRCreate(comm, &wells->ssr));
  PetscCall(SSRSetEnergy(wells->ssr, Energy, wells));
  PetscCall(SSRSetGradient(wells->ssr, NULL, Gradient, wells));
  PetscCall(SSRSetHessian(wells->ssr, H, Hessian, wells));
  PetscCall(SSRSetIndex(wells->ssr, d));
  PetscCall(MatDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Wells *wells)
{
  PetscFunctionBeginUser;
  PetscCall(SSRDestroy(&wells->ssr));
  PetscCall(VecDestroy(&wells->x));
  PetscCall(VecDestroy(&wells->c));
  PetscCall(VecDestroy(&wells->work));
  PetscCall(SSRLandscapeDestroy(&wells->landscape));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A node's state as a number in base 3, with the digits x_i + 1. */
static PetscErrorCode Encode(const Wells *wells, PetscInt id, PetscInt *code)
{
  const PetscScalar *entries;
  PetscInt           first, last, index, zero, sums[2] = {0, 0};

  PetscFunctionBeginUser;
  PetscCall(SSRLandscapeGetState(wells->landscape, id, wells->x));
  PetscCall(VecGetOwnershipRange(wells->x, &first, &last));
  PetscCall(VecGetArrayRead(wells->x, &entries));
  for (PetscInt i = first; i < last; i++) {
    const PetscReal nearest = round(entries[i - first]);

    Expect(fabs(nearest) <= 1 && fabs(entries[i - first] - nearest) < 1e-8, "Node %d has the entry %g", (int)id, entries[i - first]);
    sums[0] += ((PetscInt)nearest + 1) * PetscPowInt(3, i);
    sums[1] += nearest == 0;
  }
  PetscCall(VecRestoreArrayRead(wells->x, &entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)wells->x)));
  PetscCall(SSRLandscapeGetNode(wells->landscape, id, &index, &zero, NULL));
  Expect(index == sums[1] && zero == 0, "Node %d has %d zeros, and the index %d", (int)id, (int)sums[1], (int)index);
  *code = sums[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves, and expects these many distinct points. Steepest descent from an index-1 point turns its one zero into -1 and into 1. */
static PetscErrorCode ExpectPoints(Wells *wells, PetscInt expected, PetscBool whole)
{
  PetscInt  nodes, edges, codes[243], sides[243] = {0}, counts[243] = {0}, from, to, index[2];
  PetscBool converged, complete, seen[243] = {PETSC_FALSE};

  PetscFunctionBeginUser;
  PetscCall(SSRLandscapeSolve(wells->landscape, wells->ssr, wells->x));
  PetscCall(SSRLandscapeGetOutcome(wells->landscape, &converged, &complete));
  PetscCall(SSRLandscapeGetSize(wells->landscape, &nodes, &edges));
  Expect(converged && complete == whole && nodes == expected, "%d points were found in place of %d", (int)nodes, (int)expected);
  for (PetscInt id = 0; id < nodes; id++) {
    PetscCall(Encode(wells, id, &codes[id]));
    Expect(!seen[codes[id]], "Node %d is a duplicate", (int)id);
    seen[codes[id]] = PETSC_TRUE;
  }
  if (nodes < PetscPowInt(3, wells->d)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt edge = 0; edge < edges; edge++) {
    PetscCall(SSRLandscapeGetEdge(wells->landscape, edge, &from, &to));
    PetscCall(SSRLandscapeGetNode(wells->landscape, from, &index[0], NULL, NULL));
    PetscCall(SSRLandscapeGetNode(wells->landscape, to, &index[1], NULL, NULL));
    if (index[0] != 1 || index[1] != 0) continue;
    Expect(243 % PetscMax(PetscAbsInt(codes[to] - codes[from]), 1) == 0, "Steepest descent from node %d changed more than one entry", (int)from);
    sides[from] += codes[to] - codes[from];
    counts[from]++;
  }
  for (PetscInt id = 0; id < nodes; id++) {
    PetscCall(SSRLandscapeGetNode(wells->landscape, id, &index[0], NULL, NULL));
    if (index[0] == 1) Expect(counts[id] == 2 && sides[id] == 0, "Node %d does not lead to the minima on its two sides", (int)id);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestWhole(PetscInt d, PetscReal slant, PetscInt k, PetscInt groups, PetscInt expected)
{
  Wells wells;

  PetscFunctionBeginUser;
  PetscCall(Create(d, slant, groups, NULL, &wells));
  PetscCall(SSRSetIndex(wells.ssr, k));
  PetscCall(ExpectPoints(&wells, expected, PETSC_TRUE));
  PetscCall(Destroy(&wells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between opposite corners, each entry must change its sign over a saddle of its own. */
static PetscErrorCode TestRoute(void)
{
  PetscInt ends[2] = {-1, -1}, route[9], count, code, index;
  Wells    wells;

  PetscFunctionBeginUser;
  PetscCall(Create(2, 1, 1, NULL, &wells));
  PetscCall(ExpectPoints(&wells, 9, PETSC_TRUE));
  for (PetscInt id = 0; id < 9; id++) {
    PetscCall(Encode(&wells, id, &code));
    if (code % 8 == 0) ends[code / 8] = id;
  }
  PetscCall(SSRLandscapeGetRoute(wells.landscape, ends[0], ends[1], route, &count));
  Expect(count == 5 && route[0] == ends[0] && route[4] == ends[1], "The route has %d nodes, or other ends", (int)count);
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(SSRLandscapeGetNode(wells.landscape, route[i], &index, NULL, NULL));
    Expect(index == i % 2, "Minima and saddles do not take turns");
  }
  PetscCall(Destroy(&wells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SameUpToSign(Vec x, Vec y, PetscReal tolerance, PetscBool *same, PETSC_UNUSED void *ctx)
{
  PetscReal xx, xy, yy;

  PetscFunctionBeginUser;
  PetscCall(VecDot(x, x, &xx));
  PetscCall(VecDot(x, y, &xy));
  PetscCall(VecDot(y, y, &yy));
  *same = (PetscBool)(xx + yy - 2 * fabs(xy) <= tolerance * tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestOwnTestWithoutEnergy(PetscInt groups)
{
  PetscReal energy;
  Wells     wells;

  PetscFunctionBeginUser;
  for (PetscInt run = 0; run < 2; run++) {
    PetscCall(Create(3, 1, groups, "folded", &wells));
    PetscCall(SSRSetEnergy(wells.ssr, NULL, NULL));
    PetscCall(SSRLandscapeSetSameTest(wells.landscape, SameUpToSign, NULL));
    PetscCall(SSRLandscapeSetStateFormat(wells.landscape, "bin", NULL, NULL, NULL));
    PetscCall(ExpectPoints(&wells, 14, PETSC_TRUE));
    PetscCall(SSRLandscapeGetNode(wells.landscape, 13, NULL, NULL, &energy));
    Expect(isnan(energy), "An energy of %g came from nowhere", energy);
    PetscCall(Destroy(&wells));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailOnLastGroup(Vec x, const char path[], PETSC_UNUSED void *ctx)
{
  PetscMPIInt rank, ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCheck(rank < ranks - 1, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "The disk is full");
  PetscCall(SSRVecWrite(x, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An error in one group ends the solve on all, and so does the budget. Nothing is lost by either. */
static PetscErrorCode TestStopAndResume(PetscInt ranks)
{
  Wells wells;

  PetscFunctionBeginUser;
  PetscCall(Create(3, 1, ranks, NULL, &wells));
  PetscCall(SSRLandscapeSetStateFormat(wells.landscape, "txt", FailOnLastGroup, NULL, NULL));
  ExpectRefusal(SSRLandscapeSolve(wells.landscape, wells.ssr, wells.x), "The disk is full");
  PetscCall(SSRLandscapeSetStateFormat(wells.landscape, "txt", NULL, NULL, NULL));
  PetscCall(SSRLandscapeSetBudget(wells.landscape, 20, 1000));
  PetscCall(ExpectPoints(&wells, 20, PETSC_FALSE));
  PetscCall(SSRLandscapeSetBudget(wells.landscape, 100, 1000));
  PetscCall(ExpectPoints(&wells, 27, PETSC_TRUE));
  ExpectRefusal(SSRLandscapeGetNode(wells.landscape, 27, NULL, NULL, NULL), "no node 27");
  ExpectRefusal(SSRLandscapeSetStateFormat(wells.landscape, "x\"", NULL, NULL, NULL), "letters or digits");
  if (ranks > 1) ExpectRefusal(SSRLandscapeSetGroups(wells.landscape, 1), "cannot change");
  PetscCall(Destroy(&wells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(TestWhole(2, 1, 2, 1, 9));
  PetscCall(TestWhole(3, 1, 3, PetscMin(ranks, 2), 27));
  PetscCall(TestWhole(5, 1, 5, ranks, 243));
  PetscCall(TestWhole(4, 0, 4, ranks, 81)); /* every eigenvalue is multiple */
  PetscCall(TestWhole(4, 1, 1, ranks, 48)); /* found mostly by going up */
  PetscCall(TestRoute());
  PetscCall(TestOwnTestWithoutEnergy(ranks));
  PetscCall(TestStopAndResume(ranks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
