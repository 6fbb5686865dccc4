/* Whether two states are one. */
#include "catalogimpl.h"

/* The energies of one point differ by the square of the errors in position, and by their rounding or noise. */
#define ENERGY_TOLERANCE 1e-5

/* An eigenvalue near the zero tolerance may have been counted either way, and energies may be NaN. */
PetscBool SSRPointsAlike(const SSRPointInfo *a, const SSRPointInfo *b, PetscReal energy)
{
  const PetscReal slack = ENERGY_TOLERANCE * PetscMax(PetscAbsReal(a->energy), PetscAbsReal(energy)) + 2 * (a->gnorm * a->error + b->gnorm * b->error);

  return (PetscBool)(a->index <= b->index + b->zero && b->index <= a->index + a->zero && !(PetscAbsReal(a->energy - b->energy) > slack));
}

PetscErrorCode SSRCatalogDistance(SSRCatalog catalog, Vec x, Vec y, PetscReal *distance)
{
  PetscFunctionBegin;
  PetscCall(y ? VecWAXPY(catalog->difference, -1, x, y) : VecCopy(x, catalog->difference));
  if (catalog->units) PetscCall(VecPointwiseDivide(catalog->difference, catalog->difference, catalog->units));
  PetscCall(VecNorm(catalog->difference, NORM_2, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SSRWitnessName(PetscInt witness, PetscInt side, char name[SSR_NAME_LENGTH])
{
  (void)snprintf(name, SSR_NAME_LENGTH, "merged-%" PetscInt_FMT "%c", witness, side ? 'b' : 'a');
}

/* The witnesses are spread over the first few dozen pairs that only the test calls one. */
static PetscErrorCode Witness(SSRCatalog catalog, Vec x, Vec y, PetscReal tolerance)
{
  char      name[SSR_NAME_LENGTH];
  PetscReal distance;

  PetscFunctionBegin;
  if (!SSRStoreIsOpen(catalog->store) || catalog->witnesses == SSR_WITNESSES) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRCatalogDistance(catalog, x, y, &distance));
  if (distance <= 2 * tolerance || catalog->merges++ < PetscSqr(catalog->witnesses) / 4) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt side = 0; side < 2; side++) {
    SSRWitnessName(catalog->witnesses, side, name);
    PetscCall(SSRStoreWriteState(catalog->store, name, side ? y : x));
  }
  catalog->tolerances[catalog->witnesses++] = tolerance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogCompare(SSRCatalog catalog, Vec x, Vec y, PetscReal tolerance, PetscBool *same)
{
  PetscReal distance = INFINITY;
  PetscBool has_null_space;

  PetscFunctionBegin;
  PetscCall(SSRGetGeometry(catalog->ssr, NULL, &has_null_space));
  if (catalog->align || (has_null_space && !catalog->same)) {
    PetscCall(VecCopy(x, catalog->aligned));
    PetscCall(SSRCatalogAlign(catalog, y, x = catalog->aligned));
  }
  if (!catalog->same) PetscCall(SSRCatalogDistance(catalog, x, y, &distance));
  *same = (PetscBool)(distance <= tolerance);
  if (catalog->same) PetscCallBack("SSR test for duplicates", catalog->same(x, y, tolerance, same, catalog->same_ctx));
  if (catalog->same && *same && catalog->verified) PetscCall(Witness(catalog, x, y, tolerance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogSame(SSRCatalog catalog, Vec x, Vec y, PetscReal tolerance, PetscBool *same)
{
  PetscInt element = 0;
  Vec      image   = x;

  PetscFunctionBegin;
  do {
    PetscCall(SSRCatalogCompare(catalog, image, y, tolerance, same));
    if (!*same) PetscCall(SSRGroupNext(&catalog->group, x, &element, &image));
  } while (element && !*same);
  PetscFunctionReturn(PETSC_SUCCESS);
}
