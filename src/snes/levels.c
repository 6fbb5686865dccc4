/* Levels from the DM of a SNES. Each is a SNES of its own on a coarser DM, with the same callbacks. */
#include "adapter.h"

static PetscErrorCode Release(void **snes)
{
  return SNESDestroy((SNES *)snes);
}

/* The solver of a level owns its SNES, which therefore only borrows the solver. */
static PetscErrorCode Coarsen(PETSC_UNUSED SSR ssr, Vec x, SSR *solver, Mat *interpolation, void *ctx)
{
  const SNES fine = ctx;
  SNES       snes;
  DM         dm;
  Vec        weights, u;
  void      *application;

  PetscFunctionBegin;
  if (fine->vec_rhs) PetscFunctionReturn(PETSC_SUCCESS); /* its scale on another mesh is the program's secret */
  PetscCall(SSRGetCoarseDM(fine->dm, &dm));
  if (!dm) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCopyDMSNES(fine->dm, dm));
  PetscCall(DMCreateInterpolation(dm, fine->dm, interpolation, &weights));
  PetscCall(DMRestrict(fine->dm, *interpolation, weights, NULL, dm));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(MatMultTranspose(*interpolation, x, u));
  PetscCall(VecPointwiseMult(u, u, weights));

  PetscCall(SNESCreate(PetscObjectComm((PetscObject)fine), &snes));
  PetscCall(SNESSetDM(snes, dm));
  PetscCall(SNESGetApplicationContext(fine, &application));
  PetscCall(SNESSetApplicationContext(snes, application));
  PetscCall(SNESSetType(snes, SNESSSR));
  SNES_SSR *const adapter = snes->data;

  adapter->dirichlet_rows = ((SNES_SSR *)fine->data)->dirichlet_rows;
  PetscCall(SNESSSROpen(snes, u, SNES_SSR_LEVEL));
  PetscCall(SSRSetCoarsening(adapter->ssr, Coarsen, snes, Release));
  *solver      = adapter->ssr;
  adapter->ssr = NULL;
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&weights));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the program knows whether its callbacks serve any mesh. Grid sequencing says so, and so does -ssr_levels. */
PetscErrorCode SNESSSRReadLevels(SNES snes)
{
  const PetscObject object = (PetscObject)snes;
  const SSR         ssr    = ((SNES_SSR *)snes->data)->ssr;
  PetscBool         asked;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-ssr_levels", &asked));
  if (asked || snes->gridsequence) PetscCall(SSRSetCoarsening(ssr, Coarsen, snes, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
