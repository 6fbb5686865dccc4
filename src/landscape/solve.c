/* Before and after the searches of a landscape. */
#include <ssr/private/landscapeimpl.h>
#include <ssr/private/options.h>

static PetscErrorCode RenewStorage(SSRLandscape landscape, Vec like)
{
  Vec *const  vectors[] = {&landscape->start,    &landscape->x,         &landscape->previous, &landscape->origin,    &landscape->direction,
                           &landscape->gradient, &landscape->candidate, &landscape->known,    &landscape->difference};
  PetscInt    size;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCall(SSRLandscapeResetSymmetries(landscape));
  for (PetscInt slot = 0; slot < landscape->mode_slots; slot++) PetscCall(SSRModesDestroy(&landscape->modes[slot]));
  for (PetscInt id = 0; id < landscape->capacity; id++) PetscCall(VecDestroy(&landscape->states[id]));
  PetscCall(VecDestroy(&landscape->units));
  PetscCall(PetscFree(landscape->modes));
  PetscCall(PetscFree(landscape->states));
  landscape->capacity = landscape->mode_slots = landscape->mode_vectors = 0;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) {
    PetscCall(VecDestroy(vectors[i]));
    if (like) PetscCall(VecDuplicate(like, vectors[i]));
  }
  if (!like) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(like, landscape->start));
  PetscCall(VecGetSize(like, &size));
  PetscCallMPI(MPI_Comm_size(landscape->group_comm, &ranks));
  size = (PetscInt)(SSR_KEPT_BYTES / (sizeof(PetscScalar) * (PetscReal)size / ranks + 2000));
  PetscCall(PetscCalloc1(size, &landscape->states));
  PetscCall(PetscCalloc1(size / 8 + 1, &landscape->modes));
  landscape->capacity   = size;
  landscape->mode_slots = size / 8 + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stored node must be what the ledger says, also for this run's parameters. */
static PetscErrorCode Verify(SSRLandscape landscape, SSRNode *node)
{
  SSRPoint   *point = &node->point, now;
  const char *kind  = SSRCatalogReports(&landscape->catalog, point) ? "node" : "auxiliary node";
  PetscBool   defined, stationary;

  PetscFunctionBegin;
  PetscCall(SSRLandscapeReadNode(landscape, (PetscInt)(node - landscape->catalog.nodes), landscape->x));
  PetscCall(SSRProbeGradient(landscape->ssr, landscape->x, landscape->gradient, &defined)); /* puts in this run's fixed values */
  PetscCall(SSRSetIndex(landscape->ssr, point->index));
  PetscCall(SSRInspect(landscape->ssr, landscape->x));
  PetscCall(SSRLandscapeDescribe(landscape, &now));
  PetscCheck(now.index >= 0 && now.index <= point->index + point->zero && point->index <= now.index + now.zero &&
                 now.index + now.zero + now.stable == point->index + point->zero + point->stable,
             landscape->group_comm, PETSC_ERR_FILE_UNEXPECTED,
             "The landscape in %s is of another problem, in which %s %" PetscInt_FMT " has another index: name another directory", landscape->directory, kind,
             node->label);
  PetscCall(SSRIsStationary(landscape->ssr, point->gnorm, &stationary));
  PetscCheck(stationary, landscape->group_comm, PETSC_ERR_FILE_UNEXPECTED,
             "The landscape in %s is of another problem, in which %s %" PetscInt_FMT " is not stationary: name another directory", landscape->directory, kind,
             node->label);
  PetscCall(SSRLandscapeTestSliding(landscape, point, landscape->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A landscape without a node is begun anew, from this run's start. */
static PetscErrorCode Open(SSRLandscape landscape)
{
  SSRCatalog *catalog = &landscape->catalog;

  PetscFunctionBegin;
  PetscCall(SSRLandscapeInspectStart(landscape));
  PetscCall(SSRLandscapeSetUpSymmetries(landscape));
  if (landscape->group) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRLandscapeOpenDirectory(landscape));
  PetscCall(SSRLandscapeReadLedger(landscape));
  for (PetscInt id = 0; id < catalog->node_count; id++) PetscCall(Verify(landscape, &catalog->nodes[id]));
  if (!catalog->node_count) {
    PetscCall(SSRCatalogClear(catalog));
    PetscCall(SSRCatalogPlan(catalog, (SSRSearch){.from = SSR_NODE_NONE, .target = catalog->strategy.k}));
  }
  PetscCall(SSRCatalogDeepen(catalog));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Search(SSRLandscape landscape, Vec x)
{
  PetscFunctionBegin;
  PetscCall(SSRLandscapeAgree(landscape, Open(landscape)));
  PetscCall(SSRLandscapeExplore(landscape));
  if (landscape->catalog.node_count) PetscCall(SSRLandscapeAgree(landscape, SSRLandscapeReadNode(landscape, 0, x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeSolve - Finds a point of the solver's index k from x, and from there the stationary points up to that index. Collective.

  Each group passes its own solver and start, alike in all groups, on the communicator of SSRLandscapeGetGroupComm(). A landscape that
  is already in the directory is checked and continued, unless another job is at work there. The solver's report, checkpoint, restart and test of derivatives apply to the
  first search alone. x comes back as node 0, if there is one.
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
  SSRCheckRange(landscape, landscape->directory[0], "A landscape needs a directory: give -ssr_landscape DIR, or call SSRLandscapeSetDirectory()");
  PetscCall(SSRLandscapeGetGroupComm(landscape, &comm));
  PetscCallMPI(MPI_Comm_compare(comm, PetscObjectComm((PetscObject)ssr), &relation));
  fits = relation == MPI_IDENT || relation == MPI_CONGRUENT;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_LAND, PetscObjectComm((PetscObject)landscape)));
  SSRCheckRange(landscape, fits, "The solver of a landscape must be created on the communicator of SSRLandscapeGetGroupComm()");

  PetscCall(SSRCatalogClear(&landscape->catalog));
  PetscCall(SSRGetIndex(ssr, &landscape->catalog.strategy.k));
  PetscCall(RenewStorage(landscape, x));
  landscape->ssr        = ssr;
  ssr->survey.reference = landscape->start;
  landscape->began      = MPI_Wtime();
  landscape->save_due = landscape->line_due = -INFINITY;
  PetscCall(SSRLandscapeSwapExtras(landscape));
  outcome = Search(landscape, x);
  PetscCall(SSRLandscapeSwapExtras(landscape));
  PetscCall(SSRLandscapeCloseDirectory(landscape));
  landscape->seconds    = MPI_Wtime() - landscape->began;
  landscape->ssr        = NULL;
  ssr->survey.reference = NULL;
  PetscCall(RenewStorage(landscape, NULL));
  PetscCall(SSRSetIndex(ssr, landscape->catalog.strategy.k));
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}
