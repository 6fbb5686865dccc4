/* The model's settings, and what others may ask of it. */
#include "modelimpl.h"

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

static PetscErrorCode GuessFromGeometry(void *ctx, Vec x, Mat guess)
{
  const SSRModelProblem *problem = ctx;
  Vec                    whole;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(problem->whole, &whole));
  PetscCall(VecCopy(problem->free ? problem->whole : x, whole));
  if (problem->free) PetscCall(VecISCopy(whole, problem->free, SCATTER_FORWARD, x));
  PetscCall(SSRMoleculeHessian(problem->molecule, whole, problem->free, guess));
  PetscCall(VecDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelStart(SSRModel model, const SSRModelSettings *settings, const SSRModelProblem *problem)
{
  PetscFunctionBegin;
  model->requested   = settings->type;
  model->given_noise = settings->noise;
  model->given_step  = settings->step;
  model->max_it      = problem->max_it;
  model->guess       = problem->molecule ? GuessFromGeometry : NULL;
  model->guess_ctx   = &model->problem;
  PetscCall(SSRModelBegin(model, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelSeed(SSRModel model, PetscInt count, const Vec x[], const Vec g[])
{
  PetscFunctionBegin;
  PetscCall(VecDestroyVecs(2 * model->seeds, &model->seed));
  model->seeds = count;
  if (count) PetscCall(VecDuplicateVecs(model->x, 2 * count, &model->seed));
  for (PetscInt i = 0; i < 2 * count; i++) PetscCall(VecCopy((i % 2 ? g : x)[i / 2], model->seed[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelUpdate(SSRModel model, Vec x, Vec g, PetscInt count, const Vec null[], PetscBool *defined)
{
  PetscFunctionBegin;
  PetscCall(SSRModelHessian(model, SSR_MODEL_FOR_STEP, x, g, count, null, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelMeasure(SSRModel model, Vec x, Vec g, PetscInt count, const Vec null[], PetscBool *defined)
{
  PetscFunctionBegin;
  PetscCall(SSRModelHessian(model, SSR_MODEL_FOR_VERDICT, x, g, count, null, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelMeasureModes(SSRModel model, PetscInt count, PetscBool *defined)
{
  PetscFunctionBegin;
  PetscCall(SSRModelEigenpairs(model, count, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelRefineModes(SSRModel model, PetscInt count, PETSC_UNUSED const Vec modes[], PetscBool *changed, PetscBool *defined)
{
  const PetscInt before = model->gradients;

  PetscFunctionBegin;
  *defined = PETSC_TRUE;
  if (model->refined < count) PetscCall(SSRModelEigenpairs(model, count, defined));
  model->refined = count;
  *changed       = (PetscBool)(model->gradients > before);
  if (!*changed) model->refined = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelGetModeError(SSRModel model, Vec v, PetscReal *error)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(v, model->work[1]));
  PetscCall(VecAbs(model->work[1]));
  PetscCall(model->differences->mixed ? MatMult(model->differences->errors, model->work[1], model->work[0])
                                      : VecAXPBY(model->work[0], model->uncertainty, 0, model->work[1]));
  PetscCall(VecDot(model->work[0], model->work[1], error));
  *error *= SSR_SAFETY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelGetState(SSRModel model, SSRModelState *state)
{
  PetscFunctionBegin;
  *state = (SSRModelState){.type            = model->type,
                           .H               = model->H,
                           .measured        = model->fresh,
                           .complete        = model->complete,
                           .inexact         = model->inexact,
                           .length          = model->length,
                           .error           = model->error,
                           .noise           = model->noise,
                           .gradients       = model->gradients,
                           .index_gradients = model->index_gradients,
                           .products        = model->products};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMeasureNoise(SSRModelGradientFn *gradient, void *ctx, Vec x, Vec g, PetscReal *noise)
{
  struct _n_SSRModel model = {.problem = {.gradient = gradient, .ctx = ctx}, .x = x, .g = g};
  SSRLadder          ladder;

  PetscFunctionBegin;
  PetscCall(VecGetSize(x, &model.size));
  PetscCall(VecDuplicateVecs(x, 4, &model.work));
  PetscCall(SSRModelDirection(model.work[2], SSR_MODEL_SEED));
  PetscCall(SSRCalibrateAlong(&model, model.work[2], 0, PETSC_FALSE, &ladder, model.work[3]));
  PetscCall(VecDestroyVecs(4, &model.work));
  *noise = ladder.noisy ? ladder.noise : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
