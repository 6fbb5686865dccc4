/* The JSON report. docs/formats.md describes its keys, which may only grow. */
#include "ssrimpl.h"

#define FORMAT_VERSION 1

typedef enum {
  REAL,
  COUNT,
  TRUTH,
  STRING
} Kind;

/* A count of -1 is not known, and so null like a real that is not finite. */
typedef struct {
  const char *key;
  Kind        kind;
  PetscReal   number;
  const char *string;
} Member;

#define Real(key, value)                                                                                                                                       \
  {                                                                                                                                                            \
    key, REAL, value, NULL                                                                                                                                     \
  }
#define Count(key, value)                                                                                                                                      \
  {                                                                                                                                                            \
    key, COUNT, (PetscReal)(value), NULL                                                                                                                       \
  }
#define Truth(key, value)                                                                                                                                      \
  {                                                                                                                                                            \
    key, TRUTH, (value) ? 1 : 0, NULL                                                                                                                          \
  }
#define String(key, value)                                                                                                                                     \
  {                                                                                                                                                            \
    key, STRING, 0, value                                                                                                                                      \
  }
#define Automatic(key, value)                                                                                                                                  \
  {                                                                                                                                                            \
    key, (value) == PETSC_DECIDE ? STRING : REAL, (PetscReal)(value), "auto"                                                                                   \
  }

