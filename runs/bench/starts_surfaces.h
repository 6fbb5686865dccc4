/* The families of far starts that have a few unknowns and a dense Hessian. */
#pragma once

#include "starts.h"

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

/* A clamped arch of unit span is a chain of stiff bars, with a stiffness against bending. The unknowns are the displacements of its inner nodes. */
#define BARS 32

/* Adds the energy's derivatives by the vector from node i to node j, to the gradient or, if that is NULL, to the Hessian. */
static void AddBar(PetscInt i, const PetscReal force[2], PetscReal stiffness[2][2], PetscScalar g[], PetscScalar H[])
{
  for (PetscInt p = PetscMax(i, 1); p <= PetscMin(i + 1, BARS - 1); p++)
    for (PetscInt a = 0; a < 2; a++) {
      if (g) g[2 * p - 2 + a] += p == i ? -force[a] : force[a];
      for (PetscInt q = PetscMax(i, 1); !g && q <= PetscMin(i + 1, BARS - 1); q++)
        for (PetscInt b = 0; b < 2; b++) H[(2 * p - 2 + a) * (2 * BARS - 2) + 2 * q - 2 + b] += p == q ? stiffness[a][b] : -stiffness[a][b];
    }
}

/* The rise is `constant`, the ratio of bending to stretching stiffness `quadratic`. */
static void SumBars(const Start *s, const PetscScalar u[], PetscScalar g[], PetscScalar H[])
{
  const PetscReal h = 1.0 / BARS, bending = s->quadratic / (h * h * h);

  for (PetscInt i = 0; i < BARS; i++) {
    const PetscReal rise = s->constant * (PetscSqr(sin(PETSC_PI * (PetscReal)(i + 1) * h)) - PetscSqr(sin(PETSC_PI * (PetscReal)i * h))), rest = hypot(h, rise);
    PetscReal       bar[2] = {h, rise}, force[2], stiffness[2][2], length;

    for (PetscInt a = 0; a < 2; a++) bar[a] += (i + 1 < BARS ? u[2 * i + a] : 0) - (i ? u[2 * i - 2 + a] : 0);
    length = hypot(bar[0], bar[1]);
    for (PetscInt a = 0; a < 2; a++) {
      force[a] = (1 / rest - 1 / length) * bar[a];
      for (PetscInt b = 0; b < 2; b++) stiffness[a][b] = (a == b ? 1 / rest - 1 / length : 0) + bar[a] * bar[b] / (length * length * length);
    }
    AddBar(i, force, stiffness, g, H);
  }
  for (PetscInt i = 0; i <= BARS; i++)
    for (PetscInt p = PetscMax(i - 1, 1); p <= PetscMin(i + 1, BARS - 1); p++)
      for (PetscInt q = PetscMax(i - 1, 1); q <= PetscMin(i + 1, BARS - 1); q++) {
        const PetscReal entry = bending * (p == i ? -2 : 1) * (q == i ? -2 : 1);

        if (g) g[2 * p - 1] += entry * u[2 * q - 1];
        else H[(2 * p - 1) * (2 * BARS - 2) + 2 * q - 1] += entry;
      }
}

static PetscErrorCode ArchGradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  const PetscScalar *u;
  PetscScalar       *entries;

  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(g));
  PetscCall(VecGetArrayRead(x, &u));
  PetscCall(VecGetArray(g, &entries));
  SumBars(ctx, u, entries, NULL);
  PetscCall(VecRestoreArray(g, &entries));
  PetscCall(VecRestoreArrayRead(x, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArchHessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  const PetscScalar *u;
  PetscScalar       *entries;

  PetscFunctionBeginUser;
  PetscCall(MatZeroEntries(H));
  PetscCall(VecGetArrayRead(x, &u));
  PetscCall(MatDenseGetArray(H, &entries));
  SumBars(ctx, u, NULL, entries);
  PetscCall(MatDenseRestoreArray(H, &entries));
  PetscCall(VecRestoreArrayRead(x, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From rest. The rise is 4 to 9 times the thickness, so that the arch has a second stable state. */
static PetscErrorCode Arches(Start *s)
{
  const PetscReal thickness = Uniform(s, 0.002, 0.01);

  PetscFunctionBeginUser;
  s->k         = 1;
  s->constant  = Uniform(s, 4, 9) * thickness;
  s->quadratic = thickness * thickness / 12;
  PetscCall(SetDense(s, 2 * BARS - 2, ArchGradient, ArchHessian));
  PetscFunctionReturn(PETSC_SUCCESS);
}
