/* Before and after the loop of a search. */
#include "ssrimpl.h"

PetscErrorCode SSRSearchClear(SSR ssr)
{
  SSRSearch *const s         = &ssr->search;
  Vec *const       vectors[] = {&s->point.x, &s->point.g, &s->point.whole_x, &s->point.whole_g, &s->start,
                                &s->next,    &s->whole,   &s->work[0],       &s->work[1],       &s->fallback.x};

  PetscFunctionBegin;
  PetscCall(SSRClimbDestroy(&s->climb));
  PetscCall(SSRVerdictDestroy(&s->verdict));
  PetscCall(SSRNullSpaceDestroy(&s->null));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  *s = (SSRSearch){.gnorm = NAN, .first_gnorm = NAN, .last_gnorm = NAN, .snorm = NAN, .move = {.mu = NAN, .eta = NAN}, .point = {.energy = NAN}};
  PetscCall(SSRSearchMoved(ssr));
  SSRSearchForget(ssr);
  SSRProblemSetCalls(ssr->problem, (SSRCalls){0});
  ssr->report.history.length = ssr->report.earlier = 0;
  PetscCall(SSRSignalsLeave(&ssr->checkpoint.signals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchAbandon(SSR ssr)
{
  PetscFunctionBegin;
  PetscCall(SSRCheckIdle(ssr, "A change of the problem"));
  PetscCall(SSRClimbDestroy(&ssr->search.climb));
  PetscCall(SSRSignalsLeave(&ssr->checkpoint.signals));
  ssr->search.solving = ssr->search.loaded = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step size, a shift and a zero tolerance are in the user's units, and the fixed step is the paper's to the letter. */
static PetscErrorCode MayRescale(SSR ssr, PetscBool *may)
{
  const SSRSettings *settings = &ssr->settings;
  SSRShiftType       shift;

  PetscFunctionBegin;
  PetscCall(SSRReflectorGetShiftType(ssr->reflector, &shift));
  *may = (PetscBool)(shift != SSR_SHIFT_FIXED && shift != SSR_SHIFT_USER && settings->zero_tolerance == PETSC_DECIDE &&
                     (SSRStepGetTraits(&settings->step).solves || (settings->step.eta == PETSC_DECIDE && strcmp(settings->step.type, SSRSTEPFIXED) != 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchStartHessian(SSR ssr)
{
  const SSRSettings *settings = &ssr->settings;
  const PetscBool    solves   = SSRStepGetTraits(&settings->step).solves;
  SSRHessianUse      use      = {.model = settings->model, .k = SSRReflectorIndex(ssr->reflector), .many_steps = !solves, .distrusted = ssr->search.distrusted};

  PetscFunctionBegin;
  use.max_it = !solves ? 0 : settings->max_it == PETSC_DECIDE ? SSR_MODEL_MAX_IT : settings->max_it;
  PetscCall(MayRescale(ssr, &use.may_rescale));
  PetscCall(SSRHessianStart(ssr->hessian, &use, ssr->search.null, ssr->search.point.whole_x));
  ssr->search.loaded = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchStartClimb(SSR ssr)
{
  SSRSearch *const s       = &ssr->search;
  SSRClimbProblem  problem = {
       .reflector = ssr->reflector, .gradient = SSRChartGradient, .ctx = ssr->chart, .stol = ssr->settings.stol, .may_retry = ssr->settings.retry};
  SSRShiftType shift;

  PetscFunctionBegin;
  PetscCall(SSRReflectorGetShiftType(ssr->reflector, &shift));
  problem.may_escape = (PetscBool)(ssr->settings.max_escapes > 0 && shift != SSR_SHIFT_ZERO);
  PetscCall(SSRClimbDestroy(&s->climb));
  PetscCall(SSRClimbCreate(&ssr->settings.step, &problem, s->point.x, &s->climb));
  PetscCall(SSRSearchResume(ssr));
  if (ssr->direction) PetscCall(SSRChartToWorking(ssr->chart, SSR_DISPLACEMENT, ssr->direction, s->work[0]));
  if (ssr->direction) PetscCall(SSRClimbSetDirection(s->climb, s->work[0]));
  s->new_step = s->loaded = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(SSR ssr, Vec x)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(x, VEC_CLASSID, 2);
  PetscCheckSameComm(ssr, 1, x, 2);
  PetscCall(SSRProblemCheck(ssr->problem, x));
  PetscCheck(ssr->g != x, PetscObjectComm((PetscObject)ssr), PETSC_ERR_ARG_IDN, "The gradient and x must be different vectors");
  PetscCall(SSRCheckVector(x, ssr->g, "gradient"));
  PetscCall(SSRCheckVector(x, ssr->direction, "direction"));
  if (ssr->warm.count) PetscCall(SSRCheckVector(x, ssr->warm.pairs[0], "seed of the model"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVectors(SSR ssr, Vec x)
{
  SSRSearch *const s         = &ssr->search;
  Vec *const       working[] = {&s->point.x, &s->point.g, &s->work[0], &s->work[1]};

  PetscFunctionBegin;
  PetscCall(ssr->g ? PetscObjectReference((PetscObject)(s->point.whole_g = ssr->g)) : VecDuplicate(x, &s->point.whole_g));
  PetscCall(VecDuplicate(x, &s->start));
  PetscCall(VecDuplicate(x, &s->whole));
  PetscCall(VecCopy(x, s->start));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(working); i++) PetscCall(SSRChartCreateVector(ssr->chart, working[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Storage lasts from solve to solve while the layout and the fixed rows do. What was learnt lasts only for a warm start. */
PetscErrorCode SSRSearchSetUp(SSR ssr, Vec x)
{
  SSRSearch *const s = &ssr->search;
  PetscBool        same, changed;

  PetscFunctionBegin;
  PetscCall(Check(ssr, x));
  PetscCall(PetscObjectStateIncrease((PetscObject)x)); /* a wrapped array may have changed, and PETSc would trust its cached norms */
  PetscCall(PetscObjectReference((PetscObject)x));
  PetscCall(SSRSearchClear(ssr));
  s->point.whole_x = x;
  s->began = s->launched = MPI_Wtime();
  PetscCall(SSRChartSetUp(ssr->chart, x, &same));
  if (!same) PetscCall(SSRHessianDestroy(&ssr->hessian));
  SSRCheckRange(ssr, !ssr->accelerator.begin || !(SSRChartHasBounds(ssr->chart) || SSRChartOffset(ssr->chart)),
                "Levels do not combine with bounds or dual unknowns: solve on the coarse mesh, and start from its interpolated solution");
  if (!ssr->hessian) PetscCall(SSRHessianCreate(ssr->problem, ssr->chart, &ssr->hessian));
  if (!same || ssr->warm.from != ssr) {
    PetscCall(SSRChartChooseUnits(ssr->chart, NULL, &changed));
    PetscCall(SSRReflectorRestart(ssr->reflector));
  }
  s->work_done = SSRWorkAdd((SSRSpectrumWork){0}, -1, SSRSpectrumGetWork(SSRReflectorSpectrum(ssr->reflector)));
  PetscCall(SSRReflectorSetDM(ssr->reflector, SSRChartHasFixed(ssr->chart) ? NULL : SSRProblemParts(ssr->problem)->dm));
  PetscCall(CreateVectors(ssr, x));
  PetscCall(SSRNullSpaceCreate(ssr->problem, ssr->chart, x, &s->null));
  PetscCall(SSRSearchStartHessian(ssr));
  PetscCall(SSRHessianSeed(ssr->hessian, ssr->warm.count, ssr->warm.pairs, ssr->warm.count ? ssr->warm.pairs + ssr->warm.count : NULL));
  if (ssr->warm.from) PetscCall(SSRHessianWarm(ssr->hessian, ssr->warm.from->hessian));
  PetscCall(SSRSeedModel(ssr, 0, NULL, NULL));
  PetscCall(SSRVerdictCreate(ssr->chart, ssr->hessian, &s->verdict));
  PetscCall(SSRSearchStartClimb(ssr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetUp - Prepares the problem for vectors laid out as x is, with its fixed values and the radii of its spheres. Collective.

  A solve does this itself. Call it to use SSRComputeGradient() or SSRComputeHessian() before one. It evaluates nothing.
@*/
PetscErrorCode SSRSetUp(SSR ssr, Vec x)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscCall(SSRCheckIdle(ssr, "SSRSetUp()"));
  PetscCall(SSRAdoptMatrices(ssr));
  PetscCall(SSRSearchSetUp(ssr, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRSearchFinish(SSR ssr)
{
  SSRSearch *const s = &ssr->search;
  PetscReal        energy;

  PetscFunctionBegin;
  PetscCall(SSRPointEnergy(ssr->problem, &s->point, &energy));
  if (s->reason < 0) PetscCall(SSRAdvise(ssr));
  s->seconds = MPI_Wtime() - s->began;
  s->solving = PETSC_FALSE;
  PetscCall(SSRSetWarmStart(ssr, NULL));
  PetscCall(SSRReportWrite(ssr));
  PetscCall(SSRSignalsLeave(&ssr->checkpoint.signals));
  if (s->reason == SSR_CONVERGED_DEGENERATE && !ssr->original && ssr->settings.retry)
    PetscCall(PetscFPrintf(PetscObjectComm((PetscObject)ssr), PETSC_STDERR, "SSR warning: %s\n", s->message));
  if (ssr->viewers.reason) PetscCall(SSRConvergedReasonView(ssr, ssr->viewers.reason));
  if (ssr->viewers.view) PetscCall(SSRView(ssr, ssr->viewers.view));
  PetscFunctionReturn(PETSC_SUCCESS);
}
