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
    if (s->entropy != 0) out[i] += s->entropy * (derivative ? 1 / (1 - u[i] * u[i]) : atanh(u[i]));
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

typedef enum {
  NEUMANN,
  DIRICHLET,
  PERIODIC
} Boundary;

/* K = -diffusion times the Laplacian, on nx by ny square cells of a box of width 1. */
static PetscErrorCode Laplacian(Start *s, PetscInt nx, PetscInt ny, PetscReal diffusion, Boundary boundary)
{
  const PetscReal c = diffusion * (PetscReal)(nx * nx);

  PetscFunctionBeginUser;
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, nx * ny, nx * ny, 5, NULL, &s->K));
  for (PetscInt row = 0; row < nx * ny; row++)
    for (PetscInt side = 0; side < (ny > 1 ? 4 : 2); side++) {
      const PetscInt cells = side < 2 ? nx : ny, here = side < 2 ? row % nx : row / nx, next = here + (side % 2 ? 1 : -1);
      const int      inside = boundary == PERIODIC || (next >= 0 && next < cells);

      PetscCall(MatSetValue(s->K, row, row, inside ? c : boundary == DIRICHLET ? 2 * c : 0, ADD_VALUES));
      if (inside) PetscCall(MatSetValue(s->K, row, row + ((next + cells) % cells - here) * (side < 2 ? 1 : nx), -c, ADD_VALUES));
    }
  PetscCall(MatAssemblyBegin(s->K, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(s->K, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hands the field to the solver. The start is `level` plus the `waves` longest waves a side, with this root mean square. */
static PetscErrorCode SetField(Start *s, PetscInt nx, PetscReal linear, Boundary boundary, PetscInt waves, PetscReal level, PetscReal amplitude)
{
  PetscScalar *u;
  PetscReal    norm;
  PetscInt     n;
  Mat          H;

  PetscFunctionBeginUser;
  s->side = nx;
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

      if (boundary == DIRICHLET) u[i] += weight * PetscSinReal((PetscReal)(p + 1) * a) * (n > nx ? PetscSinReal((PetscReal)(q + 1) * b) : 1);
      else u[i] += weight * PetscCosReal((PetscReal)p * a) * PetscCosReal((PetscReal)q * b);
    }
  }
  PetscCall(VecRestoreArray(s->x, &u));
  PetscCall(VecNorm(s->x, NORM_2, &norm));
  PetscCall(VecScale(s->x, amplitude * PetscSqrtReal((PetscReal)n) / norm));
  PetscCall(VecShift(s->x, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllenCahn(Start *s, PetscInt n, PetscReal epsilon, Boundary boundary)
{
  PetscFunctionBeginUser;
  s->cubic = 1;
  PetscCall(Laplacian(s, n, n, PetscSqr(epsilon), boundary));
  PetscCall(SetField(s, n, -1, boundary, 5, 0, 0.5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Walls(Start *s)
{
  s->k = s->seed % 5;
  return AllenCahn(s, 24, 0.08, DIRICHLET);
}

/* Many eigenvalues lie near the gap. */
static PetscErrorCode HighIndex(Start *s)
{
  s->k = 10 + 5 * (s->seed % 4);
  return AllenCahn(s, 28, 0.045, DIRICHLET);
}

static PetscErrorCode Interfaces(Start *s)
{
  s->k = s->seed % 9;
  return AllenCahn(s, 36, 0.05, NEUMANN);
}

static PetscErrorCode ThinInterfaces(Start *s)
{
  const PetscInt indices[] = {1, 3, 8};

  s->k = indices[s->seed % 3];
  return AllenCahn(s, 60, 0.03, NEUMANN);
}

/* Carrier's problem on [-1, 1] at epsilon = 0.05, whose energy is unbounded below. */
static PetscErrorCode Carrier(Start *s)
{
  const PetscInt n = 150;

  PetscFunctionBeginUser;
  s->k         = s->seed % 5;
  s->constant  = 1;
  s->quadratic = -1;
  PetscCall(Laplacian(s, n, 1, PetscSqr(0.05 / 2), DIRICHLET));
  PetscCall(SetField(s, n, 0, DIRICHLET, 5, Uniform(s, -1.5, 1), 0.1));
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
  PetscCall(Laplacian(s, n, 1, 1 / PetscSqr(10 * PETSC_PI), NEUMANN));
  root = s->K;
  PetscCall(MatShift(root, -1));
  PetscCall(MatMatMult(root, root, MAT_INITIAL_MATRIX, 2, &s->K));
  PetscCall(MatDestroy(&root));
  PetscCall(SetField(s, n, 0.2, NEUMANN, 16, 0, Uniform(s, 0.01, 0.3)));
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
  PetscCall(Laplacian(s, n, 1, 1, DIRICHLET));
  PetscCall(SetField(s, n, 0, DIRICHLET, 8, 0, Uniform(s, 0.1, s->seed % 9 ? 10 : 2)));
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
  PetscCall(Laplacian(s, 4, 4, 0.03 / 16, NEUMANN));
  PetscCall(SetField(s, 4, -1, NEUMANN, 4, 0, 1));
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

/* Bratu's upper branch on a square, from near the lower one. */
static PetscErrorCode Bratu(Start *s)
{
  const PetscReal parameter = Uniform(s, 1, 6.5);

  PetscFunctionBeginUser;
  s->k           = 1;
  s->exponential = -parameter;
  PetscCall(Laplacian(s, 21, 21, 1, DIRICHLET));
  PetscCall(SetField(s, 21, 0, DIRICHLET, 3, Uniform(s, 0, 0.8) * parameter / (parameter + 1), 0.05));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a Gaussian around a point of the unit square. */
static PetscErrorCode AddBump(const Start *s, Vec v, PetscReal x, PetscReal y, PetscReal height, PetscReal width)
{
  const PetscReal h = 1 / (PetscReal)s->side;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < s->side; i++)
    for (PetscInt j = 0; j < s->side; j++) {
      const PetscReal distance = hypot(((PetscReal)j + 0.5) * h - x, ((PetscReal)i + 0.5) * h - y);

      PetscCall(VecSetValue(v, i * s->side + j, height * PetscExpReal(-PetscSqr(distance / width)), ADD_VALUES));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The critical nucleus of a conserved field on a periodic square, which only the grid pins. */
static PetscErrorCode Nuclei(Start *s)
{
  const PetscInt  n = 32;
  const PetscReal x = Uniform(s, 0.45, 0.55), y = Uniform(s, 0.45, 0.55), height = Uniform(s, 0.4, 0.9), width = Uniform(s, 0.07, 0.11);
  MatNullSpace    mass;

  PetscFunctionBeginUser;
  s->k     = 1;
  s->cubic = 1;
  PetscCall(Laplacian(s, n, n, PetscSqr(0.035), PERIODIC));
  PetscCall(SetField(s, n, -1, PERIODIC, 1, Uniform(s, -0.68, -0.64) - PETSC_PI * height * width * width, 0));
  PetscCall(AddBump(s, s->x, x, y, height, width));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_SELF, PETSC_TRUE, 0, NULL, &mass));
  PetscCall(SSRSetNullSpace(s->ssr, mass));
  PetscCall(MatNullSpaceDestroy(&mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Flory and Huggins' logarithmic potential in a field, from the bottom of the upper well, which is within 1e-3 to 1e-7 of the wall u = -1. */
static PetscErrorCode Logarithm(Start *s)
{
  PetscFunctionBeginUser;
  s->k        = 1;
  s->constant = -Uniform(s, 0.15, 0.35);
  s->entropy  = Uniform(s, 0.1, 0.18);
  PetscCall(Laplacian(s, 100, 1, 0.01, NEUMANN));
  PetscCall(SetField(s, 100, -1, NEUMANN, 4, Uniform(s, -0.99, -0.9), 0.003));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One interface on a line, which the ends pin by an exponentially small force. */
static PetscErrorCode Tails(Start *s)
{
  const PetscReal epsilon = Uniform(s, 0.05, 0.1), place = Uniform(s, 0.15, 0.4);

  PetscFunctionBeginUser;
  s->k     = 1;
  s->cubic = 1;
  PetscCall(Laplacian(s, 100, 1, PetscSqr(epsilon), NEUMANN));
  PetscCall(SetField(s, 100, -1, NEUMANN, 4, 0, 0.05));
  for (PetscInt i = 0; i < 100; i++) PetscCall(VecSetValue(s->x, i, tanh(((PetscReal)i / 100 - place) / epsilon), ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The paper's quartic, weakly coupled. A few of its many climbing modes start near their inflection, and may overshoot. */
static PetscErrorCode Quartic(Start *s)
{
  const PetscInt n = 300;

  PetscFunctionBeginUser;
  s->k     = n / 3;
  s->cubic = 1;
  PetscCall(Laplacian(s, n, 1, 1e-3 / (PetscReal)(n * n), NEUMANN));
  PetscCall(SetField(s, n, 0, NEUMANN, 1, 0, 0));
  for (PetscInt i = 0; i < n; i++) PetscCall(VecSetValue(s->linear, i, (i < s->k ? -1 : 1) * Uniform(s, 1, 3), INSERT_VALUES));
  PetscCall(AddNoise(s, s->x, n, 0.5));
  PetscFunctionReturn(PETSC_SUCCESS);
}
