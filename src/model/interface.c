/* The model's settings, and what others may ask of it. */
#include "secant/secant.h"

PetscErrorCode SSRModelCheckSettings(MPI_Comm comm, const SSRModelSettings *settings)
{
  const PetscReal noise = settings->noise, step = settings->step;

  PetscFunctionBegin;
  PetscCheck((unsigned)settings->type <= SSR_HESSIAN_PRODUCTS, comm, PETSC_ERR_ARG_OUTOFRANGE, "There is no model of the Hessian with the number %d",
             (int)settings->type);
  PetscCheck(noise == PETSC_DECIDE || (noise >= 0 && isfinite(noise)), comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The noise (-ssr_gradient_noise) must be finite and not negative, unlike %g", noise);
  PetscCheck(step == PETSC_DECIDE || (step > 0 && isfinite(step)), comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The step (-ssr_difference_step) must be finite and positive, unlike %g", step);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelReadOptions(MPI_Comm comm, SSROptionItems items, SSRModelSettings *settings)
{
  SSRModelSettings read = *settings;
  PetscInt         type = read.type;

  PetscFunctionBegin;
  PetscCall(SSROptionsChoice(items, (SSROption){"-ssr_hessian_model", "What stands in for a Hessian that is not given", "SSRSetHessianModel"}, SSRHessianModels,
                             &type, NULL));
  PetscCall(SSROptionsReal(items, (SSROption){"-ssr_gradient_noise", "Error of an entry of the gradient, or auto", "SSRSetGradientNoise"}, PETSC_TRUE,
                           &read.noise, NULL));
  PetscCall(
      SSROptionsReal(items, (SSROption){"-ssr_difference_step", "Step of finite differences, or auto", "SSRSetDifferenceStep"}, PETSC_TRUE, &read.step, NULL));
  read.type = (SSRHessianModel)type;
  PetscCall(SSRModelCheckSettings(comm, &read));
  *settings = read;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelGetState(SSRModel model, SSRModelState *state)
{
  PetscFunctionBegin;
  *state         = model->state;
  state->idle    = model->idle;
  state->profile = model->differences.mixed && model->settings.noise < 0 ? model->differences.noise : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A skew part K moves the eigenvalue of a unit mode v by less than |K v|, unless another eigenvalue is as near as that. */
PetscErrorCode SSRModelGetModeError(SSRModel model, Vec v, PetscReal *error)
{
  const SSRDifferences *fd   = &model->differences;
  const Vec             part = model->work[2], image = model->work[3];
  PetscReal             length, skew                 = 0;

  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(part, v, model->live));
  PetscCall(VecNorm(part, NORM_2, &length));
  if (model->state.type == SSR_HESSIAN_SECANT && model->secant->space.count) {
    PetscCall(SSRSubspaceGetError(&model->secant->space, part, error));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (fd->skew) {
    PetscCall(MatMult(fd->skew, part, image));
    PetscCall(VecNorm(image, NORM_2, &skew));
  }
  *error = model->uncertainty * PetscSqr(length);
  if (fd->mixed) {
    PetscCall(VecAbs(part));
    PetscCall(MatMult(fd->errors, part, image));
    PetscCall(VecDot(image, part, error));
  }
  *error = SSR_SAFETY * *error + skew * length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By Weyl's inequality, an error of the Hessian moves no eigenvalue by more than its norm. The estimate of that is rough. */
PetscErrorCode SSRModelGetError(SSRModel model, Vec scale, PetscReal *error)
{
  PetscReal largest = 1, skew = 0;

  PetscFunctionBegin;
  if (scale) PetscCall(VecNorm(scale, NORM_INFINITY, &largest));
  if (model->differences.skew) PetscCall(MatNorm(model->differences.skew, NORM_INFINITY, &skew));
  *error = (SSR_SAFETY * model->uncertainty + skew) * PetscSqr(largest);
  if (!scale || !model->differences.mixed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMult(model->differences.errors, scale, model->work[0]));
  PetscCall(VecPointwiseMult(model->work[0], model->work[0], scale));
  PetscCall(VecNorm(model->work[0], NORM_INFINITY, error));
  *error *= SSR_SAFETY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelView(SSRModel model, PetscViewer viewer)
{
  const SSRDifferences *fd       = &model->differences;
  const SSRModelState  *state    = &model->state;
  char                  step[32] = "a step for each unknown";

  PetscFunctionBegin;
  if (!fd->mixed) PetscCall(PetscSNPrintf(step, sizeof(step), "step=%g", state->type == SSR_HESSIAN_DIFFERENCES ? fd->step : model->along.forward));
  if (state->type == SSR_HESSIAN_DIFFERENCES)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  by central differences in %" PetscInt_FMT " %s, with %s\n", fd->groups.count,
                                     fd->groups.sparse ? "colours" : "columns", step));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  %s forward differences with %s\n", state->inexact ? "a secant model, and" : "products by", step));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  differenced products=%" PetscInt_FMT ", gradients for the index=%" PetscInt_FMT ", noise of the gradient=%.1e\n",
                                   state->products, state->index_gradients, state->noise));
  PetscFunctionReturn(PETSC_SUCCESS);
}
