/* The parameters of the types ns and tracked, which may be set before the type is known. */
#include <ssr/private/options.h>
#include <ssr/private/reflectorimpl.h>

/* Any parameter of ns makes auto choose ns. */
static PetscErrorCode RequestNS(SSRReflector r)
{
  PetscFunctionBegin;
  if (!r->ns.requested) r->outdated = PETSC_TRUE;
  r->ns.requested = PETSC_TRUE;
  r->stale        = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorNSSetDepth - Sets the number of Newton-Schulz steps, or PETSC_DECIDE for the least that reaches the tolerance. Makes auto choose ns.

  Option: -ssr_ns_depth m|auto
@*/
PetscErrorCode SSRReflectorNSSetDepth(SSRReflector r, PetscInt depth)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscValidLogicalCollectiveInt(r, depth, 2);
  SSRCheckRange(r, depth >= 0 || depth == PETSC_DECIDE, "The depth (-ssr_ns_depth) cannot be negative, as %" PetscInt_FMT " is", depth);
  r->ns.depth = depth;
  PetscCall(RequestNS(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorNSGetDepth - The value of SSRReflectorNSSetDepth().
@*/
PetscErrorCode SSRReflectorNSGetDepth(SSRReflector r, PetscInt *depth)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscAssertPointer(depth, 2);
  *depth = r->ns.depth;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorNSSetVariant - Chooses the classic or the scaled iteration; auto is classic at a given depth and otherwise scaled. Makes auto choose ns.

  Option: -ssr_ns_variant auto|classic|scaled
@*/
PetscErrorCode SSRReflectorNSSetVariant(SSRReflector r, SSRNSVariant variant)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(r, variant, 2);
  SSRCheckRange(r, (unsigned)variant <= SSR_NS_SCALED, "Unknown Newton-Schulz variant %d", (int)variant);
  r->ns.variant = variant;
  PetscCall(RequestNS(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorNSGetVariant - The value of SSRReflectorNSSetVariant().
@*/
PetscErrorCode SSRReflectorNSGetVariant(SSRReflector r, SSRNSVariant *variant)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscAssertPointer(variant, 2);
  *variant = r->ns.variant;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorNSSetProduct - Chooses how the dense products are computed. Makes auto choose ns.

  Option: -ssr_ns_product auto|matmatmult|transpose|symmetric|scalapack
@*/
PetscErrorCode SSRReflectorNSSetProduct(SSRReflector r, SSRProductType product)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(r, product, 2);
  SSRCheckRange(r, (unsigned)product <= SSR_PRODUCT_SCALAPACK, "Unknown product type %d", (int)product);
  if (product != r->ns.product) r->outdated = PETSC_TRUE;
  r->ns.product = product;
  PetscCall(RequestNS(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorNSGetProduct - The value of SSRReflectorNSSetProduct().
@*/
PetscErrorCode SSRReflectorNSGetProduct(SSRReflector r, SSRProductType *product)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscAssertPointer(product, 2);
  *product = r->ns.product;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorNSSetPrecision - Chooses the precision of the Newton-Schulz products. Makes auto choose ns.

  Single precision is twice as fast, and leaves an error of up to 1e-7 / gamma in the reflector. The choice auto takes it from 256 unknowns on, where
  that error is at most 1e-3 and either the implicit step uses the reflector or SSRReflectorSetTolerance() allows it. The gap and the index are always
  found in double precision. The products matmatmult and transpose have no single precision.

  Option: -ssr_ns_precision auto|double|single
@*/
PetscErrorCode SSRReflectorNSSetPrecision(SSRReflector r, SSRPrecision precision)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(r, precision, 2);
  SSRCheckRange(r, (unsigned)precision <= SSR_PRECISION_SINGLE, "Unknown precision %d", (int)precision);
  r->ns.precision = precision;
  PetscCall(RequestNS(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorNSGetPrecision - The value of SSRReflectorNSSetPrecision(). SSRReflectorView() shows the precision in use.
@*/
PetscErrorCode SSRReflectorNSGetPrecision(SSRReflector r, SSRPrecision *precision)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscAssertPointer(precision, 2);
  *precision = r->ns.precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorTrackedSetSweeps - Sets how often the tracked frame is updated for each matrix, and the step tau of an update, or PETSC_DECIDE.

  Options: -ssr_tracked_sweeps (1), -ssr_tracked_tau (auto)
@*/
PetscErrorCode SSRReflectorTrackedSetSweeps(SSRReflector r, PetscInt sweeps, PetscReal tau)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscValidLogicalCollectiveInt(r, sweeps, 2);
  PetscValidLogicalCollectiveReal(r, tau, 3);
  SSRCheckRange(r, sweeps > 0, "The number of sweeps (-ssr_tracked_sweeps) must be positive, not %" PetscInt_FMT, sweeps);
  SSRCheckRange(r, (tau > 0 && isfinite(tau)) || tau == PETSC_DECIDE, "The step of a sweep (-ssr_tracked_tau) must be positive and finite, not %g", tau);
  r->tracked.sweeps = sweeps;
  r->tracked.tau    = tau;
  r->stale          = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorTrackedGetSweeps - The values of SSRReflectorTrackedSetSweeps(). Either may be NULL.
@*/
PetscErrorCode SSRReflectorTrackedGetSweeps(SSRReflector r, PetscInt *sweeps, PetscReal *tau)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  if (sweeps) *sweeps = r->tracked.sweeps;
  if (tau) *tau = r->tracked.tau;
  PetscFunctionReturn(PETSC_SUCCESS);
}
