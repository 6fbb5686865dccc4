/* The life of a model, the choice of its type, and the one fallback: to differences. */
#include "secant/secant.h"
#include <ssr/private/dense.h>

/* Up to the first size, the secant model's eigendecomposition takes a few hundredths of a second. Up to the second, a dense matrix is bearable. */
#define SMALL    600
#define BEARABLE 4000
/* From this size on, a molecule's secant model is cheaper with limited memory. */
#define MANY_ATOMS 300
/* The iterations that are kept for Newton's method, and the number of whole Hessians that the secant model may cost before it gives way. */
#define RESERVE 40
#define BUDGET  12
/* Rigid motions are exact symmetries, which a calculator's grids and boxes break by up to this share of a typical curvature. */
#define GRID 1e-2

PetscErrorCode SSRModelCreate(SSRModel *model)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees the problem and, if `all`, the storage too. */
static PetscErrorCode Release(SSRModel model, PetscBool all)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&model->problem.like));
  PetscCall(MatDestroy(&model->problem.pattern));
  PetscCall(MatDestroy(&model->problem.preconditioner));
  PetscCall(MatDestroy(&model->problem.mass));
  PetscCall(VecDestroy(&model->problem.whole));
  PetscCall(ISDestroy(&model->problem.free));
  PetscCall(SSRSecantDestroy(&model->secant));
  PetscCall(MatDestroy(&model->differences.skew));
  if (!all) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRGroupsReset(&model->differences.groups));
  PetscCall(VecDestroy(&model->differences.steps));
  PetscCall(VecDestroy(&model->differences.noise));
  PetscCall(MatDestroy(&model->differences.errors));
  PetscCall(VecDestroy(&model->differences.chosen));
  PetscCall(VecDestroy(&model->first));
  PetscCall(VecDestroy(&model->x));
  PetscCall(VecDestroy(&model->g));
  PetscCall(VecDestroy(&model->live));
  PetscCall(VecDestroyVecs(SSR_MODEL_WORK, &model->work));
  PetscCall(MatDestroy(&model->dense));
  PetscCall(MatDestroy(&model->shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(SSRModel model)
{
  const Vec like  = model->problem.like;
  PetscBool dense = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(VecGetSize(like, &model->size));
  PetscCall(VecDuplicate(like, &model->x));
  PetscCall(VecDuplicate(like, &model->first));
  PetscCall(VecDuplicate(like, &model->g));
  PetscCall(VecDuplicate(like, &model->differences.chosen));
  PetscCall(VecDuplicate(like, &model->live));
  PetscCall(VecDuplicateVecs(like, SSR_MODEL_WORK, &model->work));
  PetscCall(VecDuplicate(like, &model->differences.steps));
  PetscCall(SSRGroupsSetUp(&model->differences.groups, model->problem.pattern, model->size));
  if (model->problem.pattern) PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)model->problem.pattern, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (dense) model->dense = model->problem.pattern;
  PetscCall(PetscObjectReference((PetscObject)model->dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Points H at the matrix of the type. */
static PetscErrorCode Use(SSRModel model, SSRHessianModel type)
{
  const MPI_Comm  comm    = PetscObjectComm((PetscObject)model->x);
  const Mat       sparse  = type == SSR_HESSIAN_DIFFERENCES ? model->differences.groups.sparse : NULL;
  const PetscBool limited = (PetscBool)(type == SSR_HESSIAN_SECANT && model->problem.molecule && model->size >= MANY_ATOMS);
  PetscInt        rows;

  PetscFunctionBegin;
  if (type != SSR_HESSIAN_PRODUCTS && !limited && !sparse && !model->dense) {
    PetscCall(VecGetLocalSize(model->x, &rows));
    PetscCall(SSRCheckMemory(comm, 2 * (PetscLogDouble)rows * (PetscLogDouble)model->size * sizeof(PetscScalar),
                             "a Hessian by finite differences, without a DM or a sparse pattern,"));
    PetscCall(MatCreateDense(comm, rows, rows, model->size, model->size, NULL, &model->dense));
  }
  if (type == SSR_HESSIAN_PRODUCTS && !model->shell) PetscCall(SSRProductsCreate(model));
  if (type == SSR_HESSIAN_SECANT && !model->secant) PetscCall(SSRSecantCreate(model, limited ? &SSRLimitedStorage : &SSRDenseStorage));
  model->state.H       = type == SSR_HESSIAN_SECANT ? model->secant->B : type == SSR_HESSIAN_PRODUCTS ? model->shell : sparse ? sparse : model->dense;
  model->state.type    = type;
  model->state.inexact = (PetscBool)(type == SSR_HESSIAN_SECANT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the secant model, whose steps are many, has iterations to spare. Whoever gives a molecule has asked for it. */
static PetscBool Patient(SSRModel model)
{
  return (PetscBool)(model->problem.max_it > (model->problem.molecule ? 0 : model->points + RESERVE));
}

static SSRHessianModel Choose(SSRModel model)
{
  const SSRGroups *groups = &model->differences.groups;

  if (model->settings.type != SSR_HESSIAN_AUTO) return model->settings.type;
  if (model->problem.molecule && Patient(model)) return SSR_HESSIAN_SECANT;
  if (groups->count <= PetscMax(SSR_FEW_GROUPS, model->size / 4) || 4 * model->problem.k > groups->count) return SSR_HESSIAN_DIFFERENCES;
  if (model->size <= SMALL) return Patient(model) ? SSR_HESSIAN_SECANT : SSR_HESSIAN_DIFFERENCES;
  return groups->sparse ? SSR_HESSIAN_DIFFERENCES : SSR_HESSIAN_PRODUCTS;
}

PetscErrorCode SSRModelStart(SSRModel model, const SSRModelSettings *settings, const SSRModelProblem *problem)
{
  void *const objects[] = {problem->like, problem->pattern, problem->preconditioner, problem->mass, problem->whole, problem->free};
  PetscBool   same      = PETSC_FALSE;
  PetscLayout earlier, layout;

  PetscFunctionBegin;
  model->angstrom = 0;
  if (problem->molecule) PetscCall(SSRMoleculeCheck(problem->molecule, problem->whole, &model->angstrom));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(objects); i++) PetscCall(PetscObjectReference(objects[i]));
  if (model->state.H && problem->pattern == model->problem.pattern) {
    PetscCall(VecGetLayout(model->problem.like, &earlier));
    PetscCall(VecGetLayout(problem->like, &layout));
    PetscCall(PetscLayoutCompare(earlier, layout, &same));
  }
  PetscCall(Release(model, (PetscBool)!same));
  model->settings = *settings;
  model->problem  = *problem;
  model->state    = (SSRModelState){0};
  if (!same) PetscCall(SetUp(model));
  model->differences.mixed = model->differences.alike = PETSC_FALSE;
  model->noise = model->differences.reached = 0;
  model->points = model->idle = 0;
  PetscCall(Use(model, Choose(model)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelSeed(SSRModel model, PetscInt count, const Vec x[], const Vec g[])
{
  PetscFunctionBegin;
  if (model->secant) PetscCall(SSRSecantSeed(model, count, x, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Affordable(SSRModel model)
{
  return (PetscBool)(model->size <= BEARABLE || model->differences.groups.sparse);
}

/* A cheaper model gives way once it has cost more than differences would have; products make as much of an iteration as those. */
static PetscBool Spent(SSRModel model)
{
  const PetscInt whole = 2 * model->differences.groups.count, gradients = model->state.gradients;

  if (model->settings.type != SSR_HESSIAN_AUTO || !Affordable(model)) return PETSC_FALSE;
  if (model->state.type == SSR_HESSIAN_PRODUCTS) return (PetscBool)(gradients / whole > model->points);
  return (PetscBool)(!Patient(model) || (gradients + model->points - 100) / BUDGET > whole);
}

/* The whole Hessian. A dense secant model that has made a start goes on from it. */
static PetscErrorCode FallBack(SSRModel model, PetscBool *defined)
{
  const PetscBool resume = (PetscBool)(model->state.type == SSR_HESSIAN_SECANT && model->secant->started && model->secant->B == model->dense);
  Mat             whole;

  PetscFunctionBegin;
  *defined = Affordable(model) || resume ? PETSC_TRUE : PETSC_FALSE;
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(NULL, "the %s model falls back on differences\n", SSRHessianModels[model->state.type]));
  PetscCall(Use(model, SSR_HESSIAN_DIFFERENCES));
  PetscCall(SSRDifferencesCompute(model, defined));
  if (!resume || !*defined || model->differences.mixed) PetscFunctionReturn(PETSC_SUCCESS);
  whole = model->state.H;
  PetscCall(Use(model, SSR_HESSIAN_SECANT));
  if (whole != model->state.H) PetscCall(SSRDenseCopy(whole, model->state.H));
  PetscCall(SSRSecantAdopt(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prepare(SSRModel model, PetscBool *defined)
{
  PetscBool done = PETSC_FALSE, mixed;

  PetscFunctionBegin;
  if (model->state.type == SSR_HESSIAN_SECANT) PetscCall(SSRSecantPrepare(model, &done));
  else if (model->state.type == SSR_HESSIAN_PRODUCTS && model->idle < model->size) {
    PetscCall(SSRProductsPrepare(model, &done, &mixed));
    if (mixed && model->settings.type == SSR_HESSIAN_AUTO && Affordable(model)) done = PETSC_FALSE;
  }
  if (model->state.type == SSR_HESSIAN_DIFFERENCES) PetscCall(SSRDifferencesCompute(model, defined));
  else if (!done) PetscCall(FallBack(model, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Evaluate(SSRModel model, PetscBool judging, Vec x, Vec g, PetscInt count, const Vec null[], PetscBool *defined)
{
  SSRModelState *const state  = &model->state;
  const PetscInt       before = state->gradients;
  PetscBool            same   = PETSC_FALSE;

  PetscFunctionBegin;
  *defined = PETSC_TRUE;
  if (model->points) PetscCall(VecEqual(x, model->x, &same));
  if (count != model->nulls && state->type == SSR_HESSIAN_SECANT) state->measured = state->complete = PETSC_FALSE;
  if (same && state->measured) PetscFunctionReturn(PETSC_SUCCESS);
  model->judging = judging;
  if (!same) {
    if (!model->points++) PetscCall(VecCopy(x, model->first));
    state->measured = state->complete = PETSC_FALSE;
    if (Spent(model)) PetscCall(Use(model, SSR_HESSIAN_DIFFERENCES));
    if (state->type == SSR_HESSIAN_SECANT) PetscCall(SSRSecantLearn(model, x, g));
    PetscCall(VecCopy(x, model->x));
    PetscCall(VecCopy(g, model->g));
  }
  PetscCall(SSRModelFindIdle(model, (PetscBool)(judging || model->points == 1 || state->type == SSR_HESSIAN_DIFFERENCES)));
  /* A constraint ties an idle unknown to the others. A molecule's rigid motions are symmetries, and do not. */
  if (state->type == SSR_HESSIAN_SECANT && (!model->problem.molecule || model->problem.curved)) PetscCall(SSRModelWake(model, count, null));
  if (state->type == SSR_HESSIAN_SECANT) PetscCall(SSRSecantRestrict(model, (PetscBool)(same && count == model->nulls), count, null));
  model->nulls = count;
  PetscCall(Prepare(model, defined));
  state->noise = model->settings.noise >= 0 ? SSRModelLeastNoise(model, model->size) : model->noise;
  if (model->settings.noise < 0 && state->measured) PetscCall(SSRModelConfirmNoise(model, model->noise, state->error, &state->noise));
  state->breach = fmax(state->asymmetry, model->problem.molecule ? GRID : 0);
  state->breach = fmax(state->breach, SSR_CERTAIN * SSR_SAFETY * (state->inexact && model->along.slope > 0 ? model->along.error / model->along.slope : 0));
  if (judging) state->index_gradients += state->gradients - before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelUpdate(SSRModel model, Vec x, Vec g, PetscInt count, const Vec null[], PetscBool *defined)
{
  PetscFunctionBegin;
  PetscCall(Evaluate(model, PETSC_FALSE, x, g, count, null, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelMeasure(SSRModel model, Vec x, Vec g, PetscInt count, const Vec null[], PetscBool *defined)
{
  PetscFunctionBegin;
  PetscCall(Evaluate(model, PETSC_TRUE, x, g, count, null, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelRefineModes(SSRModel model, PetscInt count, const Vec modes[], PetscBool *changed, PetscBool *defined)
{
  const PetscInt before = model->state.gradients;

  PetscFunctionBegin;
  *defined = PETSC_TRUE;
  if (model->state.type == SSR_HESSIAN_SECANT && !model->state.complete && count) PetscCall(SSRSecantRefine(model, count, modes, defined));
  if (!*defined) PetscCall(FallBack(model, defined));
  *changed = (PetscBool)(model->state.gradients > before);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModelDestroy(SSRModel *model)
{
  PetscFunctionBegin;
  if (*model) PetscCall(Release(*model, PETSC_TRUE));
  PetscCall(PetscFree(*model));
  PetscFunctionReturn(PETSC_SUCCESS);
}
