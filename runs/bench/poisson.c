/* The two yardsticks of a solve on -n N cells a side in -dim D dimensions, as a line of JSON: the seconds of one product with the Laplacian, and of
   one solve of Poisson's problem to 1e-8, by conjugate gradients and PCMG. That has the levels' interpolation and sweeps, and includes their set-up. */
#include "../../examples/common/coarsen.h"
#include <petscksp.h>

enum {
  MOST_LEVELS = 16,
  PRODUCTS    = 9,
  COARSEST    = 2000
};

static PetscErrorCode SetSmoother(KSP smoother, Mat A, MatSORType sweep)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPSetOperators(smoother, A, A));
  PetscCall(KSPSetType(smoother, KSPRICHARDSON));
  PetscCall(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  PetscCall(KSPGetPC(smoother, &pc));
  PetscCall(PCSetType(pc, PCSOR));
  PetscCall(PCSORSetSymmetric(pc, sweep));
  PetscCall(PCSORSetOmega(pc, 1.15));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpMultigrid(KSP ksp, const Grid *finest, Mat L)
{
  Grid grids[MOST_LEVELS] = {*finest};
  Mat  A[MOST_LEVELS]     = {L}, P[MOST_LEVELS];
  int  last               = 0;
  KSP  smoother;
  PC   pc;

  PetscFunctionBeginUser;
  for (; grids[last].cells > COARSEST && last < MOST_LEVELS - 1; last++) {
    PetscCall(GridCoarsen(&grids[last], 1, PETSC_FALSE, 1, &grids[last + 1], &P[last]));
    if (!P[last]) break;
    PetscCall(GridCreateLaplacian(&grids[last + 1], (PetscReal)finest->cells / (PetscReal)grids[last + 1].cells, PETSC_FALSE, &A[last + 1]));
  }
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCMG));
  PetscCall(PCMGSetLevels(pc, last + 1, NULL));
  PetscCall(PCMGGetCoarseSolve(pc, &smoother));
  PetscCall(KSPSetOperators(smoother, A[last], A[last]));
  for (int l = 0; l < last; l++) {
    PetscCall(PCMGSetInterpolation(pc, last - l, P[l]));
    PetscCall(PCMGGetSmootherUp(pc, last - l, &smoother));
    PetscCall(SetSmoother(smoother, A[l], SOR_LOCAL_FORWARD_SWEEP));
    PetscCall(PCMGGetSmootherDown(pc, last - l, &smoother));
    PetscCall(SetSmoother(smoother, A[l], SOR_LOCAL_BACKWARD_SWEEP));
  }
  for (int l = 0; l < last; l++) {
    PetscCall(MatDestroy(&P[l]));
    PetscCall(MatDestroy(&A[l + 1]));
    PetscCall(GridDestroy(&grids[l + 1]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Now(PetscReal *seconds)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  *seconds = MPI_Wtime();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(int *status)
{
  Grid               grid = {.dim = 2, .n = 256, .boundary = BC_DIRICHLET};
  PetscReal          products[PRODUCTS], began, ended;
  PetscInt           iterations;
  KSPConvergedReason reason;
  KSP                ksp;
  Mat                L;
  Vec                u, f;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &grid.n, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-dim", &grid.dim, NULL));
  PetscCheck(grid.n >= 8 && (grid.dim == 2 || grid.dim == 3), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-n must be at least 8, and -dim 2 or 3");
  PetscCall(GridSetUp(PETSC_COMM_WORLD, &grid));
  PetscCall(GridCreateLaplacian(&grid, 1, PETSC_FALSE, &L));
  PetscCall(MatCreateVecs(L, &u, &f));
  PetscCall(GridSetSmoothNoise(&grid, 1, 1, f));
  for (int i = 0; i < PRODUCTS; i++) {
    PetscCall(Now(&began));
    PetscCall(MatMult(L, f, u));
    PetscCall(Now(&ended));
    products[i] = ended - began;
  }
  PetscCall(PetscSortReal(PRODUCTS, products));

  PetscCall(Now(&began));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, L, L));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(ksp, 1e-8, 0, PETSC_DEFAULT, 50));
  PetscCall(SetUpMultigrid(ksp, &grid, L));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, f, u));
  PetscCall(Now(&ended));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCheck(reason > 0, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "Multigrid ended with %s", KSPConvergedReasons[reason]);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"product\": %.6e, \"poisson\": %.6e, \"poisson_cycles\": %" PetscInt_FMT "}\n", products[PRODUCTS / 2],
                        ended - began, iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&L));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&f));
  PetscCall(GridDestroy(&grid));
  *status = STATUS_CONVERGED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return ProgramMain(argc, argv, NULL, Run);
}
