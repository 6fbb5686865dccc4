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

/* H becomes the matrix with the pattern, or else a dense one. */
static PetscErrorCode SetUp(SSRModel model)
{
  const Vec      like  = model->problem.like;
  const MPI_Comm comm  = PetscObjectComm((PetscObject)like);
  PetscBool      dense = PETSC_FALSE;
  PetscInt       rows;

  PetscFunctionBegin;
  PetscCall(VecGetSize(like, &model->size));
  PetscCall(VecGetLocalSize(like, &rows));
  PetscCall(VecDuplicate(like, &model->x));
  PetscCall(VecDuplicate(like, &model->g));
  PetscCall(VecDuplicateVecs(like, SSR_MODEL_WORK, &model->work));
  PetscCall(PetscNew(&model->differences));
  PetscCall(VecDuplicate(like, &model->differences->steps));
  PetscCall(SSRGroupsSetUp(&model->differences->groups, model->problem.pattern, model->size));
  if (model->problem.pattern) PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)model->problem.pattern, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  model->H = dense ? model->problem.pattern : model->differences->groups.sparse;
  PetscCall(PetscObjectReference((PetscObject)model->H));
  if (model->H) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCheckMemory(comm, 2 * (PetscLogDouble)rows * (PetscLogDouble)model->size * sizeof(PetscScalar),
                           "a Hessian by finite differences, without a DM or a sparse pattern,"));
  PetscCall(MatCreateDense(comm, rows, rows, model->size, model->size, NULL, &model->H));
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
  if (!same) PetscCall(SetUp(model));
  model->noise = model->differences->reached = 0;
  model->differences->mixed                  = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelHessian(SSRModel model, SSRModelPurpose purpose, Vec x, Vec g, PETSC_UNUSED PetscInt count, PETSC_UNUSED const Vec null[],
                               PetscBool *defined)
{
  const PetscInt before = model->gradients;

  PetscFunctionBegin;
  *defined = PETSC_FALSE;
  if (model->fresh && purpose == SSR_MODEL_FOR_VERDICT) PetscCall(VecEqual(x, model->x, defined));
  if (*defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(x, model->x));
  PetscCall(VecCopy(g, model->g));
  PetscCall(SSRDifferencesCompute(model, defined));
  if (model->given_noise >= 0) model->noise = SSRModelLeastNoise(model, model->size);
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
  const PetscReal safety  = 4;
  PetscReal       largest = 1;

  PetscFunctionBegin;
  if (scale && model->differences->mixed) {
    PetscCall(MatMult(model->differences->errors, scale, model->work[0]));
    PetscCall(VecPointwiseMult(model->work[0], model->work[0], scale));
    PetscCall(VecNorm(model->work[0], NORM_INFINITY, error));
  } else {
    if (scale) PetscCall(VecNorm(scale, NORM_INFINITY, &largest));
    *error = model->uncertainty * PetscSqr(largest);
  }
  *error *= safety;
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
  if (model->differences) {
    PetscCall(SSRGroupsReset(&model->differences->groups));
    PetscCall(VecDestroy(&model->differences->steps));
    PetscCall(VecDestroy(&model->differences->noise));
    PetscCall(MatDestroy(&model->differences->errors));
  }
  PetscCall(PetscFree(model->differences));
  PetscCall(VecDestroy(&model->x));
  PetscCall(VecDestroy(&model->g));
  PetscCall(VecDestroyVecs(SSR_MODEL_WORK, &model->work));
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
