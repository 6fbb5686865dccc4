/* The parts of a problem, and whether they fit together. */
#include "problemimpl.h"

PetscErrorCode SSRProblemCreate(SSR owner, SSRProblem *problem)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(problem));
  PetscCall(PetscNew(&(*problem)->shared));
  (*problem)->owner              = owner;
  (*problem)->shared->references = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Leave(SSRProblem problem)
{
  PetscFunctionBegin;
  if (--problem->shared->references) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRMoleculeDestroy(&problem->shared->molecule));
  PetscCall(PetscFree(problem->shared));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProblemDestroy(SSRProblem *problem)
{
  PetscFunctionBegin;
  PetscCall(SSRProblemSetParts(*problem, &(SSRParts){0}));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&(*problem)->bounds[i]));
  PetscCall(Leave(*problem));
  PetscCall(PetscFree(*problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProblemShare(SSRProblem problem, SSRProblem copy)
{
  SSRParts  parts = problem->parts;
  PetscBool dense = PETSC_FALSE;

  PetscFunctionBegin;
  /* A dense matrix without a callback is the place for a model, of which each solver has its own. */
  if (parts.H && !parts.hessian) PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)parts.H, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (dense) parts.H = NULL;
  PetscCall(SSRProblemSetParts(copy, &parts));
  PetscCall(Leave(copy));
  copy->shared = problem->shared;
  copy->shared->references++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SSRParts *SSRProblemParts(SSRProblem problem)
{
  return &problem->parts;
}

static PetscErrorCode Count(const SSRParts *parts, PetscErrorCode (*change)(PetscObject))
{
  void *const objects[] = {
      parts->constant_null_space, parts->H,       parts->M,    parts->P,     parts->fixed, parts->dm, parts->reference, parts->constraints.J,
      parts->constraints.C,       parts->inverse, parts->dual, parts->lower, parts->upper};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(objects); i++) PetscCall(change(objects[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProblemSetParts(SSRProblem problem, const SSRParts *parts)
{
  PetscFunctionBegin;
  PetscCall(Count(parts, PetscObjectReference));
  PetscCall(Count(&problem->parts, PetscObjectDereference));
  problem->parts = *parts;
  PetscFunctionReturn(PETSC_SUCCESS);
}

SSRMolecule SSRProblemMolecule(SSRProblem problem)
{
  return problem->shared->molecule;
}

PetscErrorCode SSRProblemSetMolecule(SSRProblem problem, SSRMolecule molecule)
{
  PetscFunctionBegin;
  PetscCall(SSRMoleculeDestroy(&problem->shared->molecule));
  problem->shared->molecule = molecule;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckLayout(Vec x, PetscLayout other, const char what[])
{
  PetscLayout layout;
  PetscBool   same;

  PetscFunctionBegin;
  PetscCall(VecGetLayout(x, &layout));
  PetscCall(PetscLayoutCompare(layout, other, &same));
  SSRCheckRange(x, layout->N == other->N, "The %s has size %" PetscInt_FMT ", but x has %" PetscInt_FMT, what, other->N, layout->N);
  SSRCheckRange(x, same, "The %s is not dealt to the ranks as x is", what);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCheckVector(Vec x, Vec v, const char what[])
{
  PetscLayout layout;

  PetscFunctionBegin;
  if (!v) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetLayout(v, &layout));
  PetscCall(CheckLayout(x, layout, what));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCheckMatrix(Vec x, Mat A, const char what[])
{
  PetscLayout rows, columns;

  PetscFunctionBegin;
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatSetUp(A));
  PetscCall(MatGetLayouts(A, &rows, &columns));
  PetscCall(CheckLayout(x, rows, what));
  PetscCall(CheckLayout(x, columns, what));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckConstraints(const SSRParts *parts, Vec x, PetscInt size)
{
  const Mat   J = parts->constraints.J;
  PetscLayout rows, columns;
  PetscBool   entries;

  PetscFunctionBegin;
  SSRCheckRange(x, !parts->sphere, "SSRSetSphere() does not combine with SSRSetConstraints(): state the spheres among the constraints");
  PetscCall(MatSetUp(J));
  PetscCall(SSRMatHasEntries(J, &entries));
  SSRCheckRange(x, entries, "The Jacobian of the constraints must be assembled, not a shell");
  PetscCall(MatGetLayouts(J, &rows, &columns));
  PetscCall(CheckLayout(x, columns, "row of the constraints' Jacobian"));
  SSRCheckRange(x, rows->N > 0 && rows->N < size,
                "There are %" PetscInt_FMT " constraints; there must be at least one, and fewer than the %" PetscInt_FMT " unknowns", rows->N, size);
  PetscCall(SSRCheckMatrix(x, parts->constraints.C, "Hessian of the constraints"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRProblemCheck(SSRProblem problem, Vec x)
{
  const SSRParts *parts = &problem->parts;
  PetscInt        size;

  PetscFunctionBegin;
  PetscCheck(parts->gradient, PetscObjectComm((PetscObject)x), PETSC_ERR_ARG_WRONGSTATE, "There is no gradient: call SSRSetGradient() before SSRSolve()");
  PetscCall(VecGetSize(x, &size));
  SSRCheckRange(x, size > 0, "The problem has no unknowns");
  PetscCall(SSRCheckMatrix(x, parts->H, "Hessian"));
  PetscCall(SSRCheckMatrix(x, parts->M, "mass matrix"));
  PetscCall(SSRCheckMatrix(x, parts->P, "preconditioner matrix"));
  PetscCall(SSRCheckVector(x, parts->reference, "reference point"));
  if (parts->constraints.J) PetscCall(CheckConstraints(parts, x, size));
  PetscCall(SSRCheckMatrix(x, parts->inverse, "inverse"));
  PetscCall(SSRCheckVector(x, parts->lower, "lower bound"));
  PetscCall(SSRCheckVector(x, parts->upper, "upper bound"));
  SSRCheckRange(x, !parts->P || !parts->inverse, "An inverse does not combine with a preconditioner matrix: give one of them");
  PetscFunctionReturn(PETSC_SUCCESS);
}
