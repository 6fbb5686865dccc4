/* Refuses a problem whose parts do not fit together. */
#include <ssr/private/options.h>
#include <ssr/private/output.h>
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

PetscErrorCode SSRCheckMatrix(SSR ssr, Vec x, Mat A, const char what[])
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

static PetscErrorCode CheckConstraints(SSR ssr, Vec x, PetscInt size)
{
  const Mat   J = ssr->constraints.J;
  PetscLayout rows, columns;
  PetscBool   entries;

  PetscFunctionBegin;
  if (!J) PetscFunctionReturn(PETSC_SUCCESS);
  SSRCheckRange(ssr, !ssr->constraints.block, "SSRSetSphere() does not combine with SSRSetConstraints(): state the spheres among the constraints");
  PetscCall(MatSetUp(J));
  PetscCall(SSRMatHasEntries(J, &entries));
  SSRCheckRange(ssr, entries, "The Jacobian of the constraints must be assembled, not a shell");
  PetscCall(MatGetLayouts(J, &rows, &columns));
  PetscCall(CheckLayout(ssr, x, columns, "row of the constraints' Jacobian"));
  SSRCheckRange(ssr, rows->N > 0 && rows->N < size,
                "There are %" PetscInt_FMT " constraints; there must be at least one, and fewer than the %" PetscInt_FMT " unknowns", rows->N, size);
  PetscCall(SSRCheckMatrix(ssr, x, ssr->constraints.C, "Hessian of the constraints"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCheckProblem(SSR ssr, Vec x)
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
  PetscCall(SSRCheckMatrix(ssr, x, ssr->given.H, "Hessian"));
  PetscCall(SSRCheckMatrix(ssr, x, ssr->given.M, "mass matrix"));
  PetscCall(SSRCheckMatrix(ssr, x, ssr->given.P, "preconditioner matrix"));
  PetscCall(CheckConstraints(ssr, x, size));
  if (ssr->step->user_direction) PetscCall(SSRCheckVector(ssr, x, ssr->step->user_direction, "direction"));
  if (ssr->report.path[0]) PetscCall(SSRCheckOutputPathFor(comm, ssr->report.path, SSR_CONTENT_JSON));
  if (ssr->checkpoint.path[0]) PetscCall(SSRCheckOutputPath(comm, ssr->checkpoint.path));
  SSRCheckRange(ssr, !ssr->report.path[0] || (strcmp(ssr->report.path, ssr->checkpoint.path) != 0 && strcmp(ssr->report.path, ssr->checkpoint.restart) != 0),
                "The report would overwrite the checkpoint %s", ssr->report.path);
  PetscFunctionReturn(PETSC_SUCCESS);
}
