/* The families of far starts whose fields have several components: a chiral magnet and a superconductor. */
#pragma once

#include "starts_fields.h"

static PetscErrorCode CreateBlocks(Start *s, PetscInt side, PetscInt components)
{
  const PetscInt size = side * side * components;

  PetscFunctionBeginUser;
  s->side = side;
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, size, size, 5 * components, NULL, &s->K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the block, by rows, between two sites, and its transpose. */
static PetscErrorCode Couple(Start *s, PetscInt components, PetscInt from, PetscInt to, const PetscReal block[])
{
  PetscFunctionBeginUser;
  for (PetscInt a = 0; a < components; a++)
    for (PetscInt b = 0; b < components; b++) {
      PetscCall(MatSetValue(s->K, from * components + a, to * components + b, block[a * components + b], ADD_VALUES));
      PetscCall(MatSetValue(s->K, to * components + b, from * components + a, block[a * components + b], ADD_VALUES));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetBlocks(Start *s, SSRGradientFn *gradient, SSRHessianFn *hessian)
{
  Mat H;

  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(s->K, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(s->K, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDuplicate(s->K, MAT_COPY_VALUES, &H));
  PetscCall(MatCreateVecs(H, &s->x, &s->linear));
  PetscCall(SSRSetGradient(s->ssr, NULL, gradient, s));
  PetscCall(SSRSetHessian(s->ssr, H, hessian, s));
  PetscCall(MatDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The offset of a site from the middle of the lattice, in cells. */
static void Offset(const Start *s, PetscInt site, PetscReal r[2])
{
  const PetscInt line = site / s->side;

  r[0] = (PetscReal)(site % s->side) - (PetscReal)(s->side - 1) / 2;
  r[1] = (PetscReal)line - (PetscReal)(s->side - 1) / 2;
}

static PetscErrorCode MagnetGradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  const Start *s = ctx;

  return MatMultAdd(s->K, x, s->linear, g);
}

static PetscErrorCode MagnetHessian(PETSC_UNUSED SSR ssr, PETSC_UNUSED Vec x, Mat H, void *ctx)
{
  return MatCopy(((const Start *)ctx)->K, H, SAME_NONZERO_PATTERN);
}

/* Sets v to a skyrmion of this radius, whose centre is off the middle by `off`. */
static PetscErrorCode DrawSkyrmion(const Start *s, PetscReal radius, const PetscReal off[2], Vec v)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < s->side * s->side; i++) {
    PetscReal r[2], polar, around;

    Offset(s, i, r);
    polar  = PETSC_PI * PetscExpReal(-hypot(r[0] - off[0], r[1] - off[1]) / radius);
    around = atan2(r[1] - off[1], r[0] - off[0]);
    PetscCall(VecSetValues(v, 3, (PetscInt[]){3 * i, 3 * i + 1, 3 * i + 2}, (PetscReal[]){sin(polar) * cos(around), sin(polar) * sin(around), cos(polar)},
                           INSERT_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unit spins on a periodic lattice, with exchange 1, an interfacial chiral coupling and a field. x is the relaxed skyrmion. */
static PetscErrorCode Skyrmion(Start *s)
{
  const PetscInt  n      = 14;
  const PetscReal chiral = Uniform(s, 0.5, 0.65), field = Uniform(s, 0.7, 0.85) * chiral * chiral;

  PetscFunctionBeginUser;
  PetscCall(CreateBlocks(s, n, 3));
  for (PetscInt i = 0; i < n * n; i++) {
    PetscCall(Couple(s, 3, i, i, (PetscReal[9]){0}));
    PetscCall(Couple(s, 3, i, i - i % n + (i + 1) % n, (PetscReal[]){-1, 0, -chiral, 0, -1, 0, chiral, 0, -1}));
    PetscCall(Couple(s, 3, i, (i + n) % (n * n), (PetscReal[]){-1, 0, 0, 0, -1, -chiral, 0, chiral, -1}));
  }
  PetscCall(SetBlocks(s, MagnetGradient, MagnetHessian));
  for (PetscInt i = 0; i < n * n; i++) PetscCall(VecSetValue(s->linear, 3 * i + 2, -field, INSERT_VALUES));
  PetscCall(SSRSetSphere(s->ssr, 3));
  PetscCall(DrawSkyrmion(s, 2.5, (PetscReal[]){0, 0}, s->x));
  PetscCall(Prepare(s, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From a skyrmion of the wrong size and place. */
static PetscErrorCode Spins(Start *s)
{
  const PetscReal x = Uniform(s, -0.5, 0.5), y = Uniform(s, -0.5, 0.5);

  PetscFunctionBeginUser;
  s->k = 1 + s->seed % 3;
  PetscCall(Skyrmion(s));
  PetscCall(DrawSkyrmion(s, Uniform(s, 0.7, 3), (PetscReal[]){x, y}, s->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FilmGradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  const Start       *s = ctx;
  const PetscScalar *p;
  PetscScalar       *out;

  PetscFunctionBeginUser;
  PetscCall(MatMult(s->K, x, g));
  PetscCall(VecGetArrayRead(x, &p));
  PetscCall(VecGetArray(g, &out));
  for (PetscInt i = 0; i < 2 * s->side * s->side; i++) out[i] += (p[i] * p[i] + p[i ^ 1] * p[i ^ 1] - 1) * p[i];
  PetscCall(VecRestoreArray(g, &out));
  PetscCall(VecRestoreArrayRead(x, &p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FilmHessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  const Start       *s = ctx;
  const PetscScalar *p;

  PetscFunctionBeginUser;
  PetscCall(MatCopy(s->K, H, SAME_NONZERO_PATTERN));
  PetscCall(VecGetArrayRead(x, &p));
  for (PetscInt i = 0; i < 2 * s->side * s->side; i++)
    PetscCall(MatSetValues(H, 1, &i, 2, (PetscInt[]){i, i ^ 1}, (PetscReal[]){3 * p[i] * p[i] + p[i ^ 1] * p[i ^ 1] - 1, 2 * p[i] * p[i ^ 1]}, ADD_VALUES));
  PetscCall(VecRestoreArrayRead(x, &p));
  PetscCall(MatAssemblyBegin(H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(H, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Phase(PETSC_UNUSED SSR ssr, Vec x, PETSC_UNUSED PetscInt count, Vec vectors[], void *ctx)
{
  const Start       *s = ctx;
  const PetscScalar *p;
  PetscScalar       *v;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(x, &p));
  PetscCall(VecGetArrayWrite(vectors[0], &v));
  for (PetscInt i = 0; i < 2 * s->side * s->side; i++) v[i] = i % 2 ? p[i - 1] : -p[i + 1];
  PetscCall(VecRestoreArrayWrite(vectors[0], &v));
  PetscCall(VecRestoreArrayRead(x, &p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets v to a vortex that is off the middle by `off`, in cells. */
static PetscErrorCode DrawVortex(const Start *s, const PetscReal off[2], Vec v)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < s->side * s->side; i++) {
    PetscReal r[2];

    Offset(s, i, r);
    for (PetscInt a = 0; a < 2; a++)
      PetscCall(VecSetValue(v, 2 * i + a, (r[a] - off[a]) / PetscSqrtReal(PetscSqr(r[0] - off[0]) + PetscSqr(r[1] - off[1]) + 10), INSERT_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ginzburg and Landau's energy on a square of 8 coherence lengths in a uniform field, from a vortex near the middle. */
static PetscErrorCode Vortices(Start *s)
{
  const PetscInt  n = 18;
  const PetscReal h = 8 / (PetscReal)n, c = 1 / (h * h), field = Uniform(s, 0.17, 0.24), x = Uniform(s, -3, 3), y = Uniform(s, -3, 3);

  PetscFunctionBeginUser;
  s->k = 1 + s->seed % 2;
  PetscCall(CreateBlocks(s, n, 2));
  for (PetscInt i = 0; i < n * n; i++)
    for (PetscInt a = 0; a < 2; a++) {
      const PetscInt next = i + (a ? n : 1);
      PetscReal      r[2], angle;

      if ((a ? i / n : i % n) == n - 1) continue;
      Offset(s, i, r);
      angle = field * h * h / 2 * (a ? r[0] : -r[1]);
      PetscCall(Couple(s, 2, i, i, (PetscReal[]){c / 2, 0, 0, c / 2}));
      PetscCall(Couple(s, 2, next, next, (PetscReal[]){c / 2, 0, 0, c / 2}));
      PetscCall(Couple(s, 2, i, next, (PetscReal[]){-c * cos(angle), -c * sin(angle), c * sin(angle), -c * cos(angle)}));
    }
  PetscCall(SetBlocks(s, FilmGradient, FilmHessian));
  PetscCall(SSRSetNullSpaceFunction(s->ssr, 1, Phase, s));
  PetscCall(DrawVortex(s, (PetscReal[]){x, y}, s->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
