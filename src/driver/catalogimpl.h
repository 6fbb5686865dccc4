/* The inside of a catalog. */
#pragma once

#include "group.h"
#include <ssr/private/catalog.h>

#define SSR_WITNESSES 12

typedef struct {
  SSRPointInfo point;
  char         name[SSR_NAME_LENGTH];
  Vec          state; /* NULL until it is needed, or if there is no room */
} SSREntry;

struct _n_SSRCatalog {
  SSRStore    store;
  SSRGroup    group;
  SSRSameFn  *same;
  SSRAlignFn *align;
  void       *same_ctx, *align_ctx;

  SSREntry *entries;
  PetscInt  count, capacity; /* the states that may stay in memory although they are in the store */
  PetscBool slides;

  /* From SetUp to Finish. */
  SSR       ssr;
  Vec       start, units;
  Vec       known, difference, aligned, previous, work[3];
  Vec      *orbit; /* for moves along the null space */
  PetscInt  orbit_count;
  PetscReal gradient; /* the size of one that is not small */

  /* What the store knows of the problem. A function cannot be stored, but pairs that the test for duplicates has merged bear witness to it. */
  PetscBool verified;
  PetscInt  merges, witnesses, witnesses_saved; /* the last is -1 while the store has no record */
  PetscReal signature[12], tolerances[SSR_WITNESSES];
};

/* symmetry.c. x = around + a share of its typical entry times noise, of which `size` may be NULL. */
SSR_INTERN PetscErrorCode SSRCatalogShake(Vec around, PetscReal share, PetscInt64 seed, Vec x, PetscReal *size);
/* Each fails unless the generators are symmetries: of the gradient near the start, and of this stationary point. */
SSR_INTERN PetscErrorCode SSRCatalogCheckGenerators(SSRCatalog catalog);
SSR_INTERN PetscErrorCode SSRCatalogCheckImages(SSRCatalog catalog, const SSRPointInfo *point, Vec x);

/* same.c. The test for duplicates, without the group. */
SSR_INTERN PetscErrorCode SSRCatalogCompare(SSRCatalog catalog, Vec x, Vec y, PetscReal tolerance, PetscBool *same);
SSR_INTERN void           SSRWitnessName(PetscInt witness, PetscInt side, char name[SSR_NAME_LENGTH]);
/* Whether two points can be one, by their indices and energies. A neighbour's energy sets the scale of those near 0. */
SSR_INTERN PetscBool SSRPointsAlike(const SSRPointInfo *a, const SSRPointInfo *b, PetscReal energy);

/* modes.c. Sets point->slides. */
SSR_INTERN PetscErrorCode SSRCatalogTestSliding(SSRCatalog catalog, SSRPointInfo *point, Vec x);
