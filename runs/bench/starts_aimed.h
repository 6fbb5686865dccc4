/* Searches with a direction, each of which has one saddle that is wanted. The direction leads roughly towards that saddle. Half of
   the searches start at the minimum, and the others a part of the way along the direction. */
#pragma once

#include "starts_atoms.h"
#include "starts_surfaces.h"
#include "starts_textures.h"

/* Aims at the point `towards`, which is destroyed, with noise of this share of the distance. */
static PetscErrorCode Aim(Start *s, Vec *towards, PetscReal noise, PetscReal furthest)
{
  PetscReal length;
  PetscInt  n;

  PetscFunctionBeginUser;
  PetscCall(VecAXPY(*towards, -1, s->x));
  PetscCall(VecGetSize(s->x, &n));
  PetscCall(VecNorm(*towards, NORM_2, &length));
  PetscCall(AddNoise(s, *towards, n, noise * length * PetscSqrtReal(3 / (PetscReal)n)));
  PetscCall(SSRSetDirection(s->ssr, *towards));
  if (s->seed / 2 % 2) PetscCall(VecAXPY(s->x, Uniform(s, 0.2, furthest), *towards));
  PetscCall(VecDestroy(towards));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool AtPass(const Start *s, const PetscScalar x[])
{
  return (PetscBool)(hypot(x[0] - s->goal[0], x[1] - s->goal[1]) < 1e-3);
}

/* Each pass, from the minimum on either side. */
static PetscErrorCode AimedMullerBrown(Start *s)
{
  const PetscReal minima[3][2] = {{-0.5582236, 1.4417258}, {-0.0500108, 0.4666941}, {0.6234994, 0.0280378}};
  const PetscReal passes[2][2] = {{-0.8220016, 0.6243128}, {0.2124866, 0.2929883}};
  const PetscInt  pass = s->seed % 2, from = pass + s->seed / 4 % 2;
  Vec             towards;

  PetscFunctionBeginUser;
  s->wanted = AtPass;
  PetscCall(Surface(s, minima[from][0], minima[from][1], 0));
  PetscCall(PetscArraycpy(s->goal, passes[pass], 2));
  PetscCall(VecDuplicate(s->x, &towards));
  PetscCall(VecSetValues(towards, 2, (PetscInt[]){0, 1}, s->goal, INSERT_VALUES));
  PetscCall(Aim(s, &towards, 0.3, 1.2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool AtTops(const Start *s, const PetscScalar x[])
{
  for (PetscInt i = 0; i < 16; i++)
    if (PetscAbsReal(x[i] - s->goal[i]) > 0.4) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Double wells of unlike depths, of which k, chosen at random, are to be at their tops. */
static PetscErrorCode AimedWells(Start *s)
{
  const PetscInt first = (PetscInt)Uniform(s, 0, 16);
  Vec            towards;

  PetscFunctionBeginUser;
  PetscCall(Wells(s));
  s->k      = 1 + s->seed % 3;
  s->wanted = AtTops;
  for (PetscInt i = 0; i < 16; i++) {
    const PetscReal depth = Uniform(s, 0.7, 3);

    s->goal[i] = PetscSqrtReal(depth);
    PetscCall(VecSetValue(s->linear, i, -depth, INSERT_VALUES));
    PetscCall(VecSetValue(s->x, i, s->goal[i], INSERT_VALUES));
  }
  PetscCall(Prepare(s, 0));
  for (PetscInt i = 0; i < s->k; i++) s->goal[(first + 7 * i) % 16] = 0;
  PetscCall(VecDuplicate(s->x, &towards));
  for (PetscInt i = 0; i < 16; i++) PetscCall(VecSetValue(towards, i, s->goal[i], INSERT_VALUES));
  PetscCall(Aim(s, &towards, 0.2, 1.2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool InCorner(const Start *s, const PetscScalar u[])
{
  for (PetscInt corner = 0; corner < 4; corner++)
    if ((u[(s->side - 1) * (corner % 2 + corner / 2 * s->side)] > 0) != (s->goal[corner] > 0)) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* The upper well of a tilted Allen-Cahn energy decays through a nucleus in a corner. One corner is wanted, or for k = 2 two opposite ones. */
static PetscErrorCode AimedNuclei(Start *s)
{
  const PetscInt n = 24, corner = (PetscInt)Uniform(s, 0, 4);
  Vec            towards;

  PetscFunctionBeginUser;
  s->k        = 1 + s->seed % 2;
  s->wanted   = InCorner;
  s->cubic    = 1;
  s->constant = -Uniform(s, 0.15, 0.3);
  PetscCall(Laplacian(s, n, n, PetscSqr(0.06), NEUMANN));
  PetscCall(SetField(s, n, -1, NEUMANN, 1, -1, 0));
  PetscCall(Prepare(s, 0));
  PetscCall(VecDuplicate(s->x, &towards));
  PetscCall(VecCopy(s->x, towards));
  for (PetscInt i = 0; i < s->k; i++) {
    const PetscInt  chosen = i ? 3 - corner : corner, line = chosen / 2;
    const PetscReal x = Uniform(s, -0.1, 0.1), y = Uniform(s, -0.1, 0.1);

    s->goal[chosen] = 1;
    PetscCall(AddBump(s, towards, (PetscReal)(chosen % 2) + x, (PetscReal)line + y, 1.5, Uniform(s, 0.15, 0.3)));
  }
  PetscCall(Aim(s, &towards, 0.1, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At the collapse, no spin is left that points far down. A skyrmion that only slid has several. */
static PetscBool Collapses(const Start *s, const PetscScalar m[])
{
  PetscReal lowest = 1;

  for (PetscInt i = 0; i < s->side * s->side; i++) lowest = PetscMin(lowest, m[3 * i + 2]);
  return (PetscBool)(lowest > -0.5 && lowest < 0.9);
}

static PetscErrorCode AimedSpins(Start *s)
{
  const PetscReal x = Uniform(s, -0.4, 0.4), y = Uniform(s, -0.4, 0.4);
  Vec             towards;

  PetscFunctionBeginUser;
  s->k      = 1;
  s->wanted = Collapses;
  PetscCall(Skyrmion(s));
  PetscCall(VecDuplicate(s->x, &towards));
  PetscCall(DrawSkyrmion(s, Uniform(s, 0.4, 1.4), s->seed % 2 ? (PetscReal[]){x, y} : (PetscReal[]){0, 0}, towards));
  PetscCall(Aim(s, &towards, 0, 0.4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weakest site is towards the side that is wanted. */
static PetscBool AtSide(const Start *s, const PetscScalar p[])
{
  PetscInt  core = 0;
  PetscReal r[2];

  for (PetscInt i = 0; i < s->side * s->side; i++)
    if (hypot(p[2 * i], p[2 * i + 1]) < hypot(p[2 * core], p[2 * core + 1])) core = i;
  Offset(s, core, r);
  return (PetscBool)(r[0] * s->goal[0] + r[1] * s->goal[1] > 0.9 * hypot(r[0], r[1]));
}

/* The vortex leaves through the middle of one of four sides. */
static PetscErrorCode AimedVortices(Start *s)
{
  const PetscReal side = PETSC_PI / 2 * floor(Uniform(s, 0, 4)), angle = side + Uniform(s, -0.5, 0.5), distance = Uniform(s, 3, 12);
  Vec             towards;

  PetscFunctionBeginUser;
  PetscCall(Vortices(s));
  s->k       = 1;
  s->wanted  = AtSide;
  s->goal[0] = cos(side);
  s->goal[1] = sin(side);
  PetscCall(DrawVortex(s, (PetscReal[]){0, 0}, s->x));
  PetscCall(Prepare(s, 0));
  PetscCall(VecDuplicate(s->x, &towards));
  PetscCall(DrawVortex(s, (PetscReal[]){distance * cos(angle), distance * sin(angle)}, towards));
  PetscCall(Aim(s, &towards, 0.1, 0.8));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum of the inverse distances between the moving atoms, which no rigid motion changes. */
static PetscReal Shape(const Start *s, const PetscScalar x[])
{
  PetscReal sum = 0;

  for (PetscInt i = 0; i < 3 * s->moving; i += 3)
    for (PetscInt j = 0; j < i; j += 3) sum += 1 / hypot(hypot(x[i] - x[j], x[i + 1] - x[j + 1]), x[i + 2] - x[j + 2]);
  return sum;
}

static PetscBool HasShape(const Start *s, const PetscScalar x[])
{
  return (PetscBool)(PetscAbsReal(Shape(s, x) / s->goal[0] - 1) < 1e-6);
}

/* A search without a direction finds the saddle, and steepest descent the minimum on one side of it. */
static PetscErrorCode AimAtoms(Start *s)
{
  const PetscScalar *x;
  Vec                saddle;

  PetscFunctionBeginUser;
  s->k      = 1;
  s->wanted = HasShape;
  PetscCall(Prepare(s, 1));
  PetscCall(VecGetArrayRead(s->x, &x));
  s->goal[0] = Shape(s, x);
  PetscCall(VecRestoreArrayRead(s->x, &x));
  PetscCall(VecDuplicate(s->x, &saddle));
  PetscCall(VecCopy(s->x, saddle));
  PetscCall(AddNoise(s, s->x, 3 * s->moving, 1e-3));
  PetscCall(SSRSetStepType(s->ssr, SSRSTEPFLOW));
  PetscCall(Prepare(s, 0));
  PetscCall(SSRSetStepType(s->ssr, SSRSTEPIMPLICIT));
  PetscCall(Aim(s, &saddle, 0.2, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AimedCluster(Start *s)
{
  PetscFunctionBeginUser;
  PetscCall(Cluster(s));
  PetscCall(AddNoise(s, s->x, 3 * s->moving, 0.1));
  PetscCall(AimAtoms(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AimedIsland(Start *s)
{
  PetscFunctionBeginUser;
  PetscCall(Island(s));
  PetscCall(AddNoise(s, s->x, 3 * 7, 0.4));
  PetscCall(AimAtoms(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}
