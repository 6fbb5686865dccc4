/* The life of a model, the choice of its type, and the way back to differences where a cheaper type fails. */
#include "secant.h"
#include <ssr/private/dense.h>

/* Up to the first size, the secant model's eigendecomposition takes a few hundredths of a second. Up to the second, a dense matrix is bearable. */
#define SMALL    600
#define BEARABLE 4000
/* The iterations that are kept for Newton's method, and the number of whole Hessians that a cheaper model may cost before it gives way. */
#define RESERVE 40
#define BUDGET  12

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

static PetscErrorCode SetUp(SSRModel model)
{
  const Vec like  = model->problem.like;
  PetscBool dense = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(VecGetSize(like, &model->size));
  PetscCall(VecDuplicate(like, &model->x));
  PetscCall(VecDuplicate(like, &model->g));
  PetscCall(VecDuplicateVecs(like, SSR_MODEL_WORK, &model->work));
  PetscCall(PetscNew(&model->differences));
  PetscCall(VecDuplicate(like, &model->differences->steps));
  PetscCall(SSRGroupsSetUp(&model->differences->groups, model->problem.pattern, model->size));
  if (model->problem.pattern) PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)model->problem.pattern, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (dense) model->dense = model->problem.pattern;
  PetscCall(PetscObjectReference((PetscObject)model->dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Points H at the matrix of the type. */
static PetscErrorCode Use(SSRModel model, SSRHessianModel type)
{
  const MPI_Comm comm   = PetscObjectComm((PetscObject)model->x);
  const Mat      sparse = type == SSR_HESSIAN_DIFFERENCES ? model->differences->groups.sparse : NULL;
  PetscInt       rows;

  PetscFunctionBegin;
  if (type == SSR_HESSIAN_PRODUCTS && !model->shell) PetscCall(SSRProductsCreateShell(model, &model->shell));
  if (type != SSR_HESSIAN_PRODUCTS && !sparse && !model->dense) {
    PetscCall(VecGetLocalSize(model->x, &rows));
    PetscCall(SSRCheckMemory(comm, 2 * (PetscLogDouble)rows * (PetscLogDouble)model->size * sizeof(PetscScalar),
                             "a Hessian by finite differences, without a DM or a sparse pattern,"));
    PetscCall(MatCreateDense(comm, rows, rows, model->size, model->size, NULL, &model->dense));
  }
  model->H       = type == SSR_HESSIAN_PRODUCTS ? model->shell : sparse ? sparse : model->dense;
  model->type    = type;
  model->inexact = (PetscBool)(type == SSR_HESSIAN_SECANT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the secant model, whose steps are many, has iterations to spare. Whoever gives a guess has asked for it. */
static PetscBool Patient(SSRModel model)
{
  return (PetscBool)(model->max_it > (model->guess ? 0 : model->iterations + RESERVE));
}

static SSRHessianModel Choose(SSRModel model)
{
  const SSRGroups *groups = &model->differences->groups;

  if (model->requested != SSR_HESSIAN_AUTO) return model->requested;
  if (model->guess && model->size <= BEARABLE && Patient(model)) return SSR_HESSIAN_SECANT;
  if (groups->count <= PetscMax(SSR_FEW_GROUPS, model->size / 4) || 4 * model->problem.k > groups->count) return SSR_HESSIAN_DIFFERENCES;
  if (model->size <= SMALL) return Patient(model) ? SSR_HESSIAN_SECANT : SSR_HESSIAN_DIFFERENCES;
  return groups->sparse ? SSR_HESSIAN_DIFFERENCES : SSR_HESSIAN_PRODUCTS;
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
  model->problem = *problem;
  if (!same) PetscCall(SetUp(model));
  model->fresh = model->complete = model->differences->mixed = model->differences->alike = PETSC_FALSE;
  model->gradients = model->index_gradients = model->products = model->iterations = 0;
  model->noise = model->differences->reached = 0;
  PetscCall(Use(model, Choose(model)));
  if (model->secant) model->secant->postponed = PETSC_FALSE;
  if (model->type == SSR_HESSIAN_SECANT) PetscCall(SSRSecantBegin(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the clock can tell that gradients are dear. It must say so by far: a second each, and more than the secant model's algebra. */
static PetscErrorCode Dear(SSRModel model, PetscBool *dear)
{
  PetscLogDouble seconds = model->seconds;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MIN, PetscObjectComm((PetscObject)model->x)));
  *dear = (PetscBool)(seconds > PetscMax(1, 2e-10 * pow((double)model->size, 3)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The whole Hessian, which the secant model then goes on from. */
static PetscErrorCode Complete(SSRModel model, PetscBool *defined)
{
  const SSRHessianModel type = model->type;
  Mat                   whole;

  PetscFunctionBegin;
  PetscCall(PetscInfo(NULL, "the %s model falls back on differences\n", type == SSR_HESSIAN_SECANT ? "secant" : "products"));
  PetscCall(Use(model, SSR_HESSIAN_DIFFERENCES));
  PetscCall(SSRDifferencesCompute(model, defined));
  if (type != SSR_HESSIAN_SECANT || !*defined || !model->secant->started || model->differences->mixed) PetscFunctionReturn(PETSC_SUCCESS);
  whole = model->H;
  PetscCall(Use(model, type));
  if (whole != model->H) PetscCall(SSRDenseCopy(whole, model->H));
  PetscCall(SSRSecantDecompose(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At each new point. A cheaper model gives way once it has cost more than differences would have; products make as much of an iteration as those. */
static PetscErrorCode Reconsider(SSRModel model)
{
  const PetscInt whole = 2 * model->differences->groups.count;
  PetscBool      spent = PETSC_FALSE;

  PetscFunctionBegin;
  if (model->type == SSR_HESSIAN_DIFFERENCES && model->secant && model->secant->postponed && model->differences->spread < 10 * SSR_MIXED) {
    model->differences->mixed   = PETSC_FALSE;
    model->differences->reached = 0;
    PetscCall(Use(model, SSR_HESSIAN_SECANT));
    PetscCall(SSRSecantBegin(model));
  }
  if (model->type == SSR_HESSIAN_SECANT) spent = (PetscBool)(!Patient(model) || model->gradients + model->iterations > 100 + BUDGET * whole);
  if (model->type == SSR_HESSIAN_PRODUCTS) spent = (PetscBool)(model->size <= BEARABLE && model->gradients / whole > model->iterations);
  if (spent && model->requested == SSR_HESSIAN_AUTO) PetscCall(Use(model, SSR_HESSIAN_DIFFERENCES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareProducts(SSRModel model, PetscBool *done, PetscBool *defined)
{
  const PetscBool choose = (PetscBool)(model->requested == SSR_HESSIAN_AUTO && model->size <= BEARABLE);
  PetscBool       mixed, dear = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SSRProductsPrepare(model, defined, &mixed));
  *done = (PetscBool)(model->size > BEARABLE || (*defined && !(mixed && choose)));
  if (*done && choose && model->iterations == 1 && !model->judging && Patient(model)) PetscCall(Dear(model, &dear));
  if (!dear) PetscFunctionReturn(PETSC_SUCCESS);
  model->fresh = PETSC_FALSE;
  PetscCall(Use(model, SSR_HESSIAN_SECANT));
  PetscCall(SSRSecantBegin(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelHessian(SSRModel model, SSRModelPurpose purpose, Vec x, Vec g, PetscInt count, const Vec null[], PetscBool *defined)
{
  const PetscInt before = model->gradients;
  PetscBool      same = PETSC_FALSE, done = PETSC_TRUE;

  PetscFunctionBegin;
  *defined       = PETSC_TRUE;
  model->judging = (PetscBool)(purpose == SSR_MODEL_FOR_VERDICT);
  if (model->iterations) PetscCall(VecEqual(x, model->x, &same));
  if (same && model->fresh) PetscFunctionReturn(PETSC_SUCCESS);
  if (!same) {
    model->iterations++;
    model->fresh = model->complete = PETSC_FALSE;
    PetscCall(Reconsider(model));
    if (model->type == SSR_HESSIAN_SECANT) PetscCall(SSRSecantMove(model, x, g, count, null));
    PetscCall(VecCopy(x, model->x));
    PetscCall(VecCopy(g, model->g));
  }
  if (model->type == SSR_HESSIAN_PRODUCTS) {
    PetscCall(PrepareProducts(model, &done, defined));
    if (model->type == SSR_HESSIAN_SECANT) PetscCall(SSRSecantMove(model, x, g, count, null));
  }
  if (model->type == SSR_HESSIAN_SECANT) PetscCall(SSRSecantPrepare(model, purpose, &done));
  if (model->type == SSR_HESSIAN_DIFFERENCES) PetscCall(SSRDifferencesCompute(model, defined));
  else if (!done) PetscCall(Complete(model, defined));
  if (model->given_noise >= 0) model->noise = SSRModelLeastNoise(model, model->size);
  if (model->judging) model->index_gradients += model->gradients - before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelEigenpairs(SSRModel model, PetscInt count, PetscBool *defined)
{
  PetscBool done;

  PetscFunctionBegin;
  *defined       = PETSC_TRUE;
  model->judging = PETSC_FALSE;
  if (model->type != SSR_HESSIAN_SECANT || model->complete || !count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRSecantEigenpairs(model, PetscMin(count, model->secant->space.dimension), &done));
  if (!done) PetscCall(Complete(model, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By Weyl's inequality, an error of the Hessian moves no eigenvalue by more than its norm. The estimate of that is rough. */
PetscErrorCode SSRModelGetError(SSRModel model, Vec scale, PetscReal *error)
{
  PetscReal largest = 1;

  PetscFunctionBegin;
  if (scale && model->differences->mixed) {
    PetscCall(MatMult(model->differences->errors, scale, model->work[0]));
    PetscCall(VecPointwiseMult(model->work[0], model->work[0], scale));
    PetscCall(VecNorm(model->work[0], NORM_INFINITY, error));
  } else {
    if (scale) PetscCall(VecNorm(scale, NORM_INFINITY, &largest));
    *error = model->uncertainty * PetscSqr(largest);
  }
  *error *= SSR_SAFETY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelGetDiagonalErrors(SSRModel model, Vec errors)
{
  PetscFunctionBegin;
  PetscCall(model->differences->mixed ? MatGetDiagonal(model->differences->errors, errors) : VecSet(errors, model->uncertainty));
  PetscCall(VecScale(errors, SSR_SAFETY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelView(SSRModel model, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (model->type == SSR_HESSIAN_DIFFERENCES) PetscCall(SSRDifferencesView(model->differences, viewer));
  else
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %s forward differences with step=%g\n", model->inexact ? "a secant model, and" : "products by",
                                     model->along.forward));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  differenced products=%" PetscInt_FMT ", gradients for the index=%" PetscInt_FMT ", noise of the gradient=%.1e\n",
                                   model->products, model->index_gradients, model->noise));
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
  PetscCall(SSRSecantDestroy(&model->secant));
  PetscCall(SSRModelSeed(model, 0, NULL, NULL));
  PetscCall(VecDestroy(&model->x));
  PetscCall(VecDestroy(&model->g));
  PetscCall(VecDestroyVecs(SSR_MODEL_WORK, &model->work));
  PetscCall(MatDestroy(&model->dense));
  PetscCall(MatDestroy(&model->shell));
  PetscCall(Release(&model->problem));
  model->H = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelDestroy(SSRModel *model)
{
  PetscFunctionBegin;
  if (*model) PetscCall(SSRModelReset(*model));
  if (*model) PetscCall(SSRMoleculeDestroy(&(*model)->molecule));
  PetscCall(PetscFree(*model));
  PetscFunctionReturn(PETSC_SUCCESS);
}
