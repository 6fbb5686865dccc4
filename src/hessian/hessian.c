/* From the user's callback or a model to the working matrices at a point. */
#include "hessianimpl.h"

PetscErrorCode SSRHessianCreate(SSRProblem problem, SSRChart chart, SSRHessian *hessian)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(hessian));
  (*hessian)->problem = problem;
  (*hessian)->chart   = chart;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRHessianDestroy(SSRHessian *hessian)
{
  const SSRHessian h = *hessian;

  PetscFunctionBegin;
  if (!h) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRModelDestroy(&h->model));
  PetscCall(MatDestroy(&h->H));
  PetscCall(MatDestroy(&h->own));
  PetscCall(MatDestroy(&h->symmetric.A));
  PetscCall(VecDestroyVecs(h->null_count, &h->null_vectors));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(h->work); i++) PetscCall(VecDestroy(&h->work[i]));
  PetscCall(PetscFree(*hessian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix of the DM, or a dense one, is kept from solve to solve. */
static PetscErrorCode OwnMatrix(SSRHessian h, DM dm, Vec x)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)x);
  PetscObjectId  id   = 0;
  PetscInt       rows, size;

  PetscFunctionBegin;
  if (dm) PetscCall(PetscObjectGetId((PetscObject)dm, &id));
  if (h->own && id == h->dm) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&h->own));
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(VecGetSize(x, &size));
  if (!dm) PetscCall(SSRCheckMemory(comm, (PetscLogDouble)rows * (PetscLogDouble)size * sizeof(PetscScalar), "a dense Hessian"));
  PetscCall(dm ? DMCreateMatrix(dm, &h->own) : MatCreateDense(comm, rows, rows, size, size, NULL, &h->own));
  h->dm = id;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsPosed(SSRHessian h)
{
  return (PetscBool)(SSRChartHasBounds(h->chart) || SSRChartOffset(h->chart));
}

