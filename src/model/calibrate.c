/* Runs ladders on the gradient: one along a direction, or one for each unknown of a group. */
#include "modelimpl.h"

/* The norm of so many entries of noise is rarely below a tenth of its mean. */
#define MANY 6

PetscErrorCode SSRModelGradient(SSRModel model, PetscReal h, Vec v, Vec g, PetscBool *defined)
{
  PetscFunctionBegin;
  model->state.gradients++;
  PetscCall(VecWAXPY(model->work[0], h, v, model->x));
  PetscCall(model->problem.gradient(model->problem.ctx, model->work[0], g, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelScale(SSRModel model, PetscReal *size)
{
  PetscFunctionBegin;
  *size = 3 * model->angstrom;
  if (*size == 0) PetscCall(VecNorm(model->x, NORM_INFINITY, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelDirection(Vec v, PetscInt64 seed)
{
  PetscScalar *entries;
  PetscInt     rows;

  PetscFunctionBegin;
  PetscCall(SSRVecSetNoise(v, seed));
  PetscCall(VecGetLocalSize(v, &rows));
  PetscCall(VecGetArray(v, &entries));
  for (PetscInt i = 0; i < rows; i++) entries[i] = (entries[i] + copysign(1, entries[i])) / 2;
  PetscCall(VecRestoreArray(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelRound(Vec x, Vec steps)
{
  PetscFunctionBegin;
  PetscCall(VecAXPY(steps, 1, x));
  PetscCall(VecAXPY(steps, -1, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A gradient may fail at one point and not at the next, as a self-consistent field does. So two shorter steps are tried, and scaled to h. */
PetscErrorCode SSRModelParts(SSRModel model, Vec v, PetscReal h, Vec odd, Vec even, PetscBool *defined)
{
  const Vec behind = model->work[1];
  PetscReal share  = 1;

  PetscFunctionBegin;
  *defined = PETSC_FALSE;
  for (PetscInt tries = 0; tries < 3 && !*defined; tries++) {
    share = 1 - (PetscReal)tries / 8;
    PetscCall(SSRModelGradient(model, share * h, v, odd, defined));
    if (*defined) PetscCall(SSRModelGradient(model, -share * h, v, behind, defined));
  }
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  if (even) {
    PetscCall(VecWAXPY(even, 1, odd, behind));
    PetscCall(VecAXPY(even, -2, model->g));
    PetscCall(VecScale(even, 0.5 / PetscSqr(share)));
  }
  PetscCall(VecAXPY(odd, -1, behind));
  PetscCall(VecScale(odd, 0.5 / share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rung is its odd part, followed by its even part. */
static PetscErrorCode Compare(SSRModel model, const Vec fine[2], const Vec coarse[2], SSRRungs *pair)
{
  PetscFunctionBegin;
  PetscCall(VecNorm(fine[0], NORM_2, &pair->signal));
  PetscCall(VecNorm(coarse[1], NORM_2, &pair->curve));
  PetscCall(VecWAXPY(model->work[0], -1.0 / SSR_RUNG, coarse[0], fine[0]));
  PetscCall(VecNorm(model->work[0], NORM_2, &pair->odd));
  PetscCall(VecWAXPY(model->work[0], -1.0 / PetscSqr(SSR_RUNG), coarse[1], fine[1]));
  PetscCall(VecNorm(model->work[0], NORM_2, &pair->even));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal SSRModelLeastNoise(SSRModel model, PetscInt entries)
{
  return PetscMax(model->settings.noise, 0) * sqrt((PetscReal)entries);
}

PetscErrorCode SSRCalibrateAlong(SSRModel model, Vec v, PetscReal hint, PetscBool thrifty, SSRLadder *ladder, Vec derivative)
{
  Vec *parts;

  PetscFunctionBegin;
  *ladder = (SSRLadder){.bounded     = (PetscBool)(model->angstrom > 0),
                        .least_noise = SSRModelLeastNoise(model, model->size),
                        .many        = (PetscBool)(model->size >= MANY),
                        .thrifty     = thrifty};
  PetscCall(SSRModelScale(model, &ladder->size));
  PetscCall(VecNorm(model->g, NORM_2, &ladder->gradient));
  PetscCall(VecDuplicateVecs(model->x, 4, &parts));
  PetscCall(VecZeroEntries(derivative));
  SSRLadderStart(ladder, hint);
  for (PetscInt newer = 0; ladder->next > 0; newer = 2 - newer) {
    const PetscInt  fine = ladder->descending ? newer : 2 - newer;
    const PetscReal h = ladder->descending ? ladder->next : ladder->last, error = ladder->error;
    SSRRungs        pair = {0};
    PetscBool       defined;

    PetscCall(SSRModelParts(model, v, ladder->next, parts[newer], parts[newer + 1], &defined));
    if (defined && h > 0 && ladder->last > 0) PetscCall(Compare(model, parts + fine, parts + 2 - fine, &pair));
    if (defined && isfinite(pair.signal + pair.odd + pair.even + pair.curve)) SSRLadderAdvance(ladder, &pair);
    else SSRLadderBlock(ladder);
    if (ladder->error != error && pair.signal > 0) PetscCall(VecAXPBY(derivative, 1 / h, 0, parts[fine]));
  }
  PetscCall(VecDestroyVecs(4, &parts));
  PetscCall(PetscInfo(NULL, "step %g, relative error %g, length %g, noise %s %g\n", ladder->step, ladder->error, ladder->length, ladder->noisy ? "of" : "below",
                      ladder->noise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the rung that each ladder wants into `steps`, and says whether there is any. */
static PetscErrorCode Ask(const SSRLadder ladders[], Vec steps, PetscBool *any)
{
  PetscScalar *entries;
  PetscInt     rows;
  PetscReal    longest;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(steps, &rows));
  PetscCall(VecGetArrayWrite(steps, &entries));
  for (PetscInt i = 0; i < rows; i++) entries[i] = ladders[i].next;
  PetscCall(VecRestoreArrayWrite(steps, &entries));
  PetscCall(VecNorm(steps, NORM_INFINITY, &longest));
  *any = (PetscBool)(longest > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Answer(SSRLadder ladders[], const Vec newer[2], const Vec older[2], PetscBool defined)
{
  const Vec          parts[] = {newer[0], newer[1], older[0], older[1]};
  const PetscScalar *entries[4];
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(newer[0], &rows));
  for (int j = 0; j < 4; j++) PetscCall(VecGetArrayRead(parts[j], &entries[j]));
  for (PetscInt i = 0; i < rows; i++) {
    const int       fine = ladders[i].descending ? 0 : 2;
    const PetscReal a = entries[fine][i], s = entries[fine + 1][i], coarse_a = entries[2 - fine][i], coarse_s = entries[3 - fine][i];

    if (ladders[i].next == 0) continue;
    if (!defined) SSRLadderBlock(ladders + i);
    else SSRLadderAdvance(ladders + i, &(SSRRungs){fabs(a), fabs(a - coarse_a / SSR_RUNG), fabs(s - coarse_s / PetscSqr(SSR_RUNG)), fabs(coarse_s)});
  }
  for (int j = 0; j < 4; j++) PetscCall(VecRestoreArrayRead(parts[j], &entries[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCalibrateEach(SSRModel model, SSRLadder ladders[])
{
  PetscBool any, defined;
  Vec      *parts;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(model->x, 5, &parts));
  PetscCall(Ask(ladders, parts[4], &any));
  for (PetscInt newer = 0; any; newer = 2 - newer) {
    PetscCall(SSRModelParts(model, parts[4], 1, parts[newer], parts[newer + 1], &defined));
    PetscCall(Answer(ladders, parts + newer, parts + 2 - newer, defined));
    PetscCall(Ask(ladders, parts[4], &any));
  }
  PetscCall(VecDestroyVecs(5, &parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}
