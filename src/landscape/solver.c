/* What a landscape asks of the group's solver. */
#include <ssr/private/landscapeimpl.h>

/* A search between neighbours that takes more implicit steps than this has lost its way. */
#define MAX_IT 100
/* Back to the floor of a valley, Newton's method takes a few. More would only creep along it. */
#define MAX_CORRECTIONS 12

static PetscErrorCode SwapPath(SSR ssr, PetscErrorCode (*get)(SSR, const char *[]), PetscErrorCode (*set)(SSR, const char[]), char kept[PETSC_MAX_PATH_LEN])
{
  char        other[PETSC_MAX_PATH_LEN];
  const char *path;

  PetscFunctionBegin;
  memcpy(other, kept, sizeof(other));
  PetscCall(get(ssr, &path));
  PetscCall(PetscStrncpy(kept, path ? path : "", PETSC_MAX_PATH_LEN));
  PetscCall(set(ssr, other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeSwapExtras(SSRLandscape landscape)
{
  SSR             ssr  = landscape->ssr;
  const PetscBool test = landscape->extras.test_derivatives;

  PetscFunctionBegin;
  PetscCall(SwapPath(ssr, SSRGetReportFile, SSRSetReportFile, landscape->extras.report));
  PetscCall(SwapPath(ssr, SSRGetCheckpointFile, SSRSetCheckpointFile, landscape->extras.checkpoint));
  PetscCall(SwapPath(ssr, SSRGetRestartFile, SSRSetRestartFile, landscape->extras.restart));
  PetscCall(SSRGetTestDerivatives(ssr, &landscape->extras.test_derivatives));
  PetscCall(SSRSetTestDerivatives(ssr, test));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeSolveFor(SSRLandscape landscape, SSRSearchKind kind, PetscInt target, Vec x, PetscErrorCode (*watch)(void *, Vec, PetscBool *),
                                    void *ctx)
{
  SSR             ssr    = landscape->ssr;
  const PetscInt  max_it = ssr->max_it;
  const PetscBool first  = (PetscBool)(kind == SSR_SEARCH_START && target == landscape->catalog.strategy.k);
  char            type[32];
  SSRStepType     given;
  PetscErrorCode  outcome;

  PetscFunctionBegin;
  PetscCall(SSRGetStepType(ssr, &given));
  PetscCall(PetscStrncpy(type, given, sizeof(type)));
  PetscCall(SSRSetIndex(ssr, target));
  if (kind == SSR_SEARCH_DESCENT) {
    PetscCall(SSRSetStepType(ssr, SSRSTEPFLOW));
    ssr->max_it = PETSC_DECIDE;
  } else if (kind != SSR_SEARCH_START && max_it == PETSC_DECIDE && !strcmp(type, SSRSTEPIMPLICIT))
    ssr->max_it = kind == SSR_SEARCH_SLIDE ? MAX_CORRECTIONS : MAX_IT;
  if (first) PetscCall(SSRLandscapeSwapExtras(landscape));
  ssr->survey.watch   = watch;
  ssr->survey.ctx     = ctx;
  ssr->survey.lenient = (PetscBool)!first;
  outcome             = SSRSolve(ssr, x);
  ssr->survey.watch   = NULL;
  ssr->survey.lenient = PETSC_FALSE;
  ssr->max_it         = max_it;
  if (first) PetscCall(SSRLandscapeSwapExtras(landscape));
  PetscCall(SSRSetStepType(ssr, type));
  PetscCall(outcome);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeInspectStart(SSRLandscape landscape)
{
  SSR ssr = landscape->ssr;

  PetscFunctionBegin;
  PetscCall(SSRInspect(ssr, landscape->start));
  landscape->catalog.strategy.curved    = (PetscBool)(ssr->manifold != NULL);
  landscape->catalog.strategy.countable = (PetscBool)(!landscape->ops->same && !ssr->null.count && !ssr->null.space);
  if (!ssr->space.scale || landscape->ops->same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(landscape->start, &landscape->units));
  PetscCall(VecSet(landscape->units, 1));
  PetscCall(SSRSpaceExtend(&ssr->space, ssr->space.scale, landscape->units));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeDescribe(SSRLandscape landscape, SSRPoint *point)
{
  SSR ssr = landscape->ssr;

  PetscFunctionBegin;
  *point = (SSRPoint){.copies = 1};
  PetscCall(SSRGetMorseIndex(ssr, &point->index, &point->zero));
  PetscCall(SSRGetEnergy(ssr, &point->energy));
  PetscCall(SSRGetGradientNorm(ssr, &point->gnorm));
  PetscCall(SSRGetDimension(ssr, &point->stable));
  point->stable -= point->index + point->zero;
  PetscCall(SSRGetDistance(ssr, &point->error));
  if (!isfinite(point->error) || landscape->units) point->error = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRModesDestroy(SSRModes *modes)
{
  PetscFunctionBegin;
  PetscCall(VecDestroyVecs(modes->count, &modes->vectors));
  PetscCall(PetscFree(modes->values));
  *modes = (SSRModes){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRLandscapeComputeModes(SSRLandscape landscape, const SSRPoint *point, Vec x, SSRModes *modes)
{
  const PetscInt count = modes->count;
  PetscInt       index, zero;
  PetscBool      solved;

  PetscFunctionBegin;
  *modes = (SSRModes){0};
  PetscCall(SSRSetIndex(landscape->ssr, point->index));
  PetscCall(SSRInspect(landscape->ssr, x));
  PetscCall(SSRGetMorseIndex(landscape->ssr, &index, &zero));
  if (index < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(count, &modes->values));
  PetscCall(VecDuplicateVecs(x, count, &modes->vectors));
  modes->count = count;
  PetscCall(SSRTryEigenpairs(landscape->ssr, count, modes->values, modes->vectors, &solved));
  if (!solved) PetscCall(SSRModesDestroy(modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
