/* What the last solve of a landscape found. Every rank knows it; only the state and the view are collective. Any output may be NULL. */
#include <ssr/private/landscapeimpl.h>

static PetscErrorCode CheckNumber(PetscInt number, PetscInt count, const char what[])
{
  PetscFunctionBegin;
  PetscCheck(number >= 0 && number < count, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "There is no %s %" PetscInt_FMT ": the landscape has %" PetscInt_FMT,
             what, number, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeGetOutcome - Whether a point that passes for index k was found, and whether the searches ran out before the budget did.
@*/
PetscErrorCode SSRLandscapeGetOutcome(SSRLandscape landscape, PetscBool *converged, PetscBool *complete)
{
  const SSRBook *book;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  book = &landscape->book;
  if (complete) *complete = (PetscBool)(book->planned && book->entered == book->planned);
  if (converged) *converged = PETSC_FALSE;
  for (PetscInt id = 0; id < book->node_count && converged; id++)
    if (book->nodes[id].point.index + book->nodes[id].point.zero >= book->k) *converged = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeGetSize - The numbers of nodes and of edges, each of which are numbered from 0.
@*/
PetscErrorCode SSRLandscapeGetSize(SSRLandscape landscape, PetscInt *nodes, PetscInt *edges)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  if (nodes) *nodes = landscape->book.node_count;
  if (edges) *edges = landscape->book.edge_count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeGetNode - A node's Morse index, its zero modes, and its energy, which is NaN without SSRSetEnergy().
@*/
PetscErrorCode SSRLandscapeGetNode(SSRLandscape landscape, PetscInt id, PetscInt *index, PetscInt *zero, PetscReal *energy)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscCall(CheckNumber(id, landscape->book.node_count, "node"));
  if (index) *index = landscape->book.nodes[id].point.index;
  if (zero) *zero = landscape->book.nodes[id].point.zero;
  if (energy) *energy = landscape->book.nodes[id].point.energy;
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
  PetscCall(CheckNumber(id, landscape->book.node_count, "node"));
  PetscCall(SSRLandscapeReadNode(landscape, id, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeGetEdge - The node at which a search began, and the one at which it ended.
@*/
PetscErrorCode SSRLandscapeGetEdge(SSRLandscape landscape, PetscInt edge, PetscInt *from, PetscInt *to)
{
  const SSRSearch *search;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscCall(CheckNumber(edge, landscape->book.edge_count, "edge"));
  search = &landscape->book.searches[landscape->book.edges[edge].search];
  if (from) *from = search->from;
  if (to) *to = search->to;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewIndex(const SSRBook *book, PetscInt index, PetscViewer viewer)
{
  PetscReal least = NAN, most = NAN;
  PetscInt  count = 0;

  PetscFunctionBegin;
  for (PetscInt id = 0; id < book->node_count; id++) {
    if (book->nodes[id].point.index != index) continue;
    count++;
    least = fmin(least, book->nodes[id].point.energy);
    most  = fmax(most, book->nodes[id].point.energy);
  }
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "index %-5" PetscInt_FMT " %" PetscInt_FMT " point%s", index, count, count > 1 ? "s" : ""));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_FALSE));
  if (!isnan(least)) PetscCall(PetscViewerASCIIPrintf(viewer, ", energy %.9g", least));
  if (most - least > 1e-9 * PetscMax(PetscAbsReal(least), 1e-3)) PetscCall(PetscViewerASCIIPrintf(viewer, " to %.9g", most));
  PetscCall(PetscViewerASCIIPrintf(viewer, "\n"));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeView - Prints a summary: the outcome, the points by index, and the searches. NULL stands for standard output.
@*/
PetscErrorCode SSRLandscapeView(SSRLandscape landscape, PetscViewer viewer)
{
  const SSRBook *book;
  PetscBool      ascii, converged, complete;

  PetscFunctionBegin;
  PetscCall(SSRLandscapeGetOutcome(landscape, &converged, &complete));
  book = &landscape->book;
  if (!viewer) PetscCall(PetscViewerASCIIGetStdout(PetscObjectComm((PetscObject)landscape), &viewer));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "outcome     %s%s\n",
                                   !book->planned ? "not searched yet"
                                   : complete     ? "nothing new is found"
                                                  : "searches are left, which a run with a larger budget resumes",
                                   converged || !book->planned ? "" : ", and no point has index k"));
  for (PetscInt index = book->k; index >= 0; index--) PetscCall(ViewIndex(book, index, viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "graph       %" PetscInt_FMT " nodes and %" PetscInt_FMT " edges, in %s/" SSR_GRAPH "\n", book->node_count,
                                   book->edge_count, landscape->directory));
  PetscCall(PetscViewerASCIIPrintf(viewer, "searches    %" PetscInt_FMT ", of which %" PetscInt_FMT " failed\n", book->entered, book->failed));
  PetscCall(PetscViewerASCIIPrintf(viewer, "time        %.3f s, in %" PetscInt_FMT " group%s\n", landscape->seconds, landscape->groups,
                                   landscape->groups > 1 ? "s" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}
