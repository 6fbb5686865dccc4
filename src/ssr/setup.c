/* Before and after the loop of a solve. */
#include <ssr/private/options.h>
#include <ssr/private/ssrimpl.h>
#include <ssrio.h>

static PetscErrorCode CheckLayout(SSR ssr, Vec x, PetscLayout other, const char what[])
{
  PetscLayout layout;
  PetscBool   same;

  PetscFunctionBegin;
  PetscCall(VecGetLayout(x, &layout));
  PetscCall(PetscLayoutCompare(layout, other, &same));
  SSRCheckRange(ssr, layout->N == other->N, "The %s has size %" PetscInt_FMT ", but x has %" PetscInt_FMT, what, other->N, layout->N);
  SSRCheckRange(ssr, same, "The %s is not dealt to the ranks as x is", what);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCheckVector(SSR ssr, Vec x, Vec v, const char what[])
{
  PetscLayout layout;

  PetscFunctionBegin;
  PetscCall(VecGetLayout(v, &layout));
  PetscCall(CheckLayout(ssr, x, layout, what));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMatrix(SSR ssr, Vec x, Mat A, const char what[])
{
  PetscLayout rows, columns;

  PetscFunctionBegin;
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatSetUp(A));
  PetscCall(MatGetLayouts(A, &rows, &columns));
  PetscCall(CheckLayout(ssr, x, rows, what));
  PetscCall(CheckLayout(ssr, x, columns, what));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckProblem(SSR ssr, Vec x)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)ssr);
  PetscInt       size;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(x, VEC_CLASSID, 2);
  PetscCheckSameComm(ssr, 1, x, 2);
  PetscCheck(ssr->ops->gradient, comm, PETSC_ERR_ARG_WRONGSTATE, "There is no gradient: call SSRSetGradient() before SSRSolve()");
  PetscCall(VecGetSize(x, &size));
  SSRCheckRange(ssr, size > 0, "The problem has no unknowns");
  SSRCheckRange(ssr, ssr->reflector->k <= size, "The index (-ssr_k) is %" PetscInt_FMT ", but cannot exceed the number of unknowns, %" PetscInt_FMT,
                ssr->reflector->k, size);
  if (ssr->given.g) {
    PetscCheck(ssr->given.g != x, comm, PETSC_ERR_ARG_IDN, "The gradient and x must be different vectors");
    PetscCall(SSRCheckVector(ssr, x, ssr->given.g, "gradient"));
  }
  PetscCall(CheckMatrix(ssr, x, ssr->given.H, "Hessian"));
  PetscCall(CheckMatrix(ssr, x, ssr->reflector->M, "mass matrix"));
  PetscCall(CheckMatrix(ssr, x, ssr->reflector->P, "preconditioner matrix"));
  if (ssr->report.path[0]) PetscCall(SSRCheckOutputPath(comm, ssr->report.path));
  if (ssr->checkpoint.path[0]) PetscCall(SSRCheckOutputPath(comm, ssr->checkpoint.path));
  SSRCheckRange(ssr, !ssr->report.path[0] || (strcmp(ssr->report.path, ssr->checkpoint.path) != 0 && strcmp(ssr->report.path, ssr->checkpoint.restart) != 0),
                "The report would overwrite the checkpoint %s", ssr->report.path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpVectors(SSR ssr, Vec x)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)x));
  if (ssr->x) {
    PetscLayout earlier, layout;
    PetscBool   same;

    PetscCall(VecGetLayout(ssr->x, &earlier));
    PetscCall(VecGetLayout(x, &layout));
    PetscCall(PetscLayoutCompare(earlier, layout, &same));
    if (!same) PetscCall(SSRFreeStorage(ssr));
  }
  PetscCall(VecDestroy(&ssr->x));
  ssr->x = x;
  PetscCall(VecDestroy(&ssr->g));
  ssr->g = ssr->given.g;
  if (ssr->g) PetscCall(PetscObjectReference((PetscObject)ssr->g));
  else PetscCall(VecDuplicate(x, &ssr->g));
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
  const SSRReflector r       = ssr->reflector;
  SSRModelProblem    problem = {SSREvaluateGradient, ssr, ssr->x, ssr->given.H ? ssr->given.H : ssr->model->problem.pattern, r->P, r->M, r->k};

  PetscFunctionBegin;
  if (!problem.pattern && ssr->dm) PetscCall(DMCreateMatrix(ssr->dm, &problem.pattern));
  else PetscCall(PetscObjectReference((PetscObject)problem.pattern));
  PetscCall(CheckMatrix(ssr, ssr->x, problem.pattern, "DM's matrix"));
  PetscCall(SSRModelBegin(ssr->model, &problem));
  PetscCall(MatDestroy(&problem.pattern));
  PetscCall(PetscObjectReference((PetscObject)ssr->model->H));
  PetscCall(MatDestroy(&ssr->H));
  ssr->H = ssr->model->H;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpHessian(SSR ssr)
{
  PetscBool entries = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&ssr->symmetry.part));
  if (ssr->H && !ssr->model->H) PetscFunctionReturn(PETSC_SUCCESS);
  if (ssr->given.H) PetscCall(MatHasOperation(ssr->given.H, MATOP_SET_VALUES, &entries));
  if (ssr->given.H && (ssr->ops->hessian || !entries)) {
    PetscCall(PetscObjectReference((PetscObject)ssr->given.H));
    ssr->H = ssr->given.H;
  } else if (!ssr->ops->hessian) PetscCall(BeginModel(ssr));
  else if (ssr->dm) PetscCall(DMCreateMatrix(ssr->dm, &ssr->H));
  else PetscCall(CreateDenseHessian(ssr, "a dense Hessian"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRBeginSolve(SSR ssr, Vec x)
{
  PetscFunctionBegin;
  PetscCall(CheckProblem(ssr, x));
  PetscCall(SetUpVectors(ssr, x));
  PetscCall(SetUpHessian(ssr));
  PetscCall(CheckMatrix(ssr, x, ssr->H, "DM's matrix"));
  PetscCall(SSRReflectorSetOperator(ssr->reflector, ssr->H));
  ssr->step->gradient = SSREvaluateGradient;
  ssr->step->ctx      = ssr;
  if (ssr->test_derivatives) PetscCall(SSRTestDerivatives(ssr, PETSC_VIEWER_STDOUT_(PetscObjectComm((PetscObject)ssr))));
  PetscCall(SSRClearStatus(ssr));
  PetscCall(SSRCheckpointBegin(ssr));
  ssr->solving = PETSC_TRUE;
  ssr->began   = MPI_Wtime();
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
  if (ssr->viewers.reason) PetscCall(SSRConvergedReasonView(ssr, ssr->viewers.reason));
  if (ssr->viewers.view) PetscCall(SSRView(ssr, ssr->viewers.view));
  PetscFunctionReturn(PETSC_SUCCESS);
}
