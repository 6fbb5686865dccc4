/* Deals the searches to the groups as these fall idle.

   Group 0 keeps the survey and searches too: it serves the others at each iterate of its own solves. While the queue is long, each of the
   others holds a second order, and so need not wait for that. Orders are sent without blocking: a blocking send, even to a posted receive,
   may last until the busy group next calls MPI. After an error a group goes on answering, so that all can stop together. */
#include "landscape.h"

enum {
  TAG_ORDER = 1,
  TAG_NODES,
  TAG_RESULT
};

typedef struct {
  PetscInt     number; /* of the search, or -1 to stop */
  SSRSearch    search;
  SSRPointInfo origin;
  PetscInt     news; /* nodes that the group has not heard of, which follow in a second message */
} Order;

typedef struct {
  PetscInt  number, group, broken;
  SSRSearch search;
} Result;

/* What the manager knows of another group. Orders go out of the two buffers in turn. */
typedef struct {
  PetscInt      held, sent, told; /* orders not yet answered, and in all; the nodes that it knows */
  Order         orders[2];
  SSRPointInfo *nodes[2];
  MPI_Request   requests[2][2];
} Worker;

/* Every rank of group 0 keeps the same manager, and its first rank does the talking. */
typedef struct {
  SSRLandscape landscape;
  MPI_Comm     leaders;     /* the first rank of each group; MPI_COMM_NULL on the others */
  PetscInt     dealt, away; /* searches dealt, and not yet back from other groups */
  Worker      *workers;
  PetscBool    stopping;
} Manager;

static PetscBool WithinBudget(const Manager *manager, PetscInt number)
{
  return (PetscBool)(!manager->stopping && number < manager->landscape->max_searches &&
                     manager->landscape->survey.reported_count < manager->landscape->max_nodes);
}

static PetscInt Waiting(const Manager *manager)
{
  return WithinBudget(manager, manager->dealt) ? manager->landscape->survey.planned - manager->dealt : 0;
}

