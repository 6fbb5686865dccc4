/* The life of a model. */
#include "modelimpl.h"

PetscErrorCode SSRModelCreate(SSRModel *model)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(model));
  (*model)->given_noise = (*model)->given_step = PETSC_DECIDE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Release(SSRModelProblem *problem)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&problem->like));
  PetscCall(MatDestroy(&problem->pattern));
  PetscCall(MatDestroy(&problem->preconditioner));
  PetscCall(MatDestroy(&problem->mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelBegin(SSRModel model, const SSRModelProblem *problem)
{
  const PetscObject objects[] = {(PetscObject)problem->like, (PetscObject)problem->pattern, (PetscObject)problem->preconditioner, (PetscObject)problem->mass};
  PetscBool         same      = PETSC_FALSE;
  PetscLayout       earlier, layout;

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(objects); i++) PetscCall(PetscObjectReference(objects[i]));
  if (model->H && problem->pattern == model->problem.pattern) {
    PetscCall(VecGetLayout(model->problem.like, &earlier));
    PetscCall(VecGetLayout(problem->like, &layout));
    PetscCall(PetscLayoutCompare(earlier, layout, &same));
  }
  PetscCall(same ? Release(&model->problem) : SSRModelReset(model));
  model->problem   = *problem;
  model->type      = SSR_HESSIAN_DIFFERENCES;
  model->fresh     = PETSC_FALSE;
  model->gradients = model->index_gradients = model->products = 0;
  if (!same) PetscCall(SSRDifferencesCreate(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelHessian(SSRModel model, SSRModelPurpose purpose, Vec x, PETSC_UNUSED Vec g, PETSC_UNUSED PetscInt count, PETSC_UNUSED const Vec null[],
                               PetscBool *defined)
{
  const PetscInt before = model->gradients;

  PetscFunctionBegin;
  PetscCall(SSRDifferencesCompute(model, x, defined));
  model->fresh = model->complete = *defined;
  if (purpose == SSR_MODEL_FOR_VERDICT) model->index_gradients += model->gradients - before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelObserve(PETSC_UNUSED SSRModel model, PETSC_UNUSED Vec x, PETSC_UNUSED Vec g)
{
  PetscFunctionBegin;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By Weyl's inequality, an error of the Hessian moves no eigenvalue by more than its norm. The estimate of that is rough. */
PetscErrorCode SSRModelGetError(SSRModel model, Vec scale, PetscReal *error)
{
  Mat scaled;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(model->H, MAT_COPY_VALUES, &scaled));
  if (scale) PetscCall(MatDiagonalScale(scaled, scale, scale));
  PetscCall(MatNorm(scaled, NORM_INFINITY, error));
  *error *= 4 * model->error;
  PetscCall(MatDestroy(&scaled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelView(SSRModel model, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(SSRDifferencesView(model->differences, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelReset(SSRModel model)
{
  PetscFunctionBegin;
  PetscCall(SSRDifferencesDestroy(&model->differences));
  PetscCall(MatDestroy(&model->H));
  PetscCall(Release(&model->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelDestroy(SSRModel *model)
{
  PetscFunctionBegin;
  if (*model) PetscCall(SSRModelReset(*model));
  PetscCall(PetscFree(*model));
  PetscFunctionReturn(PETSC_SUCCESS);
}
