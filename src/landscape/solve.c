/* Before and after the searches of a landscape. */
#include <ssr/private/landscapeimpl.h>
#include <ssr/private/options.h>

/* The memory in which a rank may keep its share of the nodes' states. */
#define KEPT_BYTES 128e6

static PetscErrorCode RenewVectors(SSRLandscape landscape, Vec like)
{
  Vec *const  vectors[] = {&landscape->start,    &landscape->x,         &landscape->origin, &landscape->direction,
                           &landscape->gradient, &landscape->candidate, &landscape->known};
  PetscInt    size;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCall(SSRLandscapeForgetModes(landscape));
  for (PetscInt id = 0; id < landscape->state_count; id++) PetscCall(VecDestroy(&landscape->states[id]));
  PetscCall(PetscFree(landscape->states));
  landscape->state_count = 0;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) {
    PetscCall(VecDestroy(vectors[i]));
    if (like) PetscCall(VecDuplicate(like, vectors[i]));
  }
  if (!like) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(like, landscape->start));
  PetscCall(VecGetSize(like, &size));
  PetscCallMPI(MPI_Comm_size(landscape->group_comm, &ranks));
  landscape->state_count = (PetscInt)(KEPT_BYTES / (sizeof(PetscScalar) * (PetscReal)size / ranks + 2000));
  PetscCall(PetscCalloc1(landscape->state_count, &landscape->states));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stored node must be what the ledger says, also for this run's parameters. */
static PetscErrorCode Verify(SSRLandscape landscape, PetscInt id)
{
  const SSRPoint *point = &landscape->book.nodes[id].point;
  SSR             ssr   = landscape->ssr;
  PetscReal       xnorm, norm;

  PetscFunctionBegin;
  PetscCall(SSRLandscapeReadNode(landscape, id, landscape->x));
  PetscCall(SSRSetIndex(ssr, point->index));
  PetscCall(SSRInspect(ssr, landscape->x));
  PetscCheck(ssr->index.negative >= 0 && ssr->index.negative <= point->index + point->zero && point->index <= ssr->index.negative + ssr->index.zero &&
                 ssr->reflector->op->dimension == point->index + point->zero + point->stable,
             landscape->group_comm, PETSC_ERR_FILE_UNEXPECTED,
             "The landscape in %s is of another problem, in which node %" PetscInt_FMT " has another index: name another directory", landscape->directory, id);
  PetscCall(VecNorm(landscape->x, NORM_2, &xnorm));
  PetscCall(SSROperatorNorm(ssr->reflector->op, &norm));
  PetscCheck(ssr->now.gnorm <= 10 * PetscMax(point->gnorm, ssr->atol) + SSR_ROUNDING * norm * xnorm, landscape->group_comm, PETSC_ERR_FILE_UNEXPECTED,
             "The landscape in %s is of another problem, in which node %" PetscInt_FMT " is not stationary: name another directory", landscape->directory, id);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A landscape without a node is begun anew, from this run's start. */
static PetscErrorCode Open(SSRLandscape landscape)
{
  SSRBook *book = &landscape->book;

  PetscFunctionBegin;
  /* Faults of the problem show here, and every group's reflector is set up alike. */
  PetscCall(SSRInspect(landscape->ssr, landscape->start));
  if (landscape->group) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRLandscapeOpenDirectory(landscape));
  PetscCall(SSRLandscapeReadLedger(landscape));
  for (PetscInt id = 0; id < book->node_count; id++) PetscCall(Verify(landscape, id));
  if (book->node_count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRBookClear(book));
  PetscCall(SSRBookPlan(book, (SSRSearch){.from = SSR_NODE_NONE, .target = book->k}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Search(SSRLandscape landscape, Vec x)
{
  PetscFunctionBegin;
  PetscCall(SSRLandscapeAgree(landscape, Open(landscape)));
  PetscCall(SSRLandscapeExplore(landscape));
  if (!landscape->group) PetscCall(SSRLandscapeRemoveDrafts(landscape));
  if (landscape->book.node_count) PetscCall(SSRLandscapeAgree(landscape, SSRLandscapeReadNode(landscape, 0, x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRLandscapeSolve - Finds a point of the solver's index k from x, and from there the stationary points up to that index. Collective.

  Each group passes its own solver and start, alike in all groups, on the communicator of SSRLandscapeGetGroupComm(). A landscape that
  is already in the directory is checked and continued. The solver's report, checkpoint, restart and test of derivatives apply to the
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

  PetscCall(SSRBookClear(&landscape->book));
  PetscCall(SSRGetIndex(ssr, &landscape->book.k));
  PetscCall(RenewVectors(landscape, x));
  landscape->ssr      = ssr;
  landscape->began    = MPI_Wtime();
  landscape->save_due = landscape->line_due = -INFINITY;
  SSRLandscapeSwapExtras(landscape);
  outcome = Search(landscape, x);
  SSRLandscapeSwapExtras(landscape);
  landscape->seconds = MPI_Wtime() - landscape->began;
  landscape->ssr     = NULL;
  PetscCall(RenewVectors(landscape, NULL));
  PetscCall(SSRSetIndex(ssr, landscape->book.k));
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}
