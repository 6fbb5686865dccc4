/* One search, on the group's solver. */
#include <ssr/private/landscapeimpl.h>

/* A search between neighbours that takes more implicit steps than this has lost its way. */
#define MAX_IT 100

static void SwapPaths(char a[PETSC_MAX_PATH_LEN], char b[PETSC_MAX_PATH_LEN])
{
  char first[PETSC_MAX_PATH_LEN];

  memcpy(first, a, sizeof(first));
  memcpy(a, b, sizeof(first));
  memcpy(b, first, sizeof(first));
}

void SSRLandscapeSwapExtras(SSRLandscape landscape)
{
  SSR             ssr  = landscape->ssr;
  const PetscBool test = ssr->test_derivatives;

  SwapPaths(ssr->report.path, landscape->extras.report);
  SwapPaths(ssr->checkpoint.path, landscape->extras.checkpoint);
  SwapPaths(ssr->checkpoint.restart, landscape->extras.restart);
  ssr->test_derivatives              = landscape->extras.test_derivatives;
  landscape->extras.test_derivatives = test;
}

static PetscErrorCode Solve(SSRLandscape landscape, SSRSearchKind kind, PetscInt target)
{
  SSR             ssr    = landscape->ssr;
  const PetscInt  max_it = ssr->max_it;
  const PetscBool first  = (PetscBool)(kind == SSR_SEARCH_START && target == landscape->book.k);
  char            type[sizeof(ssr->step->type)];
  PetscErrorCode  outcome;

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(type, ssr->step->type, sizeof(type)));
  PetscCall(SSRSetIndex(ssr, target));
  if (kind == SSR_SEARCH_DESCENT) {
    PetscCall(SSRSetStepType(ssr, SSRSTEPFLOW));
    ssr->max_it = PETSC_DECIDE;
  } else if (kind != SSR_SEARCH_START && max_it == PETSC_DECIDE && !strcmp(type, SSRSTEPIMPLICIT)) ssr->max_it = MAX_IT;
  if (first) SSRLandscapeSwapExtras(landscape);
  outcome = SSRSolve(ssr, landscape->x);
  if (first) SSRLandscapeSwapExtras(landscape);
  ssr->max_it = max_it;
  PetscCall(SSRSetStepType(ssr, type));
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(SSR ssr, SSRPoint *point)
{
  SSROperator     op    = ssr->reflector->op;
  const PetscReal least = PetscMin(-ssr->now.reflector.lambda_k, ssr->now.reflector.lambda_k1);
  PetscReal       unit  = 1;

  PetscFunctionBegin;
  *point        = (SSRPoint){.index = ssr->index.negative, .zero = ssr->index.zero, .energy = ssr->now.energy, .gnorm = ssr->now.gnorm};
  point->stable = op->dimension - point->index - point->zero;
  if (op->M) PetscCall(SSROperatorMassUnit(op, &unit));
  if (!point->zero && least > 0) point->blur = point->gnorm / (least * unit * unit);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeRun(SSRLandscape landscape, PetscInt number, SSRSearch *search, const SSRPoint *origin)
{
  const SSRSearchKind kind  = SSRSearchGetKind(search, origin);
  PetscReal           reach = 0, way;

  PetscFunctionBegin;
  search->to = SSR_NODE_NONE;
  if (kind == SSR_SEARCH_START) PetscCall(VecCopy(landscape->start, landscape->x));
  else PetscCall(SSRLandscapeDepart(landscape, search, origin, &reach));
  if (kind != SSR_SEARCH_START && reach == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Solve(landscape, kind, search->target));
  PetscCall(PetscInfo(landscape,
                      "search %" PetscInt_FMT " from node %" PetscInt_FMT ", mode %" PetscInt_FMT ", reach %g, for index %" PetscInt_FMT
                      ": %s after %" PetscInt_FMT " iterations, energy %g\n",
                      number, search->from, search->mode, (double)reach, search->target, SSRConvergedReasons[landscape->ssr->reason],
                      landscape->ssr->now.iteration, (double)landscape->ssr->now.energy));
  if (landscape->ssr->reason == SSR_DIVERGED_INTERRUPTED) search->to = SSR_NODE_QUEUED;
  if (landscape->ssr->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Describe(landscape->ssr, &search->end));
  /* Two points of one index have a point of another between them, and so are not much closer than neighbours are. */
  PetscCall(VecWAXPY(landscape->direction, -1, kind == SSR_SEARCH_START ? landscape->start : landscape->origin, landscape->x));
  PetscCall(VecNorm(landscape->direction, NORM_2, &way));
  search->tolerance = 1e-3 * PetscMax(reach, way);
  PetscCall(SSRLandscapeRecognize(landscape, number, search, origin, landscape->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
