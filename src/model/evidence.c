/* Two things that may excuse a gradient or a curvature, and so need evidence from this very point: noise, and unknowns on which nothing depends. */
#include "modelimpl.h"

/* Beside each unknown: a spacing over which no gradient bends, and which still has 22 bits. */
#define FINE 0x1p-30
/* Noise that is so many times smaller than the gradient excuses nothing, and is not worth two gradients. */
#define IRRELEVANT 30
/* Estimates of noise agree within this factor. Those from a few entries are a matter of chance. */
#define ALIKE 30
/* The steps of a staircase are rounding if a slope can be measured across them to this relative error. */
#define STAIRCASE 0.05

/* marks = 1 wherever v is not zero; elsewhere they stay. */
static PetscErrorCode Mark(Vec v, Vec marks, PetscInt *unmarked)
{
  const PetscScalar *entries;
  PetscScalar       *marked;
  PetscInt           rows;

  PetscFunctionBegin;
  *unmarked = 0;
  PetscCall(VecGetLocalSize(v, &rows));
  PetscCall(VecGetArrayRead(v, &entries));
  PetscCall(VecGetArray(marks, &marked));
  for (PetscInt i = 0; i < rows; i++) {
    if (entries[i] != 0) marked[i] = 1;
    *unmarked += marked[i] == 0;
  }
  PetscCall(VecRestoreArray(marks, &marked));
  PetscCall(VecRestoreArrayRead(v, &entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, unmarked, 1, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)v)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unknown is idle if its entry of the gradient is exactly zero here, after a short step of all unknowns, and after the longest and the shortest step of
   those that are left. A short step may be lost in rounding, and a long one may leave a narrow well. */
PetscErrorCode SSRModelFindIdle(SSRModel model, PetscBool probe)
{
  const Vec v = model->work[2], moved = model->work[3];
  PetscReal size;
  PetscBool defined;

  PetscFunctionBegin;
  if (probe) PetscCall(VecZeroEntries(model->live));
  PetscCall(Mark(model->g, model->live, &model->idle));
  PetscCall(SSRModelScale(model, &size));
  const PetscReal steps[] = {SSRLadderFirst(size), SSR_LADDER_TOP * fmax(size, model->angstrom > 0 ? 0 : 1), SSRLadderFirst(0)};

  for (int i = 0; i < (model->angstrom > 0 ? 2 : 3) && probe && model->idle; i++) {
    PetscCall(SSRModelDirection(v, SSR_MODEL_SEED + i));
    PetscCall(VecPointwiseMult(moved, v, model->live));
    if (i) PetscCall(VecAXPY(v, -1, moved));
    if (i == 2) { /* beside each unknown */
      PetscCall(VecPointwiseMult(moved, v, model->x));
      PetscCall(VecAXPY(v, FINE / steps[i], moved));
    }
    PetscCall(SSRModelGradient(model, steps[i], v, moved, &defined));
    PetscCall(Mark(defined ? moved : v, model->live, &model->idle));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelWake(SSRModel model, PetscInt count, const Vec vectors[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < count && model->idle; i++) PetscCall(Mark(vectors[i], model->live, &model->idle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelRange(SSRModel model, Vec magnitudes, PetscReal *ratio)
{
  PetscReal least, largest;

  PetscFunctionBegin;
  PetscCall(VecMax(magnitudes, NULL, &largest));
  if (model->idle) {
    PetscCall(VecAXPY(magnitudes, -largest, model->live));
    PetscCall(VecShift(magnitudes, largest));
  }
  PetscCall(VecMin(magnitudes, NULL, &least));
  *ratio = least > 0 && isfinite(largest) ? largest / least : INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  What a ladder takes for noise may be a gradient that saturates, or oscillates, on a scale below its rungs. Two far shorter steps tell them apart.
  Noise changes the gradient as much as before: in each step, unlike a jump, and not along a line. Rounding leaves most of its entries as they are.
*/
PetscErrorCode SSRModelConfirmNoise(SSRModel model, PetscReal suspected, PetscReal error, PetscReal *noise)
{
  const Vec v = model->work[2], first = model->work[3], second = model->work[4];
  PetscReal norm, seen[3], least;
  PetscInt  unchanged;
  PetscBool defined = PETSC_FALSE;

  PetscFunctionBegin;
  *noise = 0;
  PetscCall(VecNorm(model->g, NORM_2, &norm));
  if (!(norm < IRRELEVANT * suspected)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt tries = 0; tries < 3 && !defined; tries++) {
    PetscCall(SSRModelDirection(v, SSR_MODEL_SEED + tries));
    PetscCall(VecPointwiseMult(v, v, model->x));
    PetscCall(VecShift(v, SSRLadderFirst(0)));
    PetscCall(SSRModelGradient(model, FINE, v, first, &defined));
    if (defined) PetscCall(SSRModelGradient(model, 2 * FINE, v, second, &defined));
  }
  if (!defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPY(second, -1, first));
  PetscCall(VecAXPY(first, -1, model->g));
  PetscCall(VecWAXPY(v, -1, first, second));
  for (int i = 0; i < 3; i++) PetscCall(VecNorm(model->work[2 + i], NORM_2, &seen[i]));
  least = fmin(seen[0], fmin(seen[1], seen[2]));
  PetscCall(VecZeroEntries(v));
  PetscCall(Mark(seen[1] < seen[2] ? first : second, v, &unchanged));
  if (ALIKE * least > suspected) *noise = fmin(suspected, sqrt(ALIKE) * least);
  else if (2 * unchanged > model->size + model->idle && error < STAIRCASE) *noise = suspected;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One ladder along v, or along a seeded direction for NULL, and the noise that it suspects once that is confirmed. */
static PetscErrorCode Examine(SSRModelGradientFn *gradient, void *ctx, Vec x, Vec g, Vec v, Vec derivative, SSRLadder *ladder, PetscReal *noise)
{
  struct _n_SSRModel model = {.problem = {.gradient = gradient, .ctx = ctx}, .x = x, .g = g};

  PetscFunctionBegin;
  PetscCall(VecGetSize(x, &model.size));
  PetscCall(VecDuplicateVecs(x, SSR_MODEL_WORK, &model.work));
  if (!v) PetscCall(SSRModelDirection(model.work[2], SSR_MODEL_SEED));
  PetscCall(SSRCalibrateAlong(&model, v ? v : model.work[2], 0, PETSC_FALSE, ladder, v ? derivative : model.work[3]));
  if (noise) PetscCall(SSRModelConfirmNoise(&model, ladder->noisy ? ladder->noise : 0, ladder->error, noise));
  PetscCall(VecDestroyVecs(SSR_MODEL_WORK, &model.work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMeasureNoise(SSRModelGradientFn *gradient, void *ctx, Vec x, Vec g, PetscReal *noise)
{
  SSRLadder ladder;

  PetscFunctionBegin;
  PetscCall(Examine(gradient, ctx, x, g, NULL, NULL, &ladder, noise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRDifferentiate(SSRModelGradientFn *gradient, void *ctx, Vec x, Vec v, Vec derivative, PetscReal *step, PetscReal *error)
{
  SSRLadder ladder = {.error = INFINITY};
  PetscBool defined;
  Vec       g;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &g));
  PetscCall(gradient(ctx, x, g, &defined));
  if (defined) PetscCall(Examine(gradient, ctx, x, g, v, derivative, &ladder, NULL));
  PetscCall(VecDestroy(&g));
  *step  = ladder.step;
  *error = ladder.error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLongestDifference(Vec x, PetscReal *step)
{
  PetscReal largest;

  PetscFunctionBegin;
  PetscCall(VecNorm(x, NORM_INFINITY, &largest));
  *step = ldexp(SSR_LADDER_TOP, ilogb(fmax(largest, 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