/* A matrix that is not the derivative may lack entries of it too, and so gives no pattern. */
static PetscErrorCode StartModel(SSRHessian h, Mat pattern)
{
  const SSRParts *parts     = SSRProblemParts(h->problem);
  SSRModelProblem problem   = {.k = h->use.k, .max_it = h->use.max_it, .mass = h->free[SSR_CHART_MASS]};
  PetscBool       assembled = (PetscBool)!h->use.distrusted;

  PetscFunctionBegin;
  PetscCall(SSRChartDescribe(h->chart, &problem));
  if (assembled && pattern && SSRChartHasFixed(h->chart)) PetscCall(MatAssembled(pattern, &assembled));
  PetscCall(SSRChartRestrictMatrix(h->chart, SSR_CHART_HESSIAN, assembled ? pattern : NULL, NULL, &problem.pattern));
  PetscCall(SSRChartRestrictMatrix(h->chart, SSR_CHART_PRECONDITIONER, parts->P, NULL, &problem.preconditioner));
  /* A secant model knows only the lowest modes of the whole matrix, and makes no use of an inverse. */
  if (IsPosed(h) || parts->inverse) {
    SSRCheckRange(problem.like, h->use.model.type != SSR_HESSIAN_SECANT, "The secant model does not combine with bounds, dual unknowns or an inverse");
    problem.max_it = 0;
  }
  if (!h->model) PetscCall(SSRModelCreate(&h->model));
  PetscCall(SSRModelStart(h->model, &h->use.model, &problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRHessianStart(SSRHessian h, const SSRHessianUse *use, SSRNullSpace null, Vec whole_x)
{
  const SSRParts *parts   = SSRProblemParts(h->problem);
  PetscBool       entries = PETSC_TRUE;
  Mat             H       = parts->H;

  PetscFunctionBegin;
  h->use         = *use;
  h->null        = null;
  h->evaluations = 0;
  h->asymmetry = h->bending.error = 0;
  PetscCall(MatDestroy(&h->H));
  PetscCall(MatDestroy(&h->symmetric.A));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(h->work); i++)
    if (!h->work[i]) PetscCall(SSRChartCreateVector(h->chart, &h->work[i]));
  PetscCall(SSRChartRestrictMatrix(h->chart, SSR_CHART_MASS, parts->M, NULL, &h->free[SSR_CHART_MASS]));
  if (H) PetscCall(MatHasOperation(H, MATOP_SET_VALUES, &entries));
  else if (parts->dm || parts->hessian) {
    PetscCall(OwnMatrix(h, parts->dm, whole_x));
    PetscCall(SSRCheckMatrix(whole_x, H = h->own, "DM's matrix"));
  }
  if (use->distrusted || (entries && !parts->hessian)) PetscCall(StartModel(h, H));
  else PetscCall(PetscObjectReference((PetscObject)(h->H = H)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRHessianSeed(SSRHessian h, PetscInt count, const Vec x[], const Vec g[])
{
  Vec *free;

  PetscFunctionBegin;
  if (h->H || !count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicateVecs(h->work[0], 2 * count, &free));
  for (PetscInt i = 0; i < 2 * count; i++) PetscCall(SSRChartToWorking(h->chart, SSR_UNSCALED, i < count ? x[i] : g[i - count], free[i]));
  PetscCall(SSRModelSeed(h->model, count, free, free + count));
  PetscCall(VecDestroyVecs(2 * count, &free));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRHessianWarm(SSRHessian h, SSRHessian from)
{
  return !h->H && from && from != h && !from->H && from->model ? SSRModelInherit(h->model, from->model) : PETSC_SUCCESS;
}

static PetscErrorCode ListNullSpace(SSRHessian h, PetscBool scaled)
{
  PetscFunctionBegin;
  PetscCall(VecDestroyVecs(h->null_count, &h->null_vectors));
  PetscCall(SSRNullSpaceCreateVectors(h->null, scaled, &h->null_count, &h->null_vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A model that looks only at the lowest modes must know every direction that is left out. */
static PetscErrorCode AskModel(SSRHessian h, const SSRPoint *point, PetscBool measured, PetscBool *defined)
{
  PetscInt       count   = 0;
  Vec           *normals = NULL, *null;
  SSRModelState  state;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(SSRModelGetState(h->model, &state));
  PetscCall(ListNullSpace(h, PETSC_FALSE));
  if (h->bending.normals && state.type == SSR_HESSIAN_SECANT)
    PetscCall(SSRNormalVectors(h->bending.normals, h->free[SSR_CHART_MASS], h->work[0], &count, &normals));
  PetscCall(PetscMalloc1(count + h->null_count, &null));
  for (PetscInt i = 0; i < count + h->null_count; i++) null[i] = i < count ? normals[i] : h->null_vectors[i - count];
  PetscCall(SSRChartToWorking(h->chart, SSR_UNSCALED, point->whole_x, h->work[0]));
  PetscCall(SSRChartToWorking(h->chart, SSR_UNSCALED, point->whole_g, h->work[1]));
  code =
      (measured ? SSRModelMeasure : SSRModelUpdate)(h->model, h->work[0], h->work[1], h->bending.normals && !count ? 0 : count + h->null_count, null, defined);
  PetscCall(PetscFree(null));
  PetscCall(VecDestroyVecs(count, &normals));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Restrict(SSRHessian h)
{
  SSRModelState state = {0};

  PetscFunctionBegin;
  if (!h->H) PetscCall(SSRModelGetState(h->model, &state));
  /* A shell changes through its context, which PETSc does not see. */
  PetscCall(PetscObjectStateIncrease((PetscObject)(h->H ? h->H : state.H)));
  h->free[SSR_CHART_HESSIAN] = state.H;
  if (h->H) PetscCall(SSRChartRestrictMatrix(h->chart, SSR_CHART_HESSIAN, h->H, h->bending.curvature, &h->free[SSR_CHART_HESSIAN]));
  PetscCall(SSRChartRestrictMatrix(h->chart, SSR_CHART_PRECONDITIONER, SSRProblemParts(h->problem)->P, NULL, &h->free[SSR_CHART_PRECONDITIONER]));
  if (SSRChartInverse(h->chart)) h->free[SSR_CHART_PRECONDITIONER] = SSRChartInverse(h->chart);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mass matrix states the units, once; without one, each Hessian does. Constraints are in the user's units, and only entries can be scaled. */
static PetscErrorCode ChooseUnits(SSRHessian h, PetscBool new_mass, PetscBool *rescaled)
{
  const Mat     M     = h->free[SSR_CHART_MASS];
  PetscBool     may   = (PetscBool)!h->bending.normals;
  SSRModelState state = {.complete = PETSC_TRUE};

  PetscFunctionBegin;
  if (!h->H) PetscCall(SSRModelGetState(h->model, &state));
  if (!M && !state.complete) PetscFunctionReturn(PETSC_SUCCESS); /* the rows of a secant model are guesses, or rounding in a null space */
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(h->free) && may; i++)
    if (h->free[i]) PetscCall(SSRMatHasEntries(h->free[i], &may));
  if (!may) PetscCall(SSRChartChooseUnits(h->chart, NULL, rescaled));
  else if (h->use.may_rescale && (!M || new_mass)) PetscCall(SSRChartChooseUnits(h->chart, M ? M : h->free[SSR_CHART_HESSIAN], rescaled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Algebraic multigrid builds on the near null space of the user's matrix, which the working one must have in its own unknowns. */
static PetscErrorCode CarryNearNullSpace(SSRHessian h, Mat given, Mat working)
{
  MatNullSpace near = NULL;
  const Vec   *whole;
  PetscInt     count, kept = 0;
  PetscBool    constant;
  PetscReal    length, part;
  Vec         *v;

  PetscFunctionBegin;
  if (given && working && given != working) PetscCall(MatGetNearNullSpace(given, &near));
  if (near) PetscCall(MatNullSpaceGetVecs(near, &constant, &count, &whole));
  if (!near || !count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicateVecs(h->work[0], count, &v));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(SSRChartToWorking(h->chart, SSR_DISPLACEMENT, whole[i], v[kept]));
    PetscCall(VecNormalize(v[kept], NULL));
    for (PetscInt j = 0; j < 2 * kept; j++) {
      PetscCall(VecDot(v[kept], v[j % kept], &part));
      PetscCall(VecAXPY(v[kept], -part, v[j % kept]));
    }
    PetscCall(VecNormalize(v[kept], &length));
    kept += length > PETSC_SQRT_MACHINE_EPSILON;
  }
  PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)given), constant, kept, v, &near));
  PetscCall(MatSetNearNullSpace(working, near));
  PetscCall(MatNullSpaceDestroy(&near));
  PetscCall(VecDestroyVecs(count, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Scale(SSRHessian h, PetscBool mass)
{
  PetscFunctionBegin;
  for (SSRMatrixRole role = SSR_CHART_HESSIAN; role <= SSR_CHART_PRECONDITIONER; role++)
    if (role != SSR_CHART_MASS || mass) PetscCall(SSRChartScaleMatrix(h->chart, role, h->free[role], &h->working[role]));
  if (h->H) PetscCall(SSRHessianSymmetrize(h));
  PetscCall(CarryNearNullSpace(h, SSRProblemParts(h->problem)->H, h->working[SSR_CHART_HESSIAN]));
  PetscCall(CarryNearNullSpace(h, SSRProblemParts(h->problem)->P, h->working[SSR_CHART_PRECONDITIONER]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRHessianEvaluate(SSRHessian h, SSRPoint *point, PetscBool measured, PetscBool *rescaled, PetscBool *defined)
{
  PetscBool changed = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(SSRChartApproach(h->chart, point, defined));
  if (rescaled) *rescaled = PETSC_FALSE;
  if (!*defined) PetscFunctionReturn(PETSC_SUCCESS);
  h->evaluations++;
  /* The mass of dual unknowns follows the Hessian, at evaluations 1, 2, 4, 8 and so on. */
  const PetscBool new_mass = (PetscBool)(SSRChartOffset(h->chart) ? !(h->evaluations & (h->evaluations - 1)) : h->evaluations == 1);

  PetscCall(PetscLogEventBegin(SSR_HessianEval, 0, point->whole_x, 0, 0));
  PetscCall(SSRProblemHessian(h->problem, point->whole_x, h->H, defined));
  h->linearization = SSRProblemLinearization(h->problem);
  if (*defined) PetscCall(SSRNullSpaceEvaluate(h->null, point->whole_x, h->H ? h->H : SSRProblemParts(h->problem)->H, defined));
  if (*defined) PetscCall(SSRChartLinearize(h->chart, point, h->H, &h->bending, defined));
  if (*defined && !h->H) PetscCall(AskModel(h, point, measured, defined));
  PetscCall(PetscLogEventEnd(SSR_HessianEval, 0, point->whole_x, 0, 0));
  if (*defined) PetscCall(Restrict(h));
  if (*defined) PetscCall(SSRChartPose(h->chart, point, new_mass, h->free));
  if (*defined && rescaled) PetscCall(ChooseUnits(h, new_mass, &changed));
  if (rescaled) *rescaled = changed;
  if (*defined) PetscCall(Scale(h, (PetscBool)(changed || new_mass)));
  if (!h->working[SSR_CHART_HESSIAN]) *defined = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool SSRHessianIsLive(SSRHessian h)
{
  return (PetscBool)(h->evaluations && (!h->H || h->linearization == SSRProblemLinearization(h->problem)));
}

PetscErrorCode SSRHessianRefineModes(SSRHessian h, PetscInt count, const Vec modes[], PetscBool *changed, PetscBool *defined)
{
  PetscFunctionBegin;
  *changed = PETSC_FALSE;
  *defined = PETSC_TRUE;
  if (!h->H) PetscCall(SSRModelRefineModes(h->model, count, modes, changed, defined));
  if (!*changed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Restrict(h));
  PetscCall(Scale(h, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRHessianGetPencil(SSRHessian h, PetscBool scaled, SSRPencil *pencil)
{
  const Mat *matrices = scaled || !SSRChartUnits(h->chart) ? h->working : h->free;

  PetscFunctionBegin;
  PetscCall(ListNullSpace(h, scaled));
  *pencil = (SSRPencil){
      matrices[SSR_CHART_HESSIAN],     matrices[SSR_CHART_MASS], matrices[SSR_CHART_PRECONDITIONER], h->bending.normals, h->null_count, h->null_vectors,
      SSRNullSpaceSymmetries(h->null), SSRChartOffset(h->chart)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRHessianLoadCondensed(SSRHessian h, PetscBool scaled, SSRReflector reflector)
{
  Mat       matrices[3] = {h->free[0], h->free[1], h->free[2]};
  SSRPencil pencil;

  PetscFunctionBegin;
  PetscCall(SSRHessianGetPencil(h, scaled, &pencil));
  PetscCall(SSRChartSharpen(h->chart, scaled, matrices));
  pencil.H = matrices[SSR_CHART_HESSIAN];
  pencil.M = matrices[SSR_CHART_MASS];
  pencil.P = matrices[SSR_CHART_PRECONDITIONER];
  PetscCall(SSRPencilLoad(&pencil, reflector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRPencilLoad(const SSRPencil *pencil, SSRReflector reflector)
{
  Mat H, M, P;

  PetscFunctionBegin;
  PetscCall(SSRReflectorGetOperators(reflector, &H, &M, &P));
  if (H != pencil->H) PetscCall(SSRReflectorSetOperator(reflector, pencil->H));
  if (M != pencil->M) PetscCall(SSRReflectorSetMassMatrix(reflector, pencil->M));
  if (P != pencil->P) PetscCall(SSRReflectorSetPreconditionerMatrix(reflector, pencil->P));
  SSRReflectorSetOffset(reflector, pencil->offset);
  PetscCall(SSRReflectorSetNormals(reflector, pencil->normals));
  PetscCall(SSRReflectorSetNullSpace(reflector, pencil->count, pencil->null));
  PetscCall(SSRReflectorLoad(reflector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRHessianGetMasked(SSRHessian h, Vec whole_x, Mat *H, PetscBool *defined)
{
  PetscBool entries = PETSC_FALSE;

  PetscFunctionBegin;
  *H       = NULL;
  *defined = PETSC_TRUE;
  if (h->H && !IsPosed(h)) PetscCall(SSRMatHasEntries(h->H, &entries));
  if (entries && whole_x) PetscCall(SSRProblemHessian(h->problem, whole_x, h->H, defined));
  if (entries && *defined) PetscCall(SSRChartMaskMatrix(h->chart, h->H, H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRHessianModeError(SSRHessian h, Vec v, PetscReal *error)
{
  const Vec units = SSRChartUnits(h->chart);

  PetscFunctionBegin;
  *error = 0;
  if (h->H) PetscFunctionReturn(PETSC_SUCCESS);
  if (units) PetscCall(VecPointwiseMult(h->work[0], v, units));
  PetscCall(SSRModelGetModeError(h->model, units ? h->work[0] : v, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRHessianSpectrumError(SSRHessian h, PetscReal *error)
{
  const Mat M       = h->free[SSR_CHART_MASS];
  Vec       weights = SSRChartUnits(h->chart);

  PetscFunctionBegin;
  *error = 0;
  if (h->H) PetscFunctionReturn(PETSC_SUCCESS);
  if (M) {
    weights = h->work[0];
    PetscCall(MatGetDiagonal(M, weights));
    PetscCall(VecSqrtAbs(weights));
    PetscCall(VecReciprocal(weights));
  }
  PetscCall(SSRModelGetError(h->model, weights, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRHessianGetState(SSRHessian h, SSRHessianState *state)
{
  PetscInt size;

  PetscFunctionBegin;
  *state = (SSRHessianState){.H = h ? h->H : NULL};
  if (!h || (!h->H && !h->model)) PetscFunctionReturn(PETSC_SUCCESS);
  state->cancelled   = h->bending.size;
  state->symmetrized = (PetscBool)(h->symmetric.A != NULL);
  state->error       = PetscMax(h->asymmetry, h->bending.error);
  state->noise       = PetscMax(h->use.model.noise, 0);
  if (h->H) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRModelGetState(h->model, &state->model));
  PetscCall(VecGetSize(h->work[0], &size));
  state->modelled = PETSC_TRUE;
  state->H        = state->model.H;
  state->error    = state->model.error;
  state->noise    = state->model.noise / sqrt((PetscReal)size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRHessianView(SSRHessian h, PetscViewer viewer)
{
  SSRHessianState state;
  PetscInt        size, free;

  PetscFunctionBegin;
  PetscCall(SSRHessianGetState(h, &state));
  if (!state.H) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetSize(state.H, &size, NULL));
  PetscCall(VecGetSize(h->work[0], &free));
  PetscCall(PetscViewerASCIIPrintf(viewer, "Hessian: %s of size %" PetscInt_FMT "%s\n", ((PetscObject)state.H)->type_name, size,
                                   state.symmetrized ? ", symmetrized" : ""));
  if (SSRChartHasFixed(h->chart)) PetscCall(PetscViewerASCIIPrintf(viewer, "  free unknowns=%" PetscInt_FMT "\n", free));
  if (SSRChartOffset(h->chart)) PetscCall(PetscViewerASCIIPrintf(viewer, "  dual unknowns=%" PetscInt_FMT "\n", SSRChartOffset(h->chart)));
  if (SSRChartHasBounds(h->chart))
    PetscCall(PetscViewerASCIIPrintf(viewer, "  active bounds=%" PetscInt_FMT ", without a force=%" PetscInt_FMT "\n", SSRChartActive(h->chart).all,
                                     SSRChartActive(h->chart).weak));
  if (h->evaluations && h->bending.normals) {
    PetscCall(MatGetSize(h->bending.normals, NULL, &size));
    PetscCall(PetscViewerASCIIPrintf(viewer, "  constraints=%" PetscInt_FMT "\n", size));
  }
  if (SSRChartUnits(h->chart)) PetscCall(PetscViewerASCIIPrintf(viewer, "  rescaled, as the units of the unknowns are far apart\n"));
  if (state.modelled) PetscCall(SSRModelView(h->model, viewer));
  if (state.error > 0) PetscCall(PetscViewerASCIIPrintf(viewer, "  relative error=%.1e\n", state.error));
  PetscFunctionReturn(PETSC_SUCCESS);
}
