/* Products of the Hessian with vectors, by differences along them, and the shell matrix that consists of nothing else. */
#include "modelimpl.h"

/* A forward difference with this relative error hides ordinary eigenvalues. */
#define TOO_ROUGH 0.1

static PetscReal CentralError(SSRModel model)
{
  return model->along.slope * PetscSqr(model->along.central / model->along.length) + model->along.noise / (model->along.central * model->along.width);
}

PetscErrorCode SSRModelCalibrate(SSRModel model, Vec v, PetscReal hint, PetscBool thrifty, Vec derivative, PetscBool *usable)
{
  SSRLadder ladder;
  PetscReal largest, length, relative, size;

  PetscFunctionBegin;
  PetscCall(VecNorm(v, NORM_INFINITY, &largest));
  PetscCall(VecScale(v, 1 / largest));
  PetscCall(VecNorm(v, NORM_2, &length));
  PetscCall(SSRCalibrateAlong(model, v, hint, thrifty, &ladder, derivative));
  model->state.products++;
  *usable = (PetscBool)(ladder.error < (ladder.bounded ? 1 : 0.1) && ladder.slope > 0);
  if (!*usable) PetscFunctionReturn(PETSC_SUCCESS);
  model->noise = ladder.noisy ? ladder.noise : 0;
  /* Over the length, the gradient changes by slope * length. A forward difference errs by h / length, a central one by the square of that. */
  PetscCall(SSRModelScale(model, &size));
  if (!ladder.bent) ladder.length = ladder.step / PetscMax(ladder.error, PETSC_MACHINE_EPSILON); /* the least that a curvature so hidden allows */
  /* A noise that only the quartic term bounds is usually far below that bound. */
  relative = PetscMax(ladder.noise / (ladder.noisy || !thrifty ? 1 : 10) / ladder.slope, PETSC_MACHINE_EPSILON * (size + ladder.step)) / ladder.length;
  model->along.forward   = model->settings.step > 0 ? model->settings.step : 2 * sqrt(relative) * ladder.length;
  model->along.central   = model->settings.step > 0 ? model->settings.step : fmin(cbrt(relative) * ladder.length, (thrifty ? 4 : 1) * ladder.step);
  model->along.rung      = ladder.step;
  model->along.bound     = ladder.noise;
  model->along.size      = size;
  model->along.width     = length;
  model->along.length    = ladder.length;
  model->along.slope     = ladder.slope / length;
  model->along.noise     = relative * ladder.slope * ladder.length;
  model->along.error     = model->along.slope * model->along.forward / ladder.length + model->along.noise / (model->along.forward * length);
  model->state.length    = ladder.bent ? length * ladder.length : INFINITY;
  model->along.two_sided = (PetscBool)(model->settings.step <= 0 && model->along.error > TOO_ROUGH * model->along.slope);
  if (model->along.two_sided) model->along.error = CentralError(model);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor of v for a step that suited the calibration's vector. One with few large entries would bend the gradient sooner if its length were
   kept, and drown in noise sooner if its largest entry were: this lies between. */
static PetscErrorCode Factor(SSRModel model, Vec v, PetscReal step, PetscReal *h)
{
  PetscReal length, largest;

  PetscFunctionBegin;
  PetscCall(VecNorm(v, NORM_2, &length));
  PetscCall(VecNorm(v, NORM_INFINITY, &largest));
  *h = largest == 0 ? 0 : model->settings.step > 0 ? step / largest : step * sqrt(model->along.width / length) / sqrt(largest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the even part in work[2]. */
static PetscErrorCode Central(SSRModel model, Vec v, PetscReal step, Vec product, PetscReal *h, PetscBool *defined)
{
  PetscFunctionBegin;
  PetscCall(Factor(model, v, step, h));
  *defined = PETSC_TRUE;
  if (*h > 0) PetscCall(SSRModelParts(model, v, *h, product, model->work[2], defined));
  PetscCall(*h > 0 && *defined ? VecScale(product, 1 / *h) : VecZeroEntries(product));
  model->state.products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the gradient fails, the other side is tried, and then shorter steps. */
PetscErrorCode SSRModelForward(SSRModel model, Vec v, Vec product, PetscBool *defined)
{
  PetscReal h;

  PetscFunctionBegin;
  if (model->along.two_sided) PetscFunctionReturn(Central(model, v, model->along.central, product, &h, defined));
  PetscCall(Factor(model, v, model->along.forward, &h));
  *defined = (PetscBool)(h == 0);
  for (PetscInt tries = 0; tries < 6 && !*defined; tries++) {
    if (tries) h *= tries % 2 ? -1 : 0.5;
    PetscCall(SSRModelGradient(model, h, v, model->work[1], defined));
  }
  if (h == 0 || !*defined) PetscCall(VecZeroEntries(product));
  else {
    PetscCall(VecWAXPY(product, -1, model->g, model->work[1]));
    PetscCall(VecScale(product, 1 / h));
    model->state.products++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The even part shows how much the gradient bends along v, and the cubic term is taken to follow it. Noise has one of `size` parts along v.
  Longer steps have less of it. Richardson's extrapolation cancels their cubic term, and the next is taken to be smaller by the square of step / length.
*/
PetscErrorCode SSRModelCurvature(SSRModel model, Vec v, PetscInt doublings, Vec product, PetscReal *error, PetscBool *defined)
{
  const PetscReal noise = model->along.noise / sqrt((PetscReal)model->size), length = model->along.length;
  Vec             shorter = model->work[3], longer = model->work[4];
  PetscReal       step   = model->along.central, h, bend, curvature, quotients[2];
  PetscBool       usable = (PetscBool)(model->settings.step <= 0);

  PetscFunctionBegin;
  PetscCall(Central(model, v, step, product, &h, defined));
  PetscCall(VecNorm(model->work[2], NORM_2, &bend));
  PetscCall(VecDot(product, v, &curvature));
  PetscCall(VecCopy(product, shorter));
  *error = *defined ? (bend * step / length + noise) / h : INFINITY;
  for (PetscInt i = 0; i < doublings && usable && *defined && fabs(curvature) <= SSR_CERTAIN * *error && 4 * step < length; i++) {
    PetscReal left;

    PetscCall(Central(model, v, 2 * step, longer, &h, &usable));
    PetscCall(VecMDot(v, 2, (Vec[]){shorter, longer}, quotients));
    left = 2 * noise / h + fabs(quotients[1] - quotients[0]) * PetscSqr(2 * step / length);
    if (!usable || left >= *error) break;
    *error    = left;
    curvature = (4 * quotients[0] - quotients[1]) / 3;
    PetscCall(VecAXPBYPCZ(product, 4.0 / 3, -1.0 / 3, 0, shorter, longer));
    PetscCall(VecSwap(shorter, longer));
    step *= 2;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forward differences are good enough for a step, and would hide the signs of soft modes.
   An eigensolver cannot be told that a product failed, and so the error of the whole matrix becomes infinite. */
static PetscErrorCode Multiply(Mat shell, Vec v, Vec product)
{
  SSRModel  model;
  PetscBool defined;
  PetscInt  before;
  PetscReal h;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &model));
  before = model->state.gradients;
  PetscCall(model->judging ? Central(model, v, model->along.central, product, &h, &defined) : SSRModelForward(model, v, product, &defined));
  if (!defined) model->uncertainty = model->state.error = INFINITY;
  if (model->judging) model->state.index_gradients += model->state.gradients - before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelCreateShell(SSRModel model, PetscErrorCode (*multiply)(Mat, Vec, Vec), Mat *shell)
{
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(model->x, &rows));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)model->x), rows, rows, model->size, model->size, model, shell));
  PetscCall(MatShellSetOperation(*shell, MATOP_MULT, (SSRMatOperation *)multiply));
  PetscCall(MatShellSetOperation(*shell, MATOP_MULT_TRANSPOSE, (SSRMatOperation *)multiply));
  PetscCall(MatSetOption(*shell, MAT_SYMMETRIC, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProductsCreate(SSRModel model)
{
  PetscFunctionBegin;
  PetscCall(SSRModelCreateShell(model, Multiply, &model->shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two more products than the calibration's, which is in work[2] and work[3]. Some entries of one product are small by chance, but not those of three. */
static PetscErrorCode Inspect(SSRModel model, PetscBool *defined, PetscBool *mixed)
{
  const Vec rows = model->work[3];
  PetscReal range, forms[3][3], size, square = 0;
  Vec      *v, *products;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(rows, 6, &v));
  products = v + 3;
  PetscCall(VecCopy(model->work[2], v[0]));
  PetscCall(VecCopy(rows, products[0]));
  PetscCall(VecNorm(rows, NORM_2, &size));
  for (int i = 1; i < 3 && *defined; i++) {
    PetscCall(SSRModelDirection(v[i], SSR_MODEL_SEED + i));
    PetscCall(SSRModelForward(model, v[i], products[i], defined));
    PetscCall(VecPointwiseMaxAbs(rows, rows, products[i]));
  }
  for (int i = 0; i < 3; i++) PetscCall(VecMDot(v[i], 3, products, forms[i]));
  PetscCall(VecDestroyVecs(6, &v));
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 0; i < 3; i++) square += PetscSqr(forms[i][(i + 1) % 3] - forms[(i + 1) % 3][i]) / 3;
  PetscCall(SSRModelRange(model, rows, &range));
  *mixed                 = (PetscBool)(range > 10 * SSR_MIXED);
  model->state.asymmetry = sqrt(square * (PetscReal)model->size) / (size * model->along.width);
  if (*mixed || model->state.asymmetry < 10 * SSR_SKEW * model->along.error / model->along.slope) model->state.asymmetry = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProductsPrepare(SSRModel model, PetscBool *usable, PetscBool *mixed)
{
  const Vec direction = model->work[2], derivative = model->work[3];

  PetscFunctionBegin;
  *mixed = PETSC_FALSE;
  PetscCall(SSRModelDirection(direction, SSR_MODEL_SEED));
  PetscCall(SSRModelCalibrate(model, direction, 0, PETSC_FALSE, derivative, usable));
  if (!*usable) PetscFunctionReturn(PETSC_SUCCESS);
  if (model->points == 1) PetscCall(Inspect(model, usable, mixed));
  model->uncertainty = model->judging ? CentralError(model) : model->along.error;
  model->uncertainty += model->state.asymmetry * model->along.slope / (2 * SSR_SAFETY);
  model->state.error    = model->uncertainty / model->along.slope;
  model->state.measured = (PetscBool)(*usable && model->judging);
  PetscCall(PetscObjectStateIncrease((PetscObject)model->state.H));
  PetscFunctionReturn(PETSC_SUCCESS);
}
