/* Products of the Hessian with vectors, by differences along them, and the shell matrix that consists of nothing else. */
#include "modelimpl.h"

PetscErrorCode SSRModelCalibrate(SSRModel model, Vec v, PetscReal hint, PetscBool thrifty, Vec derivative, PetscBool *usable)
{
  const PetscLogDouble began  = MPI_Wtime();
  const PetscInt       before = model->gradients;
  SSRLadder            ladder;
  PetscReal            largest, length, relative, size;

  PetscFunctionBegin;
  PetscCall(VecNorm(v, NORM_INFINITY, &largest));
  PetscCall(VecScale(v, 1 / largest));
  PetscCall(VecNorm(v, NORM_2, &length));
  PetscCall(SSRCalibrateAlong(model, v, hint, thrifty, &ladder, derivative));
  model->products++;
  model->seconds = (MPI_Wtime() - began) / (PetscLogDouble)(model->gradients - before);
  *usable        = (PetscBool)(ladder.error < 0.1 && ladder.slope > 0);
  if (!*usable) PetscFunctionReturn(PETSC_SUCCESS);
  model->noise = ladder.noisy ? ladder.noise : 0;
  /* Over the length, the gradient changes by slope * length. A forward difference errs by h / length, a central one by the square of that. */
  PetscCall(VecNorm(model->x, NORM_INFINITY, &size));
  if (!ladder.bent) ladder.length = ladder.step / PetscMax(ladder.error, PETSC_MACHINE_EPSILON); /* the least that a curvature so hidden allows */
  /* A noise that only the quartic term bounds is usually far below that bound. */
  relative = PetscMax(ladder.noise / (ladder.noisy || !thrifty ? 1 : 10) / ladder.slope, PETSC_MACHINE_EPSILON * (size + ladder.step)) / ladder.length;
  model->along.forward = model->given_step > 0 ? model->given_step : 2 * sqrt(relative) * ladder.length;
  model->along.central = model->given_step > 0 ? model->given_step : fmin(cbrt(relative) * ladder.length, (thrifty ? 4 : 1) * ladder.step);
  model->along.rung    = ladder.step;
  model->along.bound   = ladder.noise;
  model->along.size    = size;
  model->along.width   = length;
  model->along.length  = ladder.length;
  model->along.slope   = ladder.slope / length;
  model->along.noise   = relative * ladder.slope * ladder.length;
  model->along.error   = model->along.slope * model->along.forward / ladder.length + model->along.noise / (model->along.forward * length);
  model->length        = ladder.bent ? length * ladder.length : INFINITY;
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
  *h = largest == 0 ? 0 : model->given_step > 0 ? step / largest : step * sqrt(model->along.width / length) / sqrt(largest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the gradient fails, the other side is tried, and then shorter steps. */
PetscErrorCode SSRModelForward(SSRModel model, Vec v, Vec product, PetscBool *defined)
{
  PetscReal h;

  PetscFunctionBegin;
  PetscCall(Factor(model, v, model->along.forward, &h));
  *defined = (PetscBool)(h == 0);
  for (PetscInt tries = 0; tries < 6 && !*defined; tries++) {
    if (tries) h *= tries % 2 ? -1 : 0.5;
    PetscCall(VecWAXPY(model->work[0], h, v, model->x));
    PetscCall(SSRModelGradient(model, model->work[0], model->work[1], defined));
  }
  if (h == 0 || !*defined) PetscCall(VecZeroEntries(product));
  else {
    PetscCall(VecWAXPY(product, -1, model->g, model->work[1]));
    PetscCall(VecScale(product, 1 / h));
    model->products++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The even part shows how much the gradient bends along v, and the cubic term is taken to follow it. Noise has one of `size` parts along v. */
PetscErrorCode SSRModelCentral(SSRModel model, Vec v, Vec product, PetscReal *error, PetscBool *defined)
{
  PetscReal h, bend;

  PetscFunctionBegin;
  PetscCall(Factor(model, v, model->along.central, &h));
  *defined = PETSC_TRUE;
  if (h > 0) PetscCall(SSRModelParts(model, v, h, product, model->work[2], defined));
  PetscCall(h > 0 && *defined ? VecScale(product, 1 / h) : VecZeroEntries(product));
  model->products++;
  if (!error) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(model->work[2], NORM_2, &bend));
  *error = *defined ? (bend * model->along.central / model->along.length + model->along.noise / sqrt((PetscReal)model->size)) / h : INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An eigensolver cannot be told that a product failed, and so the error of the whole matrix becomes infinite. */
static PetscErrorCode Multiply(Mat shell, Vec v, Vec product)
{
  SSRModel  model;
  PetscBool defined;
  PetscInt  before;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &model));
  before = model->gradients;
  PetscCall(model->along.both_sides ? SSRModelCentral(model, v, product, NULL, &defined) : SSRModelForward(model, v, product, &defined));
  if (!defined) model->uncertainty = model->error = INFINITY;
  if (model->judging) model->index_gradients += model->gradients - before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProductsCreateShell(SSRModel model, Mat *shell)
{
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(model->x, &rows));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)model->x), rows, rows, model->size, model->size, model, shell));
  PetscCall(MatShellSetOperation(*shell, MATOP_MULT, (SSRMatOperation *)Multiply));
  PetscCall(MatShellSetOperation(*shell, MATOP_MULT_TRANSPOSE, (SSRMatOperation *)Multiply));
  PetscCall(MatSetOption(*shell, MAT_SYMMETRIC, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two more products than the calibration's, which is in work[2] and work[3]. Some entries of one product are small by chance, but not those of three. */
static PetscErrorCode Inspect(SSRModel model, PetscBool *defined, PetscBool *mixed)
{
  const Vec first = model->work[2], rows = model->work[3], product = model->work[4];
  PetscReal least, largest, forms[2], size;
  Vec       direction;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(first, &direction));
  PetscCall(VecNorm(rows, NORM_2, &size));
  for (int i = 0; i < 2 && *defined; i++) {
    PetscCall(SSRModelDirection(direction, SSR_MODEL_SEED + 1 + i));
    PetscCall(SSRModelForward(model, direction, product, defined));
    if (!i) PetscCall(VecDot(direction, rows, &forms[0]));
    if (!i) PetscCall(VecDot(first, product, &forms[1]));
    PetscCall(VecPointwiseMaxAbs(rows, rows, product));
  }
  PetscCall(VecDestroy(&direction));
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecMin(rows, NULL, &least));
  PetscCall(VecMax(rows, NULL, &largest));
  *mixed = (PetscBool)(least * 10 * SSR_MIXED < largest);
  PetscCheck(*mixed || fabs(forms[0] - forms[1]) <= PetscMax(SSR_ASYMMETRY, 100 * model->along.error / model->along.slope) * size,
             PetscObjectComm((PetscObject)first), PETSC_ERR_ARG_WRONG, SSR_NO_GRADIENT, fabs(forms[0] - forms[1]) / size);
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
  if (model->iterations == 1) PetscCall(Inspect(model, usable, mixed));
  /* Under noise, forward differences are good enough for a step, and would hide the signs of soft modes. */
  model->along.both_sides = (PetscBool)(model->judging && (model->noise > 0 || model->given_noise > 0));
  model->uncertainty      = model->along.error;
  if (model->along.both_sides)
    model->uncertainty =
        model->along.slope * PetscSqr(model->along.central / model->along.length) + model->along.noise / (model->along.central * model->along.width);
  model->error = model->uncertainty / model->along.slope;
  model->fresh = (PetscBool)(*usable && (model->judging || (model->noise == 0 && model->given_noise <= 0)));
  PetscCall(PetscObjectStateIncrease((PetscObject)model->H));
  PetscFunctionReturn(PETSC_SUCCESS);
}
