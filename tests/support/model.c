#include "model.h"

PetscInt ModelPick(PetscInt seed, PetscInt what, PetscInt choices)
{
  return (PetscInt)((SSRNoise(seed, -what) + 1) / 2 * (PetscReal)choices);
}

PetscReal EngineFilter(Engine engine, PetscReal t)
{
  if (!strcmp(engine.type, "tanh")) return PetscTanhReal(4 * t);
  if (!strcmp(engine.type, "tall")) return 6 * PetscSinReal(2 * t);
  if (strcmp(engine.type, SSRREFLECTORNS) != 0 || engine.depth < 0) return t < 0 ? -1 : 1;
  for (PetscInt m = 0; m < engine.depth; m++) t = t * (3 - t * t) / 2;
  return t;
}

static PetscErrorCode Filter(PetscReal t, PetscReal *value, void *name)
{
  *value = EngineFilter((Engine){name, 0}, t);
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateTanh(SSRReflector r)
{
  return SSRReflectorSetFilter(r, Filter, "tanh");
}

static PetscErrorCode CreateTall(SSRReflector r)
{
  return SSRReflectorSetFilter(r, Filter, "tall");
}

PetscErrorCode ModelGradient(PETSC_UNUSED SSR ssr, Vec x, Vec g, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(g, x, x));
  PetscCall(VecScale(g, 0.5));
  PetscCall(MatMultAdd(((const Model *)ctx)->A, x, g, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hessian(PETSC_UNUSED SSR ssr, Vec x, Mat H, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(MatCopy(((const Model *)ctx)->A, H, SAME_NONZERO_PATTERN));
  PetscCall(MatDiagonalSet(H, x, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Note(PETSC_UNUSED SSR ssr, PetscInt iteration, PETSC_UNUSED PetscReal gnorm, void *ctx)
{
  Model *model = ctx;

  PetscFunctionBeginUser;
  if (iteration) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRReflectorGetShift(model->r, &model->shift, NULL, NULL));
  PetscCall(SSRReflectorGetAccuracy(model->r, &model->scale, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelCreate(PetscInt d, PetscInt negative, PetscInt seed, Engine engine, PetscInt k, Model *model)
{
  PetscFunctionBeginUser;
  *model = (Model){.d = d, .seed = seed, .engine = engine};
  /* Each value has a slice of its side to itself, so that no gap is closed. */
  for (PetscInt i = 0; i < d; i++) {
    const PetscInt place = i < negative ? negative - 1 - i : i - negative, side = i < negative ? negative : d - negative;

    model->values[i] = (i < negative ? -1 : 1) * (0.5 + 2.5 * ((PetscReal)place + 0.5 + 0.4 * SSRNoise(seed, i)) / (PetscReal)side);
  }
  model->norm = PetscMax(-model->values[0], model->values[d - 1]);
  PetscCall(TestMatCreate(PETSC_COMM_WORLD, ModelPick(seed, 9, 3) ? MATDENSE : MATAIJ, d, model->values, seed, &model->A));
  PetscCall(MatDuplicate(model->A, MAT_COPY_VALUES, &model->H));
  PetscCall(MatCreateVecs(model->A, &model->x, &model->y));
  PetscCall(VecDuplicate(model->x, &model->work));

  PetscCall(SSRReflectorRegister("tanh", CreateTanh));
  PetscCall(SSRReflectorRegister("tall", CreateTall));
  PetscCall(SSRCreate(PETSC_COMM_WORLD, &model->ssr));
  PetscCall(SSRSetGradient(model->ssr, NULL, ModelGradient, model));
  PetscCall(SSRSetHessian(model->ssr, model->H, Hessian, model));
  PetscCall(SSRSetIndex(model->ssr, k));
  PetscCall(SSRSetStepType(model->ssr, SSRSTEPFIXED));
  PetscCall(SSRSetMaxEscapes(model->ssr, 0));
  PetscCall(SSRMonitorSet(model->ssr, Note, model, NULL));
  PetscCall(SSRGetReflector(model->ssr, &model->r));
  PetscCall(SSRReflectorSetOperator(model->r, model->H));
  PetscCall(SSRReflectorSetType(model->r, engine.type));
  if (!strcmp(engine.type, SSRREFLECTORNS)) PetscCall(SSRReflectorNSSetDepth(model->r, engine.depth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelDestroy(Model *model)
{
  PetscFunctionBeginUser;
  PetscCall(SSRDestroy(&model->ssr));
  PetscCall(MatDestroy(&model->A));
  PetscCall(MatDestroy(&model->H));
  PetscCall(VecDestroy(&model->x));
  PetscCall(VecDestroy(&model->y));
  PetscCall(VecDestroy(&model->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelEigenvector(const Model *model, PetscInt i, Vec q)
{
  PetscReal only[MODEL_MAX_SIZE] = {0};

  PetscFunctionBeginUser;
  only[i] = 1;
  PetscCall(SSRVecSetNoise(q, model->seed + 1));
  PetscCall(TestMatApply(only, model->seed, q, q));
  PetscCall(VecNormalize(q, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelAdvance(Model *model, PetscInt steps)
{
  PetscInt taken;

  PetscFunctionBeginUser;
  PetscCall(SSRSetTolerances(model->ssr, 0, 0, 0, steps));
  PetscCall(SSRSolve(model->ssr, model->x));
  PetscCall(SSRGetIterationNumber(model->ssr, &taken));
  Expect(taken == steps, "%s stopped after %d of %d steps, seed %d", model->engine.type, (int)taken, (int)steps, (int)model->seed);
  PetscFunctionReturn(PETSC_SUCCESS);
}
