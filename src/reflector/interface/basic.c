/* The life of a reflector, and the matrices that it is given. */
#include <ssr/private/reflectorimpl.h>
#include <petscdm.h>

/*@
  SSRReflectorCreate - Creates a reflector for index 1, of type auto.
@*/
PetscErrorCode SSRReflectorCreate(MPI_Comm comm, SSRReflector *reflector)
{
  SSRReflector r;

  PetscFunctionBegin;
  PetscAssertPointer(reflector, 2);
  PetscCall(SSRReflectorInitializePackage());
  PetscCall(PetscHeaderCreate(r, SSRREFLECTOR_CLASSID, "SSRReflector", "Matrix-sign reflector", "SSR", comm, SSRReflectorDestroy, SSRReflectorView));
  r->k              = 1;
  r->tolerance      = 1e-8;
  r->policy         = (SSRShiftPolicy){.shift_type = SSR_SHIFT_MIDPOINT, .scale_type = SSR_SCALE_SPECTRAL, .fixed_shift = NAN, .damping = SSR_DEFAULT_DAMPING};
  r->ns.depth       = PETSC_DECIDE;
  r->ns.variant     = SSR_NS_AUTO;
  r->ns.product     = SSR_PRODUCT_AUTO;
  r->tracked.sweeps = 1;
  r->tracked.tau    = PETSC_DECIDE;
  r->stale          = PETSC_TRUE;
  PetscCall(PetscObjectChangeTypeName((PetscObject)r, SSRREFLECTORAUTO));

  PetscCall(SSRSpectrumCreate((PetscObject)r, &r->spectrum));
  r->op = SSRSpectrumOperator(r->spectrum);
  PetscCall(SSRReflectorSetOptionsPrefix(r, NULL));
  *reflector = r;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorReset - Frees the storage and drops the matrices and the null space. The parameters stay.
@*/
PetscErrorCode SSRReflectorReset(SSRReflector r)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  SSRReflectorCheckUnlocked(r);
  PetscCall(SSRReflectorDiscard(r));
  PetscCall(MatDestroy(&r->H));
  PetscCall(MatDestroy(&r->M));
  PetscCall(MatDestroy(&r->P));
  PetscCall(MatDestroy(&r->normals));
  PetscCall(DMDestroy(&r->dm));
  PetscCall(SSRReflectorSetNullSpace(r, 0, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorDestroy - Gives up a reference to the reflector, and sets the handle to NULL.
@*/
PetscErrorCode SSRReflectorDestroy(SSRReflector *r)
{
  PetscFunctionBegin;
  if (!*r) PetscFunctionReturn(PETSC_SUCCESS);
  PetscValidHeaderSpecific(*r, SSRREFLECTOR_CLASSID, 1);
  if (--((PetscObject)*r)->refct > 0) {
    *r = NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  (*r)->locked = PETSC_FALSE;
  PetscCall(SSRReflectorReset(*r));
  PetscCall(SSRSpectrumDestroy(&(*r)->spectrum));
  PetscCall(PetscHeaderDestroy(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next set-up checks the sizes, and keeps its storage and its warm start for a matrix of the same kind. */
static PetscErrorCode SetMatrix(SSRReflector r, Mat A, Mat *slot)
{
  PetscFunctionBegin;
  if (A) {
    PetscValidHeaderSpecific(A, MAT_CLASSID, 2);
    PetscCheckSameComm(r, 1, A, 2);
  }
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(MatDestroy(slot));
  *slot    = A;
  r->stale = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSetOperator - Sets the symmetric matrix H: dense, sparse or a shell. Later changes of its values are noticed.
@*/
PetscErrorCode SSRReflectorSetOperator(SSRReflector r, Mat H)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscValidHeaderSpecific(H, MAT_CLASSID, 2);
  SSRReflectorCheckUnlocked(r);
  PetscCall(SetMatrix(r, H, &r->H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSetMassMatrix - Sets a symmetric positive definite M, so that the eigenvalues are those of the pencil (H, M). NULL removes it.
@*/
PetscErrorCode SSRReflectorSetMassMatrix(SSRReflector r, Mat M)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  SSRReflectorCheckUnlocked(r);
  PetscCall(SetMatrix(r, M, &r->M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSetPreconditionerMatrix - Sets an assembled approximation of H, from which the preconditioner is built. NULL removes it.

  It may also be a shell with MATOP_SOLVE, which must apply a positive definite approximation of the inverse, and is then the preconditioner.
@*/
PetscErrorCode SSRReflectorSetPreconditionerMatrix(SSRReflector r, Mat P)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  SSRReflectorCheckUnlocked(r);
  PetscCall(SetMatrix(r, P, &r->P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorGetOperators - The matrices that were set, borrowed, or NULL. Any output may be NULL.
@*/
PetscErrorCode SSRReflectorGetOperators(SSRReflector r, Mat *H, Mat *M, Mat *P)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  if (H) *H = r->H;
  if (M) *M = r->M;
  if (P) *P = r->P;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSetDM - Sets the mesh of the matrices, from which -ssr_pc_type mg takes its levels. NULL removes it.
@*/
PetscErrorCode SSRReflectorSetDM(SSRReflector r, DM dm)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  if (dm) PetscValidHeaderSpecific(dm, DM_CLASSID, 2);
  SSRReflectorCheckUnlocked(r);
  if (dm != r->dm) r->stale = r->outdated = PETSC_TRUE;
  PetscCall(PetscObjectReference((PetscObject)dm));
  PetscCall(DMDestroy(&r->dm));
  r->dm = dm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorSetNullSpace - Declares directions that are left out of the spectrum, and so of the count to k.

  The vectors need be neither orthogonal nor independent. They are referenced: call again after changing them.
@*/
PetscErrorCode SSRReflectorSetNullSpace(SSRReflector r, PetscInt count, const Vec vectors[])
{
  Vec *kept = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscValidLogicalCollectiveInt(r, count, 2);
  PetscCheck(count >= 0, PetscObjectComm((PetscObject)r), PETSC_ERR_ARG_OUTOFRANGE, "A null space cannot have %" PetscInt_FMT " vectors", count);
  for (PetscInt i = 0; i < count; i++) PetscValidHeaderSpecific(vectors[i], VEC_CLASSID, 3);
  if (count) PetscCall(PetscMalloc1(count, &kept));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(PetscObjectReference((PetscObject)vectors[i]));
    kept[i] = vectors[i];
  }
  for (PetscInt i = 0; i < r->null_count; i++) PetscCall(VecDestroy(&r->null[i]));
  PetscCall(PetscFree(r->null));
  r->null       = kept;
  r->null_count = count;
  r->stale      = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorGetEPS - The eigensolver that finds the gap, borrowed. Its options have the prefix -ssr_, as in -ssr_eps_type and -ssr_st_type.
@*/
PetscErrorCode SSRReflectorGetEPS(SSRReflector r, EPS *eps)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscAssertPointer(eps, 2);
  *eps = SSRSpectrumEPS(r->spectrum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRReflectorGetKSP - The linear solver for matrices that are not factored, borrowed. Its options have the prefix -ssr_, as in -ssr_pc_type.
@*/
PetscErrorCode SSRReflectorGetKSP(SSRReflector r, KSP *ksp)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(r, SSRREFLECTOR_CLASSID, 1);
  PetscAssertPointer(ksp, 2);
  *ksp = SSRSpectrumKSP(r->spectrum);
  PetscFunctionReturn(PETSC_SUCCESS);
}
