/* The modes at a point, and valleys of stationary points. A weakly pinned interface is stationary wherever it stands, and so is a point of an
   undeclared continuous symmetry. */
#include "catalogimpl.h"

PetscErrorCode SSRCatalogComputeModes(SSRCatalog catalog, Vec x, SSRModes *modes)
{
  PetscInt  index, zero;
  PetscBool solved = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(modes->count, &modes->values));
  PetscCall(VecDuplicateVecs(x, modes->count, &modes->vectors));
  PetscCall(SSRInspect(catalog->ssr, x));
  PetscCall(SSRGetMorseIndex(catalog->ssr, &index, &zero));
  if (index >= 0) PetscCall(SSRComputeModes(catalog->ssr, modes->count, modes->values, modes->vectors, &solved));
  if (!solved) PetscCall(SSRModesDestroy(modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModesDestroy(SSRModes *modes)
{
  PetscFunctionBegin;
  PetscCall(VecDestroyVecs(modes->count, &modes->vectors));
  PetscCall(PetscFree(modes->values));
  modes->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The test for duplicates knows a zero mode if it sees next to nothing of a short step along it. */
PetscErrorCode SSRCatalogTestSliding(SSRCatalog catalog, SSRPointInfo *point, Vec x)
{
  SSRModes  modes = {.count = point->index + point->zero};
  PetscReal step, unit;
  PetscBool same = PETSC_TRUE;

  PetscFunctionBegin;
  point->slides = (PetscBool)(point->zero > 0);
  if (!point->zero || !catalog->same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCatalogComputeModes(catalog, x, &modes));
  PetscCall(VecNorm(x, NORM_2, &step));
  step *= 1e-3;
  for (PetscInt i = point->index; i < modes.count && same; i++) {
    PetscCall(VecNorm(modes.vectors[i], NORM_2, &unit));
    PetscCall(VecAYPX(modes.vectors[i], step / unit, x));
    PetscCall(SSRCatalogCompare(catalog, modes.vectors[i], x, step / 10, &same));
  }
  point->slides = (PetscBool)!same;
  PetscCall(SSRModesDestroy(&modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogSlide(SSRCatalog catalog, const SSRPointInfo *point, Vec from, Vec heading, Vec goal, Vec x, PetscBool *descends)
{
  PetscInt index, zero;

  PetscFunctionBegin;
  PetscCall(VecCopy(from, catalog->work[0]));
  PetscCall(VecCopy(from, x));
  PetscCall(SSRInspect(catalog->ssr, catalog->work[0]));
  PetscCall(SSRGetMorseIndex(catalog->ssr, &index, &zero));
  *descends = PETSC_FALSE;
  if (index >= 0) PetscCall(SSRFollowValley(catalog->ssr, point->index, point->zero, heading, goal, x, descends));
  PetscFunctionReturn(PETSC_SUCCESS);
}