static PetscErrorCode Send(Manager *manager, PetscInt group, PetscInt number)
{
  const SSRSurvey *survey   = &manager->landscape->survey;
  Worker          *worker   = &manager->workers[group];
  const PetscInt   turn     = worker->sent++ % 2;
  Order           *order    = &worker->orders[turn];
  MPI_Request     *requests = worker->requests[turn];
  PetscMPIInt      bytes;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Waitall(2, requests, MPI_STATUSES_IGNORE)); /* that order has been answered */
  PetscCall(PetscFree(worker->nodes[turn]));
  *order = (Order){.number = number};
  if (number >= 0) {
    order->search = survey->searches[number];
    order->origin = *SSRSurveyOrigin(survey, &order->search);
    PetscCall(PetscMalloc1(SSRSurveySize(survey) - worker->told, &worker->nodes[turn]));
    while (worker->told < SSRSurveySize(survey)) worker->nodes[turn][order->news++] = *SSRSurveyPoint(survey, worker->told++);
    worker->held++;
    manager->away++;
  }
  if (manager->leaders == MPI_COMM_NULL) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMPIIntCast(order->news * (PetscInt)sizeof(SSRPointInfo), &bytes));
  PetscCallMPI(MPI_Isend(order, sizeof(*order), MPI_BYTE, (PetscMPIInt)group, TAG_ORDER, manager->leaders, &requests[0]));
  if (bytes) PetscCallMPI(MPI_Isend(worker->nodes[turn], bytes, MPI_BYTE, (PetscMPIInt)group, TAG_NODES, manager->leaders, &requests[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes a result from another group, if there is one or if told to wait for one. */
static PetscErrorCode Receive(Manager *manager, PetscBool wait, PetscBool *received)
{
  Result      result  = {.number = -1};
  PetscMPIInt arrived = wait;

  PetscFunctionBegin;
  if (manager->leaders != MPI_COMM_NULL) {
    if (!wait) PetscCallMPI(MPI_Iprobe(MPI_ANY_SOURCE, TAG_RESULT, manager->leaders, &arrived, MPI_STATUS_IGNORE));
    /* A probe may only move a message to where the next one finds it. */
    if (!arrived) PetscCallMPI(MPI_Iprobe(MPI_ANY_SOURCE, TAG_RESULT, manager->leaders, &arrived, MPI_STATUS_IGNORE));
    if (arrived) PetscCallMPI(MPI_Recv(&result, sizeof(result), MPI_BYTE, MPI_ANY_SOURCE, TAG_RESULT, manager->leaders, MPI_STATUS_IGNORE));
  }
  PetscCallMPI(MPI_Bcast(&result, sizeof(result), MPI_BYTE, 0, manager->landscape->group_comm));
  *received = (PetscBool)(result.number >= 0);
  if (!*received) PetscFunctionReturn(PETSC_SUCCESS);
  manager->workers[result.group].held--;
  manager->away--;
  if (result.broken) manager->stopping = PETSC_TRUE;
  else manager->landscape->survey.searches[result.number] = result.search;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes in results, enters them, and deals out the waiting searches. Unless group 0 is `busy` with one, it keeps one for itself. */
static PetscErrorCode Serve(Manager *manager, PetscBool busy)
{
  SSRLandscape   landscape = manager->landscape;
  SSRSurvey     *survey    = &landscape->survey;
  const PetscInt entered = survey->entered, kept = !busy;
  PetscBool      received = PETSC_TRUE;

  PetscFunctionBegin;
  while (manager->away && received) PetscCall(Receive(manager, PETSC_FALSE, &received));
  while (survey->entered < manager->dealt && survey->searches[survey->entered].to != SSR_NODE_QUEUED && WithinBudget(manager, survey->entered)) {
    const PetscBool unseen = (PetscBool)(survey->searches[survey->entered].to == SSR_NODE_UNSEEN);

    if (unseen && busy && SSRCatalogSlides(landscape->catalog)) break;
    if (unseen) PetscCall(SSRLandscapeSettle(landscape));
    PetscCall(SSRSurveyAdvance(survey));
  }
  for (PetscInt held = 0; held < 2; held++)
    for (PetscInt group = 1; group < landscape->groups; group++)
      if (manager->workers[group].held == held && Waiting(manager) > kept + held * landscape->groups) PetscCall(Send(manager, group, manager->dealt++));
  if (survey->entered > entered) PetscCall(SSRLandscapeSave(landscape, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ServeWhileBusy(void *manager)
{
  PetscFunctionBegin;
  PetscCall(Serve(manager, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Lead(Manager *manager)
{
  SSRSurvey *survey = &manager->landscape->survey;
  PetscBool  received;

  PetscFunctionBegin;
  for (;;) {
    PetscCall(Serve(manager, PETSC_FALSE));
    if (Waiting(manager)) {
      /* The survey may move while the search runs. */
      const PetscInt     number = manager->dealt++;
      SSRSearch          search = survey->searches[number];
      const SSRPointInfo origin = *SSRSurveyOrigin(survey, &search);

      PetscCall(SSRLandscapeRun(manager->landscape, number, &search, &origin));
      survey->searches[number] = search;
    } else if (manager->away) PetscCall(Receive(manager, PETSC_TRUE, &received));
    else PetscFunctionReturn(PETSC_SUCCESS);
  }
}

static PetscErrorCode Coordinate(SSRLandscape landscape, MPI_Comm leaders, PetscErrorCode *outcome)
{
  Manager   manager = {.landscape = landscape, .leaders = leaders, .dealt = landscape->survey.entered};
  PetscBool received;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(landscape->groups, &manager.workers));
  for (PetscInt group = 0; group < landscape->groups; group++)
    manager.workers[group] = (Worker){.requests = {{MPI_REQUEST_NULL, MPI_REQUEST_NULL}, {MPI_REQUEST_NULL, MPI_REQUEST_NULL}}};
  landscape->serve     = landscape->groups > 1 ? ServeWhileBusy : NULL;
  landscape->serve_ctx = &manager;
  *outcome             = Lead(&manager);
  landscape->serve     = NULL;
  while (manager.away) PetscCall(Receive(&manager, PETSC_TRUE, &received));
  for (PetscInt group = 1; group < landscape->groups; group++) PetscCall(Send(&manager, group, -1));
  for (PetscInt group = 1; group < landscape->groups; group++)
    for (int turn = 0; turn < 2; turn++) {
      PetscCallMPI(MPI_Waitall(2, manager.workers[group].requests[turn], MPI_STATUSES_IGNORE));
      PetscCall(PetscFree(manager.workers[group].nodes[turn]));
    }
  PetscCall(PetscFree(manager.workers));
  for (PetscInt i = landscape->survey.entered; i < manager.dealt; i++) landscape->survey.searches[i].to = SSR_NODE_QUEUED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReceiveNodes(SSRLandscape landscape, MPI_Comm leaders, PetscInt count)
{
  SSRPointInfo *nodes;
  PetscMPIInt   bytes;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &nodes));
  PetscCall(PetscMPIIntCast(count * (PetscInt)sizeof(SSRPointInfo), &bytes));
  if (leaders != MPI_COMM_NULL) PetscCallMPI(MPI_Recv(nodes, bytes, MPI_BYTE, 0, TAG_NODES, leaders, MPI_STATUS_IGNORE));
  PetscCallMPI(MPI_Bcast(nodes, bytes, MPI_BYTE, 0, landscape->group_comm));
  for (PetscInt i = 0; i < count; i++) PetscCall(SSRSurveyAddNode(&landscape->survey, nodes[i]));
  PetscCall(PetscFree(nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Follow(SSRLandscape landscape, MPI_Comm leaders, PetscErrorCode *outcome)
{
  const PetscBool leads = (PetscBool)(leaders != MPI_COMM_NULL);
  Order           order, next = {0};
  MPI_Request     request = MPI_REQUEST_NULL;

  PetscFunctionBegin;
  if (leads) PetscCallMPI(MPI_Irecv(&next, sizeof(next), MPI_BYTE, 0, TAG_ORDER, leaders, &request));
  for (;;) {
    Result result = {.group = landscape->group};

    PetscCallMPI(MPI_Wait(&request, MPI_STATUS_IGNORE));
    order = next;
    PetscCallMPI(MPI_Bcast(&order, sizeof(order), MPI_BYTE, 0, landscape->group_comm));
    if (order.number < 0) PetscFunctionReturn(PETSC_SUCCESS);
    if (leads) PetscCallMPI(MPI_Irecv(&next, sizeof(next), MPI_BYTE, 0, TAG_ORDER, leaders, &request));
    if (order.news) PetscCall(ReceiveNodes(landscape, leaders, order.news));
    if (!*outcome) *outcome = SSRLandscapeRun(landscape, order.number, &order.search, &order.origin);
    result.number = order.number;
    result.search = order.search;
    result.broken = *outcome != PETSC_SUCCESS;
    if (leads) PetscCallMPI(MPI_Send(&result, sizeof(result), MPI_BYTE, 0, TAG_RESULT, leaders));
  }
}

static PetscErrorCode ShareCatalog(SSRLandscape landscape)
{
  const MPI_Comm comm     = PetscObjectComm((PetscObject)landscape);
  SSRSurvey     *survey   = &landscape->survey;
  SSRSearch     *searches = survey->searches;
  PetscInt       count = survey->planned, depth = survey->depth;
  PetscMPIInt    length;
  MPI_Datatype   type;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&count, 1, MPIU_INT, 0, comm));
  PetscCallMPI(MPI_Bcast(&depth, 1, MPIU_INT, 0, comm));
  PetscCall(PetscMPIIntCast(count, &length));
  if (landscape->group) PetscCall(PetscMalloc1(count, &searches));
  PetscCallMPI(MPI_Type_contiguous(sizeof(SSRSearch), MPI_BYTE, &type));
  PetscCallMPI(MPI_Type_commit(&type));
  PetscCallMPI(MPI_Bcast(searches, length, type, 0, comm));
  PetscCallMPI(MPI_Type_free(&type));
  if (!landscape->group) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRSurveyClear(survey));
  survey->depth = depth;
  for (PetscInt i = 0; i < count; i++) PetscCall(SSRSurveyReplay(survey, &searches[i]));
  PetscCall(PetscFree(searches));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeAgree(SSRLandscape landscape, PetscErrorCode outcome)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)landscape);
  PetscMPIInt    rank, ranks, first;
  struct {
    PetscErrorCode code;
    char           message[2048];
  } error = {.code = outcome};

  PetscFunctionBegin;
  if (landscape->groups == 1) PetscCall(outcome);
  if (outcome) PetscCall(PetscStrncpy(error.message, SSRLastErrorMessage(outcome), sizeof(error.message)));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  first = outcome ? rank : ranks;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm));
  if (first == ranks) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Bcast(&error, sizeof(error), MPI_BYTE, first, comm));
  SETERRQ(comm, error.code, "%s", error.message);
}

PetscErrorCode SSRLandscapeExplore(SSRLandscape landscape)
{
  PetscErrorCode outcome = PETSC_SUCCESS;
  PetscMPIInt    rank;
  MPI_Comm       leaders;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(landscape->group_comm, &rank));
  PetscCallMPI(MPI_Comm_split(PetscObjectComm((PetscObject)landscape), rank ? MPI_UNDEFINED : 0, landscape->group, &leaders));
  PetscCall(landscape->group ? Follow(landscape, leaders, &outcome) : Coordinate(landscape, leaders, &outcome));
  if (!rank) PetscCallMPI(MPI_Comm_free(&leaders));
  if (!outcome && !landscape->group) outcome = SSRLandscapeSave(landscape, PETSC_TRUE);
  PetscCall(SSRLandscapeAgree(landscape, outcome));
  PetscCall(ShareCatalog(landscape));
  PetscFunctionReturn(PETSC_SUCCESS);
}