static PetscErrorCode Put(SSRText *text, const Member members[], size_t count, const char separator[])
{
  PetscFunctionBegin;
  for (size_t i = 0; i < count; i++) {
    const Member *member = &members[i];

    PetscCall(SSRTextPrintf(text, "%s\"%s\": ", i ? separator : "", member->key));
    if (member->kind == STRING) PetscCall(SSRTextJSONString(text, member->string));
    else if (member->kind == REAL) PetscCall(SSRTextJSONReal(text, member->number));
    else if (member->kind == TRUTH) PetscCall(SSRTextPrintf(text, "%s", member->number > 0 ? "true" : "false"));
    else if (member->number < 0) PetscCall(SSRTextPrintf(text, "null"));
    else PetscCall(SSRTextPrintf(text, "%.0f", member->number));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest gradient and curvature along a vector of the declared null space, which the verdict leaves out. A model may be anything along it. */
static PetscErrorCode MeasureNullSpace(SSR ssr, PetscBool modelled, PetscReal *gradient, PetscReal *curvature)
{
  const SSRSearch *s      = &ssr->search;
  SSRPencil        pencil = {0};

  PetscFunctionBegin;
  *gradient = *curvature = NAN;
  if (s->loaded) PetscCall(SSRHessianGetPencil(ssr->hessian, PETSC_FALSE, &pencil));
  if (pencil.count) PetscCall(SSRChartToWorking(ssr->chart, SSR_UNSCALED, s->point.whole_g, s->work[0]));
  for (PetscInt i = 0; i < pencil.count; i++) {
    PetscReal slope, form, mass = 1;

    PetscCall(VecDot(s->work[0], pencil.null[i], &slope));
    *gradient = fmax(*gradient, fabs(slope));
    if (modelled) continue;
    if (pencil.M) PetscCall(MatMult(pencil.M, pencil.null[i], s->work[1]));
    if (pencil.M) PetscCall(VecDot(s->work[1], pencil.null[i], &mass));
    PetscCall(MatMult(pencil.H, pencil.null[i], s->work[1]));
    PetscCall(VecDot(s->work[1], pencil.null[i], &form));
    if (!(fabs(*curvature) >= fabs(form / mass))) *curvature = form / mass;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutOutcome(SSR ssr, SSRText *text)
{
  const SSRSearch      *s     = &ssr->search;
  const SSRIndex       *index = &s->answer.index;
  const SSRSpectrumWork work  = SSRSearchWork(ssr);
  SSRHessianState       state;
  SSRReflectorType      type;
  const char           *message, *eigensolver, *factor;
  PetscInt              size, products, index_gradients;
  PetscReal             null_gradient, null_curvature;
  PetscMPIInt           ranks;

  PetscFunctionBegin;
  PetscCall(SSRHessianGetState(ssr->hessian, &state));
  PetscCall(SSRReflectorGetType(ssr->reflector, &type));
  PetscCall(SSRGetReasonText(ssr, &message));
  PetscCall(SSRSpectrumGetSolvers(SSRReflectorSpectrum(ssr->reflector), &eigensolver, &factor));
  PetscCall(SSRGetModelEvaluations(ssr, &products, &index_gradients));
  PetscCall(MeasureNullSpace(ssr, state.modelled, &null_gradient, &null_curvature));
  PetscCall(VecGetSize(s->point.whole_x, &size));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)ssr), &ranks));
  const Member members[] = {
      Count("format_version", FORMAT_VERSION),
      Truth("converged", ssr->search.reason > 0),
      String("reason", SSRConvergedReasons[ssr->search.reason]),
      String("message", message),
      Count("k", SSRReflectorIndex(ssr->reflector)),
      Count("index", index->negative),
      Count("zero_modes", SSRSearchZeroModes(ssr)),
      String("index_source", index->negative < 0   ? NULL
                             : s->answer.certified ? "multigrid"
                             : index->by_inertia   ? "inertia"
                                                   : "eigensolver"),
      Real("zero_tolerance", index->tolerance),
      Real("energy", ssr->search.point.energy),
      Real("gradient_norm", ssr->search.gnorm),
      Real("distance", ssr->search.answer.distance),
      Real("lambda_k", ssr->search.reflector.lambda_k),
      Real("lambda_k1", ssr->search.reflector.lambda_k1),
      Real("shift", ssr->search.reflector.shift),
      Count("iterations", ssr->search.iteration),
      Count("escapes", ssr->search.escapes),
      Count("gradient_evaluations", SSRProblemCalls(ssr->problem).gradients),
      Count("hessian_evaluations", SSRProblemCalls(ssr->problem).hessians),
      Count("hessian_products", products),
      Count("index_gradients", index_gradients),
      Count("eigensolves", work.eigensolves),
      Count("factorizations", work.factorizations),
      Count("size", size),
      Count("ranks", ranks),
      String("hessian_type", state.H ? ((PetscObject)state.H)->type_name : NULL),
      String("hessian_model", state.modelled ? SSRHessianModels[state.model.type] : NULL),
      Real("gradient_noise", state.modelled ? state.model.noise : NAN),
      Real("null_gradient", null_gradient),
      Real("null_curvature", null_curvature),
      Truth("rescaled", SSRChartUnits(ssr->chart)),
      String("factor_type", factor),
      String("eigensolver", eigensolver),
      String("reflector", type),
      String("step", ssr->settings.step.type),
      Real("seconds", ssr->search.seconds),
      Real("callback_seconds", SSRProblemCalls(ssr->problem).seconds),
  };
  PetscCall(Put(text, members, PETSC_STATIC_ARRAY_LENGTH(members), ",\n  "));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutVersions(SSRText *text)
{
  const struct {
    const char *key;
    PetscInt    major, minor, subminor;
  } versions[] = {
      {"ssr", SSR_VERSION_MAJOR, SSR_VERSION_MINOR, SSR_VERSION_SUBMINOR},
      {"petsc", PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR},
      {"slepc", SLEPC_VERSION_MAJOR, SLEPC_VERSION_MINOR, SLEPC_VERSION_SUBMINOR},
  };

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(versions); i++)
    PetscCall(SSRTextPrintf(text, "%s\"%s\": \"%" PetscInt_FMT ".%" PetscInt_FMT ".%" PetscInt_FMT "\"", i ? ", " : "", versions[i].key, versions[i].major,
                            versions[i].minor, versions[i].subminor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values in force, whether they came from an option, a call or a default. */
static PetscErrorCode PutOptions(SSR ssr, SSRText *text)
{
  const SSRStepSettings *step                        = &ssr->settings.step;
  SSRReflectorOption     list[SSR_REFLECTOR_OPTIONS] = {{0}};
  PetscInt               max_it;

  PetscFunctionBegin;
  PetscCall(SSRGetTolerances(ssr, NULL, NULL, NULL, &max_it));
  SSRReflectorListOptions(ssr->reflector, list);
  const Member members[] = {
      Real("ssr_atol", ssr->settings.atol),
      Real("ssr_rtol", ssr->settings.rtol),
      Real("ssr_stol", ssr->settings.stol),
      Real("ssr_dtol", ssr->settings.dtol),
      Count("ssr_max_it", max_it),
      Automatic("ssr_zero_tol", ssr->settings.zero_tolerance),
      Count("ssr_max_escapes", ssr->settings.max_escapes),
      String("ssr_step_type", step->type),
      Automatic("ssr_eta", step->eta),
      Real("ssr_max_step", step->max_step),
      Real("ssr_momentum", step->beta),
      String("ssr_momentum_type", SSRMomentumTypes[step->momentum_type]),
      Real("ssr_step_damping", step->damping),
      Real("ssr_step_misfit", step->misfit),
      Count("ssr_step_corrections", step->corrections),
      Real("ssr_max_seconds", ssr->settings.max_seconds),
      Truth("ssr_strict", ssr->settings.strict),
      String("ssr_hessian_model", SSRHessianModels[ssr->settings.model.type]),
      Automatic("ssr_gradient_noise", ssr->settings.model.noise),
      Automatic("ssr_difference_step", ssr->settings.model.step),
  };
  PetscCall(Put(text, members, PETSC_STATIC_ARRAY_LENGTH(members), ",\n    "));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(list) && list[i].name; i++) {
    PetscCall(SSRTextPrintf(text, ",\n    "));
    PetscCall(Put(text, &(Member){list[i].name, list[i].word ? STRING : list[i].whole ? COUNT : REAL, list[i].number, list[i].word}, 1, ""));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutRecord(SSR ssr, SSRText *text)
{
  const SSRSearch        *s     = &ssr->search;
  const SSRReflectorInfo *info  = &s->reflector;
  const SSRCalls          calls = SSRProblemCalls(ssr->problem);

  PetscFunctionBegin;
  const Member members[] = {
      Count("iteration", s->iteration),
      Real("gradient_norm", s->gnorm),
      Real("energy", s->point.energy),
      Real("step_norm", s->snorm),
      Real("mu", s->move.mu),
      Real("eta", s->move.eta),
      Real("lambda_k", info->lambda_k),
      Real("lambda_k1", info->lambda_k1),
      Real("lambda_error", info->error),
      Real("shift", info->shift),
      Real("margin", info->margin),
      Real("scale", info->scale),
      Real("gamma", info->gamma),
      Real("bound", info->bound),
      Count("depth", info->depth),
      String("precision", info->depth < 0 ? NULL
                          : info->single  ? "single"
                                          : "double"),
      Truth("reused", info->reused),
      Real("seconds", MPI_Wtime() - s->began),
      Count("gradient_evaluations", calls.gradients),
      Count("hessian_evaluations", calls.hessians),
      Count("hessian_products", SSRSearchWork(ssr).products),
  };
  PetscCall(SSRTextPrintf(text, "%s\n    {", text->length ? "," : ""));
  PetscCall(Put(text, members, PETSC_STATIC_ARRAY_LENGTH(members), ", "));
  PetscCall(SSRTextPrintf(text, "}"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutReport(SSR ssr, SSRFile *file)
{
  SSRText     text = {0};
  char       *database;
  const char *levels = "null";

  PetscFunctionBegin;
  PetscCall(SSRTextPrintf(&text, "{\n  "));
  PetscCall(PutOutcome(ssr, &text));
  if (ssr->accelerator.report) PetscCall(ssr->accelerator.report(ssr, &levels, ssr->accelerator_ctx));
  PetscCall(SSRTextPrintf(&text, ",\n  \"levels\": %s,\n  \"versions\": {", levels));
  PetscCall(PutVersions(&text));
  PetscCall(SSRTextPrintf(&text, "},\n  \"options\": {\n    "));
  PetscCall(PutOptions(ssr, &text));
  PetscCall(SSRTextPrintf(&text, "\n  },\n  \"options_database\": "));
  PetscCall(PetscOptionsGetAll(((PetscObject)ssr)->options, &database));
  PetscCall(SSRTextJSONString(&text, database));
  PetscCall(PetscFree(database));
  PetscCall(SSRTextPrintf(&text, ",\n  \"history\": ["));
  SSRFileWrite(file, text.data, text.length);
  if (ssr->report.history.length) SSRFileWrite(file, ssr->report.history.data, ssr->report.history.length);
  SSRFilePrintf(file, "\n  ]\n}\n");
  PetscCall(SSRTextDestroy(&text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReportWrite(SSR ssr)
{
  SSRFile file;

  PetscFunctionBegin;
  if (!ssr->report.path[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRFileBeginFor(PetscObjectComm((PetscObject)ssr), ssr->report.path, SSR_CONTENT_JSON, &file));
  PetscCall(SSRFileEnd(&file, PutReport(ssr, &file)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSRReportRecord(SSR ssr)
{
  PetscReal   energy;
  PetscMPIInt rank;

  PetscFunctionBegin;
  if (!ssr->report.path[0] && !ssr->report.kept && !ssr->checkpoint.path[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SSRPointEnergy(ssr->problem, &ssr->search.point, &energy));
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)ssr), &rank));
  ssr->report.earlier = ssr->report.history.length;
  if (!rank) PetscCall(PutRecord(ssr, &ssr->report.history));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRSetKeepHistory - Has each solve keep the entries of the report's history, also without a report. That evaluates the energy at each iterate.
@*/
PetscErrorCode SSRSetKeepHistory(SSR ssr, PetscBool keep)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscValidLogicalCollectiveBool(ssr, keep, 2);
  ssr->report.kept = keep;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SSRGetHistory - Those entries as a JSON list, on all ranks, borrowed until the next call. Collective.
@*/
PetscErrorCode SSRGetHistory(SSR ssr, const char *json[])
{
  SSRText *list = &ssr->report.list;
  uint64_t length;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ssr, SSR_CLASSID, 1);
  PetscAssertPointer(json, 2);
  length = ssr->report.history.length;
  PetscCallMPI(MPI_Bcast(&length, 1, MPI_UINT64_T, 0, PetscObjectComm((PetscObject)ssr)));
  SSRCheckRange(ssr, length < INT_MAX - 2, "The history is too long to hand over: read it from the report");
  list->length = 0;
  PetscCall(SSRTextPrintf(list, "[%*.*s]", (int)length, (int)ssr->report.history.length, ssr->report.history.length ? ssr->report.history.data : ""));
  PetscCallMPI(MPI_Bcast(list->data, (int)list->length, MPI_CHAR, 0, PetscObjectComm((PetscObject)ssr)));
  *json = list->data;
  PetscFunctionReturn(PETSC_SUCCESS);
}
