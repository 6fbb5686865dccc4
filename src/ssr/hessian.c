/* From the Hessian at the iterate, given or modelled, to the working matrices of the reflector. */
#include <ssr/private/ssrimpl.h>

/* Constraints, a step size, a shift and a zero tolerance are in the user's units, and the fixed step is the paper's to the letter. */
static PetscErrorCode MayRescale(SSR ssr, PetscBool *may)
{
  PetscBool entries = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(SSRMatHasEntries(ssr->work.free_H, may));
  if (ssr->given.P) PetscCall(SSRMatHasEntries(ssr->given.P, &entries));
  if (!entries || ssr->manifold || ssr->step->eta != PETSC_DECIDE || ssr->zero_tolerance != PETSC_DECIDE) *may = PETSC_FALSE;
  if (ssr->reflector->policy.shift_type == SSR_SHIFT_FIXED || !strcmp(ssr->step->type, SSRSTEPFIXED)) *may = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMayEquilibrate(SSR ssr, PetscBool *may)
{
  PetscFunctionBegin;
  PetscCall(MayRescale(ssr, may));
  if (ssr->given.M) *may = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonal(Mat A, Vec diagonal)
{
  PetscFunctionBegin;
  PetscCall(SSRMatReadable(A, &A));
  PetscCall(MatGetDiagonal(A, diagonal));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mass matrix states the units, once; without one, each Hessian does. */
static PetscErrorCode ChooseUnits(SSR ssr, PetscBool *rescaled)
{
  const Vec older = ssr->work.diagonal[1];
  Mat       judge = ssr->work.free_H;
  PetscBool may;

  PetscFunctionBegin;
  *rescaled = PETSC_FALSE;
  PetscCall(MayRescale(ssr, &may));
  if (may && ssr->given.M) PetscCall(SSRMatHasEntries(ssr->given.M, &may));
  if (!may || (ssr->given.M && ssr->work.diagonals)) PetscFunctionReturn(PETSC_SUCCESS);
  if (ssr->given.M) PetscCall(SSRSpaceRestrictMatrix(&ssr->space, ssr->given.M, NULL, &ssr->work.restricted[1], &judge));
  ssr->work.diagonal[1] = ssr->work.diagonal[0];
  ssr->work.diagonal[0] = older;
  ssr->work.diagonals   = PetscMin(ssr->work.diagonals + 1, 2);
  PetscCall(GetDiagonal(judge, ssr->work.diagonal[0]));
  PetscCall(SSRSpaceEquilibrate(&ssr->space, judge, ssr->work.diagonal[0], SSR_UNITS_APART, rescaled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ToWorking(SSR ssr, Mat given, size_t slot, Mat *working)
{
  PetscFunctionBegin;
  PetscCall(SSRSpaceRestrictMatrix(&ssr->space, given, NULL, &ssr->work.restricted[slot], working));
  PetscCall(SSRSpaceScaleMatrix(&ssr->space, *working, &ssr->work.scaled[slot], working));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The model measures its length in the user's units, along a direction that moves all unknowns alike. */
static PetscErrorCode SetFrugal(SSR ssr)
{
  const SSRModel model = ssr->model;
  PetscReal      ratio = 1;

  PetscFunctionBegin;
  ssr->step->frugal = (PetscBool)(model->H && model->inexact);
  if (ssr->step->frugal && ssr->space.scale) {
    PetscCall(VecSet(ssr->space.like, 1 / sqrt((PetscReal)model->size)));
    PetscCall(VecPointwiseDivide(ssr->space.like, ssr->space.like, ssr->space.scale));
    PetscCall(VecNorm(ssr->space.like, NORM_2, &ratio));
  }
  ssr->step->frugal_length = ssr->step->frugal && isfinite(model->length) ? ratio * model->length : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(SSR ssr, PetscBool rescaled, PetscBool *defined)
{
  const SSRReflector r = ssr->reflector;
  Mat                H;

  PetscFunctionBegin;
  if (rescaled) {
    PetscCall(SSRRestartStep(ssr));
    PetscCall(SSRReflectorRestart(r));
  }
  PetscCall(SetFrugal(ssr));
  PetscCall(SSRSpaceScaleMatrix(&ssr->space, ssr->work.free_H, &ssr->work.scaled[0], &H));
  if (!ssr->model->H) PetscCall(SSRCheckHessian(ssr, H, &H));
  *defined = H ? PETSC_TRUE : PETSC_FALSE;
  if (!H) PetscFunctionReturn(PETSC_SUCCESS);
  if (rescaled || !ssr->work.loaded) PetscCall(ToWorking(ssr, ssr->given.M, 1, &ssr->work.M));
  PetscCall(ToWorking(ssr, ssr->given.P, 2, &ssr->work.P));
  ssr->work.loaded = PETSC_TRUE;
  if (H != r->H) PetscCall(SSRReflectorSetOperator(r, H));
  if (ssr->work.M != r->M) PetscCall(SSRReflectorSetMassMatrix(r, ssr->work.M));
  if (ssr->work.P != r->P) PetscCall(SSRReflectorSetPreconditionerMatrix(r, ssr->work.P));
  PetscCall(SSRLoadNullSpace(ssr, PETSC_TRUE));
  PetscCall(SSRReflectorLoad(r));
  PetscCall(SSRMeasureGradient(ssr, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hands the reflector the normals at the iterate. A given Hessian also needs the constraints' curvature, which a model gets with the gradient. */
static PetscErrorCode Constrain(SSR ssr, Mat *curvature, PetscBool *defined)
{
  const SSRManifold        manifold = ssr->manifold;
  SSRManifoldStatus *const status   = &ssr->constraints.status;
  PetscBool                fitted;
  Mat                      normals = NULL, term = NULL;

  PetscFunctionBegin;
  PetscCall(VecEqual(ssr->x, ssr->constraints.fitted, &fitted));
  PetscCall(VecCopy(ssr->x, ssr->work.whole[0]));
  if (!fitted) PetscCall(SSRProbeGradient(ssr, ssr->work.whole[0], ssr->work.whole[1], defined));
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(manifold->multipliers, ssr->constraints.multipliers));
  PetscCall(manifold->normals(manifold, ssr->x, &normals, status));
  PetscCall(MatDestroy(&ssr->reflector->normals));
  ssr->reflector->normals = normals;
  if (!*status && !ssr->model->H) PetscCall(manifold->curvature(manifold, ssr->x, ssr->constraints.multipliers, &term, &ssr->hessian_error, status));
  if (term) {
    PetscCall(SSRDerivedKeep(&ssr->constraints.curvature, ssr->H, ssr->constraints.C, &term));
    *curvature = ssr->constraints.curvature.A;
  }
  *defined = (PetscBool) !*status;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A model that looks only at the lowest modes must know every direction that is left out. */
static PetscErrorCode AskModel(SSR ssr, SSRHessianUse use, PetscBool *defined)
{
  const SSRModel     model   = ssr->model;
  const SSRReflector r       = ssr->reflector;
  const Vec         *free    = ssr->work.free;
  PetscInt           count   = 0;
  Vec               *normals = NULL, *null;
  PetscErrorCode     code;

  PetscFunctionBegin;
  PetscCall(SSRLoadNullSpace(ssr, PETSC_FALSE));
  if (r->normals && model->type != SSR_HESSIAN_DIFFERENCES) PetscCall(SSRNormalVectors(r->normals, model->problem.mass, ssr->work.x, &count, &normals));
  PetscCall(PetscMalloc1(count + r->null_count, &null));
  for (PetscInt i = 0; i < count + r->null_count; i++) null[i] = i < count ? normals[i] : r->null[i - count];
  PetscCall(SSRSpaceRestrict(&ssr->space, ssr->x, free[0]));
  PetscCall(SSRSpaceRestrict(&ssr->space, ssr->g, free[1]));
  code = SSRModelHessian(model, use == SSR_HESSIAN_AT_ITERATE ? SSR_MODEL_FOR_STEP : SSR_MODEL_FOR_VERDICT, free[0], free[1],
                         r->normals && !count ? 0 : count + r->null_count, null, defined);
  PetscCall(PetscFree(null));
  PetscCall(VecDestroyVecs(count, &normals));
  PetscCall(code);
  PetscCall(PetscObjectReference((PetscObject)model->H));
  PetscCall(MatDestroy(&ssr->H));
  ssr->H             = model->H;
  ssr->hessian_error = model->error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLoadHessian(SSR ssr, SSRHessianUse use, PetscBool *defined)
{
  PetscBool rescaled  = PETSC_FALSE;
  Mat       curvature = NULL;

  PetscFunctionBegin;
  ssr->hessian_error = 0;
  ssr->hessian_evaluations++;
  if (!ssr->null.vectors) {
    PetscCall(VecDuplicateVecs(ssr->x, ssr->null.count + 1, &ssr->null.vectors));
    PetscCall(VecSet(ssr->null.vectors[ssr->null.count], 1));
  }
  PetscCall(PetscLogEventBegin(SSR_HessianEval, ssr, ssr->x, 0, 0));
  PetscCall(SSREvaluateHessian(ssr, ssr->x, defined));
  if (*defined) PetscCall(SSREvaluateNullSpace(ssr, ssr->x, ssr->null.vectors, defined));
  if (*defined && ssr->manifold) PetscCall(Constrain(ssr, &curvature, defined));
  if (*defined && ssr->model->H) PetscCall(AskModel(ssr, use, defined));
  PetscCall(PetscLogEventEnd(SSR_HessianEval, ssr, ssr->x, 0, 0));
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  /* A shell changes through its context, which PETSc does not see. */
  PetscCall(PetscObjectStateIncrease((PetscObject)ssr->H));
  ssr->work.free_H = ssr->H;
  if (!ssr->model->H) PetscCall(SSRSpaceRestrictMatrix(&ssr->space, ssr->H, curvature, &ssr->work.restricted[0], &ssr->work.free_H));
  if (use == SSR_HESSIAN_AT_ITERATE) PetscCall(ChooseUnits(ssr, &rescaled));
  PetscCall(Load(ssr, rescaled, defined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReloadHessian(SSR ssr, PetscBool rescaled)
{
  PetscBool defined;

  PetscFunctionBegin;
  PetscCall(Load(ssr, rescaled, &defined));
  if (!defined) SSREndUndefined(ssr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
