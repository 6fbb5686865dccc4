/* Hessians by finite differences against the exact ones, and the test of derivatives.
   Ranks: 1 3 */
#include "../support/chain.h"
#include <petscdmda.h>
#include "../../src/ssr/ssrimpl.h"

static SSRHessianState State(SSR ssr)
{
  SSRHessianState state;

  PetscCallAbort(PETSC_COMM_WORLD, SSRHessianGetState(ssr->hessian, &state));
  return state;
}

/* The chain in other units: the gradient is offset + g(x / unit) - offset, where the offset only costs digits. */
typedef struct {
  Chain     chain;
  PetscReal unit, offset;
} Scaled;

static PetscErrorCode ScaledGradient(SSR ssr, Vec x, Vec g, void *ctx)
{
  Scaled *scaled = ctx;
  Vec     u;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(x, &u));
  PetscCall(VecAXPBY(u, 1 / scaled->unit, 0, x));
  PetscCall(ChainGradient(ssr, u, g, &scaled->chain));
  PetscCall(VecShift(g, scaled->offset));
  PetscCall(VecShift(g, -scaled->offset));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestAccuracy(PetscReal unit, PetscReal offset, PetscBool coloured)
{
  const PetscInt size   = 50;
  Scaled         scaled = {.unit = unit, .offset = offset};
  Chain         *chain  = &scaled.chain;
  Mat            exact;
  PetscReal      norm, error;
  PetscInt       gradients;

  PetscFunctionBeginUser;
  PetscCall(ChainCreate(PETSC_COMM_WORLD, size, MATAIJ, chain));
  PetscCall(ChainHessian(NULL, chain->x, chain->H, chain));
  PetscCall(VecScale(chain->x, unit));
  PetscCall(SSRSetGradient(chain->ssr, NULL, ScaledGradient, &scaled));
  PetscCall(SSRSetHessian(chain->ssr, coloured ? chain->L : NULL, NULL, NULL));
  PetscCall(SSRSetTolerances(chain->ssr, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 0));
  PetscCall(SSRSolve(chain->ssr, chain->x));
  PetscCall(MatConvert(chain->H, coloured ? MATAIJ : MATDENSE, MAT_INITIAL_MATRIX, &exact));
  PetscCall(MatNorm(exact, NORM_INFINITY, &norm));
  PetscCall(MatAXPY(exact, -unit, State(chain->ssr).H, SAME_NONZERO_PATTERN));
  PetscCall(MatNorm(exact, NORM_INFINITY, &error));
  Expect(error < (offset > 0 ? 1e-8 : 1e-10) * norm, "The relative error is %g in units of %g", error / norm, unit);
  Expect(error < (10 * State(chain->ssr).error + 1e-15) * norm, "The error %g was taken for %g", error / norm, State(chain->ssr).error);
  PetscCall(SSRGetEvaluations(chain->ssr, &gradients, NULL));
  Expect(coloured ? gradients < 40 : gradients > 2 * size, "A Hessian took %" PetscInt_FMT " gradients", gradients);
  PetscCall(SSRSetTolerances(chain->ssr, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 12));
  PetscCall(SSRSolve(chain->ssr, chain->x));
  PetscCall(ExpectIndex(chain->ssr, 1, 0));
  PetscCall(MatDestroy(&exact));
  PetscCall(ChainDestroy(chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rotors on a periodic grid, E = -sum cos(x_i - x_j) over neighbours, have an undeclared zero mode everywhere. */
static PetscErrorCode RotorGradient(SSR ssr, Vec x, Vec g, PETSC_UNUSED void *ctx)
{
  DM            grid;
  DMDALocalInfo info;
  Vec           local;
  PetscScalar **u, **entries;

  PetscFunctionBeginUser;
  PetscCall(SSRGetDM(ssr, &grid));
  PetscCall(DMDAGetLocalInfo(grid, &info));
  PetscCall(DMGetLocalVector(grid, &local));
  PetscCall(DMGlobalToLocal(grid, x, INSERT_VALUES, local));
  PetscCall(DMDAVecGetArrayRead(grid, local, (void *)&u));
  PetscCall(DMDAVecGetArray(grid, g, (void *)&entries));
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++)
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++)
      entries[j][i] = sin(u[j][i] - u[j][i - 1]) + sin(u[j][i] - u[j][i + 1]) + sin(u[j][i] - u[j - 1][i]) + sin(u[j][i] - u[j + 1][i]);
  PetscCall(DMDAVecRestoreArray(grid, g, (void *)&entries));
  PetscCall(DMDAVecRestoreArrayRead(grid, local, (void *)&u));
  PetscCall(DMRestoreLocalVector(grid, &local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestGrid(void)
{
  DM       grid;
  SSR      ssr;
  Vec      x;
  PetscInt gradients, hessians;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, 13, 11, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL,
                         &grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMCreateGlobalVector(grid, &x));
  PetscCall(SSRVecSetNoise(x, 1));
  PetscCall(VecScale(x, 0.3));
  PetscCall(SSRCreate(PETSC_COMM_WORLD, &ssr));
  PetscCall(SSRSetDM(ssr, grid));
  PetscCall(SSRSetGradient(ssr, NULL, RotorGradient, NULL));
  PetscCall(SSRSetIndex(ssr, 0));
  PetscCall(SSRSolve(ssr, x));
  PetscCall(ExpectIndex(ssr, 0, 1));
  PetscCall(SSRGetEvaluations(ssr, &gradients, &hessians));
  Expect(gradients < 45 * hessians, "%" PetscInt_FMT " Hessians took %" PetscInt_FMT " gradients", hessians, gradients);
  PetscCall(SSRDestroy(&ssr));
  PetscCall(VecDestroy(&x));
  PetscCall(DMDestroy(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Any model that is asked for serves any size, with or without a pattern. Of three ranks, one has no row of the smaller chain. */
static PetscErrorCode TestRequests(PetscInt size)
{
  Chain chain;

  PetscFunctionBeginUser;
  PetscCall(ChainCreate(PETSC_COMM_WORLD, size, MATAIJ, &chain));
  for (int pattern = 0; pattern < 2; pattern++)
    for (SSRHessianModel model = SSR_HESSIAN_DIFFERENCES; model <= SSR_HESSIAN_PRODUCTS; model++) {
      PetscCall(SSRSetHessian(chain.ssr, pattern ? chain.H : NULL, NULL, NULL));
      PetscCall(SSRSetHessianModel(chain.ssr, model));
      PetscCall(ChainExpect(&chain, SSR_CONVERGED_ATOL));
      Expect(State(chain.ssr).model.type == model, "%s became %s", SSRHessianModels[model], SSRHessianModels[State(chain.ssr).model.type]);
    }
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRefusals(void)
{
  Chain       chain;
  Mat         diagonal;
  Vec         huge;
  const char *text;

  PetscFunctionBeginUser;
  PetscCall(ChainCreate(PETSC_COMM_WORLD, 2, MATAIJ, &chain)); /* one of three ranks has no row */
  PetscCall(SSRSetHessian(chain.ssr, chain.H, NULL, NULL));
  PetscCall(ChainExpect(&chain, SSR_CONVERGED_ATOL));
  PetscCall(ChainStart(&chain));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 2, 2, 1, NULL, 0, NULL, &diagonal));
  PetscCall(MatDiagonalSet(diagonal, chain.x, INSERT_VALUES));
  PetscCall(SSRSetHessian(chain.ssr, diagonal, NULL, NULL));
  ExpectRefusal(SSRSolve(chain.ssr, chain.x), "lacks entries of the Hessian");
  PetscCall(SSRSetHessian(chain.ssr, NULL, NULL, NULL));
  PetscCall(SSRSetHessianModel(chain.ssr, SSR_HESSIAN_DIFFERENCES));
  PetscCall(MatZeroEntries(chain.L));
  PetscCall(MatSetValues(chain.L, 2, (PetscInt[]){0, 1}, 2, (PetscInt[]){0, 1}, (PetscScalar[]){1, 30, -30, -9}, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(chain.L, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(chain.L, MAT_FINAL_ASSEMBLY));
  PetscCall(SSRSolve(chain.ssr, chain.x));
  PetscCall(SSRGetReasonText(chain.ssr, &text));
  Expect(strstr(text, "not the gradient of any energy"), "A field that is no gradient ended with: %s", text);
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, 1000000, &huge));
  ExpectRefusal(SSRSolve(chain.ssr, huge), "Not enough memory: a Hessian by finite differences");
  PetscCall(VecDestroy(&huge));
  PetscCall(MatDestroy(&diagonal));
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CellEnergy(SSR ssr, Vec x, PetscReal *energy, void *chain)
{
  PetscFunctionBeginUser;
  PetscCall(ChainEnergy(ssr, x, energy, chain));
  *energy /= 8;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Expects both phrases in what the test prints. */
static PetscErrorCode ExpectVerdicts(const Chain *chain, const char gradient[], const char hessian[])
{
  char        printed[1024] = "";
  PetscViewer viewer;
  FILE       *file;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerASCIIOpen(PETSC_COMM_WORLD, "verdicts.txt", &viewer));
  PetscCall(SSRProblemTestDerivatives(chain->ssr->problem, chain->x, State(chain->ssr).modelled ? NULL : State(chain->ssr).H, 1e-8, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(PetscFOpen(PETSC_COMM_SELF, "verdicts.txt", "r", &file));
  Expect(fread(printed, 1, sizeof(printed) - 1, file) && strstr(printed, gradient) && strstr(printed, hessian), "The test printed: %s", printed);
  PetscCall(PetscFClose(PETSC_COMM_SELF, file));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestVerdicts(void)
{
  Chain chain, stiffer;

  PetscFunctionBeginUser;
  PetscCall(ChainCreate(PETSC_COMM_WORLD, 8, MATDENSE, &chain));
  PetscCall(ChainExpect(&chain, SSR_CONVERGED_ATOL));
  PetscCall(ExpectVerdicts(&chain, "gradient: not tested, as it vanishes", "Hessian: agrees"));
  PetscCall(ChainStart(&chain));
  PetscCall(SSRSetEnergy(chain.ssr, CellEnergy, &chain));
  PetscCall(ExpectVerdicts(&chain, "gradient: agrees with differences of the energy, which are 0.125 times as large", "Hessian: agrees"));
  PetscCall(ChainCreate(PETSC_COMM_WORLD, 8, MATDENSE, &stiffer));
  PetscCall(MatScale(stiffer.L, 1.001));
  PetscCall(SSRSetEnergy(chain.ssr, CellEnergy, &stiffer));
  PetscCall(SSRSetHessian(chain.ssr, chain.H, ChainHessian, &stiffer));
  PetscCall(ExpectVerdicts(&chain, "gradient: DISAGREES", "Hessian: DISAGREES"));
  PetscCall(ChainDestroy(&stiffer));
  PetscCall(ChainDestroy(&chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tests(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestAccuracy(1, 0, PETSC_FALSE));
  PetscCall(TestAccuracy(1, 1e3, PETSC_TRUE));
  PetscCall(TestAccuracy(1e-6, 0, PETSC_TRUE));
  PetscCall(TestAccuracy(1e6, 0, PETSC_TRUE));
  PetscCall(TestGrid());
  PetscCall(TestRequests(2));
  PetscCall(TestRequests(12));
  PetscCall(TestRefusals());
  PetscCall(TestVerdicts());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TestMain(argc, argv, Tests);
}
