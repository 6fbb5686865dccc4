/* How sure the end of a landscape is. The searches are taken as samples of its nodes. */
#include <ssr/private/catalog.h>

/* After n searches in a row that find nothing, a further one finds something with a chance below 3 / n, at 95% (the rule of three). The rarest
   node has a share of the searches that falls with the number of nodes, so n grows with that. From the most on, the last third is the stricter test. */
#define QUIET_A_NODE 4
#define LEAST_QUIET  24
#define MOST_QUIET   450
/* The share of a large landscape's nodes that is not worth half as many searches again. */
#define NEGLIGIBLE 0.01

SSRCensus SSRCatalogCensus(const SSRCatalog *catalog)
{
  const PetscReal negligible = NEGLIGIBLE * (PetscReal)catalog->reported_count;
  SSRCensus       census = {.euler_applies = (PetscBool)(catalog->strategy.countable && catalog->node_count && catalog->node_count == catalog->reported_count)};
  PetscInt        twice = 0, recent = 0, quiet = 0, quiet_since = 0, first_up = 0;

  /* What lies below the start is found by no luck. */
  while (first_up < catalog->entered &&
         SSRSearchGetKind(&catalog->searches[first_up], SSRCatalogOrigin(catalog, &catalog->searches[first_up])) != SSR_SEARCH_UP)
    first_up++;
  for (PetscInt label = 0; label < catalog->reported_count; label++) {
    const SSRNode *node = &catalog->nodes[catalog->reported[label]];

    census.last_find = node->search + 1;
    census.once += node->search >= first_up && node->visits == 1;
    twice += node->search >= first_up && node->visits == 2;
    recent += 3 * node->search >= 2 * catalog->entered;
    if ((PetscReal)(catalog->reported_count - label) > negligible) quiet_since = census.last_find;
    census.euler_sum += node->point.index % 2 ? -node->point.copies : node->point.copies;
    if (node->point.zero) census.euler_applies = PETSC_FALSE;
  }
  census.exhausted = PETSC_TRUE;
  for (const SSRNode *node = catalog->nodes; node < catalog->nodes + catalog->node_count; node++) {
    const PetscInt soft = node->point.index + node->point.zero;

    if (soft - catalog->strategy.k < catalog->strategy.above && node->modes < soft + node->point.stable) census.exhausted = PETSC_FALSE;
  }
  /* Chao's estimator of the species that a sample lacks, in its bias-corrected form. */
  census.missing = (PetscReal)census.once * (PetscReal)PetscMax(census.once - 1, 0) / (PetscReal)(2 * (twice + 1));
  /* A search that fails is no sample. */
  for (PetscInt i = quiet_since; i < catalog->entered; i++) quiet += catalog->searches[i].to >= 0;
  census.saturated = (PetscBool)(quiet >= PetscClipInterval(QUIET_A_NODE * catalog->node_count, LEAST_QUIET, MOST_QUIET) && (PetscReal)recent <= negligible &&
                                 census.missing <= PetscMax(0.5, negligible) && (!census.euler_applies || catalog->strategy.curved || census.euler_sum == 1));
  return census;
}
