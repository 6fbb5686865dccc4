/* The summary of a landscape. */
#include <ssr/private/landscapeimpl.h>

static PetscErrorCode ViewIndex(const SSRCatalog *catalog, PetscInt index, PetscViewer viewer)
{
  PetscReal least = NAN, most = NAN, size = 0;
  PetscInt  count = 0, copies = 0;

  PetscFunctionBegin;
  for (PetscInt id = 0; id < catalog->node_count; id++) {
    size = fmax(size, fabs(catalog->nodes[id].point.energy));
    if (catalog->nodes[id].point.index != index) continue;
    count++;
    copies += catalog->nodes[id].point.copies;
    least = fmin(least, catalog->nodes[id].point.energy);
    most  = fmax(most, catalog->nodes[id].point.energy);
  }
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "index %-5" PetscInt_FMT " %" PetscInt_FMT " point%s", index, count, count > 1 ? "s" : ""));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_FALSE));
  if (copies > count) PetscCall(PetscViewerASCIIPrintf(viewer, " (%" PetscInt_FMT " with copies)", copies));
  if (!isnan(least)) PetscCall(PetscViewerASCIIPrintf(viewer, ", energy %.9g", least));
  if (most - least > 1e-9 * size) PetscCall(PetscViewerASCIIPrintf(viewer, " to %.9g", most));
  PetscCall(PetscViewerASCIIPrintf(viewer, "\n"));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewEvidence(const SSRCatalog *catalog, const SSRCensus *census, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (catalog->node_count > catalog->reported_count)
    PetscCall(
        PetscViewerASCIIPrintf(viewer, "above k     %" PetscInt_FMT " found on the way, and not reported\n", catalog->node_count - catalog->reported_count));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "evidence    the last find was search %" PetscInt_FMT "; %" PetscInt_FMT " reached only once, which suggests %.1f or more missing\n",
      census->last_find, census->once, census->missing));
  if (census->euler_applies)
    PetscCall(PetscViewerASCIIPrintf(viewer, "Euler sum   %" PetscInt_FMT ", %s\n", census->euler_sum,
                                     catalog->strategy.curved ? "which for a whole landscape is the Euler characteristic of the manifold"
                                     : census->euler_sum == 1 ? "as in a whole landscape"
                                                              : "not 1: points are missing, perhaps above k, unless the energy is unbounded or periodic"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *Outcome(const SSRCatalog *catalog, const SSRCensus *census)
{
  if (!catalog->planned) return "not searched yet";
  if (catalog->entered < catalog->planned) return "searches are left, which a run with a larger budget resumes";
  if (census->saturated) return "nothing new is found, and the landscape is probably whole";
  if (!census->exhausted) return "nothing new is found, but points may be missing: a larger -ssr_landscape_patience searches on";
  return "nothing new is found along any mode, though the searches are too few to be sure";
}

/*@
  SSRLandscapeView - Prints a summary: the outcome, the points by index, the evidence that none is missing, and the searches. NULL stands for standard output.
@*/
PetscErrorCode SSRLandscapeView(SSRLandscape landscape, PetscViewer viewer)
{
  const SSRCatalog *catalog;
  PetscBool         ascii, converged;
  SSRCensus         census;

  PetscFunctionBegin;
  PetscCall(SSRLandscapeGetOutcome(landscape, &converged, NULL));
  catalog = &landscape->catalog;
  if (!viewer) PetscCall(PetscViewerASCIIGetStdout(PetscObjectComm((PetscObject)landscape), &viewer));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  census = SSRCatalogCensus(catalog);
  PetscCall(
      PetscViewerASCIIPrintf(viewer, "outcome     %s%s\n", Outcome(catalog, &census), converged || !catalog->planned ? "" : ", and no point has index k"));
  for (PetscInt index = catalog->strategy.k; index >= 0; index--) PetscCall(ViewIndex(catalog, index, viewer));
  if (catalog->reported_count) PetscCall(ViewEvidence(catalog, &census, viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "graph       %" PetscInt_FMT " nodes and %" PetscInt_FMT " edges, in %s/" SSR_GRAPH "\n", catalog->reported_count,
                                   catalog->edge_count, landscape->directory));
  PetscCall(PetscViewerASCIIPrintf(viewer, "searches    %" PetscInt_FMT ", of which %" PetscInt_FMT " failed\n", catalog->entered, catalog->failed));
  if (catalog->images) PetscCall(PetscViewerASCIIPrintf(viewer, "symmetry    spared %" PetscInt_FMT " of these searches\n", catalog->images));
  PetscCall(PetscViewerASCIIPrintf(viewer, "time        %.3f s, in %" PetscInt_FMT " group%s\n", landscape->seconds, landscape->groups,
                                   landscape->groups > 1 ? "s" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}
