/* The default solver succeeds on all 160 starts of the index scan. The source of ssr_quartic is included, which spares 160 start-ups of MPI.
   Ranks: 1 */
#define main QuarticMain
#include "../../examples/ssr_quartic.c" /* NOLINT(bugprone-suspicious-include) */
#undef main
#include "../support/chain.h"

static PetscErrorCode TestStart(PetscInt k, PetscInt seed)
{
  char      options[64];
  Quartic   model;
  PetscReal distance;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(options, sizeof(options), "-d 64 -ssr_k %d -seed %d", (int)k, (int)seed));
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(Create(PETSC_COMM_WORLD, &model));
  PetscCall(SSRSolve(model.search.ssr, model.search.x));
  PetscCall(VecNorm(model.search.x, NORM_2, &distance));
  Expect(distance < 2e-8, "With %s the solve ends %g from the origin", options, (double)distance);
  PetscCall(ExpectIndex(model.search.ssr, k, 0));
  PetscCall(Destroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  for (PetscInt k = 1; k <= 16; k *= 2)
    for (PetscInt seed = 1; seed <= 32; seed++) PetscCall(TestStart(k, seed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
