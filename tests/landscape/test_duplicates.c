/* The programs' tests for duplicates, on copies that were moved by a known symmetry and on states that only look alike.
   Ranks: 1 4 */
#include "../../examples/common/shape.h"
#include "../../examples/common/translation.h"
#include "../support/support.h"

/* A sum of `waves` seeded cosines at the points mirror x + shift. The waves are multiples of `period`, and so may leave several translations. */
static PetscErrorCode SetField(const Grid *grid, PetscInt seed, PetscInt waves, PetscReal mirror, PetscReal shift, Vec u)
{
  const PetscReal period = 1 + (PetscReal)(seed % 2);
  PetscScalar    *entries;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayWrite(u, &entries));
  for (PetscInt row = 0; row < grid->rows; row++) {
    PetscInt cell[3];

    GridGetCell(grid, row, cell);
    entries[row] = 0.3;
    for (PetscInt w = 0; w < waves; w++) {
      PetscReal turns = SSRNoise(seed, 10 * w);

      for (PetscInt axis = 0; axis < grid->dim; axis++)
        turns += period * round(2.4 * SSRNoise(seed, 10 * w + axis + 1)) *
                 (mirror * (PetscReal)cell[axis] / (PetscReal)grid->n + shift * SSRNoise(seed, 1000 + axis));
      entries[row] += SSRNoise(seed, 10 * w + 5) * cos(2 * PETSC_PI * turns);
    }
  }
  PetscCall(VecRestoreArrayWrite(u, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestTranslation(PetscInt dim)
{
  Grid      grid = {.dim = dim, .n = 11, .boundary = BC_PERIODIC};
  PetscBool same;
  Vec       u, v;

  PetscFunctionBeginUser;
  PetscCall(GridSetUp(PETSC_COMM_WORLD, &grid));
  PetscCall(GridCreateVector(&grid, &u));
  PetscCall(VecDuplicate(u, &v));
  for (PetscInt seed = 0; seed < 30; seed++) {
    PetscCall(SetField(&grid, seed, seed % 5, 1, 0, u));
    PetscCall(SetField(&grid, seed, seed % 5, 1, 0.5, v));
    PetscCall(SameUpToTranslation(u, v, 1e-6, &same, &grid));
    Expect(same, "In %d dimensions the translation of seed %d was not recognized", (int)dim, (int)seed);
    /* The mirror image of many waves has their amplitudes, and phases that no translation gives. */
    PetscCall(SetField(&grid, seed, 30, 1, 0, u));
    PetscCall(SetField(&grid, seed, 30, -1, 0, v));
    PetscCall(SameUpToTranslation(u, v, 1e-6, &same, &grid));
    Expect(!same, "In %d dimensions the mirror image of seed %d passed for a translation", (int)dim, (int)seed);
  }
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&v));
  PetscCall(GridDestroy(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Atom i is point `stride` i of the list, turned about z, mirrored, and moved. */
static PetscErrorCode SetAtoms(const PetscReal points[6][3], PetscInt stride, PetscReal angle, PetscReal mirror, Vec x)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < 6; i++) {
    const PetscReal *p        = points[stride * i % 6];
    const PetscReal  moved[3] = {cos(angle) * p[0] - sin(angle) * p[1] + angle, sin(angle) * p[0] + cos(angle) * p[1], mirror * p[2]};

    PetscCall(VecSetValuesBlocked(x, 1, &i, moved, INSERT_VALUES));
  }
  PetscCall(VecAssemblyBegin(x));
  PetscCall(VecAssemblyEnd(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestShape(void)
{
  /* Two rulers with the same set of distances, and a cluster with a hand. */
  const PetscReal shapes[3][6][3] = {{{0}, {1}, {4}, {10}, {12}, {17}}, {{0}, {1}, {8}, {11}, {13}, {17}}, {{0}, {1}, {0, 2}, {0, 0, 3}, {1, 1, 1}, {2, 0, 1}}};
  PetscBool       answer;
  Replica         replica;
  Vec             x, y;

  PetscFunctionBeginUser;
  PetscCall(VecCreate(PETSC_COMM_WORLD, &x));
  PetscCall(VecSetSizes(x, PETSC_DECIDE, 18));
  PetscCall(VecSetBlockSize(x, 3));
  PetscCall(VecSetType(x, VECSTANDARD));
  PetscCall(VecDuplicate(x, &y));
  PetscCall(ReplicaCreate(x, &replica));
  for (int i = 0; i < 3; i++) {
    PetscCall(SetAtoms(shapes[i], 1, 0, 1, x));
    for (int j = 0; j < 3; j++) {
      PetscCall(SetAtoms(shapes[j], 5, 0.7, -1, y));
      PetscCall(SameShape(x, y, 1e-6, &answer, &replica));
      Expect(answer == (i == j), "Shapes %d and %d are misjudged", i, j);
    }
    PetscCall(ShapeIsConnected(&replica, x, 6.5, &answer));
    Expect(answer == (i != 1), "The hops of shape %d are misjudged", i);
  }
  PetscCall(ReplicaDestroy(&replica));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  for (PetscInt dim = 1; dim <= 3; dim++) PetscCall(TestTranslation(dim));
  PetscCall(TestShape());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
