/* How the user states a problem. */
#include <ssr/private/options.h>
#include <ssr/private/ssrimpl.h>

/*@
  SSRSetGradient - Sets the callback that fills g with the gradient of the energy at x, or with a constant positive multiple of it.

  If `g` is not NULL, it holds the gradient at the last iterate after the solve. The callback is also handed other vectors.
@*/
PetscErrorCode SSRSetGradient(SSR ssr, Vec g, SSRGradientFn *gradient, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (g) PetscValidHeaderSpecific(g, VEC_CLASSID, 2);
  PetscCall(PetscObjectReference((PetscObject)g));
  PetscCall(VecDestroy(&ssr->given.g));
  ssr->given.g       = g;
  ssr->ops->gradient = gradient;
  ssr->gradient_ctx  = ctx;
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
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (H) PetscValidHeaderSpecific(H, MAT_CLASSID, 2);
  if (H != ssr->given.H || !hessian != !ssr->ops->hessian) {
    PetscCall(SSRModelReset(ssr->model));
    PetscCall(MatDestroy(&ssr->H));
  }
  PetscCall(PetscObjectReference((PetscObject)H));
  PetscCall(MatDestroy(&ssr->given.H));
  ssr->given.H      = H;
  ssr->ops->hessian = hessian;
  ssr->hessian_ctx  = ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetEnergy - Sets the callback that gives the energy, the same on all ranks. It is optional: the energy is only reported.
@*/
PetscErrorCode SSRSetEnergy(SSR ssr, SSREnergyFn *energy, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  ssr->ops->energy = energy;
  ssr->energy_ctx  = ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetMassMatrix - Sets the mass matrix of a finite element problem, so that eigenvalues and steps do not depend on the mesh. NULL removes it.

  M is symmetric and positive definite. The gradient stays the assembled residual, and the Hessian its derivative.
@*/
PetscErrorCode SSRSetMassMatrix(SSR ssr, Mat M)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSRReflectorSetMassMatrix(ssr->reflector, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetPreconditionerMatrix - Sets an assembled approximation of the Hessian, from which the preconditioner is built. NULL removes it.

  The Hessian's callback may update its values.
@*/
PetscErrorCode SSRSetPreconditionerMatrix(SSR ssr, Mat P)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSRReflectorSetPreconditionerMatrix(ssr->reflector, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetNullSpace - Declares constant directions in which the energy does not change, or along which x must not move, as with a conserved mass.
  They are left out of the steps, the norm of the gradient and the index. NULL removes them.

  Without this, a null space attached to the Hessian by MatSetNullSpace() is used.
@*/
PetscErrorCode SSRSetNullSpace(SSR ssr, MatNullSpace space)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (space) PetscValidHeaderSpecific(space, MAT_NULLSPACE_CLASSID, 2);
  PetscCall(PetscObjectReference((PetscObject)space));
  PetscCall(MatNullSpaceDestroy(&ssr->null.space));
  ssr->null.space = space;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetNullSpaceFunction - Declares `count` directions of unchanged energy that depend on x, as rotations do. The function is called with each Hessian,
  and at the Newton point of a verdict. They add to a constant null space. NULL removes them.

  A vector that vanishes at the stationary point, as the spin of a linear molecule does, is dropped there. For SSR to see that, do not normalize it.
@*/
PetscErrorCode SSRSetNullSpaceFunction(SSR ssr, PetscInt count, SSRNullSpaceFn *function, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ssr, count, 2);
  SSRCheckRange(ssr, count >= 0, "A null space cannot have %" PetscInt_FMT " vectors", count);
  PetscCall(VecDestroyVecs(ssr->null.count + 1, &ssr->null.vectors));
  ssr->null.count      = function ? count : 0;
  ssr->ops->null_space = count ? function : NULL;
  ssr->null_ctx        = ctx;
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
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (fixed) PetscValidHeaderSpecific(fixed, IS_CLASSID, 2);
  PetscCall(PetscObjectReference((PetscObject)fixed));
  PetscCall(ISDestroy(&ssr->given.fixed));
  ssr->given.fixed = fixed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetDM - Sets the DM of x, from which a Hessian that is not given gets its pattern. NULL removes it.
@*/
PetscErrorCode SSRSetDM(SSR ssr, DM dm)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (dm) PetscValidHeaderSpecific(dm, DM_CLASSID, 2);
  if (dm != ssr->dm) {
    PetscCall(MatDestroy(&ssr->work.pattern));
    PetscCall(SSRModelReset(ssr->model));
    PetscCall(MatDestroy(&ssr->H));
  }
  PetscCall(PetscObjectReference((PetscObject)dm));
  PetscCall(DMDestroy(&ssr->dm));
  ssr->dm = dm;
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
  *dm = ssr->dm;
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
  ssr->domain_error = PETSC_TRUE;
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
