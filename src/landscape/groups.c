/* Deals the searches to the groups as these fall idle.

   Group 0 keeps the book and searches too: it serves the others at each iterate of its own solves. While the queue is long, each of the
   others holds a second order, and so need not wait for that. Orders are sent without blocking: a blocking send, even to a posted receive,
   may last until the busy group next calls MPI. After an error a group goes on answering, so that all can stop together. */
#include <ssr/private/landscapeimpl.h>

enum {
  TAG_ORDER = 1,
  TAG_RESULT,
  NEWS = 32
};

typedef struct {
  PetscInt  number; /* of the search, or -1 to stop */
  SSRSearch search;
  SSRPoint  origin;
  PetscInt  news; /* nodes that the group has not heard of */
  SSRPoint  nodes[NEWS];
} Order;

typedef struct {
  PetscInt  number, group, broken;
  SSRSearch search;
} Result;

/* What the desk knows of another group. Orders go out of the two buffers in turn. */
typedef struct {
  PetscInt    held, sent, told; /* orders not yet answered, and in all; the nodes that it knows */
  Order       orders[2];
  MPI_Request requests[2];
} Worker;

/* Every rank of group 0 keeps the same desk, and its first rank does the talking. */
typedef struct {
  SSRLandscape landscape;
  MPI_Comm     leaders;     /* the first rank of each group; MPI_COMM_NULL on the others */
  PetscInt     dealt, away; /* searches dealt, and not yet back from other groups */
  Worker      *workers;
  PetscBool    stopping;
} Desk;

static PetscBool WithinBudget(const Desk *desk, PetscInt number)
{
  return (PetscBool)(!desk->stopping && number < desk->landscape->max_searches && desk->landscape->book.node_count < desk->landscape->max_nodes);
}

static PetscInt Waiting(const Desk *desk)
{
  return WithinBudget(desk, desk->dealt) ? desk->landscape->book.planned - desk->dealt : 0;
}

