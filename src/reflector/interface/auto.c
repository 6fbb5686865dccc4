/* The choice of a reflector, and of factorizations, from storage, size, index and ranks. docs/performance.md has the measurements. */
#include <ssr/private/reflectorimpl.h>

/* Up to this size a full eigendecomposition costs less than the overhead of anything cleverer. */
#define SMALL 48

PetscErrorCode SSRReflectorMayFactor(SSRReflector r, PetscBool *possible, PetscBool *worthwhile, const char **why)
{
  const PetscObject object         = (PetscObject)r;
  PetscBool         preconditioned = PETSC_FALSE, pays, entries = PETSC_TRUE;
  PC                pc;

  PetscFunctionBegin;
  *worthwhile = PETSC_FALSE;
  PetscCall(SSRFactorPays(r->factor, r->H, r->k, possible, &pays));
  if (r->M) PetscCall(SSRMatHasEntries(r->M, &entries));
  PetscCheck(entries, PetscObjectComm(object), PETSC_ERR_SUP, "The mass matrix must be assembled, not a shell");
  *why = "this PETSc cannot factor the Hessian";
  if (!*possible) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(r->ksp, &pc));
  if (r->from_options) PetscCall(PetscOptionsHasName(object->options, object->prefix, "-ssr_pc_type", &preconditioned));
  *why = "a preconditioner was asked for";
  if (preconditioned || ((PetscObject)pc)->type_name) PetscFunctionReturn(PETSC_SUCCESS);
  *worthwhile = pays;
  if (!*worthwhile && r->from_options) PetscCall(PetscOptionsHasName(object->options, object->prefix, "-ssr_factor_type", worthwhile));
  *why = "a factorization would cost more than the eigenvectors";
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReflectorCreate_Auto(SSRReflector r)
{
  PetscErrorCode (*create)(SSRReflector);
  const char *type = SSRREFLECTORKRYLOV, *why = "one factorization serves the certificate, the gap and the step, at a cost that does not grow with k";
  PetscInt    size;

  PetscFunctionBegin;
  PetscCall(MatGetSize(r->H, &size, NULL));
  if (r->ns.requested) {
    type = SSRREFLECTORNS;
    why  = "a Newton-Schulz option was given";
  } else if (size <= SMALL) {
    type = SSRREFLECTOREXACT;
    why  = "the problem is so small that a full eigendecomposition costs least";
  }
  PetscCall(PetscStrncpy(r->chosen, type, sizeof(r->chosen)));
  PetscCall(PetscStrncpy(r->why, why, sizeof(r->why)));
  PetscCall(PetscFunctionListFind(SSRReflectorList, type, &create));
  PetscCall(create(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}
