/* Whether the maps that were declared are symmetries of the problem. */
#include "catalogimpl.h"
#include <ssr/private/ray.h>

/* The share of a gradient that noise may take. The test at the stationary points is the sharp one, to single precision. */
#define NOISE 1e-3
#define SHARP 1e-6

#define CheckGenerator(catalog, holds, generator, cause, ...)                                                                                                  \
  PetscCheck(holds, PetscObjectComm((PetscObject)(catalog)->ssr), PETSC_ERR_ARG_WRONG,                                                                         \
             "Symmetry %" PetscInt_FMT " of %" PetscInt_FMT " is no symmetry of the problem: " cause, (generator) + 1, (catalog)->group.generator_count,       \
             __VA_ARGS__)

/* At 0, linear maps and their faults show at any size. */
PetscErrorCode SSRCatalogShake(Vec around, PetscReal share, PetscInt64 seed, Vec x, PetscReal *size)
{
  PetscInt  rows;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(VecGetSize(around, &rows));
  PetscCall(VecNorm(around, NORM_2, &norm));
  share *= norm > 0 ? norm / PetscSqrtReal((PetscReal)rows) : 1;
  PetscCall(SSRVecSetNaturalNoise(x, seed));
  PetscCall(VecAYPX(x, share, around));
  if (size) *size = share;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* E(S x) = E(x) gives g(S x) . (S y - S x) = g(x) . (y - x) for an affine S, orthogonal or not. */
static PetscErrorCode CheckGenerators(SSRCatalog catalog, Vec x, Vec g, Vec y, Vec image, Vec image_g, Vec step)
{
  const SSRGroup *group = &catalog->group;
  PetscReal       size, before, after;
  PetscBool       defined;

  PetscFunctionBegin;
  PetscCall(SSRCatalogShake(catalog->start, 0.05, 1, x, NULL));
  PetscCall(SSRComputeGradient(catalog->ssr, x, g, &defined));
  catalog->gradient = INFINITY;
  if (!defined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(g, NORM_2, &catalog->gradient));
  for (PetscInt generator = 0; generator < group->generator_count; generator++) {
    PetscCall(SSRGroupApplyGenerator(group, generator, x, image));
    PetscCall(VecCopy(image, step));
    PetscCall(SSRComputeGradient(catalog->ssr, step, image_g, &defined));
    CheckGenerator(catalog, defined, generator, "%s", "it maps a point near the start to one without a gradient");
    for (PetscInt64 seed = 2; seed < 5; seed++) {
      PetscCall(SSRCatalogShake(x, 1, seed, y, &size));
      PetscCall(SSRGroupApplyGenerator(group, generator, y, step));
      PetscCall(VecAXPY(step, -1, image));
      PetscCall(VecAXPY(y, -1, x));
      PetscCall(VecDot(g, y, &before));
      PetscCall(VecDot(image_g, step, &after));
      after = PetscAbsReal(after - before) / (size * catalog->gradient);
      CheckGenerator(catalog, !(after > NOISE), generator, "near the start it changes the gradient by about %.2g%%", (double)(100 * after));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRCatalogCheckGenerators(SSRCatalog catalog)
{
  Vec            step;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  if (!catalog->group.generator_count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(catalog->start, &step));
  outcome = CheckGenerators(catalog, catalog->work[0], catalog->work[1], catalog->work[2], catalog->known, catalog->difference, step);
  PetscCall(VecDestroy(&step));
  PetscFunctionReturn(outcome);
}

PetscErrorCode SSRCatalogCheckImages(SSRCatalog catalog, const SSRPointInfo *point, Vec x)
{
  PetscFunctionBegin;
  for (PetscInt generator = 0; generator < catalog->group.generator_count; generator++) {
    PetscReal gnorm = NAN;
    PetscBool defined;

    PetscCall(SSRGroupApplyGenerator(&catalog->group, generator, x, catalog->work[0]));
    PetscCall(SSRComputeGradient(catalog->ssr, catalog->work[0], catalog->work[1], &defined));
    if (defined) PetscCall(VecNorm(catalog->work[1], NORM_2, &gnorm));
    CheckGenerator(catalog, gnorm <= point->gnorm / NOISE + SHARP * catalog->gradient, generator, "it maps a stationary point to one with a gradient of %.2g",
                   (double)gnorm);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
