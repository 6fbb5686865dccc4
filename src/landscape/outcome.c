/* What the last solve of a landscape found. Every rank knows it; only the state is collective. Any output may be NULL. */
#include "landscape.h"

static PetscErrorCode CheckNumber(PetscInt number, PetscInt count, const char what[])
{
  PetscFunctionBegin;
  PetscCheck(number >= 0 && number < count, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "There is no %s %" PetscInt_FMT ": the landscape has %" PetscInt_FMT,
             what, number, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SSRPointInfo *Reported(SSRLandscape landscape, PetscInt label)
{
  return SSRSurveyPoint(&landscape->survey, landscape->survey.reported[label]);
}

/*@
  SSRLandscapeGetOutcome - Whether a point that passes for index k was found, and whether the searches ran out before the budget did.
@*/
PetscErrorCode SSRLandscapeGetOutcome(SSRLandscape landscape, PetscBool *converged, PetscBool *complete)
{
  const SSRSurvey *survey;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  survey = &landscape->survey;
  if (complete) *complete = (PetscBool)(survey->planned && survey->entered == survey->planned);
  if (converged) *converged = PETSC_FALSE;
  for (PetscInt id = 0; id < survey->reported_count && converged; id++)
    if (Reported(landscape, id)->index + Reported(landscape, id)->zero >= survey->strategy.k) *converged = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeGetEulerSum - The sum over the nodes of their copies times (-1)^index.

  If no point is missing, the sum is the Euler characteristic of the space: 1 for an energy that grows in all directions, and 0 or 2 on a sphere.
  The converse does not hold, since a missing pair of points can cancel. The rule `applies` unless a point above index k was found, a node has a
  zero mode, or the problem has a null space or its own test for duplicates.
@*/
PetscErrorCode SSRLandscapeGetEulerSum(SSRLandscape landscape, PetscInt *sum, PetscBool *applies)
{
  SSRCensus census;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  census = SSRSurveyCensus(&landscape->survey);
  if (sum) *sum = census.euler_sum;
  if (applies) *applies = census.euler_applies;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeGetSize - The numbers of nodes and of edges, each of which are numbered from 0.
@*/
PetscErrorCode SSRLandscapeGetSize(SSRLandscape landscape, PetscInt *nodes, PetscInt *edges)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  if (nodes) *nodes = landscape->survey.reported_count;
  if (edges) *edges = landscape->survey.edge_count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeGetNode - A node's Morse index, its zero modes, and its energy, which is NaN without SSRSetEnergy().
@*/
PetscErrorCode SSRLandscapeGetNode(SSRLandscape landscape, PetscInt id, PetscInt *index, PetscInt *zero, PetscReal *energy)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscCall(CheckNumber(id, landscape->survey.reported_count, "node"));
  if (index) *index = Reported(landscape, id)->index;
  if (zero) *zero = Reported(landscape, id)->zero;
  if (energy) *energy = Reported(landscape, id)->energy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeGetCopies - How many points a node stands for: its distinct images under the maps of SSRLandscapeAddSymmetry(), or 1 without any.

  Images that SSRLandscapeSetSameTest() merges count as one.
@*/
PetscErrorCode SSRLandscapeGetCopies(SSRLandscape landscape, PetscInt id, PetscInt *copies)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscCall(CheckNumber(id, landscape->survey.reported_count, "node"));
  if (copies) *copies = Reported(landscape, id)->copies;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeGetState - Reads a node's state from its file. Collective on the communicator of x.
@*/
PetscErrorCode SSRLandscapeGetState(SSRLandscape landscape, PetscInt id, Vec x)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscValidHeaderSpecific(x, VEC_CLASSID, 3);
  PetscCall(CheckNumber(id, landscape->survey.reported_count, "node"));
  PetscCall(SSRCatalogGetState(landscape->catalog, landscape->survey.reported[id], x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeGetEdge - The node at which a search began, and the one at which it ended.
@*/
PetscErrorCode SSRLandscapeGetEdge(SSRLandscape landscape, PetscInt edge, PetscInt *from, PetscInt *to)
{
  const SSRSurvey *survey;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscCall(CheckNumber(edge, landscape->survey.edge_count, "edge"));
  survey = &landscape->survey;
  if (from) *from = survey->nodes[survey->searches[survey->edges[edge].search].from].label;
  if (to) *to = survey->nodes[survey->edges[edge].to].label;
  PetscFunctionReturn(PETSC_SUCCESS);
}
