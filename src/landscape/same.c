/* Whether two states are one. */
#include <ssr/private/landscapeimpl.h>

/* The energies of one point differ by the square of the errors in position, and by their rounding or noise. */
#define ENERGY_TOLERANCE 1e-5

/* An eigenvalue near the zero tolerance may have been counted either way, and energies may be NaN. */
PetscBool SSRPointsAlike(const SSRPoint *a, const SSRPoint *b, const SSRPoint *origin)
{
  const PetscReal size = PetscMax(PetscAbsReal(a->energy), PetscAbsReal(origin->energy));

  return (PetscBool)(a->index <= b->index + b->zero && b->index <= a->index + a->zero && !(PetscAbsReal(a->energy - b->energy) > ENERGY_TOLERANCE * size));
}

PetscErrorCode SSRLandscapeDistance(SSRLandscape landscape, Vec x, Vec y, PetscReal *distance)
{
  PetscFunctionBegin;
  PetscCall(y ? VecWAXPY(landscape->difference, -1, x, y) : VecCopy(x, landscape->difference));
  if (landscape->units) PetscCall(VecPointwiseDivide(landscape->difference, landscape->difference, landscape->units));
  PetscCall(VecNorm(landscape->difference, NORM_2, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeSame(SSRLandscape landscape, Vec x, Vec y, PetscReal tolerance, PetscBool *same)
{
  PetscReal distance;

  PetscFunctionBegin;
  *same = PETSC_FALSE;
  if (landscape->ops->same) PetscCallBack("SSRLandscape test for duplicates", landscape->ops->same(x, y, tolerance, same, landscape->same_ctx));
  else {
    PetscCall(SSRLandscapeDistance(landscape, x, y, &distance));
    *same = (PetscBool)(distance <= tolerance);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeSameClass(SSRLandscape landscape, Vec x, Vec y, PetscReal tolerance, PetscBool *same)
{
  Vec image;

  PetscFunctionBegin;
  *same = PETSC_FALSE;
  for (PetscInt element = 0; element < landscape->symmetries.order && !*same; element++) {
    PetscCall(SSRLandscapeImage(landscape, element, x, &image));
    PetscCall(SSRLandscapeSame(landscape, image, y, tolerance, same));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
