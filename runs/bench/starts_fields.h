/* The families of far starts that come from differential equations. */
#pragma once

#include "starts.h"

/* The local term of the gradient, or its derivative. */
static PetscErrorCode Local(const Start *s, Vec x, PetscBool derivative, Vec y)
{
  const PetscScalar *u, *linear;
  PetscScalar       *out;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(x, &n));
  PetscCall(VecGetArrayRead(x, &u));
  PetscCall(VecGetArrayRead(s->linear, &linear));
  PetscCall(VecGetArrayWrite(y, &out));
  for (PetscInt i = 0; i < n; i++) {
    out[i] =
        derivative ? linear[i] + u[i] * (2 * s->quadratic + 3 * s->cubic * u[i]) : s->constant + u[i] * (linear[i] + u[i] * (s->quadratic + s->cubic * u[i]));
    if (s->exponential != 0) out[i] += s->exponential * PetscExpReal(u[i]);
  }
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(s->linear, &linear));
  PetscCall(VecRestoreArrayRead(x, &u));
  if (s->weight) PetscCall(VecPointwiseMult(y, y, s->weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FieldGradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  const Start *s = ctx;

  PetscFunctionBeginUser;
  PetscCall(Local(s, x, PETSC_FALSE, g));
  PetscCall(MatMultAdd(s->K, x, g, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FieldHessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  const Start *s = ctx;
  Vec          diagonal;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(x, &diagonal));
  PetscCall(Local(s, x, PETSC_TRUE, diagonal));
  PetscCall(MatCopy(s->K, H, SAME_NONZERO_PATTERN));
  PetscCall(MatDiagonalSet(H, diagonal, ADD_VALUES));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* K = -diffusion times the Laplacian, on nx by ny square cells of a box of width 1. */
static PetscErrorCode Laplacian(Start *s, PetscInt nx, PetscInt ny, PetscReal diffusion, PetscBool dirichlet)
{
  const PetscReal c = diffusion * (PetscReal)(nx * nx);

  PetscFunctionBeginUser;
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, nx * ny, nx * ny, 5, NULL, &s->K));
  for (PetscInt row = 0; row < nx * ny; row++)
    for (PetscInt side = 0; side < (ny > 1 ? 4 : 2); side++) {
      const PetscInt way = side % 2 ? 1 : -1, next = (side < 2 ? row % nx : row / nx) + way;
      const int      inside = next >= 0 && next < (side < 2 ? nx : ny);

      PetscCall(MatSetValue(s->K, row, row, inside ? c : dirichlet ? 2 * c : 0, ADD_VALUES));
      if (inside) PetscCall(MatSetValue(s->K, row, row + way * (side < 2 ? 1 : nx), -c, ADD_VALUES));
    }
  PetscCall(MatAssemblyBegin(s->K, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(s->K, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hands the field to the solver. The start is `level` plus the `waves` longest waves a side, with this root mean square. */
static PetscErrorCode SetField(Start *s, PetscInt nx, PetscReal linear, PetscBool dirichlet, PetscInt waves, PetscReal level, PetscReal amplitude)
{
  PetscScalar *u;
  PetscReal    norm;
  PetscInt     n;
  Mat          H;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(s->K, MAT_COPY_VALUES, &H));
  PetscCall(MatCreateVecs(H, &s->x, &s->linear));
  PetscCall(VecSet(s->linear, linear));
  PetscCall(SSRSetGradient(s->ssr, NULL, FieldGradient, s));
  PetscCall(SSRSetHessian(s->ssr, H, FieldHessian, s));
  PetscCall(MatDestroy(&H));
  PetscCall(VecGetSize(s->x, &n));
  PetscCall(VecGetArray(s->x, &u));
  for (PetscInt wave = 0; wave < waves * (n > nx ? waves : 1); wave++) {
    const PetscInt  p = wave % waves, q = wave / waves;
    const PetscReal weight = Uniform(s, -1, 1) / (PetscReal)(1 + p + q);

    for (PetscInt i = 0; i < n; i++) {
      const PetscInt  column = i % nx, line = i / nx;
      const PetscReal a = PETSC_PI * ((PetscReal)column + 0.5) / (PetscReal)nx, b = PETSC_PI * ((PetscReal)line + 0.5) / (PetscReal)nx;

      if (dirichlet) u[i] += weight * PetscSinReal((PetscReal)(p + 1) * a) * (n > nx ? PetscSinReal((PetscReal)(q + 1) * b) : 1);
      else u[i] += weight * PetscCosReal((PetscReal)p * a) * PetscCosReal((PetscReal)q * b);
    }
  }
  PetscCall(VecRestoreArray(s->x, &u));
  PetscCall(VecNorm(s->x, NORM_2, &norm));
  PetscCall(VecScale(s->x, amplitude * PetscSqrtReal((PetscReal)n) / norm));
  PetscCall(VecShift(s->x, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllenCahn(Start *s, PetscInt n, PetscReal epsilon, PetscBool dirichlet)
{
  PetscFunctionBeginUser;
  s->cubic = 1;
  PetscCall(Laplacian(s, n, n, PetscSqr(epsilon), dirichlet));
  PetscCall(SetField(s, n, -1, dirichlet, 5, 0, 0.5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Walls(Start *s)
{
  s->k = s->seed % 5;
  return AllenCahn(s, 24, 0.08, PETSC_TRUE);
}

static PetscErrorCode Interfaces(Start *s)
{
  s->k = s->seed % 9;
  return AllenCahn(s, 36, 0.05, PETSC_FALSE);
}

static PetscErrorCode ThinInterfaces(Start *s)
{
  const PetscInt indices[] = {1, 3, 8};

  s->k = indices[s->seed % 3];
  return AllenCahn(s, 60, 0.03, PETSC_FALSE);
}

/* Carrier's problem on [-1, 1] at epsilon = 0.05, whose energy is unbounded below. */
static PetscErrorCode Carrier(Start *s)
{
  const PetscInt n = 150;

  PetscFunctionBeginUser;
  s->k         = s->seed % 5;
  s->constant  = 1;
  s->quadratic = -1;
  PetscCall(Laplacian(s, n, 1, PetscSqr(0.05 / 2), PETSC_TRUE));
  PetscCall(SetField(s, n, 0, PETSC_TRUE, 5, Uniform(s, -1.5, 1), 0.1));
  for (PetscInt i = 0; i < n; i++) PetscCall(VecSetValue(s->linear, i, 2 * PetscSqr((PetscReal)(2 * i + 1 - n) / (PetscReal)n) - 2, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* (1 + Laplacian)^2 u + 0.2 u - 1.8 u^2 + u^3 on five wavelengths, from beside the minimum u = 0. */
static PetscErrorCode SwiftHohenberg(Start *s)
{
  const PetscInt n = 120;
  Mat            root;

  PetscFunctionBeginUser;
  s->k         = 1 + s->seed % 3;
  s->quadratic = -1.8;
  s->cubic     = 1;
  PetscCall(Laplacian(s, n, 1, 1 / PetscSqr(10 * PETSC_PI), PETSC_FALSE));
  root = s->K;
  PetscCall(MatShift(root, -1));
  PetscCall(MatMatMult(root, root, MAT_INITIAL_MATRIX, 2, &s->K));
  PetscCall(MatDestroy(&root));
  PetscCall(SetField(s, n, 0.2, PETSC_FALSE, 16, 0, Uniform(s, 0.01, 0.3)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -u'' = rho u^3, which has a solution of each index, or Bratu's -u'' = rho exp(u), whose upper branch has index 1. The density rho is the mass. */
static PetscErrorCode Source(Start *s)
{
  const PetscInt n = 100;
  Mat            M;

  PetscFunctionBeginUser;
  s->k = PetscMax(s->seed % 9, 1);
  if (s->seed % 9) s->cubic = -1;
  else s->exponential = -1;
  PetscCall(Laplacian(s, n, 1, 1, PETSC_TRUE));
  PetscCall(SetField(s, n, 0, PETSC_TRUE, 8, 0, Uniform(s, 0.1, s->seed % 9 ? 10 : 2)));
  PetscCall(VecDuplicate(s->x, &s->weight));
  for (PetscInt i = 0; i < n; i++) PetscCall(VecSetValue(s->weight, i, 0.5 + (PetscReal)i / (PetscReal)n, INSERT_VALUES));
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, n, n, 1, NULL, &M));
  PetscCall(MatDiagonalSet(M, s->weight, INSERT_VALUES));
  PetscCall(SSRSetMassMatrix(s->ssr, M));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Weakly coupled double wells, which have 3^16 stationary points. */
static PetscErrorCode Wells(Start *s)
{
  PetscFunctionBeginUser;
  s->k     = s->seed % 9;
  s->cubic = 1;
  PetscCall(Laplacian(s, 4, 4, 0.03 / 16, PETSC_FALSE));
  PetscCall(SetField(s, 4, -1, PETSC_FALSE, 4, 0, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same from near one of index k. */
static PetscErrorCode NearWells(Start *s)
{
  PetscFunctionBeginUser;
  PetscCall(Wells(s));
  for (PetscInt i = 0; i < 16; i++) {
    const PetscReal well = Uniform(s, -1, 1) < 0 ? -1 : 1;

    PetscCall(VecSetValue(s->x, 7 * i % 16, (i < s->k ? 0 : well) + Uniform(s, -0.1, 0.1), INSERT_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
