/* How sure the end of a landscape is. The searches are taken as samples of its nodes. */
#include "survey.h"

/* After n searches in a row that find nothing, a further one finds something with a chance below 3 / n, at 95% (the rule of three). The rarest
   node has a share of the searches that falls with the number of nodes, so n grows with that. From the most on, the last third is the stricter test. */
#define QUIET_A_NODE 4
#define LEAST_QUIET  24
#define MOST_QUIET   450
/* The share of a large landscape's nodes that is not worth half as many searches again. */
#define NEGLIGIBLE 0.01

SSRCensus SSRSurveyCensus(const SSRSurvey *survey)
{
  const PetscReal negligible = NEGLIGIBLE * (PetscReal)survey->reported_count;
  SSRCensus census = {.euler_applies = (PetscBool)(survey->strategy.countable && SSRSurveySize(survey) && SSRSurveySize(survey) == survey->reported_count)};
  PetscInt  twice = 0, recent = 0, quiet = 0, quiet_since = 0, first_up = 0;

  /* What lies below the start is found by no luck. */
  while (first_up < survey->entered && SSRSearchGetKind(&survey->searches[first_up], SSRSurveyOrigin(survey, &survey->searches[first_up])) != SSR_SEARCH_UP)
    first_up++;
  for (PetscInt label = 0; label < survey->reported_count; label++) {
    const SSRNode      *node  = &survey->nodes[survey->reported[label]];
    const SSRPointInfo *point = SSRSurveyPoint(survey, survey->reported[label]);

    census.last_find = node->search + 1;
    census.once += node->search >= first_up && node->visits == 1;
    twice += node->search >= first_up && node->visits == 2;
    recent += 3 * node->search >= 2 * survey->entered;
    if ((PetscReal)(survey->reported_count - label) > negligible) quiet_since = census.last_find;
    census.euler_sum += point->index % 2 ? -point->copies : point->copies;
    if (point->zero) census.euler_applies = PETSC_FALSE;
  }
  census.exhausted = PETSC_TRUE;
  for (PetscInt id = 0; id < SSRSurveySize(survey); id++) {
    const SSRPointInfo *point = SSRSurveyPoint(survey, id);
    const PetscInt      soft  = point->index + point->zero;

    if (soft - survey->strategy.k < survey->strategy.above && survey->nodes[id].modes < soft + point->stable) census.exhausted = PETSC_FALSE;
  }
  /* Chao's estimator of the species that a sample lacks, in its bias-corrected form. */
  census.missing = (PetscReal)census.once * (PetscReal)PetscMax(census.once - 1, 0) / (PetscReal)(2 * (twice + 1));
  /* A search that fails is no sample. */
  for (PetscInt i = quiet_since; i < survey->entered; i++) quiet += survey->searches[i].to >= 0;
  census.saturated = (PetscBool)(quiet >= PetscClipInterval(QUIET_A_NODE * SSRSurveySize(survey), LEAST_QUIET, MOST_QUIET) && (PetscReal)recent <= negligible &&
                                 census.missing <= PetscMax(0.5, negligible) && (!census.euler_applies || survey->strategy.curved || census.euler_sum == 1));
  return census;
}
