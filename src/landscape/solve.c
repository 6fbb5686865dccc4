/* Before and after the searches of a landscape. */
#include "landscape.h"
#include <ssr/private/options.h>

/* Makes the work vectors like x, or frees them and the modes if that is NULL. */
static PetscErrorCode Renew(SSRLandscape landscape, Vec x)
{
  Vec *const vectors[] = {&landscape->start,     &landscape->x,        &landscape->previous, &landscape->origin,
                          &landscape->direction, &landscape->gradient, &landscape->candidate};

  PetscFunctionBegin;
  while (landscape->slots) PetscCall(SSRModesDestroy(&landscape->kept[--landscape->slots].modes));
  PetscCall(PetscFree(landscape->kept));
  landscape->mode_vectors = 0;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(x ? VecDuplicate(x, vectors[i]) : VecDestroy(vectors[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A landscape without a node is begun anew, from this run's start. */
static PetscErrorCode Open(SSRLandscape landscape, Vec x)
{
  const SSRCatalog catalog = landscape->catalog;
  SSRSurvey       *survey  = &landscape->survey;
  PetscBool        has_null_space;

  PetscFunctionBegin;
  PetscCall(VecCopy(x, landscape->start));
  PetscCall(SSRCatalogSetUp(catalog, landscape->ssr, x));
  PetscCall(SSRShareMonitors(landscape->ssr, SSRCatalogGetSolver(catalog)));
  PetscCall(SSRGetGeometry(SSRCatalogGetSolver(catalog), &survey->strategy.curved, &has_null_space));
  survey->strategy.countable = (PetscBool)(!SSRCatalogHasSameTest(catalog) && !has_null_space);
  PetscCall(PetscCalloc1(SSRCatalogGetCapacity(catalog) / 8 + 1, &landscape->kept));
  landscape->slots = SSRCatalogGetCapacity(catalog) / 8 + 1;
  if (landscape->group) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRStoreOpen(landscape->store, landscape->group_comm));
  PetscCall(SSRLandscapeReadLedger(landscape));
  if (!SSRSurveySize(survey)) {
    PetscCall(SSRSurveyClear(survey));
    PetscCall(SSRSurveyPlan(survey, (SSRSearch){.from = SSR_NODE_NONE, .target = survey->strategy.k}));
  }
  PetscCall(SSRCatalogVerify(catalog));
  for (PetscInt id = 0; id < SSRSurveySize(survey); id++) survey->searches[survey->nodes[id].search].end = *SSRSurveyPoint(survey, id);
  PetscCall(SSRSurveyDeepen(survey));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Search(SSRLandscape landscape, Vec x)
{
  PetscFunctionBegin;
  PetscCall(SSRLandscapeAgree(landscape, Open(landscape, x)));
  PetscCall(SSRLandscapeExplore(landscape));
  if (SSRSurveySize(&landscape->survey)) PetscCall(SSRLandscapeAgree(landscape, SSRCatalogGetState(landscape->catalog, 0, x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeSolve - Finds a point of the solver's index k from x, and from there the stationary points up to that index. Collective.

  Each group passes its own solver and start, alike in all groups, on the communicator of SSRLandscapeGetGroupComm(). A landscape that is already in
  the directory is checked and continued, unless another job is at work there. The solver makes the first search, with its monitors, direction,
  report and checkpoints, and a duplicate makes the others. x comes back as node 0, if there is one.
@*/
PetscErrorCode SSRLandscapeSolve(SSRLandscape landscape, SSR ssr, Vec x)
{
  MPI_Comm       comm;
  PetscMPIInt    relation, fits;
  PetscErrorCode outcome;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(landscape, SSRLANDSCAPE_CLASSID, 1);
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 2);
  PetscValidHeaderSpecific(x, VEC_CLASSID, 3);
  SSRCheckRange(landscape, SSRStoreGetDirectory(landscape->store),
                "A landscape needs a directory: give -ssr_landscape DIR, or call SSRLandscapeSetDirectory()");
  PetscCall(SSRLandscapeGetGroupComm(landscape, &comm));
  PetscCallMPI(MPI_Comm_compare(comm, PetscObjectComm((PetscObject)ssr), &relation));
  fits = relation == MPI_IDENT || relation == MPI_CONGRUENT;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_LAND, PetscObjectComm((PetscObject)landscape)));
  SSRCheckRange(landscape, fits, "The solver of a landscape must be created on the communicator of SSRLandscapeGetGroupComm()");

  PetscCall(SSRSurveyClear(&landscape->survey));
  PetscCall(SSRGetIndex(ssr, &landscape->survey.strategy.k));
  PetscCall(Renew(landscape, x));
  landscape->ssr      = ssr;
  landscape->began    = MPI_Wtime();
  landscape->save_due = landscape->line_due = -INFINITY;
  outcome                                   = Search(landscape, x);
  SSRStoreClose(landscape->store);
  landscape->seconds = MPI_Wtime() - landscape->began;
  PetscCall(SSRCatalogFinish(landscape->catalog));
  PetscCall(Renew(landscape, NULL));
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}
