/* The summary of a landscape. */
#include "landscape.h"

static PetscErrorCode ViewIndex(const SSRSurvey *survey, PetscInt index, PetscViewer viewer)
{
  PetscReal least = NAN, most = NAN, size = 0;
  PetscInt  count = 0, copies = 0;

  PetscFunctionBegin;
  for (PetscInt id = 0; id < SSRSurveySize(survey); id++) {
    size = fmax(size, fabs(SSRSurveyPoint(survey, id)->energy));
    if (SSRSurveyPoint(survey, id)->index != index) continue;
    count++;
    copies += SSRSurveyPoint(survey, id)->copies;
    least = fmin(least, SSRSurveyPoint(survey, id)->energy);
    most  = fmax(most, SSRSurveyPoint(survey, id)->energy);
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

static PetscErrorCode ViewEvidence(const SSRSurvey *survey, const SSRCensus *census, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (SSRSurveySize(survey) > survey->reported_count)
    PetscCall(
        PetscViewerASCIIPrintf(viewer, "above k     %" PetscInt_FMT " found on the way, and not reported\n", SSRSurveySize(survey) - survey->reported_count));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "evidence    the last find was search %" PetscInt_FMT "; %" PetscInt_FMT " reached only once, which suggests %.1f or more missing\n",
      census->last_find, census->once, census->missing));
  if (census->euler_applies)
    PetscCall(PetscViewerASCIIPrintf(viewer, "Euler sum   %" PetscInt_FMT ", %s\n", census->euler_sum,
                                     survey->strategy.curved  ? "which for a whole landscape is the Euler characteristic of the manifold"
                                     : census->euler_sum == 1 ? "as in a whole landscape"
                                                              : "not 1: points are missing, perhaps above k, unless the energy is unbounded or periodic"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *Outcome(const SSRSurvey *survey, const SSRCensus *census)
{
  if (!survey->planned) return "not searched yet";
  if (survey->entered < survey->planned) return "searches are left, which a run with a larger budget resumes";
  if (census->saturated) return "nothing new is found, and the landscape is probably whole";
  if (!census->exhausted) return "nothing new is found, but points may be missing: a larger -ssr_landscape_patience searches on";
  return "nothing new is found along any mode, though the searches are too few to be sure";
}

/*@
  SSRLandscapeView - Prints a summary: the outcome, the points by index, the evidence that none is missing, and the searches. NULL stands for standard output.
@*/
PetscErrorCode SSRLandscapeView(SSRLandscape landscape, PetscViewer viewer)
{
  const SSRSurvey *survey;
  PetscBool        ascii, converged;
  SSRCensus        census;

  PetscFunctionBegin;
  PetscCall(SSRLandscapeGetOutcome(landscape, &converged, NULL));
  survey = &landscape->survey;
  if (!viewer) PetscCall(PetscViewerASCIIGetStdout(PetscObjectComm((PetscObject)landscape), &viewer));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  census = SSRSurveyCensus(survey);
  PetscCall(PetscViewerASCIIPrintf(viewer, "outcome     %s%s\n", Outcome(survey, &census), converged || !survey->planned ? "" : ", and no point has index k"));
  for (PetscInt index = survey->strategy.k; index >= 0; index--) PetscCall(ViewIndex(survey, index, viewer));
  if (survey->reported_count) PetscCall(ViewEvidence(survey, &census, viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "graph       %" PetscInt_FMT " nodes and %" PetscInt_FMT " edges, in %s/" SSR_GRAPH "\n", survey->reported_count,
                                   survey->edge_count, SSRStoreGetDirectory(landscape->store) ? SSRStoreGetDirectory(landscape->store) : ""));
  PetscCall(PetscViewerASCIIPrintf(viewer, "searches    %" PetscInt_FMT ", of which %" PetscInt_FMT " failed\n", survey->entered, survey->failed));
  if (survey->images) PetscCall(PetscViewerASCIIPrintf(viewer, "symmetry    spared %" PetscInt_FMT " of these searches\n", survey->images));
  PetscCall(PetscViewerASCIIPrintf(viewer, "time        %.3f s, in %" PetscInt_FMT " group%s\n", landscape->seconds, landscape->groups,
                                   landscape->groups > 1 ? "s" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}
