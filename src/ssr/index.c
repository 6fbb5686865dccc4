/* What counts as a zero mode for this problem and these tolerances. */
#include <ssr/private/ssrimpl.h>

/* A mode is flat only if the gradient test cannot place x along it, to within 1e-4 of a unit or of a smaller x. However stiff the
   rest of the spectrum, an eigenvalue above this ceiling has a sign that matters. */
static PetscErrorCode Ceiling(SSR ssr, PetscReal *ceiling)
{
  SSROperator op    = ssr->reflector->op;
  PetscReal   small = PetscMax(ssr->atol, ssr->rtol * ssr->first_gnorm), xnorm, unit = 1;

  PetscFunctionBegin;
  if (ssr->reason != SSR_CONVERGED_STOL) small = PetscMax(small, ssr->now.gnorm);
  PetscCall(VecNorm(ssr->x, NORM_2, &xnorm));
  xnorm = PetscMax(xnorm, ssr->first_xnorm);
  if (op->M) PetscCall(SSROperatorMassUnit(op, &unit));
  *ceiling = small > 0 ? 1e4 * small / (unit * unit * (xnorm > 0 ? PetscMin(xnorm, 1) : 1)) : INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRMeasureIndex(SSR ssr, PetscBool *resolved)
{
  SSRGap    gap     = ssr->reflector->gap;
  PetscReal ceiling = 0, norm, error;

  PetscFunctionBegin;
  *resolved = PETSC_TRUE;
  PetscCall(Ceiling(ssr, &ceiling));
  PetscCall(SSRGapIndex(gap, ssr->zero_tolerance, ceiling, &ssr->index));
  if (ssr->zero_tolerance != PETSC_DECIDE) PetscFunctionReturn(PETSC_SUCCESS);
  /* By Weyl's inequality, an error of the Hessian moves no eigenvalue by more than its norm. The estimate of that is rough. */
  PetscCall(SSROperatorNorm(gap->op, &norm));
  error = 4 * ssr->hessian_error * norm;
  if (ssr->index.tolerance < error) PetscCall(SSRGapIndex(gap, error, ceiling, &ssr->index));
  /* Eigenvalues that merely drown in rounding are no zero modes, and would let any index pass. */
  *resolved = (PetscBool)(ssr->index.zero <= 0 || SSR_ROUNDING * norm <= 100 * ceiling);
  if (!*resolved) ssr->index.negative = ssr->index.zero = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}
