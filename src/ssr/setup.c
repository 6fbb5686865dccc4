/* Before and after the loop of a solve. */
#include <ssr/private/ssrimpl.h>

/* The reflector holds the working form of each, unless the user has put another matrix there. */
static PetscErrorCode AdoptMatrices(SSR ssr)
{
  const Mat  held[2]  = {ssr->reflector->M, ssr->reflector->P};
  Mat *const given[2] = {&ssr->given.M, &ssr->given.P}, *const working[2] = {&ssr->work.M, &ssr->work.P};

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) {
    if (held[i] == *working[i]) continue;
    PetscCall(PetscObjectReference((PetscObject)held[i]));
    PetscCall(MatDestroy(given[i]));
    *given[i] = *working[i] = held[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SameLayout(Vec a, Vec b, PetscBool *same)
{
  PetscLayout layouts[2];

  PetscFunctionBegin;
  PetscCall(VecGetLayout(a, &layouts[0]));
  PetscCall(VecGetLayout(b, &layouts[1]));
  PetscCall(PetscLayoutCompare(layouts[0], layouts[1], same));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Renew(Vec like, Vec *v)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(v));
  PetscCall(VecDuplicate(like, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What an earlier solve left is kept while the layout and the fixed rows stay the same. */
static PetscErrorCode SetUpSpace(SSR ssr, Vec x)
{
  SSRSpace  space = {0};
  PetscBool same  = PETSC_FALSE;

  PetscFunctionBegin;
  const PetscErrorCode refusal = SSRSpaceSetUp(&space, x, ssr->given.fixed);

  if (refusal) PetscCall(SSRSpaceReset(&space));
  PetscCall(refusal);
  if (ssr->x && !space.free == !ssr->space.free) PetscCall(SameLayout(ssr->x, x, &same));
  if (same && space.free) PetscCall(VecEqual(space.mask, ssr->space.mask, &same));
  PetscCall(PetscObjectReference((PetscObject)x));
  if (!same) PetscCall(SSRFreeStorage(ssr));
  PetscCall(SSRSpaceReset(&ssr->space));
  ssr->space = space;
  PetscCall(VecDestroy(&ssr->x));
  ssr->x = x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpVectors(SSR ssr)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&ssr->g));
  ssr->g = ssr->given.g;
  if (ssr->g) PetscCall(PetscObjectReference((PetscObject)ssr->g));
  else PetscCall(VecDuplicate(ssr->x, &ssr->g));
  PetscCall(Renew(ssr->x, &ssr->start));
  PetscCall(Renew(ssr->x, &ssr->verdict.anchor));
  PetscCall(Renew(ssr->x, &ssr->verdict.first));
  PetscCall(Renew(ssr->space.like, &ssr->work.x));
  PetscCall(Renew(ssr->space.like, &ssr->work.g));
  for (int i = 0; i < 2; i++) {
    PetscCall(Renew(ssr->x, &ssr->work.whole[i]));
    PetscCall(Renew(ssr->space.like, &ssr->work.free[i]));
    PetscCall(Renew(ssr->space.like, &ssr->work.diagonal[i]));
  }
  ssr->work.diagonals = 0;
  ssr->work.loaded    = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateDenseHessian(SSR ssr, const char what[])
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)ssr);
  PetscInt       rows, size;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(ssr->x, &rows));
  PetscCall(VecGetSize(ssr->x, &size));
  PetscCall(SSRCheckMemory(comm, (PetscLogDouble)rows * (PetscLogDouble)size * sizeof(PetscScalar), what));
  PetscCall(MatCreateDense(comm, rows, rows, size, size, NULL, &ssr->H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BeginModel(SSR ssr)
{
  SSRModelProblem problem   = {.gradient = SSRFreeGradient, .ctx = ssr, .like = ssr->work.x, .k = ssr->reflector->k};
  Mat             pattern   = ssr->given.H;
  PetscBool       assembled = PETSC_TRUE;

  PetscFunctionBegin;
  if (!pattern && ssr->dm && !ssr->work.pattern) PetscCall(DMCreateMatrix(ssr->dm, &ssr->work.pattern));
  if (!pattern) pattern = ssr->work.pattern;
  PetscCall(SSRCheckMatrix(ssr, ssr->x, pattern, "DM's matrix"));
  if (pattern && ssr->space.free) PetscCall(MatAssembled(pattern, &assembled));
  PetscCall(SSRSpaceRestrictMatrix(&ssr->space, assembled ? pattern : NULL, NULL, &ssr->work.restricted[0], &problem.pattern));
  PetscCall(SSRSpaceRestrictMatrix(&ssr->space, ssr->given.M, NULL, &ssr->work.restricted[1], &problem.mass));
  PetscCall(SSRSpaceRestrictMatrix(&ssr->space, ssr->given.P, NULL, &ssr->work.restricted[2], &problem.preconditioner));
  ssr->model->max_it = !ssr->step->solves ? 0 : ssr->max_it == PETSC_DECIDE ? SSR_MODEL_MAX_IT : ssr->max_it;
  PetscCall(SSRModelBegin(ssr->model, &problem));
  PetscCall(PetscObjectReference((PetscObject)ssr->model->H));
  PetscCall(MatDestroy(&ssr->H));
  ssr->H = ssr->model->H;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpHessian(SSR ssr)
{
  PetscBool entries = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&ssr->symmetry.part.A));
  if (ssr->H && !ssr->model->H) PetscFunctionReturn(PETSC_SUCCESS);
  if (ssr->given.H) PetscCall(MatHasOperation(ssr->given.H, MATOP_SET_VALUES, &entries));
  if (ssr->given.H && (ssr->ops->hessian || !entries)) {
    PetscCall(PetscObjectReference((PetscObject)ssr->given.H));
    ssr->H = ssr->given.H;
  } else if (!ssr->ops->hessian) PetscCall(BeginModel(ssr));
  else if (ssr->dm) PetscCall(DMCreateMatrix(ssr->dm, &ssr->H));
  else PetscCall(CreateDenseHessian(ssr, "a dense Hessian"));
  if (!ssr->model->H) PetscCall(SSRCheckMatrix(ssr, ssr->x, ssr->H, "DM's matrix"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpManifold(SSR ssr)
{
  const SSRConstraints general = SSRGetConstraints(ssr);
  const PetscInt       block   = ssr->constraints.block;
  const Vec            through = ssr->survey.reference ? ssr->survey.reference : ssr->x;
  PetscInt             size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(ssr->x, &size));
  if (general.J) PetscCall(SSRManifoldCreateGeneral(&ssr->space, ssr->x, &general, &ssr->manifold));
  else if (block == size || block == PETSC_DETERMINE) PetscCall(SSRManifoldCreateSphere(&ssr->space, through, ssr->given.M, &ssr->manifold));
  else if (block) PetscCall(SSRManifoldCreateBlocks(&ssr->space, through, block, &ssr->manifold));
  if (!ssr->manifold) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Renew(ssr->manifold->multipliers, &ssr->constraints.multipliers));
  PetscCall(Renew(ssr->x, &ssr->constraints.fitted));
  PetscCall(VecZeroEntries(ssr->constraints.multipliers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRBeginSolve(SSR ssr, Vec x)
{
  const SSRStep step = ssr->step;
  PetscBool     defined;

  PetscFunctionBegin;
  PetscCall(AdoptMatrices(ssr));
  PetscCall(SSRCheckProblem(ssr, x));
  PetscCall(PetscObjectStateIncrease((PetscObject)x)); /* a wrapped array may have changed, and PETSc would trust its cached norms */
  PetscCall(SSRManifoldDestroy(&ssr->manifold));
  PetscCall(MatDestroy(&ssr->reflector->normals));
  PetscCall(SetUpSpace(ssr, x));
  PetscCall(SetUpVectors(ssr));
  PetscCall(SetUpHessian(ssr));
  if (ssr->test_derivatives) PetscCall(SSRTestDerivatives(ssr, PETSC_VIEWER_STDOUT_(PetscObjectComm((PetscObject)ssr))));
  PetscCall(SSRClearStatus(ssr));
  PetscCall(SSRReflectorRestart(ssr->reflector));
  step->gradient   = SSRWorkingGradient;
  step->ctx        = ssr;
  step->stol       = ssr->stol;
  step->may_escape = (PetscBool)(ssr->max_escapes > 0 && ssr->reflector->policy.shift_type != SSR_SHIFT_ZERO);
  PetscCall(SSRRestartStep(ssr));
  PetscCall(SSRCheckpointBegin(ssr));
  PetscCall(SetUpManifold(ssr));
  ssr->solving = PETSC_TRUE;
  ssr->began   = MPI_Wtime();
  PetscCall(VecCopy(x, ssr->start));
  PetscCall(VecCopy(x, ssr->work.whole[0]));
  PetscCall(SSRProbeGradient(ssr, x, ssr->g, &defined));
  if (!defined) SSREndUndefined(ssr);
  PetscCall(defined ? VecCopy(x, ssr->start) : VecCopy(ssr->start, x));
  PetscCall(SSRSpaceToWorking(&ssr->space, SSR_POSITION, x, ssr->work.x));
  PetscCall(SSRSpaceToWorking(&ssr->space, SSR_COVECTOR, ssr->g, ssr->work.g));
  if (defined) PetscCall(SSRMeasureGradient(ssr, PETSC_FALSE));
  SSRVerdictForget(&ssr->verdict);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSREndSolve(SSR ssr)
{
  PetscFunctionBegin;
  PetscCall(SSRUpdateEnergy(ssr));
  ssr->seconds = MPI_Wtime() - ssr->began;
  ssr->solving = PETSC_FALSE;
  PetscCall(SSRCheckpointEnd(ssr));
  PetscCall(SSRReportWrite(ssr));
  PetscCall(SSRSignalsLeave(&ssr->checkpoint.signals));
  if (ssr->reason == SSR_CONVERGED_DEGENERATE && !ssr->survey.lenient)
    PetscCall(PetscFPrintf(PetscObjectComm((PetscObject)ssr), PETSC_STDERR, "SSR warning: %s\n", ssr->message));
  if (ssr->viewers.reason) PetscCall(SSRConvergedReasonView(ssr, ssr->viewers.reason));
  if (ssr->viewers.view) PetscCall(SSRView(ssr, ssr->viewers.view));
  PetscFunctionReturn(PETSC_SUCCESS);
}
