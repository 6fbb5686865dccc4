/* How the user states constraints, and reads their multipliers. */
#include "ssrimpl.h"

/*@
  SSRSetSphere - Keeps the length that each block of so many consecutive unknowns has at the start, as for unit directors or charges on a sphere.

  With the size of x, or PETSC_DETERMINE, the whole vector keeps its length in the norm of the mass matrix, as a wave function does. 0 removes the spheres.
  A block must lie on one rank. The gradient and the Hessian stay those of the energy without the constraint, and the index is that on the spheres.
@*/
PetscErrorCode SSRSetSphere(SSR ssr, PetscInt block)
{
  SSRParts parts;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ssr, block, 2);
  SSRCheckRange(ssr, block > 1 || block == 0 || block == PETSC_DETERMINE, "A sphere needs a block of at least 2 unknowns, not %" PetscInt_FMT, block);
  parts        = *SSRProblemParts(ssr->problem);
  parts.sphere = block;
  PetscCall(SSRChangeParts(ssr, &parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetConstraints - Restricts the search to c(x) = 0, for m constraints on the n unknowns. NULL for J removes them.

  `values` fills c. `jacobian` fills and assembles J, which is m by n, dense or sparse, with its columns laid out as x is. A sparse J should keep its
  pattern, zeros included. `hessian` fills and assembles the n by n matrix C with the sum of multiplier i times the Hessian of c_i. If it and C are NULL,
  that term comes from differences of J, and is left out for linear constraints.

  The gradient and the Hessian stay those of the energy, and the index is that on the manifold. A start that is off it is moved onto it. Constraints that
  are dependent there, or that cannot be satisfied from there, end the solve with SSR_DIVERGED_CONSTRAINTS. They do not combine with SSRSetSphere().
@*/
PetscErrorCode SSRSetConstraints(SSR ssr, Mat J, SSRConstraintFn *values, SSRConstraintJacobianFn *jacobian, Mat C, SSRConstraintHessianFn *hessian, void *ctx)
{
  SSRParts parts;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  if (J) PetscValidHeaderSpecific(J, MAT_CLASSID, 2);
  if (C) PetscValidHeaderSpecific(C, MAT_CLASSID, 5);
  SSRCheckRange(ssr, !J || (values && jacobian), "Constraints need the callbacks for both their values and their Jacobian");
  SSRCheckRange(ssr, !J || !hessian || C, "The callback for the constraints' Hessians needs a matrix to fill");
  parts                      = *SSRProblemParts(ssr->problem);
  parts.constraints.J        = J;
  parts.constraints.C        = C;
  parts.constraints.values   = values;
  parts.constraints.jacobian = jacobian;
  parts.constraints.hessian  = hessian;
  parts.constraints.ctx      = ctx;
  PetscCall(SSRChangeParts(ssr, &parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetMultipliers - The Lagrange multipliers at the last iterate, borrowed until the next solve, or NULL without constraints. Not collective.

  At a solution the gradient is J' times them. A sphere's constraint is half its squared length, so there g = multiplier * x in each block, or
  g = multiplier * M x for the whole vector: the multiplier is then the eigenvalue, or the chemical potential.
@*/
PetscErrorCode SSRGetMultipliers(SSR ssr, Vec *multipliers)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(multipliers, 2);
  *multipliers = SSRChartMultipliers(ssr->chart);
  PetscFunctionReturn(PETSC_SUCCESS);
}
