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

/*@
  SSRLandscapeGetEdgeInfo - An edge's kind, which is "up", "down" or "descent". For a descent, the barrier and the logarithm of the prefactor of
  SSRComputeRate(), from its minimum over its saddle.

  A number that is not known is NaN: the barrier without energies, and the prefactor without whole Hessians or where the zero modes do not match.
@*/
PetscErrorCode SSRLandscapeGetEdgeInfo(SSRLandscape landscape, PetscInt edge, const char *kind[], PetscReal *barrier, PetscReal *log_prefactor)
{
  static const char *const kinds[] = {[SSR_SEARCH_DOWN] = "down", [SSR_SEARCH_DESCENT] = "descent", [SSR_SEARCH_SLIDE] = "down", [SSR_SEARCH_UP] = "up"};

  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscCall(CheckNumber(edge, landscape->survey.edge_count, "edge"));
  const SSRSurvey    *survey = &landscape->survey;
  const SSRSearch    *search = &survey->searches[survey->edges[edge].search];
  const SSRPointInfo *origin = SSRSurveyOrigin(survey, search), *end = SSRSurveyPoint(survey, survey->edges[edge].to);
  const SSRSearchKind which = SSRSearchGetKind(search, origin);

  if (kind) *kind = kinds[which];
  if (barrier) *barrier = which == SSR_SEARCH_DESCENT ? origin->energy - end->energy : NAN;
  if (log_prefactor) *log_prefactor = which == SSR_SEARCH_DESCENT ? SSRLogPrefactor(end, origin) : NAN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeGetRoute - The nodes from one to another, joined by descents, on the way whose highest saddle is lowest. It needs energies.

  `route` needs room for all nodes. The count is 0 if the landscape has no such way.
@*/
PetscErrorCode SSRLandscapeGetRoute(SSRLandscape landscape, PetscInt from, PetscInt to, PetscInt route[], PetscInt *count)
{
  PetscInt       nodes, edges, descents = 0, *ends;
  PetscReal     *energies;
  const char    *kind;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscCall(SSRLandscapeGetSize(landscape, &nodes, &edges));
  PetscCall(PetscMalloc2(nodes, &energies, 2 * edges, &ends));
  for (PetscInt id = 0; id < nodes; id++) energies[id] = Reported(landscape, id)->energy;
  for (PetscInt edge = 0; edge < edges; edge++) {
    PetscCall(SSRLandscapeGetEdge(landscape, edge, &ends[2 * descents], &ends[2 * descents + 1]));
    PetscCall(SSRLandscapeGetEdgeInfo(landscape, edge, &kind, NULL, NULL));
    descents += !strcmp(kind, "descent");
  }
  outcome = SSRFindLowestRoute(nodes, energies, descents, ends, from, to, route, count);
  PetscCall(PetscFree2(energies, ends));
  PetscFunctionReturn(outcome);
}
