/* The families of far starts that are made of atoms. */
#pragma once

#include "starts.h"

/* V'(r) / r and V''(r), for Lennard-Jones or for the Morse potential of platinum, in eV and angstroms. */
static void Pair(const Start *s, PetscReal square, PetscReal *across, PetscReal *along)
{
  if (s->morse) {
    const PetscReal depth = 0.7102, alpha = 1.6047, r = PetscSqrtReal(square), e = PetscExpReal(-alpha * (r - 2.897));

    *across = 2 * depth * alpha * e * (1 - e) / r;
    *along  = 2 * depth * alpha * alpha * e * (2 * e - 1);
  } else {
    const PetscReal sixth = 1 / (square * square * square);

    *across = 24 * sixth * (1 - 2 * sixth) / square;
    *along  = 24 * sixth * (26 * sixth - 7) / square;
  }
}

/* Adds up the gradient or, if that is NULL, the Hessian. */
static PetscErrorCode SumPairs(Start *s, Vec x, PetscScalar g[], PetscScalar H[])
{
  const PetscInt     n = 3 * s->moving;
  const PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(x, &entries));
  PetscCall(PetscArraycpy(&s->position[0][0], entries, n));
  PetscCall(VecRestoreArrayRead(x, &entries));
  for (PetscInt i = 0; i < s->moving; i++)
    for (PetscInt j = i + 1; j < s->atoms; j++) {
      PetscReal d[3], square = 0, across, along;

      for (PetscInt a = 0; a < 3; a++) {
        d[a] = s->position[i][a] - s->position[j][a];
        square += d[a] * d[a];
      }
      Pair(s, square, &across, &along);
      for (PetscInt a = 0; g && a < 3; a++) {
        g[3 * i + a] += across * d[a];
        if (j < s->moving) g[3 * j + a] -= across * d[a];
      }
      for (PetscInt entry = 0; !g && entry < 9; entry++) {
        const PetscInt  a = entry / 3, b = entry % 3;
        const PetscReal value = (along - across) * (d[a] * d[b]) / square + (a == b ? across : 0);

        H[(3 * i + a) * n + 3 * i + b] += value;
        if (j >= s->moving) continue;
        H[(3 * j + a) * n + 3 * j + b] += value;
        H[(3 * i + a) * n + 3 * j + b] = H[(3 * j + a) * n + 3 * i + b] = -value;
      }
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AtomsGradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(g));
  PetscCall(VecGetArray(g, &entries));
  PetscCall(SumPairs(ctx, x, entries, NULL));
  PetscCall(VecRestoreArray(g, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AtomsHessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(MatZeroEntries(H));
  PetscCall(MatDenseGetArray(H, &entries));
  PetscCall(SumPairs(ctx, x, NULL, entries));
  PetscCall(MatDenseRestoreArray(H, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RigidMotions(PETSC_UNUSED SSR ssr, Vec x, PetscInt count, Vec vectors[], void *ctx)
{
  const Start       *s = ctx;
  const PetscScalar *r;
  PetscScalar       *v;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(x, &r));
  for (PetscInt m = 0; m < count; m++) {
    const PetscInt a = m % 3, b = (m + 1) % 3;

    PetscCall(VecZeroEntries(vectors[m]));
    PetscCall(VecGetArray(vectors[m], &v));
    for (PetscInt i = 0; i < 3 * s->moving; i += 3) {
      v[i + a] = m < 3 ? 1 : -r[i + b];
      v[i + b] = m < 3 ? 0 : r[i + a];
    }
    PetscCall(VecRestoreArray(vectors[m], &v));
  }
  PetscCall(VecRestoreArrayRead(x, &r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets x to the positions after steepest descent with this time step, which does not depend on the solver under test. */
static PetscErrorCode Settle(Start *s, PetscReal time, PetscInt steps)
{
  Vec g;

  PetscFunctionBeginUser;
  PetscCall(SetDense(s, 3 * s->moving, AtomsGradient, AtomsHessian));
  for (PetscInt i = 0; i < 3 * s->moving; i++) PetscCall(VecSetValue(s->x, i, s->position[i / 3][i % 3], INSERT_VALUES));
  PetscCall(VecDuplicate(s->x, &g));
  for (PetscInt i = 0; i < steps; i++) {
    PetscCall(AtomsGradient(s->ssr, s->x, g, s));
    PetscCall(VecAXPY(s->x, -time, g));
  }
  PetscCall(VecDestroy(&g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the sites of a close-packed layer, `level` layers up, that lie between two distances from an axis. */
static void AddLayer(Start *s, PetscReal spacing, PetscInt level, const PetscReal axis[2], PetscReal from, PetscReal to)
{
  for (PetscInt i = -8; i <= 8; i++)
    for (PetscInt j = -8; j <= 8; j++) {
      const PetscReal p = (PetscReal)i + (PetscReal)level / 3, q = (PetscReal)j + (PetscReal)level / 3;
      const PetscReal site[3] = {p + q / 2, q * PetscSqrtReal(0.75), (PetscReal)level * PetscSqrtReal(2.0 / 3)};
      const PetscReal radius  = hypot(site[0] - axis[0], site[1] - axis[1]);

      if (radius < from || radius >= to) continue;
      for (PetscInt a = 0; a < 3; a++) s->position[s->atoms][a] = spacing * site[a];
      s->atoms++;
    }
}

/* A piece of crystal of 12 to 20 Lennard-Jones atoms, shaken beside its minimum. */
static PetscErrorCode Cluster(Start *s)
{
  const PetscReal axis[2] = {Uniform(s, 0, 1), Uniform(s, 0, 1)};

  PetscFunctionBeginUser;
  s->k = s->seed % 2 ? 1 : s->seed / 2 % 5;
  for (PetscInt level = -1; level <= 1; level++) AddLayer(s, 1.11, level, axis, 0, level ? 1.1 : 1.5);
  s->moving = s->atoms;
  PetscCall(Settle(s, 1e-3, 1000));
  PetscCall(AddNoise(s, s->x, 3 * s->moving, 0.09));
  PetscCall(SSRSetNullSpaceFunction(s->ssr, 6, RigidMotions, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Seven shaken atoms on a patch of Pt(111), of which the middle of the top layer moves too. */
static PetscErrorCode Island(Start *s)
{
  const PetscReal axis[2] = {0, 0}, spacing = 2.74412;

  PetscFunctionBeginUser;
  s->k     = 1;
  s->morse = PETSC_TRUE;
  AddLayer(s, spacing, 0, axis, 0, 1.1);
  AddLayer(s, spacing, -1, axis, 0, 2.2);
  s->moving = s->atoms;
  AddLayer(s, spacing, -1, axis, 2.2, 4.1);
  AddLayer(s, spacing, -2, axis, 0, 3.3);
  PetscCall(Settle(s, 0.03, 150));
  PetscCall(AddNoise(s, s->x, 3 * 7, 0.17));
  PetscFunctionReturn(PETSC_SUCCESS);
}