static PetscErrorCode Send(Desk *desk, PetscInt group, PetscInt number)
{
  const SSRBook *book    = &desk->landscape->book;
  Worker        *worker  = &desk->workers[group];
  Order         *order   = &worker->orders[worker->sent % 2];
  MPI_Request   *request = &worker->requests[worker->sent++ % 2];

  PetscFunctionBegin;
  PetscCallMPI(MPI_Wait(request, MPI_STATUS_IGNORE)); /* that order has been answered */
  *order = (Order){.number = number};
  if (number >= 0) {
    order->search = book->searches[number];
    order->origin = *SSRBookOrigin(book, &order->search);
    while (order->news < NEWS && worker->told < book->node_count) order->nodes[order->news++] = book->nodes[worker->told++].point;
    worker->held++;
    desk->away++;
  }
  if (desk->leaders != MPI_COMM_NULL) PetscCallMPI(MPI_Isend(order, sizeof(*order), MPI_BYTE, (PetscMPIInt)group, TAG_ORDER, desk->leaders, request));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes a result from another group, if there is one or if told to wait for one. */
static PetscErrorCode Receive(Desk *desk, PetscBool wait, PetscBool *received)
{
  Result      result  = {.number = -1};
  PetscMPIInt arrived = wait;

  PetscFunctionBegin;
  if (desk->leaders != MPI_COMM_NULL) {
    if (!wait) PetscCallMPI(MPI_Iprobe(MPI_ANY_SOURCE, TAG_RESULT, desk->leaders, &arrived, MPI_STATUS_IGNORE));
    /* A probe may only move a message to where the next one finds it. */
    if (!arrived) PetscCallMPI(MPI_Iprobe(MPI_ANY_SOURCE, TAG_RESULT, desk->leaders, &arrived, MPI_STATUS_IGNORE));
    if (arrived) PetscCallMPI(MPI_Recv(&result, sizeof(result), MPI_BYTE, MPI_ANY_SOURCE, TAG_RESULT, desk->leaders, MPI_STATUS_IGNORE));
  }
  PetscCallMPI(MPI_Bcast(&result, sizeof(result), MPI_BYTE, 0, desk->landscape->group_comm));
  *received = (PetscBool)(result.number >= 0);
  if (!*received) PetscFunctionReturn(PETSC_SUCCESS);
  desk->workers[result.group].held--;
  desk->away--;
  if (result.broken) desk->stopping = PETSC_TRUE;
  else desk->landscape->book.searches[result.number] = result.search;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes in results, enters them, and deals out all but `kept` of the waiting searches. */
static PetscErrorCode Serve(Desk *desk, PetscInt kept)
{
  SSRLandscape   landscape = desk->landscape;
  SSRBook       *book      = &landscape->book;
  const PetscInt entered   = book->entered;
  PetscBool      received  = PETSC_TRUE;

  PetscFunctionBegin;
  while (desk->away && received) PetscCall(Receive(desk, PETSC_FALSE, &received));
  while (book->entered < desk->dealt && book->searches[book->entered].to != SSR_NODE_QUEUED && WithinBudget(desk, book->entered)) {
    if (book->searches[book->entered].to == SSR_NODE_UNSEEN) PetscCall(SSRLandscapeSettle(landscape));
    PetscCall(SSRBookEnter(book, PETSC_TRUE));
  }
  for (PetscInt held = 0; held < 2; held++)
    for (PetscInt group = 1; group < landscape->groups; group++)
      if (desk->workers[group].held == held && Waiting(desk) > kept + held * landscape->groups) PetscCall(Send(desk, group, desk->dealt++));
  if (book->entered > entered) PetscCall(SSRLandscapeSave(landscape, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ServeMonitor(PETSC_UNUSED SSR ssr, PETSC_UNUSED PetscInt iteration, PETSC_UNUSED PetscReal gnorm, void *desk)
{
  PetscFunctionBegin;
  PetscCall(Serve(desk, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Lead(Desk *desk)
{
  SSRBook  *book = &desk->landscape->book;
  PetscBool received;

  PetscFunctionBegin;
  for (;;) {
    PetscCall(Serve(desk, 1));
    if (Waiting(desk)) {
      /* The book may move while the search runs. */
      const PetscInt number = desk->dealt++;
      SSRSearch      search = book->searches[number];
      const SSRPoint origin = *SSRBookOrigin(book, &search);

      PetscCall(SSRLandscapeRun(desk->landscape, number, &search, &origin));
      book->searches[number] = search;
    } else if (desk->away) PetscCall(Receive(desk, PETSC_TRUE, &received));
    else PetscFunctionReturn(PETSC_SUCCESS);
  }
}

static PetscErrorCode KeepDesk(SSRLandscape landscape, MPI_Comm leaders, PetscErrorCode *outcome)
{
  Desk      desk = {.landscape = landscape, .leaders = leaders, .dealt = landscape->book.entered};
  PetscBool received;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(landscape->groups, &desk.workers));
  for (PetscInt group = 0; group < landscape->groups; group++) desk.workers[group] = (Worker){.requests = {MPI_REQUEST_NULL, MPI_REQUEST_NULL}};
  *outcome = SSRMonitorSet(landscape->ssr, ServeMonitor, &desk, NULL);
  if (!*outcome) {
    *outcome = Lead(&desk);
    landscape->ssr->monitor_count--;
  }
  while (desk.away) PetscCall(Receive(&desk, PETSC_TRUE, &received));
  for (PetscInt group = 1; group < landscape->groups; group++) PetscCall(Send(&desk, group, -1));
  for (PetscInt group = 1; group < landscape->groups; group++) PetscCallMPI(MPI_Waitall(2, desk.workers[group].requests, MPI_STATUSES_IGNORE));
  PetscCall(PetscFree(desk.workers));
  for (PetscInt i = landscape->book.entered; i < desk.dealt; i++) landscape->book.searches[i].to = SSR_NODE_QUEUED;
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
    for (PetscInt i = 0; i < order.news; i++) PetscCall(SSRBookAddNode(&landscape->book, order.nodes[i]));
    if (!*outcome) *outcome = SSRLandscapeRun(landscape, order.number, &order.search, &order.origin);
    result.number = order.number;
    result.search = order.search;
    result.broken = *outcome != PETSC_SUCCESS;
    if (leads) PetscCallMPI(MPI_Send(&result, sizeof(result), MPI_BYTE, 0, TAG_RESULT, leaders));
  }
}

static PetscErrorCode ShareBook(SSRLandscape landscape)
{
  const MPI_Comm comm     = PetscObjectComm((PetscObject)landscape);
  SSRBook       *book     = &landscape->book;
  SSRSearch     *searches = book->searches;
  PetscInt       count    = book->planned;
  PetscMPIInt    length;
  MPI_Datatype   type;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&count, 1, MPIU_INT, 0, comm));
  PetscCall(PetscMPIIntCast(count, &length));
  if (landscape->group) PetscCall(PetscMalloc1(count, &searches));
  PetscCallMPI(MPI_Type_contiguous(sizeof(SSRSearch), MPI_BYTE, &type));
  PetscCallMPI(MPI_Type_commit(&type));
  PetscCallMPI(MPI_Bcast(searches, length, type, 0, comm));
  PetscCallMPI(MPI_Type_free(&type));
  if (!landscape->group) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRBookClear(book));
  for (PetscInt i = 0; i < count; i++) PetscCall(SSRBookReplay(book, &searches[i]));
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
  PetscCall(landscape->group ? Follow(landscape, leaders, &outcome) : KeepDesk(landscape, leaders, &outcome));
  if (!rank) PetscCallMPI(MPI_Comm_free(&leaders));
  if (!outcome && !landscape->group) outcome = SSRLandscapeSave(landscape, PETSC_TRUE);
  PetscCall(SSRLandscapeAgree(landscape, outcome));
  PetscCall(ShareBook(landscape));
  PetscFunctionReturn(PETSC_SUCCESS);
}
