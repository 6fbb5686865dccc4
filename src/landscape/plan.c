/* Which searches a result calls for. */
#include "survey.h"

/* At a quarter of its distance, a search begins where the quadratic model of its node still holds. */
#define MAX_HALVINGS 2

static PetscErrorCode PlanBothSides(SSRSurvey *survey, PetscInt from, PetscInt target, PetscInt mode)
{
  PetscFunctionBegin;
  for (PetscInt side = 1; side >= -1; side -= 2) PetscCall(SSRSurveyPlan(survey, (SSRSearch){.from = from, .target = target, .mode = mode, .side = side}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each unstable mode is left for the next lower index and, at a reported node, for the index that only the modes below it make up. A zero
   mode may hide an unstable one. */
static PetscErrorCode PlanDownward(SSRSurvey *survey, PetscInt from)
{
  const SSRPointInfo point = *SSRSurveyPoint(survey, from);
  const PetscInt     next  = point.index - 1;

  PetscFunctionBegin;
  for (PetscInt mode = next; mode >= 0; mode--) PetscCall(PlanBothSides(survey, from, next, mode));
  for (PetscInt mode = next - 1; mode >= 0 && SSRSurveyReports(survey, &point); mode--) PetscCall(PlanBothSides(survey, from, mode, mode));
  for (PetscInt mode = point.index; mode < point.index + point.zero && point.slides; mode++) PetscCall(PlanBothSides(survey, from, point.index, mode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes up along the stable modes, as far as the depth beyond the last fruitful one. Zero modes lie below these, and are climbed with them. */
static PetscErrorCode PlanUpward(SSRSurvey *survey, PetscInt from)
{
  const SSRNode      *node  = &survey->nodes[from];
  const SSRPointInfo *point = SSRSurveyPoint(survey, from);
  const PetscInt      soft = point->index + point->zero, depth = PetscMin(survey->depth, survey->strategy.patience);
  const PetscInt      end = node->fruitful + PetscMin(depth, soft + point->stable - node->fruitful);

  PetscFunctionBegin;
  while (depth && soft - survey->strategy.k < survey->strategy.above && node->modes < end) PetscCall(PlanBothSides(survey, from, soft + 1, node->modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlanRetries(SSRSurvey *survey, SSRSearch search, PetscBool fruitful)
{
  const SSRPointInfo *origin = SSRSurveyOrigin(survey, &search);
  const SSRSearchKind kind   = SSRSearchGetKind(&search, origin);
  const PetscBool     failed = (PetscBool)(search.to == SSR_NODE_NONE);

  PetscFunctionBegin;
  if (fruitful && search.mixed) {
    SSRSearch another = search;

    another.attempt++;
    PetscCall(SSRSurveyPlan(survey, another));
  }
  if (kind == SSR_SEARCH_UP) {
    /* A straight ray may have left a curved valley. The softest mode can be followed from close by, and so always is. Above k, no single point
       is worth that. */
    const PetscBool softest = (PetscBool)(search.mode == search.target - 1);

    if (search.halvings++ < MAX_HALVINGS && !search.attempt && search.target <= survey->strategy.k && (failed || softest))
      PetscCall(SSRSurveyPlan(survey, search));
  } else if (failed && kind != SSR_SEARCH_SLIDE && SSRSurveyReports(survey, origin) && search.target-- > (kind == SSR_SEARCH_DOWN ? search.mode + 1 : 0)) {
    /* There may be no point of the next index that way. */
    PetscCall(SSRSurveyPlan(survey, search));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSurveyDeepen(SSRSurvey *survey)
{
  const SSRStrategy *strategy = &survey->strategy;

  PetscFunctionBegin;
  while (survey->entered == survey->planned) {
    for (PetscInt id = 0; id < SSRSurveySize(survey); id++) PetscCall(PlanUpward(survey, id));
    if (survey->entered < survey->planned || survey->depth >= strategy->patience) break;
    if (!strategy->exhaustive && survey->depth && SSRSurveyCensus(survey).saturated) break;
    survey->depth = strategy->exhaustive ? strategy->patience : survey->depth + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSurveyAdvance(SSRSurvey *survey)
{
  const SSRSearch search = survey->searches[survey->entered];
  const PetscBool found  = (PetscBool)(search.to == SSRSurveySize(survey));
  PetscBool       fruitful;

  PetscFunctionBegin;
  PetscCall(SSRSurveyEnter(survey, &fruitful));
  if (found) PetscCall(PlanDownward(survey, search.to));
  if (found) PetscCall(PlanUpward(survey, search.to));
  if (fruitful && search.from != SSR_NODE_NONE) PetscCall(PlanUpward(survey, search.from));
  if (search.to != SSR_NODE_IMAGE) PetscCall(PlanRetries(survey, search, fruitful));
  PetscCall(SSRSurveyDeepen(survey));
  PetscFunctionReturn(PETSC_SUCCESS);
}
