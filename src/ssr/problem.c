/* How the user states a problem. */
#include "ssrimpl.h"

/* Whether what a search has built from the one would not serve the other. */
static PetscBool Differ(const SSRParts *a, const SSRParts *b)
{
  return (PetscBool)(a->H != b->H || a->M != b->M || a->P != b->P || a->fixed != b->fixed || a->dm != b->dm || a->lower != b->lower || a->upper != b->upper ||
                     a->dual != b->dual || a->inverse != b->inverse || a->sphere != b->sphere || a->constant_null_space != b->constant_null_space ||
                     a->null_count != b->null_count || a->constraints.J != b->constraints.J || a->constraints.C != b->constraints.C ||
                     !a->hessian != !b->hessian || !a->gradient != !b->gradient || !a->constraints.hessian != !b->constraints.hessian);
}

PetscErrorCode SSRChangeParts(SSR ssr, const SSRParts *parts)
{
  PetscFunctionBegin;
  if (Differ(parts, SSRProblemParts(ssr->problem))) PetscCall(SSRSearchAbandon(ssr));
  PetscCall(SSRProblemSetParts(ssr->problem, parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRAdoptMatrices(SSR ssr)
{
  SSRParts parts = *SSRProblemParts(ssr->problem);
  Mat      H, M, P;

  PetscFunctionBegin;
  PetscCall(SSRReflectorGetOperators(ssr->reflector, &H, &M, &P));
  if (M != ssr->loaded[0]) parts.M = M;
  if (P != ssr->loaded[1]) parts.P = P;
  PetscCall(SSRChangeParts(ssr, &parts));
  ssr->loaded[0] = M;
  ssr->loaded[1] = P;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetGradient - Sets the callback that fills g with the gradient of the energy at x, or with a constant positive multiple of it.

  If `g` is not NULL, it holds the gradient at the last iterate after the solve. The callback is also handed other vectors.
@*/
PetscErrorCode SSRSetGradient(SSR ssr, Vec g, SSRGradientFn *gradient, void *ctx)
{
  SSRParts parts;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (g) PetscValidHeaderSpecific(g, VEC_CLASSID, 2);
  parts              = *SSRProblemParts(ssr->problem);
  parts.gradient     = gradient;
  parts.gradient_ctx = ctx;
  PetscCall(SSRChangeParts(ssr, &parts));
  PetscCall(PetscObjectReference((PetscObject)g));
  PetscCall(VecDestroy(&ssr->g));
  ssr->g = g;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetHessian - Sets the matrix, and the callback that fills and assembles it with the symmetric derivative of the gradient at x.

  H may be dense, sparse or a shell. If it is NULL, it comes from the DM or, without one, is dense.
  Without a callback, SSR models the Hessian from gradients, as SSRSetHessianModel() describes; a sparse, assembled H or a DM then gives its pattern.
  A shell without a callback is used as it is.
@*/
PetscErrorCode SSRSetHessian(SSR ssr, Mat H, SSRHessianFn *hessian, void *ctx)
{
  SSRParts parts;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (H) PetscValidHeaderSpecific(H, MAT_CLASSID, 2);
  parts             = *SSRProblemParts(ssr->problem);
  parts.H           = H;
  parts.hessian     = hessian;
  parts.hessian_ctx = ctx;
  PetscCall(SSRChangeParts(ssr, &parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetEnergy - Sets the callback that gives the energy, the same on all ranks. It is optional: the energy is only reported.
@*/
PetscErrorCode SSRSetEnergy(SSR ssr, SSREnergyFn *energy, void *ctx)
{
  SSRParts parts;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  parts            = *SSRProblemParts(ssr->problem);
  parts.energy     = energy;
  parts.energy_ctx = ctx;
  PetscCall(SSRChangeParts(ssr, &parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetMassMatrix - Sets the mass matrix of a finite element problem, so that eigenvalues and steps do not depend on the mesh. NULL removes it.

  M is symmetric and positive definite. The gradient stays the assembled residual, and the Hessian its derivative.
@*/
PetscErrorCode SSRSetMassMatrix(SSR ssr, Mat M)
{
  SSRParts parts;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (M) PetscValidHeaderSpecific(M, MAT_CLASSID, 2);
  PetscCall(SSRAdoptMatrices(ssr));
  parts   = *SSRProblemParts(ssr->problem);
  parts.M = M;
  PetscCall(SSRChangeParts(ssr, &parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetPreconditionerMatrix - Sets an assembled approximation of the Hessian, from which the preconditioner is built. NULL removes it.

  The Hessian's callback may update its values.
@*/
PetscErrorCode SSRSetPreconditionerMatrix(SSR ssr, Mat P)
{
  SSRParts parts;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (P) PetscValidHeaderSpecific(P, MAT_CLASSID, 2);
  PetscCall(SSRAdoptMatrices(ssr));
  parts   = *SSRProblemParts(ssr->problem);
  parts.P = P;
  PetscCall(SSRChangeParts(ssr, &parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetNullSpace - Declares constant directions in which the energy does not change, or along which x must not move, as with a conserved mass.
  They are left out of the steps, the norm of the gradient and the index. NULL removes them.

  Without this, a null space attached to the Hessian by MatSetNullSpace() is used.
@*/
PetscErrorCode SSRSetNullSpace(SSR ssr, MatNullSpace space)
{
  SSRParts parts;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (space) PetscValidHeaderSpecific(space, MAT_NULLSPACE_CLASSID, 2);
  parts                     = *SSRProblemParts(ssr->problem);
  parts.constant_null_space = space;
  PetscCall(SSRChangeParts(ssr, &parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetNullSpaceFunction - Declares `count` directions of unchanged energy that depend on x, as rotations do. The function is called with each Hessian,
  and at the Newton point of a verdict. They add to a constant null space. NULL removes them.

  A vector that vanishes at the stationary point, as the spin of a linear molecule does, is dropped there. For SSR to see that, do not normalize it.
  So is one that turns out to be no symmetry of the energy, as where a grid breaks it: the search then goes on with that mode.
@*/
PetscErrorCode SSRSetNullSpaceFunction(SSR ssr, PetscInt count, SSRNullSpaceFn *function, void *ctx)
{
  SSRParts parts;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ssr, count, 2);
  SSRCheckRange(ssr, count >= 0, "A null space cannot have %" PetscInt_FMT " vectors", count);
  parts            = *SSRProblemParts(ssr->problem);
  parts.null_count = function ? count : 0;
  parts.null_space = count ? function : NULL;
  parts.null_ctx   = ctx;
  PetscCall(SSRChangeParts(ssr, &parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetFixed - Names the unknowns that boundary conditions hold. They keep their values from the start, and are left out of the steps, the norm of the
  gradient, the spectrum and the index. NULL frees them.

  The rows are global. Any rank may list any of them, and the index set may live on PETSC_COMM_SELF. The callbacks still see whole vectors and matrices,
  and may put any finite numbers in the fixed rows and columns, also those of a mass matrix. A null space should hold only the motions that the fixed
  unknowns still allow. The solver's reflector acts on the free unknowns alone.
@*/
PetscErrorCode SSRSetFixed(SSR ssr, IS fixed)
{
  SSRParts parts;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (fixed) PetscValidHeaderSpecific(fixed, IS_CLASSID, 2);
  parts       = *SSRProblemParts(ssr->problem);
  parts.fixed = fixed;
  PetscCall(SSRChangeParts(ssr, &parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetDM - Sets the DM of x, from which a Hessian that is not given gets its pattern. NULL removes it.
@*/
PetscErrorCode SSRSetDM(SSR ssr, DM dm)
{
  SSRParts parts;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (dm) PetscValidHeaderSpecific(dm, DM_CLASSID, 2);
  parts    = *SSRProblemParts(ssr->problem);
  parts.dm = dm;
  PetscCall(SSRChangeParts(ssr, &parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetDM - The DM, borrowed, or NULL. Not collective.
@*/
PetscErrorCode SSRGetDM(SSR ssr, DM *dm)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(dm, 2);
  *dm = SSRProblemParts(ssr->problem)->dm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetDomainError - Says, from inside a callback, that x lies outside the domain of the energy. If the gradient says so, the step is shortened.

  Not collective: one rank is enough, but the callback must still take part in its own collective calls.
@*/
PetscErrorCode SSRSetDomainError(SSR ssr)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  SSRProblemFlagDomainError(ssr->problem);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetTestDerivatives - Has each solve begin by comparing the Hessian with differences of the gradient, and the gradient with differences of the energy.

  It costs a few dozen gradients, and prints to stdout. A mismatch does not stop the solve.

  Option: -ssr_test_derivatives
@*/
PetscErrorCode SSRSetTestDerivatives(SSR ssr, PetscBool test)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveBool(ssr, test, 2);
  ssr->test_derivatives = test;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetTestDerivatives - The value of SSRSetTestDerivatives().
@*/
PetscErrorCode SSRGetTestDerivatives(SSR ssr, PetscBool *test)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(test, 2);
  *test = ssr->test_derivatives;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetGradient - The callback of SSRSetGradient() and its context. Either may be NULL. Not collective.
@*/
PetscErrorCode SSRGetGradient(SSR ssr, SSRGradientFn **gradient, void **ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (gradient) *gradient = SSRProblemParts(ssr->problem)->gradient;
  if (ctx) *ctx = SSRProblemParts(ssr->problem)->gradient_ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetHessian - The callback of SSRSetHessian() and its context. Either may be NULL. Not collective.
@*/
PetscErrorCode SSRGetHessian(SSR ssr, SSRHessianFn **hessian, void **ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (hessian) *hessian = SSRProblemParts(ssr->problem)->hessian;
  if (ctx) *ctx = SSRProblemParts(ssr->problem)->hessian_ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetMassMatrix - The mass matrix, borrowed, or NULL. Not collective.
@*/
PetscErrorCode SSRGetMassMatrix(SSR ssr, Mat *M)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (M) *M = SSRProblemParts(ssr->problem)->M;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetNullSpace - The constant null space, or else the one attached to the Hessian. Borrowed, or NULL. Not collective.
@*/
PetscErrorCode SSRGetNullSpace(SSR ssr, MatNullSpace *space)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (space) *space = SSRProblemParts(ssr->problem)->constant_null_space;
  if (space && !*space && SSRProblemParts(ssr->problem)->H) PetscCall(MatGetNullSpace(SSRProblemParts(ssr->problem)->H, space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetNullSpaceFunction - The values of SSRSetNullSpaceFunction(). Any may be NULL. Not collective.
@*/
PetscErrorCode SSRGetNullSpaceFunction(SSR ssr, PetscInt *count, SSRNullSpaceFn **function, void **ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (count) *count = SSRProblemParts(ssr->problem)->null_count;
  if (function) *function = SSRProblemParts(ssr->problem)->null_space;
  if (ctx) *ctx = SSRProblemParts(ssr->problem)->null_ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetFixed - The fixed unknowns, borrowed, or NULL. Not collective.
@*/
PetscErrorCode SSRGetFixed(SSR ssr, IS *fixed)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (fixed) *fixed = SSRProblemParts(ssr->problem)->fixed;
  PetscFunctionReturn(PETSC_SUCCESS);
}
